//! Checks a liquid on its cloud, and finds its scales, facts and warnings.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::cloud::{cloud_of, wall_body, wall_point_count, widest_gap};
use super::interpolation::Interpolation;
use super::kernels::{MeshlessDiscretization, MeshlessSetup};
use super::numerics::{MeshlessNumerics, link_of};
use super::streaming::{LINKS, Streaming};
use crate::case::{Field, LatticeName, Liquid, Meshless, Problem, VectorExpr};
use crate::diagnostics::series;
use crate::error::Result;
use crate::geometry::plane::{BoundaryOwner, Cloud};
use crate::geometry::{self, Solid};
use crate::grid::lattice::Lattice;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{FlowScales, NodePlan, Records, SolverInfo, VISCOUS_SETTLING, WallBody};
use crate::words::{number, significant};

/// A higher Lebesgue constant, which is the sum of the absolute weights of a link, earns a warning. It is twice the
/// bound that the choice of stencils aims at.
const HIGH_LEBESGUE: f64 = 12.0;
/// A speed above this, in lattice units, counts as divergence. It is just above the lattice's speed of sound.
/// Guarded by `a_divergence_is_stopped_and_placed`.
const DIVERGED_SPEED: f64 = 0.6;

/// The stencils and their weights, and 25 words for the state and the record.
pub fn bytes_per_point(meshless: &Meshless) -> f64 {
    4.0 * ((LINKS + 1) * meshless.neighbors + 25) as f64
}

/// The body force per unit mass, over the cloud.
#[derive(Default)]
struct BodyForce {
    /// Its integral at t = 0.
    total: DVec2,
    max_length: f64,
}

fn interpolation_of(meshless: &Meshless, cloud: Cloud) -> Result<Interpolation> {
    Interpolation::new(cloud, meshless.degree, meshless.neighbors).map_err(|name| {
        let fault = format!("is degenerate at {name}: too few points are in sight of it, or they lie along one curve");
        let remedy = "put more points there, in all directions; or lower `numerics.degree`";
        meshless.liquid.place.key("cloud").error(fault, remedy)
    })
}

/// Builds the bodies, and adds all boundary conditions to `scales`. `centers` are the bodies' default pivots.
fn sample_boundaries(
    liquid: &Liquid,
    cloud: &Cloud,
    centers: &[Option<DVec3>],
    scales: &mut FlowScales,
) -> Result<Vec<WallBody>> {
    let mut bodies = Vec::new();
    for (number, body) in liquid.bodies.iter().enumerate() {
        let wall_body = wall_body(cloud, number, &body.name, body.pivot.or(centers[number]).map(DVec3::truncate));
        if let Some(rates) = &body.surface {
            scales.add_rigid_motion(rates.each_ref(), &wall_body, &body.place.key("surface"))?;
        }
        bodies.push(wall_body);
    }
    for piece in &cloud.pieces {
        if let BoundaryOwner::DomainBc(side) = piece.owner {
            scales.add_face(liquid.face(side), cloud.points()[piece.ends[0] as usize], &liquid.face_place(side))?;
        }
    }
    Ok(bodies)
}

/// Samples the initial condition and the body force at every point. `scales` must have the faces' pressures.
fn sample_points(
    problem: &Problem,
    meshless: &Meshless,
    interpolation: &Interpolation,
    scales: &mut FlowScales,
) -> Result<(Records, BodyForce)> {
    let liquid = &meshless.liquid;
    let cloud = &interpolation.cloud;
    let mut records = Records::new(&[Field::Velocity, Field::Pressure, Field::Density], &problem.domain);
    records.pressure_offset = problem.domain.pressure_offset(scales.reference_pressure(), 0.0);
    let mut body_force = BodyForce::default();
    for (point, &at) in cloud.points().iter().enumerate() {
        let (velocity, pressure) = scales.add_initial(liquid, at)?;
        let pressure = pressure.unwrap_or(scales.reference_pressure()) - records.pressure_offset;
        let area = cloud.area(point, &interpolation.stencils[point]);
        records.push(at, area, &[velocity.x, velocity.y, pressure, liquid.density]);
        let acceleration = scales.vector(&meshless.acceleration, at, &liquid.place.key("acceleration"))?;
        body_force.total += area * acceleration.initial;
        body_force.max_length = acceleration.max_length.max(body_force.max_length);
    }
    Ok((records, body_force))
}

fn uses_time(meshless: &Meshless) -> bool {
    let liquid = &meshless.liquid;
    let mut surfaces = liquid.bodies.iter().filter_map(|body| body.surface.as_deref()).flatten();
    surfaces.any(VectorExpr::varies_in_time)
        || meshless.acceleration.varies_in_time()
        || liquid.faces.iter().any(|face| face.varies_in_time())
}

