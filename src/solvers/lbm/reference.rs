//! The scales of a flow: what the case prescribes, and the speed, length and directions that follow from it.

use glam::DVec3;

use super::immersed::BodyPrototypes;
use super::numerics::lattice_of;
use crate::case::{Condition, Defaults, Domain, Expr, Face, Flow, Place, Scalar, Side, VectorExpr};
use crate::error::Result;
use crate::geometry::{PlacedBody, Solid, SurfaceSamples};
use crate::grid::Grid;
use crate::grid::lattice::Lattice;
use crate::solvers::times_to_survey;
use crate::words;

/// What the case's expressions come to, from a survey of points in the fluid.
pub struct CharacteristicScales {
    /// The highest speed of a body, on a face or in the initial state.
    pub peak_speed: f64,
    /// See [`FlowPath`](super::flow_path::FlowPath). It is known only once the bodies lie on the grid.
    pub throat_speed: f64,
    pub peak_acceleration: f64,
    /// How long the run lasts, if the case says.
    pub horizon: Option<f64>,
    /// The pressure at which the lattice density is 1.
    pub reference_pressure: f64,
    /// The largest distance from the datum of a pressure that is given, or that holds the body force.
    pub pressure_range: f64,
    /// The way that the fluid is driven.
    pub stream: Option<DVec3>,
    /// The mean velocity that each face gives its fluid, over the run.
    pub face_streams: [DVec3; 6],
    /// See [`BodyPrototypes`].
    pub contact_speed: f64,
    pub has_light_body: bool,
    /// The highest angular frequency of the waves that layering or a turning frame carries.
    pub frequency: f64,
    pub scalars: Vec<ScalarScales>,
}

/// What the case prescribes of a scalar.
#[derive(Clone, Copy, Debug)]
pub struct ScalarScales {
    pub reference: f64,
    /// The range of the values on walls and faces; failing that, with the initial ones.
    pub difference: f64,
    /// The range of them all, and the largest flux and source.
    pub range: f64,
    pub flux: f64,
    pub source: f64,
}

struct Survey<'a> {
    domain: &'a Domain,
    solids: &'a [Solid],
    prototypes: &'a BodyPrototypes,
    /// Times spread over the run.
    times: Vec<f64>,
}

