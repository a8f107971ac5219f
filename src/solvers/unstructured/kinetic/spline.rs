//! `SplineMoments`: a BGK gas in 1D, by a moment method. The distribution is a Maxwellian times a sum of splines in the
//! gas's own frame (Koellermeier and Scholz).

use std::ops::{Range, RangeInclusive};

use glam::UVec3;
use serde::Serialize;

use super::basis::{Basis, System};
use super::{DgDiscretization, FIELDS_WITHOUT_STRESS, KineticContext};
use crate::case::{Offsets, Problem, SplineMoments};
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::field::{FieldSpec, Precision};
use crate::gpu::wgsl::atomic;
use crate::gpu::{ByParity, Pass, shader_struct};
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    Discretization, KernelSchedule, NodePlan, ScheduleBuilder, SolverInfo, section, unknowns,
};
use crate::words::number;

/// The default Courant number of the fastest wave that the case's states can bring about. It is that of the shock tube
/// of Koellermeier and Scholz.
/// Guarded by `a_shock_tube_comes_nearer_to_the_kinetic_one_with_more_splines`.
const COURANT: f64 = 0.5;
/// The unknowns of a cell that come before the spline coefficients: density, velocity and temperature.
const PRIMITIVES: usize = 3;
const STATUS: MeasurementKey = MeasurementKey::new("status");
/// A basis whose fastest wave, in thermal speeds, is outside this range is refused as ill-conditioned. Good ones have
/// 2.3 to 3.8 with 4 to 13 linear splines.
const WAVE_SPEEDS: Range<f64> = 1.0..30.0;
/// An end of the splines outside this range, in thermal speeds, earns a warning. A narrower basis cannot hold the
/// tails, and a wider one may diverge far from equilibrium.
const USUAL_ENDS: RangeInclusive<f64> = 2.5..=4.5;

shader_struct! {
    /// The constants of the `SplineMoments` kernels.
    SplineSetup {
        cells: u32,
        /// The cells that a unit of speed crosses in a step.
        courant: f32,
        /// The fastest wave, in thermal speeds.
        fastest: f32,
    }
}

shader_struct! {
    /// What has gone wrong with `SplineMoments`.
    SplineStatus {
        /// 1 more than the highest cell whose waves have broken the CFL condition, or 0 for none.
        too_fast: atomic<u32>,
    }
}

struct SplineDiscretization {
    moments: SplineMoments,
    dg: DgDiscretization,
    system: System,
    setup: SplineSetup,
}

#[derive(Serialize)]
struct Context<'a> {
    #[serde(flatten)]
    kinetic: KineticContext,
    /// The unknowns of a cell.
    count: usize,
    /// How many of them come before the spline coefficients.
    primitives: usize,
    /// The first component of `face_fluxes` that is for the right of a face.
    first_right_row: usize,
    system: &'a System,
    /// The spline coefficients of the state `u`, as WGSL.
    kappas: Vec<String>,
    /// The spline coefficients of the increment `d`, as WGSL.
    changes: Vec<String>,
    linearized: bool,
}

pub fn bytes_per_cell(moments: &SplineMoments) -> f64 {
    12.0 * moments.splines.count as f64 + 40.0
}

/// A bound on the wave speeds, after the gas has run into itself or expanded into its thinnest part.
/// `wave` is the fastest wave of a gas at rest, in thermal speeds.
fn max_wave_speed(dg: &DgDiscretization, wave: f64) -> f64 {
    let low = dg.min(|gas| gas.velocity.x);
    let high = dg.max(|gas| gas.velocity.x);
    let pressure_ratio = dg.min(|gas| gas.pressure()) / dg.max(|gas| gas.pressure());
    let thermal = dg.max(|gas| gas.rt).sqrt();
    let expansion = 3f64.sqrt() * thermal * (1.0 - pressure_ratio.cbrt());
    high.max(-low) + expansion + wave * thermal.hypot((high - low) / 2.0)
}

/// Refuses a relaxation time that is not positive in the initial gas.
fn check_relaxation(problem: &Problem, moments: &SplineMoments) -> Result<()> {
    for cell in 0..problem.domain.cells.x {
        let at = problem.domain.center(UVec3::X * cell);
        let gas = moments.initial.at(at, 0.0)?;
        let time = moments.relaxation_time.eval_with(at, 0.0, &[gas.density, gas.rt / moments.gas_constant]);
        if time.is_nan() || time <= 0.0 {
            let fault = format!("is {} at x = {}", number(time), number(at.x));
            return Err(moments.place.key("relaxation_time").error(fault, "keep it positive, as with `max`"));
        }
    }
    Ok(())
}

