//! The text of a case, and places in it that errors can point to.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::key_index::{IndexError, KeyIndex, MAX_NESTING, NodeId, ROOT};
use crate::error::{Error, Result};
use crate::words;

/// The text of a case file, with the index of its keys.
#[derive(Debug)]
pub struct CaseText {
    /// The file's path as messages show it.
    pub path: PathBuf,
    /// Where a file that is not beside the case is looked for, if the case has been moved.
    pub home: Option<PathBuf>,
    pub text: String,
    pub key_index: KeyIndex,
}

impl CaseText {
    pub fn new(path: &Path, text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        // Editors and web pages leave no-break spaces, and DOS tools an end-of-file mark.
        let text = text.replace('\u{a0}', " ").trim_end_matches('\u{1a}').to_owned();
        let mut source = Self { path: path.to_owned(), home: None, text, key_index: KeyIndex::default() };
        match KeyIndex::new(&source.text) {
            Ok(key_index) => source.key_index = key_index,
            Err(fault) => return Err(source.explain(fault)),
        }
        Ok(source)
    }

    fn explain(&self, fault: IndexError) -> Error {
        match fault {
            IndexError::TooDeep(span) => Error::input(format!("brackets nest more than {MAX_NESTING} deep"))
                .help("put the parts side by side in one list")
                .located(self.show(span)),
            IndexError::Repeated { key, first, again } => {
                Error::input(format!("the key `{}` is repeated", words::excerpt(&key)))
                    .help(format!("remove this one, or the one on line {}", self.line_of(first)))
                    .located(self.show(again))
            }
            IndexError::Unclosed(span) => Error::input("this bracket is never closed")
                .help("close it; the file may have been cut short")
                .located(self.show(span)),
        }
    }

    fn line_of(&self, offset: usize) -> usize {
        self.text[..offset].matches('\n').count() + 1
    }

    /// `file:line:column`, and under it that line with `span` marked.
    pub fn show(&self, span: Range<usize>) -> String {
        const CONTEXT: usize = 100;
        let line = self.line_of(span.start);
        let before: Vec<char> = self.text[..span.start].rsplit('\n').next().unwrap_or_default().chars().collect();
        let after: Vec<char> = self.text[span.start..].chars().take_while(|&c| c != '\n').take(CONTEXT).collect();
        let shown = &before[before.len().saturating_sub(CONTEXT)..];
        let text: String = shown.iter().chain(&after).map(|&c| if c.is_control() { ' ' } else { c }).collect();
        let marks = "^".repeat(self.text[span].chars().count().min(after.len()).max(1));
        let path = self.path.display();
        let column = before.len() + 1;
        let indent = " ".repeat(shown.len());
        format!("{path}:{line}:{column}\n{line:>5} | {text}\n      | {indent}{marks}")
    }
}

/// The location of a key of the case. If the file leaves the key out, errors point to the nearest enclosing one.
#[derive(Clone, Debug)]
pub struct Place {
    source: Arc<CaseText>,
    node: NodeId,
    /// Whether the file has this key. If not, `node` is the nearest enclosing key that it has.
    is_present: bool,
    /// The keys from the root, as `model.fluid.density`.
    path: String,
}

impl Place {
    pub fn root(source: &Arc<CaseText>) -> Self {
        Self { source: source.clone(), node: ROOT, is_present: true, path: String::new() }
    }

    /// A location for a part of a case that the program makes before there is any text.
    pub fn nowhere() -> Self {
        let source = CaseText::new(Path::new("case"), "Case()").expect("its brackets are closed");
        Self::root(&Arc::new(source))
    }

    fn child(&self, key: &str, path: String) -> Self {
        let node = if self.is_present { self.source.key_index.child(self.node, key) } else { None };
        Self { source: self.source.clone(), node: node.unwrap_or(self.node), is_present: node.is_some(), path }
    }

    pub fn key(&self, key: &str) -> Self {
        let dot = if self.path.is_empty() { "" } else { "." };
        self.child(key, format!("{}{dot}{}", self.path, words::excerpt(key)))
    }

    pub fn item(&self, index: usize) -> Self {
        self.child(&index.to_string(), format!("{}[{index}]", self.path))
    }

    /// The keys or items that the file has in it.
    pub fn children(&self) -> Vec<Self> {
        if !self.is_present {
            return Vec::new();
        }
        let keys = self.source.key_index.keys_of(self.node).iter();
        keys.enumerate().map(|(n, key)| if *key == n.to_string() { self.item(n) } else { self.key(key) }).collect()
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    /// The first token of the value, if the file has this key.
    pub fn first_token(&self) -> Option<&str> {
        self.is_present.then(|| &self.source.text[self.source.key_index.value_span(self.node)])
    }

    /// `file` as seen from the folder of the case.
    pub fn beside(&self, file: &str) -> PathBuf {
        let file = file.replace('\\', "/");
        let near = self.source.path.parent().unwrap_or(Path::new("")).join(&file);
        if let Some(home) = &self.source.home
            && !near.exists()
            && home.join(&file).exists()
        {
            return home.join(file);
        }
        near
    }

    /// Points `error` here.
    pub fn blame(&self, error: Error) -> Error {
        error.located(self.source.show(self.source.key_index.key_span(self.node)))
    }

    /// An error that reads "`the.key` {fault}".
    pub fn error(&self, fault: impl AsRef<str>, remedy: impl Into<String>) -> Error {
        self.blame(Error::input(format!("`{}` {}", self.path, fault.as_ref())).help(remedy))
    }
}
