//! The files of a run hold the right numbers in the right places.

use std::f64::consts::TAU;

use glam::{DVec3, Vec3};

use crate::support::*;

/// The value of the attribute `name` in the first tag of `xml` that has `marker`.
pub fn attribute<'a>(xml: &'a str, marker: &str, name: &str) -> &'a str {
    let tag = xml.split('<').find(|tag| tag.contains(marker)).unwrap();
    tag.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

/// The header of a VTK file, and the bytes of one of its arrays.
pub fn vti_array<'a>(file: &'a [u8], name: &str) -> (&'a str, &'a [u8]) {
    let start = file.windows(4).position(|bytes| bytes == b"\">\n_").unwrap() + 4;
    let header = std::str::from_utf8(&file[..start]).unwrap();
    let at = start + attribute(header, &format!("Name=\"{name}\""), "offset").parse::<usize>().unwrap();
    (header, &file[at + 8..][..u64::from_ne_bytes(file[at..at + 8].try_into().unwrap()) as usize])
}

/// The files that a `.pvd` or a `.vtm` names, as paths in the sandbox. It must be well-formed XML.
pub fn named_files(sandbox: &Sandbox, list: &str) -> Vec<String> {
    let text = sandbox.text(list);
    let mut reader = quick_xml::Reader::from_str(&text);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert!(text.ends_with("</VTKFile>\n"), "{list}");
    let folder = list.rsplit_once('/').unwrap().0;
    text.split(" file=\"").skip(1).map(|rest| format!("{folder}/{}", rest.split('"').next().unwrap())).collect()
}

/// Asserts that every file of a series is there and whole, and returns the frames.
#[track_caller]
pub fn assert_sound_series(sandbox: &Sandbox, list: &str) -> Vec<String> {
    let files = named_files(sandbox, list);
    for file in &files {
        assert!(sandbox.read(file).ends_with(b"</VTKFile>\n"), "{file}");
        if file.ends_with(".vtm") {
            assert_sound_series(sandbox, file);
        }
    }
    files
}

const LINEAR: &str = r#"fluid: (density: 2, viscosity: 0.1), initial: (velocity: ["0.5*y", "-z", "0.25*x"], pressure: "100 + x - y + 2*z"),
    boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall, ZMin: Wall, ZMax: Wall},
    bodies: {"b": (shape: Box(min: [-2.5, 1.25, 0.5], max: [-2, 1.5, 1]))}"#;
const OFF_ORIGIN: &str = "min: [-3, 1, 0.25], max: [-1, 2, 1.5], cell: 0.125";

fn linear_velocity(p: DVec3) -> DVec3 {
    DVec3::new(0.5 * p.y, -p.z, 0.25 * p.x)
}

#[test]
fn vtk_fields_lie_on_their_cells_in_the_units_of_the_case() {
    let rest = "run: (steps: 0), output: (fields: (names: [Solid, Velocity, Pressure, Vorticity, QCriterion]))";
    let sandbox = Sandbox::with_case(&case_text(OFF_ORIGIN, LINEAR, rest));
    sandbox.run("run a.ron").expect(0, &[]);
    let file = sandbox.read("out/a/fields/00000.vti");
    let (header, solid) = vti_array(&file, "solid");
    let grid = ["WholeExtent", "Origin", "Spacing"].map(|name| attribute(header, "WholeExtent", name));
    assert_eq!(grid, ["0 16 0 8 0 10", "-3.0 1.0 0.25", "0.125 0.125 0.125"]);
    let [velocity, pressure, vorticity, q] = ["velocity", "pressure", "vorticity", "q_criterion"]
        .map(|name| bytemuck::pod_collect_to_vec::<u8, f32>(vti_array(&file, name).1));
    for n in 0..16 * 8 * 10 {
        let p = DVec3::new(-3.0, 1.0, 0.25)
            + (DVec3::new((n % 16) as f64, (n / 16 % 8) as f64, (n / 128) as f64) + 0.5) * 0.125;
        let inside = p.cmpgt(DVec3::new(-2.5, 1.25, 0.5)).all() && p.cmplt(DVec3::new(-2.0, 1.5, 1.0)).all();
        assert_eq!(solid[n], u8::from(inside));
        if !inside {
            assert!(Vec3::from_slice(&velocity[3 * n..]).as_dvec3().distance(linear_velocity(p)) < 1e-5);
            assert!((f64::from(pressure[n]) - (100.0 + p.x - p.y + 2.0 * p.z)).abs() < 1e-3);
            assert!(
                Vec3::from_slice(&vorticity[3 * n..]).distance(Vec3::new(1.0, -0.25, -0.5)) < 1e-3 && q[n].abs() < 1e-3
            );
        }
    }
}

