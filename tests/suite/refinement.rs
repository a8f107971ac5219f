//! Grids that are refined throughout a run, and blocks as sparse memory.

use eddyline::Simulation;
use glam::DVec3;

use crate::support::*;

const COUPLINGS: [&str; 2] = ["Bubble", "Conservative"];

/// The largest error of the velocity in the leaves of a grid with this finest level, each at its own centre.
pub fn worst_leaf_error(simulation: &Simulation, finest: usize, exact: impl Fn(DVec3) -> DVec3) -> f64 {
    let on_level = |level: usize| {
        let [velocity, levels, solid] =
            ["velocity", "level", "solid"].map(|name| simulation.field_on_level(name, level).unwrap());
        let leaves = cells_of(&velocity)
            .enumerate()
            .filter(|(n, _)| levels.values[*n] == level as f32 && solid.values[*n] == 0.0);
        leaves.map(|(_, (at, value))| value.distance(exact(at))).max_by(f64::total_cmp)
    };
    (0..=finest).filter_map(on_level).max_by(f64::total_cmp).unwrap()
}

#[test]
fn long_a_vortex_with_a_patch_converges_at_second_order() {
    for cells in [32.0, 64.0] {
        assert_passes("refinement/taylor-green-patch", &[("N", cells)]);
    }
    let error = |cells| assert_passes("refinement/beltrami-patch", &[("N", cells)]).quantity("error.velocity").unwrap();
    assert_order(&[16.0, 32.0].map(error), 1.8);
}

#[test]
fn long_a_refined_strip_leaves_channel_flow_as_accurate_as_it_was() {
    for across in [0.0, 1.0] {
        // Guo et al. 2015 have these errors on the uniform grid, as shares of the peak.
        let errors = [(16.0, 3.7e-3), (32.0, 9.3e-4)].map(|(height, uniform)| {
            let case = example("refinement/poiseuille-strip", &[], &[("H", height), ("across", across)]);
            let simulation = stepped(&case, 10.0 * height * height);
            assert_near(simulation.quantity("mass").unwrap(), 16.0 * height, 2e-7 * height * height);
            let error =
                worst_leaf_error(&simulation, 1, |p| DVec3::X * 0.2 * p.y * (height - p.y) / (height * height)) / 0.05;
            assert!(error < 1.2 * uniform, "{height} {across}: {error}");
            error
        });
        assert_order(&errors, 1.8);
    }
}

#[test]
fn long_the_level_rows_of_yu_and_kashyap_hold() {
    for (height, allowed) in [(20.0, 3e-3), (40.0, 1e-3)] {
        let simulation =
            stepped(&example("refinement/conservative-along", &[], &[("H", height)]), 12.0 * height * height);
        let error =
            worst_leaf_error(&simulation, 1, |p| DVec3::X * 0.008 * p.y * (height - p.y) / (height * height)) / 0.002;
        println!("along {height}: {error}");
        assert!(error < allowed);
    }
    for name in ["conservative-across", "refined-duct", "carried-vortex"] {
        assert_passes(&format!("refinement/{name}"), &[]);
    }
}

/// A shear wave that drifts through three levels, and through the seam of a box that is no whole number of blocks.
fn drifting_wave(lattice: &str, numerics: &str, coupling: &str) -> f64 {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.02), acceleration: [0, 1e-4«, 0»], reference: (speed: 0.05),
        initial: (velocity: [0.03, "0.02*sin(2*pi*x/29)"«, 0.01»], pressure: 0),
        numerics: (lattice: {lattice}, {numerics}, lattice_speed: 0.05),
        refine: (boxes: [(min: [0, 1«, 0»], max: [2, 2«, 1»], level: 2)], coupling: {coupling})"#
    );
    let exact =
        r#"exact: {"velocity": [0.03, "1e-4*t + 0.02*sin(2*pi*(x - 0.03*t)/29)*exp(-0.02*(2*pi/29)^2*t)"«, 0.01»]}"#;
    let simulation =
        after(151, &for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [29, 13«, 3»], cell: 1", &flow, exact)));
    let error = simulation.quantity("error.velocity").unwrap();
    println!("{lattice} {numerics} {coupling}: {error:.5}");
    error
}

