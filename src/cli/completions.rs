//! `eddyline completions`

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Cli, Outcome};
use crate::case::examples;
use crate::error::Result;

#[derive(Args)]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    // Only here are the names a closed list: `example` itself answers a wrong one with the nearest.
    let names: Vec<&str> = examples::all().map(|example| example.name).collect();
    let mut command =
        Cli::command().mut_subcommand("example", |example| example.mut_arg("name", |name| name.value_parser(names)));
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "eddyline", &mut script);
    say!("{}", String::from_utf8_lossy(&script).trim_end());
    Ok(Outcome::Done)
}
