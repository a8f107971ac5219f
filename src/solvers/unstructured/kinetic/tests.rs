//! What the host prepares for the kinetic gases, and their kernels.

use serde::Serialize;

use super::advection;
use super::basis::{Basis, gaussian};
use super::spheres::Spheres;
use crate::case::Splines;
use crate::gpu::{Adapter, Bindings, Gpu, Recording, Shader};
use crate::math::algebra::LuFactors;
use crate::math::quadrature::Quadrature;
use crate::testing::{assert_translates, shaders_of};

#[track_caller]
fn assert_all_near(values: &[f64], exact: &[f64], within: f64) {
    assert!(
        values.len() >= exact.len() && values.iter().zip(exact).all(|(a, b)| (a - b).abs() <= within),
        "{values:?}"
    );
}

#[test]
fn every_kernel_translates() {
    for text in [
        include_str!("../../../../tests/fixtures/format-1/rarefied.ron"),
        include_str!("../../../../cases/kinetic/micro-couette.ron"),
        include_str!("../../../../tests/fixtures/format-1/splines.ron"),
        include_str!("../../../../tests/fixtures/format-1/spheres.ron"),
    ] {
        for shader in shaders_of(text) {
            assert_translates(&shader);
        }
    }
}

#[test]
fn the_shift_of_linear_cells_is_the_analytic_one() {
    // Legendre's two polynomials at the Gauss points, and the projection back on them.
    let at = |n: usize, point: usize| [1.0, (2.0 * point as f64 - 1.0) / 3f64.sqrt()][n];
    let both = advection::shift(2, 0.25);
    let entry = |n: usize| {
        (0..4).map(|k| (0.5 + (n / 2 % 2) as f64) * at(n / 2 % 2, k / 2) * both[n / 4 * 4 + k] * at(n % 2, k % 2)).sum()
    };
    let exact = [0.75, -0.1875, 0.5625, 0.28125, 0.25, 0.1875, -0.5625, -0.40625];
    assert_all_near(&(0..8).map(entry).collect::<Vec<f64>>(), &exact, 1e-12);
}

#[test]
fn the_target_of_a_collision_has_exactly_its_moments() {
    #[derive(Serialize)]
    struct Context {
        velocities: usize,
    }
    let gpu = Gpu::open(&Adapter::choose(None).unwrap()).unwrap();
    let rule = Quadrature::hermite(4);
    let library = Shader::render("solvers/unstructured/kinetic/rarefied/target", Context { velocities: 4 }).unwrap();
    let main = format!(
        "alias Gas = vec4f; struct Setup {{ inner: f32 }} const setup = Setup(1.0);
        var<private> nodes = array({});
        @group(0) @binding(0) var<storage, read_write> out: array<vec2f, 16>;
        @compute @workgroup_size(1) fn main() {{
            for (var n = 0u; n < 16u; n++) {{ out[n] = target_of(Gas(0.2, 0.1, -0.05, 0.1), vec2f(0.009, 0.006), vec2u(n % 4u, n / 4u)); }}
        }}",
        rule.nodes.iter().zip(&rule.weights).map(|(c, w)| format!("vec2f({c}, {w}), ")).collect::<String>()
    );
    let kernel = gpu.kernel(&Shader { name: "target".into(), wgsl: library.wgsl + &main }).unwrap();
    let buffer = gpu.buffer_of("out", &[0f32; 32]).unwrap();
    let mut recording = Recording::default();
    let mut sums = [0.0; 6];
    recording.run([&gpu.dispatch(&kernel, &Bindings::default().with("out", &buffer), 1).unwrap()]);
    recording.read(&buffer, buffer.bytes());
    for (n, pair) in gpu.execute(recording).unwrap().take::<f32>(32).chunks(2).enumerate() {
        let [g, h] = [0, 1].map(|part| f64::from(pair[part]) + rule.weights[n % 4] * rule.weights[n / 4]);
        let x = rule.nodes[n % 4] - 0.1;
        let y = rule.nodes[n / 4] + 0.05;
        let energy = (x * x + y * y) * g + h;
        let terms = [g, x * g, y * g, energy / 3.6, x * energy / 2.0, y * energy / 2.0];
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum += term;
        }
    }
    assert_all_near(&sums, &[1.2, 0.0, 0.0, 1.1, 0.009, 0.006], 1e-6);
}

