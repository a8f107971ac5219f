//! The scales of a flow: what the case prescribes, and the speed, length and directions that follow from it.

use glam::DVec3;

use super::immersed::Hulls;
use crate::case::{Domain, Expr, Face, Flow, Place, Side, VectorExpr};
use crate::error::Result;
use crate::geometry::{PlacedBody, Solid};
use crate::models::times_within;
use crate::words;

/// What the case's expressions come to, from a survey of points in the fluid.
pub struct Prescribed {
    /// The highest speed of a body, on a face or in the initial state.
    pub peak_speed: f64,
    pub peak_acceleration: f64,
    /// The pressure at which the lattice density is 1.
    pub datum: f64,
    /// The largest distance from the datum of a pressure that is given, or that holds the body force.
    pub pressure_range: f64,
    /// The way that the fluid is driven.
    pub stream: Option<DVec3>,
    /// See [`Hulls`].
    pub contact_speed: f64,
    pub has_light_body: bool,
}

struct Survey<'a> {
    domain: &'a Domain,
    solids: &'a [Solid],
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
}

fn largest(values: &[DVec3]) -> f64 {
    values.iter().map(|value| value.length()).fold(0.0, f64::max)
}

/// The direction of the mean, unless the values cancel.
fn drift(values: &[DVec3]) -> Option<DVec3> {
    let mean = values.iter().sum::<DVec3>() / values.len() as f64;
    (mean.length() > 0.05 * largest(values)).then(|| mean.normalize())
}

impl Prescribed {
    /// `horizon` is how long the run lasts, if the case says.
    pub fn new(flow: &Flow, domain: &Domain, solids: &[Solid], hulls: &Hulls, horizon: Option<f64>) -> Result<Self> {
        let survey = Survey { domain, solids, times: times_within(horizon, 24) };
        let initial = flow.place.key("initial");
        let start = survey.values(&flow.initial_velocity, None, &[0.0], initial.key("velocity"))?;
        let pull = survey.values(&flow.acceleration, None, &survey.times, flow.place.key("acceleration"))?;
        let (mut peak_speed, mut inflow, mut pressures) = (largest(&start), None, Vec::new());
        for (side, face) in flow.faces() {
            let place = flow.face_place(side);
            if let Some(velocity) = face.velocity() {
                let values = survey.values(velocity, Some(side), &survey.times, place.key("velocity"))?;
                peak_speed = peak_speed.max(largest(&values));
                inflow = inflow.or(drift(&values).filter(|_| face.is_open()));
            } else if let Some(pressure) = face.pressure() {
                let at = if matches!(face, Face::Outlet { .. }) { 0 } else { pressures.len() };
                pressures.insert(at, survey.scalars(pressure, Some(side), &survey.times, place.key("pressure"))?);
                inflow = inflow.or(matches!(face, Face::PressureInlet { .. }).then(|| -side.normal().as_dvec3()));
            }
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
        let datum = means.take(outlets).sum::<f64>() / outlets as f64;
        let bounded = DVec3::from_array([0, 1, 2].map(|axis| f64::from(!flow.is_periodic(axis))));
        let head = pull.iter().map(|pull| flow.density * (pull.abs() * bounded).dot(domain.size())).fold(0.0, f64::max);
        let pressure_range = pressures.iter().flatten().map(|pressure| (pressure - datum).abs()).fold(head, f64::max);
        let held = flow.control.map(|control| control.velocity);
        peak_speed = peak_speed.max(held.map_or(0.0, DVec3::length)).max(hulls.peak_speed);
        let stream =
            inflow.or(held.map(DVec3::normalize)).or(drift(&pull)).or(drift(&start)).or(hulls.way.map(|way| -way));
        Ok(Self {
            peak_speed,
            peak_acceleration: largest(&pull),
            datum,
            pressure_range,
            stream,
            contact_speed: hulls.contact_speed,
            has_light_body: hulls.has_light_body,
        })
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

/// The case's reference length; else the width of the first body; else the narrowest side of the domain.
pub fn reference_length(flow: &Flow, domain: &Domain, first: Option<&PlacedBody>) -> f64 {
    let width = first.and_then(|body| body.width(domain.dimensions));
    let bounded = (0..domain.dimensions).filter(|&axis| !flow.is_periodic(axis));
    let narrowest = bounded.map(|axis| domain.size()[axis]).reduce(f64::min).unwrap_or(domain.size().max_element());
    flow.reference.length.or(width).unwrap_or(narrowest)
}
