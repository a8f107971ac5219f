//! The sums of `shaders/solvers/lbm/loads.wgsl` over one wall.

use glam::DVec3;

pub const LOAD_SUMS: usize = 20;

/// In the lattice units of level 0.
#[derive(Clone, Copy, Default)]
pub struct WallSums {
    /// By momentum exchange.
    pub force: DVec3,
    pub torque: DVec3,
    pub power: f64,
    pub area: f64,
    /// The integrals of the shear stress and of the friction velocity, the second times the cell's size.
    pub friction: DVec3,
    friction_velocity: f64,
    /// The integrals of the pressure over the vector area and over the area.
    pressure_on_normals: DVec3,
    pressure: f64,
    /// What the vector area lacks of that of the cut links, which is exactly zero round a closed body.
    missing_area: DVec3,
}

impl WallSums {
    /// Adds the `sums` of a level that has `scale` cells across one of level 0, each with a side of `area`.
    pub fn add(&mut self, sums: &[f64], scale: f64, area: f64) {
        let vector = |n: usize| area * DVec3::from_slice(&sums[4 * n..]);
        let scalar = |n: usize| area * sums[4 * n + 3];
        self.force += vector(0);
        self.area += scalar(0);
        self.torque += vector(1) / scale;
        self.power += scalar(1);
        self.friction += vector(2);
        self.friction_velocity += scalar(2) / scale;
        self.pressure_on_normals += vector(3);
        self.pressure += scalar(3);
        self.missing_area += vector(4);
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
