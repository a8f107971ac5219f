//! Faces that let sound out, drive by pressure, or bring turbulence in.

use crate::support::*;

/// The echo of a plane pulse of sound that runs along a stream towards XMax, over the pulse.
fn echo(collision: &str, faces: &str) -> f64 {
    // What makes the wave run one way only differs between the incompressible and the compressible equilibrium.
    let admittance = if collision == "Trt" { "(0.05 + sqrt(0.05^2 + 1/3))" } else { "sqrt(1/3)" };
    let pulse = "exp(-((x - 120)/8)^2)";
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 1e-3), reference: (speed: 0.05), ramp: 0, numerics: (collision: {collision}, lattice_speed: 0.05),
        initial: (pressure: "1e-3*{pulse}", velocity: ["0.05 + 3e-3*{admittance}*{pulse}", 0]), {faces}"#
    );
    let mut simulation = simulate(&case_text("min: [0, 0], max: [300, 2], cell: 1", &flow, ""));
    let mut loudest = |time: f64| {
        simulation.advance_to(time).unwrap();
        worst_error(&simulation, "pressure", |_| glam::DVec3::ZERO)
    };
    // Just before it arrives, and just after it has left.
    let pulse = loudest(170.0);
    let echo = loudest(400.0);
    println!("{collision} {faces}: {:.4}", echo / pulse);
    echo / pulse
}

#[test]
fn a_pulse_leaves_with_an_echo_under_5_percent() {
    let ends = |end: &str| format!("boundaries: {{XMin: Inlet(velocity: [0.05, 0]), XMax: {end}}}");
    let hard = ends("Outlet(absorbing: false)");
    assert!(echo("Trt", &hard) > 0.8);
    for collision in ["Trt", "Regularized"] {
        assert!(echo(collision, &ends("Outlet")) < 0.05);
        assert!(echo(collision, &ends("FarField(velocity: [0.05, 0])")) < 0.05);
    }
    assert!(echo("Regularized", &format!("{hard}, sponges: {{XMax: (thickness: 50, velocity: [0.05, 0])}}")) < 0.05);
}

#[test]
fn a_viscous_sponge_wipes_out_a_vortex_and_leaves_the_stream() {
    let swirl = |sponges: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-3), boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet}}, sponges: {{{sponges}}},
            initial: (velocity: [1, "0.3*sin(2*pi*x)*exp(-(x - 1.5)^2)"])"#
        );
        let summary = finish(&case_text(
            "min: [0, 0], max: [5, 0.2], cell: 0.05",
            &flow,
            r#"run: (until: 4), output: (probes: {"p": [4.9, 0.1]})"#,
        ));
        assert_near(summary.quantity("p.velocity.x").unwrap(), 1.0, 1e-3);
        summary.quantity("p.velocity.y.max").unwrap()
    };
    // A wave of frequency w decays at the rate (Re sqrt(1 + 4 i w nu) - 1) / (2 nu), which sums to 2.2 over this sponge.
    assert_near(swirl("XMax: (thickness: 2)") / swirl(""), (-2.2f64).exp(), 0.4);
}

#[test]
fn a_pressure_inlet_drives_the_exact_flow() {
    let rate = |viscosity: f64, faces: &str, until: f64| {
        let flow = format!(
            "fluid: (density: 2, viscosity: {viscosity}), reference: (speed: 1), boundaries: {{{faces}, XMax: Outlet(pressure: 10)}}"
        );
        let rest =
            format!(r#"run: (until: {until}), output: (planes: {{"cut": (normal: [1, 0], through: [0.525, 0])}})"#);
        let summary = finish(&case_text("min: [0, 0], max: [1, 1], cell: 0.05", &flow, &rest));
        assert_near(summary.quantity("cut.flow_rate").unwrap(), summary.quantity("XMax.flow_rate").unwrap(), 1e-3);
        (summary.quantity("XMin.flow_rate").unwrap(), summary.quantity("cut.pressure").unwrap())
    };
    let (poiseuille, pressure) = rate(0.1, "XMin: Inlet(pressure: 12), YMin: Wall, YMax: Wall", 10.0);
    assert_near(poiseuille, 1.0 / 1.2, 0.01);
    assert_near(pressure, 10.95, 1e-3);
    // Bernoulli: a reservoir at a total pressure of half the density gives a speed of 1.
    assert_near(rate(1e-6, "XMin: Inlet(total_pressure: 11), YMin: Slip, YMax: Slip", 15.0).0, 1.0, 0.01);
}

#[test]
fn long_inlet_turbulence_has_its_intensity_and_follows_its_seed() {
    let run = |seed: u32| {
        let flow = format!(
            "fluid: (density: 1, viscosity: 1e-4), initial: (velocity: [2, 0, 0]),
            boundaries: {{XMin: Inlet(velocity: [2, 0, 0], turbulence: (intensity: 0.05, length: 0.12, seed: {seed})), XMax: Outlet}}"
        );
        let rest = r#"run: (until: 4, average_from: 0.7), output: (averages: {"a": (along: [Y, Z], fields: [MeanVelocity, ReynoldsStress])})"#;
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0, 0], max: [0.6, 1, 1], cell: 0.05", &flow, rest));
        sandbox.run("run a.ron").expect(0, &[]);
        let columns = sandbox.columns("out/a/averages/a/00000.csv");
        assert_near(columns["mean_velocity.x"][3], 2.0, 0.005);
        let intensity =
            (["xx", "yy", "zz"].map(|part| columns[&format!("reynolds_stress.{part}")][1]).iter().sum::<f64>() / 3.0)
                .sqrt()
                / 2.0;
        assert_near(intensity, 0.05, 0.2);
        intensity
    };
    assert!(run(1) == run(1) && run(1) != run(2));
}

#[test]
fn ripples_die_out_at_every_pressure_inlet() {
    for inlet in ["total_pressure: 0.5", "pressure: 0"] {
        for viscosity in [0.2, 0.02] {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 1), initial: (velocity: ["1 + 1e-3*noise()", 0]),
                boundaries: {{XMin: Inlet({inlet}), XMax: Outlet, YMin: Slip, YMax: Slip}}"#
            );
            let simulation = after(3000, &case_text("min: [0, 0], max: [40, 16], cell: 1", &flow, ""));
            assert_near(simulation.quantity("max_speed").unwrap(), 1.0, 0.01);
        }
    }
}

#[test]
fn open_faces_report_the_pressure_that_drives_a_channel() {
    for numerics in ["", "method: LatticeKinetic"] {
        let flow = format!(
            r#"fluid: (density: 2, viscosity: 1), numerics: ({numerics}),
            boundaries: {{YMin: Inlet(velocity: [0, "6*x*(1 - x)"]), YMax: Outlet(pressure: 5), XMin: Wall, XMax: Wall}}"#
        );
        let summary = finish(&case_text("min: [0, 0], max: [1, 1], cell: 0.0625", &flow, "run: (until: 1)"));
        let [inlet, outlet] = ["YMin", "YMax"].map(|face| summary.quantity(&format!("{face}.pressure")).unwrap());
        // 12 mu U / H^2 over the length between the two outer layers of cells.
        let beyond = if numerics.is_empty() { 0.03125 } else { 0.0 };
        assert_near(inlet - outlet, 24.0 * (1.0 - 2.0 * beyond), 0.05);
        assert_near(outlet, 5.0 + 24.0 * beyond, 0.02);
    }
}
