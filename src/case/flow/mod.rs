//! The `Flow` model as a case states it.

mod faces;
mod immersion;
mod liquid;
mod numerics;
mod phase_model;
mod phases;
mod rheology;
mod rotation;
mod scalars;
mod zones;

use glam::{DVec3, UVec3};
use indexmap::IndexMap;
use serde::Deserialize;

pub use self::faces::{DomainBc, InletTurbulence, RawFace, Sponge};
pub use self::immersion::{Forcing, MarkerKernel};
pub use self::liquid::{Liquid, RawLiquid};
pub use self::numerics::{
    BodyWalls, Collision, Equilibrium, FaceWalls, ForceScheme, HighOrder, LatticeName, Memory, Method, MrtRates,
    ScalarCollision, ScalarLattice, Storage, Turbulence, WallFunction,
};
pub use self::phase_model::{PhaseChoices, PhaseModel};
pub use self::phases::{Phase, PhaseStart};
pub use self::rheology::{AdaptiveStep, RawFluid, Rheology, StepGoal};
pub use self::rotation::{RotatingFrame, Sector};
pub use self::scalars::{Scalar, ScalarBc};
pub use self::zones::PorousZone;
use super::body::{AnyBody, Body, ImmersedBody, RawBody};
use super::domain::{Domain, Side};
use super::expr::{Expr, VectorExpr};
use super::reference::{RawReference, Reference};
use super::refine::RawRefine;
use super::scope::{Key, Varies};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;

/// A force on a box of cells that holds their mean velocity along one direction.
#[derive(Clone, Copy, Debug)]
pub struct FlowControl {
    pub velocity: DVec3,
    /// The first cell of the box, and the one after its last.
    pub min: UVec3,
    pub max: UVec3,
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub density: f64,
    /// Kinematic. With a `rheology`, that at a shear rate of the reference speed over the reference length.
    pub viscosity: f64,
    pub rheology: Option<Rheology>,
    pub scalars: Vec<Scalar>,
    pub phase: Option<Phase>,
    pub sector: Option<Sector>,
    pub frame: Option<RotatingFrame>,
    pub reference: Reference,
    faces: [DomainBc; 6],
    /// The `Slip` faces in which bodies are mirrored for their loads and sizes.
    pub symmetry_planes: Vec<Side>,
    /// For each face, the height of equivalent sand grains.
    pub roughness: [f64; 6],
    pub sponges: Vec<Sponge>,
    pub porous_zones: Vec<PorousZone>,
    /// The bodies with fitted walls.
    pub bodies: Vec<Body>,
    pub immersed: Vec<ImmersedBody>,
    pub gravity: DVec3,
    pub contact: immersion::Contact,
    pub initial_velocity: VectorExpr,
    pub initial_pressure: Option<Expr>,
    pub acceleration: VectorExpr,
    pub control: Option<FlowControl>,
    /// How long inlets take to start.
    pub ramp: Option<f64>,
    pub numerics: numerics::NumericsChoices,
    pub place: Place,
}

impl Flow {
    pub fn face(&self, side: Side) -> &DomainBc {
        &self.faces[side as usize]
    }

    pub fn faces(&self) -> impl Iterator<Item = (Side, &DomainBc)> {
        Side::ALL.into_iter().zip(&self.faces)
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        matches!(self.face(Side::new(axis, false)), DomainBc::Periodic)
    }

    /// Whether no face lets fluid in or out.
    pub fn is_closed(&self) -> bool {
        self.faces().all(|(side, face)| {
            !face.is_open() && face.velocity().is_none_or(|velocity| velocity.0[side.axis()].as_constant() == Some(0.0))
        })
    }

