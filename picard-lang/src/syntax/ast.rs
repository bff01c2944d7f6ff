//! A system as it is written.

use std::rc::Rc;

use super::token::Span;
use crate::mistake::{Result, fail};
use crate::shape::Statistic;

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// Words that cannot be names: the language's own, and those that Rust allows for no field.
pub const RESERVED: &[&str] =
    &["if", "else", "for", "in", "let", "const", "self", "Self", "super", "crate", "_"];

/// The search for a name that a slip may have meant takes time by the square of this.
const MAX_NAME: usize = 256;

impl Name {
    /// `text` as a name, if it can be one.
    pub fn new(text: &str, span: Span) -> Result<Self> {
        if text.chars().count() > MAX_NAME {
            return fail(span, format!("a name has at most {MAX_NAME} letters; shorten this one"));
        }
        if RESERVED.contains(&text)
            || !text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        {
            return fail(span, format!("`{text}` cannot be a name; choose another"));
        }
        Ok(Self { text: text.to_owned(), span })
    }
}

/// The doc comments of a statement.
pub type Docs = Vec<Span>;

#[derive(Clone)]
pub enum Statement {
    /// A `let`, a `const`, or an `output` that is no array.
    Define {
        constant: bool,
        name: Name,
        value: Expr,
    },
    Parameter {
        declared: Declaration,
        default: Option<Fill>,
    },
    State(Declaration),
    Table(Docs, Name),
    Function(Rc<Function>),
    /// An output, or an element of one. Without a value, it declares an array and its length.
    Output {
        docs: Docs,
        target: Reference,
        value: Option<Expr>,
    },
    /// All the statements that define one array of outputs, as `check` gathers them.
    Array {
        name: Name,
        body: Vec<Statement>,
    },
    Init {
        target: Reference,
        value: Expr,
    },
    Equation {
        docs: Docs,
        target: Reference,
        time: Name,
        value: Expr,
    },
    /// An equation whose left side is 0, or a sum of derivatives. `check` finds its `terms` in that.
    Implicit {
        left: Expr,
        terms: Vec<DerivativeTerm>,
        value: Expr,
    },
    For {
        range: Range,
        body: Vec<Statement>,
    },
    When {
        trigger: Trigger,
        body: Vec<Statement>,
    },
    Track {
        docs: Docs,
        name: Name,
        statistic: Statistic,
        value: Expr,
    },
    /// Within a `when`.
    Assign {
        target: Reference,
        value: Expr,
    },
    /// Within a `when`.
    Stop,
}

/// A multiple of a derivative.
#[derive(Clone)]
pub struct DerivativeTerm {
    pub coefficient: Expr,
    pub target: Reference,
    pub time: Name,
}

/// What sets off a body of resets.
#[derive(Clone)]
pub enum Trigger {
    Condition(Expr),
    /// A time, or a table.
    At(Expr),
    Every {
        period: Expr,
        from: Option<Expr>,
    },
}

impl Trigger {
    pub fn parts(&self) -> Vec<&Expr> {
        match self {
            Self::Condition(only) | Self::At(only) => vec![only],
            Self::Every { period, from } => [period].into_iter().chain(from).collect(),
        }
    }
}

pub struct Function {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub value: Expr,
}

/// A number, or an array of them.
#[derive(Clone)]
pub struct Declaration {
    pub docs: Docs,
    pub name: Name,
    pub length: Option<Expr>,
}

/// The default of a parameter.
#[derive(Clone)]
pub enum Fill {
    /// One value, for a number or for all of an array.
    All(Expr),
    /// `[a, b, c]`.
    List(Vec<Expr>, Span),
    /// `[value; length]`.
    Repeat(Expr, Expr),
}

/// A name, or an element of an array.
#[derive(Clone)]
pub struct Reference {
    pub name: Name,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub struct Range {
    pub counter: Name,
    pub start: Expr,
    pub end: Expr,
    pub inclusive: bool,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Runs of operators and of `else if` are lists, so that the tree is only as deep as the brackets.
#[derive(Clone)]
pub enum ExprKind {
    Number(f64),
    Read(Reference),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, from left to right.
    Chain(Box<Expr>, Vec<(Operator, Span, Expr)>),
    /// Of a function of the language.
    Call(Name, Vec<Expr>),
    /// Of a `fn` or a table. `check` tells the two kinds of calls apart.
    Apply(Name, Vec<Expr>),
    If(Vec<(Expr, Expr)>, Box<Expr>),
    Sum {
        range: Box<Range>,
        filter: Option<Box<Expr>>,
        body: Box<Expr>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

impl Statement {
    /// Its own expressions, and the statements inside it.
    pub fn parts(&self) -> (Vec<&Expr>, &[Self]) {
        match self {
            Self::Define { value, .. } | Self::Track { value, .. } => (vec![value], &[]),
            Self::Equation { target, value, .. }
            | Self::Init { target, value }
            | Self::Assign { target, value } => {
                (target.index.as_deref().into_iter().chain([value]).collect(), &[])
            }
            Self::Implicit { terms, value, .. } => {
                let of_terms = terms
                    .iter()
                    .flat_map(|it| it.target.index.as_deref().into_iter().chain([&it.coefficient]));
                (of_terms.chain([value]).collect(), &[])
            }
            Self::Output { target, value, .. } => {
                (target.index.as_deref().into_iter().chain(value).collect(), &[])
            }
            Self::Function(function) => (vec![&function.value], &[]),
            Self::For { range, body } => (vec![&range.start, &range.end], body),
            Self::When { trigger, body } => (trigger.parts(), body),
            Self::Array { body, .. } => (Vec::new(), body),
            _ => (Vec::new(), &[]),
        }
    }

    /// Every name that it reads or calls, a function's own arguments aside.
    pub fn uses(&self) -> Vec<&Name> {
        let (expressions, body) = self.parts();
        let arguments =
            if let Self::Function(function) = self { &function.arguments[..] } else { &[] };
        let own = expressions.into_iter().flat_map(Expr::uses);
        let own = own.filter(|name| arguments.iter().all(|argument| argument.text != name.text));
        own.chain(body.iter().flat_map(Self::uses)).collect()
    }

    /// Whether it is `wanted`, or is a loop that holds such a statement.
    pub fn holds(&self, wanted: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::For { body, .. } => body.iter().any(|inner| inner.holds(wanted)),
            _ => wanted(self),
        }
    }
}

impl Expr {
    /// Every name that it reads or calls.
    pub fn uses(&self) -> Vec<&Name> {
        let (mut names, mut open) = (Vec::new(), vec![self]);
        while let Some(expression) = open.pop() {
            match &expression.kind {
                ExprKind::Read(Reference { name, .. }) | ExprKind::Apply(name, _) => {
                    names.push(name)
                }
                _ => {}
            }
            open.extend(expression.parts().into_iter().rev());
        }
        names
    }

    /// The expressions directly inside this one.
    pub fn parts(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::Number(_) => Vec::new(),
            ExprKind::Read(target) => target.index.as_deref().into_iter().collect(),
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|link| &link.2)).collect()
            }
            ExprKind::Call(_, arguments) | ExprKind::Apply(_, arguments) => {
                arguments.iter().collect()
            }
            ExprKind::If(arms, otherwise) => {
                arms.iter().flat_map(|(a, b)| [a, b]).chain([&**otherwise]).collect()
            }
            ExprKind::Sum { range, filter, body } => [&range.start, &range.end]
                .into_iter()
                .chain(filter.as_deref())
                .chain([&**body])
                .collect(),
        }
    }
}
