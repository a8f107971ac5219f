//! `eddyline kernels`

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;

use clap::Args;

use super::{CaseArguments, Outcome};
use crate::comm::Communicator;
use crate::error::{FileContext, Result};
use crate::gpu::Limits;
use crate::run::plan_without_device;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The folder for the .wgsl and .spv files
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let plan = plan_without_device(&arguments.case.load()?.problem()?)?;
    let shaders = plan.shaders(&Limits::DESKTOP, &Communicator::SINGLE)?;
    fs::create_dir_all(&arguments.out).writing(&arguments.out)?;
    let mut seen = HashMap::new();
    for shader in shaders {
        // One template can give several kernels, as the merging of sums does for each number of them.
        let count = seen.entry(shader.name.clone()).or_insert(0);
        *count += 1;
        let name = if *count == 1 { shader.name.clone() } else { format!("{}-{count}", shader.name) };
        let spirv = shader.spirv()?;
        for (ending, bytes) in [("wgsl", shader.wgsl.as_bytes()), ("spv", bytemuck::cast_slice(&spirv))] {
            let path = arguments.out.join(&name).with_extension(ending);
            fs::write(&path, bytes).writing(&path)?;
            say!("{}", path.display());
        }
    }
    Ok(Outcome::Done)
}
