//! The parts of a body's load, the values in its surface file, and the loads of a half model.

use glam::DVec3;

use crate::support::*;

/// The facets of a 2D surface file: the middle of each, and its normal into the fluid times its length.
fn facets(file: &[u8]) -> Vec<[DVec3; 2]> {
    let points: Vec<DVec3> =
        vtp_array(file, "points").chunks(3).map(|p| glam::Vec3::from_slice(p).as_dvec3()).collect();
    let ends: Vec<usize> = vtp_array(file, "connectivity").iter().map(|end| end.to_bits() as usize).collect();
    let facet = |ends: &[usize]| [(points[ends[0]] + points[ends[1]]) / 2.0, points[ends[1]] - points[ends[0]]];
    ends.chunks(2).map(facet).collect()
}

fn vectors(file: &[u8], name: &str) -> Vec<DVec3> {
    vtp_array(file, name).chunks(3).map(|vector| glam::Vec3::from_slice(vector).as_dvec3()).collect()
}

fn quantity(sandbox: &Sandbox, name: &str) -> f64 {
    sandbox.json("out/a/summary.json")["quantities"][name].as_f64().unwrap()
}

#[test]
fn the_shear_in_a_tilted_laminar_channel_is_that_at_the_wall() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.3, length: 0.5),
        bodies: {"wall": (shape: Implicit("0.25 - abs(mod(y - x/2 + 10.5, 1) - 0.5)*2/sqrt(5)"))},
        acceleration: ["2/sqrt(5)", "1/sqrt(5)"]"#;
    let rest = "run: (until: 2.5, average_from: 2), output: (surfaces: ())";
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [2, 1], cell: 0.025", flow, rest));
    sandbox.run("run a.ron").expect(0, &[]);
    let file = sandbox.read("out/a/surfaces/wall/00000.vtp");
    for shear in vectors(&file, "shear_stress").into_iter().chain(vectors(&file, "mean_shear_stress")) {
        assert_near(shear.length(), 0.25, 0.02);
    }
    for coefficient in vtp_array(&file, "mean_skin_friction_coefficient") {
        assert_near(coefficient.into(), 0.25 / (0.5 * 0.3 * 0.3), 0.02);
    }
}

#[test]
fn walls_that_pass_through_open_faces_bear_the_whole_pressure_drop() {
    for (offset, inlet) in
        [(0.0, "Inlet(pressure: 0.1)"), (0.04, "Inlet(pressure: 0.1)"), (0.09, "Inlet(total_pressure: 0.1)")]
    {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.05, length: 1),
            boundaries: {{XMin: {inlet}, XMax: Outlet}},
            bodies: {{"walls": (shape: Outside(Box(min: [-1, {}], max: [4, {}])))}}"#,
            offset - 0.5,
            offset + 0.5
        );
        let summary = finish(&case_text("min: [0, -0.75], max: [3, 0.75], cell: 0.125", &flow, "run: (steady: 1e-5)"));
        assert_near(summary.quantity("walls.force.x").unwrap(), 0.1, 0.015);
        assert_near(summary.quantity("walls.friction_force.x").unwrap(), 0.1, 0.02);
    }
}

