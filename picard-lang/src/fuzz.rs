//! Property tests of the whole compiler: it never panics, and its passes keep an expression's value.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::code::{Code, Instruction};
use crate::compile_text;
use crate::function::Elementary;
use crate::ir::graph::{Graph, Op};
use crate::ir::system::System;
use crate::passes::differentiate::diagonal_entry;
use crate::syntax::token::{Span, text};
use crate::syntax::{check::check, lex::lex, parse};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Whether `body` is a system. Its tokens must print as text that is one too, and a mistake must have a place.
fn accepts(body: &str) -> bool {
    let shape = |text: &str| {
        compile_text("S", text).map(|it| it.shape).map_err(|mistake| mistake.in_text(text))
    };
    let outcome = shape(body).ok();
    assert!(lex(body).ok().is_none_or(|tokens| shape(&text(&tokens)).ok() == outcome), "{body}");
    outcome.is_some()
}

const WORDS: &str = "dx dy dt d d1 dself x y t i N p e _ r#fn é param let const state for in when track stop if else \
    fn table output init at every from true f w c round gamma e3 \
    d2x d2s dt2 d3x ds ds_dt data periodic argmax lyapunov sign A g += -= \
    sum max mean sin pow clamp floor 0 1 2 40 0.5 1e999 2x 9999999999 'a 'a' \"s\" + - * / % ^ ** < <= == != && || ! \
    = ; ; , .. ..= . # $";

fn tokens() -> impl Strategy<Value = String> {
    let word =
        prop::sample::select(Vec::from_iter(WORDS.split_whitespace())).prop_map(str::to_owned);
    let token = word.prop_recursive(3, 24, 6, |inner| {
        let brackets = prop::sample::select(&[["(", ")"], ["[", "]"], ["{", "}"]][..]);
        (brackets, prop::collection::vec(inner, 0..6))
            .prop_map(|([open, close], inside)| format!("{open}{}{close}", inside.join(" ")))
    });
    prop::collection::vec(token, 0..12).prop_map(|tokens| tokens.join(" "))
}

const SAMPLE: &str = "const N = 40 ; param p = 2 , q [ N ] = 1 ; state x [ N ] ; let r = sin ( t ) % p ; \
    for i in 0 .. N { dx [ i ] / dt = if i > 0 && x [ i - 1 ] < r { abs ( x [ ( i + 1 ) % N ] ) } else \
    { sum ( j in 0 ..= i , j != 2 , q [ j ] ^ 2 ) } ; } dy / dt = - y ; when y > 1 { y = 1 ; stop ; } track m = max ( y ) ; \
    table w ; fn f ( a , b ) = a * w ( b ) ; output c [ 2 ] ; for k in 0 .. 2 { output c [ k ] = f ( x [ k ] , t ) ; init x [ k ] = k * p ; } \
    output o = c [ 1 ] ; init y = x [ 1 ] ; at w { y = w ( t ) + o ; } at p { } every 2 from p { y = f ( 1 , y ) ; } \
    state z , u [ 2 ] ; 0 = z - y ; for k in 0 .. 2 { p * ( du [ k ] / dt - dy / dt ) / 2 = z ; } \
    ( 2 + cos ( s ) ) * d2s / dt2 + d ^ 2b / dt ^ 2 + s = - sign ( ds / dt ) ; d2b / dt2 = - b - d2s / dt2 ; init ds / dt = 1 ; \
    data A [ N ] [ N ] ; param g [ 2 ] [ 2 ] = [ [ 1 , 2 ] , [ 3 ; 2 ] ] ; periodic p ; track l = lyapunov ( ) from p ; \
    for k in 0 .. 2 { let h [ k ] = sum ( j in 0 .. N , A [ k ] [ j ] * x [ j ] ) ; track a [ k ] = argmax ( h [ k ] ) from 1 ; } \
    at w + p { if y > g [ 0 ] [ 1 ] { y += w ( t ) ; } else if s < 0 { stop ; } else { ds / dt -= 1 ; } } \
    dv / dt = t - v / abs ( v ) - sign ( v - n ) ; dn / dt = sign ( v - n ) - sign ( 2 * n ) ; output rise = abs ( dv / dt ) ; when dn / dt < 0 { y = d2b / dt2 ; }";

