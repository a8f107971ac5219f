//! The tunnel's box and its refined boxes, for a given finest cell. Lengths in the constants are in body widths.

use glam::DVec3;

use super::Tunnel;
use super::body::TunnelBody;
use crate::case::{Domain, Side};
use crate::geometry::{BLOCK, Bounds};

/// The room between the body and the faces.
struct Margins {
    upstream: f64,
    downstream: f64,
    aside: f64,
}

/// The blockage is under 1.8%. The body slows the stream at the inlet by under 1%, and a fixed floor has about the
/// run-up that it has in a real test section.
const REFINED_MARGINS: Margins = Margins { upstream: 4.0, downstream: 6.5, aside: 3.3 };
/// On a uniform grid room is dear, and the blockage may reach 4.8%.
const UNIFORM_MARGINS: Margins = Margins { upstream: 2.0, downstream: 4.5, aside: 1.8 };

/// How far a refined box reaches from the body.
#[derive(Clone, Copy)]
struct WakeMargins {
    behind: f64,
    aside: f64,
}

/// The recirculation of a body by its length over its width: a plate, a cube, a car and a hull.
const RECIRCULATION: [(f64, WakeMargins); 4] = [
    (0.3, WakeMargins { behind: 2.5, aside: 0.4 }),
    (1.0, WakeMargins { behind: 2.0, aside: 0.3 }),
    (3.0, WakeMargins { behind: 1.5, aside: 0.1 }),
    (6.0, WakeMargins { behind: 1.0, aside: 0.1 }),
];
/// How much further than the finest level the next two reach. Level 1 reaches as far behind as the last.
const FAR_WAKE: [WakeMargins; 2] = [WakeMargins { behind: 1.0, aside: 0.2 }, WakeMargins { behind: 2.5, aside: 0.5 }];
/// The finest cells round the body, at least, and the ghost cells that a level has beyond its box.
const CLEARANCE_CELLS: f64 = 6.0;
const GHOST_CELLS: f64 = 2.0;
/// By default, level 0 is left with at least this many cells across the body, and there are at most this many more.
const COARSEST_ACROSS: f64 = 2.5;
const MOST_LEVELS: f64 = 4.0;

pub struct TunnelGrid {
    /// The finest.
    pub cell: f64,
    pub levels: u32,
    min: DVec3,
    /// Of level 0.
    cells: DVec3,
    /// The refined boxes with their levels, the finest first.
    pub boxes: Vec<(Bounds, u32)>,
}

/// Where a side of `bounds` lies along its axis.
pub fn face(bounds: Bounds, side: Side) -> f64 {
    (if side.is_high() { bounds.max } else { bounds.min })[side.axis()]
}

/// `bounds` with each side moved out by what `room` gives for it.
fn widened(bounds: Bounds, room: impl Fn(Side) -> f64) -> Bounds {
    let [below, above] = [false, true].map(|high| DVec3::from_array([0, 1, 2].map(|axis| room(Side::new(axis, high)))));
    Bounds { min: bounds.min - below, max: bounds.max + above }
}

/// `length` rounded up to a multiple of `unit`, where a rounding error is no reason to.
fn round_up(length: f64, unit: f64) -> f64 {
    (length / unit - 1e-6).ceil() * unit
}

/// Interpolates in [`RECIRCULATION`].
fn recirculation(fineness: f64) -> WakeMargins {
    let mut reach = RECIRCULATION[0].1;
    for pair in RECIRCULATION.windows(2) {
        let (from, blunter) = pair[0];
        let (to, finer) = pair[1];
        let weight = ((fineness - from) / (to - from)).clamp(0.0, 1.0);
        reach.behind += weight * (finer.behind - blunter.behind);
        reach.aside += weight * (finer.aside - blunter.aside);
    }
    reach
}

/// The body, its recirculation, and the gap under it.
fn finest_box(tunnel: &Tunnel, body: &TunnelBody, cell: f64) -> Bounds {
    let clearance = CLEARANCE_CELLS * cell;
    let reach = recirculation(body.length / body.wake_width.max(cell));
    widened(body.bounds, |side| match tunnel.ground {
        Some(ground) if Some(side) == tunnel.floor() => ground.gap,
        _ if side == tunnel.downwind => (reach.behind * body.wake_width).max(clearance),
        _ if side == tunnel.downwind.opposite() => clearance,
        _ => (reach.aside * body.wake_width).max(clearance),
    })
}

