//! The wall model: where it applies, its law, and that its friction does not depend on how a wall is made.

use glam::DVec3;

use crate::meshes::{binary_stl, cuboid};
use crate::support::*;

const STREAM: &str = "XMin: Inlet(velocity: [1, 0]), XMax: Outlet";

/// The driving acceleration of a 2D channel of height 1 at Re 1e6. With no eddies in 2D, it soon settles.
fn channel_friction(sandbox: &Sandbox, domain: &str, walls: &str, direction: [f64; 2]) -> f64 {
    let flow = format!(
        "fluid: (density: 1, viscosity: 1e-6), reference: (speed: 1, length: 1), {walls},
        flow_control: (velocity: {direction:?}), initial: (velocity: {direction:?}, pressure: 0)"
    );
    sandbox.write("a.ron", case_text(&format!("{domain}, cell: 0.0625"), &flow, "run: (until: 60, average_from: 50)"));
    sandbox.run("run a.ron --overwrite").expect(0, &["LogLaw"]);
    sandbox.json("out/a/summary.json")["quantities"]["flow_control.acceleration.mean"].as_f64().unwrap()
}

#[test]
fn a_wall_has_the_same_friction_however_it_is_made_and_wherever_it_lies() {
    let sandbox = Sandbox::new();
    let along_x = [1.0, 0.0];
    let of_faces =
        channel_friction(&sandbox, "min: [0, -0.5], max: [0.5, 0.5]", "boundaries: {YMin: Wall, YMax: Wall}", along_x);
    sandbox.write("duct.stl", binary_stl("", &cuboid(DVec3::new(-1.0, -0.5, -1.0), DVec3::new(2.0, 0.5, 1.0), 1)));
    for shape in [
        "Outside(Box(min: [-1, -0.5], max: [2, 0.5]))",
        "Outside(Box(min: [0, -0.485], max: [0.5, 0.515]))",
        "Union([Box(min: [-1, 0.525], max: [2, 1]), Box(min: [-1, -1], max: [2, -0.475])])",
        r#"Implicit("0.5 - abs(y - 0.03)")"#,
        r#"Outside(Mesh(path: "duct.stl", translate: [0, 0.05]))"#,
    ] {
        let walls = format!(r#"bodies: {{"w": (shape: {shape})}}"#);
        let friction = channel_friction(&sandbox, "min: [0, -0.75], max: [0.5, 0.75]", &walls, along_x);
        println!("{shape}: {}", friction / of_faces);
        assert_near(friction, of_faces, 0.1);
    }
    let tilted = r#"bodies: {"w": (shape: Implicit("0.5 - abs(mod(y - 0.75*x + 3.01, 1.5) - 0.75)*0.8"))}"#;
    assert_near(channel_friction(&sandbox, "min: [0, 0], max: [2, 1.5]", tilted, [0.8, 0.6]), of_faces, 0.1);
}

/// The stress is the log law's for the speed two cells from the wall, on a smooth, a rough and a moving wall.
#[test]
fn the_stress_is_that_of_the_log_law() {
    let viscosity = 1e-7;
    let height = 0.125;
    let smooth = |u_tau: f64| (height * u_tau / viscosity).ln() / 0.41 + 5.2;
    let grains = |_: f64| (height / 0.01f64).ln() / 0.41 + 8.5;
    let terrain = |_: f64| (height / 0.002f64).ln() / 0.41;
    let laws = [
        ("Wall", 0.0, &smooth as &dyn Fn(f64) -> f64),
        ("Wall(velocity: [-0.5, 0])", -0.5, &smooth),
        ("Wall(roughness: 0.01)", 0.0, &grains),
        ("Wall(roughness_length: 0.002)", 0.0, &terrain),
    ];
    for (wall, wall_speed, u_plus) in laws {
        let flow = format!(
            "fluid: (density: 1, viscosity: {viscosity}), boundaries: {{YMin: {wall}, YMax: Slip}},
            flow_control: (velocity: [1, 0]), initial: (velocity: [1, 0])"
        );
        let probe = format!(r#"output: (probes: {{"p": [0.1, {height}]}})"#);
        let simulation = after(12_000, &case_text("min: [0, 0], max: [0.25, 1], cell: 0.0625", &flow, &probe));
        let speed = simulation.quantity("p.velocity.x").unwrap() - wall_speed;
        let u_tau = (0..50).fold(0.05, |u_tau, _| speed / u_plus(u_tau));
        let delivered = simulation.quantity("flow_control.acceleration").unwrap();
        println!("{wall}: {}", delivered / (u_tau * u_tau));
        assert_near(simulation.quantity("YMin.friction.x").unwrap() / 0.25, u_tau * u_tau, 0.05);
        assert_near(delivered, u_tau * u_tau, 0.1);
    }
}

#[test]
fn by_default_turbulent_walls_have_the_model_and_laminar_separation_has_not() {
    let ball = r#""ball": (shape: Sphere(center: [3, 2], radius: 0.5))"#;
    let rough_ball = r#""ball": (shape: Sphere(center: [3, 2], radius: 0.5), roughness: 0.01)"#;
    let pipe = r#""pipe": (shape: Outside(Box(min: [-1, 0.5], max: [9, 3.5])))"#;
    for (viscosity, side, bodies, modelled) in [
        (1e-6, "Slip", ball.into(), Some("ball")),
        (1e-5, "Slip", ball.into(), None),
        (1e-5, "Slip", rough_ball.into(), Some("ball")),
        (1e-5, "Wall", ball.into(), Some("YMin, YMax")),
        (1e-4, "Slip", pipe.into(), Some("pipe")),
        (1e-5, "Slip", format!("{pipe}, {ball}"), Some("pipe")),
        (1e-3, "Wall", String::new(), None),
    ] {
        let flow = format!(
            "fluid: (density: 1, viscosity: {viscosity}), boundaries: {{{STREAM}, YMin: {side}, YMax: {side}}},
            bodies: {{{bodies}}}"
        );
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [8, 4], cell: 0.125", &flow, ""));
        let facts = sandbox.run_without_adapter("check a.ron").expect(0, &[]).stdout;
        assert_eq!(facts.lines().find_map(|line| line.strip_prefix("wall model")).map(str::trim), modelled, "{flow}");
    }
}

#[test]
fn roughness_that_cannot_act_is_refused_and_a_missing_model_is_warned_of() {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 1e-6), boundaries: {{{STREAM}, YMin: Wall(roughness: 0.01), YMax: Slip}},
        bodies: {{"b": (shape: Sphere(center: [3, 2], radius: 0.5), pivot: [3, 2])}}, numerics: ()"#
    );
    let text = case_text("min: [0, 0], max: [8, 4], cell: 0.125", &flow, "");
    let sandbox = Sandbox::new();
    let edits = [
        ("roughness: 0.01", "roughness: -1", "roughness"),
        ("roughness: 0.01", "roughness: 0.01, roughness_length: 0.01", "says the same"),
        ("numerics: ()", "numerics: (wall_function: None)", "only through the wall model"),
        ("pivot: [3, 2]", "roughness: 0.01, wall: Immersed", "rough and immersed"),
    ];
    assert_refuses(&sandbox, &text, &edits);
    sandbox.write("a.ron", text.replace("roughness: 0.01", "roughness: 2"));
    sandbox.run_without_adapter("check a.ron").expect(0, &["over 8 cells high"]);
    sandbox.write("a.ron", text.replace("(roughness: 0.01)", "").replace("numerics: ()", "numerics: (collision: Bgk)"));
    sandbox.run_without_adapter("check a.ron").expect(0, &["have no wall model"]);
}

