//! Eddy viscosities, bodies with the wall model, and running statistics.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};

use crate::support::*;

const WAVES: &str = r#"initial: (pressure: 0, velocity:
    ["0.04*sin(pi*y/4)*cos(pi*z/8)", "0.03*sin(pi*x/4 + pi*z/4)", "0.05*cos(pi*x/8)*sin(pi*y/8) + 0.02*sin(3*pi*x/8)"])"#;

fn velocity(p: DVec3) -> DVec3 {
    let [x, y, z] = (p * PI / 8.0).to_array();
    DVec3::new(
        0.04 * (2.0 * y).sin() * z.cos(),
        0.03 * (2.0 * x + 2.0 * z).sin(),
        0.05 * x.cos() * y.sin() + 0.02 * (3.0 * x).sin(),
    )
}

fn gradient(p: DVec3) -> DMat3 {
    let [x, y, z] = DVec3::AXES.map(|axis| (velocity(p + axis) - velocity(p - axis)) / 2.0);
    DMat3::from_cols(x, y, z)
}

fn symmetric(m: DMat3) -> DMat3 {
    (m + m.transpose()) * 0.5
}

fn traceless(m: DMat3) -> DMat3 {
    m - DMat3::IDENTITY * (contract(m, DMat3::IDENTITY) / 3.0)
}

/// The test filter, (1/4, 1/2, 1/4) along each axis.
fn filtered<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(p: DVec3, value: impl Fn(DVec3) -> T) -> T {
    let offsets = (0..27).map(|n| DVec3::new((n % 3).into(), (n / 3 % 3).into(), (n / 9).into()) - 1.0);
    offsets.map(|offset| value(p + offset) * ((2.0 - offset.abs()).element_product() / 64.0)).sum()
}

fn eddy_viscosity(model: &str) -> eddyline::FieldValues {
    let flow = format!(
        "fluid: (density: 1, viscosity: 1e-3), reference: (speed: 0.05), {WAVES}, numerics: (turbulence: {model}, lattice_speed: 0.05)"
    );
    simulate(&case_text("min: [0, 0, 0], max: [16, 16, 16], cell: 1", &flow, "")).field("eddy_viscosity").unwrap()
}

#[test]
fn wale_is_nicoud_and_ducros_formula() {
    for (p, eddy) in cells_of(&eddy_viscosity("Wale(constant: 0.4)")) {
        let strain = symmetric(gradient(p));
        let twist = traceless(symmetric(gradient(p) * gradient(p)));
        let strain = contract(strain, strain);
        let twist = contract(twist, twist);
        assert!((eddy.x - 0.16 * twist.powf(1.5) / (strain.powf(2.5) + twist.powf(1.25))).abs() < 1e-6, "{p}");
    }
}

#[test]
fn the_dynamic_constant_is_lillys_least_squares() {
    let size = |strain: DMat3| (2.0 * contract(strain, strain)).sqrt();
    let products = |p: DVec3| {
        let mean = filtered(p, velocity);
        let strain = filtered(p, |p| symmetric(gradient(p)));
        let resolved = traceless(filtered(p, |p| outer(velocity(p), velocity(p))) - outer(mean, mean));
        let model =
            strain * (4.0 * size(strain)) - filtered(p, |p| symmetric(gradient(p)) * size(symmetric(gradient(p))));
        glam::DVec2::new(contract(resolved, model), contract(model, model))
    };
    // Against a fixed constant, which sees the same stress: the viscosity is C^2 |S| and |S| falls as 1 / tau.
    let dynamic = eddy_viscosity("DynamicSmagorinsky");
    let none = eddy_viscosity("Smagorinsky(constant: 0.05)");
    let mut active = 0;
    for ((p, eddy), (_, fixed)) in cells_of(&dynamic).zip(cells_of(&none)).step_by(37) {
        let sums = filtered(p, products);
        let squared = (-0.5 * sums.x / sums.y).clamp(0.0, 0.23 * 0.23);
        assert!((eddy.x - squared * fixed.x / 0.0025).abs() < 0.01 * eddy.x + 1e-6, "{p}: {eddy} for {squared}");
        active += usize::from(squared > 1e-3);
    }
    assert!(active > 20);
}

