//! Ordinary cases that name no numerics, on which a plain choice of them is far off.

use crate::support::*;

/// The mean temperature of a wall under an even flux, in a channel of half-width 1 with a parabolic flow of mean speed 1.
/// It marches the boundary-layer equation u T_x = T_yy / Pe downstream, with implicit differences and T_y = 1 on the wall.
fn wall_temperature_by_marching(peclet: f64, length: f64) -> f64 {
    const CELLS: usize = 400;
    const STATIONS: usize = 4000;
    let dy = 1.0 / CELLS as f64;
    let dx = length / STATIONS as f64;
    let link = 1.0 / (peclet * dy * dy);
    let mut temperature = [0.0; CELLS];
    let mut total = 0.0;
    for _ in 0..STATIONS {
        let mut diagonal = [0.0; CELLS];
        for j in 0..CELLS {
            let y = (j as f64 + 0.5) * dy;
            let inertia = 1.5 * y * (2.0 - y) / dx;
            diagonal[j] = inertia + link * if j == 0 || j == CELLS - 1 { 1.0 } else { 2.0 };
            temperature[j] *= inertia;
            if j == 0 {
                temperature[j] += link * dy;
            } else {
                diagonal[j] -= link * link / diagonal[j - 1];
                temperature[j] += link * temperature[j - 1] / diagonal[j - 1];
            }
        }
        for j in (0..CELLS).rev() {
            temperature[j] = (temperature[j] + link * temperature.get(j + 1).unwrap_or(&0.0)) / diagonal[j];
        }
        total += temperature[0] + dy / 2.0;
    }
    total / STATIONS as f64
}

#[test]
fn a_hot_wall_in_a_laminar_duct_has_its_temperature_on_eight_cells() {
    // Air at 3 m/s between fins 4 mm apart, in units of half the gap.
    let peclet = 267.0;
    let length = 20.0;
    let reference = wall_temperature_by_marching(peclet, length);
    let errors = [8.0, 16.0].map(|across| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: "1/375"), reference: (speed: 1, length: 4), initial: (velocity: ["1.5*y*(2 - y)", 0]),
            boundaries: {{XMin: Inlet(velocity: ["1.5*y*(2 - y)", 0]), XMax: Outlet, YMin: Wall, YMax: Slip}},
            scalars: {{"T": (diffusivity: "1/{peclet}", boundaries: {{YMin: Flux("1/{peclet}")}})}}"#
        );
        let summary =
            finish(&case_text(&format!(r#"min: [0, 0], max: [{length}, 1], cell: "2/{across}""#), &flow, "run: (until: 120)"));
        assert_eq!(warning_with(&summary.warnings, "Peclet").is_some(), across == 8.0);
        (summary.quantity("YMin.T.value").unwrap() / reference - 1.0).abs()
    });
    assert!(errors[0] < 0.1, "{errors:?}");
    assert_order(&errors, 1.7);
}

#[test]
fn a_laminar_flow_gets_no_turbulence_model_while_it_is_stable_without() {
    for (viscosity, length, has_model) in [(1e-3, 1, false), (1e-3, 4, true), (2e-4, 0, true)] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 1, length: "max({length}, 0.2)"),
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Wall, YMax: Wall}}"#
        );
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [4, 1], cell: 0.1", &flow, ""));
        let checked = sandbox.run("check a.ron").expect(0, &[]);
        assert_eq!(checked.stdout.contains("Smagorinsky"), has_model, "{}", checked.stdout);
        assert!(!checked.stderr.contains("may diverge"));
    }
}

#[test]
fn a_flux_or_a_source_of_heat_gives_a_room_its_speed() {
    for heater in [r#"bodies: {"heater": Flux(300)}"#, r#"source: "3000*(x < 0.6 && y < 0.5)""#] {
        let flow = format!(
            r#"fluid: (density: 1.2, viscosity: 1.5e-5), gravity: [0, -9.81],
            boundaries: {{XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall}},
            bodies: {{"heater": (shape: Box(min: [0.2, 0.2], max: [0.4, 0.8]))}},
            scalars: {{"T": (diffusivity: 2.1e-5, heat_capacity: 1005, initial: 293, expansion: 3.4e-3, {heater})}}"#
        );
        let summary = finish(&case_text("min: [0, 0], max: [4, 2.5], cell: 0.1", &flow, "run: (until: 30)"));
        let mach = summary.quantity("lattice_mach.max").unwrap();
        assert!((0.04..0.3).contains(&mach), "{heater}: {mach}");
    }
}

