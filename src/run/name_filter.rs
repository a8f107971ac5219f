//! The option `--only` of `bench` and `selftest`.

use crate::error::{Error, Result};
use crate::words;

/// Parts of names, in lower case.
pub struct NameFilter(Vec<String>);

impl NameFilter {
    /// Each of the comma-separated `texts` must be in one of `names`, which are those of this `kind` of thing.
    pub fn new(texts: &str, names: &[&str], kind: &str) -> Result<Self> {
        let texts: Vec<String> = texts.split(',').map(|text| text.trim().to_lowercase()).collect();
        if let Some(text) = texts.iter().find(|text| names.iter().all(|name| !name.to_lowercase().contains(*text))) {
            return Err(Error::input(format!("no {kind} has `{}` in its name", words::excerpt(text)))
                .help(words::suggest(text, names)));
        }
        Ok(Self(texts))
    }

    pub fn takes(&self, name: &str) -> bool {
        self.0.iter().any(|text| name.to_lowercase().contains(text))
    }
}
