//! Advection and diffusion of scalars, each on populations of its own, and the buoyancy that they give the fluid.

mod context;
mod passes;
mod scales;
mod series;

use std::sync::Arc;

use glam::DVec3;

use self::scales::ScalarScales;
use crate::case::{Collision, Criterion, Field, Flow, Problem, Scalar, ScalarLattice};
use crate::diagnostics::Series;
use crate::diagnostics::transport::ProbedScalar;
use crate::error::Result;
use crate::gpu::{Gpu, SumPlaces, Total};
use crate::grid::Grid;
use crate::grid::lattice::{Lattice, ScalarStencil};
use crate::solvers::Description;
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, FlowSample, InitialForce, KernelCode, Passes, Physics, SeriesGroup, Setup,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::checks::needs;
use crate::solvers::lbm::plan::numerics::Numerics;
use crate::solvers::lbm::plan::scales::{InputSampler, ModuleScales};
use crate::solvers::lbm::plan::settings::{IndicatorScales, TransportedQuantity};
use crate::solvers::lbm::plan::time_step::StepLimits;
use crate::words;

/// The Peclet number of a cell above which the layer on a wall is hardly resolved.
const UNRESOLVED: f64 = 40.0;
/// The highest diffusivity on the finest lattice at a default step.
const MOST_DIFFUSIVITY: f64 = 1.0 / 3.0;
/// The most radians that an internal wave advances in a default step. Guarded by
/// `a_layered_fluid_swings_at_its_frequency`.
const MOST_PHASE: f64 = 0.05;

#[derive(Default)]
struct ScalarSetup {
    scales: Vec<ScalarScales>,
}

struct ScalarTransport {
    scales: Vec<ScalarScales>,
    probed: SumPlaces<ProbedScalar>,
    /// The number of the scalar that the grid adapts to.
    refined_on: Option<usize>,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if !flow.scalars.is_empty() {
        return Ok(Some(Box::new(ScalarSetup::default())));
    }
    let numerics = flow.place.key("numerics");
    if flow.numerics.scalar_lattice.is_some() {
        return Err(needs(&numerics.key("scalar_lattice"), "`scalars`"));
    }
    if flow.numerics.scalar_collision.is_some() {
        return Err(needs(&numerics.key("scalar_collision"), "`scalars`"));
    }
    Ok(None)
}

impl Setup for ScalarSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("scalar_transport", "`scalars`", flow.place.key("scalars"))
            .with_features(Feature::BASIC)
            .with_features(&[
                Feature::Ranks,
                Feature::MovingSurfaces,
                Feature::InflowTurbulence,
                Feature::ConservativeCoupling,
                Feature::CounterSlip,
                Feature::MeiOrFilippovaWalls,
            ])
            .with_modules(&["flow_control", "mass_correction", "rotating_frame", "rotational_periodicity"])
            .remedy_for_feature(
                Feature::HalfPrecision,
                "use F32: half precision rounds away what they change in a step",
            )
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let Draft { problem, flow, settings, .. } = draft;
        let smallest = if problem.domain.dimensions == 2 { ScalarLattice::D2Q5 } else { ScalarLattice::D3Q7 };
        let lattice = settings.lattice;
        let Some(stencil) =
            ScalarStencil::new(flow.numerics.scalar_lattice.unwrap_or(smallest), &Lattice::new(lattice))
        else {
            let place = flow.place.key("numerics").key("scalar_lattice");
            return Err(place.error(
                format!("has other directions than the flow's {lattice:?}"),
                format!("use {smallest:?} or {lattice:?}"),
            ));
        };
        settings.population_sets = vec![stencil; flow.scalars.len()];
        settings.depends_on_time |= flow.scalars.iter().any(Scalar::varies_in_time);
        if flow.is_buoyant() {
            settings.is_forced = true;
            settings.has_initial_force = true;
            settings.uses_gravity = true;
        }
        Ok(())
    }

    fn prescribe(&mut self, flow: &Flow, sampler: &InputSampler, scales: &mut ModuleScales) -> Result<()> {
        self.scales =
            flow.scalars.iter().map(|scalar| ScalarScales::new(sampler, flow, scalar)).collect::<Result<_>>()?;
        let speed = scales::buoyant_speed(flow, sampler.domain, &self.scales, scales.centrifugal_speed);
        scales.peak_speed = scales.peak_speed.max(speed);
        scales.head = scales.head.max(speed.powi(2));
        Ok(())
    }

    fn limit_time_step(&mut self, draft: &Draft, _: Collision, limits: &mut StepLimits) -> Result<()> {
        let flow = &draft.flow;
        let domain = &draft.problem.domain;
        let diffusivity = flow.scalars.iter().map(|scalar| scalar.diffusivity).fold(0.0, f64::max);
        limits.at_most(MOST_DIFFUSIVITY * domain.cell * domain.finest_cell() / diffusivity);
        let stratification: f64 =
            flow.scalars.iter().map(|scalar| scalar.expansion.abs() * scalar.background.length()).sum();
        limits.at_most(MOST_PHASE / (stratification * flow.gravity.length()).sqrt());
        Ok(())
    }

    fn finish(self: Box<Self>, problem: &Problem, plan: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let FlowPlan { flow, numerics, settings, .. } = plan;
        for (scalar, scales) in flow.scalars.iter().zip(&self.scales) {
            settings.transported.push(TransportedQuantity {
                field: scalar.field,
                reference: scales.reference,
                scale: scales.departure(scalar, numerics),
                capacity: scalar.capacity,
            });
        }
        let mut refined_on = None;
        if let Some(adapt) = &problem.refine.adapt
            && let Criterion::Scalar(number) = adapt.on
        {
            let ScalarScales { range, flux, source, .. } = self.scales[number];
            let Numerics { speed, length, .. } = *numerics;
            settings.indicator =
                Some(IndicatorScales::of_derivative(range.max(flux / speed).max(source * length / speed) / length));
            refined_on = Some(number);
        }
        let probed = settings.probed_values.add(flow.scalars.len());
        Ok(Some(Arc::new(ScalarTransport { scales: self.scales, probed, refined_on })))
    }
}

