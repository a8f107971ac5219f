//! The series of one sample, as a solver writes them.

use std::collections::HashSet;

use glam::DVec3;

use super::series::{Axes, UnitLoad};
use crate::case::Place;
use crate::error::Result;
use crate::schedule::clock::Timing;
use crate::words::AXES;

/// The series of a solver at one step.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub values: Vec<f64>,
    /// Magnitudes that stop changing in a steady state.
    pub settling: Vec<f64>,
    /// A steady state has this below its tolerance too.
    pub residual: f64,
    /// Where and how the solution has left the range of the method, if it has.
    pub breakdown: Option<(DVec3, String)>,
    pub timing: Option<Timing>,
}

/// Collects a sample, or the names of its series. A name is given in parts, which are joined by dots.
pub struct Series {
    axes: Axes,
    /// `None` unless it is the names that are wanted.
    names: Option<Vec<String>>,
    pub sample: Sample,
}

impl Series {
    /// The names of the series that `write` puts. `model` is blamed for one that comes twice.
    pub fn names(model: &Place, axes: Axes, write: impl FnOnce(&mut Self)) -> Result<Vec<String>> {
        let mut series = Self { axes, names: Some(Vec::new()), sample: Sample::default() };
        write(&mut series);
        let names = series.names.unwrap_or_default();
        let mut seen = HashSet::new();
        for name in &names {
            if !seen.insert(name) {
                let remedy = "give each body, probe and plane a name of its own";
                return Err(model.error(format!("has two series called `{name}`"), remedy));
            }
        }
        Ok(names)
    }

    /// The sample that `write` puts together.
    pub fn sample(axes: Axes, write: impl FnOnce(&mut Self)) -> Sample {
        let mut series = Self { axes, names: None, sample: Sample::default() };
        write(&mut series);
        series.sample
    }

    pub fn put(&mut self, name: &[&str], value: f64) {
        if let Some(names) = &mut self.names {
            names.push(name.join("."));
        }
        self.sample.values.push(value);
    }

    /// A series for each component.
    pub fn put_vector(&mut self, name: &[&str], vector: DVec3) {
        for axis in 0..self.axes.dimensions {
            self.put(&[name, &[AXES[axis]]].concat(), vector[axis]);
        }
    }

    /// A vector about the axes, such as a torque. In 2D that is its z component alone.
    pub fn put_axial(&mut self, name: &[&str], vector: DVec3) {
        let first = if self.axes.dimensions == 2 { 2 } else { 0 };
        for axis in first..3 {
            self.put(&[name, &[AXES[axis]]].concat(), vector[axis]);
        }
    }

    /// The force and the torque on a body, and their coefficients. The force must settle in a steady state.
    pub fn put_load(&mut self, body: &str, [force, torque]: [DVec3; 2], unit: UnitLoad) {
        let [drag, lift, side] = self.axes.forces;
        self.put_vector(&[body, "force"], force);
        self.put_axial(&[body, "torque"], torque);
        for (name, axis) in [("cd", drag), ("cl", lift), ("cs", side)].into_iter().take(self.axes.dimensions) {
            self.put(&[body, name], force.dot(axis) / unit.force);
        }
        // Nose up is positive: the upstream end turns towards the lift.
        self.put(&[body, "cm"], torque.dot(lift.cross(drag)) / unit.torque);
        // The floor keeps rounding in a force of zero from counting as change.
        self.must_settle(force.length() + 0.01 * unit.force);
    }

    /// Adds a magnitude that stops changing in a steady state.
    pub fn must_settle(&mut self, magnitude: f64) {
        self.sample.settling.push(magnitude);
    }

    /// Reports that the solution has diverged. The first report of a sample counts.
    pub fn break_down(&mut self, point: DVec3, how: &str) {
        self.sample.breakdown.get_or_insert((point, how.to_owned()));
    }
}
