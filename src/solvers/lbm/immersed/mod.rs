//! Bodies that are clouds of markers and push on the fluid, on the finest level (Guo et al. 2015; Li et al. 2020).

mod added_mass;
pub mod contact;
mod escort;
mod hull;
pub mod report;
mod retraction;
mod surfaces;
pub mod tables;
mod work;

use glam::{DQuat, DVec3};
use serde_json::{Map, Value, json};

use self::contact::Contacts;
pub use self::escort::BodyTrackingRefinement;
pub use self::hull::BodyPrototype;
pub use self::report::{RigidBodyState, Scales};
use self::surfaces::Net;
use self::tables::Tables;
pub use self::work::{HoldPass, ImmersedBuffers, ImmersedPasses, MarkerStage};
use super::numerics::Numerics;
use crate::case::{Domain, Face, Flow, Forcing, Motion, Offsets, Problem};
use crate::error::Result;
use crate::geometry::{PlacedBody, Solid};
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
    pub scales: Scales,
    /// `None` unless the finest level has to follow them.
    pub escort: Option<BodyTrackingRefinement>,
    /// For each hull: the markers on its surface, and its facets if the case asks for surfaces.
    marker_counts: Vec<usize>,
    nets: Vec<Net>,
    depth: f64,
    tables: Tables,
    contacts: Option<Contacts>,
}

/// The immersed bodies before the time step is known.
pub struct BodyPrototypes {
    pub all: Vec<BodyPrototype>,
    /// The highest speed that any part of one is expected to have.
    pub peak_speed: f64,
    /// The same, of those that can hit something.
    pub contact_speed: f64,
    /// Whether a free one weighs less than the fluid inside it.
    pub has_light_body: bool,
    /// The way that the first to travel goes.
    pub way: Option<DVec3>,
}

impl BodyPrototypes {
    pub fn new(problem: &Problem, flow: &Flow, warnings: &mut Vec<String>) -> Result<Self> {
        let load = |body| BodyPrototype::new(body, flow, &problem.domain, warnings);
        let all: Vec<BodyPrototype> = flow.immersed.iter().map(load).collect::<Result<_>>()?;
        let times = crate::solvers::times_within(problem.run.horizon.until, 400);
        let paces: Vec<_> =
            all.iter().map(|prototype| prototype.pace(flow, &problem.domain, &times)).collect::<Result<_>>()?;
        let peak_speed = paces.iter().map(|pace| pace.0).fold(0.0, f64::max);
        let speeds = all
            .iter()
            .zip(&paces)
            .filter(|(prototype, _)| prototype.body.motion.free().is_some_and(|free| free.collides));
        let contact_speed = speeds.map(|(_, pace)| pace.0).fold(0.0, f64::max);
        let is_light = |prototype: &BodyPrototype| {
            (f64::MIN_POSITIVE..0.999 * flow.density * prototype.matter.amount).contains(&prototype.mass())
        };
        let has_light_body = all.iter().any(|prototype| !prototype.inner_points.is_empty() && is_light(prototype));
        Ok(Self {
            all,
            peak_speed,
            contact_speed,
            has_light_body,
            way: paces.iter().find_map(|pace| pace.1.try_normalize()),
        })
    }

    /// `drag` is the direction that frontal areas face.
    pub fn instances(&self, drag: DVec3, domain: &Domain) -> Vec<ImmersedBodyInstance> {
        let of_hull = |(prototype, own): (usize, &BodyPrototype)| {
            own.placed(drag, domain).into_iter().map(move |placed| ImmersedBodyInstance { placed, prototype })
        };
        self.all.iter().enumerate().flat_map(of_hull).collect()
    }
}

