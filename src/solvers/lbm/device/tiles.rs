//! Tiles of macroscopic values, which any patch of the grid can fill. Whatever needs the gradient of the velocity works
//! on those, so that it need not know of slabs, blocks or ranks.

use glam::UVec3;

use crate::case::Domain;
use crate::error::{Error, Result};
use crate::field::{GhostCellExchange, Populations, Storage};
use crate::geometry::BLOCK;
use crate::gpu::wgsl::{vec2u, vec3i, vec3u};
use crate::gpu::{Buffer, ByParity, Pass, shader_struct};
use crate::grid::{Level, Region};

shader_struct! {
    /// See `shaders/solvers/lbm/output/tile.wgsl`.
    MacroscopicTile {
        /// The box that is wanted.
        origin: vec3i,
        field: u32,
        size: vec3u,
        density: f32,
        /// The cells that the tile has round each box, for gradients.
        margin: vec3u,
        /// How many boxes it has, and the first of them in `origins`.
        count: u32,
        first: u32,
        /// The components of `field`.
        components: u32,
        spares: vec2u,
    }
}

/// The most cells in a tile that stays on the device.
const PASS_CELLS: u64 = 1 << 22;
/// Each level of blocks has its own tile, which is kept to this or to an eighth of the level.
const BLOCK_PASS_CELLS: u64 = 1 << 17;
/// The most bytes that one binding holds for a cell of a tile.
pub const WIDEST_BYTES: u64 = 32;

impl MacroscopicTile {
    pub fn of(piece: Region, margin: UVec3) -> Self {
        Self {
            origin: piece.origin.as_ivec3().into(),
            size: piece.size.into(),
            margin: margin.into(),
            count: 1,
            ..Self::default()
        }
    }

    /// Tiles on `count` whole blocks, each with at most `most` cells.
    pub fn on_blocks(domain: &Domain, count: usize, margin: UVec3, most: u64) -> Vec<Self> {
        let one = Self::of(Region::whole(domain.axes() * (BLOCK - 1) + 1), margin);
        let each = (most / one.padded_cells()).max(1) as usize;
        (0..count)
            .step_by(each)
            .map(|first| Self { first: first as u32, count: each.min(count - first) as u32, ..one })
            .collect()
    }

    pub fn cells(&self) -> u64 {
        Region::whole(self.size.into()).count() * u64::from(self.count)
    }

    pub fn padded_cells(&self) -> u64 {
        Region::whole(UVec3::from(self.size) + 2 * UVec3::from(self.margin)).count() * u64::from(self.count)
    }

    pub fn rows(&self) -> u64 {
        self.cells() / u64::from(self.size[0])
    }
}

/// Whether a patch of the tile's level may hold some of it.
pub fn holds_some(storage: &Storage, patch: usize, domain: &Domain, tile: &MacroscopicTile) -> bool {
    let slab = storage.patch(patch).slab;
    let axis = slab.axis;
    let layers = domain.cells[slab.axis];
    let first = tile.origin[axis] as u32 + (layers - 1) * tile.margin[axis];
    let mut reached = first..first + tile.size[axis] + 2 * tile.margin[axis];
    storage.has_blocks() || reached.any(|layer| slab.layers().contains(&(layer % layers)))
}

/// The first cells of a tile's boxes, as kernels read them.
pub fn origins(corners: impl Iterator<Item = UVec3>) -> Vec<[u32; 4]> {
    let mut origins: Vec<[u32; 4]> = corners.map(|corner| corner.extend(0).to_array()).collect();
    origins.resize(origins.len().max(1), [0; 4]);
    origins
}

/// The pass that fills the `states` of a tile from the populations.
pub fn fill_pass() -> Pass {
    Pass::new("solvers/lbm/output/fill_tile")
}

/// Tiles that cover a level: runs of its blocks, or of whole rows within one slab.
pub struct TiledPass<'a> {
    storage: &'a Storage,
    level: Level<'a>,
    /// Each with its patch.
    tiles: Vec<(usize, MacroscopicTile)>,
    /// The cells of the largest, with its margin.
    pub tile_cells: u64,
    margin: u32,
}

impl<'a> TiledPass<'a> {
    pub fn new(storage: &'a Storage, level: &Level<'a>, reach: u32) -> Result<Self> {
        let margin = level.domain.axes() * reach;
        let most = PASS_CELLS.min(storage.gpu.limits().binding_bytes / WIDEST_BYTES);
        let mut tiles = Vec::new();
        for number in storage.patches_of(level.number) {
            let patch = &storage.patches[number];
            let of_patch = match level.blocks() {
                Some(blocks) => {
                    let most = most.min(BLOCK_PASS_CELLS.max(patch.cells / 8));
                    MacroscopicTile::on_blocks(level.domain, blocks.local_keys().len(), margin, most)
                }
                None => {
                    patch.slab.region.pieces(most, margin).map(|piece| MacroscopicTile::of(piece, margin)).collect()
                }
            };
            tiles.extend(of_patch.into_iter().map(|tile| (number, tile)));
        }
        if level.blocks().is_none() && tiles[0].1.size[0] < level.domain.cells.x {
            return Err(Error::input("a row of cells along x is too long for the gradients that the case needs")
                .help("use a larger cell"));
        }
        let tile_cells = tiles.iter().map(|(_, tile)| tile.padded_cells()).max().unwrap_or(1);
        Ok(Self { storage, level: *level, tiles, tile_cells, margin: reach })
    }

    pub fn rows(&self) -> u64 {
        self.tiles.iter().map(|(_, tile)| tile.rows()).sum()
    }

    /// Fills each tile and runs `passes` on it, with the threads that `threads` gives for it.
    pub fn run(
        &self,
        passes: &[Pass],
        more: &[(&str, &Buffer)],
        threads: impl Fn(&MacroscopicTile) -> u64,
    ) -> Result<ByParity> {
        self.run_from_row(0, passes, more, threads)
    }

    /// As [`Self::run`], with `first_run` telling each tile the number of its first row.
    pub fn run_from_row(
        &self,
        mut row: u64,
        passes: &[Pass],
        more: &[(&str, &Buffer)],
        threads: impl Fn(&MacroscopicTile) -> u64,
    ) -> Result<ByParity> {
        let storage = self.storage;
        let level = self.level;
        let mut work = GhostCellExchange::new(storage, &level, Populations::Incoming).of_halo(self.margin)?;
        let states = storage.gpu.scratch("tile cells", 16 * self.tile_cells)?;
        let keys = level.blocks().into_iter().flat_map(|blocks| blocks.local_keys());
        let origins = storage.gpu.buffer_of("tile origins", &origins(keys.map(|key| key * BLOCK)))?;
        for (patch, tile) in &self.tiles {
            let uniform = storage.gpu.buffer_of("tile", &[*tile])?;
            let first = storage.gpu.buffer_of("first row", &[row as u32, 0, 0, 0])?;
            let buffers =
                [&[("tile", &uniform), ("states", &states), ("origins", &origins), ("first_run", &first)], more]
                    .concat();
            for source in
                storage.all_patches_of(level.number).filter(|&source| holds_some(storage, source, level.domain, tile))
            {
                work.extend(storage.dispatch(&fill_pass(), source, &buffers, tile.padded_cells())?);
            }
            for pass in passes {
                work.extend(storage.dispatch(pass, *patch, &buffers, threads(tile))?);
            }
            row += tile.rows();
        }
        Ok(work)
    }
}
