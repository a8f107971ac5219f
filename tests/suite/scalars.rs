//! Scalars diffuse, drift and meet walls as their equation says.

use std::f64::consts::{LN_2, TAU};

use eddyline::Summary;
use glam::DVec3;

use crate::support::*;

fn reader(summary: &Summary) -> impl Fn(&str) -> f64 {
    |name| summary.quantity(name).unwrap_or_else(|| panic!("no {name}"))
}

/// Heat enters a slab through one side and from a source, and leaves through the other. Four more scalars decay.
fn assert_slab_conducts(lattice: &str, numerics: &str) {
    let decaying =
        (1..5).map(|n| format!(r#""s{n}": (diffusivity: 1, initial: 3, source: "-{n}*value/8", reference: 1),"#));
    let flow = format!(
        r#"fluid: (density: 2, viscosity: 1), reference: (speed: 1, length: 1), boundaries: {{YMin: Wall, YMax: Wall}}, scalars: {{
            "heat": (diffusivity: 2, heat_capacity: 5, initial: 300, source: 40, boundaries: {{YMin: Flux(60), YMax: Value(300)}}), {}
        }}, numerics: ({numerics})"#,
        decaying.collect::<String>()
    );
    let rest = r#"run: (until: 2), output: (probes: {"p": [0.06, 0.5«, 0.06»]}), exact: {"heat": "300 + 3*(1 - y) + 1 - y^2"}"#;
    let summary = finish(&for_lattice(
        lattice,
        &case_text("min: [0, 0«, 0»], max: [0.125, 1«, 0.125»], cell: 0.0625", &flow, rest),
    ));
    let read = reader(&summary);
    let area = if lattice == "D2Q9" { 0.125 } else { 0.125 * 0.125 };
    assert!(read("error.heat") * 302.0 < 0.005, "{numerics}: {}", read("error.heat"));
    assert_near(read("YMin.heat.flow"), 60.0 * area, 1e-3);
    assert_near(read("YMax.heat.flow"), -100.0 * area, 1e-3);
    assert_near(read("heat.source"), 40.0 * area, 1e-4);
    assert_near(read("YMin.heat.value") - 300.0, 4.0, 0.01);
    assert_near(read("YMin.heat.nusselt"), 0.75, 0.01);
    assert_near(read("p.heat") - 300.0, 2.25, 0.003);
    assert!(read("heat.imbalance").abs() < 0.1 * area);
    for n in 1..5 {
        assert_near(read(&format!("p.s{n}")), 3.0 * (-f64::from(n) / 4.0).exp(), 1e-3);
    }
}

#[test]
fn a_slab_conducts_its_flux_and_its_source() {
    assert_slab_conducts("D2Q9", "");
}

#[test]
fn long_a_slab_conducts_on_every_lattice_and_with_every_kind_of_wall() {
    for numerics in ["scalar_lattice: D2Q9, scalar_collision: Bgk", "face_walls: CounterSlip", "method: LatticeKinetic"]
    {
        assert_slab_conducts("D2Q9", numerics);
    }
    for (lattice, own) in [("D3Q15", "D3Q15"), ("D3Q19", "D3Q7"), ("D3Q27", "D3Q19"), ("D3Q27", "D3Q27")] {
        assert_slab_conducts(lattice, &format!("lattice: {lattice}, scalar_lattice: {own}"));
    }
    assert_slab_conducts("D3Q15", "method: LatticeKinetic");
}

/// Conduction between a rod of radius 1 that turns and a cup of radius 2, which no swirl changes.
fn annulus(cells: u32, rod: &str) -> Summary {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 1), reference: (length: 1), scalars: {{
            "held": (diffusivity: 1.5, bodies: {{"rod": Value(1), "cup": Value(0)}}),
            "fed": (diffusivity: 1.5, bodies: {{"rod": Flux(1.5), "cup": Value(0)}}),
        }}, bodies: {{
            "rod": (shape: Sphere(center: [0, 0], radius: 1), {rod}), "cup": (shape: Outside(Sphere(center: [0, 0], radius: 2))),
        }}"#
    );
    let rest =
        r#"run: (until: 4), output: (probes: {"p": [0.9, 1.2]}), exact: {"held": "1 - ln(max(x^2 + y^2, 1))/ln(4)"}"#;
    finish(&case_text(&format!("min: [-2.25, -2.25], max: [2.25, 2.25], cell: \"1/{cells}\""), &flow, rest))
}

