//! Whatever the blocks and however they change, every transfer finds its nodes and every place has one leaf.

use std::collections::HashMap;

use glam::{BVec3, DVec3, IVec3, UVec3};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{BlockGrid, BlockLevel, BlockSets, InterpolationStencil, NO_CELL, Region, Tiling};
use crate::case::Domain;
use crate::geometry::{BLOCK, Bits, SideTopology, cells_between};

fn blocks(tilings: &[Tiling], seeds: &[(usize, [u32; 3])]) -> BlockSets {
    let mut refined = BlockSets::none(tilings);
    for &(level, key) in seeds {
        refined.0[level].insert(UVec3::from(key) % tilings[level].counts());
    }
    refined.nest(tilings);
    refined
}

fn is_quadratic(stencil: &InterpolationStencil) -> bool {
    stencil.shape >> 14 == 1
}

fn assert_fills_each_once(level: &BlockLevel, stencils: &[InterpolationStencil], targets: Vec<(UVec3, u32)>) {
    let cells: HashMap<u32, UVec3> = targets.iter().map(|&(cell, index)| (index, cell)).collect();
    let corner = |n: u32| UVec3::new(n & 1, n >> 1 & 1, n >> 2);
    let mut filled = Vec::new();
    for stencil in stencils {
        let first = corner(stencil.shape.trailing_zeros());
        for n in (0..8).filter(|n| stencil.shape >> n & 1 == 1) {
            filled.push(level.index(cells[&stencil.first_target] + corner(n) - first).unwrap());
        }
    }
    let mut wanted: Vec<u32> = targets.into_iter().map(|(_, index)| index).collect();
    filled.sort_unstable();
    wanted.sort_unstable();
    assert_eq!(filled, wanted);
}

fn assert_nodes_are_numbered(stencils: &[InterpolationStencil]) {
    let mut numbered = stencils.to_vec();
    let mut nodes = InterpolationStencil::number_nodes(&mut numbered);
    nodes.push(NO_CELL);
    assert!(nodes.is_sorted_by(|a, b| a < b));
    assert!(numbered.iter().zip(stencils).all(|(new, old)| new.nodes.map(|place| nodes[place as usize]) == old.nodes));
}

fn assert_sound(grid: &BlockGrid) {
    let hierarchy = &grid.hierarchy;
    let mut volume = 0.0;
    let mut slots = std::collections::HashSet::new();
    for (number, level) in hierarchy.levels.iter().enumerate() {
        volume += level.fluid_leaves() as f64 * grid.level(number).volume();
        assert!(level.iter().all(|(_, block)| slots.insert(block.slot) && block.slot < grid.slots()));
        let Some(finer) = hierarchy.levels.get(number + 1) else { continue };
        let stencils = [
            grid.prolongation_stencils(number + 1, None, |key| finer.blocks[&key].ghosts),
            grid.restriction_stencils(number, None, |key| level.blocks[&key].restriction_targets),
        ];
        assert!(stencils.iter().flatten().all(is_quadratic));
        assert_fills_each_once(finer, &stencils[0], grid.targets(number + 1, |key| finer.blocks[&key].ghosts));
        assert_nodes_are_numbered(&stencils[0]);
        // What is stepped under finer cells reads no idle cell, and no covered cell is a ghost.
        for (key, block) in level.iter() {
            assert!(!(block.ghosts & block.covered).any());
            for cell in (block.active & !block.restriction_targets & !block.ghosts).cells(key) {
                let around =
                    [IVec3::ONE, IVec3::NEG_ONE, IVec3::new(1, -1, 1)].map(|step| step * level.tiling.axes.as_ivec3());
                assert!(
                    around
                        .iter()
                        .filter_map(|step| level.tiling.wrap(cell.as_ivec3() + step))
                        .all(|next| level.index(next).is_some())
                );
            }
        }
    }
    assert_eq!(volume, hierarchy.levels[0].tiling.cells.as_dvec3().element_product());
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_change_of_blocks_leaves_a_sound_grid(
        cells in [1..27u32, 1..19, 1..11],
        flat: bool,
        wraps: [bool; 3],
        seeds in prop::collection::vec(prop::collection::vec((1..4usize, any::<[u32; 3]>()), 0..4), 3),
    ) {
        let cells = if flat { UVec3::from(cells).with_z(1) } else { UVec3::from(cells) };
        let domain = Domain { finest: 3, ..Domain::new(3 - usize::from(flat), DVec3::ZERO, 1.0, cells) };
        let faces = std::array::from_fn(|side| if wraps[side / 2] { SideTopology::Periodic } else { SideTopology::Closed });
        let tilings = Tiling::of_levels(&domain, &faces);
        let mut grid = BlockGrid::new(&domain, faces, Vec::new(), Vec::new(), BlockSets::none(&tilings));
        grid.change_to(BlockSets::none(&tilings));
        for wanted in seeds.iter().map(|seeds| blocks(&tilings, seeds)) {
            for pass in 0.. {
                if grid.hierarchy.has(&wanted) {
                    break;
                }
                prop_assert!(pass < 3);
                let old = grid.change_to(grid.hierarchy.refined().towards(&wanted, &tilings));
                assert_sound(&grid);
                for (number, was) in old.levels.iter().enumerate() {
                    let is_new = |key: UVec3| if was.refined.contains(&key) { Bits::NONE } else { !Bits::NONE };
                    let is_uncovered = |key: UVec3| !is_new(key) & !was.block_of(key * BLOCK).map_or(Bits::NONE, |block| block.active);
                    let prolongated = if number > 0 { grid.prolongation_stencils(number, Some(&old), is_new) } else { Vec::new() };
                    let restricted = if number < 3 { grid.restriction_stencils(number, Some(&old), is_uncovered) } else { Vec::new() };
                    prop_assert!(prolongated.iter().chain(&restricted).all(is_quadratic));
                }
            }
        }
    }
}

#[test]
fn the_blocks_near_a_region_are_those_of_the_cells_near_it() {
    for periodic in [BVec3::FALSE, BVec3::TRUE] {
        let tiling = Tiling { cells: UVec3::new(17, 24, 3), periodic, axes: UVec3::ONE };
        for key in cells_between(UVec3::ZERO, tiling.counts()) {
            let region = tiling.region(key);
            for reach in [0, 1, 6, 9] {
                let mut expected = Vec::new();
                for offset in Region::whole(region.size + 2 * reach).cells() {
                    let seen_at = (region.origin + offset).as_ivec3() - reach as i32;
                    let block = tiling.wrap(seen_at).map(|cell| (cell / BLOCK, seen_at - (cell % BLOCK).as_ivec3()));
                    expected.extend(block.filter(|block| !expected.contains(block)));
                }
                assert_eq!(tiling.blocks_near(region, reach).collect::<Vec<_>>(), expected);
            }
        }
    }
}
