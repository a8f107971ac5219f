//! The initial state, and the first steps from it.

use glam::DVec3;

use crate::support::*;

#[test]
fn pressure_follows_from_the_initial_velocity() {
    let flow = r#"fluid: (density: 3, viscosity: 0.01), initial: (velocity: ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0])"#;
    let exact = |p: DVec3| DVec3::X * 3.0 * ((2.0 * p.x).cos() + (2.0 * p.y).cos()) * ((2.0 * p.z).cos() + 2.0) / 16.0;
    let periodic = case_text(r#"min: [0, 0, 0], max: ["2*pi", "2*pi", "2*pi"], cell: "pi/24""#, flow, "");
    // This one is finer than the grid that pressure is solved on, and has mirrors.
    let flow = format!("{flow}, boundaries: {{XMin: Slip, XMax: Slip, ZMin: Slip, ZMax: Slip}}");
    let mirrored = case_text(r#"min: [0, 0, 0], max: ["pi", "8*pi", "pi"], cell: "pi/24""#, &flow, "");
    for text in [periodic, mirrored] {
        assert!(worst_error(&simulate(&text), "pressure", exact) < 0.03 * 3.0 * 6.0 / 16.0);
    }
}

#[test]
fn a_channel_that_starts_developed_stays_so() {
    let flow = r#"fluid: (density: 2, viscosity: 0.02), initial: (velocity: ["4*y*(1-y)", 0]),
        boundaries: {XMin: Inlet(velocity: ["4*y*(1-y)", 0]), XMax: Outlet(pressure: 7), YMin: Wall, YMax: Wall}"#;
    let mut simulation = simulate(&case_text("min: [0, 0], max: [2, 1], cell: 0.05", flow, ""));
    assert!(worst_error(&simulation, "pressure", |p| DVec3::X * (7.0 + 0.32 * (2.0 - p.x))) < 1e-4);
    for steps in [1, 1, 10, 100] {
        simulation.advance(steps).unwrap();
        // The cells at the inlet have that rule's own error, which is no matter of the start.
        let velocity = simulation.field("velocity").unwrap();
        let mut downstream = cells_of(&velocity).filter(|(p, _)| p.x > 0.5);
        assert!(downstream.all(|(p, u)| u.distance(DVec3::X * 4.0 * p.y * (1.0 - p.y)) < 0.005), "after {steps}");
    }
}

#[test]
fn water_under_gravity_starts_at_rest_and_buoys_a_body() {
    let flow = r#"fluid: (density: 1000, viscosity: 0.01), reference: (speed: 0.1), acceleration: [0, -9.81],
        boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall}, bodies: {"log": (shape: Box(min: [0.3, 0.4], max: [0.7, 0.6]))}"#;
    let simulation = after(100, &case_text("min: [0, 0], max: [1, 1], cell: 0.025", flow, ""));
    assert!(simulation.quantity("max_speed").unwrap() < 0.005);
    assert_near(simulation.quantity("log.force.y").unwrap(), 1000.0 * 9.81 * 0.08, 0.01);
}

#[test]
fn an_inlet_starts_without_ringing() {
    let ringing = |ramp: &str| {
        let flow = format!(
            "fluid: (density: 1, viscosity: 0.01), {ramp} boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet(absorbing: false)}}"
        );
        let rest = r#"run: (until: 2, average_from: 1), output: (probes: {"inlet": [0, 0.05]})"#;
        let summary = finish(&case_text("min: [0, 0], max: [1, 0.1], cell: 0.025", &flow, rest));
        assert_near(summary.quantity("inlet.velocity.x.mean").unwrap(), 1.0, 0.01);
        summary.quantity("inlet.pressure.rms").unwrap()
    };
    assert!(ringing("") < 0.05 * ringing("ramp: 0,"));
}

#[test]
fn a_body_in_a_moving_stream_does_not_flicker() {
    let flow = r#"fluid: (density: 1, viscosity: 1e-6), initial: (velocity: [1, 0]), bodies: {"disc": (shape: Sphere(center: [1, 1], radius: 0.3))}"#;
    let mut simulation = simulate(&case_text(
        "min: [0, 0], max: [3, 2], cell: 0.05",
        flow,
        r#"output: (probes: {"nose": [0.675, 1.025]})"#,
    ));
    simulation.advance_to(1.0).unwrap();
    let [a, b, c] =
        [0; 3].map(|_| simulation.advance(1).and_then(|()| simulation.quantity("nose.velocity.x")).unwrap());
    assert!((a - 2.0 * b + c).abs() < 0.002, "{a} {b} {c}");
}

#[test]
fn expressions_mean_the_same_on_the_device() {
    type Exact = fn(f64, f64) -> f64;
    let functions: [(&str, Exact); 10] = [
        ("x^3 - y^2 + 2^x + (x + 3)^-1.5 + x^0", |x, y| x.powi(3) - y * y + x.exp2() + (x + 3.0).powf(-1.5) + 1.0),
        ("sin(40*x) + cos(y) + tan(x)", |x, y| (40.0 * x).sin() + y.cos() + x.tan()),
        ("asin(x) + 2*acos(y) + atan(x)", |x, y| x.asin() + 2.0 * y.acos() + x.atan()),
        ("atan2(y, x) + atan2(y, 0)", |x, y| y.atan2(x) + y.atan2(0.0)),
        ("sinh(x) + cosh(y) + tanh(900*x)", |x, y| x.sinh() + y.cosh() + x.signum()),
        ("exp(x) + ln(y + 2) + log10(x + 2) + sqrt(y + 1)", |x, y| {
            x.exp() + (y + 2.0).ln() + (x + 2.0).log10() + (y + 1.0).sqrt()
        }),
        ("abs(x) + sign(y) + floor(3*x) + ceil(3*y) + round(5*x)", |x, y| {
            x.abs() + y.signum() + (3.0 * x).floor() + (3.0 * y).ceil() + (5.0 * x).round()
        }),
        ("mod(x, 0.3) + min(x, y) - max(x, 0)/2 + clamp(y, -0.5, 0.2)", |x, y| {
            x.rem_euclid(0.3) + x.min(y) - x.max(0.0) / 2.0 + y.clamp(-0.5, 0.2)
        }),
        ("if(x < y && y > 0 || x >= 0.6, x, -y)", |x, y| if x < y && y > 0.0 || x >= 0.6 { x } else { -y }),
        ("(x == y) + 2*(x != -y) + 4*(x <= y)", |x, y| {
            f64::from(x == y) + 2.0 * f64::from(x != -y) + 4.0 * f64::from(x <= y)
        }),
    ];
    for (text, exact) in functions {
        let flow =
            format!(r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), initial: (pressure: "{text}")"#);
        let simulation = simulate(&case_text("min: [-1, -1], max: [1, 1], cell: 0.25", &flow, ""));
        assert!(worst_error(&simulation, "pressure", |p| DVec3::X * exact(p.x, p.y)) < 1e-3, "{text}");
    }
}
