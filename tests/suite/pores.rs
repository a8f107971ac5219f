//! Porous samples: those that nothing can flow through, and those between open layers.

use crate::support::*;

const BETWEEN_PRESSURES: &str = "boundaries: {XMin: Inlet(pressure: 1e-4), XMax: Outlet}";
const SLIT: &str = "Outside(Box(min: [-1, 2], max: [33, 22]))";

fn sample(shapes: &str, drive: &str) -> String {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.001), bodies: {{"rock": (shape: Union([{shapes}]))}}, {drive}"#
    );
    case_text("min: [0, 0], max: [32, 24], cell: 1", &flow, "run: (steady: 1e-4)")
}

#[test]
fn a_sample_that_no_pore_crosses_stops_at_once() {
    let refined = format!("{BETWEEN_PRESSURES}, refine: (boxes: [(min: [10, 0], max: [22, 12], level: 1)])");
    let sparse = format!("{BETWEEN_PRESSURES}, numerics: (memory: Sparse)");
    for drive in [BETWEEN_PRESSURES, &refined, &sparse, "acceleration: [1e-5, 0]"] {
        // A plug; a sheet thinner than a cell; and a staircase that closes no one layer.
        for plug in [
            "Box(min: [15, -1], max: [17, 25])",
            "Box(min: [15.9, -1], max: [16.1, 25])",
            "Box(min: [12, -1], max: [14, 10]), Box(min: [12, 8], max: [20, 10]), Box(min: [18, 8], max: [20, 25])",
        ] {
            let summary = finish(&sample(&format!("{SLIT}, {plug}"), drive));
            assert!(warning_with(&summary.warnings, "no pore joins XMin to XMax").is_some(), "{drive} {plug}");
            assert_eq!((summary.steps, summary.quantity("permeability")), (0, Some(0.0)));
        }
    }
}

#[test]
fn a_winding_pore_is_found_on_any_grid_and_in_any_number_of_parts() {
    // It leads up, back against the flow, and down again.
    let maze = "Box(min: [8, -1], max: [10, 19]), Box(min: [24, 5], max: [26, 25]), Box(min: [8, 17], max: [21, 19]), \
        Box(min: [13, 5], max: [26, 7])";
    let refined = format!("{BETWEEN_PRESSURES}, refine: (boxes: [(min: [10, 0], max: [22, 12], level: 2)])");
    for drive in [BETWEEN_PRESSURES, &refined] {
        for (plug, is_blocked) in [("", false), (", Box(min: [24, -1], max: [26, 6])", true)] {
            let sandbox = Sandbox::with_case(&sample(&format!("{SLIT}, {maze}{plug}"), drive));
            for adapters in ["0", "0,0,0"] {
                let checked = sandbox.run(&format!("check a.ron --adapters {adapters}")).expect(0, &[]);
                assert_eq!((checked.stdout + &checked.stderr).contains("no pore"), is_blocked, "{drive} {adapters}");
            }
        }
    }
}

#[test]
fn open_layers_do_not_count_in_the_permeability_or_the_porosity() {
    let run = |ends: [i32; 2]| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 1e-4), {BETWEEN_PRESSURES},
            bodies: {{"rock": (shape: Union([Box(min: [0, -1], max: [64, 2]), Box(min: [0, 6], max: [64, 9])]))}}"#
        );
        finish(&case_text(
            &format!("min: [{}, 0], max: [{}, 8], cell: 1", ends[0], ends[1]),
            &flow,
            "run: (steady: 1e-5)",
        ))
    };
    // A slit 4 wide in every 8, whose parabola is summed at the centres of cells. Its ends cost a few percent.
    let exact = 0.5 * (16.0 + 0.5) / 12.0;
    for (ends, tolerance) in [([0, 64], 0.01), ([-16, 80], 0.06), ([0, 96], 0.04)] {
        let summary = run(ends);
        assert_near(summary.quantity("permeability").unwrap(), exact, tolerance);
        assert_near(summary.quantity("porosity").unwrap(), 0.5, 1e-9);
    }
}

#[test]
fn the_fluid_round_a_grain_or_an_array_of_them_is_part_of_the_sample() {
    let grain = "Box(min: [2, 2], max: [6, 6])";
    for (shape, length) in
        [(grain.to_owned(), 8), (format!("Repeat(shape: {grain}, spacing: [8, 8], count: [3, 1])"), 24)]
    {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), reference: (speed: 1e-4), {BETWEEN_PRESSURES}, bodies: {{"b": (shape: {shape})}}"#
        );
        let simulation = simulate(&case_text(&format!("min: [0, 0], max: [{length}, 8], cell: 1"), &flow, ""));
        assert_near(simulation.quantity("porosity").unwrap(), 0.75, 1e-9);
    }
}
