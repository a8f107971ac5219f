//! The wall that a mesh is fitted to: its nodes, and a conformal map of the plane round it.

use std::f64::consts::{PI, TAU};

use glam::DVec2;
use rustfft::num_complex::Complex64;

use super::{fractional_index, point_at, prefix_sums};

/// The number of steps between two nodes in which the map is followed, so that it stays on its branch round a thin
/// nose.
const BRANCH_STEPS: usize = 32;

/// The wall of a body that a mesh is fitted to.
pub enum WallShape {
    Circle {
        center: DVec2,
        radius: f64,
    },
    /// Anticlockwise from the trailing edge and back. If its ends differ, a straight base joins them.
    Aerofoil(Vec<DVec2>),
}

/// The corner and mid-side nodes of the elements along a wall, anticlockwise from its anchor.
pub struct WallNodes {
    pub conformal_map: ConformalMap,
    pub points: Vec<DVec2>,
    /// The logarithms of the points' images under the map.
    pub images: Vec<Complex64>,
    /// The nodes at which the wall has a sharp edge.
    pub edges: Vec<usize>,
}

/// The Joukowski map under which a body is nearly a circle about the origin. The map of a circle has no `focus`.
pub struct ConformalMap {
    center: Complex64,
    focus: Option<Complex64>,
}

fn complex(point: DVec2) -> Complex64 {
    Complex64::new(point.x, point.y)
}

impl ConformalMap {
    /// The logarithms of the images of a closed line. The branch of the square root is followed outward from the nose.
    pub fn logarithms(&self, line: &[DVec2]) -> Vec<Complex64> {
        let mut images: Vec<Complex64> = line.iter().map(|&point| complex(point) - self.center).collect();
        if let Some(focus) = self.focus {
            let mut roots: Vec<Complex64> = images.iter().map(|z| ((z - focus) / (z + focus)).sqrt()).collect();
            let nose =
                (0..line.len()).min_by(|&a, &b| (images[a] / focus).re.total_cmp(&(images[b] / focus).re)).unwrap_or(0);
            for (n, last) in (nose + 1..line.len()).map(|n| (n, n - 1)).chain((0..nose).rev().map(|n| (n, n + 1))) {
                if (roots[n] * roots[last].conj()).re < 0.0 {
                    roots[n] = -roots[n];
                }
            }
            images = roots.iter().map(|root| (1.0 + root) / (1.0 - root)).collect();
        }
        let mut last = images[0].arg();
        let mut logarithms = Vec::with_capacity(images.len());
        for image in images {
            // Unwrap the argument, so that it is continuous along the line.
            last += (image.arg() - last + PI).rem_euclid(TAU) - PI;
            logarithms.push(Complex64::new(image.norm().ln(), last));
        }
        logarithms
    }

    pub fn point(&self, logarithm: Complex64) -> DVec2 {
        let z = self.center + self.focus.map_or(logarithm.exp(), |focus| focus * logarithm.cosh());
        DVec2::new(z.re, z.im)
    }
}

/// A polyline, parametrised by arc length.
struct Curve<'a> {
    points: &'a [DVec2],
    arcs: Vec<f64>,
}

impl<'a> Curve<'a> {
    fn new(points: &'a [DVec2]) -> Self {
        Self { points, arcs: prefix_sums(points.windows(2).map(|pair| pair[0].distance(pair[1]))) }
    }

    fn length(&self) -> f64 {
        self.arcs[self.arcs.len() - 1]
    }

    fn at(&self, arc: f64) -> DVec2 {
        point_at(self.points, fractional_index(&self.arcs, arc))
    }

    /// The arc lengths at the ends of `count` elements whose lengths are proportional to `size(arc)`.
    fn divide(&self, count: usize, size: impl Fn(f64) -> f64) -> Vec<f64> {
        let arcs = &self.arcs;
        let fractions = prefix_sums(arcs.windows(2).map(|pair| (pair[1] - pair[0]) / size(pair[0].midpoint(pair[1]))));
        let end = |n: usize| {
            let position = fractional_index(&fractions, fractions[fractions.len() - 1] * n as f64 / count as f64);
            let first = (position as usize).min(arcs.len() - 2);
            arcs[first] + (arcs[first + 1] - arcs[first]) * (position - first as f64)
        };
        (0..=count).map(end).collect()
    }
}

