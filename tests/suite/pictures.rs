//! Slices on any plane, 3D views, animations, `render` and the report.

use glam::{DVec2, DVec3};
use image::RgbImage;

use crate::support::*;

fn picture(sandbox: &Sandbox, name: &str, frame: usize) -> RgbImage {
    image::open(sandbox.path(&format!("out/a/images/{name}/{frame:05}.png"))).unwrap().into_rgb8()
}

/// How far along the viridis map a colour is, whatever the light on it; `None` if it is not on it.
fn share(color: [u8; 3]) -> Option<f64> {
    let unit = |color: [u8; 3]| DVec3::from(color.map(f64::from)).normalize();
    let miss = |n: &u8| {
        (1e6 * unit(colorous::VIRIDIS.eval_rational((*n).into(), 256).into_array()).distance(unit(color))) as u32
    };
    (0..=255)
        .min_by_key(miss)
        .filter(|n| miss(n) < 40_000 && color.iter().any(|&part| part > 70))
        .map(|n| f64::from(n) / 255.0)
}

/// The centres of the pixels left of the colour bars for which `holds`.
fn pixels(picture: &RgbImage, holds: impl Fn([u8; 3]) -> bool) -> Vec<DVec2> {
    let within = picture
        .enumerate_pixels()
        .filter(|(x, y, color)| (120..picture.width() - 180).contains(x) && *y > 50 && holds(color.0));
    within.map(|(x, y, _)| DVec2::new(x.into(), y.into()) + 0.5).collect()
}

fn is_vivid(color: [u8; 3]) -> bool {
    color.iter().max().unwrap() - color.iter().min().unwrap() > 28
}

/// The pixels that something covers even in part, which the `empty` view lacks.
fn covered(picture: &RgbImage, empty: &RgbImage) -> Vec<DVec2> {
    let differs = |at: &DVec2| picture[(at.x as u32, at.y as u32)] != empty[(at.x as u32, at.y as u32)];
    pixels(picture, |_| true).into_iter().filter(differs).collect()
}

fn middle(pixels: &[DVec2]) -> DVec2 {
    pixels.iter().sum::<DVec2>() / pixels.len() as f64
}

/// A rotation about z, and a pressure that is the distance from (0.1, 0.2, 0).
fn ball_of_pressure(bodies: &str, refine: &str, images: &str) -> Sandbox {
    let flow = format!(
        r#"fluid: (density: 100, viscosity: 0.01), bodies: {{{bodies}}}, numerics: (collision: Bgk),
        boundaries: {{XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall, ZMin: Wall, ZMax: Wall}},
        initial: (velocity: ["-y", "x", 0], pressure: "sqrt((x - 0.1)^2 + (y - 0.2)^2 + z^2)")"#
    );
    let rest = format!("{refine} run: (steps: 0), output: (images: {{{images}}})");
    let sandbox = Sandbox::with_case(&case_text("min: [-1, -1, -1], max: [1, 1, 1], cell: 0.0625", &flow, &rest));
    sandbox.run("run a.ron").expect(0, &[]);
    sandbox
}

/// From far down the z axis, with 160 pixels to a unit of length and the origin at (320, 150).
const FROM_ABOVE: &str = "size: 640, height: 300, camera: (from: [0, 0, 53.71], towards: [0, 0, 0], angle: 2)";
const ORIGIN: DVec2 = DVec2::new(320.0, 150.0);
const HALF_REFINED: &str = "refine: (boxes: [(min: [0.2, -0.4, -0.7], max: [0.9, 0.9, 0.7], level: 1)]),";

#[test]
fn long_an_isosurface_has_its_place_and_size_across_levels_and_when_cells_are_left_out() {
    let view = format!(
        r#""v": View({FROM_ABOVE}, bodies: (color: Density), isosurface: (field: Pressure, value: 0.4, color: Speed, range: [0, 1])),
        "empty": View({FROM_ABOVE}, isosurface: (field: Pressure, value: 9.1))"#
    );
    for (refine, limits) in [("", ""), (HALF_REFINED, ""), (HALF_REFINED, "binding_bytes=1600000")] {
        let sandbox = ball_of_pressure("", refine, &view);
        let whole = picture(&sandbox, "v", 0);
        sandbox.run_with_limits(limits, "render out/a").expect(0, &["images/v/00000.png"]);
        let [picture, empty] = ["v", "empty"].map(|name| picture(&sandbox, name, 0));
        assert_eq!(picture == whole, limits.is_empty());
        let disc = covered(&picture, &empty);
        assert_near(disc.len() as f64, std::f64::consts::PI * 64.0 * 64.0, 0.05);
        assert!(middle(&disc).distance(ORIGIN + DVec2::new(16.0, -32.0)) < 1.0, "{}", middle(&disc));
        // The speed is the distance from the axis.
        let seen = share(picture[(320 + 16, 150 - 80)].0).unwrap();
        assert!((seen - 0.1f64.hypot(0.5)).abs() < 0.04, "{seen}");
    }
}