/// A wall that slides must never drive the fluid: no wake is faster than the flow round the body, and there is drag.
#[test]
fn long_bodies_with_a_wall_function_do_not_pump() {
    for shape in [
        "Sphere(center: [3, 3.1], radius: 0.5)",
        "Box(min: [2.5, 2.6], max: [3.5, 3.6])",
        "Cylinder(from: [2.5, 3.4], to: [4, 2.9], radius: 0.2)",
    ] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-7), bodies: {{"b": (shape: {shape})}}, initial: (velocity: [1, 0]),
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip}}, numerics: (wall_function: LogLaw)"#
        );
        let summary =
            finish(&case_text("min: [0, 0], max: [9, 6], cell: 0.0625", &flow, "run: (until: 15, average_from: 5)"));
        let drag = summary.quantity("b.cd.mean").unwrap();
        let fastest = summary.quantity("max_speed.max").unwrap();
        assert!(drag > 0.2 && fastest < 3.5, "{shape}: cd {drag}, top speed {fastest}");
    }
}

#[test]
fn running_means_and_stresses_are_those_of_a_swinging_stream() {
    let flow = r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: [1, 0]), acceleration: ["0.4*2*pi*cos(2*pi*t)", "-0.2*2*pi*cos(2*pi*t)"]"#;
    let rest = r#"run: (until: 6, average_from: 1), output: (averages: {"all": (along: [X, Y], fields: [MeanVelocity, ReynoldsStress, MeanVelocityUncertainty])})"#;
    let summary = finish(&case_text("min: [0, 0], max: [1, 1], cell: 0.1", flow, rest));
    // Each of the ten batches is half a period, with the mean 0.4 * 2 / pi or its negative.
    let columns = [
        ("mean_velocity.x", 1.0),
        ("reynolds_stress.xx", 0.08),
        ("reynolds_stress.yy", 0.02),
        ("reynolds_stress.xy", -0.04),
    ];
    for (column, exact) in columns {
        assert_near(summary.quantity(&format!("all.{column}.max")).unwrap(), exact, 0.015);
    }
    assert_near(summary.quantity("all.mean_velocity_uncertainty.x.max").unwrap(), 0.8 / PI / 3.0, 0.2);
}

#[test]
fn dissipation_enstrophy_and_decay_are_those_of_a_vortex_array() {
    let flow = r#"fluid: (density: 2, viscosity: 0.05), initial: (velocity: ["sin(x)*cos(y)", "-cos(x)*sin(y)"])"#;
    let rest = r#"run: (until: 2), output: (history: (every: 0.25, enstrophy: true)), expect: [(quantity: "kinetic_energy", at: 0.6, value: 1, within: 1)]"#;
    let summary = finish(&case_text(r#"min: [0, 0], max: ["2*pi", "2*pi"], cell: "pi/32""#, flow, rest));
    let energy = |time: f64| (-0.2 * time).exp() / 4.0;
    for (name, exact) in
        [("dissipation", 0.2 * energy(2.0)), ("enstrophy", 2.0 * energy(2.0)), ("kinetic_energy@0.6", energy(0.6))]
    {
        assert_near(summary.quantity(name).unwrap(), exact, 0.01);
    }
    assert_near(summary.quantity("energy_decay").unwrap(), 0.2 * energy(1.875), 0.03);
}

#[test]
fn flow_control_holds_its_region_and_pushes_nowhere_else() {
    let flow = "fluid: (density: 1, viscosity: 0.1), boundaries: {YMin: Wall, YMax: Wall}, flow_control: (velocity: [-0.7, 0], min: [0, 0.5])";
    let summary = finish(&case_text(
        "min: [0, 0], max: [0.1, 1], cell: 0.025",
        flow,
        r#"run: (until: 8), output: (probes: {"low": [0.05, 0.25]})"#,
    ));
    // Linear in the lower half, with the slope g / (8 nu); the mean of the upper half is 5 g / (96 nu).
    let pull = 0.7 * 96.0 * 0.1 / 5.0;
    assert_near(summary.quantity("flow_control.speed").unwrap(), 0.7, 1e-4);
    assert_near(summary.quantity("flow_control.acceleration").unwrap(), pull, 0.005);
    assert_near(summary.quantity("low.velocity.x").unwrap(), -0.25 * pull / 0.8, 0.005);
}
