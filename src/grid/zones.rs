//! The blocks that a case's boxes, shapes and distances ask for.

use std::hash::BuildHasher;

use glam::{DVec3, UVec3};
use rustc_hash::FxBuildHasher;

use super::hierarchy::GHOST_LAYERS;
use super::nesting::BlockSets;
use super::tiling::Tiling;
use crate::case::{Domain, Zone, ZoneExtent, noise};
use crate::error::Result;
use crate::geometry::{BLOCK, Bounds, Cover, Solid, cells_between};
use crate::words;

/// The cells of a zone's level that `near_bodies` reaches by default.
const NEAR_CELLS: f64 = 6.0;
/// A cell's index has 32 bits.
const MOST_BLOCKS: u64 = 1 << 23;
/// A zone that only touches a block, to this share of a cell, does not refine it.
const TOUCH: f64 = 1e-3;
/// An estimate of a zone's size follows this many ranges of blocks, and tests at most this many cells of each for fluid.
const SAMPLED_RANGES: usize = 512;
const FLUID_SAMPLES: u64 = 16;
/// The factor by which it may be too high.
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
    pub bodies: &'a [Solid],
    /// Whether there are other bodies, which bring their blocks with them.
    pub has_immersed: bool,
}

/// The parts of the domain within `reach` of some blocks: more than one where that crosses a periodic face.
fn surroundings(domain: &Domain, tiling: &Tiling, (min, max): (UVec3, UVec3), reach: f64) -> Vec<Bounds> {
    let axes = tiling.axes.as_dvec3();
    let touch = TOUCH * domain.cell;
    let corner = |key: UVec3| (domain.min + (key * BLOCK).min(domain.cells).as_dvec3() * domain.cell) * axes;
    let near = Bounds { min: corner(min), max: corner(max) }.grown(axes * (reach - touch));
    let whole = Bounds::of_domain(domain).flattened(domain).grown(-axes * touch);
    let laps = UVec3::from(tiling.periodic) * tiling.axes;
    let shifted = cells_between(UVec3::ZERO, 2 * laps + 1)
        .map(|lap| near.moved((lap.as_dvec3() - laps.as_dvec3()) * domain.size()));
    shifted.filter(|part| part.overlaps(&whole)).map(|part| part.intersection(whole)).collect()
}

/// The blocks from the first key up to the second.
type BlockRange = (UVec3, UVec3);

/// What a zone makes of a range of blocks.
enum Coverage {
    Missed,
    Covered,
    Split([BlockRange; 2]),
}

/// Any number, but the same one for the same range.
fn range_hash((min, max): BlockRange) -> u64 {
    FxBuildHasher.hash_one((min, max))
}

