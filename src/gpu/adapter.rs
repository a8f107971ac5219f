//! Finding adapters, and choosing among them.

use wgpu::{AdapterInfo, Backend, DeviceType};

use super::limits::Limits;
use super::memory::{HostMemory, known_memory};
use crate::error::{Error, Result};
use crate::words;

/// A GPU, or a software driver that stands in for one.
#[derive(Clone)]
pub struct Adapter {
    /// `None` for the adapter of a dry run.
    pub(super) raw: Option<wgpu::Adapter>,
    /// Its place in [`Self::all`].
    index: usize,
    pub name: String,
    /// Its kind, API and driver.
    pub details: String,
    pub is_software: bool,
    pub limits: Limits,
}

/// The numbers of the version in a driver's description, such as `Mesa 26.2.3 (LLVM 23.1.3)`.
fn mesa_version(driver_info: &str) -> Option<Vec<u32>> {
    let version = driver_info.strip_prefix("Mesa ")?.split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
    version.split('.').map(|number| number.parse().ok()).collect()
}

/// Whether both are Mesa's software driver, and `newer` is the later release. Two releases drive the same CPU and
/// round differently, so only the later is offered, and the ranks of a run never mix them.
fn supersedes(newer: &AdapterInfo, older: &AdapterInfo) -> bool {
    let is_software = |info: &AdapterInfo| info.device_type == DeviceType::Cpu;
    let versions = mesa_version(&newer.driver_info).zip(mesa_version(&older.driver_info));
    is_software(newer) && is_software(older) && newer.backend == older.backend && versions.is_some_and(|(a, b)| a > b)
}

/// Whether entry `n` of `all` is a device that another entry offers too.
fn is_duplicate(all: &[AdapterInfo], n: usize) -> bool {
    let own = &all[n];
    if own.backend == Backend::Dx12 {
        // DX12 gives twin cards the same bus, so only the model can be compared.
        let is_same_model = |other: &AdapterInfo| other.vendor == own.vendor && other.device == own.device;
        return all.iter().any(|other| other.backend == Backend::Vulkan && is_same_model(other));
    }
    let is_on_same_bus = |other: &AdapterInfo| {
        other.backend == own.backend
            && !own.device_pci_bus_id.is_empty()
            && other.device_pci_bus_id == own.device_pci_bus_id
    };
    all[..n].iter().any(is_on_same_bus) || all.iter().any(|other| supersedes(other, own))
}

/// The entries of `all` that are offered: each device once, and the most capable kind first.
fn offered(all: &[AdapterInfo]) -> Vec<usize> {
    let mut entries: Vec<usize> = (0..all.len()).filter(|&n| !is_duplicate(all, n)).collect();
    entries.sort_by_key(|&n| match all[n].device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu | DeviceType::Other => 2,
        DeviceType::Cpu => 3,
    });
    entries
}

/// The adapters of a new instance. With a `budget`, in percent of what the driver grants the process, their devices
/// refuse a buffer beyond it.
fn enumerate(budget: Option<u8>) -> Vec<wgpu::Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.backends = wgpu::Backends::PRIMARY;
    descriptor.flags = wgpu::InstanceFlags::empty();
    descriptor.memory_budget_thresholds.for_resource_creation = budget;
    let descriptor = descriptor.with_env();
    let backends = descriptor.backends;
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let infos: Vec<AdapterInfo> = found.iter().map(wgpu::Adapter::get_info).collect();
    offered(&infos).into_iter().map(|n| found[n].clone()).collect()
}

/// Which of `names` is meant by `wanted`, an index or part of a name, when that has been given `repeat` times before.
fn find(names: &[&str], wanted: &str, repeat: usize) -> Option<usize> {
    // A larger number is taken for part of a name, such as 4090.
    if let Ok(index) = wanted.parse::<usize>()
        && index < names.len().max(100)
    {
        return if index < names.len() { Some(index) } else { None };
    }
    let matches: Vec<usize> =
        (0..names.len()).filter(|&n| names[n].to_lowercase().contains(&wanted.to_lowercase())).collect();
    matches.get(repeat % matches.len().max(1)).copied()
}

impl Adapter {
    /// Every adapter, the most capable kind first. `WGPU_BACKEND` chooses other APIs than Vulkan, Metal and DX12.
    ///
    /// Their devices have no memory budget. wgpu would apply one to its staging buffers too, and lose the device on an
    /// upload whenever the small heap that the host can write to is full.
    pub fn all() -> Result<Vec<Self>> {
        let found = enumerate(None);
        if found.is_empty() {
            return Err(Error::gpu("found no Vulkan, Metal or DX12 adapter").help(
                "install your GPU's driver. Without a GPU, install Mesa's software Vulkan driver: \
                `apt-get install mesa-vulkan-drivers` on Debian and Ubuntu, `dnf install mesa-vulkan-drivers` on Fedora",
            ));
        }
        found.into_iter().enumerate().map(|(index, raw)| Self::new(index, raw)).collect()
    }

    fn new(index: usize, raw: wgpu::Adapter) -> Result<Self> {
        let info = raw.get_info();
        let memory = known_memory(&info, HostMemory::now());
        let limits = Limits::of_adapter(&raw.limits(), raw.features(), memory).with_environment()?;
        let details = format!("{:?}, {:?}, {} {}", info.device_type, info.backend, info.driver, info.driver_info);
        Ok(Self {
            raw: Some(raw),
            index,
            name: info.name,
            details: details.trim().to_owned(),
            is_software: info.device_type == DeviceType::Cpu,
            limits,
        })
    }