#[test]
fn bodies_are_drawn_where_they_are_with_smooth_edges_and_their_pressure() {
    let bodies = r#""ball": (shape: Sphere(center: [-0.5, 0.2, 0], radius: 0.25)),
        "loose": (shape: Box(min: [0.3, -0.5, -0.2], max: [0.7, -0.2, 0.2]), wall: Immersed)"#;
    let images = format!(
        r#""grey": View({FROM_ABOVE}, isosurface: (field: Pressure, value: 9)), "dyed": View({FROM_ABOVE}, bodies: (color: Pressure, range: [0, 1.5])),
        "empty": View({FROM_ABOVE}, bodies: (hidden: true), isosurface: (field: Pressure, value: 9)),
        "framed": View(size: 640, height: 300, isosurface: (field: Pressure, value: 9))"#
    );
    let sandbox = ball_of_pressure(bodies, "", &images);
    let grey = picture(&sandbox, "grey", 0);
    let (ball, block): (Vec<DVec2>, Vec<DVec2>) =
        covered(&grey, &picture(&sandbox, "empty", 0)).into_iter().partition(|at| at.x < 320.0);
    assert_near(ball.len() as f64, std::f64::consts::PI * 1600.0, 0.04);
    assert_near(block.len() as f64, 65.0 * 49.0, 0.04);
    assert!(
        middle(&ball).distance(ORIGIN + DVec2::new(-80.0, -32.0)) < 1.0
            && middle(&block).distance(ORIGIN + DVec2::new(80.0, 56.0)) < 1.0
    );
    let rim = |angle: u32| middle(&ball) + 40.0 * DVec2::from_angle(f64::from(angle + 200).to_radians());
    let shades: std::collections::HashSet<u8> =
        (0..60).map(|angle| grey[(rim(angle).x as u32, rim(angle).y as u32)][0] / 20).collect();
    assert!(shades.len() >= 4, "the rim is in steps: {shades:?}");
    // The pressure is read a little outside the surface.
    let seen = 1.5 * share(picture(&sandbox, "dyed", 0)[(240 + 8, 118 + 8)].0).unwrap();
    assert!((seen - 0.62).abs() < 0.06, "{seen}");
    assert!(pixels(&picture(&sandbox, "framed", 0), |color| color[0] > 110 && !is_vivid(color)).len() > 1500);
}

#[test]
fn streamlines_follow_the_flow_and_fog_glows_where_the_field_is_strong() {
    let images = format!(
        r#""tubes": View({FROM_ABOVE}, streamlines: (from: [0.5, 0, 0], to: [0.5, 0, 0], count: 1, range: [0, 0.7])),
        "fog": View({FROM_ABOVE}, max: [1, 1, 0.1], min: [-1, -1, -0.1], volume: (field: Pressure, range: [0.4, 0.6], colors: Viridis, opacity: 5))"#
    );
    let sandbox = ball_of_pressure("", HALF_REFINED, &images);
    let ring = pixels(&picture(&sandbox, "tubes", 0), is_vivid);
    assert!(
        ring.len() > 500
            && ring.iter().all(|at| (at.distance(ORIGIN) - 80.0).abs() < 2.5)
            && middle(&ring).distance(ORIGIN) < 8.0
    );
    let fog = picture(&sandbox, "fog", 0);
    let center = ORIGIN + DVec2::new(16.0, -32.0);
    let glowing = pixels(&fog, is_vivid);
    assert!(glowing.len() > 20_000 && glowing.iter().all(|at| at.distance(center) > 60.0));
}

