//! Filling the cells that regridding makes: which they are, and the transfer of the plain fields to them.

use glam::UVec3;
use serde::Serialize;

use super::spec::Transfer;
use super::storage::Storage;
use crate::error::Result;
use crate::geometry::Bits;
use crate::gpu::{ByParity, Pass};
use crate::grid::{BlockGrid, Hierarchy, InterpolationStencil};

/// What one pass of a regridding changes between level `coarse` and the next finer one.
#[derive(Clone, Copy)]
pub struct LevelChange<'a> {
    pub grid: &'a BlockGrid,
    /// The hierarchy before the pass. Its cells can still be read.
    pub old: &'a Hierarchy,
    pub coarse: usize,
}

impl<'a> LevelChange<'a> {
    /// One for each pair of levels whose finer one has changed.
    pub fn all(grid: &'a BlockGrid, old: &'a Hierarchy) -> impl Iterator<Item = Self> {
        let has_changed = |fine: &usize| old.levels[*fine].refined != grid.hierarchy.levels[*fine].refined;
        (1..old.levels.len()).filter(has_changed).map(move |fine| Self { grid, old, coarse: fine - 1 })
    }

    /// The roles that the cells of a block had, if its level had the block.
    fn roles_before(&self, level: usize, key: UVec3) -> Option<crate::grid::Block> {
        let blocks = &self.old.levels[level];
        if !blocks.refined.contains(&key) {
            return None;
        }
        let known = blocks.blocks.get(&key).map(|block| **block);
        Some(known.unwrap_or_else(|| self.old.roles(level, key, self.grid.geometry[level].solid_cells(key))))
    }

    /// The cells of a fine block that are new, or that were ghosts and are no longer.
    pub fn refined(&self, key: UVec3) -> Bits {
        let now = &self.grid.hierarchy.levels[self.coarse + 1].blocks[&key];
        self.roles_before(self.coarse + 1, key).map_or(!Bits::NONE, |before| before.ghosts & !now.ghosts)
    }

    /// The cells of a coarse block that finer ones covered, and that were idle or have become leaves.
    pub fn coarsened(&self, key: UVec3) -> Bits {
        let now = &self.grid.hierarchy.levels[self.coarse].blocks[&key];
        self.roles_before(self.coarse, key)
            .map_or(Bits::NONE, |before| before.covered & (!before.active | !now.covered))
    }
}

#[derive(Serialize)]
struct TransferredField {
    name: &'static str,
    components: u32,
    is_zero: bool,
    /// The components that are not extrapolated, as half-open ranges.
    bounded: Vec<[u32; 2]>,
}

#[derive(Serialize)]
struct TransferPass {
    is_prolongation: bool,
    fields: Vec<TransferredField>,
}

/// The work that fills the plain fields in the targets of `stencils`, which are on level `target`.
pub fn plain_fields(
    storage: &Storage,
    stencils: &[InterpolationStencil],
    target: usize,
    is_prolongation: bool,
) -> Result<ByParity> {
    let mut fields = Vec::new();
    for field in &storage.spec.fields {
        let bounded = match &field.transfer {
            Transfer::None | Transfer::Custom => continue,
            Transfer::Zero => Vec::new(),
            Transfer::Linear { bounded } => bounded.iter().map(|range| [range.start, range.end]).collect(),
        };
        let is_zero = field.transfer == Transfer::Zero;
        fields.push(TransferredField { name: field.name, components: field.components, is_zero, bounded });
    }
    let mut work = ByParity::default();
    if fields.is_empty() {
        return Ok(work);
    }
    let pass = Pass::new("field/transfer").with(&TransferPass { is_prolongation, fields });
    let pass = pass.named(if is_prolongation { "prolong" } else { "restrict" });
    for piece in storage.pieces(stencils, size_of::<InterpolationStencil>()) {
        let listed = storage.gpu.buffer_of("transfer stencils", piece)?;
        work.extend(storage.dispatch(&pass, target, &[("stencils", &listed)], piece.len() as u64)?);
    }
    Ok(work)
}
