//! `Elastic` and `Hyperelastic` against analytic fields and independent computations with finite elements.

use std::f64::consts::TAU;

use eddyline::Status;
use glam::DVec2;

use crate::support::*;

const SMOOTH: &str = "cos(2*pi*(x - 0.5))^2";

/// The block under another load or with other keys, and some of its displacements in millimetres.
fn assert_block(edits: &[(&str, &str)], parameters: &[(&str, f64)], exact: &[(&str, f64)]) {
    let summary = summary_of(&example("solids/pressed-block", edits, parameters));
    assert_eq!(summary.status, Status::Steady);
    for (probe, exact) in exact {
        let own = 1e3 * summary.quantity(&probe.replace('.', ".displacement.")).unwrap();
        println!("{edits:?} {parameters:?}, {} steps: {probe} {own:.4}", summary.steps);
        assert_near(own, *exact, 0.01);
    }
}

#[test]
fn long_a_pressed_block_agrees_with_finite_elements_under_every_load_and_at_any_damping() {
    assert_passes("solids/pressed-block", &[]);
    assert_block(&[(SMOOTH, "1")], &[], &[("middle.y", -1.0001), ("high.y", -1.5045), ("left.x", -0.2783)]);
    assert_block(&[(SMOOTH, "2*(x - 0.25)")], &[], &[("middle.y", -0.5), ("left.x", -0.0685), ("right.x", 0.2099)]);
    assert_block(
        &[("boundaries:", "numerics: (damping: 0.01, stiffness: 0.08), boundaries:")],
        &[],
        &[("middle.y", -0.8637), ("left.x", -0.1136)],
    );
}

#[test]
fn a_pressed_block_settles_at_both_ends_of_the_range_of_poisson_ratios() {
    assert_block(&[], &[("poisson", 0.49)], &[("middle.y", -0.958), ("left.x", -0.787)]);
    assert_block(&[], &[("poisson", -0.99)], &[("middle.y", -0.8), ("left.x", -0.0283)]);
}

