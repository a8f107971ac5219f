//! `Meshless` against the lattice, analytic flows, and the figures of an independent computation.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use crate::oracle;
use crate::support::*;

/// The errors of the ordinary lattice on the decaying vortices, with 10, 20, 40 and 80 cells: an independent computation.
const LATTICE_ERRORS: [f64; 4] = [6.92e-2, 1.74e-2, 4.34e-3, 1.085e-3];

fn vortex_error(degree: f64, points: f64, links: f64) -> f64 {
    let summary = run_example("meshless/cloud-vortex", &[("degree", degree), ("points", points), ("links", links)]);
    let error = summary.quantity("error.velocity").unwrap();
    println!("degree {degree}, spacing 1/{points}, link 1/{links}: {error:.3e}");
    error
}

/// The centres of the cells of a unit square.
fn square_points(cells: u32) -> Vec<[f64; 2]> {
    (0..cells * cells).map(|n| [n % cells, n / cells].map(|n| (f64::from(n) + 0.5) / f64::from(cells))).collect()
}

fn csv(points: &[[f64; 2]]) -> String {
    points.iter().map(|[x, y]| format!("{x},{y}\n")).collect()
}

fn vortex_on_square(sandbox: &Sandbox, cells: u32) -> eddyline::Case {
    sandbox.write("square.csv", csv(&square_points(cells)));
    let cloud = format!("cloud: (path: {}), fluid:", quoted(&sandbox.path("square.csv")));
    example("meshless/cloud-vortex", &[("fluid:", &cloud)], &[("points", cells.into()), ("links", cells.into())])
}

#[test]
fn a_square_cloud_with_whole_links_is_the_ordinary_lattice() {
    let sandbox = Sandbox::new();
    let speed = 400.0;
    let field = stepped(&vortex_on_square(&sandbox, 40), 100.0).field("velocity").unwrap();
    let start = |at: DVec3| {
        let x = TAU * at.x / 40.0;
        let y = TAU * at.y / 40.0;
        DVec3::new(x.cos() * y.sin(), -x.sin() * y.cos(), 0.0) / speed
    };
    let lattice = oracle::periodic_square(40, 0.1, start, 100);
    let worst = cells_of(&field).zip(lattice).map(|((_, u), exact)| u.distance(speed * exact)).fold(0.0, f64::max);
    println!("{worst:e}");
    assert!(worst < 1e-5, "{worst}");
    for (cells, error) in [10, 20, 40].into_iter().zip(LATTICE_ERRORS) {
        assert_near(summary_of(&vortex_on_square(&sandbox, cells)).quantity("error.velocity").unwrap(), error, 0.02);
    }
}

#[test]
fn the_link_sets_a_floor_and_too_short_a_one_does_harm() {
    assert_near(vortex_error(4.0, 40.0, 10.0), LATTICE_ERRORS[0], 0.05);
    assert!(vortex_error(2.0, 10.0, 40.0) > 1.5 * vortex_error(2.0, 10.0, 10.0));
}

#[test]
fn long_a_cloud_of_degree_4_beats_the_lattice_and_one_of_degree_2_does_not() {
    let finest = summary_of(&vortex_on_square(&Sandbox::new(), 80)).quantity("error.velocity").unwrap();
    println!("the lattice of 80: {finest}");
    assert_near(finest, LATTICE_ERRORS[3], 0.02);
    assert_near(vortex_error(4.0, 80.0, 40.0), LATTICE_ERRORS[2], 0.05);
    let high = vortex_error(4.0, 40.0, 160.0);
    assert!(high < 3e-3 && vortex_error(2.0, 40.0, 160.0) > 5.0 * high);
}

#[test]
fn a_force_drives_the_analytic_flow_round_an_annulus() {
    assert_passes("meshless/cloud-annulus", &[("points", 10.0), ("limit", 5e-2)]);
}

#[test]
fn long_the_annulus_converges_faster_than_at_second_order() {
    assert_passes("meshless/cloud-annulus", &[]);
    let error = |points: f64| {
        let parameters = [("points", points), ("links", 160.0), ("g", 1e-6 * 160f64.powi(3)), ("limit", 0.1)];
        assert_passes("meshless/cloud-annulus", &parameters).quantity("error.velocity").unwrap()
    };
    assert_order(&[10.0, 20.0].map(error), 2.0);
}

#[test]
fn long_a_graded_cloud_gives_the_drag_of_schaefer_and_turek() {
    assert_passes("meshless/cloud-channel", &[]);
}

fn in_unit_square(keys: &str, rest: &str) -> String {
    with_model(
        "min: [0, 0], max: [1, 1], cell: \"1/12\"",
        &format!("Meshless(fluid: (density: 2, viscosity: 0.5), {keys})"),
        rest,
    )
}

#[test]
fn every_face_holds_a_channel_flow() {
    let parabola = r#"["y*(1 - y)", 0]"#;
    let half = r#"[0, "x*(x - 2)/4"]"#;
    for (faces, exact) in [
        (r#"YMin: Wall, YMax: Wall(velocity: [0.3, 0])"#.to_owned(), r#"["0.3*y", 0]"#),
        ("YMin: Wall, YMax: Wall, XMin: Inlet(pressure: 7), XMax: Outlet(pressure: 5)".to_owned(), parabola),
        (format!("XMin: Wall, XMax: Slip, YMax: Inlet(velocity: {half}), YMin: Outlet"), half),
    ] {
        let rest = format!(r#"run: (until: 1.2), exact: {{"velocity": {exact}}}"#);
        let error =
            finish(&in_unit_square(&format!("boundaries: {{{faces}}}"), &rest)).quantity("error.velocity").unwrap();
        assert!(error < 0.015, "{faces}: {error}");
    }
}

/// The relative error of the torque on a rod that turns in a cup.
fn torque_error(spacing: f64) -> f64 {
    let keys = format!(
        r#"cloud: (spacing: {spacing}), bodies: {{"rod": (shape: Sphere(center: [0.5, 0.5], radius: 0.25), surface: (spin: 2)),
        "cup": (shape: Outside(Sphere(center: [0.5, 0.5], radius: 0.49)))}}"#
    );
    let torque = finish(&in_unit_square(&keys, "run: (until: 0.07)")).quantity("rod.torque.z").unwrap();
    (torque * (16.0 - 0.49f64.powi(-2)) / (8.0 * PI) + 1.0).abs()
}

