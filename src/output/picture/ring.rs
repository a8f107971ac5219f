//! A sector as the whole ring: to a picture, a solver on a box of the finest cells round it.
//! See `shaders/output/picture/ring.wgsl`.

use glam::{DVec3, UVec3};
use serde_json::json;

use super::bricks::{self, Bricks, ViewedRegion};
use super::symmetry::SymmetryPlanes;
use crate::case::{Domain, Field, FieldPart, Sector};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::gpu::wgsl::{vec3f, vec3u};
use crate::gpu::{Gpu, Recording, shader_struct};
use crate::output::Snapshot;
use crate::solvers::{Cells, Fields, Piece, Taker};

/// The most cells in a piece.
const PIECE: u64 = 1 << 19;

shader_struct! {
    /// See `shaders/output/picture/ring.wgsl`.
    RingSetup {
        /// The first cell's centre and a point on the axis, both as the bricks count, and the side of a cell.
        first: vec3f,
        cell: f32,
        through: vec3f,
        /// The sector's.
        angle: f32,
        size: vec3u,
        middle: f32,
        /// The size of the domain that the bricks are of.
        extent: vec3f,
        /// Of the field, or 0 for the field `solid`.
        components: u32,
    }
}

pub struct WholeRing<'a> {
    pub sector: Sector,
    pub of: &'a Snapshot<'a>,
    pub domain: &'a Domain,
}

impl Fields for WholeRing<'_> {
    fn gpu(&self) -> &Gpu {
        self.of.solver.gpu()
    }

    fn pressure_offset(&self) -> f64 {
        self.of.solver.pressure_offset()
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let (Cells::Box(region), own, axis, gpu) = (cells, self.of.domain, self.sector.axis, self.gpu()) else {
            return Ok(());
        };
        // The twins of these cells lie in the same layers.
        let mut bounds = Bounds { min: own.min, max: own.max() };
        let [first, last] =
            [region.origin, region.origin + region.size - UVec3::ONE].map(|cell| self.domain.center(cell));
        bounds.min[axis] = first[axis];
        bounds.max[axis] = last[axis];
        let parts = (0..field.components()).map(|part| (field, FieldPart::Component(part)));
        let bricks =
            Bricks::gather(self.of, &SymmetryPlanes::default(), &[ViewedRegion { bounds, plane: None }], parts)?;
        let kernel = gpu.kernel(&bricks::shader("ring", own.dimensions, json!({ "axis": axis }))?)?;
        let to_grid = |point: DVec3| ((point - own.min) / own.cell).as_vec3().to_array();
        for piece in region.pieces(PIECE.min(gpu.limits().binding_bytes / 24), UVec3::ZERO) {
            let ring = RingSetup {
                first: to_grid(self.domain.center(piece.origin)),
                cell: (self.domain.cell / own.cell) as f32,
                through: to_grid(self.sector.through),
                angle: self.sector.angle as f32,
                size: piece.size.into(),
                middle: self.sector.middle as f32,
                extent: own.cells.as_vec3().into(),
                components: if field == Field::Solid { 0 } else { field.components() as u32 },
            };
            let values = gpu.buffer("field values", 4 * field.components() as u64 * piece.count())?;
            let bindings = bricks.bindings.with_all(&[("ring", &gpu.buffer_of("ring", &[ring])?), ("values", &values)]);
            let mut recording = Recording::default();
            recording.run([&gpu.dispatch(&kernel, &bindings, piece.count())?]);
            take(Piece { values: &values, size: piece.size, origins: &[piece.origin] }, recording)?;
        }
        Ok(())
    }
}
