//! Bad input ends with exit 2, a place and a remedy, and needs no device to be found.

use glam::DVec3;

use crate::case_files::CHANNEL;
use crate::meshes::{binary_stl, cuboid};
use crate::shapes::with_shape;
use crate::support::*;

#[test]
fn each_mistake_is_shown_on_its_line_with_a_remedy() {
    let rod = "Sphere(center: [0.3, 0.2], radius: 0.06)";
    for (from, to, line, phrase) in [
        ("viscosity:", "viscosty:", 7, "did you mean `viscosity`"),
        ("YMin: Wall", "YMin: Wal", 11, "did you mean `Wall`"),
        ("YMax: Slip", "Ymax: Slip", 12, "did you mean `YMax`"),
        ("YMax: Slip", "YMin: Slip", 12, "line 11"),
        (r#""H": 0.4"#, r#""H": 0.4, "peak": 2"#, 4, "repeated"),
        ("density: 1,", "density: 1, density: 2,", 7, "repeated"),
        ("density: 1,", "", 7, "`density` is missing"),
        ("density: 1,", "density: [1],", 7, "expected a number"),
        ("density: 1,", "density: peak,", 7, "in quotes"),
        ("density: 1,", "density: 1", 7, "comma"),
        ("1e-2", "-1e-2", 7, "must be positive"),
        ("1e-2", r#""1/0""#, 7, "not a finite number"),
        ("1e-2", r#""0.01*x""#, 7, "`x` has no meaning"),
        ("cell: 0.025", "cell: 0", 5, "must be positive"),
        ("cell: 0.025", "cell: 3", 5, "larger than the domain"),
        ("max: [1,", "max: [-1,", 5, "must be above `min`"),
        ("[0.3, 0.2]", "[0.3, 0.2, 0]", 14, "has 3 components, but needs 2"),
        ("4*peak*", "4*peek*", 9, "did you mean `peak`"),
        ("4*peak*", "4*peak*(", 9, "expected `)`"),
        ("4*peak*", "z*peak*", 9, "`z` has no meaning"),
        ("4*peak*", "sqrt(y - 0.2)*", 9, "not a finite number at"),
        ("4*peak*", "1); } fn evil() { (", 9, "expected an operator"),
        (r#""peak": 1.5"#, r#""peak": "2*peak""#, 4, "depends on itself"),
        (r#""peak": 1.5"#, r#""peak": 1.5, "t": 1"#, 4, "cannot be the name"),
        ("YMax: Slip,", "", 11, "add `YMax`"),
        ("YMax: Slip,", "YMax: Slip, ZMin: Wall,", 12, "2D"),
        ("Inlet(velocity: [\"4*peak*y*(H-y)/H^2\", 0])", "Inlet", 9, "give `velocity`"),
        ("Inlet(velocity: [\"4*peak*y*(H-y)/H^2\", 0])", "Wall", 6, "reference: (speed"),
        ("bodies:", "numerics: (lattice: D3Q19), bodies:", 14, "use D2Q9"),
        ("bodies:", "numerics: (lattice_speed: 1.0), bodies:", 14, "Mach"),
        ("bodies:", "numerics: (collision: Mrt(odd: 2)), bodies:", 14, "between 0 and 2"),
        ("bodies:", "sponges: {XMax: (thickness: 5)}, bodies:", 14, "does not fit"),
        ("bodies:", "flow_control: (velocity: [0, 1]), bodies:", 14, "against YMin"),
        ("0]),\n            XMax", "0], turbulence: (intensity: 5, length: 0.1)),\n XMax", 9, "0.05 for 5%"),
        ("probes:", r#"averages: {"a": (along: [Z])}, probes:"#, 17, "axes of the domain"),
        (rod, r#"Repeat(shape: Implicit("x"), spacing: [1, 1])"#, 14, "without end"),
        ("format: 1", "format: 2", 3, "newer eddyline"),
        ("format: 1,", "", 2, "format: 1"),
        ("until: 0.5", "", 16, "when to stop"),
        ("until: 0.5", "steps: 2.5", 16, "whole number"),
        ("until: 0.5", "until: 1e12", 16, "steps"),
        ("until: 0.5", "until: 0.5, average_from: 2", 16, "after the end"),
        ("[0.6, 0.2]", "[1.6, 0.2]", 17, "outside the domain"),
        ("[0.6, 0.2]", "[0.3, 0.2]", 17, "inside a body"),
        (r#""wake""#, r#""rod""#, 17, "name of a body"),
        (r#""wake""#, r#""../wake""#, 17, "not a name"),
        (r#""rod""#, r#""=1+1""#, 14, "not a name"),
        ("output:", r#"expect: [(quantity: "rod.cd.meen", value: 1, within: 1)], output:"#, 17, "`rod.cd.mean`"),
        ("[0.3, 0.2]", "[3, 2]", 14, "no solid cell"),
        ("radius: 0.06", "radius: 6", 14, "fills the whole domain"),
        (rod, "Box(min: [-1, -1], max: [0.1, 1])", 9, "covered"),
        (rod, r#"Implicit("sqrt(x - 0.5) - y")"#, 14, "not a number at"),
        (rod, r#"Mesh(path: "nowhere.stl")"#, 14, "cannot read the mesh"),
        (rod, r#"Mesh(path: "a.ron")"#, 14, "not an STL file"),
        (rod, r#"Mesh(path: "C:\models\a.stl")"#, 14, "forward slashes"),
    ] {
        assert!(CHANNEL.contains(from), "{from}");
        let sandbox = Sandbox::with_case(&CHANNEL.replacen(from, to, 1));
        sandbox.run_without_adapter("run a.ron").expect(2, &[&format!("a.ron:{line}:"), phrase, "help: "]);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn wrong_arguments_are_named() {
    let sandbox = Sandbox::with_case(CHANNEL);
    sandbox.run("run b.ron").expect(2, &["b.ron", "did you mean `a.ron`"]);
    sandbox.run("run .").expect(2, &["cannot read"]);
    sandbox.run("run a.ron --set peak").expect(2, &["NAME=VALUE"]);
    sandbox.run("run a.ron --set peek=1").expect(2, &["`peak`"]);
    sandbox.run("run a.ron --set peak=fast").expect(2, &["`fast`"]);
    sandbox.run("run a.ron --adapter no-such-thing").expect(2, &["0: "]);
    sandbox.run("run a.ron --out a.ron").expect(2, &["not a folder"]);
    sandbox.run("example cavity-re10").expect(2, &["`cavity-re100`"]);
    sandbox.run("bench --lattice D3Q20").expect(2, &["D3Q27"]);
    sandbox.run_with_limits("bindings=few", "run a.ron").expect(2, &["EDDYLINE_LIMITS"]);
}

#[test]
fn input_beyond_the_stated_limits_is_refused() {
    let nested = format!("{}Sphere(center: [0, 0], radius: 1){}", "Outside(".repeat(100_000), ")".repeat(100_000));
    for (text, phrase) in [
        (with_shape("min: [0, 0], max: [1, 1], cell: 1", &nested), "nest more than 32"),
        (CHANNEL.replace("1e-2", &format!("\"{}1{}\"", "(".repeat(500), ")".repeat(500))), "nesting is deeper"),
        (CHANNEL.replace("1e-2", &format!("\"{}1\"", "1+".repeat(100_000))), "longer than"),
        (format!("{CHANNEL}{}", " ".repeat(5_000_000)), "larger than 4 MB"),
    ] {
        Sandbox::with_case(&text).run_without_adapter("check a.ron").expect(2, &[phrase]);
    }
    let sandbox = Sandbox::with_case(&with_shape("min: [0, 0, 0], max: [1, 1, 1], cell: 1", r#"Mesh(path: "m.stl")"#));
    std::fs::File::create(sandbox.path("m.stl")).unwrap().set_len(5_000_000_000).unwrap();
    sandbox.run_without_adapter("check a.ron").expect(2, &["larger than 4 GB"]);
}

#[test]
fn a_mesh_of_the_wrong_size_place_or_content_is_explained() {
    let stl = |min: f64, max: f64| binary_stl("solid", &cuboid(DVec3::splat(min), DVec3::splat(max), 1));
    let mut endless = stl(0.0, 0.5);
    endless[80..84].fill(0xff);
    for (name, bytes, phrases) in [
        ("m.stl", stl(-200.0, 300.0), ["times as large", "scale: 0.001"]),
        ("m.stl", stl(5.0, 5.5), ["wholly outside", "translate"]),
        ("m.stl", stl(0.0, 0.0005), ["smaller than one cell", "scale: 1000"]),
        ("m.stl", stl(0.0, 0.0), ["any area", "export"]),
        ("m.stl", stl(0.0, f64::NAN), ["triangle 1", "not a number"]),
        ("m.stl", stl(0.0, 0.5)[..300].to_vec(), ["cut short", "12 triangles"]),
        ("m.stl", endless, ["cut short", "4294967295"]),
        ("m.stl", Vec::new(), ["m.stl", "not an STL"]),
        ("m.stl", b"solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 zero".to_vec(), ["m.stl:4", "`zero`"]),
        ("m.obj", b"v 0 0 0\nv 1 0 0\nf 1 2 3".to_vec(), ["m.obj:3", "`3`"]),
    ] {
        let sandbox = Sandbox::with_case(&with_shape(
            "min: [-1, -1, -1], max: [1, 1, 1], cell: 0.1",
            &format!(r#"Mesh(path: "{name}")"#),
        ));
        sandbox.write(name, bytes);
        sandbox.run_without_adapter("run a.ron").expect(2, &phrases).expect(2, &["a.ron:4:"]);
    }
}
