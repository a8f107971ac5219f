//! From sums and probes on the device to the named series of a history. Every solver takes its samples this way.
//!
//! A solver adds its reductions and read-backs to a [`Monitor`], each under a [`MeasurementKey`]. A sample brings them to the
//! host as [`Measurements`], and one function of the solver turns those into [`Series`]. Run on no measurements at
//! all, that function gives the names of the series, so names and values cannot drift apart.

mod monitor;
mod probes;
mod sample;
pub mod series;
mod terms;
pub mod transport;

pub use self::monitor::{MeasurementKey, Measurements, Monitor, SumsOrigin};
pub use self::probes::Probes;
pub use self::sample::{Sample, Series};
pub use self::terms::ListedTerms;
