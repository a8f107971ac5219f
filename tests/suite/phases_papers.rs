//! The models of two phases with their papers' own parameters, in lattice units.

use std::f64::consts::{PI, TAU};

use eddyline::{Simulation, Summary};
use glam::DVec3;

use crate::support::*;

const SLAB: &str = "two-phase/pseudopotential-slab";
const BUBBLE: &str = "two-phase/pseudopotential-bubble";
const DENSE: &str = "two-phase/dense-gas-slab";
/// The two sets of Inamuro 2001.
const FIRST: &str = r#"van_der_waals: (a: "9/49", b: "2/21", temperature: 0.55)"#;
const SECOND: &str = "van_der_waals: (a: 1, b: 6.7, temperature: 0.035)";

/// A flow with a step of 1, in a periodic box of these cells.
fn on_lattice(cells: &[u32], (fluid, phase): (&str, &str), model: &str, more: &str) -> String {
    let flow = format!(
        r#"fluid: ({fluid}), phases: {{"drop": ({phase})}}, reference: (speed: 0.01),
        numerics: (two_phase: {model}, lattice_speed: 0.01), {more}"#
    );
    case_text(&format!("min: {:?}, max: {cells:?}, cell: 1", vec![0; cells.len()]), &flow, "")
}

fn ends(values: &[f64]) -> [f64; 2] {
    [f64::min, f64::max].map(|end| values.iter().copied().reduce(end).unwrap())
}

fn densities(summary: &Summary) -> [f64; 2] {
    ["out.density.mean", "in.density.mean"].map(|name| summary.quantity(name).unwrap())
}

/// Over one of the two interfaces of a slab along x. `reach` is 1 for differences on links and 2 for central ones.
fn steepness(row: &[f64], reach: usize) -> f64 {
    (0..row.len()).map(|n| ((row[(n + reach) % row.len()] - row[n]) / reach as f64).powi(2)).sum::<f64>() / 2.0
}

/// The jump in pressure times the radius, for a drop in the middle of a square.
fn measured_tension(simulation: &Simulation) -> f64 {
    let pressure = values_of(simulation, "pressure", 0);
    let side = pressure.len().isqrt();
    (pressure[side / 2 * (side + 1)] - pressure[0]) * (simulation.quantity("drop.volume").unwrap() / PI).sqrt()
}

fn disc(side: u32, radius: u32) -> String {
    format!("shape: Sphere(center: [{0}, {0}], radius: {radius})", side / 2)
}

#[test]
fn a_pseudopotential_and_a_dense_gas_find_their_coexistence() {
    assert_passes(SLAB, &[]);
    assert_passes(DENSE, &[]);
}

#[test]
fn long_a_pseudopotential_coexists_at_every_attraction_and_relaxation_time() {
    let attractions = [-8.5, -9.0, -11.0, -12.0].map(|value| ("G", value));
    for setting in attractions.into_iter().chain([0.548, 0.596, 0.692, 0.884, 1.268].map(|value| ("tau", value))) {
        println!("{setting:?}: {:.4?}", densities(&assert_passes(SLAB, &[setting])));
    }
    // Yu and Fan 2009, table 1: a shift of the velocity does depend on the relaxation time.
    let shifted = [("lattice_speed: 0.01", "lattice_speed: 0.01, collision: Bgk, force_scheme: ShanChen")];
    let found = densities(&summary_of(&example(SLAB, &shifted, &[("tau", 1.268)])));
    found.into_iter().zip([0.4435, 2.893]).for_each(|(found, published)| assert_near(found, published, 0.005));
}

#[test]
fn long_the_tension_of_a_pseudopotential_is_yus_and_can_be_tuned() {
    for (radius, liquid) in [16, 24, 32].into_iter().flat_map(|radius| [(radius, true), (radius, false)]) {
        let phase = format!("liquid: {liquid}, {}", disc(96, radius));
        let text = on_lattice(
            &[96, 96],
            ("density: 1, viscosity: \"1/6\"", &phase),
            "Pseudopotential(attraction: 10, stiffness: 0)",
            "",
        );
        let tension = measured_tension(&after(8000, &text));
        println!("radius {radius}, liquid {liquid}: {tension:.4}");
        assert_near(tension, 0.0628, 0.07);
    }
    let [plain, tuned] = [0.0, 1.667].map(|k| {
        let potential = values_of(&stepped(&example(SLAB, &[], &[("k", k)]), 8000.0), "density", 0);
        (k + 10.0 / 18.0) * steepness(&potential.iter().map(|density| (-1.0 / density).exp()).collect::<Vec<_>>(), 1)
    });
    let power = (tuned / plain).ln() / 4f64.ln();
    println!("tension goes with the power {power:.3}");
    assert!((0.52..0.62).contains(&power));
}