#[test]
fn the_default_collision_is_near_the_best_with_convection_and_without() {
    // Kovasznay's flow at Re 40, and a plane channel at Re 100.
    let kovasznay = r#"["1 - exp(k*x)*cos(2*pi*y)", "k/(2*pi)*exp(k*x)*sin(2*pi*y)"]"#;
    let parabola = r#"["2.5*(1 - 4*y^2)", 0]"#;
    let walls = "YMin: Wall, YMax: Wall";
    for (exact, drive) in [
        (kovasznay, format!("boundaries: {{XMin: Inlet(velocity: {kovasznay}), XMax: Outlet}}")),
        (parabola, format!("boundaries: {{XMin: Inlet(velocity: {parabola}), XMax: Outlet, {walls}}}")),
        (parabola, format!("boundaries: {{XMin: Inlet(pressure: 1.5), XMax: Outlet, {walls}}}")),
        (parabola, format!("boundaries: {{{walls}}}, acceleration: [0.5, 0]")),
    ] {
        let [default, bgk, trt] = ["", "collision: Bgk", "collision: Trt"].map(|numerics| {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: 0.025), reference: (speed: 2.6, length: 1), initial: (velocity: {exact}),
                {drive}, numerics: ({numerics})"#
            );
            let rest = format!(
                r#"parameters: {{"k": "20 - sqrt(400 + 4*pi^2)"}}, exact: {{"velocity": {exact}}}, run: (until: 10)"#
            );
            finish(&case_text(r#"min: [-0.5, -0.5], max: [2.5, 0.5], cell: "1/12""#, &flow, &rest))
                .quantity("error.velocity")
                .unwrap()
        });
        assert!(default < 1.5 * bgk.min(trt), "{drive}: {default} beside {bgk} and {trt}");
    }
}

#[test]
fn the_default_step_suits_the_narrowest_section() {
    // A throat of a fifth; a thin plate with the same hole; and a way out through the side, a fifth as wide.
    let step = "Box(min: [0.5, 0.1], max: [0.6, 1])";
    let plate = "Box(min: [0.524, 0.1], max: [0.526, 1])";
    let lid = "Union([Box(min: [-1, 0.45], max: [1, 1]), Box(min: [1.1, 0.45], max: [3, 1])])";
    let through = "XMax: Outlet, YMin: Slip, YMax: Wall";
    let turning = "XMax: Wall, YMin: Wall, YMax: Outlet";
    for (shape, faces) in [(step, through), (plate, through), (lid, turning)] {
        let run = |numerics: &str| {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: 0.02), boundaries: {{XMin: Inlet(velocity: [1, 0]), {faces}}},
                bodies: {{"b": (shape: {shape})}}, numerics: ({numerics})"#
            );
            finish(&case_text("min: [0, 0], max: [1.5, 0.5], cell: 0.025", &flow, "run: (until: 3, average_from: 2)"))
        };
        let default = run("");
        let slow = run("lattice_speed: 0.005");
        assert_near(
            default.quantity("XMin.pressure.mean").unwrap(),
            slow.quantity("XMin.pressure.mean").unwrap(),
            0.02,
        );
        assert!(default.quantity("lattice_mach.max").unwrap() < 0.3 && default.steps < slow.steps / 2, "{shape}");
    }
}

#[test]
fn a_slot_of_a_fifteenth_runs() {
    let flow = r#"fluid: (density: 1.2, viscosity: 1.5e-5), boundaries: {XMin: Inlet(velocity: [10, 0]), XMax: Outlet, YMin: Wall, YMax: Wall},
        bodies: {"b": (shape: Union([Box(min: [0.7, -1], max: [0.8, 0.7]), Box(min: [0.7, 0.8], max: [0.8, 2])]))}"#;
    let summary =
        finish(&case_text("min: [0, 0], max: [2.5, 1.5], cell: 0.05", flow, "run: (until: 0.2, average_from: 0.1)"));
    // Between the dynamic pressure in the slot, and that of a jet which contracts to 0.55 of it.
    let loss = summary.quantity("XMin.pressure.mean").unwrap() / (0.6 * 150f64.powi(2));
    assert!((1.0..3.3).contains(&loss), "{loss}");
}

