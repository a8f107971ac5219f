//! The choice of a model, and what the rest of a case needs to know of it.

use serde::Deserialize;

use super::goals::Run;
use super::scope::Key;
use super::{Ale, Body, Burgers, Domain, Field, Flow, Hybrid, ImmersedBody, Meshless, Motion, Pond, Sector};
use super::{Elastic, Enskog, GasState, Hyperelastic, Rarefied, SplineMoments};
use super::{ale, flow, hybrid, kinetic, meshless, output, pond, solids};
use crate::error::Result;

#[derive(Clone, Debug, Deserialize)]
pub enum RawModel {
    Flow(Box<flow::RawFlow>),
    Pond(Box<pond::RawPond>),
    Meshless(Box<meshless::RawMeshless>),
    Ale(Box<ale::RawAle>),
    Hybrid(Box<hybrid::RawHybrid>),
    Rarefied(Box<kinetic::RawRarefied>),
    SplineMoments(Box<kinetic::RawSplineMoments>),
    Enskog(Box<kinetic::RawEnskog>),
    Elastic(Box<solids::RawElastic>),
    Hyperelastic(Box<solids::RawHyperelastic>),
}

#[derive(Clone, Debug)]
pub enum Model {
    Flow(Box<Flow>),
    Pond(Box<Pond>),
    Meshless(Box<Meshless>),
    Ale(Box<Ale>),
    Hybrid(Box<Hybrid>),
    Rarefied(Box<Rarefied>),
    SplineMoments(Box<SplineMoments>),
    Enskog(Box<Enskog>),
    Elastic(Box<Elastic>),
    Hyperelastic(Box<Hyperelastic>),
}

impl RawModel {
    /// Refuses a number of dimensions that the model cannot have. `key` is the domain's `min`.
    pub fn check_dimensions(&self, key: &Key) -> Result<()> {
        let remedy = match (self, key.scope.dimensions) {
            (Self::Flow(flow), 1) if !flow.is_dense_gas() => "give `Flow` 2 for 2D, or 3 for 3D",
            (Self::Meshless(_) | Self::Ale(_) | Self::Elastic(_) | Self::Hyperelastic(_), 1 | 3)
            | (Self::Hybrid(_) | Self::Rarefied(_), 3) => "give 2: this model works in the plane",
            (Self::SplineMoments(_) | Self::Enskog(_), 2 | 3) => "give 1: this model works on a line",
            _ => return Ok(()),
        };
        let count = key.scope.dimensions;
        Err(key.place.error(format!("has {count} component{}", if count > 1 { "s" } else { "" }), remedy))
    }

    /// The number of components of a velocity. A rarefied gas on a line also moves across the line.
    pub fn components(&self, dimensions: usize) -> usize {
        if matches!(self, Self::Rarefied(_)) { 2 } else { dimensions }
    }

    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Model> {
        Ok(match self {
            Self::Flow(flow) => Model::Flow(flow.read(key, domain)?.into()),
            Self::Pond(pond) => Model::Pond(pond.read(key, domain)?.into()),
            Self::Meshless(meshless) => Model::Meshless(meshless.read(key, domain)?.into()),
            Self::Ale(ale) => Model::Ale(ale.read(key, domain)?.into()),
            Self::Hybrid(hybrid) => Model::Hybrid(hybrid.read(key, domain)?.into()),
            Self::Rarefied(rarefied) => Model::Rarefied(rarefied.read(key)?.into()),
            Self::SplineMoments(moments) => Model::SplineMoments(moments.read(key)?.into()),
            Self::Enskog(enskog) => Model::Enskog(enskog.read(key)?.into()),
            Self::Elastic(elastic) => Model::Elastic(elastic.read(key)?.into()),
            Self::Hyperelastic(elastic) => Model::Hyperelastic(elastic.read(key)?.into()),
        })
    }
}

