//! `eddyline check`

use clap::Args;

use super::{AdapterArgument, CaseArguments, Outcome, messages};
use crate::case::Case;
use crate::error::{FileContext, Result};
use crate::gpu::{Adapter, Gpu, Limits};
use crate::run::Prepared;
use crate::run::sizing::{self, IfTooLarge};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    #[command(flatten)]
    adapter: AdapterArgument,
    /// Size the case, with all its lists, for a desktop GPU with this much memory, such as 24GB
    #[arg(long, value_name = "BYTES", value_parser = bytes, conflicts_with_all = ["adapter", "adapters"])]
    memory: Option<u64>,
    /// Print the cells, bytes, steps and warnings, and whether the case fits, as JSON
    #[arg(long, conflicts_with = "adapters")]
    json: bool,
}

/// A number with a unit: kB, MB, GB and TB are powers of 1000, and KiB to TiB powers of 1024.
fn bytes(text: &str) -> Result<u64, &'static str> {
    const REMEDY: &str = "give a size with its unit, such as 24GB or 512MiB";
    let text = text.trim().to_lowercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let number: f64 = number.trim().parse().map_err(|_| REMEDY)?;
    let mut factor = None;
    for (power, prefix) in (1..).zip(["k", "m", "g", "t"]) {
        match unit.strip_prefix(prefix) {
            Some("" | "b") => factor = Some(1000f64.powi(power)),
            Some("ib") => factor = Some(1024f64.powi(power)),
            _ => {}
        }
    }
    // A bare number under a megabyte is more likely to be a count of gigabytes.
    if unit == "b" || (unit.is_empty() && number >= 1e6) {
        factor = Some(1.0);
    }
    match factor.map(|factor| factor * number) {
        Some(bytes @ 1.0..1e18) => Ok(bytes as u64),
        _ => Err(REMEDY),
    }
}

fn check_on_adapters(case: &Case, adapters: &[String]) -> Result<()> {
    let prepared = Prepared::on_adapters(case, case.problem()?, adapters)?;
    if let Ok(gpu) = &prepared.gpu {
        prepared.plan.suits(gpu.limits())?;
    }
    print(prepared.facts(), &prepared.warnings())
}

fn print(facts: Vec<(&'static str, String)>, warnings: &[String]) -> Result<()> {
    if !facts.is_empty() {
        say!("{}", messages::facts(facts));
    }
    for warning in warnings {
        say!("warning: {warning}");
    }
    Ok(())
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let case = arguments.case.load()?;
    if arguments.memory.is_none() && !arguments.json {
        check_on_adapters(&case, &arguments.adapter.all())?;
        return Ok(Outcome::Done);
    }
    let problem = case.problem()?;
    let if_too_large = if arguments.json { IfTooLarge::SizeIt } else { IfTooLarge::Stop };
    let mut sizing = match arguments.memory {
        Some(bytes) => sizing::size(problem, Limits { memory: Some(bytes), ..Limits::DESKTOP }, if_too_large)?,
        None => sizing::size_on(problem, &Gpu::open(&Adapter::choose(arguments.adapter.first())?)?)?,
    };
    if arguments.json {
        sizing.warnings.extend(sizing.refusal.as_ref().map(ToString::to_string));
        say!("{}", serde_json::to_string_pretty(&sizing).writing("standard output".as_ref())?);
        return Ok(Outcome::Done);
    }
    print(sizing.facts, &sizing.warnings)?;
    match sizing.refusal {
        Some(refusal) => Err(refusal),
        None => Ok(Outcome::Done),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::bytes;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        let sizes = ["24GB", "24 gb", "24G", "1.5GiB", "512MiB", "2e9", "80kB"].map(|text| bytes(text).unwrap());
        assert_eq!(sizes, [24_000_000_000, 24_000_000_000, 24_000_000_000, 3 << 29, 1 << 29, 2_000_000_000, 80_000]);
        for text in ["", "24", "GB", "-1GB", "0GB", "infGB", "nan", "24 apples", "1e30GB"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn any_text_is_a_size_or_an_error(text in "[0-9.e -]{0,6}\\PC{0,4}") {
            prop_assert!(bytes(&text).map_or(true, |bytes| bytes > 0));
        }
    }
}
