//! Every kernel of a picture translates, and an automatic range keeps still.

use super::kernels::{PictureContext, RingAxis, Trace, pass};
use crate::output::auto_range::AutoRange;
use crate::testing::assert_translates;

#[test]
fn the_kernels_translate() {
    let trace = |trace: Trace| pass("trace").with(&trace);
    let in_2d_and_3d = [
        pass("fill"),
        pass("streamlines"),
        pass("ring").with(&RingAxis { axis: 2 }),
        trace(Trace { is_slice: true, ..Trace::default() }),
    ];
    let in_3d = [
        pass("ranges"),
        pass("peaks"),
        trace(Trace::default()),
        trace(Trace { is_slice: false, has_slice: true, has_isosurface: true, has_volume: true }),
    ];
    for pass in &in_2d_and_3d {
        assert_translates(&pass.render(&PictureContext::new(2)).unwrap());
    }
    for pass in in_2d_and_3d.iter().chain(&in_3d) {
        assert_translates(&pass.render(&PictureContext::new(3)).unwrap());
    }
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
