//! Grids that follow the flow.

use glam::DVec3;

use crate::refinement::worst_leaf_error;
use crate::support::*;

/// A refined ball that goes round the middle of a box 24 across, and so past its faces.
const ORBIT: &str = r#"Expression("4 - sqrt((x - 12 - 9*cos(t/60))^2 + (y - 12 - 9*sin(t/60))^2« + z^2»)")"#;

#[test]
fn long_the_conservative_coupling_keeps_the_mass_through_regridding() {
    for (lattice, levels, steps) in [("D2Q9", 2, 10_000), ("D3Q19", 1, 400)] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.004), boundaries: {{YMin: Slip, YMax: Wall(velocity: [0.06, 0«, 0.02»]), «ZMin: Wall, ZMax: Slip»}},
            bodies: {{"block": (shape: Box(min: [4, 6«, 0»], max: [8, 9«, 3»]))}}, acceleration: ["1e-5*sin(y)", 0«, 0»],
            initial: (velocity: ["0.05*sin(pi*x/12)*cos(pi*y/12)", "-0.05*cos(pi*x/12)*sin(pi*y/12)"«, 0»], pressure: "0.002*sin(pi*x/12)"),
            numerics: (lattice: {lattice}, collision: Regularized, lattice_speed: 0.06),
            refine: (adapt: (on: {ORBIT}, levels: {levels}, every: 20), coupling: Conservative)"#
        );
        let rest = format!("run: (steps: {steps})");
        let summary =
            finish(&for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [24, 24«, 8»], cell: 1", &flow, &rest)));
        let [least, most, fewest, all] =
            ["mass.min", "mass.max", "cells.min", "cells.max"].map(|name| summary.quantity(name).unwrap());
        println!("{lattice}: mass within {:e}, cells {fewest} to {all}", most / least - 1.0);
        assert!(most / least - 1.0 < 1e-6 && all > 1.1 * fewest);
    }
}

fn vortex(adapt: &str) -> eddyline::Case {
    let refine = format!("refine: (adapt: (levels: 2, {adapt})),");
    example(
        "refinement/carried-vortex",
        &[(r#"refine: (boxes: [(min: [21, -7], max: [43, 19], level: "level")]),"#, &refine)],
        &[],
    )
}

/// How far the middle of the finest level is behind a carried feature, just before a regridding. The grid covers the
/// places of the feature two intervals ago and one ago, and in an interval that moves 2 cells of level 0.
const LAG: f64 = 3.0;

/// The box round the cells of the finest level.
fn finest_box(simulation: &eddyline::Simulation) -> (DVec3, DVec3) {
    let levels = simulation.field("level").unwrap();
    let finest = cells_of(&levels).filter(|(_, level)| level.x == 2.0);
    finest.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(min, max), (p, _)| (min.min(p), max.max(p)))
}

#[test]
fn every_criterion_follows_a_vortex_and_lets_go_behind_it() {
    for adapt in [
        "on: Vorticity, above: 0.002",
        "on: Gradient, floor: 0.0015",
        "on: Curvature, above: 3e-4",
        r#"on: Expression("sqrt((u - U)^2 + v^2)*vorticity"), above: 1e-5"#,
    ] {
        let simulation = stepped(&vortex(adapt), 800.0);
        let (min, max) = finest_box(&simulation);
        let error = simulation.quantity("error.velocity").unwrap();
        println!("{adapt}: {min} to {max}, {error}");
        assert!(
            ((min + max) / 2.0).distance(DVec3::X * (40.0 - LAG)) < 4.0 && min.x > 20.0 && max.x > 44.0 && error < 8e-4
        );
    }
}

#[test]
fn noise_under_the_floor_refines_nothing() {
    let flow = r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: ["1 + 1e-4*noise()", 0]), refine: (adapt: (on: Gradient, levels: 2))"#;
    let summary = finish(&case_text("min: [0, 0], max: [32, 32], cell: 1", flow, "run: (steps: 100)"));
    assert_eq!(summary.quantity("cells.max"), Some(1024.0));
}