#[test]
fn every_collision_carries_a_forced_wave_through_the_levels() {
    let solid = [("D3Q15", "Bgk"), ("D3Q19", "Mrt"), ("D3Q19", "Regularized"), ("D3Q27", "CentralMoments")];
    for (lattice, collision) in schemes().filter(|scheme| scheme.0 == "D2Q9").chain(solid) {
        assert!(drifting_wave(lattice, &format!("collision: {collision}"), "Bubble") < 0.003);
    }
    assert!(drifting_wave("D2Q9", "collision: Trt, storage: F16", "Bubble") < 0.005);
}

#[test]
fn every_lattice_carries_a_forced_wave_through_conservative_levels() {
    for lattice in LATTICES {
        assert!(drifting_wave(lattice, "collision: Bgk", "Conservative") < 0.01);
    }
}

#[test]
fn six_levels_keep_a_sheared_flow() {
    let flow = r#"fluid: (density: 1, viscosity: 0.003), boundaries: {YMin: Wall, YMax: Wall(velocity: [0.05, 0])},
        initial: (velocity: ["0.05*y/16", 0], pressure: 0), numerics: (collision: Bgk),
        refine: (boxes: [(min: [7.9, 0], max: [8, 0.1], level: 6)])"#;
    let simulation = after(40, &case_text("min: [0, 0], max: [24, 16], cell: 1", flow, ""));
    let levels = simulation.field_on_level("level", 6).unwrap().values;
    assert!((0..=6).all(|level| levels.contains(&(level as f32))));
    assert!(worst_leaf_error(&simulation, 6, |p| DVec3::X * 0.05 * p.y / 16.0) < 5e-5);
}

#[test]
fn interfaces_may_meet_every_kind_of_face() {
    // Half of a channel: the parabola between a moving wall and a mirror.
    let profile = r#"["0.01 + 0.03*y*(32 - y)/256", 0«, 0»]"#;
    for (lattice, coupling, allowed) in
        [("D2Q9", "Bubble", 4e-4), ("D2Q9", "Conservative", 8e-4), ("D3Q19", "Bubble", 4e-4)]
    {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), initial: (velocity: {profile}, pressure: "0.05*0.06/256*(32 - x)"),
            boundaries: {{XMin: Inlet(velocity: {profile}), XMax: Outlet, YMin: Wall(velocity: [0.01, 0«, 0»]), YMax: Slip, «ZMin: Slip, ZMax: Slip»}},
            numerics: (lattice: {lattice}, collision: Trt),
            refine: (coupling: {coupling}, boxes: [
                (min: [0, 0«, 0»], max: [5, 5«, 2»], level: 1), (min: [27, 11«, 0»], max: [32, 16«, 2»], level: 1),
                (min: [13, 0«, 5»], max: [19, 2«, 8»], level: 1)])"#
        );
        let text = case_text("min: [0, 0«, 0»], max: [32, 16«, 8»], cell: 1", &flow, "");
        let simulation = after(600, &for_lattice(lattice, &text));
        let error = worst_leaf_error(&simulation, 1, |p| DVec3::X * (0.01 + 0.03 * p.y * (32.0 - p.y) / 256.0));
        println!("{lattice} {coupling}: {error}");
        assert!(error < allowed);
        let rate = 0.48 * if lattice == "D2Q9" { 1.0 } else { 8.0 };
        ["XMin", "XMax"]
            .iter()
            .for_each(|face| assert_near(simulation.quantity(&format!("{face}.flow_rate")).unwrap(), rate, 0.005));
    }
    for coupling in COUPLINGS {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1e-3), initial: (velocity: [1, 0.2], pressure: 0), sponges: {{XMax: (thickness: 9, velocity: [1, 0.2])}},
            boundaries: {{XMin: FarField(velocity: [1, 0.2]), XMax: Outlet, YMin: FarField(velocity: [1, 0.2]), YMax: FarField(velocity: [1, 0.2])}},
            refine: (coupling: {coupling}, boxes: [(min: [0, 0], max: [3, 3], level: 2), (min: [21, 13], max: [24, 16], level: 2)])"#
        );
        let simulation = after(200, &case_text("min: [0, 0], max: [24, 16], cell: 1", &flow, ""));
        assert!(worst_leaf_error(&simulation, 2, |_| DVec3::new(1.0, 0.2, 0.0)) < 1e-4, "{coupling}");
    }
}

