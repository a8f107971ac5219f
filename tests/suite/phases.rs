//! Two phases from their physical values: tension, wetting, weight, regions and levels, with every model.

use std::f64::consts::PI;

use eddyline::Simulation;
use glam::DVec3;

use crate::support::*;

const MODELS: [&str; 7] =
    ["Pseudopotential", "TwoComponent", "FreeEnergy", "DenseGas", "TwoLiquids", "GasLiquid", "Projection"];

/// A liquid called `drop` in lattice units or near them, five times as dense as the fluid if the model can have that.
fn liquid(model: &str, keys: &str) -> String {
    let density = if model == "TwoLiquids" { 1 } else { 5 };
    format!(
        r#"fluid: (density: 1, viscosity: 0.05), numerics: (two_phase: {model}),
        phases: {{"drop": (density: {density}, viscosity: 0.05, surface_tension: 0.02, {keys})}},"#
    )
}

fn read(simulation: &Simulation, name: &str) -> f64 {
    simulation.quantity(name).unwrap()
}

/// Laplace's law in a corner between mirrors.
fn assert_laplace(model: &str, lattice: &str, [radius, cells]: [u32; 2], steps: u64, within: f64) {
    let flow = liquid(model, &format!("shape: Sphere(center: [0, 0«, 0»], radius: {radius})"))
        + "boundaries: {XMin: Slip, XMax: Slip, YMin: Slip, YMax: Slip«, ZMin: Slip, ZMax: Slip»}";
    let rest = format!(r#"output: (probes: {{"in": [0, 0«, 0»], "out": [{cells}, {cells}«, {cells}»]}})"#);
    let domain = format!("min: [0, 0«, 0»], max: [{cells}, {cells}«, {cells}»], cell: 1");
    let mut simulation = simulate(&for_lattice(lattice, &case_text(&domain, &flow, &rest)));
    let mass = read(&simulation, "mass");
    simulation.advance(steps).unwrap();
    let volume = read(&simulation, "drop.volume");
    let curvature = if lattice == "D2Q9" { (PI / 4.0 / volume).sqrt() } else { 2.0 * (PI / 6.0 / volume).cbrt() };
    let jump = read(&simulation, "in.pressure") - read(&simulation, "out.pressure");
    println!(
        "{model} {lattice}: jump {:.4} of Laplace's, currents {:.1e}",
        jump / (0.02 * curvature),
        read(&simulation, "max_speed")
    );
    assert_near(jump, 0.02 * curvature, within);
    assert_near(curvature * f64::from(radius), if lattice == "D2Q9" { 1.0 } else { 2.0 }, 0.05);
    assert_near(read(&simulation, "mass"), mass, if model == "Projection" { 0.01 } else { 1e-4 });
}

#[test]
fn every_model_has_the_tension_that_is_asked_for() {
    MODELS.into_iter().for_each(|model| assert_laplace(model, "D2Q9", [16, 28], 500, 0.12));
}

/// Couette flow in two layers, of which the lower is five times as viscous: the stress is the same in both.
#[test]
fn every_model_carries_a_shear_stress_across_a_flat_interface() {
    for model in MODELS {
        let viscosity = if model == "TwoLiquids" { 0.25 } else { 0.05 };
        let flow = liquid(model, "shape: Box(min: [-9, -9], max: [9, 24])")
            .replace("0.05, surface", &format!("{viscosity}, surface"))
            + r#"bodies: {"floor": (shape: Box(min: [-9, -9], max: [9, 0]))}, reference: (length: 24),
            boundaries: {YMin: Wall, YMax: Wall(velocity: [0.024, 0])}, initial: (velocity: ["max(y, 5*y - 96)/6000", 0])"#;
        let rest = r#"run: (until: 2000), output: (probes: {"low": [2, 12], "high": [2, 36]}, surfaces: ())"#;
        let sandbox = Sandbox::with_case(&case_text("min: [0, -2], max: [4, 48], cell: 1", &flow, rest));
        sandbox.run("run a.ron").expect(0, &[]);
        let summary = sandbox.json("out/a/summary.json");
        let read = |name: &str| summary["quantities"][name].as_f64().unwrap();
        println!("{model}: {:?}", ["low.velocity.x", "high.velocity.x", "high.pressure", "floor.force.x"].map(read));
        assert_near(read("low.velocity.x"), 0.002, 0.08);
        assert_near(0.024 - read("high.velocity.x"), 0.01, 0.08);
        assert_near(read("floor.force.x"), 4.0 * 0.25 / 6000.0, 0.08);
        let on_floor = vtp_array(&sandbox.read("out/a/surfaces/floor/00000.vtp"), "shear_stress");
        assert_near(on_floor[0].into(), 0.25 / 6000.0, 0.08);
        // A tenth of the jump into a drop as large as the layer.
        assert!(read("high.pressure").abs() < 0.1 * 0.02 / 24.0);
    }
}

#[test]
fn long_laplaces_law_holds_in_2d_and_3d() {
    for model in MODELS {
        assert_laplace(model, "D2Q9", [24, 44], 4000, 0.07);
        assert_laplace(model, "D3", [16, 26], 1200, 0.12);
    }
}

#[test]
fn long_every_model_holds_a_drop_and_a_bubble_at_the_ends_of_its_range() {
    let ranges = [[3.0, 15.0], [4.0, 10.0], [1.5, 10.0], [2.0, 14.0], [1.0, 1.0], [1.0, 15.0], [1.0, 1000.0]];
    for (model, [low, high]) in MODELS.into_iter().zip(ranges) {
        for density in [low, high, 1.0 / high] {
            let flow = liquid(model, "shape: Sphere(center: [0, 0], radius: 20)")
                .replace("density: 5,", &format!("density: {density},"))
                .replace("surface_tension: 0.02", &format!("surface_tension: {}", 0.01 * f64::max(density, 1.0)))
                + "boundaries: {XMin: Slip, XMax: Slip, YMin: Slip, YMax: Slip}";
            let simulation = after(2000, &case_text("min: [0, 0], max: [36, 36], cell: 1", &flow, ""));
            println!("{model} at {density:.3}: currents {:.1e}", read(&simulation, "max_speed"));
            assert_near(read(&simulation, "drop.volume"), 100.0 * PI, 0.05);
            assert!(read(&simulation, "max_speed") < 0.005);
        }
    }
}

#[test]
fn a_projected_pressure_has_a_mean_of_zero_from_the_start() {
    let flow = liquid("Projection", "shape: Sphere(center: [10, 3], radius: 8)")
        + "boundaries: {YMin: Wall, YMax: Wall}, gravity: [0, -1e-4]";
    let mut simulation = simulate(&case_text("min: [0, 0], max: [24, 20], cell: 1", &flow, ""));
    for _ in 0..3 {
        let pressures = values_of(&simulation, "pressure", 0);
        let sum = pressures.iter().sum::<f64>();
        let size = pressures.iter().map(|own| own.abs()).sum::<f64>();
        assert!(sum.abs() < 1e-5 * size, "{sum} of {size}");
        simulation.advance(1).unwrap();
    }
}

#[test]
fn regions_are_counted_and_measured_round_periodic_faces() {
    let shape = r#"shape: Union([
        Repeat(shape: Sphere(center: [-3, 20], radius: 12), spacing: [96, 0], count: [2, 1]),
        Implicit("abs(sqrt((x - 48)^2 + (y - 60)^2) - 19) - 6")])"#;
    let flow = liquid("GasLiquid", shape);
    let simulation = simulate(&case_text("min: [0, 0], max: [96, 96], cell: 1", &flow, ""));
    assert_eq!(read(&simulation, "drop.regions"), 2.0);
    assert_near(read(&simulation, "drop.volume"), PI * (144.0 + 4.0 * 19.0 * 6.0), 0.03);
    assert_near(read(&simulation, "drop.area"), 2.0 * PI * (12.0 + 38.0), 0.02);
}

