//! The series that every solver on nodes has: volume integrals, errors against an exact solution, and samplers.

use glam::DVec3;
use serde::Serialize;

use super::samplers::{Sampler, samplers_of};
use super::{Expressions, ScheduleBuilder, SolverInfo};
use crate::case::{Field, Problem, VectorExpr};
use crate::diagnostics::{MeasurementKey, Measurements, Monitor, Series};
use crate::error::Result;
use crate::geometry::plane::Element;
use crate::gpu::{
    Buffer, Gpu, Pass, Reduction, SumLayout, SumPlaces, Summation, Total, WORKGROUP, shader_struct, sums_struct,
};

const INTEGRALS: MeasurementKey = MeasurementKey::new("volume integrals");
const SAMPLED: MeasurementKey = MeasurementKey::new("sampled records");
/// This fraction of the squared reference speed is added to the kinetic energy that must settle, so that a fluid that
/// comes to rest counts as steady too. A higher floor ends such a run sooner, and further from rest.
const ENERGY_FLOOR: f64 = 1e-6;

sums_struct! {
    /// Integrals over the nodes of a group. u is the first field of a record: the velocity, or what stands for it.
    NodeIntegrals {
        area: f64,
        mass: f64,
        /// The integral of |u|² / 2.
        kinetic_energy: f64,
        /// The count of nodes in use.
        nodes: f64,
        /// The integral of u.
        first_field: DVec3,
    }
}

sums_struct! {
    /// Squared norms of a field's error e against the exact solution.
    NodeErrorSums {
        /// The integral of |e|².
        error: f64,
        /// The integral of |exact|².
        exact: f64,
        /// The sum of |e|² over the nodes.
        unweighted_error: f64,
    }
}

shader_struct! {
    /// The nodes that one workgroup of `volume_integrals.wgsl` adds up.
    NodeSpan {
        first: u32,
        /// The node after the last of its group.
        end: u32,
    }
}

shader_struct! {
    /// One node of a sampler's stencil.
    NodeSamplerTerm {
        node: u32,
        weight: f32,
    }
}

#[derive(Serialize)]
struct IntegralsContext<'a> {
    expressions: Expressions,
    /// The names of the fields that have an exact solution.
    exact: Vec<&'static str>,
    integral_sums: &'a SumPlaces<NodeIntegrals>,
    error_sums: &'a SumPlaces<NodeErrorSums>,
}

pub struct Diagnostics {
    samplers: Vec<Sampler>,
    exact: Vec<(Field, VectorExpr)>,
    integral_sums: SumPlaces<NodeIntegrals>,
    /// One for each of `exact`.
    error_sums: SumPlaces<NodeErrorSums>,
    sum_count: usize,
    /// What kernels count positions from.
    origin: DVec3,
}

impl Diagnostics {
    pub fn new(problem: &Problem, info: &SolverInfo) -> Result<Self> {
        let exact = problem.exact.0.clone();
        let mut layout = SumLayout::default();
        let integral_sums = layout.add(1);
        let error_sums = layout.add(exact.len());
        Ok(Self {
            samplers: samplers_of(problem, info)?,
            exact,
            integral_sums,
            error_sums,
            sum_count: layout.count,
            origin: problem.domain.origin(),
        })
    }

    /// Whether an exact solution depends on the time.
    pub fn uses_time(&self) -> bool {
        self.exact.iter().any(|(_, expr)| expr.varies_in_time())
    }

    /// Allocates the samplers among the common buffers, where a moving mesh can update their stencils.
    /// Returns the buffer that gets a record for each.
    pub fn allocate_samplers(&self, info: &SolverInfo, builder: &mut ScheduleBuilder) -> Result<Buffer> {
        let mut starts = vec![0];
        let mut terms = Vec::new();
        for sampler in &self.samplers {
            let first = terms.len();
            terms.extend(sampler.stencil.iter().map(|&(node, weight)| NodeSamplerTerm { node, weight: weight as f32 }));
            // There is always room for the nodes of one element.
            terms.resize(terms.len().max(first + Element::NODES), NodeSamplerTerm::default());
            starts.push(terms.len() as u32);
        }
        let sampled = builder.zeros::<f32>("gauges", self.samplers.len() * info.records.width())?;
        let terms = builder.table("stencils of gauges", &terms)?;
        let starts = builder.table("stencils of gauges", &starts)?;
        builder.common.insert("sampled", &sampled);
        builder.common.insert("sampler_terms", &terms);
        builder.common.insert("sampler_starts", &starts);
        Ok(sampled)
    }

    /// Adds the samplers and the integrals to `monitor`, whose work so far brings the records up to date.
    pub fn add_to(
        &self,
        monitor: &mut Monitor,
        gpu: &Gpu,
        info: &SolverInfo,
        sampled: &Buffer,
        builder: &mut ScheduleBuilder,
    ) -> Result<()> {
        let mut spans = Vec::new();
        let mut workgroups = Vec::new();
        for group in &info.groups {
            let firsts = group.nodes.clone().step_by(WORKGROUP as usize);
            workgroups.push(firsts.len() as u32);
            spans.extend(firsts.map(|first| NodeSpan { first: first as u32, end: group.nodes.end as u32 }));
        }
        let threads = spans.len() * WORKGROUP as usize;
        let spans = builder.table("spans of nodes", &spans)?;
        let reduction = Reduction::new(gpu, self.sum_count, &workgroups)?;
        let kernels =
            builder.kernels(&self.context(builder), &[], &[("spans", &spans), ("partials", &reduction.partials)]);

        let sampled_words = self.samplers.len() * info.records.width();
        monitor.add_work(kernels.dispatch(&Pass::new("solvers/unstructured/samplers"), sampled_words)?);
        monitor.add_buffer(SAMPLED, sampled);
        let integrals = Pass::new("solvers/unstructured/volume_integrals").summing(self.sum_count);
        monitor.add_sums(INTEGRALS, Summation { work: kernels.dispatch(&integrals, threads)?, reduction });
        Ok(())
    }