#[test]
fn a_body_that_lies_across_interfaces_bears_the_force_that_drives_the_fluid() {
    for coupling in COUPLINGS {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), acceleration: [1e-5, 0], reference: (speed: 0.003),
            bodies: {{"rod": (shape: Sphere(center: [16, 16], radius: 7.3))}},
            refine: (boxes: [(min: [5, 17], max: [17, 27], level: 2)], coupling: {coupling}), numerics: (lattice_speed: 0.003)"#
        );
        let simulation = after(2500, &case_text("min: [0, 0], max: [32, 32], cell: 1", &flow, ""));
        let [force, lift, volume, permeability] =
            ["rod.force.x", "rod.force.y", "rod.volume", "permeability"].map(|name| simulation.quantity(name).unwrap());
        println!("{coupling}: {} {} {volume} {permeability}", force / (1e-5 * (1024.0 - volume)), lift / force);
        assert_near(volume, std::f64::consts::PI * 7.3 * 7.3, 0.02);
        assert_near(force, 1e-5 * (1024.0 - volume), 0.02);
        // Stokes flow through a square array of cylinders, by the series of Sangani and Acrivos 1982.
        let solid = std::f64::consts::PI * 7.3 * 7.3 / 1024.0;
        let series = -0.5 * solid.ln() - 0.738 + solid - 0.887 * solid * solid + 2.038 * solid.powi(3);
        assert_near(permeability, 1024.0 * series / (4.0 * std::f64::consts::PI), 0.03);
        assert!(lift.abs() < 0.02 * force);
    }
}

#[test]
fn a_thin_wall_stays_tight_where_it_crosses_an_interface() {
    for coupling in COUPLINGS {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), boundaries: {{YMin: Wall, YMax: Wall(velocity: [0.05, 0])}},
            bodies: {{"sheet": (shape: Box(min: [-1, 7.85], max: [25, 7.9]))}},
            refine: (boxes: [(min: [9, 5], max: [15, 11], level: 1)], coupling: {coupling})"#
        );
        let simulation = after(800, &case_text("min: [0, 0], max: [24, 16], cell: 1", &flow, ""));
        let velocity = simulation.field("velocity").unwrap();
        let below = cells_of(&velocity).filter(|(p, _)| p.y < 7.0).map(|(_, u)| u.length()).fold(0.0, f64::max);
        assert!(below < 1e-6 && simulation.quantity("max_speed").unwrap() > 0.04, "{coupling}: {below}");
    }
}

