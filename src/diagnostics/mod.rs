//! Sums, probes and the series that follow from them.

pub mod series;