#[test]
fn a_slice_lies_on_any_plane_and_has_its_streamlines() {
    let images = r#""tilted": Slice(field: Pressure, normal: [1, 0, 1], through: [0.4, 0.2, 0], range: [0, 2], size: 200),
        "plain": Slice(field: Speed, size: 200, range: [0, 3]), "lined": Slice(field: Speed, size: 200, range: [0, 3], streamlines: true)"#;
    let sandbox = ball_of_pressure("", HALF_REFINED, images);
    // The plane is 0.3/sqrt(2) from the pressure's centre, and 1.6 sqrt(2) by 2 within the box.
    let tilted = picture(&sandbox, "tilted", 0);
    let plane: Vec<_> = tilted.enumerate_pixels().filter(|(x, _, color)| *x < 310 && is_vivid(color.0)).collect();
    assert_near(plane.len() as f64, 200.0 * 200.0 * 2.0 / 1.6 / 2f64.sqrt(), 0.02);
    let least =
        plane.iter().filter(|(x, y, _)| (x + y) % 5 == 0).filter_map(|(.., color)| share(color.0)).fold(1.0, f64::min);
    assert!((2.0 * least - 0.3 / 2f64.sqrt()).abs() < 0.02, "{least}");

    let [plain, lined] = ["plain", "lined"].map(|name| picture(&sandbox, name, 0));
    let all = plain
        .enumerate_pixels()
        .filter(|(x, _, color)| *x < 310 && is_vivid(color.0))
        .map(|(x, y, _)| DVec2::new(x.into(), y.into()));
    let center = middle(&all.clone().collect::<Vec<_>>());
    let mut rings = [[0.0; 2]; 90];
    for at in all.filter(|at| at.distance(center) < 90.0) {
        let ring = &mut rings[at.distance(center) as usize];
        *ring = [
            ring[0] + f64::from(plain[(at.x as u32, at.y as u32)] != lined[(at.x as u32, at.y as u32)]),
            ring[1] + 1.0,
        ];
    }
    // Circles fill some rings and leave others empty.
    let count = |holds: fn(f64) -> bool| rings.iter().filter(|ring| holds(ring[0] / ring[1])).count();
    assert!(count(|share| share > 0.8) >= 5 && count(|share| share < 0.1) >= 25, "{rings:?}");
}

const SWINGING: &str = r#"// A <b>swinging</b> & "bold" </title> stream
Case(
    format: 1,
    parameters: {"size": 1},
    domain: (min: [0, 0], max: [2, 1], cell: 0.1),
    model: Flow(
        fluid: (density: 1, viscosity: 0.05),
        reference: (speed: 1),
        acceleration: ["size*sin(4*pi*t)", 0],
        initial: (velocity: [1, 0]),
        bodies: {"my post": (shape: Sphere(center: [1, 0.5], radius: 0.2))},
    ),
    run: (until: 4, average_from: 1),
    output: (images: {"u": Slice(field: Velocity, component: X, every: 0.2, size: 100)}),
    expect: [(quantity: "mass", value: 1, within: 0.01, source: "<script>alert(1)</script>")],
)"#;

