//! Where the fields lie: in the slabs of a box, with or without ghost layers, or in a pool of blocks.

use super::layers::LayeredLayout;
use super::pool_layout::PoolLayout;
use super::slabs::BoxLayout;
use crate::error::Result;
use crate::field::spec::StorageSpec;
use crate::gpu::Limits;
use crate::grid::Grid;

pub enum Layout {
    Box(BoxLayout),
    Layers(LayeredLayout),
    Pool(PoolLayout),
}

impl Layout {
    /// Refuses a grid whose fields cannot be bound within `limits`.
    pub fn new(spec: &StorageSpec, grid: &Grid, limits: &Limits) -> Result<Self> {
        match grid {
            Grid::Box(whole) if spec.has_ghost_layers() => {
                Ok(Self::Layers(LayeredLayout::new(spec, &whole.domain, grid.partition().layer_range(0), limits)?))
            }
            Grid::Box(whole) => {
                Ok(Self::Box(BoxLayout::new(spec, &whole.domain, grid.partition().layer_range(0), limits)?))
            }
            Grid::Blocks(blocks) => Ok(Self::Pool(PoolLayout::new(spec, blocks, limits)?)),
        }
    }
}
