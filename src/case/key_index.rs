//! An index of a RON text: where each key stands, and where users' spelling differs from strict RON.
//!
//! The `ron` crate reads the values. It keeps no positions and lets a repeated map key win silently,
//! so this pass runs first. It leaves every other syntax error to `ron`.

use std::collections::HashMap;
use std::ops::Range;

/// How deeply brackets may nest.
pub const MAX_NESTING: usize = 32;

/// The index of a key or list item.
pub type NodeId = usize;

/// The outermost value.
pub const ROOT: NodeId = 0;

/// An error that the brackets and keys alone show.
pub enum IndexError {
    TooDeep(Range<usize>),
    Repeated { key: String, first: usize, again: Range<usize> },
    Unclosed(Range<usize>),
}

/// A name used as a value without arguments, such as `Wall`.
#[derive(Debug)]
pub struct BareName {
    pub span: Range<usize>,
    /// Where the next token starts.
    pub next: usize,
}

/// The tree of keys and list items in a RON text, with their spans.
#[derive(Debug, Default)]
pub struct KeyIndex {
    /// For each node, its key, or its first token if it is a list item.
    keys: Vec<Range<usize>>,
    /// For each node, the first token of its value.
    values: Vec<Range<usize>>,
    /// For each node, the keys in it.
    names: Vec<Vec<String>>,
    children: HashMap<(NodeId, String), NodeId>,
    /// Brackets to replace, by offset: `(1, 0)` becomes `[1, 0]`, and `Slip()` loses its parentheses.
    pub respellings: Vec<(usize, char)>,
    pub bare_names: Vec<BareName>,
}

/// A bracket that is not closed yet.
struct OpenBracket {
    node: NodeId,
    /// The index of its token.
    opened: usize,
    /// Whether a name comes before it, as in `Wall(`.
    named: bool,
    /// Whether any of its items has a key.
    keyed: bool,
    items: usize,
    /// The item being read.
    current: Option<NodeId>,
}

impl KeyIndex {
    pub fn new(text: &str) -> Result<Self, IndexError> {
        let tokens = tokens(text);
        let word = |index: usize| tokens.get(index).map_or("", |span| &text[span.clone()]);
        let is_name = |index: usize| word(index).starts_with(|c: char| c.is_ascii_alphabetic());
        let mut key_index = Self::default();
        key_index.add(tokens.first().cloned().unwrap_or_default(), 0..0);
        let mut open: Vec<OpenBracket> = Vec::new();
        for (index, span) in tokens.iter().enumerate() {
            match word(index) {
                ")" | "]" | "}" => {
                    if let Some(bracket) = open.pop()
                        && word(index) == ")"
                        && word(bracket.opened) == "("
                    {
                        key_index.respell_parentheses(&bracket, tokens[bracket.opened].start, span.start);
                    }
                    continue;
                }
                "," => {
                    if let Some(bracket) = open.last_mut() {
                        bracket.current = None;
                    }
                    continue;
                }
                _ => {}
            }
            if let Some(bracket) = open.last_mut()
                && bracket.current.is_none()
            {
                let keyed = word(index + 1) == ":";
                let key = if keyed { word(index).trim_matches('"').to_owned() } else { bracket.items.to_string() };
                let value = if keyed { tokens.get(index + 2).unwrap_or(span) } else { span };
                let node = key_index.add(span.clone(), value.clone());
                key_index.names[bracket.node].push(key.clone());
                let earlier = key_index.children.insert((bracket.node, key.clone()), node);
                if keyed && let Some(first) = earlier {
                    return Err(IndexError::Repeated { key, first: key_index.keys[first].start, again: span.clone() });
                }
                bracket.keyed |= keyed;
                bracket.items += 1;
                bracket.current = Some(node);
            }
            if matches!(word(index), "(" | "[" | "{") {
                if open.len() == MAX_NESTING {
                    return Err(IndexError::TooDeep(span.clone()));
                }
                let node = open.last().and_then(|bracket| bracket.current).unwrap_or(ROOT);
                let named = index > 0 && is_name(index - 1);
                open.push(OpenBracket { node, opened: index, named, keyed: false, items: 0, current: None });
            } else if is_name(index) && word(index + 1) != ":" {
                let empty = word(index + 1) == "(" && word(index + 2) == ")";
                if empty || word(index + 1) != "(" {
                    let next = tokens.get(index + if empty { 3 } else { 1 }).map_or(text.len(), |token| token.start);
                    key_index.bare_names.push(BareName { span: span.clone(), next });
                }
            }
        }
        // An open string swallows the rest of the text, and `ron` names that fault better.
        let in_string = word(tokens.len().wrapping_sub(1)).starts_with('"');
        if let [_, .., innermost] = &open[..]
            && !in_string
        {
            return Err(IndexError::Unclosed(tokens[innermost.opened].clone()));
        }
        Ok(key_index)
    }

