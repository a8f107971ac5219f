//! The kernels of the solids.

use super::{elastic, hyperelastic};
use crate::testing::{assert_layouts, assert_translates, shaders_of};

#[test]
fn every_kernel_translates_and_has_the_structs_of_the_host() {
    for (text, layouts) in [
        (
            include_str!("../../../../tests/fixtures/format-1/steel.ron"),
            &[elastic::Setup::LAYOUT, elastic::Site::LAYOUT][..],
        ),
        (include_str!("../../../../tests/fixtures/format-1/rubber.ron"), &[hyperelastic::Setup::LAYOUT]),
    ] {
        let shaders = shaders_of(text);
        shaders.iter().for_each(assert_translates);
        assert_layouts(&shaders, layouts);
    }
}
