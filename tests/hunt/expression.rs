//! Expressions, as trees that are read from the motifs' formulas and printed in Picard's language.
//!
//! A name ends in the index of its symbol, as `x3` and `table0` do. A choice is written `if(condition, a, b)`.

use std::iter::Peekable;

type Function = (&'static str, fn(f64) -> f64);

/// The smooth functions. A locked guard can take the argument of `sqrt` a little under 0. The reference does not follow a
/// population deep enough for any logarithm.
pub const FUNCTIONS: [Function; 9] = [
    ("sqrt", |x| x.max(0.0).sqrt()),
    ("exp", f64::exp),
    ("expm1", f64::exp_m1),
    ("exprel", |x| if x == 0.0 { 1.0 } else { x.exp_m1() / x }),
    ("ln", |x| if x > 1e-50 { x.ln() } else { f64::NAN }),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Number(f64),
    Time,
    Symbol(usize),
    Table(usize),
    /// One of [`FUNCTIONS`].
    Smooth(usize),
    Abs,
    Sign,
    Floor,
    Min,
    Max,
    If,
    /// Two ways to say one thing: Picard is given the first, and the reference computes the second.
    Either,
    Negate,
    And,
    Less,
    AtMost,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// The other calls.
const CALLS: [(&str, Op); 7] = [
    ("either", Op::Either),
    ("abs", Op::Abs),
    ("sign", Op::Sign),
    ("floor", Op::Floor),
    ("min", Op::Min),
    ("max", Op::Max),
    ("if", Op::If),
];

/// The binary operators, each with its precedence.
const OPERATORS: [(&str, Op, u8); 9] = [
    ("&&", Op::And, 1),
    ("<", Op::Less, 2),
    ("<=", Op::AtMost, 2),
    ("+", Op::Add, 3),
    ("-", Op::Subtract, 3),
    ("*", Op::Multiply, 4),
    ("/", Op::Divide, 4),
    ("%", Op::Remainder, 4),
    ("^", Op::Power, 6),
];
const NEGATION: u8 = 5;

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub op: Op,
    pub arguments: Vec<Expr>,
}

impl From<Op> for Expr {
    fn from(op: Op) -> Self {
        Self { op, arguments: Vec::new() }
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Op::Number(value).into()
    }
}

impl Expr {
    /// Reads a formula, in which binary operators other than `^` stand between spaces.
    pub fn parse(formula: &str) -> Self {
        let spaced = ["(", ")", ",", "^"]
            .iter()
            .fold(formula.to_owned(), |text, mark| text.replace(mark, &format!(" {mark} ")));
        let mut words = spaced.split_whitespace().flat_map(|word| match word.strip_prefix('-') {
            Some(rest) if !rest.is_empty() => vec!["-", rest],
            _ => vec![word],
        });
        let mut words = (&mut words as &mut dyn Iterator<Item = &str>).peekable();
        let expr = binary(&mut words, 0);
        assert_eq!(words.next(), None, "in {formula}");
        expr
    }

    /// `self op other`, without the terms of 0 and the factors of 1.
    pub fn with(self, op: Op, other: impl Into<Expr>) -> Self {
        let other = other.into();
        match (self.op, op, other.op) {
            (Op::Number(0.0), Op::Add, _) | (Op::Number(1.0), Op::Multiply, _) => other,
            (_, Op::Add | Op::Subtract, Op::Number(0.0))
            | (_, Op::Multiply | Op::Divide, Op::Number(1.0)) => self,
            _ => Self { op, arguments: vec![self, other] },
        }
    }

    /// All of its nodes, parents first.
    pub fn nodes(&self) -> Vec<&Expr> {
        std::iter::once(self).chain(self.arguments.iter().flat_map(Self::nodes)).collect()
    }

    /// A copy in which `replace` has had its say on each node, parents first. It does not see what it has put in.
    pub fn replaced(&self, replace: &mut impl FnMut(&Expr) -> Option<Expr>) -> Self {
        replace(self).unwrap_or_else(|| Self {
            op: self.op,
            arguments: self.arguments.iter().map(|it| it.replaced(replace)).collect(),
        })
    }

    /// Its text, with the `name` of each symbol.
    pub fn text(&self, name: &dyn Fn(usize) -> String) -> String {
        self.text_within(0, name)
    }

    /// The same as an operand that needs at least this `precedence`.
    fn text_within(&self, precedence: u8, name: &dyn Fn(usize) -> String) -> String {
        let operand = |k: usize, precedence| self.arguments[k].text_within(precedence, name);
        let call = |function: &str| {
            let arguments = Vec::from_iter(self.arguments.iter().map(|it| it.text(name)));
            (format!("{function}({})", arguments.join(", ")), u8::MAX)
        };
        let (text, own) = match self.op {
            Op::Number(value) => {
                (format!("{value:?}"), if value < 0.0 { NEGATION } else { u8::MAX })
            }
            Op::Time => ("t".to_owned(), u8::MAX),
            Op::Symbol(index) => (name(index), u8::MAX),
            Op::Table(index) => call(&format!("table{index}")),
            Op::Smooth(index) => call(FUNCTIONS[index].0),
            Op::Negate => (format!("-{}", operand(0, NEGATION + 1)), NEGATION),
            Op::Either => return operand(0, precedence),
            Op::If => {
                let [condition, one, other] = [0, 1, 2].map(|k| operand(k, 0));
                (format!("if {condition} {{ {one} }} else {{ {other} }}"), 0)
            }
            Op::Power => (format!("{}^{}", operand(0, u8::MAX), operand(1, u8::MAX)), NEGATION + 1),
            op => match OPERATORS.iter().find(|it| it.1 == op) {
                Some(&(mark, _, own)) => {
                    (format!("{} {mark} {}", operand(0, own), operand(1, own + 1)), own)
                }
                None => call(CALLS.iter().find(|it| it.1 == op).unwrap().0),
            },
        };
        if own < precedence { format!("({text})") } else { text }
    }
}

type Words<'a, 'b> = Peekable<&'b mut dyn Iterator<Item = &'a str>>;

/// Reads operators of at least this `precedence`, by precedence climbing.
fn binary(words: &mut Words, precedence: u8) -> Expr {
    let mut left = operand(words);
    while let Some(&(_, op, own)) =
        OPERATORS.iter().find(|it| Some(&it.0) == words.peek() && it.2 >= precedence)
    {
        words.next();
        left = Expr { op, arguments: vec![left, binary(words, own + 1)] };
    }
    left
}

fn operand(words: &mut Words) -> Expr {
    let word = words.next().unwrap();
    let index = || word.trim_start_matches(char::is_alphabetic).parse().unwrap();
    match word {
        "-" => Expr { op: Op::Negate, arguments: vec![binary(words, NEGATION)] },
        "(" => list(words).remove(0),
        "t" => Op::Time.into(),
        _ if words.next_if_eq(&"(").is_some() => {
            let smooth = FUNCTIONS.iter().position(|it| it.0 == word).map(Op::Smooth);
            let switch = CALLS.iter().find(|it| it.0 == word).map(|it| it.1);
            let op = smooth.or(switch).unwrap_or_else(|| Op::Table(index()));
            Expr { op, arguments: list(words) }
        }
        _ => word.parse().map_or_else(|_| Op::Symbol(index()), Op::Number).into(),
    }
}

/// Reads up to the closing bracket.
fn list(words: &mut Words) -> Vec<Expr> {
    let mut items = vec![binary(words, 0)];
    while words.next() == Some(",") {
        items.push(binary(words, 0));
    }
    items
}
