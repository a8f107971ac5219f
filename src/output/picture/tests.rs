//! Every kernel of a picture translates, and an automatic range keeps still.

use serde_json::json;

use super::bricks::{self};
use super::color_scale::AutoRange;
use super::ray_caster::{self};
use crate::gpu::Shader;
use crate::testing::assert_translates;

#[test]
fn the_kernels_translate_and_their_structs_lie_as_on_the_host() {
    let plain = [
        ("fill", 2),
        ("fill", 3),
        ("streamlines", 2),
        ("streamlines", 3),
        ("ranges", 3),
        ("peaks", 3),
        ("ring", 2),
        ("ring", 3),
    ];
    let plain =
        plain.map(|(name, dimensions)| bricks::shader(name, dimensions, json!({ "is_flat": false, "axis": 2 })));
    let tracers = [(2, None), (3, None), (3, Some([false; 3])), (3, Some([true; 3]))]
        .map(|(dimensions, layers)| ray_caster::tracer(dimensions, layers));
    let shaders: Vec<Shader> = plain.into_iter().chain(tracers).map(Result::unwrap).collect();
    shaders.iter().for_each(assert_translates);
}

#[test]
fn a_range_keeps_still_while_the_values_swing_and_follows_when_they_change_for_good() {
    let mut auto_range = AutoRange::default();
    let mut follow = |high: f64| auto_range.follow(Some((0.0, high)), |range| range).unwrap().1;
    let swinging: Vec<f64> = (0..100).map(|n| follow(1.0 + 0.4 * f64::from(n).sin())).collect();
    assert!(swinging.windows(2).filter(|pair| pair[0] != pair[1]).count() <= 2, "{swinging:?}");
    assert!(follow(10.0) >= 10.0);
    let fading: Vec<f64> = (0..10).map(|_| follow(2.0)).collect();
    assert!(fading[1] >= 10.0 && fading[9] == 2.0, "{fading:?}");
}
