//! Which release chooses the defaults of a run.

use serde::{Deserialize, Serialize};

/// The release whose rules choose the numerics that a case leaves open, and read its files. A run keeps the rules that
/// it began with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Defaults {
    /// The rules of a checkpoint that names none.
    #[default]
    Release1,
    Release2,
}
