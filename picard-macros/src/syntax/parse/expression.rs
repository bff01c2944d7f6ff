//! Expressions, with the precedence of mathematics.

use proc_macro2::{Delimiter, Literal, TokenTree};

use super::cursor::Cursor;
use crate::syntax::ast::{Expr, ExprKind, Name, Operator, Range, Reference, fail};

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
    pub fn expression(&mut self) -> syn::Result<Expr> {
        self.level(0)
    }

    fn level(&mut self, level: usize) -> syn::Result<Expr> {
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

    fn unary(&mut self) -> syn::Result<Expr> {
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

    fn power(&mut self) -> syn::Result<Expr> {
        let base = self.atom()?;
        self.refuse_juxtaposition()?;
        let span = self.span();
        if !(self.eat("^") || self.eat("**")) {
            return Ok(base);
        }
        let link = (Operator::Power, span, self.deeper(Self::unary)?);
        Ok(Expr { span: base.span, kind: ExprKind::Chain(base.into(), vec![link]) })
    }

    /// Catches `2 x`, `2 (x + 1)` and `x.sin()`.
    fn refuse_juxtaposition(&self) -> syn::Result<()> {
        let show = |token: Option<&TokenTree>| match token {
            Some(TokenTree::Group(_)) | None => "(...)".to_owned(),
            Some(token) => token.to_string(),
        };
        let (before, after) = (show(self.previous()), show(self.peek(0)));
        match self.peek(0) {
            Some(TokenTree::Punct(_)) if self.sees(".") && !self.sees("..") => fail(
                self.span(),
                "the language has no methods or fields; write `sin(x)`, not `x.sin()`",
            ),
            Some(TokenTree::Punct(_)) | None => Ok(()),
            _ if self.awaits_from && self.sees("from") => Ok(()),
            Some(TokenTree::Group(_)) if !self.sees_brackets(Delimiter::Parenthesis) => Ok(()),
            _ => fail(
                self.span(),
                format!(
                    "expected an operator or `;` here; for a product, write `{before} * {after}`"
                ),
            ),
        }
    }

    fn atom(&mut self) -> syn::Result<Expr> {
        let span = self.span();
        for delimiter in [Delimiter::Parenthesis, Delimiter::None] {
            if let Some(inner) = self.inside(delimiter, Self::expression)? {
                return Ok(inner);
            }
        }
        let kind = match self.peek(0) {
            Some(TokenTree::Literal(_)) => ExprKind::Number(self.number("")?),
            Some(TokenTree::Punct(_))
                if self.sees(".") && matches!(self.peek(1), Some(TokenTree::Literal(_))) =>
            {
                self.bump();
                ExprKind::Number(self.number("0.")?)
            }
            Some(TokenTree::Ident(word)) if word == "if" => self.deeper(Self::conditional)?,
            Some(TokenTree::Ident(_)) => self.name_or_call()?,
            _ => return self.expected("a number, a name or `(`"),
        };
        Ok(Expr { kind, span })
    }

    /// The literal that is next, with `prefix` before it. Rust takes `.5` and `1.e-3` for several tokens.
    fn number(&mut self, prefix: &str) -> syn::Result<f64> {
        let (span, word) = (self.span(), |token: Option<&TokenTree>| {
            token.map(ToString::to_string).unwrap_or_default()
        });
        let Some(TokenTree::Literal(literal)) = self.bump() else {
            return self.expected("a number");
        };
        let (mut text, exponent) = (format!("{prefix}{literal}"), word(self.peek(1)));
        let digits = exponent
            .strip_prefix(['e', 'E'])
            .filter(|rest| rest.bytes().all(|it| it.is_ascii_digit()));
        match digits.filter(|_| self.sees(".")) {
            Some(digits) => text.extend(
                (0..if digits.is_empty() { 4 } else { 2 }).map(|_| word(self.bump().as_ref())),
            ),
            None if prefix.is_empty() => return number(&literal),
            None => {}
        }
        let value = text.replace('_', "").parse::<f64>().ok().filter(|value| value.is_finite());
        value.map_or_else(
            || fail(span, format!("`{text}` is not a number; write it as `0.5` or `1e-3`")),
            Ok,
        )
    }

    fn name_or_call(&mut self) -> syn::Result<ExprKind> {
        let name = self.name()?;
        let call = self.inside(Delimiter::Parenthesis, |inner| match name.text.as_str() {
            "sum" => inner.sum(),
            _ if inner.is_empty() => Ok(ExprKind::Call(name.clone(), Vec::new())),
            _ => Ok(ExprKind::Call(name.clone(), inner.list(Self::expression)?)),
        })?;
        call.map_or_else(|| self.target(name).map(ExprKind::Read), Ok)
    }

    /// `name`, with the subscript that may follow it.
    pub fn target(&mut self, name: Name) -> syn::Result<Reference> {
        Ok(Reference {
            name,
            index: self.inside(Delimiter::Bracket, Self::expression)?.map(Box::new),
        })
    }

    fn conditional(&mut self) -> syn::Result<ExprKind> {
        let mut arms = Vec::new();
        while self.eat("if") {
            arms.push((self.expression()?, self.braces(Self::expression)?));
            if !self.eat("else") {
                return self.expected("`else`: an `if` needs a value either way");
            }
        }
        Ok(ExprKind::If(arms, self.braces(Self::expression)?.into()))
    }

    fn sum(&mut self) -> syn::Result<ExprKind> {
        let usage = "a sum is written `sum(j in 0..N, term)` or `sum(j in 0..N, condition, term)`";
        if !matches!(self.peek(1), Some(TokenTree::Ident(word)) if word == "in") {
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
    pub fn range(&mut self) -> syn::Result<Range> {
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

fn number(literal: &Literal) -> syn::Result<f64> {
    let (digits, suffix) = match syn::Lit::new(literal.clone()) {
        syn::Lit::Int(int) => (int.base10_digits().to_owned(), int.suffix().to_owned()),
        syn::Lit::Float(float) => (float.base10_digits().to_owned(), float.suffix().to_owned()),
        _ => return fail(literal.span(), "expected a number"),
    };
    if !matches!(suffix.as_str(), "" | "f64") {
        return fail(
            literal.span(),
            format!("a product needs its operator: write `{digits} * {suffix}`"),
        );
    }
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => fail(literal.span(), "this number is too large for `f64`; rescale the units"),
    }
}
