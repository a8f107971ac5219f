//! Immersed walls: how well they hold the fluid, on every kind of grid, and what comes out of them.

use std::f64::consts::PI;

use glam::DVec3;

use crate::support::*;

/// Two sheets 16 cells apart, sliding at 0.01 and -0.01 in a periodic box.
fn sheets(lattice: &str, numerics: &str) -> String {
    let sheet = |y: f64, speed: f64| {
        format!(
            "(shape: Box(min: [0, {y}«, 0»], max: [5, {}«, 3»]), motion: Prescribed(velocity: [{speed}, 0«, 0»]))",
            y + 1e-3
        )
    };
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.1), bodies: {{"low": {}, "high": {}}},
        numerics: (lattice: {lattice}, lattice_speed: 0.01, {numerics})"#,
        sheet(8.3, -0.01),
        sheet(24.3, 0.01)
    );
    for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [5, 32«, 3»], cell: 1", &flow, ""))
}

#[test]
fn every_kernel_and_forcing_gives_the_stress_of_couette_flow_between_walls_as_thick_as_the_kernel() {
    // With TRT, a wall acts outside its markers by half of the mean distance between two of the kernel's cells, plus
    // an eighth of the sum of its squared weights. The markers are 0.2 from a cell's centre.
    let offset = |weights: &[f64]| {
        let pairs = (0..weights.len()).flat_map(|a| (0..a).map(move |b| (a - b) as f64 * weights[a] * weights[b]));
        pairs.sum::<f64>() + weights.iter().map(|weight| weight * weight / 8.0).sum::<f64>()
    };
    let cosine = [1.8, 0.8, 0.2, 1.2].map(|r: f64| 0.25 + 0.25 * (PI * r / 2.0).cos());
    let choices = [
        ("D2Q9", "TwoPoint", "Direct", offset(&[0.2, 0.8])),
        ("D2Q9", "ThreePoint", "Feedback(leak: 0)", offset(&[0.276_99, 0.646_03, 0.076_99])),
        ("D2Q9", "FourPoint", "Direct(passes: 6)", offset(&cosine)),
        ("D3Q19", "FourPoint", "Feedback(leak: 0)", offset(&cosine)),
    ];
    for (lattice, kernel, forcing, offset) in choices {
        let flow = after(1500, &sheets(lattice, &format!("immersed: (kernel: {kernel}, forcing: {forcing})")));
        let area = if lattice == "D2Q9" { 5.0 } else { 15.0 };
        // A sheet has the shear of both of its sides, and so twice that offset.
        let drag = 2.0 * area * 0.1 * 0.02 / (16.0 - 4.0 * offset);
        assert_near(flow.quantity("low.force.x").unwrap(), drag, 0.006);
        assert_near(flow.quantity("high.force.x").unwrap(), -drag, 0.006);
        assert!(flow.quantity("low.slip").unwrap() < 1e-3, "{kernel} {forcing}");
    }
}

#[test]
fn long_the_rows_of_li_with_sheets_and_a_thrown_disc_hold() {
    assert_passes("immersed/couette-sheets", &[("tau", 1.0)]);
    assert_passes("immersed/thrown-disc", &[]);
}

#[test]
fn long_a_turning_cylinder_in_an_immersed_pipe_has_the_analytic_torque() {
    let flow = r#"fluid: (density: 2, viscosity: 0.01), reference: (length: 1), bodies: {
        "rotor": (shape: Sphere(center: [0, 0], radius: 0.5), motion: Prescribed(spin: 0.2)),
        "pipe": (shape: Outside(Implicit("x^2 + y^2 - 1")), wall: Immersed)}"#;
    let rest = "run: (until: 40)";
    let sandbox = Sandbox::with_case(&case_text("min: [-1.2, -1.2], max: [1.2, 1.2], cell: 0.04", flow, rest));
    sandbox.run("run a.ron --out out").expect(0, &[]);
    let quantity = |name: &str| sandbox.json("out/summary.json")["quantities"][name].as_f64().unwrap();
    let torque = 4.0 * PI * 0.02 * 0.2 * 0.25 / 0.75;
    assert_near(quantity("rotor.torque.z"), -torque, 0.02);
    assert_near(quantity("rotor.power"), 0.2 * torque, 0.02);
    assert_near(quantity("rotor.angle.z"), 0.2 * end_time(&sandbox), 1e-5);
}

