//! The flow on the device, and the ways to run a pass over it that the core and physics modules share.

pub mod field_reader;
pub mod fill;
mod state;
pub mod sums;
pub mod tiles;
mod units;

pub use self::state::{Feedback, State};
pub use self::units::{StepClock, Units};
