//! The series of a gas: names and units for the sums that the device sends back.

use glam::{DVec3, Vec3};
use serde::Serialize;

use super::device::{GasStatus, PondSetup};
use super::discretization::Discretization;
use crate::case::{Field, Layer, Side};
use crate::diagnostics::series::{Axes, UnitLoad};
use crate::diagnostics::{MeasurementKey, Measurements, Probes, Sample, Series};
use crate::error::Result;
use crate::gpu::{Reduction, SumLayout, SumPlaces, Summand, sums_struct};
use crate::grid::Region;
use crate::schedule::clock::Clock;

pub const INTEGRALS: MeasurementKey = MeasurementKey::new("integrals over the gas");
/// [`GasSectionSums`], with the number of the section.
pub const SECTIONS: MeasurementKey = MeasurementKey::new("sections");
/// [`GasLoadSums`], with a group for each body.
pub const LOADS: MeasurementKey = MeasurementKey::new("loads");
pub const STATUS: MeasurementKey = MeasurementKey::new("status");
pub const CLOCK: MeasurementKey = MeasurementKey::new("clock");

sums_struct! {
    /// Sums over the cells of the gas. The momentum, the mass and the energy are less their means at the start.
    GasSums {
        momentum: DVec3,
        mass: f64,
        velocity: DVec3,
        kinetic_energy: f64,
        energy: f64,
        enstrophy: f64,
        passes: f64,
        squared_temperature: f64,
    }
}

sums_struct! {
    GasErrorSums {
        squared_error: f64,
        squared_exact: f64,
        error: f64,
        exact: f64,
    }
}

sums_struct! {
    GasSectionSums {
        area: f64,
        pressure: f64,
        volume_flow: f64,
        mass_flow: f64,
    }
}

sums_struct! {
    GasLoadSums {
        force: DVec3,
        torque: DVec3,
    }
}

sums_struct! {
    ProbedGas {
        velocity: DVec3,
        density: f64,
        pressure: f64,
        temperature: f64,
    }
}

/// The places of the sums under [`INTEGRALS`].
#[derive(Serialize)]
pub struct IntegralPlaces {
    gas: SumPlaces<GasSums>,
    /// One for each field that has an exact solution.
    errors: SumPlaces<GasErrorSums>,
    pub count: usize,
}

/// A layer of cells that the flow is measured through: an open face of the domain, or a plane.
pub struct Section {
    name: String,
    pub layer: Layer,
    pub face: Option<Side>,
}

pub struct GasDiagnostics {
    setup: PondSetup,
    axes: Axes,
    fluid_cells: f64,
    pub places: IntegralPlaces,
    pub probes: Probes,
    pub sections: Vec<Section>,
}

impl GasDiagnostics {
    pub fn new(gas: &Discretization) -> Result<Self> {
        let domain = gas.domain();
        let output = &gas.problem.output;
        for probe in &output.probes {
            if gas.grid.stencil(probe.point)?.1.is_none() {
                let remedy = "move it into the fluid, or onto the surface";
                return Err(probe.place.error("lies inside a body, as the grid sees it", remedy));
            }
        }
        let mut sections = Vec::new();
        for (side, _) in gas.pond.faces().filter(|(_, face)| face.is_open()) {
            let layer = Layer { axis: side.axis(), index: side.layer(domain.cells) };
            sections.push(Section { name: side.name(), layer, face: Some(side) });
        }
        for plane in &output.planes {
            sections.push(Section { name: plane.name.clone(), layer: plane.layer, face: None });
        }
        let mut sums = SumLayout::default();
        let places =
            IntegralPlaces { gas: sums.add(1), errors: sums.add(gas.problem.exact.0.len()), count: sums.count };
        Ok(Self {
            setup: PondSetup::new(gas),
            axes: Axes { dimensions: domain.dimensions, forces: gas.force_axes },
            fluid_cells: gas.grid.fluid_volume(),
            places,
            probes: Probes::new(&output.probes, &gas.grid, ProbedGas::COUNT)?,
            sections,
        })
    }

    /// The size of the one buffer in which all slabs leave their integrals.
    pub fn partial_sum_bytes(&self, gas: &Discretization) -> u64 {
        Reduction::partial_bytes(self.places.count, gas.domain().count())
    }

    pub fn names(&self, gas: &Discretization) -> Result<Vec<String>> {
        Series::names(&gas.pond.place, self.axes, |series| self.put_all(gas, &Measurements::default(), series))
    }

    pub fn sample(&self, gas: &Discretization, measurements: &Measurements) -> Sample {
        Series::sample(self.axes, |series| {
            self.put_all(gas, measurements, series);
            check_soundness(gas, measurements, series);
            if gas.numerics.courant.is_some() {
                series.sample.timing = Some(measurements.value::<Clock>(CLOCK, 0).timing(gas.numerics.time_step));
            }
        })
    }

