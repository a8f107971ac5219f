//! The Poisson solver for the stream function of a finite-difference block: a discrete sine or Fourier transform along
//! one axis, and a tridiagonal system along the other.

use std::f64::consts::{PI, TAU};

use serde::Serialize;

use super::boundary::BlockMesh;
use super::grid::{BlockGrid, RING_OUTER_SIDE, SIDES};
use crate::case::{DomainBc, Hybrid};
use crate::error::Result;

/// The transform is a dense matrix product, so its cost and memory grow with the square of this.
const MAX_MODES: i32 = 2048;
/// The sides YMin, XMax, YMax and XMin.
const ANTICLOCKWISE: [usize; SIDES] = [2, 1, 3, 0];

/// The eigenpairs of minus the second difference along an axis.
#[derive(Default)]
pub struct Modes {
    pub count: usize,
    /// The eigenvalues, and then each eigenvector on all nodes.
    pub table: Vec<f32>,
}

/// The sides along which the stream function's boundary values are integrated.
#[derive(Serialize)]
pub struct PsiPath {
    legs: Vec<Leg>,
    is_closed: bool,
}

#[derive(Serialize)]
struct Leg {
    side: usize,
    /// Whether it takes a part of the flux by which a closed path fails to close.
    absorbs_defect: bool,
}

/// The numbers of a block's sides that are outlets.
fn outlets(hybrid: &Hybrid, mesh: &BlockMesh) -> Vec<usize> {
    let outlets =
        mesh.sides.iter().filter(|side| matches!(side.source.face(&hybrid.equation), Some(DomainBc::Outlet { .. })));
    outlets.map(|side| side.number).collect()
}

/// The axis of the tridiagonal systems. The transform is along the other.
pub fn line_axis(hybrid: &Hybrid, mesh: &BlockMesh) -> usize {
    match outlets(hybrid, mesh).first() {
        Some(side) => side / 2,
        None if mesh.grid.is_ring() => 0,
        None => mesh.grid.counts.max_position(),
    }
}

/// Refuses a block whose stream function would not be known on its sides, or that is too wide.
pub fn check(hybrid: &Hybrid, mesh: &BlockMesh) -> Result<()> {
    if hybrid.equation.liquid().is_none() {
        return Ok(());
    }
    let mut faces = mesh.sides.iter().filter_map(|side| side.source.face(&hybrid.equation));
    let fault = if !mesh.grid.is_ring() && mesh.grid.wraps.any() {
        "is periodic".into()
    } else if outlets(hybrid, mesh).len() > 1 {
        "has more than one outlet".into()
    } else if faces.any(|face| matches!(face, DomainBc::PressureInlet { .. })) {
        "has an inlet with a pressure".into()
    } else if mesh.grid.counts[1 - line_axis(hybrid, mesh)] > MAX_MODES {
        format!("is more than {MAX_MODES} nodes across")
    } else {
        return Ok(());
    };
    let fault = format!("{fault}, which a stream function cannot be solved with here");
    Err(mesh.block.place.error(fault, "use a `Lattice` block there"))
}

impl Modes {
    /// Sines and cosines on a periodic axis, and otherwise sines that vanish at both ends.
    pub fn new(grid: &BlockGrid, axis: usize) -> Self {
        let nodes = grid.counts[axis];
        let wraps = grid.wraps.test(axis);
        let count = if wraps { nodes } else { nodes - 2 };
        let mut eigenvalues = Vec::new();
        let mut eigenvectors = Vec::new();
        for mode in 0..count {
            let wavenumber = if wraps {
                TAU * f64::from((mode + 1) / 2) / f64::from(nodes)
            } else {
                PI * f64::from(mode + 1) / f64::from(nodes - 1)
            };
            let phase = if wraps && (mode == 0 || mode % 2 == 1) { PI / 2.0 } else { 0.0 };
            let values: Vec<f64> = (0..nodes).map(|node| (wavenumber * f64::from(node) + phase).sin()).collect();
            let norm = values.iter().map(|value| value * value).sum::<f64>().sqrt();
            eigenvalues.push((2.0 * (wavenumber / 2.0).sin() / grid.step[axis]).powi(2) as f32);
            eigenvectors.extend(values.iter().map(|value| (value / norm) as f32));
        }
        Self { count: count as usize, table: [eigenvalues, eigenvectors].concat() }
    }
}

impl PsiPath {
    /// It runs anticlockwise, and leaves out an outlet.
    pub fn new(hybrid: &Hybrid, mesh: &BlockMesh) -> Self {
        let outlet =
            outlets(hybrid, mesh).first().and_then(|outlet| ANTICLOCKWISE.iter().position(|side| side == outlet));
        let sides: Vec<usize> = match outlet {
            _ if mesh.grid.is_ring() => vec![RING_OUTER_SIDE],
            Some(outlet) => (1..SIDES).map(|n| ANTICLOCKWISE[(outlet + n) % SIDES]).collect(),
            None => ANTICLOCKWISE.into(),
        };
        // The defect goes to the sides that are interpolated from other blocks, or to all if there are none.
        let is_overlap =
            |number: usize| mesh.sides.iter().any(|side| side.number == number && side.source.is_neighbor());
        let has_overlap = sides.iter().copied().any(is_overlap);
        let legs = sides.iter().map(|&side| Leg { side, absorbs_defect: is_overlap(side) || !has_overlap }).collect();
        Self { legs, is_closed: outlet.is_none() }
    }
}
