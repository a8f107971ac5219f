//! The files of a run on a refined grid hold the finest data.

use std::collections::{BTreeMap, HashSet};

use glam::{DVec3, UVec3, Vec3};

use crate::outputs::{attribute, named_files, vti_array};
use crate::support::*;

fn velocity(p: DVec3) -> DVec3 {
    DVec3::new(0.5 * p.y, -p.z, 0.25 * p.x)
}

fn linear_case(output: &str) -> Sandbox {
    let flow = r#"fluid: (density: 2, viscosity: 0.01), initial: (velocity: ["0.5*y", "-z", "0.25*x"], pressure: "100 + x - y + 2*z"),
        boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall, ZMin: Wall, ZMax: Wall},
        bodies: {"b": (shape: Box(min: [-2.75, 1.25, 0.5], max: [-2.5, 1.5, 0.75]))}"#;
    let rest = format!("refine: (near_bodies: (level: 2, distance: 0.02)), run: (steps: 0), output: ({output})");
    let sandbox =
        Sandbox::with_case(&case_text("min: [-3, 1, 0.25], max: [-0.625, 2.5, 1.5], cell: 0.125", flow, &rest));
    sandbox.run("run a.ron").expect(0, &[]);
    sandbox
}

/// The centre and the side of each cell of a `.vtu` file.
fn cubes(file: &[u8]) -> Vec<(DVec3, f64)> {
    let points: Vec<[f64; 3]> = bytemuck::pod_collect_to_vec(vti_array(file, "points").1);
    let corners: Vec<u32> = bytemuck::pod_collect_to_vec(vti_array(file, "connectivity").1);
    let cube = |corners: &[u32]| {
        let [low, high] = [0, 7].map(|corner| DVec3::from(points[corners[corner] as usize]));
        assert!((high - low).abs_diff_eq(DVec3::splat(high.x - low.x), 1e-12));
        ((low + high) / 2.0, high.x - low.x)
    };
    corners.chunks(8).map(cube).collect()
}

#[test]
fn the_levels_of_a_vtk_file_fill_the_domain_once() {
    let sandbox = linear_case(
        r#"fields: (names: [Velocity, Vorticity, Solid], unstructured: true), planes: {"cut": (normal: [0, 0, 1], through: [-2, 2, 0.6])}"#,
    );
    assert!(sandbox.text("out/a/fields.pvd").contains("fields/00000.vtm"));
    let mut volume = 0.0;
    let mut solid_volume = 0.0;
    let mut area = 0.0;
    let mut leaves = 0;
    for level in 0..3 {
        let name = format!("00000.level{level}.vtu");
        assert!(sandbox.text("out/a/fields/00000.vtm").contains(&name));
        let file = sandbox.read(&format!("out/a/fields/{name}"));
        let [u, vorticity] = ["velocity", "vorticity"]
            .map(|name| bytemuck::pod_collect_to_vec::<u8, [f32; 3]>(vti_array(&file, name).1));
        for (n, ((center, side), &solid)) in cubes(&file).into_iter().zip(vti_array(&file, "solid").1).enumerate() {
            assert_near(side, 0.125 / f64::from(1 << level), 1e-9);
            volume += side.powi(3);
            solid_volume += f64::from(solid) * side.powi(3);
            leaves += 1;
            assert!(solid == 1 || Vec3::from(u[n]).as_dvec3().distance(velocity(center)) < 1e-5);
            assert!(solid == 1 || Vec3::from(vorticity[n]).distance(Vec3::new(1.0, -0.25, -0.5)) < 2e-3);
        }
        for (center, side) in cubes(&sandbox.read(&format!("out/a/planes/cut/{name}"))) {
            assert!((center.z - 0.6).abs() <= side / 2.0);
            area += side * side;
        }
    }
    // The body is one whole block of the finest level, which has no memory and is left out.
    assert_near(volume - solid_volume, 2.375 * 1.5 * 1.25 - 0.25f64.powi(3), 1e-9);
    assert_near(area, 2.375 * 1.5 - 0.25 * 0.25, 1e-9);
    let summary = sandbox.json("out/a/summary.json");
    assert_eq!([&summary["cells"], &summary["equivalent_cells"]], [leaves, 19 * 12 * 10 * 64]);
    assert_near(summary["quantities"]["cut.pressure"].as_f64().unwrap(), 100.0 - 1.7975 - 1.7567 + 1.2, 1e-3);
    sandbox.run("run a.ron").expect(2, &["--overwrite"]);
    sandbox.write("a.ron", sandbox.text("a.ron").replace("level: 2", "level: 0"));
    sandbox.run("run a.ron --overwrite").expect(0, &[]);
    assert_eq!(sandbox.path("out/a/fields").read_dir().unwrap().count(), 1);
}

