//! The bodies of `Ale`: their springs, their loads, and the vibrations of Bhadauria et al. 2021.

use std::f64::consts::TAU;

use crate::support::*;

fn in_still_gas(body: &str, rest: &str) -> String {
    let model = format!(
        r#"Ale(gamma: 1, viscosity: 0.1, initial: (density: 1, pressure: 4), mesh: Fitted(around: 12, growth: 2),
        bodies: {{"b": (shape: Sphere(center: [0, 0], radius: 0.5), {body})}})"#
    );
    with_model("min: [-2, -2], max: [2, 2], cell: 0.5", &model, rest)
}

#[test]
fn a_section_that_is_too_heavy_to_feel_the_gas_has_its_two_natural_frequencies() {
    for ratio in [0.71382f64, 5.1686] {
        // The springs alone would both swing at `own`, and the mode does once in a unit of time.
        let own = TAU / ratio;
        let body = format!(
            r#"motion: Free(mass: 1e9, locked: [X], spring: (stiffness: "1e9*{own}^2"), torsion: (stiffness: "1e9*(1.87*{own})^2")),
            inertia: "1e9*1.87^2", center_of_mass: [1.8, 0], start: (offset: [0, "1.8e-3/({ratio}^-2 - 1)"], angle: "1e-3*180/pi")"#
        );
        let summary = finish(&in_still_gas(&body, "run: (until: 12)"));
        for series in ["b.angle.z", "b.position.y"] {
            let of = |name: &str| summary.quantity(&format!("{series}.{name}")).unwrap();
            println!("{series}: {}, growth {}", of("frequency") * ratio, of("growth"));
            assert_near(of("frequency"), 1.0, 1e-3);
            assert!(of("growth").abs() < 1e-3);
        }
    }
}

#[test]
fn the_summary_tells_a_damped_swing_and_its_decay() {
    let body = r#"motion: Free(mass: 1e9, locked: [Y, AboutZ], spring: (stiffness: "1e9*(4*pi^2 + 0.04)", damping: 4e8)), start: (offset: [0.05, 0])"#;
    let sandbox = Sandbox::with_case(&in_still_gas(body, "run: (until: 5.2)"));
    sandbox.run("run a.ron").expect(0, &["damped"]);
    let summary = sandbox.json("out/a/summary.json");
    assert_eq!(summary["trends"], serde_json::json!({"b.position.x": "damped"}));
    assert_near(summary["quantities"]["b.position.x.growth"].as_f64().unwrap(), -0.2, 0.01);
}

#[test]
fn a_folded_element_stops_the_run_and_is_named() {
    let text = in_still_gas("motion: Prescribed(velocity: [0.4, 0]), blend: (from: 0, to: 1.2)", "run: (until: 4)");
    let sandbox = Sandbox::with_case(&text);
    sandbox.run("run a.ron").expect(3, &["element ", "has folded", "blend"]);
    // The map folds once the body has gone 8/15 of the zone's width; coarse elements hold a little longer.
    let gone = *sandbox.columns("out/a/history.csv")["b.position.x"].last().unwrap();
    assert!((0.55..0.9).contains(&gone), "{gone}");
}

