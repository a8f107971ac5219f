//! The kernels in `shaders/output/picture`, and the context of their templates.

use serde::Serialize;

use super::bricks::BrickConstants;
use super::bvh::BvhConstants;
use super::ray_caster::RayConstants;
use crate::error::Result;
use crate::gpu::{Gpu, Kernel, Shader};

/// Templates read the fields of a variant as `pass`.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum PictureKernel {
    Fill,
    Ranges,
    Peaks,
    Streamlines,
    /// Repeats a sector round `axis`.
    Ring {
        axis: usize,
    },
    TraceSlice,
    TraceView {
        has_slice: bool,
        has_isosurface: bool,
        has_volume: bool,
    },
}

#[derive(Serialize)]
struct PictureContext {
    dimensions: usize,
    /// Whether each ray is a point of a slice, and not a line from a camera.
    is_slice: bool,
    writes_bricks: bool,
    bricks: BrickConstants,
    bvh: BvhConstants,
    rays: RayConstants,
    pass: PictureKernel,
}

impl PictureKernel {
    fn template(self) -> &'static str {
        match self {
            Self::Fill => "output/picture/fill",
            Self::Ranges => "output/picture/ranges",
            Self::Peaks => "output/picture/peaks",
            Self::Streamlines => "output/picture/streamlines",
            Self::Ring { .. } => "output/picture/ring",
            Self::TraceSlice | Self::TraceView { .. } => "output/picture/trace",
        }
    }

    pub fn render(self, dimensions: usize) -> Result<Shader> {
        let context = PictureContext {
            dimensions,
            is_slice: matches!(self, Self::TraceSlice),
            writes_bricks: matches!(self, Self::Fill),
            bricks: BrickConstants::new(),
            bvh: BvhConstants::new(),
            rays: RayConstants::new(),
            pass: self,
        };
        Shader::render(self.template(), context)
    }

    pub fn compile(self, gpu: &Gpu, dimensions: usize) -> Result<Kernel> {
        gpu.kernel(&self.render(dimensions)?)
    }
}
