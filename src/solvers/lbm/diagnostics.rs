//! The series of a flow: names and units for the sums that the device sends back.

use std::sync::Arc;

use glam::DVec3;

use super::boundary::loads::WallSums;
use super::extension::{FlowSample, Module, SeriesGroup};
use super::integrals::{ErrorSums, IntegralLayout, SectionSums, VOLUME_INTEGRALS};
use super::plan::FlowPlan;
use super::plan::numerics::{Numerics, SOUND};
use super::plan::settings::ProbedFlow;
use crate::case::Field;
use crate::diagnostics::{MeasurementKey, Measurements, Monitor, Probes, Sample, Series};
use crate::error::Result;
use crate::gpu::{Readings, Total};
use crate::grid::Grid;
use crate::solvers::CellCounts;

/// One sum: half the square of the vorticity.
pub const ENSTROPHY: MeasurementKey = MeasurementKey::new("enstrophy");
pub const FEEDBACK: MeasurementKey = MeasurementKey::new("feedback");

/// The series of a flow on one grid.
pub struct FlowDiagnostics {
    plan: Arc<FlowPlan>,
    modules: Vec<Module>,
    pub integrals: IntegralLayout,
    pub probes: Probes,
    /// The solver adds the sums and the reads to it.
    pub monitor: Monitor,
    /// The slowest speed of sound on the lattice.
    pub sound: f64,
    /// The volume of the fluid, in cells of level 0, unless some cells count only in part.
    fluid_volume: Option<f64>,
    leaves: u64,
}

impl FlowDiagnostics {
    /// Every rank must call it.
    pub fn new(plan: &Arc<FlowPlan>, modules: &[Module], grid: &Grid) -> Result<Self> {
        Ok(Self {
            plan: plan.clone(),
            modules: modules.to_vec(),
            integrals: IntegralLayout::new(plan),
            probes: Probes::new(&plan.output.probes, grid, plan.settings.probed_values.count)?,
            monitor: Monitor::default(),
            sound: SOUND,
            fluid_volume: if plan.has_volume_weights() { None } else { Some(grid.fluid_volume()) },
            leaves: CellCounts::of(grid).cells,
        })
    }

    pub fn names(&self) -> Result<Vec<String>> {
        Series::names(&self.plan.flow.place, self.plan.axes(), |series| self.put_all(&Measurements::default(), series))
    }

    pub fn take(&self, readings: &mut Readings) -> Sample {
        let measurements = self.monitor.take(readings);
        Series::sample(self.plan.axes(), |series| self.put_all(&measurements, series))
    }

    /// The order of the series is that of the columns in the history, which users rely on.
    fn put_all(&self, measurements: &Measurements, series: &mut Series) {
        let plan = &*self.plan;
        let timing = self.modules.iter().find_map(|module| module.physics.timing(measurements));
        series.sample.timing = timing;
        let numerics = timing.map_or(plan.numerics, |timing| plan.numerics.with_step(timing.next));
        let total = measurements.total(VOLUME_INTEGRALS, 0);
        let fluid = self.integrals.fluid.read(&total, 0);
        let volume = self.fluid_volume.unwrap_or(fluid.volume);
        let sample = FlowSample {
            plan,
            numerics,
            measurements,
            feedback: measurements.value(FEEDBACK, 0),
            volume,
            bulk_velocity: fluid.velocity / volume / numerics.speed_scale,
            dissipation: fluid.dissipation / volume / numerics.speed_scale.powi(2) / numerics.time_step,
        };

        self.check_for_divergence(&total, series);
        self.put_bulk(&sample, &total, series);
        self.put_modules(SeriesGroup::Bulk, &sample, series);
        self.put_faces_and_errors(&sample, &total, series);
        put_walls(&sample, series);
        self.put_modules(SeriesGroup::Bodies, &sample, series);
        self.put_probes(&sample, series);
        for (n, plane) in plan.output.planes.iter().enumerate() {
            put_section(&plane.name, self.integrals.planes.read(&total, n), &sample, series);
        }
        self.put_modules(SeriesGroup::Main, &sample, series);
        // A step that varies is chosen as the Mach number of the reference speed (Conrad 2015), and reports that.
        let lattice_speed = if plan.settings.varies_time_step {
            numerics.speed * numerics.speed_scale
        } else {
            f64::from(total.peak).sqrt()
        };
        series.put(&["lattice_mach"], lattice_speed / SOUND);
        self.put_modules(SeriesGroup::Last, &sample, series);
        if plan.adaptation.is_some() {
            series.put(&["cells"], self.leaves as f64);
        }
    }

    fn put_modules(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        for module in &self.modules {
            module.physics.series(group, sample, series);
        }
    }

    fn check_for_divergence(&self, total: &Total, series: &mut Series) {
        let how = match f64::from(total.peak) {
            peak if peak < self.sound * self.sound => return,
            peak if peak < 1.0 => "the fluid reached the lattice's speed of sound",
            peak if peak.is_finite() => "the density or the speed ran away",
            _ => "the solution is no longer a number",
        };
        series.break_down(self.plan.domain.on_finest_level().center(total.peak_at), how);
    }

