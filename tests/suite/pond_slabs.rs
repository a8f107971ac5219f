//! A gas whose box is cut into slabs, because it does not fit the adapter's bindings, is the same gas.

use crate::support::*;

/// Asserts that `limits` cut the box, and change nothing but the rounding, also across a resume with other limits.
#[track_caller]
fn assert_slabs_agree(domain: &str, pond: &str, output: &str, limits: &str) -> Sandbox {
    let rest = format!(
        r#"parameters: {{"steps": 14}}, run: (steps: "steps"),
        output: (history: (enstrophy: true), fields: (names: [Density, Velocity, Vorticity]), {output})"#
    );
    let sandbox = Sandbox::with_case(&gas_text(domain, pond, &rest));
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox.run_with_limits(limits, "run a.ron --out slabs --profile").expect(0, &["ghost_layers"]);
    sandbox.run_with_limits(limits, "run a.ron --out legs --set steps=5").expect(0, &[]);
    sandbox.run("run a.ron --out legs --resume --set steps=8").expect(0, &[]);
    sandbox.run_with_limits(limits, "run a.ron --out legs --resume --set steps=14").expect(0, &[]);

    let assert_same = |name: &str, whole: &[f64], cut: &[f64]| {
        assert_eq!(whole.len(), cut.len(), "{name}");
        let worst = whole.iter().zip(cut).map(|(whole, cut)| (whole - cut).abs() / whole.abs().max(1.0));
        assert!(worst.clone().all(|error| error < 2e-5), "{name}: {}", worst.fold(0.0, f64::max));
    };
    for run in ["slabs", "legs"] {
        let cut = sandbox.columns(&format!("{run}/history.csv"));
        for (name, whole) in sandbox.columns("whole/history.csv") {
            assert_same(&name, &whole[whole.len() - 1..], &cut[&name][cut[&name].len() - 1..]);
        }
        let last_fields = |run: &str| {
            let files = sandbox.path(&format!("{run}/fields")).read_dir().unwrap();
            std::fs::read(files.map(|entry| entry.unwrap().path()).max().unwrap()).unwrap()
        };
        for name in ["density", "velocity", "vorticity"] {
            assert_same(name, &vtk_numbers(&last_fields("whole"), name), &vtk_numbers(&last_fields(run), name));
        }
    }
    sandbox
}

const PLANE: &str = "min: [0, 0], max: [1.3, 6], cell: 0.1";
const PLANE_OUTPUT: &str =
    r#"probes: {"p": [0.3, 3]}, planes: {"across": (normal: [1, 0]), "along": (normal: [0, 1], through: [0, 2])}"#;

#[test]
fn shocks_and_bodies_cross_slabs() {
    let gas = r#"initial: (density: 1, pressure: "if(mod(y + 0.3*x, 1.1) < 0.3, 50, 0.5)", velocity: [0.3, "if(mod(y - 0.4*x, 0.9) < 0.45, 25, -20)"]),
        boundaries: {XMin: Slip, XMax: Open, YMin: Inlet(density: 1, pressure: 1, velocity: [0, 2]), YMax: Outlet(pressure: 1)},
        bodies: {"rod": (shape: Box(min: [0.53, 1.02], max: [0.87, 5.04]))}"#;
    let mut fallbacks = 0.0;
    for (scheme, bytes) in [("Conservative", 45_000), ("Euler", 7000)] {
        let limits = format!("binding_bytes={bytes},bindings=8");
        let sandbox = assert_slabs_agree(PLANE, &format!("scheme: {scheme}, {gas}"), PLANE_OUTPUT, &limits);
        fallbacks += sandbox.columns("slabs/history.csv")["fallbacks"].last().unwrap();
    }
    assert!(fallbacks > 0.0, "no cell was marked");
}

#[test]
fn a_fast_stream_crosses_slabs_and_the_periodic_faces() {
    let gas = r#"viscosity: 0.01, initial: (density: "1 + 0.05*sin(pi*y)", temperature: 1, velocity: ["0.1*sin(pi*y/3)", 9])"#;
    for (scheme, bytes) in [("Iterative", 25_000), ("CoMoving", 15_000)] {
        let limits = format!("binding_bytes={bytes},bindings=8");
        assert_slabs_agree(PLANE, &format!("scheme: {scheme}, {gas}"), PLANE_OUTPUT, &limits);
    }
}

#[test]
fn a_line_and_a_volume_are_cut_too() {
    let line = r#"initial: (density: "1 + 0.9*sin(9*x)", pressure: "if(mod(x, 0.5) < 0.2, 1, 0.1)")"#;
    assert_slabs_agree("min: [0], max: [6], cell: 0.01", line, "", "binding_bytes=4096,bindings=12");
    // The slabs are thinner than their ghost layers.
    let volume = r#"scheme: Euler, initial: (density: 1, pressure: "if(x + y + 2*z < 2, 1, 0.1)")"#;
    assert_slabs_agree("min: [0, 0, 0], max: [1, 1, 1], cell: 0.1", volume, "", "binding_bytes=15000,bindings=8");
}

#[test]
fn a_gas_that_outruns_the_ghost_layers_stops_the_run() {
    let gas = "scheme: Iterative, viscosity: 0.01, gravity: [0, 5], initial: (density: 1, temperature: 1)";
    let sandbox = Sandbox::with_case(&gas_text(PLANE, gas, "run: (steps: 100)"));
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox
        .run_with_limits("binding_bytes=25000,bindings=8", "run a.ron --out slabs")
        .expect(3, &["slabs of the grid"]);
}