/// The bytes of each cell's arrays, by its level and its low corner in cells of that level.
type Leaves = BTreeMap<(usize, [u32; 3]), Vec<u8>>;

/// The bytes of `arrays` in each of a file's `count` cells.
fn records(file: &[u8], arrays: &[&str], count: usize) -> Vec<Vec<u8>> {
    let mut records = vec![Vec::new(); count];
    for name in arrays {
        let bytes = vti_array(file, name).1;
        assert_eq!(bytes.len() % count, 0, "{name}");
        for (record, value) in records.iter_mut().zip(bytes.chunks(bytes.len() / count)) {
            record.extend(value);
        }
    }
    records
}

/// The cells of an unstructured frame, in a domain that starts at the origin with cells of side 1.
fn leaves_of_grids(sandbox: &Sandbox, frame: &str, arrays: &[&str]) -> Leaves {
    let mut leaves = Leaves::new();
    for (level, name) in named_files(sandbox, frame).iter().enumerate() {
        let file = sandbox.read(name);
        let count: usize = attribute(vti_array(&file, "types").0, "Piece ", "NumberOfCells").parse().unwrap();
        if count == 0 {
            continue;
        }
        let points: Vec<[f64; 3]> = bytemuck::pod_collect_to_vec(vti_array(&file, "points").1);
        let corners: Vec<u32> = bytemuck::pod_collect_to_vec(vti_array(&file, "connectivity").1);
        for (corners, record) in corners.chunks(corners.len() / count).zip(records(&file, arrays, count)) {
            let cell = points[corners[0] as usize].map(|x| (x * f64::from(1 << level)) as u32);
            leaves.insert((level, cell), record);
        }
    }
    leaves
}

/// The cells that the boxes of a frame show, in such a domain. Each must be there once.
fn leaves_of_boxes(sandbox: &Sandbox, frame: &str, arrays: &[&str]) -> Leaves {
    let mut leaves = Leaves::new();
    for name in named_files(sandbox, frame) {
        let file = sandbox.read(&name);
        let header = vti_array(&file, arrays[0]).0;
        let numbers = |name: &str| -> Vec<f64> {
            attribute(header, "WholeExtent", name).split(' ').map(|number| number.parse().unwrap()).collect()
        };
        assert_eq!(numbers("Origin"), [0.0; 3]);
        let level = -numbers("Spacing")[0].log2() as usize;
        assert!(name.contains(&format!("level{level}.")));
        let extent = numbers("WholeExtent");
        let low = DVec3::new(extent[0], extent[2], extent[4]).as_uvec3();
        let size = (DVec3::new(extent[1], extent[3], extent[5]).as_uvec3() - low).max(UVec3::ONE);
        let records = records(&file, arrays, size.element_product() as usize);
        let mask = if header.contains("vtkGhostType") { vti_array(&file, "vtkGhostType").1 } else { &[] };
        let is_hidden = |n: usize| mask.get(n) == Some(&32);
        let shown: HashSet<&Vec<u8>> = (0..records.len()).filter(|&n| !is_hidden(n)).map(|n| &records[n]).collect();
        for (n, record) in records.iter().enumerate() {
            if is_hidden(n) {
                assert!(shown.is_empty() || shown.contains(record), "a hidden cell would widen a colour range");
                continue;
            }
            let n = n as u32;
            let cell = low + UVec3::new(n % size.x, n / size.x % size.y, n / size.x / size.y);
            assert!(leaves.insert((level, cell.into()), record.clone()).is_none(), "{cell} is shown twice");
        }
    }
    leaves
}

/// A stream past a ball, with levels that follow its surface.
fn ball_case(lattice: &str, refine: &str, steps: u32, fields: &str) -> String {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.1), initial: (velocity: [1, «0, »"0.1*sin(x)"], pressure: 0), refine: ({refine}),
        boundaries: {{XMin: Inlet(velocity: [1, «0, »0]), XMax: Outlet}}, bodies: {{"b": (shape: Sphere(center: [11, «9.5, »10], radius: 5))}}"#
    );
    let rest = format!("run: (steps: {steps}), output: (fields: ({fields}))");
    for_lattice(lattice, &case_text("min: [0, «0, »0], max: [29, «20, »21], cell: 1", &flow, &rest))
}

