//! The state at one time, as outputs read it: leaf by leaf, or on the cells of one level.

use glam::UVec3;

use super::vtk::Encoding;
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::geometry::{BLOCK, Bits, index_in_block, linear_index};
use crate::grid::{BlockLevel, Region};
use crate::solvers::{Cells, Fields};

pub struct Snapshot<'a> {
    pub solver: &'a dyn Fields,
    /// On level 0.
    pub domain: &'a Domain,
    pub time: f64,
}

/// Takes a cell's level, the cell, and a field's value there unless the cell is solid.
pub type Visit<'a> = &'a mut dyn FnMut(usize, UVec3, Option<&[f32]>);

/// The blocks of `level` that have leaves in `region`, and those leaves.
pub fn leaves_in(level: &BlockLevel, region: Region) -> (Vec<UVec3>, Vec<Bits>) {
    let parts = level.iter().filter_map(|(key, block)| {
        let Region { origin, size } = level.tiling.region(key).intersection(&region)?;
        Some((key, block.leaves & Bits::between(origin % BLOCK, origin % BLOCK + size)))
    });
    parts.filter(|(_, leaves)| leaves.any()).unzip()
}

impl Snapshot<'_> {
    /// What is to be added to the values of `field` that it gives.
    pub fn offset(&self, field: Field) -> f64 {
        if field.is_pressure() { self.solver.pressure_offset() } else { 0.0 }
    }

    pub(super) fn encoding(&self, field: Field) -> Encoding {
        if field == Field::Solid { Encoding::Byte } else { Encoding::with_offset(self.offset(field)) }
    }

    /// Calls `visit` with the number of each of these blocks of `level`, and the field in all its cells.
    pub fn each_block(
        &self,
        field: Field,
        level: usize,
        keys: &[UVec3],
        mut visit: impl FnMut(usize, &[f32]) -> Result<()>,
    ) -> Result<()> {
        let length = field.components() * (BLOCK as usize).pow(self.domain.dimensions as u32);
        let mut numbers = 0..;
        self.solver.read_field(field, Cells::Blocks(level, keys), &mut |values| {
            values.chunks(length).zip(&mut numbers).try_for_each(|(values, number)| visit(number, values))
        })
    }

    /// Visits each leaf in `region` of the finest level. Blocks that are wholly solid are left out.
    pub fn each_leaf(&self, field: Field, region: Region, visit: Visit) -> Result<()> {
        let Some(hierarchy) = self.solver.hierarchy() else { return self.each_cell(field, region, visit) };
        let width = field.components();
        for (number, level) in hierarchy.levels.iter().enumerate() {
            let (keys, leaves) = leaves_in(level, region.coarser(self.domain.finest - number));
            self.each_block(field, number, &keys, |n, values| {
                let active = level.blocks[&keys[n]].active;
                for cell in leaves[n].cells(keys[n]) {
                    let value = &values[index_in_block(cell) as usize * width..][..width];
                    visit(number, cell, (active.get(cell) || field == Field::Solid).then_some(value));
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn each_cell(&self, field: Field, region: Region, visit: Visit) -> Result<()> {
        // The mask of one band of cells is held while its values are read.
        for band in region.pieces(1 << 21, UVec3::ZERO) {
            let mut has_value = Vec::new();
            self.solver.read_field(Field::Solid, Cells::Box(band), &mut |solid| {
                has_value.extend(solid.iter().map(|&solid| solid == 0.0 || field == Field::Solid));
                Ok(())
            })?;
            let mut cells = band.cells().zip(has_value);
            self.solver.read_field(field, Cells::Box(band), &mut |values| {
                for (value, (cell, has)) in values.chunks(field.components()).zip(&mut cells) {
                    visit(0, cell, has.then_some(value));
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The cells of level `to` that a cell of level `from` lies in or covers, and the share of each that it fills.
    pub fn overlap(&self, cell: UVec3, from: usize, to: usize) -> (Region, f64) {
        let one = Region { origin: cell, size: UVec3::ONE };
        let axes = self.domain.axes();
        match from.checked_sub(to) {
            Some(finer) => (one.coarser(finer), 0.5f64.powi((finer * self.domain.dimensions) as i32)),
            None => (one.finer(to - from, axes), 1.0),
        }
    }

    /// A field in every cell of `level`: the mean of the fluid leaves in the cell, or the leaf that it is in.
    pub fn on_level(&self, field: Field, level: usize) -> Result<Vec<f32>> {
        let cells = self.domain.on_level(level).cells;
        let width = field.components();
        if self.solver.hierarchy().is_none() {
            return self.solver.field_values(field, Cells::Box(Region::whole(cells)));
        }
        let mut shares = vec![0.0f32; Region::whole(cells).count() as usize];
        let mut all = vec![0.0; shares.len() * width];
        self.each_leaf(field, Region::whole(self.domain.on_finest_level().cells), &mut |from, cell, value| {
            let (Some(value), (region, share)) = (value, self.overlap(cell, from, level)) else { return };
            for at in region.cells().map(|cell| linear_index(cell, cells) as usize) {
                shares[at] += share as f32;
                all[at * width..].iter_mut().zip(value).for_each(|(sum, part)| *sum += share as f32 * part);
            }
        })?;
        for (sums, share) in all.chunks_mut(width).zip(shares) {
            let mean =
                |sum: f32| if field == Field::Solid { sum + 1.0 - share } else { sum / share.max(f32::MIN_POSITIVE) };
            sums.iter_mut().for_each(|sum| *sum = mean(*sum));
        }
        Ok(all)
    }
}
