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
    Data(Declaration),
    Table(Docs, Name),
    Function(Rc<Function>),
    /// An output, or an element of an array of outputs or of `let`s. Without a value, it declares such an array and its lengths.
    Element {
        docs: Docs,
        is_output: bool,
        target: Reference,
        value: Option<Expr>,
    },
    /// All the statements that define one such array, as `check` gathers them.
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
    /// Any other equation. `check` finds the derivatives on its two sides.
    Implicit {
        docs: Docs,
        left: Expr,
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
        target: Reference,
        statistic: Statistic,
        value: Expr,
        from: Option<Expr>,
    },
    /// The period that a run repeats before it begins.
    Periodic(Expr),
    /// Within a `when`. It has an `operator` if it is written as `x += ...` is.
    Assign {
        target: Reference,
        operator: Option<Operator>,
        value: Expr,
    },
    /// Within a `when`.
    If {
        condition: Expr,
        arms: [Vec<Statement>; 2],
    },
    /// Within a `when`.
    Stop,
}

/// The first derivative of `target`, which an equation determines.
#[derive(Clone)]
pub struct Derivative {
    pub target: Reference,
    pub time: Name,
    /// Whether it was written as one of a higher order, so that `target` is itself a derivative.
    pub is_higher: bool,
}

/// What sets off a body of resets.
#[derive(Clone)]
pub enum Trigger {
    Condition(Expr),
    /// `check` makes this `Knots` if it names a table.
    At(Expr),
    Knots {
        table: Name,
        lag: Expr,
    },
    Every {
        period: Expr,
        from: Option<Expr>,
    },
}

impl Trigger {
    pub fn parts(&self) -> Vec<&Expr> {
        match self {
            Self::Condition(only) | Self::At(only) | Self::Knots { lag: only, .. } => vec![only],
            Self::Every { period, from } => [period].into_iter().chain(from).collect(),
        }
    }

    pub fn parts_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Condition(only) | Self::At(only) | Self::Knots { lag: only, .. } => vec![only],
            Self::Every { period, from } => [period].into_iter().chain(from).collect(),
        }
    }
}

#[derive(Clone)]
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
    pub lengths: Vec<Expr>,
}

/// The default of a parameter.
#[derive(Clone)]
pub enum Fill {
    /// One value, for a number or for all of an array.
    All(Expr),
    /// `[a, b, c]`.
    List(Vec<Fill>, Span),
    /// `[value; length]`.
    Repeat(Box<Fill>, Expr),
}

impl Fill {
    pub fn parts_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::All(value) => vec![value],
            Self::List(items, _) => items.iter_mut().flat_map(Self::parts_mut).collect(),
            Self::Repeat(item, length) => item.parts_mut().into_iter().chain([length]).collect(),
        }
    }
}

/// A name, or an element of an array.
#[derive(Clone)]
pub struct Reference {
    pub name: Name,
    pub indices: Vec<Expr>,
}

impl From<Name> for Reference {
    fn from(name: Name) -> Self {
        Self { name, indices: Vec::new() }
    }
}