impl Survey<'_> {
    fn values(&self, expr: &VectorExpr, face: Option<Side>, times: &[f64], place: Place) -> Result<Vec<DVec3>> {
        if let Some(constant) = expr.as_constant() {
            return Ok(vec![constant]);
        }
        let inward = face.map_or(DVec3::ZERO, |side| -side.normal().as_dvec3() * self.domain.cell / 2.0);
        let in_fluid = |point: &DVec3| !self.solids.iter().any(|solid| solid.contains(point + inward));
        // A narrow inlet can slip through a coarse survey. A face that has no fluid is refused later.
        let finest = if face.is_some() { 1025 } else { 65 };
        let surveys =
            [33, finest].into_iter().map(|most| self.domain.survey(face, most).into_iter().filter(in_fluid).collect());
        let points: Vec<DVec3> = surveys.into_iter().find(|points: &Vec<DVec3>| !points.is_empty()).unwrap_or_default();
        self.values_at(expr, &points, times, place)
    }

    fn values_at(&self, expr: &VectorExpr, points: &[DVec3], times: &[f64], place: Place) -> Result<Vec<DVec3>> {
        let times = if expr.varies_in_time() { times } else { &times[..1] };
        let sample = |point: DVec3, time: f64| {
            Some(expr.eval(point, time)).filter(|value| value.as_vec3().is_finite()).ok_or_else(|| {
                let at = words::point(point, self.domain.dimensions);
                let fault = format!("is not a finite number at {at} and t = {}", words::number(time));
                place.error(fault, "guard divisions, roots and logarithms with `max` or `if`")
            })
        };
        times.iter().flat_map(|&time| points.iter().map(move |&point| sample(point, time))).collect()
    }

    fn scalars(&self, expr: &Expr, face: Option<Side>, times: &[f64], place: Place) -> Result<Vec<f64>> {
        let vector = VectorExpr::along_x(expr.clone());
        Ok(self.values(&vector, face, times, place)?.into_iter().map(|value| value.x).collect())
    }

    /// On the wall of a body where it starts. The immersed bodies are numbered after the `fitted` ones.
    fn on_wall(&self, expr: &Expr, [body, fitted]: [usize; 2], place: Place) -> Result<Vec<f64>> {
        if let Some(constant) = expr.as_constant() {
            return Ok(vec![constant]);
        }
        let some = |surface_samples: &SurfaceSamples| -> Vec<DVec3> {
            surface_samples
                .samples
                .iter()
                .step_by(surface_samples.samples.len() / 4096 + 1)
                .map(|sample| sample.point)
                .collect()
        };
        let mut points = match body.checked_sub(fitted).map(|prototype| &self.prototypes.all[prototype]) {
            None => SurfaceSamples::rough(&self.solids[body], self.domain)
                .map_or(Vec::new(), |surface_samples| some(&surface_samples)),
            Some(prototype) => {
                let own = some(&prototype.surface_samples);
                let copies = &prototype.body.copies;
                let every = own.len() * copies.len() / 16384 + 1;
                copies.iter().flat_map(|copy| own.iter().step_by(every).map(|point| point + copy.1)).collect()
            }
        };
        let others = || self.solids.iter().enumerate().filter(|other| other.0 != body || body >= fitted);
        points.retain(|&point| !others().any(|other| other.1.contains(point)));
        let values = self.values_at(&VectorExpr::along_x(expr.clone()), &points, &self.times, place)?;
        Ok(values.into_iter().map(|value| value.x).collect())
    }

    /// A source need not have a value everywhere. `value` is that of its scalar.
    fn sources(&self, expr: &Expr, value: f64) -> Vec<f64> {
        let points = self.domain.survey(None, if expr.as_constant().is_some() { 1 } else { 9 });
        let at = |&time: &f64| points.iter().map(move |&point| expr.eval_with(point, time, &[value]));
        self.times.iter().flat_map(at).filter(|source| source.is_finite()).collect()
    }

    fn scales(&self, flow: &Flow, scalar: &Scalar) -> Result<ScalarScales> {
        let start = self.scalars(&scalar.initial, None, &[0.0], scalar.place.key("initial"))?;
        let mut values = Vec::new();
        let mut fluxes = Vec::new();
        let mut note = |condition: &Condition, found: Vec<f64>| {
            if matches!(condition, Condition::Flux(_)) { &mut fluxes } else { &mut values }.extend(found)
        };
        for (side, given) in Side::ALL.into_iter().zip(&scalar.faces) {
            let Some(condition) = given else { continue };
            let place = scalar.place.key("boundaries").key(&side.name());
            note(condition, self.scalars(condition.expr(), Some(side), &self.times, place)?);
        }
        let bodies = flow.bodies.iter().chain(flow.immersed.iter().map(|immersed| &immersed.body));
        let conditions = scalar.bodies.iter().map(Some).chain(scalar.immersed.iter().map(Option::as_ref));
        for (number, (body, given)) in bodies.zip(conditions).enumerate() {
            let Some(condition) = given else { continue };
            let place = scalar.place.key("bodies").key(&body.name);
            note(condition, self.on_wall(condition.expr(), [number, flow.bodies.len()], place)?);
        }
        let span = |values: &[f64]| {
            let [low, high] = [f64::min, f64::max].map(|end| values.iter().copied().reduce(end).unwrap_or(0.0));
            high - low
        };
        let peak = |values: &[f64]| values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs())) / scalar.capacity;
        let range = span(&[&values[..], &start].concat());
        let mean = start.iter().sum::<f64>() / start.len().max(1) as f64;
        // A source that answers to the value, such as a fast decay, overstates how far that strays. So it counts only
        // where there is no range.
        let value = if range > 0.0 { f64::NAN } else { mean };
        Ok(ScalarScales {
            reference: scalar.reference.unwrap_or(mean),
            difference: scalar.difference.or(Some(span(&values)).filter(|&span| span > 0.0)).unwrap_or(range),
            flux: peak(&fluxes),
            source: peak(&self.sources(&scalar.source, value)),
            range,
        })
    }
}