impl ImmersedBodies {
    /// `fitted` are the solids of the bodies that are not immersed.
    pub fn new(
        (problem, flow): (&Problem, &Flow),
        (prototypes, instances): (BodyPrototypes, Vec<ImmersedBodyInstance>),
        fitted: &[Solid],
        numerics: &Numerics,
    ) -> Result<Option<Self>> {
        if instances.is_empty() {
            return Ok(None);
        }
        let finest = problem.domain.finest;
        let escort = BodyTrackingRefinement::new(problem, &prototypes, numerics);
        let time_step = numerics.time_step / f64::from(1 << finest);
        let scales = Scales { domain: problem.domain.on_finest_level(), time_step, density: flow.density };
        let mut prototypes = prototypes.all;
        let mut tables = Tables::default();
        let depth = retraction::depth(flow, numerics, finest);
        let add = |prototype| tables.add_hull(prototype, flow, &scales, depth);
        let marker_counts = prototypes.iter().enumerate().map(add).collect::<Result<_>>()?;
        let contacts = Contacts::new(&prototypes, fitted, flow, &scales, &mut tables)?;
        let nets = prototypes.iter().filter(|_| problem.output.surfaces.is_some()).map(Net::new).collect();
        prototypes.iter_mut().for_each(|prototype| prototype.surface_samples.shed());
        Ok(Some(Self { prototypes, instances, scales, escort, marker_counts, nets, depth, tables, contacts }))
    }

    fn motions(&self) -> impl Iterator<Item = &Motion> {
        self.prototypes.iter().map(|prototype| &prototype.body.motion)
    }

    /// Each body before the first step.
    pub fn start(&self) -> Vec<RigidBodyState> {
        let report = |instance: &ImmersedBodyInstance| RigidBodyState {
            position: instance.placed.pivot,
            rotation: DQuat::IDENTITY,
            motion: self.prototypes[instance.prototype].body.motion.at(0.0),
            ..RigidBodyState::default()
        };
        self.instances.iter().map(report).collect()
    }

    /// See [`Tables::area_ratios`].
    pub fn area_ratios(&self) -> &[f64] {
        &self.tables.area_ratios
    }

    pub fn has_free_body(&self) -> bool {
        self.motions().any(|motion| motion.free().is_some())
    }

    /// The prescribed motions, by the names that `shaders/solvers/lbm/immersed/move_bodies.wgsl` calls.
    pub fn expressions(&self, offsets: &Offsets) -> Map<String, Value> {
        let of_motion = |(number, motion): (usize, &Motion)| match motion {
            Motion::Prescribed { velocity, spin } => vec![
                (format!("velocity_{number}_of_body"), json!(velocity.wgsl(offsets))),
                (format!("spin_{number}_of_body"), json!(spin.wgsl(offsets))),
            ],
            _ => Vec::new(),
        };
        self.motions().enumerate().flat_map(of_motion).collect()
    }

    /// What the templates are told as `immersed`.
    pub fn context(&self, flow: &Flow) -> Value {
        let immersion = &flow.numerics.immersed;
        let prescribed = self.motions().enumerate().filter(|(_, motion)| matches!(motion, Motion::Prescribed { .. }));
        let faces = |is_wanted: fn(&Face) -> bool| -> Vec<Value> {
            let wanted = flow.faces().filter(|(_, face)| is_wanted(face));
            wanted.map(|(side, _)| json!({ "axis": side.axis(), "high": side.is_high() })).collect()
        };
        json!({
            "width": immersion.kernel.width(),
            "response": immersion.kernel.response(),
            "forcing": immersion.forcing,
            "gain": immersion.forcing.gain(),
            "tile": tables::tile(self.scales.domain.dimensions).to_array(),
            "prescribed": prescribed.map(|(number, _)| number).collect::<Vec<_>>(),
            "free": self.has_free_body(),
            "openings": faces(Face::is_open),
            "mirrors": faces(|face| matches!(face, Face::Slip)),
            "contact": self.contacts.as_ref().map(|_| contact::context(flow)),
        })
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
        let of_hull = |(prototype, markers): (&BodyPrototype, &usize)| {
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
            .chain(self.prototypes.iter().zip(&self.marker_counts).map(of_hull))
            .collect()
    }

    /// One for each body that has left the domain.
    pub fn departures(&self, reports: &[RigidBodyState]) -> Vec<String> {
        let warning = |(instance, report): (&ImmersedBodyInstance, &RigidBodyState)| {
            let name = &instance.placed.name;
            let time = words::number(report.left_at?);
            Some(format!("body {name} left the domain at t = {time}, and stays where it was then"))
        };
        self.instances.iter().zip(reports).filter_map(warning).collect()
    }
}
