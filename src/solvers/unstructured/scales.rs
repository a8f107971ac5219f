//! The characteristic speed and pressures of an incompressible flow, estimated from what drives it.

use glam::{DVec2, DVec3};

use super::WallBody;
use crate::case::{DomainBc, Expr, Liquid, Place, Problem, VectorExpr};
use crate::error::{Error, Result};
use crate::solvers::times_to_sample;
use crate::words;

/// The value of `expr`, or an error at `place` if single precision cannot hold it.
pub fn finite_at(expr: &Expr, point: DVec2, time: f64, place: &Place) -> Result<f64> {
    let value = expr.eval(point.extend(0.0), time);
    if (value as f32).is_finite() {
        return Ok(value);
    }
    let when = if time > 0.0 { format!(" and t = {}", words::number(time)) } else { String::new() };
    let fault = format!("is not a finite number at {}{when}", words::point(point.extend(0.0), 2));
    Err(place.error(fault, "guard divisions, roots and logarithms with `max` or `if`"))
}

/// The error for an open face that no fluid touches.
pub fn covered_face(place: &Place) -> Error {
    place.error("is wholly covered by bodies", "let the fluid reach the face, or make it a `Wall`")
}

/// The largest of the absolute values.
pub fn max_abs(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |max: f64, value| max.max(value.abs()))
}

/// A vector expression at one point.
pub struct SampledVector {
    /// The value at t = 0.
    pub initial: DVec2,
    /// A bound on its length during the run.
    pub max_length: f64,
}

/// The extremes of the case's inputs, gathered point by point. Sampling an input also checks that it is finite.
pub struct FlowScales<'a> {
    problem: &'a Problem,
    /// The highest speed that is given anywhere.
    pub speed: f64,
    /// The extremes of the pressures on faces. They are infinite until a face gives one.
    min_pressure: f64,
    max_pressure: f64,
    /// The sum of the velocities on open faces.
    stream: DVec2,
}

impl<'a> FlowScales<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, speed: 0.0, min_pressure: f64::INFINITY, max_pressure: f64::NEG_INFINITY, stream: DVec2::ZERO }
    }

    /// The values of `expr` at `point` at several times of the run. The first is at t = 0.
    pub fn values_over_time(&self, expr: &Expr, point: DVec2, place: &Place) -> Result<Vec<f64>> {
        let times = times_to_sample(self.problem.run.horizon.until, expr.varies_in_time());
        times.into_iter().map(|time| finite_at(expr, point, time, place)).collect()
    }

    pub fn vector(&self, vector: &VectorExpr, point: DVec2, place: &Place) -> Result<SampledVector> {
        let x = self.values_over_time(&vector.0[0], point, place)?;
        let y = self.values_over_time(&vector.0[1], point, place)?;
        Ok(SampledVector { initial: DVec2::new(x[0], y[0]), max_length: max_abs(&x).hypot(max_abs(&y)) })
    }

    pub fn add_speed(&mut self, speed: f64) {
        self.speed = self.speed.max(speed);
    }

    /// Takes a prescribed velocity into account, and returns its value at t = 0.
    pub fn add_velocity(&mut self, velocity: &VectorExpr, point: DVec2, place: &Place) -> Result<DVec2> {
        let sampled = self.vector(velocity, point, place)?;
        self.add_speed(sampled.max_length);
        Ok(sampled.initial)
    }

    /// Takes the initial condition into account, and returns its velocity and its pressure, if it has one.
    pub fn add_initial(&mut self, liquid: &Liquid, point: DVec2) -> Result<(DVec2, Option<f64>)> {
        let place = liquid.place.key("initial");
        let at_start = |expr: &Expr, key: &str| finite_at(expr, point, 0.0, &place.key(key));
        let [x, y, _] = &liquid.initial_velocity.0;
        let velocity = DVec2::new(at_start(x, "velocity")?, at_start(y, "velocity")?);
        self.add_speed(velocity.length());
        let pressure = liquid.initial_pressure.as_ref().map(|expr| at_start(expr, "pressure")).transpose()?;
        Ok((velocity, pressure))
    }

    /// Takes a boundary condition into account, and returns its velocity and pressure at t = 0: zero if it has none.
    pub fn add_face(&mut self, face: &DomainBc, point: DVec2, place: &Place) -> Result<(DVec2, f64)> {
        let velocity = match face.velocity() {
            Some(velocity) => self.add_velocity(velocity, point, place)?,
            None => DVec2::ZERO,
        };
        if face.is_open() {
            self.stream += velocity;
        }
        let Some(pressure) = face.pressure() else { return Ok((velocity, 0.0)) };
        let pressures = self.values_over_time(pressure, point, place)?;
        for &pressure in &pressures {
            self.min_pressure = self.min_pressure.min(pressure);
            self.max_pressure = self.max_pressure.max(pressure);
        }
        Ok((velocity, pressures[0]))
    }

    /// Takes into account the speed of a wall that has this velocity, and this spin about the body's pivot.
    pub fn add_rigid_motion(
        &mut self,
        [velocity, spin]: [&VectorExpr; 2],
        body: &WallBody,
        place: &Place,
    ) -> Result<()> {
        let spin = max_abs(&self.values_over_time(&spin.0[2], body.pivot, place)?);
        for &[at, _] in &body.sides {
            self.add_speed(self.vector(velocity, at, place)?.max_length + spin * at.distance(body.pivot));
        }
        Ok(())
    }

    /// The lowest pressure on a face, or 0 if no face gives one.
    pub fn reference_pressure(&self) -> f64 {
        if self.min_pressure.is_finite() { self.min_pressure } else { 0.0 }
    }

    /// Adds the speed that the faces' pressure difference and a body `acceleration` bring about, between walls that
    /// are `gap` apart. With a the sum of both, it is the least of three estimates: plane Poiseuille flow,
    /// a gap² / (8 ν); free acceleration over the run, a t; and, between faces with pressures, Bernoulli's √(2 a L).
    pub fn add_driven_speed(&mut self, liquid: &Liquid, acceleration: f64, gap: Option<f64>) {
        let length = self.problem.domain.size().max_element();
        let acceleration = acceleration + (self.max_pressure - self.min_pressure).max(0.0) / liquid.density / length;
        let poiseuille = acceleration * gap.unwrap_or(length).powi(2) / (8.0 * liquid.viscosity);
        let unhindered = self.problem.run.horizon.until.map_or(f64::INFINITY, |until| acceleration * until);
        let bernoulli =
            if self.min_pressure.is_finite() { (2.0 * acceleration * length).sqrt() } else { f64::INFINITY };
        self.speed += poiseuille.min(unhindered).min(bernoulli);
    }

    /// The directions of drag, lift and side force. Drag is along the inflow, or else along the total `body_force`.
    pub fn force_axes(&self, liquid: &Liquid, body_force: DVec2) -> Result<[DVec3; 3]> {
        let stream = self.stream.try_normalize().or(body_force.try_normalize());
        liquid.reference.force_axes(stream.map(|stream| stream.extend(0.0)), 2)
    }

    /// The case's reference speed; or else the highest speed that was found; or else, with nothing moving, `fallback`.
    pub fn reference_speed(&self, given: Option<f64>, fallback: f64) -> f64 {
        given.unwrap_or(if self.speed > 0.0 { self.speed } else { fallback })
    }
}