fn largest(values: &[DVec3]) -> f64 {
    values.iter().map(|value| value.length()).fold(0.0, f64::max)
}

/// The direction of the mean, unless the values cancel.
fn drift(values: &[DVec3]) -> Option<DVec3> {
    let mean = values.iter().sum::<DVec3>() / values.len() as f64;
    (mean.length() > 0.05 * largest(values)).then(|| mean.normalize())
}

/// Twice the convective velocity (g beta q H)^(1/3) of Deardorff 1970, for a heat flux q. `potential` is g H.
fn plume_speed(flow: &Flow, domain: &Domain, scalars: &[ScalarScales], potential: f64) -> f64 {
    let height = flow.gravity.normalize_or_zero().abs().dot(domain.size());
    let of_scalar =
        |(own, scales): (&Scalar, &ScalarScales)| own.expansion.abs() * scales.flux.max(scales.source * height);
    2.0 * (flow.scalars.iter().zip(scalars).map(of_scalar).sum::<f64>() * potential).cbrt()
}

impl CharacteristicScales {
    /// `horizon` is how long the run lasts, if the case says.
    pub fn new(
        flow: &Flow,
        domain: &Domain,
        solids: &[Solid],
        prototypes: &BodyPrototypes,
        horizon: Option<f64>,
    ) -> Result<Self> {
        let survey = Survey { domain, solids, prototypes, times: times_to_survey(horizon, true) };
        let initial = flow.place.key("initial");
        let start = survey.values(&flow.initial_velocity, None, &[0.0], initial.key("velocity"))?;
        let pull = survey.values(&flow.acceleration, None, &survey.times, flow.place.key("acceleration"))?;
        let mut peak_speed = largest(&start);
        let mut inflow = None;
        let mut pressures = Vec::new();
        let mut face_streams = [DVec3::ZERO; 6];
        for (side, face) in flow.faces() {
            let place = flow.face_place(side);
            if let Some(velocity) = face.velocity() {
                let values = survey.values(velocity, Some(side), &survey.times, place.key("velocity"))?;
                peak_speed = peak_speed.max(largest(&values));
                face_streams[side as usize] = values.iter().sum::<DVec3>() / values.len().max(1) as f64;
                inflow = inflow.or(drift(&values).filter(|_| face.is_open()));
            } else if let Some(pressure) = face.pressure() {
                let at = if matches!(face, Face::Outlet { .. }) { 0 } else { pressures.len() };
                pressures.insert(at, survey.scalars(pressure, Some(side), &survey.times, place.key("pressure"))?);
                inflow = inflow.or(matches!(face, Face::PressureInlet { .. }).then(|| -side.normal().as_dvec3()));
            }
        }
        for sponge in &flow.sponges {
            let Some(velocity) = &sponge.velocity else { continue };
            let place = flow.place.key("sponges").key(&sponge.side.name()).key("velocity");
            peak_speed = peak_speed.max(largest(&survey.values(velocity, Some(sponge.side), &survey.times, place)?));
        }
        if let Some(pressure) = &flow.initial_pressure {
            pressures.push(survey.scalars(pressure, None, &[0.0], initial.key("pressure"))?);
        }
        let means = pressures
            .iter()
            .filter(|values| !values.is_empty())
            .map(|values| values.iter().sum::<f64>() / values.len() as f64);
        // The mean over the outlets keeps the density nearest to 1; without one, the initial state sets the level.
        let outlets = flow.faces().filter(|(_, face)| matches!(face, Face::Outlet { .. })).count().max(1);
        let reference_pressure = means.take(outlets).sum::<f64>() / outlets as f64;
        let bounded = DVec3::from_array([0, 1, 2].map(|axis| f64::from(!flow.is_periodic(axis))));
        let scalars = flow.scalars.iter().map(|scalar| survey.scales(flow, scalar)).collect::<Result<Vec<_>>>()?;
        let in_fluid = |point: &DVec3| !solids.iter().any(|solid| solid.contains(*point));
        let turning = flow.frame.iter().filter(|frame| frame.centrifugal).flat_map(|frame| {
            domain.survey(None, 33).into_iter().filter(in_fluid).map(|point| frame.spin.cross(point - frame.through))
        });
        let tip_speed = largest(&turning.collect::<Vec<_>>());
        let lightness: f64 =
            flow.scalars.iter().zip(&scalars).map(|(own, scales)| own.expansion.abs() * scales.range).sum();
        // Convection reaches up to about half of the speed of a free fall.
        let potential = flow.gravity.abs().dot(domain.size()) + tip_speed.powi(2);
        let mut buoyant_speed = (lightness * potential).sqrt() / 2.0;
        if flow.reference.speed.is_none() && domain.defaults != Defaults::Release1 {
            buoyant_speed = buoyant_speed.max(plume_speed(flow, domain, &scalars, potential));
        }
        let layering =
            flow.scalars.iter().map(|scalar| scalar.expansion.abs() * scalar.background.length()).sum::<f64>();
        let frequency =
            (layering * flow.gravity.length()).sqrt().max(flow.frame.map_or(0.0, |frame| 2.0 * frame.spin.length()));
        let heads = pull.iter().map(|pull| (pull.abs() * bounded).dot(domain.size()));
        let head = flow.density * heads.fold(buoyant_speed.powi(2).max(tip_speed.powi(2) / 2.0), f64::max);
        let pressure_range =
            pressures.iter().flatten().map(|pressure| (pressure - reference_pressure).abs()).fold(head, f64::max);
        let held = flow.control.map(|control| control.velocity);
        peak_speed = peak_speed
            .max(held.map_or(0.0, DVec3::length))
            .max(prototypes.peak_speed)
            .max(buoyant_speed)
            .max(tip_speed);
        let stream =
            inflow.or(held.map(DVec3::normalize)).or(drift(&pull)).or(drift(&start)).or(prototypes.way.map(|way| -way));
        Ok(Self {
            peak_speed,
            throat_speed: 0.0,
            horizon,
            peak_acceleration: largest(&pull),
            reference_pressure,
            pressure_range,
            stream,
            face_streams,
            contact_speed: prototypes.contact_speed,
            has_light_body: prototypes.has_light_body,
            frequency,
            scalars,
        })
    }

