//! A liquid on its cloud: the numerics that follow from the case, and what is said of them.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use glam::DVec2;

use super::interpolation::Interpolation;
use super::kernels::{MeshlessDiscretization, MeshlessSetup};
use super::streaming::{LINKS, Streaming};
use crate::case::{CloudSource, Face, Field, LatticeName, Meshless, Problem};
use crate::diagnostics::series;
use crate::error::Result;
use crate::geometry::plane::{Cloud, Owner, PointTree, Torus, WallPiece};
use crate::geometry::{self, Solid};
use crate::grid::lattice::Lattice;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{FlowScales, NodePlan, Records, SolverInfo, Wall, WallBody, covered_face};
use crate::words;

/// The usual link in spacings, at which all but a few links use their own point's stencil.
const LINK: f64 = 0.35;
const LATTICE_SPEED: f64 = 0.05;
/// Above these, the weights, or the Reynolds number of a spacing at the lattice's speed, earn a warning.
const HIGH_LEBESGUE: f64 = 12.0;
const HIGH_REYNOLDS: f64 = 100.0;

pub fn bytes_per_point(meshless: &Meshless) -> f64 {
    4.0 * ((LINKS + 1) * meshless.neighbors + 25) as f64
}

pub(super) fn cloud_of(problem: &Problem, meshless: &Meshless, solids: Vec<Solid>, has_room: HasRoom) -> Result<Cloud> {
    let liquid = &meshless.liquid;
    let place = meshless.liquid.place.key("cloud");
    let region = (Torus::new(&problem.domain, liquid.periodic_axes()), solids);
    let cloud = match &meshless.cloud {
        CloudSource::File(path) => Cloud::read(region, (path, &place.key("path")), has_room)?,
        CloudSource::Spacing { spacing, seed } => {
            let margin = 1.001 * SQRT_2 * meshless.link.unwrap_or(0.0);
            Cloud::fill(region, (spacing, *seed, &place.key("spacing")), margin, has_room)?
        }
    };
    let is_lost = |&body: &usize| cloud.pieces.iter().filter(|piece| piece.owner == Owner::Body(body)).count() < 3;
    if let Some(body) = (0..liquid.bodies.len()).find(is_lost) {
        let remedy = "move it into the domain, give a sheet a thickness, or make the spacing smaller there";
        return Err(liquid.bodies[body].place.error("has fewer than three points on its wall", remedy));
    }
    let is_covered = |&side: &_| {
        !matches!(liquid.face(side), Face::FarField { .. })
            && cloud.pieces.iter().all(|piece| piece.owner != Owner::Face(side))
    };
    liquid
        .open_faces()
        .into_iter()
        .find(is_covered)
        .map_or(Ok(()), |side| Err(covered_face(&liquid.face_place(side))))?;
    Ok(cloud)
}

/// The length of a link along an axis. No link of a point off the walls may reach one.
fn link_of(meshless: &Meshless, cloud: &Cloud) -> Result<f64> {
    let least = cloud.spacings.iter().copied().fold(f64::INFINITY, f64::min);
    let inner = cloud.normals.len()..cloud.points().len();
    let wanted = meshless.link.unwrap_or(LINK * least);
    let gaps = inner
        .clone()
        .filter_map(|point| Some((point, cloud.outline.nearest(cloud.points()[point], SQRT_2 * wanted)?.0)));
    let place = meshless.liquid.place.key("numerics").key("link");
    match (gaps.min_by(|a, b| a.1.total_cmp(&b.1)), meshless.link) {
        (Some((point, gap)), Some(_)) => {
            let remedy = format!("make it at most {}", words::significant(0.99 * gap / SQRT_2, 3));
            Err(place.error(format!("lets a diagonal link of {} reach a wall", cloud.name_of(point)), remedy))
        }
        (_, Some(link)) if cloud.spacings[..inner.start].iter().any(|&spacing| link > 1.2 * spacing) => {
            Err(place.error("is longer than the spacing on the walls", "shorten it, or leave it out"))
        }
        (closest, _) => Ok(closest.map_or(wanted, |(_, gap)| 0.99 * gap / SQRT_2)),
    }
}

/// About the widest gap between walls, if there are any.
fn widest_gap(cloud: &Cloud) -> Option<f64> {
    let walls = PointTree::new(cloud.outline.torus, cloud.points()[..cloud.normals.len()].iter().copied());
    let some = cloud.points().iter().zip(&cloud.spacings).step_by(cloud.points().len().div_ceil(500));
    some.filter_map(|(&point, &spacing)| Some(2.0 * walls.nearest(point, 1, spacing).first()?.1.length()))
        .reduce(f64::max)
}