    /// Notes how strict RON spells the parentheses of `bracket`, which are at the offsets `opening` and `closing`.
    fn respell_parentheses(&mut self, bracket: &OpenBracket, opening: usize, closing: usize) {
        if bracket.named && bracket.items == 0 {
            self.respellings.extend([(opening, ' '), (closing, ' ')]);
        } else if !bracket.named && !bracket.keyed && bracket.items > 0 {
            self.respellings.extend([(opening, '['), (closing, ']')]);
        }
    }

    fn add(&mut self, key: Range<usize>, value: Range<usize>) -> NodeId {
        self.keys.push(key);
        self.values.push(value);
        self.names.push(Vec::new());
        self.keys.len() - 1
    }

    pub fn child(&self, parent: NodeId, key: &str) -> Option<NodeId> {
        self.children.get(&(parent, key.to_owned())).copied()
    }

    /// The keys of a node, in the order of the text. The keys of a list are its indices.
    pub fn keys_of(&self, parent: NodeId) -> &[String] {
        &self.names[parent]
    }

    pub fn key_span(&self, node: NodeId) -> Range<usize> {
        self.keys[node].clone()
    }

    pub fn value_span(&self, node: NodeId) -> Range<usize> {
        self.values[node].clone()
    }
}

/// Words, strings and punctuation, without comments and white space.
fn tokens(text: &str) -> Vec<Range<usize>> {
    let in_word = |c: char| c.is_alphanumeric() || "_.+-".contains(c);
    let mut found = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let (length, is_token) = if first.is_whitespace() {
            (first.len_utf8(), false)
        } else if rest.starts_with("//") {
            (rest.find('\n').unwrap_or(rest.len()), false)
        } else if rest.starts_with("/*") {
            (block_comment_length(rest.as_bytes()), false)
        } else if let Some(length) = string_length(rest) {
            (length, true)
        } else if in_word(first) {
            (rest.find(|c| !in_word(c)).unwrap_or(rest.len()), true)
        } else {
            (first.len_utf8(), true)
        };
        if is_token {
            found.push(at..at + length);
        }
        at += length;
    }
    found
}

fn block_comment_length(bytes: &[u8]) -> usize {
    let mut depth = 1;
    let mut at = 2;
    while depth > 0 && at < bytes.len() {
        match bytes[at..] {
            [b'/', b'*', ..] => {
                depth += 1;
                at += 2;
            }
            [b'*', b'/', ..] => {
                depth -= 1;
                at += 2;
            }
            _ => at += 1,
        }
    }
    at
}

/// The length of the plain or raw string that `text` starts with, if it starts with one.
fn string_length(text: &str) -> Option<usize> {
    if let Some(raw) = text.strip_prefix('r') {
        let hashes = raw.len() - raw.trim_start_matches('#').len();
        let body = raw[hashes..].strip_prefix('"')?;
        let end = format!("\"{}", &raw[..hashes]);
        return Some(body.find(&end).map_or(text.len(), |at| hashes + 2 + at + end.len()));
    }
    let mut escaped = false;
    for (at, byte) in text.strip_prefix('"')?.bytes().enumerate() {
        if byte == b'"' && !escaped {
            return Some(at + 2);
        }
        escaped = byte == b'\\' && !escaped;
    }
    Some(text.len())
}
