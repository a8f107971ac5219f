//! A dense gas of hard spheres, and the jump across a shock in it (Frezzotti and Sgarra 1993, eqs. 5 to 10).

use std::f64::consts::SQRT_2;

/// Densities and temperatures are relative to those of a reference gas, and speeds to its thermal one.
#[derive(Clone, Copy)]
pub struct Spheres {
    /// The volume from which a sphere keeps the centres of others, times the reference density.
    pub packing: f64,
}

/// The root of a rising function, by bisection.
fn root([mut low, mut high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..80 {
        let middle = low.midpoint(high);
        if function(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

impl Spheres {
    /// `denseness` is the diameter over the reference gas's free path.
    pub fn new(denseness: f64) -> Self {
        Self {
            packing: root([0.0, 1.0], |packing| 0.75 * SQRT_2 * packing * Self { packing }.contact(1.0) - denseness),
        }
    }

    /// The pair correlation at contact: how much more often the spheres collide than points would.
    /// The paper's eq. 6 has the wrong sign.
    pub fn contact(self, density: f64) -> f64 {
        (1.0 - 11.0 / 16.0 * self.packing * density) / (1.0 - self.packing * density)
    }

    /// The compressibility factor: the pressure over that of an ideal gas.
    pub fn compressibility(self, density: f64) -> f64 {
        1.0 + self.packing * density * self.contact(density) / 2.0
    }

    /// The speed of sound in the reference gas.
    pub fn sound(self) -> f64 {
        let slope = (self.compressibility(1.0 + 1e-6) - self.compressibility(1.0 - 1e-6)) / 2e-6;
        (self.compressibility(1.0) + slope + 2.0 / 3.0 * self.compressibility(1.0).powi(2)).sqrt()
    }

    /// The Rankine-Hugoniot conditions:
    /// the density and the temperature behind a shock that stands in a stream of the reference gas.
    pub fn jump(self, speed: f64) -> [f64; 2] {
        let squared = speed * speed;
        let ahead = self.compressibility(1.0);
        let rt = |density: f64| (squared + ahead - squared / density) / (density * self.compressibility(density));
        let energy_defect = |density: f64| {
            squared + 3.0 + 2.0 * ahead
                - squared / (density * density)
                - rt(density) * (3.0 + 2.0 * self.compressibility(density))
        };
        let density = root([1.0, (1.0 / self.packing).min(4.0)], energy_defect);
        [density, rt(density)]
    }
}
