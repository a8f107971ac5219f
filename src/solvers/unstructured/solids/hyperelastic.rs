//! `Hyperelastic`: the dynamics of a neo-Hookean body, on a lattice in its reference configuration (Faust et al. 2022).

use std::collections::BTreeSet;

use glam::{DVec2, IVec2};
use serde::Serialize;

use super::{PEAKS, SolidBody, SolidPeaks, pass};
use crate::case::{Field, Hyperelastic, LatticeName, Offsets, Problem};
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::field::{FieldSpec, Precision};
use crate::gpu::wgsl::{atomic, vec2i, vec4u};
use crate::gpu::{ByParity, shader_struct};
use crate::grid::lattice::Lattice;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    D2Q9_POPULATIONS, Discretization, Expressions, FlowScales, KernelSchedule, NodePlan, Records, ScheduleBuilder,
    SolverInfo, section, unknowns,
};
use crate::words::number;

const FIELDS: [Field; 5] = [Field::Velocity, Field::Displacement, Field::Strain, Field::Stress, Field::VonMises];
/// The bits of a support's code in `links`. A link has a code for each axis, and a word holds two links.
const SUPPORT_BITS: u32 = 8;
const LINK_BITS: u32 = 2 * SUPPORT_BITS;
const STATUS: MeasurementKey = MeasurementKey::new("status");
/// A larger traction, in shear moduli, earns a warning unless the stress is smoothed. At a traction of 1,
/// `cases/solids/pulled-square.ron` diverges at t = 2.5.
/// Guarded by `a_setting_beyond_what_a_method_bears_earns_a_warning`.
const HIGH_TRACTION: f64 = 0.5;
/// A speed above this, in lattice units, counts as divergence. A lower limit would stop a diverging run sooner.
const DIVERGED_SPEED: f64 = 10.0;

shader_struct! {
    /// The constants of the `Hyperelastic` kernels.
    HyperelasticSetup {
        /// The nodes along each axis.
        counts: vec2i,
        count: u32,
        /// This and the next two are the lattice's units, in the case's.
        cell: f32,
        speed: f32,
        modulus: f32,
        /// Lamé's first parameter on the lattice.
        lame: f32,
        relaxation_time: f32,
    }
}

shader_struct! {
    /// What has gone wrong with a `Hyperelastic` body.
    HyperelasticStatus {
        /// 1 more than the highest node that turned inside out in the first step in which any did, or 0 for none.
        inverted: atomic<u32>,
        /// 1 once that step is over.
        is_final: atomic<u32>,
    }
}

struct HyperelasticDiscretization {
    body: SolidBody,
    smoothing: u32,
    setup: HyperelasticSetup,
}

#[derive(Serialize)]
struct Context {
    lattice: Lattice,
    expressions: Expressions,
    support_bits: u32,
    link_bits: u32,
    supports: Vec<SupportContext>,
}

#[derive(Serialize)]
struct SupportContext {
    code: u32,
    /// Whether it prescribes the displacement, and not the traction.
    is_held: bool,
}

#[derive(Serialize)]
struct AlongAxis {
    axis: usize,
}

/// A support's number in the kernels, where 0 stands for none.
fn support_code(support: usize) -> u32 {
    support as u32 + 1
}

impl SolidBody {
    /// The codes of the supports that a link meets along x and along y, packed. It is 0 for a link within the body.
    fn link(&self, cell: IVec2, step: IVec2) -> u32 {
        if self.mesh.has_cell(cell + step) {
            return 0;
        }
        let components = [step * IVec2::X, step * IVec2::Y];
        let mut supports = components.map(|component| self.support_on(cell, component));
        // At a re-entrant corner, the facets are those of the two neighbours.
        if supports == [None; 2] {
            let wrapped = |cell: IVec2| cell.rem_euclid(self.mesh.counts);
            supports = [0, 1].map(|axis| self.support_on(wrapped(cell + components[1 - axis]), components[axis]));
        }
        let [x, y] = supports.map(|support| support.map_or(0, support_code));
        x | y << SUPPORT_BITS
    }

