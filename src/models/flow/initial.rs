//! The initial state: the case's velocity, with the pressure and stress that go with it.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use super::plan::FlowPlan;
use super::poisson::{Axis, End, Grid};
use super::shaders::Stage;
use super::state::State;
use crate::case::{Face, Side};
use crate::error::Result;
use crate::gpu::{Recording, shader_struct};

shader_struct! {
    /// See `shaders/flow/initialize.wgsl`.
    Run { first: u32, count: u32, spare: [u32; 2] }
}

/// The most cells filled by one submission.
const PIECE: u64 = 1 << 20;
/// Pressure is smooth, so on a larger domain it is solved on a coarser grid: at most this many points
/// along an axis, in 2D and in 3D.
const MOST_POINTS: [u32; 2] = [512, 128];

pub fn fill(plan: &FlowPlan, state: &State) -> Result<()> {
    let (gpu, pressure) = (&state.gpu, solve_pressure(plan));
    let most = PIECE.min(gpu.limits().binding_bytes / 4).min(plan.domain.count());
    let (run, solved) =
        (gpu.buffer("run of cells", size_of::<Run>() as u64)?, gpu.buffer("initial pressures", 4 * most)?);
    for (index, slab) in state.layout.slabs.iter().enumerate() {
        let dispatch =
            state.dispatch(Stage::Initialize, index, &[("run", &run), ("solved_pressure", &solved)], most)?;
        for piece in slab.region.pieces(most, UVec3::ZERO) {
            gpu.write(&run, &[Run { first: slab.index(piece.origin), count: piece.count() as u32, spare: [0; 2] }]);
            if let Some((grid, values)) = &pressure {
                let at = |cell: UVec3| grid.interpolate(values, plan.domain.center(cell) - plan.domain.min) as f32;
                gpu.write(&solved, &piece.cells().collect::<Vec<_>>().into_par_iter().map(at).collect::<Vec<_>>());
            }
            let mut recording = Recording::default();
            recording.run(dispatch.after(0));
            gpu.execute(recording)?;
        }
    }
    Ok(())
}

/// The pressure, less the datum, whose gradient takes up all it can of the initial acceleration
/// `a - (u.grad) u + nu laplace(u)`. Bodies are ignored. `None` if the case gives the pressure, or it is uniform.
fn solve_pressure(plan: &FlowPlan) -> Option<(Grid, Vec<f64>)> {
    let (flow, domain) = (&plan.flow, &plan.domain);
    let is_datum = |face: &Face| face.pressure().is_none_or(|pressure| pressure.as_constant() == Some(plan.datum));
    let is_unopposed = |pull: DVec3| (0..3).all(|axis| pull[axis] == 0.0 || flow.is_periodic(axis));
    let uniform = flow.initial_velocity.as_constant().is_some()
        && flow.acceleration.as_constant().is_some_and(is_unopposed)
        && flow.faces().all(|(_, face)| is_datum(face));
    if uniform || flow.initial_pressure.is_some() {
        return None;
    }
    let grid = Grid(std::array::from_fn(|axis| {
        let ends = [false, true].map(|high| match flow.face(Side::new(axis, high)) {
            Face::Periodic => End::Periodic,
            face if face.sets_pressure() => End::Given,
            _ => End::Closed,
        });
        Axis::new(domain.cells[axis].min(MOST_POINTS[domain.dimensions - 2]) as usize, domain.size()[axis], ends)
    }));
    // An expression need not have a value inside a body.
    let sample = |expr: &crate::case::VectorExpr| -> Vec<DVec3> {
        grid.map(|index| {
            Some(expr.eval(domain.min + grid.position(index), 0.0)).filter(|v| v.is_finite()).unwrap_or_default()
        })
    };
    let (velocity, pull) = (sample(&flow.initial_velocity), sample(&flow.acceleration));
    let drive = grid.map(|index| {
        let change = |axis: usize| {
            let (slope, curvature) = grid.derivatives(&velocity, index, axis);
            flow.viscosity * curvature - velocity[index][axis] * slope
        };
        flow.density * (pull[index] + (0..3).map(change).sum::<DVec3>())
    });
    let given = |axis: usize, high: bool, point: DVec3| {
        let pressure =
            flow.face(Side::new(axis, high)).pressure().map(|pressure| pressure.eval(domain.min + point, 0.0));
        pressure.filter(|pressure| pressure.is_finite()).map_or(0.0, |pressure| pressure - plan.datum)
    };
    let pressure = grid.potential(&drive, given);
    Some((grid, pressure))
}