    fn put_all(&self, gas: &Discretization, measurements: &Measurements, series: &mut Series) {
        self.put_means(gas, measurements, series);
        let numerics = &gas.numerics;
        let domain = gas.domain();
        let area = domain.cell_volume() / domain.cell;
        for (number, Section { name, .. }) in self.sections.iter().enumerate() {
            let sums: GasSectionSums = measurements.sums(SECTIONS.nth(number));
            series.put(&[name, "pressure"], sums.pressure / sums.area.max(1e-30) * numerics.pressure());
            series.put(&[name, "flow_rate"], sums.volume_flow * area * numerics.speed);
            series.put(&[name, "mass_flow"], sums.mass_flow * area * numerics.speed * numerics.density);
        }
        for (number, body) in gas.bodies.iter().enumerate() {
            let sums: GasLoadSums = measurements.total(LOADS, number).read();
            let force = sums.force * area * numerics.pressure();
            let torque = sums.torque * domain.cell * area * numerics.pressure();
            let unit = UnitLoad::new(gas.dynamic_pressure(), gas.reference_area(body), gas.length, domain.dimensions);
            series.put_load(&body.name, [force, torque], unit);
            series.put_vector(&[&body.name, "position"], body.pivot);
            series.put_vector(&[&body.name, "velocity"], DVec3::ZERO);
        }
        self.put_probes(gas, measurements, series);
    }

    fn put_means(&self, gas: &Discretization, measurements: &Measurements, series: &mut Series) {
        let Discretization { pond, numerics, problem, .. } = gas;
        let mut total = measurements.total(INTEGRALS, 0);
        for sum in &mut total.sums {
            *sum /= self.fluid_cells;
        }
        let means = self.places.gas.read(&total, 0);
        let initial_energy = f64::from(self.setup.energy);
        let mass = numerics.density * gas.domain().cell_volume() * self.fluid_cells;
        let momentum = means.momentum + Vec3::from_array(self.setup.momentum).as_dvec3();
        let energy = (initial_energy + means.energy).max(0.0) * mass * numerics.speed.powi(2);
        series.put(&["mass"], (1.0 + means.mass).max(0.0) * mass);
        series.put_vector(&["momentum"], momentum * mass * numerics.speed);
        series.put(&["energy"], energy);
        series.put(&["kinetic_energy"], means.kinetic_energy * numerics.speed.powi(2));
        series.put(&["max_speed"], f64::from(total.peak).sqrt() * numerics.speed);
        series.put_vector(&["bulk_velocity"], means.velocity * numerics.speed);
        if problem.output.enstrophy {
            series.put(&["enstrophy"], means.enstrophy / numerics.time_step.powi(2));
        }

        let status: GasStatus = measurements.value(STATUS, 0);
        if pond.scheme.iteration().is_some() {
            series.put(&["iterations"], means.passes);
            series.put(&["most_iterations"], status.most_passes.into());
            series.put(&["unconverged"], status.incidents.into());
        } else if pond.scheme.has_fluxes() {
            series.put(&["fallbacks"], status.incidents.into());
        }

        for (number, (field, _)) in problem.exact.0.iter().enumerate() {
            let sums = self.places.errors.read(&total, number);
            // Where the exact field is zero, there is nothing to be relative to.
            let unit = if *field == Field::Velocity { numerics.speed } else { 1.0 };
            let relative = |error: f64, exact: f64| if exact > 0.0 { error / exact } else { error * unit };
            series.put(&["error", field.name()], relative(sums.squared_error.sqrt(), sums.squared_exact.sqrt()));
            series.put(&["l1_error", field.name()], relative(sums.error, sums.exact));
        }

        // A gas that comes to rest settles too. The mass and the square of the temperature see a front of entropy.
        series.must_settle(means.kinetic_energy + 1e-6 * initial_energy);
        series.must_settle(energy);
        series.must_settle(1.0 + means.mass);
        series.must_settle(means.squared_temperature);
    }

    fn put_probes(&self, gas: &Discretization, measurements: &Measurements, series: &mut Series) {
        let Discretization { pond, numerics, problem, .. } = gas;
        for (probe, values) in problem.output.probes.iter().zip(self.probes.read(measurements)) {
            let name = probe.name.as_str();
            let probed = ProbedGas::read(&mut values.into_iter());
            let sound = (pond.gamma * probed.temperature.abs()).sqrt();
            series.put_vector(&[name, "velocity"], probed.velocity * numerics.speed);
            series.put(&[name, "pressure"], probed.pressure * numerics.pressure());
            series.put(&[name, "density"], probed.density * numerics.density);
            series.put(&[name, "temperature"], probed.temperature * numerics.temperature(pond));
            series.put(&[name, "mach"], probed.velocity.length() / sound);
        }
    }
}

/// Reports where and how the gas has broken down, if it has.
fn check_soundness(gas: &Discretization, measurements: &Measurements, series: &mut Series) {
    let domain = gas.domain();
    let center_of = |number: u32| domain.center(Region::whole(domain.cells).nth_cell(number.into()));
    let status: GasStatus = measurements.value(STATUS, 0);
    let failure = if status.first_failure > 0 { status.first_failure } else { status.failure };
    if let Some(code) = failure.checked_sub(1) {
        let quantity = if code % 2 == 0 { "density" } else { "temperature" };
        series.break_down(center_of(code / 2), &format!("the {quantity} is no longer positive"));
    }
    let total = measurements.total(INTEGRALS, 0);
    if !total.peak.is_finite() {
        series.break_down(domain.center(total.peak_at), "the solution is no longer a number");
    }
    if let Some(cell) = status.beyond_ghosts.checked_sub(1) {
        series
            .break_down(center_of(cell), "particles cross more cells in a step than the slabs of the grid overlap by");
    }
    if measurements.value::<Clock>(CLOCK, 0).has_collapsed() {
        series.break_down(domain.center(total.peak_at), "the time step has shrunk to nothing");
    }
}
