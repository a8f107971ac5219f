//! Immersed boundaries: bodies that are clouds of markers and push on the fluid, on the finest level (Guo et al. 2015;
//! Li et al. 2020). They may move as the case prescribes, or freely.

mod added_mass;
mod bodies;
mod body_state;
mod contact;
mod context;
mod passes;
mod prototype;
mod retraction;
mod surfaces;
mod tables;
mod tracking;

use std::sync::Arc;

use glam::DVec3;

use self::bodies::{BodyPrototypes, ImmersedBodies};
use self::passes::{BODY_STATES, ImmersedPasses};
use crate::case::{Collision, Flow, Motion, Problem};
use crate::diagnostics::Series;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::grid::{BlockGrid, Grid};
use crate::solvers::Description;
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, FlowSample, KernelCode, Passes, Physics, SeriesGroup, Setup,
};
use crate::solvers::lbm::plan::checks::needs;
use crate::solvers::lbm::plan::scales::some_points;
use crate::solvers::lbm::plan::scales::{CaseGeometry, InputSampler, ModuleScales};
use crate::solvers::lbm::plan::time_step::{REFERENCE_SPEED, StepLimits};
use crate::solvers::lbm::plan::warnings::SHORTEN_STEP;
use crate::solvers::lbm::plan::{FlowPlan, UnfittedBody};

/// How many times the default limit on the speed of bodies that meet may be passed without a warning.
const CONTACT_MARGIN: f64 = 1.65;

#[derive(Default)]
struct ImmersedSetup(BodyPrototypes);

struct ImmersedBoundary {
    bodies: Arc<ImmersedBodies>,
    /// See [`BodyPrototypes`].
    contact_speed: f64,
    has_light_body: bool,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    let numerics = flow.place.key("numerics").key("immersed");
    if flow.immersed.is_empty() && numerics.first_token().is_some() {
        return Err(needs(&numerics, "an immersed body"));
    }
    let contact = flow.place.key("contact");
    let collides = flow.immersed.iter().any(|body| body.motion.free().is_some_and(|free| free.collides));
    if !collides && contact.first_token().is_some() {
        return Err(needs(&contact, "an immersed body that is `Free` and collides"));
    }
    if flow.immersed.is_empty() {
        return Ok(None);
    }
    Ok(Some(Box::new(ImmersedSetup::default())))
}

