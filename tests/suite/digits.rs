//! A case that is far from the origin, on top of a high pressure or late in its run has the results of the same at zero.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::*;

/// Where a case is put: the corner of its domain, and the level of its pressures.
#[derive(Clone, Copy, Debug, Default)]
struct Shift {
    corner: [f64; 2],
    pressure: f64,
}

const UTM: Shift = Shift { corner: [500_000.3, 5_400_000.7], pressure: 101_325.3 };

const LIQUID: &str = r#"fluid: (density: 1, viscosity: 0.05), reference: (speed: 1, length: 0.4),
    bodies: {"b": (shape: Sphere(center: ["X + 0.81", "Y + 0.47"], radius: 0.2), surface: (spin: 1))}"#;
const DRIVEN: &str =
    r#"XMin: Inlet(pressure: "P + 2 + sin(5*t + y - Y)"), XMax: Outlet(pressure: "P"), YMin: Wall, YMax: Wall"#;
const FED: &str = r#"XMin: Inlet(velocity: ["4*(y - Y)*(Y + 1 - y)*(1 + 0.2*sin(5*t))", 0]), XMax: Outlet(pressure: "P"), YMin: Wall, YMax: Wall"#;
const GAS_FACES: &str = r#"XMin: Inlet(density: 1, pressure: "8 + sin(5*t)*(y - Y)", velocity: [1, 0]), XMax: Open, YMin: Slip, YMax: Slip"#;

/// One of each model that has a plane, and of each solver of `Flow`.
fn models() -> Vec<String> {
    vec![
        format!(
            r#"Flow({LIQUID}, boundaries: {{{DRIVEN}}}, acceleration: ["exp(-(x - X - 1)^2)", 0],
            frame: (spin: 0.2, through: ["X + 1", "Y"]),
            scalars: {{"T": (diffusivity: 0.05, initial: "293 + y - Y", source: "(294 - value)*(x > X + 1)")}})"#
        ),
        format!(r#"Flow({LIQUID}, boundaries: {{{FED}}}, refine: (near_bodies: (level: 1, distance: 0.05)))"#),
        format!(
            r#"Flow(fluid: (density: 1, viscosity: 0.05), boundaries: {{{FED}}},
            bodies: {{"b": (shape: Sphere(center: ["X + 0.81", "Y + 0.47"], radius: 0.2), motion: Free(density: 2))}})"#
        ),
        format!(
            r#"Flow(fluid: (density: 1, viscosity: 0.05), boundaries: {{{FED}}}, numerics: (method: LatticeKinetic))"#
        ),
        format!(r#"Meshless({LIQUID}, boundaries: {{{DRIVEN}}}, initial: (pressure: "P"))"#),
        format!(
            r#"Hybrid(equation: Flow(fluid: (density: 1, viscosity: 0.05), boundaries: {{{DRIVEN}}}), blocks: {{"all": Lattice()}})"#
        ),
        format!(
            r#"Pond(gamma: 1.4, viscosity: 0.01, initial: (density: "1 + 0.1*(x - X)", pressure: 8, velocity: [1, 0]), boundaries: {{{GAS_FACES}}})"#
        ),
        format!(
            r#"Ale(gamma: 1.4, dynamic_viscosity: 0.02, initial: (density: 1, pressure: 8, velocity: [1, 0]), boundaries: {{{GAS_FACES}}},
            bodies: {{"b": (shape: Sphere(center: ["X + 0.81", "Y + 0.47"], radius: 0.1), surface: (spin: 1),
                motion: Prescribed(velocity: [0, "0.1*cos(t)"]))}}, mesh: Fitted(around: 16))"#
        ),
        r#"Hyperelastic(material: (young_modulus: 20, poisson_ratio: 0.2, density: 1), acceleration: [0, "x - X"],
            boundaries: {XMin: Held(displacement: ["0.1*t*(y - Y)", 0]), XMax: Free, YMin: Free, YMax: Free})"#
            .into(),
    ]
}

