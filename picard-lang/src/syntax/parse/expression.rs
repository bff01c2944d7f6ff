//! Expressions, with the precedence of mathematics.

use super::cursor::Cursor;
use crate::mistake::{Result, fail};
use crate::syntax::ast::{Expr, ExprKind, Name, Operator, Range, Reference};
use crate::syntax::builtins::{CHOICE, NO_DELAY};
use crate::syntax::lex::decimal_length;
use crate::syntax::token::{Bracket, Kind, Span, Token};

const MAX_DIMENSIONS: usize = 2;

/// The binary operators but the power, loosest first. A longer one stands before its prefix.
const LEVELS: &[&[(&str, Operator)]] = &[
    &[("||", Operator::Or)],
    &[("&&", Operator::And)],
    &[
        ("<=", Operator::AtMost),
        (">=", Operator::AtLeast),
        ("==", Operator::Equal),
        ("!=", Operator::Unequal),
        ("<", Operator::Less),
        (">", Operator::Greater),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

impl Cursor {
    pub fn expression(&mut self) -> Result<Expr> {
        self.level(0)
    }

    fn level(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let first = self.level(level + 1)?;
        let mut rest = Vec::new();
        loop {
            let span = self.span();
            let Some(&(_, operator)) = operators.iter().find(|(text, _)| self.eat(text)) else {
                break;
            };
            rest.push((operator, span, self.level(level + 1)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            Expr { span: first.span, kind: ExprKind::Chain(first.into(), rest) }
        })
    }

    fn unary(&mut self) -> Result<Expr> {
        let span = self.span();
        if self.eat("-") {
            Ok(Expr { kind: ExprKind::Negate(self.deeper(Self::unary)?.into()), span })
        } else if self.eat("!") {
            Ok(Expr { kind: ExprKind::Not(self.deeper(Self::unary)?.into()), span })
        } else if self.eat("+") {
            self.deeper(Self::unary)
        } else {
            self.power()
        }
    }

    fn power(&mut self) -> Result<Expr> {
        let base = self.atom()?;
        self.refuse_juxtaposition()?;
        let span = self.span();
        if !(self.eat("^") || self.eat("**")) {
            return Ok(base);
        }
        let link = (Operator::Power, span, self.deeper(Self::unary)?);
        Ok(Expr { span: base.span, kind: ExprKind::Chain(base.into(), vec![link]) })
    }

    /// Whether what is next can only begin a statement: `dx/dt =`, or a keyword and a name.
    fn sees_statement(&self) -> bool {
        let words = [
            "let", "const", "param", "state", "track", "table", "data", "fn", "output", "init",
            "when", "periodic",
        ];
        let slash = (1..)
            .find(|&k| !matches!(self.peek(k), Some(Kind::Group(Bracket::Square, _))))
            .unwrap_or(1);
        (words.iter().any(|word| self.sees(word)) && matches!(self.peek(1), Some(Kind::Word(_))))
            || (self.text(0).starts_with('d')
                && self.text(slash) == "/"
                && self.text(slash + 2) == "=")
    }

    /// Catches `2 x`, `2 (x + 1)` and `x.sin()`.
    fn refuse_juxtaposition(&self) -> Result<()> {
        let show = |token: Option<&Token>| match token {
            Some(Token { kind: Kind::Group(..), .. }) | None => "(...)".to_owned(),
            Some(token) => token.to_string(),
        };
        let (before, after) = (show(self.previous()), show(self.token(0)));
        match self.peek(0) {
            Some(Kind::Sign(..)) if self.sees(".") && !self.sees("..") => fail(
                self.span(),
                "the language has no methods or fields; write `sin(x)`, not `x.sin()`",
            ),
            Some(Kind::Sign(..)) | None => Ok(()),
            _ if self.awaits_from && self.sees("from") => Ok(()),
            Some(Kind::Group(..)) if !self.sees_brackets(Bracket::Round) => Ok(()),
            Some(Kind::Group(_, inside))
                if is_subscript(self.previous())
                    && inside.get(1).is_some_and(|it| it.to_string() == "-") =>
            {
                fail(self.span(), format!("{NO_DELAY}; for a product, write `*` before this"))
            }
            _ if self.sees("and") || self.sees("or") => {
                fail(self.span(), "write `&&` for `and`, and `||` for `or`")
            }
            _ if ["if", "then", "else"].iter().any(|word| self.sees(word)) => {
                fail(self.span(), format!("`{after}` cannot follow a value; {CHOICE}"))
            }
            _ if self.sees_statement() => {
                fail(self.span(), "expected `;` before this, to end the last statement")
            }
            _ => fail(
                self.span(),
                format!(
                    "expected an operator or `;` here; for a product, write `{before} * {after}`"
                ),
            ),
        }
    }

    fn atom(&mut self) -> Result<Expr> {
        let span = self.span();
        for bracket in [Bracket::Round, Bracket::Invisible] {
            if let Some(inner) = self.inside(bracket, Self::expression)? {
                return Ok(inner);
            }
        }
        let kind = match self.peek(0) {
            Some(Kind::Literal(_)) => ExprKind::Number(self.number("")?),
            Some(Kind::Sign(..))
                if self.sees(".") && matches!(self.peek(1), Some(Kind::Literal(_))) =>
            {
                self.bump();
                ExprKind::Number(self.number("0.")?)
            }
            Some(Kind::Word(_)) if self.sees_raised_derivative() => self.raised_derivative()?,
            Some(Kind::Word(_)) if self.sees("if") => self.deeper(Self::conditional)?,
            Some(Kind::Word(_)) => self.name_or_call()?,
            _ if self.sees("|") => return fail(span, "write a magnitude as `abs(x)`"),
            _ => return self.expected("a number, a name or `(`"),
        };
        Ok(Expr { kind, span })
    }

    /// The literal that is next, with `prefix` before it. Rust takes `.5` and `1.e-3` for several tokens.
    fn number(&mut self, prefix: &str) -> Result<f64> {
        let (span, literal) = (self.span(), self.bump());
        let (mut text, exponent) = (format!("{prefix}{literal}"), self.text(1));
        let digits = exponent
            .strip_prefix(['e', 'E'])
            .filter(|rest| rest.bytes().all(|it| it.is_ascii_digit()));
        match digits.filter(|_| self.sees(".")) {
            Some(digits) => {
                text.extend((0..if digits.is_empty() { 4 } else { 2 }).map(|_| self.bump()))
            }
            None if prefix.is_empty() => return number(&literal, span),
            None => {}
        }
        let value = text.replace('_', "").parse::<f64>().ok().filter(|value| value.is_finite());
        value.map_or_else(
            || fail(span, format!("`{text}` is not a number; write it as `0.5` or `1e-3`")),
            Ok,
        )
    }

    fn name_or_call(&mut self) -> Result<ExprKind> {
        let name = self.name()?;
        let call = self.inside(Bracket::Round, |inner| match name.text.as_str() {
            "sum" => inner.sum(),
            _ if inner.is_empty() => Ok(ExprKind::Call(name.clone(), Vec::new())),
            _ => Ok(ExprKind::Call(name.clone(), inner.list(Self::expression)?)),
        })?;
        call.map_or_else(|| self.target(name).map(ExprKind::Read), Ok)
    }

    /// `name`, with the subscripts that may follow it.
    pub fn target(&mut self, name: Name) -> Result<Reference> {
        let mut indices = Vec::new();
        while let (span, Some(index)) =
            (self.span(), self.inside(Bracket::Square, Self::subscript)?)
        {
            indices.push(index);
            if indices.len() > MAX_DIMENSIONS {
                return fail(
                    span,
                    "an array has one or two dimensions; join two subscripts, as in `[i * N + j]`",
                );
            }
        }
        Ok(Reference { name, indices })
    }

    fn subscript(&mut self) -> Result<Expr> {
        let index = self.expression()?;
        if self.sees(",") {
            return fail(self.span(), "each subscript has brackets of its own; write `[i][j]`");
        }
        Ok(index)
    }

    /// Whether `d^2x` or `d^2 x` is next.
    pub fn sees_raised_derivative(&self) -> bool {
        let raised = self.text(2);
        let name = raised.strip_prefix(|digit| matches!(digit, '2'..='9'));
        let is_apart = matches!(self.peek(3), Some(Kind::Word(_))) && self.text(3) != "from";
        self.sees("d")
            && self.text(1) == "^"
            && name.is_some_and(|name| {
                if name.is_empty() {
                    is_apart
                } else {
                    name != "f64"
                        && raised.parse::<f64>().is_err()
                        && name.starts_with(char::is_alphabetic)
                }
            })
    }

    /// `d^2x/dt^2`, as the quotient `d2x/dt2`.
    fn raised_derivative(&mut self) -> Result<ExprKind> {
        let (span, _, _, mut text) = (self.span(), self.bump(), self.bump(), self.bump());
        let order = text[..1].to_owned();
        if text == order {
            text += &self.name()?.text;
        }
        let above = self.target(Name::new(&format!("d{text}"), span)?)?;
        let (slash, below) = (self.span(), self.text(1));
        if !(self.sees("/")
            && below.starts_with('d')
            && self.text(2) == "^"
            && self.text(3) == order)
        {
            return self.expected(&format!("`/dt^{order}`"));
        }
        self.bump();
        let below = Reference::from(Name::new(&(below + &order), self.span())?);
        (0..3).for_each(|_| drop(self.bump()));
        Ok(ExprKind::Chain(Expr::from(above).into(), vec![(Operator::Divide, slash, below.into())]))
    }

    fn conditional(&mut self) -> Result<ExprKind> {
        let mut arms = Vec::new();
        while self.eat("if") {
            arms.push((self.expression()?, self.braces(Self::expression)?));
            if !self.eat("else") {
                return self.expected("`else`: an `if` needs a value either way");
            }
        }
        Ok(ExprKind::If(arms, self.braces(Self::expression)?.into()))
    }

    fn sum(&mut self) -> Result<ExprKind> {
        let usage = "a sum is written `sum(j in 0..N, term)` or `sum(j in 0..N, condition, term)`";
        if self.text(1) != "in" {
            return fail(self.span(), usage);
        }
        let range = self.range()?.into();
        self.expect(",")?;
        let mut parts = self.list(Self::expression)?.into_iter().map(Box::new).rev();
        match (parts.next(), parts.next(), parts.next()) {
            (Some(body), filter, None) => Ok(ExprKind::Sum { range, filter, body }),
            _ => fail(self.span(), usage),
        }
    }

    /// `i in start..end`.
    pub fn range(&mut self) -> Result<Range> {
        let counter = self.name()?;
        self.expect("in")?;
        let start = self.expression()?;
        let inclusive = self.eat("..=");
        if !inclusive {
            self.expect("..")?;
        }
        Ok(Range { counter, start, end: self.expression()?, inclusive })
    }
}

fn is_subscript(token: Option<&Token>) -> bool {
    matches!(token, Some(Token { kind: Kind::Group(Bracket::Square, _), .. }))
}

/// The value of a `literal` of Rust.
fn number(literal: &str, span: Span) -> Result<f64> {
    let whole = |(prefix, radix)| {
        u64::from_str_radix(&literal.strip_prefix(prefix)?.replace('_', ""), radix).ok()
    };
    if let Some(value) = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().find_map(whole) {
        return Ok(value as f64);
    }
    let (digits, suffix) = literal.split_at(decimal_length(literal));
    let digits = digits.replace('_', "");
    match digits.parse::<f64>() {
        Err(_) => fail(span, "expected a number"),
        Ok(_) if !matches!(suffix, "" | "f64") => {
            fail(span, format!("a product needs its operator: write `{digits} * {suffix}`"))
        }
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => fail(span, "this number is too large for `f64`; rescale the units"),
    }
}
