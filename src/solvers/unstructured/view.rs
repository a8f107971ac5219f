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

/// The points that one thread interpolates at, and the cells of a field that go to the device at once.
const CHUNK: usize = 1 << 14;
const PIECE: u64 = 1 << 20;

pub struct Nodes {
    pub mesh: Arc<dyn Mesh>,
    pub(super) records: Records,
    /// The ratio of specific heats, if it is a gas.
    pub(super) gamma: Option<f64>,
}

/// Nodes as a solver on the box of `domain`.
pub struct Raster<'a> {
    pub nodes: &'a Nodes,
    pub gpu: &'a Gpu,
    pub domain: &'a Domain,
}

pub fn mach(gamma: f64, speed: f64, pressure: f64, density: f64) -> f64 {
    speed / (gamma * pressure / density).abs().sqrt().max(f64::MIN_POSITIVE)
}

impl Nodes {
    /// A field at every node, component after component.
    pub fn values(&self, field: Field) -> Vec<f32> {
        let records = &self.records;
        let count = self.records.count();
        let part = |field: Field, n: usize| records.slot(field).map_or(vec![0.0; count], |at| records.column(at + n));
        let each = |value: &dyn Fn(usize) -> DVec3| {
            (0..count).flat_map(|node| value(node).as_vec3().to_array().into_iter().take(field.components())).collect()
        };
        let [u, v] = [0, 1].map(|axis| part(Field::Velocity, axis));
        let velocity = |node: usize| DVec3::new(u[node].into(), v[node].into(), 0.0);
        match field {
            Field::Speed => each(&|node| DVec3::X * velocity(node).length()),
            Field::Mach => {
                let [p, rho] = [Field::Pressure, Field::Density].map(|own| part(own, 0));
                let gamma = self.gamma;
                each(&|n| DVec3::X * mach(gamma.unwrap_or(1.0), velocity(n).length(), p[n].into(), rho[n].into()))
            }
            Field::Schlieren => {
                self.mesh.slopes(&part(Field::Density, 0)).iter().map(|slope| slope.length() as f32).collect()
            }
            Field::Vorticity if records.slot(field).is_some() => {
                part(field, 0).into_iter().flat_map(|spin| [0.0, 0.0, spin]).collect()
            }
            Field::Vorticity | Field::QCriterion => {
                let [du, dv] = [&u, &v].map(|values| self.mesh.slopes(values));
                each(&|n| match field {
                    Field::Vorticity => DVec3::Z * (dv[n].x - du[n].y),
                    _ => DVec3::X * (-du[n].y * dv[n].x - (du[n].x.powi(2) + dv[n].y.powi(2)) / 2.0),
                })
            }
            _ => {
                let parts: Vec<Vec<f32>> = (0..words_of(field)).map(|n| part(field, n)).collect();
                let parts = &parts;
                let all = 0..field.components();
                (0..count)
                    .flat_map(|node| all.clone().map(move |n| parts.get(n).map_or(0.0, |own| own[node])))
                    .collect()
            }
        }
    }

    /// The same, moved by `factor` times their displacement.
    pub fn deformed(self, factor: f64) -> Self {
        let deformed =
            (factor > 0.0).then(|| DeformedMesh::new(self.mesh.drawing(), &self.values(Field::Displacement), factor));
        Self { mesh: deformed.flatten().map_or(self.mesh, |deformed| Arc::new(deformed)), ..self }
    }

    /// `values` are those of `field`. A point with no fluid has NaN, or 1 in `Solid`.
    fn interpolate(&self, field: Field, values: &[f32], points: &[DVec2]) -> Vec<f32> {
        let width = field.components();
        let mut all = vec![if field == Field::Solid { 1.0 } else { f32::NAN }; width * points.len()];
        all.par_chunks_mut(width * CHUNK).zip(points.par_chunks(CHUNK)).for_each(|(all, points)| {
            self.mesh.visit(points, &mut |n, stencil| {
                for part in 0..width {
                    let term = |&(node, weight): &(u32, f64)| weight * f64::from(values[width * node as usize + part]);
                    all[width * n + part] = stencil.iter().map(term).sum::<f64>() as f32;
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
        let (Cells::Box(region), at_nodes) = (cells, self.nodes.values(field)) else { return Ok(()) };
        for piece in region.pieces(PIECE.min(self.gpu.limits().binding_bytes / 12), UVec3::ZERO) {
            let points: Vec<DVec2> = piece.cells().map(|cell| self.domain.center(cell).truncate()).collect();
            let mut values = self.nodes.interpolate(field, &at_nodes, &points);
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
            let values = &self.gpu.buffer_of("field values", &values)?;
            take(Piece { values, size: piece.size, origins: &[piece.origin] }, Recording::default())?;
        }
        Ok(())
    }
}