    fn context(&self, builder: &ScheduleBuilder) -> IntegralsContext<'_> {
        let mut expressions = Expressions::new(&builder.offsets);
        for (field, expr) in &self.exact {
            let name = format!("exact_{}", field.name());
            if field.is_pressure() {
                expressions.add_vector(name, &VectorExpr::along_x(builder.offsets.gauge(&expr.0[0])));
            } else {
                expressions.add_vector(name, expr);
            }
        }
        IntegralsContext {
            expressions,
            exact: self.exact.iter().map(|(field, _)| field.name()).collect(),
            integral_sums: &self.integral_sums,
            error_sums: &self.error_sums,
        }
    }

    /// A warning for each probe that a body has moved over. Such a probe has no weights, and so no density.
    pub fn covered_probes(&self, info: &SolverInfo, measurements: &Measurements) -> Vec<String> {
        let (true, Some(density)) = (info.moves, info.records.slot(Field::Density)) else { return Vec::new() };
        let records = measurements.values::<f32>(SAMPLED).chunks(info.records.width());
        let mut warnings = Vec::new();
        for (Sampler { name, .. }, record) in self.samplers.iter().zip(records) {
            if record[density] == 0.0 {
                warnings.push(format!("a body has come over the probe {name}, which reads 0 there: move it"));
            }
        }
        warnings
    }

    pub fn write_series(&self, info: &SolverInfo, measurements: &Measurements, series: &mut Series) {
        let totals: Vec<Total> = (0..info.groups.len()).map(|group| measurements.total(INTEGRALS, group)).collect();
        let integrals: Vec<NodeIntegrals> = totals.iter().map(|total| self.integral_sums.read(total, 0)).collect();
        let area = integrals.iter().map(|group| group.area).sum::<f64>().max(f64::MIN_POSITIVE);
        let max_speed = totals.iter().map(|total| total.peak).fold(0.0, f32::max).sqrt();
        write_integrals(info, &integrals, area, max_speed.into(), series);

        for (n, (field, _)) in self.exact.iter().enumerate() {
            let sums: Vec<NodeErrorSums> = totals.iter().map(|total| self.error_sums.read(total, n)).collect();
            let error: f64 = sums.iter().map(|group| group.error).sum();
            let exact: f64 = sums.iter().map(|group| group.exact).sum();
            // The relative L2 error; or the RMS error, if the exact field is zero.
            let norm = if exact > 0.0 { exact } else { area };
            series.put(&["error", field.name()], (error / norm).sqrt());
            for ((group, sums), integrals) in info.groups.iter().zip(&sums).zip(&integrals) {
                let Some(name) = &group.name else { continue };
                let mean_square = sums.unweighted_error / integrals.nodes.max(1.0);
                series.put(&[name, "rms_error", field.name()], mean_square.sqrt());
            }
        }

        let mut records = measurements.values::<f32>(SAMPLED).chunks(info.records.width());
        for sampler in &self.samplers {
            sampler.write_series(info, records.next().unwrap_or_default(), series);
        }
    }

    /// Reports a breakdown if the first field has passed the solver's limit, or is no longer a number.
    pub fn check_divergence(&self, info: &SolverInfo, measurements: &Measurements, series: &mut Series) {
        for (_, _, total) in measurements.groups(INTEGRALS) {
            let speed = f64::from(total.peak).sqrt();
            let how = if speed <= info.speed_limit {
                continue;
            } else if info.records.fields()[0] == Field::Displacement {
                "the displacement grows without end"
            } else if speed.is_finite() {
                "the speed has passed what the lattice can carry"
            } else {
                "the solution is no longer a number, or its density or temperature no longer positive"
            };
            let local = DVec3::from(total.peak_at.to_array().map(|bits| f64::from(f32::from_bits(bits))));
            series.break_down(self.origin + local, how);
        }
    }
}

/// `groups` holds the integrals of each group of nodes, and `area` is their total area.
fn write_integrals(info: &SolverInfo, groups: &[NodeIntegrals], area: f64, max_speed: f64, series: &mut Series) {
    let records = &info.records;
    let first_field: DVec3 = groups.iter().map(|group| group.first_field).sum();
    if records.has(Field::Density) {
        series.put(&["mass"], groups.iter().map(|group| group.mass).sum());
    }
    if records.has(Field::Velocity) {
        series.put(&["kinetic_energy"], groups.iter().map(|group| group.kinetic_energy).sum::<f64>() / area);
        series.put(&["max_speed"], max_speed);
        series.put_vector(&["bulk_velocity"], first_field / area);
    } else if !records.has(Field::Displacement) {
        series.put(&[records.fields()[0].name(), "amount"], first_field.x);
    }
    if records.fields()[0] != Field::Displacement {
        let floor = ENERGY_FLOOR * info.reference_speed.powi(2);
        for group in groups {
            series.must_settle(group.kinetic_energy / group.area.max(f64::MIN_POSITIVE) + floor);
        }
    }
}