    fn put_bulk(&self, sample: &FlowSample, total: &Total, series: &mut Series) {
        let FlowSample { plan, volume, .. } = *sample;
        let Numerics { speed_scale, time_step, .. } = sample.numerics;
        let fluid = self.integrals.fluid.read(total, 0);
        let energy = fluid.kinetic_energy / volume / speed_scale.powi(2);
        series.put(&["mass"], plan.flow.density * plan.domain.cell_volume() * (volume + fluid.excess_mass));
        series.put(&["kinetic_energy"], energy);
        series.must_settle(energy);
        series.put(&["max_speed"], f64::from(total.peak).sqrt() / speed_scale);
        series.put(&["dissipation"], sample.dissipation);
        if plan.output.enstrophy {
            series.put(&["enstrophy"], sample.measurements.sums::<f64>(ENSTROPHY) / volume / time_step.powi(2));
        }
        series.put_vector(&["bulk_velocity"], sample.bulk_velocity);
    }

    fn put_faces_and_errors(&self, sample: &FlowSample, total: &Total, series: &mut Series) {
        let open_faces = sample.plan.flow.faces().filter(|(_, face)| face.is_open());
        for (n, (side, _)) in open_faces.enumerate() {
            put_section(&side.name(), self.integrals.faces.read(total, n), sample, series);
        }
        // Where the exact field is zero, there is nothing to be relative to but one of the case's units.
        let relative = |sums: ErrorSums, unit: f64| {
            let norm = if sums.squared_exact > 0.0 { sums.squared_exact } else { sample.volume * unit * unit };
            (sums.squared_error / norm).sqrt()
        };
        if sample.plan.exact.of(Field::Velocity).is_some() {
            series.put(
                &["error", "velocity"],
                relative(self.integrals.velocity_error.read(total, 0), sample.numerics.speed_scale),
            );
        }
        if sample.plan.exact.of(Field::Pressure).is_some() {
            series.put(
                &["error", "pressure"],
                relative(self.integrals.pressure_error.read(total, 0), sample.numerics.pressure_scale),
            );
        }
    }

    fn put_probes(&self, sample: &FlowSample, series: &mut Series) {
        let plan = sample.plan;
        for (probe, sums) in plan.output.probes.iter().zip(self.probes.read(sample.measurements)) {
            let values = Total { sums, ..Total::default() };
            let probed: ProbedFlow = values.read();
            let density = if plan.settings.has_variable_density { probed.density } else { 1.0 + probed.delta_rho };
            series.put_vector(&[&probe.name, "velocity"], probed.velocity / sample.numerics.speed_scale);
            series.put(
                &[&probe.name, "pressure"],
                plan.reference_pressure + probed.delta_rho / sample.numerics.pressure_scale,
            );
            series.put(&[&probe.name, "density"], plan.flow.density * density);
            for module in &self.modules {
                module.physics.probe_series(plan, &probe.name, &values, series);
            }
        }
    }
}

/// The area of the side of a cell of level 0; in 2D, per unit depth.
fn side_area(plan: &FlowPlan) -> f64 {
    plan.domain.cell_volume() / plan.domain.cell
}

fn put_section(name: &str, sums: SectionSums, sample: &FlowSample, series: &mut Series) {
    let FlowSample { plan, numerics, .. } = sample;
    series.put(
        &[name, "pressure"],
        plan.reference_pressure + sums.delta_rho / sums.area.max(1e-30) / numerics.pressure_scale,
    );
    series.put(&[name, "flow_rate"], sums.flux * side_area(plan) / numerics.speed_scale);
}

/// The loads on the fitted bodies, and the friction on the claimed faces.
fn put_walls(sample: &FlowSample, series: &mut Series) {
    let FlowSample { plan, numerics, .. } = sample;
    let symmetry = &plan.symmetry;
    let loads = WallSums::of_all_levels(sample.measurements, plan.bodies.len() + plan.claimed_walls.faces.len());
    let scale = plan.flow.density * side_area(plan) / numerics.speed_scale.powi(2);
    for ((body, velocity), load) in plan.bodies.iter().zip(&plan.surface_velocities).zip(&loads) {
        let name = body.name.as_str();
        let force = load.force * scale;
        let torque = load.torque * scale * plan.domain.cell;
        series.put_load(name, symmetry.load([force, torque], body.pivot), plan.unit_load(body));
        if velocity.is_some() || plan.settings.has_moving_frame {
            series.put(&[name, "power"], symmetry.copies() * load.power * scale / numerics.speed_scale);
        }
        series.put(&[name, "y_plus"], load.y_plus(numerics.tau_minus_half));
        series.put_vector(&[name, "position"], body.pivot);
        series.put_vector(&[name, "velocity"], DVec3::ZERO);
        series.put_vector(&[name, "pressure_force"], symmetry.force(load.pressure_force()) * scale);
        series.put_vector(&[name, "friction_force"], symmetry.force(load.friction) * scale);
    }
    for (side, load) in plan.claimed_walls.faces.iter().zip(&loads[plan.bodies.len()..]) {
        series.put_vector(&[&side.name(), "friction"], load.friction * scale);
        series.put(&[&side.name(), "y_plus"], load.y_plus(numerics.tau_minus_half));
    }
}
