//! `SplineMoments`: a BGK gas on a line, as a Maxwellian times splines in its own frame (Koellermeier and Scholz).

use serde_json::{Map, json};

use super::DgDiscretization;
use super::basis::{Basis, System};
use crate::case::{Problem, SplineMoments};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{Discretization, KernelSchedule, NodePlan, ScheduleBuilder, SolverInfo, Verdict};
use crate::words::number;

/// Of the fastest wave that the case's states can bring about.
const COURANT: f64 = 0.5;

shader_struct! {
    /// See `shaders/solvers/unstructured/kinetic/spline/core.wgsl`.
    SplineSetup {
        cells: u32,
        /// The cells that a unit of speed crosses in a step, and the fastest wave in thermal speeds.
        courant: f32,
        fastest: f32,
    }
}

struct SplineDiscretization {
    moments: SplineMoments,
    dg: DgDiscretization,
    system: System,
    setup: SplineSetup,
}

pub fn bytes_per_cell(moments: &SplineMoments) -> f64 {
    12.0 * moments.splines.count as f64 + 40.0
}

/// A bound on the speed of the waves, after the gas has run into itself or into its thinnest part.
fn fastest(dg: &DgDiscretization, wave: f64) -> f64 {
    let [low, high] = dg.range(|gas| gas.velocity.x);
    let [least, most] = dg.range(|gas| gas.pressure());
    let thermal = dg.range(|gas| gas.heat)[1].sqrt();
    let blown = 3f64.sqrt() * thermal * (1.0 - (least / most).cbrt());
    high.max(-low) + blown + wave * thermal.hypot((high - low) / 2.0)
}

/// Refuses a relaxation time that is not positive in the initial gas.
fn check_relaxation(problem: &Problem, moments: &SplineMoments) -> Result<()> {
    for cell in 0..problem.domain.cells.x {
        let at = problem.domain.center(glam::UVec3::X * cell);
        let gas = moments.initial.at(at, 0.0)?;
        let time = moments.relaxation_time.eval_with(at, 0.0, &[gas.density, gas.heat / moments.gas_constant]);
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
    let dg = DgDiscretization::new(problem, (&moments.faces, moments.gas_constant), (1, false), |at| {
        moments.initial.at(at, 0.0)
    })?;
    check_relaxation(problem, moments)?;
    let system = Basis::new(splines).system();
    let wave = system.fastest_wave();
    if !(1.0..30.0).contains(&wave) {
        let remedy = "use a narrower `range`, more `splines` or a lower `degree`";
        return Err(moments.place.key("numerics").error("gives splines that are too alike under a Gaussian", remedy));
    }
    let time_step = moments.time_step.unwrap_or(COURANT * domain.cell / fastest(&dg, wave));
    let [low, high] = splines.range.map(number);
    let plain = dg.info(&format!("{} equations", splines.count), time_step);
    let is_doubtful = splines.range.iter().any(|end| !(2.5..=4.5).contains(&end.abs()));
    let info = SolverInfo {
        traffic_per_cell: 28.0 * splines.count as f64,
        gamma: Some(3.0),
        uses_time: plain.uses_time || moments.relaxation_time.varies_in_time(),
        facts: vec![
            ("Mach number", number(dg.range(|gas| gas.velocity.length() / (3.0 * gas.heat).sqrt())[1])),
            (
                "splines",
                format!(
                    "of degree {}, from {low} to {high}; the fastest wave has {} thermal speeds",
                    splines.degree,
                    number(wave)
                ),
            ),
        ],
        warnings: Vec::from_iter(is_doubtful.then(|| {
            "a narrower range than 2.5 cannot hold the gas, and one wider than 4.5 may diverge far from equilibrium"
                .into()
        })),
        remedy: "shorten `numerics.time_step`; far from equilibrium, use a narrower `range`, or `linearized: true`"
            .into(),
        ..plain
    };
    let setup = SplineSetup {
        cells: domain.cells.x,
        courant: (dg.speed() * time_step / domain.cell) as f32,
        fastest: wave as f32,
    };
    NodePlan::new(problem, SplineDiscretization { moments: moments.clone(), dg, system, setup }, info)
}

impl Discretization for SplineDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let Self { moments, dg, setup, .. } = self;
        let program = &mut builder.program;
        let cells = setup.cells as usize;
        let count = moments.splines.count;
        let state = program.zeros("moments", count * cells);
        let journal = program.zeros("journal", 1);
        let names = [
            ("setup", program.table("setup", &[*setup])),
            ("units", program.table("units", &[dg.units()])),
            ("face_fluxes", program.zeros("faces", 2 * count * (cells + 1))),
            ("state", state),
            ("journal", journal),
        ];
        let context = dg.context(
            Map::from_iter([("relaxation_time".into(), json!([moments.relaxation_time.wgsl(&builder.offsets)]))]),
            &builder.offsets,
        );
        let [kappas, changes] = ["u", "d"].map(|name| (3..count).map(|n| format!("{name}[{n}]")).collect::<Vec<_>>());
        let own = json!({ "count": count, "system": self.system, "kappas": kappas, "changes": changes, "linearized": moments.linearized });
        let mut launch = |name: &str, threads: usize| {
            builder
                .shader(&format!("solvers/unstructured/kinetic/spline/{name}"), &[&context, &own])
                .map(|shader| builder.launch(&shader, &[&names], threads))
        };
        let step = vec![launch("faces", cells + 1)?, launch("update", cells)?];
        let observe = vec![launch("observe", cells)?];
        Ok(KernelSchedule::in_place(
            vec![launch("start", cells)?],
            [step, observe],
            vec![journal],
            vec![("moments", state), ("journal", journal)],
        ))
    }

    fn read(&self, reports: &[Vec<f32>], _put: Put) -> Verdict {
        let cell = reports.first().and_then(|journal| journal[0].to_bits().checked_sub(1));
        let place = |cell: u32| self.dg.mesh.domain.center(glam::UVec3::X * cell);
        Verdict {
            breakdown: cell.map(|cell| (place(cell), "a wave crosses more than a cell in a step".into())),
            ..Verdict::default()
        }
    }
}
