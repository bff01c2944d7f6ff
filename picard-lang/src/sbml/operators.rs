//! The operators and functions of SBML's MathML.

use super::term::Term;

/// Those of one argument that the language has, each with its name there.
const FUNCTIONS: [(&str, &str); 17] = [
    ("abs", "abs"),
    ("exp", "exp"),
    ("ln", "ln"),
    ("floor", "floor"),
    ("ceiling", "ceil"),
    ("sin", "sin"),
    ("cos", "cos"),
    ("tan", "tan"),
    ("sinh", "sinh"),
    ("cosh", "cosh"),
    ("tanh", "tanh"),
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan", "atan"),
    ("arcsinh", "asinh"),
    ("arccosh", "acosh"),
    ("arctanh", "atanh"),
];
/// Each is the reciprocal of a function. Its inverse is that function's inverse of the reciprocal.
const RECIPROCALS: [(&str, &str); 6] = [
    ("sec", "cos"),
    ("csc", "sin"),
    ("cot", "tan"),
    ("sech", "cosh"),
    ("csch", "sinh"),
    ("coth", "tanh"),
];
const COMPARISONS: [(&str, &str); 6] =
    [("eq", "=="), ("neq", "!="), ("lt", "<"), ("gt", ">"), ("leq", "<="), ("geq", ">=")];

/// Those that would repeat an operand become functions of the model: the name, and the rest of the definition.
pub(super) const HELPERS: [(&str, &str); 2] = [
    ("quotient·", "(a, b) = if a / b < 0 { ceil(a / b) } else { floor(a / b) }"),
    ("rem·", "(a, b) = a - b * (if a / b < 0 { ceil(a / b) } else { floor(a / b) })"),
];

fn comparison(name: &str) -> Option<&'static str> {
    COMPARISONS.iter().find(|it| it.0 == name).map(|it| it.1)
}

/// The operator `name` of `operands`, with its degree or base if it has a `qualifier`. It is `None` if there is no such operator of so many operands.
pub(super) fn apply(name: &str, qualifier: Option<Term>, mut operands: Vec<Term>) -> Option<Term> {
    let (one, reciprocal) = (|| Term::literal(1.0), |x| Term::literal(1.0).then("/", x));
    let chain = |operands: Vec<Term>, operator, empty| {
        operands.into_iter().reduce(|a, b| a.then(operator, b)).unwrap_or(empty)
    };
    if let Some(operator) = comparison(name) {
        let pairs = operands.windows(2).map(|pair| pair[0].clone().then(operator, pair[1].clone()));
        return Some(chain(pairs.collect(), "&&", Term::constant(true)));
    }
    Some(match (name, operands.len()) {
        ("plus", _) => chain(operands, "+", Term::literal(0.0)).number(),
        ("times", _) => chain(operands, "*", one()).number(),
        ("and", _) => chain(operands, "&&", Term::constant(true)).truth(),
        ("or", _) => chain(operands, "||", Term::constant(false)).truth(),
        ("xor", _) => {
            chain(operands.into_iter().map(Term::truth).collect(), "!=", Term::constant(false))
        }
        ("min" | "max", 1..) => extreme(name, operands).number(),
        ("minus", 2) => chain(operands, "-", one()),
        ("divide", 2) => chain(operands, "/", one()),
        ("power", 2) => chain(operands, "^", one()),
        ("implies", 2) => operands.remove(0).not().then("||", operands.remove(0)),
        ("quotient" | "rem", 2) => Term::call(&format!("{name}·"), operands),
        (_, 1) => {
            let (x, by) = (operands.remove(0), qualifier.as_ref().map(|it| it.text.as_str()));
            let find = |list: &[(&str, &'static str)], name| {
                list.iter().find(|it| it.0 == name).map(|it| it.1)
            };
            match (name, by) {
                ("minus", _) => x.negated(),
                ("not", _) => x.not(),
                ("factorial", _) => Term::call("gamma", [x.then("+", one())]),
                ("root", None | Some("2")) => Term::call("sqrt", [x]),
                ("root", Some("3")) => Term::call("cbrt", [x]),
                ("root", _) => x.then("^", reciprocal(qualifier?)),
                ("log", None | Some("10")) => Term::call("log10", [x]),
                ("log", _) => Term::call("ln", [x]).then("/", Term::call("ln", qualifier)),
                _ => match (find(&FUNCTIONS, name), find(&RECIPROCALS, name)) {
                    (Some(own), _) => Term::call(own, [x]),
                    (_, Some(own)) => reciprocal(Term::call(own, [x])),
                    _ => Term::call(
                        &format!("a{}", find(&RECIPROCALS, name.strip_prefix("arc")?)?),
                        [reciprocal(x)],
                    ),
                },
            }
        }
        _ => return None,
    })
}

/// The least or the greatest of some `operands`, half by half.
fn extreme(name: &str, mut operands: Vec<Term>) -> Term {
    match operands.len() {
        1 => operands.remove(0),
        count => {
            let rest = operands.split_off(count / 2);
            Term::call(name, [extreme(name, operands), extreme(name, rest)])
        }
    }
}
