//! Every kernel variant is valid on every back end, and its structs lie as the host's do. None of this needs a device.

use super::faces::{FaceCell, LinkCell};
use super::initial::Run;
use super::state::{Feedback, Slab, Units};
use super::wall_model::Sensor;
use super::walls::{LoadRun, WallCell};
use super::windows::Window;
use crate::case::{Case, Collision, LatticeName, Storage};
use crate::gpu::{Limits, Shader};
use crate::run::plan_without_device;
use crate::testing::{assert_layouts, assert_translates};

/// The kernels of a case with every feature, in slabs, or of a periodic box.
fn shaders(lattice: LatticeName, collision: Collision, storage: Storage, everything: bool) -> Vec<Shader> {
    let (z, z_faces) =
        if lattice.dimensions() == 3 { (", 0.5", "ZMin: Slip, ZMax: FarField(velocity: [1, 0, 0])") } else { ("", "") };
    let features = format!(
        r#"boundaries: {{XMin: Inlet(velocity: ["y*t", 0{z}], turbulence: (intensity: 0.1, length: 5)), XMax: Outlet, YMin: Slip, YMax: Wall(velocity: [1, 0{z}]), {z_faces}}},
        bodies: {{"fin": (shape: Box(min: [4, 4.6{z}], max: [8, 4.9{}]))}},
        initial: (velocity: ["noise()", 0{z}]), acceleration: ["sin(x)^3", 0{z}],
        sponges: {{XMin: (thickness: 5), XMax: (thickness: 5, velocity: [1, 0{z}])}},"#,
        z.replace("0.5", "3")
    );
    // The models take turns, so that each meets every lattice.
    let models = ["Smagorinsky", "Wale, wall_function: LogLaw", "DynamicSmagorinsky"];
    let model = models[(collision as usize + storage as usize) % 3];
    let output = format!(
        r#"output: (probes: {{"p": [1, 1{z}]}}, history: (enstrophy: true), surfaces: (),
        fields: (names: [MeanPressureUncertainty])), exact: {{"velocity": [0, 0{z}], "pressure": "x"}}"#
    );
    let controlled = format!("flow_control: (velocity: [1, 0{z}]),");
    let (features, output, turbulence) =
        if everything { (&*features, &*output, model) } else { (controlled.as_str(), "", "None") };
    let text = format!(
        "Case(format: 1, domain: (min: [0, 0{}], max: [100, 40{}], cell: 1), run: (steps: 1), model: Flow(
            fluid: (density: 1, viscosity: 1), reference: (speed: 1), {features}
            numerics: (lattice: {lattice:?}, collision: {collision:?}, storage: {storage:?}, turbulence: {turbulence})), {output})",
        z.replace("0.5", "0"),
        z.replace("0.5", "20"),
    );
    let small = if lattice.dimensions() == 3 { 600_000 } else { 30_000 };
    let limits = if everything { Limits { binding_bytes: small, ..Limits::DESKTOP } } else { Limits::DESKTOP };
    let problem = Case::parse(&text).and_then(|case| case.problem()).unwrap_or_else(|error| panic!("{error}"));
    plan_without_device(&problem).and_then(|plan| plan.shaders(&limits)).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn every_variant_translates_to_spirv_msl_and_hlsl() {
    for lattice in LatticeName::ALL {
        for collision in
            Collision::ALL.into_iter().filter(|collision| collision.lattices(lattice.dimensions()).contains(&lattice))
        {
            for (storage, everything) in [(Storage::F32, true), (Storage::F16, true), (Storage::F32, false)] {
                shaders(lattice, collision, storage, everything).iter().for_each(assert_translates);
            }
        }
    }
}

#[test]
fn structs_lie_as_they_do_in_wgsl() {
    let shaders = shaders(LatticeName::D3Q19, Collision::Trt, Storage::F32, true);
    assert!(
        shaders.iter().any(|shader| shader.name == "halo_pack")
            && shaders.iter().any(|shader| shader.name == "thin_walls")
    );
    let layouts = [
        Feedback::LAYOUT,
        Sensor::LAYOUT,
        FaceCell::LAYOUT,
        LinkCell::LAYOUT,
        Window::LAYOUT,
        Run::LAYOUT,
        Slab::LAYOUT,
        Units::LAYOUT,
        LoadRun::LAYOUT,
        WallCell::LAYOUT,
    ];
    assert_layouts(&shaders, &layouts);
}
