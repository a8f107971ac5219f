//! A soup of triangles to connected patches, each wound one way.

use rayon::prelude::*;

use super::Defects;
use super::tree::Facet;
use super::triangle::Triangle;

/// Triangles joined across edges that exactly two of them share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Patch {
    pub closed: bool,
    pub area: f64,
    /// The volume enclosed if it is closed; negative if it faces inward.
    pub volume: f64,
    pub triangles: usize,
    /// How many triangles were turned over to agree with the rest.
    pub turned: usize,
}

/// The corners of each triangle as numbers that are equal where the points are.
fn weld(triangles: &[Triangle]) -> Vec<[u32; 3]> {
    // Adding zero turns -0 into 0.
    let key = |corner: u32| (triangles[corner as usize / 3].0[corner as usize % 3] + 0.0).to_array().map(f64::to_bits);
    let mut corners: Vec<([u64; 3], u32)> =
        (0..3 * triangles.len() as u32).map(|corner| (key(corner), corner)).collect();
    corners.par_sort_unstable();
    let mut welded = vec![[0; 3]; triangles.len()];
    for (vertex, same) in corners.chunk_by(|a, b| a.0 == b.0).enumerate() {
        for &(_, corner) in same {
            welded[corner as usize / 3][corner as usize % 3] = vertex as u32;
        }
    }
    welded
}

/// The first of each set of triangles with the same corners, in the file's order.
fn distinct(welded: &[[u32; 3]]) -> Vec<usize> {
    let sorted = |mut corners: [u32; 3]| {
        corners.sort_unstable();
        corners
    };
    let mut keyed: Vec<([u32; 3], usize)> = welded.iter().copied().map(sorted).zip(0..).collect();
    keyed.par_sort_unstable();
    let mut kept: Vec<usize> = keyed.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].1).collect();
    kept.par_sort_unstable();
    kept
}

/// For each edge of each triangle: the one other triangle on it, and whether the two are wound against each other.
fn neighbors(welded: &[[u32; 3]], defects: &mut Defects) -> Vec<[Option<(u32, bool)>; 3]> {
    let mut edges: Vec<(u32, u32, u32, bool)> = (0..3 * welded.len())
        .map(|edge| {
            let (from, to) = (welded[edge / 3][edge % 3], welded[edge / 3][(edge + 1) % 3]);
            (from.min(to), from.max(to), edge as u32, from < to)
        })
        .collect();
    edges.par_sort_unstable();
    let mut neighbors = vec![[None; 3]; welded.len()];
    for shared in edges.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        match *shared {
            [_] => defects.open_edges += 1,
            [(.., a, a_rises), (.., b, b_rises)] => {
                neighbors[a as usize / 3][a as usize % 3] = Some((b / 3, a_rises == b_rises));
                neighbors[b as usize / 3][b as usize % 3] = Some((a / 3, a_rises == b_rises));
            }
            _ => defects.branching_edges += 1,
        }
    }
    neighbors
}

/// Drops degenerate and repeated triangles, and winds each patch as most of its area is wound in the file.
pub fn connect(mut triangles: Vec<Triangle>, defects: &mut Defects) -> (Vec<Facet>, Vec<Patch>) {
    let read = triangles.len();
    triangles.retain(|triangle| {
        let [a, b, c] = triangle.0;
        triangle.area_vector().length() > 1e-13 * (b - a).length_squared().max((c - a).length_squared())
    });
    defects.degenerate = read - triangles.len();
    let welded = weld(&triangles);
    let kept = distinct(&welded);
    defects.duplicates = triangles.len() - kept.len();
    let neighbors = neighbors(&kept.iter().map(|&index| welded[index]).collect::<Vec<_>>(), defects);

    let (mut facets, mut patches) = (Vec::with_capacity(kept.len()), Vec::new());
    let mut seen = vec![false; kept.len()];
    let mut members: Vec<(usize, bool)> = Vec::new();
    for first in 0..kept.len() {
        if std::mem::replace(&mut seen[first], true) {
            continue;
        }
        let mut patch = Patch { closed: true, ..Patch::default() };
        members.clear();
        members.push((first, false));
        let mut turned_area = 0.0;
        while let Some(&(member, turned)) = members.get(patch.triangles) {
            let area = triangles[kept[member]].area_vector().length();
            (patch.triangles, patch.area) = (patch.triangles + 1, patch.area + area);
            turned_area += if turned { area } else { 0.0 };
            patch.closed &= neighbors[member].iter().all(Option::is_some);
            for &(next, against) in neighbors[member].iter().flatten() {
                if !std::mem::replace(&mut seen[next as usize], true) {
                    members.push((next as usize, turned != against));
                }
            }
        }
        let origin = triangles[kept[first]].0[0];
        for &(member, turned) in &members {
            let mut triangle = triangles[kept[member]];
            if turned != (turned_area > patch.area / 2.0) {
                triangle.0.swap(1, 2);
                patch.turned += 1;
            }
            patch.volume += (triangle.0[0] - origin).dot(triangle.area_vector()) / 3.0;
            facets.push(Facet { triangle, patch: patches.len() as u32 });
        }
        patches.push(patch);
    }
    (facets, patches)
}
