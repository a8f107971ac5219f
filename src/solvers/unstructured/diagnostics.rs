//! The series that every solver on nodes has: sums over the nodes, and weighted sums of a few.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DVec2, DVec3};

use super::plan::SolverInfo;
use super::{Mesh, Records, Stencil, view};
use crate::case::{Domain, Field, Problem, Side};
use crate::diagnostics::series::{Axes, Put};
use crate::error::Result;
use crate::gpu::Total;

/// The sums of `shaders/solvers/unstructured/volume_integrals.wgsl` that come before the errors.
const FIXED_SUMS: usize = 8;
/// The samples along a plane or a face, for each cell of the domain.
const SAMPLES: u32 = 4;
/// The room for a probe whose stencil the device keeps up to date.
pub const MOVING_STENCIL: usize = 9;

/// Nodes that have an error of their own.
#[derive(Clone)]
pub struct NodeGroup {
    pub name: Option<String>,
    pub nodes: Range<usize>,
}

pub struct Sampler {
    name: String,
    /// That of a plane, whose weights are lengths.
    axis: Option<usize>,
    pub stencil: Stencil,
}

pub struct Diagnostics {
    /// The probes come first.
    pub all: Vec<Sampler>,
    exact: Vec<Field>,
    dimensions: usize,
}

impl Sampler {
    /// The line across the domain at `place` along `axis`.
    fn plane(name: String, axis: usize, place: f64, mesh: &dyn Mesh, domain: &Domain) -> Self {
        let across = 1 - axis;
        let mut weights = BTreeMap::new();
        let count = (SAMPLES * domain.cells[across]).max(1024);
        let step = domain.size()[across] / f64::from(count);
        // In 1D, flow rates are for a unit of area.
        let share = if domain.dimensions == 1 { 1.0 / f64::from(count) } else { step };
        let along = |n: u32| DVec2::AXES[across] * (domain.min[across] + (f64::from(n) + 0.5) * step);
        let points: Vec<DVec2> = (0..count).map(|n| DVec2::AXES[axis] * place + along(n)).collect();
        mesh.visit(&points, &mut |_, stencil| {
            stencil.iter().for_each(|&(node, weight)| *weights.entry(node).or_insert(0.0) += weight * share);
        });
        Self { name, axis: Some(axis), stencil: weights.into_iter().collect() }
    }
}

impl Diagnostics {
    pub fn new(problem: &Problem, info: &SolverInfo) -> Result<Self> {
        let domain = &problem.domain;
        let output = &problem.output;
        let mesh = &*info.mesh;
        let mut all = Vec::new();
        for probe in &output.probes {
            let mut stencil = Vec::new();
            mesh.visit(&[probe.point.truncate()], &mut |_, found| stencil = found.to_vec());
            if stencil.is_empty() {
                return Err(probe
                    .place
                    .error("lies where there is no fluid", "move it into the fluid, or onto a wall"));
            }
            all.push(Sampler { name: probe.name.clone(), axis: None, stencil });
        }
        let has = |field: Field| info.records.slot(field).is_some();
        let has_flow = has(Field::Velocity) && !has(Field::Displacement);
        if !output.planes.is_empty() && (info.moves || !has_flow) {
            let place = problem.place.key("output").key("planes");
            return Err(place.error("needs a flow on nodes that stay where they are", "use `lines`"));
        }
        let of_face = |side: &Side| Sampler::plane(side.name(), side.axis(), domain.face_at(*side), mesh, domain);
        all.extend(info.open_faces.iter().map(of_face));
        all.extend(output.planes.iter().map(|plane| {
            let axis = plane.layer.axis;
            let middle = (f64::from(plane.layer.index) + 0.5) * domain.cell;
            Sampler::plane(plane.name.clone(), axis, domain.min[axis] + middle, mesh, domain)
        }));
        let exact = problem.exact.0.iter().map(|exact| exact.0).collect();
        Ok(Self { all, exact, dimensions: problem.components })
    }

    pub fn sums(&self) -> usize {
        FIXED_SUMS + 4 * self.exact.len()
    }

