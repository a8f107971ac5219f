//! A body as the nodes on its wall outline it.

use glam::{DVec2, DVec3};

use crate::case::Reference;
use crate::diagnostics::series::{self, Axes, Put, UnitLoad};

#[derive(Clone)]
pub struct Wall {
    pub name: String,
    /// The nodes at the ends of each piece.
    pub pieces: Vec<[u32; 2]>,
}

pub struct WallBody {
    pub wall: Wall,
    /// The ends of each piece, with the fluid on its left.
    pub sides: Vec<[DVec2; 2]>,
    pub pivot: DVec2,
    /// What its wall encloses: the area, the centroid, and the polar moment about that.
    pub area: f64,
    pub centroid: DVec2,
    pub polar_moment: f64,
    /// What its coefficients refer to.
    pub length: f64,
    unit: UnitLoad,
    axes: Axes,
}

impl WallBody {
    /// A wall that is not closed encloses nothing, and has its centroid on its line.
    pub fn new(wall: Wall, sides: Vec<[DVec2; 2]>, pivot: Option<DVec2>) -> Self {
        let (length, moment) = sides.iter().fold((0.0, DVec2::ZERO), |(length, moment), &[from, to]| {
            (length + from.distance(to), moment + from.distance(to) * from.midpoint(to))
        });
        let middle = moment / length;
        let mut area = 0.0;
        let mut first = DVec2::ZERO;
        let mut second = 0.0;
        for [from, to] in sides.iter().map(|ends| ends.map(|end| end - middle)) {
            let part = to.perp_dot(from) / 2.0;
            area = area + part;
            first = first + part * (from + to) / 3.0;
            second += part * (from.length_squared() + from.dot(to) + to.length_squared()) / 6.0;
        }
        let gap = sides.iter().map(|&[from, to]| (to - from, to.length_squared() - from.length_squared()));
        let gap = gap.fold((DVec2::ZERO, 0.0), |all, own| (all.0 + own.0, all.1 + own.1));
        let is_closed = gap.0.length() < 1e-6 * length && gap.1.abs() < 1e-6 * length * length && area != 0.0;
        let offset = if is_closed { first / area } else { DVec2::ZERO };
        Self {
            pivot: pivot.unwrap_or(middle + offset),
            area: if is_closed { area.max(0.0) } else { 0.0 },
            centroid: middle + offset,
            polar_moment: second - area * offset.length_squared(),
            length: 1.0,
            unit: UnitLoad::new(1.0, 1.0, 1.0, 2),
            axes: Axes { dimensions: 2, forces: DVec3::AXES },
            wall,
            sides,
        }
    }

    /// How far it reaches along `direction`.
    pub fn width(&self, direction: DVec3) -> f64 {
        let along = || self.sides.iter().flatten().map(|point| point.dot(direction.truncate()));
        along().fold(f64::NAN, f64::max) - along().fold(f64::NAN, f64::min)
    }

    /// Sets what its coefficients refer to. `own` is its length unless the case gives one.
    pub fn scale(&mut self, (reference, own): (&Reference, f64), force_axes: [DVec3; 3], dynamic_pressure: f64) {
        self.length = reference.area_of(own, self.width(force_axes[0]), 2);
        self.unit = UnitLoad::new(dynamic_pressure, self.length, self.length, 2);
        self.axes.forces = force_axes;
    }

    pub fn fact(&self) -> (&'static str, String) {
        series::body_fact(&self.wall.name, self.area, self.length)
    }

    pub fn constants(&self) -> [(String, f64); 2] {
        series::body_constants(&self.wall.name, self.area, self.length)
    }

    /// `load` is the force with the torque as its z. Returns what settles.
    pub fn put_load(&self, load: DVec3, put: Put) -> f64 {
        self.axes.put_load(&self.wall.name, [load.with_z(0.0), DVec3::Z * load.z], self.unit, put)
    }

    pub fn put_turning(&self, angle: f64, spin: f64, put: Put) {
        put(&[&self.wall.name, "angle", "z"], angle);
        put(&[&self.wall.name, "spin", "z"], spin);
    }

    pub fn put_motion(&self, position: DVec2, velocity: DVec2, put: Put) {
        self.axes.put_vector(&[&self.wall.name, "position"], position.extend(0.0), put);
        self.axes.put_vector(&[&self.wall.name, "velocity"], velocity.extend(0.0), put);
    }
}
