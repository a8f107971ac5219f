//! An open device: its buffers, and what has gone wrong on it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use bytemuck::Pod;
use indexmap::IndexMap;

use super::adapter::{Adapter, Limits};
use super::kernel::Kernel;
use super::profile::Profile;
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::words;

pub(super) struct Driver {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

pub struct Gpu {
    /// `None` in a dry run.
    pub(super) driver: Option<Driver>,
    pub adapter: Adapter,
    /// The first failure that the driver reported.
    fault: Arc<OnceLock<String>>,
    allocated: Arc<AtomicU64>,
    /// Compiled kernels, by their text.
    pub(super) kernels: Mutex<IndexMap<String, Kernel>>,
    /// Read-back buffers that no submission is using.
    pub(super) staging: Mutex<Vec<wgpu::Buffer>>,
    pub(super) profile: Mutex<Option<Profile>>,
    /// The ranks that its messages go to.
    pub comm: Communicator,
}

/// Device memory, freed when the last clone and the last dispatch that uses it are gone.
#[derive(Clone)]
pub struct Buffer(Arc<Allocation>);

struct Allocation {
    /// `None` in a dry run.
    raw: Option<wgpu::Buffer>,
    bytes: u64,
    /// The device's count of allocated bytes.
    total: Arc<AtomicU64>,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Relaxed);
    }
}

impl Buffer {
    pub(super) fn raw(&self) -> Result<&wgpu::Buffer> {
        self.0.raw.as_ref().ok_or_else(no_device)
    }

    pub fn bytes(&self) -> u64 {
        self.0.bytes
    }
}

