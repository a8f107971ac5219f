//! Surfaces and edges that pass just through the centres of cells, where rounding could take either side.

use crate::support::*;

#[test]
fn a_symmetric_case_stays_symmetric() {
    let sandbox = Sandbox::new();
    sandbox.write("square.obj", box_as_obj([0.42, -0.1, -1.0], [0.62, 0.1, 1.0]));
    let square = "Box(min: [0.42, -0.1], max: [0.62, 0.1])";
    let clear = "Box(min: [0.4, -0.08], max: [0.6, 0.08])";
    let refined = "refine: (boxes: [(min: [0.3, -0.2], max: [0.8, 0.2], level: 1)])";
    for (shape, inflow, more) in [
        (square, "1", ""),
        (&format!("Mesh(path: {})", quoted(&sandbox.path("square.obj"))), "1", ""),
        (r#"Implicit("max(abs(x - 0.52), abs(y)) - 0.1")"#, "1", ""),
        ("Sphere(center: [0.5, 0], radius: 0.1)", "1", ""),
        ("Outside(Box(min: [-1, -0.22], max: [2, 0.22]))", "1", ""),
        ("Box(min: [0.41, -0.09], max: [0.59, 0.09])", "1", refined),
        (clear, "abs(y) < 0.14", ""),
        (clear, "y + 0.32 >= 0.18 && y + 0.32 <= 0.46", ""),
        (clear, "y > -0.12 && y < 0.12", ""),
    ] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.02), bodies: {{"b": (shape: {shape})}}, {more}
            {} boundaries: {{XMin: Inlet(velocity: ["{inflow}", 0]), XMax: Outlet, YMin: Slip, YMax: Slip}}"#,
            if more.is_empty() { "" } else { "," }
        );
        let simulation = after(400, &case_text("min: [0, -0.32], max: [1.28, 0.32], cell: 0.04", &flow, ""));
        let [drag, lift] = ["b.force.x", "b.force.y"].map(|name| simulation.quantity(name).unwrap());
        assert!(lift.abs() < 3e-4 * drag, "{shape} in {inflow}: {lift} beside {drag}");
    }
}

#[test]
fn a_wall_through_cell_centres_lies_there() {
    // Poiseuille's flow between walls 0.9 apart, and the volume of a box.
    let flow = r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.1), acceleration: [0.1, 0],
        bodies: {"b": (shape: Outside(Box(min: [-1, 0.125], max: [1, 1.025])))}"#;
    let rest = r#"run: (until: 12), output: (probes: {"middle": [0.1, 0.575]})"#;
    let summary = finish(&case_text("min: [0, 0], max: [0.2, 1.2], cell: 0.05", flow, rest));
    assert_near(summary.quantity("middle.velocity.x").unwrap(), 0.9 * 0.9 / 8.0, 0.015);
    assert_near(summary.quantity("b.volume").unwrap(), 0.2 * 0.3, 1e-9);
}
