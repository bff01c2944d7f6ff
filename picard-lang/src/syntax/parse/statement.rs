//! Statements.

use super::cursor::Cursor;
use crate::mistake::{Result, fail};
use crate::shape::Statistic;
use crate::syntax::ast::{
    Declaration, Docs, Expr, ExprKind, Fill, Function, Name, Statement, Trigger,
};
use crate::syntax::token::{Bracket, Kind};

/// Where statements stand, which decides the kinds allowed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Enclosure {
    System,
    Loop,
    When,
}

const STATISTICS: [(&str, Statistic); 4] = [
    ("max", Statistic::Max),
    ("min", Statistic::Min),
    ("mean", Statistic::Mean),
    ("integral", Statistic::Integral),
];

impl Cursor {
    pub fn statements(&mut self, place: Enclosure) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        while !self.is_empty() {
            if !self.eat(";") {
                statements.extend(self.statement(place)?);
            }
        }
        Ok(statements)
    }

    fn statement(&mut self, place: Enclosure) -> Result<Vec<Statement>> {
        let docs = self.docs()?;
        let span = self.span();
        if self.eat("for") {
            let inner = if place == Enclosure::When { place } else { Enclosure::Loop };
            let range = self.range()?;
            return Ok(vec![Statement::For {
                range,
                body: self.braces(|body| body.statements(inner))?,
            }]);
        }
        if place != Enclosure::When
            && let Some(trigger) = self.trigger()?
        {
            let body = self.braces(|body| body.statements(Enclosure::When))?;
            return Ok(vec![Statement::When { trigger, body }]);
        }
        let declares = matches!(self.peek(1), Some(Kind::Word(_) | Kind::Sign(..) | Kind::Doc) if !self.assigns());
        let keyword = ["let", "const", "param", "state", "track", "table", "fn", "output", "init"]
            .into_iter()
            .find(|word| declares && self.eat(word));
        let statements = match (keyword, place) {
            (Some("let"), _) => self.list(|item| item.definition(false))?,
            (Some("const"), Enclosure::System) => self.list(|item| item.definition(true))?,
            (Some("param"), Enclosure::System) => self.list(|item| item.parameter(&docs))?,
            (Some("state"), Enclosure::System) => {
                self.list(|item| item.declared(&docs).map(Statement::State))?
            }
            (Some("track"), Enclosure::System) => self.list(|item| item.track(&docs))?,
            (Some("table"), Enclosure::System) => {
                self.list(|item| Ok(Statement::Table(item.item_docs(&docs)?, item.name()?)))?
            }
            (Some("fn"), Enclosure::System) => self.list(Self::function)?,
            (Some("output"), Enclosure::System | Enclosure::Loop) => {
                self.list(|item| item.output(&docs, place))?
            }
            (Some("init"), Enclosure::System | Enclosure::Loop) => self.list(Self::init)?,
            (Some(word), _) => return fail(span, format!("move this `{word}` out of the block")),
            (None, Enclosure::When) => vec![self.action()?],
            (None, _) if self.sees_implicit() => vec![self.implicit()?],
            (None, _) => vec![self.equation(docs)?],
        };
        if !self.is_empty() {
            self.expect(";")?;
        }
        Ok(statements)
    }

    /// The head of a `when`, an `at` or an `every`, if one is next.
    fn trigger(&mut self) -> Result<Option<Trigger>> {
        Ok(if self.eat("when") {
            Some(Trigger::Condition(self.expression()?))
        } else if self.eat("at") {
            Some(Trigger::At(self.expression()?))
        } else if self.eat("every") {
            self.awaits_from = true;
            let period = self.expression()?;
            self.awaits_from = false;
            Some(Trigger::Every {
                period,
                from: self.eat("from").then(|| self.expression()).transpose()?,
            })
        } else {
            None
        })
    }

    fn function(&mut self) -> Result<Statement> {
        let name = self.name()?;
        let arguments = self.inside(Bracket::Round, |inner| {
            let arguments = if inner.is_empty() { Vec::new() } else { inner.list(Self::name)? };
            if inner.is_empty() {
                Ok(arguments)
            } else {
                inner.expected("`,`: arguments have no types")
            }
        })?;
        match arguments {
            Some(arguments) if self.eat("=") => Ok(Statement::Function(
                Function { name, arguments, value: self.expression()? }.into(),
            )),
            _ => self.expected("a function such as `fn square(x) = x * x;`"),
        }
    }

    fn output(&mut self, docs: &Docs, place: Enclosure) -> Result<Statement> {
        let (docs, name) = (self.item_docs(docs)?, self.name()?);
        let target = self.target(name)?;
        if place == Enclosure::Loop && target.index.is_none() {
            let text = &target.name.text;
            return fail(
                target.name.span,
                format!("an output in a loop is an array; write `output {text}[i] = ...`"),
            );
        }
        let declares = place == Enclosure::System && target.index.is_some() && !self.sees("=");
        let value =
            (!declares).then(|| self.expect("=").and_then(|()| self.expression())).transpose()?;
        Ok(Statement::Output { docs, target, value })
    }

    fn init(&mut self) -> Result<Statement> {
        let name = self.name()?;
        let target = self.target(name)?;
        self.expect("=")?;
        Ok(Statement::Init { target, value: self.expression()? })
    }

    /// Whether the second token from here is `=`.
    fn assigns(&self) -> bool {
        matches!(self.peek(1), Some(Kind::Sign('=', _)))
    }

    fn docs(&mut self) -> Result<Docs> {
        let mut docs = Docs::new();
        while let Some(Kind::Doc) = self.peek(0) {
            docs.push(self.span());
            self.bump();
        }
        if self.sees("#") {
            fail(self.span(), "only doc comments can stand before a statement")
        } else {
            Ok(docs)
        }
    }

    fn definition(&mut self, constant: bool) -> Result<Statement> {
        let name = self.name()?;
        self.expect("=")?;
        Ok(Statement::Define { constant, name, value: self.expression()? })
    }

    /// The doc comments of one item of a list, or else those of the `statement`.
    fn item_docs(&mut self, statement: &Docs) -> Result<Docs> {
        self.docs().map(|own| if own.is_empty() { statement.clone() } else { own })
    }

    fn declared(&mut self, docs: &Docs) -> Result<Declaration> {
        let (docs, name) = (self.item_docs(docs)?, self.name()?);
        Ok(Declaration { docs, name, length: self.inside(Bracket::Square, Self::expression)? })
    }

    fn parameter(&mut self, docs: &Docs) -> Result<Statement> {
        let declared = self.declared(docs)?;
        if !self.eat("=") {
            return Ok(Statement::Parameter { declared, default: None });
        }
        let span = self.span();
        let array = self.inside(Bracket::Square, |inner| {
            let mut values = inner.list(Self::expression)?;
            if values.len() == 1 && inner.eat(";") {
                return Ok(Fill::Repeat(values.remove(0), inner.expression()?));
            }
            Ok(Fill::List(values, span))
        })?;
        let default = array.map_or_else(|| self.expression().map(Fill::All), Ok)?;
        Ok(Statement::Parameter { declared, default: Some(default) })
    }

    fn track(&mut self, docs: &Docs) -> Result<Statement> {
        let (docs, name) = (self.item_docs(docs)?, self.name()?);
        self.expect("=")?;
        let Expr { kind, span } = self.expression()?;
        if let ExprKind::Call(function, arguments) = kind
            && let Some((_, statistic)) =
                STATISTICS.into_iter().find(|known| known.0 == function.text)
            && let Ok([value]) = <[Expr; 1]>::try_from(arguments)
        {
            return Ok(Statement::Track { docs, name, statistic, value });
        }
        fail(span, "a `track` is one of `max(...)`, `min(...)`, `mean(...)` and `integral(...)`")
    }

    fn action(&mut self) -> Result<Statement> {
        if !self.assigns() && self.eat("stop") {
            return Ok(Statement::Stop);
        }
        let name = self.name()?;
        let target = self.target(name)?;
        if !self.eat("=") {
            return self.expected("`=`: a `when` holds resets such as `x = x + 1;`, and `stop;`");
        }
        Ok(Statement::Assign { target, value: self.expression()? })
    }

    /// Whether the next statement has a left side that is 0, or that has a quotient and is more than `dx/dt`.
    fn sees_implicit(&self) -> bool {
        let is_sign =
            |kind: &Kind, signs: &str| matches!(kind, Kind::Sign(sign, _) if signs.contains(*sign));
        let left = Vec::from_iter(
            (0..).map_while(|k| self.peek(k)).take_while(|kind| !is_sign(kind, "=;")),
        );
        let is_equation = self.peek(left.len()).is_some_and(|kind| is_sign(kind, "="));
        is_equation
            && match left[..] {
                [Kind::Literal(_)] => true,
                [Kind::Word(_), sign, _] | [Kind::Word(_), Kind::Group(..), sign, _]
                    if is_sign(sign, "/") =>
                {
                    false
                }
                _ => (0..left.len())
                    .filter_map(|k| self.token(k))
                    .any(|token| token.to_string().contains('/')),
            }
    }

    fn implicit(&mut self) -> Result<Statement> {
        let left = self.expression()?;
        self.expect("=")?;
        Ok(Statement::Implicit { left, terms: Vec::new(), value: self.expression()? })
    }

    fn equation(&mut self, docs: Docs) -> Result<Statement> {
        let state = self.differential(
            "a statement: `dx/dt = ...`, `0 = ...`, `param`, `let`, `const`, `state`, `table`, `fn`, `init`, `output`, `for`, `when`, `at`, `every` or `track`",
        )?;
        let target = self.target(state)?;
        if !self.eat("/") {
            return self.expected("`/dt`; to name a value, begin with `let`");
        }
        let time = self.differential("`dt`, or `d` and another independent variable")?;
        self.expect("=")?;
        Ok(Statement::Equation { docs, target, time, value: self.expression()? })
    }

    /// The `x` of `dx`.
    fn differential(&mut self, wanted: &str) -> Result<Name> {
        let (span, word) = (self.span(), self.text(0));
        match word.strip_prefix('d').filter(|rest| !rest.is_empty()) {
            Some(rest) => self.name().and_then(|_| Name::new(rest, span)),
            None => self.expected(wanted),
        }
    }
}
