//! The kernels of the solids.

use crate::testing::{assert_translates, shaders_of};

#[test]
fn every_kernel_translates() {
    let texts = [
        include_str!("../../../../tests/fixtures/format-1/steel.ron"),
        include_str!("../../../../tests/fixtures/format-1/rubber.ron"),
    ];
    texts.map(shaders_of).concat().iter().for_each(assert_translates);
}