/// The contact angle of a cap on a flat floor, from the area of its half and its height.
fn angle_of(simulation: &Simulation) -> f64 {
    let fraction =
        cells_of(&simulation.field("fraction").unwrap()).map(|(at, value)| (at, value.x)).collect::<Vec<_>>();
    let height: f64 =
        fraction.iter().filter(|(at, _)| at.x < 1.0).map(|(_, value)| ((value - 0.1) / 0.8).clamp(0.0, 1.0)).sum();
    let miss = |degrees: &i32| {
        let angle = (f64::from(*degrees) / 10.0).to_radians();
        ((angle - angle.sin() * angle.cos()) / 2.0 / (1.0 - angle.cos()).powi(2)
            - read(simulation, "drop.volume") / height / height)
            .abs()
    };
    f64::from((100..1700).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap()) / 10.0
}

fn sessile(model: &str, degrees: f64, floor: &str, steps: u64) -> f64 {
    let flow = liquid(model, &format!("shape: Sphere(center: [0, 0], radius: 18), contact_angle: {degrees}"))
        + "boundaries: {XMin: Slip, XMax: Slip, YMin: Wall, YMax: Wall},"
        + floor;
    let domain = format!("min: [0, {}], max: [36, 30], cell: 1", if floor.is_empty() { 0 } else { -2 });
    let angle = angle_of(&after(steps, &case_text(&domain, &flow, "")));
    println!("{model} at {degrees}: {angle}");
    angle
}

