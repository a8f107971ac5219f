//! `eddyline example`

use clap::Args;

use super::{Outcome, messages};
use crate::case::examples;
use crate::error::Result;

#[derive(Args)]
pub struct Arguments {
    /// The case to print; without it, all are listed
    name: Option<String>,
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    match &arguments.name {
        Some(name) => say!("{}", examples::find(name)?.text().trim_end()),
        None => say!(
            "{}",
            messages::table(examples::all().map(|case| [case.name.into(), case.family.into(), case.title()]))
        ),
    }
    Ok(Outcome::Done)
}
