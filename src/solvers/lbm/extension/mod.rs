//! How a physics module plugs into the core. `docs/architecture.md` has a recipe.
//!
//! A module goes through three stages, each with a trait. Only `capabilities` and `finish` have no default:
//! [`Setup`] while the case is planned, [`Physics`] once the plan is fixed, and [`Passes`] on a device.
//! Wherever several modules take part, they do so in the order of the registry.

mod capabilities;
mod feature;
mod hooks;
mod passes;
mod physics;
mod setup;

pub use self::capabilities::{Capabilities, negotiate, unsupported};
pub use self::feature::Feature;
pub use self::hooks::{Expressions, Hook, KernelCode};
pub use self::passes::{BlockPinning, CheckpointPlace, Initialized, Passes, StepBuilder};
pub use self::physics::{FlowSample, InitialForce, Module, Physics, SeriesGroup};
pub use self::setup::{Draft, Setup, WallSetting};
