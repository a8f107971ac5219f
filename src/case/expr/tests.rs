use proptest::prelude::*;

use super::function::NAMED;
use super::*;
use crate::case::Domain;
use crate::testing::seeded;

fn parsed(text: &str) -> crate::Result<Expr> {
    let noise_lattice = NoiseLattice { origin: DVec3::ZERO, per_length: 4.0 };
    parse(text, &[("H".to_owned(), 2.0)].into(), &["x", "y", "z", "t"], noise_lattice, "key")
}

/// The offsets of a unit cube whose lowest corner is `min`.
fn offsets_at(min: DVec3, time_step: f64) -> Offsets {
    Offsets::new(&Domain::new(3, min, 1.0 / 64.0, glam::UVec3::splat(64)), time_step)
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, value) in [
        ("1 + 2*3", 7.0),
        ("-x^2", -9.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("2^-1*4", 2.0),
        ("x**H", 9.0),
        ("8/4/2 - 1 - 1", -1.0),
        ("1e1 + .5 + 2.5E-1", 10.75),
        ("if(x > 2 && y < 4 || t == 6, 10, 20)", 10.0),
        ("if(x > 2 && y < 4, 10, 20)", 20.0),
        ("mod(-1, x) + clamp(z, 0, 1)", 3.0),
        ("(-2)^x", -8.0),
    ] {
        assert_eq!(parsed(text).unwrap().eval(DVec3::new(3.0, 4.0, 5.0), 6.0), value, "{text}");
    }
}

#[test]
fn malformed_text_is_refused() {
    let deep = format!("{}1{}", "(".repeat(1000), ")".repeat(1000));
    for text in
        ["", "2x", "1 +", "(1", "1)", "sin", "sin(1, 2)", "min(1)", "1..2", "0 < x < 1", "1,5", "noise(x)", &deep]
    {
        assert!(parsed(text).is_err(), "{text}");
    }
}

#[test]
fn the_deepest_expression_fits_the_stack() {
    let nested = |depth: usize| format!("{}x{}", "if(x, x, ".repeat(depth), ")".repeat(depth));
    let deepest = (1..100).map_while(|depth| parsed(&nested(depth)).ok()).last().unwrap();
    assert_eq!(deepest.eval(DVec3::X, 0.0), 1.0);
}

#[test]
fn noise_is_uniform_and_differs_between_calls() {
    let one = parsed("noise()").unwrap();
    let difference = parsed("noise() - noise()").unwrap();
    let mean = |f: &dyn Fn(DVec3) -> f64| (0..10_000).map(|n| f(DVec3::X * f64::from(n))).sum::<f64>() / 1e4;
    assert!(mean(&|p| one.eval(p, 0.0)).abs() < 0.02);
    assert!((mean(&|p| one.eval(p, 0.0).powi(2)) - 1.0 / 3.0).abs() < 0.02);
    assert!((mean(&|p| difference.eval(p, 0.0).powi(2)) - 2.0 / 3.0).abs() < 0.03);
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["x", "y", "z", "2", "3", "0.5", "(-1)", "(-2)"][..]).prop_map(str::to_owned);
    leaf.prop_recursive(3, 12, 3, |inner| {
        let operator = prop::sample::select(&["+", "-", "*", "/", "^", "<", ">=", "==", "!=", "&&", "||"][..]);
        prop_oneof![
            (inner.clone(), operator, inner.clone()).prop_map(|(a, operator, b)| format!("({a} {operator} {b})")),
            (prop::sample::select(NAMED), prop::collection::vec(inner, 3))
                .prop_map(|((name, function), parts)| format!("{name}({})", parts[..function.arity()].join(", "))),
        ]
    })
}

/// Expressions of a case whose corner is at X, Y, Z, on top of the pressure P, from the time T.
const SHIFTED: &[&str] = &[
    "4*(y - Y)*(1 - (y - Y))",
    "4*(y - Y)*(Y + 1 - y)",
    "ln((z - Z + 0.1)/0.1)",
    "exp(-8*((x - X - 0.5)^2 + (y - (Y + 0.5))^2))",
    "y/0.5 - Y/0.5",
    "abs(y - Y - 0.5) < 0.2",
    "if(x > X + 0.3 && x <= X + 0.6, 1, 0)",
    "min(y, Y + 0.5) - Y",
    "sin(2*pi*x) + cos(3*y - 2*t)",
    "mod(x, 0.3)",
    "floor(4*x) - floor(4*X)",
    "ceil(x) - round(X)",
    "P + 0.12*sin(2*pi*t)",
    "P*(1 + 1e-8*cos(t))",
    "P + 0.1*(t - T)",
    "if(t < T + 1, P, P + 0.5) - 0.2*(z - Z)",
    "clamp(t - T, 0, 1)",
    "exp(-(t - T - 1)^2)",
    "mod(t, 0.7)",
    "mod(floor(t/2), 2)",
];

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_text_panics(text in "[-+*/^()<>=&|,. 0-9exyztHé]{0,24}|.{0,12}") {
        if let Ok(expr) = parsed(&text) {
            prop_assert!(expr.wgsl(&offsets_at(DVec3::ZERO, 1.0)).is_ascii());
            expr.eval(DVec3::ONE, 0.0);
        }
    }

    #[test]
    fn kernels_keep_the_digits_of_a_far_place_a_high_pressure_and_a_late_time(
        text in prop::sample::select(SHIFTED),
        corner in prop::array::uniform3(-6e6..6e6f64),
        within in prop::array::uniform3(0.0..1.0f64),
        pressure in 0.0..2e7f64,
        start in 0.0..1e6f64,
        later in 0.0..3.0f64,
    ) {
        let names = ["X", "Y", "Z", "P", "T"].map(str::to_owned);
        let parameters = names.into_iter().zip([corner[0], corner[1], corner[2], pressure, start]).collect();
        let expr = parse(text, &parameters, &["x", "y", "z", "t"], NoiseLattice::default(), "key").unwrap();
        let expr = expr - Expr::constant(if text.contains('P') { pressure } else { 0.0 });
        let point = DVec3::from(corner) + DVec3::from(within);
        let time = start + later;
        let single = expr.eval_single(&offsets_at(corner.into(), 1e-3), point, time);
        // A point may lie just on a jump.
        let nearby = [-1e-5, 0.0, 1e-5].map(|shift| expr.eval(point + shift, time + 3.0 * shift));
        prop_assert!(nearby.iter().any(|double| (single - double).abs() < 2e-5), "{single} for {nearby:?}");
    }

    #[test]
    fn bounds_hold_the_value(text in formulas(), at in [-3.0..3.0f64, -3.0..3.0, -3.0..3.0], reach in [0.0..2.0f64, 0.0..2.0]) {
        let expr = parsed(&text).unwrap();
        let at = DVec3::from_array(at);
        let defined = (1..=expr.ops.len()).all(|length| {
            let mut last = 0.0;
            Expr { ops: expr.ops[..length].to_vec(), noise_lattice: expr.noise_lattice }.fold(|op, arguments: &[f64]| {
                last = match op {
                    Op::Call(function) => function.eval(arguments),
                    leaf => Expr { ops: vec![leaf], noise_lattice: expr.noise_lattice }.eval(at, 0.0),
                };
                last
            });
            last.is_finite()
        });
        let value = expr.eval(at, 0.0);
        let bounds = expr.bounds(at - reach[0], at + reach[1]);
        let slack = 1e-9 * (1.0 + value.abs());
        prop_assert!(!defined || (bounds.low - slack..=bounds.high + slack).contains(&value), "{value} in {bounds:?}");
    }
}