pub fn plan(problem: &Problem, moments: &SplineMoments, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let splines = moments.splines;
    has_room(domain.wanted_cells)?;
    let initial = |at| moments.initial.at(at, 0.0);
    let dg = DgDiscretization::new(problem, &moments.faces, moments.gas_constant, 1, FIELDS_WITHOUT_STRESS, initial)?;
    check_relaxation(problem, moments)?;
    let system = Basis::new(splines).system();
    let wave = system.fastest_wave();
    if !WAVE_SPEEDS.contains(&wave) {
        let remedy = "use a narrower `range`, more `splines` or a lower `degree`";
        return Err(moments.place.key("numerics").error("gives splines that are too alike under a Gaussian", remedy));
    }
    let time_step = moments.time_step.unwrap_or(COURANT * domain.cell / max_wave_speed(&dg, wave));

    let mut warnings = Vec::new();
    if splines.range.iter().any(|end| !USUAL_ENDS.contains(&end.abs())) {
        warnings.push(
            "a narrower range than 2.5 cannot hold the gas, and one wider than 4.5 may diverge far from equilibrium"
                .into(),
        );
    }
    let [low, high] = splines.range.map(number);
    let basis = format!(
        "of degree {}, from {low} to {high}; the fastest wave has {} thermal speeds",
        splines.degree,
        number(wave)
    );
    let mach = dg.max(|gas| gas.velocity.length() / (3.0 * gas.rt).sqrt());
    let remedy = "shorten `numerics.time_step`; far from equilibrium, use a narrower `range`, or `linearized: true`";
    let defaults = dg.info(&format!("{} equations", splines.count), time_step);
    let info = SolverInfo {
        traffic_per_cell: 28.0 * splines.count as f64,
        gamma: Some(3.0),
        uses_time: defaults.uses_time || moments.relaxation_time.varies_in_time(),
        facts: vec![("Mach number", number(mach)), ("splines", basis)],
        warnings,
        remedy: remedy.into(),
        ..defaults
    };
    let setup = SplineSetup {
        cells: domain.cells.x,
        courant: (dg.speed() * time_step / domain.cell) as f32,
        fastest: wave as f32,
    };
    NodePlan::new(problem, SplineDiscretization { moments: moments.clone(), dg, system, setup }, info)
}

fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/unstructured/kinetic/spline/{name}"))
}

impl SplineDiscretization {
    fn context(&self, offsets: &Offsets) -> Context<'_> {
        let count = self.moments.splines.count;
        let mut kinetic = self.dg.context(offsets);
        kinetic.expressions.add_scalar("relaxation_time", &self.moments.relaxation_time);
        Context {
            kinetic,
            count,
            primitives: PRIMITIVES,
            first_right_row: count,
            system: &self.system,
            kappas: (PRIMITIVES..count).map(|n| format!("u[{n}]")).collect(),
            changes: (PRIMITIVES..count).map(|n| format!("d[{n}]")).collect(),
            linearized: self.moments.linearized,
        }
    }
}

impl Discretization for SplineDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let cells = self.setup.cells as usize;
        let context = self.context(&builder.offsets);
        let faces = cells + 1;
        let count = self.moments.splines.count;
        let state = builder.field(unknowns(count, section::SPLINE_MOMENTS), cells)?;
        // A row for each unknown on the left of a face, and then for each on its right.
        let fluxes = builder.field(FieldSpec::new("face_fluxes", 2 * count as u32, Precision::F32), faces)?;
        let status = builder.zeros::<SplineStatus>("journal", 1)?;
        let buffers = [
            ("setup", &builder.table("setup", &[self.setup])?),
            ("units", &builder.table("units", &[self.dg.units()])?),
            ("status", &status),
        ];
        let kernels = builder.kernels(&context, &[&state, &fluxes], &buffers);
        let mut schedule = KernelSchedule {
            step: ByParity::from_iter([
                kernels.dispatch(&pass("faces"), faces)?,
                kernels.dispatch(&pass("update"), cells)?,
            ]),
            observe: kernels.dispatch(&pass("observe"), cells)?,
            start: kernels.dispatch(&pass("start"), cells)?,
            ..KernelSchedule::default()
        };
        schedule.monitor.add_buffer(STATUS, &status);
        schedule.save_field(&state, 0);
        schedule.save(section::STATUS, &status);
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        if let Some(cell) = measurements.value::<SplineStatus>(STATUS, 0).too_fast.checked_sub(1) {
            series.break_down(self.dg.mesh.domain.center(UVec3::X * cell), "a wave crosses more than a cell in a step");
        }
    }
}
