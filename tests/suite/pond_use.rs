//! A gas through the binary: its time step, its files, and what is refused.

use crate::support::*;

const TUBE: &str = r#"Case(
    format: 1,
    domain: (min: [0], max: [1], cell: 0.01),
    model: Pond(
        scheme: Conservative,
        initial: (density: "if(x < 0.5, 1, 0.125)", pressure: "if(x < 0.5, 1, 0.1)"),
        boundaries: {XMin: Open, XMax: Open},
    ),
    run: (until: 0.2),
    output: (probes: {"p": [0.7]}),
)"#;

#[test]
fn the_time_step_follows_the_fastest_particle_however_the_run_is_cut() {
    let mut stepwise = simulate(TUBE);
    let mut lengths = Vec::new();
    while stepwise.time() < 0.15 {
        let [speeds, temperatures] = ["speed", "temperature"].map(|field| values_of(&stepwise, field, 0));
        let fastest =
            speeds.iter().zip(temperatures).map(|(speed, heat)| speed + 2.856_97 * heat.sqrt()).fold(0.0, f64::max);
        let time = stepwise.time();
        stepwise.advance(1).unwrap();
        lengths.push(stepwise.time() - time);
        assert!((0.85..0.9001).contains(&(fastest * (stepwise.time() - time) / 0.01)));
    }
    assert!(lengths[0] > 1.3 * lengths[lengths.len() - 1]);
    let mut at_once = simulate(TUBE);
    at_once.advance_to(0.15).unwrap();
    assert_eq!((at_once.steps(), at_once.time()), (stepwise.steps(), stepwise.time()));
    assert_eq!(at_once.field("density").unwrap().values, stepwise.field("density").unwrap().values);
}

#[test]
fn outputs_stay_on_time_while_the_steps_grow() {
    // The hot half is blown out of the tube.
    let text =
        TUBE.replace("0.125)", "0.001)").replace("0.1)", "1)").replace("initial: (", "initial: (velocity: [2], ");
    let text = text.replace("until: 0.2", "until: 2");
    let sandbox = Sandbox::with_case(&text.replace("probes:", "history: (every: 0.1), fields: (every: 0.5), probes:"));
    sandbox.run("check a.ron").expect(0, &["at first", "about"]);
    sandbox.run("run a.ron").expect(0, &[]);
    let times = &sandbox.columns("out/a/history.csv")["time"];
    let summary = sandbox.json("out/a/summary.json");
    let step = summary["time_step"].as_f64().unwrap();
    assert!(step > 1e-3 && times.len() == 21, "{step} {times:?}");
    assert!((0..21).all(|row| (-1e-9..1.5 * step).contains(&(times[row] - 0.1 * row as f64))), "{times:?}");
    assert_near(summary["time"].as_f64().unwrap(), 2.0, 1e-12);
    assert!((1.0..1.0 + 1.5 * step).contains(&sandbox.columns("out/a/lines/profile/00002.csv")["time"][0]));
}

#[test]
fn a_tube_comes_as_a_profile_and_plots_in_its_own_units() {
    let sandbox = Sandbox::with_case(&TUBE.replace("scheme:", "gas_constant: 2, scheme:"));
    sandbox.run("run a.ron").expect(0, &[]);
    let profile = sandbox.columns("out/a/lines/profile/00000.csv");
    let summary = sandbox.json("out/a/summary.json");
    assert!(profile["x"].len() == 100 && profile["x"][0] == 0.005);
    for (column, exact) in
        [("density", 0.2656), ("velocity.x", 0.9275), ("pressure", 0.3031), ("temperature", 0.5707), ("mach", 0.7337)]
    {
        assert_near(profile[column][78], exact, 0.01);
        assert_near(
            summary["quantities"][format!("p.{column}")].as_f64().unwrap(),
            (profile[column][69] + profile[column][70]) / 2.0,
            2e-3,
        );
    }
    // The curve is high on the left and low on the right.
    let plot = image::open(sandbox.path("out/a/images/density/00000.png")).unwrap().into_rgb8();
    let height = |x: u32| (0..plot.height()).find(|&y| plot[(x, y)].0 == [20, 90, 170]).unwrap();
    assert!(height(200) < 100 && height(1250) > 550);
}

#[test]
fn derived_fields_are_those_of_the_gas() {
    let pond = r#"scheme: Euler(order: 1), boundaries: {XMin: Open, XMax: Open, YMin: Open, YMax: Open},
        initial: (density: "2 + 3*x - 4*y", temperature: 5, velocity: ["-2*y", "2*x"])"#;
    let simulation = simulate(&gas_text("min: [0, 0], max: [0.4, 0.4], cell: 0.05", pond, ""));
    let x = glam::DVec3::X;
    assert!(worst_error(&simulation, "schlieren", |_| 5.0 * x) < 1e-4);
    assert!(worst_error(&simulation, "vorticity", |_| 4.0 * glam::DVec3::Z) < 1e-4);
    assert!(worst_error(&simulation, "q_criterion", |_| 4.0 * x) < 1e-4);
    assert!(worst_error(&simulation, "mach", |at| x * 2.0 * at.length() / 7f64.sqrt()) < 1e-6);
    assert!(simulation.field("eddy_viscosity").unwrap_err().to_string().contains("schlieren"));
}

