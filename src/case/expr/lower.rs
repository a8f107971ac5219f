//! Lowers an expression to the form that a kernel evaluates: single precision, with its large parts folded on the host.
//!
//! Each value is split into `offset + rate * t + rest`, and only the rest is computed by the kernel. The offsets of
//! `y - 5400000` and of `101325.12 - 101325` thus cancel in double precision, and `sin(w * t)` takes its phase from the
//! whole ticks of the clock.

use std::f64::consts::TAU;
use std::fmt::Write;

use glam::DVec3;

use super::function::Function::{self, *};
use super::offsets::{FAR, Offsets, words};
use super::{Expr, Interval, NoiseLattice, Op, interval};

/// The lowest frequency, in turns per tick, that has enough digits as a 64-bit fraction.
const MIN_TURNS_PER_TICK: f64 = 1e-12;
/// The largest time, in ticks, that fits a signed 64-bit count with room to spare.
const MAX_TICKS: f64 = 4e18;
/// In a choice between values, offsets whose relative difference is below this are taken as one. A wider tolerance
/// keeps an offset through more choices, and leaves more of it in single precision.
const OFFSET_TOLERANCE: f64 = 1.0 / 256.0;

/// The index of a [`Instruction`].
type Slot = usize;

#[derive(Clone, Copy)]
enum Instruction {
    Literal(f64),
    /// A coordinate, relative to [`Offsets::origin`].
    Coordinate(usize),
    Given(usize),
    Noise(u32),
    /// `rate * (t - start)`
    Since {
        start: f64,
        rate: f64,
    },
    /// This frequency times t, less the nearest whole number.
    Cycles(f64),
    Call(Function, [Slot; 3]),
}

/// `offset + rate * t + rest`
#[derive(Clone, Copy, Default)]
struct SplitValue {
    offset: f64,
    rate: f64,
    rest: Option<Slot>,
    /// Bounds on the value over the domain, at time zero.
    bounds: Interval,
    /// How far the rounding of positions may move the value, if it is piecewise linear in them.
    rounding: f64,
}

impl SplitValue {
    fn constant(value: f64) -> Self {
        Self { offset: value, bounds: Interval::new(value, value), ..Self::default() }
    }

    fn computed(slot: Slot) -> Self {
        Self { rest: Some(slot), ..Self::default() }
    }

    fn as_constant(&self) -> Option<f64> {
        (self.rest.is_none() && self.rate == 0.0).then_some(self.offset)
    }

    /// Whether part of the value is held outside the kernel.
    fn has_large_part(&self) -> bool {
        self.rate != 0.0 || (self.rest.is_some() && self.offset != 0.0)
    }

    fn plus(self, more: f64) -> Self {
        Self { offset: self.offset + more, ..self }
    }
}

/// An expression as a list of single-assignment instructions.
pub struct Lowered<'a> {
    steps: Vec<Instruction>,
    result: Slot,
    offsets: &'a Offsets,
    noise_lattice: NoiseLattice,
}

impl<'a> Lowered<'a> {
    /// `given` has the offset that has been subtracted from each of the values that the kernel provides.
    pub fn new(expr: &Expr, offsets: &'a Offsets, given: &[f64]) -> Self {
        let mut lowered = Self { steps: Vec::new(), result: 0, offsets, noise_lattice: expr.noise_lattice };
        let result = expr.fold(|op, arguments| lowered.lower(op, arguments, given));
        lowered.result = lowered.materialize(result);
        lowered
    }