fn aerofoil_nodes(line: &[DVec2], count: usize, first: f64) -> WallNodes {
    let surface = Curve::new(line);
    let whole = surface.length();
    let upper_end = line[0];
    let lower_end = line[line.len() - 1];
    let tail = upper_end.midpoint(lower_end);
    let base = upper_end.distance(lower_end);

    let nose = (0..line.len()).max_by(|&a, &b| line[a].distance(tail).total_cmp(&line[b].distance(tail))).unwrap_or(0);
    let nose_arc = surface.arcs[nose];
    let [before, after] = [-1.0, 1.0].map(|side| surface.at(nose_arc + 0.002 * side * whole) - line[nose]);
    let radius = before.length() * after.length() * before.distance(after) / (2.0 * before.perp_dot(after).abs());
    // The map's singular points: half-way to the centre of the nose; and the trailing edge, or just inside the base.
    let front = line[nose] + (before.normalize() + after.normalize()).normalize() * radius.min(0.05 * whole) / 2.0;
    let back = tail + (upper_end - lower_end).perp() / 4.0;
    let conformal_map =
        ConformalMap { center: complex(front.midpoint(back)), focus: Some(complex(back - front) / 2.0) };

    let mean = whole / count as f64;
    // These factors trade the resolution of the nose and the tail against the time step, which the smallest element
    // sets.
    // Guarded by `every_kind_of_naca_section_gets_a_default_mesh` and
    // `long_a_transonic_aerofoil_has_a_supersonic_pocket`.
    let size_at_nose = (0.6 * radius).max(1.5 * first).min(mean);
    let size_at_tail = (2.0 * first).max(0.4 * mean);
    let in_half_base = ((base / 2.0 / size_at_tail.min(mean)).ceil() as usize).min(count / 6);
    let size = |arc: f64| {
        let of_nose = size_at_nose + 0.25 * (arc - nose_arc).abs();
        let of_tail = size_at_tail + 0.25 * arc.min(whole - arc);
        of_nose.min(of_tail).min(1.3 * mean)
    };
    // Arc lengths below 0 and above the whole lie on the base.
    let along_base = |n: usize| base / 2.0 * n as f64 / in_half_base as f64;
    let mut corners: Vec<f64> = (1..=in_half_base).rev().map(|n| -along_base(n)).collect();
    corners.extend(surface.divide(count - 2 * in_half_base, size));
    corners.extend((1..=in_half_base).map(|n| whole + along_base(n)));
    let at = |arc: f64| {
        let beyond = arc - arc.clamp(0.0, whole);
        surface.at(arc) + beyond * (upper_end - lower_end).normalize_or_zero()
    };

    let node_arc = |n: usize| corners[n / 2].midpoint(corners[n.div_ceil(2)]);
    let fine_point = |step: usize| {
        let node = step / BRANCH_STEPS;
        let fraction = (step % BRANCH_STEPS) as f64 / BRANCH_STEPS as f64;
        at(node_arc(node) + fraction * (node_arc(node + 1) - node_arc(node)))
    };
    let fine: Vec<DVec2> = (0..2 * count * BRANCH_STEPS).map(fine_point).collect();
    WallNodes {
        images: conformal_map.logarithms(&fine).into_iter().step_by(BRANCH_STEPS).collect(),
        points: fine.into_iter().step_by(BRANCH_STEPS).collect(),
        edges: if base > 0.0 { vec![2 * in_half_base, 2 * (count - in_half_base)] } else { vec![0] },
        conformal_map,
    }
}

impl WallShape {
    pub fn bounds(&self) -> [DVec2; 2] {
        match self {
            Self::Circle { center, radius } => [*center - *radius, *center + *radius],
            Self::Aerofoil(line) => [DVec2::min, DVec2::max].map(|end| line.iter().copied().fold(line[0], end)),
        }
    }

    /// The point that the mesh round it starts from: its centre, or the middle of its trailing edge.
    pub fn anchor(&self) -> DVec2 {
        match self {
            Self::Circle { center, .. } => *center,
            Self::Aerofoil(line) => line[0].midpoint(line[line.len() - 1]),
        }
    }

    /// The nodes of `count` elements along the wall. `first` is the smallest element size that is worth having.
    pub fn nodes(&self, count: usize, first: f64) -> WallNodes {
        match self {
            &Self::Circle { center, radius } => {
                let node = |n: usize| center + radius * DVec2::from_angle(PI * n as f64 / count as f64);
                let points: Vec<DVec2> = (0..2 * count).map(node).collect();
                let conformal_map = ConformalMap { center: complex(center), focus: None };
                WallNodes { images: conformal_map.logarithms(&points), points, edges: Vec::new(), conformal_map }
            }
            Self::Aerofoil(line) => aerofoil_nodes(line, count, first),
        }
    }
}
