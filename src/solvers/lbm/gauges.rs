//! The series of a flow: names and units for the sums that the device sends back.

use glam::{DVec3, DVec4, UVec3};
use serde::Serialize;

use super::immersed::RigidBodyState;
use super::numerics::{Numerics, SOUND};
use super::phases::{PhaseGauges, PhaseTotals};
use super::plan::FlowPlan;
use super::scalars::{ScalarGauges, ScalarTotals};
use super::sector::Passage;
use super::state::Feedback;
use super::symmetry::Symmetry;
use super::wall_loads::WallSums;
use super::{permeability, rheology};
use crate::case::{Domain, Field, Flow, Motion, Probe, Side};
use crate::diagnostics::series::{Axes, Put, UnitLoad};
use crate::error::Result;
use crate::geometry::PlacedBody;
use crate::gpu::Total;
use crate::grid::{Grid, Stencil};
use crate::solvers::CellCounts;

/// Which four of the sums of `shaders/solvers/lbm/survey.wgsl` hold what.
#[derive(Serialize)]
pub struct SurveySlots {
    /// Excess density, energy, dissipation and volume.
    fluid: usize,
    /// The flux through each face.
    low_faces: usize,
    high_faces: usize,
    /// For velocity and then pressure, the squared error and the squared exact value.
    errors: usize,
    velocity: usize,
    /// Four for each of [`open_axes`]. Then three for each plane, packed so that the most planes fit WebGPU's
    /// workgroup memory: its area, and the pressure and flux over that.
    layers: usize,
}

pub const SURVEY: SurveySlots =
    SurveySlots { fluid: 0, low_faces: 1, high_faces: 2, errors: 3, velocity: 4, layers: 5 };

/// A probe as the cells that it is interpolated from.
struct PlacedProbe {
    name: String,
    level: usize,
    stencil: Stencil,
}

struct GaugedBody {
    placed: PlacedBody,
    unit: UnitLoad,
    /// Whether its wall moves, as seen from outside a turning frame.
    does_work: bool,
}

/// One sample in lattice units.
pub struct Raw {
    /// Those of its step.
    pub numerics: Numerics,
    pub survey: Total,
    /// For each body, then each face with a wall function.
    pub loads: Vec<WallSums>,
    /// In the case's units.
    pub immersed: Vec<RigidBodyState>,
    pub enstrophy: Option<f64>,
    pub feedback: Feedback,
    /// See `shaders/solvers/lbm/probes.wgsl`.
    pub probed: Vec<[f32; 4]>,
    pub scalars: Vec<ScalarTotals>,
    pub phase: Option<PhaseTotals>,
    pub viscosities: Option<Total>,
    pub passage: Option<Total>,
}

