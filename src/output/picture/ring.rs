//! A sector repeated into the whole ring. A picture sees it as a solver on a box of the finest cells round the ring.
//! See `shaders/output/picture/ring.wgsl`.

use glam::{DVec3, UVec3};

use super::brick_directory::ViewedRegion;
use super::bricks::Bricks;
use super::kernels::{PictureContext, RingAxis, pass};
use super::symmetry::SymmetryPlanes;
use crate::case::{Domain, Field, FieldPart, Sector};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::gpu::wgsl::{vec3f, vec3u};
use crate::gpu::{Gpu, Recording, shader_struct};
use crate::grid::Region;
use crate::output::Snapshot;
use crate::solvers::{Cells, Fields, Piece, Taker};

/// The most cells in a piece, which bounds the memory that its values take.
const PIECE: u64 = 1 << 19;
/// The bytes of a cell in the widest field, a symmetric tensor.
const MOST_CELL_BYTES: u64 = 24;

shader_struct! {
    /// A piece of the ring's box. Positions and lengths are in cells of the sector's level 0.
    RingSetup {
        /// The centre of the piece's first cell, and the side of a cell.
        first: vec3f,
        cell: f32,
        /// A point on the axis.
        through: vec3f,
        /// The angle that the sector spans.
        angle: f32,
        size: vec3u,
        /// The angle of the sector's middle.
        middle: f32,
        /// The size of the sector's domain.
        extent: vec3f,
        /// The number of the field's components, or 0 for the field `solid`.
        components: u32,
    }
}

pub struct WholeRing<'a> {
    pub sector: Sector,
    pub sector_snapshot: &'a Snapshot<'a>,
    /// The box round the ring.
    pub domain: &'a Domain,
}

impl WholeRing<'_> {
    /// The components of `field` in the part of the sector that `region` is a rotated copy of: the same layers.
    fn gather(&self, field: Field, region: Region) -> Result<Bricks> {
        let domain = self.sector_snapshot.domain;
        let axis = self.sector.axis;
        let mut bounds = Bounds { min: domain.min, max: domain.max() };
        bounds.min[axis] = self.domain.center(region.origin)[axis];
        bounds.max[axis] = self.domain.center(region.origin + region.size - UVec3::ONE)[axis];
        let channels = (0..field.components()).map(|n| (field, FieldPart::Component(n)));
        Bricks::gather(self.sector_snapshot, &SymmetryPlanes::default(), &[ViewedRegion::of_box(bounds)], channels)
    }

    fn setup(&self, field: Field, piece: Region) -> RingSetup {
        let domain = self.sector_snapshot.domain;
        let to_grid = |point: DVec3| ((point - domain.min) / domain.cell).as_vec3().to_array();
        RingSetup {
            first: to_grid(self.domain.center(piece.origin)),
            cell: (self.domain.cell / domain.cell) as f32,
            through: to_grid(self.sector.through),
            angle: self.sector.angle as f32,
            size: piece.size.into(),
            middle: self.sector.middle as f32,
            extent: domain.cells.as_vec3().into(),
            components: if field == Field::Solid { 0 } else { field.components() as u32 },
        }
    }
}

impl Fields for WholeRing<'_> {
    fn gpu(&self) -> &Gpu {
        self.sector_snapshot.solver.gpu()
    }

    fn pressure_offset(&self) -> f64 {
        self.sector_snapshot.solver.pressure_offset()
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let Cells::Box(region) = cells else { return Ok(()) };
        let gpu = self.gpu();
        let bricks = self.gather(field, region)?;
        let dimensions = self.sector_snapshot.domain.dimensions;
        let kernel =
            pass("ring").with(&RingAxis { axis: self.sector.axis }).compile(gpu, &PictureContext::new(dimensions))?;
        for piece in region.pieces(PIECE.min(gpu.limits().binding_bytes / MOST_CELL_BYTES), UVec3::ZERO) {
            let values = gpu.buffer("field values", (size_of::<f32>() * field.components()) as u64 * piece.count())?;
            let setup = gpu.buffer_of("ring", &[self.setup(field, piece)])?;
            let bindings = bricks.bindings.with_all(&[("ring", &setup), ("values", &values)]);
            let mut recording = Recording::default();
            recording.run([&gpu.dispatch(&kernel, &bindings, piece.count())?]);
            take(Piece { values: &values, size: piece.size, origins: &[piece.origin] }, recording)?;
        }
        Ok(())
    }
}
