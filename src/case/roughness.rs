//! The roughness of a wall.

use super::scope::Key;
use super::syntax::Num;
use crate::error::Result;

/// The aerodynamic roughness length of sand grains over their height: exp(-0.41 * 8.5), by Nikuradse's law.
/// Guarded by `the_stress_is_that_of_the_log_law`.
const LENGTH_PER_GRAIN: f64 = 0.0307;

/// The height of equivalent sand grains, from the keys `roughness` and `roughness_length`. Zero on a smooth wall.
pub fn read(key: &Key, grains: &Option<Num>, length: &Option<Num>) -> Result<f64> {
    let grains = key.optional("roughness", grains, Key::not_negative)?;
    let length = key.optional("roughness_length", length, Key::not_negative)?;
    if grains.is_some() && length.is_some() {
        return Err(key.key("roughness_length").place.error("says the same as `roughness`", "keep one of the two"));
    }
    Ok(grains.or(length.map(|length| length / LENGTH_PER_GRAIN)).unwrap_or(0.0))
}
