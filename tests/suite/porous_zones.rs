//! Porous zones against the law of Darcy and Forchheimer.

use glam::{DMat3, DVec3};

use crate::support::*;

const PLUG: &str = "Box(min: [0.71, -1], max: [1.13, 2])";
const THICKNESS: f64 = 0.42;

/// A stream at speed 1 through a duct 0.5 high with no friction, and a zone `z` with these keys.
fn duct(zone: &str, rest: &str) -> String {
    let flow = format!(
        r#"fluid: (density: 2, viscosity: 0.01), zones: {{"z": Porous({zone})}},
        boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip}}"#
    );
    case_text("min: [0, 0], max: [2, 0.5], cell: 0.0625", &flow, &format!("run: (until: 12), {rest}"))
}

#[track_caller]
fn assert_drop(text: &str, drop: f64, flow_rate: f64) {
    let summary = finish(text);
    assert_near(summary.quantity("XMin.pressure").unwrap(), drop, 0.02);
    assert_near(summary.quantity("z.pressure_drop").unwrap(), drop, 0.02);
    assert_near(summary.quantity("z.flow_rate").unwrap(), flow_rate, 0.02);
    assert!(summary.warnings.is_empty(), "{:?}", summary.warnings);
}

#[test]
fn a_filter_in_air_takes_its_pressure_on_default_numerics() {
    assert_passes("flow/porous-plug", &[]);
}

#[test]
fn brinkmans_channel_converges_at_second_order() {
    let error = |cells| assert_passes("flow/brinkman-channel", &[("cells", cells)]).quantity("error.velocity").unwrap();
    assert_order(&[error(16.0), error(32.0)], 1.8);
}

#[test]
fn a_plug_takes_the_pressure_of_either_term_however_thin_it_is() {
    assert_drop(&duct(&format!("shape: {PLUG}, permeability: 1e-4"), ""), 2.0 * THICKNESS * 100.0, 0.5);
    assert_drop(&duct(&format!("shape: {PLUG}, forchheimer: 30"), ""), 2.0 * THICKNESS * 15.0, 0.5);
    // A sixth of a cell.
    assert_drop(&duct("shape: Box(min: [0.71, -1], max: [0.72, 2]), permeability: 1e-4", ""), 2.0, 0.5);
}

#[test]
fn a_zone_that_starts_on_the_inlet_counts_its_whole_flow() {
    let summary = finish(&duct("shape: Box(min: [0, 0], max: [0.25, 0.5]), permeability: 1e-3", ""));
    assert_near(summary.quantity("z.flow_rate").unwrap(), 0.5, 0.02);
    assert_near(summary.quantity("z.pressure_drop").unwrap(), 5.0, 0.02);
}

#[test]
fn a_plug_takes_the_same_pressure_across_levels() {
    let zone = format!("shape: {PLUG}, permeability: 1e-3, forchheimer: 5");
    for coupling in ["Bubble", "Conservative"] {
        let refine = format!("refine: (boxes: [(min: [0.5, 0], max: [0.9, 0.25], level: 1)], coupling: {coupling})");
        assert_drop(&duct(&zone, &refine), 2.0 * THICKNESS * 12.5, 0.5);
    }
}

#[test]
fn zones_that_overlap_or_share_a_cell_add_up() {
    let zones = r#"shape: Box(min: [0.71, -1], max: [0.97, 2]), permeability: 1e-4),
        "next": Porous(shape: Box(min: [0.97, -1], max: [1.13, 2]), permeability: [2e-4, 1e-6]),
        "both": Porous(shape: Box(min: [0.9, -1], max: [1.1, 2]), forchheimer: 100"#;
    let summary = finish(&duct(zones, ""));
    let drops = [("z", 52.0), ("next", 16.0), ("both", 20.0)];
    for (name, drop) in drops {
        assert_near(summary.quantity(&format!("{name}.pressure_drop")).unwrap(), drop, 0.02);
    }
    assert_near(summary.quantity("XMin.pressure").unwrap(), 88.0, 0.02);
}

#[test]
fn a_plug_with_the_radius_of_its_pipe_leaves_no_gap_at_the_wall() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 5e-5),
        bodies: {"pipe": (shape: Outside(Cylinder(from: [-1, 0, 0], to: [3, 0, 0], radius: 0.5)))},
        zones: {"z": Porous(shape: Cylinder(from: [0.12, 0, 0], to: [0.32, 0, 0], radius: 0.5), permeability: 1e-6)},
        boundaries: {XMin: Inlet(pressure: 1), XMax: Outlet}"#;
    let text = case_text("min: [0, -0.55, -0.55], max: [0.45, 0.55, 0.55], cell: 0.05", flow, "run: (steps: 1500)");
    let summary = finish(&text);
    let flow_rate = std::f64::consts::FRAC_PI_4 * 5e-5;
    assert_near(summary.quantity("XMax.flow_rate").unwrap(), flow_rate, 0.02);
    assert_near(summary.quantity("z.flow_rate").unwrap(), flow_rate, 0.02);
    assert_near(summary.quantity("z.pressure_drop").unwrap(), 1.0, 0.02);
    let hurried = Sandbox::with_case(&text.replace("bodies:", "numerics: (lattice_speed: 1e-7), bodies:"));
    hurried.run_without_adapter("check a.ron").expect(0, &["`z` is so tight for this time step"]);
}