#[test]
fn long_a_drop_finds_its_contact_angle_with_every_model() {
    for (model, degrees) in MODELS.into_iter().flat_map(|model| [(model, 60.0), (model, 120.0)]) {
        assert!((sessile(model, degrees, "", 6000) - degrees).abs() < 5.0);
    }
}

#[test]
fn a_drop_finds_its_contact_angle_on_a_body() {
    let floor = r#"bodies: {"floor": (shape: Box(min: [-9, -9], max: [99, 0]))}"#;
    assert!((sessile("Pseudopotential", 120.0, floor, 2500) - 120.0).abs() < 5.0);
}

/// A drop on a disc as large as itself, where the wall is all stairs. The two circles meet at the contact angle.
#[test]
fn long_a_drop_finds_its_contact_angle_on_a_round_body() {
    for (model, degrees) in
        ["Pseudopotential", "GasLiquid", "Projection"].into_iter().flat_map(|model| [(model, 60.0), (model, 120.0)])
    {
        let flow = liquid(
            model,
            &format!(r#"shape: Sphere(center: [0, 28], radius: 20), contact_angles: {{"disc": {degrees}}}"#),
        ) + r#"boundaries: {XMin: Slip, XMax: Slip, YMin: Wall, YMax: Wall}, bodies: {"disc": (shape: Sphere(center: [0, 0], radius: 20))}"#;
        let simulation = after(20_000, &case_text("min: [0, -6], max: [32, 60], cell: 1", &flow, ""));
        // A circle about the mirror through the middle of the interface: x^2 + y^2 = a + b y.
        let field = simulation.field("fraction").unwrap();
        let middle = |(at, value): (DVec3, DVec3)| {
            ((value.x - 0.5).abs() < 0.3 && at.length() > 23.0).then_some((at.y, at.length_squared()))
        };
        let points: Vec<(f64, f64)> = cells_of(&field).filter_map(middle).collect();
        let mean = |part: &dyn Fn(&(f64, f64)) -> f64| points.iter().map(part).sum::<f64>() / points.len() as f64;
        let y = mean(&|point| point.0);
        let square = mean(&|point| point.1);
        let center = mean(&|point| (point.0 - y) * point.1) / mean(&|point| (point.0 - y).powi(2)) / 2.0;
        let radius = (square - 2.0 * center * y + center * center).sqrt();
        let angle = ((400.0 + radius * radius - center * center) / (40.0 * radius)).acos().to_degrees();
        println!("{model} at {degrees} on a disc: {angle:.1}");
        // On stairs, GasLiquid falls short of a small angle by the 8.4 degrees that the manual states.
        assert!((angle - degrees).abs() < if (model, degrees) == ("GasLiquid", 60.0) { 9.0 } else { 8.0 });
    }
}

#[test]
fn long_a_pool_stays_at_rest_and_buoys_a_body() {
    for model in MODELS.into_iter().filter(|&model| model != "TwoLiquids") {
        let flow = liquid(model, "shape: Box(min: [0, 0], max: [32, 52])")
            + r#"gravity: [0, -2e-6], boundaries: {YMin: Wall, YMax: Wall}, bodies: {"disc": (shape: Sphere(center: [16, 16], radius: 8))}"#;
        let simulation = after(4000, &case_text("min: [0, 0], max: [32, 72], cell: 1", &flow, ""));
        println!(
            "{model}: {:.4} of Archimedes",
            read(&simulation, "disc.force.y") / (4.0 * 2e-6 * read(&simulation, "disc.volume"))
        );
        assert_near(read(&simulation, "disc.force.y"), 4.0 * 2e-6 * read(&simulation, "disc.volume"), 0.03);
        assert!(read(&simulation, "max_speed") < 1e-4, "{model}");
    }
}

/// A drop that the whole fluid carries along, on `levels` more.
fn assert_carried(model: &str, levels: u32, until: f64) {
    let flow = liquid(model, "shape: Sphere(center: [32, 40], radius: 14)")
        + &format!("initial: (velocity: [0.02, 0]), refine: (adapt: (on: Interface, levels: {levels}))");
    let domain = format!("min: [0, 0], max: [128, 80], cell: {}", 1 << levels);
    let summary = finish(&case_text(
        &domain,
        &flow,
        &format!(r#"run: (until: {until}), output: (probes: {{"p": [50.5, 40.5]}})"#),
    ));
    let read = |name: &str| summary.quantity(name).unwrap();
    println!("{model}: at {:.2}, mass {:.1e}", read("drop.centroid.x"), read("mass.max") / read("mass.min") - 1.0);
    assert_near(read("drop.centroid.x") - 32.0, 0.02 * until, 0.05);
    assert_near(read("mass.min"), read("mass.max"), if model == "Projection" { 0.005 } else { 1e-5 });
    assert_near(read("drop.roundness"), 1.0, 0.01);
    if model == "GasLiquid" {
        // Its tracker overshoots where the drop passes, and the density must not.
        assert!(read("p.density.min") > 0.99999 && read("p.density.max") < 5.00001);
    }
    assert_eq!([read("drop.regions.min"), read("drop.regions.max")], [1.0; 2]);
}

#[test]
fn a_drop_between_the_centres_of_coarse_cells_is_found() {
    let flow = liquid("GasLiquid", "shape: Sphere(center: [256, 256], radius: 10)")
        + "refine: (adapt: (on: Interface, levels: 5))";
    let simulation = simulate(&case_text("min: [0, 0], max: [512, 512], cell: 32", &flow, ""));
    assert_near(read(&simulation, "drop.volume"), 100.0 * PI, 0.03);
}

#[test]
fn a_wall_that_stretches_keeps_each_phase() {
    let flow = liquid("GasLiquid", "shape: Box(min: [0, 0], max: [16, 16])")
        + r#"boundaries: {YMin: Slip, YMax: Wall(velocity: ["0.01*sin(pi*x/32)^2", 0])}"#;
    let mut simulation = simulate(&case_text("min: [0, 0], max: [32, 16], cell: 1", &flow, ""));
    let amount = read(&simulation, "drop.amount");
    simulation.advance(300).unwrap();
    assert_near(read(&simulation, "drop.amount"), amount, 1e-4);
}

#[test]
fn the_grid_follows_a_drop_and_keeps_its_mass() {
    assert_carried("GasLiquid", 1, 600.0);
}

#[test]
fn long_a_drop_goes_with_the_stream_with_every_model_that_is_galilean() {
    for model in ["TwoLiquids", "GasLiquid"] {
        assert_carried(model, 2, 3000.0);
    }
    assert_carried("FreeEnergy", 0, 3000.0);
    assert_carried("Projection", 0, 3000.0);
}

#[test]
fn long_hysings_bubble_rises_as_it_should_from_its_physical_values() {
    let uniform = assert_passes("two-phase/rising-bubble", &[]);
    let adaptive = [
        ("cell: \"1/cells\"", "cell: \"2/cells\""),
        ("gravity:", "refine: (adapt: (on: Interface, levels: 1)), gravity:"),
    ];
    let summary = summary_of(&example("two-phase/rising-bubble", &adaptive, &[]));
    for own in [&uniform, &summary] {
        println!("{:.4?}", ["bubble.velocity.y.max", "bubble.centroid.y"].map(|name| own.quantity(name)));
    }
    assert!(summary.meets_expectations());
}

#[test]
fn a_phase_takes_either_viscosity() {
    let [kinematic, dynamic, thinner] =
        ["viscosity: 0.1", "dynamic_viscosity: 0.5", "dynamic_viscosity: 0.1"].map(|key| {
            let flow = liquid("GasLiquid", "shape: Sphere(center: [12, 12], radius: 8)")
                .replace("viscosity: 0.05, surface", &format!("{key}, surface"))
                + r#"initial: (velocity: ["0.02*sin(pi*y/12)", 0])"#;
            read(&after(30, &case_text("min: [0, 0], max: [24, 24], cell: 1", &flow, "")), "kinetic_energy")
        });
    assert_near(dynamic, kinematic, 1e-6);
    assert!(thinner > 1.02 * kinematic, "{thinner} against {kinematic}");
}

#[test]
fn a_model_is_chosen_for_the_densities_and_each_clash_is_named() {
    let phase = |keys: &str| format!(r#"fluid: (density: 1, viscosity: 0.1), phases: {{"oil": ({keys})}},"#);
    let ball = "shape: Sphere(center: [16, 16], radius: 9)";
    let oil = |density: f64| phase(&format!("density: {density}, viscosity: 0.1, surface_tension: 0.01, {ball}"));
    let with = |more: &str| oil(5.0) + more;
    let adapt = "refine: (adapt: (on: Interface, levels: 1)),";
    let check = |flow: &str| {
        let text = case_text("min: [0, 0], max: [32, 32], cell: 1", &format!("reference: (speed: 0.05), {flow}"), "");
        Sandbox::with_case(&text).run_without_adapter("check a.ron")
    };
    let chosen = [
        (oil(1.0), "TwoLiquids"),
        (oil(1.0).replace("0.1", "1e-4"), "Projection"),
        (oil(0.001), "Projection"),
        (with(adapt), "GasLiquid"),
        // Yu and Fan 2009, table 2.
        (
            oil(2.7828 / 0.3675).replace("0.01,", "0.5,") + "numerics: (two_phase: Pseudopotential(stiffness: 0))",
            "attraction 9.999",
        ),
        (oil(5.0).replace("radius: 9", "radius: 3"), "may dissolve"),
        (oil(5.0).replace("0.01,", "1,") + "numerics: (lattice_speed: 0.05)", "ripples may grow"),
        (with(&adapt.replace("levels", "buffer: 1, levels")), "may leave the finest level"),
        (oil(1.0).replace("0.1", "1e-4") + "numerics: (collision: Trt)", "TwoLiquids"),
        (oil(0.1) + "gravity: [0, -0.01], numerics: (two_phase: Pseudopotential)", "weight changes the density"),
    ];
    chosen.iter().for_each(|(flow, phrase)| drop(check(flow).expect(0, &[phrase])));
    let refused = [
        (oil(2000.0), "no model goes past 1000"),
        (oil(50.0) + adapt, "only Projection reaches it"),
        (oil(50.0) + "numerics: (two_phase: FreeEnergy)", "set `numerics.two_phase` to Projection"),
        (with("numerics: (two_phase: TwoLiquids)"), "has only 1"),
        (with("numerics: (two_phase: Pseudopotential(attraction: 10))"), "is also set by"),
        (with("numerics: (two_phase: GasLiquid(capillarity: 1))"), "is also set by"),
        (with("numerics: (two_phase: DenseGas, lattice_speed: 0.01)"), "own tension sets the step"),
        (with("numerics: (two_phase: Pseudopotential, lattice_speed: 0.001)"), "the nearest is"),
        (with("numerics: (two_phase: Projection(tracker: (thresholds: [0.1, 0.2])))"), "do not lie within"),
        (with("numerics: (lattice_speed: 0.19)"), "unstable here"),
        (with("numerics: (two_phase: GasLiquid(tracker: (stiffness: 3)))"), "unstable on this lattice"),
        (with("numerics: (collision: Kbc)"), "use Bgk or Trt"),
        (with("numerics: (storage: F16)"), "does not work with F16"),
        (with("numerics: (two_phase: DenseGas),") + adapt, "does not work with refinement"),
        (with("refine: (boxes: [(min: [0, 0], max: [9, 9], level: 1)])"), "on: Interface"),
        (with("boundaries: {XMin: Inlet(velocity: [0.01, 0]), XMax: Outlet}"), "does not work with inlets"),
        (with(r#"scalars: {"dye": (diffusivity: 1)}"#), "does not work with `scalars`"),
        (with("initial: (density: 1)"), "exactly one way to start"),
        (oil(5.0).replace("16, 16", "99, 99"), "holds no cell"),
        (oil(5.0).replace(ball, "fraction: \"x\""), "keep it from 0 to 1"),
        (oil(5.0).replace("surface_tension: 0.01,", ""), "has no `surface_tension`"),
        (oil(5.0).replace("shape:", "contact_angles: {\"YMin\": 60}, shape:"), "neither a fitted body nor a face"),
        (oil(5.0).replace("shape:", "contact_angle: 0, shape:"), "from 10 to 170"),
        (oil(5.0).replace("shape:", "contact_angle: 60, shape:"), "has no effect without a `Wall`"),
        (with("initial: (pressure: 1)"), "does not work with `initial.pressure`"),
        (
            with("numerics: (two_phase: Pseudopotential, collision: Bgk, force_scheme: ShanChen)"),
            "it moves the densities",
        ),
        (with(&adapt.replace("levels", "above: 0.5, levels")), "0.1 at most"),
        (oil(5.0).replace("0.01,", "99,") + "numerics: (lattice_speed: 0.05)", "lattice tension"),
        (oil(5.0).replace(")},", "), \"air\": ()},"), "is a third phase"),
        (phase(ball), "has no `density`"),
        (phase(&format!("density: 5, {ball}")), "has no `viscosity`"),
        (phase(&format!("dynamic_viscosity: 1, {ball}")), "needs a `density`"),
        (oil(5.0).replace("shape:", "dynamic_viscosity: 1, shape:"), "gives the viscosity twice"),
        (phase(ball) + "numerics: (two_phase: Pseudopotential(attraction: 7))", "has no interface"),
        (format!("fluid: (density: 1, viscosity: 0.1), {adapt}"), "needs `phases`"),
    ];
    refused.iter().for_each(|(flow, phrase)| drop(check(flow).expect(2, &[phrase, "a.ron:", "help:"])));
}
