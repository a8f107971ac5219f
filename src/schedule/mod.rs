//! When each pass runs: the slots of a step, the subcycling of finer levels, and periodic tasks.

pub mod clock;
mod subcycling;
mod task;

pub use self::subcycling::{CollisionPasses, InterfacePasses, LevelSchedule, Schedule, Slot};
pub use self::task::PeriodicTask;
