//! A block of finite differences: the alternating-direction step, and for a flow the stream function.

use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use super::boundary::{BlockMesh, BoundarySource};
use super::grid::BlockGrid;
use crate::case::{Face, Hybrid, Liquid};
use crate::error::Result;

/// The transform across a block is a dense product.
const MAX_MODES: i32 = 2048;
/// The sides in their order anticlockwise.
const ROUND: [usize; 4] = [2, 1, 3, 0];

pub fn is_outlet(liquid: Option<&Liquid>, source: BoundarySource) -> bool {
    matches!((liquid, source), (Some(liquid), BoundarySource::Face(side)) if matches!(liquid.face(side), Face::Outlet { .. }))
}

fn outlets(hybrid: &Hybrid, mesh: &BlockMesh) -> Vec<usize> {
    mesh.sides.iter().filter(|side| is_outlet(hybrid.equation.liquid(), side.1)).map(|side| side.0).collect()
}

/// The axis of the Poisson solver's lines. It transforms along the other.
pub fn line_axis(hybrid: &Hybrid, mesh: &BlockMesh) -> usize {
    let longer = if mesh.grid.pole.is_some() { 0 } else { mesh.grid.counts.max_position() };
    outlets(hybrid, mesh).first().map_or(longer, |side| side / 2)
}

/// Refuses a block whose stream function would not be known on its sides.
pub fn check(hybrid: &Hybrid, mesh: &BlockMesh) -> Result<()> {
    let Some(liquid) = hybrid.equation.liquid() else { return Ok(()) };
    let has_pressure = |side: &(usize, BoundarySource)| matches!(side.1, BoundarySource::Face(face) if matches!(liquid.face(face), Face::PressureInlet { .. }));
    let fault = match () {
        () if mesh.grid.pole.is_none() && mesh.grid.wraps.any() => "is periodic".into(),
        () if outlets(hybrid, mesh).len() > 1 => "has more than one outlet".into(),
        () if mesh.sides.iter().any(has_pressure) => "has an inlet with a pressure".into(),
        () if mesh.grid.counts[1 - line_axis(hybrid, mesh)] > MAX_MODES => {
            format!("is more than {MAX_MODES} nodes across")
        }
        () => return Ok(()),
    };
    Err(mesh
        .block
        .place
        .error(format!("{fault}, which a stream function cannot be solved with here"), "use a `Lattice` block there"))
}

/// The eigenvalues of minus the second difference along `axis`, and then its eigenvectors, each on all nodes.
pub fn modes(grid: &BlockGrid, axis: usize) -> (usize, Vec<f32>) {
    let nodes = grid.counts[axis];
    let wraps = grid.wraps.test(axis);
    let count = if wraps { nodes } else { nodes - 2 };
    let wave = |mode: i32| {
        if wraps {
            TAU * f64::from((mode + 1) / 2) / f64::from(nodes)
        } else {
            PI * f64::from(mode + 1) / f64::from(nodes - 1)
        }
    };
    let vector = |mode: i32| {
        let phase = if wraps && (mode == 0 || mode % 2 == 1) { PI / 2.0 } else { 0.0 };
        let values: Vec<f64> = (0..nodes).map(|node| (wave(mode) * f64::from(node) + phase).sin()).collect();
        let size = values.iter().map(|value| value * value).sum::<f64>().sqrt();
        values.into_iter().map(move |value| value / size)
    };
    let values = (0..count).map(|mode| (2.0 * (wave(mode) / 2.0).sin() / grid.step[axis]).powi(2));
    (count as usize, values.chain((0..count).flat_map(vector)).map(|value| value as f32).collect())
}

/// The sides that the stream function is integrated along, in order, and whether they make a closed line.
pub fn walk(hybrid: &Hybrid, mesh: &BlockMesh) -> Value {
    let outlet = outlets(hybrid, mesh).first().and_then(|outlet| ROUND.iter().position(|side| side == outlet));
    let sides: Vec<usize> = match outlet {
        _ if mesh.grid.pole.is_some() => vec![1],
        Some(outlet) => (1..4).map(|n| ROUND[(outlet + n) % 4]).collect(),
        None => ROUND.into(),
    };
    // What a closed line fails to close by is taken from the sides that other blocks feed.
    let is_fed =
        |side: usize| mesh.sides.iter().any(|own| own.0 == side && matches!(own.1, BoundarySource::Neighbor(_)));
    let has_fed = sides.iter().copied().any(is_fed);
    let legs: Vec<Value> =
        sides.iter().map(|&side| json!({ "side": side, "yields": is_fed(side) || !has_fed })).collect();
    json!({ "legs": legs, "is_closed": outlet.is_none() })
}
