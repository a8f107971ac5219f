//! What the templates of a gas are told.

use indexmap::IndexMap;
use serde::Serialize;

use super::device::MOST_ROUNDS;
use super::discretization::Discretization;
use super::fields::{CELL_KINDS, CellKinds};
use super::lattice::HermiteLattice;
use super::numerics;
use crate::case::{Field, GasFace, Scheme, Side};
use crate::math::quadrature::Quadrature;
use crate::schedule::clock::{Clock, ClockContext};

#[derive(Serialize)]
pub struct PondContext {
    dimensions: usize,
    clock: ClockContext,
    /// False, unless a kernel sets it before its includes.
    writes_clock: bool,
    /// The lattices of the particles and of their internal energy: each by its name, and in a list.
    f: Option<HermiteLattice>,
    g: Option<HermiteLattice>,
    lattices: Vec<HermiteLattice>,
    population_count: usize,
    beams: Quadrature,
    reach: f64,
    has_fluxes: bool,
    /// The file with the flux of smooth regions, unless the upwind flux is the only one.
    high_order: Option<&'static str>,
    most_rounds: usize,
    limiter: bool,
    co_moving: bool,
    thermal: bool,
    faces: Vec<FaceContext>,
    has_bodies: bool,
    kinds: CellKinds,
    expressions: IndexMap<String, Vec<String>>,
    /// The number of each output field, by its name.
    fields: IndexMap<&'static str, u32>,
}

#[derive(Serialize)]
struct FaceContext {
    side: u32,
    name: String,
    axis: usize,
    high: bool,
    kind: FaceKind,
    /// Which of density, pressure and temperature the case gives.
    given: Vec<&'static str>,
    is_reservoir: bool,
    is_outlet: bool,
    slips: bool,
}

#[derive(Serialize)]
enum FaceKind {
    Periodic,
    Open,
    Slip,
    /// Any face beyond which the gas is computed from given values.
    Inlet,
    Wall,
}

impl FaceContext {
    fn new(side: Side, face: &GasFace) -> Self {
        let kind = match face {
            GasFace::Periodic => FaceKind::Periodic,
            GasFace::Open => FaceKind::Open,
            GasFace::Slip => FaceKind::Slip,
            GasFace::Inlet(_) | GasFace::Reservoir(_) | GasFace::Outlet(_) => FaceKind::Inlet,
            GasFace::Wall { .. } => FaceKind::Wall,
        };
        let scalars = face.state().into_iter().flat_map(|state| state.scalars());
        Self {
            side: side as u32,
            name: side.name(),
            axis: side.axis(),
            high: side.is_high(),
            kind,
            given: scalars.filter(|(_, expr)| expr.is_some()).map(|(name, _)| name).collect(),
            is_reservoir: matches!(face, GasFace::Reservoir(_)),
            is_outlet: matches!(face, GasFace::Outlet(_)),
            slips: matches!(face, GasFace::Wall { slips: true, .. }),
        }
    }
}

/// The functions for what the case gives on the faces of the domain.
pub fn face_expressions(gas: &Discretization) -> IndexMap<String, Vec<String>> {
    let offsets = &gas.offsets();
    let mut expressions = IndexMap::new();
    for (side, face) in gas.pond.faces() {
        let Some(state) = face.state() else { continue };
        expressions.insert(format!("{side:?}_velocity"), state.velocity.wgsl(offsets).to_vec());
        for (name, expr) in state.scalars() {
            if let Some(expr) = expr {
                expressions.insert(format!("{side:?}_{name}"), vec![expr.wgsl(offsets)]);
            }
        }
    }
    expressions
}

impl PondContext {
    pub fn new(gas: &Discretization) -> Self {
        let pond = &gas.pond;
        let dimensions = gas.domain().dimensions;
        let lattices = HermiteLattice::all(pond, dimensions);
        let high_order = match pond.scheme {
            Scheme::Conservative { .. } => Some("three_point_fluxes"),
            Scheme::Euler { order: 2, .. } => Some("muscl_hancock"),
            _ => None,
        };
        Self {
            dimensions,
            clock: Clock::context(),
            writes_clock: false,
            f: lattices.first().cloned(),
            g: lattices.get(1).cloned(),
            lattices,
            population_count: HermiteLattice::population_count(pond, dimensions),
            beams: Quadrature::hermite(pond.scheme.nodes()),
            reach: numerics::reach(pond, dimensions),
            has_fluxes: pond.scheme.has_fluxes(),
            high_order,
            most_rounds: MOST_ROUNDS,
            limiter: matches!(pond.scheme, Scheme::Conservative { limiter: true, .. }),
            co_moving: pond.scheme == Scheme::CoMoving,
            thermal: !pond.is_isothermal(),
            faces: pond.faces().map(|(side, face)| FaceContext::new(side, face)).collect(),
            has_bodies: !pond.bodies.is_empty(),
            kinds: CELL_KINDS,
            expressions: face_expressions(gas),
            fields: Field::numbers(),
        }
    }
}