#[test]
fn the_limits_of_the_adapter_change_only_the_rounding() {
    let text = std::fs::read_to_string(in_project("tests/fixtures/format-1/gas.ron")).unwrap();
    let sandbox = Sandbox::with_case(&text);
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox.run_with_limits("binding_bytes=20000,bindings=16,workgroups=8", "run a.ron --out split").expect(0, &[]);
    let [whole, split] = ["whole", "split"].map(|run| sandbox.columns(&format!("{run}/history.csv")));
    for name in ["time", "mass", "energy", "enstrophy", "ball.cd", "nose.pressure", "cut.mass_flow"] {
        whole[name].iter().zip(&split[name]).for_each(|(&whole, &split)| assert_near(split, whole, 1e-4));
    }
    sandbox
        .run_with_limits("binding_bytes=4096,bindings=8", "check a.ron")
        .expect(2, &["too many for 8 bindings", "larger cell"]);
}

#[test]
fn a_gas_that_loses_its_temperature_or_density_stops_the_run() {
    for (from, to, fault) in [
        (
            "scheme: Conservative,",
            "scheme: Conservative(limiter: false, fallback: false), gamma: 3, numerics: (time_step: 0.001, relaxation_time: 0.6),",
            "temperature is no longer positive at [0.5",
        ),
        ("scheme: Conservative,", "scheme: Iterative, gamma: 3, numerics: (courant: 5),", "no longer positive"),
        (
            "XMin: Open",
            r#"XMin: Inlet(density: "if(abs(t - 0.058) < 0.002, -1, 1)", pressure: 1)"#,
            "density is no longer positive at [0.005]",
        ),
    ] {
        let sandbox = Sandbox::with_case(&TUBE.replace(from, to));
        sandbox.run("run a.ron").expect(3, &["diverged by t = ", fault]);
        assert_eq!(sandbox.json("out/a/summary.json")["status"], "diverged");
    }
}

#[test]
fn check_warns_of_a_shock_only_where_the_scheme_cannot_take_one() {
    let warns = |text: &str| {
        Sandbox::with_case(text).run("check a.ron").expect(0, &[]).stdout.contains("warning: the gas jumps at")
    };
    let iterative = TUBE.replace("Conservative", "Iterative");
    let uniform = iterative.replace("0.125)", "1)").replace("0.1)", "1)");
    assert!(warns(&iterative) && !warns(TUBE) && !warns(&uniform));
    assert!(warns(&uniform.replace("XMin: Open", "XMin: Inlet(density: 1, pressure: 1.1)")));
    assert!(warns(&uniform.replace("XMax: Open", "XMax: Slip").replace("initial: (", "initial: (velocity: [2], ")));
    assert!(!warns(&uniform.replace("if(x < 0.5, 1, 1)", "1 + 0.5*sin(6*x)")));
    Sandbox::with_case(&TUBE.replace("scheme:", "numerics: (time_step: 0.01), scheme:"))
        .run("check a.ron")
        .expect(0, &["over 1 is unstable"]);
}