#[test]
fn long_yus_bubbles_rise_at_their_speeds_on_any_grid() {
    let [uniform, adaptive] = [0.0, 2.0].map(|levels| assert_passes(BUBBLE, &[("levels", levels)]));
    let [speed, on_levels] = [&uniform, &adaptive].map(|summary| summary.quantity("bubble.rise_speed.mean").unwrap());
    let cells = adaptive.quantity("cells.max").unwrap() / (320.0 * 320.0);
    println!("S7: {speed:.5} uniform, {on_levels:.5} on {cells:.3} of the cells");
    assert_near(on_levels, speed, 0.03);
    assert!(cells < 0.3);
    let mass = stepped(&example(BUBBLE, &[], &[]), 0.0).quantity("mass").unwrap();
    ["mass.min", "mass.max"].into_iter().for_each(|name| assert_near(adaptive.quantity(name).unwrap(), mass, 1e-5));

    let viscous = [("d", 80.0), ("g", 5.43e-5), ("nu", 1.31), ("end", 10_000.0), ("Re", 1.26), ("allowed", 0.3)];
    println!("S1: Re {:.3}", assert_passes(BUBBLE, &viscous).quantity("bubble.rise_speed.mean").unwrap() * 80.0 / 1.31);
    let large = run_example(BUBBLE, &[("d", 128.0), ("box", 1024.0), ("levels", 3.0), ("end", 200.0)]);
    let cells = large.quantity("cells.max").unwrap() / (1024.0 * 1024.0);
    println!("{cells:.3} of the cells on four levels");
    assert!(cells < 0.3);
}

#[test]
fn long_bubbles_merge_and_a_drop_splashes() {
    for (name, kept, within) in [
        ("merging-bubbles", "mass", 1e-5),
        ("swarm-ratio-5", "gas.amount", 1e-4),
        ("swarm-ratio-50", "gas.amount", 1e-4),
        ("splash-on-film", "liquid.amount", 1e-4),
    ] {
        let summary = assert_passes(&format!("two-phase/{name}"), &[]);
        let [least, most] = ["min", "max"].map(|end| summary.quantity(&format!("{kept}.{end}")).unwrap());
        // The sum of the tracker's own density, of which the phase's amount is the part between its two values.
        let [vapour, liquid] = [0.011_34, 0.097_14];
        let cells = 64.0 * 128.0;
        let [least, most] = [least, most].map(|amount| match kept {
            "gas.amount" => cells * liquid + amount * (vapour - liquid),
            _ => amount,
        });
        println!("{name}: {kept} is kept to {:.1e}", most / least - 1.0);
        assert_near(least, most, within);
        if name != "splash-on-film" {
            let [least, most, peak, mean] = ["gas.volume.min", "gas.volume.max", "max_speed.max", "max_speed.mean"]
                .map(|name| summary.quantity(name).unwrap());
            println!("volume {least:.4} to {most:.4}, speed {mean:.4} with a peak of {peak:.4}");
            // So one bubble has not just dissolved.
            assert_near(least, most, 0.1);
        }
    }
}

