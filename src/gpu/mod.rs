//! The only code that names wgpu: adapters, buffers, kernels, recorded work, reductions and read-back.

mod adapter;
mod device;
mod kernel;
mod profile;
mod recording;
mod reduction;
mod shader;
mod submission;

pub use self::adapter::{Adapter, Limits, free_host_memory, own_host_memory};
pub use self::device::{Buffer, Gpu};
pub use self::kernel::{Bindings, Kernel};
pub use self::profile::KernelTime;
pub use self::recording::{Dispatch, Recording};
pub use self::reduction::{Reduction, Total};
pub(crate) use self::shader::shader_struct;
pub use self::shader::{Shader, WORKGROUP};
pub use self::submission::{Pending, Readings, fitting_batch};
