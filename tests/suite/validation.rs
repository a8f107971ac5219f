//! The cases of `cases/flow` against their references.

use crate::support::*;

/// Asserts that the error falls at order 1.9 or better at each refinement.
fn assert_second_order(name: &str, quantity: &str, grids: &[f64]) {
    let error = |&cells: &f64| assert_passes(name, &[("cells", cells)]).quantity(quantity).unwrap();
    let errors: Vec<f64> = grids.iter().map(error).collect();
    for (error, grid) in errors.windows(2).zip(grids.windows(2)) {
        let order = (error[0] / error[1]).ln() / (grid[1] / grid[0]).ln();
        println!("{name} from {} to {} cells: order {order:.3}", grid[0], grid[1]);
        assert!(order >= 1.9, "{name}: {errors:?}");
    }
}

#[test]
fn long_taylor_green_converges_at_second_order() {
    // The mean over time, because at any one instant the error depends on the phase of a weak sound wave.
    assert_second_order("flow/taylor-green-2d", "error.velocity.mean", &[32.0, 64.0, 128.0]);
}

#[test]
fn poiseuille_flow_converges_at_second_order() {
    assert_second_order("flow/poiseuille-2d", "error.velocity", &[8.0, 16.0, 32.0]);
}

#[test]
fn pipe_flow_converges_at_second_order() {
    assert_second_order("flow/poiseuille-pipe", "error.velocity", &[16.0, 32.0]);
}

#[test]
fn the_cavity_at_re_100_matches_ghia() {
    assert_passes("flow/cavity-re100", &[]);
}

#[test]
fn long_the_cavity_at_re_1000_matches_ghia() {
    assert_passes("flow/cavity-re1000", &[]);
}

#[test]
fn long_the_steady_cylinder_matches_schaefer_and_turek() {
    let summary = assert_passes("flow/schaefer-turek-2d1", &[]);
    let drop = summary.quantity("front.pressure").unwrap() - summary.quantity("back.pressure").unwrap();
    assert_near(drop, 0.117_520, 0.03);
}

#[test]
fn creeping_flow_needs_no_numerics() {
    assert_eq!(assert_passes("flow/creeping-channel", &[]).status, eddyline::Status::Steady);
}

#[test]
fn long_the_laminar_rows_of_kashyap_hold() {
    for name in ["square-duct", "square-duct-controlled", "smagorinsky-couette", "wood-pile", "cubic-frame"] {
        assert_passes(&format!("flow/{name}"), &[]);
    }
    assert_passes("flow/wood-pile", &[("across", 1.0)]);
}
