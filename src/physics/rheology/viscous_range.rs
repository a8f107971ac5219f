//! The range of viscosities that the lattice holds, and how much of the fluid lies outside it.

use serde::Serialize;

use crate::case::{Collision, Domain, Flow};
use crate::error::Result;
use crate::gpu::{Pass, Summand, Summation, sums_struct};
use crate::solvers::lbm::device::sums::over_fluid;
use crate::solvers::lbm::extension::StepBuilder;

sums_struct! {
    ClippingSums {
        /// The volumes whose viscosity is clipped at each end of the range.
        below: f64,
        above: f64,
        /// The dissipation that this falsifies, and all of it.
        false_dissipation: f64,
        dissipation: f64,
    }
}

#[derive(Serialize)]
struct ClippingPass {
    peak_is_above: bool,
}

/// The bounds on tau - 1/2 on level 0. The lower end must hold there,
/// and the upper one on the finest level.
pub fn tau_range(flow: &Flow, collision: Collision, domain: &Domain) -> Result<[f64; 2]> {
    let [low, high] = flow.numerics.relaxation_times.unwrap_or(match collision {
        Collision::Bgk => [1.0 / 1.965, 1.0],
        // Its walls stay in place at any viscosity.
        Collision::Trt => [1.0 / 1.985, 2.5],
        _ => [1.0 / 1.985, 1.0],
    });
    let range = [low - 0.5, (high - 0.5) * domain.finest_cell() / domain.cell];
    if range[0] >= range[1] {
        let fault = "leave no viscosity that all levels can hold, since each level halves the range";
        return Err(flow.place.key("numerics").key("relaxation_times").error(fault, "widen them, or refine less"));
    }
    Ok(range)
}

/// Sums [`ClippingSums`] over the fluid. Their peak is the factor by which the viscosity passes one end of the range.
pub fn clipping_sums(step: &StepBuilder, peak_is_above: bool) -> Result<Summation> {
    let pass = Pass::new("physics/rheology/clipping_sums").with(&ClippingPass { peak_is_above });
    over_fluid(&step.state.storage, step.grid, pass, ClippingSums::COUNT)
}