#[test]
fn the_air_over_a_belt_is_no_slower_than_over_a_slip_floor() {
    let speed_over = |floor: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-7), boundaries: {{{STREAM}, YMin: {floor}, YMax: Slip}},
            bodies: {{"b": (shape: Implicit("(x/2)^2 + ((y - 1.3)/0.4)^2 - 1"))}}, initial: (velocity: [1, 0])"#
        );
        let rest = r#"run: (until: 16, average_from: 10), output: (probes: {"ahead": [-2, 0.1], "under": [0, 0.1]})"#;
        let summary = finish(&case_text("min: [-6, 0], max: [6, 4], cell: 0.2", &flow, rest));
        ["ahead", "under"].map(|probe| summary.quantity(&format!("{probe}.velocity.x.mean")).unwrap())
    };
    for (belt, slip) in speed_over("Wall(velocity: [1, 0])").into_iter().zip(speed_over("Slip")) {
        assert!(belt > 0.99 * slip, "{belt} over a belt, and {slip} over a slip floor");
    }
}

/// The fluid between the faces keeps its mass, so what goes in comes out.
#[test]
fn a_modelled_body_leaks_no_mass() {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 1e-7), boundaries: {{{STREAM}, YMin: Slip, YMax: Slip}},
        bodies: {{"b": (shape: Implicit("(x/1.5)^2 + ((y - 0.1*x)/0.2)^2 - 1"))}}, initial: (velocity: [1, 0])"#
    );
    let summary =
        finish(&case_text("min: [-3, -1], max: [4, 1], cell: 0.0625", &flow, "run: (until: 30, average_from: 20)"));
    let [inflow, outflow] = ["XMin", "XMax"].map(|face| summary.quantity(&format!("{face}.flow_rate.mean")).unwrap());
    assert_near(outflow, inflow, 3e-4);
}

