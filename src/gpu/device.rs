//! An open device: its buffers, and what has gone wrong on it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use bytemuck::Pod;
use indexmap::IndexMap;

use super::adapter::Adapter;
use super::completion::PassCounter;
use super::deferred::Deferred;
use super::kernel::{Kernel, first_group_uniform};
use super::limits::Limits;
use super::memory::Capacity;
use super::pacing::Pace;
use super::profile::Profile;
use super::thread_order::ThreadOrder;
use super::upload::Uploads;
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::words;

pub(super) struct Driver {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub counter: PassCounter,
    /// The uniform `first_group` of a dispatch that is not cut.
    pub zero: wgpu::Buffer,
    pub queue_state: Mutex<QueueState>,
}

/// What has been given to the queue. A thread holds its lock while it writes or submits.
pub(super) struct QueueState {
    /// What the counter of passes will be once all is done.
    pub passes: u32,
    pub uploads: Uploads,
    pub pace: Pace,
}

pub struct Gpu {
    /// `None` in a dry run.
    pub(super) driver: Option<Driver>,
    pub adapter: Adapter,
    /// The first failure that the driver reported.
    fault: Arc<OnceLock<String>>,
    allocated: Arc<AtomicU64>,
    pub(super) capacity: Mutex<Capacity>,
    pub(super) thread_order: ThreadOrder,
    pub(super) deferred: Mutex<Option<Deferred>>,
    #[cfg(test)]
    pub(super) emulation: Mutex<super::emulation::Emulation>,
    /// Compiled kernels, by their text.
    pub(super) kernels: Mutex<IndexMap<String, Kernel>>,
    /// The largest scratch buffer of each label, while anything uses it.
    scratch: Mutex<IndexMap<&'static str, Weak<Allocation>>>,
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
    Error::gpu("a dry run has no device").our_fault()
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `None` if the device is out of memory.
pub(super) fn try_allocate(device: &wgpu::Device, label: &str, size: u64) -> Option<wgpu::Buffer> {
    use wgpu::BufferUsages as Usage;
    let usage = Usage::STORAGE | Usage::UNIFORM | Usage::COPY_SRC | Usage::COPY_DST;
    let scope = device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
    let descriptor = wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
    let buffer = device.create_buffer(&descriptor);
    pollster::block_on(scope.pop()).is_none().then_some(buffer)
}

impl Driver {
    fn new(device: wgpu::Device, queue: wgpu::Queue) -> Result<Self> {
        let counter = PassCounter::new(&device)?;
        let zero = first_group_uniform(&device, 0);
        let queue_state = Mutex::new(QueueState { passes: 0, uploads: Uploads::default(), pace: Pace::new() });
        Ok(Self { device, queue, counter, zero, queue_state })
    }
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let thread_order = ThreadOrder::from_environment()?;
        let raw = adapter.raw.as_ref().ok_or_else(no_device)?;
        let mut features = raw.features() & wgpu::Features::TIMESTAMP_QUERY;
        features.set(wgpu::Features::SHADER_F16, adapter.limits.f16);
        let descriptor = wgpu::DeviceDescriptor {
            required_features: features,
            required_limits: adapter.limits.required(raw.limits()),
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
            driver: Some(Driver::new(device, queue)?),
            thread_order,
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
            capacity: Mutex::new(Capacity::new(limits.memory)),
            thread_order: ThreadOrder::Natural,
            deferred: Mutex::default(),
            #[cfg(test)]
            emulation: Mutex::default(),
            kernels: Mutex::default(),
            scratch: Mutex::default(),
            staging: Mutex::default(),
            profile: Mutex::default(),
            comm: Communicator::SINGLE,
        }
    }

    pub(super) fn driver(&self) -> Result<&Driver> {
        self.driver.as_ref().ok_or_else(no_device)
    }

    pub fn is_dry(&self) -> bool {
        self.driver.is_none()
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

    /// Makes every later call fail, unless an earlier fault does so already.
    pub(super) fn fail(&self, cause: String) {
        self.fault.get_or_init(|| cause);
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
            Some(driver) => Some(try_allocate(&driver.device, label, bytes)?),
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

    /// At least `bytes`, shared with all others who ask for this `label`. It is for values that pass from one dispatch to
    /// the next few, with no other user in between.
    pub fn scratch(&self, label: &'static str, bytes: u64) -> Result<Buffer> {
        let mut known = lock(&self.scratch);
        if let Some(allocation) = known.get(label).and_then(Weak::upgrade)
            && allocation.bytes >= bytes
        {
            return Ok(Buffer(allocation));
        }
        // A grid that adapts asks for a little more each time.
        let with_room = (bytes + bytes / 16).min(self.limits().binding_bytes) & !15;
        let buffer = self.buffer(label, with_room.max(bytes))?;
        known.insert(label, Arc::downgrade(&buffer.0));
        Ok(buffer)
    }

    pub fn buffer_of<T: Pod>(&self, label: &str, items: &[T]) -> Result<Buffer> {
        let buffer = self.buffer(label, size_of_val(items) as u64)?;
        self.upload(&buffer, 0, bytemuck::cast_slice(items))?;
        Ok(buffer)
    }

    #[cfg(test)]
    pub fn lose(&self) {
        self.driver().unwrap().device.destroy();
    }
}
