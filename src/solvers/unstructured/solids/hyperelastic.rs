//! `Hyperelastic`: the motion of a neo-Hookean body, on a lattice that is fixed to it at rest (Faust et al. 2022).

use glam::{DVec2, IVec2};
use serde_json::{Map, json};

use super::{FIELDS, SolidBody, read_peaks};
use crate::case::{Hyperelastic, LatticeName, Problem};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::vec2i;
use crate::grid::lattice::Lattice;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    Discretization, FlowScales, KernelSchedule, NodePlan, Records, ScheduleBuilder, SolverInfo, Verdict,
};
use crate::words::number;

shader_struct! {
    /// See `shaders/solvers/unstructured/solids/hyperelastic/core.wgsl`.
    HyperelasticSetup {
        counts: vec2i,
        count: u32,
        /// One unit of the lattice, in the case's.
        cell: f32,
        speed: f32,
        modulus: f32,
        lame: f32,
        relaxation_time: f32,
    }
}

struct HyperelasticDiscretization {
    body: SolidBody,
    smoothing: u32,
    setup: HyperelasticSetup,
}

impl SolidBody {
    /// For a link that leaves the body, a byte for each axis: 1 more than the number of the support that it meets there.
    fn link(&self, cell: IVec2, step: IVec2) -> u32 {
        if self.mesh.has_cell(cell + step) {
            return 0;
        }
        let parts = [step * IVec2::X, step * IVec2::Y];
        let mut supports = parts.map(|part| self.facet(cell, part));
        // At an inner corner, the sides are those of the two neighbours.
        if supports == [None; 2] {
            let wrapped = |cell: IVec2| cell.rem_euclid(self.mesh.counts);
            supports = [0, 1].map(|axis| self.facet(wrapped(cell + parts[1 - axis]), parts[axis]));
        }
        supports.iter().rev().fold(0, |all, support| all << 8 | support.map_or(0, |number| number as u32 + 1))
    }
}

pub fn plan(problem: &Problem, elastic: &Hyperelastic, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let specimen = &elastic.specimen;
    let scales = FlowScales::new(problem);
    let body = SolidBody::new(problem, specimen, 0.5, has_room)?;
    let material = specimen.material;
    let initial = specimen.place.key("initial");
    let displacement =
        |at: DVec2| scales.vector(&elastic.initial[0], at, &initial.key("displacement")).map(|own| own.0);
    let mut records = Records::new(&FIELDS, domain);
    for (node, at) in body.mesh.nodes().map(|node| (node, body.mesh.position(node))) {
        let mut words = [0.0; 13];
        let is_used = body.mesh.has_cell(node);
        if is_used {
            scales.vector(&specimen.acceleration, at, &specimen.place.key("acceleration"))?;
            scales.vector(&elastic.initial[1], at, &initial.key("velocity"))?.0.write_to_slice(&mut words);
            displacement(at)?.write_to_slice(&mut words[2..]);
        }
        records.push(at, if is_used { domain.cell_volume() } else { -1.0 }, &words);
    }
    let mut load = 0.0;
    for (at, support) in body.facets().map(|(at, number)| (at, body.support(number))) {
        let (first, most) = scales.vector(&support.value, at, &support.place)?;
        if support.is_held && first.distance(displacement(at)?) > 1e-4 * most.max(1e-6 * domain.cell) {
            let remedy = "let it grow from there in time, as with `min(t, 1)`; or give `initial.displacement`";
            return Err(support.place.error("does not start at the body's initial displacement", remedy));
        }
        load = if support.is_held { load } else { most.max(load) };
    }
    let shear = material.shear_modulus();
    let size = domain.size().max_element();
    let wave = (shear / material.density).sqrt();
    let speed = 3f64.sqrt() * wave;
    let mut warnings = body.warnings.clone();
    warnings.extend((load > 0.5 * shear && elastic.smoothing == 0).then(|| {
        "a traction above half of the shear modulus soon makes the run diverge; `numerics.smoothing: 2` puts that off".into()
    }));
    let info = SolverInfo {
        traffic_per_cell: 250.0 + 64.0 * f64::from(elastic.smoothing),
        time_scale: 0.1 * size / wave,
        speed_limit: 10.0 * speed,
        uses_time: true,
        facts: vec![body.fact(), ("waves", format!("of shear at {}, and of pressure at {}", number(wave), number(wave * (2.0 + material.lame_ratio()).sqrt())))],
        warnings,
        remedy: "short waves grow on free surfaces, and large strains stiffen the body beyond the lattice: end sooner, load it less, or give `numerics.smoothing: 2` and a `poisson_ratio` under 0.25".into(),
        ..SolverInfo::new(body.mesh.clone(), records.clone(), body.size(&records), domain.cell / speed, [wave, size])
    };
    let setup = HyperelasticSetup {
        counts: body.mesh.counts.into(),
        count: body.mesh.count() as u32,
        cell: domain.cell as f32,
        speed: speed as f32,
        modulus: (3.0 * shear) as f32,
        lame: (material.lame_ratio() / 3.0) as f32,
        relaxation_time: elastic.relaxation_time as f32,
    };
    NodePlan::new(problem, HyperelasticDiscretization { body, smoothing: elastic.smoothing, setup }, info)
}