#[track_caller]
fn assert_annulus_conducts(summary: &Summary, within: f64) {
    let read = reader(summary);
    assert_near(read("rod.held.flow"), 1.5 * TAU / LN_2, within);
    assert_near(read("cup.held.flow"), -read("rod.held.flow"), 0.005);
    assert_near(read("rod.held.nusselt"), 1.0 / LN_2, within);
    assert_near(read("rod.fed.flow"), 1.5 * TAU, within);
    assert_near(read("p.fed"), (2.0f64 / 1.5).ln(), within + 0.01);
}

#[test]
fn a_curved_wall_that_turns_gives_its_heat() {
    assert_annulus_conducts(&annulus(8, "surface: (spin: 1)"), 0.01);
}

#[test]
fn long_a_value_on_a_curved_wall_is_of_second_order_and_an_immersed_body_holds_one_too() {
    assert_order(&[8, 16].map(|cells| annulus(cells, "surface: (spin: 1)").quantity("error.held").unwrap()), 1.7);
    assert_annulus_conducts(&annulus(16, "motion: Prescribed(spin: 1)"), 0.04);
}

/// A blob that a stream carries through a patch of finer cells.
fn assert_blob_drifts(coupling: &str, kept: f64) {
    let blob = "0.02/(0.02 + 0.004*t)*exp(-((x - 0.5 - t)^2 + (y - 1)^2)/(2*(0.02 + 0.004*t)))";
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.02), initial: (velocity: [1, 0]), scalars: {{"dye": (diffusivity: 0.002, initial: "{blob}", reference: 0)}},
        refine: (boxes: [(min: [1, 0.75], max: [1.5, 1.5], level: 1)], coupling: {coupling})"#
    );
    let rest = format!(r#"run: (until: 1.5), exact: {{"dye": "{blob}"}}"#);
    let summary = finish(&case_text("min: [0, 0], max: [3, 2], cell: 0.03125", &flow, &rest));
    let read = reader(&summary);
    assert!(read("error.dye") < 0.03, "{coupling}: {}", read("error.dye"));
    assert_near(read("dye.bulk.min"), read("dye.bulk.max"), kept);
}

#[test]
fn a_blob_drifts_through_finer_cells() {
    assert_blob_drifts("Bubble", 0.002);
}

#[test]
fn long_the_conservative_coupling_keeps_a_scalar() {
    assert_blob_drifts("Conservative", 1e-5);
}

#[test]
fn a_sheet_insulates_and_open_faces_pass_what_the_fluid_carries() {
    let flow = r#"fluid: (density: 1, viscosity: 0.05), initial: (velocity: [1, 0]),
        boundaries: {XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip},
        bodies: {"sheet": (shape: Box(min: [-1, 0.49], max: [3, 0.51]), surface: (velocity: [1, 0]))},
        scalars: {"salt": (diffusivity: 0.02, initial: 5, boundaries: {XMin: Value("if(y < 0.5, 7, 5)")})}"#;
    let mut simulation = simulate(&case_text("min: [0, 0], max: [1, 1], cell: 0.0625", flow, ""));
    simulation.advance_to(12.0).unwrap();
    let worst = worst_error(&simulation, "salt", |at| DVec3::X * if at.y < 0.5 { 7.0 } else { 5.0 });
    assert!(worst < 2e-3, "{worst}");
    assert!(cells_of(&simulation.field("salt").unwrap()).all(|(at, value)| at.y < 0.5 || value.x == 5.0));
    assert_near(simulation.quantity("XMax.salt.flow").unwrap(), -1.0, 1e-3);
    assert!(simulation.quantity("salt.imbalance").unwrap().abs() < 1e-3);
}

