//! The shapes, as the grid sees them.

use std::f64::consts::PI;

use glam::DVec3;

use crate::support::*;

pub fn with_shape(domain: &str, shape: &str) -> String {
    case_text(
        domain,
        &format!(r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), bodies: {{"b": (shape: {shape})}}"#),
        "",
    )
}

#[test]
fn volumes_and_frontal_areas_are_those_of_the_shapes() {
    let cube = "min: [-1, -1, -1], max: [1, 1, 1], cell: 0.04";
    let square = "min: [-1, -1], max: [1, 1], cell: 0.01";
    for (domain, shape, volume, area) in [
        (cube, "Sphere(center: [0.1, 0, 0.03], radius: 0.7)", 4.0 / 3.0 * PI * 0.343, PI * 0.49),
        (cube, "Box(min: [-0.42, -0.3, 0.1], max: [0.38, 0.5, 5])", 0.64 * 0.92, 0.8 * 0.9),
        (cube, "Cylinder(from: [0, -0.3, -0.4], to: [0, 0.3, 0.4], radius: 0.4)", PI * 0.16, 0.8),
        (cube, r#"Implicit("(sqrt(y^2 + z^2) - 0.6)^2 + x^2 - 0.09")"#, 2.0 * PI * PI * 0.6 * 0.09, PI * 0.72),
        (
            cube,
            "Union([Box(min: [0, 0, 0], max: [0.8, 0.4, 0.4]), Box(min: [0, 0, 0], max: [0.4, 0.8, 0.4])])",
            0.192,
            0.32,
        ),
        (cube, "Outside(Cylinder(from: [-1, 0, 0], to: [1, 0, 0], radius: 0.8))", 8.0 - 1.28 * PI, 4.0 - 0.64 * PI),
        (square, "Sphere(center: [0.1, 0], radius: 0.7)", PI * 0.49, 1.4),
        (square, "Cylinder(from: [-0.3, -0.4], to: [0.3, 0.4], radius: 0.1)", 0.2, 0.92),
        (square, r#"Implicit("abs(x) + 2*abs(y) - 0.803")"#, 0.803 * 0.803, 0.803),
    ] {
        let simulation = simulate(&with_shape(domain, shape));
        println!("{shape}");
        assert_near(simulation.quantity("b.volume").unwrap(), volume, 0.025);
        assert_near(simulation.quantity("b.reference_area").unwrap(), area, 0.003);
    }
}

#[test]
fn a_box_with_faces_through_cell_centres_has_its_exact_volume() {
    let simulation = simulate(&with_shape(
        "min: [0, 0, 0], max: [2, 2, 2], cell: 0.1",
        "Box(min: [0.15, 0.35, 0.55], max: [0.85, 1.15, 1.45])",
    ));
    assert_near(simulation.quantity("b.volume").unwrap(), 0.7 * 0.8 * 0.9, 1e-12);
}

#[test]
fn overlapping_pipes_have_no_wall_between_them() {
    let flow = |shape: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), bodies: {{"pipe": (shape: {shape})}},
            boundaries: {{XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet, YMin: Wall, YMax: Wall, ZMin: Wall, ZMax: Wall}}"#
        );
        after(300, &case_text("min: [0, -0.6, -0.6], max: [2, 0.6, 0.6], cell: 0.1", &flow, ""))
            .field("velocity")
            .unwrap()
    };
    let part = |from: f64, to: f64| format!("Cylinder(from: [{from}, 0, 0], to: [{to}, 0, 0], radius: 0.52)");
    let whole = flow(&format!("Outside({})", part(0.0, 2.0)));
    assert!(cells_of(&whole).any(|(at, u)| at.x > 1.9 && u.x > 1.0));
    let joined = format!("Outside(Union([{}, {}, {}]))", part(0.0, 0.93), part(0.71, 1.3), part(1.3, 2.0));
    for other in [flow(&joined), flow(r#"Implicit("0.52 - sqrt(y^2 + z^2)")"#)] {
        assert!(cells_of(&whole).zip(cells_of(&other)).all(|(a, b)| DVec3::distance(a.1, b.1) < 1e-4));
    }
}

#[test]
fn an_intersection_cuts_one_shape_out_of_another() {
    let ring = "Intersection([Sphere(center: [1, 1], radius: 0.8), Outside(Sphere(center: [1, 1], radius: 0.4))])";
    let flow = format!(r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), bodies: {{"b": (shape: {ring})}}"#);
    let simulation = simulate(&case_text("min: [0, 0], max: [2, 2], cell: 0.025", &flow, ""));
    assert_near(simulation.quantity("b.volume").unwrap(), 0.48 * std::f64::consts::PI, 0.01);
    assert_near(simulation.quantity("b.reference_area").unwrap(), 1.6, 0.01);
    // It has ends, so it can be repeated.
    let many = flow.replace(ring, &format!("Repeat(shape: {ring}, spacing: [2, 2])"));
    let simulation = simulate(&case_text("min: [0, 0], max: [4, 2], cell: 0.025", &many, ""));
    assert_near(simulation.quantity("b.volume").unwrap(), 0.96 * std::f64::consts::PI, 0.01);
}