/// A wall that slid round a sharp edge would keep the flow attached, with a great suction there and little drag.
#[test]
fn the_flow_leaves_the_edges_of_a_square_and_of_a_thin_plate() {
    for shape in ["Box(min: [-0.5, -0.49], max: [0.5, 0.51])", "Box(min: [0.01, -0.49], max: [0.02, 0.51])"] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-7), boundaries: {{{STREAM}, YMin: Slip, YMax: Slip}},
            bodies: {{"b": (shape: {shape})}}, initial: (velocity: [1, "0.3*exp(-(x - 1)^2 - y^2)"])"#
        );
        let rest = "run: (until: 24, average_from: 12)";
        let summary = finish(&case_text("min: [-4, -4], max: [8, 4], cell: 0.125", &flow, rest));
        let drag = summary.quantity("b.cd.mean").unwrap();
        assert!((1.9..5.0).contains(&drag), "{shape}: {drag}");
    }
}

/// The cell off the corner has a link that ends on the base in one case, and on the side in the other.
#[test]
fn the_drag_of_a_blunt_base_does_not_depend_on_where_it_lies_in_its_cell() {
    let [short, long] = [2.95, 3.05].map(|length| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-7), reference: (speed: 1, length: 2), initial: (velocity: [1, 0]),
            boundaries: {{{STREAM}, YMin: Symmetry, YMax: Slip}}, refine: (boxes: [(min: [-1.5, 0], max: [8, 1.8], level: 2)]),
            bodies: {{"b": (shape: Union([Sphere(center: [0, 0], radius: 0.9625), Box(min: [0, -1], max: [{length}, 0.9625])]))}}"#
        );
        let summary = finish(&case_text("min: [-7, 0], max: [13, 12], cell: 0.5", &flow, "run: (until: 40, average_from: 20)"));
        summary.quantity("b.cd.mean").unwrap()
    });
    assert_near(long, short, 0.15);
}

/// Edges that run along the flow hold it no more than the faces between them do.
#[test]
fn a_bar_along_the_flow_has_the_friction_of_its_faces() {
    let flow = r#"fluid: (density: 1, viscosity: 1e-7), reference: (speed: 1, length: 1),
        bodies: {"bar": (shape: Box(min: [-1, -0.48, -0.48], max: [1, 0.52, 0.52]))},
        flow_control: (velocity: [1, 0, 0]), initial: (velocity: [1, 0, 0])"#;
    let rest = "run: (until: 20, average_from: 15)";
    let summary = finish(&case_text(r#"min: [0, -1, -1], max: ["1/6", 1, 1], cell: "1/12""#, flow, rest));
    let [total, by_law] =
        ["force", "friction_force"].map(|name| summary.quantity(&format!("bar.{name}.x.mean")).unwrap());
    assert_near(total, by_law, 0.25);
}
