//! Turbulence for an inlet: random waves with no divergence and von Karman's spectrum (Kraichnan 1970).

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use serde::Serialize;

use crate::case::{Domain, Flow, InletTurbulence};

const WAVES: usize = 48;

/// `amplitude * cos(number . (x, y, z, t) + phase)`
#[derive(Serialize)]
pub struct Wave {
    amplitude: [f64; 3],
    number: [f64; 4],
    phase: f64,
}

/// Numbers in [0, 1) by SplitMix64, so that a seed gives the same waves in every version.
fn uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

/// Waves that `stream` carries along, whose sum has the given intensity in each component.
pub fn waves(turbulence: &InletTurbulence, stream: DVec3, flow: &Flow, domain: &Domain) -> Vec<Wave> {
    let (mut state, flat) = (turbulence.seed, domain.dimensions == 2);
    let peak = 0.747 / turbulence.length;
    // The shortest wave is six cells long, which the lattice still carries well.
    let (lowest, highest) = (peak / 2.0, (PI / 3.0 / domain.cell).min(40.0 * peak));
    let wave = |n: usize| {
        let size = lowest * (highest / lowest).powf((n as f64 + 0.5) / WAVES as f64);
        let [height, turn, twist, phase] = [0; 4].map(|_| uniform(&mut state));
        let z = if flat { 0.0 } else { 2.0 * height - 1.0 };
        let mut number = size * (glam::DVec2::from_angle(TAU * turn) * (1.0 - z * z).sqrt()).extend(z);
        for axis in (0..domain.dimensions).filter(|&axis| flow.is_periodic(axis)) {
            let fundamental = TAU / domain.size()[axis];
            number[axis] = (number[axis] / fundamental).round() * fundamental;
        }
        let along = number.normalize_or(DVec3::X);
        let (first, second) = along.any_orthonormal_pair();
        let direction =
            if flat { DVec3::Z.cross(along) } else { first * (TAU * twist).cos() + second * (TAU * twist).sin() };
        let ratio = size / peak;
        (direction * (ratio.powi(5) / (1.0 + ratio * ratio).powf(17.0 / 6.0)).sqrt(), number, TAU * phase)
    };
    let waves: Vec<(DVec3, DVec3, f64)> = (0..WAVES).map(wave).collect();
    let variance = waves.iter().map(|wave| wave.0.length_squared() / 2.0).sum::<f64>() / domain.dimensions as f64;
    let scaled = |(amplitude, number, phase): (DVec3, DVec3, f64)| Wave {
        amplitude: (amplitude * turbulence.intensity / variance.sqrt()).to_array(),
        number: number.extend(-number.dot(stream)).to_array(),
        phase,
    };
    waves.into_iter().map(scaled).collect()
}