fn shifted(model: &str, Shift { corner: [x, y], pressure }: Shift, output: &str) -> String {
    let rest = format!(
        r#"parameters: {{"X": {x:?}, "Y": {y:?}, "P": {pressure:?}}}, run: (steps: 60),
        output: (probes: {{"p": ["X + 1.33", "Y + 0.72"]}}, {output})"#
    );
    with_model(r#"min: ["X", "Y"], max: ["X + 2", "Y + 1"], cell: 0.0625"#, model, &rest)
}

/// Compares the series whose values a shift moves by a known amount, or not at all.
fn assert_unmoved(model: &str, shift: Shift) {
    let [at_zero, far] = [Shift::default(), shift].map(|shift| finish(&shifted(model, shift, "")));
    let level = if model.contains("\"P") { shift.pressure } else { 0.0 };
    let mut compared = 0;
    for (name, moved) in [
        ("kinetic_energy", 0.0),
        ("p.velocity.x", 0.0),
        ("p.pressure", level),
        ("p.T", 0.0),
        ("XMin.flow_rate", 0.0),
        ("XMin.pressure", level),
        ("b.force.x", 0.0),
        ("b.torque.z", 0.0),
        ("b.position.y", shift.corner[1]),
    ] {
        let Some(expected) = at_zero.quantity(name) else { continue };
        let found = far.quantity(name).unwrap() - moved;
        assert!(
            (found - expected).abs() <= 1e-3 * expected.abs().min(1.0) + 1e-6,
            "{name}: {found} for {expected} in {model}"
        );
        compared += 1;
    }
    assert!(compared >= 2 && at_zero.quantity("kinetic_energy").unwrap() > 0.0, "{model}");
    assert_eq!(far.warnings.len(), at_zero.warnings.len(), "{:?}", far.warnings);
}

#[test]
fn every_model_has_the_same_results_on_a_map_and_under_an_atmosphere() {
    models().iter().for_each(|model| assert_unmoved(model, UTM));
}

#[test]
fn a_flow_has_the_same_results_at_any_place_and_pressure() {
    let config = Config {
        cases: 4,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let size =
        || (0.0..7.0f64, any::<bool>()).prop_map(|(power, is_low)| 10f64.powf(power) * if is_low { -1.0 } else { 1.0 });
    let check = |(x, y, pressure): (f64, f64, f64)| {
        assert_unmoved(&models()[0], Shift { corner: [x, y], pressure });
        Ok(())
    };
    TestRunner::new(config).run(&(size(), size(), size()), check).unwrap();
}

#[test]
fn files_and_pictures_keep_their_digits() {
    let output = r#"fields: (names: [Pressure]), surfaces: (), images: {"p": Slice(field: Pressure, size: 200, range: ["P", "P + 2"])},
        lines: {"l": (from: ["X + 0.3", "Y"], to: ["X + 0.3", "Y + 1"], fields: [Pressure])}"#;
    let [at_zero, far] = [Shift::default(), UTM].map(|shift| {
        let sandbox = Sandbox::with_case(&shifted(&models()[0], shift, output));
        sandbox.run("run a.ron --out out").expect(0, &[]);
        sandbox
    });
    let assert_moved = |read: &dyn Fn(&Sandbox) -> Vec<f64>, by: &[f64]| {
        let before = read(&at_zero);
        let after = read(&far);
        assert!(before.len() == after.len() && before.len() > 8);
        for ((before, after), by) in before.iter().zip(after).zip(by.iter().cycle()) {
            assert!((after - by - before).abs() < 1e-4, "{after} for {before}");
        }
    };
    let [x, y] = UTM.corner;
    assert_moved(&|run| vtk_numbers(&run.read("out/fields/00000.vti"), "pressure"), &[UTM.pressure]);
    assert_moved(&|run| vtk_numbers(&run.read("out/surfaces/b/00000.vtp"), "pressure"), &[UTM.pressure]);
    assert_moved(&|run| vtk_numbers(&run.read("out/surfaces/b/00000.vtp"), "points"), &[x, y, 0.0]);
    assert_moved(&|run| run.columns("out/lines/l/00000.csv")["pressure"].clone(), &[UTM.pressure]);
    assert_moved(&|run| run.columns("out/lines/l/00000.csv")["y"].clone(), &[y]);
    // Only the lettering differs.
    let [near, distant] =
        [&at_zero, &far].map(|run| image::load_from_memory(&run.read("out/images/p/00000.png")).unwrap().to_rgb8());
    let is_coloured = |pixel: &image::Rgb<u8>| pixel.0.iter().max().unwrap() - pixel.0.iter().min().unwrap() > 40;
    let coloured: Vec<_> = near.enumerate_pixels().filter(|pixel| is_coloured(pixel.2)).collect();
    let is_same =
        |&&(x, y, own): &&(u32, u32, &image::Rgb<u8>)| (0..3).all(|n| own[n].abs_diff(distant[(x, y)][n]) <= 3);
    assert!(coloured.len() > 10_000 && coloured.iter().filter(is_same).count() > coloured.len() * 99 / 100);
}

#[test]
fn a_tunnel_round_a_body_on_a_map_is_the_same_tunnel() {
    let facts = [[0.0, 0.0], UTM.corner].map(|[x, y]| {
        let sandbox = Sandbox::new();
        sandbox.write("house.obj", box_as_obj([x, y, 0.0], [x + 20.0, y + 20.0, 20.0]));
        sandbox.write(
            "a.ron",
            sandbox.run("tunnel house.obj --speed 30 --cells 100000 --ground --print").expect(0, &[]).stdout,
        );
        let facts = sandbox.run("check a.ron").expect(0, &[]).stdout;
        facts
            .lines()
            .filter(|line| line.contains("fluid cells") || line.contains("frontal"))
            .collect::<Vec<_>>()
            .join("\n")
    });
    assert!(facts[0].contains("fluid cells"));
    assert_eq!(facts[0], facts[1]);
}

/// Sets the counts of steps in a checkpoint, on each level of its grid.
fn fast_forward(checkpoint: &[u8], steps: u64) -> Vec<u8> {
    let start = checkpoint.iter().position(|&byte| byte == b'\n').unwrap() + 1;
    let mut body = Vec::new();
    let mut rest = &checkpoint[start..];
    while let length @ 1.. = u32::from_le_bytes(rest[..4].try_into().unwrap()) as usize {
        body.extend(&rest[4..4 + length]);
        rest = &rest[8 + length..];
    }
    let counted = |text: &str| [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
    let end_of = |body: &[u8], text: &str| {
        let key = counted(text);
        body.windows(key.len()).position(|window| window == key).unwrap() + key.len()
    };
    for key in ["steps of the run: 1", "steps: 1"] {
        let at = end_of(&body, key);
        let length = u64::from_le_bytes(body[at..at + 8].try_into().unwrap()) as usize;
        body.splice(at..at + 8 + length, counted(&steps.to_string()));
    }
    let key = counted("clock: 16");
    let clocks: Vec<usize> = (key.len()..body.len()).filter(|&end| body[..end].ends_with(&key)).collect();
    for (level, clock) in clocks.into_iter().enumerate() {
        let words = (steps << level).to_le_bytes();
        body[clock..][..4].copy_from_slice(&words[..4]);
        body[clock + 8..][..4].copy_from_slice(&words[4..]);
    }
    let sum = crc32fast::hash(&body).to_le_bytes();
    [&checkpoint[..start], &(body.len() as u32).to_le_bytes(), &body, &sum, &[0; 4], &sum].concat()
}

#[test]
fn an_inlet_keeps_its_phase_after_billions_of_steps() {
    let liquid = r#"fluid: (density: 1, viscosity: 0.01), reference: (speed: 1, length: 0.2), numerics: (lattice_speed: 0.05),
        boundaries: {XMin: Inlet(velocity: ["1 + 0.5*sin(2*pi*t/(200*dt)) + 0.2*(mod(t + dt/4, 100*dt) < 30*dt)", 0]), XMax: Outlet}"#;
    let refined = "refine: (boxes: [(min: [0, 0], max: [0.1, 0.4], level: 3)])";
    for (model, more) in [("Flow", ""), ("Flow", refined), ("Meshless", "")] {
        let text = |time_step: f64| {
            let rest = format!(r#"parameters: {{"n": 400, "dt": {time_step:?}}}, run: (steps: "n"), {more}"#);
            with_model("min: [0, 0], max: [0.4, 0.4], cell: 0.05", &format!("{model}({liquid})"), &rest)
        };
        let text = text(simulate(&text(1.0)).time_step());
        // All are whole periods, and in the last the finest level passes 2^32 steps.
        let ends = [400, 1_000_000_000, (1 << 29) - 112].map(|steps| {
            let sandbox = Sandbox::with_case(&text);
            sandbox.run("run a.ron --out out").expect(0, &[]);
            sandbox.write("out/checkpoint", fast_forward(&sandbox.read("out/checkpoint"), steps));
            sandbox.run(&format!("run a.ron --out out --resume --set n={}", steps + 230)).expect(0, &[]);
            let quantities = &sandbox.json("out/summary.json")["quantities"];
            ["XMin.flow_rate", "XMin.pressure"].map(|name| quantities[name].as_f64().unwrap())
        });
        for late in &ends[1..] {
            late.iter().zip(ends[0]).for_each(|(&late, early)| assert_near(late, early, 1e-3));
        }
    }
}

#[test]
fn an_expression_that_single_precision_cannot_hold_is_found_before_the_run() {
    let check = |speed: &str, size: f64, until: f64| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: "0.01*{size:e}"), reference: (speed: 1), boundaries: {{XMin: Inlet(velocity: ["{speed}", 0]), XMax: Outlet}}"#
        );
        let domain = format!(r#"min: [0, 0], max: [{size:e}, {size:e}], cell: "{size:e}/8""#);
        Sandbox::with_case(&case_text(&domain, &flow, &format!("run: (until: {until:e})"))).run("check a.ron")
    };
    check("1e6*y*(4e17 - y)/1e35/1e6", 4e17, 1e18).expect(2, &["XMin.velocity[0]", "3e38", "help: "]);
    let sawtooth = "t/0.7 - floor(t/0.7)";
    check(sawtooth, 1.0, 1e7).expect(0, &["XMin.velocity[0]` is off by"]);
    for (speed, until) in [(sawtooth, 100.0), ("mod(t, 0.7)", 1e7), ("tanh(t)", 1e7)] {
        let checked = check(speed, 1.0, until).expect(0, &[]);
        assert!(!(checked.stdout + &checked.stderr).contains("is off by"), "{speed}");
    }
}
