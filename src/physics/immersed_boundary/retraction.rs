//! How far the markers of a closed body lie under its surface, to make up for the width of the kernel.

use crate::case::{Collision, Flow, HighOrder, MarkerKernel};
use crate::solvers::lbm::plan::numerics::Numerics;

/// The product of the relaxation times of shear and of its flux, each less 1/2. `tau_minus_half` is the first.
fn magic(flow: &Flow, numerics: &Numerics, tau_minus_half: f64, is_refined: bool) -> f64 {
    match numerics.collision {
        Collision::Bgk => tau_minus_half * tau_minus_half,
        Collision::Trt if is_refined => (3.0f64 / 16.0).min(1.5 * tau_minus_half),
        Collision::Trt => 3.0 / 16.0,
        Collision::Mrt => tau_minus_half * (1.0 / flow.numerics.mrt_rates.odd - 0.5),
        Collision::CentralMoments if flow.numerics.high_order != HighOrder::Unit => tau_minus_half * 0.015,
        _ => tau_minus_half / 2.0,
    }
}

/// In cells: how far outside its markers a flat wall acts in Couette flow. That is half of the mean distance between
/// two cells drawn by the kernel's weights, plus the lattice's own answer to a force: the kernel's mean response times
/// 1/4 - 2/3 `magic`. Both means are over the markers' places between cells.
pub fn depth(flow: &Flow, numerics: &Numerics, finest: usize) -> f64 {
    let (half_distance, response) = match flow.numerics.immersed.kernel {
        MarkerKernel::TwoPoint => (1.0 / 6.0, 2.0 / 3.0),
        MarkerKernel::ThreePoint => (0.2662, 0.5),
        MarkerKernel::FourPoint => (0.3806, 0.375),
    };
    let magic = magic(flow, numerics, numerics.tau_minus_half * f64::from(1 << finest), finest > 0);
    flow.numerics.immersed.retraction.unwrap_or((half_distance + response * (0.25 - 2.0 / 3.0 * magic)).max(0.0))
}