pub struct Gauges {
    domain: Domain,
    numerics: Numerics,
    density: f64,
    viscosity: f64,
    reference_pressure: f64,
    /// The volume of the fluid, in cells of level 0, unless some cells count only in part.
    fluid_cells: Option<f64>,
    scalars: ScalarGauges,
    phase: Option<PhaseGauges>,
    pub passage: Option<Passage>,
    has_rheology: bool,
    is_paced: bool,
    pub probe_width: usize,
    /// The number of leaves, if it changes.
    cells: Option<u64>,
    enstrophy: bool,
    axes: Axes,
    symmetry: Symmetry,
    bodies: Vec<GaugedBody>,
    immersed: Vec<GaugedBody>,
    modelled_faces: Vec<Side>,
    probes: Vec<PlacedProbe>,
    planes: Vec<String>,
    open_faces: Vec<Side>,
    open_axes: Vec<usize>,
    /// The fields with an exact solution, each with the place of its two sums.
    errors: Vec<(&'static str, usize)>,
    /// The direction of the flow control.
    control: Option<DVec3>,
    /// The steady pressure gradient and body force, per unit mass, if they alone drive the fluid past bodies.
    drive: Option<DVec3>,
    /// The part of the domain's length over which that acts.
    sample_share: f64,
    is_blocked: bool,
    corrects_mass: bool,
}

/// The axes that have an open face. For each, the survey has the area and the pressure of the low face and of the high one.
pub fn open_axes(flow: &Flow) -> Vec<usize> {
    (0..3).filter(|&axis| [false, true].iter().any(|&high| flow.face(Side::new(axis, high)).is_open())).collect()
}

fn first_plane_sum(open_axes: &[usize]) -> usize {
    4 * (SURVEY.layers + open_axes.len())
}

impl Gauges {
    pub fn new(plan: &FlowPlan, grid: &Grid) -> Result<Self> {
        let dynamic_pressure = plan.flow.density * plan.numerics.speed.powi(2) / 2.0;
        let gauged = |body: &PlacedBody, moves: bool| GaugedBody {
            placed: body.clone(),
            unit: UnitLoad::new(
                dynamic_pressure,
                plan.reference_area(body),
                plan.numerics.length,
                plan.domain.dimensions,
            ),
            does_work: moves || plan.flow.frame.is_some(),
        };
        let instances = plan.fleet.iter().flat_map(|fleet| &fleet.instances);
        let moves = |prototype: usize| !matches!(plan.flow.immersed[prototype].motion, Motion::Fixed);
        let errors = [
            plan.exact.of(Field::Velocity).map(|_| ("velocity", 4 * SURVEY.errors)),
            plan.exact.of(Field::Pressure).map(|_| ("pressure", 4 * SURVEY.errors + 2)),
        ];
        // Where an adapted level happens to have no fluid round a probe, it has no value.
        let place = |probe: &Probe| {
            let (level, stencil) = grid.stencil(probe.point)?;
            let stencil = stencil.unwrap_or_else(|| vec![(UVec3::ZERO, f64::NAN)]);
            Ok(PlacedProbe { name: probe.name.clone(), level, stencil })
        };
        Ok(Self {
            domain: plan.domain,
            numerics: plan.numerics,
            density: plan.flow.density,
            viscosity: plan.flow.viscosity,
            reference_pressure: plan.reference_pressure,
            fluid_cells: (!plan.has_shares()).then(|| grid.fluid_volume()),
            scalars: ScalarGauges::new(plan),
            phase: PhaseGauges::new(plan),
            passage: Passage::new(plan),
            has_rheology: plan.flow.rheology.is_some(),
            is_paced: plan.pacing.is_some(),
            probe_width: plan.probe_width(),
            cells: plan.adaptation.as_ref().map(|_| CellCounts::of(grid).cells),
            enstrophy: plan.output.enstrophy,
            axes: Axes { dimensions: plan.domain.dimensions, forces: plan.force_axes },
            symmetry: Symmetry::new(&plan.flow, &plan.domain),
            bodies: plan
                .bodies
                .iter()
                .zip(&plan.surfaces)
                .map(|(body, surface)| gauged(body, surface.is_some()))
                .collect(),
            immersed: instances.map(|instance| gauged(&instance.placed, moves(instance.prototype))).collect(),
            modelled_faces: plan.modelled.faces.clone(),
            probes: plan.output.probes.iter().map(place).collect::<Result<_>>()?,
            planes: plan.output.planes.iter().map(|plane| plane.name.clone()).collect(),
            open_faces: plan.flow.faces().filter(|(_, face)| face.is_open()).map(|(side, _)| side).collect(),
            open_axes: open_axes(&plan.flow),
            errors: errors.into_iter().flatten().collect(),
            control: plan.flow.control.map(|control| control.velocity.normalize()),
            drive: permeability::drive(plan),
            sample_share: plan.sample.map_or(1.0, |sample| sample.share),
            is_blocked: plan.is_blocked,
            corrects_mass: plan.corrects_mass(),
        })
    }

    pub fn survey_sums(plan: &FlowPlan) -> usize {
        first_plane_sum(&open_axes(&plan.flow)) + 3 * plan.output.planes.len()
    }

    /// The cells that the probes read, each with its level.
    pub fn probed_cells(&self) -> Vec<[u32; 4]> {
        let cells =
            self.probes.iter().flat_map(|probe| probe.stencil.iter().map(|(cell, _)| cell.extend(probe.level as u32)));
        cells.map(|cell| cell.to_array()).collect()
    }

    /// A sample of zeros.
    pub fn blank(&self) -> Raw {
        let blank = |sums: usize| Total { sums: vec![0.0; sums], ..Total::default() };
        Raw {
            numerics: self.numerics,
            survey: blank(first_plane_sum(&self.open_axes) + 3 * self.planes.len()),
            loads: vec![WallSums::default(); self.bodies.len() + self.modelled_faces.len()],
            immersed: vec![RigidBodyState::default(); self.immersed.len()],
            enstrophy: self.enstrophy.then_some(0.0),
            feedback: Feedback::default(),
            probed: Vec::new(),
            scalars: self.scalars.blank(),
            phase: self.phase.as_ref().map(|_| PhaseTotals::blank()),
            viscosities: self.has_rheology.then(|| blank(rheology::SUMS)),
            passage: self.passage.as_ref().map(|passage| blank(passage.sums())),
        }
    }

