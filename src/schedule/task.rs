//! Work that is done every few steps.

use crate::gpu::{ByParity, Recording};

/// It is due after step `first`, and then every `interval` steps. One whose `first` is 0 runs on the initial state.
#[derive(Clone)]
pub struct PeriodicTask {
    pub first: u64,
    pub interval: u64,
    pub work: ByParity,
}

impl PeriodicTask {
    pub fn is_due(&self, steps: u64) -> bool {
        steps >= self.first && (steps - self.first).is_multiple_of(self.interval)
    }

    /// Records those of `tasks` that are due once `steps` are done.
    pub fn record_due(tasks: &[Self], steps: u64, recording: &mut Recording) {
        for task in tasks {
            if task.is_due(steps) {
                recording.run(task.work.after(steps));
            }
        }
    }
}