#[test]
fn frames_keep_their_range_and_become_an_animation_and_the_report_holds_only_text() {
    let sandbox = Sandbox::with_case(SWINGING);
    sandbox.run("run a.ron --set size=2").expect(1, &[]);
    let frames: Vec<RgbImage> = (0..21).map(|frame| picture(&sandbox, "u", frame)).collect();
    let bar = |frame: &RgbImage| image::imageops::crop_imm(frame, 255, 36, 125, 200).to_image();
    let changes = frames.windows(2).filter(|pair| bar(&pair[0]) != bar(&pair[1])).count();
    assert!((1..=5).contains(&changes), "{changes}");
    let file = std::io::Cursor::new(sandbox.read("out/a/images/u/animation.apng"));
    let animation =
        image::AnimationDecoder::into_frames(image::codecs::png::PngDecoder::new(file).unwrap().apng().unwrap());
    assert!(
        animation
            .map(|frame| image::DynamicImage::from(frame.unwrap().into_buffer()).into_rgb8())
            .eq(frames.iter().cloned())
    );

    let page = sandbox.text("out/a/report.html");
    for part in [
        "&lt;b&gt;swinging",
        "&lt;script&gt;",
        "FAIL",
        "my post.cd",
        "against frequency",
        "data:image/png",
        "relaxation time",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(
        !page.contains("<script")
            && !page.contains("<b>")
            && page.matches("</title>").count() == 1
            && !page.contains("http:")
    );

    // A new picture, and the last frame of the old one, from the state that the run ended with.
    let again =
        r#""same": Slice(field: Velocity, component: X, size: 100, range: [-1, 1]), "u": Slice(range: [-1, 1], "#;
    sandbox.write("out/a/case.ron", SWINGING.replace("\"u\": Slice(", again));
    let history = sandbox.read("out/a/history.csv");
    sandbox.run("render out/a").expect(0, &["same/00000.png", "u/00020.png"]);
    assert!(picture(&sandbox, "same", 0) == picture(&sandbox, "u", 20) && picture(&sandbox, "u", 20) != frames[20]);
    assert!(picture(&sandbox, "u", 19) == frames[19] && sandbox.read("out/a/history.csv") == history);
    assert!(sandbox.text("out/a/report.html").contains("<figcaption>same"));
    sandbox.write("out/a/case.ron", SWINGING.replace("0.05", "0.06"));
    sandbox.run("render out/a").expect(2, &["model.fluid.viscosity"]);
    sandbox.run("render out").expect(2, &["no checkpoint"]);
}

#[test]
fn a_small_peak_sets_the_range_of_a_uniform_field_and_a_picture_need_not_fit_a_binding() {
    let pond =
        r#"scheme: Euler, initial: (density: 1, pressure: "if(abs(x - 0.5) < 0.02 && abs(y - 0.5) < 0.02, 10, 1)")"#;
    let rest = r#"run: (steps: 0), output: (images: {"own": Slice(field: Pressure, size: 300), "set": Slice(field: Pressure, size: 300, range: [1, 10])})"#;
    let sandbox = Sandbox::with_case(&gas_text("min: [0, 0], max: [1, 1], cell: 0.02", pond, rest));
    sandbox.run("run a.ron").expect(0, &[]);
    let whole = picture(&sandbox, "set", 0);
    assert!(picture(&sandbox, "own", 0) == whole);
    sandbox.run_with_limits("binding_bytes=100000", "run a.ron --overwrite").expect(0, &[]);
    assert!(picture(&sandbox, "set", 0) == whole);
}

#[cfg(unix)]
#[test]
fn a_video_is_made_only_where_ffmpeg_is_and_its_failure_is_a_warning() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::with_case(
        &SWINGING.replace("until: 4, average_from: 1", "until: 0.2").replace("value: 1,", "value: 1.88,"),
    );
    let run = || Finished::of(sandbox.command("run a.ron --overwrite").env("PATH", sandbox.path("tools")));
    for (script, has_video, phrase) in [
        ("", false, ""),
        ("for last; do :; done; echo film > $last", true, ""),
        ("echo broken >&2; exit 1", false, "no video"),
    ] {
        if !script.is_empty() {
            sandbox.write("tools/ffmpeg", format!("#!/bin/sh\n{script}\n"));
            std::fs::set_permissions(sandbox.path("tools/ffmpeg"), std::fs::Permissions::from_mode(0o755)).unwrap();
        }
        assert_eq!(run().expect(0, &[phrase]).stderr.contains("ffmpeg"), !phrase.is_empty());
        assert_eq!(sandbox.path("out/a/images/u/animation.mp4").exists(), has_video);
    }
}

