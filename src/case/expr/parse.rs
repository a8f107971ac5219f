//! Parses text into a postfix program, by precedence climbing.

use indexmap::IndexMap;

use super::function::{Function, NAMED};
use super::{Expr, NoiseLattice, Op, STACK, hash, noise};
use crate::error::{Error, Result};
use crate::words;

/// Names that a parameter cannot have.
pub const RESERVED: [&str; 5] = ["x", "y", "z", "t", "pi"];

const MAX_LENGTH: usize = 8192;
/// Each level holds at most two pending arguments, so this bounds the evaluation stack.
const MAX_DEPTH: usize = STACK / 2 - 1;
/// The precedences of the comparisons and of unary minus.
const COMPARISON: u8 = 3;
const NEGATION: u8 = 6;

/// Infix operators with their precedence. A token comes before any that is a prefix of it.
#[rustfmt::skip]
const INFIX: &[(&str, u8, Function)] = &[
    ("||", 1, Function::Or), ("&&", 2, Function::And),
    ("<=", 3, Function::AtMost), (">=", 3, Function::AtLeast), ("==", 3, Function::Equal), ("!=", 3, Function::Unequal),
    ("<", 3, Function::Less), (">", 3, Function::Greater),
    ("+", 4, Function::Add), ("-", 4, Function::Subtract),
    ("**", 7, Function::Power), ("^", 7, Function::Power),
    ("*", 5, Function::Multiply), ("/", 5, Function::Divide),
];

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    parameters: &'a IndexMap<String, f64>,
    variables: &'a [&'a str],
    seed: u32,
    ops: Vec<Op>,
}