#[test]
fn a_body_that_is_towed_and_spun_gives_the_fluid_its_power() {
    let run = |body: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.05),
            bodies: {{"b": (shape: Sphere(center: [0, 0], radius: 4), wall: Immersed, {body})}},
            boundaries: {{XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall}}"#
        );
        after(60, &case_text("min: [-16, -16], max: [16, 16], cell: 1", &flow, ""))
    };
    let towed = run("motion: Prescribed(velocity: [0.02, 0], spin: 0.005)");
    let [power, force, torque] = ["b.power", "b.force.x", "b.torque.z"].map(|name| towed.quantity(name).unwrap());
    assert!(force < 0.0 && torque < 0.0);
    assert_near(power, -0.02 * force - 0.005 * torque, 1e-4);
    assert!(run("").quantity("b.power").is_err());
}

fn end_time(sandbox: &Sandbox) -> f64 {
    sandbox.json("out/summary.json")["time"].as_f64().unwrap()
}

#[test]
fn long_the_surface_of_a_cylinder_in_a_channel_has_the_published_difference_of_pressure() {
    let text = std::fs::read_to_string(in_project("cases/immersed/channel-re20.ron")).unwrap();
    let sandbox = Sandbox::with_case(&text.replace("expect:", "output: (surfaces: ()), expect:").replace("2.2", "1"));
    sandbox.run("run a.ron --out out --set cells=10 --set lattice_speed=0.08").expect(0, &["pass"]);
    let file = sandbox.read("out/surfaces/cylinder/00000.vtp");
    let [pressure, coefficient] = ["pressure", "pressure_coefficient"].map(|name| vtp_array(&file, name));
    // The facets come by rows, so the middle ones lie at the front and the back.
    let level = &pressure[pressure.len() / 2 - 3..][..6];
    let drop = level.iter().copied().fold(f32::MIN, f32::max) - level.iter().copied().fold(f32::MAX, f32::min);
    assert_near(drop.into(), 0.1175, 0.1);
    assert_near((coefficient[0] / pressure[0]).into(), 2.0 / 0.04, 1e-4);
}

#[test]
fn a_prescribed_body_is_written_and_drawn_where_its_expressions_put_it() {
    let flow = r#"fluid: (density: 1, viscosity: 0.05), bodies: {"plate": (
        shape: Box(min: [3, 0.99], max: [3.8, 1.01]), pivot: [3, 1],
        motion: Prescribed(velocity: ["t", "0.2*pi*cos(pi*t/4)/4"], spin: "pi*t/4"))}"#;
    let rest = "run: (until: 2), output: (surfaces: (), images: {\"p\": Slice(field: Speed, size: 400)})";
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [4, 2.5], cell: 0.1", flow, rest));
    sandbox.run("run a.ron --out out").expect(0, &[]);
    let last = &sandbox.json("out/summary.json")["quantities"];
    let t = end_time(&sandbox);
    for (name, value) in
        [("position.x", 3.0 + t * t / 2.0), ("position.y", 1.2), ("angle.z", PI * t * t / 8.0), ("velocity.x", t)]
    {
        assert_near(last[format!("plate.{name}")].as_f64().unwrap(), value, 1e-4);
    }
    // It has crossed the periodic face, and stands upright from (1, 1.2) to (1, 2).
    let points = vtp_array(&sandbox.read("out/surfaces/plate/00000.vtp"), "points");
    let [xs, ys] = [0, 1].map(|axis| points.iter().skip(axis).step_by(3).copied());
    assert!(xs.clone().all(|x| (x - 1.0).abs() < 0.03), "{points:?}");
    assert!((ys.clone().fold(9.0, f32::min) - 1.2).abs() < 0.03 && (ys.fold(0.0, f32::max) - 2.0).abs() < 0.03);
    let picture = image::load_from_memory(&sandbox.read("out/images/p/00000.png")).unwrap().into_rgb8();
    let grey: Vec<_> =
        picture.enumerate_pixels().filter(|(_, y, pixel)| pixel.0 == [110, 110, 116] && *y < 250).collect();
    let extent = |along: Vec<u32>| along.iter().max().unwrap() - along.iter().min().unwrap();
    assert!(extent(grey.iter().map(|pixel| pixel.0).collect()) < 6);
    assert!((77..84).contains(&extent(grey.iter().map(|pixel| pixel.1).collect())));
}