pub fn plan(problem: &Problem, meshless: &Meshless, has_room: HasRoom) -> Result<NodePlan> {
    let liquid = &meshless.liquid;
    let size = problem.domain.size().truncate();
    let mut warnings = Vec::new();
    let solids = geometry::load(&liquid.bodies, &problem.domain, &mut warnings)?;
    let centers: Vec<_> = solids.iter().map(Solid::center).collect();
    let cloud = cloud_of(problem, meshless, solids, has_room)?;
    let link = link_of(meshless, &cloud)?;
    let interpolation = Arc::new(interpolation_of(meshless, cloud)?);
    let cloud = &interpolation.cloud;

    let mut scales = FlowScales::new(problem);
    let mut bodies = sample_boundaries(liquid, cloud, &centers, &mut scales)?;
    let (records, body_force) = sample_points(problem, meshless, &interpolation, &mut scales)?;
    let gap = widest_gap(cloud);
    scales.add_driven_speed(liquid, body_force.max_length, gap);
    // The integral of a force that only turns the fluid is quadrature error, and gives no direction.
    let has_direction = body_force.total.length() > 1e-2 * body_force.max_length * size.element_product();
    let force_axes = scales.force_axes(liquid, if has_direction { body_force.total } else { DVec2::ZERO })?;
    let width = bodies.first().map(|body| body.width(force_axes[1])).filter(|&width| width > link);
    let length = liquid.reference.length.or(width).or(gap).unwrap_or(size.max_element());
    let speed = scales.reference_speed(liquid.reference.speed, liquid.viscosity / length);
    let dynamic_pressure = liquid.density * speed * speed / 2.0;
    for body in &mut bodies {
        body.set_reference(&liquid.reference, body.width(force_axes[1]), force_axes[0], dynamic_pressure);
    }

    let min_spacing = cloud.spacings.iter().copied().fold(f64::NAN, f64::min);
    let max_spacing = cloud.spacings.iter().copied().fold(f64::NAN, f64::max);
    let numerics = MeshlessNumerics::new(meshless, link, max_spacing, speed);
    let time_step = numerics.time_step;
    let lattice = Lattice::new(LatticeName::D2Q9);
    let streaming = Streaming::new(&interpolation, &lattice, link);
    let (worst_point, lebesgue) = streaming.max_lebesgue();
    if lebesgue > HIGH_LEBESGUE {
        warnings.push(format!(
            "the cloud is uneven at {}: its weights add up to {} in size, and the run may diverge",
            cloud.name_of(worst_point),
            significant(lebesgue, 2)
        ));
    }
    warnings.extend(numerics.warnings());

    let mut facts = vec![series::reference_fact(speed, length), series::reynolds_fact(speed, length, liquid.viscosity)];
    facts.extend(numerics.facts());
    let stencils = format!(
        "{} points, of degree {}; the sizes of the weights add up to at most {}",
        meshless.neighbors,
        meshless.degree,
        significant(lebesgue, 3)
    );
    facts.push(("stencils", stencils));
    facts.extend(bodies.iter().map(WallBody::fact));
    let size_text = format!(
        "{} points, {} of them on walls, {} to {} apart",
        records.count(),
        wall_point_count(cloud),
        number(min_spacing),
        number(max_spacing)
    );
    let reference_pressure = scales.reference_pressure();
    let setup =
        MeshlessSetup::new(&numerics, records.count(), liquid.density, reference_pressure - records.pressure_offset);
    // Sound crosses the domain about twice in this time.
    let acoustic_time = 3.5 * size.max_element() / link * time_step;
    let remedy = "make the spacing smaller or more even, or lower `numerics.degree`; give `reference.speed` if the flow is faster than `check` says";
    let info = SolverInfo {
        traffic_per_cell: bytes_per_point(meshless) - 28.0,
        time_scale: (length / speed).min(length * length / liquid.viscosity),
        settling_time: (length / speed).min(VISCOUS_SETTLING * length * length / liquid.viscosity).max(acoustic_time),
        speed_limit: DIVERGED_SPEED * link / time_step,
        force_axes,
        reference_pressure,
        dynamic_pressure,
        uses_time: uses_time(meshless),
        open_faces: liquid.open_faces(),
        walls: bodies.iter().map(|body| body.wall.clone()).collect(),
        constants: bodies.iter().flat_map(WallBody::constants).collect(),
        facts,
        warnings,
        remedy: remedy.into(),
        ..SolverInfo::new(interpolation.clone(), records, size_text, time_step, speed, length)
    };
    let discretization =
        MeshlessDiscretization { meshless: meshless.clone(), interpolation, streaming, lattice, bodies, setup };
    NodePlan::new(problem, discretization, info)
}
