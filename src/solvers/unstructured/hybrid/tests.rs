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
    for shader in texts.into_iter().flat_map(shaders_of) {
        assert_translates(&shader);
    }
}
