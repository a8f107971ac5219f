//! The operators and functions of expressions, with their meaning on the host and in WGSL.

#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub enum Function {
    Negate, Add, Subtract, Multiply, Divide, Power,
    Less, AtMost, Greater, AtLeast, Equal, Unequal, And, Or, If,
    Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Sinh, Cosh, Tanh, Exp, Ln, Log10, Sqrt,
    Abs, Sign, Floor, Ceil, Round, Mod, Min, Max, Clamp,
}

use Function::*;

/// The functions that are called by name.
#[rustfmt::skip]
pub const NAMED: &[(&str, Function)] = &[
    ("if", If), ("sin", Sin), ("cos", Cos), ("tan", Tan), ("asin", Asin), ("acos", Acos), ("atan", Atan),
    ("atan2", Atan2), ("sinh", Sinh), ("cosh", Cosh), ("tanh", Tanh), ("exp", Exp), ("ln", Ln), ("log", Ln),
    ("log10", Log10), ("sqrt", Sqrt), ("pow", Power), ("abs", Abs), ("sign", Sign), ("floor", Floor), ("ceil", Ceil),
    ("round", Round), ("mod", Mod), ("min", Min), ("max", Max), ("clamp", Clamp),
];

/// Whether two numbers differ only by rounding.
fn is_tie(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-14 * a.abs().min(b.abs())
}

impl Function {
    pub fn arity(self) -> usize {
        match self {
            If | Clamp => 3,
            Add | Subtract | Multiply | Divide | Power | Less | AtMost | Greater | AtLeast | Equal | Unequal | And
            | Or | Atan2 | Mod | Min | Max => 2,
            _ => 1,
        }
    }

    pub fn eval(self, arguments: &[f64]) -> f64 {
        let [a, b, c] = [0, 1, 2].map(|index| arguments.get(index).copied().unwrap_or_default());
        match self {
            Negate => -a,
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power if b == 2.0 => a * a,
            Power => a.powf(b),
            Less => f64::from(a < b && !is_tie(a, b)),
            AtMost => f64::from(a <= b || is_tie(a, b)),
            Greater => f64::from(a > b && !is_tie(a, b)),
            AtLeast => f64::from(a >= b || is_tie(a, b)),
            Equal => f64::from(a == b || is_tie(a, b)),
            Unequal => f64::from(a != b && !is_tie(a, b)),
            And => f64::from(a != 0.0 && b != 0.0),
            Or => f64::from(a != 0.0 || b != 0.0),
            If if a != 0.0 => b,
            If => c,
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Atan2 => a.atan2(b),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Exp => a.exp(),
            Ln => a.ln(),
            Log10 => a.log10(),
            Sqrt => a.sqrt(),
            Abs => a.abs(),
            Sign => f64::from(a > 0.0) - f64::from(a < 0.0),
            Floor => a.floor(),
            Ceil => a.ceil(),
            Round => (a + 0.5).floor(),
            Mod => a - b * (a / b).floor(),
            Min => a.min(b),
            Max => a.max(b),
            Clamp => a.max(b).min(c),
        }
    }

    /// The call in WGSL, on the variables `v{n}` for each n in `arguments`.
    pub fn wgsl(self, arguments: &[usize]) -> String {
        let pattern = match self {
            Negate => "-A",
            Add => "A + B",
            Subtract => "A - B",
            Multiply => "A * B",
            Divide => "A / B",
            Power => "signed_power(A, B)",
            Less => "f32(A < B)",
            AtMost => "f32(A <= B)",
            Greater => "f32(A > B)",
            AtLeast => "f32(A >= B)",
            Equal => "f32(A == B)",
            Unequal => "f32(A != B)",
            And => "f32((A != 0.0) & (B != 0.0))",
            Or => "f32((A != 0.0) | (B != 0.0))",
            If => "select(C, B, A != 0.0)",
            Sin => "sin(wrap_angle(A))",
            Cos => "cos(wrap_angle(A))",
            Tan => "tan(wrap_angle(A))",
            Asin => "asin(A)",
            Acos => "acos(A)",
            Atan => "atan(A)",
            Atan2 => "polar_angle(A, B)",
            Sinh => "sinh(A)",
            Cosh => "cosh(A)",
            // Some drivers form tanh from exponentials, which overflow.
            Tanh => "tanh(clamp(A, -15.0, 15.0))",
            Exp => "exp(A)",
            Ln => "log(A)",
            Log10 => "log2(A) * 0.30103",
            Sqrt => "sqrt(A)",
            Abs => "abs(A)",
            Sign => "sign(A)",
            Floor => "floor(A)",
            Ceil => "ceil(A)",
            Round => "floor(A + 0.5)",
            Mod => "A - B * floor(A / B)",
            Min => "min(A, B)",
            Max => "max(A, B)",
            Clamp => "min(max(A, B), C)",
        };
        let mut text = pattern.to_owned();
        for (slot, variable) in ['A', 'B', 'C'].into_iter().zip(arguments) {
            text = text.replace(slot, &format!("v{variable}"));
        }
        text
    }
}
