//! `Elastic`: static linear elasticity by dynamic relaxation. The divergence of the stress drives a damped lattice until
//! the body is at rest (Maquart et al. 2022).

use glam::{DVec2, IVec2};
use serde::Serialize;

use super::{PEAKS, SolidBody, SolidPeaks, pass};
use crate::case::{Elastic, Field, LatticeName, Problem};
use crate::diagnostics::{Measurements, Series};
use crate::error::Result;
use crate::field::{FieldSpec, Precision};
use crate::gpu::wgsl::{vec2f, vec2i};
use crate::gpu::{ByParity, shader_struct};
use crate::grid::lattice::Lattice;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    D2Q9_POPULATIONS, Discretization, Expressions, FlowScales, KernelSchedule, NodePlan, Records, ScheduleBuilder,
    SolverInfo, section, unknowns,
};
use crate::words::number;

/// The steps over which the loads grow from zero. A longer ramp excites shorter waves less, and delays the end.
/// Guarded by `a_pressed_block_settles_at_both_ends_of_the_range_of_poisson_ratios`.
const RAMP: f64 = 200.0;
const FIELDS: [Field; 4] = [Field::Displacement, Field::Strain, Field::Stress, Field::VonMises];
/// The nodes that the widest difference takes on either side.
const MAX_REACH: i32 = 2;
/// The bits of `ElasticSite::reach` for each direction.
const REACH_BITS: u32 = 2;

/// The values of `ElasticSite::role`.
const IDLE: u32 = 0;
const SURFACE: u32 = 1;
const INNER: u32 = 2;
/// A displacement of this many times the expected one counts as divergence. A lower limit stops a diverging run sooner,
/// and may stop a good one.
/// Guarded by `a_divergence_is_stopped_and_placed`.
const DIVERGED_DISPLACEMENT: f64 = 1e3;

shader_struct! {
    /// The constants of the `Elastic` kernels.
    ElasticSetup {
        /// The nodes along each axis.
        counts: vec2i,
        count: u32,
        cell: f32,
        /// The shear modulus on the lattice.
        shear: f32,
        /// Lamé's first parameter on the lattice.
        lame: f32,
        /// The true moduli over those on the lattice.
        modulus: f32,
        damping: f32,
    }
}

shader_struct! {
    /// What is fixed about a node.
    ElasticSite {
        /// The displacement of a node on the surface, or the body force on an inner one.
        given: vec2f,
        /// How many nodes, up to two, follow it within the body along -x, x, -y and y.
        reach: u32,
        role: u32,
    }
}

struct ElasticDiscretization {
    sites: Vec<ElasticSite>,
    setup: ElasticSetup,
}

#[derive(Serialize)]
struct Context {
    lattice: Lattice,
    ramp: f64,
    max_reach: i32,
    reach_bits: u32,
    idle_role: u32,
    inner_role: u32,
    expressions: Expressions,
}

/// The nodes of a body, with the largest of the loads on them.
struct Sites {
    sites: Vec<ElasticSite>,
    records: Records,
    max_displacement: f64,
    max_force: f64,
}

/// The four cells round a node, anticlockwise.
fn cells_round(node: IVec2) -> [IVec2; 4] {
    [node, node - IVec2::X, node - 1, node - IVec2::Y]
}

impl SolidBody {
    /// How many nodes, up to two, follow `node` along `step` on the sides of the body's cells.
    fn reach(&self, node: IVec2, step: IVec2) -> u32 {
        let is_joined = |n: &i32| {
            let low = (node + step * *n).min(node + step * (n + 1));
            self.mesh.has_cell(low) || self.mesh.has_cell(low - IVec2::new(step.y, step.x).abs())
        };
        (0..MAX_REACH).take_while(is_joined).count() as u32
    }

    /// The mean of the displacements on the facets beside a surface node. So a node at a jump gets half of it.
    fn displacement(&self, node: IVec2, scales: &FlowScales) -> Result<DVec2> {
        let cells = cells_round(node);
        let at = self.mesh.position(node);
        let mut values = Vec::new();
        for (n, &cell) in cells.iter().enumerate() {
            let wrapped = cell.rem_euclid(self.mesh.domain.cells.truncate().as_ivec2());
            for other in [cells[(n + 1) % 4], cells[(n + 3) % 4]] {
                if self.mesh.has_cell(cell)
                    && let Some(number) = self.support_on(wrapped, other - cell)
                {
                    let support = self.support(number);
                    let near = at.lerp(self.facet_center(cell, other - cell), 1e-6);
                    values.push(scales.vector(&support.value, near, &support.place.key("displacement"))?.initial);
                }
            }
        }
        Ok(values.iter().sum::<DVec2>() / values.len() as f64)
    }

