//! The only code that names wgpu: adapters, buffers, kernels, recorded work, reductions and read-back.

mod adapter;
mod device;
mod kernel;
mod parity;
mod pass;
mod profile;
mod read_back;
mod recording;
mod reduction;
mod shader;
mod shader_struct;
mod submission;
mod sums;

pub use self::adapter::{Adapter, Limits, free_host_memory, own_host_memory};
pub use self::device::{Buffer, Gpu};
pub use self::kernel::{Bindings, Kernel};
pub use self::parity::ByParity;
pub use self::pass::{Kernels, Pass, template_context};
pub use self::profile::KernelTime;
pub use self::read_back::ReadBack;
pub use self::recording::{Dispatch, Recording};
pub use self::reduction::{Reduction, Summation, Total};
pub use self::shader::{Shader, WORKGROUP};
pub(crate) use self::shader_struct::shader_struct;
pub use self::shader_struct::{HostField, HostStruct, wgsl};
pub use self::submission::{Pending, Readings, fitting_batch};
pub(crate) use self::sums::sums_struct;
pub use self::sums::{SumLayout, SumPlaces, Summand, SumsStruct};
