//! The facts, constants and units of series that solvers have in common.

use glam::DVec3;

use indexmap::IndexSet;

use crate::geometry::PlacedBody;
use crate::words;

/// `area` is the one in its coefficients.
pub fn body_constants(name: &str, volume: f64, area: f64) -> [(String, f64); 2] {
    [(format!("{name}.volume"), volume), (format!("{name}.reference_area"), area)]
}

pub fn body_fact(name: &str, volume: f64, area: f64) -> (&'static str, String) {
    ("body", format!("{name}: volume {}, reference area {}", words::number(volume), words::number(area)))
}

/// How the files of `bodies` were read. Copies of a body share theirs.
pub fn file_facts<'a>(bodies: impl IntoIterator<Item = &'a PlacedBody>) -> IndexSet<(&'static str, String)> {
    bodies.into_iter().flat_map(|body| &body.file_facts).cloned().collect()
}

pub fn reference_fact(speed: f64, length: f64) -> (&'static str, String) {
    ("reference", format!("speed {}, length {}", words::number(speed), words::number(length)))
}

pub fn reynolds_fact(speed: f64, length: f64, viscosity: f64) -> (&'static str, String) {
    ("Reynolds number", words::number(speed * length / viscosity))
}

/// The force and the torque that make a body's coefficients 1.
#[derive(Clone, Copy)]
pub struct UnitLoad {
    pub(super) force: f64,
    pub(super) torque: f64,
}

impl UnitLoad {
    /// In 2D the `area` is a length, and is the arm as well.
    pub fn new(dynamic_pressure: f64, area: f64, length: f64, dimensions: usize) -> Self {
        let force = dynamic_pressure * area;
        Self { force, torque: force * if dimensions == 2 { area } else { length } }
    }
}

/// The directions that vectors are split along.
#[derive(Clone, Copy)]
pub struct Axes {
    pub dimensions: usize,
    /// The directions of drag, lift and side force.
    pub forces: [DVec3; 3],
}
