//! The weights of a cloud, and its kernels.

use std::f64::consts::TAU;

use glam::DVec2;

use super::cloud::cloud_of;
use super::interpolation::Interpolation;
use crate::case::{Case, Model};
use crate::solvers::unstructured::Mesh;
use crate::testing::{assert_translates, shaders_of};

fn interpolation_of(keys: &str, cells: u32, degree: usize) -> Interpolation {
    let text = format!(
        r#"Case(format: 1, domain: (min: [0, 0], max: [1, 1], cell: "1/{cells}"), run: (steps: 1),
        model: Meshless(fluid: (density: 1, viscosity: 1), {keys}))"#
    );
    let problem = Case::parse(&text).unwrap().problem().unwrap();
    let Model::Meshless(meshless) = &problem.model else { unreachable!() };
    let solids = crate::geometry::load(&meshless.liquid.bodies, &problem.domain, &mut Vec::new()).unwrap();
    Interpolation::new(cloud_of(&problem, meshless, solids, &mut |_| Ok(())).unwrap(), degree, 25).unwrap()
}

#[test]
fn weights_reproduce_every_monomial_up_to_their_degree() {
    let keys = r#"cloud: (spacing: "0.04 + 0.04*x"), boundaries: {YMin: Wall, YMax: Wall},
        bodies: {"b": (shape: Box(min: [0.3, 0.3], max: [0.5, 0.6]))}"#;
    for degree in 2..=4 {
        let scheme = interpolation_of(keys, 10, degree);
        for (point, stencil) in scheme.stencils.iter().enumerate() {
            let step = 0.4 * scheme.cloud.spacings[point] * DVec2::from_angle(point as f64);
            let weights = scheme.local_system(point).weights(step);
            for (x, y) in (0..=degree as i32).flat_map(|all| (0..=all).map(move |y| (all - y, y))) {
                let monomial = |at: DVec2| (10.0 * at.x).powi(x) * (10.0 * at.y).powi(y);
                let sum: f64 = stencil.iter().zip(&weights).map(|(&(_, at), weight)| weight * monomial(at)).sum();
                assert!((sum - monomial(step)).abs() < 1e-10, "degree {degree} at {}", scheme.cloud.name_of(point));
            }
        }
    }
}

#[test]
fn interpolation_has_one_order_more_than_its_degree() {
    let wave = |at: DVec2| (TAU * at.x).sin() * (TAU * at.y).cos();
    for degree in [2, 4] {
        let error = |cells: u32| {
            let scheme = interpolation_of("", cells, degree);
            let mut sums = DVec2::ZERO;
            let positions: Vec<DVec2> = scheme.cloud.points().iter().map(|&point| (point + 0.1).fract()).collect();
            scheme.visit(&positions, &mut |n, stencil| {
                let value: f64 =
                    stencil.iter().map(|&(point, weight)| weight * wave(scheme.cloud.points()[point as usize])).sum();
                sums += DVec2::new(value - wave(positions[n]), wave(positions[n])).powf(2.0);
            });
            (sums.x / sums.y).sqrt()
        };
        let errors = [20, 40, 80].map(error);
        println!("degree {degree}: {errors:?}");
        assert!(errors.windows(2).all(|pair| (pair[0] / pair[1]).log2() >= degree as f64 + 0.5), "{errors:?}");
    }
}

#[test]
fn every_kernel_translates() {
    let text = include_str!("../../../../tests/fixtures/format-1/cloud.ron");
    let with_long_links = text.replace("link: 0.025", "link: 0.05").replace("0.1, 0]", "0, 0]");
    for shader in [text, &with_long_links].into_iter().flat_map(shaders_of) {
        assert_translates(&shader);
    }
}
