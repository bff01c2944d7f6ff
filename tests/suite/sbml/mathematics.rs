//! MathML, functions, and ids that are words of the language.

use std::f64::consts::{E, FRAC_PI_3, FRAC_PI_4, LN_2, PI};

use picard::Solver;

use super::{assert_ends, model, solve};

const VALUE: &str = "<parameter id='y' constant='false'/>";
const FUNCTIONS: [&str; 4] = [
    "<functionDefinition id='sum'>{(lambda (bvar t) (bvar if) (minus t (@exp if)))}</functionDefinition>",
    "<functionDefinition id='exp'>{(lambda (bvar exp) (times exp (exp 0)))}</functionDefinition>",
    "<functionDefinition id='both'>{(lambda (bvar a) (bvar b) (and a b))}</functionDefinition>",
    "<functionDefinition id='speed'>{(lambda (bvar a) (rateOf a))}</functionDefinition>",
];

#[test]
fn every_operator_has_its_value() {
    // At the end, `x` is 2 and rises by 1.
    let cases = [
        ("(minus x (minus 5 x))", -1.0),
        ("(divide 12 (times x 3))", 2.0),
        ("(power (minus x) 2)", 4.0),
        ("(minus (power x 2))", -4.0),
        ("(power (power x 3) 2)", 64.0),
        ("(power x -1)", 0.5),
        ("(plus)", 0.0),
        ("(times)", 1.0),
        ("(root (times 8 x))", 4.0),
        ("(root (degree 3) (times -4 x))", -2.0),
        ("(root (degree x) 9)", 3.0),
        ("(log (times 50 x))", 2.0),
        ("(log (logbase x) 8)", 3.0),
        ("(factorial (plus x 2))", 24.0),
        ("(quotient -7 x)", -3.0),
        ("(rem -7.5 x)", -1.5),
        ("(max 1 x 1.5)", 2.0),
        ("(min x)", 2.0),
        ("(ceiling (divide x 3))", 1.0),
        ("(sec (divide <pi/> 3))", 2.0),
        ("(arcsec x)", FRAC_PI_3),
        ("(arccot 1)", FRAC_PI_4),
        ("(arccoth 3)", LN_2 / 2.0),
        ("(csch (ln x))", 4.0 / 3.0),
        ("(times <exponentiale/> <pi/>)", E * PI),
        ("<cn~type='e-notation'>1.5<sep/>2</cn>", 150.0),
        ("<cn~type='rational'>1<sep/>4</cn>", 0.25),
        ("(plus <true/> (lt 1 x 3) (gt 3 1 x))", 2.0),
        ("(xor <true/> x <true/>)", 1.0),
        ("(implies x <false/>)", 0.0),
        ("(not (or))", 1.0),
        ("(piecewise (piece 1 (lt x 1)) (piece 5 (lt x <infinity/>)) (otherwise 9))", 5.0),
        ("(@sum 7 x)", 5.0),
        ("(@both x (gt x 1))", 1.0),
        ("(plus (rateOf x) (@speed x))", 2.0),
    ];
    for (formula, value) in cases {
        println!("{formula}");
        let rule = format!("<assignmentRule variable='y'>{{{formula}}}</assignmentRule>");
        let x = [
            "<parameter id='x' value='1' constant='false'/>",
            "<rateRule variable='x'>{1}</rateRule>",
        ];
        assert_ends(&solve(&[&FUNCTIONS[..], &x, &[VALUE, &rule]].concat(), 1.0), &[("y", value)]);
    }
}

#[test]
fn any_id_is_allowed() {
    for id in [
        "t", "time", "if", "self", "_", "pi", "e", "true", "state", "when", "stop", "exp", "sum",
        "fn", "dt",
    ] {
        println!("{id}");
        let rate = format!(
            "<rateRule variable='y'>{{(times {id} TIME (exp 0) <true/> (divide <pi/> <pi/>))}}</rateRule>"
        );
        let constant = model(&[&format!("<parameter id='{id}' value='1'/>"), VALUE, &rate]);
        assert_ends(
            &Solver::auto().solve(&constant.problem((0.0, 2.0)).with(id, 3.0)).unwrap(),
            &[("y", 6.0), (id, 3.0)],
        );

        let rate = format!("<rateRule variable='{id}'>{{TIME}}</rateRule>");
        let moving = model(&[&format!("<parameter id='{id}' constant='false'/>"), &rate])
            .problem((0.0, 2.0));
        assert_ends(
            &Solver::auto().solve(&moving.with(&format!("start.{id}"), 3.0)).unwrap(),
            &[(id, 5.0)],
        );
    }
}

#[test]
fn a_name_stays_a_comment() {
    let named = model(&["<parameter id='k' value='1' name='rate&#10;param evil = 1; /* &lt;'/>"]);
    assert_eq!(named.parameters(), ["k"]);
    assert!(named.to_string().contains("param k = 1; // rate param evil"));
}