impl From<Reference> for Expr {
    fn from(target: Reference) -> Self {
        Self { span: target.name.span, kind: ExprKind::Read(target) }
    }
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
    Derivative(Box<Derivative>),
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

/// The expressions of a `$statement` and the statements inside it, by shared or by unique reference.
macro_rules! parts_of_statement {
    ($statement:expr, $parts:ident, $of_function:expr) => {
        match $statement {
            Self::Define { value, .. } | Self::Periodic(value) => (vec![value], Vec::new()),
            Self::Equation { target: Reference { indices, .. }, value, .. }
            | Self::Init { target: Reference { indices, .. }, value }
            | Self::Assign { target: Reference { indices, .. }, value, .. } => {
                ([value].into_iter().chain(indices).collect(), Vec::new())
            }
            Self::Track { target: Reference { indices, .. }, value, from, .. } => {
                ([value].into_iter().chain(indices).chain(from).collect(), Vec::new())
            }
            Self::Implicit { left, value, .. } => (vec![left, value], Vec::new()),
            Self::Element { target: Reference { indices, .. }, value, .. } => {
                (indices.into_iter().chain(value).collect(), Vec::new())
            }
            Self::Function(function) => (vec![$of_function(function)], Vec::new()),
            Self::For { range: Range { start, end, .. }, body } => {
                (vec![start, end], Vec::from_iter(body))
            }
            Self::When { trigger, body } => (trigger.$parts(), Vec::from_iter(body)),
            Self::If { condition, arms } => (vec![condition], arms.into_iter().flatten().collect()),
            Self::Array { body, .. } => (Vec::new(), Vec::from_iter(body)),
            _ => (Vec::new(), Vec::new()),
        }
    };
}

impl Statement {
    /// Its own expressions, and the statements inside it.
    pub fn parts<'a>(&'a self) -> (Vec<&'a Expr>, Vec<&'a Self>) {
        parts_of_statement!(self, parts, |it: &'a Rc<Function>| &it.value)
    }

    pub fn parts_mut<'a>(&'a mut self) -> (Vec<&'a mut Expr>, Vec<&'a mut Self>) {
        parts_of_statement!(self, parts_mut, |it: &'a mut Rc<Function>| &mut Rc::make_mut(it).value)
    }

    /// The derivatives on the two sides of an implicit equation.
    pub fn derivatives(&self) -> Vec<&Derivative> {
        let Self::Implicit { left, value, .. } = self else { return Vec::new() };
        [left, value].into_iter().flat_map(Expr::derivatives).collect()
    }

    /// Every name that it reads or calls, a function's own arguments aside.
    pub fn uses(&self) -> Vec<&Name> {
        let (expressions, body) = self.parts();
        let arguments =
            if let Self::Function(function) = self { &function.arguments[..] } else { &[] };
        let own = expressions.into_iter().flat_map(Expr::uses);
        let own = own.filter(|name| arguments.iter().all(|argument| argument.text != name.text));
        own.chain(body.into_iter().flat_map(Self::uses)).collect()
    }

    /// Whether it is `wanted`, or is a loop that holds such a statement.
    pub fn holds(&self, wanted: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::For { body, .. } => body.iter().any(|inner| inner.holds(wanted)),
            _ => wanted(self),
        }
    }
}

/// The expressions directly inside one of a `$kind`, by shared or by unique reference.
macro_rules! parts_of_expression {
    ($kind:expr, $($unique:tt)?) => {
        match $kind {
            ExprKind::Number(_) => Vec::new(),
            ExprKind::Read(Reference { indices, .. }) => Vec::from_iter(indices),
            ExprKind::Derivative(derivative) => Vec::from_iter(&$($unique)? derivative.target.indices),
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, rest) => {
                [&$($unique)? **first].into_iter().chain(rest.into_iter().map(|(_, _, part)| part)).collect()
            }
            ExprKind::Call(_, arguments) | ExprKind::Apply(_, arguments) => Vec::from_iter(arguments),
            ExprKind::If(arms, otherwise) => {
                arms.into_iter().flat_map(|(a, b)| [a, b]).chain([&$($unique)? **otherwise]).collect()
            }
            ExprKind::Sum { range, filter, body } => {
                let Range { start, end, .. } = &$($unique)? **range;
                [start, end].into_iter().chain(filter.into_iter().chain([body]).map(|it| &$($unique)? **it)).collect()
            }
        }
    };
}

impl Expr {
    pub fn number(value: f64, span: Span) -> Self {
        Self { kind: ExprKind::Number(value), span }
    }

    /// The name that it is, if that has no subscript.
    pub fn as_name(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Read(Reference { name, indices }) if indices.is_empty() => Some(name),
            _ => None,
        }
    }

    /// It and all the expressions within it, as they are written.
    pub fn all(&self) -> impl Iterator<Item = &Self> {
        let mut open = vec![self];
        std::iter::from_fn(move || {
            open.pop().inspect(|it| open.extend(it.parts().into_iter().rev()))
        })
    }

    /// Every name that it reads or calls.
    pub fn uses(&self) -> Vec<&Name> {
        Vec::from_iter(self.all().filter_map(|expression| match &expression.kind {
            ExprKind::Read(Reference { name, .. }) | ExprKind::Apply(name, _) => Some(name),
            ExprKind::Derivative(derivative) => Some(&derivative.target.name),
            _ => None,
        }))
    }

    pub fn derivatives(&self) -> impl Iterator<Item = &Derivative> {
        self.all().filter_map(|expression| match &expression.kind {
            ExprKind::Derivative(derivative) => Some(&**derivative),
            _ => None,
        })
    }

    /// The expressions directly inside this one.
    pub fn parts(&self) -> Vec<&Self> {
        parts_of_expression!(&self.kind,)
    }

    pub fn parts_mut(&mut self) -> Vec<&mut Self> {
        parts_of_expression!(&mut self.kind, mut)
    }
}