/// One frame, written in both forms.
struct ComparedFrame {
    leaves: usize,
    boxes: usize,
    /// The bytes of its boxes, and of its unstructured grids, over those of the leaves' values.
    box_ratio: f64,
    grid_ratio: f64,
}

/// Runs [`ball_case`] in both forms, and asserts that they show the same cells with the same values.
fn compare_forms(lattice: &str, refine: &str, steps: u32, keys: &str) -> Vec<ComparedFrame> {
    let arrays = ["velocity", "pressure", "solid"];
    let sandbox = Sandbox::with_case(&ball_case(lattice, refine, steps, keys));
    sandbox.write("b.ron", ball_case(lattice, refine, steps, &format!("{keys} unstructured: true")));
    sandbox.run("run a.ron --out boxes").expect(0, &[]);
    sandbox.run("run b.ron --out grids").expect(0, &[]);
    assert_eq!(sandbox.text("boxes/fields.pvd"), sandbox.text("grids/fields.pvd"));
    let mut frames = Vec::new();
    for of_boxes in named_files(&sandbox, "boxes/fields.pvd") {
        let of_grids = of_boxes.replace("boxes", "grids");
        let leaves = leaves_of_boxes(&sandbox, &of_boxes, &arrays);
        assert!(leaves == leaves_of_grids(&sandbox, &of_grids, &arrays), "{of_boxes}");
        let ratio = |frame: &String| {
            let bytes: usize =
                named_files(&sandbox, frame).iter().chain([frame]).map(|name| sandbox.read(name).len()).sum();
            bytes as f64 / (17 * leaves.len()) as f64
        };
        frames.push(ComparedFrame {
            leaves: leaves.len(),
            boxes: named_files(&sandbox, &of_boxes).len(),
            box_ratio: ratio(&of_boxes),
            grid_ratio: ratio(&of_grids),
        });
    }
    frames
}

#[test]
fn boxes_show_the_cells_of_the_unstructured_form_in_little_more_than_their_bytes() {
    let moving_disc = r#"adapt: (on: Expression("3 + t - sqrt((x - 17 - t)^2 + (y - 10)^2)"), levels: 3, every: 0.5)"#;
    let adapting = compare_forms("D2Q9", moving_disc, 20, "every: 1,");
    assert_ne!(adapting[0].leaves, adapting[1].leaves);
    let whole = compare_forms("D3Q19", "near_bodies: (level: 1, distance: 0.5)", 0, "");
    let part = compare_forms("D3Q19", "near_bodies: (level: 2)", 0, "min: [3.3, 0, 8.1], max: [12.6, 9.2, 21],");
    for ComparedFrame { leaves, boxes, box_ratio, .. } in [adapting, whole, part].into_iter().flatten() {
        assert!(box_ratio <= 1.3 && boxes < 40, "{boxes} boxes of {box_ratio} times the bytes of {leaves} leaves");
    }
}

/// Each level is a narrow staircase, for which the XML of small boxes takes as much as the hidden cells of large ones.
#[test]
fn a_grid_too_ragged_for_that_size_still_has_its_cells_in_half_the_bytes_of_the_unstructured_form() {
    let band = r#"near_bodies: (level: 2), adapt: (on: Expression("2 + t - abs(x - y - 12)"), levels: 3, every: 0.5)"#;
    let frames = compare_forms("D2Q9", band, 20, "every: 1,");
    assert!(frames.len() == 2 && frames.iter().all(|frame| frame.box_ratio < frame.grid_ratio / 2.0));
}

#[test]
fn boxes_hide_the_solid_cells_if_no_field_marks_them_and_go_with_their_run() {
    let case = |fields| ball_case("D2Q9", "near_bodies: (level: 3)", 2, fields);
    let sandbox = Sandbox::with_case(&case("names: [Velocity]"));
    sandbox.write("b.ron", case("names: [Velocity, Solid], unstructured: true"));
    sandbox.run("run a.ron --out run").expect(0, &[]);
    let shown = leaves_of_boxes(&sandbox, "run/fields/00000.vtm", &["velocity"]);

    sandbox.write("run/fields/00000/mine.vti", "");
    sandbox.run("run b.ron --out run --overwrite").expect(0, &[]);
    assert_eq!(sandbox.path("run/fields/00000").read_dir().unwrap().count(), 1);
    let mut fluid = leaves_of_grids(&sandbox, "run/fields/00000.vtm", &["velocity", "solid"]);
    let leaves = fluid.len();
    fluid.retain(|_, record| record.pop() == Some(0));
    assert!(fluid.len() < leaves && shown == fluid);
}

