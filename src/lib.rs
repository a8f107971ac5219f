//! A GPU lattice Boltzmann solver.
//!
//! Read a [`Case`], then either [`run`] it to its end as `eddyline run` does, or step a [`Simulation`] yourself.
//!
//! ```
//! use eddyline::{Case, RunOptions, Simulation};
//!
//! // Flow between a fixed and a sliding wall.
//! let mut case = Case::parse(
//!     r#"Case(
//!         format: 1,
//!         parameters: {"lid": 1},
//!         domain: (min: [0, 0], max: [0.25, 1], cell: 0.0625),
//!         model: Flow(
//!             fluid: (density: 1, viscosity: 0.5),
//!             boundaries: {YMin: Wall, YMax: Wall(velocity: ["lid", 0])},
//!         ),
//!         run: (until: 3),
//!         output: (probes: {"middle": [0.125, 0.5]}),
//!     )"#,
//! )?;
//! case.set("lid", 2.0)?;
//!
//! let mut simulation = Simulation::new(&case)?;
//! simulation.advance_to(3.0)?;
//! assert!((simulation.quantity("middle.velocity.x")? - 1.0).abs() < 1e-3);
//! assert_eq!(simulation.field("velocity")?.cells, [4, 16, 1]);
//!
//! let summary = eddyline::run(&case, &RunOptions::default())?;
//! assert!(summary.quantity("max_speed.max").is_some_and(|speed| speed < 2.0));
//! # Ok::<(), eddyline::Error>(())
//! ```

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

mod archive;
mod case;
#[doc(hidden)]
pub mod cli;
mod comm;
mod diagnostics;
mod error;
mod field;
mod formats;
mod geometry;
mod gpu;
mod grid;
mod math;
mod models;
mod output;
mod physics;
mod run;
mod schedule;
mod solvers;
#[cfg(test)]
mod testing;
mod words;

pub use case::Case;
pub use error::{Error, ErrorKind, Result};
pub use run::{FieldValues, RunOptions, Simulation, Status, Summary, run};
