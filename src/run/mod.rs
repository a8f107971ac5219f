//! Running a case: its checks, the time loop, statistics, expectations, checkpoints and the report.

pub mod bench;
mod certainty;
mod chart;
mod checkpoint;
mod compressibility;
mod devices;
mod drift;
mod job;
mod load_balance;
mod load_warnings;
mod memory;
mod observer;
mod oscillation;
mod precision;
mod prepare;
mod redraw;
mod report;
mod root_solver;
mod schedule;
mod simulation;
pub mod sizing;
mod statistics;
mod stepper;
mod summary;
mod time_history;
pub mod tunnel;
mod worker;

pub use self::job::{RunOptions, execute, run};
pub use self::observer::Observer;
pub use self::prepare::{Prepared, plan_without_device};
pub use self::redraw::redraw;
pub use self::schedule::{StepTime, StopAt};
pub use self::simulation::{FieldValues, Simulation};
pub use self::summary::{ExpectationResult, Status, Summary};
pub use self::worker::run_worker;
