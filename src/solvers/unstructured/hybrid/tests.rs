//! The kernels of the blocks.

use crate::testing::{assert_translates, shaders_of};

#[test]
fn every_kernel_translates() {
    let texts = [
        include_str!("../../../../tests/fixtures/format-1/blocks.ron"),
        include_str!("../../../../tests/fixtures/format-1/burgers.ron"),
        include_str!("../../../../cases/hybrid/burgers-coupled.ron"),
        &include_str!("../../../../cases/bench/burgers-2d.ron").replace("time_step:", "steps: 4, time_step:"),
        &include_str!("../../../../cases/bench/block-2d.ron").replace(": Lattice", ": Differences"),
    ];
    let shaders = texts.map(shaders_of).concat();
    shaders.iter().for_each(assert_translates);
}