fn basis(count: usize, degree: usize) -> Basis {
    Basis::new(Splines { count, degree, range: [-4.0, 4.0] })
}

#[test]
fn the_splines_have_the_heat_fluxes_of_the_paper_and_their_wave_speeds() {
    for (count, exact) in
        [(7, &[0.00699159, 0.179474, 0.179474][..]), (10, &[0.000847777, 0.0129408, 0.0836094, 0.170286, 0.0836094])]
    {
        let ratios: Vec<f64> =
            basis(count, 1).system().flux.iter().zip(exact).map(|(flux, exact)| flux / exact).collect();
        assert_all_near(&ratios, &[1.0; 5][..exact.len()], 1e-5);
    }
    // The speeds are an independent computation's. One within 1e-5 of an eigenvalue makes the matrix as nearly singular.
    let matrix = basis(7, 1).system().at_rest();
    for speed in [1e-7, 1.122648, -2.247732, 3.426589] {
        let shifted =
            LuFactors::new(7, (0..49).map(|n| matrix[n / 7][n % 7] - speed * f64::from(n % 8 == 0)).collect());
        let once = shifted.solve(&[1.0, 0.3, 0.7, 0.2, 0.9, 0.4, 0.1]);
        assert!((once[0] / shifted.solve(&once)[0]).abs() < 1e-5, "{speed}");
    }
    assert_all_near(
        &[4, 7, 10, 13].map(|count| basis(count, 1).system().fastest_wave()),
        &[2.2631, 3.4266, 3.7201, 3.8382],
        1e-4,
    );
}

#[test]
fn the_splines_fit_two_peaks_as_well_as_in_an_independent_computation() {
    let peaks =
        |at: f64| 0.16241 * (-0.45116 * (at - 0.8).powi(2)).exp() + 0.812051 * (-6.34444 * (at + 0.6).powi(2)).exp();
    for (degree, errors) in [(1, [0.366, 0.132, 0.0246]), (3, [0.265, 0.0966, 0.0038])] {
        for (basis, exact) in [9, 17, 33].map(|count| basis(count, degree)).iter().zip(errors) {
            let kappas = basis.fit(|at| peaks(at) / gaussian(at) - 1.0);
            let fitted = |at: f64| {
                gaussian(at)
                    * (1.0
                        + basis.at(at).iter().zip(&kappas).map(|(function, kappa)| function.value * kappa).sum::<f64>())
            };
            let norm = |of: &dyn Fn(f64) -> f64| {
                basis.points().iter().map(|&(at, weight)| weight * of(at).powi(2)).sum::<f64>().sqrt()
            };
            assert_all_near(&[norm(&|at| fitted(at) - peaks(at)) / norm(&peaks) / exact], &[1.0], 0.05);
        }
    }
}

#[test]
fn the_jump_across_a_shock_in_hard_spheres_is_that_of_an_independent_computation() {
    for [ideal, denseness, mach, density, rt] in [
        [2.0, 0.0, 2.0, 2.28571, 2.07812],
        [4.0, 0.0, 4.0, 3.36842, 5.86328],
        [4.0, 0.2, 3.657, 2.72795, 5.02855],
        [2.0, 0.4, 1.682, 1.67389, 1.67918],
        [3.5, 0.4, 2.944, 2.18328, 3.42847],
        [4.0, 0.4, 3.364, 2.25532, 4.19488],
    ] {
        let spheres = Spheres::new(denseness);
        let speed = ideal * (5f64 / 3.0).sqrt();
        assert_all_near(&spheres.jump(speed), &[density, rt], 1e-4);
        assert_all_near(&[speed / spheres.sound()], &[mach], 1e-3);
    }
}
