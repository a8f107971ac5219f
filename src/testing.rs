//! What the unit tests share.

use naga::back::{hlsl, msl};
use proptest::test_runner::{Config, RngSeed};

use crate::case::Case;
use crate::comm::Communicator;
use crate::gpu::{Limits, Shader};
use crate::run::plan_without_device;

/// Property tests that try the same `cases` on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The kernels of the case with this text.
pub fn shaders_of(text: &str) -> Vec<Shader> {
    let shaders = || -> crate::Result<Vec<Shader>> {
        let plan = plan_without_device(&Case::parse(text)?.problem()?)?;
        plan.shaders(&Limits::DESKTOP, &Communicator::SINGLE)
    };
    shaders().unwrap_or_else(|error| panic!("{error}"))
}

/// Asserts that the shader is valid and can be written for Vulkan, Metal and DX12.
pub fn assert_translates(shader: &Shader) {
    let (module, info) = shader.validate().unwrap_or_else(|error| panic!("{error}"));
    shader.spirv().unwrap();
    let options = msl::Options { lang_version: (2, 1), ..Default::default() };
    let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert!(metal.entry_point_names[0].is_ok(), "{}", shader.name);
    let options = hlsl::Options { shader_model: hlsl::ShaderModel::V6_2, ..Default::default() };
    let pipeline = Default::default();
    let dx12 = hlsl::Writer::new(String::new(), &options, &pipeline).write(&module, &info, None).unwrap();
    assert!(dx12.entry_point_names[0].is_ok(), "{}", shader.name);
}