#[test]
fn a_pulsating_pressure_leaves_no_mean_flow_or_says_so() {
    let run = |numerics: &str| {
        let flow = format!(
            r#"fluid: (density: 1060, viscosity: 4e-6), reference: (speed: 0.16, length: 0.008), numerics: ({numerics}),
            boundaries: {{XMin: Inlet(pressure: "50*cos(2*pi*t)"), XMax: Outlet, YMin: Slip, YMax: Wall}}"#
        );
        let rest = r#"run: (until: 5, average_from: 4), output: (probes: {"axis": [0.025, 0]})"#;
        finish(&case_text("min: [0, 0], max: [0.05, 0.004], cell: 0.0005", &flow, rest))
    };
    // The amplitude on the axis at a Womersley number of 5, from the analytic solution.
    let amplitude = 0.15815;
    let default = run("");
    assert_near(default.quantity("axis.velocity.x.max").unwrap(), amplitude, 0.02);
    assert_near(default.quantity("axis.velocity.x.min").unwrap(), -amplitude, 0.02);
    assert_eq!(default.warnings, [""; 0]);
    let fast = run("lattice_speed: 0.05");
    let told = number_after(warning_with(&fast.warnings, "change too fast").unwrap(), "off by ") / 100.0;
    assert_near(told, -fast.quantity("axis.velocity.x.mean").unwrap() / amplitude, 0.3);
}

#[test]
fn turbulence_at_an_inlet_does_not_pump() {
    for (speed, floor) in [("10", "Slip"), ("10*(z/80)^0.2", "Wall")] {
        let flow = format!(
            r#"fluid: (density: 1.2, viscosity: 1.5e-5), initial: (velocity: ["{speed}", 0, 0]),
            boundaries: {{XMin: Inlet(velocity: ["{speed}", 0, 0], turbulence: (intensity: 0.18, length: 20)), XMax: Outlet,
                YMin: Slip, YMax: Slip, ZMin: {floor}, ZMax: Slip}}"#
        );
        let rest =
            r#"run: (until: 90, average_from: 30), output: (probes: {"far": [100, 60, 40], "near": [12, 60, 40]})"#;
        let summary = finish(&case_text("min: [0, 0, 0], max: [200, 120, 80], cell: 8", &flow, rest));
        let of = |name: &str| summary.quantity(name).unwrap();
        assert!(of("XMin.flow_rate.rms") < 1e-3 * of("XMin.flow_rate.mean"), "{}", of("XMin.flow_rate.rms"));
        assert!(of("far.pressure.rms") < 0.1 * 60.0, "{}", of("far.pressure.rms"));
        assert!(of("near.velocity.x.rms") > 0.7, "{}", of("near.velocity.x.rms"));
    }
}

#[test]
fn a_body_that_slip_faces_cut_has_the_defaults_of_the_whole() {
    let length_of = |min: &str, shape: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), bodies: {{"b": (shape: {shape})}},
            boundaries: {{XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet, YMin: Slip, YMax: Slip, ZMin: Slip, ZMax: Slip}}"#
        );
        let sandbox =
            Sandbox::with_case(&case_text(&format!("min: {min}, max: [4, 1.5, 1.5], cell: 0.125"), &flow, ""));
        let facts = sandbox.run("check a.ron").expect(0, &["absorbing"]).stdout;
        let line = facts.lines().find(|line| line.contains("Reynolds number")).unwrap();
        line.split_whitespace().nth(2).unwrap().parse::<f64>().unwrap() * 0.05
    };
    let sphere = "Sphere(center: [0, 0, 0], radius: 0.5)";
    for min in ["[-2, -1.5, -1.5]", "[-2, 0, -1.5]", "[-2, 0, 0]"] {
        assert_near(length_of(min, sphere), std::f64::consts::FRAC_PI_4.sqrt(), 0.01);
    }
    // One that reaches from face to face has no end along them.
    assert_near(length_of("[-2, -1.5, 0]", "Box(min: [0, -0.5, -1], max: [1, 0.5, 2])"), 1.5f64.sqrt(), 0.01);
}

#[test]
fn a_profile_needs_a_value_up_to_the_edges_of_its_face() {
    let text = |lattice: &str, speed: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), boundaries: {{XMin: Inlet(velocity: ["{speed}", 0«, 0»]), XMax: Outlet, YMin: Wall, YMax: Slip}}"#
        );
        for_lattice(
            lattice,
            &case_text("min: [0, 0«, 0»], max: [1.4, 0.7«, 0.2»], cell: 0.1", &flow, "run: (steps: 60)"),
        )
    };
    for lattice in ["D2Q9", "D3Q19"] {
        let sandbox = Sandbox::with_case(&text(lattice, "ln(y/0.01)"));
        sandbox
            .run_without_adapter("check a.ron")
            .expect(2, &["XMin.velocity", "not a finite number at [0, 0", "help: "]);
        // A power law ends on the edge, whichever way that rounds.
        let summary = finish(&text(lattice, "(1 - abs(y/0.35 - 1))^(1/7)"));
        assert!(summary.quantity("XMin.flow_rate").unwrap() > 0.0);
    }
}
