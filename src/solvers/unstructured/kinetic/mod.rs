//! Gases that are too thin or too dense for a lattice. Their three solvers share how a case's gas is laid out and shown.

mod advection;
mod basis;
pub mod enskog;
pub mod rarefied;
mod spheres;
pub mod spline;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde_json::{Map, Value, json};

use super::{CartesianMesh, Records, SolverInfo};
use crate::case::{Field, Gas, KineticFace, Offsets, Problem};
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::math::quadrature::Quadrature;
use crate::solvers::times_to_sample;

shader_struct! {
    /// See `shaders/solvers/unstructured/kinetic/core.wgsl`.
    GasUnits {
        density: f32,
        speed: f32,
        pressure: f32,
        temperature: f32,
    }
}

const FIELDS: [Field; 6] =
    [Field::Velocity, Field::Pressure, Field::Density, Field::Temperature, Field::HeatFlux, Field::Stress];

/// A gas on the Gauss points of its cells.
pub struct DgDiscretization {
    pub mesh: Arc<CartesianMesh>,
    records: Records,
    faces: [KineticFace; 6],
    gas_constant: f64,
    /// All that it starts in, and that its faces give in the course of the run.
    pub states: Vec<Gas>,
    /// The device's units are the density and the thermal speed of this. It is the mean at the start, unless it is changed.
    pub reference: Gas,
}

impl DgDiscretization {
    /// A gas with a single dimension of velocity has no `stress` beside its pressure.
    pub fn new(
        problem: &Problem,
        (faces, gas_constant): (&[KineticFace; 6], f64),
        (order, has_stress): (usize, bool),
        initial: impl Fn(DVec3) -> Result<Gas>,
    ) -> Result<Self> {
        let domain = &problem.domain;
        let rule = Quadrature::legendre(order);
        let wraps = [0, 2].map(|side| matches!(faces[side], KineticFace::Periodic));
        let mesh = CartesianMesh::new(domain, wraps, rule.nodes, Vec::new());
        let mut records = Records::new(&FIELDS[..5 + usize::from(has_stress)], domain);
        let mut states = Vec::new();
        let mut sums = DVec2::ZERO;
        for node in mesh.nodes() {
            let share: f64 = (0..domain.dimensions).map(|axis| rule.weights[node[axis] as usize % order]).product();
            let gas = initial(mesh.position(node).extend(0.0))?;
            let mut words = vec![0.0; records.width() - 3];
            words[..5].copy_from_slice(&[
                gas.velocity.x,
                gas.velocity.y,
                gas.pressure(),
                gas.density,
                gas.heat / gas_constant,
            ]);
            records.push(mesh.position(node), share * domain.cell_volume(), &words);
            sums += share * DVec2::new(gas.density, gas.pressure());
            states.push(gas);
        }
        let reference = Gas { density: sums.x / domain.count() as f64, velocity: DVec3::ZERO, heat: sums.y / sums.x };
        for (side, face) in domain.sides().zip(faces) {
            let Some(state) = face.state() else { continue };
            let scale = if matches!(face, KineticFace::Wall(_)) { reference.density } else { 1.0 };
            for time in times_to_sample(problem.run.horizon.until, state.varies_in_time()) {
                for point in domain.survey(Some(side), 65) {
                    states.push(state.at(point, time).map(|gas| Gas { density: scale * gas.density, ..gas })?);
                }
            }
        }
        Ok(Self { mesh: mesh.into(), records, faces: faces.clone(), gas_constant, states, reference })
    }

    pub fn speed(&self) -> f64 {
        self.reference.heat.sqrt()
    }

    /// The least and the most of something over its states.
    pub fn range(&self, of: impl Fn(&Gas) -> f64) -> [f64; 2] {
        [f64::min, f64::max].map(|end| self.states.iter().map(&of).fold(f64::NAN, end))
    }

    pub fn units(&self) -> GasUnits {
        let gas = self.reference;
        let temperature = self.reference.heat / self.gas_constant;
        GasUnits {
            density: gas.density as f32,
            speed: self.speed() as f32,
            pressure: gas.pressure() as f32,
            temperature: temperature as f32,
        }
    }

    /// What `shaders/solvers/unstructured/kinetic/core.wgsl` is told. `expressions` are the solver's own.
    pub fn context(&self, mut expressions: Map<String, Value>, offsets: &Offsets) -> Value {
        let mut faces = Vec::new();
        for (n, face) in self.faces[..2 * self.mesh.domain.dimensions].iter().enumerate() {
            let scalars = face.state().into_iter().flat_map(|state| state.scalars());
            let scalars: Vec<_> = scalars.filter_map(|(name, expr)| Some((name, expr?))).collect();
            expressions.extend(scalars.iter().map(|(name, expr)| (format!("{name}_{n}"), json!([expr.wgsl(offsets)]))));
            expressions
                .extend(face.state().map(|state| (format!("velocity_{n}"), json!(state.velocity.wgsl(offsets)))));
            faces.push(
                json!({ "n": n, "kind": face.kind(), "given": scalars.iter().map(|own| own.0).collect::<Vec<_>>() }),
            );
        }
        let ends =
            [0, 1].map(|axis| [self.mesh.domain.min, self.mesh.domain.max()].map(|end| offsets.local(end)[axis]));
        json!({ "faces": faces, "ends": ends, "expressions": expressions })
    }

    /// `unknowns` says what a cell holds.
    pub fn info(&self, unknowns: &str, time_step: f64) -> SolverInfo {
        let domain = &self.mesh.domain;
        let size = format!("{} of {}, each with {unknowns}", domain.count(), crate::words::number(domain.cell));
        SolverInfo {
            uses_time: self.faces.iter().filter_map(KineticFace::state).any(|state| state.varies_in_time()),
            ..SolverInfo::new(
                self.mesh.clone(),
                self.records.clone(),
                size,
                time_step,
                [self.speed(), domain.size().max_element()],
            )
        }
    }
}