#[test]
fn probes_lines_averages_and_surfaces_read_the_leaves() {
    let sandbox = linear_case(
        r#"probes: {"near": [-2.49, 1.3, 0.6], "far": [-1, 2.2, 1.1]}, surfaces: (),
        lines: {"l": (from: [-2.9, 1.55, 0.55], to: [-0.8, 2.3, 1.3])}, averages: {"m": (along: [X, Y])}"#,
    );
    let quantities = &sandbox.json("out/a/summary.json")["quantities"];
    assert_near(quantities["near.velocity.x"].as_f64().unwrap(), 0.65, 1e-4);
    assert_near(quantities["far.velocity.y"].as_f64().unwrap(), -1.1, 1e-5);
    let line = sandbox.columns("out/a/lines/l/00000.csv");
    assert!(line["x"].len() > 70);
    (0..line["x"].len()).for_each(|n| assert_near(line["velocity.y"][n], -line["z"][n], 1e-5));
    let mean = sandbox.columns("out/a/averages/m/00000.csv");
    assert_eq!(mean["z"].len(), 40);
    assert!(mean["z"].iter().zip(&mean["velocity.y"]).all(|(z, v)| (z + v).abs() < 0.047));
    assert_near(mean["velocity.x"][39], 0.875, 1e-5);
    assert_eq!(vti_array(&sandbox.read("out/a/surfaces/b/00000.vtp"), "pressure").1.len(), 4 * 6 * 64);
}

#[test]
fn a_slice_is_smooth_across_levels_and_can_show_them() {
    let slice = |grid| {
        format!(
            "Slice(field: Velocity, component: Z, through: [-2, 2, 0.8], range: [-0.8, -0.1], size: 608, grid: {grid})"
        )
    };
    let sandbox = linear_case(&format!(r#"images: {{"plain": {}, "lined": {}}}"#, slice(false), slice(true)));
    let [plain, lined] = ["plain", "lined"]
        .map(|name| image::open(sandbox.path(&format!("out/a/images/{name}/00000.png"))).unwrap().to_rgb8());
    let changed: Vec<(u32, u32)> = plain
        .enumerate_pixels()
        .filter(|&(x, y, pixel)| pixel != lined.get_pixel(x, y))
        .map(|(x, y, _)| (x, y))
        .collect();
    let (left, top) = changed.iter().fold((u32::MAX, u32::MAX), |(left, top), &(x, y)| (left.min(x), top.min(y)));
    // The field depends on x alone.
    for x in left + 20..left + 580 {
        let column = (top..top + 380).map(|y| i32::from(plain.get_pixel(x, y)[1]));
        assert!(column.clone().max().unwrap() - column.min().unwrap() <= 1, "{x}");
    }
    // A cell of level 0 is 32 pixels wide, and one of level 2 is 8.
    let lines = |y: u32, xs: std::ops::Range<u32>| {
        changed.iter().filter(|at| at.1 == top + y && xs.contains(&(at.0 - left))).count()
    };
    assert_eq!((lines(3, 416..544), lines(291, 32..160)), (4, 16));
}

#[test]
fn the_summary_counts_real_and_equivalent_updates_apart() {
    let flow = "fluid: (density: 1, viscosity: 0.01), initial: (velocity: [1, 0]), refine: (boxes: [(min: [5, 5], max: [11, 11], level: 1)])";
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [16, 16], cell: 1", flow, "run: (steps: 10)"));
    sandbox.run("run a.ron").expect(0, &[]);
    let summary = sandbox.json("out/a/summary.json");
    let number = |name: &str| summary[name].as_f64().unwrap();
    assert_eq!(
        ["cells", "updates", "equivalent_updates"].map(number),
        [220.0 + 144.0, 10.0 * (220.0 + 288.0), 20.0 * 1024.0]
    );
    assert_near(number("equivalent_mlups") / number("mlups"), 2048.0 / 508.0, 1e-9);
}
