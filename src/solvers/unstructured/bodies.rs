//! A 2D body, as the polygon through the nodes on its wall.

use glam::{DVec2, DVec3};

use crate::case::Reference;
use crate::diagnostics::Series;
use crate::diagnostics::series::{self, UnitLoad};

#[derive(Clone)]
pub struct Wall {
    pub name: String,
    /// The nodes at the ends of each segment.
    pub segments: Vec<[u32; 2]>,
}

pub struct WallBody {
    pub wall: Wall,
    /// The ends of each side of the polygon, with the fluid on its left.
    pub sides: Vec<[DVec2; 2]>,
    pub pivot: DVec2,
    /// The enclosed area.
    pub area: f64,
    pub centroid: DVec2,
    /// The polar second moment of area, about the centroid.
    pub polar_moment: f64,
    /// The reference length of the force coefficients.
    pub length: f64,
    unit_load: UnitLoad,
}

/// The length of a polygon's outline, and the centroid of that line.
fn perimeter(sides: &[[DVec2; 2]]) -> (f64, DVec2) {
    let mut length = 0.0;
    let mut moment = DVec2::ZERO;
    for &[from, to] in sides {
        length += from.distance(to);
        moment += from.distance(to) * from.midpoint(to);
    }
    (length, moment / length)
}

/// Whether every side's end is another's start: then the sums of x and of |x|² over both cancel.
fn is_closed(sides: &[[DVec2; 2]], perimeter: f64) -> bool {
    let mut gap = DVec2::ZERO;
    let mut gap_of_squares = 0.0;
    for &[from, to] in sides {
        gap += to - from;
        gap_of_squares += to.length_squared() - from.length_squared();
    }
    gap.length() < 1e-6 * perimeter && gap_of_squares.abs() < 1e-6 * perimeter * perimeter
}

impl WallBody {
    /// A wall that is not closed encloses nothing, and has the centroid of its line.
    pub fn new(wall: Wall, sides: Vec<[DVec2; 2]>, pivot: Option<DVec2>) -> Self {
        let (length, middle) = perimeter(&sides);
        // Moments of area about `middle`, from the triangle that each side makes with it.
        let mut area = 0.0;
        let mut first_moment = DVec2::ZERO;
        let mut second_moment = 0.0;
        for [from, to] in sides.iter().map(|ends| ends.map(|end| end - middle)) {
            let triangle = to.perp_dot(from) / 2.0;
            area += triangle;
            first_moment += triangle * (from + to) / 3.0;
            second_moment += triangle * (from.length_squared() + from.dot(to) + to.length_squared()) / 6.0;
        }
        let encloses = is_closed(&sides, length) && area != 0.0;
        let offset = if encloses { first_moment / area } else { DVec2::ZERO };
        Self {
            pivot: pivot.unwrap_or(middle + offset),
            area: if encloses { area.max(0.0) } else { 0.0 },
            centroid: middle + offset,
            polar_moment: second_moment - area * offset.length_squared(),
            length: 1.0,
            unit_load: UnitLoad::new(1.0, 1.0, 1.0, 2),
            wall,
            sides,
        }
    }

    /// The body's extent along `direction`.
    pub fn width(&self, direction: DVec3) -> f64 {
        let along = || self.sides.iter().flatten().map(|point| point.dot(direction.truncate()));
        along().fold(f64::NAN, f64::max) - along().fold(f64::NAN, f64::min)
    }

    /// Sets what the coefficients refer to. `default_length` counts unless `reference` gives a length.
    pub fn set_reference(
        &mut self,
        reference: &Reference,
        default_length: f64,
        drag_axis: DVec3,
        dynamic_pressure: f64,
    ) {
        self.length = reference.area_of(default_length, self.width(drag_axis), 2);
        self.unit_load = UnitLoad::new(dynamic_pressure, self.length, self.length, 2);
    }

    pub fn fact(&self) -> (&'static str, String) {
        series::body_fact(&self.wall.name, self.area, self.length)
    }

    pub fn constants(&self) -> [(String, f64); 2] {
        series::body_constants(&self.wall.name, self.area, self.length)
    }

    /// `load` is (force x, force y, torque).
    pub fn put_load(&self, load: DVec3, series: &mut Series) {
        series.put_load(&self.wall.name, [load.with_z(0.0), DVec3::Z * load.z], self.unit_load);
    }

    pub fn put_translation(&self, position: DVec2, velocity: DVec2, series: &mut Series) {
        series.put_vector(&[&self.wall.name, "position"], position.extend(0.0));
        series.put_vector(&[&self.wall.name, "velocity"], velocity.extend(0.0));
    }

    pub fn put_rotation(&self, angle: f64, spin: f64, series: &mut Series) {
        series.put(&[&self.wall.name, "angle", "z"], angle);
        series.put(&[&self.wall.name, "spin", "z"], spin);
    }
}
