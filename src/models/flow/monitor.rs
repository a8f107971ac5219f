//! The series of a flow: sums on the device, then names and units on the host.

use glam::{DVec3, DVec4, Vec4};

use super::numerics::SOUND;
use super::plan::{FlowPlan, PlacedProbe};
use super::shaders::Stage;
use super::state::{ByParity, State};
use crate::case::{Domain, Side};
use crate::error::Result;
use crate::gpu::{Buffer, Readings, Recording, Reduction, Total, WORKGROUP};
use crate::models::Sample;
use crate::words::AXES;

/// The cells that one workgroup of `survey.wgsl` sums.
pub const SURVEY_RUN: u64 = 4096;
pub const SURVEY_SUMS: usize = 16;
pub const LOAD_SUMS: usize = 8;
/// A lattice density this far from 1 counts as divergence.
pub const WILDEST_DENSITY: f64 = 0.6;

/// What the device sends back for one sample, in lattice units.
struct Raw<'a> {
    survey: &'a Total,
    loads: &'a [Total],
    probed: &'a [[f32; 4]],
}

struct BodyGauge {
    name: String,
    pivot: DVec3,
    /// The force that makes a coefficient 1.
    unit_force: f64,
}

/// Turns sums into series.
pub struct Gauges {
    domain: Domain,
    density: f64,
    datum: f64,
    speed_scale: f64,
    pressure_scale: f64,
    fluid_cells: f64,
    force_axes: [DVec3; 3],
    bodies: Vec<BodyGauge>,
    probes: Vec<PlacedProbe>,
    open_faces: Vec<Side>,
    /// The fields with an exact solution, each with the place of its two sums.
    errors: Vec<(&'static str, usize)>,
}

impl Gauges {
    pub fn new(plan: &FlowPlan) -> Self {
        let dynamic_pressure = plan.flow.density * plan.numerics.speed.powi(2) / 2.0;
        let gauge = |body: &crate::geometry::PlacedBody| BodyGauge {
            name: body.name.clone(),
            pivot: body.pivot,
            unit_force: dynamic_pressure * plan.reference_area(body),
        };
        let errors = [
            plan.exact.velocity.as_ref().map(|_| ("velocity", 12)),
            plan.exact.pressure.as_ref().map(|_| ("pressure", 14)),
        ];
        Self {
            domain: plan.domain,
            density: plan.flow.density,
            datum: plan.datum,
            speed_scale: plan.numerics.speed_scale,
            pressure_scale: plan.numerics.pressure_scale,
            fluid_cells: plan.fluid_cells as f64,
            force_axes: plan.force_axes,
            bodies: plan.geometry.bodies.iter().map(gauge).collect(),
            probes: plan.probes.clone(),
            open_faces: plan.flow.faces().filter(|(_, face)| face.is_open()).map(|(side, _)| side).collect(),
            errors: errors.into_iter().flatten().collect(),
        }
    }

    fn probed_cells(&self) -> usize {
        self.probes.iter().map(|probe| probe.stencil.len()).sum()
    }

    pub fn names(&self) -> Vec<String> {
        let blank = Total { sums: vec![0.0; SURVEY_SUMS], ..Total::default() };
        let raw = Raw {
            survey: &blank,
            loads: &vec![blank.clone(); self.bodies.len()],
            probed: &vec![[0.0; 4]; self.probed_cells()],
        };
        let mut names = Vec::new();
        self.read(&raw, &mut |name, _| names.push(name.join(".")));
        names
    }

