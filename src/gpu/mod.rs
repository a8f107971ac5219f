//! The only code that names wgpu: adapters, buffers, kernels, recorded work, reductions and read-back.

mod adapter;
mod completion;
mod deferred;
mod device;
#[cfg(test)]
pub mod emulation;
mod kernel;
mod limits;
mod memory;
mod pacing;
mod parity;
mod pass;
mod profile;
mod read_back;
mod recording;
mod reduction;
mod shader;
mod shader_struct;
mod submission;
mod submitter;
mod sums;
#[cfg(test)]
mod tests;
mod thread_order;
mod upload;

pub use self::adapter::Adapter;
pub use self::device::{Buffer, Gpu};
pub use self::kernel::{Bindings, Kernel};
pub use self::limits::Limits;
pub use self::memory::{free_host_memory, own_host_memory};
pub use self::pacing::fitting_batch;
pub use self::parity::ByParity;
pub use self::pass::{Kernels, NoContext, Pass, template_context};
pub use self::profile::KernelTime;
pub use self::read_back::ReadBack;
pub use self::recording::{Dispatch, Recording};
pub use self::reduction::{Reduction, Summation, Total};
pub use self::shader::{NO_INDEX, Shader, WORKGROUP};
pub(crate) use self::shader_struct::shader_struct;
pub use self::shader_struct::{HostField, HostStruct, wgsl};
pub use self::submission::{Pending, Readings};
pub(crate) use self::sums::sums_struct;
pub use self::sums::{SumLayout, SumPlaces, Summand, SumsStruct};
