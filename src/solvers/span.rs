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
    pub rts: [f64; 2],
    pub speed: f64,
    /// The highest R T + |u|^2.
    pub spread: f64,
    /// The highest of the speeds along all axes together, with that of the fastest particle.
    pub signal_speed: f64,
    /// The highest speed over sqrt(R T).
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
        rts: [f64::INFINITY, 0.0],
        speed: 0.0,
        spread: 0.0,
        signal_speed: 0.0,
        speed_ratio: 0.0,
    };

    /// `weight` is its weight in the means. The fastest particle is `reach` times sqrt(R T).
    pub fn of(gas: Gas, weight: f64, reach: f64) -> Self {
        Self {
            weight,
            density: weight * gas.density,
            momentum: weight * gas.density * gas.velocity,
            pressure: weight * gas.pressure(),
            kinetic_energy: weight * gas.density * gas.velocity.length_squared() / 2.0,
            velocities: [gas.velocity; 2],
            rts: [gas.rt; 2],
            speed: gas.velocity.length(),
            spread: gas.rt + gas.velocity.length_squared(),
            signal_speed: gas.velocity.abs().element_sum() + reach * gas.rt.sqrt(),
            speed_ratio: gas.velocity.length() / gas.rt.sqrt(),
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
            rts: [self.rts[0].min(other.rts[0]), self.rts[1].max(other.rts[1])],
            speed: self.speed.max(other.speed),
            spread: self.spread.max(other.spread),
            signal_speed: self.signal_speed.max(other.signal_speed),
            speed_ratio: self.speed_ratio.max(other.speed_ratio),
        }
    }

    /// The uniform gas with the same mass, momentum and pressure.
    pub fn mean(&self) -> Gas {
        Gas {
            density: self.density / self.weight,
            velocity: self.momentum / self.density,
            rt: self.pressure / self.density,
        }
    }

    /// The mean for a unit of volume, of a gas with this many degrees of freedom.
    pub fn energy(&self, freedom: f64) -> f64 {
        (self.kinetic_energy + freedom * self.pressure / 2.0) / self.weight
    }
}
