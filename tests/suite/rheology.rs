//! Fluids whose viscosity follows the shear, the step that adapts to them, and walls whose surface moves.

use eddyline::{Case, Simulation};

use crate::support::*;

const CHANNEL: &str = "rheology/power-law-channel";
const PIPE: &str = "rheology/power-law-pipe";
const ADAPTIVE: &str = ", adaptive_step: (goal: Speed)";
const NO_MACH: (&str, &str) = ("(quantity: \"lattice_mach\"", "// ");

fn peak(index: f64) -> f64 {
    index / (index + 1.0) * 4f64.powf(1.0 / index)
}

/// The rms error in the channel, in m/s.
fn channel_error(simulation: &Simulation, index: f64) -> f64 {
    let field = simulation.field("velocity").unwrap();
    let squares: Vec<f64> = cells_of(&field)
        .map(|(at, u)| (u.x - peak(index) * (1.0 - at.y.abs().powf(1.0 + 1.0 / index))).powi(2))
        .collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// Plane shear at a rate of 3 between a wall and a plate whose surface slides.
fn assert_law(law: &str, viscosity: f64) {
    let flow = format!(
        r#"fluid: (density: 800, rheology: {law}), reference: (length: 1), boundaries: {{YMin: Wall, YMax: Wall}}, initial: (velocity: ["3*y", 0]),
        bodies: {{"plate": (shape: Box(min: [-1, 1], max: [1, 2]), surface: (velocity: [3, 0]))}}"#
    );
    let simulation = after(1500, &case_text("min: [0, 0], max: [0.25, 1.125], cell: 0.125", &flow, ""));
    assert_near(simulation.quantity("plate.force.x").unwrap(), -0.75 * viscosity, 2e-3);
    assert_near(simulation.quantity("plate.power").unwrap(), 2.25 * viscosity, 2e-3);
    assert_near(values_of(&simulation, "dynamic_viscosity", 0)[8], viscosity, 2e-3);
    assert_near(values_of(&simulation, "shear_rate", 0)[8], 3.0, 2e-3);
}

#[test]
fn each_law_gives_its_stress() {
    assert_law(
        "CarreauYasuda(zero_shear: 900, infinite_shear: 40, time: 2, index: 0.4, transition: 1.5)",
        40.0 + 860.0 * (1.0 + 6f64.powf(1.5)).powf(-0.4),
    );
    assert_law("Cross(zero_shear: 900, time: 2, exponent: 0.7)", 900.0 / (1.0 + 6f64.powf(0.7)));
    assert_law(
        "HerschelBulkley(yield_stress: 500, consistency: 100, index: 0.6, regularization: 0.5)",
        100.0 * 3f64.powf(-0.4) + 500.0 / 3.0 * (1.0 - (-1.5f64).exp()),
    );
}

#[test]
fn the_step_adapts_and_outputs_stay_on_time() {
    let text = std::fs::read_to_string(in_project(&format!("cases/{CHANNEL}.ron"))).unwrap();
    let sandbox = Sandbox::with_case(&format!("{})", &text[..text.find("    expect").unwrap()]));
    let run = sandbox.run("run a.ron --out o --set cells=8 --set mach=0.002 --set end=20").expect(0, &[]);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    // The cells beside the walls have the highest viscosity, and a relaxation time of 1.
    let viscosity = 0.25 * (4.0 * 7.5f64 / 8.0).powf(0.2);
    let history = sandbox.columns("o/history.csv");
    let step = 1.0 / (6.0 * 64.0 * viscosity);
    assert_near(history["time_step"][0], 0.002 / 3f64.sqrt() / 8.0, 1e-4);
    assert_near(history["time_step"][20], step, 2e-3);
    (0..)
        .zip(&history["time"])
        .for_each(|(row, time)| assert!((-1e-7..1.1 * step).contains(&(time - f64::from(row))), "{time}"));
    assert!(history["error.velocity"][20] < 3e-3);
}

#[test]
fn a_step_that_clips_the_viscosity_is_warned_of() {
    let summary =
        summary_of(&example(CHANNEL, &[(ADAPTIVE, ""), NO_MACH], &[("cells", 8.0), ("mach", 0.14), ("end", 3.0)]));
    assert!(summary.warnings.iter().any(|warning| warning.contains("adaptive_step")), "{:?}", summary.warnings);
    assert!(summary.quantity("clipped.above").unwrap() > 0.3);
}

#[test]
fn long_the_channel_ends_at_one_mach_number_from_four_starts() {
    for mach in [0.1, 0.01, 1e-3, 1e-4] {
        println!("{:?}", assert_passes(CHANNEL, &[("mach", mach)]).quantity("lattice_mach"));
    }
    let error =
        |edits: &[(&str, &str)], mach| channel_error(&at_time(&example(CHANNEL, edits, &[("mach", mach)]), 50.0), 1.25);
    let errors =
        [error(&[], 0.1), error(&[(ADAPTIVE, ""), NO_MACH], 0.043_977_2), error(&[(ADAPTIVE, ""), NO_MACH], 0.1)];
    println!("{errors:?}");
    assert_near(errors[1], errors[0], 0.05);
    assert!(errors[0] < 5e-4 && errors[2] > 1.0);
    // An independent computation.
    for (index, expected) in [(0.75, [7.1e-3, 1.9e-3]), (1.0, [1.67e-3, 4.2e-4]), (1.25, [1.4e-3, 3.6e-4])] {
        for (cells, expected) in [10.0, 20.0].into_iter().zip(expected) {
            let error = channel_error(&at_time(&example(CHANNEL, &[], &[("n", index), ("cells", cells)]), 50.0), index);
            println!("{index} {cells}: {error}");
            assert_near(error, expected, 0.2);
        }
    }
}

#[test]
fn long_a_power_law_channel_is_of_second_order() {
    for index in [0.6, 0.75, 1.0, 1.25, 1.4] {
        let errors = [10.0, 20.0, 40.0].map(|cells| {
            let edits = [(ADAPTIVE, ", relaxation_times: [0.5089, 2]"), NO_MACH];
            let simulation =
                at_time(&example(CHANNEL, &edits, &[("n", index), ("cells", cells), ("mach", 0.8 / cells)]), 50.0);
            if cells == 40.0 {
                println!("peak {}", simulation.quantity("max_speed").unwrap() / peak(index));
                assert_near(simulation.quantity("max_speed").unwrap(), peak(index), 0.01);
            }
            channel_error(&simulation, index)
        });
        // On the finest grid a step adds so little that single precision stalls up to 0.15% short.
        println!("n = {index}: {errors:?}");
        assert_order(&errors[..2], 1.7);
    }
}

#[test]
fn long_each_wall_rule_is_of_second_order_in_a_pipe() {
    for rule in ["Bouzidi", "Mei", "Filippova"] {
        for index in [0.75, 1.0, 1.25] {
            let errors = [0.2, 0.05].map(|cell| {
                let edits = [
                    NO_MACH,
                    (ADAPTIVE, ", relaxation_times: [0.5089, 1.8]"),
                    ("body_walls: Mei", &format!("body_walls: {rule}")),
                ];
                let parameters = [("n", index), ("cell", cell), ("mach", 0.4445 * cell * 3f64.sqrt())];
                at_time(&example(PIPE, &edits, &parameters), 12.0).quantity("error.velocity").unwrap().sqrt()
            });
            println!("{rule}, n = {index}");
            assert_order(&errors, 1.7);
        }
    }
}

#[test]
fn long_a_pipe_finds_its_step_and_follows_a_slow_drive() {
    assert_passes(PIPE, &[]);
    let steady = at_time(&example(PIPE, &[], &[("cell", 0.2)]), 30.0).quantity("lattice_mach").unwrap();
    let [adaptive, fixed] = [", adaptive_step: (goal: Speed, gain: 0.8)", ""].map(|step| {
        let parameters =
            [("cell", 0.2), ("mach", steady), ("rate", 0.003), ("end", std::f64::consts::FRAC_PI_2 / 0.003)];
        let edits = [(ADAPTIVE, step), NO_MACH, ("history: (every: \"end/50\")", "lines: {}")];
        summary_of(&example(PIPE, &edits, &parameters))
    });
    let errors = [&adaptive, &fixed].map(|summary| summary.quantity("error.velocity.mean").unwrap());
    let more = adaptive.steps as f64 / fixed.steps as f64 - 1.0;
    println!("{more} more steps, errors {errors:?}");
    assert!((more - 0.339).abs() < 0.03 && errors[0] < errors[1]);
}

/// Conrad 2015, eq. 7.8 and table 7.1, from the viscosities of the exact profile.
#[test]
fn long_the_viscosity_field_gives_conrads_best_mach_numbers() {
    for (index, expected) in [(0.6, 0.028_747), (0.75, 0.019_424), (1.25, 0.012_945), (1.4, 0.012_558)] {
        let edits = [
            NO_MACH,
            (ADAPTIVE, ", relaxation_times: [0.5001, 50]"),
            ("acceleration:", "initial: (velocity: [\"peak*(1 - abs(y)^(1 + 1/n))\", 0]), acceleration:"),
        ];
        let simulation =
            Simulation::new(&example(CHANNEL, &edits, &[("n", index), ("cells", 80.0), ("mach", 0.01)])).unwrap();
        let viscosities = values_of(&simulation, "dynamic_viscosity", 0);
        let cost = |mach: &f64| {
            let rates =
                viscosities.iter().map(|viscosity| 1.0 / (0.5 + 3f64.sqrt() * viscosity / 1000.0 * mach * 80.0));
            rates.map(|rate| (rate * (1.0 - rate)).abs()).sum::<f64>()
        };
        let best = (500..4000).map(|n| f64::from(n) * 1e-5).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap();
        println!("{index}: {best}");
        assert_near(best, expected, 0.015);
    }
}

#[test]
fn long_the_torque_of_a_viscometer_does_not_depend_on_the_first_step() {
    let torque =
        |mach| assert_passes("rheology/thinning-couette", &[("mach", mach)]).quantity("rotor.torque.z").unwrap();
    let torques = [1e-3, 0.02].map(torque);
    println!("{torques:?}");
    assert_near(torques[0], torques[1], 0.002);
    assert_passes("rheology/bingham-channel", &[]);
}

#[test]
fn long_a_plate_that_starts_or_swings_gives_stokes_layers() {
    // erfc, to 2.5e-5 (Abramowitz and Stegun 7.1.25).
    let erfc = |x: f64| {
        [0.747_855_6, -0.095_879_8, 0.348_024_2].iter().fold(0.0, |sum, term| (sum + term) / (1.0 + 0.47047 * x))
            * (-x * x).exp()
    };
    for (viscosity, rate, steps) in [(1.0, 0.0, 3000), (0.05, std::f64::consts::TAU * 0.45 / 6.25, 27_000)] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: {viscosity}), boundaries: {{YMin: Wall, YMax: Wall}}, ramp: 0,
            bodies: {{"plate": (shape: Box(min: [-1, -1], max: [1, 0]), surface: (velocity: ["cos({rate}*t)", 0]))}},
            reference: (speed: 1), numerics: (collision: Bgk, lattice_speed: "0.025/9/{viscosity}")"#
        );
        let simulation = after(steps, &case_text("min: [0, -0.025], max: [0.05, 5], cell: 0.025", &flow, ""));
        let time = simulation.time();
        let depth = (2.0 * viscosity / rate).sqrt();
        let exact = |y: f64| {
            if rate == 0.0 {
                erfc(y / (4.0 * viscosity * time).sqrt())
            } else {
                (-y / depth).exp() * (rate * time - y / depth).cos()
            }
        };
        let worst =
            worst_error(&simulation, "velocity", |at| glam::DVec3::X * if at.y > 0.0 { exact(at.y) } else { 0.0 });
        println!("{worst}");
        assert!(worst < 0.01);
    }
}