    /// For each node, a word for each pair of opposite links.
    fn links(&self, lattice: &Lattice) -> Vec<vec4u> {
        let steps = lattice.steps();
        let link = |cell: IVec2, direction: usize| self.link(cell, steps[direction].truncate());
        let of_cell = |cell: IVec2| [1, 3, 5, 7].map(|i| link(cell, i) | link(cell, i + 1) << LINK_BITS);
        self.mesh.nodes().map(of_cell).collect()
    }
}

fn initial_displacement(elastic: &Hyperelastic, at: DVec2, scales: &FlowScales) -> Result<DVec2> {
    let place = elastic.specimen.place.key("initial").key("displacement");
    Ok(scales.vector(&elastic.initial[0], at, &place)?.initial)
}

fn initial_records(elastic: &Hyperelastic, body: &SolidBody, scales: &FlowScales) -> Result<Records> {
    let specimen = &elastic.specimen;
    let domain = &body.mesh.domain;
    let mut records = Records::new(&FIELDS, domain);
    for node in body.mesh.nodes() {
        let at = body.mesh.position(node);
        if !body.mesh.has_cell(node) {
            records.push(at, Records::UNUSED, &[]);
            continue;
        }
        // Refuses a body force that is not finite.
        scales.vector(&specimen.acceleration, at, &specimen.place.key("acceleration"))?;
        let velocity = scales.vector(&elastic.initial[1], at, &specimen.place.key("initial").key("velocity"))?.initial;
        let displacement = initial_displacement(elastic, at, scales)?;
        records.push(at, domain.cell_volume(), &[velocity.x, velocity.y, displacement.x, displacement.y]);
    }
    Ok(records)
}

/// Refuses a prescribed displacement that jumps at t = 0. Returns the largest traction.
fn check_supports(elastic: &Hyperelastic, body: &SolidBody, scales: &FlowScales) -> Result<f64> {
    let mut max_traction: f64 = 0.0;
    for facet in body.facets() {
        let support = body.support(facet.support);
        let value = scales.vector(&support.value, facet.center, &support.place)?;
        if !support.is_held {
            max_traction = max_traction.max(value.max_length);
            continue;
        }
        let jump = value.initial.distance(initial_displacement(elastic, facet.center, scales)?);
        if jump > 1e-4 * value.max_length.max(1e-6 * body.mesh.domain.cell) {
            let remedy = "let it grow from there in time, as with `min(t, 1)`; or give `initial.displacement`";
            return Err(support.place.error("does not start at the body's initial displacement", remedy));
        }
    }
    Ok(max_traction)
}

pub fn plan(problem: &Problem, elastic: &Hyperelastic, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let material = elastic.specimen.material;
    let scales = FlowScales::new(problem);
    let body = SolidBody::new(problem, &elastic.specimen, 0.5, has_room)?;
    let records = initial_records(elastic, &body, &scales)?;
    let max_traction = check_supports(elastic, &body, &scales)?;
    let shear = material.shear_modulus();
    let length = domain.size().max_element();
    let shear_wave = (shear / material.density).sqrt();
    let pressure_wave = shear_wave * (2.0 + material.lame_ratio()).sqrt();
    let lattice_speed = 3f64.sqrt() * shear_wave;

    let mut warnings = body.warnings.clone();
    if max_traction > HIGH_TRACTION * shear && elastic.smoothing == 0 {
        warnings.push("a traction above half of the shear modulus soon makes the run diverge; `numerics.smoothing: 2` puts that off".into());
    }
    let waves = format!("of shear at {}, and of pressure at {}", number(shear_wave), number(pressure_wave));
    let remedy = "short waves grow on free surfaces, and large strains stiffen the body beyond the lattice: end sooner, load it less, or give `numerics.smoothing: 2` and a `poisson_ratio` under 0.25";
    let size = body.size(&records);
    let info = SolverInfo {
        traffic_per_cell: 250.0 + 64.0 * f64::from(elastic.smoothing),
        time_scale: 0.1 * length / shear_wave,
        speed_limit: DIVERGED_SPEED * lattice_speed,
        uses_time: true,
        facts: vec![body.fact(), ("waves", waves)],
        warnings,
        remedy: remedy.into(),
        ..SolverInfo::new(body.mesh.clone(), records, size, domain.cell / lattice_speed, shear_wave, length)
    };
    let setup = HyperelasticSetup {
        counts: body.mesh.counts.into(),
        count: body.mesh.count() as u32,
        cell: domain.cell as f32,
        speed: lattice_speed as f32,
        modulus: (3.0 * shear) as f32,
        lame: (material.lame_ratio() / 3.0) as f32,
        relaxation_time: elastic.relaxation_time as f32,
    };
    NodePlan::new(problem, HyperelasticDiscretization { body, smoothing: elastic.smoothing, setup }, info)
}