/// An expression in `x`, `y` and `p`, as text and as its value at 0.7, -1.3 and 2.5.
fn expressions() -> impl Strategy<Value = (String, f64)> {
    let leaves = [
        ("x", 0.7_f64),
        ("y", -1.3),
        ("p", 2.5),
        ("0", 0.0),
        ("1", 1.0),
        ("3", 3.0),
        ("0.25", 0.25),
    ];
    let leaf =
        prop::sample::select(leaves.to_vec()).prop_map(|(text, value)| (text.to_owned(), value));
    leaf.prop_recursive(4, 32, 3, |inner| {
        (0..17, [inner.clone(), inner.clone(), inner], -7..8).prop_map(
            |(op, [(a, x), (b, y), (c, z)], halves)| {
                let exponent = f64::from(halves) / 2.0;
                match op {
                    0 | 1 => (format!("({a} + {b})"), x + y),
                    2 | 3 => (format!("({a} - {b})"), x - y),
                    4 | 5 => (format!("({a} * {b})"), x * y),
                    6 => (format!("({a} / -(1 + {b}^2))"), x / -(1.0 + y * y)),
                    7 => (format!("(-{a})"), -x),
                    8 => (format!("((abs({a}) + 1)^{exponent})"), (x.abs() + 1.0).powf(exponent)),
                    9 => (
                        format!("(hypot({a} - {b}, 2)^{exponent})"),
                        (x - y).hypot(2.0).powf(exponent),
                    ),
                    10 => (
                        format!("(sqrt(2 + sin({a}))^{halves})"),
                        (2.0 + x.sin()).sqrt().powi(halves),
                    ),
                    11 => (
                        format!(
                            "(if {a} < {b} + 0.0123 || !({c} >= 0.0321) {{ {a} }} else {{ {c} }})"
                        ),
                        if x < y + 0.0123 || z < 0.0321 { x } else { z },
                    ),
                    12 => (
                        format!("clamp({a}, min({b}, {c}), max({b}, {c}))"),
                        x.clamp(y.min(z), y.max(z)),
                    ),
                    13 => (
                        format!("(ceil({a} + 0.0123) * sign({b} + 0.0321))"),
                        (x + 0.0123).ceil() * (y + 0.0321).signum(),
                    ),
                    14 => (format!("(({a} + 0.0123) % 1.5)"), (x + 0.0123).rem_euclid(1.5)),
                    15 => (format!("atan2({a} - {b}, 1 + {c}^2)"), (x - y).atan2(1.0 + z * z)),
                    _ => (format!("sum(i{} in 1..4, {a})", a.len()), 3.0 * x),
                }
            },
        )
    })
}

/// The system whose first equation is `dx/dt = text`.
fn lowered(text: &str) -> System {
    let tokens = lex(&format!("param p; dx/dt = {text}; dy/dt = 0;")).unwrap();
    let mut statements = parse::statements(tokens.into(), Span(0)).unwrap();
    let names = check(Span(0), &mut statements).unwrap();
    crate::passes::lower::lower(&statements, &names, &[]).unwrap()
}

/// The diagonal entry of `dx/dt = text` at 0.7 if it has any, and a difference quotient there.
fn diagonal_of(text: &str) -> (Option<f64>, f64) {
    let mut system = lowered(text);
    let (store, graph) = (system.equations[0].store, &mut system.graph);
    let ours = diagonal_entry(graph, store).map(|node| interpret(graph, 0.7)[node]);
    (ours, (interpret(graph, 0.7 + 1e-6)[store] - interpret(graph, 0.7 - 1e-6)[store]) / 2e-6)
}

