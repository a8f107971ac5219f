//! `eddyline example`

use clap::Args;

use super::{Outcome, messages};
use crate::case::examples::{self, Example};
use crate::error::Result;

#[derive(Args)]
pub struct Arguments {
    /// The case to print, or the family to list, such as `gallery` or `flow`; without it, all are listed
    name: Option<String>,
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let name = arguments.name.as_deref();
    let mut listed: Vec<Example> = examples::all().filter(|case| name.is_none_or(|name| name == case.family)).collect();
    listed.sort_by_key(|case| (case.family == "bench", case.family != "gallery", case.family != "flow"));
    match name.filter(|_| listed.is_empty()) {
        Some(name) => say!("{}", examples::find(name)?.text().trim_end()),
        None => {
            say!("{}", messages::table(listed.iter().map(|case| [case.name.into(), case.family.into(), case.title()])))
        }
    }
    Ok(Outcome::Done)
}