fn refined_boxes(tunnel: &Tunnel, body: &TunnelBody, finest: Bounds, levels: u32) -> Vec<(Bounds, u32)> {
    if levels == 0 {
        return Vec::new();
    }
    let mut boxes = vec![(finest, levels)];
    for (reach, level) in FAR_WAKE.into_iter().zip((1..levels).rev()) {
        let behind = if level == 1 { FAR_WAKE[1].behind } else { reach.behind };
        let margin = |side: Side| body.width * if side == tunnel.downwind { behind } else { reach.aside };
        boxes.push((widened(finest, margin), level));
    }
    boxes
}

/// The box that the tunnel needs, before it is rounded to whole cells.
fn room(tunnel: &Tunnel, body: &TunnelBody, levels: u32, widening: f64) -> Bounds {
    let room = if levels == 0 { UNIFORM_MARGINS } else { REFINED_MARGINS };
    let aside = widening * room.aside * body.width;
    widened(body.bounds, |side| match tunnel.ground {
        Some(ground) if Some(side) == tunnel.floor() => ground.gap,
        // The ground takes the room below, so there is twice as much above.
        Some(_) if side == tunnel.up => 2.0 * aside,
        _ if Some(side) == tunnel.symmetry_plane() => -body.size()[side.axis()] / 2.0,
        _ if side == tunnel.downwind => (room.downstream * body.width).max(body.length),
        _ if side == tunnel.downwind.opposite() => room.upstream * body.width,
        _ => aside,
    })
}

impl TunnelGrid {
    /// `widening` multiplies the room at the sides.
    pub fn new(tunnel: &Tunnel, body: &TunnelBody, cell: f64, widening: f64) -> Self {
        let usual_levels = (body.width / cell / COARSEST_ACROSS).log2().clamp(0.0, MOST_LEVELS) as u32;
        let levels = tunnel.levels.unwrap_or(usual_levels);
        let coarse = cell * f64::from(1 << levels);
        let block = cell * f64::from(BLOCK);
        let finest = finest_box(tunnel, body, cell);
        let room = room(tunnel, body, levels, widening);

        // The floor and the plane of symmetry stay where they are. Elsewhere the box moves out, so that the finest
        // level takes as few whole blocks as it can and is centred on the body.
        let mut min = room.min;
        for axis in 0..3 {
            let is_fixed =
                |high: bool| [tunnel.floor(), tunnel.symmetry_plane()].contains(&Some(Side::new(axis, high)));
            if is_fixed(false) {
                continue;
            }
            if is_fixed(true) {
                min[axis] = room.max[axis] - round_up(room.size()[axis], coarse);
            } else if levels == 0 {
                min[axis] = room.center()[axis] - round_up(room.size()[axis], coarse) / 2.0;
            } else {
                let blocks = round_up(finest.size()[axis] + 2.0 * GHOST_CELLS * cell, block);
                let first_block = finest.center()[axis] - blocks / 2.0;
                min[axis] = first_block - round_up((first_block - room.min[axis]).max(0.0), block);
            }
        }
        let cells = ((room.max - min) / coarse - 1e-6).ceil().max(DVec3::ONE);
        let mut grid = Self { cell, levels, min, cells, boxes: refined_boxes(tunnel, body, finest, levels) };
        let whole = grid.domain_bounds();
        for (bounds, _) in &mut grid.boxes {
            *bounds = bounds.intersection(whole);
        }
        grid
    }

    /// The cell of level 0.
    pub fn coarse_cell(&self) -> f64 {
        self.cell * f64::from(1 << self.levels)
    }

    pub fn domain_bounds(&self) -> Bounds {
        Bounds { min: self.min, max: self.min + self.cells * self.coarse_cell() }
    }

    pub fn domain(&self) -> Domain {
        Domain {
            wanted_cells: self.cells.element_product(),
            finest: self.levels as usize,
            ..Domain::new(3, self.min, self.coarse_cell(), self.cells.as_uvec3())
        }
    }
}