impl Discretization for HyperelasticDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let body = &self.body;
        let count = self.body.mesh.count();
        let program = &mut builder.program;
        let lattice = Lattice::new(LatticeName::D2Q9);
        let steps = lattice.steps();
        let of_cell = |cell: IVec2| {
            [1, 3, 5, 7].map(|i| body.link(cell, steps[i].truncate()) | body.link(cell, steps[i + 1].truncate()) << 16)
        };
        let copies = [0, 1].map(|_| program.zeros("populations", 9 * count));
        let remainders = [0, 1].map(|_| program.zeros("stresses", 4 * count));
        let motion = program.zeros("displacements", 4 * count);
        let peaks = program.zeros("peaks", 4);
        let journal = program.zeros("journal", 2);
        let names = [
            ("setup", program.table("setup", &[self.setup])),
            ("links", program.table("links", &body.mesh.nodes().map(of_cell).collect::<Vec<_>>())),
            ("forces", program.zeros("forces", 2 * count)),
            ("motion", motion),
            ("peaks", peaks),
            ("journal", journal),
        ];
        let used: std::collections::BTreeSet<usize> = body.facets().map(|facet| facet.1).collect();
        let mut expressions =
            Map::from_iter([("acceleration".into(), json!(body.specimen.acceleration.wgsl(&builder.offsets)))]);
        expressions.extend(
            used.iter().map(|&n| (format!("support_{n}"), json!(body.support(n).value.wgsl(&builder.offsets)))),
        );
        let supports: Vec<_> = used.iter().map(|&n| json!({ "n": n, "is_held": body.support(n).is_held })).collect();
        let context = json!({ "lattice": lattice, "expressions": expressions, "supports": supports });
        // Smoothing along x goes to the other copy of the remainders, and along y back.
        let mut both = |name: &str, axis: usize, threads: usize| {
            let shader =
                builder.shader(&format!("solvers/unstructured/solids/{name}"), &[&context, &json!({ "axis": axis })]);
            let own = [("remainders", remainders[axis]), ("smoothed", remainders[1 - axis])];
            shader.map(|shader| builder.launch_both(&shader, copies, &[&names, &own], threads))
        };
        let mut step = vec![both("hyperelastic/remainder", 0, count)?];
        for sweep in 0..2 * self.smoothing as usize {
            step.push(both("hyperelastic/smooth", sweep % 2, count)?);
        }
        step.extend([both("hyperelastic/collide", 0, count)?, both("hyperelastic/advance", 0, count)?]);
        let observe = vec![both("clear_peaks", 0, 1)?[0], both("hyperelastic/observe", 0, count)?[0]];
        Ok(KernelSchedule {
            start: vec![both("hyperelastic/start_motion", 0, count)?[1], both("hyperelastic/start", 0, count)?[1]],
            step: [0, 1].map(|copy| step.iter().map(|launches| launches[copy]).collect()),
            observe: [observe.clone(), observe],
            reports: vec![peaks, journal],
            kept: copies.map(|copy| vec![("populations", copy), ("displacements", motion), ("journal", journal)]),
        })
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let mesh = &self.body.mesh;
        let [displacement, ..] = read_peaks(reports, put);
        let node = reports.get(1).and_then(|journal| mesh.nodes().nth((journal[0].to_bits() as usize).checked_sub(1)?));
        let breakdown = node.map(|node| (mesh.position(node).extend(0.0), "the body has turned inside out".into()));
        Verdict { settling: vec![displacement], breakdown, ..Verdict::default() }
    }
}