#[test]
fn long_the_shear_rate_holds_across_levels_and_at_45_degrees() {
    let boxes = "refine: (boxes: [(min: [0, -1], max: [1, -0.8], level: 1), (min: [0, 0.8], max: [1, 1], level: 1)]), numerics:";
    let refined = at_time(&example(CHANNEL, &[("numerics:", boxes)], &[]), 20.0);
    let flow = r#"fluid: (density: 1000, rheology: PowerLaw(consistency: 250, index: 1.25)), reference: (speed: 1, length: 1),
        bodies: {"walls": (shape: Implicit("sqrt(2) - abs(mod(y - x + 1.6, 3.2) - 1.6)"))}, acceleration: ["sqrt(0.5)", "sqrt(0.5)"],
        numerics: (collision: Bgk, adaptive_step: ())"#;
    let turned = at_time(&Case::parse(&case_text("min: [0, 0], max: [3.2, 3.2], cell: 0.05", flow, "")).unwrap(), 15.0);
    let across: [fn(glam::DVec3) -> f64; 2] =
        [|at| at.y.abs(), |at| ((at.y - at.x + 1.6).rem_euclid(3.2) - 1.6).abs() / 2f64.sqrt()];
    for ((simulation, across), within) in [refined, turned].iter().zip(across).zip([0.01, 0.02]) {
        let worst = |field: &str, exact: &dyn Fn(f64) -> f64| {
            let values = simulation.field(field).unwrap();
            cells_of(&values)
                .filter(|cell| across(cell.0) < 0.9)
                .map(|(at, value)| (value.length() - exact(across(at))).abs())
                .fold(0.0, f64::max)
        };
        let errors = [
            worst("velocity", &|y| peak(1.25) * (1.0 - y.powf(1.8))) / peak(1.25),
            worst("shear_rate", &|y| (4.0 * y).powf(0.8)) / 4f64.powf(0.8),
        ];
        println!("{errors:?}");
        assert!(errors.iter().all(|&error| error < within));
    }
}
