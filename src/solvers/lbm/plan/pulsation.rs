//! The error that the lattice's slow sound leaves in a flow that its open faces drive to and fro.
//!
//! A true incompressible fluid answers everywhere at once. On the lattice the answer is off by about (w L / c)² / 2,
//! for an angular frequency w, a length L and a speed of sound c.

use glam::DVec3;

use super::numerics::SOUND;
use crate::case::{Domain, DomainBc, Flow, Side, VectorExpr};
use crate::solvers::times_within;

/// The error that a default step aims for. Guarded by `a_pulsating_pressure_leaves_no_mean_flow_or_says_so`.
const GOAL: f64 = 0.007;
/// The most that the error is multiplied by in a duct between two pressures. Beyond, the losses at its ends limit it.
const MOST_GAIN: f64 = 10.0;
/// The frequency counts for this share of the time or more. A ramp at the start is over sooner.
const LASTING: f64 = 0.2;
const SAMPLES: u32 = 200;

#[derive(Clone, Copy, Debug, Default)]
pub struct Pulsation {
    /// The error over the square of the time step.
    coefficient: f64,
}

/// What the estimate depends on, in the case's units.
pub struct PulsationScales {
    pub speed: f64,
    pub length: f64,
    pub reference_pressure: f64,
    pub horizon: Option<f64>,
}

/// The square of the angular frequency, times the share of `signal` that has it.
fn squared_frequency(signal: &VectorExpr, base: DVec3, side: Side, domain: &Domain, scales: &PulsationScales) -> f64 {
    let interval = 0.25 * domain.cell / scales.speed;
    let horizon = scales.horizon.unwrap_or(100.0 * scales.length / scales.speed);
    let points = domain.sample_points(Some(side), 5);
    let mut peak: f64 = 0.0;
    let mut second_derivatives = Vec::new();
    for time in times_within(Some(horizon), SAMPLES) {
        let mut largest: f64 = 0.0;
        for &point in &points {
            let [before, now, after] = [0.0, 1.0, 2.0].map(|n| signal.eval(point, time + n * interval) - base);
            peak = peak.max(now.length());
            largest = largest.max((before - 2.0 * now + after).length() / interval.powi(2));
        }
        second_derivatives.push(largest);
    }
    second_derivatives.sort_by(f64::total_cmp);
    let squared = second_derivatives[((1.0 - LASTING) * f64::from(SAMPLES)) as usize] / peak;
    if squared.is_finite() { squared } else { 0.0 }
}

impl Pulsation {
    pub fn new(flow: &Flow, domain: &Domain, scales: &PulsationScales) -> Self {
        let mut coefficient: f64 = 0.0;
        for (side, face) in flow.faces().filter(|(_, face)| face.uses_time()) {
            let depth = domain.size()[side.axis()];
            let (signal, base, gain) = match face {
                DomainBc::Inlet { velocity, .. } => (velocity.clone(), DVec3::ZERO, 0.5),
                DomainBc::PressureInlet { pressure, .. } | DomainBc::Outlet { pressure, .. } => {
                    // The error has a mean, which drives a steady flow that only viscosity holds back.
                    let streaming = scales.speed * scales.length.powi(2) / (16.0 * flow.viscosity * depth);
                    (
                        VectorExpr::along_x(pressure.clone()),
                        DVec3::X * scales.reference_pressure,
                        streaming.clamp(0.5, MOST_GAIN),
                    )
                }
                _ => continue,
            };
            if signal.0.iter().all(|component| component.is_plain()) {
                let crossing_steps = depth / (SOUND * domain.cell);
                let squared = squared_frequency(&signal, base, side, domain, scales);
                coefficient = coefficient.max(gain * squared * crossing_steps.powi(2));
            }
        }
        Self { coefficient }
    }

    /// As a share of the flow's amplitude.
    pub fn error(self, time_step: f64) -> f64 {
        self.coefficient * time_step * time_step
    }

    /// The longest step at which the error is small.
    pub fn accurate_step(self) -> f64 {
        (GOAL / self.coefficient).sqrt()
    }
}