    /// `modulus` is the true moduli over those on the lattice.
    fn sites(&self, problem: &Problem, modulus: f64) -> Result<Sites> {
        let Self { mesh, specimen, .. } = self;
        let domain = &problem.domain;
        let scales = FlowScales::new(problem);
        let mut all =
            Sites { sites: Vec::new(), records: Records::new(&FIELDS, domain), max_displacement: 0.0, max_force: 0.0 };
        for node in mesh.nodes() {
            let at = mesh.position(node);
            let cells = cells_round(node).iter().filter(|&&cell| mesh.has_cell(cell)).count();
            let (role, given) = match cells {
                0 => (IDLE, DVec2::ZERO),
                4 => {
                    let acceleration =
                        scales.vector(&specimen.acceleration, at, &specimen.place.key("acceleration"))?;
                    let force = acceleration.initial * specimen.material.density * domain.cell.powi(2) / modulus;
                    all.max_force = all.max_force.max(force.length());
                    (INNER, force)
                }
                _ => {
                    let displacement = self.displacement(node, &scales)?;
                    all.max_displacement = all.max_displacement.max(displacement.length());
                    (SURFACE, displacement)
                }
            };
            let mut reach = 0;
            for (n, step) in (0..).zip([IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y]) {
                reach |= self.reach(node, step) << (REACH_BITS * n);
            }
            all.sites.push(ElasticSite { given: given.as_vec2().into(), reach, role });
            let area = if cells > 0 { cells as f64 / 4.0 * domain.cell_volume() } else { Records::UNUSED };
            all.records.push(at, area, &[]);
        }
        Ok(all)
    }
}

pub fn plan(problem: &Problem, elastic: &Elastic, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let specimen = &elastic.specimen;
    let material = specimen.material;
    let body = SolidBody::new(problem, specimen, 0.0, has_room)?;
    if body.facets().next().is_none() {
        return Err(specimen.place.key("boundaries").error("hold the body nowhere", "give it faces, or a `shape`"));
    }
    let shear = elastic.stiffness / (2.0 + material.lame_ratio());
    let modulus = material.shear_modulus() / shear;
    let Sites { sites, records, max_displacement, max_force } = body.sites(problem, modulus)?;

    let mut warnings = body.warnings.clone();
    if problem.run.steady.is_none() {
        warnings.push("without `run.steady`, the body may not be at rest at the end: see `residual`".into());
    }
    let numerics = format!(
        "a damping of {} and a stiffness of {}; the time counts steps",
        number(elastic.damping),
        number(elastic.stiffness)
    );
    let across = f64::from(domain.cells.truncate().min_element());
    let expected_displacement = max_displacement + max_force * f64::from(domain.cells.max_element()).powi(2) / shear;
    let size = body.size(&records);
    let remedy = "lower `numerics.stiffness`, raise `numerics.damping`, or use smaller cells where the body is thin";
    let info = SolverInfo {
        traffic_per_cell: 200.0,
        time_scale: 1000.0,
        // It grows as the time of diffusion across the body. A longer one tests for rest less often.
        settling_time: (0.01 * across * across * elastic.damping / shear).clamp(100.0, 1e5).round(),
        speed_limit: DIVERGED_DISPLACEMENT * expected_displacement,
        uses_time: true,
        facts: vec![body.fact(), ("numerics", numerics)],
        warnings,
        remedy: remedy.into(),
        ..SolverInfo::new(body.mesh.clone(), records, size, 1.0, 1.0, 1.0)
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
        let populations = builder.field(unknowns(D2Q9_POPULATIONS, section::POPULATIONS).double_buffered(), count)?;
        let motion =
            builder.field(FieldSpec::new("motion", 1, Precision::Vec4F32).saved_as(section::SOLID_MOTION), count)?;
        let forces = builder.field(FieldSpec::new("forces", 1, Precision::Vec2F32), count)?;
        let stresses = builder.field(FieldSpec::new("stresses", 1, Precision::Vec4F32), count)?;
        let peaks = builder.zeros::<SolidPeaks>("peaks", 1)?;
        let buffers = [
            ("setup", &builder.table("setup", &[self.setup])?),
            ("sites", &builder.table("nodes", &self.sites)?),
            ("peaks", &peaks),
        ];
        let context = Context {
            lattice: Lattice::new(LatticeName::D2Q9),
            ramp: RAMP,
            max_reach: MAX_REACH,
            reach_bits: REACH_BITS,
            idle_role: IDLE,
            inner_role: INNER,
            expressions: Expressions::new(&builder.offsets),
        };
        let kernels = builder.kernels(&context, &[&populations, &motion, &forces, &stresses], &buffers);
        let mut schedule = KernelSchedule {
            step: ByParity::from_iter([
                kernels.dispatch(&pass("elastic/stress"), count)?,
                kernels.dispatch(&pass("elastic/collide"), count)?,
                kernels.dispatch(&pass("elastic/advance"), count)?,
            ]),
            observe: ByParity::from_iter([
                kernels.dispatch(&pass("clear_peaks"), 1)?,
                kernels.dispatch(&pass("elastic/observe"), count)?,
            ]),
            ..KernelSchedule::default()
        };
        schedule.monitor.add_buffer(PEAKS, &peaks);
        schedule.save_field(&populations, 1);
        schedule.save_field(&motion, 0);
        Ok(schedule)
    }

    /// The residual is the largest change of a displacement in a step, over the largest displacement.
    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        let peaks: SolidPeaks = measurements.value(PEAKS, 0);
        peaks.write_series(series);
        let residual = peaks.max_speed() / peaks.max_displacement().max(f64::MIN_POSITIVE);
        series.put(&["residual"], residual);
        series.sample.residual = residual;
    }
}
