//! The templates in `shaders/` to WGSL, and WGSL to SPIR-V.

use std::sync::LazyLock;

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, ErrorKind, UndefinedBehavior, Value};
use naga::back::spv;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use serde::Serialize;

use super::{HostStruct, SumsStruct};
use crate::case::TICKS;
use crate::error::{Error, Result};

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/shaders.rs"));

/// Threads in a workgroup, for every kernel.
pub const WORKGROUP: u32 = 64;
/// In place of an index, in kernels too.
pub const NO_INDEX: u32 = u32::MAX;

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut templates = Environment::new();
    if let Ok(syntax) = minijinja::syntax::SyntaxConfig::builder()
        .trim_blocks(true)
        .lstrip_blocks(true)
        .keep_trailing_newline(true)
        .build()
    {
        templates.set_syntax(syntax);
    }
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    templates.set_auto_escape_callback(|_| AutoEscape::None);
    templates.set_loader(|name| Ok(FILES.iter().find(|file| file.0 == name).map(|file| file.1)));
    templates.add_global("workgroup", WORKGROUP);
    templates.add_global("no_index", NO_INDEX);
    templates.add_global("tick_bits", TICKS.ilog2());
    templates.add_function("combine", combine);
    templates.add_function("host_struct", host_struct);
    templates.add_function("sums_struct", sums_struct);
    templates
});

fn undeclared(name: &str) -> minijinja::Error {
    minijinja::Error::new(ErrorKind::UndefinedError, format!("the host declares no struct {name}"))
}

/// The WGSL twin of the `shader_struct!` with this name.
fn host_struct(name: &str) -> Result<String, minijinja::Error> {
    HostStruct::find(name).map(HostStruct::wgsl).ok_or_else(|| undeclared(name))
}

/// The WGSL twin of the `sums_struct!` with this name.
fn sums_struct(name: &str) -> Result<String, minijinja::Error> {
    SumsStruct::find(name).map(SumsStruct::wgsl).ok_or_else(|| undeclared(name))
}

/// The sum of `coefficients[n] * names[n]` in WGSL, with no term for a zero and no factor for a one.
/// Compilers may not drop `0.0 * x` themselves, because x could be infinite.
fn combine(coefficients: Vec<f64>, names: Vec<String>) -> String {
    let mut terms: Vec<(f64, &String)> = coefficients.into_iter().zip(&names).filter(|term| term.0 != 0.0).collect();
    terms.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    let groups = terms.chunk_by(|a, b| a.0.abs() == b.0.abs()).map(|group| {
        let signed =
            |(coefficient, name): &(f64, &String)| format!(" {} {name}", if *coefficient < 0.0 { '-' } else { '+' });
        let sum: String = group.iter().map(signed).collect();
        let sum = sum.trim_start_matches([' ', '+']);
        let factor = group[0].0.abs();
        if factor == 1.0 { format!("({sum})") } else { format!("{factor:?} * ({sum})") }
    });
    match groups.collect::<Vec<_>>()[..] {
        [] => "0.0".into(),
        ref groups => format!("({})", groups.join(" + ")),
    }
}

/// The WGSL of one kernel, whose entry point is `main`.
#[derive(Clone, Debug)]
pub struct Shader {
    pub name: String,
    pub wgsl: String,
}

fn bug(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::gpu(format!("the kernel {name} cannot be built: {cause:#}")).our_fault()
}

/// A fault in an included template comes wrapped in one for each include that led to it.
fn innermost(fault: &minijinja::Error) -> &minijinja::Error {
    match std::error::Error::source(fault).and_then(|source| source.downcast_ref()) {
        Some(inner) => innermost(inner),
        None => fault,
    }
}

impl Shader {
    /// Fills in `shaders/{template}.wgsl`. Buffers are declared without a binding number and get one here,
    /// so that included files can declare their own; the host binds them by name.
    pub fn render(template: &str, context: impl Serialize) -> Result<Self> {
        let text = TEMPLATES
            .get_template(&format!("{template}.wgsl"))
            .and_then(|found| found.render(Value::from(Serde(&context))));
        let mut wgsl = String::new();
        let mut bindings = 0..;
        for line in text.map_err(|fault| bug(template, innermost(&fault)))?.lines() {
            if line.starts_with("var<storage") || line.starts_with("var<uniform") {
                wgsl += &format!("@group(0) @binding({}) ", bindings.next().unwrap_or_default());
            }
            wgsl += line;
            wgsl.push('\n');
        }
        Ok(Self { name: template.rsplit('/').next().unwrap_or(template).to_owned(), wgsl })
    }

    pub fn validate(&self) -> Result<(naga::Module, ModuleInfo)> {
        let module = naga::front::wgsl::parse_str(&self.wgsl)
            .map_err(|cause| bug(&self.name, cause.emit_to_string(&self.wgsl)))?;
        let info = Validator::new(ValidationFlags::all(), Capabilities::SHADER_FLOAT16).validate(&module);
        Ok((module, info.map_err(|cause| bug(&self.name, cause.emit_to_string(&self.wgsl)))?))
    }

    /// SPIR-V as wgpu makes it for a device that checks buffer bounds in hardware, as desktop GPUs do.
    pub fn spirv(&self) -> Result<Vec<u32>> {
        let (module, info) = self.validate()?;
        let mut options =
            spv::Options { lang_version: (1, 3), use_storage_input_output_16: false, ..Default::default() };
        options.flags.remove(spv::WriterFlags::DEBUG);
        options.bounds_check_policies.index = naga::proc::BoundsCheckPolicy::Restrict;
        options.bounds_check_policies.buffer = naga::proc::BoundsCheckPolicy::Unchecked;
        spv::write_vec(&module, &info, &options, None).map_err(|cause| bug(&self.name, cause))
    }
}
