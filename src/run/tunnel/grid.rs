//! The tunnel's box and its refined boxes, for a given finest cell. Lengths in the constants are in body widths.

use glam::DVec3;

use super::Tunnel;
use super::body::TunnelBody;
use crate::case::{Domain, Side};
use crate::geometry::{BLOCK, Bounds};

/// The distances from the body to the sides of the domain.
struct Margins {
    upstream: f64,
    downstream: f64,
    aside: f64,
}

/// The blockage is under 1.8%. The body slows the stream at the inlet by under 1%, and a fixed floor has about the
/// run-up that it has in a real test section.
const REFINED_MARGINS: Margins = Margins { upstream: 4.0, downstream: 6.5, aside: 3.3 };
/// On a uniform grid the far field costs as much as the wake, so the blockage may reach 4.8%.
const UNIFORM_MARGINS: Margins = Margins { upstream: 2.0, downstream: 4.5, aside: 1.8 };

/// How far a refined box reaches from the body.
#[derive(Clone, Copy)]
struct WakeMargins {
    behind: f64,
    aside: f64,
}

/// The extent of the recirculation behind a body of some fineness ratio (length over width).
struct Recirculation {
    fineness: f64,
    margins: WakeMargins,
}

/// For a plate, a cube, a car and a hull. Larger margins cost cells of the finest level.
/// `the_finest_level_holds_the_recirculation_and_the_gap_in_a_wide_tunnel` guards the lengths behind the body.
const RECIRCULATION: [Recirculation; 4] = [
    Recirculation { fineness: 0.3, margins: WakeMargins { behind: 2.5, aside: 0.4 } },
    Recirculation { fineness: 1.0, margins: WakeMargins { behind: 2.0, aside: 0.3 } },
    Recirculation { fineness: 3.0, margins: WakeMargins { behind: 1.5, aside: 0.1 } },
    Recirculation { fineness: 6.0, margins: WakeMargins { behind: 1.0, aside: 0.1 } },
];
/// How much further than the finest level the next two reach. Level 1 reaches as far behind as the last. Larger margins
/// resolve more of the wake, and cost cells.
const FAR_WAKE: [WakeMargins; 2] = [WakeMargins { behind: 1.0, aside: 0.2 }, WakeMargins { behind: 2.5, aside: 0.5 }];
/// The fewest cells of the finest level round the body. More keep the interface further from the wall, and cost cells.
/// Guarded by `the_finest_level_holds_the_recirculation_and_the_gap_in_a_wide_tunnel`.
const CLEARANCE_CELLS: f64 = 6.0;
/// The ghost layers that a level has beyond its box.
const GHOST_CELLS: f64 = 2.0;
/// The default number of levels leaves level 0 with at least this many cells across the body. Fewer save cells in the
/// far field, and resolve the far wake less.
const COARSEST_ACROSS: f64 = 2.5;
/// The most levels of refinement by default.
const MOST_LEVELS: f64 = 4.0;

pub struct RefinedBox {
    pub bounds: Bounds,
    pub level: u32,
}

pub struct TunnelGrid {
    /// The cell size of the finest level.
    pub cell: f64,
    pub levels: u32,
    min: DVec3,
    /// The cells of level 0 along each axis.
    cells: DVec3,
    /// The finest comes first.
    pub boxes: Vec<RefinedBox>,
}

/// Where a side of `bounds` lies along its axis.
pub fn face(bounds: Bounds, side: Side) -> f64 {
    (if side.is_high() { bounds.max } else { bounds.min })[side.axis()]
}

/// `bounds` with each side moved out by its `margin`.
fn widened(bounds: Bounds, margin: impl Fn(Side) -> f64) -> Bounds {
    let below = DVec3::from_array([0, 1, 2].map(|axis| margin(Side::new(axis, false))));
    let above = DVec3::from_array([0, 1, 2].map(|axis| margin(Side::new(axis, true))));
    Bounds { min: bounds.min - below, max: bounds.max + above }
}

/// `length` rounded up to a multiple of `unit`. An excess of the size of a rounding error is ignored.
fn round_up(length: f64, unit: f64) -> f64 {
    (length / unit - 1e-6).ceil() * unit
}

/// Interpolates linearly in [`RECIRCULATION`], and is constant beyond its ends.
fn recirculation(fineness: f64) -> WakeMargins {
    let mut margins = RECIRCULATION[0].margins;
    for (blunter, finer) in RECIRCULATION.iter().zip(&RECIRCULATION[1..]) {
        let weight = ((fineness - blunter.fineness) / (finer.fineness - blunter.fineness)).clamp(0.0, 1.0);
        margins.behind += weight * (finer.margins.behind - blunter.margins.behind);
        margins.aside += weight * (finer.margins.aside - blunter.margins.aside);
    }
    margins
}

