//! What the templates in `shaders/solvers/unstructured/ale` are told.

use std::collections::BTreeSet;

use glam::DVec2;
use serde::Serialize;

use super::boundary::Owner;
use super::frames::MAX_FRAMES;
use super::kernels::AleDiscretization;
use super::mesh::FLAT_GRADIENT_POINT;
use super::tables::IncidenceBits;
use crate::case::{EdgeBc, Expr, LatticeName, Motion, Offsets, VectorExpr, Viscosity};
use crate::geometry::plane::{Element, SIDE_SLACK};
use crate::grid::lattice::Lattice;
use crate::solvers::unstructured::{D2Q9_POPULATIONS, Expressions};

/// The values of a `Gas`: density, two components of velocity, and temperature.
const GAS_VALUES: usize = 4;

#[derive(Serialize)]
pub struct AleContext {
    lattice: Lattice,
    /// Whether there is an energy equation, on the populations g.
    thermal: bool,
    /// The names of the sets of populations.
    sets: &'static [&'static str],
    /// The state is a structure of arrays: the populations, and from this array on the `Gas`.
    first_gas_array: usize,
    gas_values: usize,
    element: ElementContext,
    /// Whether it is the kinematic viscosity that is constant, and not the dynamic one.
    kinematic: bool,
    moves: bool,
    max_frames: usize,
    incidence_bits: IncidenceBits,
    expressions: Expressions,
    owners: Vec<OwnerContext>,
    /// The frames whose motion is prescribed, for all time or until their release.
    driven: Vec<usize>,
}

/// The constants of an [`Element`] that the host and the kernels must agree on.
#[derive(Serialize)]
struct ElementContext {
    nodes: usize,
    center: usize,
    coefficients: usize,
    fold_test_point: f64,
    flat_gradient_point: f64,
    max_local: f64,
    side_slack: f64,
}

#[derive(Serialize)]
enum BoundaryKind {
    Wall,
    Inlet,
    Outlet,
    Slip,
    Open,
}

/// The condition on a part of the boundary.
#[derive(Serialize)]
struct OwnerContext {
    n: usize,
    kind: BoundaryKind,
    /// Which of `density`, `pressure` and `temperature` it prescribes.
    given: Vec<&'static str>,
    /// The point that a wall spins about.
    pivot: [f64; 2],
}

impl AleContext {
    /// The values that the state has for each node.
    pub fn state_arrays(&self) -> usize {
        self.first_gas_array + GAS_VALUES
    }
}

/// Declares the functions `{name}_velocity` and `{name}_spin`.
fn add_rates(expressions: &mut Expressions, name: &str, [velocity, spin]: [&VectorExpr; 2]) {
    expressions.add_vector(format!("{name}_velocity"), velocity);
    expressions.add_scalar(format!("{name}_spin"), &spin.0[2]);
}

impl AleDiscretization {
    fn owner_context(&self, n: usize, origin: DVec2, expressions: &mut Expressions) -> OwnerContext {
        let zero = VectorExpr::zero();
        let mut rates = [&zero; 2];
        let mut pivot = DVec2::ZERO;
        let mut scalars: Vec<(&'static str, Option<&Expr>)> = Vec::new();
        let kind = match Owner::numbered(&self.ale, n) {
            Owner::Body(number) => {
                let body = &self.ale.bodies[number];
                if let Some(surface) = &body.surface {
                    rates = surface.each_ref();
                }
                pivot = self.bodies[number].pivot - origin;
                scalars.push(("temperature", body.temperature.as_ref()));
                BoundaryKind::Wall
            }
            Owner::Condition(EdgeBc::Wall { velocity, temperature }, _) => {
                rates[0] = velocity;
                scalars.push(("temperature", temperature.as_ref()));
                BoundaryKind::Wall
            }
            Owner::Condition(EdgeBc::Inlet(state), _) => {
                rates[0] = &state.velocity;
                scalars.extend(state.scalars());
                BoundaryKind::Inlet
            }
            Owner::Condition(EdgeBc::Outlet(state), _) => {
                scalars.extend(state.scalars());
                BoundaryKind::Outlet
            }
            Owner::Condition(EdgeBc::Slip, _) => BoundaryKind::Slip,
            Owner::Condition(..) => BoundaryKind::Open,
        };
        add_rates(expressions, &format!("edge_{n}"), rates);
        let mut given = Vec::new();
        for (name, expr) in scalars {
            let Some(expr) = expr else { continue };
            expressions.add_scalar(format!("edge_{n}_{name}"), expr);
            given.push(name);
        }
        OwnerContext { n, kind, given, pivot: pivot.into() }
    }

    pub fn context(&self, offsets: &Offsets) -> AleContext {
        let ale = &self.ale;
        let mut expressions = Expressions::new(offsets);
        let mut driven = Vec::new();
        for frame in self.frames.moving() {
            let body = &ale.bodies[self.frames.lead_body(frame)];
            let rates = match (&body.motion, &body.forced) {
                (Motion::Prescribed { velocity, spin }, _) => [&**velocity, &**spin],
                (_, Some((_, rates))) => rates.each_ref(),
                _ => continue,
            };
            add_rates(&mut expressions, &format!("frame_{frame}"), rates);
            driven.push(frame);
        }
        let mut owners = Vec::new();
        for n in self.boundary.sides.iter().map(|side| side.owner).collect::<BTreeSet<usize>>() {
            owners.push(self.owner_context(n, offsets.origin.truncate(), &mut expressions));
        }
        let sets: &[&str] = if ale.is_isothermal() { &["f"] } else { &["f", "g"] };
        AleContext {
            lattice: Lattice::new(LatticeName::D2Q9),
            thermal: !ale.is_isothermal(),
            sets,
            first_gas_array: D2Q9_POPULATIONS * sets.len(),
            gas_values: GAS_VALUES,
            element: ElementContext {
                nodes: Element::NODES,
                center: Element::CENTER,
                coefficients: Element::COEFFICIENTS,
                fold_test_point: Element::FOLD_TEST_POINT,
                flat_gradient_point: FLAT_GRADIENT_POINT,
                max_local: Element::MAX_LOCAL,
                side_slack: SIDE_SLACK,
            },
            kinematic: matches!(ale.viscosity, Viscosity::Kinematic(_)),
            moves: self.frames.any_moves(),
            max_frames: MAX_FRAMES,
            incidence_bits: IncidenceBits::PACKING,
            expressions,
            owners,
            driven,
        }
    }
}
