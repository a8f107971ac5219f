//! The coupling of Berezin et al. 2023, repaired and as published, against analytic flows.

use eddyline::{Case, Simulation};
use glam::DVec3;

use crate::support::*;

const PUBLISHED: [(&str, &str); 1] = [("coupling: Recalibrated", "coupling: Recalibrated(form: Published)")];

fn case(name: &str, is_published: bool, parameters: &[(&str, f64)]) -> Case {
    example(&format!("refinement/recalibrated-{name}"), &PUBLISHED[..usize::from(is_published)], parameters)
}

fn error(simulation: &Simulation) -> f64 {
    simulation.quantity("error.velocity").unwrap()
}

/// The largest error at the nodes of a channel, as a share of the peak.
fn channel(is_published: bool, [fine, coarse]: [f64; 2], nu: f64, peak: f64, steps: Option<f64>) -> f64 {
    let width = fine + coarse - 0.5;
    let parameters = [("fine", fine), ("coarse", coarse), ("nu", nu), ("g", 8.0 * nu * peak / (width * width))];
    let simulation = stepped(&case("poiseuille", is_published, &parameters), steps.unwrap_or(1.6 * width * width / nu));
    let field = simulation.field("velocity").unwrap();
    let nodes = cells_of(&field)
        .take(field.cells[0])
        .enumerate()
        .filter(|(n, (p, _))| n % 2 == 0 || p.x.abs() > (coarse - 1.0) / 2.0);
    nodes.map(|(_, (p, u))| (u.y / peak - 1.0 + (2.0 * p.x / width).powi(2)).abs()).fold(0.0, f64::max)
}

#[test]
fn long_channel_flow_is_of_first_order_as_published_and_of_second_when_repaired() {
    let errors = |is_published, nu| [4.0, 8.0, 16.0].map(|n| channel(is_published, [n, n], nu, 0.01, None));
    let published = errors(true, 3f64.sqrt() / 48.0);
    assert_order(&published, 0.9);
    assert!(
        published.iter().zip([0.02, 0.008, 0.004]).all(|(error, allowed)| *error < allowed)
            && published[0] < 8.0 * published[2]
    );
    assert_order(&errors(false, 1.0 / 16.0), 1.7);
    let exact = errors(false, 1.0 / 32.0);
    let third_figure =
        [true, false].map(|is_published| channel(is_published, [10.0, 21.0], 0.036, 3.47e-5, Some(30_000.0)));
    println!("{exact:?} {third_figure:?}");
    assert!(exact.iter().all(|&error| error < 2e-4) && third_figure[0] < 3e-3 && third_figure[1] < 5e-4);
}

fn wave(is_published: bool, n: f64, nu: f64) -> f64 {
    let parameters = [
        ("fine", n / 2.0),
        ("coarse", n / 2.0 + 1.0),
        ("rows", n),
        ("Nx", 1.0),
        ("Ny", 1.0),
        ("U", 0.08 / n),
        ("nu", nu),
    ];
    let squared = std::f64::consts::TAU.powi(2) * (n.powi(-2) + (n + 0.5).powi(-2));
    error(&stepped(&case("wave", is_published, &parameters), 1.0 / (nu * squared)))
}

#[test]
fn long_a_damped_wave_converges_also_where_a_relaxation_time_is_one() {
    for (is_published, order) in [(false, 1.8), (true, 1.2)] {
        assert!(eddyline::run(&case("wave", is_published, &[]), &Default::default()).unwrap().meets_expectations());
        assert_order(&[16.0, 32.0, 64.0].map(|n| wave(is_published, n, 1.0 / 16.0)), order);
    }
    assert!([1.0 / 24.0, 1.0 / 6.0].into_iter().all(|nu| wave(false, 32.0, nu) < 0.01));
}

