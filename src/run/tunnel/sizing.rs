//! Finds the grid that has the cells, or takes the work, that was asked for.

use super::body::TunnelBody;
use super::grid::{RefinedBox, TunnelGrid};
use super::{Resolution, Tunnel, duration};
use crate::case::{Place, Shape, Zone, ZoneExtent};
use crate::geometry::{BlockGeometry, LayerRange, SideTopology, Solid, SolidTree, Topology};
use crate::grid::{Hierarchy, Partition, Tiling, Zones};
use crate::words::{number, significant};

/// A search ends once it is within this fraction of its target. A smaller one takes more trials, each of which builds a
/// block hierarchy.
/// Guarded by `the_grid_has_the_cells_that_were_asked_for`.
const CLOSE: f64 = 0.04;
/// A grid that misses the wanted cells by more than this fraction gets a warning.
/// Guarded by `the_grid_has_the_cells_that_were_asked_for`.
const FAR: f64 = 0.1;
const MOST_TRIALS: usize = 12;
/// The fewest cells along the body's longest side.
const FEWEST_ALONG: f64 = 2.0;
/// The largest factor on the side margins, which are widened to use up the wanted cells. A larger one meets more
/// counts, and spends more cells far from the body.
const MOST_WIDENING: f64 = 3.0;
/// A grid with more cells is scaled from one with this many, in which rounding to blocks no longer matters much.
const MOST_COUNTED: f64 = 1e8;

/// The size of a grid, as `check` reports it.
#[derive(Clone, Copy)]
struct GridSize {
    cells: f64,
    /// The cell updates in one step of level 0.
    updates: f64,
}

impl GridSize {
    const TOO_LARGE: Self = Self { cells: f64::INFINITY, updates: f64::INFINITY };

    /// Lays the blocks out as a run does, but finds no cut links.
    fn of(grid: &TunnelGrid, body: &TunnelBody) -> Self {
        let domain = grid.domain();
        if grid.levels == 0 {
            return Self { cells: domain.wanted_cells, updates: domain.wanted_cells };
        }
        let faces = [SideTopology::Closed; 6];
        let tilings = Tiling::of_levels(&domain, &faces);
        let bodies = std::slice::from_ref(&body.solid);
        let mut zones = Vec::new();
        let mut shapes = Vec::new();
        for &RefinedBox { bounds, level } in &grid.boxes {
            let extent = ZoneExtent::Inside(Shape::Box { min: bounds.min, max: bounds.max });
            zones.push(Zone { extent, level: level as usize, place: Place::nowhere() });
            shapes.push(Some(Solid::Box(bounds)));
        }
        let refined =
            Zones { domain: &domain, tilings: &tilings, bodies: SolidTree::new(bodies), has_unfitted_bodies: false }
                .refine(&zones, &shapes);
        let Ok(refined) = refined else { return Self::TOO_LARGE };
        let mut geometry = Vec::new();
        for (level, keys) in refined.0.iter().enumerate() {
            geometry.push(BlockGeometry::new(domain.on_level(level), faces));
            geometry[level].voxelize(keys.iter().copied(), bodies);
        }
        let partition =
            Partition::single_rank(LayerRange::whole(&Topology { cells: domain.cells, faces }, domain.dimensions));
        let hierarchy = Hierarchy::new(refined, &tilings, &geometry, &partition, None, &mut Default::default());
        let updates = hierarchy.levels.iter().enumerate().map(|(number, level)| level.fluid_leaves() << number);
        Self { cells: hierarchy.leaves() as f64, updates: updates.sum::<u64>() as f64 }
    }
}

/// A value of the parameter that a search varies, and the size that it gives over the size wanted.
#[derive(Clone, Copy)]
struct Trial {
    value: f64,
    ratio: f64,
}

impl Trial {
    fn error(self) -> f64 {
        (self.ratio - 1.0).abs()
    }
}

/// The trial nearest to a ratio of 1 among those that are not well above it; `lowest` if there is none. The ratio rises
/// in jumps, roughly as `value` to this `power`, so the search extrapolates until it has a bracket and then bisects.
fn search(lowest: f64, highest: f64, power: f64, ratio_at: impl Fn(f64) -> f64) -> Trial {
    let mut below = Trial { value: lowest, ratio: ratio_at(lowest) };
    let mut best = below;
    let mut above: Option<f64> = None;
    for _ in 0..MOST_TRIALS {
        if best.ratio >= 1.0 - CLOSE {
            break;
        }
        let extrapolated = (below.value * below.ratio.powf(-1.0 / power)).min(highest);
        let value = match above {
            Some(above) => extrapolated.min((below.value * above).sqrt()),
            None => extrapolated,
        };
        let trial = Trial { value, ratio: ratio_at(value) };
        if trial.ratio > 1.0 + CLOSE {
            above = Some(value);
            continue;
        }
        below = trial;
        if trial.ratio > best.ratio {
            best = trial;
        }
    }
    best
}

/// The cell for this many along the body's longest side, with few enough digits to read.
fn cell_for(body: &TunnelBody, along: f64) -> f64 {
    let cell = body.size().max_element() / along;
    significant(cell, 4).parse().unwrap_or(cell)
}

/// The grid with about `wanted` cells. Whole blocks make the count jump as the cell shrinks, so the cells that are left
/// over below a jump go into a wider tunnel.
fn with_cells(tunnel: &Tunnel, body: &TunnelBody, wanted: f64, warnings: &mut Vec<String>) -> TunnelGrid {
    let grid = |along: f64, widening: f64| TunnelGrid::new(tunnel, body, cell_for(body, along), widening);
    let counted = wanted.min(MOST_COUNTED);
    let ratio = |along: f64, widening: f64| GridSize::of(&grid(along, widening), body).cells / counted;
    let along = search(FEWEST_ALONG, f64::INFINITY, 3.0, |along| ratio(along, 1.0));
    let mut widening = Trial { value: 1.0, ..along };
    if along.ratio < 1.0 - CLOSE {
        // Only level 0 grows, and it has a part of the cells.
        widening = search(1.0, MOST_WIDENING, 0.3, |widening| ratio(along.value, widening));
    }
    // A wider tunnel also moves the coarse blocks, which on a small grid can lead the search astray.
    let mut value = 1.0;
    while along.ratio < 1.0 && widening.error() > 2.0 * CLOSE && value < MOST_WIDENING {
        value *= 1.03;
        let trial = Trial { value, ratio: ratio(along.value, value) };
        if trial.error() < widening.error() {
            widening = trial;
        }
    }
    if widening.error() > FAR {
        warnings.push(format!(
            "the nearest grid to {} cells has {}: change --cells or --levels",
            number(wanted),
            number(widening.ratio * wanted)
        ));
    }
    grid(along.value * (wanted / counted).cbrt(), widening.value)
}

pub fn choose(tunnel: &Tunnel, body: &TunnelBody, warnings: &mut Vec<String>) -> TunnelGrid {
    let grid = |along: f64| TunnelGrid::new(tunnel, body, cell_for(body, along), 1.0);
    match tunnel.resolution {
        Resolution::Along(cells) => grid(cells as f64),
        Resolution::Cells(cells) => with_cells(tunnel, body, cells as f64, warnings),
        Resolution::Updates(budget) => {
            let ratio = |along: f64| {
                let grid = grid(along);
                GridSize::of(&grid, body).updates * duration::usual_steps(tunnel, body, grid.coarse_cell()) / budget
            };
            grid(search(FEWEST_ALONG, f64::INFINITY, 4.0, ratio).value)
        }
    }
}
