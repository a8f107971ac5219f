//! `Enskog`: hard spheres on a line, with the whole collision integral by Monte Carlo (Frezzotti and Sgarra 1993).

use std::f64::consts::{PI, SQRT_2};

use glam::DVec3;
use serde_json::{Map, json};

use super::DgDiscretization;
use super::spheres::Spheres;
use crate::case::{Enskog, Gas, KineticFace, Problem, Side};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{array, vec4f};
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{Discretization, KernelSchedule, NodePlan, ScheduleBuilder, SolverInfo, Verdict};
use crate::words::number;

/// The samples are dealt into this many batches, each with its own sums. So no two threads add to one number.
const BATCHES: usize = 32;
/// With a usual number of velocities.
pub const BYTES_PER_CELL: f64 = 4.0 * 600.0 * (BATCHES + 2) as f64;
/// The velocities reach this many thermal speeds from every state.
const REACH: f64 = 4.5;
const MAX_VELOCITIES: f64 = 50_000.0;

shader_struct! {
    /// See `shaders/solvers/unstructured/kinetic/enskog/core.wgsl`.
    EnskogSetup {
        /// The density, the velocity and the temperature beyond each face.
        ends: array<vec4f, 2>,
        cells: u32,
        /// The rings along x, and all of them.
        along: u32,
        velocities: u32,
        samples: u32,
        /// Where they start, and their side.
        slowest: f32,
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

struct EnskogDiscretization {
    enskog: Enskog,
    dg: DgDiscretization,
    setup: EnskogSetup,
}

/// The gas beyond each face that gives one.
fn ends(problem: &Problem, enskog: &Enskog, spheres: Spheres) -> Result<[Option<Gas>; 2]> {
    let given = |side: Side| {
        enskog.faces[side as usize].state().map(|state| state.at(problem.domain.survey(Some(side), 2)[0], 0.0))
    };
    let first = given(Side::XMin).transpose()?;
    let second = given(Side::XMax).transpose()?;
    let (Some(gas), KineticFace::Downstream) = (first, &enskog.faces[1]) else { return Ok([first, second]) };
    let speed = gas.velocity.x / gas.heat.sqrt();
    if speed <= 1.001 * spheres.sound() {
        let remedy =
            format!("make it faster than sound, which has the speed {}", number(spheres.sound() * gas.heat.sqrt()));
        return Err(enskog.place.key("boundaries").key("XMin").error("is too slow for a shock", remedy));
    }
    let [density, heat] = spheres.jump(speed);
    Ok([first, Some(Gas { density: density * gas.density, velocity: gas.velocity / density, heat: heat * gas.heat })])
}

pub fn plan(problem: &Problem, enskog: &Enskog, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let spheres = Spheres::new(enskog.diameter / enskog.free_path);
    has_room(domain.wanted_cells)?;
    let ends = ends(problem, enskog, spheres)?;
    let middle = domain.min.x.midpoint(domain.max().x);
    let initial = |at: DVec3| {
        enskog
            .initial
            .as_ref()
            .map_or(Ok(ends[usize::from(at.x > middle)].unwrap_or_default()), |state| state.at(at, 0.0))
    };
    let mut dg = DgDiscretization::new(problem, (&enskog.faces, enskog.gas_constant), (1, true), initial)?;
    dg.states.extend(ends.into_iter().flatten());
    dg.reference = ends[0].unwrap_or(dg.reference);
    let reference = dg.reference;
    let speed = dg.speed();
    let has_shock = matches!(enskog.faces[1], KineticFace::Downstream);
    let [coldest, hottest] = dg.range(|gas| gas.heat / reference.heat);
    let [slow, fast] = dg.range(|gas| gas.velocity.x / speed);
    let densest = dg.range(|gas| gas.density / reference.density)[1];
    if spheres.packing * densest > 0.9 {
        let remedy = "the law of their collisions has a pole just beyond: use a thinner gas, or a smaller diameter";
        return Err(enskog
            .place
            .key("diameter")
            .error("packs the spheres too closely where the gas is densest", remedy));
    }
    // Streams that run into each other heat up, unless that is in the states already.
    let heating = if has_shock { 0.0 } else { (fast - slow).powi(2) / 9.0 };
    let reach = |heat: f64| REACH * (heat + heating).sqrt();
    let [slowest, fastest] = [0, 1]
        .map(|end| dg.range(|gas| gas.velocity.x / speed + [-1.0, 1.0][end] * reach(gas.heat / reference.heat))[end]);
    let side = enskog.resolution * coldest.sqrt();
    let along = ((fastest - slowest) / side).ceil();
    let across = (reach(hottest) / side).ceil();
    if along * across > MAX_VELOCITIES {
        let fault =
            format!("needs {} velocities, to hold both its coldest gas and its fastest", number(along * across));
        return Err(enskog
            .place
            .error(fault, "bring its states closer together, or use a larger `numerics.velocity_cell`"));
    }
    let cell = domain.cell / enskog.free_path;
    let contact = spheres.contact(1.0);
    let collisions = (8.0 / PI * (hottest + heating)).sqrt() * densest * spheres.contact(densest) / contact;
    let step = (0.8 * cell / (slowest + along * side).max(-slowest)).min(0.25 / collisions);
    let end = |gas: Option<Gas>| {
        gas.map_or([1.0, 0.0, 1.0, 0.0], |gas| {
            [gas.density / reference.density, gas.velocity.x / speed, gas.heat / reference.heat, 0.0]
        })
    };
    let setup = EnskogSetup {
        ends: ends.map(|gas| end(gas).map(|value| value as f32)),
        cells: domain.cells.x,
        along: along as u32,
        velocities: (along * across) as u32,
        samples: enskog.samples,
        slowest: slowest as f32,
        side: side as f32,
        courant: (step / cell) as f32,
        time_step: step as f32,
        diameter: (enskog.diameter / domain.cell).min(1e6) as f32,
        packing: spheres.packing as f32,
        rate: ((along * across).powi(2) / (SQRT_2 * contact * f64::from(enskog.samples))) as f32,
        seed: enskog.seed,
    };
    let mut warnings = Vec::new();
    warnings.extend(
        (cell > 0.5).then(|| format!("a cell is {} free paths long; a shock needs cells of 0.25", number(cell))),
    );
    warnings.extend((f64::from(enskog.samples) < 20.0 * along * across).then(|| {
        format!(
            "so few samples make the result noisy and biased: give `numerics.samples` at least {}",
            20.0 * along * across
        )
    }));
    let time_step = step * enskog.free_path / speed;
    let downstream = ends[1].filter(|_| has_shock).into_iter().flat_map(|gas| {
        [("density", gas.density), ("velocity.x", gas.velocity.x), ("temperature", gas.heat / enskog.gas_constant)]
    });
    let info = SolverInfo {
        traffic_per_cell: 50.0 * f64::from(enskog.samples),
        // Every step is sampled, since each has its own noise.
        time_scale: time_step,
        uses_time: true,
        constants: downstream.map(|(name, value)| (format!("downstream.{name}"), value)).collect(),
        facts: vec![
            ("Mach number", number(dg.range(|gas| gas.velocity.x.abs() / gas.heat.sqrt())[1] / spheres.sound())),
            (
                "gas",
                format!(
                    "spheres of {} free paths; {} collisions are drawn in a step",
                    number(enskog.diameter / enskog.free_path),
                    enskog.samples
                ),
            ),
        ],
        warnings,
        remedy: "use more `numerics.samples`, a smaller `numerics.velocity_cell`, or a smaller `diameter`".into(),
        ..dg.info(&format!("{along} x {across} velocities"), time_step)
    };
    NodePlan::new(problem, EnskogDiscretization { enskog: enskog.clone(), dg, setup }, info)
}

impl Discretization for EnskogDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let Self { enskog, dg, setup } = self;
        let program = &mut builder.program;
        let [cells, velocities, samples] = [setup.cells, setup.velocities, setup.samples].map(|count| count as usize);
        let [counts, moved] = [0, 1].map(|_| program.zeros("populations", velocities * (cells + 2)));
        let gases = program.zeros("moments", 4 * (cells + 2));
        let transfers = program.zeros("transfers", 3 * cells);
        let names = [
            ("setup", program.table("setup", &[*setup])),
            ("units", program.table("units", &[dg.units()])),
            ("collisions", program.zeros("samples", 8 * samples)),
            ("gains", program.zeros("collision sums", BATCHES * (velocities + 3) * cells)),
            ("counts", counts),
            ("moved", moved),
            ("gases", gases),
            ("transfers", transfers),
        ];
        let context = dg.context(Map::new(), &builder.offsets);
        let own = json!({ "batches": BATCHES, "limiter": enskog.limiter });
        let mut launch = |(name, threads): (&str, usize)| {
            builder
                .shader(&format!("solvers/unstructured/kinetic/enskog/{name}"), &[&context, &own])
                .map(|shader| builder.launch(&shader, &[&names], threads))
        };
        let stages = [
            ("transport", velocities * (cells + 2)),
            ("moments", cells + 2),
            ("draw", samples),
            ("collide", BATCHES * cells),
            ("update", (velocities + 3) * cells),
            ("correct", cells),
        ];
        let step = stages.into_iter().map(&mut launch).collect::<Result<_>>()?;
        let observe = vec![launch(("observe", cells))?];
        let kept = vec![("populations", counts), ("transfers", transfers)];
        Ok(KernelSchedule::in_place(vec![launch(("start", cells + 2))?], [step, observe], vec![gases, transfers], kept))
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let domain = &self.dg.mesh.domain;
        let cells = self.setup.cells as usize;
        let gas = self.dg.reference;
        let sum = |row: usize| {
            reports.get(1).map_or(0.0, |all| all[row * cells..][..cells].iter().map(|&own| f64::from(own)).sum())
        };
        let paths = domain.cell / self.enskog.free_path;
        let speed = self.dg.speed();
        put(&["transfer", "momentum"], sum(0) * paths * gas.pressure());
        put(&["transfer", "energy"], sum(1) / 2.0 * paths * gas.pressure() * speed);
        put(&["collision_rate"], sum(2) / cells as f64 * speed / self.enskog.free_path);
        let mut verdict = Verdict::default();
        if matches!(self.enskog.faces[1], KineticFace::Downstream) {
            // The density and the temperature, from 0 upstream to 1 downstream.
            let [density, heat] = [0, 2].map(|part| {
                let [from, to] = self.setup.ends.map(|end| end[part]);
                let all = reports.first().into_iter().flatten();
                all.skip(part)
                    .step_by(4)
                    .take(cells)
                    .map(|own| f64::from((own - from) / (to - from)))
                    .collect::<Vec<_>>()
            });
            let steepest =
                density.windows(3).map(|three| (three[2] - three[0]) / 2.0).fold(1.0 / cells as f64, f64::max);
            let middle = |rise: &[f64]| {
                let mut face_fluxes = (0..).zip(rise.windows(2)).filter(|(_, pair)| pair[0] < 0.5 && pair[1] >= 0.5);
                face_fluxes.next().map(|(n, pair)| f64::from(n) + 0.5 + (0.5 - pair[0]) / (pair[1] - pair[0]))
            };
            let middles = [middle(&density), middle(&heat)];
            verdict.warning = middles.contains(&None).then(|| {
                "at times the domain holds no shock, and `shock.position` and `shock.lag` mean nothing: make it longer".into()
            });
            let [density, heat] = middles.map(|middle| domain.min.x + domain.cell * middle.unwrap_or(0.0));
            put(&["shock", "thickness"], domain.cell / steepest);
            put(&["shock", "position"], density);
            put(&["shock", "lag"], density - heat);
        }
        verdict
    }
}
