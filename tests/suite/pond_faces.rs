//! The faces and bodies of a gas, and gravity.

use glam::DVec3;

use crate::support::*;

const SCHEMES: [&str; 4] = ["Conservative", "Euler", "Iterative", "CoMoving"];

#[test]
fn a_mirror_gives_the_half_of_a_symmetric_flow() {
    for scheme in SCHEMES {
        let run = |min: i32, boundaries: &str| {
            let pond = format!(
                r#"scheme: {scheme}, boundaries: {{{boundaries}}}, numerics: (time_step: 0.25), initial: (density: "1 + 0.1*cos(pi*x/8)*sin(pi*y/4)",
                pressure: "1 + 0.1*cos(pi*x/4)", velocity: ["0.1*sin(pi*x/8)*cos(pi*y/4)", "0.1 + 0.1*cos(pi*x/8)"])"#
            );
            let pond = if scheme == "CoMoving" { pond.replace("0.25", "0.57") } else { pond };
            after(24, &gas_text(&format!("min: [{min}, 0], max: [8, 8], cell: 1"), &pond, ""))
                .field("velocity")
                .unwrap()
        };
        let whole = run(-8, "");
        let half = run(0, "XMin: Slip, XMax: Slip");
        let pairs = cells_of(&whole).filter(|(at, _)| at.x > 0.0).zip(cells_of(&half));
        let worst = pairs.map(|(whole, half)| whole.1.distance(half.1)).fold(0.0, f64::max);
        assert!(worst < 1e-5, "{scheme}: {worst}");
    }
}

