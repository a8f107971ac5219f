//! A body in an outer stream, as the grid and the faces of the domain see it.

use glam::DVec3;

use super::FlowPlan;
use crate::case::{Domain, DomainBc, Flow, Side};
use crate::geometry::{self, Bounds, PlacedBody, SamplingBox, Solid};
use crate::grid::Grid;
use crate::solvers::Obstacle;

/// A body within this share of a finest cell of a face touches it.
const TOUCH: f64 = 0.05;

/// A body before it is measured.
struct Candidate<'a> {
    placed: &'a PlacedBody,
    solid: &'a Solid,
    /// The bounds of its part in the domain.
    bounds: Bounds,
    is_unfitted: bool,
}

impl Candidate<'_> {
    fn distance_to(&self, side: Side, domain: &Domain) -> f64 {
        let corner = if side.is_high() { self.bounds.max } else { self.bounds.min };
        (domain.face_at(side) - corner[side.axis()]).abs()
    }

    fn touches(&self, side: Side, domain: &Domain) -> bool {
        self.distance_to(side, domain) < TOUCH * domain.finest_cell()
    }

    /// Whether the stream along `axis` passes it with a free side: a face that is open, or that slips and is no
    /// plane of symmetry. Ducts have none, and a body that reaches the inlet or the outlet is a wall.
    fn is_in_outer_stream(&self, axis: usize, flow: &Flow, domain: &Domain) -> bool {
        let is_free = |side: Side| match flow.face(side) {
            DomainBc::Periodic | DomainBc::Wall { .. } => false,
            _ => !self.touches(side, domain) && !flow.symmetry_planes.contains(&side),
        };
        let has_free_ends = [false, true].into_iter().all(|high| is_free(Side::new(axis, high)));
        has_free_ends && domain.sides().any(|side| side.axis() != axis && is_free(side))
    }

    /// The finest cell beside it. An adaptive grid may come to have its finest level there.
    fn cell(&self, plan: &FlowPlan, grid: &Grid) -> f64 {
        if plan.adaptation.is_some() {
            return plan.domain.finest_cell();
        }
        let middle_of = |side: Side| self.bounds.center() + side.normal().as_dvec3() * self.bounds.size() / 2.0;
        let points = self.bounds.corners().into_iter().chain(plan.domain.sides().map(middle_of));
        points.map(|point| grid.level_at(point).domain.cell).fold(f64::INFINITY, f64::min)
    }
}

/// The fitted bodies, and the unfitted ones that have no copies, each where it starts.
fn candidates<'a>(plan: &'a FlowPlan, grid: &'a Grid) -> Vec<Candidate<'a>> {
    let domain = &plan.domain;
    let mut bodies: Vec<_> =
        plan.bodies.iter().zip(grid.solids()).map(|(placed, solid)| (placed, solid, false)).collect();
    for body in &plan.unfitted_bodies {
        if let Some(solid) = &body.solid {
            bodies.push((&body.placed, solid, true));
        }
    }
    if bodies.iter().any(|(_, solid, _)| solid.surrounds(domain)) {
        return Vec::new();
    }
    let framed = bodies.into_iter().filter_map(|(placed, solid, is_unfitted)| {
        let frame = SamplingBox::new(solid, Bounds::of_domain(domain), domain.dimensions, domain.cell)?;
        Some(Candidate { placed, solid, bounds: frame.bounds, is_unfitted })
    });
    framed.collect()
}

/// The body with the largest frontal area among those in an outer stream.
pub fn largest(plan: &FlowPlan, grid: &Grid) -> Option<Obstacle> {
    let FlowPlan { flow, domain, .. } = plan;
    if !flow.faces().any(|(_, face)| matches!(face, DomainBc::Inlet { .. } | DomainBc::FarField { .. })) {
        return None;
    }
    let stream_axis = plan.force_axes[0].abs().max_position();
    let body = candidates(plan, grid)
        .into_iter()
        .filter(|body| body.is_in_outer_stream(stream_axis, flow, domain))
        .max_by(|a, b| a.placed.frontal_area.total_cmp(&b.placed.frontal_area))?;

    // The frontal area of the part in the domain, and the section of that. In 2D both are per cell of depth.
    let depth = if domain.dimensions == 2 { domain.cell } else { 1.0 };
    let frontal_area = depth * geometry::frontal_area(body.solid, body.bounds, DVec3::AXES[stream_axis], domain);
    let section = domain.size().element_product() / domain.size()[stream_axis];

    // The whole body: mirrored in a slip face that cuts it, and without a span that has no ends.
    let mut area = frontal_area;
    let mut size = body.bounds.size();
    let mut lateral_axes = 2.0;
    for axis in (0..3).filter(|&axis| axis != stream_axis) {
        let sides = [false, true].map(|high| Side::new(axis, high));
        let is_mirror = |side: Side| !matches!(flow.face(side), DomainBc::Wall { .. }) && body.touches(side, domain);
        if axis >= domain.dimensions || sides.into_iter().all(|side| body.touches(side, domain)) {
            area /= domain.size()[axis];
            size[axis] = 0.0;
            lateral_axes -= 1.0;
        } else if sides.into_iter().any(is_mirror) {
            area *= 2.0;
            size[axis] *= 2.0;
        }
    }
    let width = area.powf(1.0 / f64::max(lateral_axes, 1.0)).max(Obstacle::SLENDER * size.max_element());

    let cell = body.cell(plan, grid);
    let walls = domain.sides().filter(|&side| matches!(flow.face(side), DomainBc::Wall { .. }));
    let gaps = walls.filter(|&side| !body.touches(side, domain)).map(|side| body.distance_to(side, domain) / cell);
    Some(Obstacle {
        name: body.placed.name.clone(),
        speed: plan.numerics.speed,
        density: flow.density,
        viscosity: flow.viscosity,
        reynolds: plan.numerics.speed * size[stream_axis].max(width) / flow.viscosity,
        blockage: frontal_area / section,
        cells_across: width / cell,
        // An unfitted body may move.
        cells_in_gap: if body.is_unfitted { None } else { gaps.reduce(f64::min) },
        has_modelled_walls: plan.claimed_walls.names(flow).contains(&body.placed.name),
    })
}