    /// An adapter that has these limits and no device behind it. See [`super::Gpu::dry`].
    pub(super) fn dry(limits: Limits) -> Self {
        Self { raw: None, index: 0, name: "a desktop GPU".into(), details: String::new(), is_software: false, limits }
    }

    /// The same adapter, on which a buffer is refused where the driver would spill it into the host's memory.
    pub(super) fn with_budget(&self) -> Option<wgpu::Adapter> {
        enumerate(Some(99)).into_iter().nth(self.index)
    }

    /// A text that is the same for two ranks if they run on one device, even if each sees other adapters.
    pub fn identity(&self) -> String {
        let host = sysinfo::System::host_name().unwrap_or_default();
        match self.raw.as_ref().map(wgpu::Adapter::get_info) {
            Some(info) if info.backend == Backend::Vulkan && !info.device_pci_bus_id.is_empty() => {
                format!("{host} {}", info.device_pci_bus_id)
            }
            _ => format!("{host} {}", self.index),
        }
    }

    /// The adapter of the rank with this number on its host. The ranks take the adapters of the best kind in turn.
    pub fn in_turn(local_rank: usize) -> Result<Self> {
        let mut all = Self::all()?;
        let kind = |adapter: &Self| adapter.raw.as_ref().map(|raw| raw.get_info().device_type);
        let best = kind(&all[0]);
        all.retain(|adapter| kind(adapter) == best);
        Ok(all.swap_remove(local_rank % all.len()))
    }

    /// The adapter with this index or with this in its name; by default, the first.
    pub fn choose(wanted: Option<&str>) -> Result<Self> {
        Self::choose_again(wanted.unwrap_or("0"), 0)
    }

    /// As [`Self::choose`], for a name that `repeat` ranks have taken before. Each takes the next adapter that matches.
    pub fn choose_again(wanted: &str, repeat: usize) -> Result<Self> {
        let mut all = Self::all()?;
        let names: Vec<&str> = all.iter().map(|adapter| adapter.name.as_str()).collect();
        let Some(index) = find(&names, wanted, repeat) else {
            let list: Vec<String> = names.iter().enumerate().map(|(index, name)| format!("{index}: {name}")).collect();
            return Err(Error::input(format!("there is no adapter `{}`", words::excerpt(wanted)))
                .help(format!("give an index or part of a name out of {}", list.join("; "))));
        };
        Ok(all.swap_remove(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(backend: Backend, device_type: DeviceType, device: u32, bus: &str) -> AdapterInfo {
        AdapterInfo { vendor: 0x10de, device, device_pci_bus_id: bus.into(), ..AdapterInfo::new(device_type, backend) }
    }

    #[test]
    fn releases_of_mesa_are_ordered_by_their_numbers() {
        let releases =
            ["Mesa 9.2.0", "Mesa 22.3.6 (LLVM 15.0.6)", "Mesa 25.0.7-2~bpo12+1 (LLVM 15.0.6)", "Mesa 26.2.3"];
        let versions = releases.map(|release| mesa_version(release).unwrap());
        assert!(versions.is_sorted_by(|a, b| a < b), "{versions:?}");
        assert_eq!(mesa_version("550.54.14"), None);
    }

    #[test]
    fn each_gpu_is_offered_once_and_twin_cards_both_are() {
        let discrete = |backend, device, bus| card(backend, DeviceType::DiscreteGpu, device, bus);
        let windows = [
            card(Backend::Vulkan, DeviceType::IntegratedGpu, 7, "0000:00:02.0"),
            discrete(Backend::Vulkan, 1, "0000:01:00.0"),
            discrete(Backend::Vulkan, 1, "0000:02:00.0"),
            discrete(Backend::Dx12, 1, "0000:01:00.0"),
            discrete(Backend::Dx12, 1, "0000:01:00.0"),
            card(Backend::Dx12, DeviceType::IntegratedGpu, 7, "0000:00:02.0"),
        ];
        assert_eq!(offered(&windows), [1, 2, 0]);
        assert_eq!(offered(&windows[3..]), [0, 1, 2], "with no Vulkan driver");
        let two_drivers = ["0000:01:00.0", "0000:02:00.0", "0000:01:00.0", "0000:02:00.0"];
        assert_eq!(offered(&two_drivers.map(|bus| discrete(Backend::Vulkan, 1, bus))), [0, 1]);
        assert_eq!(offered(&["", ""].map(|bus| discrete(Backend::Vulkan, 1, bus))), [0, 1], "with no bus reported");
    }

    #[test]
    fn a_repeated_name_takes_the_next_match() {
        let names = ["NVIDIA RTX 4090", "AMD Radeon", "NVIDIA RTX 4090"];
        assert_eq!([0, 1, 2].map(|repeat| find(&names, "4090", repeat)), [Some(0), Some(2), Some(0)]);
        assert_eq!([0, 1].map(|repeat| find(&names, "1", repeat)), [Some(1); 2]);
        assert_eq!(["3", "intel"].map(|wanted| find(&names, wanted, 1)), [None; 2]);
    }
}