    /// Calls `put` with the parts of the name and the value of each series. Returns the settling magnitudes.
    fn read(&self, raw: &Raw, put: &mut dyn FnMut(&[&str], f64)) -> Vec<f64> {
        let (dimensions, sums) = (self.domain.dimensions, &raw.survey.sums);
        let face_area = self.domain.cell_volume() / self.domain.cell;
        let energy = sums[1] / self.fluid_cells / self.speed_scale.powi(2);
        let mut settling = vec![(energy, 0.0)];
        put(&["mass"], self.density * self.domain.cell_volume() * (self.fluid_cells + sums[0]));
        put(&["kinetic_energy"], energy);
        put(&["max_speed"], f64::from(raw.survey.peak).sqrt() / self.speed_scale);
        for (body, load) in self.bodies.iter().zip(raw.loads) {
            let scale = self.density * face_area / self.speed_scale.powi(2);
            let (force, torque) =
                (DVec3::from_slice(&load.sums) * scale, DVec3::from_slice(&load.sums[4..]) * scale * self.domain.cell);
            (0..dimensions).for_each(|axis| put(&[&body.name, "force", AXES[axis]], force[axis]));
            (if dimensions == 2 { 2 } else { 0 }..3)
                .for_each(|axis| put(&[&body.name, "torque", AXES[axis]], torque[axis]));
            for (name, axis) in ["cd", "cl", "cs"].into_iter().zip(self.force_axes).take(dimensions) {
                put(&[&body.name, name], force.dot(axis) / body.unit_force);
            }
            (0..dimensions).for_each(|axis| put(&[&body.name, "position", AXES[axis]], body.pivot[axis]));
            (0..dimensions).for_each(|axis| put(&[&body.name, "velocity", AXES[axis]], 0.0));
            settling.push((force.length(), 0.01 * body.unit_force));
        }
        let mut probed = raw.probed.iter().map(|&value| Vec4::from_array(value).as_dvec4());
        for probe in &self.probes {
            let value: DVec4 = probe.stencil.iter().zip(&mut probed).map(|((_, weight), value)| value * *weight).sum();
            (0..dimensions)
                .for_each(|axis| put(&[&probe.name, "velocity", AXES[axis]], value[axis] / self.speed_scale));
            put(&[&probe.name, "pressure"], self.datum + value.w / self.pressure_scale);
            put(&[&probe.name, "density"], self.density * (1.0 + value.w));
        }
        for side in &self.open_faces {
            let momentum = sums[if side.is_high() { 8 } else { 4 } + side.axis()];
            put(&[&side.name(), "flow_rate"], momentum * face_area / self.speed_scale);
        }
        for &(field, at) in &self.errors {
            // Where the exact field is zero, there is nothing to be relative to.
            let unit = if field == "velocity" { self.speed_scale } else { self.pressure_scale };
            let norm = if sums[at + 1] > 0.0 { sums[at + 1] } else { self.fluid_cells * unit * unit };
            put(&["error", field], (sums[at] / norm).sqrt());
        }
        // The floor keeps rounding in a force that is zero by symmetry from counting as change.
        settling.into_iter().map(|(value, floor)| value + floor).collect()
    }
}

pub struct Monitor {
    gauges: Gauges,
    /// Everything that runs before the reductions.
    gather: ByParity,
    survey: Reduction,
    loads: Option<Reduction>,
    probed: Option<Buffer>,
}

impl Monitor {
    /// `loads` are the dispatches that sum the forces on bodies, and the reduction that they feed.
    pub fn new(plan: &FlowPlan, state: &State, loads: Option<(ByParity, Reduction)>) -> Result<Self> {
        let (gauges, gpu) = (Gauges::new(plan), &state.gpu);
        let runs = |slab: &crate::grid::Slab| slab.layers().len() as u64 * slab.layer_cells().div_ceil(SURVEY_RUN);
        let survey = Reduction::new(gpu, SURVEY_SUMS, &[state.layout.slabs.iter().map(runs).sum::<u64>() as u32])?;
        let mut gather = state.on_every_slab(Stage::Survey, &[("partials", &survey.partials)], |slab| {
            runs(slab) * u64::from(WORKGROUP)
        })?;
        let loads = loads.map(|(sums, reduction)| {
            gather.extend(sums);
            reduction
        });
        let cells: Vec<[u32; 4]> =
            plan.probes.iter().flat_map(|probe| &probe.stencil).map(|(cell, _)| cell.extend(0).to_array()).collect();
        let probed = (!cells.is_empty()).then(|| gpu.buffer("probe values", 16 * cells.len() as u64)).transpose()?;
        if let Some(values) = &probed {
            let buffers = [("probed_cells", &gpu.buffer_of("probe cells", &cells)?), ("probed_values", values)];
            gather.extend(state.on_every_slab(Stage::Probes, &buffers, |_| cells.len() as u64)?);
        }
        Ok(Self { gauges, gather, survey, loads, probed })
    }

    pub fn record(&self, steps: u64, recording: &mut Recording) {
        recording.run(self.gather.after(steps));
        self.survey.record(recording);
        self.loads.iter().for_each(|loads| loads.record(recording));
        self.probed.iter().for_each(|values| recording.read(values, values.bytes()));
    }

    pub fn take(&self, readings: &mut Readings) -> Sample {
        let survey = &self.survey.take(readings)[0];
        let loads = self.loads.as_ref().map_or(Vec::new(), |loads| loads.take(readings));
        let raw = Raw { survey, loads: &loads, probed: readings.take(self.gauges.probed_cells()) };
        let mut values = Vec::new();
        let settling = self.gauges.read(&raw, &mut |_, value| values.push(value));
        let how = match f64::from(survey.peak) {
            peak if peak < SOUND * SOUND => None,
            peak if peak < 1.0 => Some("the fluid reached the lattice's speed of sound"),
            peak if peak.is_finite() => Some("the density or the speed ran away"),
            _ => Some("the solution is no longer a number"),
        };
        Sample { values, settling, breakdown: how.map(|how| (self.gauges.domain.center(survey.peak_at), how)) }
    }
}
