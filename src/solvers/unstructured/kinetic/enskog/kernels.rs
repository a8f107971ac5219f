//! The time step of `Enskog`, and its series: collisional transfer and the structure of a shock.

use serde::Serialize;

use super::has_shock;
use crate::case::Enskog;
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::field::{FieldSpec, Precision};
use crate::gpu::wgsl::{array, vec2f, vec4f, vec4u};
use crate::gpu::{ByParity, Pass, shader_struct};
use crate::solvers::unstructured::kinetic::{DgDiscretization, KineticContext};
use crate::solvers::unstructured::{Discretization, KernelSchedule, ScheduleBuilder, section};

/// The samples are split into this many batches, each with its own sums, so that no two threads add to one number.
pub const BATCHES: usize = 32;
/// The state has a column for each cell, and then one for the gas beyond either face.
const GHOST_COLUMNS: usize = 2;
const TRANSFER_ROWS: TransferRows = TransferRows { momentum: 0, energy: 1, collisions: 2, count: 3 };

const MOMENTS: MeasurementKey = MeasurementKey::new("moments");
const TRANSFERS: MeasurementKey = MeasurementKey::new("transfers");

/// The rows of `transfers`, each of which holds a rate for every cell.
#[derive(Serialize)]
struct TransferRows {
    /// The momentum that collisions bring into the cell.
    momentum: usize,
    /// Twice the energy that they bring.
    energy: usize,
    collisions: usize,
    count: usize,
}

shader_struct! {
    /// The constants of the `Enskog` kernels.
    EnskogSetup {
        /// The density, the velocity and the temperature beyond each face.
        ends: array<vec4f, 2>,
        cells: u32,
        /// The rings along x.
        along: u32,
        /// The count of rings.
        velocities: u32,
        samples: u32,
        /// The lowest velocity along x.
        slowest: f32,
        /// The side of a ring's cross-section.
        side: f32,
        /// The cells that a unit of speed crosses in a step.
        courant: f32,
        time_step: f32,
        /// In cells.
        diameter: f32,
        packing: f32,
        /// Turns a sample's speed of approach into its weight.
        rate: f32,
        seed: u32,
    }
}

shader_struct! {
    /// A sample of the collision integral, which all cells share.
    EnskogCollision {
        /// The rings of the two spheres before the collision, and after it.
        rings: vec4u,
        /// How many cells the second sphere is behind the first.
        offset: i32,
        rate: f32,
        /// What the first sphere gains in its velocity along x, and in the square of its speed.
        gain: vec2f,
    }
}

pub struct EnskogDiscretization {
    pub enskog: Enskog,
    pub dg: DgDiscretization,
    pub setup: EnskogSetup,
}

#[derive(Serialize)]
struct Context {
    #[serde(flatten)]
    kinetic: KineticContext,
    /// The cells, and the ghost columns.
    columns: usize,
    /// The rows of the collision sums: the rings, and then the transfers.
    rows: usize,
    batches: usize,
    transfer_rows: TransferRows,
    limiter: bool,
}

/// The density and the temperature of each cell, scaled to run from 0 upstream to 1 downstream.
struct ShockProfile {
    density: Vec<f64>,
    temperature: Vec<f64>,
}

/// Where a scaled profile first rises through 1/2, in cells from XMin.
fn half_rise(profile: &[f64]) -> Option<f64> {
    let n = profile.windows(2).position(|pair| pair[0] < 0.5 && pair[1] >= 0.5)?;
    Some(n as f64 + 0.5 + (0.5 - profile[n]) / (profile[n + 1] - profile[n]))
}

fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/unstructured/kinetic/enskog/{name}"))
}

impl EnskogDiscretization {
    fn shock_profile(&self, measurements: &Measurements) -> Option<ShockProfile> {
        if !has_shock(&self.enskog) {
            return None;
        }
        let [upstream, downstream] = self.setup.ends;
        let scaled = |k: usize| {
            let cells = measurements.values::<vec4f>(MOMENTS).iter().take(self.setup.cells as usize);
            cells.map(|gas| f64::from((gas[k] - upstream[k]) / (downstream[k] - upstream[k]))).collect()
        };
        Some(ShockProfile { density: scaled(0), temperature: scaled(2) })
    }