impl Model {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Flow(_) => "Flow",
            Self::Pond(_) => "Pond",
            Self::Meshless(_) => "Meshless",
            Self::Ale(_) => "Ale",
            Self::Hybrid(_) => "Hybrid",
            Self::Rarefied(_) => "Rarefied",
            Self::SplineMoments(_) => "SplineMoments",
            Self::Enskog(_) => "Enskog",
            Self::Elastic(_) => "Elastic",
            Self::Hyperelastic(_) => "Hyperelastic",
        }
    }

    /// The bodies with fitted walls.
    pub fn bodies(&self) -> &[Body] {
        match self {
            Self::Flow(flow) => &flow.bodies,
            Self::Pond(pond) => &pond.bodies,
            Self::Meshless(meshless) => &meshless.liquid.bodies,
            Self::Hybrid(hybrid) => hybrid.equation.liquid().map_or(&[], |liquid| &liquid.bodies),
            _ => &[],
        }
    }

    /// The state that a gas starts in, or else streams in with.
    pub(super) fn initial_gas(&self) -> Option<&GasState> {
        match self {
            Self::Pond(pond) => Some(&pond.initial),
            Self::Ale(ale) => Some(&ale.initial),
            Self::Rarefied(rarefied) => Some(&rarefied.initial),
            Self::SplineMoments(moments) => Some(&moments.initial),
            Self::Enskog(enskog) => enskog.initial.as_ref().or(enskog.faces[0].state()),
            _ => None,
        }
    }

    /// Whether the model takes its scales from the inputs over the whole run, and the case does not say how long that
    /// is.
    pub(super) fn has_unknown_duration(&self, run: &Run) -> bool {
        let reference = match self {
            Self::Flow(flow) => Some(&flow.reference),
            Self::Meshless(meshless) => Some(&meshless.liquid.reference),
            Self::Hybrid(hybrid) => hybrid.equation.liquid().map(|liquid| &liquid.reference),
            Self::Pond(_) if run.steps.is_some() => return false,
            Self::Elastic(_) | Self::Hyperelastic(_) => return false,
            _ => None,
        };
        run.until.is_none() && reference.is_none_or(|reference| reference.speed.is_none())
    }

    /// Whether it has bodies, and a pressure to show on them.
    pub(super) fn has_surfaces(&self) -> bool {
        match self {
            Self::Flow(flow) => flow.has_bodies(),
            Self::Ale(ale) => !ale.bodies.is_empty(),
            Self::Hybrid(_) => false,
            _ => !self.bodies().is_empty(),
        }
    }

    /// Whether a body may go anywhere in the domain.
    pub fn has_roaming_body(&self) -> bool {
        let stays = |body: &ImmersedBody| match &body.motion {
            Motion::Fixed => body.copies.len() == 1,
            Motion::Prescribed { velocity, .. } => velocity.is_zero() && body.copies.len() == 1,
            Motion::Free(_) => false,
        };
        matches!(self, Self::Flow(flow) if !flow.immersed.iter().all(stays))
    }

    /// Whether the model has a fluid that can neither enter nor leave.
    pub fn is_closed(&self) -> bool {
        use super::{EdgeBc, KineticFace};
        let is_tight =
            |face: &KineticFace| !matches!(face, KineticFace::Open | KineticFace::Inlet(_) | KineticFace::Downstream);
        match self {
            Self::Flow(flow) => flow.is_closed(),
            Self::Pond(pond) => !pond.faces().any(|(_, face)| face.is_open()),
            Self::Meshless(meshless) => meshless.liquid.open_faces().is_empty(),
            Self::Ale(ale) => {
                let mut edges = ale.faces.iter().chain(ale.named_edges.iter().map(|(_, edge, _)| edge));
                edges.all(|edge| matches!(edge, EdgeBc::Periodic | EdgeBc::Wall { .. } | EdgeBc::Slip))
            }
            Self::Rarefied(rarefied) => rarefied.faces.iter().all(is_tight),
            Self::SplineMoments(moments) => moments.faces.iter().all(is_tight),
            Self::Enskog(enskog) => enskog.faces.iter().all(is_tight),
            Self::Hybrid(_) | Self::Elastic(_) | Self::Hyperelastic(_) => false,
        }
    }

    /// The sector that pictures can repeat into a ring.
    pub fn sector(&self) -> Option<Sector> {
        if let Self::Flow(flow) = self { flow.sector } else { None }
    }

    pub fn symmetry_planes(&self) -> &[super::Side] {
        if let Self::Flow(flow) = self { &flow.symmetry_planes } else { &[] }
    }

    pub fn gravity(&self) -> glam::DVec3 {
        match self {
            Self::Flow(flow) => flow.gravity,
            Self::Pond(pond) => pond.gravity,
            _ => glam::DVec3::ZERO,
        }
    }

    /// The fields that the model's outputs can hold.
    pub(super) fn available(&self, domain: &Domain) -> output::AvailableFields {
        use Field::*;
        // Each list continues the one before: exact fields are also written by default, and default ones are available.
        let off_lattice = |exact: &[Field], also_default: &[Field], others: &[Field]| output::AvailableFields {
            model: self.name(),
            fields: [exact, also_default, others, &[Solid]].concat(),
            defaults: [exact, also_default].concat(),
            exact: exact.to_vec(),
            ring: None,
        };
        match self {
            Self::Meshless(_) => off_lattice(&[Velocity, Pressure], &[], &[Density, Speed, Vorticity, QCriterion]),
            Self::Ale(_) => off_lattice(
                &[Velocity, Pressure, Density, Temperature],
                &[Mach],
                &[Speed, Schlieren, Vorticity, QCriterion],
            ),
            Self::Hybrid(hybrid) if hybrid.equation.liquid().is_some() => {
                off_lattice(&[Velocity], &[Vorticity], &[Speed])
            }
            Self::Hybrid(_) => off_lattice(&[Burgers::field()], &[], &[]),
            Self::Rarefied(_) => {
                off_lattice(&[Velocity, Pressure, Density, Temperature, HeatFlux], &[Stress], &[Speed, Mach])
            }
            Self::SplineMoments(_) => {
                off_lattice(&[Velocity, Pressure, Density, Temperature, HeatFlux], &[], &[Speed, Mach])
            }
            Self::Enskog(_) => off_lattice(&[Velocity, Pressure, Density, Temperature, HeatFlux], &[Stress], &[Speed]),
            Self::Elastic(_) => off_lattice(&[Displacement, VonMises], &[Strain, Stress], &[]),
            Self::Hyperelastic(_) => off_lattice(&[Displacement, Velocity, VonMises], &[Strain, Stress], &[Speed]),
            Self::Flow(flow) => self.available_in_flow(flow, domain),
            Self::Pond(_) => output::AvailableFields {
                model: self.name(),
                fields: Field::on_lattice()
                    .filter(|&field| !field.is_averaged() && !field.is_viscous() && field != Fraction)
                    .collect(),
                defaults: vec![Velocity, Pressure, Density, Temperature, Mach],
                exact: vec![Velocity, Pressure, Density, Temperature],
                ring: None,
            },
        }
    }

    fn available_in_flow(&self, flow: &Flow, domain: &Domain) -> output::AvailableFields {
        use Field::*;
        let scalars = || flow.scalars.iter().map(|scalar| scalar.field);
        let exact: Vec<Field> = [Velocity, Pressure].into_iter().chain(scalars()).collect();
        let mut defaults = exact.clone();
        if flow.rheology.is_some() {
            defaults.extend([DynamicViscosity, ShearRate]);
        }
        if flow.phase.is_some() {
            defaults.extend([Density, Fraction]);
        }
        let is_lacking = |field: &Field| {
            matches!(field, Temperature | Mach | Schlieren)
                || (*field == Fraction && flow.phase.is_none())
                || (field.has_gradient() && domain.dimensions == 1)
        };
        output::AvailableFields {
            model: self.name(),
            fields: Field::on_lattice().filter(|field| !is_lacking(field)).chain(scalars()).collect(),
            defaults,
            exact,
            ring: flow.sector.map(|sector| sector.ring(domain)),
        }
    }
}
