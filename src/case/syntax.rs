//! From text to typed values through `ron`, forgiving the spellings that users mix up.

use std::collections::HashSet;
use std::fmt;

use ron::error::{Error as RonError, Position};
use ron::extensions::Extensions;
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer};

use super::source::CaseText;
use crate::error::{Error, Result};
use crate::words;

/// A number as written: a literal, or a quoted expression.
#[derive(Clone, Debug)]
pub enum Num {
    Literal(f64),
    Expression(String),
}

/// One number, or a list of them.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(untagged, expecting = "expected an expression, or a list of them")]
pub enum Nums {
    One(Num),
    Many(Vec<Num>),
}

impl<'de> Deserialize<'de> for Num {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Num;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number or a quoted expression")
            }
            fn visit_i64<E>(self, value: i64) -> Result<Num, E> {
                Ok(Num::Literal(value as f64))
            }
            fn visit_u64<E>(self, value: u64) -> Result<Num, E> {
                Ok(Num::Literal(value as f64))
            }
            fn visit_f64<E>(self, value: f64) -> Result<Num, E> {
                Ok(Num::Literal(value))
            }
            fn visit_str<E>(self, text: &str) -> Result<Num, E> {
                Ok(Num::Expression(text.to_owned()))
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

/// Reads `source` as a `T`.
///
/// Only the type knows whether `Wall` needs parentheses. So every name starts without them, and gets them
/// when `ron` asks: one more pass for each distinct variant that has only optional arguments.
pub fn deserialize<T: DeserializeOwned>(source: &CaseText) -> Result<T> {
    // The skeleton has bounded the nesting already.
    let extensions = Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES;
    let options = ron::Options::default().with_default_extension(extensions).without_recursion_limit();
    let names = &source.key_index.bare_names;
    let mut called: HashSet<&str> = HashSet::new();
    loop {
        let calls: Vec<usize> = names
            .iter()
            .filter(|name| called.contains(&source.text[name.span.clone()]))
            .map(|name| name.span.end)
            .collect();
        let strict = respell(source, &calls);
        let error = match options.from_str(&strict) {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        let [start, end] = [error.span.start, error.span.end].map(|position| {
            let offset = offset_of(position, &strict);
            let inserted = calls.iter().enumerate().map(|(n, at)| offset.saturating_sub(at + 2 * n).min(2));
            offset - inserted.sum::<usize>()
        });
        let wants_call = matches!(error.code, RonError::ExpectedStructLike | RonError::ExpectedNamedStructLike(_));
        if wants_call && let Some(name) = names.iter().find(|name| (name.span.end..=name.next).contains(&end)) {
            let is_new = called.insert(&source.text[name.span.clone()]);
            if is_new {
                continue;
            }
        }
        let skipped = source.text[start..end].len() - source.text[start..end].trim_start().len();
        // `ron` marks all the text since its last token; across lines, only the end of that is the fault.
        let start = if source.text[start + skipped..end].contains('\n') { end } else { start + skipped };
        return Err(explain(error.code).located(source.show(start..end)));
    }
}

/// The text in strict RON, with `()` inserted at each offset in `calls`.
fn respell(source: &CaseText, calls: &[usize]) -> String {
    let mut text = source.text.clone();
    for &(offset, bracket) in &source.key_index.respellings {
        text.replace_range(offset..=offset, bracket.encode_utf8(&mut [0]));
    }
    let cuts: Vec<usize> = [&[0], calls, &[text.len()]].concat();
    cuts.windows(2).map(|piece| &text[piece[0]..piece[1]]).collect::<Vec<_>>().join("()")
}

fn offset_of(position: Position, text: &str) -> usize {
    let line: usize = text.split_inclusive('\n').take(position.line - 1).map(str::len).sum();
    line + text[line..].chars().take(position.col - 1).map(char::len_utf8).sum::<usize>()
}

fn explain(error: RonError) -> Error {
    use RonError::*;
    let (message, remedy): (String, String) = match error {
        NoSuchStructField { expected, found, .. } => {
            (format!("unknown key `{}`", words::excerpt(&found)), words::suggest(&found, expected))
        }
        NoSuchEnumVariant { expected, found, .. } => {
            (format!("unknown name `{}`", words::excerpt(&found)), words::suggest(&found, expected))
        }
        MissingStructField { field, .. } => {
            (format!("the key `{field}` is missing"), format!("add `{field}: ...` before this closing bracket"))
        }
        ExpectedDifferentStructName { found, .. } => (
            format!("unexpected name `{}`", words::excerpt(&found)),
            "the file starts with `Case(`; a group of keys inside it is written `(key: value)`, with no name".into(),
        ),
        InvalidValueForType { expected, found } => (
            format!("expected {expected}, but found {}", words::excerpt(&found).replace("a unit value", "a bare name")),
            "write a number as `1.5`, and a parameter or an expression in quotes, as `\"2*H\"`".into(),
        ),
        other => {
            let remedy = match other {
                ExpectedComma | ExpectedStructLikeEnd | ExpectedArrayEnd | ExpectedMapEnd => {
                    "look for a missing comma or bracket before here; an expression goes in quotes, as `\"0.1/20\"`"
                }
                ExpectedArray => "write a vector or a list in square brackets, as `[1, 0, 0]`",
                ExpectedMap => "write named entries in braces, as `{\"name\": value}` or `{XMin: Wall}`",
                ExpectedStructLike | ExpectedNamedStructLike(_) | ExpectedIdentifier | ExpectedMapColon => {
                    "write `(key: value, key: value)`; keys and choices such as `XMin` or `Wall` take no quotes"
                }
                ExpectedString | ExpectedStringEnd => "put text between straight double quotes",
                InvalidEscape(_) => "write paths with forward slashes",
                _ => "compare with a working case: `eddyline example` lists them",
            };
            let message = match other {
                ExpectedStructLike | ExpectedNamedStructLike(_) => "expected an opening `(`".into(),
                _ => words::excerpt(&other.to_string()).replacen("Expected", "expected", 1),
            };
            (message, remedy.into())
        }
    };
    Error::input(message).help(remedy)
}
