//! The blocks that a case's boxes, shapes and distances ask for.

use glam::UVec3;

use super::hierarchy::GHOST_LAYERS;
use super::nesting::Refined;
use super::tiling::Tiling;
use crate::case::{Domain, Extent, Zone};
use crate::error::Result;
use crate::geometry::{BLOCK, Bounds, Cover, Solid, cells_between};
use crate::words;

/// The cells of a zone's level that `near_bodies` reaches by default.
const NEAR_CELLS: f64 = 6.0;
/// A cell's index has 32 bits.
const MOST_BLOCKS: u64 = 1 << 23;
/// A zone that only touches a block, to this share of a cell, does not refine it.
const TOUCH: f64 = 1e-3;

/// The shape of each zone that has one.
pub fn solids_of(zones: &[Zone], domain: &Domain, warnings: &mut Vec<String>) -> Result<Vec<Option<Solid>>> {
    let load = |zone: &Zone| match &zone.extent {
        Extent::Inside(shape) => Solid::new(shape, domain, warnings).map(Some),
        Extent::NearBodies(_) => Ok(None),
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
    let (axes, touch) = (tiling.axes.as_dvec3(), TOUCH * domain.cell);
    let corner = |key: UVec3| (domain.min + (key * BLOCK).min(domain.cells).as_dvec3() * domain.cell) * axes;
    let near = Bounds { min: corner(min), max: corner(max) }.grown(axes * (reach - touch));
    let whole = Bounds::of_domain(domain).flattened(domain).grown(-axes * touch);
    let laps = UVec3::from(tiling.periodic) * tiling.axes;
    let shifted = cells_between(UVec3::ZERO, 2 * laps + 1)
        .map(|lap| near.moved((lap.as_dvec3() - laps.as_dvec3()) * domain.size()));
    shifted.filter(|part| part.overlaps(&whole)).map(|part| part.intersection(whole)).collect()
}

impl Zones<'_> {
    /// The blocks of `zone`, whose shape is `solid`. `None` if there are too many.
    fn blocks(&self, zone: &Zone, solid: Option<&Solid>) -> Option<Vec<UVec3>> {
        let (domain, tiling) = (self.domain.on_level(zone.level), &self.tilings[zone.level]);
        let distance = match zone.extent {
            Extent::Inside(_) => 0.0,
            Extent::NearBodies(distance) => distance.unwrap_or(NEAR_CELLS * domain.cell),
        };
        let reach = distance + f64::from(GHOST_LAYERS) * domain.cell;
        let is_met = |part: &Bounds| match solid {
            Some(solid) => solid.cover(part) != Cover::Empty,
            None => self.bodies.iter().any(|body| body.has_wall() && body.cover(part) == Cover::Partial),
        };
        let is_filled = |part: &Bounds| solid.is_some_and(|solid| solid.cover(part) == Cover::Full);
        let (mut found, mut count, mut open) = (Vec::new(), 0, vec![(UVec3::ZERO, tiling.counts())]);
        while let Some((min, max)) = open.pop() {
            let (size, axis) = (max - min, (max - min).max_position());
            if !surroundings(&domain, tiling, (min, max), reach).iter().any(is_met) {
                continue;
            }
            if size == UVec3::ONE || surroundings(&domain, tiling, (min, max), 0.0).iter().any(is_filled) {
                found.push((min, max));
                count += size.as_u64vec3().element_product();
            } else {
                let (mut low_max, mut high_min) = (max, min);
                (low_max[axis], high_min[axis]) = (min[axis] + size[axis] / 2, min[axis] + size[axis] / 2);
                open.extend([(min, low_max), (high_min, max)]);
            }
            if count > MOST_BLOCKS {
                return None;
            }
        }
        Some(found.into_iter().flat_map(|(min, max)| cells_between(min, max)).collect())
    }

    /// The blocks of all `zones`, properly nested. `solids` are from [`solids_of`].
    pub fn refine(&self, zones: &[Zone], solids: &[Option<Solid>]) -> Result<Refined> {
        let mut refined = Refined::none(self.tilings);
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
