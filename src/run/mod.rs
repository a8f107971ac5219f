//! The time loop: what is due when, statistics, expectations, and when to stop.

pub mod bench;
mod certainty;
mod chart;
mod checkpoint;
mod compressibility;
mod devices;
mod doubts;
mod drift;
mod follower;
mod job;
mod leader;
mod ledger;
mod load_balance;
mod precision;
mod prepare;
mod redraw;
mod report;
mod schedule;
mod simulation;
mod statistics;
mod stepper;
mod summary;
mod swings;
pub mod tunnel;

pub use self::follower::follow;
pub use self::job::{Observer, RunOptions, execute, run};
pub use self::prepare::{Prepared, plan_without_device};
pub use self::redraw::redraw;
pub use self::schedule::{Goal, Moment};
pub use self::simulation::{FieldValues, Simulation};
pub use self::summary::{Status, Summary, Verdict};