/// Parses `text`, which may use `variables`: any values that a kernel provides, then some of x, y, z and t.
/// `salt` makes `noise()` differ from one key of the case to the next.
pub fn parse(
    text: &str,
    parameters: &IndexMap<String, f64>,
    variables: &[&str],
    noise_lattice: NoiseLattice,
    salt: &str,
) -> Result<Expr> {
    if text.len() > MAX_LENGTH {
        return Err(Error::input(format!("an expression is longer than {MAX_LENGTH} characters"))
            .help("move its constant parts into parameters"));
    }
    let seed = salt.bytes().fold(0, |state, byte| hash(state ^ u32::from(byte)));
    let mut parser = Parser { text, rest: text.trim_start(), parameters, variables, seed, ops: Vec::new() };
    parser.expression(0, 0)?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected("an operator", "write products out, as `2*x`, and decimals with a point"));
    }
    Ok(Expr { ops: parser.ops, noise_lattice })
}

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The names in `text` that are not called as functions.
pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        loop {
            rest = &rest[rest.find(in_name)?..];
            let (word, after) = rest.split_at(rest.find(|c| !in_name(c)).unwrap_or(rest.len()));
            rest = after;
            if !word.starts_with(|c: char| c.is_ascii_digit()) && !after.trim_start().starts_with('(') {
                return Some(word);
            }
        }
    })
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest.starts_with(token);
        if is_next {
            self.take(token.len());
        }
        is_next
    }

    fn error(&self, fault: String, remedy: impl Into<String>) -> Error {
        Error::input(format!("{fault} in the expression \"{}\"", words::excerpt(self.text))).help(remedy)
    }

    fn unexpected(&self, wanted: &str, remedy: &str) -> Error {
        let found = if self.rest.is_empty() { "the end".into() } else { format!("`{}`", words::excerpt(self.rest)) };
        self.error(format!("expected {wanted} but found {found}"), remedy)
    }

    fn close(&mut self) -> Result<()> {
        if self.eat(")") { Ok(()) } else { Err(self.unexpected("`)`", "close every bracket")) }
    }

    /// Appends a call, or its value if every argument is a constant.
    fn call(&mut self, function: Function) {
        let base = self.ops.len() - function.arity();
        let constant = |op: &Op| if let Op::Constant(value) = op { Some(*value) } else { None };
        match self.ops[base..].iter().map(constant).collect::<Option<Vec<f64>>>() {
            Some(arguments) => {
                self.ops.truncate(base);
                self.ops.push(Op::Constant(function.eval(&arguments)));
            }
            None => self.ops.push(Op::Call(function)),
        }
    }

    /// Parses an operand, then every operator of precedence `weakest` or more.
    fn expression(&mut self, weakest: u8, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(self.error(format!("nesting is deeper than {MAX_DEPTH}"), "move parts into parameters"));
        }
        self.operand(depth)?;
        let mut follows_comparison = false;
        while let Some(&(token, precedence, function)) = INFIX.iter().find(|(token, ..)| self.rest.starts_with(token)) {
            if precedence < weakest {
                break;
            }
            let is_comparison = precedence == COMPARISON;
            if follows_comparison && is_comparison {
                return Err(self.error("comparisons are chained".into(), "write `a < x && x < b`"));
            }
            follows_comparison = is_comparison;
            self.take(token.len());
            self.expression(if function == Function::Power { NEGATION } else { precedence + 1 }, depth + 1)?;
            self.call(function);
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<()> {
        if self.eat("-") {
            self.expression(NEGATION, depth + 1)?;
            self.call(Function::Negate);
            Ok(())
        } else if self.eat("+") {
            self.expression(NEGATION, depth + 1)
        } else if self.eat("(") {
            self.expression(0, depth + 1)?;
            self.close()
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()
        } else if self.rest.starts_with(in_name) {
            let name = self.take(self.rest.find(|c| !in_name(c)).unwrap_or(self.rest.len()));
            if self.eat("(") { self.function(name, depth) } else { self.name(name) }
        } else {
            Err(self.unexpected("a number, a name or `(`", "the operators are + - * / ^ < <= > >= == != && ||"))
        }
    }

    fn number(&mut self) -> Result<()> {
        let bytes = self.rest.as_bytes();
        let digits_from = |at: usize| at + bytes[at..].iter().take_while(|b| b.is_ascii_digit() || **b == b'.').count();
        let mantissa = digits_from(0);
        let end = match bytes[mantissa..] {
            [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(mantissa + 2),
            _ => mantissa,
        };
        let value = self.rest[..end].parse().map_err(|_| self.unexpected("a number", "write it as `1.5` or `2e-3`"))?;
        self.take(end);
        self.ops.push(Op::Constant(value));
        Ok(())
    }

    fn name(&mut self, name: &str) -> Result<()> {
        let op = match name {
            "pi" => Op::Constant(std::f64::consts::PI),
            _ if !RESERVED.contains(&name) => self.parameter_or_given(name)?,
            _ if !self.variables.contains(&name) => {
                let allowed: String = self.variables.iter().map(|variable| format!(", {variable}")).collect();
                return Err(
                    self.error(format!("`{name}` has no meaning"), format!("this key takes parameters{allowed}"))
                );
            }
            "x" => Op::Coordinate(0),
            "y" => Op::Coordinate(1),
            "z" => Op::Coordinate(2),
            _ => Op::Time,
        };
        self.ops.push(op);
        Ok(())
    }

    /// Resolves a name that is not reserved: a parameter, or a value that the kernel provides.
    fn parameter_or_given(&self, name: &str) -> Result<Op> {
        match (self.parameters.get(name), self.variables.iter().position(|&given| given == name)) {
            (Some(&value), None) => Ok(Op::Constant(value)),
            (None, Some(index)) => Ok(Op::Given(index)),
            (Some(_), Some(_)) => {
                let fault = format!("`{name}` is both a parameter and a value of the flow");
                Err(self.error(fault, "rename the parameter"))
            }
            (None, None) => {
                let known =
                    self.parameters.keys().map(String::as_str).chain(self.variables.iter().copied()).chain(["pi"]);
                Err(self.error(format!("unknown name `{}`", words::excerpt(name)), words::suggest(name, known)))
            }
        }
    }

    /// Parses a call, after its opening bracket.
    fn function(&mut self, name: &str, depth: usize) -> Result<()> {
        if name == "noise" {
            return self.noise(depth);
        }
        let Some(&(_, function)) = NAMED.iter().find(|(known, _)| *known == name) else {
            let known = NAMED.iter().map(|&(name, _)| name).chain(["noise"]);
            return Err(self.error(format!("unknown function `{}`", words::excerpt(name)), words::suggest(name, known)));
        };
        let count = format!("`{name}` takes {} argument(s), separated by commas", function.arity());
        for argument in 1..=function.arity() {
            self.expression(0, depth + 1)?;
            let token = if argument == function.arity() { ")" } else { "," };
            if !self.eat(token) {
                return Err(self.unexpected(&format!("`{token}`"), &count));
            }
        }
        self.call(function);
        Ok(())
    }

    fn noise(&mut self, depth: usize) -> Result<()> {
        self.seed = hash(self.seed);
        let mut seed = self.seed;
        if !self.rest.starts_with(')') {
            self.expression(0, depth + 1)?;
            let Some(Op::Constant(given)) = self.ops.pop() else {
                return Err(self.error("the seed of `noise` varies".into(), "give a constant, as `noise(7)`"));
            };
            seed ^= hash((given as f32).to_bits());
        }
        let is_constant = self.variables.is_empty();
        self.ops.push(if is_constant { Op::Constant(noise(seed, glam::DVec3::ZERO, 0.0)) } else { Op::Noise(seed) });
        self.close()
    }
}
