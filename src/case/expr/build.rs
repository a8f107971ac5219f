//! Arithmetic on expressions, to derive new ones from the user's, such as the velocity of a rotating wall.

use std::ops::{Add, Mul, Sub};

use glam::DVec3;

use super::function::Function;
use super::{Expr, NoiseLattice, Op, VectorExpr};

impl Expr {
    fn with(mut self, function: Function, other: Self) -> Self {
        match (function, self.as_constant(), other.as_constant()) {
            (_, Some(a), Some(b)) => Self::constant(function.eval(&[a, b])),
            (Function::Multiply, Some(0.0), _) | (Function::Multiply, _, Some(0.0)) => Self::constant(0.0),
            (Function::Add, Some(0.0), _) => other,
            (Function::Add | Function::Subtract, _, Some(0.0)) => self,
            _ => {
                if self.noise_lattice == NoiseLattice::default() {
                    self.noise_lattice = other.noise_lattice;
                }
                self.ops.extend(other.ops);
                self.ops.push(Op::Call(function));
                self
            }
        }
    }
}

impl Add for Expr {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.with(Function::Add, other)
    }
}

impl Sub for Expr {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.with(Function::Subtract, other)
    }
}

impl Mul for Expr {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.with(Function::Multiply, other)
    }
}

impl VectorExpr {
    pub fn constant(vector: DVec3) -> Self {
        Self(vector.to_array().map(Expr::constant))
    }

    /// This velocity plus `spin` x (position - `center`).
    pub fn turning(&self, spin: &Self, center: DVec3) -> Self {
        let arm = |axis: usize| {
            Expr { ops: vec![Op::Coordinate(axis)], noise_lattice: NoiseLattice::default() }
                - Expr::constant(center[axis])
        };
        Self(std::array::from_fn(|axis| {
            let next = (axis + 1) % 3;
            let last = (axis + 2) % 3;
            self.0[axis].clone() + spin.0[next].clone() * arm(last) - spin.0[last].clone() * arm(next)
        }))
    }
}