#[test]
fn a_budget_keeps_the_strongest_blocks_and_is_reported() {
    let free = stepped(&vortex("on: Vorticity, above: 2e-4"), 0.0).quantity("cells").unwrap();
    let case = vortex("on: Vorticity, above: 2e-4, max_cells: 14000");
    let summary = eddyline::run(&case, &eddyline::RunOptions::default()).unwrap();
    assert!(
        free > 20_000.0 && (11_000.0..14_000.0).contains(&summary.quantity("cells.max").unwrap()),
        "{free} {summary:#?}"
    );
    assert!(summary.meets_expectations() && summary.warnings.iter().any(|warning| warning.contains("`max_cells`")));
    let (min, max) = finest_box(&stepped(&case, 200.0));
    assert!(((min + max) / 2.0).distance(DVec3::X * 10.0) < 4.0, "{min} {max}");
}

#[test]
fn walls_faces_and_means_follow_the_grid() {
    // Flow between two plates that lie between the cells, from an inlet to an outlet.
    let profile = r#"["0.04*max((y - 2.3)*(21.4 - y), 0)/91.2025", 0]"#;
    let exact = |p: DVec3| DVec3::X * 0.04 * ((p.y - 2.3) * (21.4 - p.y)).max(0.0) / 91.2025;
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.02), initial: (velocity: {profile}, pressure: "0.02*0.08/91.2025*(24 - x)"),
        boundaries: {{XMin: Inlet(velocity: {profile}), XMax: Outlet, YMin: Wall, YMax: Wall}},
        bodies: {{"plates": (shape: Outside(Box(min: [-1, 2.3], max: [25, 21.4])))}},
        refine: (adapt: (on: {ORBIT}, levels: 2, every: 10))"#
    );
    let text = for_lattice(
        "D2Q9",
        &case_text(
            "min: [0, 0], max: [24, 24], cell: 1",
            &flow,
            "run: (until: 800, average_from: 300), output: (fields: (names: [ReynoldsStress]))",
        ),
    );
    let summary = finish(&text);
    let force = 0.02 * 0.08 / 91.2025 * 24.0 * 19.1;
    for (statistic, allowed) in [("mean", 0.03), ("min", 0.12), ("max", 0.12)] {
        let found = summary.quantity(&format!("plates.force.x.{statistic}")).unwrap();
        println!("{statistic}: {}", found / force);
        assert_near(found, force, allowed);
    }
    let mut simulation = simulate(&text);
    simulation.advance_to(800.0).unwrap();
    let now = worst_leaf_error(&simulation, 2, exact);
    let mean = simulation.field("mean_velocity").unwrap();
    let of_mean = cells_of(&mean)
        .filter(|(p, _)| (4.0..20.0).contains(&p.y))
        .map(|(p, u)| u.distance(exact(p)))
        .fold(0.0, f64::max);
    println!("{now} {of_mean}");
    assert!(now < 1e-3 && of_mean < 1.2e-3);
    let stresses: Vec<f32> = simulation.field("reynolds_stress").unwrap().values.into_iter().step_by(6).collect();
    let [least, most] = [f32::min, f32::max].map(|end| stresses.iter().copied().fold(0.0, end));
    assert!(least == 0.0 && most < 2e-6, "{least} {most}");
}