#[test]
fn long_a_free_energy_has_maxwells_densities_and_its_profile() {
    let rows = [
        (FIRST, 0.01, 0.7, [2.211, 4.895], 1.833),
        (SECOND, 0.5, 1.0, [0.011_34, 0.097_14], 1.609e-3),
        (SECOND, 1.5, 1.0, [0.011_34, 0.097_14], 9.69e-4),
    ];
    for (set, stiffness, tau, [gas, liquid], integral) in rows {
        let fluid = format!("density: 1, viscosity: {}", (tau - 0.5) / 3.0);
        let model = format!("FreeEnergy({set}, stiffness: {stiffness})");
        // A thin interface feels where it lies between two cells, so each has four places.
        let found = [0.0, 0.25, 0.5, 0.75].map(|place| {
            let slab = format!("(tanh((x - 24 + {place})/2) - tanh((x - 72 - {place})/2))/2");
            let start = format!(r#"initial: (density: "1.1*{gas} + (0.98*{liquid} - 1.1*{gas})*{slab}")"#);
            let row = values_of(
                &after(20_000, &on_lattice(&[96, 1], (&fluid, "liquid: true"), &model, &start)),
                "density",
                0,
            );
            [row[0], row[48], steepness(&row, 2)]
        });
        println!("{model}: {found:.6?}");
        for (n, (reference, within)) in [(gas, 0.005), (liquid, 0.005), (integral, 0.02)].into_iter().enumerate() {
            assert_near(found.iter().map(|own| own[n]).sum::<f64>() / 4.0, reference, within);
        }
    }
}

#[test]
fn long_inamuros_drops_obey_laplace_with_his_coefficients() {
    let projection = |stiffness: f64, capillarity: f64| {
        format!("Projection(tracker: (stiffness: {stiffness}, thresholds: [0.015, 0.092]), capillarity: {capillarity})")
    };
    let two_liquids =
        format!("TwoLiquids(tracker: ({FIRST}, stiffness: 0.01, relaxation_time: 0.7), capillarity: 0.002)");
    let moderate = "GasLiquid(tracker: (stiffness: 0.5), capillarity: 0.138)".to_owned();
    let text = |model: &str, [fluid, drop, viscosity]: [f64; 3], more: &str| {
        let phase = format!("density: {drop}, viscosity: {viscosity}, {}", disc(64, 16));
        on_lattice(&[64, 64], (&format!("density: {fluid}, viscosity: {viscosity}"), &phase), model, more)
    };
    let rows = [
        (&two_liquids, [1.0, 1.0, 1.0 / 6.0], 4000, Some(0.002 * 1.833), 0.03),
        (&moderate, [0.1, 0.5, 0.1126], 6000, Some(0.138 * 1.609e-3 * (0.4f64 / 0.0858).powi(2)), 0.15),
        (&projection(1.5, 1e-5), [1.0, 50.0, 0.0083], 3000, Some(5.34e-3), 0.12),
        (&projection(0.5, 1e-5), [1.0, 50.0, 0.0083], 3000, None, 0.12),
        (&projection(0.5, 1e-7), [1.0, 1000.0, 0.0083], 20_000, None, 0.12),
    ];
    for (model, fluids, steps, published, within) in rows {
        let simulation = after(steps, &text(model, fluids, ""));
        let [tension, speed] = ["drop.surface_tension", "max_speed"].map(|name| simulation.quantity(name).unwrap());
        println!(
            "{model}: tension {tension:.4e}, measured {:.4} of it, currents {speed:.1e}",
            measured_tension(&simulation) / tension
        );
        published.into_iter().for_each(|published| assert_near(tension, published, 0.02));
        assert_near(measured_tension(&simulation), tension, within);
        assert!(speed < 3e-3);
    }
    let lap = after(3200, &text(&moderate, [0.1, 0.5, 0.1126], "initial: (velocity: [0.02, 0])"));
    println!("after one lap at {:.2}", lap.quantity("drop.centroid.x").unwrap());
    assert!((lap.quantity("drop.centroid.x").unwrap() - 32.0).abs() < 2.0);
}

#[test]
fn long_a_sheared_drop_has_taylors_shape() {
    let field = at_time(&example("two-phase/sheared-drop", &[], &[]), 2100.0).field("fraction").unwrap();
    let moment = |of: fn(DVec3) -> f64| {
        cells_of(&field).map(|(at, value)| ((value.x - 0.1) / 0.8).clamp(0.0, 1.0) * of(at)).sum::<f64>()
    };
    let [xx, zz, xz] = [moment(|at| at.x * at.x), moment(|at| at.z * at.z), moment(|at| at.x * at.z)];
    let [long, short] = [1.0, -1.0].map(|sign| (xx + zz + sign * (xx - zz).hypot(2.0 * xz)).sqrt());
    println!("deformation {:.4}", (long - short) / (long + short));
    assert_near((long - short) / (long + short), 0.1094, 0.1);
    assert!(xz > 0.0);
}

/// The slab on D3Q27.
fn dense_box(parameters: &[(&str, f64)]) -> eddyline::Case {
    let edits = [
        ("min: [0], max: [128]", "min: [0, 0, 0], max: [128, 1, 1]"),
        ("[64], \"out\": [0.5]", "[64, 0, 0], \"out\": [0.5, 0, 0]"),
    ];
    example(DENSE, &edits, &[parameters, &[("T0", 1.0 / 3.0)]].concat())
}

#[test]
fn long_a_dense_gas_coexists_on_both_lattices_and_parts_from_noise() {
    for temperature in [0.95, 0.9, 0.85, 0.8] {
        let line = assert_passes(DENSE, &[("T", temperature)]);
        let cube = summary_of(&dense_box(&[("T", temperature)]));
        println!("{temperature}: {:.6?} on D1Q5, {:.6?} on D3Q27", densities(&line), densities(&cube));
        assert!(cube.meets_expectations());
    }
    let [vapour, liquid] =
        densities(&summary_of(&dense_box(&[("T", 0.77), ("k", 0.3), ("liquid", 0.323), ("vapour", 0.0171)])));
    println!("ratio {:.1} at 0.77", liquid / vapour);
    assert!(liquid / vapour > 18.0);

    let slab = values_of(&stepped(&dense_box(&[]), 12_000.0), "density", 0);
    println!("square gradient {:.5}", steepness(&slab, 1) / 3.0 / (0.094_328_7 * 0.9));
    assert_near(steepness(&slab, 1) / 3.0 / (0.094_328_7 * 0.9), 0.017_47, 0.05);
    let noise = r#"initial: (density: "0.130444*(1 + 0.01*noise())")"#;
    let text = on_lattice(
        &[128, 1, 1],
        ("density: 1, viscosity: 0.1", ""),
        "DenseGas(temperature: 0.9, enskog_viscosity: true)",
        noise,
    );
    let parted = ends(&values_of(&after(12_000, &text), "density", 0));
    println!("from noise {parted:.6?}, against {:.6?}", ends(&slab));
    parted.into_iter().zip(ends(&slab)).for_each(|(parted, slab)| assert_near(parted, slab, 0.002));
}

#[test]
fn long_hard_spheres_have_their_sound_and_viscosity() {
    let text = |cells: u32, start: &str| {
        let model = "DenseGas(temperature: 1e9, enskog_viscosity: true)";
        on_lattice(&[cells, 1, 1], ("density: 1, viscosity: 0.1", ""), model, &format!("initial: ({start})"))
    };
    let amplitude = |simulation: &Simulation, field: &str, component: usize| {
        let row = values_of(simulation, field, component);
        (0..row.len()).map(|n| row[n] * (TAU * (n as f64 + 0.5) / row.len() as f64).sin()).sum::<f64>()
    };
    // A standing wave passes through zero after 2 1/4 periods.
    let mut sound = after(810, &text(256, r#"density: "0.05*(1 + 0.001*sin(2*pi*x/256))""#));
    let before = amplitude(&sound, "density", 0);
    sound.advance(16).unwrap();
    let speed = 2.25 * 256.0 / (810.0 + 16.0 * before / (before - amplitude(&sound, "density", 0)));
    let mut shear = after(100, &text(128, r#"density: 0.05, velocity: [0, "0.001*sin(2*pi*x/128)", 0]"#));
    let before = amplitude(&shear, "velocity", 1);
    shear.advance(1000).unwrap();
    let viscosity = (before / amplitude(&shear, "velocity", 1)).ln() / 1000.0 / (TAU / 128.0).powi(2);
    println!("sound {speed:.4}, viscosity {viscosity:.4}");
    assert_near(speed, 0.7036, 0.01);
    assert_near(viscosity, 0.2418, 0.01);
}

#[test]
fn long_drops_of_a_dense_gas_obey_laplace() {
    for radius in [20, 30, 40] {
        let phase = format!("liquid: true, {}", disc(112, radius));
        let model = "DenseGas(temperature: 0.9, enskog_viscosity: true)";
        let simulation = after(8000, &on_lattice(&[112, 112], ("density: 1, viscosity: 0.1", &phase), model, ""));
        let tension = simulation.quantity("drop.surface_tension").unwrap();
        println!("radius {radius}: {:.5}, stated {tension:.5}", measured_tension(&simulation));
        assert_near(measured_tension(&simulation), tension, 0.1);
    }
}

#[test]
fn long_a_dense_gas_condenses_in_3d() {
    let mut simulation = stepped(&example("two-phase/condensation", &[], &[]), 0.0);
    let mass = simulation.quantity("mass").unwrap();
    simulation.advance(10_000).unwrap();
    let [_, liquid] = ends(&values_of(&simulation, "density", 0));
    println!("liquid {liquid:.5}, mass {:.1e}", simulation.quantity("mass").unwrap() / mass - 1.0);
    assert_eq!(simulation.quantity("vapour.regions").unwrap(), 1.0);
    assert_near(liquid, 0.248_084, 0.03);
    assert_near(simulation.quantity("mass").unwrap(), mass, 1e-4);
}