/// The value of every node, with truths as 0 and 1.
fn interpret(graph: &Graph, x: f64) -> Vec<f64> {
    let mut values: Vec<f64> = Vec::new();
    for node in &graph.nodes {
        let [a, b, c] =
            [0, 1, 2].map(|k| node.operands.get(k).map_or(0.0, |&operand| values[operand]));
        values.push(match &node.op {
            Op::Number(bits) => f64::from_bits(*bits),
            Op::Truth(truth) => f64::from(*truth),
            Op::Parameter(_) => 2.5,
            Op::State(index, _) => [x, -1.3][index.literal().unwrap() as usize],
            Op::Negate => -a,
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply | Op::And => a * b,
            Op::Divide => a / b,
            Op::Call(function) => function.value([a, b]),
            Op::Test { strict } => f64::from(a > 0.0 || (a == 0.0 && !strict)),
            Op::Floor => a.floor(),
            Op::Remainder => Elementary::Remainder.value([a, b]),
            Op::Not => 1.0 - a,
            Op::Or => a.max(b),
            Op::Select => {
                if a == 1.0 {
                    b
                } else {
                    c
                }
            }
            _ => a,
        });
    }
    values
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_tokens_give_a_system_or_an_error(tokens in tokens()) {
        accepts(&tokens);
        accepts(&format!("param p; dx/dt = {tokens};"));
    }

    #[test]
    fn so_does_a_system_with_a_slip_in_it(at in any::<prop::sample::Index>(), lost in 0..3_usize, word in any::<prop::sample::Index>()) {
        let mut words = Vec::from_iter(SAMPLE.split_whitespace());
        let (at, slip) = (at.index(words.len() - 2), *word.get(&Vec::from_iter(WORDS.split_whitespace())));
        words.splice(at..at + lost, [slip]);
        accepts(&words.join(" "));
    }

    #[test]
    fn simplifying_keeps_the_value((text, value) in expressions()) {
        let system = lowered(&text);
        let ours = interpret(&system.graph, 0.7)[system.equations[0].store];
        prop_assert!((ours - value).abs() <= 1e-10 * value.abs().max(1.0), "{} is {}, not {}", text, value, ours);
    }

    #[test]
    fn the_diagonal_is_the_derivative((text, value) in expressions()) {
        if let (Some(ours), quotient) = diagonal_of(&text) {
            let scale = quotient.abs().max(value.abs()).max(1.0);
            prop_assert!((ours - quotient).abs() <= 1e-7 * scale, "{} has {}, not {}", text, quotient, ours);
        }
    }
}

#[test]
fn the_diagonal_is_found_where_an_equation_is_rational_in_its_component() {
    for text in ["p * (y - x)", "sin(y) * x^3", "x / (p + x)", "-x * abs(x)"] {
        assert!(diagonal_of(text).0.is_some(), "{text}");
    }
    for text in ["y", "x - x + y", "sin(x) - x", "floor(x)"] {
        assert_eq!(diagonal_of(text).0, None, "{text}");
    }
}

#[test]
fn a_subscript_out_of_range_is_an_error_only_where_a_turn_reaches_it() {
    for element in ["x[N]", "x[-1]", "p[1000000]", "abs(x[2 * N])", "x[i + N]"] {
        let system = |slope: String| {
            format!("const N = 40; param p[2]; state x[N]; for i in 0..N {{ dx[i]/dt = {slope}; }}")
        };
        for dead in [
            format!("if i >= N {{ {element} }} else {{ -x[i] }}"),
            format!("sum(j in i..i, {element})"),
            format!("sum(j in 0..N, j > N, {element})"),
        ] {
            let code = format!("{:?}", compile_text("S", &system(dead)).unwrap().routines);
            assert!(!code.contains("1000000"), "{element}");
        }
        assert!(!accepts(&system(format!("if i >= N - 1 {{ {element} }} else {{ 0 }}"))));
    }
}

#[test]
fn depth_is_refused_and_length_is_not() {
    assert!(accepts(SAMPLE));
    for (open, close) in
        [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", ""), ("if ", "x > 0 { 1 } else { 0 } > ")]
    {
        assert!(!accepts(&format!("dx/dt = {}x{};", open.repeat(1000), close.repeat(1000))));
    }
    assert!(accepts(&format!("dx/dt = abs(x{});", " + x * 2".repeat(5000))));
    assert!(accepts(&format!("dx/dt = {} {{ 0 }};", "if x > 1 { x } else ".repeat(1000))));
    let chain: String = (0..3000).map(|k| format!("let a{k} = a{} + x;", k + 1)).collect();
    assert!(accepts(&format!("dx/dt = a0; {chain} let a3000 = 1;")));
}

#[test]
fn terms_are_shared_and_small_powers_need_no_pow() {
    let body = "param k; let r = sqrt(x^2 + y^2); dx/dt = -x / r^3 + sin(k * 2^3); dy/dt = -y / sqrt(y^2 + x^2)^3;";
    let routines = compile_text("S", body).unwrap().routines;
    let code: Code = [routines.constants, routines.slopes.concat()].concat();
    let count = |function| {
        code.iter()
            .filter(|it| matches!(it, Instruction::Call(called, _) if *called == function))
            .count()
    };
    assert_eq!(
        [Elementary::Rsqrt, Elementary::Sqrt, Elementary::Pow, Elementary::Sin].map(count),
        [1, 0, 0, 1]
    );
}
