//! The options of `Flow` that cannot work together, each refused by name.

use glam::DVec3;

use super::numerics::Numerics;
use crate::case::{
    BodyWalls, Collision, Coupling, Face, FaceWalls, Flow, ForceScheme, Place, Problem, Storage, WallFunction,
};
use crate::comm::Communicator;
use crate::error::Result;
use crate::solvers::single_device_only;

/// Whether it is given, what it does not work with, and what to do.
pub type Clash<'a> = (bool, &'a str, &'a str);

/// Blames `place`, which `is` something, for the first of `clashes` that there is.
pub fn refuse(place: Place, is: &str, clashes: &[Clash]) -> Result<()> {
    let fault = |(_, what, remedy): &Clash| place.error(format!("{is}does not work with {what}"), *remedy);
    clashes.iter().find(|clash| clash.0).map(fault).map_or(Ok(()), Err)
}

/// Refuses what runs only on one device.
fn check_sharing(problem: &Problem, flow: &Flow, comm: &Communicator) -> Result<()> {
    let refine = &problem.refine;
    let is_recalibrated = matches!(problem.refine.coupling, Coupling::Recalibrated { .. });
    let immersed = flow.immersed.first().map(|body| (body.body.place.clone(), "is immersed, and such a body"));
    let adaptive = refine.adapt.as_ref().map(|_| (refine.place.key("adapt"), "makes the grid adapt, and such a grid"));
    let recalibrated = is_recalibrated.then(|| (refine.place.key("coupling"), "is Recalibrated, which"));
    let kinetic = flow.is_kinetic().then(|| (flow.place.key("numerics").key("method"), "is LatticeKinetic, which"));
    // Parts are cut across the last axis, and a ghost's twin must be in its own.
    let sector =
        flow.wedge().filter(|sector| sector.axis + 1 != problem.domain.dimensions || problem.domain.finest > 0);
    let sector =
        sector.map(|_| (flow.place.key("sector"), "is refined or not about the z of a 3D domain, and such a one"));
    let phases = flow.phase.as_ref().map(|_| (flow.place.key("phases"), "makes two phases, and such a flow"));
    match phases.or(immersed).or(adaptive).or(recalibrated).or(kinetic).or(sector) {
        Some((place, what)) if !comm.is_single() => Err(single_device_only(&place, what, comm)),
        _ => Ok(()),
    }
}

/// Refuses numerics that have nothing to act on.
fn check_needs(flow: &Flow) -> Result<()> {
    let choices = &flow.numerics;
    let has_scalars = !flow.scalars.is_empty();
    let needs = [
        ("adaptive_step", choices.adaptive_step.is_some() && flow.rheology.is_none(), "a fluid with a `rheology`"),
        (
            "relaxation_times",
            choices.relaxation_times.is_some() && flow.rheology.is_none(),
            "a fluid with a `rheology`",
        ),
        ("scalar_lattice", choices.scalar_lattice.is_some() && !has_scalars, "`scalars`"),
        ("scalar_collision", choices.scalar_collision.is_some() && !has_scalars, "`scalars`"),
        (
            "force_scheme",
            choices.force_scheme == ForceScheme::ShanChen && choices.collision != Some(Collision::Bgk),
            "`collision: Bgk`",
        ),
        (
            "force_scheme",
            choices.force_scheme != ForceScheme::Guo && !flow.is_forced(),
            "a force on the fluid, such as an `acceleration`",
        ),
        ("body_walls", choices.body_walls != BodyWalls::Bouzidi && flow.bodies.is_empty(), "a fitted body"),
        ("face_walls", choices.face_walls != FaceWalls::HalfWay && !flow.has_face_wall(), "a `Wall`"),
        (
            "wall_function",
            choices.wall_function == Some(WallFunction::LogLaw) && !flow.has_walls(),
            "a `Wall` or a fitted body",
        ),
    ];
    let numerics = flow.place.key("numerics");
    let collides = flow.immersed.iter().any(|body| body.motion.free().is_some_and(|free| free.collides));
    let of_immersed = [
        (numerics.key("immersed"), flow.immersed.is_empty(), "an immersed body"),
        (flow.place.key("contact"), !collides, "an immersed body that is `Free` and collides"),
    ]
    .map(|(place, lacks, what)| (place.clone(), lacks && place.first_token().is_some(), what));
    let mut all = needs.into_iter().map(|(key, is, what)| (numerics.key(key), is, what)).chain(of_immersed);
    all.find(|need| need.1)
        .map_or(Ok(()), |(place, _, what)| Err(place.error(format!("needs {what}"), "add that, or remove this")))
}