#[test]
fn faults_of_a_gas_are_named() {
    let scheme = "scheme: Conservative,";
    for (from, to, phrases) in [
        ("0.125)", "-0.125)", ["model.initial.density", "-0.125 at [0.505]"]),
        ("if(x < 0.5, 1, 0.1)", "if(abs(x - 0.735) < 0.001, 0, 1)", ["model.initial.pressure", "[0.735]"]),
        ("initial: (", "initial: (temperature: 1, ", ["model.initial", "two of"]),
        ("XMin: Open", r#"XMin: Inlet(density: 1, temperature: "0.1 - t")"#, ["XMin.temperature", "and t = "]),
        ("XMin: Open", "XMin: Wall", ["XMin", "`Slip`"]),
        ("XMin: Open", "XMin: Wall(temperature: 1)", ["XMin", "only `CoMoving`"]),
        ("XMin: Open", "YMin: Open, YMax: Open, XMin: Open", ["YMin", "1D domain"]),
        ("XMin: Open", "XMin: Inlet(total_pressure: 1, density: 1)", ["XMin", "one way"]),
        ("XMin: Open", "XMin: Inlet(total_pressure: 1, total_temperature: -1)", ["XMin.total_temperature", "positive"]),
        (scheme, "gamma: 0.9,", ["model.gamma", "from 1 to 3"]),
        (scheme, "gamma: 1,", ["model.gamma", "Iterative"]),
        (scheme, "scheme: Iterative, gamma: 1,", ["model.gamma", "not uniform"]),
        (scheme, "scheme: Iterative, gamma: 3, prandtl: 1,", ["model.prandtl", "no heat flux"]),
        (scheme, "scheme: CoMoving, gamma: 1.4,", ["model.gamma", "(D + 2)/D"]),
        (scheme, "scheme: Euler, viscosity: 1,", ["model.scheme", "no friction"]),
        (scheme, "scheme: Euler(order: 3),", ["order", "1 to 2"]),
        (scheme, "scheme: Conservative(stencil: Moving, limiter: true),", ["stencil", "no fluxes"]),
        (scheme, "viscosity: 1, dynamic_viscosity: 1,", ["viscosity twice", "keep one"]),
        (scheme, "numerics: (time_step: 1, courant: 0.5),", ["courant", "keep one"]),
        (scheme, r#"bodies: {"b": (shape: Sphere(center: [0.5], radius: 0.1))},"#, ["model.bodies", "2D or 3D"]),
        ("run:", "refine: (), run:", ["refine", "only `Flow`"]),
        ("probes:", "fields: (names: [Density, MeanVelocity]), probes:", ["names[1]", "`Pond` does not have"]),
        ("run:", r#"exact: {"mach": 1}, run:"#, ["exact", "temperature"]),
    ] {
        assert!(TUBE.contains(from));
        Sandbox::with_case(&TUBE.replace(from, to)).run_without_adapter("check a.ron").expect(2, &phrases);
    }
    let flow = "fluid: (density: 1, viscosity: 1), reference: (speed: 1)";
    let hot = case_text("min: [0, 0], max: [1, 1], cell: 0.1", flow, r#"output: (images: {"a": Slice(field: Mach)})"#);
    Sandbox::with_case(&hot).run_without_adapter("check a.ron").expect(2, &["`Flow` does not have"]);
    Sandbox::with_case(&case_text("min: [0], max: [1], cell: 0.1", flow, ""))
        .run_without_adapter("check a.ron")
        .expect(2, &["domain.min", "2 for 2D"]);
}

#[test]
fn the_step_waits_for_an_inlet_and_a_steady_state_for_a_slow_front() {
    let tube = |state: &str, inlet: &str, end: &str, rest: &str| {
        let pond =
            format!("scheme: Euler(order: 1), initial: ({state}), boundaries: {{XMin: Inlet({inlet}), XMax: {end}}}");
        finish(&gas_text("min: [0], max: [1], cell: 0.02", &pond, rest))
    };
    let burst =
        tube("density: 1, pressure: 1e-6", r#"density: 1, pressure: "1e-6 + (t > 0.5)""#, "Open", "run: (until: 1)");
    assert!(burst.quantity("mass").unwrap() > 1.1);
    let front = tube(
        "density: 1, pressure: 1, velocity: [0.05]",
        "density: 1.05, pressure: 1, velocity: [0.05]",
        "Outlet(pressure: 1)",
        "run: (steady: 1e-3)",
    );
    assert_near(front.quantity("mass").unwrap(), 1.05, 2e-3);
    // The hot gas leaves, and the steps outgrow the rows that were asked for.
    let inlet = r#"density: 1, pressure: 1, velocity: ["3 + 0.1*sin(4*pi*t)"]"#;
    let swinging = tube(
        "density: 0.01, pressure: 1, velocity: [3]",
        inlet,
        "Open",
        "run: (until: 6, average_from: 1), output: (history: (every: 1e-4))",
    );
    assert_near(swinging.quantity("XMin.mass_flow.frequency").unwrap(), 2.0, 0.01);
}

/// At 300 K, tables give air a viscosity of 1.85e-5 Pa s, and helium one of 1.99e-5.
#[test]
fn a_named_gas_is_the_gas_of_its_keys_in_every_model_that_takes_one() {
    for (gas, keys, viscosity) in [
        ("Air", "gamma: 1.4, gas_constant: 287.05, prandtl: 0.71", 1.85e-5),
        ("Helium", r#"gamma: "5/3", gas_constant: 2077.3, prandtl: "2/3""#, 1.99e-5),
    ] {
        for model in ["Pond", "Ale"] {
            let loss = |gas: &str| {
                let initial = r#"initial: (pressure: 1e5, temperature: 300, velocity: [0, "20*sin(2e5*pi*x)"])"#;
                let text = with_model(
                    "min: [0, 0], max: [1e-5, 1.25e-6], cell: 3.125e-7",
                    &format!("{model}({gas}, {initial})"),
                    "",
                );
                let mut simulation = simulate(&text);
                let start = simulation.quantity("kinetic_energy").unwrap();
                simulation.advance(40).unwrap();
                (start / simulation.quantity("kinetic_energy").unwrap()).ln()
            };
            assert_near(loss(&format!("gas: {gas}")), loss(&format!("{keys}, dynamic_viscosity: {viscosity}")), 0.01);
        }
    }
    let text = gas_text(
        "min: [0, 0], max: [1, 1], cell: 0.1",
        "gas: Air, scheme: Euler, initial: (pressure: 1e5, temperature: 300)",
        "",
    );
    assert_near(simulate(&text).quantity("mass").unwrap(), 1.161, 1e-3);
    assert!(simulate(&text).warnings().is_empty());
    assert!(simulate(&text.replace("300", "20")).warnings()[0].contains("kelvin"));
    assert_refuses(&Sandbox::new(), &text, &[("Euler", "CoMoving", "is not that of `CoMoving`")]);
}
