//! A cloud from a file of points. The case's shapes tell which of them lie on walls.

use std::path::Path;

use glam::DVec2;

use super::cloud::{WallLocation, spacing_at};
use super::fill::OUTLINE_RESOLUTION;
use super::outline::NearestWall;
use super::{Cloud, Outline, PeriodicBox, PointTree, coordinates, shown};
use crate::case::Place;
use crate::error::Result;
use crate::formats::files;
use crate::geometry::Solid;

const MAX_BYTES: u64 = 500_000_000;
/// A point within `ON_WALL` spacings of a wall is on it. Two points within `SAME` of the distance to their fifth
/// neighbour are duplicates. Wider tolerances accept more coarsely rounded files, and take more distinct points for
/// wall points or duplicates. `SAME` and [`MAX_WALL_GAP`] are guarded by
/// `a_file_of_points_may_come_from_any_spreadsheet`.
const ON_WALL: f64 = 0.1;
const SAME: f64 = 1e-3;
/// Every position on a wall must have a wall point within this many spacings.
const MAX_WALL_GAP: f64 = 2.0;

/// The distance from each of `points` to the nearest other in `tree`, or else the indices of the first two duplicates.
fn spacings_of_distinct(tree: &PointTree, points: &[DVec2]) -> Result<Vec<f64>, [usize; 2]> {
    let mut spacings = Vec::new();
    for (n, &point) in points.iter().enumerate() {
        let spacing = spacing_at(tree, point);
        let near = tree.nearest(point, 6, 2.0 * spacing);
        let reach = near.last().map_or(0.0, |(_, step)| step.length());
        for &(other, step) in &near {
            if other as usize != n && step.length() <= SAME * reach {
                return Err([n, other as usize]);
            }
        }
        spacings.push(spacing);
    }
    Ok(spacings)
}

/// A position on the outline that has none of the `walls` points near it, if there is one.
fn find_bare_wall(
    outline: &Outline,
    walls: &PointTree,
    all: &PointTree,
    spacings: &[f64],
    least_spacing: f64,
) -> Option<DVec2> {
    let is_bare = |&at: &DVec2| {
        let spacing = all.nearest(at, 1, least_spacing).first().map_or(0.0, |&(near, _)| spacings[near as usize]);
        walls.within(at, MAX_WALL_GAP * spacing).is_empty()
    };
    outline.loops.iter().flat_map(|ring| ring.points.iter().step_by(4)).copied().find(is_bare)
}

impl Cloud {
    pub fn read(
        torus: PeriodicBox,
        solids: Vec<Solid>,
        path: &Path,
        place: &Place,
        has_room: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<Self> {
        let bytes = files::read_unpacked(path, MAX_BYTES, "file of points").map_err(|error| place.blame(error))?;
        let refuse = |fault: String, remedy: &str| place.error(format!("is a file that {fault}"), remedy);
        let rows =
            coordinates::pairs(&files::decode(&bytes), false).map_err(|fault| refuse(fault.what, fault.remedy))?;
        let (lines, points): (Vec<u64>, Vec<DVec2>) = rows.into_iter().unzip();
        if points.len() < 6 {
            return Err(refuse(format!("has {} points", points.len()), "give x and y of one point in each line"));
        }
        has_room(points.len() as f64)?;
        let name = |n: usize| format!("{} (line {})", shown(points[n]), lines[n]);
        let slack = 1e-3 * torus.size;
        if let Some(n) = points.iter().position(|&at| at.clamp(torus.min - slack, torus.max() + slack) != at) {
            return Err(refuse(
                format!("has the point {} outside the domain", name(n)),
                "check its unit, and `domain`",
            ));
        }
        let tree = PointTree::new(torus, points.iter().copied());
        let spacings = spacings_of_distinct(&tree, &points).map_err(|[first, second]| {
            let fault = format!("has the same point twice: {} and {}", name(first), name(second));
            refuse(fault, "remove one; a point on a periodic face also stands for the opposite face")
        })?;

        let mut sorted = spacings.clone();
        sorted.sort_by(f64::total_cmp);
        let outline = Outline::new(torus, solids, OUTLINE_RESOLUTION * sorted[sorted.len() / 50]);
        let wall_location = |(&point, spacing): (&DVec2, &f64)| {
            let NearestWall { loop_index, position, .. } = outline.nearest(point, ON_WALL * spacing)?;
            Some(WallLocation { loop_index, position })
        };
        let wall_locations: Vec<_> = points.iter().zip(&spacings).map(wall_location).collect();
        if let Some(n) = (0..points.len()).find(|&n| wall_locations[n].is_none() && !outline.is_fluid(points[n])) {
            return Err(refuse(
                format!("has the point {} outside the fluid", name(n)),
                "remove it, or check the bodies",
            ));
        }
        let on_walls = points
            .iter()
            .zip(&wall_locations)
            .filter(|(_, wall_location)| wall_location.is_some())
            .map(|(&point, _)| point);
        let walls = PointTree::new(torus, on_walls);
        if let Some(at) = find_bare_wall(&outline, &walls, &tree, &spacings, sorted[0]) {
            let remedy = "every wall and face needs points on it, as close together as those beside it";
            return Err(refuse(format!("has no point on the wall near {}", shown(torus.wrap(at))), remedy));
        }
        Ok(Self::new(outline, &points, &wall_locations, &lines))
    }
}