pub fn plan(problem: &Problem, meshless: &Meshless, has_room: HasRoom) -> Result<NodePlan> {
    let liquid = &meshless.liquid;
    let mut warnings = Vec::new();
    let solids = geometry::load(&liquid.bodies, &problem.domain, &mut warnings)?;
    let centers: Vec<_> = solids.iter().map(Solid::center).collect();
    let cloud = cloud_of(problem, meshless, solids, has_room)?;
    let link = link_of(meshless, &cloud)?;
    let count = cloud.points().len();
    let interpolation = Interpolation::new(cloud, meshless.degree, meshless.neighbors)
        .map_err(|name| {
            let fault =
                format!("is degenerate at {name}: too few points are in sight of it, or they lie along one curve");
            liquid
                .place
                .key("cloud")
                .error(fault, "put more points there, in all directions; or lower `numerics.degree`")
        })
        .map(Arc::new)?;
    let cloud = &interpolation.cloud;
    let mut scales = FlowScales::new(problem);
    let ends = |piece: &WallPiece| piece.ends.map(|point| cloud.points()[point as usize]);
    let mut bodies = Vec::new();
    for (number, body) in liquid.bodies.iter().enumerate() {
        let pieces: Vec<_> = cloud.pieces.iter().filter(|piece| piece.owner == Owner::Body(number)).collect();
        let sides =
            pieces.iter().map(|piece| ends(piece)).map(|[from, to]| [from, from + cloud.outline.torus.step(from, to)]);
        let wall = Wall { name: body.name.clone(), pieces: pieces.iter().map(|piece| piece.ends).collect() };
        let placed = WallBody::new(wall, sides.collect(), body.pivot.or(centers[number]).map(|pivot| pivot.truncate()));
        scales.rigid(body.surface.as_deref(), &placed, &body.place.key("surface"))?;
        bodies.push(placed);
    }
    for piece in &cloud.pieces {
        if let Owner::Face(side) = piece.owner {
            scales.face(liquid.face(side), ends(piece)[0], &liquid.face_place(side))?;
        }
    }
    let mut records = Records::new(&[Field::Velocity, Field::Pressure, Field::Density], &problem.domain);
    let pressure_offset = problem.domain.pressure_offset(scales.reference_pressure(), 0.0);
    records.pressure_offset = pressure_offset;
    let mut push = DVec2::ZERO;
    let mut most_push = 0.0;
    for (point, &at) in cloud.points().iter().enumerate() {
        let (velocity, pressure) = scales.initial(liquid, at)?;
        let area = cloud.area(point, &interpolation.stencils[point]);
        let own = scales.vector(&meshless.acceleration, at, &liquid.place.key("acceleration"))?;
        records.push(
            at,
            area,
            &[
                velocity.x,
                velocity.y,
                pressure.unwrap_or(scales.reference_pressure()) - pressure_offset,
                liquid.density,
            ],
        );
        push = push + area * own.0;
        most_push = own.1.max(most_push);
    }
    let gap = widest_gap(cloud);
    let size = problem.domain.size().truncate();
    scales.drive(liquid, most_push, gap);
    // What a turning force leaves of its sum is rounding.
    let force_axes = scales.force_axes(
        liquid,
        Some(push).filter(|push| push.length() > 1e-2 * most_push * size.element_product()).unwrap_or_default(),
    )?;
    let width = bodies.first().map(|body| body.width(force_axes[1])).filter(|&width| width > link);
    let length = liquid.reference.length.or(width).or(gap).unwrap_or(size.max_element());
    let speed =
        liquid.reference.speed.or(Some(scales.speed).filter(|&speed| speed > 0.0)).unwrap_or(liquid.viscosity / length);

    let [finest, coarsest] = [f64::min, f64::max].map(|end| cloud.spacings.iter().copied().fold(f64::NAN, end));
    let of_relaxation = |time: f64| (time - 0.5) * link * link / (3.0 * liquid.viscosity);
    let time_step = match (meshless.relaxation_time, meshless.lattice_speed) {
        (Some(time), _) => of_relaxation(time),
        (_, Some(lattice_speed)) => lattice_speed * link / speed,
        _ => {
            // A slower lattice keeps sound from growing where the points are furthest apart.
            let calm = link * coarsest / (0.8 * HIGH_REYNOLDS * liquid.viscosity);
            calm.max(of_relaxation(1.0)).min(of_relaxation(2.0)).min(LATTICE_SPEED * link / speed)
        }
    };
    let lattice_speed = speed * time_step / link;
    let tau_minus_half = 0.5 * time_step / of_relaxation(1.0);
    let lattice = Lattice::new(LatticeName::D2Q9);
    let streaming = Streaming::new(&interpolation, &lattice, link);
    let (worst, lebesgue) = streaming
        .rows
        .iter()
        .map(|row| row.lebesgue)
        .enumerate()
        .fold((0, 0.0), |most, own| if own.1 > most.1 { own } else { most });
    let reynolds = link / time_step * coarsest / liquid.viscosity;
    warnings.extend((lebesgue > HIGH_LEBESGUE).then(|| {
        format!(
            "the cloud is uneven at {}: its weights add up to {} in size, and the run may diverge",
            cloud.name_of(worst),
            words::significant(lebesgue, 2)
        )
    }));
    warnings.extend((reynolds > HIGH_REYNOLDS).then(|| {
        format!(
            "at the lattice's speed, the widest spacing has a Reynolds number of {}; above {HIGH_REYNOLDS}, sound may grow: make that spacing smaller, or the time step longer",
            words::significant(reynolds, 2)
        )
    }));
    warnings.extend((lattice_speed > 0.15).then(|| {
        format!(
            "the lattice speed is {}, at which the fluid will compress: shorten the link or the time step",
            words::significant(lattice_speed, 2)
        )
    }));

    let number = words::number;
    let mut facts = vec![
        series::reference_fact(speed, length),
        series::reynolds_fact(speed, length, liquid.viscosity),
        ("Mach number", format!("{} on the lattice", number(lattice_speed * 3f64.sqrt()))),
        ("relaxation time", format!("{} steps, with links of {}", number(0.5 + tau_minus_half), number(link))),
        (
            "stencils",
            format!(
                "{} points, of degree {}; the sizes of the weights add up to at most {}",
                meshless.neighbors,
                meshless.degree,
                words::significant(lebesgue, 3)
            ),
        ),
    ];
    let dynamic_pressure = liquid.density * speed * speed / 2.0;
    bodies
        .iter_mut()
        .for_each(|body| body.scale((&liquid.reference, body.width(force_axes[1])), force_axes, dynamic_pressure));
    facts.extend(bodies.iter().map(WallBody::fact));
    let expressions = || {
        let surfaces = liquid.bodies.iter().filter_map(|body| body.surface.as_deref()).flatten();
        surfaces.chain([&meshless.acceleration]).any(|vector| vector.varies_in_time())
    };
    let size_text = format!(
        "{count} points, {} of them on walls, {} to {} apart",
        cloud.normals.len(),
        number(finest),
        number(coarsest)
    );
    let info = SolverInfo {
        traffic_per_cell: bytes_per_point(meshless) - 28.0,
        time_scale: (length / speed).min(length * length / liquid.viscosity),
        settling_time: (length / speed).min(0.1 * length * length / liquid.viscosity).max(3.5 * size.max_element() / link * time_step),
        speed_limit: 0.6 * link / time_step,
        force_axes,
        pressures: [scales.reference_pressure(), dynamic_pressure],
        uses_time: expressions() || liquid.faces.iter().any(|face| face.varies_in_time()),
        open_faces: liquid.open_faces(),
        walls: bodies.iter().map(|body| body.wall.clone()).collect(),
        constants: bodies.iter().flat_map(WallBody::constants).collect(),
        facts,
        warnings,
        remedy: "make the spacing smaller or more even, or lower `numerics.degree`; give `reference.speed` if the flow is faster than `check` says".into(),
        ..SolverInfo::new(interpolation.clone(), records, size_text, time_step, [speed, length])
    };
    let setup = MeshlessSetup {
        count: count as u32,
        tau_minus_half: tau_minus_half as f32,
        speed: (link / time_step) as f32,
        acceleration: (link / time_step / time_step) as f32,
        density: liquid.density as f32,
        pressure: (liquid.density * (link / time_step).powi(2) / 3.0) as f32,
        reference_pressure: (scales.reference_pressure() - pressure_offset) as f32,
        spare: 0,
    };
    let discretization =
        MeshlessDiscretization { meshless: meshless.clone(), interpolation, streaming, lattice, bodies, setup };
    NodePlan::new(problem, discretization, info)
}
