//! The speed and the length of a liquid's flow, from what drives it.

use glam::{DVec2, DVec3};

use super::WallBody;
use crate::case::{Expr, Face, Liquid, Place, Problem, VectorExpr};
use crate::error::{Error, Result};
use crate::solvers::times_to_sample;
use crate::words;

/// An expression's value, unless it is not a number.
pub fn finite_at(expr: &Expr, (point, time): (DVec2, f64), place: &Place) -> Result<f64> {
    let value = expr.eval(point.extend(0.0), time);
    if (value as f32).is_finite() {
        return Ok(value);
    }
    let when = if time > 0.0 { format!(" and t = {}", words::number(time)) } else { String::new() };
    let fault = format!("is not a finite number at {}{when}", words::point(point.extend(0.0), 2));
    Err(place.error(fault, "guard divisions, roots and logarithms with `max` or `if`"))
}

/// For an open face that gives a value, and has no fluid to give it to.
pub fn covered_face(place: &Place) -> Error {
    place.error("is wholly covered by bodies", "let the fluid reach the face, or make it a `Wall`")
}

/// The extremes of what a case gives, gathered place by place.
pub struct FlowScales<'a> {
    problem: &'a Problem,
    /// The highest speed that is given anywhere.
    pub speed: f64,
    pressures: [f64; 2],
    /// The sum of the velocities on open faces.
    stream: DVec2,
}

impl<'a> FlowScales<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, speed: 0.0, pressures: [f64::INFINITY, f64::NEG_INFINITY], stream: DVec2::ZERO }
    }

    /// Its values at `point` in the course of the run, from the start on.
    pub fn values_over_time(&self, expr: &Expr, point: DVec2, place: &Place) -> Result<Vec<f64>> {
        let times = times_to_sample(self.problem.run.horizon.until, expr.varies_in_time());
        times.into_iter().map(|time| finite_at(expr, (point, time), place)).collect()
    }

    /// The vector at the start, and a bound on its length over the run.
    pub fn vector(&self, vector: &VectorExpr, point: DVec2, place: &Place) -> Result<(DVec2, f64)> {
        let [x, y] =
            [self.values_over_time(&vector.0[0], point, place)?, self.values_over_time(&vector.0[1], point, place)?];
        let most = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        Ok((DVec2::new(x[0], y[0]), most(&x).hypot(most(&y))))
    }

    /// Notes a velocity, and returns it as it is at the start.
    pub fn velocity(&mut self, velocity: &VectorExpr, point: DVec2, place: &Place) -> Result<DVec2> {
        self.vector(velocity, point, place).map(|(first, most)| {
            self.speed = self.speed.max(most);
            first
        })
    }

    /// The velocity and the pressure of the fluid at the start.
    pub fn initial(&mut self, liquid: &Liquid, point: DVec2) -> Result<(DVec2, Option<f64>)> {
        let place = liquid.place.key("initial");
        let at_start = |expr: &Expr, key: &str| finite_at(expr, (point, 0.0), &place.key(key));
        let [x, y, _] = &liquid.initial_velocity.0;
        let velocity = DVec2::new(at_start(x, "velocity")?, at_start(y, "velocity")?);
        self.speed = self.speed.max(velocity.length());
        Ok((velocity, liquid.initial_pressure.as_ref().map(|expr| at_start(expr, "pressure")).transpose()?))
    }

    /// What `face` gives at the start: a velocity, and a pressure.
    pub fn face(&mut self, face: &Face, point: DVec2, place: &Place) -> Result<(DVec2, f64)> {
        let velocity = face.velocity().map_or(Ok(DVec2::ZERO), |velocity| self.velocity(velocity, point, place))?;
        self.stream += if face.is_open() { velocity } else { DVec2::ZERO };
        let pressures =
            face.pressure().map_or(Ok(Vec::new()), |pressure| self.values_over_time(pressure, point, place))?;
        self.pressures = pressures.iter().fold(self.pressures, |[low, high], &p| [low.min(p), high.max(p)]);
        Ok((velocity, pressures.first().copied().unwrap_or(0.0)))
    }

    /// Notes the speed of a body's wall: a velocity, and a spin about the pivot.
    pub fn rigid(&mut self, rates: Option<&[VectorExpr; 2]>, body: &WallBody, place: &Place) -> Result<()> {
        let Some([velocity, spin]) = rates else { return Ok(()) };
        let spin = self
            .values_over_time(&spin.0[2], body.pivot, place)?
            .into_iter()
            .fold(0.0, |most: f64, spin| most.max(spin.abs()));
        for &[at, _] in &body.sides {
            self.speed = self.speed.max(self.vector(velocity, at, place)?.1 + spin * at.distance(body.pivot));
        }
        Ok(())
    }

    /// The lowest pressure of the faces, or else 0.
    pub fn reference_pressure(&self) -> f64 {
        if self.pressures[0].is_finite() { self.pressures[0] } else { 0.0 }
    }

    /// Notes the speed that the pressures of the faces and a `push` bring about between walls `gap` apart.
    pub fn drive(&mut self, liquid: &Liquid, push: f64, gap: Option<f64>) {
        let length = self.problem.domain.size().max_element();
        let push = push + (self.pressures[1] - self.pressures[0]).max(0.0) / liquid.density / length;
        let viscous = push * gap.unwrap_or(length).powi(2) / (8.0 * liquid.viscosity);
        let unhindered = self.problem.run.horizon.until.map_or(f64::INFINITY, |until| push * until);
        let falling = if self.pressures[0].is_finite() { (2.0 * push * length).sqrt() } else { f64::INFINITY };
        self.speed += viscous.min(unhindered).min(falling);
    }

    /// The directions of drag, lift and side force.
    pub fn force_axes(&self, liquid: &Liquid, push: DVec2) -> Result<[DVec3; 3]> {
        let stream = self.stream.try_normalize().or(push.try_normalize());
        liquid.reference.force_axes(stream.map(|stream| stream.extend(0.0)), 2)
    }
}