#[test]
fn a_wall_that_turns_feels_the_analytic_torque_roughly_with_six_spacings_in_its_radius() {
    assert!(torque_error(0.04) < 0.1);
}

#[test]
fn long_the_torque_converges_at_second_order() {
    let errors = [0.04, 0.02].map(torque_error);
    assert_order(&errors, 1.8);
    assert!(errors[1] < 0.03);
}

#[test]
fn no_stencil_reaches_through_a_plate_that_is_thinner_than_the_spacing() {
    let keys = r#"boundaries: {YMin: Wall, YMax: Wall(velocity: [1, 0])}, bodies: {"plate": (shape: Box(min: [-1, 0.48], max: [2, 0.5]))}"#;
    let simulation =
        after(1500, &in_unit_square(keys, r#"output: (probes: {"below": [0.5, 0.44], "above": [0.5, 0.92]})"#));
    let speeds = ["below", "above"].map(|probe| simulation.quantity(&format!("{probe}.velocity.x")).unwrap());
    assert!(speeds[0] == 0.0 && speeds[1] > 0.3, "{speeds:?}");
}

#[test]
fn short_links_beside_walls_do_not_grow() {
    for (degree, seed) in [(3, 0), (4, 0), (4, 1)] {
        let keys = format!(
            r#"cloud: (seed: {seed}), initial: (velocity: ["1e-2*noise()", 0]), numerics: (degree: {degree}, link: 0.008, relaxation_time: 1),
            boundaries: {{XMin: Wall, XMax: Outlet, YMin: Wall, YMax: Wall}}, bodies: {{"b": (shape: Sphere(center: [0.45, 0.5], radius: 0.2))}}"#
        );
        assert!(after(1500, &in_unit_square(&keys, "")).quantity("max_speed").unwrap() < 1e-2, "{degree} {seed}");
    }
}

#[test]
fn a_file_of_points_may_come_from_any_spreadsheet() {
    let points = square_points(8);
    let keys = r#"cloud: (path: "p.csv"), numerics: (degree: 2)"#;
    let sandbox = Sandbox::with_case(&in_unit_square(keys, ""));
    let plain = csv(&points);
    let german = format!(
        "sep=;\r\n\"x [m]\";\"y [m]\"\r\n{};\r\n",
        plain.replace(',', ";").replace('.', ",").replace('\n', "\r\n")
    );
    let numbered: String = (1..).zip(&points).map(|(n, [x, y])| format!("{n}\t{y:E}\t{x}\n")).collect();
    let wide: Vec<u8> = format!("\u{feff}Nr\tY\tX\n{numbered}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let reports =
        [plain.clone().into_bytes(), format!("\u{feff}x,y\n{plain}").into(), german.into(), wide].map(|bytes| {
            sandbox.write("p.csv", bytes);
            sandbox.run_without_adapter("check a.ron").expect(0, &["64 points"]).stdout
        });
    assert!(reports.iter().all(|report| *report == reports[0]));

    let line: Vec<[f64; 2]> = (0..40).map(|n| [f64::from(n) / 40.0, 0.5]).collect();
    for (text, phrases) in [
        (format!("{plain}0.1875,0.0625\n"), ["same point twice", "(line 2) and [0.1875, 0.0625] (line 65)"]),
        (format!("{plain}3,0.5\n"), ["outside the domain", "line 65"]),
        (plain.replacen("0.3125,", "oops,", 1), ["no pair of numbers", "line 3"]),
        (plain.replacen("0.3125,", "#N/A,", 1), ["no pair of numbers", "line 3"]),
        (format!("# Why?\n{plain}#DIV/0!,#DIV/0!\n"), ["no pair of numbers", "line 66"]),
        (csv(&line), ["degenerate", "(line "]),
    ] {
        sandbox.write("p.csv", text);
        sandbox.run_without_adapter("check a.ron").expect(2, &phrases);
    }
    sandbox.write("p.csv", plain);
    assert_refuses(
        &sandbox,
        &in_unit_square(keys, ""),
        &[("cloud:", "boundaries: {XMin: Wall, XMax: Wall}, cloud:", "wall")],
    );
}

#[test]
fn a_cloud_that_cannot_work_is_refused() {
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/cloud.ron"),
        &[
            ("0.08 + 0.02*x", "0.1*(x - 1)", "gives a spacing of"),
            ("0.08 + 0.02*x", "1e-7", "memory"),
            ("radius: 0.2", "radius: 0.002", "fewer than three points"),
            ("link: 0.025", "link: 0.2", "longer than the spacing"),
            ("neighbors: 16", "neighbors: 5", "6 to 64"),
            ("lattice_speed:", "relaxation_time: 1, lattice_speed:", "keep one"),
            ("surface: (spin: 1)", "motion: Free(density: 2)", "Meshless"),
        ],
    );
}