#[test]
fn the_q_criterion_of_a_rotation_is_its_rate_squared() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), initial: (velocity: ["-3*y", "3*x"], pressure: 0),
        boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall}"#;
    assert!(
        worst_error(&simulate(&case_text("min: [-1, -1], max: [1, 1], cell: 0.25", flow, "")), "q_criterion", |_| {
            DVec3::X * 9.0
        }) < 1e-3
    );
}

#[test]
fn probes_are_exact_for_a_linear_field_even_on_walls() {
    let points = [
        DVec3::new(-1.37, 1.71, 0.93),
        DVec3::new(-3.0, 2.0, 0.25),
        DVec3::new(-2.0, 1.4, 0.8),
        DVec3::new(-2.5, 1.5, 1.0),
    ];
    let probes: String = points.iter().enumerate().map(|(n, point)| format!(r#""p{n}": {point},"#)).collect();
    let simulation = simulate(&case_text(OFF_ORIGIN, LINEAR, &format!("output: (probes: {{{probes}}})")));
    for (n, p) in points.into_iter().enumerate() {
        let value = |name: &str| simulation.quantity(&format!("p{n}.{name}")).unwrap();
        assert!(
            DVec3::from_array(["velocity.x", "velocity.y", "velocity.z"].map(value)).distance(linear_velocity(p))
                < 1e-5,
            "{p}"
        );
        assert_near(value("pressure"), 100.0 + p.x - p.y + 2.0 * p.z, 1e-6);
    }
}

#[test]
fn history_summary_and_frames_follow_the_case() {
    let flow = r#"fluid: (density: 3, viscosity: 0.01), initial: (velocity: [1, 0]), acceleration: ["0.5*2*pi*1.25*cos(2*pi*1.25*t)", 0]"#;
    let rest = r#"run: (until: 5, average_from: 1),
        output: (history: (every: 0.02), probes: {"my probe": [0.5, 0.5]}, fields: (every: 2), images: {"u": Slice(field: Speed, every: 1, size: 64)})"#;
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [1, 1], cell: 0.1", flow, rest));
    sandbox.run("run a.ron").expect(0, &["finished at t = 5"]);
    let history = sandbox.columns("out/a/history.csv");
    assert_eq!(history["time"].len(), 251);
    for (time, speed) in history["time"].iter().zip(&history["my probe.velocity.x"]) {
        assert_near(*speed, 1.0 + 0.5 * (TAU * 1.25 * time).sin(), 1e-3);
    }
    let summary = sandbox.json("out/a/summary.json");
    for key in ["status", "steps", "time", "cells", "bytes_per_cell", "mlups", "seconds", "adapter", "version"] {
        assert!(!summary[key].is_null(), "{key}");
    }
    let statistics =
        [("", 1.5), (".mean", 1.0), (".min", 0.5), (".max", 1.5), (".rms", 0.125f64.sqrt()), (".frequency", 1.25)];
    for (suffix, expected) in statistics {
        assert_near(summary["quantities"][format!("my probe.velocity.x{suffix}")].as_f64().unwrap(), expected, 2e-3);
    }
    assert_near(summary["quantities"]["mass"].as_f64().unwrap(), 3.0, 1e-6);
    assert_near(summary["quantities"]["kinetic_energy"].as_f64().unwrap(), 1.125, 1e-3);
    let collection = sandbox.text("out/a/fields.pvd");
    let times =
        (0..4).map(|n| attribute(&collection, &format!("fields/0000{n}.vti"), "timestep").parse::<f64>().unwrap());
    assert!(times.zip([0.0, 2.0, 4.0, 5.0]).all(|(time, expected)| (time - expected).abs() < 0.006));
    assert!(sandbox.path("out/a/images/u/00005.png").exists() && !sandbox.path("out/a/images/u/00006.png").exists());
}

#[test]
fn a_slice_is_the_right_way_up_and_has_a_colour_bar() {
    let image = r#"Slice(field: Velocity, component: Y, normal: [0, 1, 0], through: [-2, 1.3, 1], range: [-1.5, -0.25], size: 320)"#;
    let sandbox = Sandbox::with_case(&case_text(
        OFF_ORIGIN,
        LINEAR,
        &format!(r#"run: (steps: 0), output: (images: {{"v": {image}}})"#),
    ));
    sandbox.run("run a.ron").expect(0, &[]);
    let picture = image::open(sandbox.path("out/a/images/v/00000.png")).unwrap().into_rgb8();
    let is_colored =
        |x: u32, y: u32| picture[(x, y)].0.iter().max().unwrap() - picture[(x, y)].0.iter().min().unwrap() > 20;
    let top = (0..picture.height()).find(|&y| (0..picture.width()).any(|x| is_colored(x, y))).unwrap();
    let columns: Vec<u32> = (0..picture.width()).filter(|&x| is_colored(x, top)).collect();
    let left = columns[0];
    let bar = columns[columns.len() - 1];
    assert!(bar > left + 330);
    // The value is -z, which the range maps to the whole of the colour map from the top down.
    for (x, down) in [(left + 280, 50), (left + 280, 150), (bar, 50), (bar, 150)] {
        let share = (f64::from(down) + 0.5) / 200.0;
        let expected = colorous::VIRIDIS.eval_continuous(if x == bar { 1.0 - share } else { share }).into_array();
        assert!(picture[(x, top + down)].0.into_iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 3), "{x} {down}");
    }
    assert!(!is_colored(left + 120, top + 120) && is_colored(left + 200, top + 120), "the body is grey, in its place");
}

#[test]
fn lines_planes_and_averages_hold_the_field_where_they_say() {
    let rest = r#"run: (steps: 0), output: (
        lines: {"l": (from: [-1.9, 1.2, 0.4], to: [-1.1, 1.8, 1.3], points: 7), "in": (from: [-3, 1.4, 0.7], to: [-1, 1.4, 0.7])},
        planes: {"p": (normal: [0, 1, 0], through: [-2, 1.8, 1])},
        averages: {"a": (along: [X], fields: [Velocity])})"#;
    let sandbox = Sandbox::with_case(&case_text(OFF_ORIGIN, LINEAR, rest));
    sandbox.run("run a.ron").expect(0, &[]);
    let line = sandbox.columns("out/a/lines/l/00000.csv");
    assert_eq!(line["pressure"].len(), 7);
    for (row, &pressure) in line["pressure"].iter().enumerate() {
        let p = DVec3::new(line["x"][row], line["y"][row], line["z"][row]);
        assert!(p.distance(DVec3::new(-1.9, 1.2, 0.4) + DVec3::new(0.8, 0.6, 0.9) * row as f64 / 6.0) < 1e-6);
        assert_near(pressure, 100.0 + p.x - p.y + 2.0 * p.z, 1e-6);
    }
    assert_eq!(
        sandbox.columns("out/a/lines/in/00000.csv")["pressure"].iter().filter(|value| value.is_nan()).count(),
        3
    );
    let average = sandbox.columns("out/a/averages/a/00000.csv");
    assert_eq!(average["y"].len(), 80);
    for (row, &across) in average["velocity.across"].iter().enumerate() {
        let y = average["y"][row];
        let z = average["z"][row];
        let x = if (1.25..1.5).contains(&y) && (0.5..1.0).contains(&z) { (-4.0 + 0.5 * 2.25) / 1.5 } else { -2.0 };
        assert_near(across, z.hypot(0.25 * x), 1e-5);
    }
    let file = sandbox.read("out/a/planes/p/00000.vti");
    let grid = ["WholeExtent", "Origin"].map(|name| attribute(vti_array(&file, "solid").0, "WholeExtent", name));
    assert_eq!(grid, ["0 16 0 1 0 10", "-3.0 1.75 0.25"]);
    assert_near(sandbox.columns("out/a/history.csv")["p.flow_rate"][0], -0.875 * 2.5, 0.01);
    assert!(sandbox.text("out/a/planes/p.pvd").contains("\"p/00000.vti\""));
}

#[test]
fn long_a_pipes_surface_lies_on_it_and_carries_its_shear() {
    let text = std::fs::read_to_string(in_project("cases/flow/poiseuille-pipe.ron")).unwrap();
    let sandbox = Sandbox::with_case(&text.replace("exact:", "output: (surfaces: ()), exact:"));
    sandbox.run("run a.ron").expect(0, &[]);
    let file = sandbox.read("out/a/surfaces/pipe/00000.vtp");
    let floats = |name: &str| {
        bytemuck::pod_collect_to_vec::<u8, [f32; 3]>(vti_array(&file, name).1)
            .into_iter()
            .map(Vec3::from)
            .collect::<Vec<_>>()
    };
    let points = floats("points");
    let shear = floats("shear_stress");
    assert!(points.iter().all(|point| (point.y.hypot(point.z) - 0.5).abs() < 0.002));
    for (quad, shear) in
        bytemuck::pod_collect_to_vec::<u8, [u32; 4]>(vti_array(&file, "connectivity").1).into_iter().zip(shear)
    {
        let [a, b, c, d] = quad.map(|corner| points[corner as usize]);
        assert!((c - a).cross(d - b).dot(a.with_x(0.0)) <= 0.0, "facets look at the fluid");
        assert_near(shear.x.into(), 0.4, 0.08);
    }
    // Half a cell from the wall.
    assert_near(
        sandbox.json("out/a/summary.json")["quantities"]["pipe.y_plus"].as_f64().unwrap(),
        0.4f64.sqrt() / 64.0 / 0.1,
        0.03,
    );
}

#[test]
fn fields_can_be_limited_to_a_box_thinned_and_compressed() {
    for refine in ["", "refine: (boxes: [(min: [-1.6, 1.1, 0.4], max: [-1.2, 1.6, 1], level: 1)]),"] {
        let thin = if refine.is_empty() { 2 } else { 4 };
        let fields = "names: [Pressure, Velocity], min: [-2, 1.25, 0], max: [-1, 2, 1.25]";
        let rest = format!("{refine} run: (steps: 0), output: (fields: ({fields}, thin: {thin}, compress: true))");
        let sandbox = Sandbox::with_case(&case_text(OFF_ORIGIN, LINEAR, &rest));
        sandbox.run("run a.ron").expect(0, &[]);
        let file = sandbox.read("out/a/fields/00000.vti");
        let start = file.windows(4).position(|bytes| bytes == b"\">\n_").unwrap() + 4;
        let header = std::str::from_utf8(&file[..start]).unwrap();
        let grid = ["WholeExtent", "Spacing"].map(|name| attribute(header, "WholeExtent", name));
        assert!(grid == ["0 4 0 3 0 4", "0.25 0.25 0.25"] && header.contains("vtkZLibDataCompressor"), "{header}");
        let origin: Vec<f64> =
            attribute(header, "WholeExtent", "Origin").split(' ').map(|part| part.parse().unwrap()).collect();
        let at = start + attribute(header, "Name=\"pressure\"", "offset").parse::<usize>().unwrap();
        let (sizes, mut bytes): (Vec<u64>, _) = (bytemuck::pod_collect_to_vec(&file[at..at + 32]), Vec::new());
        assert_eq!([sizes[0], sizes[2]], [1, 4 * 48]);
        std::io::Read::read_to_end(
            &mut flate2::read::ZlibDecoder::new(&file[at + 32..][..sizes[3] as usize]),
            &mut bytes,
        )
        .unwrap();
        for (n, pressure) in bytemuck::pod_collect_to_vec::<u8, f32>(&bytes).into_iter().enumerate() {
            let p = DVec3::from_slice(&origin)
                + (DVec3::new((n % 4) as f64, (n / 4 % 3) as f64, (n / 12) as f64) + 0.5) * 0.25;
            assert!((f64::from(pressure) - (100.0 + p.x - p.y + 2.0 * p.z)).abs() < 2e-3, "{refine} {p} {pressure}");
        }
    }
}
