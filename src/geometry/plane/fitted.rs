//! A body-fitted mesh round circles and aerofoils: a graded Cartesian grid, with a hole and an O-grid for each body.

use std::f64::consts::PI;

use glam::DVec2;

use super::o_grid::LayerSizes;
use super::wall_shape::WallShape;
use super::{Label, QuadMesh, aerofoil, fractional_index};
use crate::case::{Contour, Domain, Fitting, MeshedBody};
use crate::error::Result;

/// A hole reaches `MARGIN` times its body's size beyond the body where there is room, and needs `MIN_MARGIN`. A wider
/// hole gives the O-grid more rings in which to turn from the wall to the rectangle.
/// Guarded by `long_a_fixed_cylinder_sheds_at_the_measured_rate`.
const MARGIN: f64 = 0.5;
const MIN_MARGIN: f64 = 0.04;
/// Single precision cannot place the nodes round a body that is a smaller fraction of the domain.
/// Guarded by `a_mesh_that_cannot_work_is_refused`.
const MIN_SIZE: f64 = 1e-4;
/// The number of samples of the wanted size in each element, and the most along an axis.
const SAMPLES: f64 = 8.0;
const MAX_SAMPLES: usize = 1 << 21;

/// The rectangle that is cut out of the Cartesian grid for an O-grid.
struct Hole {
    bounds: [DVec2; 2],
    anchor: DVec2,
    /// The size of the elements along its rim.
    size: f64,
}

/// What a mesh is fitted to.
pub struct MeshFitter<'a> {
    pub domain: &'a Domain,
    pub bodies: &'a [MeshedBody],
    pub fitting: Fitting,
    pub stream: DVec2,
    /// The viscosity over the speed of the stream, nu / U.
    pub viscous_length: f64,
}

fn encloses(outer: &WallShape, inner: &WallShape) -> bool {
    match (outer, inner) {
        (WallShape::Circle { center, radius }, WallShape::Circle { center: inner_center, radius: inner_radius }) => {
            center.distance(*inner_center) + inner_radius < *radius
        }
        (WallShape::Circle { center, radius }, WallShape::Aerofoil(points)) => {
            points.iter().all(|point| center.distance(*point) < 0.999 * radius)
        }
        _ => false,
    }
}

