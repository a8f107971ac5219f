//! The passes in `shaders/output/picture`, and the context of their templates.

use serde::Serialize;

use super::bricks::BrickConstants;
use super::bvh::BvhConstants;
use super::ray_caster::RayConstants;
use crate::gpu::Pass;

#[derive(Serialize)]
pub struct PictureContext {
    dimensions: usize,
    bricks: BrickConstants,
    bvh: BvhConstants,
    rays: RayConstants,
}

/// What `trace.wgsl` draws.
#[derive(Default, Serialize)]
pub struct Trace {
    /// Whether each ray is a point of a slice, and not a line from a camera.
    pub is_slice: bool,
    /// What a camera sees besides the bodies.
    pub has_slice: bool,
    pub has_isosurface: bool,
    pub has_volume: bool,
}

/// The `axis` round which `ring.wgsl` repeats a sector.
#[derive(Serialize)]
pub struct RingAxis {
    pub axis: usize,
}

impl PictureContext {
    pub fn new(dimensions: usize) -> Self {
        Self { dimensions, bricks: BrickConstants::new(), bvh: BvhConstants::new(), rays: RayConstants::new() }
    }
}

pub fn pass(name: &str) -> Pass {
    Pass::new(&format!("output/picture/{name}"))
}
