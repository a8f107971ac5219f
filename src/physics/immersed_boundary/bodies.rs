//! The immersed bodies of a case: before the time step is known, and with their markers.

use glam::{DQuat, DVec3};

use super::body_state::{FinestUnits, RigidBodyState};
use super::contact::Contacts;
use super::prototype::BodyPrototype;
use super::retraction;
use super::surfaces::SurfaceMesh;
use super::tables::Tables;
use super::tracking::BodyTrackingRefinement;
use crate::case::{Flow, Forcing, Motion, Problem};
use crate::error::Result;
use crate::geometry::{PlacedBody, Solid};
use crate::solvers::lbm::plan::{FlowPlan, UnfittedBody};
use crate::solvers::times_within;
use crate::words;

/// One immersed body.
pub struct ImmersedBodyInstance {
    pub placed: PlacedBody,
    pub prototype: usize,
}

/// All the immersed bodies of a case.
pub struct ImmersedBodies {
    pub prototypes: Vec<BodyPrototype>,
    pub instances: Vec<ImmersedBodyInstance>,
    pub units: FinestUnits,
    /// `None` unless the finest level has to follow them.
    pub tracking: Option<BodyTrackingRefinement>,
    /// For each prototype: the markers on its surface, and its facets if the case asks for surfaces.
    marker_counts: Vec<usize>,
    pub meshes: Vec<SurfaceMesh>,
    /// How far the markers of a closed body lie under its surface, in cells.
    pub depth: f64,
    pub tables: Tables,
    pub contacts: Option<Contacts>,
}

/// The immersed bodies before the time step is known.
#[derive(Default)]
pub struct BodyPrototypes {
    pub all: Vec<BodyPrototype>,
    /// The highest speed that any part of one is expected to have.
    pub peak_speed: f64,
    /// The highest speed of those that can hit something.
    pub contact_speed: f64,
    /// Whether a free one weighs less than the fluid inside it.
    pub has_light_body: bool,
    /// The way that the first to travel goes.
    pub way: Option<DVec3>,
}

impl BodyPrototypes {
    pub fn new(problem: &Problem, flow: &Flow, warnings: &mut Vec<String>) -> Result<Self> {
        let mut prototypes = Self::default();
        let times = times_within(problem.run.horizon.until, 400);
        for body in &flow.immersed {
            let prototype = BodyPrototype::new(body, flow, &problem.domain, warnings)?;
            let (speed, way) = prototype.expected_motion(flow, &problem.domain, &times)?;
            prototypes.peak_speed = prototypes.peak_speed.max(speed);
            if body.motion.free().is_some_and(|free| free.collides) {
                prototypes.contact_speed = prototypes.contact_speed.max(speed);
            }
            let is_light =
                (f64::MIN_POSITIVE..0.999 * flow.density * prototype.matter.amount).contains(&prototype.mass());
            prototypes.has_light_body |= is_light && !prototype.inner_points.is_empty();
            prototypes.way = prototypes.way.or(way.try_normalize());
            prototypes.all.push(prototype);
        }
        Ok(prototypes)
    }
}

