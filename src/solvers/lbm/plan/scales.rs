//! The scales of a flow: what the case prescribes, and the speed, length and directions that follow from it.

use glam::{DVec3, IVec3};

use crate::case::{Defaults, Domain, DomainBc, Expr, Flow, Place, Side, VectorExpr};
use crate::error::Result;
use crate::geometry::{PlacedBody, Solid, SolidTree, SurfaceSamples};
use crate::grid::Grid;
use crate::solvers::times_to_sample;
use crate::words;

/// The extremes and the means of what the case prescribes, from samples of its expressions.
#[derive(Default)]
pub struct CharacteristicScales {
    /// The highest speed of a body, on a face or in the initial state.
    pub peak_speed: f64,
    /// See [`FlowPath`](super::flow_path::FlowPath). It is known only once the bodies lie on the grid.
    pub throat_speed: f64,
    pub peak_acceleration: f64,
    /// The pressure at which the lattice density is 1.
    pub reference_pressure: f64,
    /// The largest distance from that of a pressure that is given, or that holds the body force.
    pub pressure_range: f64,
    /// The way that the fluid is driven.
    pub stream: Option<DVec3>,
    /// The mean velocity that each face gives its fluid, over the run.
    pub face_streams: [DVec3; 6],
}

/// What physics modules add to the scales. Each sees what those before it in the registry have added.
#[derive(Default)]
pub struct ModuleScales {
    pub peak_speed: f64,
    /// The largest pressure over density that holds a body force.
    pub head: f64,
    /// The highest speed of the frame of reference, if its centrifugal force acts.
    pub centrifugal_speed: f64,
    /// The way that a module drives the fluid. Only an inflow counts for more.
    pub driven_stream: Option<DVec3>,
    /// The way that the fluid passes a moving body. It counts only if nothing else moves the fluid.
    pub relative_stream: Option<DVec3>,
}

/// The shapes of a case, before it has a grid.
#[derive(Default)]
pub struct CaseGeometry {
    /// The fitted bodies, and then whatever else has no cells.
    pub solids: Vec<Solid>,
    /// For each unfitted body of the case, points on the walls of all its copies where they start.
    pub unfitted_walls: Vec<Vec<DVec3>>,
}

/// Evaluates the case's expressions at points in the fluid, and refuses one that is not finite.
pub struct InputSampler<'a> {
    pub domain: &'a Domain,
    pub geometry: &'a CaseGeometry,
    /// The solids of `geometry`.
    pub solids: SolidTree<&'a [Solid]>,
    /// Times spread over the run.
    pub times: Vec<f64>,
}

impl InputSampler<'_> {
    pub fn is_in_fluid(&self, point: DVec3) -> bool {
        !self.solids.contains(point)
    }

    /// Values on `face`, or throughout the domain.
    pub fn vectors(&self, expr: &VectorExpr, face: Option<Side>, times: &[f64], place: Place) -> Result<Vec<DVec3>> {
        if let Some(constant) = expr.as_constant() {
            return Ok(vec![constant]);
        }
        let inward = face.map_or(DVec3::ZERO, |side| -side.normal().as_dvec3() * self.domain.cell / 2.0);
        let in_fluid = |most: u32| -> Vec<DVec3> {
            self.domain.sample_points(face, most).into_iter().filter(|point| self.is_in_fluid(point + inward)).collect()
        };
        let mut points = in_fluid(33);
        if points.is_empty() {
            // A narrow inlet can slip between coarse samples. A face that has no fluid is refused later.
            points = in_fluid(if face.is_some() { 1025 } else { 65 });
        }
        self.vectors_at(expr, &points, times, place)
    }

    pub fn vectors_at(&self, expr: &VectorExpr, points: &[DVec3], times: &[f64], place: Place) -> Result<Vec<DVec3>> {
        let times = if expr.varies_in_time() { times } else { &times[..1] };
        let mut values = Vec::new();
        for &time in times {
            for &point in points {
                let value = expr.eval(point, time);
                if !value.as_vec3().is_finite() {
                    let at = words::point(point, self.domain.dimensions);
                    let fault = format!("is not a finite number at {at} and t = {}", words::number(time));
                    return Err(place.error(fault, "guard divisions, roots and logarithms with `max` or `if`"));
                }
                values.push(value);
            }
        }
        Ok(values)
    }

    /// As [`Self::vectors`], for an expression with one component.
    pub fn numbers(&self, expr: &Expr, face: Option<Side>, times: &[f64], place: Place) -> Result<Vec<f64>> {
        let vector = VectorExpr::along_x(expr.clone());
        Ok(self.vectors(&vector, face, times, place)?.into_iter().map(|value| value.x).collect())
    }
}