#[test]
fn no_name_can_leave_the_folder_or_be_markup_or_a_formula() {
    let sandbox = Sandbox::new();
    let places = [("\"my post\"", "NAME"), ("\"u\"", "NAME"), ("output: (", "output: (probes: {NAME: [0.1, 0.1]}, ")];
    for name in [
        "..", "../x", "/tmp/x", "a/b", r"a\\b", "C:x", "a.b", "=1+1", "+A1", "-1", "@x", r"\tx", "a,b", r#"a\"b"#,
        "<b>", "a&b", "", "nul", "COM1",
    ] {
        for (from, to) in places {
            sandbox.write("a.ron", SWINGING.replace(from, &to.replace("NAME", &format!("\"{name}\""))));
            sandbox.run_without_adapter("run a.ron").expect(2, &["name"]);
        }
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn faults_of_pictures_are_named() {
    let flow = "fluid: (density: 1, viscosity: 1), reference: (speed: 1)";
    for (image, phrases) in [
        ("View(camera: (from: [1, 1, 1], direction: [1, 0, 0]))", ["camera.direction", "`towards`"]),
        ("View(camera: (from: [1, 1, 1], towards: [1, 1, 1]))", ["camera.towards", "move one"]),
        ("View(slice: (field: Speed, every: 1))", ["slice.every", "move it"]),
        ("View(isosurface: (field: Solid))", ["isosurface.field", "`slice`"]),
        ("View(isosurface: (color: Mach))", ["isosurface.color", "`Flow` does not have"]),
        ("View(streamlines: (from: [0, 0, 0]))", ["streamlines", "both"]),
        ("View(bodies: (range: [0, 1]))", ["bodies", "color: Pressure"]),
        ("View(volume: (field: Speed, component: X))", ["volume.component", "remove it"]),
        ("View(max: [1, 1, 0.5], slice: (field: Speed, through: [0, 0, 0.9]))", ["slice.through", "between them"]),
        ("View(min: [2, 0, 0])", ["images.a", "holds no cell"]),
        ("Slice(field: Speed, through: [0, 0, 0.9], max: [1, 1, 0.5])", ["through", "between them"]),
    ] {
        let text = case_text(
            "min: [0, 0, 0], max: [1, 1, 1], cell: 0.1",
            flow,
            &format!(r#"output: (images: {{"a": {image}}})"#),
        );
        Sandbox::with_case(&text).run_without_adapter("check a.ron").expect(2, &phrases);
    }
    let flat = case_text("min: [0, 0], max: [1, 1], cell: 0.1", flow, r#"output: (images: {"a": View})"#);
    Sandbox::with_case(&flat).run_without_adapter("check a.ron").expect(2, &["of a 2D case", "`Slice`"]);
}

#[test]
fn a_duct_shows_what_is_in_it_however_its_wall_is_written() {
    let vivid = |wall: &str| {
        let view = r#""v": View(isosurface: (field: Pressure, value: 0.3, color: Speed), camera: (from: [4, 4, 1], towards: [0, 0, 0], angle: 30))"#;
        let sandbox = ball_of_pressure(&format!(r#""duct": (shape: {wall})"#), "", view);
        pixels(&picture(&sandbox, "v", 0), is_vivid).len() as f64
    };
    let usual = vivid("Outside(Cylinder(from: [0, 0, -9], to: [0, 0, 9], radius: 0.8))");
    assert!(usual > 2000.0, "{usual}");
    assert_near(vivid(r#"Implicit("0.64 - x^2 - y^2")"#), usual, 0.02);
    // Rods on the edges of the domain are no duct, and the nearest stands before the ball.
    assert!(vivid(r#"Implicit("(abs(x) - 1)^2 + (abs(y) - 1)^2 - 0.25")"#) < 0.1 * usual);
}

#[test]
fn the_pictures_of_a_half_model_are_those_of_the_whole() {
    let run = |[low, high]: [f64; 2], faces: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), initial: (velocity: [1, 0, 0]), reference: (lift: [0, 0, 1]),
            boundaries: {{XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet, {faces}, ZMin: Slip, ZMax: Slip}},
            bodies: {{"b": (shape: Union([Sphere(center: [0, 1.4, 0], radius: 0.3), Sphere(center: [0, 0.6, 0], radius: 0.3)]))}}"#
        );
        let rest = r#"run: (until: 1), output: (images: {
            "polar": Slice(field: Velocity, component: Y, normal: [0, 0, 1], range: [-0.4, 0.4], size: 320),
            "axial": Slice(field: Vorticity, normal: [0, 0, 1], range: [-4, 4], size: 320),
            "view": View(size: 640, height: 300, isosurface: (field: Velocity, component: Y, value: -0.08), bodies: (color: Speed, range: [0, 1]))})"#;
        let sandbox = Sandbox::with_case(&case_text(
            &format!("min: [-1.5, {low}, -1], max: [1.5, {high}, 1], cell: 0.125"),
            &flow,
            rest,
        ));
        sandbox.run("run a.ron").expect(0, &[]);
        ["polar", "axial", "view"].map(|name| picture(&sandbox, name, 0))
    };
    let whole = run([0.0, 2.0], "YMin: Slip, YMax: Slip");
    for half in [run([1.0, 2.0], "YMin: Symmetry, YMax: Slip"), run([0.0, 1.0], "YMin: Slip, YMax: Symmetry")] {
        for (half, whole) in half.iter().zip(&whole) {
            assert_eq!(half.dimensions(), whole.dimensions());
            let differs = |(a, b): &(&u8, &u8)| a.abs_diff(**b) > 30;
            let share = half.iter().zip(whole.iter()).filter(differs).count() as f64 / whole.len() as f64;
            assert!(share < 0.005, "{share}");
        }
    }
}
