//! A solver's nodes at one time, as outputs read them: at the nodes, at any points, or on a box of cells.

use std::sync::Arc;

use glam::{DVec2, DVec3, UVec3};
use rayon::prelude::*;

use super::deformed::DeformedMesh;
use super::records::words_of;
use super::{Mesh, Records};
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::gpu::{Gpu, Recording};
use crate::solvers::{Cells, Fields, Piece, Taker};

/// The points that one thread interpolates at.
const CHUNK: usize = 1 << 14;
/// The cells of a field that go to the device at once.
const PIECE: u64 = 1 << 20;

pub struct Nodes {
    pub mesh: Arc<dyn Mesh>,
    pub(super) records: Records,
    /// The ratio of specific heats of a gas.
    pub(super) gamma: Option<f64>,
}

/// Nodes interpolated to the cells of `domain`, so that they can be drawn like a lattice.
pub struct Raster<'a> {
    pub nodes: &'a Nodes,
    pub gpu: &'a Gpu,
    pub domain: &'a Domain,
}

pub fn mach(gamma: f64, speed: f64, pressure: f64, density: f64) -> f64 {
    speed / (gamma * pressure / density).abs().sqrt().max(f64::MIN_POSITIVE)
}

impl Nodes {
    /// The host memory that its values take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.records.words[..])
    }

    /// One word of `field` at every node, or zeros if the records lack the field.
    fn component(&self, field: Field, n: usize) -> Vec<f32> {
        match self.records.slot(field) {
            Some(slot) => self.records.column(slot + n),
            None => vec![0.0; self.records.count()],
        }
    }

    fn speeds(&self) -> Vec<f64> {
        let u = self.component(Field::Velocity, 0);
        let v = self.component(Field::Velocity, 1);
        u.into_iter().zip(v).map(|(u, v)| DVec2::new(u.into(), v.into()).length()).collect()
    }

    /// The gradients of u and v at each node.
    fn velocity_gradients(&self) -> impl Iterator<Item = (DVec2, DVec2)> {
        let du = self.mesh.gradients(&self.component(Field::Velocity, 0));
        let dv = self.mesh.gradients(&self.component(Field::Velocity, 1));
        du.into_iter().zip(dv)
    }

    fn mach_numbers(&self) -> Vec<f32> {
        let gamma = self.gamma.unwrap_or(1.0);
        let speeds = self.speeds();
        let pressures = self.component(Field::Pressure, 0);
        let densities = self.component(Field::Density, 0);
        (0..speeds.len()).map(|n| mach(gamma, speeds[n], pressures[n].into(), densities[n].into()) as f32).collect()
    }

    /// A field that the records hold, with zeros for the components out of the plane.
    fn recorded(&self, field: Field) -> Vec<f32> {
        let width = field.components();
        let mut values = vec![0.0; width * self.records.count()];
        for n in 0..words_of(field) {
            for (node, value) in self.component(field, n).into_iter().enumerate() {
                values[width * node + n] = value;
            }
        }
        values
    }

    /// All components of a field, for one node after another.
    pub fn values(&self, field: Field) -> Vec<f32> {
        match field {
            Field::Speed => self.speeds().into_iter().map(|speed| speed as f32).collect(),
            Field::Mach => self.mach_numbers(),
            Field::Schlieren => {
                let gradients = self.mesh.gradients(&self.component(Field::Density, 0));
                gradients.iter().map(|gradient| gradient.length() as f32).collect()
            }
            Field::Vorticity if self.records.has(field) => {
                self.component(field, 0).into_iter().flat_map(|vorticity| [0.0, 0.0, vorticity]).collect()
            }
            Field::Vorticity => {
                let vorticities = self.velocity_gradients().map(|(du, dv)| DVec3::Z * (dv.x - du.y));
                vorticities.flat_map(|vorticity| vorticity.as_vec3().to_array()).collect()
            }
            Field::QCriterion => self
                .velocity_gradients()
                .map(|(du, dv)| (-du.y * dv.x - (du.x.powi(2) + dv.y.powi(2)) / 2.0) as f32)
                .collect(),
            _ => self.recorded(field),
        }
    }

    /// Moves the nodes by `factor` times their displacement.
    pub fn deformed(mut self, factor: f64) -> Self {
        if factor > 0.0
            && let Some(mesh) = DeformedMesh::new(self.mesh.drawing(), &self.values(Field::Displacement), factor)
        {
            self.mesh = Arc::new(mesh);
        }
        self
    }

    /// Interpolates `values`, which hold `field` at the nodes. A point with no fluid gets NaN, or 1 in `Solid`.
    fn interpolate(&self, field: Field, values: &[f32], points: &[DVec2]) -> Vec<f32> {
        let width = field.components();
        let mut all = vec![if field == Field::Solid { 1.0 } else { f32::NAN }; width * points.len()];
        all.par_chunks_mut(width * CHUNK).zip(points.par_chunks(CHUNK)).for_each(|(all, points)| {
            self.mesh.visit(points, &mut |n, stencil| {
                for k in 0..width {
                    let term = |&(node, weight): &(u32, f64)| weight * f64::from(values[width * node as usize + k]);
                    all[width * n + k] = stencil.iter().map(term).sum::<f64>() as f32;
                }
            });
        });
        all
    }

    pub fn sample(&self, field: Field, points: &[DVec2]) -> Vec<f32> {
        self.interpolate(field, &self.values(field), points)
    }
}

impl Fields for Raster<'_> {
    fn gpu(&self) -> &Gpu {
        self.gpu
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let Cells::Box(region) = cells else { return Ok(()) };
        let at_nodes = self.nodes.values(field);
        for piece in region.pieces(PIECE.min(self.gpu.limits().binding_bytes / 12), UVec3::ZERO) {
            let points: Vec<DVec2> = piece.cells().map(|cell| self.domain.center(cell).truncate()).collect();
            let mut values = self.nodes.interpolate(field, &at_nodes, &points);
            for value in &mut values {
                if value.is_nan() {
                    *value = 0.0;
                }
            }
            let values = &self.gpu.buffer_of("field values", &values)?;
            take(Piece { values, size: piece.size, origins: &[piece.origin] }, Recording::default())?;
        }
        Ok(())
    }
}
