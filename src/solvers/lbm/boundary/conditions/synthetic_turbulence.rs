//! Synthetic turbulence for an inlet: random Fourier modes with no divergence and von Karman's spectrum (Kraichnan 1970).

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::rule::FaceSetting;
use crate::case::{InletTurbulence, VectorExpr};
use crate::comm::Communicator;
use crate::error::Result;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::flow_path::{Opening, openings};
use crate::solvers::times_to_sample;

/// The random Fourier modes. Each costs every cell of the inlet a sine in each step; fewer give a coarser spectrum.
const MODES: usize = 48;

/// `amplitude * cos(wave_vector . p + angle)`, where the angle starts at `phase` and gains `turn` in each tick.
#[derive(Serialize)]
pub struct FourierMode {
    amplitude: [f64; 3],
    wave_vector: [f64; 3],
    phase: f64,
    turn: [u32; 2],
    /// Its velocity across the face, weighted by the local speed, has the mean `mean * cos(angle + mean_phase)`.
    mean: f64,
    mean_phase: f64,
}

/// Numbers in [0, 1) by SplitMix64, so that a seed gives the same modes in every version.
fn uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

/// Modes that `stream` carries along, whose sum has the given intensity in each component.
fn modes(turbulence: &InletTurbulence, stream: DVec3, plan: &FlowPlan) -> Vec<FourierMode> {
    let FlowPlan { flow, domain, offsets, .. } = plan;
    let mut state = turbulence.seed;
    let flat = domain.dimensions == 2;
    // The wave number at which the spectrum turns, for this integral length.
    let peak = 0.747 / turbulence.length;
    // The shortest wave is six cells long, which the lattice still carries well.
    let lowest = peak / 2.0;
    let highest = (PI / 3.0 / domain.cell).min(40.0 * peak);
    // The amplitude, the wave vector and the phase of each.
    let mut drawn: Vec<(DVec3, DVec3, f64)> = Vec::new();
    for n in 0..MODES {
        let size = lowest * (highest / lowest).powf((n as f64 + 0.5) / MODES as f64);
        let [height, turn, twist, phase] = [0; 4].map(|_| uniform(&mut state));
        let z = if flat { 0.0 } else { 2.0 * height - 1.0 };
        let mut number = size * (DVec2::from_angle(TAU * turn) * (1.0 - z * z).sqrt()).extend(z);
        for axis in (0..domain.dimensions).filter(|&axis| flow.is_periodic(axis)) {
            let fundamental = TAU / domain.size()[axis];
            number[axis] = (number[axis] / fundamental).round() * fundamental;
        }
        let along = number.normalize_or(DVec3::X);
        let (first, second) = along.any_orthonormal_pair();
        let direction =
            if flat { DVec3::Z.cross(along) } else { first * (TAU * twist).cos() + second * (TAU * twist).sin() };
        let ratio = size / peak;
        // E(k) dk goes with k^4 / (1 + k^2)^(17/6) times k, since the modes are evenly spaced in log(k).
        let amplitude = (ratio.powi(5) / (1.0 + ratio * ratio).powf(17.0 / 6.0)).sqrt();
        drawn.push((direction * amplitude, number, TAU * phase));
    }
    let variance =
        drawn.iter().map(|(amplitude, ..)| amplitude.length_squared() / 2.0).sum::<f64>() / domain.dimensions as f64;
    let scaled = |(amplitude, number, phase): (DVec3, DVec3, f64)| FourierMode {
        amplitude: (amplitude * turbulence.intensity / variance.sqrt()).to_array(),
        wave_vector: number.to_array(),
        phase,
        turn: offsets.turn_per_tick(-number.dot(stream) / TAU),
        mean: 0.0,
        mean_phase: 0.0,
    };
    drawn.into_iter().map(scaled).collect()
}

/// Finds the mean of each mode over an inlet across `axis`. `cells` has a kernel's position and a weight for each cell
/// of it on this rank.
fn find_means(modes: &mut [FourierMode], axis: usize, cells: &[(DVec3, f64)], comm: &Communicator) -> Result<()> {
    let mut sums = vec![cells.iter().map(|&(_, weight)| weight).sum()];
    for mode in modes.iter() {
        let phasor = |&(point, weight): &(DVec3, f64)| weight * DVec2::from_angle(point.dot(mode.wave_vector.into()));
        sums.extend(cells.iter().map(phasor).sum::<DVec2>().to_array());
    }
    let sums = comm.all_reduce_each(&sums)?;
    for (mode, sum) in modes.iter_mut().zip(sums[1..].chunks(2)) {
        // Rounded, so that the order of the sums over the ranks does not show.
        let mean = (DVec2::from_slice(sum) / sums[0].max(f64::MIN_POSITIVE) * 1e6).round() / 1e6;
        mode.mean = mode.amplitude[axis] * mean.length();
        mode.mean_phase = mean.to_angle();
    }
    Ok(())
}

/// The modes of the `turbulence` on an inlet with this `velocity`. Every rank must call it.
pub fn modes_on(inlet: &FaceSetting, velocity: &VectorExpr, turbulence: &InletTurbulence) -> Result<Vec<FourierMode>> {
    let FaceSetting { plan, grid, side, stream, .. } = *inlet;
    let mut modes = modes(turbulence, stream, plan);
    let times = times_to_sample(plan.horizon, velocity.varies_in_time());
    let weighted = |opening: Opening| {
        let speed: f64 = times.iter().map(|&time| velocity.eval(opening.foot, time).length()).sum();
        (plan.offsets.local(opening.foot), speed * opening.level.area())
    };
    let cells: Vec<(DVec3, f64)> = openings(grid, side, &plan.lattice).into_iter().map(weighted).collect();
    find_means(&mut modes, side.axis(), &cells, &plan.partition.comm)?;
    Ok(modes)
}