#[test]
fn sparse_memory_gives_the_flow_of_the_whole_box() {
    let bodies = r#"bodies: {"ball": (shape: Sphere(center: [0.8, 0.2«, 0.9»], radius: 0.42)),
        "block": (shape: Box(min: [-1, 0.75«, -1»], max: [0.85, 1.65«, 0.85»])), "fin": (shape: Box(min: [1.3, 0.96«, 0.2»], max: [1.7, 1.03«, 1.7»]))}"#;
    for (lattice, numerics, boundaries) in [
        ("D2Q9", "turbulence: DynamicSmagorinsky, wall_function: LogLaw", "YMin: Wall, YMax: Slip"),
        (
            "D3Q19",
            "collision: Trt",
            "XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet(pressure: 3), YMin: Slip, YMax: Slip",
        ),
    ] {
        // The periodic axis ends in a block that is one cell thick.
        let [dense, sparse] = ["Dense", "Sparse"].map(|memory| {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: ["sin(3*y)", "0.2*noise()"«, "cos(2*x)"»], pressure: 3), {bodies},
                boundaries: {{{boundaries}}}, numerics: (lattice: {lattice}, memory: {memory}, {numerics})"#
            );
            after(45, &for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [2.5, 2«, 1.7»], cell: 0.1", &flow, "output: (fields: (names: [MeanPressure]))")))
        });
        for name in ["velocity", "vorticity", "solid", "mean_pressure"] {
            let [a, b] = [&dense, &sparse].map(|simulation| simulation.field(name).unwrap().values);
            let worst = a.iter().zip(&b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
            assert!(worst < 1e-4, "{lattice} {name}: {worst}");
        }
        assert_near(sparse.quantity("fin.force.x").unwrap(), dense.quantity("fin.force.x").unwrap(), 1e-4);
    }
}

#[test]
fn solid_blocks_and_blocks_deep_under_finer_ones_take_no_memory() {
    let bytes = |domain: &str, flow: &str| {
        let flow = format!("fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.05), {flow}");
        let sandbox = Sandbox::with_case(&case_text(domain, &flow, ""));
        sandbox.run("run a.ron").expect(0, &[]);
        let summary = sandbox.json("out/a/summary.json");
        summary["bytes_per_cell"].as_f64().unwrap()
    };
    // A slanted channel that fills a twentieth of a large box gets blocks unasked.
    let channel = r#"bodies: {"rock": (shape: Implicit("30 - abs(x - y)"))}, boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall}"#;
    assert!(bytes("min: [0, 0], max: [1200, 1200], cell: 1", channel) < 0.1 * 36.0);
    // With the levels above it stored too, each leaf would take 4/3 as much.
    let covered =
        bytes("min: [0, 0], max: [64, 64], cell: 1", "refine: (boxes: [(min: [0, 0], max: [64, 64], level: 3)])");
    assert!(covered < 1.08 * 36.0, "{covered}");
}

