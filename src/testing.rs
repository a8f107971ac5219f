//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// A struct's name and size, and the name and offset of each field.
pub type StructLayout = (&'static str, usize, &'static [(&'static str, usize)]);

/// Property tests that try the same `cases` on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
