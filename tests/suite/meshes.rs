//! Mesh files as they come from the real world.

use std::f64::consts::{PI, TAU};

use eddyline::{Case, Simulation};
use glam::DVec3;

use crate::shapes::with_shape;
use crate::support::*;

pub type Mesh = Vec<[DVec3; 3]>;

const DOMAIN: &str = "min: [-1, -1, -1], max: [1, 1, 1], cell: 0.05";

/// The surface that `point` maps a grid of `n` by `n` quads to.
fn sheet(n: usize, point: impl Fn(usize, usize) -> DVec3) -> Mesh {
    let quad = |i: usize, j: usize| [[(i, j), (i + 1, j), (i + 1, j + 1)], [(i, j), (i + 1, j + 1), (i, j + 1)]];
    (0..n * n).flat_map(|k| quad(k / n, k % n)).map(|corners| corners.map(|(i, j)| point(i, j))).collect()
}

pub fn sphere(center: DVec3, radius: f64, n: usize) -> Mesh {
    let mut mesh = sheet(n, |i, j| {
        let polar = PI * i as f64 / n as f64;
        let around = TAU * (j % n) as f64 / n as f64;
        let ring = if i % n == 0 { 0.0 } else { polar.sin() };
        center + radius * DVec3::new(ring * around.cos(), ring * around.sin(), polar.cos())
    });
    mesh.retain(|[a, b, c]| a != b && b != c && c != a);
    mesh
}

pub fn cuboid(min: DVec3, max: DVec3, n: usize) -> Mesh {
    let face = |face: usize| {
        sheet(n, |i, j| {
            let axis = face / 2;
            let high = face % 2;
            let mut steps = DVec3::ZERO;
            steps[axis] = (high * n) as f64;
            steps[(axis + 2 - high) % 3] = i as f64;
            steps[(axis + 1 + high) % 3] = j as f64;
            min + (max - min) * steps / n as f64
        })
    };
    (0..6).flat_map(face).collect()
}

pub fn binary_stl(header: &str, mesh: &Mesh) -> Vec<u8> {
    let record = |corners: &[DVec3; 3]| {
        let numbers = [DVec3::ZERO].iter().chain(corners).flat_map(|corner| corner.as_vec3().to_array());
        numbers.flat_map(f32::to_le_bytes).chain([0, 0]).collect::<Vec<u8>>()
    };
    format!("{header:80}")
        .bytes()
        .chain((mesh.len() as u32).to_le_bytes())
        .chain(mesh.iter().flat_map(record))
        .collect()
}

pub fn text_stl(mesh: &[[DVec3; 3]]) -> String {
    let vertex = |p: DVec3| format!("   vertex {:e} {:e} {:e}\n", p.x, p.y, p.z);
    let facet = |corners: &[DVec3; 3]| {
        format!(" facet normal 0 0 0\n  outer loop\n{}  endloop\n endfacet\n", corners.map(vertex).concat())
    };
    format!("solid my facet part\n{}endsolid my facet part\n", mesh.iter().map(facet).collect::<String>())
}

