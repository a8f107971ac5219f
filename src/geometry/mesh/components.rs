//! Splits a triangle soup into connected components, each with a consistent winding.

use rayon::prelude::*;

use super::tree::Facet;
use super::triangle::Triangle;
use super::{Defects, weld};

/// Triangles joined across edges that exactly two of them share.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurfaceComponent {
    pub closed: bool,
    /// Whether no winding makes all its triangles agree, as on a Klein bottle.
    pub is_one_sided: bool,
    pub area: f64,
    /// The volume enclosed if it is closed; negative if it faces inward.
    pub volume: f64,
    pub triangles: usize,
    /// How many triangles were turned over to agree with the rest.
    pub turned: usize,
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

/// One side of a triangle. The order of the fields is the sort order, which brings shared edges together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    /// The vertices, the lower first.
    ends: [u32; 2],
    /// 3 * triangle + side, counting only the kept triangles.
    index: u32,
    /// Whether the triangle runs from the lower vertex to the higher.
    rises: bool,
}

/// The edge adjacency of the triangles.
struct Connectivity {
    /// The vertices of each triangle.
    vertices: Vec<[u32; 3]>,
    /// The triangles that repeat no earlier one.
    kept: Vec<usize>,
    /// For each edge of each kept triangle: the one other kept triangle on it, and whether the two are wound against
    /// each other.
    neighbors: Vec<[Option<(u32, bool)>; 3]>,
    open_edges: Vec<[u32; 2]>,
    branching_edges: usize,
}

impl Connectivity {
    fn of(triangles: &[Triangle]) -> Self {
        let vertices = weld::number_vertices(triangles);
        let kept = distinct(&vertices);
        let mut edges: Vec<HalfEdge> = (0..3 * kept.len())
            .map(|edge| {
                let [from, to] = [edge, edge + 1].map(|corner| vertices[kept[edge / 3]][corner % 3]);
                HalfEdge { ends: [from.min(to), from.max(to)], index: edge as u32, rises: from < to }
            })
            .collect();
        edges.par_sort_unstable();
        let mut neighbors = vec![[None; 3]; kept.len()];
        let mut open_edges = Vec::new();
        let mut branching_edges = 0;
        for shared in edges.chunk_by(|a, b| a.ends == b.ends) {
            match *shared {
                [only] => open_edges.push(only.ends),
                [a, b] => {
                    let is_opposed = a.rises == b.rises;
                    neighbors[a.index as usize / 3][a.index as usize % 3] = Some((b.index / 3, is_opposed));
                    neighbors[b.index as usize / 3][b.index as usize % 3] = Some((a.index / 3, is_opposed));
                }
                _ => branching_edges += 1,
            }
        }
        Self { vertices, kept, neighbors, open_edges, branching_edges }
    }

    /// The adjacency after welding gaps of round-off. Welding may squash slivers, which are dropped.
    fn welded(triangles: &mut Vec<Triangle>) -> Self {
        let exact = Self::of(triangles);
        if exact.open_edges.is_empty() {
            return exact;
        }
        let mut is_on_open_edge = vec![false; 3 * triangles.len()];
        for &vertex in exact.open_edges.iter().flatten() {
            is_on_open_edge[vertex as usize] = true;
        }
        if !weld::close_round_off_gaps(triangles, &exact.vertices, &is_on_open_edge) {
            return exact;
        }
        drop(exact);
        triangles.retain(has_area);
        Self::of(triangles)
    }
}

fn has_area(triangle: &Triangle) -> bool {
    let [a, b, c] = triangle.0;
    triangle.area_vector().length() > 1e-13 * (b - a).length_squared().max((c - a).length_squared())
}

/// Drops degenerate and repeated triangles, and winds each component as most of its area is wound in the file.
pub fn connect(mut triangles: Vec<Triangle>, defects: &mut Defects) -> (Vec<Facet>, Vec<SurfaceComponent>) {
    let read = triangles.len();
    triangles.retain(has_area);
    defects.degenerate = read - triangles.len();
    let Connectivity { kept, neighbors, open_edges, branching_edges, .. } = Connectivity::welded(&mut triangles);
    defects.duplicates = triangles.len() - kept.len();
    defects.open_edges = open_edges.len();
    defects.branching_edges = branching_edges;

    let mut facets = Vec::with_capacity(kept.len());
    let mut components = Vec::new();
    let mut seen = vec![false; kept.len()];
    let mut is_turned = vec![false; kept.len()];
    let mut members: Vec<(usize, bool)> = Vec::new();
    for first in 0..kept.len() {
        if seen[first] {
            continue;
        }
        seen[first] = true;
        // A breadth-first search, in which each member notes whether it is wound against the first.
        let mut component = SurfaceComponent { closed: true, ..SurfaceComponent::default() };
        members.clear();
        members.push((first, false));
        let mut turned_area = 0.0;
        while let Some(&(member, turned)) = members.get(component.triangles) {
            let area = triangles[kept[member]].area_vector().length();
            component.triangles += 1;
            component.area += area;
            if turned {
                turned_area += area;
            }
            component.closed &= neighbors[member].iter().all(Option::is_some);
            for &(next, against) in neighbors[member].iter().flatten() {
                if !seen[next as usize] {
                    seen[next as usize] = true;
                    is_turned[next as usize] = turned != against;
                    members.push((next as usize, turned != against));
                } else if is_turned[next as usize] != (turned != against) {
                    component.is_one_sided = true;
                }
            }
        }
        let origin = triangles[kept[first]].0[0];
        for &(member, turned) in &members {
            let mut triangle = triangles[kept[member]];
            if turned != (turned_area > component.area / 2.0) {
                triangle.0.swap(1, 2);
                component.turned += 1;
            }
            component.volume += (triangle.0[0] - origin).dot(triangle.area_vector()) / 3.0;
            facets.push(Facet { triangle, component: components.len() as u32 });
        }
        components.push(component);
    }
    (facets, components)
}
