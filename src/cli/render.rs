//! `eddyline render`

use std::path::PathBuf;

use clap::Args;

use super::{AdapterArgument, Outcome, messages};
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
    let warn = |warning: &str| messages::note(format!("warning: {warning}"));
    for file in run::redraw(&arguments.folder, &arguments.adapter.all(), warn)? {
        say!("{}", file.display());
    }
    Ok(Outcome::Done)
}
