//! The scales of each scalar, from samples of what the case gives of it.

use crate::case::{Defaults, Domain, Expr, Flow, Place, Scalar, ScalarBc, Side, VectorExpr};
use crate::error::Result;
use crate::geometry::SurfaceSamples;
use crate::solvers::lbm::plan::numerics::Numerics;
use crate::solvers::lbm::plan::scales::InputSampler;
use crate::solvers::lbm::plan::scales::some_points;

/// What the case prescribes of a scalar.
#[derive(Clone, Copy, Debug)]
pub struct ScalarScales {
    pub reference: f64,
    /// The range of the values on walls and faces; failing that, with the initial ones.
    pub difference: f64,
    /// The range of all given values, and the largest flux and source.
    pub range: f64,
    pub flux: f64,
    pub source: f64,
}

/// The values of `expr` on the wall of a body where it starts. The unfitted bodies are numbered after the `fitted` ones.
fn on_wall(sampler: &InputSampler, expr: &Expr, body: usize, fitted: usize, place: Place) -> Result<Vec<f64>> {
    if let Some(constant) = expr.as_constant() {
        return Ok(vec![constant]);
    }
    let solids = &sampler.geometry.solids;
    let mut points = match body.checked_sub(fitted) {
        None => {
            SurfaceSamples::rough(&solids[body], sampler.domain).map_or(Vec::new(), |surface| some_points(&surface))
        }
        Some(unfitted) => sampler.geometry.unfitted_walls[unfitted].clone(),
    };
    let others = || solids.iter().enumerate().filter(|&(other, _)| other != body || body >= fitted);
    points.retain(|&point| !others().any(|(_, solid)| solid.contains(point)));
    let values = sampler.vectors_at(&VectorExpr::along_x(expr.clone()), &points, &sampler.times, place)?;
    Ok(values.into_iter().map(|value| value.x).collect())
}

/// A source need not have a value everywhere. `value` is that of its scalar.
fn sources(sampler: &InputSampler, expr: &Expr, value: f64) -> Vec<f64> {
    let points = sampler.domain.sample_points(None, if expr.as_constant().is_some() { 1 } else { 9 });
    let at = |&time: &f64| points.iter().map(move |&point| expr.eval_with(point, time, &[value]));
    sampler.times.iter().flat_map(at).filter(|source| source.is_finite()).collect()
}

fn span(values: &[f64]) -> f64 {
    let low = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let high = values.iter().copied().reduce(f64::max).unwrap_or(0.0);
    high - low
}

impl ScalarScales {
    pub fn new(sampler: &InputSampler, flow: &Flow, scalar: &Scalar) -> Result<Self> {
        let start = sampler.numbers(&scalar.initial, None, &[0.0], scalar.place.key("initial"))?;
        let mut values = Vec::new();
        let mut fluxes = Vec::new();
        let mut note = |condition: &ScalarBc, found: Vec<f64>| {
            if matches!(condition, ScalarBc::Flux(_)) {
                fluxes.extend(found);
            } else {
                values.extend(found);
            }
        };
        for (side, given) in Side::ALL.into_iter().zip(&scalar.faces) {
            let Some(condition) = given else { continue };
            let place = scalar.place.key("boundaries").key(&side.name());
            note(condition, sampler.numbers(condition.expr(), Some(side), &sampler.times, place)?);
        }
        let bodies = flow.bodies.iter().chain(flow.immersed.iter().map(|immersed| &immersed.body));
        let conditions = scalar.bodies.iter().map(Some).chain(scalar.immersed.iter().map(Option::as_ref));
        for (number, (body, given)) in bodies.zip(conditions).enumerate() {
            let Some(condition) = given else { continue };
            let place = scalar.place.key("bodies").key(&body.name);
            note(condition, on_wall(sampler, condition.expr(), number, flow.bodies.len(), place)?);
        }
        let peak = |values: &[f64]| values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs())) / scalar.capacity;
        let range = span(&[&values[..], &start].concat());
        let mean = start.iter().sum::<f64>() / start.len().max(1) as f64;
        // A source that answers to the value, such as a fast decay, overstates how far that strays. So it counts only
        // where there is no range.
        let value = if range > 0.0 { f64::NAN } else { mean };
        Ok(Self {
            reference: scalar.reference.unwrap_or(mean),
            difference: scalar.difference.unwrap_or(if span(&values) > 0.0 { span(&values) } else { range }),
            flux: peak(&fluxes),
            source: peak(&sources(sampler, &scalar.source, value)),
            range,
        })
    }

    /// About how far `scalar` strays from its reference.
    pub fn departure(&self, scalar: &Scalar, numerics: &Numerics) -> f64 {
        let Numerics { length, speed, .. } = *numerics;
        let residence_time = (length / speed).min(length * length / scalar.diffusivity);
        let transfer_velocity =
            (scalar.diffusivity * speed / length).sqrt().max(scalar.diffusivity / length).max(0.05 * speed);
        let estimates = [
            self.range,
            self.flux / transfer_velocity,
            self.source * residence_time,
            scalar.background.length() * length,
        ];
        let largest = estimates.into_iter().fold(0.0, f64::max);
        if largest > 1e-25 { largest } else { 1.0 }
    }
}

/// Twice the convective velocity (g beta q H)^(1/3) of Deardorff 1970, for a heat flux q. `potential` is g H.
fn plume_speed(flow: &Flow, domain: &Domain, scalars: &[ScalarScales], potential: f64) -> f64 {
    let height = flow.gravity.normalize_or_zero().abs().dot(domain.size());
    let of_scalar =
        |(own, scales): (&Scalar, &ScalarScales)| own.expansion.abs() * scales.flux.max(scales.source * height);
    2.0 * (flow.scalars.iter().zip(scalars).map(of_scalar).sum::<f64>() * potential).cbrt()
}

/// The highest speed that buoyancy is expected to give. `frame_speed` is that of a frame whose centrifugal force acts.
pub fn buoyant_speed(flow: &Flow, domain: &Domain, scalars: &[ScalarScales], frame_speed: f64) -> f64 {
    let lightness: f64 = flow.scalars.iter().zip(scalars).map(|(own, scales)| own.expansion.abs() * scales.range).sum();
    // Convection reaches up to about half of the speed of a free fall.
    let potential = flow.gravity.abs().dot(domain.size()) + frame_speed.powi(2);
    let mut buoyant_speed = (lightness * potential).sqrt() / 2.0;
    if flow.reference.speed.is_none() && domain.defaults != Defaults::Release1 {
        buoyant_speed = buoyant_speed.max(plume_speed(flow, domain, scalars, potential));
    }
    buoyant_speed
}