    /// Calls `put` for each series. Returns the magnitudes that settle in a steady state.
    pub fn read(&self, raw: &Raw, put: Put) -> Vec<f64> {
        let volume = self.fluid_cells.unwrap_or(raw.survey.sums[4 * SURVEY.fluid + 3]);
        let [energy, dissipation] = self.read_fluid(raw, volume, put);
        let mut forces = self.read_walls(raw, put);
        forces.extend(self.read_immersed(raw, put));
        self.read_sensors(raw, put);
        forces.extend(self.scalars.read(&raw.scalars, &raw.numerics, [volume, dissipation], put));
        for (gauges, totals) in self.phase.iter().zip(&raw.phase) {
            forces.extend(gauges.read(totals, (&raw.numerics, &self.axes), volume, put));
        }
        raw.viscosities.iter().for_each(|total| rheology::put_series(total, volume, put));
        if self.is_paced {
            put(&["time_step"], raw.numerics.time_step);
        }
        // An adaptive step is chosen as the Mach number of the reference speed (Conrad 2015), and reports that.
        let lattice_speed = if self.is_paced {
            raw.numerics.speed * raw.numerics.speed_scale
        } else {
            f64::from(raw.survey.peak).sqrt()
        };
        put(&["lattice_mach"], lattice_speed / SOUND);
        if self.corrects_mass {
            put(&["mass_added"], self.density * self.domain.cell_volume() * f64::from(raw.feedback.added_mass));
        }
        self.passage.iter().zip(&raw.passage).for_each(|(passage, total)| passage.read(total, &raw.numerics, put));
        self.cells.into_iter().for_each(|cells| put(&["cells"], cells as f64));
        [energy].into_iter().chain(forces).collect()
    }

    fn face_area(&self) -> f64 {
        self.domain.cell_volume() / self.domain.cell
    }

    /// Returns the kinetic energy and its dissipation.
    fn read_fluid(&self, raw: &Raw, volume: f64, put: Put) -> [f64; 2] {
        let sums = &raw.survey.sums;
        let Numerics { speed_scale, pressure_scale, time_step, .. } = raw.numerics;
        let energy = sums[4 * SURVEY.fluid + 1] / volume / speed_scale.powi(2);
        let velocity = DVec3::from_slice(&sums[4 * SURVEY.velocity..]) / volume / speed_scale;
        put(&["mass"], self.density * self.domain.cell_volume() * (volume + sums[4 * SURVEY.fluid]));
        put(&["kinetic_energy"], energy);
        put(&["max_speed"], f64::from(raw.survey.peak).sqrt() / speed_scale);
        let dissipation = sums[4 * SURVEY.fluid + 2] / volume / speed_scale.powi(2) / time_step;
        put(&["dissipation"], dissipation);
        raw.enstrophy.into_iter().for_each(|sum| put(&["enstrophy"], sum / volume / time_step.powi(2)));
        self.axes.put_vector(&["bulk_velocity"], velocity, put);
        let push = f64::from(raw.feedback.push) / speed_scale / time_step;
        if self.control.is_some() {
            put(&["flow_control", "speed"], f64::from(raw.feedback.speed) / speed_scale);
            put(&["flow_control", "acceleration"], push);
        }
        if let Some(drive) = self.drive.map(|drive| drive + push * self.control.unwrap_or_default()) {
            let superficial =
                if self.is_blocked { DVec3::ZERO } else { velocity * volume / self.domain.count() as f64 };
            let gradient = drive / self.sample_share;
            put(
                &["permeability"],
                self.viscosity * superficial.dot(gradient) / gradient.length_squared().max(f64::MIN_POSITIVE),
            );
        }
        for side in &self.open_faces {
            let before = SURVEY.layers + self.open_axes.partition_point(|&axis| axis < side.axis());
            let own = &sums[4 * before + 2 * usize::from(side.is_high())..];
            put(&[&side.name(), "pressure"], self.reference_pressure + own[1] / own[0].max(1e-30) / pressure_scale);
            put(
                &[&side.name(), "flow_rate"],
                sums[4 * if side.is_high() { SURVEY.high_faces } else { SURVEY.low_faces } + side.axis()]
                    * self.face_area()
                    / speed_scale,
            );
        }
        for &(field, at) in &self.errors {
            // Where the exact field is zero, there is nothing to be relative to.
            let unit = if field == "velocity" { speed_scale } else { pressure_scale };
            put(
                &["error", field],
                (sums[at] / if sums[at + 1] > 0.0 { sums[at + 1] } else { volume * unit * unit }).sqrt(),
            );
        }
        [energy, dissipation]
    }

