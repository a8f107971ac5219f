//! Polygons to triangles, by ear clipping.

use glam::DVec3;

use super::Corners;

/// Polygons with more corners than this are split as fans: ear clipping would take too long.
const MAX_EARS: usize = 256;

fn normal(&[a, b, c]: &Corners) -> DVec3 {
    (b - a).cross(c - a)
}

fn fan(ring: &[DVec3]) -> Vec<Corners> {
    ring[1..].windows(2).map(|edge| [ring[0], edge[0], edge[1]]).collect()
}

/// The triangles of a flat polygon, convex or not.
pub fn triangulate(corners: &[DVec3]) -> Vec<Corners> {
    let mut triangles = fan(corners);
    let outward: DVec3 = triangles.iter().map(normal).sum();
    let faces_out = |triangle: &Corners| normal(triangle).dot(outward) >= 0.0;
    if triangles.iter().all(faces_out) || corners.len() > MAX_EARS {
        return triangles;
    }
    triangles.clear();
    let mut ring = corners.to_vec();
    let mut tip = 0;
    // Each corner is tried a bounded number of times, so a polygon that crosses itself cannot hang this.
    for _ in 0..16 * corners.len() {
        if ring.len() == 3 {
            break;
        }
        tip = (tip + 1) % ring.len();
        let [a, b, c] = [ring.len() - 1, 0, 1].map(|offset| ring[(tip + offset) % ring.len()]);
        let covers = |&p: &DVec3| ![a, b, c].contains(&p) && [[a, b, p], [b, c, p], [c, a, p]].iter().all(faces_out);
        if faces_out(&[a, b, c]) && !ring.iter().any(covers) {
            triangles.push([a, b, c]);
            ring.remove(tip);
        }
    }
    triangles.extend(fan(&ring));
    triangles
}
