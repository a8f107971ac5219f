//! Expressions in x, y, z and t: parsed once, then evaluated on the host or written out as WGSL.

mod build;
mod function;
mod interval;
mod lower;
pub(super) mod offsets;
mod parse;
#[cfg(test)]
mod tests;

use glam::DVec3;

use self::function::Function;
pub use self::interval::Interval;
use self::lower::Lowered;
use self::offsets::Offsets;
pub use self::parse::{RESERVED, names_in, parse};

/// One step of an expression in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Op {
    Constant(f64),
    Coordinate(usize),
    Time,
    /// A value that only a kernel has, in its array `given`.
    Given(usize),
    /// White noise in [-1, 1] from this seed.
    Noise(u32),
    Call(Function),
}

/// The lattice on which `noise()` is piecewise constant: quarter cells, so that no cell centre or face is near a jump.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NoiseLattice {
    pub origin: DVec3,
    pub per_length: f64,
}

/// An expression with its parameters substituted and its constants folded.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    ops: Vec<Op>,
    noise_lattice: NoiseLattice,
}

/// How many values an expression may hold at once; the parser's limit on nesting keeps it below this.
const STACK: usize = 64;

impl Expr {
    pub fn constant(value: f64) -> Self {
        Self { ops: vec![Op::Constant(value)], noise_lattice: NoiseLattice::default() }
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.ops[..] {
            [Op::Constant(value)] => Some(value),
            _ => None,
        }
    }

    pub fn varies_in_time(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::Time | Op::Noise(_)))
    }

    pub fn uses_time(&self) -> bool {
        self.ops.contains(&Op::Time)
    }

    /// Whether every constant in it can be written as an f32.
    pub fn fits_f32(&self) -> bool {
        self.ops.iter().all(|op| !matches!(op, Op::Constant(value) if !(*value as f32).is_finite()))
    }

    /// Runs the postfix program over any kind of value.
    fn fold<T: Copy + Default>(&self, mut step: impl FnMut(Op, &[T]) -> T) -> T {
        let mut stack = [T::default(); STACK];
        let mut height = 0;
        for &op in &self.ops {
            let arity = if let Op::Call(function) = op { function.arity() } else { 0 };
            let base = height - arity;
            stack[base] = step(op, &stack[base..height]);
            height = base + 1;
        }
        stack[0]
    }

    pub fn eval(&self, point: DVec3, time: f64) -> f64 {
        self.eval_with(point, time, &[])
    }

    /// `given` stands for the values that a kernel provides. Any that it lacks are NaN.
    pub fn eval_with(&self, point: DVec3, time: f64, given: &[f64]) -> f64 {
        self.fold(|op, arguments| match op {
            Op::Constant(value) => value,
            Op::Coordinate(axis) => point[axis],
            Op::Time => time,
            Op::Given(index) => given.get(index).copied().unwrap_or(f64::NAN),
            Op::Noise(seed) => noise(seed, (point - self.noise_lattice.origin) * self.noise_lattice.per_length, time),
            Op::Call(function) => function.eval(arguments),
        })
    }

    /// Bounds on the value over a box, at time zero.
    pub fn bounds(&self, min: DVec3, max: DVec3) -> Interval {
        self.fold(|op, arguments| match op {
            Op::Constant(value) => Interval::new(value, value),
            Op::Coordinate(axis) => Interval::new(min[axis], max[axis]),
            Op::Time => Interval::default(),
            Op::Given(_) => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
            Op::Noise(_) => Interval::new(-1.0, 1.0),
            Op::Call(function) => interval::apply(function, arguments),
        })
    }

    /// Whether the host can evaluate it as a kernel would: it has no noise and no kernel-provided values.
    pub fn is_plain(&self) -> bool {
        !self.ops.iter().any(|op| matches!(op, Op::Given(_) | Op::Noise(_)))
    }

    /// Whether it reads any of the values that its caller gives.
    pub fn uses_given(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::Given(_)))
    }

    /// The value as a kernel finds it, in single precision.
    pub fn eval_single(&self, offsets: &Offsets, point: DVec3, time: f64) -> f64 {
        Lowered::new(self, offsets, &[]).eval(point, time)
    }

    /// The body of a WGSL function. See [`Lowered::wgsl`].
    pub fn wgsl(&self, offsets: &Offsets) -> String {
        self.wgsl_with(offsets, &[])
    }

    /// As [`Self::wgsl`]. `given` has the offset that has been subtracted from each value that the kernel provides.
    pub fn wgsl_with(&self, offsets: &Offsets, given: &[f64]) -> String {
        Lowered::new(self, offsets, given).wgsl()
    }
}

/// The PCG hash of Jarzynski and Olano 2020; `shaders/common/expression.wgsl` has the same.
fn hash(value: u32) -> u32 {
    let state = value.wrapping_mul(747_796_405).wrapping_add(2_891_336_453);
    let word = ((state >> ((state >> 28) + 4)) ^ state).wrapping_mul(277_803_737);
    (word >> 22) ^ word
}

/// White noise in [-1, 1), at a position in units of the noise lattice.
pub fn noise(seed: u32, position: DVec3, time: f64) -> f64 {
    let [x, y, z] = (position + 0.5).floor().as_ivec3().as_uvec3().to_array();
    let bits = [x, y, z, (time as f32).to_bits()].into_iter().fold(seed, |state, part| hash(state ^ hash(part)));
    f64::from(bits >> 8) / f64::from(1 << 23) - 1.0
}

/// A vector of expressions. Those along axes that the domain lacks are zero.
#[derive(Clone, Debug, PartialEq)]
pub struct VectorExpr(pub [Expr; 3]);

impl VectorExpr {
    pub fn zero() -> Self {
        Self([0.0; 3].map(Expr::constant))
    }

    pub fn along_x(x: Expr) -> Self {
        Self([x, Expr::constant(0.0), Expr::constant(0.0)])
    }

    pub fn eval(&self, point: DVec3, time: f64) -> DVec3 {
        DVec3::from_array([0, 1, 2].map(|axis| self.0[axis].eval(point, time)))
    }

    pub fn as_constant(&self) -> Option<DVec3> {
        Some(DVec3::new(self.0[0].as_constant()?, self.0[1].as_constant()?, self.0[2].as_constant()?))
    }

    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(DVec3::ZERO)
    }

    pub fn varies_in_time(&self) -> bool {
        self.0.iter().any(Expr::varies_in_time)
    }

    pub fn wgsl(&self, offsets: &Offsets) -> [String; 3] {
        self.0.each_ref().map(|component| component.wgsl(offsets))
    }
}
