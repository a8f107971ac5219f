//! The two phases of a case, once its plan is fixed.

use super::aux_fields::AuxFields;
use super::mixture::Mixture;
use super::start::InitialDistribution;
use crate::case::Phase;
use crate::gpu::{SumPlaces, sums_struct};

sums_struct! {
    ProbedPhase {
        fraction: f64,
    }
}

pub struct Phases {
    /// The named phase. The other is the case's `fluid`.
    pub phase: Phase,
    pub mixture: Mixture,
    pub distribution: InitialDistribution,
    pub aux_fields: AuxFields,
    pub probed: SumPlaces<ProbedPhase>,
    /// Whether the grid adapts to the interface.
    pub is_followed: bool,
}
