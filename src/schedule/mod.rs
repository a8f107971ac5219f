//! When each pass runs.

pub mod clock;
