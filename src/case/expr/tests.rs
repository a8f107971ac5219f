use proptest::prelude::*;

use super::function::NAMED;
use super::*;
use crate::testing::seeded;

fn parsed(text: &str) -> crate::Result<Expr> {
    let grain = Grain { origin: DVec3::ZERO, per_length: 4.0 };
    parse(text, &[("H".to_owned(), 2.0)].into(), &["x", "y", "z", "t"], grain, "key")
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
    let [one, difference] = ["noise()", "noise() - noise()"].map(|text| parsed(text).unwrap());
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

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_text_panics(text in "[-+*/^()<>=&|,. 0-9exyztHé]{0,24}|.{0,12}") {
        if let Ok(expr) = parsed(&text) {
            prop_assert!(expr.wgsl().is_ascii());
            expr.eval(DVec3::ONE, 0.0);
        }
    }

    #[test]
    fn bounds_hold_the_value(text in formulas(), at in [-3.0..3.0f64, -3.0..3.0, -3.0..3.0], reach in [0.0..2.0f64, 0.0..2.0]) {
        let (expr, at) = (parsed(&text).unwrap(), DVec3::from_array(at));
        let defined = (1..=expr.ops.len()).all(|length| {
            let mut last = 0.0;
            Expr { ops: expr.ops[..length].to_vec(), grain: expr.grain }.fold(|op, arguments: &[f64]| {
                last = match op {
                    Op::Call(function) => function.eval(arguments),
                    leaf => Expr { ops: vec![leaf], grain: expr.grain }.eval(at, 0.0),
                };
                last
            });
            last.is_finite()
        });
        let (value, bounds) = (expr.eval(at, 0.0), expr.bounds(at - reach[0], at + reach[1]));
        let slack = 1e-9 * (1.0 + value.abs());
        prop_assert!(!defined || (bounds.low - slack..=bounds.high + slack).contains(&value), "{value} in {bounds:?}");
    }
}
