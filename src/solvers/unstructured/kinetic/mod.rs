//! Kinetic solvers for gases that are too rarefied or too dense for a lattice. They share their mesh, units,
//! boundary conditions and records.

mod advection;
mod basis;
pub mod enskog;
pub mod rarefied;
mod spheres;
pub mod spline;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use super::{CartesianMesh, Expressions, Records, SolverInfo};
use crate::case::{Field, Gas, KineticFace, Offsets, Problem};
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::math::quadrature::Quadrature;
use crate::solvers::times_to_sample;

shader_struct! {
    /// The device's units, in the case's: those of the reference gas, with its thermal speed √(R T).
    KineticUnits {
        density: f32,
        speed: f32,
        pressure: f32,
        temperature: f32,
    }
}

const FIELDS: &[Field] =
    &[Field::Velocity, Field::Pressure, Field::Density, Field::Temperature, Field::HeatFlux, Field::Stress];
/// A gas with one dimension of velocity has no stress beside its pressure.
const FIELDS_WITHOUT_STRESS: &[Field] =
    &[Field::Velocity, Field::Pressure, Field::Density, Field::Temperature, Field::HeatFlux];

/// A gas on the Gauss points of its cells, as in a discontinuous Galerkin method. Order 1 is finite volumes.
pub struct DgDiscretization {
    pub mesh: Arc<CartesianMesh>,
    records: Records,
    faces: [KineticFace; 6],
    gas_constant: f64,
    /// Every state of the initial condition, and those that the faces give during the run.
    pub states: Vec<Gas>,
    /// The gas that sets the device's units. By default it has the mean initial density and pressure.
    pub reference: Gas,
}

/// What `shaders/solvers/unstructured/kinetic/core.wgsl` is told.
#[derive(Serialize)]
pub struct KineticContext {
    faces: Vec<FaceContext>,
    /// The coordinates of the two faces on each axis.
    ends: [[f64; 2]; 2],
    /// A solver may add its own.
    pub expressions: Expressions,
}

#[derive(Serialize)]
struct FaceContext {
    n: usize,
    kind: &'static str,
    /// Which of `density`, `pressure` and `temperature` it prescribes.
    given: Vec<&'static str>,
}

impl DgDiscretization {
    /// `order` is the count of Gauss points along a cell's side.
    pub fn new(
        problem: &Problem,
        faces: &[KineticFace; 6],
        gas_constant: f64,
        order: usize,
        fields: &[Field],
        initial: impl Fn(DVec3) -> Result<Gas>,
    ) -> Result<Self> {
        let domain = &problem.domain;
        let rule = Quadrature::legendre(order);
        let wraps = [0, 2].map(|side| matches!(faces[side], KineticFace::Periodic));
        let mesh = CartesianMesh::new(domain, wraps, rule.nodes, Vec::new());
        let mut records = Records::new(fields, domain);
        let mut states = Vec::new();
        let mut density_sum = 0.0;
        let mut pressure_sum = 0.0;
        for node in mesh.nodes() {
            let weight: f64 = (0..domain.dimensions).map(|axis| rule.weights[node[axis] as usize % order]).product();
            let gas = initial(mesh.position(node).extend(0.0))?;
            let values = [gas.velocity.x, gas.velocity.y, gas.pressure(), gas.density, gas.rt / gas_constant];
            records.push(mesh.position(node), weight * domain.cell_volume(), &values);
            density_sum += weight * gas.density;
            pressure_sum += weight * gas.pressure();
            states.push(gas);
        }
        let density = density_sum / domain.count() as f64;
        let reference = Gas { density, velocity: DVec3::ZERO, rt: pressure_sum / density_sum };
        let mut dg = Self { mesh: mesh.into(), records, faces: faces.clone(), gas_constant, states, reference };
        dg.add_face_states(problem)?;
        Ok(dg)
    }

    fn add_face_states(&mut self, problem: &Problem) -> Result<()> {
        for (side, face) in problem.domain.sides().zip(&self.faces) {
            let Some(state) = face.state() else { continue };
            // The state of a wall has a density of 1.
            let scale = if matches!(face, KineticFace::Wall(_)) { self.reference.density } else { 1.0 };
            for time in times_to_sample(problem.run.horizon.until, state.varies_in_time()) {
                for point in problem.domain.sample_points(Some(side), 65) {
                    let gas = state.at(point, time)?;
                    self.states.push(Gas { density: scale * gas.density, ..gas });
                }
            }
        }
        Ok(())
    }

    /// The thermal speed of the reference gas, √(R T).
    pub fn speed(&self) -> f64 {
        self.reference.rt.sqrt()
    }

    /// The minimum of `quantity` over the states.
    pub fn min(&self, quantity: impl Fn(&Gas) -> f64) -> f64 {
        self.states.iter().map(quantity).fold(f64::NAN, f64::min)
    }

    /// The maximum of `quantity` over the states.
    pub fn max(&self, quantity: impl Fn(&Gas) -> f64) -> f64 {
        self.states.iter().map(quantity).fold(f64::NAN, f64::max)
    }

    pub fn units(&self) -> KineticUnits {
        let gas = self.reference;
        KineticUnits {
            density: gas.density as f32,
            speed: self.speed() as f32,
            pressure: gas.pressure() as f32,
            temperature: (gas.rt / self.gas_constant) as f32,
        }
    }

    pub fn context(&self, offsets: &Offsets) -> KineticContext {
        let domain = &self.mesh.domain;
        let mut expressions = Expressions::new(offsets);
        let mut faces = Vec::new();
        for (n, face) in self.faces[..2 * domain.dimensions].iter().enumerate() {
            let mut given = Vec::new();
            if let Some(state) = face.state() {
                for (name, expr) in state.scalars() {
                    let Some(expr) = expr else { continue };
                    expressions.add_scalar(format!("{name}_{n}"), expr);
                    given.push(name);
                }
                expressions.add_vector(format!("velocity_{n}"), &state.velocity);
            }
            faces.push(FaceContext { n, kind: face.kind(), given });
        }
        let min = offsets.local(domain.min);
        let max = offsets.local(domain.max());
        KineticContext { faces, ends: [[min.x, max.x], [min.y, max.y]], expressions }
    }

    /// `unknowns` says what each cell holds.
    pub fn info(&self, unknowns: &str, time_step: f64) -> SolverInfo {
        let domain = &self.mesh.domain;
        let size = format!("{} of {}, each with {unknowns}", domain.count(), crate::words::number(domain.cell));
        let length = domain.size().max_element();
        SolverInfo {
            uses_time: self.faces.iter().filter_map(KineticFace::state).any(|state| state.varies_in_time()),
            ..SolverInfo::new(self.mesh.clone(), self.records.clone(), size, time_step, self.speed(), length)
        }
    }
}