pub fn check(problem: &Problem, flow: &Flow, comm: &Communicator) -> Result<()> {
    check_sharing(problem, flow, comm)?;
    check_needs(flow)?;
    super::phases::check(problem, flow)?;
    let choices = &flow.numerics;
    let numerics = flow.place.key("numerics");
    let is_refined = problem.domain.finest > 0;
    let immersed = (!flow.immersed.is_empty(), "immersed bodies", "give them fitted walls; a `surface` can move");
    if choices.storage == Some(Storage::F16) {
        let remedy = "use F32: half precision rounds away what they change in a step";
        let clashes =
            [(!flow.scalars.is_empty(), "`scalars`", remedy), (flow.rheology.is_some(), "a `rheology`", remedy)];
        refuse(numerics.key("storage"), "is F16, which ", &clashes)?;
    }
    if choices.adaptive_step.is_some() {
        let is_averaged = problem.output.used_fields().any(|field| field.is_averaged());
        let remedy = "let it find the step in a short run, and then fix that with `lattice_speed`";
        refuse(
            numerics.key("adaptive_step"),
            "",
            &[(immersed.0, immersed.1, remedy), (is_averaged, "running means as fields", remedy)],
        )?;
    }
    if choices.face_walls == FaceWalls::CounterSlip {
        let clashes = [(is_refined, "refinement", "use `HalfWay`"), (immersed.0, immersed.1, "use `HalfWay`")];
        refuse(numerics.key("face_walls"), "is CounterSlip, which ", &clashes)?;
    }
    if flow.frame.is_some() {
        refuse(flow.place.key("frame"), "", &[immersed])?;
    }
    let Some(sector) = flow.wedge() else { return Ok(()) };
    let is_across = |vector: DVec3| vector.cross(DVec3::AXES[sector.axis]).length() > 1e-9 * vector.length();
    let is_aside = |point: DVec3| sector.polar(point).0 > 1e-6 * problem.domain.cell;
    let given =
        flow.faces().filter_map(|(_, face)| face.velocity()).chain([&flow.acceleration, &flow.initial_velocity]);
    let surfaces = flow.bodies.iter().filter_map(|body| body.surface.as_deref()).map(|[velocity, _]| velocity);
    let given = given.chain(surfaces).chain(flow.sponges.iter().flat_map(|sponge| &sponge.velocity));
    let has_gusts = flow.faces().any(|(_, face)| matches!(face, Face::Inlet { turbulence: Some(_), .. }));
    let mut uniform =
        given.filter_map(|vector| vector.as_constant()).chain(flow.control.map(|control| control.velocity));
    let along = "point it along the axis, or run the whole ring with `count: 1`";
    let clashes = [
        immersed,
        (is_refined && problem.refine.coupling == Coupling::Conservative, "the Conservative coupling", "use `Bubble`"),
        (has_gusts, "an inlet's `turbulence`", "run the whole ring with `count: 1`"),
        (uniform.any(is_across), "a uniform velocity or acceleration across its axis", along),
        (flow.is_buoyant() && is_across(flow.gravity), "gravity across its axis", along),
        (
            flow.scalars.iter().any(|scalar| is_across(scalar.background)),
            "a background gradient across its axis",
            along,
        ),
        (
            flow.frame.is_some_and(|frame| is_across(frame.spin) || is_aside(frame.through)),
            "a frame that turns about another axis",
            "give both the same",
        ),
    ];
    refuse(flow.place.key("sector"), "", &clashes)
}

/// The same for a wall function, which may be a default.
pub fn check_walls(flow: &Flow, numerics: &Numerics) -> Result<()> {
    let choices = &flow.numerics;
    let is_allocated = flow.scalars.iter().any(|scalar| flow.holds_on_a_wall(scalar));
    let remedy = "set `wall_function: None`";
    let clashes = [
        (
            is_allocated,
            "a scalar's `Value` on a wall",
            "give the wall a `Flux`; or set `wall_function: None`, and refine there",
        ),
        (flow.rheology.is_some(), "a `rheology`", remedy),
        (choices.body_walls != BodyWalls::Bouzidi, "Mei or Filippova walls", remedy),
        (choices.face_walls != FaceWalls::HalfWay, "CounterSlip walls", remedy),
    ];
    let clashes = clashes.map(|clash| (clash.0 && numerics.wall_function, clash.1, clash.2));
    refuse(flow.place.key("numerics").key("wall_function"), "is LogLaw here, which ", &clashes)
}