    fn push(&mut self, step: Instruction) -> Slot {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn call(&mut self, function: Function, arguments: &[Slot]) -> Slot {
        let mut slots = [0; 3];
        slots[..arguments.len()].copy_from_slice(arguments);
        self.push(Instruction::Call(function, slots))
    }

    fn call_with(&mut self, function: Function, first: Slot, second: f64) -> Slot {
        let second = self.push(Instruction::Literal(second));
        self.call(function, &[first, second])
    }

    fn add_slots(&mut self, a: Option<Slot>, b: Option<Slot>) -> Option<Slot> {
        match (a, b) {
            (Some(a), Some(b)) => Some(self.call(Add, &[a, b])),
            _ => a.or(b),
        }
    }

    /// Computes all of `value` in the kernel.
    fn materialize(&mut self, value: SplitValue) -> Slot {
        let SplitValue { mut offset, rate, mut rest, .. } = value;
        if rate != 0.0 {
            // `t - 1000` keeps its digits if the ticks are subtracted first.
            let mut start = -offset / rate;
            if start > 0.0 && start < MAX_TICKS * self.offsets.tick {
                offset = 0.0;
            } else {
                start = 0.0;
            }
            let since = self.push(Instruction::Since { start, rate });
            rest = self.add_slots(rest, Some(since));
        }
        match rest {
            Some(rest) if offset == 0.0 => rest,
            Some(rest) => self.call_with(Add, rest, offset),
            None => self.push(Instruction::Literal(offset)),
        }
    }

    fn lower(&mut self, op: Op, arguments: &[SplitValue], given: &[f64]) -> SplitValue {
        let value = match op {
            Op::Constant(value) => SplitValue::constant(value),
            Op::Time => SplitValue { rate: 1.0, ..SplitValue::default() },
            Op::Coordinate(axis) => SplitValue {
                offset: self.offsets.origin[axis],
                rate: 0.0,
                rest: Some(self.push(Instruction::Coordinate(axis))),
                bounds: Interval::new(self.offsets.bounds[0][axis], self.offsets.bounds[1][axis]),
                rounding: self.offsets.rounding[axis],
            },
            Op::Given(index) => SplitValue {
                rest: Some(self.push(Instruction::Given(index))),
                ..SplitValue::constant(given.get(index).copied().unwrap_or(0.0))
            },
            Op::Noise(seed) => SplitValue {
                bounds: Interval::new(-1.0, 1.0),
                ..SplitValue::computed(self.push(Instruction::Noise(seed)))
            },
            Op::Call(function) => {
                let bounds: Vec<Interval> = arguments.iter().map(|argument| argument.bounds).collect();
                SplitValue { bounds: interval::apply(function, &bounds), ..self.apply(function, arguments) }
            }
        };
        // An offset that is not far goes into the kernel at once, so that the operations keep the user's order.
        let is_far = value.offset.abs() > FAR * (value.bounds.high - value.bounds.low);
        if value.rest.is_none() || value.rate != 0.0 || is_far {
            return value;
        }
        SplitValue { offset: 0.0, rest: Some(self.materialize(value)), ..value }
    }

    fn apply(&mut self, function: Function, arguments: &[SplitValue]) -> SplitValue {
        let a = arguments[0];
        let b = arguments.get(1).copied().unwrap_or_default();
        match (function, a.as_constant(), b.as_constant()) {
            (Negate, ..) => self.scaled(a, Multiply, -1.0),
            (Add, ..) => self.sum(a, b),
            (Subtract, ..) => self.difference(a, b),
            (Multiply, Some(factor), _) => self.scaled(b, Multiply, factor),
            (Multiply | Divide, _, Some(factor)) if factor != 0.0 => self.scaled(a, function, factor),
            (Less | AtMost | Greater | AtLeast | Equal | Unequal, ..) => self.comparison(function, a, b),
            (Sin | Cos | Tan, ..) => {
                let angle = self.phase(a, TAU);
                SplitValue::computed(self.call(function, &[angle]))
            }
            (Mod, _, Some(period)) if period != 0.0 => {
                let phase = self.phase(a, period);
                SplitValue { rounding: a.rounding, ..SplitValue::computed(self.call_with(Mod, phase, period)) }
            }
            (Floor, ..) if a.has_large_part() => self.floor(a),
            (Round, ..) if a.has_large_part() => self.floor(a.plus(0.5)),
            (Ceil, ..) if a.has_large_part() => {
                let negative = self.scaled(a, Multiply, -1.0);
                let floor = self.floor(negative);
                self.scaled(floor, Multiply, -1.0)
            }
            (If, ..) => self.choice(function, &arguments[..1], &arguments[1..]),
            (Min | Max | Clamp, ..) => self.choice(function, &[], arguments),
            _ => {
                let slots: Vec<Slot> = arguments.iter().map(|&argument| self.materialize(argument)).collect();
                let rounding = if function == Abs { a.rounding } else { 0.0 };
                SplitValue { rounding, ..SplitValue::computed(self.call(function, &slots)) }
            }
        }
    }

    /// `a` multiplied or divided by `factor`, as `function` says.
    fn scaled(&mut self, a: SplitValue, function: Function, factor: f64) -> SplitValue {
        let scale = |value: f64| function.eval(&[value, factor]);
        SplitValue {
            offset: scale(a.offset),
            rate: scale(a.rate),
            rest: a.rest.map(|rest| self.call_with(function, rest, factor)),
            rounding: scale(a.rounding).abs(),
            ..a
        }
    }

    fn sum(&mut self, a: SplitValue, b: SplitValue) -> SplitValue {
        SplitValue {
            offset: a.offset + b.offset,
            rate: a.rate + b.rate,
            rest: self.add_slots(a.rest, b.rest),
            rounding: a.rounding + b.rounding,
            ..a
        }
    }

    fn difference(&mut self, a: SplitValue, b: SplitValue) -> SplitValue {
        let negative = self.scaled(b, Multiply, -1.0);
        self.sum(a, negative)
    }

    /// Values within the rounding of positions count as equal. Else `abs(y) < 0.09` would hold at just one of two
    /// cells whose centres are at -0.09 and 0.09.
    fn comparison(&mut self, function: Function, a: SplitValue, b: SplitValue) -> SplitValue {
        let difference = self.difference(a, b);
        let tie = difference.rounding;
        let gap = self.materialize(difference);
        SplitValue::computed(match function {
            Less | AtLeast => self.call_with(function, gap, -tie),
            Greater | AtMost => self.call_with(function, gap, tie),
            _ => {
                let distance = self.call(Abs, &[gap]);
                self.call_with(if function == Equal { AtMost } else { Greater }, distance, tie)
            }
        })
    }

    /// `a`, less a whole number of periods.
    fn phase(&mut self, mut a: SplitValue, period: f64) -> Slot {
        a.offset -= period * (a.offset / period).round();
        let frequency = a.rate / period;
        if frequency.abs() * self.offsets.tick > MIN_TURNS_PER_TICK {
            let cycles = self.push(Instruction::Cycles(frequency));
            let advance = self.call_with(Multiply, cycles, period);
            a.rest = self.add_slots(a.rest, Some(advance));
            a.rate = 0.0;
        }
        self.materialize(a)
    }

    fn floor(&mut self, a: SplitValue) -> SplitValue {
        let offset = a.offset.floor();
        let near = a.plus(-offset);
        let value = self.materialize(near);
        if a.rate == 0.0 {
            return SplitValue::computed(self.call(Floor, &[value])).plus(offset);
        }
        // The count of periods has few digits late in a run, but the moment at which it changes keeps them all.
        let phase = self.phase(near, 1.0);
        let fraction = self.call_with(Mod, phase, 1.0);
        let count = self.call(Subtract, &[value, fraction]);
        SplitValue::computed(self.call(Round, &[count])).plus(offset)
    }

    /// A function that picks one of its `options`, which may thus share an offset.
    fn choice(&mut self, function: Function, conditions: &[SplitValue], options: &[SplitValue]) -> SplitValue {
        let first = options[0].offset;
        let is_alike =
            |option: &SplitValue| option.rate == 0.0 && (option.offset - first).abs() <= OFFSET_TOLERANCE * first.abs();
        let offset = if options.iter().all(is_alike) { first } else { 0.0 };
        let arguments = conditions.iter().copied().chain(options.iter().map(|option| option.plus(-offset)));
        let slots: Vec<Slot> = arguments.map(|argument| self.materialize(argument)).collect();
        let rounding = options.iter().map(|option| option.rounding).fold(0.0, f64::max);
        SplitValue { offset, rounding, ..SplitValue::computed(self.call(function, &slots)) }
    }

    /// The body of a WGSL function of `p: vec3f` and `t: Ticks`. It needs `shaders/common/expression.wgsl`.
    /// None of the user's text is in it: only numbers and our own names.
    pub fn wgsl(&self) -> String {
        let Self { offsets, noise_lattice, .. } = *self;
        let mut body = String::new();
        for (slot, &step) in self.steps.iter().enumerate() {
            let value = match step {
                Instruction::Literal(value) => literal(value),
                Instruction::Coordinate(axis) => format!("p[{axis}]"),
                Instruction::Given(index) => format!("given[{index}]"),
                Instruction::Noise(seed) => {
                    let origin = offsets.local(noise_lattice.origin).to_array().map(literal).join(", ");
                    format!("white_noise({seed}u, (p - vec3f({origin})) * {}, t)", literal(noise_lattice.per_length))
                }
                Instruction::Since { start, rate } => {
                    let [low, high] = words((start / offsets.tick).round() as i64);
                    format!("signed_ticks(ticks_between(Ticks({low}u, {high}u), t)) * {}", literal(rate * offsets.tick))
                }
                Instruction::Cycles(frequency) => {
                    let [low, high] = offsets.turn_per_tick(frequency);
                    format!("cycles(t, vec2u({low}u, {high}u))")
                }
                Instruction::Call(function, slots) => function.wgsl(&slots[..function.arity()]),
            };
            let _ = write!(body, "let v{slot} = {value}; ");
        }
        format!("{body}return v{};", self.result)
    }

    /// Emulates the kernel, rounding each step to f32. Noise and kernel-provided values are NaN.
    pub fn eval(&self, point: DVec3, time: f64) -> f64 {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            let value = match step {
                Instruction::Literal(value) => value,
                Instruction::Coordinate(axis) => self.offsets.local(point)[axis],
                Instruction::Given(_) | Instruction::Noise(_) => f64::NAN,
                Instruction::Since { start, rate } => rate * (time - start),
                Instruction::Cycles(frequency) => frequency * time - (frequency * time).round(),
                Instruction::Call(function, slots) => {
                    function.eval(&slots.map(|slot| values[slot])[..function.arity()])
                }
            };
            values.push(f64::from(value as f32));
        }
        values[self.result]
    }
}

fn literal(value: f64) -> String {
    let single = if value.is_nan() { 0.0 } else { (value as f32).clamp(f32::MIN, f32::MAX) };
    format!("{single:e}f")
}
