//! The only code that names wgpu: adapters, buffers, kernels, recorded work, reductions and read-back.

mod adapter;
mod device;
mod kernel;
mod recording;
mod reduction;
mod shader;

pub use self::adapter::{Adapter, Limits, free_host_memory, own_host_memory};
pub use self::device::{Buffer, Gpu};
pub use self::kernel::{Bindings, Dispatch, Kernel};
pub use self::recording::{Pending, Readings, Recording, fitting_batch};
pub use self::reduction::{Reduction, Total};
pub(crate) use self::shader::shader_struct;
pub use self::shader::{Shader, WORKGROUP};
