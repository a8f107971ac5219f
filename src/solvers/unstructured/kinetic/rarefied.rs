//! `Rarefied`: Shakhov's equation on Gauss-Hermite velocities, with a polynomial in each cell (Bond et al.).

use std::f64::consts::FRAC_PI_2;

use glam::Vec4;
use serde_json::{Map, json};

use super::{DgDiscretization, advection};
use crate::case::{Domain, KineticFace, Problem, Rarefaction, Rarefied};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::vec2u;
use crate::math::quadrature::Quadrature;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    Discretization, FlowScales, KernelSchedule, NodePlan, ScheduleBuilder, SolverInfo, Verdict,
};
use crate::words::{number, significant};

const COURANT: f64 = 0.9;
/// The errors of a wall's stress that the velocities are chosen for, and that earn a warning.
const ERRORS: [f64; 2] = [0.01, 0.02];
/// The usual most velocities along an axis, in 1D and in 2D.
const MAX_VELOCITIES: [usize; 2] = [48, 16];

shader_struct! {
    /// See `shaders/solvers/unstructured/kinetic/rarefied/core.wgsl`.
    RarefiedSetup {
        counts: vec2u,
        count: u32,
        /// The cells that a unit of speed crosses in a step, and the collisions of the reference gas in one.
        courant: f32,
        collisions: f32,
        exponent: f32,
        prandtl: f32,
        /// The degrees of freedom that h stands for.
        inner: f32,
    }
}

struct RarefiedDiscretization {
    rarefied: Rarefied,
    dg: DgDiscretization,
    velocities: Quadrature,
    setup: RarefiedSetup,
}

pub fn bytes_per_cell(rarefied: &Rarefied, domain: &Domain) -> f64 {
    let velocities = rarefied.velocities.unwrap_or(MAX_VELOCITIES[domain.dimensions - 1] / 2);
    (rarefied.order.pow(domain.dimensions as u32) * (16 * velocities * velocities + 100)) as f64
}

/// About how far the stress on a diffuse wall is out. With no collisions that is the error of the half flux;
/// the rest is fitted to the Couette flow.
fn quadrature_error(velocities: usize, knudsen: f64) -> f64 {
    0.42 / velocities as f64 / (1.0 + 0.4 * (velocities as f64).sqrt() / knudsen)
}

pub fn plan(problem: &Problem, rarefied: &Rarefied, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let Rarefied { faces, order, .. } = rarefied;
    has_room(domain.wanted_cells)?;
    let dg = DgDiscretization::new(problem, (faces, rarefied.gas_constant), (*order, true), |at| {
        rarefied.initial.at(at, 0.0)
    })?;
    let is_wall = |face: &KineticFace| matches!(face, KineticFace::Wall(_) | KineticFace::NoSlip);
    let widths = domain.sides().zip(faces).filter(|own| is_wall(own.1)).map(|own| domain.size()[own.0.axis()]);
    let width = widths.reduce(f64::min);
    let size = domain.size().max_element();
    let gas = dg.reference;
    let speed = dg.speed();
    let length = rarefied.length.or(width).unwrap_or(size);
    let path_per_viscosity = (FRAC_PI_2 * gas.heat).sqrt() / gas.pressure();
    let viscosity = match rarefied.rarefaction {
        Rarefaction::Knudsen(knudsen) => knudsen * length / path_per_viscosity,
        Rarefaction::Viscosity(own, at) => {
            own * at.map_or(1.0, |at| gas.heat / (rarefied.gas_constant * at)).powf(rarefied.viscosity_exponent)
        }
    };
    let free_path = viscosity * path_per_viscosity;
    let has_diffuse = faces.iter().any(|face| face.kind() == "Wall");
    let error =
        |count: usize| if has_diffuse { quadrature_error(count, free_path / width.unwrap_or(size)) } else { 0.0 };
    let enough = (8..=64).step_by(2).find(|&count| error(count) <= ERRORS[0]).unwrap_or(64);
    let count = rarefied.velocities.unwrap_or(enough.min(MAX_VELOCITIES[domain.dimensions - 1]));
    let velocities = Quadrature::hermite(count);
    let longest = domain.cell / (speed * velocities.fastest());
    let time_step = rarefied.time_step.unwrap_or(COURANT * longest);
    if time_step > longest {
        let place = rarefied.place.key("numerics").key("time_step");
        let remedy = format!("give at most {}", significant(0.99 * longest, 3));
        return Err(place.error("takes the fastest particles further than a cell", remedy));
    }
    let scales = FlowScales::new(problem);
    for point in domain.survey(None, 33) {
        scales.vector(&rarefied.acceleration, point.truncate(), &rarefied.place.key("acceleration"))?;
    }

    let [coldest, hottest] = dg.range(|own| own.heat / gas.heat);
    let fastest = dg.range(|own| own.velocity.length())[1];
    let mut warnings = Vec::new();
    warnings.extend((error(count) > ERRORS[1]).then(|| {
        let percent = significant(100.0 * error(count), 1);
        let remedy = format!("`numerics.velocities: {enough}` would give 1%");
        format!("{count} velocities are too few for this Knudsen number, and the walls' stress will be about {percent}% too high: {remedy}")
    }));
    warnings.extend((coldest < 0.6 || hottest > 1.5 || fastest > speed).then(|| {
        "the gas is far from rest or from its mean temperature, round which the velocities lie: the result may be rough, or diverge".into()
    }));
    let facts = vec![
        (
            "Knudsen number",
            format!(
                "{}, with the free path {} and the length {}",
                number(free_path / length),
                number(free_path),
                number(length)
            ),
        ),
        ("Mach number", number(fastest / (rarefied.gamma * gas.heat).sqrt())),
        (
            "relaxation time",
            format!("{} steps, at the viscosity {}", number(viscosity / gas.pressure() / time_step), number(viscosity)),
        ),
    ];
    let plain = dg.info(&format!("{count} x {count} velocities of order {order}"), time_step);
    let info = SolverInfo {
        traffic_per_cell: (count * count * (24 + 16 * domain.dimensions)) as f64,
        settling_time: size / speed + 0.1 * length * length * gas.density / viscosity,
        speed_limit: speed * velocities.fastest(),
        gamma: Some(rarefied.gamma),
        uses_time: plain.uses_time || rarefied.acceleration.varies_in_time(),
        constants: vec![("knudsen".into(), free_path / length)],
        facts,
        warnings,
        remedy: "use smaller cells or a lower `numerics.order` where the gas jumps; for strong shocks use `Pond` or `Enskog`".into(),
        ..plain
    };
    let setup = RarefiedSetup {
        counts: dg.mesh.counts.as_uvec2().into(),
        count: dg.mesh.count() as u32,
        courant: (speed * time_step / domain.cell) as f32,
        collisions: (time_step * gas.pressure() / viscosity) as f32,
        exponent: rarefied.viscosity_exponent as f32,
        prandtl: rarefied.prandtl as f32,
        inner: (2.0 / (rarefied.gamma - 1.0) - 2.0) as f32,
    };
    NodePlan::new(problem, RarefiedDiscretization { rarefied: rarefied.clone(), dg, velocities, setup }, info)
}