#[test]
fn pressure_and_friction_add_up_to_the_force_and_so_does_the_surface_file() {
    for (viscosity, shape) in
        [(0.05, "Sphere(center: [0, 0.02], radius: 0.5)"), (1e-7, "Box(min: [-0.5, -0.49], max: [0.5, 0.51])")]
    {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: {viscosity}), bodies: {{"b": (shape: {shape})}}, initial: (velocity: [1, 0]),
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet(pressure: 50), YMin: Slip, YMax: Slip}},
            refine: (near_bodies: (level: 2))"#
        );
        let rest = "run: (until: 12, average_from: 6), output: (surfaces: ())";
        let sandbox = Sandbox::with_case(&case_text("min: [-3, -3], max: [5, 3], cell: 0.2", &flow, rest));
        let run = sandbox.run("run a.ron").expect(0, &[]);
        assert!(!run.stdout.contains("miss its force"), "{}", run.stdout);
        let [force, pressure, friction] =
            ["force", "pressure_force", "friction_force"].map(|name| quantity(&sandbox, &format!("b.{name}.x.mean")));
        assert_near(pressure + friction, force, 0.05);
        let file = sandbox.read("out/a/surfaces/b/00000.vtp");
        let values = vtp_array(&file, "mean_pressure").into_iter().zip(vectors(&file, "mean_shear_stress"));
        let of_facet = |([middle, along], (pressure, shear)): ([DVec3; 2], (f32, DVec3))| {
            let normal = along.cross(DVec3::Z) * along.cross(DVec3::Z).dot(middle).signum();
            shear.x * along.length() - f64::from(pressure) * normal.x
        };
        assert_near(facets(&file).into_iter().zip(values).map(of_facet).sum(), force, 0.05);
    }
}

#[test]
fn the_torque_on_a_rolling_wheel_is_that_of_its_shear() {
    let flow = r#"fluid: (density: 1.2, viscosity: 1.5e-5), initial: (velocity: [30, 0]),
        boundaries: {XMin: Inlet(velocity: [30, 0]), XMax: Outlet, YMin: Wall(velocity: [30, 0]), YMax: Slip},
        bodies: {"wheel": (shape: Sphere(center: [0, 0.32], radius: 0.33), pivot: [0, 0.32], surface: (spin: "30/0.33"))}"#;
    let rest = "run: (until: 0.2, average_from: 0.1), output: (surfaces: ())";
    let sandbox = Sandbox::with_case(&case_text("min: [-2.4, 0], max: [4.8, 3.2], cell: 0.04", flow, rest));
    sandbox.run("run a.ron").expect(0, &[]);
    let file = sandbox.read("out/a/surfaces/wheel/00000.vtp");
    let of_facet =
        |([middle, along], shear): ([DVec3; 2], DVec3)| (middle - 0.32 * DVec3::Y).cross(shear).z * along.length();
    let of_shear: f64 = facets(&file).into_iter().zip(vectors(&file, "mean_shear_stress")).map(of_facet).sum();
    assert!(of_shear < 0.0);
    assert_near(quantity(&sandbox, "wheel.torque.z.mean"), of_shear, 0.1);
}

#[test]
fn a_half_model_has_the_loads_of_the_whole() {
    let run = |low: f64, face: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), initial: (velocity: [1, 0, 0]), reference: (lift: [0, 0, 1]),
            boundaries: {{XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet, YMin: {face}, YMax: Slip, ZMin: Wall, ZMax: Slip}},
            bodies: {{"b": (shape: Sphere(center: [0, 0, 0.9], radius: 0.53), pivot: [0.2, 0.3, 0.5])}}"#
        );
        after(150, &case_text(&format!("min: [-2, {low}, 0], max: [3, 1.5, 2.5], cell: 0.125"), &flow, ""))
    };
    let whole = run(-1.5, "Slip");
    let half = run(0.0, "Symmetry");
    for name in [
        "force.x",
        "force.z",
        "torque.x",
        "torque.y",
        "torque.z",
        "cd",
        "pressure_force.x",
        "friction_force.x",
        "volume",
    ] {
        let name = format!("b.{name}");
        assert_near(half.quantity(&name).unwrap(), whole.quantity(&name).unwrap(), 0.03);
    }
    assert_eq!(half.quantity("b.force.y").unwrap(), 0.0);
    let both = case_text(
        "min: [0, 0], max: [1, 1], cell: 0.1",
        "fluid: (density: 1, viscosity: 1), reference: (speed: 1), boundaries: {YMin: Symmetry, YMax: Slip}",
        "",
    );
    assert_refuses(&Sandbox::new(), &both, &[("YMax: Slip", "YMax: Symmetry", "without end")]);
}
