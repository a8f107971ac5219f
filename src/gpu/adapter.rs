//! Finding adapters and learning their limits.

use std::env;

use crate::error::{Error, Result};
use crate::words;

/// Lowers the limits of every adapter, as in `binding_bytes=65536,bindings=8,workgroups=64,memory=1e9,f16=0`.
const LIMITS_VARIABLE: &str = "EDDYLINE_LIMITS";

/// What a device allows.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub binding_bytes: u64,
    /// Storage bindings per kernel.
    pub bindings: u32,
    /// Workgroups along one dimension of a dispatch.
    pub workgroups: u32,
    /// Free bytes, where that is known before allocating.
    pub memory: Option<u64>,
    pub f16: bool,
    /// Whether its other limits are only those that WebGPU guarantees.
    pub is_minimal: bool,
}

impl Limits {
    /// What any workstation GPU offers, for work that needs no device.
    pub const DESKTOP: Self = Self {
        binding_bytes: (1 << 31) - 4,
        bindings: 16,
        workgroups: 65535,
        memory: None,
        f16: true,
        is_minimal: false,
    };

    /// Applies the comma-separated `settings` of [`LIMITS_VARIABLE`].
    fn lowered(mut self, settings: &str) -> Result<Self> {
        for setting in settings.split(',').filter(|setting| !setting.trim().is_empty()) {
            if setting.trim() == "webgpu" {
                let guaranteed = wgpu::Limits::default();
                self.binding_bytes = self.binding_bytes.min(guaranteed.max_storage_buffer_binding_size);
                self.bindings = self.bindings.min(guaranteed.max_storage_buffers_per_shader_stage);
                self.f16 = false;
                self.is_minimal = true;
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
                    self.memory = Some(self.memory.unwrap_or(u64::MAX).min(bytes as u64))
                }
                Some(("f16", allowed)) => self.f16 &= allowed != 0.0,
                _ => {
                    return Err(Error::input(format!("{LIMITS_VARIABLE} has the bad setting `{setting}`")).help(
                        "it takes binding_bytes (4096 or more), bindings and workgroups (8 or more), memory and f16, \
                         as in `bindings=8,memory=2e9`; or `webgpu`",
                    ));
                }
            }
        }
        Ok(self)
    }
}

/// A GPU, or a software driver that stands in for one.
#[derive(Clone)]
pub struct Adapter {
    /// `None` for the adapter of a dry run.
    pub(super) raw: Option<wgpu::Adapter>,
    pub name: String,
    /// Its kind, API and driver.
    pub details: String,
    pub is_software: bool,
    pub limits: Limits,
}

/// The memory that this process can still take from the system.
pub fn free_host_memory() -> Option<u64> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(container)).filter(|&bytes| bytes > 0)
}

/// The numbers of the version in a driver's description, such as `Mesa 26.2.3 (LLVM 23.1.3)`.
fn mesa_version(driver_info: &str) -> Option<Vec<u32>> {
    let version = driver_info.strip_prefix("Mesa ")?.split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
    version.split('.').map(|number| number.parse().ok()).collect()
}

/// Whether both are Mesa's software driver, and `newer` is the later release. Two releases drive the same CPU and
/// round differently, so only the later is offered, and the ranks of a run never mix them.
fn supersedes(newer: &wgpu::AdapterInfo, older: &wgpu::AdapterInfo) -> bool {
    let is_software = |info: &wgpu::AdapterInfo| info.device_type == wgpu::DeviceType::Cpu;
    let versions = mesa_version(&newer.driver_info).zip(mesa_version(&older.driver_info));
    is_software(newer) && is_software(older) && newer.backend == older.backend && versions.is_some_and(|(a, b)| a > b)
}

