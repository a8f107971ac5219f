//! The state at one time, as outputs read it: leaf by leaf, or on the cells of one level.

use glam::UVec3;

use crate::case::{Domain, Field};
use crate::error::Result;
use crate::geometry::{BLOCK, Bits, index_in_block, linear_index};
use crate::grid::{BlockLevel, Region};
use crate::solvers::{Cells, Fields};

pub struct Snapshot<'a> {
    pub solver: &'a dyn Fields,
    /// The domain, with the cells of level 0.
    pub domain: &'a Domain,
    pub time: f64,
}

/// Takes a cell's level, the cell, and a field's value there unless the cell is solid.
pub type LeafVisitor<'a> = &'a mut dyn FnMut(usize, UVec3, Option<&[f32]>);

/// The blocks of `level` that have leaves in `region`, and those leaves.
pub fn leaves_in(level: &BlockLevel, region: Region) -> (Vec<UVec3>, Vec<Bits>) {
    let mut keys = Vec::new();
    let mut leaves = Vec::new();
    for (key, block) in level.iter() {
        let Some(Region { origin, size }) = level.tiling.region(key).intersection(&region) else { continue };
        let inside = block.leaves & Bits::between(origin % BLOCK, origin % BLOCK + size);
        if inside.any() {
            keys.push(key);
            leaves.push(inside);
        }
    }
    (keys, leaves)
}

impl Snapshot<'_> {
    /// The constant to add to the values of `field` that the solver gives.
    pub fn offset(&self, field: Field) -> f64 {
        if field.is_pressure() { self.solver.pressure_offset() } else { 0.0 }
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
        let mut number = 0;
        self.solver.read_field(field, Cells::Blocks(level, keys), &mut |values| {
            for block in values.chunks(length) {
                visit(number, block)?;
                number += 1;
            }
            Ok(())
        })
    }

    /// Visits each leaf in `region` of the finest level. Blocks that are wholly solid are left out.
    pub fn each_leaf(&self, field: Field, region: Region, visit: LeafVisitor) -> Result<()> {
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

    fn each_cell(&self, field: Field, region: Region, visit: LeafVisitor) -> Result<()> {
        // The mask of one piece of the region is held while its values are read.
        for piece in region.pieces(1 << 21, UVec3::ZERO) {
            let mut has_value = Vec::new();
            self.solver.read_field(Field::Solid, Cells::Box(piece), &mut |solid| {
                has_value.extend(solid.iter().map(|&solid| solid == 0.0 || field == Field::Solid));
                Ok(())
            })?;
            let mut cells = piece.cells().zip(has_value);
            self.solver.read_field(field, Cells::Box(piece), &mut |values| {
                for (value, (cell, is_defined)) in values.chunks(field.components()).zip(&mut cells) {
                    visit(0, cell, is_defined.then_some(value));
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The cells of level `to` that a cell of level `from` lies in or covers, and the fraction of each that it fills.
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
        let mut weights = vec![0.0f32; Region::whole(cells).count() as usize];
        let mut means = vec![0.0; weights.len() * width];
        self.each_leaf(field, Region::whole(self.domain.on_finest_level().cells), &mut |from, leaf, value| {
            let Some(value) = value else { return };
            let (region, fraction) = self.overlap(leaf, from, level);
            for at in region.cells().map(|cell| linear_index(cell, cells) as usize) {
                weights[at] += fraction as f32;
                for (sum, component) in means[at * width..].iter_mut().zip(value) {
                    *sum += fraction as f32 * component;
                }
            }
        })?;
        for (sums, weight) in means.chunks_mut(width).zip(weights) {
            for sum in sums {
                // What no leaf has filled lies in blocks that are wholly solid.
                *sum = if field == Field::Solid { *sum + 1.0 - weight } else { *sum / weight.max(f32::MIN_POSITIVE) };
            }
        }
        Ok(means)
    }
}
