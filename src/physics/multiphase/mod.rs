//! Two phases on the lattice, with a diffuse interface: pseudopotential, free-energy and phase-field models.

mod aux_fields;
mod calibration;
mod checks;
mod choice;
mod context;
mod describe;
mod equation_of_state;
mod mixture;
mod passes;
mod phases;
mod profile;
mod projection;
mod series;
mod start;
mod wetting;

use std::sync::Arc;

use glam::DVec3;

use self::aux_fields::{AuxFields, shared_field};
use self::mixture::{Mixture, is_floating, model_of};
use self::passes::PhasePasses;
use self::phases::Phases;
use self::start::InitialDistribution;
use crate::case::{
    Collision, Criterion, Domain, Equilibrium, Field, Flow, LatticeName, Memory, Phase, PhaseModel, Problem,
};
use crate::diagnostics::Series;
use crate::error::Result;
use crate::field::{FieldSpec, Precision};
use crate::gpu::{Gpu, Total};
use crate::grid::Grid;
use crate::grid::lattice::{Lattice, ScalarStencil};
use crate::solvers::Description;
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, FlowSample, InitialForce, KernelCode, Passes, Physics, SeriesGroup, Setup,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::checks::needs;
use crate::solvers::lbm::plan::scales::CharacteristicScales;
use crate::solvers::lbm::plan::settings::{IndicatorScales, SLOW_FEEDBACK};

/// The change of the volume fraction across a cell at which the grid sees the interface. Guarded by
/// `the_grid_follows_a_drop_and_keeps_its_mass`.
const INTERFACE_THRESHOLD: f64 = 0.01;
/// The cells of the finest level that the interface keeps clear of the next level, beyond where it is still seen.
const INTERFACE_CLEARANCE: f64 = 4.0;

struct MultiphaseSetup {
    phase: Phase,
    domain: Domain,
    /// Until the fluid is adjusted, these are for the model that the densities alone ask for.
    model: PhaseModel,
    aux_fields: AuxFields,
    chosen: Option<(Mixture, InitialDistribution)>,
}

struct Multiphase(Arc<Phases>);

fn follows_interface(problem: &Problem) -> bool {
    problem.refine.adapt.as_ref().is_some_and(|adapt| matches!(adapt.on, Criterion::Interface))
}

pub fn setup(problem: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if let Some(phase) = flow.phase.clone() {
        let domain = problem.domain;
        let model = model_of(flow, &domain);
        let aux_fields = AuxFields::new(model, flow, &domain);
        return Ok(Some(Box::new(MultiphaseSetup { phase, domain, model, aux_fields, chosen: None })));
    }
    if flow.numerics.two_phase.model.is_some() {
        return Err(needs(&flow.place.key("numerics").key("two_phase"), "`phases`"));
    }
    if follows_interface(problem) {
        return Err(needs(&problem.refine.place.key("adapt").key("on"), "`phases`"));
    }
    Ok(None)
}

impl Setup for MultiphaseSetup {
    fn capabilities(&self, problem: &Problem, flow: &Flow) -> Capabilities {
        use Feature::*;
        Capabilities::new("multiphase", "`phases`", flow.place.key("phases"))
            .with_features(&[
                ThreeDimensions,
                FittedBodies,
                SlipOrSlidingFaces,
                Adaptation,
                Refinement,
                ConservativeCoupling,
            ])
            .with_features(&[
                MemoryChoice,
                LatticeChoice,
                TwoRateCollision,
                ForceSchemeChoice,
                Enstrophy,
                Planes,
                ViscousFields,
            ])
            // Its transfers between levels carry nothing but the populations.
            .with_modules(if problem.domain.finest == 0 { &["statistics"] } else { &[] })
            .remedy_for_feature(OpenFaces, "make the domain periodic, and drive it with `acceleration`")
            .remedy_for_feature(MovingSurfaces, "fix them; a `Wall` of the domain can slide")
            .remedy_for_feature(OtherCollision, "use Bgk or Trt")
            .remedy_for_module("immersed_boundary", "give them fitted walls; a `Wall` of the domain can slide")
            .remedy_for_module("statistics", "remove those, or the refinement")
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let Draft { problem, flow, settings, .. } = draft;
        checks::check_refinement(problem, flow)?;
        checks::check_model(problem, flow, &self.phase)?;
        // The equilibrium of a dense gas is a product over the axes.
        if self.model == PhaseModel::DenseGas && self.domain.dimensions == 3 {
            settings.lattice = LatticeName::D3Q27;
        }
        // For a second component, or for a phase field.
        if self.model == PhaseModel::TwoComponent || !self.model.evaporates() {
            settings.population_sets.push(ScalarStencil::of(&Lattice::new(settings.lattice)));
        }
        settings.is_forced = true;
        settings.uses_gravity = true;
        settings.has_initial_force |= flow.gravity != DVec3::ZERO;
        settings.has_variable_density = true;
        settings.checks_viscosity = true;
        settings.preferred_memory = Some(Memory::Dense);
        // The weight is then that of the departure from the mean density.
        if is_floating(flow) {
            settings.request_feedback(SLOW_FEEDBACK);
        }
        Ok(())
    }

