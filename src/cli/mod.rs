//! The command line: one file for each command.

/// Prints a line of a command's result. Unlike `println!`, it does not panic when the reader has gone.
macro_rules! say {
    ($($argument:tt)*) => { $crate::cli::messages::result(format_args!($($argument)*))? };
}

mod adapters;
mod bench;
mod check;
mod completions;
mod example;
mod kernels;
mod messages;
mod progress;
mod rate_window;
mod render;
mod run;
mod selftest;
mod tunnel;
mod validate;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::case::Case;
use crate::comm::{Communicator, Launch};
use crate::error::{Error, ErrorKind, Result};

/// A GPU lattice Boltzmann solver: a case file and an STL in; forces, pictures and ParaView files out.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done, 1 an expectation failed, 2 bad input, 3 diverged, \
    4 GPU or disk failure, 130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case
    Run(run::Arguments),
    /// Show what a case would run, and what is wrong with it, without running it
    Check(check::Arguments),
    /// Put a mesh in a wind tunnel, with no case file
    Tunnel(tunnel::Arguments),
    /// List the built-in cases, or print one to start from
    Example(example::Arguments),
    /// Run cases and compare their results with their expectations
    Validate(validate::Arguments),
    /// Prove that an adapter computes right results, and measure its headline rates
    Selftest(selftest::Arguments),
    /// Measure the solver's speed on this machine
    Bench(bench::Arguments),
    /// Draw a run's pictures again from its checkpoint, after its case.ron was edited
    Render(render::Arguments),
    /// Write a case's kernels as WGSL and SPIR-V
    Kernels(kernels::Arguments),
    /// List the adapters and their limits
    Adapters,
    /// Print a script that completes these commands in a shell
    Completions(completions::Arguments),
}

/// How a command ended, if not with an error.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Done = 0,
    ExpectationFailed = 1,
    Interrupted = 130,
}

#[derive(Args)]
struct CaseArguments {
    /// The case file
    case: PathBuf,
    /// Change one of the case's parameters to a number or an expression
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

#[derive(Args)]
struct AdapterArgument {
    /// The adapter to run on; `eddyline adapters` lists them [default: the most capable]
    #[arg(long, value_name = "NAME_OR_INDEX")]
    adapter: Option<String>,
    /// Several adapters to share the case among; under mpirun, those that the ranks of each machine take
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', conflicts_with = "adapter")]
    adapters: Vec<String>,
}

impl AdapterArgument {
    fn all(&self) -> Vec<String> {
        self.adapter.iter().chain(&self.adapters).cloned().collect()
    }

    fn first(&self) -> Option<&str> {
        self.adapter.as_ref().or(self.adapters.first()).map(String::as_str)
    }
}

impl CaseArguments {
    fn load(&self) -> Result<Case> {
        let mut case = Case::load(&self.case)?;
        for setting in &self.set {
            let Some((name, value)) = setting.split_once('=') else {
                return Err(Error::input(format!("--set {setting} has no value")).help("write --set NAME=VALUE"));
            };
            case.set_expression(name.trim(), value)?;
        }
        Ok(case)
    }
}

fn execute(command: Command) -> Result<Outcome> {
    match command {
        Command::Run(arguments) => run::execute(&arguments),
        Command::Check(arguments) => check::execute(&arguments),
        Command::Tunnel(arguments) => tunnel::execute(&arguments),
        Command::Example(arguments) => example::execute(&arguments),
        Command::Validate(arguments) => validate::execute(&arguments),
        Command::Selftest(arguments) => selftest::execute(&arguments),
        Command::Bench(arguments) => bench::execute(&arguments),
        Command::Render(arguments) => render::execute(&arguments),
        Command::Kernels(arguments) => kernels::execute(&arguments),
        Command::Adapters => adapters::execute(),
        Command::Completions(arguments) => completions::execute(&arguments),
    }
}

/// The work of an MPI rank other than the root. The root prints for all, and decides when to stop.
fn run_worker(comm: &Communicator) -> Result<()> {
    progress::watch_signals();
    crate::run::run_worker(comm)
}

/// The whole of the `eddyline` program.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let launch = Launch::find();
    let outcome = match &launch {
        Err(error) => Err(error.clone()),
        Ok(Some(launch)) if !launch.is_root() => {
            launch.serve_root(run_worker);
            Ok(Outcome::Done)
        }
        Ok(_) => execute(command),
    };
    ExitCode::from(match outcome {
        Ok(outcome) => outcome as u8,
        Err(error) => {
            messages::note(format_args!("error: {error}"));
            match error.kind() {
                ErrorKind::Input => 2,
                ErrorKind::Diverged => 3,
                ErrorKind::Gpu | ErrorKind::Disk => 4,
            }
        }
    })
}
