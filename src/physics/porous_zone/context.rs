//! What the kernels are told about the zones.

use glam::{DMat3, DVec3};
use serde::Serialize;

use super::overlap::{AREA_BITS, FRACTION_BITS, LINES};
use crate::case::{Flow, PorousZone};

/// No coefficient is larger in single precision, in the case's units. Far smaller ones stop the fluid altogether.
const LARGEST_COEFFICIENT: f64 = 1e24;

#[derive(Serialize)]
pub struct PorousContext {
    zones: usize,
    /// Each set of principal axes that a zone has.
    frames: Vec<FrameContext>,
    fraction_bits: u32,
    area_bits: u32,
    lines: u32,
}

/// The resistance is diagonal in the axes of a frame. In a cell that zones with different axes share, the last frame
/// holds, and the other zones keep only their diagonal in it.
#[derive(Serialize)]
struct FrameContext {
    axes: [f64; 9],
    /// The anisotropic zones that have these axes.
    zones: Vec<usize>,
    /// nu / K and F / 2 of every zone, along the axes.
    linear: Vec<[f64; 3]>,
    quadratic: Vec<[f64; 3]>,
}

/// The diagonal, in `frame`, of the tensor that has the `principal` values along the axes of `zone`.
fn diagonal_in(frame: DMat3, zone: &PorousZone, principal: DVec3) -> [f64; 3] {
    let principal = principal.min(DVec3::splat(LARGEST_COEFFICIENT));
    if zone.axes == frame {
        return principal.to_array();
    }
    let cosines = zone.axes.transpose() * frame;
    [0, 1, 2].map(|axis| cosines.col(axis).powf(2.0).dot(principal))
}

impl PorousContext {
    pub fn new(flow: &Flow) -> Self {
        let zones = &flow.porous_zones;
        let mut all_axes = Vec::new();
        for zone in zones {
            if !zone.is_isotropic() && !all_axes.contains(&zone.axes) {
                all_axes.push(zone.axes);
            }
        }
        if all_axes.is_empty() {
            all_axes.push(DMat3::IDENTITY);
        }
        let frame = |axes: DMat3| FrameContext {
            axes: axes.to_cols_array(),
            zones: (0..zones.len()).filter(|&n| !zones[n].is_isotropic() && zones[n].axes == axes).collect(),
            linear: zones
                .iter()
                .map(|zone| diagonal_in(axes, zone, flow.viscosity * zone.inverse_permeability))
                .collect(),
            quadratic: zones.iter().map(|zone| diagonal_in(axes, zone, zone.forchheimer / 2.0)).collect(),
        };
        Self {
            zones: zones.len(),
            frames: all_axes.into_iter().map(frame).collect(),
            fraction_bits: FRACTION_BITS,
            area_bits: AREA_BITS,
            lines: LINES,
        }
    }
}
