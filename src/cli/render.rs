//! `eddyline render`

use std::path::PathBuf;

use clap::Args;

use super::{AdapterArgument, Outcome};
use crate::error::Result;
use crate::run;

#[derive(Args)]
pub struct Arguments {
    /// The output folder of a run, with the pictures to draw in its case.ron
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    adapter: AdapterArgument,
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    for file in run::redraw(&arguments.folder, &arguments.adapter.all())? {
        say!("{}", file.display());
    }
    Ok(Outcome::Done)
}