    pub fn periodic_axes(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.is_periodic(axis))
    }

    /// Whether it has fitted or immersed bodies.
    pub fn has_bodies(&self) -> bool {
        !self.bodies.is_empty() || !self.immersed.is_empty()
    }

    pub fn has_face_wall(&self) -> bool {
        self.faces().any(|(_, face)| matches!(face, DomainBc::Wall { .. }))
    }

    /// Whether the domain or a fitted body has a wall.
    pub fn has_walls(&self) -> bool {
        self.has_face_wall() || !self.bodies.is_empty()
    }

    /// The faces that are not periodic.
    pub fn bounded_faces(&self) -> Vec<Side> {
        Side::ALL.into_iter().filter(|side| !self.is_periodic(side.axis())).collect()
    }

    pub fn is_buoyant(&self) -> bool {
        self.scalars.iter().any(|scalar| scalar.expansion != 0.0)
    }

    /// Whether a wall of the domain or a fitted body gives `scalar` a value.
    pub fn holds_on_a_wall(&self, scalar: &Scalar) -> bool {
        let walls = self
            .faces()
            .filter(|(_, face)| !face.is_open())
            .filter_map(|(side, _)| scalar.faces[side as usize].as_ref());
        walls.chain(&scalar.bodies).any(|given| matches!(given, ScalarBc::Value(_)))
    }

    pub fn is_kinetic(&self) -> bool {
        self.numerics.method == Method::LatticeKinetic
    }

    pub fn has_moving_surface(&self) -> bool {
        self.bodies.iter().any(|body| body.surface.is_some())
    }

    /// The sector, unless it is the whole ring.
    pub fn wedge(&self) -> Option<Sector> {
        self.sector.filter(|sector| !sector.is_whole())
    }

    /// Whether the centres of a layer of cells lie on this face.
    pub fn is_on_nodes(&self, side: Side) -> bool {
        match self.face(side) {
            DomainBc::Periodic => false,
            face => {
                lies_on_nodes(self.numerics.method, self.numerics.face_walls, matches!(face, DomainBc::Wall { .. }))
            }
        }
    }

    pub fn face_place(&self, side: Side) -> Place {
        self.place.key("boundaries").key(&side.name())
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawFlow {
    fluid: rheology::RawFluid,
    #[serde(default)]
    pub(super) scalars: IndexMap<String, scalars::RawScalar>,
    #[serde(default)]
    phases: IndexMap<String, phases::RawPhase>,
    sector: Option<rotation::RawSector>,
    frame: Option<rotation::RawFrame>,
    #[serde(default)]
    reference: RawReference,
    #[serde(default)]
    boundaries: IndexMap<Side, faces::RawFace>,
    #[serde(default)]
    sponges: IndexMap<Side, faces::RawSponge>,
    #[serde(default)]
    bodies: IndexMap<String, RawBody>,
    #[serde(default)]
    zones: IndexMap<String, zones::RawZone>,
    #[serde(default)]
    initial: RawInitial,
    acceleration: Option<Vec<Num>>,
    gravity: Option<Vec<Num>>,
    #[serde(default)]
    contact: immersion::RawContact,
    flow_control: Option<RawControl>,
    ramp: Option<Num>,
    #[serde(default)]
    numerics: numerics::RawNumerics,
    pub(super) refine: Option<RawRefine>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawInitial {
    velocity: Option<Vec<Num>>,
    pressure: Option<Num>,
    density: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawControl {
    velocity: Vec<Num>,
    min: Option<Vec<Num>>,
    max: Option<Vec<Num>>,
}

fn lies_on_nodes(method: Method, walls: FaceWalls, is_wall: bool) -> bool {
    method == Method::LatticeKinetic || (is_wall && walls == FaceWalls::CounterSlip)
}

impl RawFlow {
    /// Whether it has the one model that runs in 1D.
    pub fn is_dense_gas(&self) -> bool {
        matches!(self.numerics.two_phase, Some(phase_model::RawPhaseModel::DenseGas { .. }))
    }

    /// See [`Flow::is_on_nodes`].
    pub fn faces_on_nodes(&self) -> Vec<Side> {
        let numerics::RawNumerics { method, face_walls, .. } = self.numerics;
        let on_nodes = self
            .boundaries
            .iter()
            .filter(|(_, face)| lies_on_nodes(method, face_walls, matches!(face, faces::RawFace::Wall { .. })));
        on_nodes.map(|(&side, _)| side).collect()
    }

    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Flow> {
        let initial = key.key("initial");
        let varies = Varies::InSpaceAndTime;
        let reference = self.reference.read(&key.key("reference"))?;
        // A guess, until the bodies are placed.
        let rate = reference.speed.unwrap_or(1.0) / reference.length.unwrap_or(domain.size().max_element());
        let rheology::Fluid { density, viscosity, rheology } = self.fluid.read(&key.key("fluid"), rate)?;
        let mut bodies = Vec::new();
        let mut immersed = Vec::new();
        for body in key.key("bodies").named(&self.bodies, |key, name, body| body.read(key, name))? {
            match body {
                AnyBody::Fitted(body) => bodies.push(body),
                AnyBody::Immersed(body) => immersed.push(body),
            }
        }
        let mut flow = Flow {
            density,
            viscosity,
            rheology,
            scalars: Vec::new(),
            phase: None,
            sector: None,
            frame: None,
            reference,
            faces: Side::read_all(&key.key("boundaries"), &self.boundaries, DomainBc::Periodic, |key, face| {
                face.read(key, domain)
            })?,
            symmetry_planes: faces::read_symmetry_planes(&key.key("boundaries"), &self.boundaries)?,
            roughness: Side::read_all(&key.key("boundaries"), &self.boundaries, 0.0, |key, face| face.roughness(key))?,
            sponges: faces::read_sponges(&key.key("sponges"), &self.sponges, domain)?,
            porous_zones: key.key("zones").named(&self.zones, |key, name, zone| zone.read(key, name))?,
            bodies,
            immersed,
            gravity: key.optional("gravity", &self.gravity, |key, gravity| key.vector(gravity))?.unwrap_or_default(),
            contact: self.contact.read(&key.key("contact"))?,
            initial_velocity: initial.vector_or_zero("velocity", &self.initial.velocity, varies)?,
            initial_pressure: initial
                .optional("pressure", &self.initial.pressure, |key, pressure| key.expr(pressure, varies))?,
            acceleration: key.vector_or_zero("acceleration", &self.acceleration, varies)?,
            control: key.optional("flow_control", &self.flow_control, |key, control| control.read(key, domain))?,
            ramp: key.optional("ramp", &self.ramp, Key::not_negative)?,
            numerics: self.numerics.read(&key.key("numerics"))?,
            place: key.place.clone(),
        };
        key.optional("sector", &self.sector, |key, sector| sector.read(key, &mut flow))?;
        key.optional("frame", &self.frame, |key, frame| frame.read(key, &mut flow))?;
        flow.scalars = scalars::read_scalars(&key.key("scalars"), &self.scalars, &flow)?;
        flow.phase = phases::read(key, &self.phases, &self.initial.density, &flow)?;
        let is_blocked = |side: Side| flow.control.is_some_and(|control| control.velocity[side.axis()] != 0.0);
        if let Some((side, _)) = flow
            .faces()
            .find(|&(side, face)| is_blocked(side) && !flow.is_periodic(side.axis()) && face.pressure().is_none())
        {
            let remedy = "drive the flow along a periodic axis, or between faces with a pressure";
            return Err(key.key("flow_control").place.error(format!("pushes the fluid against {side:?}"), remedy));
        }
        Ok(flow)
    }
}

impl RawControl {
    fn read(&self, key: &Key, domain: &Domain) -> Result<FlowControl> {
        key.key("velocity").direction(&self.velocity)?;
        let corner = |name: &str, written: &Option<Vec<Num>>, default: UVec3| {
            let given = key.optional(name, written, |key, corner| key.vector(corner))?;
            let mut cell = given.map_or(default, |point| domain.in_cells(point).ceil().as_uvec3().min(domain.cells));
            if domain.dimensions == 2 {
                cell.z = default.z;
            }
            Ok(cell)
        };
        let min = corner("min", &self.min, UVec3::ZERO)?;
        let max = corner("max", &self.max, domain.cells)?;
        if min.cmpge(max).any() {
            return Err(key
                .place
                .error("holds no cell", format!("put `min` below `max`, within {}", domain.describe())));
        }
        Ok(FlowControl { velocity: key.key("velocity").vector(&self.velocity)?, min, max })
    }
}