    /// Takes in the `surfaces` of the fitted bodies, once those lie on the grid.
    pub fn add_surfaces(
        &mut self,
        flow: &Flow,
        surfaces: &[Option<VectorExpr>],
        grid: &Grid,
        horizon: Option<f64>,
    ) -> Result<()> {
        let mut peaks = vec![0.0f64; surfaces.len()];
        let steps = Lattice::new(lattice_of(flow, grid.levels()[0].domain)).steps();
        for level in grid.levels().iter().filter(|_| flow.has_moving_surface()) {
            for link in level.links() {
                let Some(surface) = &surfaces[link.body as usize] else { continue };
                let reach = f64::from(link.fraction) * level.domain.cell * steps[link.direction as usize].as_dvec3();
                for time in times_to_survey(horizon, surface.varies_in_time()) {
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
        flow.reference.speed.or(Some(self.peak_speed).filter(|&speed| speed > 0.0)).ok_or_else(|| {
            let remedy = "add `reference: (speed: ...)` with the speed that you expect; the time step follows from it";
            flow.place
                .key("reference")
                .key("speed")
                .error("is needed, since no face, body or initial state has a speed", remedy)
        })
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
        let is_mirror = matches!(flow.face(side), Face::Slip) && !flow.symmetry_planes.contains(&side);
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
    let beyond =
        |axis: usize| [false, true].map(|high| f64::from(flow.is_on_nodes(Side::new(axis, high)))).iter().sum::<f64>();
    let narrowest = bounded
        .map(|axis| domain.size()[axis] - beyond(axis) * domain.cell / 2.0)
        .reduce(f64::min)
        .unwrap_or(domain.size().max_element());
    flow.reference.length.or(width).unwrap_or(narrowest)
}
