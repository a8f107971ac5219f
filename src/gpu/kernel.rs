//! Compiled kernels, and dispatches of them with their buffers bound.

use std::sync::Arc;

use super::device::{Buffer, Driver, Gpu, lock};
use super::recording::{Command, Dispatch};
use super::shader::Shader;
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct Kernel {
    name: Arc<str>,
    /// `None` in a dry run.
    pipeline: Option<wgpu::ComputePipeline>,
    /// The declared buffers that its entry point reads or writes.
    used_buffers: Arc<[UsedBuffer]>,
    /// The threads of a workgroup.
    workgroup_size: u32,
}

struct UsedBuffer {
    name: String,
    binding: u32,
}

/// Buffers by the names that shaders give them. A kernel takes those that it uses.
#[derive(Clone, Default)]
pub struct Bindings(Vec<(String, Buffer)>);

impl Bindings {
    pub fn with(&self, name: &str, buffer: &Buffer) -> Self {
        let mut more = self.clone();
        more.0.push((name.to_owned(), buffer.clone()));
        more
    }

    pub fn with_all(&self, buffers: &[(&str, &Buffer)]) -> Self {
        let mut more = self.clone();
        more.0.extend(buffers.iter().map(|&(name, buffer)| (name.to_owned(), buffer.clone())));
        more
    }

    pub fn insert(&mut self, name: &str, buffer: &Buffer) {
        self.0.push((name.to_owned(), buffer.clone()));
    }

    pub fn get(&self, name: &str) -> Option<&Buffer> {
        self.0.iter().rev().find(|(given, _)| given == name).map(|(_, buffer)| buffer)
    }

    /// The union with `more`. Of two buffers with one name, the one in `more` counts.
    pub fn and(&self, more: &Self) -> Self {
        Self([&self.0[..], &more.0].concat())
    }
}

/// A kernel with its buffers.
pub(super) struct Bound {
    pub name: Arc<str>,
    /// `None` in a dry run.
    raw: Option<(wgpu::ComputePipeline, wgpu::BindGroup)>,
    workgroups: [u32; 3],
    /// Held so that they count as allocated.
    _buffers: Vec<Buffer>,
}

impl Bound {
    pub fn encode(&self, pass: &mut wgpu::ComputePass) {
        let [x, y, z] = self.workgroups;
        let Some((pipeline, group)) = &self.raw else { return };
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, group, &[]);
        pass.dispatch_workgroups(x, y, z);
    }
}

/// A 3D grid of at least `count` workgroups, with at most `limit` along a dimension and few to spare.
fn spread(count: u64, limit: u32) -> [u32; 3] {
    let count = count.max(1);
    let limit = u64::from(limit);
    let z = count.div_ceil(limit * limit);
    let y = count.div_ceil(z * limit);
    [count.div_ceil(z * y), y, z].map(|side| side as u32)
}

impl Driver {
    fn compile(&self, shader: &Shader) -> wgpu::ComputePipeline {
        let label = Some(shader.name.as_str());
        let source = wgpu::ShaderSource::Wgsl(shader.wgsl.as_str().into());
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: None,
            module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }

    fn bind(&self, pipeline: &wgpu::ComputePipeline, kernel: &Kernel, buffers: &[Buffer]) -> Result<wgpu::BindGroup> {
        let mut entries = Vec::new();
        for (&UsedBuffer { binding, .. }, buffer) in kernel.used_buffers.iter().zip(buffers) {
            entries.push(wgpu::BindGroupEntry { binding, resource: buffer.raw()?.as_entire_binding() });
        }
        let layout = pipeline.get_bind_group_layout(0);
        let descriptor = wgpu::BindGroupDescriptor { label: Some(&kernel.name), layout: &layout, entries: &entries };
        Ok(self.device.create_bind_group(&descriptor))
    }
}

impl Gpu {
    /// Every kernel that has been compiled, in that order.
    pub fn shaders(&self) -> Vec<Shader> {
        let kernels = lock(&self.kernels);
        kernels.iter().map(|(wgsl, kernel)| Shader { name: kernel.name.to_string(), wgsl: wgsl.clone() }).collect()
    }

    /// Compiles `shader`, unless the same text was compiled before.
    pub fn kernel(&self, shader: &Shader) -> Result<Kernel> {
        if let Some(kernel) = lock(&self.kernels).get(&shader.wgsl) {
            return Ok(kernel.clone());
        }
        let (module, info) = shader.validate()?;
        let mut used_buffers = Vec::new();
        for (handle, global) in module.global_variables.iter() {
            let is_used = !info.get_entry_point(0)[handle].is_empty();
            if is_used
                && let Some(name) = &global.name
                && let Some(resource) = global.binding
            {
                used_buffers.push(UsedBuffer { name: name.clone(), binding: resource.binding });
            }
        }
        let workgroup_size = module.entry_points[0].workgroup_size[0];
        let pipeline = self.driver.as_ref().map(|driver| driver.compile(shader));
        self.check()?;
        let kernel =
            Kernel { name: shader.name.as_str().into(), pipeline, used_buffers: used_buffers.into(), workgroup_size };
        lock(&self.kernels).insert(shader.wgsl.clone(), kernel.clone());
        Ok(kernel)
    }

    /// A dispatch of at least `threads` threads. The kernel itself leaves out the extra ones.
    pub fn dispatch(&self, kernel: &Kernel, bindings: &Bindings, threads: u64) -> Result<Dispatch> {
        let mut buffers = Vec::new();
        for UsedBuffer { name, .. } in kernel.used_buffers.iter() {
            let Some(buffer) = bindings.get(name) else {
                return Err(Error::gpu(format!("the kernel {} was given no buffer `{name}`", kernel.name)));
            };
            buffers.push(buffer.clone());
        }
        let raw = match &kernel.pipeline {
            Some(pipeline) => Some((pipeline.clone(), self.driver()?.bind(pipeline, kernel, &buffers)?)),
            None => None,
        };
        self.check()?;
        let workgroups = spread(threads.div_ceil(kernel.workgroup_size.into()), self.limits().workgroups);
        let name = kernel.name.clone();
        Ok(Dispatch(Command::Run(Arc::new(Bound { name, raw, workgroups, _buffers: buffers }))))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn workgroups_cover_the_count_within_the_limit() {
        for (count, limit) in [(1, 8), (8, 8), (9, 8), (65, 8), (511, 8), (65536, 65535), (1 << 26, 65535)] {
            let sides = super::spread(count, limit);
            let total: u64 = sides.map(u64::from).iter().product();
            assert!(
                sides.iter().all(|&side| side <= limit) && (count..count + count / 4 + 2).contains(&total),
                "{sides:?}"
            );
        }
    }
}