    fn write_shock(&self, profile: &ShockProfile, series: &mut Series) {
        let domain = &self.dg.mesh.domain;
        let slopes = profile.density.windows(3).map(|three| (three[2] - three[0]) / 2.0);
        let steepest = slopes.fold(1.0 / f64::from(self.setup.cells), f64::max);
        let position = |profile: &[f64]| domain.min.x + domain.cell * half_rise(profile).unwrap_or(0.0);
        series.put(&["shock", "thickness"], domain.cell / steepest);
        series.put(&["shock", "position"], position(&profile.density));
        series.put(&["shock", "lag"], position(&profile.density) - position(&profile.temperature));
    }
}

impl Discretization for EnskogDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let Self { enskog, dg, setup } = self;
        let cells = setup.cells as usize;
        let columns = cells + GHOST_COLUMNS;
        let velocities = setup.velocities as usize;
        let rows = velocities + TRANSFER_ROWS.count;
        let samples = setup.samples as usize;
        let numbers = |name, components: usize| FieldSpec::new(name, components as u32, Precision::F32);
        let counts = builder.field(numbers("counts", velocities).saved_as(section::POPULATIONS), columns)?;
        let moved = builder.field(numbers("moved", velocities), columns)?;
        let gains = builder.field(numbers("gains", BATCHES * rows), cells)?;
        let gases = builder.zeros::<vec4f>("moments", columns)?;
        let transfers = builder.zeros::<f32>("transfers", TRANSFER_ROWS.count * cells)?;
        let buffers = [
            ("setup", &builder.table("setup", &[*setup])?),
            ("units", &builder.table("units", &[dg.units()])?),
            ("collisions", &builder.zeros::<EnskogCollision>("samples", samples)?),
            ("gases", &gases),
            ("transfers", &transfers),
        ];
        let kinetic = dg.context(&builder.offsets);
        let context =
            Context { kinetic, columns, rows, batches: BATCHES, transfer_rows: TRANSFER_ROWS, limiter: enskog.limiter };
        let kernels = builder.kernels(&context, &[&counts, &moved, &gains], &buffers);
        let mut schedule = KernelSchedule {
            step: ByParity::from_iter([
                kernels.dispatch(&pass("transport"), velocities * columns)?,
                kernels.dispatch(&pass("moments"), columns)?,
                kernels.dispatch(&pass("draw"), samples)?,
                kernels.dispatch(&pass("collide"), BATCHES * cells)?,
                kernels.dispatch(&pass("update"), rows * cells)?,
                kernels.dispatch(&pass("correct"), cells)?,
            ]),
            observe: kernels.dispatch(&pass("observe"), cells)?,
            start: kernels.dispatch(&pass("start"), columns)?,
            ..KernelSchedule::default()
        };
        schedule.monitor.add_buffer(MOMENTS, &gases);
        schedule.monitor.add_buffer(TRANSFERS, &transfers);
        schedule.save_field(&counts, 0);
        schedule.save(section::ENSKOG_TRANSFERS, &transfers);
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        let cells = self.setup.cells as usize;
        let sum = |row: usize| -> f64 {
            let rates = measurements.values::<f32>(TRANSFERS).iter().skip(row * cells).take(cells);
            rates.map(|&rate| f64::from(rate)).sum()
        };
        let free_path = self.enskog.free_path;
        let cell = self.dg.mesh.domain.cell / free_path;
        let pressure = self.dg.reference.pressure();
        let speed = self.dg.speed();
        series.put(&["transfer", "momentum"], sum(TRANSFER_ROWS.momentum) * cell * pressure);
        series.put(&["transfer", "energy"], sum(TRANSFER_ROWS.energy) / 2.0 * cell * pressure * speed);
        series.put(&["collision_rate"], sum(TRANSFER_ROWS.collisions) / cells as f64 * speed / free_path);
        if let Some(profile) = self.shock_profile(measurements) {
            self.write_shock(&profile, series);
        }
    }

    fn warning(&self, measurements: &Measurements) -> Option<String> {
        let profile = self.shock_profile(measurements)?;
        if half_rise(&profile.density).is_some() && half_rise(&profile.temperature).is_some() {
            return None;
        }
        Some(
            "at times the domain holds no shock, and `shock.position` and `shock.lag` mean nothing: make it longer"
                .into(),
        )
    }
}