/// Up to 4096 points of a surface, at which to sample an expression.
pub fn some_points(surface: &SurfaceSamples) -> Vec<DVec3> {
    surface.samples.iter().step_by(surface.samples.len() / 4096 + 1).map(|sample| sample.point).collect()
}

/// The length of the longest of `values`.
pub fn largest(values: &[DVec3]) -> f64 {
    values.iter().map(|value| value.length()).fold(0.0, f64::max)
}

/// The direction of the mean, unless the values cancel.
fn drift(values: &[DVec3]) -> Option<DVec3> {
    let mean = values.iter().sum::<DVec3>() / values.len() as f64;
    (mean.length() > 0.05 * largest(values)).then(|| mean.normalize())
}

impl CharacteristicScales {
    /// The scales of the faces, the initial state and the case's own `acceleration`, with those of the modules.
    pub fn new(flow: &Flow, sampler: &InputSampler, modules: &ModuleScales) -> Result<Self> {
        let initial = flow.place.key("initial");
        let start = sampler.vectors(&flow.initial_velocity, None, &[0.0], initial.key("velocity"))?;
        let accelerations =
            sampler.vectors(&flow.acceleration, None, &sampler.times, flow.place.key("acceleration"))?;
        let mut scales = Self {
            peak_speed: largest(&start).max(modules.peak_speed),
            peak_acceleration: largest(&accelerations),
            ..Self::default()
        };

        let mut inflow = None;
        // The samples of each given pressure, with those of the outlets first.
        let mut pressures = Vec::new();
        for (side, face) in flow.faces() {
            let place = flow.face_place(side);
            if let Some(velocity) = face.velocity() {
                let values = sampler.vectors(velocity, Some(side), &sampler.times, place.key("velocity"))?;
                scales.peak_speed = scales.peak_speed.max(largest(&values));
                scales.face_streams[side as usize] = values.iter().sum::<DVec3>() / values.len().max(1) as f64;
                if face.is_open() {
                    inflow = inflow.or(drift(&values));
                }
            } else if let Some(pressure) = face.pressure() {
                let values = sampler.numbers(pressure, Some(side), &sampler.times, place.key("pressure"))?;
                if matches!(face, DomainBc::Outlet { .. }) {
                    pressures.insert(0, values);
                } else {
                    pressures.push(values);
                    inflow = inflow.or(Some(-side.normal().as_dvec3()));
                }
            }
        }
        if let Some(pressure) = &flow.initial_pressure {
            pressures.push(sampler.numbers(pressure, None, &[0.0], initial.key("pressure"))?);
        }
        let means = pressures
            .iter()
            .filter(|values| !values.is_empty())
            .map(|values| values.iter().sum::<f64>() / values.len() as f64);
        // The mean over the outlets keeps the density nearest to 1; without one, the initial state sets the level.
        let outlets = flow.faces().filter(|(_, face)| matches!(face, DomainBc::Outlet { .. })).count().max(1);
        let reference_pressure = means.take(outlets).sum::<f64>() / outlets as f64;

        // Along an axis with walls, a pressure of rho a L holds the acceleration.
        let wall_distances = DVec3::select(flow.periodic_axes().into(), DVec3::ZERO, sampler.domain.size());
        let heads = accelerations.iter().map(|acceleration| acceleration.abs().dot(wall_distances));
        let head = flow.density * heads.fold(modules.head, f64::max);
        scales.reference_pressure = reference_pressure;
        scales.pressure_range =
            pressures.iter().flatten().map(|pressure| (pressure - reference_pressure).abs()).fold(head, f64::max);
        scales.stream =
            inflow.or(modules.driven_stream).or(drift(&accelerations)).or(drift(&start)).or(modules.relative_stream);
        Ok(scales)
    }