/// The box of the finest level: it holds the body, its recirculation, and the gap under it.
fn finest_box(tunnel: &Tunnel, body: &TunnelBody, cell: f64) -> Bounds {
    let clearance = CLEARANCE_CELLS * cell;
    let wake = recirculation(body.length / body.wake_width.max(cell));
    widened(body.bounds, |side| match tunnel.ground {
        Some(ground) if Some(side) == tunnel.floor() => ground.gap,
        _ if side == tunnel.downwind => (wake.behind * body.wake_width).max(clearance),
        _ if side == tunnel.downwind.opposite() => clearance,
        _ => (wake.aside * body.wake_width).max(clearance),
    })
}

fn refined_boxes(tunnel: &Tunnel, body: &TunnelBody, finest: Bounds, levels: u32) -> Vec<RefinedBox> {
    if levels == 0 {
        return Vec::new();
    }
    let mut boxes = vec![RefinedBox { bounds: finest, level: levels }];
    for (wake, level) in FAR_WAKE.into_iter().zip((1..levels).rev()) {
        let behind = if level == 1 { FAR_WAKE[1].behind } else { wake.behind };
        let margin = |side: Side| body.width * if side == tunnel.downwind { behind } else { wake.aside };
        boxes.push(RefinedBox { bounds: widened(finest, margin), level });
    }
    boxes
}

/// The box that the tunnel needs, before it is rounded to whole cells.
fn least_domain(tunnel: &Tunnel, body: &TunnelBody, levels: u32, widening: f64) -> Bounds {
    let margins = if levels == 0 { UNIFORM_MARGINS } else { REFINED_MARGINS };
    let aside = widening * margins.aside * body.width;
    widened(body.bounds, |side| match tunnel.ground {
        Some(ground) if Some(side) == tunnel.floor() => ground.gap,
        // The ground removes the margin below, so there is twice as much above.
        Some(_) if side == tunnel.up => 2.0 * aside,
        _ if Some(side) == tunnel.symmetry_plane() => -body.size()[side.axis()] / 2.0,
        _ if side == tunnel.downwind => (margins.downstream * body.width).max(body.length),
        _ if side == tunnel.downwind.opposite() => margins.upstream * body.width,
        _ => aside,
    })
}

/// The lowest corner of a domain that holds `needed`. The floor and the plane of symmetry stay where they are. Other
/// sides move out, so that the `finest` box takes as few whole blocks as it can and is centred in them.
fn aligned_origin(tunnel: &Tunnel, needed: Bounds, finest: Bounds, cell: f64, levels: u32) -> DVec3 {
    let coarse = cell * f64::from(1 << levels);
    let block = cell * f64::from(BLOCK);
    let fixed_sides = [tunnel.floor(), tunnel.symmetry_plane()];
    let mut min = needed.min;
    for axis in 0..3 {
        if fixed_sides.contains(&Some(Side::new(axis, false))) {
            continue;
        }
        if fixed_sides.contains(&Some(Side::new(axis, true))) {
            min[axis] = needed.max[axis] - round_up(needed.size()[axis], coarse);
        } else if levels == 0 {
            min[axis] = needed.center()[axis] - round_up(needed.size()[axis], coarse) / 2.0;
        } else {
            let blocks = round_up(finest.size()[axis] + 2.0 * GHOST_CELLS * cell, block);
            let first_block = finest.center()[axis] - blocks / 2.0;
            min[axis] = first_block - round_up((first_block - needed.min[axis]).max(0.0), block);
        }
    }
    min
}

impl TunnelGrid {
    /// `widening` multiplies the margins at the sides.
    pub fn new(tunnel: &Tunnel, body: &TunnelBody, cell: f64, widening: f64) -> Self {
        let usual_levels = (body.width / cell / COARSEST_ACROSS).log2().clamp(0.0, MOST_LEVELS) as u32;
        let levels = tunnel.levels.unwrap_or(usual_levels);
        let coarse = cell * f64::from(1 << levels);
        let finest = finest_box(tunnel, body, cell);
        let needed = least_domain(tunnel, body, levels, widening);
        let min = aligned_origin(tunnel, needed, finest, cell, levels);
        let cells = ((needed.max - min) / coarse - 1e-6).ceil().max(DVec3::ONE);
        let mut grid = Self { cell, levels, min, cells, boxes: refined_boxes(tunnel, body, finest, levels) };
        let whole = grid.domain_bounds();
        for RefinedBox { bounds, .. } in &mut grid.boxes {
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
