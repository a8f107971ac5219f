//! Refuses what is not the same in every sector.

use glam::DVec3;

use crate::case::{Domain, Flow, Sector, VectorExpr};
use crate::error::Result;
use crate::solvers::lbm::extension::unsupported;

/// The error for the first thing that the case gives which would differ between `sector` and the next one.
pub fn check(sector: &Sector, flow: &Flow, domain: &Domain) -> Result<()> {
    let is_across = |vector: DVec3| vector.cross(DVec3::AXES[sector.axis]).length() > 1e-9 * vector.length();
    let is_aside = |point: DVec3| sector.polar(point).0 > 1e-6 * domain.cell;
    let refusal = |what: &str, remedy: &str| Err(unsupported(&flow.place.key("sector"), "", what, remedy));
    let along = "point it along the axis, or run the whole ring with `count: 1`";

    let mut given = vec![&flow.acceleration, &flow.initial_velocity];
    given.extend(flow.faces().filter_map(|(_, face)| face.velocity()));
    given.extend(flow.bodies.iter().filter_map(|body| body.surface.as_deref()).map(|[velocity, _]| velocity));
    given.extend(flow.sponges.iter().flat_map(|sponge| &sponge.velocity));
    let mut uniform =
        given.into_iter().filter_map(VectorExpr::as_constant).chain(flow.control.map(|control| control.velocity));
    if uniform.any(is_across) {
        return refusal("a uniform velocity or acceleration across its axis", along);
    }
    if flow.is_buoyant() && is_across(flow.gravity) {
        return refusal("gravity across its axis", along);
    }
    if flow.scalars.iter().any(|scalar| is_across(scalar.background)) {
        return refusal("a background gradient across its axis", along);
    }
    if flow.frame.is_some_and(|frame| is_across(frame.spin) || is_aside(frame.through)) {
        return refusal("a frame that turns about another axis", "give both the same");
    }
    Ok(())
}
