//! A pass as data, and the kernels of one solver.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_json::Value;

use super::device::lock;
use super::{Bindings, ByParity, Gpu, Kernel, Shader};
use crate::error::Result;

/// Which kernel to run: a template in `shaders/`, and what sets this use of it apart from others.
#[derive(Clone)]
pub struct Pass {
    template: String,
    /// What profiles and `eddyline kernels` add to the name of the file.
    suffix: String,
    parameters: Value,
    sums: usize,
}

impl Pass {
    /// `template` is a path within `shaders/`, with no ending.
    pub fn new(template: &str) -> Self {
        Self { template: template.to_owned(), suffix: String::new(), parameters: Value::Null, sums: 0 }
    }

    /// Gives the template `parameters`, which it reads as `pass`.
    pub fn with(self, parameters: &impl Serialize) -> Self {
        Self { parameters: template_context(parameters), ..self }
    }

    /// Adds `_suffix` to the kernel's name.
    pub fn named(self, suffix: impl Display) -> Self {
        Self { suffix: format!("{}_{suffix}", self.suffix), ..self }
    }

    /// For a kernel that includes `common/partial_sums.wgsl`, and adds up this many numbers.
    pub fn summing(self, sums: usize) -> Self {
        Self { sums, ..self }
    }

    /// The fields of `shared` are further variables of the template.
    pub fn render(&self, shared: &impl Serialize) -> Result<Shader> {
        let mut shader =
            Shader::render(&self.template, PassContext { shared, pass: &self.parameters, sums: self.sums })?;
        shader.name += &self.suffix;
        Ok(shader)
    }

    /// For a pass that belongs to no [`Kernels`].
    pub fn compile(&self, gpu: &Gpu, shared: &impl Serialize) -> Result<Kernel> {
        gpu.kernel(&self.render(shared)?)
    }
}

/// The context of a template that has no variables.
#[derive(Serialize)]
pub struct NoContext {}

/// A serde struct as templates see it, for holding contexts of different types side by side.
pub fn template_context(context: &impl Serialize) -> Value {
    // Only a map whose keys are not text can fail, and then the template reports what it lacks.
    serde_json::to_value(context).unwrap_or_default()
}

/// Compiles the passes of a solver, whose templates all have the same context.
pub struct Kernels {
    pub gpu: Arc<Gpu>,
    context: Value,
    /// By template and parameters, so that none is rendered again after regridding.
    compiled: Mutex<HashMap<String, Kernel>>,
}

#[derive(Serialize)]
struct PassContext<'a, C> {
    #[serde(flatten)]
    shared: &'a C,
    pass: &'a Value,
    sums: usize,
}

impl Kernels {
    /// The fields of `context` are the variables of every template.
    pub fn new(gpu: Arc<Gpu>, context: &impl Serialize) -> Self {
        Self { gpu, context: template_context(context), compiled: Mutex::default() }
    }

    pub fn render(&self, pass: &Pass) -> Result<Shader> {
        pass.render(&self.context)
    }

    pub fn compile(&self, pass: &Pass) -> Result<Kernel> {
        let key = format!("{} {} {}", pass.template, pass.sums, pass.parameters);
        if let Some(kernel) = lock(&self.compiled).get(&key) {
            return Ok(kernel.clone());
        }
        let kernel = self.gpu.kernel(&self.render(pass)?)?;
        lock(&self.compiled).insert(key, kernel.clone());
        Ok(kernel)
    }

    /// `threads` threads of `pass`, with the `bindings` for an even and for an odd number of steps done.
    /// With no threads, nothing is compiled.
    pub fn dispatch(&self, pass: &Pass, [even, odd]: [&Bindings; 2], threads: u64) -> Result<ByParity> {
        if threads == 0 {
            return Ok(ByParity::default());
        }
        let kernel = self.compile(pass)?;
        let even = self.gpu.dispatch(&kernel, even, threads)?;
        let odd = self.gpu.dispatch(&kernel, odd, threads)?;
        Ok(ByParity([vec![even], vec![odd]]))
    }
}
