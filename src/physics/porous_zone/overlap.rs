//! How much of a cell a zone fills, and how much of the zone's surface is in it. Both come from lines through the cell.

use glam::{DVec3, UVec3};

use crate::case::Domain;
use crate::geometry::{Bounds, Cover, Segment, Slack, Solid};

/// The lines along each axis: 4 x 4 in 3D. A plane that is normal to an axis comes out exact.
pub const LINES: u32 = 16;
/// The bits of a word that hold the filled fraction, and those that hold each component of the area.
pub const FRACTION_BITS: u32 = 11;
pub const AREA_BITS: u32 = 7;
/// Lines are moved along by this many cells, so that a surface on the face between two cells is in just one of them.
const SHIFT: f64 = 1e-6;
/// The most crossings that are looked for on a line, from each end.
const MOST_CROSSINGS: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct Overlap {
    /// The part of the cell's fluid that is in the zone.
    pub fraction: f64,
    /// The vector area of the zone's surface in the cell, in faces of the cell. Its sign means nothing, and the two
    /// sides of a thin sheet add up.
    pub area: DVec3,
}

impl Overlap {
    /// See `shaders/physics/porous_zone/hooks.wgsl`.
    pub fn packed(self) -> u32 {
        let mut word = (self.fraction * f64::from((1 << FRACTION_BITS) - 1)).round() as u32;
        let largest = (1 << (AREA_BITS - 1)) - 1;
        for axis in 0..3 {
            let lines = ((self.area[axis] * f64::from(LINES)).round() as i32).clamp(-largest, largest);
            word |= (lines as u32 & ((1 << AREA_BITS) - 1)) << (FRACTION_BITS + AREA_BITS * axis as u32);
        }
        word
    }
}

/// A zone on the cells of `domain`.
pub struct ZoneOnGrid<'a> {
    pub zone: &'a Solid,
    pub bodies: &'a [Solid],
    pub domain: &'a Domain,
    /// For each side of the domain, whether fluid passes through it. The zone has a surface where it meets such a face.
    pub open_sides: [bool; 6],
}

/// What one line through a cell finds.
struct Traversal {
    /// The part of its length that is in the zone.
    inside: f64,
    /// The normals of the surface where it enters or leaves the zone.
    normals: Vec<DVec3>,
}