#[test]
fn tables_of_aerofoils_give_the_section_in_either_order() {
    let side: Vec<[f64; 2]> = (0..=30)
        .map(|n| (1.0 - (f64::from(n) * TAU / 60.0).cos()) / 2.0)
        .map(|x| [x, 0.2 * x.sqrt() * (1.0 - x)])
        .collect();
    let rows = |sign: f64| side.iter().map(move |[x, y]| format!("  {x:.6}  {:.6}\r\n", sign * y));
    let selig = format!("A 12 SECTION\r\n{}", rows(1.0).rev().chain(rows(-1.0).skip(1)).collect::<String>());
    let lednicer =
        format!("A 12\r\n 31.  31.\r\n\r\n{}\r\n{}", rows(1.0).collect::<String>(), rows(-1.0).collect::<String>());
    let text =
        project_text("cases/ale/transonic-aerofoil.ron").replace(r#"naca: "0012""#, r#"path: "a.dat", chord: 1.5"#);
    let sandbox = Sandbox::with_case(&text.replace("0.15]", "0.25]"));
    let note = "\r\nThickness: 12\r\nDrawn in 1987, 1990\r\n3 4\r\n";
    let mses = selig.replacen("\r\n", "\r\n -2.0 3.0 -2.5 3.5\r\n", 1);
    for table in [selig.clone(), lednicer.clone(), selig.clone() + note, lednicer.clone() + note, mses.clone() + note] {
        sandbox.write("a.dat", table);
        // Its area is 8/75 of the square of the chord.
        sandbox.run_without_adapter("check a.ron").expect(0, &["volume 0.24,"]);
    }
    // No spoilt point passes for a note, and no second element for a part of the first.
    let spoilt = |line: usize| selig.replacen(selig.lines().nth(line).unwrap(), "0.5 n/a", 1);
    for (table, phrase) in
        [(spoilt(20), "line 21"), (spoilt(60), "line 61"), (mses + "999.0 999.0\n1 0\n", "several elements")]
    {
        sandbox.write("a.dat", table);
        sandbox.run_without_adapter("check a.ron").expect(2, &[phrase]);
    }
    sandbox.write("a.dat", lednicer.replacen("31.", "30.", 1));
    sandbox.run_without_adapter("check a.ron").expect(2, &["announces 30 and 31"]);
}

/// The aerofoil of `transonic-aerofoil` replaced by `section`, at Mach 0.3 on the default mesh.
fn aerofoil_case(section: &str) -> eddyline::Case {
    let edits =
        [(r#"naca: "0012""#, section), (r#"mesh: Fitted(around: "around", wall: "wall"),"#, ""), ("0.15]", "0.6]")];
    example("ale/transonic-aerofoil", &edits, &[("mach", 0.3), ("reynolds", 1000.0)])
}

/// Points round a section of this mean line and half thickness, and the area between its sides.
fn section(camber: impl Fn(f64) -> f64, half_thickness: impl Fn(f64) -> f64) -> (String, f64) {
    let point = |n: u32| {
        let angle = TAU * f64::from(n) / 120.0;
        let x = (1.0 + angle.cos()) / 2.0;
        format!("[{x}, {}]", camber(x) + half_thickness(x) * if n <= 60 { 1.0 } else { -1.0 })
    };
    let area = (0..10_000).map(|n| 2e-4 * half_thickness((f64::from(n) + 0.5) * 1e-4)).sum();
    (format!("points: [{}]", (0..=120).map(point).collect::<Vec<_>>().join(", ")), area)
}

#[test]
fn blunt_and_cusped_sections_keep_their_area_and_run() {
    let blunt = |base: f64| section(|_| 0.0, move |x| 0.25 * x.sqrt() * (1.0 - x) + base / 2.0 * x);
    let cusped = section(|x| 0.5 * x * (1.0 - x), |x| 0.25 * x.sqrt() * (1.0 - x).powf(1.5));
    for (points, area) in [blunt(0.004), blunt(0.03), blunt(0.15), cusped] {
        let simulation = stepped(&aerofoil_case(&points), 60.0);
        assert_near(simulation.quantity("wing.volume").unwrap(), area, 0.01);
        assert!(simulation.quantity("max_speed").unwrap() < 3.0);
    }
}

#[test]
fn every_kind_of_naca_section_gets_a_default_mesh() {
    let sandbox = Sandbox::new();
    let text = project_text("cases/ale/transonic-aerofoil.ron")
        .replace(r#"mesh: Fitted(around: "around", wall: "wall"),"#, "");
    for camber in ["00", "24", "61", "69", "91", "95", "99"] {
        for thickness in ["02", "12", "40"] {
            sandbox
                .write("a.ron", text.replace("\"0012\"", &format!("\"{camber}{thickness}\"")).replace("0.15]", "0.6]"));
            sandbox.run_without_adapter("check a.ron --set reynolds=1000 --set mach=0.3").expect(0, &["volume"]);
        }
    }
}

#[test]
fn long_a_fixed_cylinder_sheds_at_the_measured_rate() {
    assert_passes("ale/fitted-cylinder", &[]);
}

#[test]
fn long_a_cylinder_on_a_spring_locks_in_at_re_100_and_not_at_70() {
    let amplitude = |summary: eddyline::Summary| summary.quantity("cylinder.position.y.max").unwrap();
    let locked = amplitude(assert_passes("ale/sprung-cylinder", &[]));
    let free = amplitude(run_example("ale/sprung-cylinder", &[("reynolds", 70.0)]));
    assert!(locked > 10.0 * free, "{locked} {free}");
}

#[test]
fn long_a_linked_pair_swings_as_in_the_paper() {
    assert_passes("ale/linked-cylinders", &[]);
    // At this speed the wide swing must be started, and does not last.
    let faster = run_example("ale/linked-cylinders", &[("reduced", 6.0), ("offset", 0.5), ("end", 26.0)]);
    println!("{:?}", ["max", "frequency"].map(|name| faster.quantity(&format!("front.position.y.{name}"))));
    assert_near(faster.quantity("front.position.y.max").unwrap(), 0.5, 0.1);
}

#[test]
fn long_two_free_cylinders_swing_each_in_its_own_zone() {
    let summary = run_example("ale/free-cylinders", &[]);
    let swings = ["front", "rear"].map(|body| summary.quantity(&format!("{body}.position.y.rms")).unwrap());
    assert!(swings.iter().all(|&swing| swing > 0.1) && swings[0] != swings[1], "{swings:?}");
}

#[test]
fn long_a_transonic_aerofoil_has_a_supersonic_pocket() {
    let summary = run_example("ale/transonic-aerofoil", &[]);
    let [least, most] = ["min", "max"].map(|end| summary.quantity(&format!("above.mach.{end}")).unwrap());
    assert!(least < 0.85 && (1.05..1.4).contains(&most), "{least} {most}");
}