#[test]
fn long_a_slip_face_is_a_mirror_for_a_scalar_on_any_lattice() {
    for lattice in ["D2Q5", "D2Q9"] {
        let [whole, quarter] = [(2, ""), (1, "boundaries: {XMin: Slip, XMax: Slip, YMin: Slip, YMax: Slip},")].map(|(side, faces)| {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: 0.05), {faces} numerics: (scalar_lattice: {lattice}),
                initial: (velocity: ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"], pressure: 0), reference: (speed: 1),
                scalars: {{"dye": (diffusivity: 0.02, reference: 0, initial: "2 + cos(pi*x)")}}"#
            );
            let domain = format!("min: [0, 0], max: [{side}, {side}], cell: 0.0625");
            after(200, &case_text(&domain, &flow, "")).quantity("dye.variance").unwrap()
        });
        assert_near(quarter, whole, 1e-4);
    }
}

#[test]
fn eddies_diffuse_a_scalar_by_the_turbulent_prandtl_number() {
    // In plane shear at a rate of 2, the eddy viscosity is 2 (0.4 cells)^2 everywhere.
    let flow = r#"fluid: (density: 1, viscosity: 0.01), reference: (length: 1), initial: (velocity: ["2*y", 0]),
        boundaries: {YMin: Wall, YMax: Wall(velocity: [2, 0])}, numerics: (turbulence: Smagorinsky(constant: 0.4)),
        scalars: {"heat": (diffusivity: 0.01, turbulent_prandtl: 0.5, initial: "y", boundaries: {YMin: Value(0), YMax: Value(1)})}"#;
    let simulation = after(3000, &case_text("min: [0, 0], max: [0.25, 1], cell: 0.125", flow, ""));
    assert_near(simulation.quantity("YMax.heat.nusselt").unwrap(), 1.0 + 2.0 * 0.05 * 0.05 / 0.5 / 0.01, 0.005);
}

/// Smoke and heat in the wake of a rod in air, with a diffusivity far under what the grid can hold.
fn assert_stays_bounded(lattice: &str, more: &str) {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 1.5e-5), initial: (velocity: [1, 0«, 0»]), gravity: [0, -9.81«, 0»], {more}
        boundaries: {{XMin: Inlet(velocity: [1, 0«, 0»]), XMax: Outlet, YMin: FarField(velocity: [1, 0«, 0»]), YMax: Slip}},
        bodies: {{"rod": (shape: Sphere(center: [1.5, 1.4«, 0.5»], radius: 0.4))}}, scalars: {{
            "smoke": (diffusivity: 1e-6, boundaries: {{XMin: Value("exp(-25*(y - 1.7)^2)")}}),
            "heat": (diffusivity: 2e-5, expansion: 0.03, bodies: {{"rod": Value(1)}}),
        }}"#
    );
    let simulation =
        after(1500, &for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [5, 3«, 1»], cell: 0.125", &flow, "")));
    assert!(simulation.warnings().iter().any(|warning| warning.starts_with("heat has a Peclet number")));
    for name in ["smoke", "heat"] {
        let [low, high] =
            [f64::min, f64::max].map(|end| values_of(&simulation, name, 0).into_iter().reduce(end).unwrap());
        println!("{lattice} {more} {name}: {low} to {high}");
        assert!(low > -0.5 && (0.5..1.5).contains(&high), "{name}: {low} to {high}");
    }
}

#[test]
fn a_scalar_that_hardly_diffuses_stays_bounded() {
    assert_stays_bounded("D2Q9", "");
}

#[test]
fn long_it_stays_bounded_on_every_lattice_and_across_levels() {
    assert_stays_bounded("D2Q9", "numerics: (scalar_lattice: D2Q9),");
    assert_stays_bounded("D3Q19", "");
    assert_stays_bounded("D3Q19", "numerics: (scalar_lattice: D3Q19),");
    for coupling in ["Bubble", "Conservative"] {
        assert_stays_bounded("D2Q9", &format!("refine: (adapt: (on: Vorticity, levels: 1), coupling: {coupling}),"));
    }
}

