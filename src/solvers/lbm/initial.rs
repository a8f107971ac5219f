//! The initial pressure: the one that goes with the case's velocity and forces.

use glam::DVec3;

use super::extension::{InitialForce, Module};
use super::plan::FlowPlan;
use super::plan::poisson::{Axis, End, PoissonGrid, SolvedPressure};
use crate::case::{DomainBc, Side, VectorExpr};

/// Pressure is smooth, so on a larger domain it is solved on a coarser grid: at most this many points
/// along an axis, in 2D and in 3D.
const MOST_POINTS: [u32; 2] = [512, 128];

fn is_uniform(plan: &FlowPlan) -> bool {
    let flow = &plan.flow;
    let is_at_reference = |face: &DomainBc| {
        face.pressure().is_none_or(|pressure| pressure.as_constant() == Some(plan.reference_pressure))
    };
    let is_unopposed = |acceleration: DVec3| (0..3).all(|axis| acceleration[axis] == 0.0 || flow.is_periodic(axis));
    flow.initial_velocity.as_constant().is_some()
        && flow.acceleration.as_constant().is_some_and(is_unopposed)
        && !plan.settings.has_initial_force
        && flow.faces().all(|(_, face)| is_at_reference(face))
}

fn poisson_grid(plan: &FlowPlan) -> PoissonGrid {
    let domain = &plan.domain;
    let most_points = MOST_POINTS[domain.dimensions.max(2) - 2];
    PoissonGrid(std::array::from_fn(|axis| {
        let ends = [false, true].map(|high| match plan.flow.face(Side::new(axis, high)) {
            DomainBc::Periodic if plan.settings.enclosed_axes.contains(&axis) => End::Closed,
            DomainBc::Periodic => End::Periodic,
            face if face.sets_pressure() => End::Given,
            _ => End::Closed,
        });
        Axis::new(domain.on_finest_level().cells[axis].min(most_points) as usize, domain.size()[axis], ends)
    }))
}

/// The pressure whose gradient takes up all it can of the initial acceleration a - (u.grad) u + nu laplace(u).
/// Bodies are ignored. It is zero if the case gives the pressure, or a module solves for it.
pub fn solve_pressure(plan: &FlowPlan, modules: &[Module]) -> SolvedPressure {
    let FlowPlan { flow, domain, .. } = plan;
    if is_uniform(plan) || plan.settings.solves_for_pressure || flow.initial_pressure.is_some() {
        return SolvedPressure::default();
    }
    let grid = poisson_grid(plan);
    // An expression need not have a value inside a body.
    let sample = |expr: &VectorExpr| -> Vec<DVec3> {
        grid.map(|index| {
            let value = expr.eval(domain.min + grid.position(index), 0.0);
            if value.is_finite() { value } else { DVec3::ZERO }
        })
    };
    let velocity = sample(&flow.initial_velocity);
    let given_acceleration = sample(&flow.acceleration);
    let drive = grid.map(|index| {
        let point = domain.min + grid.position(index);
        let mut force =
            InitialForce { density: 1.0, gravity: flow.gravity, buoyancy: DVec3::ZERO, acceleration: DVec3::ZERO };
        for module in modules {
            module.physics.initial_force(plan, point, velocity[index], &mut force);
        }
        let transport_along = |axis: usize| {
            let (slope, curvature) = grid.derivatives(&velocity, index, axis);
            flow.viscosity * curvature - velocity[index][axis] * slope
        };
        let transport: DVec3 = (0..3).map(transport_along).sum();
        let acceleration = given_acceleration[index] + force.buoyancy + force.acceleration + transport;
        flow.density * ((force.density - 1.0) * flow.gravity + force.density * acceleration)
    });
    let on_face = |axis: usize, high: bool, point: DVec3| {
        let pressure =
            flow.face(Side::new(axis, high)).pressure().map(|pressure| pressure.eval(domain.min + point, 0.0));
        pressure.filter(|pressure| pressure.is_finite()).map_or(0.0, |pressure| pressure - plan.reference_pressure)
    };
    let pressure = grid.potential(&drive, on_face);
    SolvedPressure { min: domain.min, solution: Some((grid, pressure)) }
}
