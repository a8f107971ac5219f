//! How much memory the host and a device have free.

use wgpu::{AdapterInfo, Backend, DeviceType};

use super::device::{Gpu, lock, try_allocate};

/// A device is taken to have this much with no trial, so that a small case starts sooner.
const ASSUMED_BYTES: u64 = 64 << 20;

/// A trial allocates pieces of this size.
const TRIAL_PIECE: u64 = 128 << 20;

#[derive(Clone, Copy)]
pub(super) struct HostMemory {
    total: u64,
    used: u64,
    /// What this process can still take. On macOS that includes pages that other programs are using.
    available: u64,
}

impl HostMemory {
    pub fn now() -> Option<Self> {
        let mut system = sysinfo::System::new().ok()?;
        system.refresh_memory();
        let container =
            system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
        let available = system.available_memory().min(container);
        if available == 0 {
            return None;
        }
        Some(Self { total: system.total_memory(), used: system.used_memory(), available })
    }
}

/// The memory that this process can still take from the system.
pub fn free_host_memory() -> Option<u64> {
    HostMemory::now().map(|host| host.available)
}

/// The bytes of the host's memory that this process holds.
pub fn own_host_memory() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return 0 };
    let Ok(pid) = sysinfo::get_current_pid() else { return 0 };
    let wanted = sysinfo::ProcessRefreshKind::nothing().with_memory().without_tasks();
    system.refresh_processes_specifics(sysinfo::ProcessesToUpdate::Some(&[pid]), false, wanted);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

/// The free memory of an adapter, where it follows from the host's. Vulkan and DX12 have a budget that a trial finds,
/// on integrated GPUs too: the host does not see memory that the firmware has set aside for those.
pub(super) fn known_memory(info: &AdapterInfo, host: Option<HostMemory>) -> Option<u64> {
    let host = host?;
    match (info.device_type, info.backend) {
        (DeviceType::Cpu, _) => Some(host.available),
        (_, Backend::Vulkan | Backend::Dx12) => None,
        // Metal keeps no more than about two thirds of the memory resident, and fails submissions beyond that.
        (DeviceType::IntegratedGpu, Backend::Metal) => {
            Some((host.total / 3 * 2).min(host.total.saturating_sub(host.used)))
        }
        (DeviceType::IntegratedGpu, _) => Some(host.available),
        _ => None,
    }
}

/// What trials have shown of the bytes that a run can have on its device.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    bytes: u64,
    /// Whether a trial has failed there. If not, the device may have more.
    is_all: bool,
}

impl Capacity {
    pub fn new(known: Option<u64>) -> Self {
        Self { bytes: known.unwrap_or(ASSUMED_BYTES), is_all: known.is_some() }
    }

    /// How many of `wanted` bytes there are besides those `allocated`. `trial` tells how many of some further bytes
    /// the device gives. It is asked for a quarter more, so that a grid that grows needs few trials.
    fn room_for(&mut self, allocated: u64, wanted: u64, trial: impl FnOnce(u64) -> u64) -> u64 {
        let total = allocated.saturating_add(wanted);
        if total > self.bytes && !self.is_all {
            let asked = wanted.saturating_add(total / 4);
            let given = trial(asked);
            *self = Self { bytes: allocated.saturating_add(given), is_all: given < asked };
        }
        wanted.min(self.bytes.saturating_sub(allocated))
    }
}

impl Gpu {
    /// How many of `wanted` further bytes the device can give.
    pub fn room_for(&self, wanted: u64) -> u64 {
        lock(&self.capacity).room_for(self.allocated(), wanted, |bytes| self.allocate_on_trial(bytes))
    }

    /// The bytes that the device has for this run, if the buffers are known to take more.
    pub fn exceeded_capacity(&self) -> Option<u64> {
        let Capacity { bytes, is_all } = *lock(&self.capacity);
        if is_all && self.allocated() > bytes { Some(bytes) } else { None }
    }

    /// wgpu does not report free memory, so this allocates it on a second device that keeps to the driver's budget.
    fn allocate_on_trial(&self, wanted: u64) -> u64 {
        if self.is_dry() {
            return wanted;
        }
        let Some(adapter) = self.adapter.with_budget() else { return wanted };
        let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
        let Ok((device, _queue)) = pollster::block_on(adapter.request_device(&descriptor)) else { return wanted };
        // Drivers that page never refuse, so the host's own memory bounds the search.
        let most = wanted.min(free_host_memory().unwrap_or(u64::MAX).saturating_mul(64));
        let mut held = Vec::new();
        let mut room = 0;
        while room < most {
            let bytes = TRIAL_PIECE.min(most - room).next_multiple_of(4);
            let Some(piece) = try_allocate(&device, "trial", bytes) else { break };
            held.push(piece);
            room += bytes;
        }
        room.min(wanted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{Adapter, Limits};

    const GB: u64 = 1_000_000_000;

    #[test]
    fn an_integrated_gpu_has_what_its_driver_keeps_resident() {
        let memory = |backend, total, used, available| {
            let host = HostMemory { total: total * GB, used: used * GB, available: available * GB };
            known_memory(&AdapterInfo::new(DeviceType::IntegratedGpu, backend), Some(host))
        };
        assert_eq!(memory(Backend::Metal, 96, 10, 93), Some(64 * GB));
        assert_eq!(memory(Backend::Metal, 96, 70, 93), Some(26 * GB));
        // The host of a Strix Halo sees 32 GB of its 128.
        assert_eq!([Backend::Vulkan, Backend::Dx12].map(|backend| memory(backend, 32, 2, 30)), [None; 2]);
    }

    #[test]
    fn trials_are_few_and_take_little_more_than_is_wanted() {
        let mut capacity = Capacity::new(None);
        let mut allocated = 0;
        let mut trials = 0;
        loop {
            let room = capacity.room_for(allocated, GB / 10, |asked| {
                assert!(allocated + asked <= (allocated + GB / 10) / 4 * 5);
                trials += 1;
                asked.min(24 * GB - allocated)
            });
            allocated += room;
            if room < GB / 10 {
                break;
            }
        }
        assert_eq!(allocated, 24 * GB);
        assert!(trials < 25, "{trials}");
    }

    #[test]
    fn a_trial_leaves_the_running_device_alone() {
        let mut adapter = Adapter::choose(None).unwrap();
        adapter.limits = Limits { memory: None, ..adapter.limits };
        let gpu = Gpu::open(&adapter).unwrap();
        let buffer = gpu.buffer_of("numbers", &[1u32, 2, 3]).unwrap();
        assert_eq!(gpu.room_for(3 * ASSUMED_BYTES), 3 * ASSUMED_BYTES);
        assert_eq!(gpu.allocated(), buffer.bytes());
        assert_eq!(gpu.read::<u32>(&buffer).unwrap(), [1, 2, 3]);
    }
}
