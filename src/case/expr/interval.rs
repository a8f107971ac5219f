//! Interval arithmetic, so that an implicit shape can skip empty space and still find its thin parts.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::function::Function::{self, *};

#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

const ANY: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };

impl Interval {
    pub fn new(low: f64, high: f64) -> Self {
        if low.is_nan() || high.is_nan() { ANY } else { Self { low, high } }
    }

    fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn magnitude(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }

    fn within(self, low: f64, high: f64) -> Self {
        Self::new(self.low.clamp(low, high), self.high.clamp(low, high))
    }

    /// Whether the interval contains `phase` plus a whole number of periods.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.high - phase) / period).floor() >= ((self.low - phase) / period).ceil()
    }

    /// The bounds on its truth value, which is 1 where it is non-zero and else 0.
    fn truth(self) -> Self {
        Self::new(f64::from(!self.holds(0.0)), f64::from(self.low != 0.0 || self.high != 0.0))
    }
}

/// The bounds of a function that is monotonic in each argument over these intervals.
fn corners(function: Function, arguments: &[Interval]) -> Interval {
    let values = (0..1 << arguments.len()).map(|corner| {
        let mut at = [0.0; 3];
        for (index, argument) in arguments.iter().enumerate() {
            at[index] = if corner >> index & 1 == 0 { argument.low } else { argument.high };
        }
        let value = function.eval(&at);
        Interval::new(value, value)
    });
    values.reduce(Interval::hull).unwrap_or(ANY)
}

/// Bounds on `function` wherever it is defined.
pub fn apply(function: Function, arguments: &[Interval]) -> Interval {
    let [a, b, c] = [0, 1, 2].map(|index| arguments.get(index).copied().unwrap_or_default());
    let whole_exponent = b.low == b.high && b.low.fract() == 0.0;
    match function {
        Divide | Mod if b.holds(0.0) => ANY,
        Power if whole_exponent && b.low % 2.0 == 0.0 => corners(Power, &[a.magnitude(), b]),
        Power if whole_exponent && (b.low > 0.0 || !a.holds(0.0)) => corners(Power, arguments),
        Power if a.low < 0.0 && b.meets(0.0, 1.0) => ANY,
        Power => corners(Power, &[a.magnitude().within(a.low.max(0.0), a.high.max(0.0)), b]),
        Equal | Unequal if a.low <= b.high && b.low <= a.high => Interval::new(0.0, 1.0),
        And | Or => corners(function, &[a.truth(), b.truth()]),
        If if a.truth().low == 1.0 => b,
        If if a.truth().high == 0.0 => c,
        If => b.hull(c),
        Sin | Cos => {
            let crest = if function == Sin { FRAC_PI_2 } else { 0.0 };
            let ends = corners(function, arguments);
            let low = if a.meets(crest + PI, TAU) { -1.0 } else { ends.low };
            Interval::new(low, if a.meets(crest, TAU) { 1.0 } else { ends.high })
        }
        Tan if a.meets(FRAC_PI_2, PI) => ANY,
        Atan2 if a.holds(0.0) && b.low <= 0.0 => Interval::new(-PI, PI),
        Asin | Acos => corners(function, &[a.within(-1.0, 1.0)]),
        Ln | Log10 | Sqrt => corners(function, &[a.within(0.0, f64::INFINITY)]),
        Abs | Cosh => corners(function, &[a.magnitude()]),
        Mod => {
            let turns = corners(Floor, &[corners(Divide, arguments)]);
            if turns.low == turns.high { corners(Mod, arguments) } else { b.hull(Interval::default()) }
        }
        _ => corners(function, arguments),
    }
}
