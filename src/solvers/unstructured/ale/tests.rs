//! The kernels of a gas on a mesh, and the moments of its energy.

use serde::Serialize;

use crate::case::LatticeName;
use crate::gpu::{Adapter, Bindings, Gpu, Recording, Shader};
use crate::grid::lattice::Lattice;
use crate::testing::{assert_translates, shaders_of};

#[test]
fn every_kernel_translates() {
    let texts = [
        include_str!("../../../../tests/fixtures/format-1/fitted.ron"),
        include_str!("../../../../cases/ale/fitted-couette.ron"),
        include_str!("../../../../cases/ale/sprung-cylinder.ron"),
        include_str!("../../../../cases/ale/transonic-aerofoil.ron"),
    ];
    for shader in texts.into_iter().flat_map(shaders_of) {
        assert_translates(&shader);
    }
}

#[test]
fn the_equilibrium_of_the_energy_has_the_moments_of_a_maxwellian() {
    #[derive(Serialize)]
    struct Context<'a> {
        lattice: &'a Lattice,
        population_count: usize,
        thermal: bool,
        kinematic: bool,
    }
    let gpu = Gpu::open(&Adapter::choose(None).unwrap()).unwrap();
    let lattice = Lattice::new(LatticeName::D2Q9);
    let library = Shader::render(
        "solvers/unstructured/ale/gas",
        Context { lattice: &lattice, population_count: lattice.directions.len(), thermal: true, kinematic: false },
    )
    .unwrap();
    let main = "alias Gas = vec4f; alias Populations = array<f32, 9>;
        struct Setup { stream: Gas, gamma: f32, viscosity: f32, prandtl: f32 }
        var<private> setup = Setup(Gas(1.0, 0.1, 0.0, 0.25), 1.4, 0.0, 1.0);
        @group(0) @binding(0) var<storage, read_write> out: array<Populations, 2>;
        @compute @workgroup_size(1) fn main() {
            out[0] = whole_g_equilibrium(setup.stream);
            out[1] = g_equilibrium(Gas(1.1, 0.3, -0.2, 0.2) - setup.stream);
        }";
    let kernel = gpu.kernel(&Shader { name: "moments".into(), wgsl: library.wgsl + main }).unwrap();
    let buffer = gpu.buffer_of("out", &[0f32; 18]).unwrap();
    let mut recording = Recording::default();
    recording.run([&gpu.dispatch(&kernel, &Bindings::default().with("out", &buffer), 1).unwrap()]);
    recording.read(&buffer, buffer.bytes());
    let out = gpu.execute(recording).unwrap().take::<f32>(18).to_vec();
    // With E = 0.565: 2 rho E, 2 rho u H, and eq. 30 of Bhadauria et al. 2021.
    for (x, y, exact) in
        [(0, 0, 1.243), (1, 0, 0.5049), (0, 1, -0.3366), (2, 0, 0.52767), (0, 2, 0.42152), (1, 1, -0.12738)]
    {
        let terms = lattice
            .steps()
            .into_iter()
            .enumerate()
            .map(|(i, c)| (c.x.pow(x) * c.y.pow(y)) as f32 * (out[i] + out[9 + i]));
        let moment: f32 = terms.sum();
        assert!((moment - exact).abs() < 1e-5, "{x} {y}: {moment}");
    }
}
