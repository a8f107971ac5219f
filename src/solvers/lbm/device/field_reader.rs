//! Output fields, computed tile by tile so that none is ever held whole.

use glam::UVec3;

use super::tiles::{self, MacroscopicTile, WIDEST_BYTES};
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::field::Storage;
use crate::geometry::BLOCK;
use crate::gpu::{Buffer, ByParity, Gpu, Pass, Recording};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::{Cells, Piece, Taker};

/// The most cells in a tile that is read back.
const READ_CELLS: u64 = 1 << 19;

/// The work that puts a field into the `values` of a tile.
pub struct TileWork {
    /// The patch that it reads, if a tile that has none of that patch can do without it.
    pub patch: Option<usize>,
    pub work: ByParity,
}

/// What a field is read from.
pub trait FieldSource {
    fn gpu(&self) -> &Gpu;

    /// The work for tiles on `level` that are no larger than `largest`.
    fn prepare(
        &self,
        field: Field,
        level: usize,
        largest: &MacroscopicTile,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<TileWork>>;

    fn reaches(&self, _patch: usize, _domain: &Domain, _tile: &MacroscopicTile) -> bool {
        true
    }
}

/// The pass that computes a field from the `states` of a tile.
pub fn derive_pass() -> Pass {
    Pass::new("solvers/lbm/output/derive_field")
}

/// The fields of a lattice of populations.
pub struct LatticeSource<'a> {
    pub storage: &'a Storage,
    /// Whether the field needs more of a cell than its velocity and its pressure.
    pub is_stored: bool,
}

impl FieldSource for LatticeSource<'_> {
    fn gpu(&self) -> &Gpu {
        &self.storage.gpu
    }

    fn prepare(
        &self,
        field: Field,
        level: usize,
        largest: &MacroscopicTile,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<TileWork>> {
        let storage = self.storage;
        let filling = if self.is_stored { Pass::new("solvers/lbm/output/stored_field") } else { tiles::fill_pass() };
        let patches = if field.has_gradient() { storage.all_patches_of(level) } else { storage.patches_of(level) };
        let mut all = Vec::new();
        for patch in patches.clone() {
            all.push(TileWork {
                patch: Some(patch),
                work: storage.dispatch(&filling, patch, buffers, largest.padded_cells())?,
            });
        }
        if !self.is_stored {
            all.push(TileWork {
                patch: None,
                work: storage.dispatch(&derive_pass(), patches.start, buffers, largest.cells())?,
            });
        }
        Ok(all)
    }

    fn reaches(&self, patch: usize, domain: &Domain, tile: &MacroscopicTile) -> bool {
        tiles::holds_some(self.storage, patch, domain, tile)
    }
}

pub struct FieldReader<'a> {
    pub plan: &'a FlowPlan,
    pub source: &'a dyn FieldSource,
    pub field: Field,
    pub steps: u64,
}

impl FieldReader<'_> {
    fn margin(&self) -> UVec3 {
        self.plan.domain.axes() * if self.field.has_gradient() { 1 } else { 0 }
    }

    fn most_cells(&self) -> u64 {
        READ_CELLS.min(self.source.gpu().limits().binding_bytes / WIDEST_BYTES)
    }

    pub fn stream(&self, cells: Cells, take: Taker) -> Result<()> {
        let (level, keys) = match cells {
            Cells::Blocks(level, keys) => (level, keys),
            Cells::Box(region) => {
                let pieces = region.pieces(self.most_cells(), self.margin());
                return self.fill(
                    0,
                    pieces.map(|piece| (MacroscopicTile::of(piece, self.margin()), vec![piece.origin])),
                    take,
                );
            }
        };
        let with_origins = |tile: MacroscopicTile| {
            let keys = &keys[tile.first as usize..][..tile.count as usize];
            (MacroscopicTile { first: 0, ..tile }, keys.iter().map(|key| key * BLOCK).collect())
        };
        let tiles = MacroscopicTile::on_blocks(&self.plan.domain, keys.len(), self.margin(), self.most_cells());
        self.fill(level, tiles.into_iter().map(with_origins), take)
    }

    /// `tiles` come with the corners of their boxes, and none is larger than the first.
    fn fill(
        &self,
        level: usize,
        tiles: impl Iterator<Item = (MacroscopicTile, Vec<UVec3>)>,
        take: Taker,
    ) -> Result<()> {
        let gpu = self.source.gpu();
        let field = self.field;
        let mut tiles = tiles.peekable();
        let Some(&(largest, _)) = tiles.peek() else { return Ok(()) };
        let uniform = gpu.buffer_of("tile", &[largest])?;
        let states = gpu.buffer("tile cells", 16 * largest.padded_cells())?;
        let origins = gpu.buffer("tile origins", 16 * u64::from(largest.count))?;
        let values = gpu.buffer("field values", 4 * field.components() as u64 * largest.cells())?;
        let buffers = [("tile", &uniform), ("states", &states), ("values", &values), ("origins", &origins)];
        let work = self.source.prepare(field, level, &largest, &buffers)?;

        let steps = self.steps << level;
        let components = field.components() as u32;
        let number = self.plan.field_number(field);
        for (tile, corners) in tiles {
            gpu.write(
                &uniform,
                &[MacroscopicTile { field: number, density: self.plan.flow.density as f32, components, ..tile }],
            );
            gpu.write(&origins, &tiles::origins(corners.iter().copied()));
            let mut recording = Recording::default();
            for TileWork { patch, work } in &work {
                if patch.is_none_or(|patch| self.source.reaches(patch, &self.plan.domain, &tile)) {
                    recording.run(work.after(steps));
                }
            }
            take(Piece { values: &values, size: tile.size.into(), origins: &corners }, recording)?;
        }
        Ok(())
    }
}
