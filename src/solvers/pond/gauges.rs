//! The series of a gas: names and units for the sums that the device sends back.

use glam::{DVec3, UVec3, Vec3};

use super::plan::Scene;
use super::state::{Journal, PondSetup};
use crate::case::{Field, Layer, Probe, Side};
use crate::diagnostics::series::{Axes, Put, UnitLoad};
use crate::error::Result;
use crate::gpu::Total;

pub const LAYER_SUMS: usize = 4;
pub const LOAD_SUMS: usize = 8;
/// The sums of `shaders/solvers/pond/survey.wgsl` that come before the errors.
const FIXED_SUMS: usize = 12;

pub fn survey_sums(scene: &Scene) -> usize {
    FIXED_SUMS + 4 * scene.problem.exact.0.len()
}

/// One sample in the units of the device.
pub struct Raw {
    pub survey: Total,
    pub journal: Journal,
    pub layers: Vec<Total>,
    pub loads: Vec<Total>,
    pub probed: Vec<[f32; 8]>,
}

pub struct Gauges {
    setup: PondSetup,
    axes: Axes,
    fluid_cells: f64,
    /// The cells and weights of each probe.
    pub stencils: Vec<Vec<(UVec3, f64)>>,
    /// The open faces, each with its side, and then the planes.
    pub layers: Vec<(String, Layer, Option<Side>)>,
}

impl Gauges {
    pub fn new(scene: &Scene) -> Result<Self> {
        let domain = scene.domain();
        let output = &scene.problem.output;
        let stencil = |Probe { point, place, .. }: &Probe| {
            let buried = || {
                place.error("lies inside a body, as the grid sees it", "move it into the fluid, or onto the surface")
            };
            scene.grid.stencil(*point)?.1.ok_or_else(buried)
        };
        let open = scene.pond.faces().filter(|(_, face)| face.is_open());
        let faces = open
            .map(|(side, _)| (side.name(), Layer { axis: side.axis(), index: side.layer(domain.cells) }, Some(side)));
        Ok(Self {
            setup: PondSetup::new(scene),
            axes: Axes { dimensions: domain.dimensions, forces: scene.force_axes },
            fluid_cells: scene.grid.fluid_volume(),
            stencils: output.probes.iter().map(stencil).collect::<Result<_>>()?,
            layers: faces.chain(output.planes.iter().map(|plane| (plane.name.clone(), plane.layer, None))).collect(),
        })
    }

    /// A sample of zeros.
    pub fn blank(&self, scene: &Scene) -> Raw {
        let blank = |sums: usize| Total { sums: vec![0.0; sums], ..Total::default() };
        Raw {
            survey: blank(survey_sums(scene)),
            journal: Journal::default(),
            layers: vec![blank(LAYER_SUMS); self.layers.len()],
            loads: vec![blank(LOAD_SUMS); scene.bodies.len()],
            probed: Vec::new(),
        }
    }

    /// Calls `put` for each series. Returns the magnitudes that settle in a steady state.
    pub fn read(&self, scene: &Scene, raw: &Raw, put: Put) -> Vec<f64> {
        let mut settling = self.read_gas(scene, raw, put);
        let numerics = &scene.numerics;
        let domain = scene.domain();
        let area = domain.cell_volume() / domain.cell;
        for ((name, ..), Total { sums, .. }) in self.layers.iter().zip(&raw.layers) {
            put(&[name, "pressure"], sums[1] / sums[0].max(1e-30) * numerics.pressure());
            put(&[name, "flow_rate"], sums[2] * area * numerics.speed);
            put(&[name, "mass_flow"], sums[3] * area * numerics.speed * numerics.density);
        }
        for (body, Total { sums, .. }) in scene.bodies.iter().zip(&raw.loads) {
            let load = [DVec3::from_slice(sums), DVec3::from_slice(&sums[4..]) * domain.cell];
            let unit =
                UnitLoad::new(scene.dynamic_pressure(), scene.reference_area(body), scene.length, domain.dimensions);
            settling.push(self.axes.put_load(
                &body.name,
                load.map(|load| load * area * numerics.pressure()),
                unit,
                put,
            ));
            self.axes.put_vector(&[&body.name, "position"], body.pivot, put);
            self.axes.put_vector(&[&body.name, "velocity"], DVec3::ZERO, put);
        }
        self.read_probes(scene, raw, put);
        settling
    }

    fn read_gas(&self, scene: &Scene, raw: &Raw, put: Put) -> Vec<f64> {
        let Scene { pond, numerics, .. } = scene;
        let setup = &self.setup;
        let means: Vec<f64> = raw.survey.sums.iter().map(|sum| sum / self.fluid_cells).collect();
        let mass = numerics.density * scene.domain().cell_volume() * self.fluid_cells;
        let momentum = DVec3::from_slice(&means) + Vec3::from_array(setup.momentum).as_dvec3();
        let energy = (f64::from(setup.energy) + means[8]).max(0.0) * mass * numerics.speed.powi(2);
        put(&["mass"], (1.0 + means[3]).max(0.0) * mass);
        self.axes.put_vector(&["momentum"], momentum * mass * numerics.speed, put);
        put(&["energy"], energy);
        put(&["kinetic_energy"], means[7] * numerics.speed.powi(2));
        put(&["max_speed"], f64::from(raw.survey.peak).sqrt() * numerics.speed);
        self.axes.put_vector(&["bulk_velocity"], DVec3::from_slice(&means[4..]) * numerics.speed, put);
        if scene.problem.output.enstrophy {
            put(&["enstrophy"], means[9] / numerics.time_step.powi(2));
        }
        if pond.scheme.iteration().is_some() {
            put(&["iterations"], means[10]);
            put(&["most_iterations"], raw.journal.most_passes.into());
            put(&["unconverged"], raw.journal.incidents.into());
        } else if pond.scheme.has_fluxes() {
            put(&["fallbacks"], raw.journal.incidents.into());
        }
        for ((field, _), sums) in scene.problem.exact.0.iter().zip(means[FIXED_SUMS..].chunks(4)) {
            // Where the exact field is zero, there is nothing to be relative to.
            let unit = if *field == Field::Velocity { numerics.speed } else { 1.0 };
            let relative = |error: f64, exact: f64| if exact > 0.0 { error / exact } else { error * unit };
            put(&["error", field.name()], relative(sums[0].sqrt(), sums[1].sqrt()));
            put(&["l1_error", field.name()], relative(sums[2], sums[3]));
        }
        // A gas that comes to rest settles too. The mass and the square of the temperature see a front of entropy.
        vec![means[7] + 1e-6 * f64::from(setup.energy), energy, 1.0 + means[3], means[11]]
    }

    fn read_probes(&self, scene: &Scene, raw: &Raw, put: Put) {
        let Scene { pond, numerics, .. } = scene;
        let mut probed = raw.probed.iter();
        for (Probe { name, .. }, stencil) in scene.problem.output.probes.iter().zip(&self.stencils) {
            let mut sums = [0.0; 8];
            for ((_, weight), values) in stencil.iter().zip(&mut probed) {
                sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += weight * f64::from(value));
            }
            let velocity = DVec3::from_slice(&sums);
            self.axes.put_vector(&[name, "velocity"], velocity * numerics.speed, put);
            put(&[name, "pressure"], sums[5] * numerics.pressure());
            put(&[name, "density"], sums[4] * numerics.density);
            put(&[name, "temperature"], sums[6] * numerics.temperature(pond));
            put(&[name, "mach"], velocity.length() / (pond.gamma * sums[6].abs()).sqrt());
        }
    }
}