/// A free box and a spinning ball, in a stream past a fitted ball.
fn crowd(numerics: &str) -> String {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.1), gravity: [0, -0.05, 0], initial: (velocity: [1, 0, 0]),
        boundaries: {{XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet, YMin: Wall, YMax: Slip}}, bodies: {{
        "stone": (shape: Sphere(center: [14, 4, 8], radius: 3)),
        "brick": (shape: Box(min: [5, 3, 6], max: [10, 7, 9]), motion: Free(density: 2, velocity: [1, 0, 0.2])),
        "ball": (shape: Sphere(center: [9, 11, 1], radius: 3), motion: Prescribed(spin: [0.1, 0, 0.2]))}},
        numerics: ({numerics})"#
    );
    case_text("min: [0, 0, 0], max: [22, 15, 17], cell: 1", &flow, "run: (steps: 60), output: (surfaces: ())")
}

#[test]
fn runs_repeat_bit_for_bit_in_one_piece_and_in_slabs_and_agree_on_blocks() {
    let sandbox = Sandbox::with_case(&crowd(""));
    sandbox.write("b.ron", crowd("memory: Sparse"));
    let threaded =
        |out: &str| Finished::of(sandbox.command(&format!("run a.ron --out {out}")).env_remove("LP_NUM_THREADS"));
    ["one", "two"].into_iter().for_each(|out| drop(threaded(out).expect(0, &[])));
    sandbox.run_with_limits("binding_bytes=130000,bindings=8,workgroups=8", "run a.ron --out slabs").expect(0, &[]);
    for (other, file) in [("two", "history.csv"), ("slabs", "history.csv"), ("slabs", "surfaces/brick/00000.vtp")] {
        assert!(sandbox.read(&format!("one/{file}")) == sandbox.read(&format!("{other}/{file}")), "{other}/{file}");
    }
    sandbox.run("run b.ron --out blocks").expect(0, &[]);
    for name in ["brick.position.x", "brick.force.x", "ball.torque.z"] {
        let [dense, sparse] =
            ["one", "blocks"].map(|out| sandbox.json(&format!("{out}/summary.json"))["quantities"][name].as_f64());
        assert_near(sparse.unwrap(), dense.unwrap(), 1e-3);
    }
}

#[test]
fn the_finest_level_follows_a_body_that_feels_what_it_would_on_that_level_alone() {
    let towed = |cell: f64, refine: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), numerics: (lattice_speed: 0.1), {refine} bodies: {{"disc": (
            shape: Sphere(center: [9, 4], radius: 0.5), motion: Prescribed(velocity: ["min(t, 1)", 0]))}}"#
        );
        let mut simulation = simulate(&case_text(&format!("min: [0, 0], max: [12, 8], cell: {cell}"), &flow, ""));
        simulation.advance((70.0 / cell) as u64).unwrap();
        simulation
    };
    let uniform = towed(0.125, "");
    let refined = towed(0.25, "refine: (near_bodies: (level: 1)),");
    assert_near(refined.quantity("disc.force.x").unwrap(), uniform.quantity("disc.force.x").unwrap(), 0.01);
    let center = DVec3::new(refined.quantity("disc.position.x").unwrap() - 12.0, 4.0, 0.0);
    for (point, level) in cells_of(&refined.field("level").unwrap()) {
        let apart = (point - center).abs();
        let level = level.x;
        assert!(
            if apart.length() < 1.2 { level == 1.0 } else { level == 0.0 || apart.x < 3.7 || apart.x > 8.3 },
            "{point}"
        );
    }
}

#[test]
fn a_body_that_outruns_the_finest_level_stops_the_run() {
    // With no `until`, the motion is surveyed only up to t = 1.
    let flow = r#"fluid: (density: 1, viscosity: 0.05), reference: (speed: 1), refine: (near_bodies: (level: 1)),
        numerics: (lattice_speed: 0.02), bodies: {"b": (shape: Sphere(center: [3, 2], radius: 0.5),
        motion: Prescribed(velocity: ["8*min(max(t - 1.1, 0), 1)", 0]))}"#;
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [16, 4], cell: 0.25", flow, "run: (steps: 800)"));
    sandbox.run("run a.ron").expect(3, &["outran the finest level", "reference.speed"]);
}

#[test]
fn a_motion_that_has_no_value_or_no_fluid_is_named() {
    let with = |center: u32, motion: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), boundaries: {{XMin: Wall, XMax: Wall}},
            bodies: {{"b": (shape: Sphere(center: [{center}, 8], radius: 3), motion: Prescribed({motion}))}}"#
        );
        Sandbox::with_case(&case_text("min: [0, 0], max: [16, 16], cell: 1", &flow, "run: (steps: 100)"))
    };
    with(8, "spin: \"0.002*sqrt(50 - t)\"").run("run a.ron").expect(3, &["`motion`"]);
    with(80, "spin: 0.01").run_without_adapter("check a.ron").expect(0, &["b starts outside the domain"]);
}