impl ZoneOnGrid<'_> {
    fn is_solid(&self, point: DVec3) -> bool {
        self.bodies.iter().any(|body| body.contains(point))
    }

    /// Where `line` may cross the surface, in order. From inside a shape the way out can be hidden, so both ways are tried.
    fn crossings(&self, line: &Segment) -> Vec<(f64, DVec3)> {
        let mut found = Vec::new();
        for (mut from, to) in [(0.0, 1.0), (1.0, 0.0)] {
            for _ in 0..MOST_CROSSINGS {
                let Some(hit) = self.zone.first_hit(&line.part(from, to), Slack::NONE) else { break };
                let t = from + hit.t * (to - from);
                found.push((t, hit.normal));
                from = t + SHIFT * (2.0 * to - 1.0);
                if !(0.0..1.0).contains(&from) {
                    break;
                }
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.dedup_by(|later, earlier| later.0 - earlier.0 < SHIFT / 2.0);
        found
    }

    fn traverse(&self, line: &Segment, cell: UVec3, axis: usize) -> Traversal {
        let crossings = self.crossings(line);
        let mut ends = vec![0.0];
        ends.extend(crossings.iter().map(|&(t, _)| t));
        ends.push(1.0);
        let is_inside: Vec<bool> =
            ends.windows(2).map(|piece| self.zone.contains(line.at(piece[0].midpoint(piece[1])))).collect();

        let mut traversal = Traversal { inside: 0.0, normals: Vec::new() };
        for (piece, &is_inside) in ends.windows(2).zip(&is_inside) {
            if is_inside {
                traversal.inside += piece[1] - piece[0];
            }
        }
        for (&(t, normal), is_inside) in crossings.iter().zip(is_inside.windows(2)) {
            // No fluid crosses where the zone ends at the wall of a body.
            let outward = if is_inside[0] { 0.5 } else { -0.5 };
            if is_inside[0] != is_inside[1] && !self.is_solid(line.at(t + outward)) {
                traversal.normals.push(normal);
            }
        }
        let at_low_face = cell[axis] == 0 && is_inside[0];
        let at_high_face = cell[axis] + 1 == self.domain.cells[axis] && is_inside[is_inside.len() - 1];
        for (is_at_face, side) in [(at_low_face, 2 * axis), (at_high_face, 2 * axis + 1)] {
            if is_at_face && self.open_sides[side] {
                traversal.normals.push(DVec3::AXES[axis]);
            }
        }
        traversal
    }

    /// The lines through `cell` along `axis` whose middles are in the fluid.
    fn lines(&self, cell: UVec3, axis: usize) -> impl Iterator<Item = Segment> {
        let domain = self.domain;
        let is_last = cell[axis] + 1 == domain.cells[axis];
        let length = if is_last { 1.0 - 2.0 * SHIFT } else { 1.0 };
        let across = if domain.dimensions == 3 { LINES.isqrt() } else { LINES };
        let line = move |n: u32| {
            let mut offset = DVec3::ZERO;
            offset[axis] = SHIFT - 0.5;
            offset[(axis + 1) % domain.dimensions] = (f64::from(n % across) + 0.5) / f64::from(across) - 0.5;
            if domain.dimensions == 3 {
                offset[(axis + 2) % 3] = (f64::from(n / across) + 0.5) / f64::from(across) - 0.5;
            }
            Segment { from: domain.center(cell) + domain.cell * offset, step: domain.cell * length * DVec3::AXES[axis] }
        };
        (0..LINES).map(line).filter(|line| !self.is_solid(line.at(0.5)))
    }

    pub fn overlap(&self, cell: UVec3) -> Overlap {
        let domain = self.domain;
        let axes = domain.axes().as_dvec3();
        let bounds = Bounds::of([domain.center(cell)]).grown((0.5 + 2.0 * SHIFT) * domain.cell * axes);
        let is_on_face = (0..domain.dimensions).any(|axis| cell[axis] == 0 || cell[axis] + 1 == domain.cells[axis]);
        match self.zone.cover(&bounds) {
            Cover::Empty => return Overlap::default(),
            Cover::Full if !is_on_face => return Overlap { fraction: 1.0, area: DVec3::ZERO },
            _ => {}
        }

        let mut overlap = Overlap::default();
        let mut first_normal = None;
        let mut most_crossings = 0;
        for axis in 0..domain.dimensions {
            let mut lines = 0.0;
            let mut inside = 0.0;
            let mut middles_inside = 0.0;
            let mut crossings = 0;
            for line in self.lines(cell, axis) {
                let traversal = self.traverse(&line, cell, axis);
                lines += 1.0;
                inside += traversal.inside;
                if self.zone.contains(line.at(0.5)) {
                    middles_inside += 1.0;
                }
                for normal in traversal.normals {
                    let is_turned = normal.dot(*first_normal.get_or_insert(normal)) < 0.0;
                    overlap.area[axis] += if is_turned == (normal[axis] < 0.0) { 1.0 } else { -1.0 };
                    crossings += 1;
                }
            }
            if lines == 0.0 {
                continue;
            }
            overlap.area[axis] /= lines;
            // The lines that cross the surface most often measure the fraction best. If none does, the zone ends at a wall.
            if crossings > most_crossings {
                most_crossings = crossings;
                overlap.fraction = inside / lines;
            } else if most_crossings == 0 {
                overlap.fraction = overlap.fraction.max(middles_inside / lines);
            }
        }
        overlap
    }
}