#[test]
fn mistakes_in_refine_are_refused_by_name() {
    let near = r#"bodies: {"b": (shape: Sphere(center: [8, 8], radius: 2))},"#;
    for (keys, beside, phrase) in [
        ("refine: (boxes: [(min: [30, 0], max: [40, 4], level: 1)])", "", "outside the domain"),
        ("refine: (boxes: [(min: [3, 0], max: [2, 4], level: 1)])", "", "must be above `min`"),
        ("refine: (boxes: [(min: [0, 0], max: [2, 4], level: 13)])", "", "0 to 12"),
        ("refine: (boxes: [(min: [0, 0], max: [16, 16], level: 12)])", "", "lower its level"),
        ("refine: (near_bodies: (level: 1))", "", "no body"),
        ("refine: (coupling: Buble)", "", "`Bubble`"),
        ("refine: ()", "refine: ()", "also given"),
        ("numerics: (memory: Dense)", "refine: (adapt: (on: Vorticity, levels: 1))", "cannot be Dense"),
        ("refine: (adapt: (on: Vorticity, levels: 1, max_cells: 100))", "", "256 cells"),
        ("refine: (adapt: (on: Vorticity, levels: 1, hysteresis: 2))", "", "above 1"),
        ("refine: (adapt: (on: Vorticity, levels: 1, above: 1, floor: 2))", "", "no effect"),
        (r#"refine: (adapt: (on: Expression("vorticty"), levels: 1))"#, "", "`vorticity`"),
        (
            r#"refine: (adapt: (on: Expression("speed"), levels: 1))"#,
            r#"parameters: {"speed": 1}"#,
            "rename the parameter",
        ),
        (
            &format!("{near} refine: (adapt: (on: Gradient, levels: 3))"),
            r#"output: (probes: {"p": [6.3, 8]})"#,
            "inside a body",
        ),
        (&format!("{near} refine: (coupling: Recalibrated)"), "", "does not work with bodies"),
        ("refine: (coupling: Recalibrated, adapt: (on: Gradient, levels: 1))", "", "does not work with `adapt`"),
    ] {
        let flow = format!("fluid: (density: 1, viscosity: 0.1), reference: (speed: 1), {keys}");
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [16, 16], cell: 1", &flow, beside));
        sandbox.run_without_adapter("check a.ron").expect(2, &["a.ron:", "help: ", phrase]);
    }
}

#[test]
fn a_level_that_is_wholly_covered_hands_the_steps_on() {
    let energy = |cell: f64, refine: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.02), initial: (velocity: ["0.05*sin(pi*y/8)", 0], pressure: 0),
            reference: (speed: 0.05), numerics: (collision: Bgk), {refine}"#
        );
        let mut simulation = simulate(&case_text(&format!("min: [0, 0], max: [16, 16], cell: {cell}"), &flow, ""));
        simulation.advance_to(100.0).unwrap();
        simulation.quantity("kinetic_energy").unwrap()
    };
    let uniform = energy(0.125, "");
    assert_near(uniform, 0.05 * 0.05 / 4.0 * (-4.0 * (std::f64::consts::PI / 8.0).powi(2)).exp(), 1e-3);
    for refine in ["boxes: [(min: [0, 0], max: [16, 16], level: 3)]", r#"adapt: (on: Expression("1"), levels: 3)"#] {
        assert_near(energy(1.0, &format!("refine: ({refine})")), uniform, 1e-5);
    }
}

#[test]
fn a_closed_domain_keeps_its_mass_wherever_an_interface_meets_a_body() {
    for (coupling, allowed) in [("Bubble", 1e-3), ("Conservative", 1e-7)] {
        for left in 3..9 {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: 0.3), boundaries: {{YMin: Wall, YMax: Wall}}, reference: (speed: 1),
                initial: (velocity: [0.5, 0], pressure: 0), acceleration: [0.02, 0], bodies: {{"c": (shape: Box(min: [{left}, 0], max: ["{left} + 7", 7]))}},
                refine: (boxes: [(min: [9, 0], max: [11, 17], level: 1), (min: [5, 9], max: [7, 11], level: 1)], coupling: {coupling})"#
            );
            let summary = finish(&case_text("min: [0, 0], max: [25, 17], cell: 1", &flow, "run: (steps: 2000)"));
            let spread = summary.quantity("mass.max").unwrap() / summary.quantity("mass.min").unwrap() - 1.0;
            println!("{coupling} {left}: {spread:e}");
            assert!(spread < allowed);
        }
    }
}

#[test]
fn long_noise_in_a_fast_stream_dies_out_across_interfaces() {
    let on_bubble = schemes().filter(|scheme| scheme.0 == "D2Q9").map(|scheme| (scheme.1, "Bubble"));
    for (collision, coupling) in on_bubble.chain([("Trt", "Conservative")]) {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.005), initial: (velocity: ["0.1 + 1e-3*noise()", 0], pressure: 0),
            reference: (speed: 0.1), numerics: (collision: {collision}, turbulence: None, lattice_speed: 0.1),
            refine: (boxes: [(min: [9, 9], max: [15, 15], level: 2)], coupling: {coupling})"#
        );
        let simulation = after(2000, &case_text("min: [0, 0], max: [24, 24], cell: 1", &flow, ""));
        assert!(worst_leaf_error(&simulation, 2, |_| DVec3::X * 0.1) < 4e-4, "{collision} {coupling}");
    }
}
