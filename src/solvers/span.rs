//! Sums and extremes over some states of a gas.

use glam::DVec3;

use crate::case::Gas;

#[derive(Clone, Copy)]
pub struct Span {
    weight: f64,
    density: f64,
    momentum: DVec3,
    pressure: f64,
    kinetic_energy: f64,
    pub velocities: [DVec3; 2],
    pub heats: [f64; 2],
    pub speed: f64,
    /// The most of the heat plus the square of the speed.
    pub spread: f64,
    /// The highest of the speeds along all axes together, with that of the fastest particle.
    pub pace: f64,
    /// The highest speed over the root of the heat.
    pub speed_ratio: f64,
}

impl Span {
    pub const EMPTY: Self = Self {
        weight: 0.0,
        density: 0.0,
        momentum: DVec3::ZERO,
        pressure: 0.0,
        kinetic_energy: 0.0,
        velocities: [DVec3::INFINITY, DVec3::NEG_INFINITY],
        heats: [f64::INFINITY, 0.0],
        speed: 0.0,
        spread: 0.0,
        pace: 0.0,
        speed_ratio: 0.0,
    };

    /// `weight` is its share in the means. The fastest particle is `reach` times the root of the heat.
    pub fn of(gas: Gas, weight: f64, reach: f64) -> Self {
        Self {
            weight,
            density: weight * gas.density,
            momentum: weight * gas.density * gas.velocity,
            pressure: weight * gas.pressure(),
            kinetic_energy: weight * gas.density * gas.velocity.length_squared() / 2.0,
            velocities: [gas.velocity; 2],
            heats: [gas.heat; 2],
            speed: gas.velocity.length(),
            spread: gas.heat + gas.velocity.length_squared(),
            pace: gas.velocity.abs().element_sum() + reach * gas.heat.sqrt(),
            speed_ratio: gas.velocity.length() / gas.heat.sqrt(),
        }
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            weight: self.weight + other.weight,
            density: self.density + other.density,
            momentum: self.momentum + other.momentum,
            pressure: self.pressure + other.pressure,
            kinetic_energy: self.kinetic_energy + other.kinetic_energy,
            velocities: [self.velocities[0].min(other.velocities[0]), self.velocities[1].max(other.velocities[1])],
            heats: [self.heats[0].min(other.heats[0]), self.heats[1].max(other.heats[1])],
            speed: self.speed.max(other.speed),
            spread: self.spread.max(other.spread),
            pace: self.pace.max(other.pace),
            speed_ratio: self.speed_ratio.max(other.speed_ratio),
        }
    }

    /// The gas with its mass, momentum and pressure.
    pub fn mean(&self) -> Gas {
        Gas {
            density: self.density / self.weight,
            velocity: self.momentum / self.density,
            heat: self.pressure / self.density,
        }
    }

    /// The mean for a unit of volume, of a gas with this many degrees of freedom.
    pub fn energy(&self, freedom: f64) -> f64 {
        (self.kinetic_energy + freedom * self.pressure / 2.0) / self.weight
    }
}
