//! `SplineMoments` against the kinetic equation that it stands for.

use eddyline::{Case, Simulation};

use crate::oracle::velocities::{maxwellian, moments, spread, tube};
use crate::support::*;

const FIELDS: [&str; 4] = ["density", "velocity", "pressure", "heat_flux"];

/// Its fields as the means over `cells` equal parts.
fn profiles(simulation: &Simulation, cells: usize) -> [Vec<f64>; 4] {
    FIELDS.map(|name| {
        let values = values_of(simulation, name, 0);
        values.chunks(values.len() / cells).map(|part| part.iter().sum::<f64>() / part.len() as f64).collect()
    })
}

/// Asserts the relative L1 errors of the first fields, in per cent. Returns that of the velocity.
#[track_caller]
fn assert_errors(own: &[Vec<f64>; 4], exact: &[[f64; 4]], limits: &[f64]) -> f64 {
    let sum = |of: &dyn Fn(usize) -> f64| (0..exact.len()).map(|cell| of(cell).abs()).sum::<f64>();
    let errors = [0, 1, 2, 3].map(|n| 100.0 * sum(&|cell| own[n][cell] - exact[cell][n]) / sum(&|cell| exact[cell][n]));
    println!("{errors:.2?}");
    assert!(errors.iter().zip(limits).all(|(error, limit)| error < limit), "{errors:?}");
    errors[1]
}

fn kinetic_tube(knudsen: f64) -> Vec<[f64; 4]> {
    tube([[7.0, 0.0, 1.0], [1.0, 0.0, 1.0]], (1000, 0.004), &spread([-6.0, 6.0], 96), |density| knudsen / density, 0.3)
}

fn spline_tube(edits: &[(&str, &str)], parameters: &[(&str, f64)]) -> [Vec<f64>; 4] {
    profiles(&at_time(&example("kinetic/spline-tube", edits, parameters), 0.3), 1000)
}

#[test]
fn a_shock_tube_comes_nearer_to_the_kinetic_one_with_more_splines() {
    let exact = kinetic_tube(0.5);
    // Another independent computation has these densities at x = 0 and 0.25.
    [(500, 4.15), (562, 2.15)].into_iter().for_each(|(cell, density)| assert_near(exact[cell][0], density, 0.005));
    let errors = [(7.0, &[][..]), (10.0, &[0.5, 6.0, 1.0]), (13.0, &[0.5, 6.0, 1.0])]
        .map(|(splines, limits)| assert_errors(&spline_tube(&[], &[("splines", splines)]), &exact, limits));
    assert!(errors.is_sorted_by(|a, b| a > b));
    assert_passes("kinetic/spline-tube", &[]);
}

#[test]
fn long_a_shock_tube_has_the_errors_of_the_paper_with_any_splines() {
    let fine = [("splines", 13.0), ("cells", 4000.0)];
    let exact = kinetic_tube(0.5);
    assert_errors(&spline_tube(&[], &fine), &exact, &[0.4, 4.0, 0.4]);
    assert_errors(&spline_tube(&[], &[fine[0], fine[1], ("knudsen", 0.05)]), &kinetic_tube(0.05), &[0.4, 2.5, 0.5]);
    for keys in ["degree: 2, splines:", "degree: 3, range: [-3.5, 4], splines:"] {
        assert_errors(&spline_tube(&[("splines:", keys)], &fine), &exact, &[0.4, 4.0, 0.5]);
    }
    let whole = assert_errors(&spline_tube(&[], &[("splines", 25.0), fine[1]]), &exact, &[0.4, 4.0, 0.4]);
    assert!(
        whole
            < assert_errors(
                &spline_tube(&[("splines:", "linearized: true, splines:")], &[("splines", 25.0), fine[1]]),
                &exact,
                &[2.0]
            )
    );
}

#[test]
fn two_beams_pass_through_each_other_or_collide() {
    let beams = |time: &str| {
        let edits = [(r#""knudsen/density""#, time), (r#""if(x < 0, 7, 1)""#, r#"1, velocity: ["-0.5*sign(x)"]"#)];
        spline_tube(&edits, &[])
    };
    let gases = [[1.0, 0.5, 1.0], [1.0, -0.5, 1.0]];
    let velocities = spread([-8.0, 8.0], 2400);
    let flown = |x: f64| {
        moments(
            &velocities,
            &velocities.iter().map(|&c| maxwellian(gases[usize::from(x > 0.3 * c)], c)).collect::<Vec<_>>(),
        )
    };
    let free = beams("1e30");
    assert_errors(&free, &spread([-2.0, 2.0], 1000).into_iter().map(flown).collect::<Vec<_>>(), &[0.7, 2.5, 1.5]);
    [(0, 1.38292), (2, 2.0807)].into_iter().for_each(|(field, exact)| assert_near(free[field][500], exact, 0.005));
    assert_errors(
        &beams("0.03"),
        &tube(gases, (1000, 0.004), &spread([-6.4, 6.4], 64), |_| 0.03, 0.3),
        &[0.4, 1.5, 0.8],
    );
}

#[test]
fn long_a_standing_shock_keeps_its_fluxes_and_has_the_kinetic_profile() {
    let gases = [[1.0, 3.1177, 1.0], [1.5283, 2.04, 2.8528]];
    let [left, right] = gases.map(|[density, velocity, heat]| {
        format!("Inlet(density: {density}, velocity: [{velocity}], temperature: {heat})")
    });
    let model = format!(
        r#"SplineMoments(relaxation_time: 1, boundaries: {{XMin: {left}, XMax: {right}}}, numerics: (splines: 7),
        initial: (density: "if(x < 0, 1, 1.5283)", velocity: ["if(x < 0, 3.1177, 2.04)"], temperature: "if(x < 0, 1, 2.8528)"))"#
    );
    let case = Case::parse(&with_model(r#"min: [-78], max: [78], cell: "156/7500""#, &model, "")).unwrap();
    let mut own = profiles(&at_time(&case, 90.0), 750);
    let exact = tube(gases, (750, 0.208), &spread([-6.0, 10.0], 48), |_| 1.0, 90.0);
    for [density, v, p, q] in (0..750).map(|cell| [0, 1, 2, 3].map(|n| own[n][cell])) {
        let fluxes = [density * v, density * v * v + p, density * v.powi(3) + 3.0 * p * v + 2.0 * q];
        fluxes.into_iter().zip([3.1177, 10.72, 39.657]).for_each(|(flux, exact)| assert_near(flux, exact, 0.01));
    }
    let shift = exact.iter().position(|gas| gas[0] > 1.264).unwrap() + 750
        - own[0].iter().position(|&density| density > 1.264).unwrap();
    own.iter_mut().for_each(|profile| profile.rotate_right(shift % 750));
    // Twice the errors of the paper's table 1.
    assert_errors(&own, &exact, &[2.18, 0.4, 1.18, 28.06]);
}

#[test]
fn splines_that_cannot_work_are_refused() {
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/splines.ron"),
        &[
            ("splines: 8", "splines: 3", "4 to 48"),
            ("[-3.5, 4]", "[4]", "two ends"),
            ("XMax: Open", "XMax: Slip", "valid here: Open, Inlet"),
            ("/density", "/densty", "`density`"),
        ],
    );
}
