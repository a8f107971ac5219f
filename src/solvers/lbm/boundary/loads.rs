//! The loads on the walls, as `shaders/solvers/lbm/boundary/loads.wgsl` sums them.

use glam::DVec3;

use crate::diagnostics::{MeasurementKey, Measurements};
use crate::gpu::sums_struct;

/// Its groups are the fitted bodies, and then the claimed faces.
pub const WALL_LOADS: MeasurementKey = MeasurementKey::new("wall loads");

sums_struct! {
    /// The sums over one wall, in lattice units.
    WallSums {
/// By momentum exchange.
    force: DVec3,
    torque: DVec3,
    power: f64,
    area: f64,
    /// The integrals of the shear stress and of the friction velocity, the second times the cell's size.
    friction: DVec3,
    friction_velocity: f64,
    /// The integrals of the pressure over the vector area and over the area.
    pressure_on_normals: DVec3,
    pressure: f64,
    /// What the vector area lacks of that of the cut links, which is exactly zero round a closed body.
    missing_area: DVec3,
}

}

impl WallSums {
    /// The sums of each of the first `walls`, over all levels and in the units of level 0.
    pub fn of_all_levels(measurements: &Measurements, walls: usize) -> Vec<Self> {
        let mut all = vec![Self::default(); walls];
        for (origin, wall, total) in measurements.groups(WALL_LOADS) {
            all[wall].add(&total.read(), f64::from(1 << origin.level), origin.side_area);
        }
        all
    }

    /// Adds the sums of a level that has `scale` cells across one of level 0, each with a side of `area`.
    fn add(&mut self, level: &Self, scale: f64, area: f64) {
        self.force += area * level.force;
        self.area += area * level.area;
        self.torque += area * level.torque / scale;
        self.power += area * level.power;
        self.friction += area * level.friction;
        self.friction_velocity += area * level.friction_velocity / scale;
        self.pressure_on_normals += area * level.pressure_on_normals;
        self.pressure += area * level.pressure;
        self.missing_area += area * level.missing_area;
    }

    fn mean(&self, integral: f64) -> f64 {
        integral / self.area.max(1e-30)
    }

    /// The force of the pressure. It does not depend on the pressure's level if the body is closed.
    pub fn pressure_force(&self) -> DVec3 {
        self.pressure_on_normals + self.mean(self.pressure) * self.missing_area
    }

    /// At half a cell from the wall. `tau_minus_half` is three times the viscosity.
    pub fn y_plus(&self, tau_minus_half: f64) -> f64 {
        1.5 * self.mean(self.friction_velocity) / tau_minus_half
    }
}