impl Physics for ScalarTransport {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        context::kernel_code(plan, &self.probed, self.refined_on)
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        for (scalar, scales) in plan.flow.scalars.iter().zip(&self.scales) {
            let name = &scalar.name;
            let peclet = plan.numerics.speed * plan.domain.finest_cell() / scalar.diffusivity;
            let prandtl = words::number(plan.flow.viscosity / scalar.diffusivity);
            let per_cell = words::number(peclet);
            let reference = words::number(scales.reference);
            let fact =
                format!("{name}: Prandtl number {prandtl}, Peclet number {per_cell} per cell, reference {reference}");
            description.facts.push(("scalar", fact));
            let faces = plan.flow.faces().filter(|(_, face)| !face.is_open());
            let on_faces = faces.filter_map(|(side, _)| scalar.faces[side as usize].as_ref());
            let mut walls = on_faces.chain(&scalar.bodies).chain(scalar.immersed.iter().flatten());
            if peclet > UNRESOLVED && walls.any(|given| !given.is_insulated()) {
                let cell = words::significant(UNRESOLVED * scalar.diffusivity / plan.numerics.speed, 2);
                description.warnings.push(format!(
                "{name} has a Peclet number of {per_cell} per cell, so its layer on a wall may be thinner than a cell. \
                 The flow from a `Value`, or the value under a `Flux`, is then off: in a laminar duct by about 5% at 40 \
                 and 25% at 90, and severalfold in turbulent flow. Refine to cells under {cell} there"
            ));
            }
        }
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group == SeriesGroup::Main {
            series::put_all(&self.scales, sample, series);
        }
    }

    fn probe_series(&self, plan: &FlowPlan, probe: &str, values: &Total, series: &mut Series) {
        for (n, (scalar, scales)) in plan.flow.scalars.iter().zip(&self.scales).enumerate() {
            series.put(&[probe, &scalar.name], scales.reference + self.probed.read(values, n).value);
        }
    }

    fn provides(&self, field: Field) -> bool {
        matches!(field, Field::Scalar(_))
    }

    fn initial_force(&self, plan: &FlowPlan, point: DVec3, _: DVec3, force: &mut InitialForce) {
        let buoyant = plan.flow.scalars.iter().zip(&self.scales).filter(|(scalar, _)| scalar.expansion != 0.0);
        let expansion: f64 = buoyant
            .map(|(scalar, scales)| scalar.expansion * (scalar.initial.eval(point, 0.0) - scales.reference))
            .sum();
        // An expression need not have a value inside a body.
        if expansion.is_finite() {
            force.buoyancy -= expansion * force.gravity;
        }
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, _: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(passes::ScalarPasses)))
    }
}