    /// A warning for each probe that a body has come over. Such a one has no weights, and so no density.
    pub fn covered(&self, info: &SolverInfo, sampled: &[f32]) -> Vec<String> {
        let Some(density) = info.records.slot(Field::Density).filter(|_| info.moves) else { return Vec::new() };
        let all = self.all.iter().zip(sampled.chunks(info.records.width()));
        let warning = |name: &str| format!("a body has come over the probe {name}, which reads 0 there: move it");
        all.filter(|(_, record)| record[density] == 0.0).map(|(gauge, _)| warning(&gauge.name)).collect()
    }

    /// `totals` are those of the groups, and `sampled` has a record for each gauge. Returns what settles.
    pub fn read(&self, info: &SolverInfo, totals: &[Total], sampled: &[f32], put: Put) -> Vec<f64> {
        let records = &info.records;
        let axes = Axes { dimensions: self.dimensions, forces: info.force_axes };
        let sum = |n: usize| totals.iter().map(|total| total.sums[n]).sum::<f64>();
        let area = sum(0).max(f64::MIN_POSITIVE);
        let has = |field: Field| records.slot(field).is_some();
        if has(Field::Density) {
            put(&["mass"], sum(1));
        }
        if has(Field::Velocity) {
            put(&["kinetic_energy"], sum(2) / area);
            put(&["max_speed"], totals.iter().map(|total| total.peak).fold(0.0, f32::max).sqrt().into());
            axes.put_vector(&["bulk_velocity"], DVec3::new(sum(4), sum(5), 0.0) / area, put);
        } else if !has(Field::Displacement) {
            put(&[records.fields()[0].name(), "amount"], sum(4));
        }
        for (first, field) in (FIXED_SUMS..).step_by(4).zip(&self.exact) {
            // Where the exact field is zero, there is nothing to be relative to.
            let size = Some(sum(first + 1)).filter(|&size| size > 0.0).unwrap_or(area);
            put(&["error", field.name()], (sum(first) / size).sqrt());
            for (group, total) in info.groups.iter().zip(totals) {
                let Some(name) = &group.name else { continue };
                put(&[name, "rms_error", field.name()], (total.sums[first + 2] / total.sums[3].max(1.0)).sqrt());
            }
        }
        for (gauge, record) in self.all.iter().zip(sampled.chunks(records.width())) {
            read_gauge(gauge, (records, record), info.gamma, axes, put);
        }
        // A fluid that comes to rest settles too.
        let floor = 1e-6 * info.reference_speed.powi(2);
        let moving = totals.iter().filter(|_| records.fields()[0] != Field::Displacement);
        moving.map(|total| total.sums[2] / total.sums[0].max(f64::MIN_POSITIVE) + floor).collect()
    }
}

fn read_gauge(gauge: &Sampler, (records, record): (&Records, &[f32]), gamma: Option<f64>, axes: Axes, put: Put) {
    let name = gauge.name.as_str();
    let word = |field, n: usize| Some(f64::from(record[records.slot(field)? + n]));
    let vector = |field: Field| DVec2::from([0, 1].map(|n| word(field, n).unwrap_or(0.0))).extend(0.0);
    let velocity = vector(Field::Velocity);
    if let Some(axis) = gauge.axis {
        let length: f64 = gauge.stencil.iter().map(|entry| entry.1).sum();
        word(Field::Pressure, 0)
            .into_iter()
            .for_each(|sum| put(&[name, "pressure"], records.pressure_offset + sum / length.max(1e-30)));
        return put(&[name, "flow_rate"], velocity[axis]);
    }
    for &field in records.fields() {
        match field {
            Field::Vorticity => put(&[name, "vorticity", "z"], word(field, 0).unwrap_or(0.0)),
            _ if field.components() == 3 => axes.put_vector(&[name, field.name()], vector(field), put),
            _ if field.components() == 6 => {
                let parts = field.component_names().iter().take(4).enumerate();
                parts.for_each(|(n, part)| put(&[name, field.name(), part], word(field, n).unwrap_or(0.0)));
            }
            _ => put(&[name, field.name()], records.offset(field) + word(field, 0).unwrap_or(0.0)),
        }
    }
    if let (Some(gamma), Some(pressure), Some(density)) = (gamma, word(Field::Pressure, 0), word(Field::Density, 0)) {
        put(&[name, "mach"], view::mach(gamma, velocity.length(), pressure, density.max(1e-30)));
    }
}