impl Setup for ImmersedSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("immersed_boundary", "immersed bodies", flow.immersed[0].body.place.clone())
            .with_features(Feature::BASIC)
            .with_features(&[
                Feature::MovingSurfaces,
                Feature::InflowTurbulence,
                Feature::ConservativeCoupling,
                Feature::HalfPrecision,
                Feature::MeiOrFilippovaWalls,
            ])
            .with_modules(&["flow_control", "mass_correction", "scalar_transport"])
            .subject("is immersed, and such a body ")
            .remedy_for_feature(Feature::CounterSlip, "use `HalfWay`")
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let motions = || draft.flow.immersed.iter().map(|body| &body.motion);
        draft.settings.has_unfitted_bodies = true;
        draft.settings.uses_gravity |= motions().any(|motion| motion.free().is_some());
        draft.settings.depends_on_time |= motions().any(|motion| matches!(motion, Motion::Prescribed { .. }));
        Ok(())
    }

    fn load_geometry(&mut self, draft: &mut Draft, geometry: &mut CaseGeometry) -> Result<()> {
        self.0 = BodyPrototypes::new(draft.problem, &draft.flow, &mut draft.warnings)?;
        // A body that is lighter than the fluid feeds sound.
        draft.settings.needs_sound_damping |= self.0.has_light_body;
        for prototype in &self.0.all {
            let points = some_points(&prototype.surface_samples);
            let copies = &prototype.body.copies;
            let every = points.len() * copies.len() / 16384 + 1;
            let of_copies =
                copies.iter().flat_map(|(_, shift)| points.iter().step_by(every).map(move |point| point + shift));
            geometry.unfitted_walls.push(of_copies.collect());
        }
        Ok(())
    }

    fn prescribe(&mut self, _: &Flow, _: &InputSampler, scales: &mut ModuleScales) -> Result<()> {
        scales.peak_speed = scales.peak_speed.max(self.0.peak_speed);
        scales.relative_stream = self.0.way.map(|way| -way);
        Ok(())
    }

    fn refine(&self, problem: &Problem, grid: &mut BlockGrid) {
        self.0.surround(problem, grid);
    }

    fn unfitted_bodies(&self, problem: &Problem, drag: DVec3) -> Vec<UnfittedBody> {
        let mut bodies = Vec::new();
        for prototype in &self.0.all {
            let solid = (prototype.body.copies.len() == 1).then(|| prototype.solid.clone());
            for placed in prototype.placed(drag, &problem.domain) {
                bodies.push(UnfittedBody { placed, solid: solid.clone() });
            }
        }
        bodies
    }

    fn limit_time_step(&mut self, draft: &Draft, _: Collision, limits: &mut StepLimits) -> Result<()> {
        // Two bodies that meet squeeze the fluid out at several times their speed.
        limits.at_most(REFERENCE_SPEED * draft.problem.domain.cell / self.0.contact_speed);
        Ok(())
    }

    fn finish(
        self: Box<Self>,
        problem: &Problem,
        plan: &mut FlowPlan,
        grid: &Grid,
    ) -> Result<Option<Arc<dyn Physics>>> {
        let BodyPrototypes { contact_speed, has_light_body, .. } = self.0;
        let bodies = ImmersedBodies::new(problem, plan, self.0, grid.solids())?;
        plan.settings.tracking_interval = bodies.tracking.as_ref().map(|tracking| tracking.interval);
        Ok(Some(Arc::new(ImmersedBoundary { bodies: Arc::new(bodies), contact_speed, has_light_body })))
    }
}

impl Physics for ImmersedBoundary {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        context::kernel_code(&self.bodies, plan)
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        let FlowPlan { flow, numerics, .. } = plan;
        description.constants.extend(self.bodies.constants());
        description.facts.extend(self.bodies.facts(flow));
        let warnings = &mut description.warnings;
        if self.contact_speed * numerics.speed_scale > CONTACT_MARGIN * REFERENCE_SPEED {
            warnings
                .push(format!("a free body is so fast that the run may diverge if it hits something: {SHORTEN_STEP}"));
        }
        if self.has_light_body && matches!(numerics.collision, Collision::Bgk | Collision::Trt) {
            warnings.push(format!(
                "{:?} damps little sound, which a body lighter than the fluid can feed until the run diverges: \
             leave `numerics.collision` out",
                numerics.collision
            ));
        }
        warnings.extend(self.bodies.added_mass_warnings(flow, numerics, plan.horizon));
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group != SeriesGroup::Bodies {
            return;
        }
        let plan = sample.plan;
        for (n, instance) in self.bodies.instances.iter().enumerate() {
            let name = instance.placed.name.as_str();
            let state = self.bodies.units.in_case_units(&sample.measurements.value(BODY_STATES, n));
            let [force, torque] = state.load;
            let [velocity, spin] = state.motion;
            if let Some(fault) = state.fault {
                series.break_down(state.position, fault);
            }
            series.put_load(name, plan.symmetry.load(state.load, state.position), plan.unit_load(&instance.placed));
            if !matches!(plan.flow.immersed[instance.prototype].motion, Motion::Fixed) {
                series.put(&[name, "power"], -plan.symmetry.copies() * (force.dot(velocity) + torque.dot(spin)));
            }
            series.put(&[name, "slip"], state.slip / plan.numerics.speed);
            series.put_vector(&[name, "position"], state.position);
            series.put_vector(&[name, "velocity"], velocity);
            series.put_axial(&[name, "angle"], state.angle);
            series.put_axial(&[name, "spin"], spin);
        }
    }

    fn passes(self: Arc<Self>, plan: &FlowPlan, gpu: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(ImmersedPasses::new(self.bodies.clone(), &plan.flow, gpu)?)))
    }
}
