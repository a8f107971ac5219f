//! `eddyline kernels`

use std::fs;
use std::path::PathBuf;

use clap::Args;

use super::{CaseArguments, Outcome};
use crate::error::{OnFile, Result};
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
    let shaders = plan_without_device(&arguments.case.load()?.problem()?)?.shaders(&Limits::DESKTOP)?;
    fs::create_dir_all(&arguments.out).writing(&arguments.out)?;
    for shader in shaders {
        let spirv = shader.spirv()?;
        for (ending, bytes) in [("wgsl", shader.wgsl.as_bytes()), ("spv", bytemuck::cast_slice(&spirv))] {
            let path = arguments.out.join(&shader.name).with_extension(ending);
            fs::write(&path, bytes).writing(&path)?;
            say!("{}", path.display());
        }
    }
    Ok(Outcome::Done)
}