    /// Takes in the velocities of the fitted bodies' `surfaces`, once those lie on the grid. `steps` are the lattice's.
    pub fn add_surfaces(
        &mut self,
        flow: &Flow,
        surfaces: &[Option<VectorExpr>],
        grid: &Grid,
        steps: &[IVec3],
        horizon: Option<f64>,
    ) -> Result<()> {
        if !flow.has_moving_surface() {
            return Ok(());
        }
        let mut peaks = vec![0.0f64; surfaces.len()];
        for level in grid.levels() {
            for link in level.links() {
                let Some(surface) = &surfaces[link.body as usize] else { continue };
                let reach = f64::from(link.fraction) * level.domain.cell * steps[link.direction as usize].as_dvec3();
                for time in times_to_sample(horizon, surface.varies_in_time()) {
                    let speed = surface.eval(level.domain.center(link.cell) + reach, time).length();
                    let peak = &mut peaks[link.body as usize];
                    *peak = peak.max(if speed.is_nan() { f64::INFINITY } else { speed });
                }
            }
        }
        for (body, peak) in
            grid.partition().comm.all_gather(&peaks)?.iter().flat_map(|peaks| flow.bodies.iter().zip(peaks))
        {
            if !peak.is_finite() {
                let remedy = "guard divisions, roots and logarithms with `max` or `if`";
                return Err(body.place.key("surface").error("is not a finite velocity everywhere on the wall", remedy));
            }
            self.peak_speed = self.peak_speed.max(*peak);
        }
        Ok(())
    }

    /// The highest speed that is given, or that follows from continuity.
    pub fn fastest(&self) -> f64 {
        self.peak_speed.max(self.throat_speed)
    }

    pub fn reference_speed(&self, flow: &Flow) -> Result<f64> {
        match flow.reference.speed {
            Some(speed) => Ok(speed),
            None if self.peak_speed > 0.0 => Ok(self.peak_speed),
            None => {
                let remedy =
                    "add `reference: (speed: ...)` with the speed that you expect; the time step follows from it";
                let place = flow.place.key("reference").key("speed");
                Err(place.error("is needed, since no face, body or initial state has a speed", remedy))
            }
        }
    }
}

/// The width of `body` with its images in any `Slip` faces that cut it.
fn whole_width(body: &PlacedBody, flow: &Flow, domain: &Domain, drag: DVec3) -> Option<f64> {
    let touches = |side: Side| {
        let end = if side.is_high() { body.bounds.max } else { body.bounds.min };
        (end[side.axis()] - domain.face_at(side)) * f64::from(side.normal()[side.axis()]) > -0.1 * domain.finest_cell()
    };
    let mut whole = body.clone();
    for side in domain.sides().filter(|side| drag[side.axis()].abs() < 0.5 && domain.defaults != Defaults::Release1) {
        // The frontal area has the images in `Symmetry` faces already.
        let is_mirror = matches!(flow.face(side), DomainBc::Slip) && !flow.symmetry_planes.contains(&side);
        if is_mirror && touches(side) && !touches(side.opposite()) {
            whole.frontal_area *= 2.0;
        }
    }
    whole.width(domain.dimensions)
}

/// The case's reference length; else the width of the first body; else the narrowest side of the domain.
pub fn reference_length(flow: &Flow, domain: &Domain, first: Option<&PlacedBody>, drag: DVec3) -> f64 {
    let width = first.and_then(|body| whole_width(body, flow, domain, drag));
    let bounded = (0..domain.dimensions).filter(|&axis| !flow.is_periodic(axis));
    // A wall through the centres of cells lies half a cell inside the box.
    let walls_on_nodes =
        |axis: usize| domain.sides().filter(|&side| side.axis() == axis && flow.is_on_nodes(side)).count() as f64;
    let narrowest = bounded
        .map(|axis| domain.size()[axis] - walls_on_nodes(axis) * domain.cell / 2.0)
        .reduce(f64::min)
        .unwrap_or(domain.size().max_element());
    flow.reference.length.or(width).unwrap_or(narrowest)
}
