//! Repeated shapes, voxel images, and permeability.

use image::GrayImage;
use tiff::encoder::{TiffEncoder, colortype::Gray16};

use crate::shapes::with_shape;
use crate::support::*;

#[test]
fn long_the_sphere_array_has_the_same_drag_at_three_viscosities() {
    let permeability = |tau: f64| {
        let summary = run_example("flow/sphere-array", &[("tau", tau)]);
        assert!(summary.meets_expectations(), "{tau}: {:?}", summary.quantity("permeability"));
        summary.quantity("permeability").unwrap()
    };
    let all = [0.65, 1.0, 1.5].map(permeability);
    println!("{all:?}");
    all.into_iter().for_each(|one| all.into_iter().for_each(|other| assert_near(one, other, 0.01)));
}

#[test]
fn a_count_limits_the_copies() {
    let shape = |count: &str| format!("Repeat(shape: Box(min: [1, 1], max: [1.5, 1.25]), spacing: [1, 0.5], {count})");
    for (count, copies) in [("count: [2, 3]", 6.0), ("", 32.0)] {
        let simulation = simulate(&with_shape("min: [0, 0], max: [4, 4], cell: 0.125", &shape(count)));
        assert_near(simulation.quantity("b.volume").unwrap(), copies * 0.125, 1e-12);
    }
}

/// A shape with no symmetry, on 6 x 5 x 12 voxels.
fn is_solid(x: u32, y: u32, z: u32) -> bool {
    (x < 2 && y < 3) || (y == 4 && z > 8) || (x == 4 && z == 1)
}

#[test]
fn every_kind_of_voxel_image_gives_its_cells() {
    let sandbox = Sandbox::new();
    let raw: Vec<u8> = (0..360).map(|n| u8::from(is_solid(n % 6, n / 6 % 5, n / 30))).collect();
    sandbox.write("rock.raw", raw);
    sandbox.write("slices/notes.txt", "");
    let mut pages = TiffEncoder::new(std::fs::File::create(sandbox.path("rock.tif")).unwrap()).unwrap();
    for z in 0..12 {
        let grey = |x: u32, row: u32| if is_solid(x, 4 - row, z) { 20 + x as u8 } else { 200 - z as u8 };
        GrayImage::from_fn(6, 5, |x, row| [grey(x, row)].into())
            .save(sandbox.path(&format!("slices/s{z}.png")))
            .unwrap();
        let wide: Vec<u16> = (0..30).map(|n| if is_solid(n % 6, 4 - n / 6, z) { 1 } else { 0 }).collect();
        pages.write_image::<Gray16>(6, 5, &wide).unwrap();
    }
    drop(pages);
    let case = |image: &str| {
        sandbox.write(
            "a.ron",
            with_shape("min: [1, 0, 0], max: [4, 2.5, 6], cell: 0.25", &format!("Voxels({image}, voxel: 0.5)")),
        );
        eddyline::Simulation::new(&eddyline::Case::load(sandbox.path("a.ron")).unwrap())
    };
    for image in [
        r#"path: "rock.raw", size: [6, 5, 12]"#,
        r#"path: "rock.tif""#,
        r#"path: "slices", threshold: 100, solid: Dark"#,
    ] {
        for (p, solid) in cells_of(&case(image).unwrap().field("solid").unwrap()) {
            assert_eq!(
                solid.x == 1.0,
                is_solid((2.0 * p.x - 2.0) as u32, (2.0 * p.y) as u32, (2.0 * p.z) as u32),
                "{image} at {p}"
            );
        }
    }
    for (image, phrase) in [
        (r#"path: "rock.raw", size: [6, 5, 11]"#, "360 bytes"),
        (r#"path: "rock.raw""#, "`size`"),
        (r#"path: "slices""#, "`threshold`"),
    ] {
        let error = case(image).err().unwrap().to_string();
        assert!(error.contains(phrase) && error.contains("a.ron:4"), "{error}");
    }
}

#[test]
fn a_slit_in_an_image_has_its_permeability_under_a_pressure_drop() {
    let sandbox = Sandbox::new();
    GrayImage::from_fn(16, 20, |_, row| [if (5..15).contains(&row) { 0 } else { 255 }].into())
        .save(sandbox.path("slit.png"))
        .unwrap();
    let flow = r#"fluid: (density: 1000, viscosity: 1e-6), reference: (speed: 1e-4), bodies: {"rock": (shape: Voxels(path: "slit.png"))},
        boundaries: {XMin: Inlet(pressure: 0.2), XMax: Outlet}"#;
    sandbox.write("a.ron", case_text("min: [0, 0], max: [16e-6, 20e-6], cell: 1e-6", flow, "run: (steady: 1e-5)"));
    sandbox.run("run a.ron").expect(0, &["steady"]);
    let quantities = &sandbox.json("out/a/summary.json")["quantities"];
    assert_eq!(quantities["porosity"], 0.5);
    assert_near(quantities["permeability"].as_f64().unwrap(), 0.5 * 1e-10 / 12.0, 0.01);
}

#[test]
fn curved_walls_keep_the_mass_of_a_closed_domain() {
    let flow = r#"fluid: (density: 1, viscosity: 2e-3), flow_control: (velocity: [1, 0.3]), bodies: {"b": (shape: Sphere(center: [0.51, 0.47], radius: 0.23))}"#;
    let summary = finish(&case_text("min: [0, 0], max: [1, 1], cell: 0.05", flow, "run: (steps: 8000)"));
    assert_near(summary.quantity("mass").unwrap(), summary.quantity("porosity").unwrap(), 1e-4);
}