#[test]
fn an_anisotropic_zone_balances_a_force_along_each_of_its_own_axes() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 1), acceleration: [3, 1, -2],
        zones: {"z": Porous(shape: Box(min: [-1, -1, -1], max: [2, 2, 2]), axes: [[2, 1, 2], [1, 2, -2]],
            permeability: [0.1, 0.02, 1e-3], forchheimer: [4, 40, 0])}"#;
    let summary = finish(&case_text("min: [0, 0, 0], max: [1, 1, 1], cell: 0.25", flow, "run: (until: 10)"));
    let velocity = ["x", "y", "z"].map(|axis| summary.quantity(&format!("bulk_velocity.{axis}")).unwrap());
    let axes = DMat3::from_cols_array(&[2.0, 1.0, 2.0, 1.0, 2.0, -2.0, -2.0, 2.0, 1.0]) / 3.0;
    let u = axes.transpose() * DVec3::from(velocity);
    let drag = (DVec3::new(1.0, 5.0, 100.0) + DVec3::new(2.0, 20.0, 0.0) * u.length()) * u;
    let force = axes.transpose() * DVec3::new(3.0, 1.0, -2.0);
    assert!(drag.distance(force) < 1e-3 * force.length(), "{drag} against {force}");
}

#[test]
fn a_pressure_drives_darcys_flow_through_a_plug_however_tight() {
    for permeability in [1e-6, 1e-12] {
        let speed = permeability / 0.02 / THICKNESS;
        let text = duct(&format!("shape: {PLUG}, permeability: {permeability:e}"), "")
            .replace("velocity: [1, 0]", "pressure: 1")
            .replace("zones:", &format!("reference: (speed: {speed:e}), zones:"))
            .replace("until: 12", "steps: 25000");
        assert_near(finish(&text).quantity("XMax.flow_rate").unwrap(), 0.5 * speed, 0.02);
    }
}

#[test]
fn a_zone_is_stable_at_any_permeability() {
    for (viscosity, permeability) in [(0.02, 1e-6), (0.02, 1e-30), (1e-5, 1e-9), (1e-5, 1e-30)] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: {viscosity:e}), initial: (velocity: [1, 0]),
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip}},
            zones: {{"z": Porous(shape: Sphere(center: [1, 0], radius: 0.25), permeability: {permeability:e})}}"#
        );
        // An interface between levels cuts the zone.
        let rest = r#"run: (until: 8), output: (probes: {"p": [1, 0]}),
            refine: (boxes: [(min: [0.9, -0.1], max: [1.4, 0.6], level: 1)])"#;
        let summary = finish(&case_text("min: [0, -1], max: [3, 1], cell: 0.0625", &flow, rest));
        assert!(summary.quantity("max_speed").unwrap() < 2.3);
        assert!(summary.quantity("p.velocity.x").unwrap().abs() < 2e-3);
        assert!(warning_with(&summary.warnings, "`z` is nearly solid").is_some(), "{:?}", summary.warnings);
    }
}

#[test]
fn a_zone_that_makes_no_sense_is_refused() {
    let text = duct(&format!("shape: {PLUG}, permeability: 1e-4"), "");
    let edits = [
        (", permeability: 1e-4", "", "does not resist the flow"),
        ("1e-4", "0", "permeability"),
        ("1e-4", "[1, 2, 3]", "has 3 numbers"),
        ("1e-4", "1, forchheimer: -1", "forchheimer"),
        ("1e-4", "1, axes: [[1, 1]]", "has nothing to act on"),
        ("1e-4", "[1, 2], axes: [[1, 1], [1, -1]]", "has 2 axes"),
        ("min: [0.71, -1]", "min: [0.71, 1]", "holds no fluid"),
        ("viscosity: 0.01", "rheology: PowerLaw(consistency: 0.03, index: 0.7)", "does not work with"),
    ];
    assert_refuses(&Sandbox::new(), &text, &edits);
}