impl Zones<'_> {
    /// `solid` is the shape of `zone`.
    fn coverage_of(&self, zone: &Zone, solid: Option<&Solid>, (min, max): BlockRange) -> Coverage {
        let domain = self.domain.on_level(zone.level);
        let tiling = &self.tilings[zone.level];
        let distance = match zone.extent {
            ZoneExtent::Inside(_) => 0.0,
            ZoneExtent::NearBodies(distance) => distance.unwrap_or(NEAR_CELLS * domain.cell),
        };
        let reach = distance + f64::from(GHOST_LAYERS) * domain.cell;
        let is_met = |part: &Bounds| match solid {
            Some(solid) => solid.cover(part) != Cover::Empty,
            None => self.bodies.iter().any(|body| body.has_wall() && body.cover(part) == Cover::Partial),
        };
        let is_filled = |part: &Bounds| solid.is_some_and(|solid| solid.cover(part) == Cover::Full);
        let size = max - min;
        if !surroundings(&domain, tiling, (min, max), reach).iter().any(is_met) {
            return Coverage::Missed;
        }
        if size == UVec3::ONE || surroundings(&domain, tiling, (min, max), 0.0).iter().any(is_filled) {
            return Coverage::Covered;
        }
        let axis = size.max_position();
        let mut low_max = max;
        let mut high_min = min;
        low_max[axis] = min[axis] + size[axis] / 2;
        high_min[axis] = low_max[axis];
        Coverage::Split([(min, low_max), (high_min, max)])
    }

    /// The blocks of `zone`, whose shape is `solid`. `None` if there are too many.
    fn blocks(&self, zone: &Zone, solid: Option<&Solid>) -> Option<Vec<UVec3>> {
        let mut found = Vec::new();
        let mut count = 0;
        let mut open = vec![(UVec3::ZERO, self.tilings[zone.level].counts())];
        while let Some((min, max)) = open.pop() {
            match self.coverage_of(zone, solid, (min, max)) {
                Coverage::Missed => {}
                Coverage::Covered => {
                    found.push((min, max));
                    count += (max - min).as_u64vec3().element_product();
                }
                Coverage::Split(halves) => open.extend(halves),
            }
            if count > MOST_BLOCKS {
                return None;
            }
        }
        Some(found.into_iter().flat_map(|(min, max)| cells_between(min, max)).collect())
    }

    /// About how many fluid cells `zone` has, in a time that does not grow with them: the search goes on from a
    /// sample of its ranges at each depth, and each stands for those that were dropped (Knuth 1975).
    fn estimate_cells(&self, zone: &Zone, solid: Option<&Solid>) -> f64 {
        let domain = self.domain.on_level(zone.level);
        let tiling = &self.tilings[zone.level];
        let mut open = vec![(UVec3::ZERO, tiling.counts())];
        let mut weight = 1.0;
        let mut cells = 0.0;
        while !open.is_empty() {
            let mut deeper = Vec::new();
            for (min, max) in open {
                match self.coverage_of(zone, solid, (min, max)) {
                    Coverage::Missed => {}
                    Coverage::Covered => {
                        let corner = |key: UVec3| (key * BLOCK).min(domain.cells);
                        let size = corner(max) - corner(min);
                        let is_fluid = |&sample: &u32| {
                            let seed = min.as_dvec3() + f64::from(sample) * DVec3::X;
                            let chance = DVec3::from_array([0, 1, 2].map(|axis| 0.5 + 0.5 * noise(axis, seed, 0.0)));
                            let cell = corner(min) + (chance * size.as_dvec3()).as_uvec3().min(size - 1);
                            !self.bodies.iter().any(|body| body.contains(domain.center(cell)))
                        };
                        let samples = (max - min).as_u64vec3().element_product().min(FLUID_SAMPLES) as u32;
                        let fluid_share = (0..samples).filter(is_fluid).count() as f64 / f64::from(samples);
                        cells += weight * fluid_share * size.as_dvec3().element_product();
                    }
                    Coverage::Split(halves) => deeper.extend(halves),
                }
            }
            if deeper.len() > SAMPLED_RANGES {
                weight *= deeper.len() as f64 / SAMPLED_RANGES as f64;
                deeper.sort_by_cached_key(|&range| range_hash(range));
                deeper.truncate(SAMPLED_RANGES);
            }
            open = deeper;
        }
        cells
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
            let blocks = self.blocks(zone, solid.as_ref()).ok_or_else(|| {
                let cells = words::number(MOST_BLOCKS as f64 * f64::from(self.tilings[0].block_cells()));
                zone.place.error(format!("gives more than {cells} cells"), "lower its level, or make it smaller")
            })?;
            if blocks.is_empty() && (solid.is_some() || !self.has_immersed) {
                return Err(match solid {
                    Some(_) => {
                        zone.place.error("lies outside the domain", format!("it runs from {}", self.domain.describe()))
                    }
                    None => {
                        zone.place.error("finds no body in the domain", "add one; for walls of the domain use `boxes`")
                    }
                });
            }
            refined.0[zone.level].extend(blocks);
        }
        refined.nest(self.tilings);
        Ok(refined)
    }
}