impl Adapter {
    /// Every adapter, the most capable kind first. `WGPU_BACKEND` chooses other APIs than Vulkan, Metal and DX12.
    pub fn all() -> Result<Vec<Self>> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.backends = wgpu::Backends::PRIMARY;
        descriptor.flags = wgpu::InstanceFlags::empty();
        // Without this a driver spills into system memory, and the run crawls instead of being refused.
        descriptor.memory_budget_thresholds.for_resource_creation = Some(99);
        let descriptor = descriptor.with_env();
        let backends = descriptor.backends;
        let mut found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        found.sort_by_key(|adapter| match adapter.get_info().device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
            wgpu::DeviceType::Cpu => 3,
        });
        let all: Vec<wgpu::AdapterInfo> = found.iter().map(wgpu::Adapter::get_info).collect();
        found.retain(|adapter| !all.iter().any(|other| supersedes(other, &adapter.get_info())));
        if found.is_empty() {
            return Err(Error::gpu("found no Vulkan, Metal or DX12 adapter").help(
                "install your GPU's driver. Without a GPU, install Mesa's software Vulkan driver: \
                 `apt-get install mesa-vulkan-drivers` on Debian and Ubuntu, `dnf install mesa-vulkan-drivers` on Fedora",
            ));
        }
        found.into_iter().map(Self::new).collect()
    }

    fn new(raw: wgpu::Adapter) -> Result<Self> {
        let info = raw.get_info();
        let limits = raw.limits();
        let is_software = info.device_type == wgpu::DeviceType::Cpu;
        let uses_host_memory = is_software || info.device_type == wgpu::DeviceType::IntegratedGpu;
        let limits = Limits {
            // Kernels index a binding with 32 bits, and some back ends form the byte offset in 32 bits too.
            binding_bytes: limits
                .max_storage_buffer_binding_size
                .min(limits.max_buffer_size)
                .min(Limits::DESKTOP.binding_bytes),
            bindings: limits.max_storage_buffers_per_shader_stage,
            workgroups: limits.max_compute_workgroups_per_dimension.min(Limits::DESKTOP.workgroups),
            memory: if uses_host_memory { free_host_memory() } else { None },
            f16: raw.features().contains(wgpu::Features::SHADER_F16),
            is_minimal: false,
        };
        let details = format!("{:?}, {:?}, {} {}", info.device_type, info.backend, info.driver, info.driver_info);
        let limits = limits.lowered(&env::var(LIMITS_VARIABLE).unwrap_or_default())?;
        Ok(Self { raw: Some(raw), name: info.name, details: details.trim().to_owned(), is_software, limits })
    }

    /// An adapter that has these limits and no device behind it. See [`super::Gpu::dry`].
    pub(super) fn dry(limits: Limits) -> Self {
        Self { raw: None, name: "no adapter".into(), details: String::new(), is_software: false, limits }
    }

    /// The adapter of the rank with this number on its host. The ranks take the adapters of the best kind in turn.
    pub fn in_turn(local_rank: usize) -> Result<Self> {
        let mut all = Self::all()?;
        // One GPU may be listed once for each API.
        let kind =
            |adapter: &Self| adapter.raw.as_ref().map(|raw| (raw.get_info().device_type, raw.get_info().backend));
        let best = kind(&all[0]);
        all.retain(|adapter| kind(adapter) == best);
        Ok(all.swap_remove(local_rank % all.len()))
    }

    /// The adapter with this index or with this in its name; by default, the first.
    pub fn choose(wanted: Option<&str>) -> Result<Self> {
        let all = Self::all()?;
        let wanted = wanted.unwrap_or("0");
        let found = match wanted.parse::<usize>() {
            // A larger number is taken for part of a name, such as 4090.
            Ok(index) if index < all.len().max(100) => all.get(index),
            _ => all.iter().find(|adapter| adapter.name.to_lowercase().contains(&wanted.to_lowercase())),
        };
        found.cloned().ok_or_else(|| {
            let list: Vec<String> =
                all.iter().enumerate().map(|(index, adapter)| format!("{index}: {}", adapter.name)).collect();
            Error::input(format!("there is no adapter `{}`", words::excerpt(wanted)))
                .help(format!("give an index or part of a name out of {}", list.join("; ")))
        })
    }
}

/// The bytes of the host's memory that this process holds.
pub fn own_host_memory() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return 0 };
    let Ok(pid) = sysinfo::get_current_pid() else { return 0 };
    let wanted = sysinfo::ProcessRefreshKind::nothing().with_memory().without_tasks();
    system.refresh_processes_specifics(sysinfo::ProcessesToUpdate::Some(&[pid]), false, wanted);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

#[cfg(test)]
mod tests {
    use super::mesa_version;

    #[test]
    fn releases_of_mesa_are_ordered_by_their_numbers() {
        let releases =
            ["Mesa 9.2.0", "Mesa 22.3.6 (LLVM 15.0.6)", "Mesa 25.0.7-2~bpo12+1 (LLVM 15.0.6)", "Mesa 26.2.3"];
        let versions = releases.map(|release| mesa_version(release).unwrap());
        assert!(versions.is_sorted_by(|a, b| a < b), "{versions:?}");
        assert_eq!(mesa_version("550.54.14"), None);
    }
}
