//! `Elastic`: a body at rest, found by letting the divergence of its stress push a damped lattice (Maquart et al. 2022).

use glam::{DVec2, IVec2};
use serde_json::json;

use super::{FIELDS, SolidBody, read_peaks};
use crate::case::{Elastic, LatticeName, Problem};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec2f, vec2i};
use crate::grid::lattice::Lattice;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    Discretization, FlowScales, KernelSchedule, NodePlan, Records, ScheduleBuilder, SolverInfo, Verdict,
};
use crate::words::number;

/// The steps over which the surface moves to its place.
const RAMP: f64 = 200.0;

shader_struct! {
    /// See `shaders/solvers/unstructured/solids/elastic/core.wgsl`.
    ElasticSetup {
        counts: vec2i,
        count: u32,
        cell: f32,
        /// The moduli on the lattice, and the true ones over those.
        shear: f32,
        lame: f32,
        modulus: f32,
        damping: f32,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/solids/elastic/core.wgsl`.
    ElasticSite {
        /// On the surface its displacement, and inside the body force.
        given: vec2f,
        /// How many nodes, up to two, are joined to it along -x, x, -y and y: two bits for each.
        reach: u32,
        role: u32,
    }
}

struct ElasticDiscretization {
    sites: Vec<ElasticSite>,
    setup: ElasticSetup,
}

/// The four cells round a node, anticlockwise.
fn cells_round(node: IVec2) -> [IVec2; 4] {
    [node, node - IVec2::X, node - 1, node - IVec2::Y]
}

impl SolidBody {
    /// How many nodes on from `node`, up to two, are joined to it along `step`.
    fn reach(&self, node: IVec2, step: IVec2) -> u32 {
        let is_joined = |n: &i32| {
            let low = (node + step * *n).min(node + step * (n + 1));
            self.mesh.has_cell(low) || self.mesh.has_cell(low - IVec2::new(step.y, step.x).abs())
        };
        (0..2).take_while(is_joined).count() as u32
    }

    /// The mean of what the sides of the surface beside a node give. So a jump there gives it half.
    fn displacement(&self, node: IVec2, scales: &FlowScales) -> Result<DVec2> {
        let cells = cells_round(node);
        let at = self.mesh.position(node);
        let mut all = Vec::new();
        let wrapped = |cell: IVec2| cell.rem_euclid(self.mesh.domain.cells.truncate().as_ivec2());
        for (cell, other) in (0..4).flat_map(|n| [1, 3].map(|turn| (cells[n], cells[(n + turn) % 4]))) {
            let Some(number) = self.facet(wrapped(cell), other - cell).filter(|_| self.mesh.has_cell(cell)) else {
                continue;
            };
            let support = self.support(number);
            let near = at.lerp(self.middle(cell, other - cell), 1e-6);
            all.push(scales.vector(&support.value, near, &support.place.key("displacement"))?.0);
        }
        Ok(all.iter().sum::<DVec2>() / all.len() as f64)
    }
}

pub fn plan(problem: &Problem, elastic: &Elastic, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let specimen = &elastic.specimen;
    let scales = FlowScales::new(problem);
    let body = SolidBody::new(problem, specimen, 0.0, has_room)?;
    let material = specimen.material;
    if body.facets().next().is_none() {
        return Err(specimen.place.key("boundaries").error("hold the body nowhere", "give it faces, or a `shape`"));
    }
    let shear = elastic.stiffness / (2.0 + material.lame_ratio());
    let modulus = material.shear_modulus() / shear;
    let mut records = Records::new(&FIELDS[1..], domain);
    let mut sites = Vec::new();
    let mut most = [0f64; 3];
    for node in body.mesh.nodes() {
        let at = body.mesh.position(node);
        let cells = cells_round(node).iter().filter(|&&cell| body.mesh.has_cell(cell)).count();
        let (role, given) = match cells {
            0 => (0, DVec2::ZERO),
            4 => (
                2,
                scales.vector(&specimen.acceleration, at, &specimen.place.key("acceleration"))?.0
                    * material.density
                    * domain.cell.powi(2)
                    / modulus,
            ),
            _ => (1, body.displacement(node, &scales)?),
        };
        let reaches = [IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y].map(|step| body.reach(node, step));
        sites.push(ElasticSite {
            given: given.as_vec2().into(),
            reach: reaches.iter().rev().fold(0, |all, own| all << 2 | own),
            role,
        });
        records.push(at, if cells > 0 { cells as f64 / 4.0 * domain.cell_volume() } else { -1.0 }, &[0.0; 11]);
        most[role as usize] = most[role as usize].max(given.length());
    }
    let across = f64::from(domain.cells.truncate().min_element());
    let mut warnings = body.warnings.clone();
    warnings.extend(
        problem
            .run
            .steady
            .is_none()
            .then(|| "without `run.steady`, the body may not be at rest at the end: see `residual`".into()),
    );
    let info = SolverInfo {
        traffic_per_cell: 200.0,
        time_scale: 1000.0,
        settling_time: (0.01 * across * across * elastic.damping / shear).clamp(100.0, 1e5).round(),
        speed_limit: 1e3 * (most[1] + most[2] * f64::from(domain.cells.max_element()).powi(2) / shear),
        uses_time: true,
        facts: vec![
            body.fact(),
            (
                "numerics",
                format!(
                    "a damping of {} and a stiffness of {}; the time counts steps",
                    number(elastic.damping),
                    number(elastic.stiffness)
                ),
            ),
        ],
        warnings,
        remedy: "lower `numerics.stiffness`, raise `numerics.damping`, or use smaller cells where the body is thin"
            .into(),
        ..SolverInfo::new(body.mesh.clone(), records.clone(), body.size(&records), 1.0, [1.0, 1.0])
    };
    let setup = ElasticSetup {
        counts: body.mesh.counts.into(),
        count: body.mesh.count() as u32,
        cell: domain.cell as f32,
        shear: shear as f32,
        lame: (shear * material.lame_ratio()) as f32,
        modulus: modulus as f32,
        damping: elastic.damping as f32,
    };
    NodePlan::new(problem, ElasticDiscretization { sites, setup }, info)
}

impl Discretization for ElasticDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let count = self.sites.len();
        let program = &mut builder.program;
        let copies = [0, 1].map(|_| program.zeros("populations", 9 * count));
        let motion = program.zeros("displacements", 4 * count);
        let peaks = program.zeros("peaks", 4);
        let names = [
            ("setup", program.table("setup", &[self.setup])),
            ("sites", program.table("nodes", &self.sites)),
            ("stresses", program.zeros("stresses", 4 * count)),
            ("forces", program.zeros("forces", 2 * count)),
            ("motion", motion),
            ("peaks", peaks),
        ];
        let context = json!({ "lattice": Lattice::new(LatticeName::D2Q9), "ramp": RAMP });
        let mut both = |name: &str, threads: usize| {
            let shader = builder.shader(&format!("solvers/unstructured/solids/{name}"), &[&context]);
            shader.map(|shader| builder.launch_both(&shader, copies, &[&names], threads))
        };
        let step = [both("elastic/stress", count)?, both("elastic/collide", count)?, both("elastic/advance", count)?];
        let observe = vec![both("clear_peaks", 1)?[0], both("elastic/observe", count)?[0]];
        Ok(KernelSchedule {
            start: Vec::new(),
            step: [0, 1].map(|copy| step.iter().map(|launches| launches[copy]).collect()),
            observe: [observe.clone(), observe],
            reports: vec![peaks],
            kept: copies.map(|copy| vec![("populations", copy), ("displacements", motion)]),
        })
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let [displacement, _, change] = read_peaks(reports, put);
        let residual = change / displacement.max(f64::MIN_POSITIVE);
        put(&["residual"], residual);
        Verdict { residual, ..Verdict::default() }
    }
}
