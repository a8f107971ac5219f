//! The blocks that a case's boxes, shapes and distances ask for.

use std::hash::BuildHasher;

use glam::{DVec3, UVec3};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::hierarchy::GHOST_LAYERS;
use super::nesting::BlockSets;
use super::region::Region;
use super::tiling::Tiling;
use crate::case::{Domain, Zone, ZoneExtent, noise};
use crate::error::Result;
use crate::geometry::{BLOCK, Bounds, Cover, Solid, SolidTree, cells_between};
use crate::words;

/// The cells of a zone's level that `near_bodies` reaches by default.
const NEAR_CELLS: f64 = 6.0;
/// A cell's index has 32 bits.
const MOST_BLOCKS: u64 = 1 << 23;
/// The ranges of blocks that are tested side by side.
const BATCH: usize = 4096;
/// A zone that only touches a block, to this share of a cell, does not refine it.
const TOUCH: f64 = 1e-3;
/// An estimate of a zone's size follows this many ranges of blocks at each depth. More are slower and scatter less.
const SAMPLED_RANGES: usize = 512;
/// The most cells of each range that the estimate tests for fluid.
const FLUID_SAMPLES: u64 = 16;
/// The factor by which the estimate may be too high without refusing a zone that fits.
const ESTIMATE_MARGIN: f64 = 3.0;

/// The shape of each zone that has one.
pub fn solids_of(zones: &[Zone], domain: &Domain, warnings: &mut Vec<String>) -> Result<Vec<Option<Solid>>> {
    let load = |zone: &Zone| match &zone.extent {
        ZoneExtent::Inside(shape) => Solid::new(shape, domain, warnings).map(Some),
        ZoneExtent::NearBodies(_) => Ok(None),
    };
    zones.iter().map(load).collect()
}

pub struct Zones<'a> {
    pub domain: &'a Domain,
    pub tilings: &'a [Tiling],
    pub bodies: SolidTree<&'a [Solid]>,
    /// Whether there are immersed bodies, which bring their blocks with them.
    pub has_unfitted_bodies: bool,
}

/// The parts of the domain within `reach` of a range of blocks: more than one where that crosses a periodic face.
fn surroundings(domain: &Domain, tiling: &Tiling, range: BlockRange, reach: f64) -> Vec<Bounds> {
    let axes = tiling.axes.as_dvec3();
    let touch = TOUCH * domain.cell;
    let corner = |key: UVec3| (domain.min + (key * BLOCK).min(domain.cells).as_dvec3() * domain.cell) * axes;
    let near = Bounds { min: corner(range.min), max: corner(range.max) }.grown(axes * (reach - touch));
    let whole = Bounds::of_domain(domain).flattened(domain).grown(-axes * touch);
    let laps = UVec3::from(tiling.periodic) * tiling.axes;
    let shifted = cells_between(UVec3::ZERO, 2 * laps + 1)
        .map(|lap| near.moved((lap.as_dvec3() - laps.as_dvec3()) * domain.size()));
    shifted.filter(|part| part.overlaps(&whole)).map(|part| part.intersection(whole)).collect()
}

/// The blocks from the key `min` up to, but not including, `max`.
#[derive(Clone, Copy, Hash)]
struct BlockRange {
    min: UVec3,
    max: UVec3,
}

impl BlockRange {
    fn whole(tiling: &Tiling) -> Self {
        Self { min: UVec3::ZERO, max: tiling.counts() }
    }

    fn count(self) -> u64 {
        (self.max - self.min).as_u64vec3().element_product()
    }

    /// Bisects it along its longest axis.
    fn halves(self) -> [Self; 2] {
        let size = self.max - self.min;
        let axis = size.max_position();
        let mut low = self;
        let mut high = self;
        low.max[axis] = self.min[axis] + size[axis] / 2;
        high.min[axis] = low.max[axis];
        [low, high]
    }
}

/// How much of a range of blocks a zone refines.
enum Coverage {
    Missed,
    Covered,
    /// The range's halves must be tested apart.
    Partial,
}