fn load(name: &str, bytes: &[u8], case: &str) -> Simulation {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.ron", case);
    sandbox.write(&format!("in/{name}"), bytes);
    Simulation::new(&Case::load(sandbox.path("in/a.ron")).unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

fn placed(mesh: &Mesh, options: &str) -> Simulation {
    load("m.stl", &binary_stl("", mesh), &with_shape(DOMAIN, &format!(r#"Mesh(path: "m.stl", {options})"#)))
}

fn turned(&[a, b, c]: &[DVec3; 3]) -> [DVec3; 3] {
    [a, c, b]
}

/// Asserts that the solid cells are those where `depth` is positive, but for any within `slack` of the surface.
#[track_caller]
fn assert_solid(simulation: &Simulation, slack: f64, depth: impl Fn(DVec3) -> f64) {
    for (at, solid) in cells_of(&simulation.field("solid").unwrap()) {
        assert!(
            depth(at).abs() <= slack || (solid.x == 1.0) == (depth(at) > 0.0),
            "at {at}: {:?}",
            simulation.warnings()
        );
    }
}

#[track_caller]
fn assert_warns(simulation: &Simulation, phrase: &str) {
    assert!(
        simulation.warnings().iter().any(|warning| warning.contains(phrase)),
        "no `{phrase}` in {:?}",
        simulation.warnings()
    );
}

#[test]
fn every_file_format_gives_the_same_solid() {
    let mesh = cuboid(DVec3::new(-0.5, -0.2, 0.1), DVec3::new(0.25, 0.3, 0.7), 2);
    let text = text_stl(&mesh);
    let vertices = mesh.iter().flatten().map(|p| format!("v {} {} {}\n", p.x, p.y, p.z));
    let faces = (0..mesh.len()).map(|n| format!("f {}/1/1 {}//1 {}\n", 3 * n + 1, 3 * n + 2, 3 * n + 3));
    let mut uncounted = binary_stl("", &mesh);
    uncounted[80..84].fill(0);
    for (name, bytes) in [
        ("a.stl", binary_stl("", &mesh)),
        ("b.STL", binary_stl("solid facet vertex endsolid", &mesh)),
        ("c.stl", [binary_stl("", &mesh), vec![0; 128]].concat()),
        ("d.stl", uncounted),
        ("e.stl", text.clone().into_bytes()),
        ("f.stl", text.replace('\n', "\r\n").to_uppercase().into_bytes()),
        ("g.stl", (text_stl(&mesh[..9]) + &text_stl(&mesh[9..])).into_bytes()),
        ("h.stl", format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        (
            "i.OBJ",
            format!("# a box\no box\n{}vn 0 0 1\n{}", vertices.collect::<String>(), faces.collect::<String>())
                .into_bytes(),
        ),
    ] {
        let simulation = load(name, &bytes, &with_shape(DOMAIN, &format!(r#"Mesh(path: "{name}")"#)));
        assert_near(simulation.quantity("b.volume").unwrap(), 0.75 * 0.5 * 0.6, 1e-9);
        assert_eq!(simulation.warnings(), [""; 0], "{name}");
    }
}

#[test]
fn a_mesh_is_scaled_then_rotated_then_moved() {
    let mesh = cuboid(DVec3::ZERO, DVec3::new(600.0, 400.0, 200.0), 1);
    let simulation = placed(&mesh, "scale: 0.001, rotate: [90, 0, 90], translate: [0.1, -0.2, 0]");
    assert_solid(&simulation, 0.0, |p| {
        (p - DVec3::new(0.1, -0.2, 0.0)).min(DVec3::new(0.3, 0.4, 0.4) - p).min_element()
    });
    for angle in [0, 30, 90] {
        let simulation = placed(&mesh, &format!("scale: 0.001, rotate: [0, {angle}, {angle}]"));
        assert_near(simulation.quantity("b.volume").unwrap(), 0.048, 0.02);
    }
    let flat = with_shape("min: [-1, -1], max: [1, 1], cell: 0.05", r#"Mesh(path: "m.stl", scale: 0.001)"#);
    assert_near(load("m.stl", &binary_stl("", &mesh), &flat).quantity("b.volume").unwrap(), 0.24, 1e-9);
}

#[test]
fn vertices_on_cell_centres_leave_no_gaps() {
    let simulation = placed(&cuboid(DVec3::splat(-0.375), DVec3::splat(0.425), 16), "");
    assert_near(simulation.quantity("b.volume").unwrap(), 0.512, 1e-9);
}

#[test]
fn a_flawed_sphere_is_still_that_sphere() {
    let clean = sphere(DVec3::ZERO, 0.7, 40);
    let edit = |change: &dyn Fn(usize, &[DVec3; 3]) -> Mesh| {
        clean.iter().enumerate().flat_map(|(n, t)| change(n, t)).collect::<Mesh>()
    };
    let shrunk = |t: &[DVec3; 3]| t.map(|corner| corner.lerp(t.iter().sum::<DVec3>() / 3.0, 0.02));
    let scattered = |n: usize| n * 7919 % 13 < 6;
    for (mesh, warning, slack) in [
        (edit(&|n, t| vec![if scattered(n) { turned(t) } else { *t }]), "inside out", 0.005),
        (edit(&|_, t| vec![turned(t)]), "inside out", 0.005),
        (edit(&|n, t| if scattered(n) { vec![*t, turned(t), *t] } else { vec![*t] }), "duplicate", 0.005),
        (edit(&|_, t| vec![*t, [t[0], t[0], t[1]], [DVec3::splat(1e4); 3]]), "degenerate", 0.005),
        (edit(&|_, t| vec![shrunk(t)]), "open edges", 0.01),
        (edit(&|n, t| vec![if scattered(n) { turned(&shrunk(t)) } else { shrunk(t) }]), "inside out", 0.01),
        (edit(&|n, t| if n % 29 == 0 { vec![] } else { vec![*t] }), "open edges", 0.02),
        // Two holes in line, through which a ray would pass untouched.
        (edit(&|_, t| if t[0].x.abs() > 0.66 { vec![] } else { vec![*t] }), "open edges", 0.08),
    ] {
        let simulation = placed(&mesh, "");
        assert_solid(&simulation, slack, |p| 0.7 - p.length());
        assert_warns(&simulation, warning);
    }
}

#[test]
fn shells_that_overlap_or_touch_are_joined_and_a_cavity_is_kept() {
    let left = DVec3::new(-0.3, 0.0, 0.0);
    let right = DVec3::new(0.3, 0.1, 0.0);
    let overlapping =
        placed(&[sphere(left, 0.5, 40), sphere(right, 0.5, 30).iter().map(turned).collect()].concat(), "");
    assert_solid(&overlapping, 0.005, |p| 0.5 - p.distance(left).min(p.distance(right)));
    assert_warns(&overlapping, "overlapping shells");

    let touching = [
        cuboid(DVec3::splat(-0.5), DVec3::new(0.03, 0.5, 0.5), 3),
        cuboid(DVec3::new(0.03, -0.5, -0.5), DVec3::splat(0.5), 3),
    ];
    assert_near(placed(&touching.concat(), "").quantity("b.volume").unwrap(), 1.0, 1e-9);

    let hollow =
        placed(&[sphere(DVec3::ZERO, 0.8, 40), sphere(DVec3::ZERO, 0.4, 30).iter().map(turned).collect()].concat(), "");
    assert_solid(&hollow, 0.005, |p| 0.2 - (p.length() - 0.6).abs());
}

#[test]
fn a_sheet_and_a_thin_slab_block_the_flow() {
    let domain = "min: [0, 0, 0], max: [4, 10, 4], cell: 1";
    let flow = r#"fluid: (density: 1, viscosity: 0.1), boundaries: {YMin: Wall(velocity: [0.05, 0, 0]), YMax: Wall},
        bodies: {"fin": (shape: Mesh(path: "m.stl"))}"#;
    let flat = |height: f64| sheet(6, |i, j| DVec3::new(i as f64 - 1.0, height, j as f64 - 1.0));
    for (mesh, height) in
        [(flat(5.0), 5.0), (flat(5.5), 5.5), (cuboid(DVec3::new(-1.0, 4.6, -1.0), DVec3::new(5.0, 4.9, 5.0), 2), 4.6)]
    {
        let mut simulation = load("m.stl", &binary_stl("", &mesh), &case_text(domain, flow, ""));
        simulation.advance_to(600.0).unwrap();
        assert!(
            worst_error(&simulation, "velocity", |p| DVec3::X * 0.05 * (1.0 - p.y / height).max(0.0)) < 2e-5,
            "{height}"
        );
        assert_warns(&simulation, "thinner than a cell");
    }
}

#[test]
fn a_fine_mesh_feels_the_force_of_its_exact_shape() {
    let force = |shape: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), initial: (velocity: [1, 0, 0]), bodies: {{"b": (shape: {shape})}}"#
        );
        let case = case_text("min: [-1, -1, -1], max: [1, 1, 1], cell: 0.1", &flow, "");
        let mut simulation = load("m.stl", &binary_stl("", &sphere(DVec3::splat(0.02), 0.43, 120)), &case);
        simulation.advance(300).and_then(|()| simulation.quantity("b.cd")).unwrap()
    };
    assert_near(force(r#"Mesh(path: "m.stl")"#), force("Sphere(center: [0.02, 0.02, 0.02], radius: 0.43)"), 2e-3);
}

#[test]
fn a_mesh_keeps_its_volume_however_it_is_turned_and_whatever_the_adapter() {
    let sandbox = Sandbox::new();
    sandbox.write("a.stl", binary_stl("", &cuboid(DVec3::new(-0.6, -0.3, -0.2), DVec3::new(0.6, 0.3, 0.2), 5)));
    for angle in [0, 30, 90] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), bodies: {{"b": (shape: Mesh(path: "a.stl", rotate: [{angle}, 0, {angle}]))}}"#
        );
        sandbox.write("a.ron", case_text(DOMAIN, &flow, ""));
        let volume = |finished: Finished| {
            finished
                .expect(0, &[])
                .stdout
                .split("volume ")
                .nth(1)
                .unwrap()
                .split(',')
                .next()
                .unwrap()
                .parse::<f64>()
                .unwrap()
        };
        let without = volume(sandbox.run_without_adapter("check a.ron"));
        assert_near(without, 0.288, 0.01);
        assert_eq!(volume(sandbox.run_with_limits("binding_bytes=1e6,f16=0", "check a.ron")), without);
    }
}

#[test]
fn long_a_million_triangles_give_their_volume() {
    let sandbox = Sandbox::with_case(&case_text(
        DOMAIN,
        r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), bodies: {"b": (shape: Mesh(path: "a.stl"))}"#,
        "",
    ));
    sandbox.write("a.stl", binary_stl("", &sphere(DVec3::ZERO, 0.62, 710)));
    let report = sandbox.run_without_adapter("check a.ron").expect(0, &[]).stdout;
    assert_near(
        report.split("volume ").nth(1).unwrap().split(',').next().unwrap().parse().unwrap(),
        4.0 / 3.0 * PI * 0.62f64.powi(3),
        0.01,
    );
}
