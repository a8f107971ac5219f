//! `eddyline tunnel`.

use glam::DVec3;

use crate::meshes::{binary_stl, cuboid};
use crate::support::*;

fn with_mesh(name: &str, size: DVec3) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, binary_stl("", &cuboid(DVec3::splat(70.0), 70.0 + size, 1)));
    sandbox
}

fn mean(sandbox: &Sandbox, out: &str, series: &str) -> f64 {
    sandbox.json(&format!("out/{out}/summary.json"))["quantities"][format!("body.{series}.mean")].as_f64().unwrap()
}

#[test]
fn long_a_cube_is_stable_for_five_passes_at_any_reynolds_number() {
    let sandbox = with_mesh("cube.stl", DVec3::splat(1000.0));
    for viscosity in [1e-3, 1e-5, 5e-7] {
        let command = format!(
            "tunnel cube.stl --speed 10 --scale 0.001 --viscosity {viscosity} --cells 6 --passes 5 --overwrite"
        );
        sandbox.run(&command).expect(0, &["1 x 1 x 1 m", "drag", " N ", "cd ", "rough", "6 cells across"]);
        let drag = mean(&sandbox, "cube", "cd");
        println!("Re {}: cd {drag}", 10.0 / viscosity);
        assert!((0.8..1.6).contains(&drag), "{drag}");
        assert_near(mean(&sandbox, "cube", "force.x"), drag * 0.5 * 1.204 * 100.0, 0.002);
    }
    for file in ["images/speed/00010.png", "fields.pvd", "surfaces/body.pvd"] {
        assert!(sandbox.path(&format!("out/cube/{file}")).exists(), "{file}");
    }
    sandbox.run("check out/cube/case.ron").expect(0, &["LogLaw"]);
}

#[test]
fn long_a_plate_with_its_nose_up_lifts_whichever_way_the_wind_blows() {
    let run = |size: DVec3, options: &str, along: &str, up: &str| {
        let sandbox = with_mesh("a\"b.stl", size);
        sandbox
            .run(&format!("tunnel a\"b.stl --out out/p --speed 0.01 --angle 20 --cells 30000 --passes 1 {options}"))
            .expect(0, &[]);
        [mean(&sandbox, "p", "cd"), mean(&sandbox, "p", "cl"), mean(&sandbox, "p", along), mean(&sandbox, "p", up)]
    };
    let [drag, lift, along, up] = run(DVec3::new(1.0, 1.0, 0.05), "", "force.x", "force.z");
    assert!(lift > 0.5 * drag && along > 0.0 && up > 0.0);
    let turned = run(DVec3::new(0.05, 1.0, 1.0), "--direction -y --up -x", "force.y", "force.x");
    turned.into_iter().zip([drag, lift, -along, -up]).for_each(|(value, expected)| assert_near(value, expected, 0.1));
}

#[test]
fn the_options_reach_the_case_and_bad_ones_are_refused() {
    let sandbox = with_mesh("m.stl", DVec3::new(2.0, 1.0, 1.0));
    let case = sandbox
        .run("tunnel m.stl --speed 3 --fluid water --ground 0.25 --cells 20 --print")
        .expect(0, &["ZMin: Wall(", "998.2", ", 69.75]"]);
    sandbox.write("a.ron", case.stdout);
    sandbox.run("check a.ron").expect(0, &["level            1:", "each 0.1 across"]);
    sandbox.write("a.ron", sandbox.run("tunnel m.stl --speed 3 --cells 2000000 --print").stdout);
    let facts = sandbox.run("check a.ron").expect(0, &["level            3:"]).stdout;
    let cells: f64 = facts.split([' ', ',']).find_map(|word| word.parse().ok()).unwrap();
    assert!((1.2e6..2e6).contains(&cells), "{facts}");
    sandbox
        .run("tunnel example:car.stl --scale 0.001 --speed 3 --cells 8 --print")
        .expect(0, &["\"example:car.stl\"", "8 cells along"]);
    assert!(!sandbox.run("tunnel m.stl --speed 3 --cells 64 --levels 0 --print").stdout.contains("refine"));
    for (options, phrase) in [
        ("--speed -1", "positive"),
        ("--speed 1 --up x", "up axis"),
        ("--speed 1 --direction w", "-z"),
        ("--speed 1 --cells 1000000000000 --levels 0", "would fit"),
        ("--speed 1 --cells 1000000000000", "more than"),
    ] {
        sandbox.run(&format!("tunnel m.stl {options}")).expect(2, &[phrase]);
    }
    sandbox.run("tunnel n.stl --speed 1").expect(2, &["`m.stl`"]);
}

#[test]
fn long_a_body_that_lies_on_a_modelled_ground_is_stable() {
    let sandbox = Sandbox::new();
    sandbox.write("car.stl", std::fs::read(in_project("cases/gallery/car.stl")).unwrap());
    sandbox.run("tunnel car.stl --speed 30 --ground --cells 60000 --levels 2 --passes 0.2").expect(0, &["LogLaw"]);
    assert!(sandbox.json("out/car/summary.json")["quantities"]["max_speed.max"].as_f64().unwrap() < 60.0);
}