/// A body whose surface follows an exact field: the domain, or a `shape` within it.
fn held_to(field: &str, poisson: f64, shape: &str, cells: u32, rest: &str) -> String {
    let held = format!("Held(displacement: {field})");
    let (surface, face) =
        if shape.is_empty() { (String::new(), &*held) } else { (format!("{shape} surface: {held},"), "Held") };
    let model = format!(
        "Elastic(material: (young_modulus: 1e9, poisson_ratio: {poisson}, density: 1e3), {surface}
        boundaries: {{XMin: {face}, XMax: {face}, YMin: {face}, YMax: {face}}})"
    );
    let rest = format!(r#"run: (steady: 2e-7), exact: {{"displacement": {field}}}, {rest}"#);
    with_model(&format!(r#"min: [-1, -1], max: [1, 1], cell: "2/{cells}""#), &model, &rest)
}

#[test]
fn a_quadratic_field_is_exact_with_its_strain_and_stress() {
    for poisson in [-0.5, 0.15, 0.35] {
        let field = format!(r#"["1e-3*x*y", "-1e-3*y^2/(4*(1 - {poisson}))"]"#);
        let summary = finish(&held_to(&field, poisson, "", 20, r#"output: (probes: {"p": [0.4, 0.5]})"#));
        let of = |name: &str| summary.quantity(name).unwrap();
        let shear = 5e8 / (1.0 + poisson);
        println!("{poisson}: {}", of("error.displacement"));
        assert!(of("error.displacement") < 1e-3);
        assert_near(of("p.strain.xx"), 5e-4, 1e-3);
        // Lambda times the dilatation is also what acts across the plane.
        let across = shear * 5e-4 * poisson / (1.0 - poisson);
        let stress = [across + 1e-3 * shear, across - shear * 5e-4 / (1.0 - poisson), across, shear * 4e-4];
        let gaps: f64 = (0..3).map(|n| (stress[n] - stress[(n + 1) % 3]).powi(2)).sum();
        let von_mises = (gaps / 2.0 + 3.0 * stress[3].powi(2)).sqrt();
        assert_near(of("p.von_mises"), von_mises, 1e-3);
        for (part, exact) in ["xx", "yy", "zz", "xy"].iter().zip(stress) {
            assert!((of(&format!("p.stress.{part}")) - exact).abs() < 3e-3 * von_mises, "{part}");
        }
    }
}

#[test]
fn a_ring_from_a_shape_or_from_a_mask_has_the_field_of_lame() {
    let sandbox = Sandbox::new();
    let field = r#"["1e-3*x/(x^2 + y^2)", "1e-3*y/(x^2 + y^2)"]"#;
    let is_inside =
        |x: u32, y: u32| (0.4..0.9).contains(&((DVec2::new(x.into(), y.into()) + 0.5) / 20.0 - 1.0).length());
    image::GrayImage::from_fn(40, 40, |x, y| [255 * u8::from(is_inside(x, y))].into())
        .save(sandbox.path("m.png"))
        .unwrap();
    let shapes = [
        r#"Implicit("abs(sqrt(x^2 + y^2) - 0.65) - 0.25")"#.to_owned(),
        format!("Voxels(path: {})", quoted(&sandbox.path("m.png"))),
    ];
    for poisson in [-0.99, 0.3, 0.49] {
        let error = |shape: &String| {
            let summary = finish(&held_to(field, poisson, &format!("shape: {shape},"), 40, ""));
            assert_eq!(summary.status, Status::Steady, "{poisson}");
            summary.quantity("error.displacement").unwrap()
        };
        let errors = shapes.each_ref().map(error);
        println!("{poisson}: {errors:?}");
        assert!(errors[0] == errors[1] && errors[0] < 0.02, "{poisson}: {errors:?}");
    }
}

#[test]
fn a_layer_sags_under_its_weight() {
    let model = "Elastic(material: (young_modulus: 2.6e6, poisson_ratio: 0.3, density: 1e3), acceleration: [10, 0], boundaries: {YMin: Held, YMax: Held})";
    let rest = r#"run: (steady: 1e-6), exact: {"displacement": ["5e-3*y*(1 - y)", 0]}"#;
    assert!(
        finish(&with_model("min: [0, 0], max: [0.3, 1], cell: 0.1", model, rest))
            .quantity("error.displacement")
            .unwrap()
            < 1e-3
    );
}

fn rubber(poisson: f64, keys: &str, domain: &str, rest: &str) -> String {
    let material = format!("material: (young_modulus: {}, poisson_ratio: {poisson}, density: 1)", 2.0 + 2.0 * poisson);
    with_model(domain, &format!("Hyperelastic({material}, {keys})"), rest)
}

const SQUARE: &str = "min: [-0.5, -0.5], max: [0.5, 0.5], cell: 0.05";

#[test]
fn plane_waves_have_their_speeds() {
    for (poisson, lame) in [(0.25, 1f64), (1.0 / 6.0, 0.5)] {
        let pressure = (2.0 + lame).sqrt();
        let keys = format!(
            r#"initial: (displacement: ["1.6e-4*sin(2*pi*x)", "1.6e-4*sin(2*pi*x)"], velocity: ["-1.6e-4*2*pi*{pressure}*cos(2*pi*x)", "-1.6e-4*2*pi*cos(2*pi*x)"])"#
        );
        let mut simulation = simulate(&rubber(poisson, &keys, r#"min: [0, 0], max: [1, "4/64"], cell: "1/64""#, ""));
        simulation.advance(222).unwrap();
        let field = simulation.field("displacement").unwrap();
        for (axis, speed) in [(0, pressure), (1, 1.0)] {
            let mode: DVec2 = cells_of(&field)
                .map(|(at, u)| u[axis] * DVec2::from_angle(TAU * (at.x - speed * simulation.time())))
                .sum();
            let error = DVec2::Y.angle_to(mode) / (TAU * speed * simulation.time());
            println!("{poisson}, axis {axis}: {error:.5}");
            assert!(error.abs() < 2e-3, "{error}");
        }
    }
}

#[test]
fn a_uniform_stretch_stays_and_a_turned_body_has_no_stress() {
    let keys = r#"initial: (displacement: ["-0.026254*x", "0.078867*y"]),
        boundaries: {XMin: Free, XMax: Free, YMin: Loaded(traction: [0, -0.2]), YMax: Loaded(traction: [0, 0.2])}"#;
    let simulation = after(50, &rubber(0.25, keys, SQUARE, r#"output: (probes: {"p": [0.5, 0.5]})"#));
    for (name, exact) in
        [("p.displacement.x", -0.013127), ("p.displacement.y", 0.0394335), ("p.stress.yy", 0.2 / 0.973746)]
    {
        assert!((simulation.quantity(name).unwrap() - exact).abs() < 5e-5, "{name}");
    }
    let keys = r#"initial: (displacement: ["x*(cos(pi/18) - 1) - y*sin(pi/18)", "x*sin(pi/18) + y*(cos(pi/18) - 1)"]),
        shape: Implicit("abs(sqrt(x^2 + y^2) - 0.3) - 0.15")"#;
    let simulation = after(20, &rubber(0.25, keys, SQUARE, ""));
    assert!(
        simulation.quantity("max_von_mises").unwrap() < 1e-4 && simulation.quantity("max_displacement").unwrap() > 0.07
    );
}

#[test]
fn tension_shear_and_a_holed_plate_agree_with_finite_elements() {
    ["pulled-square", "sheared-square", "holed-plate"]
        .into_iter()
        .for_each(|name| drop(assert_passes(&format!("solids/{name}"), &[])));
    let smoothed = run_example("solids/pulled-square", &[("end", 3.0), ("smoothing", 2.0)])
        .quantity("top.displacement.y")
        .unwrap();
    println!("{smoothed}");
    assert_near(smoothed, 0.316, 0.05);
}

#[test]
fn a_patch_that_moves_sends_its_displacement_along_a_bar() {
    let pulse = |time: &str| format!("1e-3*sin(pi*clamp({time}, 0, 1))^2");
    let keys = format!(
        r#"shape: Box(min: [0, -1], max: [2, 1]), patches: {{"grip": (within: Box(min: [-1, -1], max: [0.1, 1]), surface: Held(displacement: [0, "{}"]))}}"#,
        pulse("t")
    );
    let rest = format!(r#"run: (until: 1.5), exact: {{"displacement": [0, "{}"]}}"#, pulse("t - x"));
    let summary = finish(&rubber(0.25, &keys, "min: [-0.1, 0], max: [2.1, 0.04], cell: 0.01", &rest));
    assert!(summary.quantity("error.displacement").unwrap() < 0.02, "{:?}", summary.quantity("error.displacement"));
}

#[test]
fn a_body_that_blows_up_is_stopped_and_one_that_cannot_work_is_refused() {
    let error = eddyline::run(&example("solids/pulled-square", &[], &[("end", 4.0)]), &Default::default())
        .unwrap_err()
        .to_string();
    assert!(error.contains("inside out at [") && error.contains("smoothing"), "{error}");
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/rubber.ron"),
        &[
            ("poisson_ratio: 0.2", "poisson_ratio: 0.3", "outrun the lattice"),
            ("poisson_ratio: 0.2", "poisson_ratio: -0.1", "stable range"),
            (", density: 1100", "", "has no `density`"),
            ("\"0.1*t\"", "\"0.1 + t\"", "does not start at"),
            ("radius: 0.03", "radius: 3", "no cell"),
            ("radius: 0.021", "radius: 0.001", "no part of the body's surface"),
        ],
    );
    let text = project_text("tests/fixtures/format-1/steel.ron");
    assert_refuses(
        &Sandbox::new(),
        &text,
        &[("XMax: Held", "XMax: Free", "only displacements"), ("0.3,", "0.5,", "0.49"), ("1e-4*x", "1e-4*t", "`t`")],
    );
}

#[test]
fn a_picture_shows_the_body_where_it_has_gone() {
    let picture = |magnify: u32| {
        let keys = r#"initial: (displacement: [0.1, 0]), boundaries: {XMin: Free, XMax: Free, YMin: Free, YMax: Free}"#;
        let rest = format!(
            r#"output: (images: {{"i": Slice(field: VonMises, range: [1, 2], size: 180, magnify: {magnify}, min: [-0.9, -0.9], max: [0.9, 0.9])}})"#
        );
        let sandbox = Sandbox::with_case(&rubber(0.25, keys, SQUARE, &rest));
        sandbox.run("run a.ron").expect(0, &[]);
        let picture = image::load_from_memory(&sandbox.read("out/a/images/i/00000.png")).unwrap().into_rgb8();
        // The lowest colour of the map is a dark violet.
        let is_body = |pixel: &image::Rgb<u8>| pixel[1] < 10 && pixel[2] > 70;
        picture.enumerate_pixels().filter(|pixel| is_body(pixel.2)).map(|pixel| pixel.0).min().unwrap()
    };
    assert!((picture(3) - picture(1)).abs_diff(20) <= 1);
}

#[test]
fn a_strip_with_free_sides_swings_under_its_weight_at_every_poisson_ratio() {
    for ratio in [0.0, 0.1, 0.19, 0.25] {
        let model = format!(
            "Hyperelastic(material: (young_modulus: 1e6, poisson_ratio: {ratio}, density: 1000), acceleration: [0, -10],
            boundaries: {{XMin: Free, XMax: Free, YMin: Free, YMax: Held}})"
        );
        let summary = finish(&with_model("min: [0, 0], max: [0.02, 0.2], cell: 0.002", &model, "run: (steps: 1200)"));
        // A bar that is let go reaches twice its sag at rest.
        assert_near(summary.quantity("max_displacement.max").unwrap(), 4e-4 * (1.0 - ratio * ratio), 0.06);
    }
}