#[test]
fn a_flat_plate_has_room_for_its_cells_wherever_it_lies() {
    for height in 0..8 {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 1), numerics: (immersed: (kernel: TwoPoint)),
            bodies: {{"b": (shape: Box(min: [10, 16], max: [390, 16.01]), pivot: [10, {height}.9], wall: Immersed)}}"#
        );
        simulate(&case_text("min: [0, 0], max: [400, 32], cell: 1", &flow, ""));
    }
}

#[test]
fn half_of_a_body_on_a_mirror_has_half_of_the_drag() {
    let [upper, lower, whole] = [(0, 2), (-2, 0), (-2, 2)].map(|(bottom, top)| {
        let flow = r#"fluid: (density: 1, viscosity: 0.1), initial: (velocity: [1, 0]), numerics: (lattice_speed: 0.08),
            boundaries: {XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip},
            bodies: {"b": (shape: Sphere(center: [2, 0], radius: 0.5), wall: Immersed)}, ramp: 0, reference: (length: 1)"#;
        after(1000, &case_text(&format!("min: [0, {bottom}], max: [5, {top}], cell: 0.1"), flow, ""))
            .quantity("b.force.x")
            .unwrap()
    });
    assert_near(upper, whole / 2.0, 0.005);
    assert_near(lower, whole / 2.0, 0.005);
}

#[test]
fn long_surfaces_that_touch_are_stable_with_either_forcing() {
    for forcing in ["Direct", "Feedback"] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.02), numerics: (immersed: (forcing: {forcing})), bodies: {{
            "a": (shape: Sphere(center: [1, 1], radius: 0.5), motion: Prescribed(spin: 2)),
            "twin": (shape: Sphere(center: [1, 1], radius: 0.5), motion: Prescribed(spin: 2)),
            "b": (shape: Sphere(center: [1.9, 1], radius: 0.5), wall: Immersed)}}"#
        );
        let mut flow = after(700, &case_text("min: [0, 0], max: [3, 2], cell: 0.0625", &flow, ""));
        // Where the two cross, the fluid cannot move with both and makes a small jet. It must not grow.
        let jet = flow.quantity("max_speed").unwrap();
        flow.advance(700).unwrap();
        assert_near(flow.quantity("max_speed").unwrap(), jet.min(3.0), 0.03);
    }
}

#[test]
fn faults_of_immersed_bodies_are_named() {
    let ball = "shape: Sphere(center: [8, 8], radius: 3)";
    let faults = [
        (format!("{ball}, wall: Immersed"), "forcing: Feedback(integral: 10, proportional: 10)", "cannot be stable"),
        (format!("{ball}, wall: Immersed"), "kernel: TwoPoint, forcing: Direct(gain: 2)", "keep that under 2"),
        (format!("{ball}, wall: Immersed"), "spacing: 9", "from 0.25 to 3"),
        (format!("{ball}, wall: Fitted, motion: Free(density: 2)"), "", "needs an immersed wall"),
        (format!("{ball}, motion: Free"), "", "either `density` or `mass`"),
        (format!("{ball}, motion: Prescribed(velocity: [\"x\", 0])"), "", "`x`"),
        (format!("{ball}, motion: Prescribed(velocity: [\"1/t\", 0])"), "", "not a finite number at t = 0"),
        (format!("{ball}, motion: Prescribed(spin: [1, 0, 0])"), "", "out of the plane"),
        (format!("{ball}, motion: Free(density: 2, spring: (stiffness: 1e6))"), "", "too stiff"),
        (
            format!("{ball}, motion: Free(density: 2), copies: (count: [2, 1], spacing: [4, 0])"),
            "",
            "b_1 starts inside b_2",
        ),
        ("shape: Sphere(center: [8, 2], radius: 3), motion: Free(density: 2)".into(), "", "starts inside YMin"),
        ("shape: Sphere(center: [8, 40], radius: 3), wall: Immersed".into(), "", "no surface in the domain"),
        ("shape: Sphere(center: [8, 8], radius: 0.1), wall: Immersed".into(), "", "0.2 of the finest cells"),
        (format!("shape: Outside({}), motion: Free(density: 2)", &ball[7..]), "", "encloses no volume"),
    ];
    for (body, immersed, phrase) in faults {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), boundaries: {{YMin: Wall, YMax: Wall}},
            bodies: {{"b": ({body})}}, numerics: (immersed: ({immersed}))"#
        );
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [16, 16], cell: 1", &flow, ""));
        sandbox.run_without_adapter("check a.ron").expect(2, &[phrase, "a.ron:"]);
    }
}
