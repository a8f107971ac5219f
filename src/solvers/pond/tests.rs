//! Every kernel of a gas translates, and the change of gauge keeps its moments.

use proptest::prelude::*;
use serde::Serialize;

use super::lattice::HermiteLattice;
use crate::case::{Case, Model, Problem, Side};
use crate::gpu::{Adapter, Bindings, Gpu, Limits, Recording, Shader};
use crate::math::quadrature::Quadrature;
use crate::run::plan_without_device;
use crate::testing::{assert_translates, seeded};

/// A case with every kind of face that the scheme takes, and a body if it takes one.
fn problem(scheme: &str, dimensions: usize) -> Problem {
    let vector = |part: &str| format!("{:?}", vec![part; dimensions]);
    let inlet = format!(r#"Inlet(pressure: "1 + t", temperature: 1, velocity: {})"#, vector("0.1*x"));
    let kinds = match scheme {
        "CoMoving" => [&inlet, "Open", "Wall(temperature: 1)", "Wall(temperature: 1, slip: true)", "Slip", "Slip"],
        _ => [&inlet, "Outlet(pressure: 1)", "Slip", "Inlet(total_temperature: 1, total_pressure: 1)", "Open", "Slip"],
    };
    let faces: Vec<String> =
        Side::ALL.iter().zip(kinds).take(2 * dimensions).map(|(side, kind)| format!("{side:?}: {kind}")).collect();
    let has_body = dimensions > 1 && !scheme.contains("Moving") && !scheme.contains("Iterative");
    let bodies =
        if has_body { format!(r#""b": (shape: Sphere(center: {}, radius: 2))"#, vector("4")) } else { String::new() };
    let text = format!(
        r#"Case(format: 1, domain: (min: {}, max: {}, cell: 1), run: (steps: 1), exact: {{"velocity": {}, "pressure": "t"}},
        output: (history: (enstrophy: true)),
        model: Pond(scheme: {scheme}, initial: (density: 1, pressure: 1), boundaries: {{{}}}, bodies: {{{bodies}}}))"#,
        vector("0"),
        vector("8"),
        vector("x"),
        faces.join(", "),
    );
    Case::parse(&text).and_then(|case| case.problem()).unwrap_or_else(|error| panic!("{error}"))
}

fn shaders(scheme: &str, dimensions: usize) -> Vec<Shader> {
    let limits = Limits { binding_bytes: 1 << 17, ..Limits::DESKTOP };
    plan_without_device(&problem(scheme, dimensions))
        .and_then(|plan| plan.shaders(&limits, &crate::comm::Communicator::SINGLE))
        .unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn every_scheme_translates_in_every_dimension() {
    let schemes = ["Iterative", "Iterative, gamma: 1", "Conservative", "Conservative(limiter: false), gamma: 3"];
    for scheme in schemes.into_iter().chain([
        "Conservative(stencil: Moving)",
        "Euler",
        "Euler(order: 1, velocities: 2)",
        "CoMoving",
    ]) {
        let least = 1 + usize::from(scheme == "CoMoving");
        (least..=3).flat_map(|dimensions| shaders(scheme, dimensions)).for_each(|shader| assert_translates(&shader));
    }
}

#[test]
fn a_change_of_gauge_keeps_every_moment_that_the_nodes_can_hold() {
    let gpu = Gpu::open(&Adapter::choose(None).unwrap()).unwrap();
    let Model::Pond(pond) = problem("Conservative", 1).model else { unreachable!() };
    #[derive(Serialize)]
    struct Context {
        dimensions: usize,
        lattices: Vec<HermiteLattice>,
    }
    let context = Context { dimensions: 1, lattices: HermiteLattice::all(&pond, 1) };
    let library = Shader::render("solvers/pond/lattice", context).unwrap();
    for (name, n) in [("f", 5), ("g", 3)] {
        let main = format!(
            "@group(0) @binding(0) var<storage, read_write> io: array<f32>;
            @compute @workgroup_size(1) fn main() {{ for (var k = 0u; k < {n}u; k++) {{
                for (var i = 0u; i < {n}u; i++) {{ io[7u + k] += {name}_lagrange(k, io[0] + io[1] * {name}_node(i)) * io[2u + i]; }}
                io[12u + k] = {name}_weight(k) * (1.0 + {name}_tilt_along({name}_node(k), io[0], io[1] * io[1] - 1.0));
            }} }}"
        );
        let kernel = gpu.kernel(&Shader { name: name.into(), wgsl: library.wgsl.clone() + &main }).unwrap();
        let rule = Quadrature::hermite(n);
        let moment = |values: &[f64], shift: f64, ratio: f64, power: usize| -> f64 {
            rule.nodes.iter().zip(values).map(|(node, value)| value * (shift + ratio * node).powi(power as i32)).sum()
        };
        let gauges = prop_oneof![Just((0f32, 1f32)), (-1.7f32..1.7, 0.7f32..1.4)];
        proptest!(seeded(40), |((shift, ratio) in gauges, factors in [0f64..2.0, 0f64..2.0, 0f64..2.0, 0f64..2.0, 0f64..2.0])| {
            let populations = rule.weights.iter().zip(factors).map(|(w, factor)| w * factor).collect::<Vec<_>>();
            let mut io = [0f32; 17];
            [shift, ratio].into_iter().chain(populations.iter().map(|&f| f as f32)).zip(&mut io).for_each(|(value, slot)| *slot = value);
            let buffer = gpu.buffer_of("io", &io).unwrap();
            let mut recording = Recording::default();
            recording.run([&gpu.dispatch(&kernel, &Bindings::default().with("io", &buffer), 1).unwrap()]);
            recording.read(&buffer, buffer.bytes());
            let io: Vec<f64> = gpu.execute(recording).unwrap().take::<f32>(17).iter().map(|&value| value.into()).collect();
            for (power, (before, after)) in (0..n).flat_map(|power| [(power, (&populations, &io[7..])), (power, (&rule.weights, &io[12..]))]) {
                let before = moment(before, shift.into(), ratio.into(), power);
                let after = moment(after, 0.0, 1.0, power);
                prop_assert!((after - before).abs() < 1e-5 * before.abs().max(1.0), "power {power}: {after}, {before}");
            }
        });
    }
}
