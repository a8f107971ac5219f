//! Checks that a mesh's size and position are plausible in the domain, and guesses its unit if they are not.

use crate::case::{Domain, MeshShape};
use crate::error::{Error, Result};
use crate::formats::mesh::Unit;
use crate::geometry::bounds::Bounds;
use crate::words;

/// A mesh of this many times the domain's size is refused.
/// Guarded by `a_mesh_of_the_wrong_size_place_or_content_is_explained`.
const FAR_LARGER: f64 = 10.0;

/// The longest side of `bounds` along the axes that the domain has.
fn size_of(bounds: Bounds, domain: &Domain) -> f64 {
    bounds.size().to_array().into_iter().take(domain.dimensions).fold(0.0, f64::max)
}

/// Whether a body of this size is likely to be what the case means.
fn is_plausible(size: f64, domain: &Domain) -> bool {
    (2.0 * domain.cell..=1.5 * size_of(Bounds::of_domain(domain), domain)).contains(&size)
}

/// Whether a mesh with these `bounds` in its file's `unit` would vanish in metres, and suits the domain as it is.
/// Then the case is in that unit too, or the program that wrote the file knew of no units.
pub fn suits_unconverted(bounds: Bounds, unit: Unit, domain: &Domain) -> bool {
    let size = size_of(bounds, domain);
    size * unit.metres < domain.finest_cell() && is_plausible(size, domain)
}

/// Refuses a mesh whose `bounds` at this `scale` are implausible, and suggests a scale or a translation.
pub fn check(shape: &MeshShape, scale: f64, bounds: Bounds, domain: &Domain) -> Result<()> {
    let dimensions = domain.dimensions;
    let reach = Bounds::of_domain(domain);
    let size = size_of(bounds, domain);
    let room = size_of(reach, domain);
    let seen = if dimensions == 2 { reach.grown(glam::DVec3::Z * f64::MAX) } else { reach };
    let fault = if size > FAR_LARGER * room {
        format!("is {} times as large as the domain", words::significant(size / room, 3))
    } else if !seen.overlaps(&bounds) {
        "lies wholly outside the domain".into()
    } else if size < domain.cell {
        "is smaller than one cell".into()
    } else if dimensions == 2 && !(bounds.min.z <= 0.0 && bounds.max.z > 0.0) {
        let remedy =
            format!("a 2D case sees the mesh's cut at z = 0; move it by {} in z", words::number(-bounds.center().z));
        return Err(shape.place.error("does not cross the plane z = 0", remedy));
    } else {
        return Ok(());
    };
    let units = [
        (0.001, "millimetres"),
        (0.01, "centimetres"),
        (0.0254, "inches"),
        (1.0, "the case's own unit"),
        (1000.0, "metres, and the case in millimetres"),
    ];
    let remedy = match units.into_iter().find(|(metres, _)| is_plausible(size / scale * metres, domain)) {
        _ if is_plausible(size, domain) => format!(
            "move it by {} with `translate` to centre it; if the file is in millimetres, set `scale: 0.001`",
            words::point(reach.center() - bounds.center(), dimensions)
        ),
        Some((scale, unit)) => format!("if the file is in {unit}, set `scale: {scale}`"),
        None => format!(
            "`scale: {}` makes it a quarter of the domain; a file in millimetres needs `scale: 0.001`",
            words::significant(scale * room / size / 4.0, 2)
        ),
    };
    let spans = format!("{} to {}", words::point(bounds.min, dimensions), words::point(bounds.max, dimensions));
    let message = format!("the mesh {} {fault}: it spans {spans}, and the domain {}", shape.name, domain.describe());
    Err(shape.place.blame(Error::input(message).help(remedy)))
}