#[test]
fn a_spectrum_puts_each_wave_in_its_shell_and_a_scalar_is_written_under_its_name() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), initial: (velocity: ["sin(2*y)", "0.5*cos(6*x)"]),
        scalars: {"red dye": (diffusivity: 0.1, initial: "3*cos(6*x + 8*y)")}"#;
    let rest = r#"run: (steps: 0), output: (spectra: {"e": (fields: [Velocity, Scalar("red dye")])}, fields: (),
        images: {"dye": Slice(field: Scalar("red dye"), size: 64)})"#;
    let sandbox = Sandbox::with_case(&case_text(r#"min: [0, 0], max: ["pi", "pi"], cell: "pi/24""#, flow, rest));
    sandbox.run("run a.ron --out o").expect(0, &[]);
    let columns = sandbox.columns("o/spectra/e/00000.csv");
    for (row, &wavenumber) in columns["wavenumber"].iter().enumerate() {
        assert!((wavenumber - 2.0 * row as f64).abs() < 1e-6);
        let expected = [[0.0, 0.0], [0.25, 0.0], [0.0; 2], [0.0625, 0.0], [0.0; 2], [0.0, 2.25]]
            .get(row)
            .copied()
            .unwrap_or_default();
        assert!((2.0 * columns["velocity"][row] - expected[0]).abs() < 1e-5, "{row}");
        assert!((2.0 * columns["red dye"][row] - expected[1]).abs() < 1e-5, "{row}");
    }
    assert!(String::from_utf8_lossy(&sandbox.read("o/fields/00000.vti")).contains(r#"Name="red dye""#));
    assert!(sandbox.path("o/images/dye/00000.png").exists());
}

#[test]
fn a_scalar_that_runs_away_stops_the_run() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 1), scalars: {"mould": (diffusivity: 0.1, initial: 1, source: "20*value")}"#;
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [1, 1], cell: 0.25", flow, "run: (until: 12)"));
    sandbox.run("run a.ron --out o").expect(3, &["a scalar ran away"]);
}

#[test]
fn a_dye_that_has_filled_the_flow_is_uniform_beside_a_body_and_behind_a_sponge() {
    // The bounds are the limits that the manual states for 8 cells across the body.
    for (lattice, most) in [("D2Q9", 0.04), ("D2Q5", 0.13)] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.2), boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip}},
            bodies: {{"b": (shape: Sphere(center: [24, 12], radius: 4))}}, sponges: {{XMin: (thickness: 10, velocity: [1, 0])}},
            scalars: {{"dye": (diffusivity: 0.2, initial: 1, reference: 0)}}, numerics: (scalar_lattice: {lattice})"#
        );
        let simulation = after(3000, &case_text("min: [0, 0], max: [48, 24], cell: 1", &flow, ""));
        let in_fluid = values_of(&simulation, "dye", 0).into_iter().zip(values_of(&simulation, "solid", 0));
        let worst = in_fluid.filter(|cell| cell.1 == 0.0).map(|cell| (cell.0 - 1.0).abs()).fold(0.0, f64::max);
        println!("{lattice}: off by {worst:.4}");
        assert!(worst < most);
        assert_near(simulation.quantity("dye.bulk").unwrap(), 1.0, 0.005);
        assert!((1e-9..1e-4).contains(&simulation.quantity("dye.variance").unwrap()));
    }
}

#[test]
fn the_flux_of_an_immersed_body_is_on_its_true_surface() {
    for (shape, area) in
        [("Sphere(center: [8, 8], radius: 4)", 8.0 * std::f64::consts::PI), ("Box(min: [4, 5], max: [12, 11])", 28.0)]
    {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 1), bodies: {{"b": (shape: {shape}, wall: Immersed)}},
            scalars: {{"heat": (diffusivity: 0.1, bodies: {{"b": Flux(2)}})}}"#
        );
        let simulation = after(4, &case_text("min: [0, 0], max: [16, 16], cell: 1", &flow, ""));
        assert_near(simulation.quantity("b.heat.flow").unwrap(), 2.0 * area, 0.01);
    }
}

#[test]
fn a_wall_has_a_nusselt_number_only_if_there_is_a_difference_to_refer_it_to() {
    let nusselt = |more: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), boundaries: {{YMin: Wall, YMax: Wall}},
            scalars: {{"T": (diffusivity: 1, source: 4, boundaries: {{YMin: Value(0), YMax: Value(0)}}, {more})}}"#
        );
        finish(&case_text("min: [0, 0], max: [0.25, 1], cell: 0.125", &flow, "run: (until: 1)"))
            .quantity("YMin.T.nusselt")
    };
    assert_eq!(nusselt(""), None);
    assert_near(nusselt("difference: 0.5").unwrap(), 4.0, 0.01);
}
