//! What both forms of a refined grid share: its leaves, and the multiblock file that has a block for each level.

use std::io::Write;

use glam::UVec3;

use crate::case::Domain;
use crate::error::{FileContext, Result};
use crate::geometry::Bits;
use crate::grid::{Hierarchy, Region, Tiling};
use crate::output::snapshot::leaves_in;
use crate::output::whole_file::PartialFile;

const HEADER: &str =
    "<?xml version=\"1.0\"?>\n<VTKFile type=\"vtkMultiBlockDataSet\" version=\"1.0\">\n<vtkMultiBlockDataSet>\n";
const FOOTER: &str = "</vtkMultiBlockDataSet>\n</VTKFile>\n";
/// The bytes of the file besides its entries.
pub const OVERHEAD: u64 = (HEADER.len() + FOOTER.len()) as u64;

#[derive(Clone, Copy)]
pub struct BlockLeaves {
    pub key: UVec3,
    pub leaves: Bits,
    /// Those of the leaves that are solid.
    pub solid: Bits,
}

/// The leaves of one level that go into a frame. It is a copy, since the grid may adapt while the frame is written.
pub struct LevelLeaves {
    pub number: usize,
    pub domain: Domain,
    pub tiling: Tiling,
    pub blocks: Vec<BlockLeaves>,
}

impl LevelLeaves {
    /// The leaves in `region` of the finest level. A level that has none is there too, so that the blocks of the
    /// file keep their numbers as the grid adapts.
    pub fn all_in(region: Region, hierarchy: &Hierarchy, domain: &Domain) -> Vec<Self> {
        let mut levels = Vec::new();
        for (number, level) in hierarchy.levels.iter().enumerate() {
            let (keys, leaves) = leaves_in(level, region.coarser(domain.finest - number));
            let block = |(key, leaves)| BlockLeaves { key, leaves, solid: leaves & !level.blocks[&key].active };
            let blocks = keys.into_iter().zip(leaves).map(block).collect();
            levels.push(Self { number, domain: domain.on_level(number), tiling: level.tiling, blocks });
        }
        levels
    }

    pub fn keys(&self) -> Vec<UVec3> {
        self.blocks.iter().map(|block| block.key).collect()
    }
}

/// Writes the multiblock file. The files that `entries` name must be whole by now.
pub fn write(file: PartialFile, entries: &str) -> Result<()> {
    file.write(|file, path| file.write_all([HEADER, entries, FOOTER].concat().as_bytes()).writing(path))
}
