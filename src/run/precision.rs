//! Finds the expressions of a case that single precision cannot hold.

use glam::DVec3;

use crate::case::{Expr, Offsets, Problem};
use crate::error::Result;
use crate::words::{number, percent};

/// The points at which an expression is tried.
const SAMPLES: u32 = 64;
/// The mean rounding error, relative to an expression's largest magnitude, above which there is a warning.
/// Guarded by `an_expression_that_single_precision_cannot_hold_is_found_before_the_run`.
const MOST_ERROR: f64 = 0.01;

/// An expression's value at one point and time, in both precisions.
struct Evaluation {
    double: f64,
    single: f64,
}

/// Evaluates `expr` at quasi-random points (an additive recurrence) and times in the second half of the run.
/// A value that is not finite or not in the range of f32, even when computed in f64, is left out.
fn evaluate(expr: &Expr, problem: &Problem, offsets: &Offsets, end: f64) -> Vec<Evaluation> {
    let domain = &problem.domain;
    let mut evaluations = Vec::new();
    for n in 1..=SAMPLES {
        let fractions = (f64::from(n) * DVec3::new(0.819_172_5, 0.671_043_6, 0.549_700_5)).fract();
        let point = (domain.min + fractions * domain.size()) * domain.axes().as_dvec3();
        let time = end * (1.0 - 0.5 * (f64::from(n) * 0.618_034).fract());
        let double = expr.eval(point, time);
        if (double as f32).is_finite() {
            evaluations.push(Evaluation { double, single: expr.eval_single(offsets, point, time) });
        }
    }
    evaluations
}

/// Refuses an expression that overflows, and returns a warning for each that loses its digits in `steps` steps.
pub fn check(problem: &Problem, time_step: f64, steps: u64) -> Result<Vec<String>> {
    let offsets = Offsets::new(&problem.domain, time_step);
    let end = steps as f64 * time_step;
    let mut warnings = Vec::new();
    for (place, expr) in problem.expressions.iter().filter(|(_, expr)| expr.is_plain()) {
        let (finite, overflowed): (Vec<_>, Vec<_>) =
            evaluate(expr, problem, &offsets, end).into_iter().partition(|value| value.single.is_finite());
        if overflowed.len() > SAMPLES as usize / 2 {
            let remedy = "choose units in which the numbers are nearer to 1, or divide each length by its scale first";
            return Err(
                place.error("passes 3e38 while it is worked out, which is the range of single precision", remedy)
            );
        }
        let size = finite.iter().map(|value| value.double.abs()).fold(0.0, f64::max);
        let error = finite.iter().map(|value| (value.single - value.double).abs()).sum::<f64>() / finite.len() as f64;
        if error > MOST_ERROR * size && size > 1e-30 {
            let when = if expr.uses_time() { format!(" by t = {}", number(end)) } else { String::new() };
            warnings.push(format!(
                "`{}` is off by about {}{when}, since kernels have seven digits: subtract from x, y, z and t before \
                 you multiply them, and write what repeats with `mod`, `sin` or `cos`",
                place.path(),
                percent(error / size)
            ));
        }
    }
    Ok(warnings)
}