#[test]
fn long_only_the_repaired_form_carries_pressure_along_a_border() {
    let vortex = |is_published, n: f64, square| {
        error(&stepped(&case("taylor-green", is_published, &[("N", n), ("square", square)]), n * n / 8.0))
    };
    for square in [0.0, 1.0] {
        let errors = [16.0, 32.0, 64.0].map(|n| vortex(false, n, square));
        assert_order(&errors, 1.8);
        assert!(errors[2] < 1.5e-3);
    }
    assert!(vortex(true, 64.0, 0.0) > 0.015);
}

/// A periodic box in lattice units, with these refined boxes.
fn lattice_case(max: &str, boxes: &str, nu: f64, initial: &str, form: &str) -> String {
    let flow = format!(
        "fluid: (density: 1, viscosity: {nu}), reference: (speed: 0.05), numerics: (lattice_speed: 0.05), initial: ({initial}),
        refine: (boxes: [{boxes}], coupling: Recalibrated(form: {form}))"
    );
    case_text(&format!("min: [0, 0], max: {max}, cell: 1"), &flow, r#"output: (probes: {"p": [6.1, 2.2]})"#)
}

const SQUARE: &str = "(min: [4, 4], max: [12, 12], level: 1)";

#[test]
fn a_uniform_stream_stays_as_it_is() {
    // The seam of a box that is no whole number of coarse cells long is refined unasked.
    for (max, boxes, form) in
        [("[12.5, 4]", "", "Repaired"), ("[12.5, 4]", "", "Published"), ("[16, 16]", SQUARE, "Repaired")]
    {
        for stream in [DVec3::ZERO, DVec3::new(0.03, 0.04, 0.0)] {
            let initial = format!("velocity: [{}, {}]", stream.x, stream.y);
            let simulation = after(2000, &lattice_case(max, boxes, 1.0 / 16.0, &initial, form));
            assert!(worst_error(&simulation, "velocity", |_| stream) < 1e-5, "{max} {form}");
            assert!((simulation.quantity("p.velocity.y").unwrap() - stream.y).abs() < 1e-5);
        }
    }
}

#[test]
fn long_noise_decays_only_in_the_repaired_form() {
    let growth = |nu: f64, form: &str| {
        let mut simulation = simulate(&lattice_case(
            "[16, 16]",
            SQUARE,
            nu,
            r#"velocity: ["1.7e-4*noise()", "1.7e-4*noise()"], pressure: 0"#,
            form,
        ));
        assert!(simulation.warnings().iter().any(|warning| warning.contains("may diverge")));
        let start = simulation.quantity("max_speed").unwrap();
        simulation.advance(6000).map_or(f64::INFINITY, |()| simulation.quantity("max_speed").unwrap() / start)
    };
    let [repaired, published] = [growth(0.001, "Repaired"), growth(0.01, "Published")];
    println!("{repaired} {published}");
    assert!(repaired < 0.2 && published > 10.0);
}

#[test]
fn a_third_of_a_sound_wave_is_reflected() {
    let pulse = "1e-4/3*exp(-((x - 240.25)/12)^2)";
    let initial = format!(r#"velocity: ["sqrt(3)*{pulse}", 0], pressure: "{pulse}""#);
    let boxes = "(min: [0, 0], max: [100, 1], level: 1), (min: [300.5, 0], max: [400.5, 1], level: 1)";
    let mut simulation =
        simulate(&lattice_case("[400.5, 1]", boxes, 0.036, &initial, "Repaired").replace("2.2]", "0.2]"));
    let integral = |simulation: &Simulation| {
        cells_of(&simulation.field("pressure").unwrap())
            .filter(|(p, _)| (p.x - 200.25).abs() < 98.0)
            .map(|(_, p)| p.x)
            .sum::<f64>()
    };
    let start = integral(&simulation);
    simulation.advance(190).unwrap();
    println!("{}", integral(&simulation) / start);
    assert_near(integral(&simulation) / start, -1.0 / 3.0, 0.01);
}
