//! Probes, planes and open faces, each as a weighted sum of the records of some nodes.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use super::{Mesh, Records, SolverInfo, Stencil, view};
use crate::case::{Domain, Field, Problem};
use crate::diagnostics::Series;
use crate::error::Result;

/// The quadrature points along a plane or a face: so many for each cell of the domain, and at least so many in all.
/// More resolve a profile better, at a cost in set-up time.
/// Guarded by `the_coupled_step_reattaches_where_the_thesis_has_it`.
const POINTS_PER_CELL: u32 = 4;
const MIN_POINTS: u32 = 1024;

pub struct Sampler {
    pub name: String,
    /// The normal of a plane, whose weights are lengths. A probe has none, and its weights add up to 1.
    axis: Option<usize>,
    pub stencil: Stencil,
}

/// The samplers of a case: the probes first, then the open faces, then the planes.
pub fn samplers_of(problem: &Problem, info: &SolverInfo) -> Result<Vec<Sampler>> {
    let domain = &problem.domain;
    let output = &problem.output;
    let mesh = &*info.mesh;
    let mut samplers = Vec::new();
    for probe in &output.probes {
        let mut stencil = Vec::new();
        mesh.visit(&[probe.point.truncate()], &mut |_, found| stencil = found.to_vec());
        if stencil.is_empty() {
            return Err(probe.place.error("lies where there is no fluid", "move it into the fluid, or onto a wall"));
        }
        samplers.push(Sampler { name: probe.name.clone(), axis: None, stencil });
    }
    let has_flow = info.records.has(Field::Velocity) && !info.records.has(Field::Displacement);
    if !output.planes.is_empty() && (info.moves || !has_flow) {
        let place = problem.place.key("output").key("planes");
        return Err(place.error("needs a flow on nodes that stay where they are", "use `lines`"));
    }
    for &side in &info.open_faces {
        samplers.push(Sampler::plane(side.name(), side.axis(), domain.face_at(side), mesh, domain));
    }
    for plane in &output.planes {
        let axis = plane.layer.axis;
        let middle = (f64::from(plane.layer.index) + 0.5) * domain.cell;
        samplers.push(Sampler::plane(plane.name.clone(), axis, domain.min[axis] + middle, mesh, domain));
    }
    Ok(samplers)
}

impl Sampler {
    /// The midpoint rule on the line across the domain at `coordinate` along `axis`.
    fn plane(name: String, axis: usize, coordinate: f64, mesh: &dyn Mesh, domain: &Domain) -> Self {
        let across = 1 - axis;
        let count = (POINTS_PER_CELL * domain.cells[across]).max(MIN_POINTS);
        let step = domain.size()[across] / f64::from(count);
        // In 1D, flow rates are per unit area.
        let length = if domain.dimensions == 1 { 1.0 / f64::from(count) } else { step };
        let along = |n: u32| DVec2::AXES[across] * (domain.min[across] + (f64::from(n) + 0.5) * step);
        let points: Vec<DVec2> = (0..count).map(|n| DVec2::AXES[axis] * coordinate + along(n)).collect();
        let mut weights = BTreeMap::new();
        mesh.visit(&points, &mut |_, stencil| {
            for &(node, weight) in stencil {
                *weights.entry(node).or_insert(0.0) += weight * length;
            }
        });
        Self { name, axis: Some(axis), stencil: weights.into_iter().collect() }
    }

    /// `sum` is the weighted sum of the stencil's records.
    pub fn write_series(&self, info: &SolverInfo, sum: &[f32], series: &mut Series) {
        let record = SampledRecord { records: &info.records, words: sum };
        match self.axis {
            Some(axis) => self.write_plane(axis, &record, series),
            None => self.write_probe(info.gamma, &record, series),
        }
    }

    fn write_plane(&self, axis: usize, record: &SampledRecord, series: &mut Series) {
        if record.records.has(Field::Pressure) {
            let length: f64 = self.stencil.iter().map(|(_, weight)| weight).sum();
            let mean = record.component(Field::Pressure, 0) / length.max(1e-30);
            series.put(&[&self.name, "pressure"], record.records.pressure_offset + mean);
        }
        series.put(&[&self.name, "flow_rate"], record.component(Field::Velocity, axis));
    }

    fn write_probe(&self, gamma: Option<f64>, record: &SampledRecord, series: &mut Series) {
        let name = self.name.as_str();
        let records = record.records;
        for &field in records.fields() {
            match field.components() {
                _ if field == Field::Vorticity => series.put(&[name, "vorticity", "z"], record.component(field, 0)),
                3 => series.put_vector(&[name, field.name()], record.vector(field)),
                6 => {
                    for (n, component) in field.component_names().iter().take(4).enumerate() {
                        series.put(&[name, field.name(), component], record.component(field, n));
                    }
                }
                _ => series.put(&[name, field.name()], records.offset(field) + record.component(field, 0)),
            }
        }
        if let Some(gamma) = gamma
            && records.has(Field::Pressure)
            && records.has(Field::Density)
        {
            let speed = record.vector(Field::Velocity).length();
            let pressure = record.component(Field::Pressure, 0);
            let density = record.component(Field::Density, 0).max(1e-30);
            series.put(&[name, "mach"], view::mach(gamma, speed, pressure, density));
        }
    }
}

/// A weighted sum of records. What it lacks reads as zero.
struct SampledRecord<'a> {
    records: &'a Records,
    words: &'a [f32],
}

impl SampledRecord<'_> {
    fn component(&self, field: Field, n: usize) -> f64 {
        let word = self.records.slot(field).and_then(|slot| self.words.get(slot + n));
        word.map_or(0.0, |&word| f64::from(word))
    }

    fn vector(&self, field: Field) -> DVec3 {
        DVec3::new(self.component(field, 0), self.component(field, 1), 0.0)
    }
}
