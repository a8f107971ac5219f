//! A test mode that runs the workgroups and the lanes of every kernel in another order.
//!
//! A GPU runs them in any order, and a software driver in much the same one every time. So a kernel in which one thread
//! reads what another writes would pass every test there. With another order, its results change.

use super::shader::{Shader, WORKGROUP};
use crate::error::{Error, Result};

const ORDER_VARIABLE: &str = "EDDYLINE_THREAD_ORDER";

const ENTRY: &str = "@compute @workgroup_size(WORKGROUP)\nfn main(";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ThreadOrder {
    #[default]
    Natural,
    /// Every two threads change their order, unless the driver runs them as one vector.
    Reversed,
    /// By the reversed bits of their numbers, which parts the threads of one vector.
    Shuffled,
}

impl ThreadOrder {
    pub(super) fn from_environment() -> Result<Self> {
        match std::env::var(ORDER_VARIABLE).unwrap_or_default().as_str() {
            "" | "natural" => Ok(Self::Natural),
            "reversed" => Ok(Self::Reversed),
            "shuffled" => Ok(Self::Shuffled),
            other => {
                Err(Error::input(format!("{ORDER_VARIABLE} is `{other}`"))
                    .help("it takes natural, reversed or shuffled"))
            }
        }
    }

    /// `shader` with an entry point that renumbers each thread. A kernel of one thread stays as it is.
    pub(super) fn applied_to(self, shader: &Shader) -> Result<Shader> {
        #[derive(serde::Serialize)]
        struct Context {
            is_shuffled: bool,
        }
        if self == Self::Natural || shader.wgsl.contains("@workgroup_size(1)") {
            return Ok(shader.clone());
        }
        if !shader.wgsl.contains(ENTRY) {
            let fault = format!("the threads of the kernel {} cannot be renumbered", shader.name);
            return Err(Error::gpu(fault).help(format!("give it a `Thread`, and workgroups of {WORKGROUP}")));
        }
        let entry = Shader::render("common/thread_order", Context { is_shuffled: self == Self::Shuffled })?;
        Ok(Shader { name: shader.name.clone(), wgsl: shader.wgsl.replace(ENTRY, "fn renumbered_main(") + &entry.wgsl })
    }
}