impl ImmersedBodies {
    /// `fitted` are the solids of the bodies that are not immersed.
    pub fn new(problem: &Problem, plan: &FlowPlan, prototypes: BodyPrototypes, fitted: &[Solid]) -> Result<Self> {
        let FlowPlan { flow, numerics, .. } = plan;
        let numbers = prototypes
            .all
            .iter()
            .enumerate()
            .flat_map(|(number, prototype)| prototype.body.copies.iter().map(move |_| number));
        let instance =
            |(prototype, body): (usize, &UnfittedBody)| ImmersedBodyInstance { placed: body.placed.clone(), prototype };
        let instances = numbers.zip(&plan.unfitted_bodies).map(instance).collect();
        let finest = problem.domain.finest;
        let tracking = BodyTrackingRefinement::new(problem, &prototypes, numerics);
        let time_step = numerics.time_step / f64::from(1 << finest);
        let units = FinestUnits { domain: problem.domain.on_finest_level(), time_step, density: flow.density };
        let mut prototypes = prototypes.all;
        let mut tables = Tables::default();
        let depth = retraction::depth(flow, numerics, finest);
        let add = |(number, prototype)| tables.add_prototype(number, prototype, flow, &units, depth);
        let marker_counts = prototypes.iter().enumerate().map(add).collect::<Result<_>>()?;
        let contacts = Contacts::new(&prototypes, fitted, flow, &units, &mut tables)?;
        let meshes = if problem.output.surfaces.is_some() {
            prototypes.iter().map(SurfaceMesh::new).collect()
        } else {
            Vec::new()
        };
        for prototype in &mut prototypes {
            prototype.surface_samples.shed();
        }
        Ok(Self { prototypes, instances, units, tracking, marker_counts, meshes, depth, tables, contacts })
    }

    pub fn motions(&self) -> impl Iterator<Item = &Motion> {
        self.prototypes.iter().map(|prototype| &prototype.body.motion)
    }

    /// Each body before the first step.
    pub fn start(&self) -> Vec<RigidBodyState> {
        let body_state = |instance: &ImmersedBodyInstance| RigidBodyState {
            position: instance.placed.pivot,
            rotation: DQuat::IDENTITY,
            motion: self.prototypes[instance.prototype].body.motion.at(0.0),
            ..RigidBodyState::default()
        };
        self.instances.iter().map(body_state).collect()
    }

    pub fn has_free_body(&self) -> bool {
        self.motions().any(|motion| motion.free().is_some())
    }

    /// Quantities that do not change, besides those that every body has.
    pub fn constants(&self) -> impl Iterator<Item = (String, f64)> {
        let free =
            self.instances.iter().filter(|instance| self.prototypes[instance.prototype].body.motion.free().is_some());
        free.map(|instance| (format!("{}.mass", instance.placed.name), self.prototypes[instance.prototype].mass()))
    }

    pub fn facts(&self, flow: &Flow) -> Vec<(&'static str, String)> {
        let immersion = &flow.numerics.immersed;
        let forcing = match immersion.forcing {
            Forcing::Direct { passes, .. } => format!("Direct in {passes} passes"),
            Forcing::Feedback { .. } => "Feedback".into(),
        };
        let spacing = words::number(immersion.spacing);
        let depth = words::significant(self.depth, 2);
        let method = format!(
            "{forcing}, {:?}, markers {spacing} cells apart and {depth} under closed surfaces",
            immersion.kernel
        );
        let of_prototype = |(prototype, markers): (&BodyPrototype, &usize)| {
            let copies = Some(prototype.body.copies.len()).filter(|&copies| copies > 1);
            let parts = [
                copies.map(|copies| format!("{copies} copies")),
                Some(if prototype.is_shell { "a shell" } else { "closed" }.into()),
                Some(format!("volume {}", words::number(prototype.matter.amount))),
                prototype.body.motion.free().map(|_| format!("mass {}", words::number(prototype.mass()))),
                Some(format!("{markers} markers")),
            ];
            (
                "immersed body",
                format!("{}: {}", prototype.body.body.name, parts.into_iter().flatten().collect::<Vec<_>>().join(", ")),
            )
        };
        [("immersed walls", method)]
            .into_iter()
            .chain(self.prototypes.iter().zip(&self.marker_counts).map(of_prototype))
            .collect()
    }

    /// One for each body that has left the domain.
    pub fn departures(&self, body_states: &[RigidBodyState]) -> Vec<String> {
        let warning = |(instance, body_state): (&ImmersedBodyInstance, &RigidBodyState)| {
            let name = &instance.placed.name;
            let time = words::number(body_state.left_at?);
            Some(format!("body {name} left the domain at t = {time}, and stays where it was then"))
        };
        self.instances.iter().zip(body_states).filter_map(warning).collect()
    }
}
