//! A count of the passes that the device has completed.
//!
//! Metal drops a command buffer that runs too long or short of memory, and wgpu reports success. So every compute pass
//! ends by adding 1 to a counter, every group of copies takes that counter to the host, and the host compares it with
//! its own count. A pass that is lost leaves the counter short for good, and a lost copy leaves a stale count.

use super::device::try_allocate;
use super::kernel::compile;
use super::shader::Shader;
use crate::error::{Error, Result};

/// The bytes of a count. The receipt for uploads follows it in the counter's buffer.
pub(super) const COUNT_BYTES: u64 = 4;

pub(super) struct PassCounter {
    pub buffer: wgpu::Buffer,
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

/// A count that was copied to a staging buffer.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    /// The byte at which it is there.
    pub start: u64,
    pub expected: u32,
}

impl PassCounter {
    pub fn new(device: &wgpu::Device) -> Result<Self> {
        let pipeline = compile(device, &Shader::render("common/count_pass", ())?);
        let buffer = try_allocate(device, "count of passes", 2 * COUNT_BYTES)
            .ok_or_else(|| Error::gpu("the device has no memory free").help("close other GPU programs"))?;
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("count of passes"),
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }],
        });
        Ok(Self { buffer, pipeline, group })
    }

    /// The last dispatch of every pass.
    pub fn encode(&self, pass: &mut wgpu::ComputePass) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.dispatch_workgroups(1, 1, 1);
    }

    /// Has the uploads that are waiting count as one more pass. They share a command buffer with this write.
    pub fn add_receipt(&self, queue: &wgpu::Queue) {
        queue.write_buffer(&self.buffer, COUNT_BYTES, bytemuck::bytes_of(&1u32));
    }
}

impl Mark {
    pub fn is_met(&self, staged: &[u8]) -> bool {
        staged[self.start as usize..][..COUNT_BYTES as usize] == self.expected.to_ne_bytes()
    }
}