impl Zones<'_> {
    /// `solid` is the shape of `zone`.
    fn coverage_of(&self, zone: &Zone, solid: Option<&Solid>, range: BlockRange) -> Coverage {
        let domain = self.domain.on_level(zone.level);
        let tiling = &self.tilings[zone.level];
        let distance = match zone.extent {
            ZoneExtent::Inside(_) => 0.0,
            ZoneExtent::NearBodies(distance) => distance.unwrap_or(NEAR_CELLS * domain.cell),
        };
        let reach = distance + f64::from(GHOST_LAYERS) * domain.cell;
        let is_met = |part: &Bounds| match solid {
            Some(solid) => solid.cover(part) != Cover::Empty,
            None => self.bodies.any_near(part, |body| body.has_wall() && body.cover(part) == Cover::Partial),
        };
        let is_filled = |part: &Bounds| solid.is_some_and(|solid| solid.cover(part) == Cover::Full);
        if !surroundings(&domain, tiling, range, reach).iter().any(is_met) {
            return Coverage::Missed;
        }
        if range.count() == 1 || surroundings(&domain, tiling, range, 0.0).iter().any(is_filled) {
            return Coverage::Covered;
        }
        Coverage::Partial
    }

    /// The blocks of `zone`, whose shape is `solid`, found by bisection. `None` if there are too many.
    fn blocks(&self, zone: &Zone, solid: Option<&Solid>) -> Option<Vec<UVec3>> {
        let mut covered = Vec::new();
        let mut count = 0;
        let mut open = vec![BlockRange::whole(&self.tilings[zone.level])];
        while !open.is_empty() {
            // Batches from the end of the list keep the search near to depth-first, and so its memory small.
            let batch = open.split_off(open.len().saturating_sub(BATCH));
            let coverages: Vec<Coverage> =
                batch.par_iter().map(|&range| self.coverage_of(zone, solid, range)).collect();
            for (range, coverage) in batch.into_iter().zip(coverages) {
                match coverage {
                    Coverage::Missed => {}
                    Coverage::Covered => {
                        covered.push(range);
                        count += range.count();
                    }
                    Coverage::Partial => open.extend(range.halves()),
                }
            }
            if count > MOST_BLOCKS {
                return None;
            }
        }
        Some(covered.into_iter().flat_map(|range| cells_between(range.min, range.max)).collect())
    }

    /// The share of `cells` that is fluid, from a few pseudo-random samples. They are the cells of `range`.
    fn fluid_fraction(&self, domain: &Domain, range: BlockRange, cells: Region) -> f64 {
        let is_fluid = |&sample: &u32| {
            let seed = range.min.as_dvec3() + f64::from(sample) * DVec3::X;
            let random = DVec3::from_array([0, 1, 2].map(|axis| 0.5 + 0.5 * noise(axis, seed, 0.0)));
            let cell = cells.origin + (random * cells.size.as_dvec3()).as_uvec3().min(cells.size - 1);
            !self.bodies.contains(domain.center(cell))
        };
        let samples = range.count().min(FLUID_SAMPLES) as u32;
        (0..samples).filter(is_fluid).count() as f64 / f64::from(samples)
    }

    /// About how many fluid cells `zone` has, in a time that does not grow with them: the search goes on from a
    /// sample of its ranges at each depth, and each stands for those that were dropped (Knuth 1975).
    fn estimate_cells(&self, zone: &Zone, solid: Option<&Solid>) -> f64 {
        let domain = self.domain.on_level(zone.level);
        let mut open = vec![BlockRange::whole(&self.tilings[zone.level])];
        let mut weight = 1.0;
        let mut estimate = 0.0;
        while !open.is_empty() {
            let mut deeper = Vec::new();
            for range in open {
                match self.coverage_of(zone, solid, range) {
                    Coverage::Missed => {}
                    Coverage::Covered => {
                        let origin = (range.min * BLOCK).min(domain.cells);
                        let size = (range.max * BLOCK).min(domain.cells) - origin;
                        let fluid_fraction = self.fluid_fraction(&domain, range, Region { origin, size });
                        estimate += weight * fluid_fraction * size.as_dvec3().element_product();
                    }
                    Coverage::Partial => deeper.extend(range.halves()),
                }
            }
            if deeper.len() > SAMPLED_RANGES {
                weight *= deeper.len() as f64 / SAMPLED_RANGES as f64;
                // The hash picks a sample that is as good as random, and the same in every run.
                deeper.sort_by_cached_key(|range| FxBuildHasher.hash_one(range));
                deeper.truncate(SAMPLED_RANGES);
            }
            open = deeper;
        }
        estimate
    }

    /// Refuses a zone that is far too large, before the minutes that finding its blocks would take.
    /// `has_room` says whether so many cells fit.
    pub fn check_sizes(
        &self,
        zones: &[Zone],
        solids: &[Option<Solid>],
        mut has_room: impl FnMut(f64) -> bool,
    ) -> Result<()> {
        let most_cells = MOST_BLOCKS as f64 * f64::from(self.tilings[0].block_cells());
        for (zone, solid) in zones.iter().zip(solids) {
            let cells = self.estimate_cells(zone, solid.as_ref());
            let at_least = cells / ESTIMATE_MARGIN;
            if at_least > most_cells || !has_room(at_least) {
                let fault = format!("gives about {} cells, far more than fit in memory", words::significant(cells, 1));
                return Err(zone.place.error(fault, "lower its level, or make it smaller"));
            }
        }
        Ok(())
    }

    /// The blocks of all `zones`, properly nested. `solids` are from [`solids_of`].
    pub fn refine(&self, zones: &[Zone], solids: &[Option<Solid>]) -> Result<BlockSets> {
        let mut refined = BlockSets::none(self.tilings);
        for (zone, solid) in zones.iter().zip(solids) {
            let Some(blocks) = self.blocks(zone, solid.as_ref()) else {
                let cells = words::number(MOST_BLOCKS as f64 * f64::from(self.tilings[0].block_cells()));
                let fault = format!("gives more than {cells} cells");
                return Err(zone.place.error(fault, "lower its level, or make it smaller"));
            };
            if blocks.is_empty() && solid.is_some() {
                let help = format!("it runs from {}", self.domain.describe());
                return Err(zone.place.error("lies outside the domain", help));
            }
            if blocks.is_empty() && !self.has_unfitted_bodies {
                let help = "add one; for walls of the domain use `boxes`";
                return Err(zone.place.error("finds no body in the domain", help));
            }
            refined.0[zone.level].extend(blocks);
        }
        refined.nest(self.tilings);
        Ok(refined)
    }
}