#[test]
fn turbulence_models_wall_functions_and_flow_control_work_while_the_grid_changes() {
    for (lattice, numerics, coupling) in [
        ("D2Q9", "turbulence: DynamicSmagorinsky, storage: F16", "Conservative"),
        ("D2Q9", "collision: CentralMoments(high_order: Adaptive)", "Bubble"),
        ("D3Q19", "turbulence: Wale", "Bubble"),
    ] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-6), boundaries: {{YMin: Wall, YMax: Wall}}, flow_control: (velocity: [0.05, 0«, 0»]),
            bodies: {{"rod": (shape: Cylinder(from: [5, 10«, -1»], to: [5, 13«, 9»], radius: 2))}}, ramp: 0,
            initial: (velocity: ["0.05 + 0.002*noise()", 0«, 0»], pressure: 0),
            numerics: (lattice: {lattice}, wall_function: LogLaw, {numerics}),
            refine: (adapt: (on: {ORBIT}, levels: 1, every: 20), coupling: {coupling})"#
        );
        let text =
            case_text("min: [0, 0«, 0»], max: [24, 24«, 4»], cell: 1", &flow, "run: (steps: 600, average_from: 300)");
        let summary = finish(&for_lattice(lattice, &text));
        let mean = |name: &str| summary.quantity(&format!("{name}.mean")).unwrap();
        assert_near(mean("flow_control.speed"), 0.05, 0.02);
        assert_near(mean("mass"), summary.quantity("mass.min").unwrap(), 0.01);
        // Over time, the walls take up what the control puts in.
        let held = mean("rod.force.x") + mean("YMin.friction.x") + mean("YMax.friction.x");
        println!("{lattice} {numerics}: {}", held / (mean("flow_control.acceleration") * mean("mass")));
        assert_near(held, mean("flow_control.acceleration") * mean("mass"), 0.15);
        assert!(mean("YMin.y_plus") > 100.0);
    }
}

#[test]
fn neither_the_limits_nor_the_times_of_output_change_an_adaptive_run() {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.005), boundaries: {{XMin: Inlet(velocity: [0.05, 0]), XMax: Outlet, YMin: Slip, YMax: Wall}},
        bodies: {{"rod": (shape: Sphere(center: [18, 17], radius: 2.2))}}, initial: (velocity: [0.05, 0]),
        refine: (adapt: (on: {ORBIT}, levels: 2, every: 6, max_cells: 3500))"#
    );
    let rest = r#"parameters: {"often": 1000}, run: (steps: 150), output: (fields: (every: "often"))"#;
    let sandbox =
        Sandbox::with_case(&for_lattice("D2Q9", &case_text("min: [0, 0], max: [24, 24], cell: 1", &flow, rest)));
    sandbox.run("run a.ron --out plain").expect(0, &[]);
    sandbox.run_with_limits("binding_bytes=100000,workgroups=8", "run a.ron --out cut --set often=7").expect(0, &[]);
    assert!(sandbox.read("plain/history.csv") == sandbox.read("cut/history.csv"));
    sandbox
        .run_with_limits("binding_bytes=30000,bindings=8", "run a.ron --out full")
        .expect(0, &["adapter's bindings"]);
}

#[test]
fn a_puff_of_smoke_takes_the_finest_level_with_it_in_a_uniform_stream() {
    let flow = r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: [0.05, 0]), reference: (length: 4),
        scalars: {"salt": (diffusivity: 0.01, initial: "sin(pi*y/24)"), "smoke": (diffusivity: 0.001, initial: "exp(-(x^2 + y^2)/8)")},
        refine: (adapt: (on: Scalar("smoke"), levels: 2))"#;
    let text = case_text("min: [-24, -24], max: [56, 24], cell: 1", flow, "");
    let mut simulation = simulate(&text);
    for (place, lag) in [(0.0, 0.0), (30.0, LAG)] {
        simulation.advance_to(place / 0.05).unwrap();
        let (min, max) = finest_box(&simulation);
        assert!(
            ((min + max) / 2.0).distance(DVec3::X * (place - lag)) < 3.0 && (max - min).max_element() < 26.0,
            "{min} to {max}"
        );
    }
    // A Gaussian keeps its shape, and its peak falls as its area grows.
    let peak = cells_of(&simulation.field_on_level("smoke", 2).unwrap()).map(|cell| cell.1.x).fold(0.0, f64::max);
    assert_near(peak, 8.0 / (8.0 + 4.0 * 0.001 * 600.0), 0.02);
    assert_refuses(
        &Sandbox::new(),
        &text,
        &[(r#"Scalar("smoke")"#, r#"Scalar("smok")"#, "`smoke`"), ("exp(-(x^2 + y^2)/8)", "3", "`above` or `floor`")],
    );
}
