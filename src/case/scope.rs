//! Turning what the file says into checked numbers, with errors that point to the key.

use std::cell::{Cell, RefCell};

use glam::DVec3;
use indexmap::IndexMap;

use super::Defaults;
use super::expr::{self, Expr, NoiseLattice, VectorExpr};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words::{self, AXES};

/// What expressions can refer to.
#[derive(Default)]
pub struct Scope {
    pub parameters: IndexMap<String, f64>,
    pub dimensions: usize,
    /// The number of components of a velocity.
    pub components: usize,
    pub noise_lattice: NoiseLattice,
    pub defaults: Defaults,
    /// The first key that has used t since this was last cleared.
    pub first_use_of_time: Cell<Option<Place>>,
    /// The expressions so far that a kernel may have to evaluate.
    pub varying: RefCell<Vec<(Place, Expr)>>,
}

/// What an expression may depend on besides the parameters.
#[derive(Clone, Copy, PartialEq)]
pub enum Varies {
    Never,
    InSpace,
    InTime,
    InSpaceAndTime,
}

/// One key of the case, ready to be read.
pub struct Key<'a> {
    pub scope: &'a Scope,
    pub place: Place,
}

impl Scope {
    /// Evaluates the parameters, which may refer to each other in any order.
    pub fn new(raw: &IndexMap<String, Num>, place: &Place) -> Result<Self> {
        for name in raw.keys() {
            if expr::names_in(name).next() != Some(name) || expr::RESERVED.contains(&name.as_str()) {
                let remedy = "use letters, digits and `_`, starting with a letter; x, y, z, t and pi are taken";
                return Err(place.key(name).error("cannot be the name of a parameter", remedy));
            }
        }
        let needs = |index: usize| match &raw[index] {
            Num::Expression(text) => expr::names_in(text).filter_map(|name| raw.get_index_of(name)).collect(),
            Num::Literal(_) => Vec::new(),
        };
        let mut scope = Self::default();
        let mut started = vec![false; raw.len()];
        // A depth-first search. Each entry is a parameter and the ones that it still waits for; the first is a dummy
        // root.
        let mut pending: Vec<(usize, Vec<usize>)> = vec![(usize::MAX, (0..raw.len()).rev().collect())];
        while let Some((index, waiting_for)) = pending.last_mut() {
            if let Some(next) = waiting_for.pop() {
                let name = &raw.keys()[next];
                if !started[next] {
                    started[next] = true;
                    pending.push((next, needs(next)));
                } else if !scope.parameters.contains_key(name) {
                    return Err(place
                        .key(name)
                        .error("depends on itself", "give one parameter of the circle a number"));
                }
            } else {
                if let Some((name, value)) = raw.get_index(*index) {
                    let value = Key { scope: &scope, place: place.key(name) }.number(value)?;
                    scope.parameters.insert(name.clone(), value);
                }
                pending.pop();
            }
        }
        Ok(scope)
    }
}