impl Discretization for RarefiedDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let Self { rarefied, dg, velocities, setup } = self;
        let program = &mut builder.program;
        let points = dg.mesh.count();
        let dimensions = dg.mesh.domain.dimensions;
        let count = velocities.nodes.len();
        let all = points * count * count;
        let lines = [1, 0].map(|across| 2 * setup.counts[across] as usize);
        let shifts =
            velocities.nodes.iter().flat_map(|node| advection::shift(rarefied.order, node * f64::from(setup.courant)));
        let nodes: Vec<[f32; 2]> =
            velocities.nodes.iter().zip(&velocities.weights).map(|(&c, &w)| [c as f32, w as f32]).collect();
        let copies = [0, 1].map(|_| program.zeros("populations", 2 * all));
        let loads = lines.map(|lines| program.zeros("loads", 4 * lines));
        let common = [
            ("setup", program.table("setup", &[*setup])),
            ("units", program.table("units", &[dg.units()])),
            ("nodes", program.table("velocities", &nodes)),
            ("shifts", program.table("shifts", &shifts.map(|entry| entry as f32).collect::<Vec<_>>())),
            ("targets", program.zeros("moments", 8 * points)),
            ("ghosts", program.zeros("faces", 4 * lines[0].max(lines[1]))),
        ];
        let context = dg.context(
            Map::from_iter([("acceleration".into(), json!(rarefied.acceleration.wgsl(&builder.offsets)))]),
            &builder.offsets,
        );
        let own = json!({ "velocities": count, "order": rarefied.order, "cell": Quadrature::legendre(rarefied.order), "forced": !rarefied.acceleration.is_zero() });
        let mut both = |name: &str, axis: usize, threads: usize| {
            let shader = builder.shader(
                &format!("solvers/unstructured/kinetic/rarefied/{name}"),
                &[&context, &own, &json!({ "axis": axis })],
            );
            shader.map(|shader| builder.launch_both(&shader, copies, &[&common, &[("loads", loads[axis])]], threads))
        };
        // Each sweep goes from one copy to the other.
        let mut step = vec![(both("moments", 0, points)?, 0), (both("relax", 0, all)?, 0)];
        for (axis, faces) in rarefied.faces.chunks(2).take(dimensions).enumerate() {
            if faces.iter().any(|face| face.state().is_some()) {
                step.push((both("faces", axis, lines[axis])?, axis));
            }
            step.push((both("advect", axis, all)?, axis));
        }
        let observe = both("observe", 0, points)?;
        let copy = |done: usize| done * dimensions % 2;
        Ok(KernelSchedule {
            start: vec![both("start", 0, all)?[0]],
            step: [0, 1]
                .map(|done| step.iter().map(|(launches, sweeps)| launches[(copy(done) + sweeps) % 2]).collect()),
            observe: [0, 1].map(|done| vec![observe[copy(done)]]),
            reports: loads.into(),
            kept: [0, 1]
                .map(|done| vec![("populations", copies[copy(done)]), ("loads", loads[0]), ("loads", loads[1])]),
        })
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let domain = &self.dg.mesh.domain;
        let gas = self.dg.reference;
        let mut verdict = Verdict::default();
        let weights = Quadrature::legendre(self.rarefied.order).weights;
        for (side, _) in domain.sides().zip(&self.rarefied.faces).filter(|own| own.1.kind() == "Wall") {
            let lines = self.setup.counts[1 - side.axis()] as usize;
            let own = reports
                .get(side.axis())
                .into_iter()
                .flat_map(|all| all.chunks(4).skip(lines * usize::from(side.is_high())).take(lines));
            let weighed = || own.clone().map(|load| Vec4::from_slice(load).as_dvec4()).zip(weights.iter().cycle());
            let whole: f64 = weighed().map(|own| own.1).sum();
            let mean =
                weighed().map(|(load, weight)| load * *weight).sum::<glam::DVec4>() / whole.max(f64::MIN_POSITIVE);
            let values = [1.0 + mean.y, mean.z, mean.w * self.dg.speed()].map(|value| value * gas.pressure());
            ["pressure", "shear_stress", "heat_flux"]
                .iter()
                .zip(values)
                .for_each(|(name, value)| put(&[&side.name(), name], value));
            verdict.settling.push(mean.z.hypot(mean.w) + 1e-6);
        }
        verdict
    }
}
