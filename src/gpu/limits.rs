//! What a device allows, and the settings that change that.

use crate::error::{Error, Result};

/// Changes the limits of every adapter, as in `binding_bytes=65536,bindings=8,workgroups=64,memory=1e9,f16=0`.
const LIMITS_VARIABLE: &str = "EDDYLINE_LIMITS";

/// The most uniform buffers that a kernel has.
pub const MOST_UNIFORMS: u32 = 8;

/// Metal's limit on the storage and uniform buffers of a kernel together.
const METAL_BUFFERS: u32 = 29;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub binding_bytes: u64,
    /// Storage bindings per kernel.
    pub bindings: u32,
    /// Storage and uniform bindings together.
    pub buffers: u32,
    /// Workgroups along one dimension of a dispatch.
    pub workgroups: u32,
    /// The bytes that a run may take. `None` if that can be learnt only by trial.
    pub memory: Option<u64>,
    /// Whether the user has given `memory`. It is then that of each rank, even if several share the device.
    pub is_memory_given: bool,
    pub f16: bool,
    /// Whether its other limits are only those that WebGPU guarantees.
    pub is_minimal: bool,
}

impl Limits {
    /// What any workstation GPU offers under Vulkan, for work that needs no device.
    pub const DESKTOP: Self = Self {
        binding_bytes: (1 << 31) - 4,
        bindings: 192,
        buffers: 192 + MOST_UNIFORMS,
        workgroups: 65535,
        memory: None,
        is_memory_given: false,
        f16: true,
        is_minimal: false,
    };

    pub(super) fn of_adapter(limits: &wgpu::Limits, features: wgpu::Features, memory: Option<u64>) -> Self {
        // Kernels index a binding with 32 bits, and some back ends form the byte offset in 32 bits too.
        let binding_bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        let limits_of_storage = Self {
            binding_bytes: binding_bytes.min(Self::DESKTOP.binding_bytes),
            bindings: limits.max_storage_buffers_per_shader_stage,
            buffers: limits.max_bindings_per_bind_group,
            workgroups: limits.max_compute_workgroups_per_dimension.min(Self::DESKTOP.workgroups),
            memory,
            is_memory_given: false,
            f16: features.contains(wgpu::Features::SHADER_F16),
            is_minimal: false,
        };
        limits_of_storage.with_buffers(limits.max_buffers_and_acceleration_structures_per_shader_stage)
    }

    /// With at most `buffers` bindings of both kinds.
    fn with_buffers(self, buffers: u32) -> Self {
        let buffers = self.buffers.min(buffers);
        Self { buffers, bindings: self.bindings.min(buffers.saturating_sub(MOST_UNIFORMS)), ..self }
    }

    /// These limits as wgpu takes them. The others are those that the adapter `offers`.
    pub(super) fn required(&self, offers: wgpu::Limits) -> wgpu::Limits {
        let others = if self.is_minimal { wgpu::Limits::default() } else { offers };
        let buffers = self.buffers.min(others.max_buffers_and_acceleration_structures_per_shader_stage);
        wgpu::Limits {
            max_storage_buffer_binding_size: self.binding_bytes,
            max_storage_buffers_per_shader_stage: self.bindings,
            max_buffers_and_acceleration_structures_per_shader_stage: buffers,
            max_compute_workgroups_per_dimension: self.workgroups,
            ..others
        }
    }

    /// With the user's settings.
    pub fn with_environment(self) -> Result<Self> {
        self.with_settings(&std::env::var(LIMITS_VARIABLE).unwrap_or_default())
    }

    /// Applies comma-separated `settings`. They can raise the memory, and only lower the rest.
    pub fn with_settings(mut self, settings: &str) -> Result<Self> {
        for setting in settings.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            if setting == "webgpu" {
                let guaranteed = wgpu::Limits::default();
                self.binding_bytes = self.binding_bytes.min(guaranteed.max_storage_buffer_binding_size);
                self.bindings = self.bindings.min(guaranteed.max_storage_buffers_per_shader_stage);
                self.f16 = false;
                self.is_minimal = true;
                continue;
            }
            if setting == "metal" {
                self = self.with_buffers(METAL_BUFFERS);
                continue;
            }
            let parsed = setting
                .split_once('=')
                .and_then(|(name, value)| Some((name.trim(), value.trim().parse::<f64>().ok()?)));
            match parsed {
                Some(("binding_bytes", bytes @ 4096.0..)) => self.binding_bytes = self.binding_bytes.min(bytes as u64),
                Some(("bindings", count @ 8.0..)) => self.bindings = self.bindings.min(count as u32),
                Some(("workgroups", count @ 8.0..)) => self.workgroups = self.workgroups.min(count as u32),
                Some(("memory", bytes @ 1.0..)) => {
                    self.memory = Some(bytes as u64);
                    self.is_memory_given = true;
                }
                Some(("f16", allowed)) => self.f16 &= allowed != 0.0,
                _ => {
                    return Err(Error::input(format!("{LIMITS_VARIABLE} has the bad setting `{setting}`")).help(
                        "it takes binding_bytes (4096 or more), bindings and workgroups (8 or more), memory and f16, \
                        as in `bindings=8,memory=2e9`; or `webgpu` or `metal`",
                    ));
                }
            }
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniforms_keep_their_room_where_they_count_as_buffers() {
        let metal = wgpu::Limits {
            max_storage_buffers_per_shader_stage: METAL_BUFFERS,
            max_buffers_and_acceleration_structures_per_shader_stage: METAL_BUFFERS,
            ..wgpu::Limits::default()
        };
        let limits = Limits::of_adapter(&metal, wgpu::Features::empty(), None);
        assert_eq!(limits.bindings + MOST_UNIFORMS, METAL_BUFFERS);
    }

    #[test]
    fn the_user_can_raise_the_memory_and_nothing_else() {
        let small = Limits { memory: Some(1 << 30), bindings: 10, ..Limits::DESKTOP };
        let raised = small.with_settings("memory=96e9, bindings=100").unwrap();
        assert_eq!((raised.memory, raised.bindings), (Some(96_000_000_000), 10));
    }
}
