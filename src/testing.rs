//! What the unit tests share.

use naga::back::{hlsl, msl};
use proptest::test_runner::{Config, RngSeed};

use crate::case::Case;
use crate::gpu::{Limits, Shader};
use crate::run::plan_without_device;

/// A struct's name and size, and the name and offset of each field.
pub type StructLayout = (&'static str, usize, &'static [(&'static str, usize)]);

/// Property tests that try the same `cases` on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The kernels of the case with this text.
pub fn shaders_of(text: &str) -> Vec<Shader> {
    let plan = Case::parse(text).and_then(|case| plan_without_device(&case.problem()?));
    plan.and_then(|plan| plan.shaders(&Limits::DESKTOP)).unwrap_or_else(|error| panic!("{error}"))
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
    let direct = hlsl::Writer::new(String::new(), &options, &pipeline).write(&module, &info, None).unwrap();
    assert!(direct.entry_point_names[0].is_ok(), "{}", shader.name);
}

/// Asserts that each struct is declared in some shader, and lies there as it does on the host.
/// Fields called `spare` only fill gaps, and need no twin.
pub fn assert_layouts(shaders: &[Shader], layouts: &[StructLayout]) {
    let modules: Vec<naga::Module> = shaders.iter().map(|shader| shader.validate().unwrap().0).collect();
    for &(name, size, fields) in layouts {
        let types = modules.iter().flat_map(|module| module.types.iter());
        let twins: Vec<&naga::Type> =
            types.map(|(_, twin)| twin).filter(|twin| twin.name.as_deref() == Some(name)).collect();
        assert!(!twins.is_empty(), "no shader declares {name}");
        for twin in twins {
            let naga::TypeInner::Struct { members, span } = &twin.inner else { panic!("{name} is no struct") };
            let offsets = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
            let is_real = |field: &(&str, usize)| field.0 != "spare";
            assert!(
                *span as usize == size && offsets.filter(is_real).eq(fields.iter().copied().filter(is_real)),
                "{name}: {members:?}"
            );
        }
    }
}
