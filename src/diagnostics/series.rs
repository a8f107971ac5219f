//! How solvers name their series, and word the facts that they have in common.

use std::collections::HashSet;

use glam::DVec3;

use indexmap::IndexSet;

use crate::case::Place;
use crate::error::Result;
use crate::geometry::PlacedBody;
use crate::words::{self, AXES};

/// Takes the parts of a series' name, and its value.
pub type Put<'a> = &'a mut dyn FnMut(&[&str], f64);

/// The names that `read` puts. `model` is blamed for one that comes twice.
pub fn names(model: &Place, read: impl FnOnce(Put)) -> Result<Vec<String>> {
    let mut names = Vec::new();
    let mut seen = HashSet::new();
    read(&mut |name, _| names.push(name.join(".")));
    if let Some(twice) = names.iter().find(|&name| !seen.insert(name)) {
        let remedy = "give each body, probe and plane a name of its own";
        return Err(model.error(format!("has two series called `{twice}`"), remedy));
    }
    Ok(names)
}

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
    /// Those of drag, lift and side force.
    pub forces: [DVec3; 3],
}

impl Axes {
    pub fn put_vector(&self, owner: &[&str], vector: DVec3, put: Put) {
        (0..self.dimensions).for_each(|axis| put(&[owner, &[AXES[axis]]].concat(), vector[axis]));
    }

    /// A vector about the axes. In 2D that is z alone.
    pub fn put_axial(&self, owner: &[&str], vector: DVec3, put: Put) {
        let first = if self.dimensions == 2 { 2 } else { 0 };
        (first..3).for_each(|axis| put(&[owner, &[AXES[axis]]].concat(), vector[axis]));
    }

    /// Returns the size of the force, with a floor that keeps rounding in a force of zero from counting as change.
    pub fn put_load(&self, body: &str, [force, torque]: [DVec3; 2], unit: UnitLoad, put: Put) -> f64 {
        self.put_vector(&[body, "force"], force, put);
        self.put_axial(&[body, "torque"], torque, put);
        for (name, axis) in ["cd", "cl", "cs"].into_iter().zip(self.forces).take(self.dimensions) {
            put(&[body, name], force.dot(axis) / unit.force);
        }
        // Nose up is positive: the upstream end turns towards the lift.
        put(&[body, "cm"], torque.dot(self.forces[1].cross(self.forces[0])) / unit.torque);
        force.length() + 0.01 * unit.force
    }
}
