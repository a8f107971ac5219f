//! The cases of `cases/ducts` and `cases/aerodynamics`, on grids and for times that a software driver can afford.
//! A body is held to its measured value only as nearly as so coarse a grid allows.

use eddyline::{Case, Summary};

use crate::support::*;

/// These cases name meshes beside them, so they are read from their files.
fn run_body(name: &str, parameters: &[(&str, f64)]) -> Summary {
    let mut case = Case::load(in_project(&format!("cases/aerodynamics/{name}.ron"))).unwrap();
    parameters.iter().for_each(|&(name, value)| case.set(name, value).unwrap());
    let summary = summary_of(&case);
    println!("{name} {parameters:?}: {:?}", summary.quantities().find(|(name, _)| name.ends_with(".cd.mean")));
    summary
}

#[test]
fn a_pipe_at_re_30000_has_colebrooks_friction() {
    assert_passes("ducts/turbulent-pipe", &[("Re", 3e4), ("length", 1.5), ("end", 50.0)]);
}

#[test]
fn a_rough_pipe_has_colebrooks_friction() {
    assert_passes("ducts/turbulent-pipe", &[("roughness", 0.01), ("length", 1.5), ("end", 30.0)]);
}

#[test]
fn a_square_duct_has_colebrooks_friction() {
    assert_passes("ducts/turbulent-duct", &[("length", 1.5), ("end", 50.0)]);
}

#[test]
fn a_channel_has_deans_friction() {
    assert_passes("ducts/turbulent-channel", &[("Re", 3e4), ("length", 1.5), ("end", 50.0)]);
}

#[test]
fn long_ducts_have_their_friction_at_any_reynolds_number() {
    for name in ["turbulent-pipe", "turbulent-duct", "turbulent-channel"] {
        for reynolds in [3e4, 1e6, 1e7] {
            assert_passes(&format!("ducts/{name}"), &[("Re", reynolds)]);
        }
    }
    assert_passes("ducts/tilted-channel", &[]);
}

#[test]
fn an_aerofoil_of_64_cells_has_its_lift() {
    let summary = run_body("naca-0012", &[("cells", 64.0), ("end", 10.0)]);
    assert_near(summary.quantity("wing.cl.mean").unwrap(), 0.432, 0.1);
    assert_near(summary.quantity("wing.cd.mean").unwrap(), 0.00823, 1.2);
}

/// A trailing edge that stopped the slip would act as a flap, up or down as it lies in its cell.
#[test]
fn the_lift_of_an_aerofoil_hardly_depends_on_where_its_trailing_edge_lies_in_its_cell() {
    let lift = |shift: f64| {
        let summary = run_body("naca-0012", &[("cells", 64.0), ("end", 6.0), ("angle", 10.12), ("shift", shift)]);
        summary.quantity("wing.cl.mean").unwrap()
    };
    let lifts = [0.0, 0.33, 0.67].map(lift);
    lifts.iter().for_each(|&lift| assert_near(lift, lifts[0], 0.1));
}

#[test]
fn a_cube_and_a_disc_of_8_cells_have_their_drag() {
    for (name, measured) in [("cube", 1.05), ("disc", 1.17)] {
        let summary = run_body(name, &[("cells", 8.0), ("end", 20.0)]);
        assert_near(summary.quantity("body.cd.mean").unwrap(), measured, 0.2);
    }
}

#[test]
fn a_hull_of_64_cells_has_a_flat_plates_friction() {
    let summary = run_body("suboff", &[("cells", 64.0), ("end", 2.0)]);
    // Prandtl and Schlichting.
    let friction = 0.455 / 1.2e7f64.log10().powf(2.58) * 0.5 * 998.0 * 3.046f64.powi(2) * 5.988;
    assert_near(summary.quantity("hull.friction_force.x.mean").unwrap(), friction, 0.2);
    assert!(summary.warnings.iter().any(|warning| warning.contains("miss its force")), "{:?}", summary.warnings);
}

#[test]
fn ahmeds_body_of_48_cells_has_its_drag_roughly_and_says_so() {
    let summary = run_body("ahmed-25", &[("cells", 48.0), ("end", 4.0)]);
    assert_near(summary.quantity("body.cd.mean").unwrap(), 0.285, 0.3);
    assert!(summary.warnings.iter().any(|warning| warning.contains("too high")), "{:?}", summary.warnings);
}
