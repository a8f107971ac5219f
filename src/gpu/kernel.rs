//! Compiled kernels, and dispatches of them with their buffers bound.

use std::sync::Arc;

use super::device::{Buffer, Driver, Gpu, lock};
use super::limits::MOST_UNIFORMS;
use super::recording::{Command, Dispatch};
use super::shader::Shader;
use crate::error::{Error, Result};

/// The uniform of `shaders/common/threads.wgsl`, which no caller has to bind.
const FIRST_GROUP: &str = "first_group";

#[derive(Clone)]
pub struct Kernel {
    name: Arc<str>,
    /// `None` in a dry run.
    pipeline: Option<wgpu::ComputePipeline>,
    /// The declared buffers that its entry point reads or writes.
    used_buffers: Arc<[UsedBuffer]>,
    /// The binding of [`FIRST_GROUP`]. A kernel of one thread has none.
    first_group: Option<u32>,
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
    kernel: Kernel,
    buffers: Vec<Buffer>,
    /// `None` in a dry run.
    group: Option<wgpu::BindGroup>,
    pub workgroups: u64,
    /// The most workgroups along one dimension.
    limit: u32,
}

impl Bound {
    pub fn name(&self) -> &str {
        &self.kernel.name
    }

    pub fn workgroup_size(&self) -> u64 {
        self.kernel.workgroup_size.into()
    }

    pub fn threads(&self) -> u64 {
        self.workgroups * self.workgroup_size()
    }

    /// Encodes about `most` of its workgroups, from the `first` on. Returns the first of those that are left.
    pub fn encode(&self, driver: &Driver, pass: &mut wgpu::ComputePass, first: u64, most: u64) -> Result<u64> {
        let (Some(pipeline), Some(group)) = (&self.kernel.pipeline, &self.group) else { return Ok(self.workgroups) };
        pass.set_pipeline(pipeline);
        if first == 0 {
            pass.set_bind_group(0, group, &[]);
        } else {
            let first_group = first_group_uniform(&driver.device, first as u32);
            pass.set_bind_group(0, &driver.bind(pipeline, &self.kernel, &self.buffers, &first_group)?, &[]);
        }
        let [x, y, z] = spread(most.min(self.workgroups - first), self.limit);
        pass.dispatch_workgroups(x, y, z);
        Ok(first + u64::from(x) * u64::from(y) * u64::from(z))
    }
}

pub(super) fn first_group_uniform(device: &wgpu::Device, first_group: u32) -> wgpu::Buffer {
    wgpu::util::DeviceExt::create_buffer_init(
        device,
        &wgpu::util::BufferInitDescriptor {
            label: Some(FIRST_GROUP),
            contents: bytemuck::bytes_of(&[first_group, 0, 0, 0]),
            usage: wgpu::BufferUsages::UNIFORM,
        },
    )
}

/// A 3D grid of at least `count` workgroups, with at most `limit` along a dimension and few to spare.
fn spread(count: u64, limit: u32) -> [u32; 3] {
    let count = count.max(1);
    let limit = u64::from(limit);
    let z = count.div_ceil(limit * limit);
    let y = count.div_ceil(z * limit);
    [count.div_ceil(z * y), y, z].map(|side| side as u32)
}

pub(super) fn compile(device: &wgpu::Device, shader: &Shader) -> wgpu::ComputePipeline {
    let label = Some(shader.name.as_str());
    let source = wgpu::ShaderSource::Wgsl(shader.wgsl.as_str().into());
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
        entry_point: Some("main"),
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    })
}

impl Driver {
    fn bind(
        &self,
        pipeline: &wgpu::ComputePipeline,
        kernel: &Kernel,
        buffers: &[Buffer],
        first_group: &wgpu::Buffer,
    ) -> Result<wgpu::BindGroup> {
        let mut entries = Vec::new();
        for (&UsedBuffer { binding, .. }, buffer) in kernel.used_buffers.iter().zip(buffers) {
            entries.push(wgpu::BindGroupEntry { binding, resource: buffer.raw()?.as_entire_binding() });
        }
        if let Some(binding) = kernel.first_group {
            entries.push(wgpu::BindGroupEntry { binding, resource: first_group.as_entire_binding() });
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

    /// Refuses a kernel that the device could not bind, in a dry run too.
    fn check_bindings(&self, kernel: &str, storage_buffers: u32, uniforms: u32) -> Result<()> {
        let allowed = self.limits().bindings;
        if storage_buffers > allowed {
            let fault = format!("the kernel {kernel} needs {storage_buffers} bindings, and the adapter has {allowed}");
            return Err(Error::input(fault).help("use a larger cell or fewer options, or another --adapter"));
        }
        if uniforms > MOST_UNIFORMS {
            return Err(Error::gpu(format!("the kernel {kernel} has {uniforms} uniforms")).our_fault());
        }
        Ok(())
    }

    /// Compiles `shader`, unless the same text was compiled before.
    pub fn kernel(&self, shader: &Shader) -> Result<Kernel> {
        if let Some(kernel) = lock(&self.kernels).get(&shader.wgsl) {
            return Ok(kernel.clone());
        }
        let (module, info) = shader.validate()?;
        let mut used_buffers = Vec::new();
        let mut first_group = None;
        let mut uniforms = 0;
        let mut storage_buffers = 0;
        for (handle, global) in module.global_variables.iter() {
            let (Some(name), Some(resource)) = (&global.name, global.binding) else { continue };
            if info.get_entry_point(0)[handle].is_empty() {
                continue;
            }
            if global.space == naga::AddressSpace::Uniform {
                uniforms += 1;
            } else {
                storage_buffers += 1;
            }
            if name == FIRST_GROUP {
                first_group = Some(resource.binding);
            } else {
                used_buffers.push(UsedBuffer { name: name.clone(), binding: resource.binding });
            }
        }
        self.check_bindings(&shader.name, storage_buffers, uniforms)?;
        let pipeline = match &self.driver {
            Some(driver) => Some(compile(&driver.device, &self.thread_order.applied_to(shader)?)),
            None => None,
        };
        self.check()?;
        let kernel = Kernel {
            name: shader.name.as_str().into(),
            pipeline,
            used_buffers: used_buffers.into(),
            first_group,
            workgroup_size: module.entry_points[0].workgroup_size[0],
        };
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
        let group = match (&self.driver, &kernel.pipeline) {
            (Some(driver), Some(pipeline)) => Some(driver.bind(pipeline, kernel, &buffers, &driver.zero)?),
            _ => None,
        };
        self.check()?;
        let workgroups = threads.div_ceil(kernel.workgroup_size.into()).max(1);
        let bound = Bound { kernel: kernel.clone(), buffers, group, workgroups, limit: self.limits().workgroups };
        Ok(Dispatch(Command::Run(Arc::new(bound))))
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