    fn read_walls(&self, raw: &Raw, put: Put) -> Vec<f64> {
        let mut forces = Vec::new();
        let scale = self.density * self.face_area() / raw.numerics.speed_scale.powi(2);
        for (&GaugedBody { placed: ref body, unit, does_work }, load) in self.bodies.iter().zip(&raw.loads) {
            let force = load.force * scale;
            let torque = load.torque * scale * self.domain.cell;
            forces.push(self.axes.put_load(&body.name, self.symmetry.load([force, torque], body.pivot), unit, put));
            if does_work {
                put(&[&body.name, "power"], self.symmetry.copies() * load.power * scale / raw.numerics.speed_scale);
            }
            put(&[&body.name, "y_plus"], load.y_plus(raw.numerics.tau_minus_half));
            self.axes.put_vector(&[&body.name, "position"], body.pivot, put);
            self.axes.put_vector(&[&body.name, "velocity"], DVec3::ZERO, put);
            let pressure_force = self.symmetry.force(load.pressure_force()) * scale;
            self.axes.put_vector(&[&body.name, "pressure_force"], pressure_force, put);
            self.axes.put_vector(&[&body.name, "friction_force"], self.symmetry.force(load.friction) * scale, put);
        }
        for (side, load) in self.modelled_faces.iter().zip(&raw.loads[self.bodies.len()..]) {
            self.axes.put_vector(&[&side.name(), "friction"], load.friction * scale, put);
            put(&[&side.name(), "y_plus"], load.y_plus(raw.numerics.tau_minus_half));
        }
        forces
    }

    fn read_immersed(&self, raw: &Raw, put: Put) -> Vec<f64> {
        let read = |(body, report): (&GaugedBody, &RigidBodyState)| {
            let name = &body.placed.name;
            let force = self.axes.put_load(name, self.symmetry.load(report.load, report.position), body.unit, put);
            if body.does_work {
                let taken = |n: usize| report.load[n].dot(report.motion[n]);
                put(&[name, "power"], -self.symmetry.copies() * (taken(0) + taken(1)));
            }
            put(&[name, "slip"], report.slip / self.numerics.speed);
            self.axes.put_vector(&[name, "position"], report.position, put);
            self.axes.put_vector(&[name, "velocity"], report.motion[0], put);
            self.axes.put_axial(&[name, "angle"], report.angle, put);
            self.axes.put_axial(&[name, "spin"], report.motion[1], put);
            force
        };
        self.immersed.iter().zip(&raw.immersed).map(read).collect()
    }

    fn read_sensors(&self, raw: &Raw, put: Put) {
        let Numerics { speed_scale, pressure_scale, .. } = raw.numerics;
        let mut probed = raw.probed.chunks(self.probe_width);
        for probe in &self.probes {
            let mut all = vec![0.0; 4 * self.probe_width];
            for ((_, weight), values) in probe.stencil.iter().zip(&mut probed) {
                all.iter_mut().zip(values.as_flattened()).for_each(|(sum, &value)| *sum += f64::from(value) * weight);
            }
            let value = DVec4::from_slice(&all);
            self.axes.put_vector(&[&probe.name, "velocity"], value.truncate() / speed_scale, put);
            put(&[&probe.name, "pressure"], self.reference_pressure + value.w / pressure_scale);
            put(&[&probe.name, "density"], self.density * if self.phase.is_some() { all[4] } else { 1.0 + value.w });
            self.phase.iter().for_each(|_| put(&[&probe.name, "fraction"], all[5]));
            self.scalars.put_probe(&probe.name, all[4..].iter().copied(), put);
        }
        for (name, sums) in self.planes.iter().zip(raw.survey.sums[first_plane_sum(&self.open_axes)..].chunks(3)) {
            put(&[name, "pressure"], self.reference_pressure + sums[1] / sums[0].max(1e-30) / pressure_scale);
            put(&[name, "flow_rate"], sums[2] * self.face_area() / speed_scale);
        }
    }
}