impl HyperelasticDiscretization {
    fn context(&self, offsets: &Offsets) -> Context {
        let body = &self.body;
        let mut expressions = Expressions::new(offsets);
        expressions.add_vector("acceleration", &body.specimen.acceleration);
        let mut supports = Vec::new();
        for number in body.facets().map(|facet| facet.support).collect::<BTreeSet<usize>>() {
            let code = support_code(number);
            expressions.add_vector(format!("support_{code}"), &body.support(number).value);
            supports.push(SupportContext { code, is_held: body.support(number).is_held });
        }
        Context {
            lattice: Lattice::new(LatticeName::D2Q9),
            expressions,
            support_bits: SUPPORT_BITS,
            link_bits: LINK_BITS,
            supports,
        }
    }
}

impl Discretization for HyperelasticDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let count = self.body.mesh.count();
        let context = self.context(&builder.offsets);
        let populations = builder.field(unknowns(D2Q9_POPULATIONS, section::POPULATIONS).double_buffered(), count)?;
        let remainders = builder.field(FieldSpec::new("remainders", 1, Precision::Vec4F32), count)?;
        let smoothed = builder.field(FieldSpec::new("smoothed", 1, Precision::Vec4F32), count)?;
        let motion =
            builder.field(FieldSpec::new("motion", 1, Precision::Vec4F32).saved_as(section::SOLID_MOTION), count)?;
        let forces = builder.field(FieldSpec::new("forces", 1, Precision::Vec2F32), count)?;
        let peaks = builder.zeros::<SolidPeaks>("peaks", 1)?;
        let status = builder.zeros::<HyperelasticStatus>("journal", 1)?;
        let buffers = [
            ("setup", &builder.table("setup", &[self.setup])?),
            ("links", &builder.table("links", &self.body.links(&context.lattice))?),
            ("peaks", &peaks),
            ("status", &status),
        ];
        let kernels = builder.kernels(&context, &[&populations, &motion, &forces, &remainders, &smoothed], &buffers);

        let mut step = kernels.dispatch(&pass("hyperelastic/remainder"), count)?;
        for _ in 0..self.smoothing {
            step.extend(kernels.dispatch(&pass("hyperelastic/smooth").with(&AlongAxis { axis: 0 }), count)?);
            step.extend(kernels.dispatch(&pass("hyperelastic/smooth").with(&AlongAxis { axis: 1 }), count)?);
        }
        step.extend(kernels.dispatch(&pass("hyperelastic/collide"), count)?);
        step.extend(kernels.dispatch(&pass("hyperelastic/advance"), count)?);
        let mut schedule = KernelSchedule {
            step,
            observe: ByParity::from_iter([
                kernels.dispatch(&pass("clear_peaks"), 1)?,
                kernels.dispatch(&pass("hyperelastic/observe"), count)?,
            ]),
            start: ByParity::from_iter([
                kernels.dispatch(&pass("hyperelastic/start_motion"), count)?,
                kernels.dispatch(&pass("hyperelastic/start"), count)?,
            ]),
            ..KernelSchedule::default()
        };
        schedule.monitor.add_buffer(PEAKS, &peaks);
        schedule.monitor.add_buffer(STATUS, &status);
        schedule.save_field(&populations, 1);
        schedule.save_field(&motion, 0);
        schedule.save(section::STATUS, &status);
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        let peaks: SolidPeaks = measurements.value(PEAKS, 0);
        peaks.write_series(series);
        series.must_settle(peaks.max_displacement());
        let mesh = &self.body.mesh;
        let status: HyperelasticStatus = measurements.value(STATUS, 0);
        if let Some(index) = status.inverted.checked_sub(1)
            && let Some(node) = mesh.nodes().nth(index as usize)
        {
            series.break_down(mesh.position(node).extend(0.0), "the body has turned inside out");
        }
    }
}
