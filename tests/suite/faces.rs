//! The faces of the domain, with their edges and corners.

use glam::DVec3;

use crate::support::*;

const WATER: &str = "fluid: (density: 1000, viscosity: 0.02)";

#[test]
fn a_uniform_stream_passes_every_edge_and_corner_unchanged() {
    let inlet = "Inlet(velocity: U)";
    let far = "FarField(velocity: U)";
    let belt = "Wall(velocity: U)";
    let along = (DVec3::X, [[inlet, "Outlet", "Slip", belt, far, "Slip"], [far, far, belt, belt, "Slip", "Slip"]]);
    let slanted = (
        DVec3::new(1.0, 0.5, -0.25),
        [[inlet, "Outlet", inlet, "Outlet", "Outlet", inlet], [far, "Outlet", far, far, far, inlet]],
    );
    for lattice in LATTICES {
        for (mut velocity, sets) in [along, slanted] {
            velocity.z *= f64::from(lattice != "D2Q9");
            for (collision, [x0, x1, y0, y1, z0, z1]) in ["Trt", "Regularized"].into_iter().zip(sets) {
                let flow = format!(
                    "{WATER}, boundaries: {{XMin: {x0}, XMax: {x1}, YMin: {y0}, YMax: {y1}, «ZMin: {z0}, ZMax: {z1}»}},
                     initial: (velocity: U), numerics: (lattice: {lattice}, collision: {collision})"
                );
                let components = format!(": [{}, {}«, {}»]", velocity.x, velocity.y, velocity.z);
                let flow = for_lattice(lattice, &flow).replace(": U", &components);
                let simulation = after(
                    41,
                    &for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [0.7, 0.6«, 0.5»], cell: 0.1", &flow, "")),
                );
                assert!(worst_error(&simulation, "velocity", |_| velocity) < 1e-5, "{lattice} {flow}");
            }
        }
    }
}

#[test]
fn what_enters_a_duct_leaves_it_along_any_axis() {
    for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
        let wall =
            |other: &str| if other == name { String::new() } else { format!("{other}Min: Wall, {other}Max: Slip,") };
        let velocity = -DVec3::AXES[axis];
        let size = 0.6 + DVec3::AXES[axis] * 0.6;
        let flow = format!(
            "fluid: (density: 1000, viscosity: 0.2),
             boundaries: {{{name}Max: Inlet(velocity: {velocity}), {name}Min: Outlet(pressure: 5e4), {}}}",
            ["X", "Y", "Z"].map(wall).concat()
        );
        let summary =
            finish(&case_text(&format!("min: [0, 0, 0], max: {size}, cell: 0.1"), &flow, "run: (steady: 1e-5)"));
        assert_eq!(summary.status, eddyline::Status::Steady);
        for face in ["Min", "Max"] {
            assert_near(summary.quantity(&format!("{name}{face}.flow_rate")).unwrap(), -0.36, 1e-4);
        }
    }
}

#[test]
fn two_outlets_drive_the_exact_parabola_and_pressure() {
    let flow = "fluid: (density: 800, viscosity: 0.05), reference: (speed: 0.25),
        boundaries: {XMin: Outlet(pressure: 100160), XMax: Outlet(pressure: 1e5), YMin: Wall, YMax: Wall}";
    let mut simulation = simulate(&case_text("min: [0, 0], max: [2, 1], cell: 0.0625", flow, ""));
    simulation.advance_to(25.0).unwrap();
    assert!(worst_error(&simulation, "velocity", |p| DVec3::X * p.y * (1.0 - p.y)) < 0.005 * 0.25);
    assert!(worst_error(&simulation, "pressure", |p| DVec3::X * (100_160.0 - 80.0 * p.x)) < 0.5);
}

#[test]
fn a_wall_that_oscillates_gives_the_stokes_layer() {
    let flow = r#"fluid: (density: 1, viscosity: 0.5), initial: (velocity: ["exp(-y)*cos(y)", 0], pressure: 0),
        boundaries: {YMin: Wall(velocity: ["cos(t)", 0]), YMax: Slip}"#;
    let rest = r#"run: (until: 4), exact: {"velocity": ["exp(-y)*cos(t - y)", 0]}"#;
    let summary = finish(&case_text("min: [0, 0], max: [0.2, 10], cell: 0.1", flow, rest));
    assert!(summary.quantity("error.velocity.max").unwrap() < 0.005);
}

#[test]
fn a_slip_face_is_a_mirror_for_flow_and_for_a_body_on_it() {
    for lattice in LATTICES {
        let run = |low: f64| {
            let flow = format!(
                r#"{WATER}, ramp: 0, initial: (velocity: ["1 + 0.3*cos(pi*y)*sin(pi*x)", 0«, 0»], pressure: 0), numerics: (lattice: {lattice}),
                reference: (speed: 1.5), boundaries: {{YMin: Slip, YMax: Slip, «ZMin: Slip, ZMax: Slip»}},
                bodies: {{"block": (shape: Box(min: [0.5, -0.3«, -0.2»], max: [0.8, 0.3«, 0.2»]))}}"#
            );
            after(
                61,
                &for_lattice(
                    lattice,
                    &case_text(&format!("min: [0, {low}«, {low}»], max: [2, 1«, 1»], cell: 0.1"), &flow, ""),
                ),
            )
        };
        let part = run(0.0);
        let whole = run(-1.0);
        let copies = if lattice == "D2Q9" { 2.0 } else { 4.0 };
        assert_near(copies * part.quantity("block.force.x").unwrap(), whole.quantity("block.force.x").unwrap(), 1e-3);
        assert_near(part.quantity("kinetic_energy").unwrap(), whole.quantity("kinetic_energy").unwrap(), 1e-4);
    }
}
