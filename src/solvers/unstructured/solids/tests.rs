//! The kernels of the solids.

use crate::testing::{assert_translates, shaders_of};

#[test]
fn every_kernel_translates() {
    let texts = [
        include_str!("../../../../tests/fixtures/format-1/steel.ron"),
        include_str!("../../../../tests/fixtures/format-1/rubber.ron"),
    ];
    for shader in texts.into_iter().flat_map(shaders_of) {
        assert_translates(&shader);
    }
}
