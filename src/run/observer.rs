//! How a run tells the command line of its progress.

use super::prepare::Prepared;
use super::schedule::StepTime;

/// Receives the progress of a run.
pub trait Observer {
    /// Called once the input has passed its checks, before the solver is built.
    fn starting(&mut self, _prepared: &Prepared) {}

    /// Receives a remark for the user that is not part of the results.
    fn note(&mut self, _text: &str) {}

    /// Receives the cell updates in a step and the solver's warnings so far, whenever either may have changed.
    fn grid_changed(&mut self, _updates: u64, _warnings: &[String]) {}

    /// Receives the step and time reached. Returning `false` interrupts the run.
    fn should_continue(&mut self, _now: StepTime) -> bool {
        true
    }
}

impl Observer for () {}