pub(super) fn no_device() -> Error {
    Error::gpu("a dry run has no device").help("this is a fault in eddyline: please report it, with the case")
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Driver {
    fn try_allocate(&self, label: &str, size: u64) -> Option<wgpu::Buffer> {
        use wgpu::BufferUsages as Usage;
        let usage = Usage::STORAGE | Usage::UNIFORM | Usage::COPY_SRC | Usage::COPY_DST;
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let descriptor = wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        let buffer = self.device.create_buffer(&descriptor);
        pollster::block_on(scope.pop()).is_none().then_some(buffer)
    }
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let Limits { binding_bytes, bindings, workgroups, f16, is_minimal, .. } = adapter.limits;
        let raw = adapter.raw.as_ref().ok_or_else(no_device)?;
        let mut features = raw.features() & wgpu::Features::TIMESTAMP_QUERY;
        features.set(wgpu::Features::SHADER_F16, f16);
        let descriptor = wgpu::DeviceDescriptor {
            required_features: features,
            required_limits: wgpu::Limits {
                max_storage_buffer_binding_size: binding_bytes,
                max_storage_buffers_per_shader_stage: bindings,
                max_compute_workgroups_per_dimension: workgroups,
                ..if is_minimal { wgpu::Limits::default() } else { raw.limits() }
            },
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(raw.request_device(&descriptor)).map_err(|cause| {
            Error::gpu(format!("cannot open {}: {cause}", adapter.name))
                .help("update its driver, or choose another with --adapter")
        })?;
        let fault = Arc::new(OnceLock::new());
        let on_error = fault.clone();
        let on_loss = fault.clone();
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            on_error.get_or_init(|| error.to_string());
        }));
        device.set_device_lost_callback(move |_, why| {
            on_loss.get_or_init(|| format!("the device was lost. {why}"));
        });
        Ok(Self {
            driver: Some(Driver { device, queue }),
            adapter: adapter.clone(),
            fault,
            ..Self::dry(adapter.limits)
        })
    }

    /// A stand-in for a device with these limits, which counts buffers, validates kernels and binds them, runs
    /// nothing, and reads back zeros. Building a solver on it tells what a case needs, on any machine.
    pub fn dry(limits: Limits) -> Self {
        Self {
            driver: None,
            adapter: Adapter::dry(limits),
            fault: Arc::default(),
            allocated: Arc::default(),
            kernels: Mutex::default(),
            staging: Mutex::default(),
            profile: Mutex::default(),
            comm: Communicator::SINGLE,
        }
    }

    pub(super) fn driver(&self) -> Result<&Driver> {
        self.driver.as_ref().ok_or_else(no_device)
    }

    pub fn on_ranks(self, comm: &Communicator) -> Self {
        Self { comm: comm.clone(), ..self }
    }

    pub fn limits(&self) -> &Limits {
        &self.adapter.limits
    }

    /// The bytes in all live buffers.
    pub fn allocated(&self) -> u64 {
        self.allocated.load(Relaxed)
    }

    pub(super) fn failure(&self, cause: impl std::fmt::Display) -> Error {
        let cause = self.fault.get().cloned().unwrap_or_else(|| cause.to_string());
        Error::gpu(format!("{} failed: {}", self.adapter.name, cause.trim()))
            .help("run again; if it recurs, update the driver, close other GPU programs, or try another --adapter")
    }

    /// Fails if the driver has reported anything. wgpu skips work silently after that.
    pub fn check(&self) -> Result<()> {
        match self.fault.get() {
            Some(cause) => Err(self.failure(cause)),
            None => Ok(()),
        }
    }

    fn try_allocate(&self, label: &str, bytes: u64) -> Option<Buffer> {
        let bytes = bytes.next_multiple_of(4);
        let raw = match &self.driver {
            Some(driver) => Some(driver.try_allocate(label, bytes)?),
            None => None,
        };
        self.allocated.fetch_add(bytes, Relaxed);
        Some(Buffer(Arc::new(Allocation { raw, bytes, total: self.allocated.clone() })))
    }

    /// A buffer of zeros, for use as storage or as a uniform.
    pub fn buffer(&self, label: &str, bytes: u64) -> Result<Buffer> {
        let size = words::bytes(bytes as f64);
        let limit = self.limits().binding_bytes;
        if bytes > limit {
            let message =
                format!("the {label} need {size} in one piece, and the adapter allows {}", words::bytes(limit as f64));
            return Err(Error::input(message).help("use a larger cell"));
        }
        let buffer = self.try_allocate(label, bytes).ok_or_else(|| {
            Error::gpu(format!("{} has no room left for the {label} ({size})", self.adapter.name))
                .help("close other GPU programs, or use a larger cell")
        })?;
        self.check()?;
        Ok(buffer)
    }

    pub fn buffer_of<T: Pod>(&self, label: &str, items: &[T]) -> Result<Buffer> {
        let buffer = self.buffer(label, size_of_val(items) as u64)?;
        self.write(&buffer, items);
        Ok(buffer)
    }

    /// Overwrites the start of `buffer`, after all earlier submissions and before the next.
    pub fn write<T: Pod>(&self, buffer: &Buffer, items: &[T]) {
        self.write_at(buffer, 0, items);
    }

    /// Overwrites `buffer` from the byte `start` on.
    pub fn write_at<T: Pod>(&self, buffer: &Buffer, start: u64, items: &[T]) {
        if let (Some(driver), Ok(raw)) = (&self.driver, buffer.raw()) {
            driver.queue.write_buffer(raw, start, bytemuck::cast_slice(items));
        }
    }

    /// How many of `wanted` bytes the device can give. wgpu does not report free memory, so this allocates it on trial.
    pub fn room_for(&self, wanted: u64) -> u64 {
        const PIECE: u64 = 128 << 20;
        if let Some(free) = self.limits().memory {
            return free.min(wanted);
        }
        let Some(driver) = &self.driver else { return wanted };
        let mut held = Vec::new();
        let mut room = 0;
        // Drivers that page never refuse, so the host's own memory bounds the search.
        let most = wanted.min(super::free_host_memory().unwrap_or(u64::MAX).saturating_mul(64));
        while room < most {
            let Some(piece) = self.try_allocate("trial", PIECE.min(wanted - room)) else { break };
            room += piece.bytes();
            held.push(piece);
        }
        drop(held);
        let _ = driver.device.poll(wgpu::PollType::wait_indefinitely());
        room.min(wanted)
    }

    #[cfg(test)]
    pub fn lose(&self) {
        self.driver().unwrap().device.destroy();
    }
}