impl MeshFitter<'_> {
    fn layers(&self, wall_shape: &WallShape, most: f64) -> LayerSizes {
        let [low, high] = wall_shape.bounds();
        // A fifth of the boundary layer, and no more than the spacing along a circle.
        let size = (high - low).max_element();
        let usual = (0.2 * (size * self.viscous_length).sqrt()).min(PI / 2.0 * size / f64::from(self.fitting.around));
        LayerSizes {
            first: 2.0 * self.fitting.wall.unwrap_or(usual),
            growth: self.fitting.growth,
            most: most.min(2.0 * self.domain.cell),
        }
    }

    fn hole(&self, wall_shapes: &[WallShape], body: usize) -> Result<Hole> {
        let [low, high] = wall_shapes[body].bounds();
        let place = &self.bodies[body].place;
        let size = (high - low).max_element();
        if size < MIN_SIZE * self.domain.size().max_element() {
            return Err(place.error("is too small for its domain", "check its unit, or make the domain smaller"));
        }
        let to_faces = [low - self.domain.min.truncate(), self.domain.max().truncate() - high];
        let mut margins =
            to_faces.map(|gaps| gaps.map(|gap| if gap < 1.3 * MARGIN * size { gap } else { MARGIN * size }));
        for (other, wall_shape) in wall_shapes.iter().enumerate() {
            if other == body {
                continue;
            }
            let [other_low, other_high] = wall_shape.bounds();
            let gaps = [low - other_high, other_low - high];
            let side = usize::from(gaps[1].max_element() > gaps[0].max_element());
            let axis = gaps[side].max_position();
            margins[side][axis] = margins[side][axis].min(gaps[side][axis] / 2.0);
        }
        if margins[0].min(margins[1]).min_element() < MIN_MARGIN * size {
            let remedy = "keep the box round it a tenth of its size from those, or make the mesh with Gmsh";
            return Err(place.error("is too near a face or another body for a fitted mesh", remedy));
        }
        let bounds = [low - margins[0], high + margins[1]];
        let size = 2.0 * (bounds[1] - bounds[0]).element_sum() / f64::from(self.fitting.around);
        Ok(Hole { bounds, anchor: wall_shapes[body].anchor(), size })
    }

    /// The coordinates along `axis` of the grid lines between elements.
    fn lines(&self, holes: &[Hole], axis: usize) -> Vec<f64> {
        let size = |at: f64| {
            let of_hole = |hole: &Hole| {
                let beyond = at - at.clamp(hole.bounds[0][axis], hole.bounds[1][axis]);
                let is_wake = beyond * self.stream.normalize_or_zero()[axis] > 0.5 * beyond.abs();
                hole.size + beyond.abs() * if is_wake { self.fitting.wake_growth } else { self.fitting.growth }.ln()
            };
            holes.iter().map(of_hole).fold(2.0 * self.domain.cell, f64::min)
        };
        let mut stops = vec![self.domain.min[axis], self.domain.max()[axis]];
        let mut wanted: Vec<f64> = holes.iter().flat_map(|hole| hole.bounds.map(|corner| corner[axis])).collect();
        if axis == 1 {
            wanted.extend(holes.iter().map(|hole| hole.anchor.y));
        }
        for stop in wanted {
            if stops.iter().all(|other| (other - stop).abs() > 0.4 * size(stop)) {
                stops.push(stop);
            }
        }
        stops.sort_by(f64::total_cmp);
        let mut lines = vec![stops[0]];
        for ends in stops.windows(2) {
            // From the finer end, so that the two sides of a symmetric case are alike.
            let (start, sign) = if size(ends[0]) <= size(ends[1]) { (ends[0], 1.0) } else { (ends[1], -1.0) };
            let mut marks = vec![0.0];
            while marks[marks.len() - 1] < ends[1] - ends[0] && marks.len() < MAX_SAMPLES {
                marks.push(marks[marks.len() - 1] + size(start + sign * marks[marks.len() - 1]) / SAMPLES);
            }
            let whole = fractional_index(&marks, ends[1] - ends[0]);
            let count = (whole / SAMPLES).round().max(1.0);
            let at = |place: f64| {
                marks[place as usize] + place.fract() * (marks[place as usize + 1] - marks[place as usize])
            };
            lines.extend((1..count as u32).map(|n| start + sign * at(whole * f64::from(n) / count)).chain([ends[1]]));
        }
        lines.sort_by(f64::total_cmp);
        lines
    }

    /// The mesh of a rectangular domain.
    fn in_box(&self, wall_shapes: &[WallShape], has_room: &mut dyn FnMut(f64) -> Result<()>) -> Result<QuadMesh> {
        has_room(self.domain.wanted_cells)?;
        let holes: Vec<Hole> =
            (0..wall_shapes.len()).map(|body| self.hole(wall_shapes, body)).collect::<Result<_>>()?;
        let lines = [0, 1].map(|axis| self.lines(&holes, axis));
        let [width, height] = lines.each_ref().map(|lines| 2 * lines.len() - 1);
        let nodes_in_o_grid = |(wall_shape, hole): (&WallShape, &Hole)| {
            4 * self.fitting.around as usize
                * self.layers(wall_shape, hole.size).count((hole.bounds[1] - hole.bounds[0]).max_element() / 3.0)
        };
        has_room((width * height + wall_shapes.iter().zip(&holes).map(nodes_in_o_grid).sum::<usize>()) as f64)?;
        let along = |axis: usize, n: usize| lines[axis][n / 2].midpoint(lines[axis][n.div_ceil(2)]);
        let nearest =
            |point: DVec2| [0, 1].map(|axis| 2 * fractional_index(&lines[axis], point[axis]).round() as usize);
        let mut mesh = QuadMesh::default();
        let number = |x: usize, y: usize| (x + width * y) as u32;
        mesh.points = (0..width * height).map(|n| DVec2::new(along(0, n % width), along(1, n / width))).collect();
        let spans: Vec<[[usize; 2]; 2]> = holes.iter().map(|hole| hole.bounds.map(nearest)).collect();
        for y in (0..height - 1).step_by(2) {
            for x in (0..width - 1).step_by(2) {
                if !spans.iter().any(|[low, high]| (low[0]..high[0]).contains(&x) && (low[1]..high[1]).contains(&y)) {
                    mesh.add_element(std::array::from_fn(|n| number(x + n % 3, y + n / 3)), mesh.tags.len() as u64 + 1);
                }
            }
        }
        for (body, (hole, &[[left, bottom], [right, top]])) in holes.iter().zip(&spans).enumerate() {
            let mut rim: Vec<u32> = (bottom..top).map(|y| number(right, y)).collect();
            rim.extend((left + 1..=right).rev().map(|x| number(x, top)));
            rim.extend((bottom + 1..=top).rev().map(|y| number(left, y)));
            rim.extend((left..right).map(|x| number(x, bottom)));
            rim.rotate_left(nearest(hole.anchor)[1].clamp(bottom, top) - bottom);
            mesh.add_o_grid(body, &wall_shapes[body], &rim, self.layers(&wall_shapes[body], hole.size));
        }
        Ok(mesh)
    }

    /// A single O-grid, from the body `inner` to the circle of the body `outer`.
    fn in_circle(
        &self,
        wall_shapes: &[WallShape],
        inner: usize,
        outer: usize,
        has_room: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<QuadMesh> {
        let [low, high] = wall_shapes[outer].bounds();
        let count = self.fitting.around;
        let mut mesh = QuadMesh::default();
        let center = low.midpoint(high);
        let radius = (high.x - low.x) / 2.0;
        let layers = self.layers(&wall_shapes[inner], 2.0 * PI * radius / f64::from(count));
        has_room(4.0 * f64::from(count) * layers.count(radius) as f64)?;
        let point = |n: u32| center + radius * DVec2::from_angle(PI * f64::from(n) / f64::from(count));
        let rim: Vec<u32> = (0..2 * count).map(|n| mesh.add_point(point(n))).collect();
        for n in 0..count {
            mesh.label([2 * n, (2 * n + 2) % (2 * count)], Label::Body(outer));
        }
        mesh.add_o_grid(inner, &wall_shapes[inner], &rim, layers);
        Ok(mesh)
    }

    pub fn mesh(&self, has_room: &mut dyn FnMut(f64) -> Result<()>) -> Result<QuadMesh> {
        let mut wall_shapes = Vec::new();
        for body in self.bodies {
            match &body.contour {
                &Contour::Circle { center, radius, .. } => wall_shapes.push(WallShape::Circle { center, radius }),
                Contour::Aerofoil(section) => {
                    wall_shapes.push(WallShape::Aerofoil(aerofoil::outline(section, &body.place.key("shape"))?))
                }
                Contour::Named(_) => {}
            }
        }
        match self.bodies.iter().position(|body| matches!(body.contour, Contour::Circle { encloses: true, .. })) {
            None => self.in_box(&wall_shapes, has_room),
            Some(outer) if wall_shapes.len() == 2 && encloses(&wall_shapes[outer], &wall_shapes[1 - outer]) => {
                self.in_circle(&wall_shapes, 1 - outer, outer, has_room)
            }
            Some(outer) => Err(self.bodies[outer]
                .place
                .error("must enclose exactly one other body", "keep that clear of it; make any other mesh with Gmsh")),
        }
    }
}
