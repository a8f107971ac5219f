//! `eddyline check`

use clap::Args;

use super::{AdapterArgument, CaseArguments, Outcome, messages};
use crate::error::Result;
use crate::run::Prepared;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    #[command(flatten)]
    adapter: AdapterArgument,
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let case = arguments.case.load()?;
    let prepared = Prepared::on_adapters(&case, case.problem()?, &arguments.adapter.all())?;
    if let Ok(gpu) = &prepared.gpu {
        prepared.plan.suits(gpu.limits())?;
    }
    say!("{}", messages::facts(prepared.facts()));
    for warning in prepared.warnings() {
        say!("warning: {warning}");
    }
    Ok(Outcome::Done)
}