#[test]
fn an_inlet_sends_its_wave_through_an_open_face() {
    for (scheme, mach) in [("Conservative", 2.0), ("Euler", 2.0), ("Iterative", 2.0)] {
        let state =
            format!(r#"temperature: "300 + 15*sin(2*pi*(x - {mach}*347*t))", pressure: 1e5, velocity: ["{mach}*347"]"#);
        let pond = format!(
            r#"scheme: {scheme}, gas_constant: 287, boundaries: {{XMin: Inlet({state}), XMax: Open}},
            initial: (temperature: 300, pressure: 1e5, velocity: ["{mach}*347"])"#
        );
        let rest = format!(
            r#"run: (until: "2/{mach}/347"), exact: {{"temperature": "300 + 15*sin(2*pi*(x - {mach}*347*t))"}}"#
        );
        let summary = finish(&gas_text("min: [0], max: [1], cell: 0.01", &pond, &rest));
        let error = summary.quantity("error.temperature").unwrap() * 300.0 / 15.0;
        assert!(error < 0.04, "{scheme}: {error} of the amplitude");
        assert_near(summary.quantity("XMax.flow_rate").unwrap(), mach * 347.0, 1e-3);
        assert_near(summary.quantity("XMin.mass_flow").unwrap(), mach * 347.0 * 1e5 / 287.0 / 300.0, 0.01);
    }
}

#[test]
fn gravity_speeds_a_free_gas_up_without_heating_it() {
    for scheme in SCHEMES {
        let pond = format!("scheme: {scheme}, gravity: [0.01, -0.02], initial: (density: 2, pressure: 3)");
        let simulation = after(20, &gas_text("min: [0, 0], max: [8, 8], cell: 1", &pond, ""));
        assert!(
            worst_error(&simulation, "velocity", |_| DVec3::new(0.01, -0.02, 0.0) * simulation.time()) < 1e-6,
            "{scheme}"
        );
        assert!(worst_error(&simulation, "temperature", |_| 1.5 * DVec3::X) < 1e-5, "{scheme}");
    }
}

#[test]
fn diffuse_walls_drag_and_heat_the_gas_and_one_that_slips_only_heats_it() {
    for (top, slope) in [("velocity: [0.02, 0]", 0.01 / 16.0), ("slip: true", 0.0)] {
        let pond = format!(
            r#"scheme: CoMoving, numerics: (time_step: 1, relaxation_time: 1), initial: (density: 1, temperature: "1/3", velocity: [0.01, 0]),
            boundaries: {{YMin: Wall(temperature: 0.33, velocity: [0.01, 0]), YMax: Wall(temperature: 0.34, {top})}}"#
        );
        let simulation = after(2500, &gas_text("min: [0, 0], max: [1, 16], cell: 1", &pond, ""));
        let velocity = worst_error(&simulation, "velocity", |at| DVec3::X * (0.01 + slope * at.y));
        let temperature = worst_error(&simulation, "temperature", |at| DVec3::X * (0.33 + 0.01 * at.y / 16.0));
        assert!(velocity < 3e-4 && temperature < 5e-4, "{top}: {velocity}, {temperature}");
        assert_near(simulation.quantity("mass").unwrap(), 16.0, 1e-3);
    }
}

#[test]
fn long_a_wedge_has_its_oblique_shock_and_its_forces() {
    assert_passes("pond/wedge", &[("cells", 40.0)]);
}

#[test]
fn long_a_shock_keeps_its_speed_past_a_step() {
    assert_passes("pond/shock-on-step", &[("cells", 80.0)]);
}

const BOX: &str = "XMin: Slip, XMax: Slip, YMin: Slip, YMax: Slip«, ZMin: Slip, ZMax: Slip»";

/// Each kind of surface: curved, with edges, thinner than a cell, and through a face of the domain.
const CLUTTER: &str = r#""ball": (shape: Sphere(center: [8.2, 7.1«, 3.3»], radius: 2.6)),
    "block": (shape: Box(min: [12.3, -1«, 1.2»], max: [14.6, 4.4«, 9»])),
    "plate": (shape: Implicit("max(abs(y - 0.3*x - 9.2) - 0.15, abs(x - 9) - 5)"))"#;

#[test]
fn a_blast_among_bodies_keeps_its_mass_and_energy_and_they_take_its_momentum() {
    for (scheme, lattice) in [("Conservative", "D2"), ("Euler(order: 1)", "D3")] {
        let pond = format!(
            r#"scheme: {scheme}, boundaries: {{{BOX}}}, bodies: {{{CLUTTER}}},
            initial: (density: 1, pressure: "if((x - 4)^2 + (y - 5)^2 < 5, 1000, 1)")"#
        );
        let text = |pond: &str, rest: &str| {
            for_lattice(lattice, &gas_text("min: [0, 0«, 0»], max: [16, 16«, 6»], cell: 1", pond, rest))
        };
        let mut simulation = simulate(&text(&pond, ""));
        let before = ["mass", "energy"].map(|name| simulation.quantity(name).unwrap());
        simulation.advance(150).unwrap();
        ["mass", "energy"]
            .into_iter()
            .zip(before)
            .for_each(|(name, before)| assert_near(simulation.quantity(name).unwrap(), before, 1e-6));

        // Round a periodic box, a step takes from the gas just what the bodies felt before it.
        let mut simulation = after(12, &text(&pond.replace(BOX, ""), ""));
        let force: f64 = ["ball", "block", "plate"]
            .iter()
            .map(|body| simulation.quantity(&format!("{body}.force.x")).unwrap())
            .sum();
        let time = simulation.time();
        let momentum = simulation.quantity("momentum.x").unwrap();
        simulation.advance(1).unwrap();
        assert_near((momentum - simulation.quantity("momentum.x").unwrap()) / (simulation.time() - time), force, 1e-3);
    }
}

#[test]
fn a_stream_along_flat_walls_at_any_angle_stays_uniform() {
    // A thick sheet and a thin one, which meet themselves round the periodic box.
    for (scheme, lattice, normal) in [("Conservative", "D2", "x - 2*y"), ("Euler(order: 1)", "D3", "x - 2*y + 4*z")] {
        let bodies = format!(
            r#""thick": (shape: Implicit("abs(mod({normal}, 24) - 4.1) - 3.3")), "thin": (shape: Implicit("abs(mod({normal}, 24) - 16.3) - 0.1"))"#
        );
        let pond = format!(
            "scheme: {scheme}, bodies: {{{bodies}}}, initial: (density: 1, pressure: 1, velocity: [4, 2«, 0»])"
        );
        let simulation =
            after(30, &for_lattice(lattice, &gas_text("min: [0, 0«, 0»], max: [24, 12«, 6»], cell: 1", &pond, "")));
        let worst = worst_error(&simulation, "pressure", |_| DVec3::X);
        println!("{scheme}: {worst}");
        assert!(worst < 1e-4);
    }
}

#[test]
fn a_wall_thinner_than_a_cell_holds_a_pressure_and_feels_it() {
    let pond = r#"initial: (density: 1, pressure: "if(x < 7.3, 3, 1)"), boundaries: {XMin: Slip, XMax: Slip, YMin: Slip, YMax: Slip},
        bodies: {"skin": (shape: Box(min: [7.2, -1], max: [7.4, 9]), pivot: [0, 0])}"#;
    let simulation = after(20, &gas_text("min: [0, 0], max: [16, 8], cell: 1", pond, ""));
    assert!(simulation.quantity("max_speed").unwrap() < 1e-5);
    assert_near(simulation.quantity("skin.force.x").unwrap(), 16.0, 1e-5);
    assert_near(simulation.quantity("skin.torque.z").unwrap(), -64.0, 1e-5);
}

#[test]
fn a_reservoir_and_a_back_pressure_drive_the_isentropic_flow() {
    for (scheme, back) in [("Conservative", 0.8), ("Euler", 0.8), ("Euler", 0.2)] {
        let pond = format!(
            "scheme: {scheme}, initial: (density: 1, pressure: 1),
            boundaries: {{XMin: Inlet(total_pressure: 1, total_temperature: 1), XMax: Outlet(pressure: {back})}}"
        );
        let summary = finish(&gas_text("min: [0], max: [1], cell: 0.05", &pond, "run: (until: 25)"));
        // Below 0.528 the duct chokes.
        let pressure = f64::max(back, 1.2f64.powf(-3.5));
        let flow = pressure.powf(1.0 / 1.4) * (7.0 * (1.0 - pressure.powf(1.0 / 3.5))).sqrt();
        ["XMin", "XMax"]
            .into_iter()
            .for_each(|face| assert_near(summary.quantity(&format!("{face}.mass_flow")).unwrap(), flow, 2e-3));
    }
}

#[test]
fn the_chosen_step_is_stable_for_the_upwind_flux_with_any_gamma() {
    for (scheme, gamma) in [("Conservative", 2.9), ("Conservative", 1.4), ("Euler(order: 1)", 2.9)] {
        let lattice = if scheme == "Conservative" { "D2" } else { "D3" };
        let pond = format!(
            r#"scheme: {scheme}, gamma: {gamma}, bodies: {{{CLUTTER}}}, initial: (density: 1, pressure: "1 + 0.1*noise()")"#
        );
        let simulation =
            after(60, &for_lattice(lattice, &gas_text("min: [0, 0«, 0»], max: [16, 16«, 6»], cell: 1", &pond, "")));
        assert!(simulation.quantity("max_speed").unwrap() < 0.01, "{scheme} {gamma}");
    }
}
