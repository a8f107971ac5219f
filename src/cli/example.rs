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
    if let Some(name) = name
        && listed.is_empty()
    {
        say!("{}", examples::find(name)?.text().trim_end());
        return Ok(Outcome::Done);
    }
    listed.sort_by_key(|case| match case.family {
        "gallery" => 0,
        "flow" => 1,
        "bench" => 3,
        _ => 2,
    });
    say!("{}", messages::table(listed.iter().map(|case| [case.name.into(), case.family.into(), case.title()])));
    Ok(Outcome::Done)
}