impl Key<'_> {
    pub fn key(&self, key: &str) -> Self {
        Self { scope: self.scope, place: self.place.key(key) }
    }

    pub fn item(&self, index: usize) -> Self {
        Self { scope: self.scope, place: self.place.item(index) }
    }

    /// Reads the optional key `key` with `read`, if the file has it.
    pub fn optional<W, T>(
        &self,
        key: &str,
        raw: &Option<W>,
        read: impl FnOnce(&Self, &W) -> Result<T>,
    ) -> Result<Option<T>> {
        raw.as_ref().map(|value| read(&self.key(key), value)).transpose()
    }

    /// Reads a map whose names go into column headings and folder names.
    pub fn named<W, T>(
        &self,
        raw: &IndexMap<String, W>,
        read: impl Fn(&Self, String, &W) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut seen = std::collections::HashSet::new();
        let mut entries = Vec::new();
        for (name, value) in raw {
            let key = self.key(name);
            key.check_name(name)?;
            if !seen.insert(name.to_lowercase()) {
                return Err(key.place.error("differs from another name only by case", "rename one of them"));
            }
            entries.push(read(&key, name.clone(), value)?);
        }
        Ok(entries)
    }

    /// Refuses a name that cannot be a column heading or a folder name on every system.
    fn check_name(&self, name: &str) -> Result<()> {
        let plain = name.starts_with(|c: char| c.is_alphanumeric() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c))
            && !name.ends_with(' ')
            && name.len() <= 64;
        if !plain {
            let remedy = "use up to 64 letters, digits, `_`, `-` and spaces, starting with a letter or digit";
            return Err(self.place.error("is not a name that columns and folders can have", remedy));
        }
        let lower = name.to_lowercase();
        let is_numbered =
            |device: &str| lower.strip_prefix(device).is_some_and(|rest| rest.len() == 1 && rest.parse::<u8>().is_ok());
        if ["con", "prn", "aux", "nul"].contains(&lower.as_str()) || is_numbered("com") || is_numbered("lpt") {
            return Err(self.place.error("is the name of a device on Windows", "choose another"));
        }
        Ok(())
    }

    pub fn expr(&self, raw: &Num, varies: Varies) -> Result<Expr> {
        let expr = self.parse(raw, varies, &[])?;
        if expr.as_constant().is_none() {
            self.scope.varying.borrow_mut().push((self.place.clone(), expr.clone()));
        }
        Ok(expr)
    }

    /// The level set of a shape, which only the host evaluates.
    pub fn level_set(&self, text: &str) -> Result<Expr> {
        self.parse(&Num::Expression(text.to_owned()), Varies::InSpace, &[])
    }

    /// An expression in space, time and `values`, which the kernel that evaluates it provides.
    pub fn expr_of(&self, text: &str, values: &[&'static str]) -> Result<Expr> {
        self.parse(&Num::Expression(text.to_owned()), Varies::InSpaceAndTime, values)
    }

    fn parse(&self, raw: &Num, varies: Varies, values: &[&'static str]) -> Result<Expr> {
        let mut variables = values.to_vec();
        if matches!(varies, Varies::InSpace | Varies::InSpaceAndTime) {
            variables.extend(&AXES[..self.scope.dimensions]);
        }
        if matches!(varies, Varies::InTime | Varies::InSpaceAndTime) {
            variables.push("t");
        }
        let expr = match raw {
            Num::Literal(value) => Expr::constant(*value),
            Num::Expression(text) => {
                expr::parse(text, &self.scope.parameters, &variables, self.scope.noise_lattice, self.place.path())
                    .map_err(|error| self.place.blame(error))?
            }
        };
        if !expr.fits_f32() {
            let remedy = "look for a division by zero or the root of a negative number, and keep numbers under 1e38";
            return Err(self.place.error("is not a finite number", remedy));
        }
        if expr.uses_time() {
            let earlier = self.scope.first_use_of_time.take();
            self.scope.first_use_of_time.set(earlier.or_else(|| Some(self.place.clone())));
        }
        Ok(expr)
    }

    pub fn number(&self, raw: &Num) -> Result<f64> {
        Ok(self.expr(raw, Varies::Never)?.eval(DVec3::ZERO, 0.0))
    }

    fn number_that(&self, raw: &Num, holds: impl Fn(f64) -> bool, what: &str) -> Result<f64> {
        let value = self.number(raw)?;
        if holds(value) {
            return Ok(value);
        }
        Err(self.place.error(format!("must be {what}, but is {}", words::number(value)), format!("make it {what}")))
    }

    pub fn within(&self, raw: &Num, range: std::ops::RangeInclusive<f64>) -> Result<f64> {
        self.number_that(raw, |value| range.contains(&value), &format!("from {} to {}", range.start(), range.end()))
    }

    pub fn positive(&self, raw: &Num) -> Result<f64> {
        self.number_that(raw, |value| value > 0.0, "positive")?;
        self.number_that(raw, |value| value >= 1e-30, "at least 1e-30")
    }

    pub fn not_negative(&self, raw: &Num) -> Result<f64> {
        self.number_that(raw, |value| value >= 0.0, "zero or positive")
    }

    pub fn whole(&self, raw: &Num) -> Result<u64> {
        let whole = |value: f64| value >= 0.0 && (value - value.round()).abs() < 1e-6;
        Ok(self.number_that(raw, whole, "a whole number, zero or more")?.round() as u64)
    }

    pub fn whole_within(&self, raw: &Num, range: std::ops::RangeInclusive<u32>) -> Result<u32> {
        let found = u32::try_from(self.whole(raw)?).ok().filter(|value| range.contains(value));
        found.ok_or_else(|| self.place.error("is out of range", format!("give {} to {}", range.start(), range.end())))
    }

    /// A whole number of at least 1 for each axis, and 1 along z in 2D.
    pub fn counts(&self, raw: &[Num]) -> Result<glam::UVec3> {
        self.vector(raw)?;
        let mut counts = glam::UVec3::ONE;
        for (axis, count) in raw.iter().enumerate() {
            counts[axis] = self.item(axis).whole_within(count, 1..=1 << 24)?;
        }
        Ok(counts)
    }

    /// A vector with `length` components, padded with zeros.
    pub fn components(&self, raw: &[Num], length: usize, varies: Varies) -> Result<VectorExpr> {
        if raw.len() != length {
            return Err(self.place.error(
                format!("has {} components, but needs {length}", raw.len()),
                match self.scope.dimensions {
                    1 if length == 2 => "this gas also moves across its line: give x and y".into(),
                    dimensions => format!("the case is {dimensions}D, as the length of `domain.min` sets"),
                },
            ));
        }
        let mut vector = VectorExpr::zero();
        for (axis, component) in raw.iter().enumerate() {
            vector.0[axis] = self.item(axis).expr(component, varies)?;
        }
        Ok(vector)
    }

    pub fn vector_expr(&self, raw: &[Num], varies: Varies) -> Result<VectorExpr> {
        self.components(raw, self.scope.components, varies)
    }

    /// Reads the optional vector at the key `name`; zero if it is left out.
    pub fn vector_or_zero(&self, name: &str, raw: &Option<Vec<Num>>, varies: Varies) -> Result<VectorExpr> {
        raw.as_ref().map_or(Ok(VectorExpr::zero()), |vector| self.key(name).vector_expr(vector, varies))
    }

    /// Two numbers that `read` accepts, the lower first.
    pub fn range(&self, raw: &[Num], read: impl Fn(&Self, &Num) -> Result<f64>) -> Result<[f64; 2]> {
        let refusal = || self.place.error("is not a range", "write `[low, high]`, with low below high");
        let [low, high] = raw else { return Err(refusal()) };
        let low = read(&self.item(0), low)?;
        let high = read(&self.item(1), high)?;
        if (high - low) as f32 > 0.0 { Ok([low, high]) } else { Err(refusal()) }
    }

    pub fn vector(&self, raw: &[Num]) -> Result<DVec3> {
        Ok(self.components(raw, self.scope.dimensions, Varies::Never)?.eval(DVec3::ZERO, 0.0))
    }

    /// A vector scaled to length one.
    pub fn direction(&self, raw: &[Num]) -> Result<DVec3> {
        self.vector(raw)?.try_normalize().ok_or_else(|| self.place.error("is zero", "give it a direction"))
    }

    /// The corners `min` and `max` of a box.
    pub fn corners(&self, min: &[Num], max: &[Num]) -> Result<(DVec3, DVec3)> {
        let min = self.key("min").vector(min)?;
        let max = self.key("max").vector(max)?;
        match (0..self.scope.dimensions).find(|&axis| max[axis] <= min[axis]) {
            Some(axis) => Err(self.key("max").item(axis).place.error(
                format!("must be above `min`, which is {} there", words::number(min[axis])),
                "`min` is the lowest corner of the box and `max` the highest",
            )),
            None => Ok((min, max)),
        }
    }
}