    fn fields(&self) -> Vec<FieldSpec> {
        let mut fields = vec![
            shared_field("aux", self.aux_fields.components, Precision::U32),
            shared_field("labels", 1, Precision::AtomicU32),
        ];
        if self.model == PhaseModel::Projection {
            fields.extend(projection::fields(&self.domain));
        }
        fields
    }

    /// Gives the flow the density, the scales and the numerics that go with its phases.
    fn adjust_fluid(&mut self, draft: &mut Draft, scales: &CharacteristicScales, length: f64) -> Result<()> {
        let Draft { problem, flow, settings, warnings, .. } = draft;
        let distribution = InitialDistribution::new(flow, &self.phase, &self.domain, warnings)?;
        choice::set_scales(flow, &distribution, &self.domain, scales.peak_speed, length);
        let mixture = Mixture::new(problem, flow, &self.phase, &settings.whole_lattice(), scales, warnings)?;
        distribution.check(flow, &self.phase, &mixture, warnings)?;
        flow.density = mixture.fluid_density;
        flow.numerics.lattice_speed =
            Some(mixture.time_step * scales.reference_speed(flow)? / self.domain.finest_cell());
        flow.numerics.collision.get_or_insert(Collision::Bgk);
        flow.numerics.equilibrium = Some(Equilibrium::Compressible);
        settings.solves_for_pressure = mixture.model == PhaseModel::Projection;
        self.model = mixture.model;
        self.aux_fields = AuxFields::new(mixture.model, flow, &self.domain);
        self.chosen = Some((mixture, distribution));
        Ok(())
    }

    fn finish(self: Box<Self>, problem: &Problem, plan: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let Self { phase, aux_fields, chosen: Some((mixture, distribution)), .. } = *self else { return Ok(None) };
        let is_followed = follows_interface(problem);
        if is_followed {
            plan.settings.indicator = Some(IndicatorScales {
                typical: plan.numerics.speed,
                threshold: Some(INTERFACE_THRESHOLD),
                travel: choice::INTERFACE_TRAVEL,
                clearance: INTERFACE_CLEARANCE,
            });
        }
        let probed = plan.settings.probed_values.add(1);
        Ok(Some(Arc::new(Multiphase(Arc::new(Phases {
            phase,
            mixture,
            distribution,
            aux_fields,
            probed,
            is_followed,
        })))))
    }
}

impl Physics for Multiphase {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        context::kernel_code(&self.0, &plan.flow)
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        describe::describe(&self.0, plan, description);
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group == SeriesGroup::Main {
            series::put_all(&self.0, sample, series);
        }
    }

    fn probe_series(&self, _: &FlowPlan, probe: &str, values: &Total, series: &mut Series) {
        series.put(&[probe, "fraction"], self.0.probed.read(values, 0).fraction);
    }

    fn provides(&self, field: Field) -> bool {
        matches!(field, Field::Fraction | Field::Density)
    }

    fn initial_force(&self, _: &FlowPlan, point: DVec3, _: DVec3, force: &mut InitialForce) {
        let Phases { mixture, distribution, .. } = &*self.0;
        force.density = 1.0 + (mixture.density - 1.0) * distribution.volume_fraction(point, mixture);
    }

    fn passes(self: Arc<Self>, plan: &FlowPlan, gpu: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(PhasePasses::new(self.0.clone(), plan, gpu)?)))
    }
}
