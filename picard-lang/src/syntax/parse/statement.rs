//! Statements.

use super::cursor::Cursor;
use crate::mistake::{Result, fail};
use crate::shape::Statistic;
use crate::syntax::ast::{
    Declaration, Docs, Expr, ExprKind, Fill, Function, Name, Operator, Reference, Statement,
    Trigger,
};
use crate::syntax::derivatives::{name_of_derivative, spelled};
use crate::syntax::token::{Bracket, Kind};

/// Where statements stand, which decides the kinds allowed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Enclosure {
    System,
    Loop,
    When,
}

const STATISTICS: [(&str, Statistic); 6] = [
    ("max", Statistic::Max),
    ("min", Statistic::Min),
    ("argmax", Statistic::ArgMax),
    ("argmin", Statistic::ArgMin),
    ("mean", Statistic::Mean),
    ("integral", Statistic::Integral),
];

const ASSIGNMENTS: [(&str, Option<Operator>); 5] = [
    ("=", None),
    ("+=", Some(Operator::Add)),
    ("-=", Some(Operator::Subtract)),
    ("*=", Some(Operator::Multiply)),
    ("/=", Some(Operator::Divide)),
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
        if self.sees("if") {
            return match place {
                Enclosure::When => Ok(vec![self.branch()?]),
                _ => fail(
                    span,
                    "an `if` holds statements only in a `when`; here it is a value, as in `dx/dt = if c { a } else { b };`",
                ),
            };
        }
        let declares = matches!(self.peek(1), Some(Kind::Word(_) | Kind::Sign(..) | Kind::Doc) if !self.assigns());
        let is_named = matches!(self.peek(1), Some(Kind::Word(_) | Kind::Doc));
        let keyword = ["let", "const", "param", "state", "track", "table", "fn", "output", "init"]
            .into_iter()
            .find(|word| declares && self.eat(word))
            .or_else(|| (is_named && self.eat("data")).then_some("data"))
            .or_else(|| (self.sees_periodic() && self.eat("periodic")).then_some("periodic"));
        let statements = match (keyword, place) {
            (Some("let"), _) => self.list(|item| item.value(place))?,
            (Some("data"), Enclosure::System) => self.list(|item| item.data(&docs))?,
            (Some("periodic"), Enclosure::System) => vec![Statement::Periodic(self.expression()?)],
            (Some("const"), Enclosure::System) => self.list(|item| item.definition(true))?,
            (Some("param"), Enclosure::System) => self.list(|item| item.parameter(&docs))?,
            (Some("state"), Enclosure::System) => {
                self.list(|item| item.declared(&docs).map(Statement::State))?
            }
            (Some("track"), Enclosure::System | Enclosure::Loop) => {
                self.list(|item| item.track(&docs, place))?
            }
            (Some("table"), Enclosure::System) => {
                self.list(|item| Ok(Statement::Table(item.item_docs(&docs)?, item.name()?)))?
            }
            (Some("fn"), Enclosure::System) => self.list(Self::function)?,
            (Some("output"), Enclosure::System | Enclosure::Loop) => {
                self.list(|item| item.element(&docs, true, place))?
            }
            (Some("init"), Enclosure::System | Enclosure::Loop) => self.list(Self::init)?,
            (Some(word), _) => return fail(span, format!("move this `{word}` out of the block")),
            (None, Enclosure::When) => vec![self.action()?],
            (None, _) if self.sees_implicit() => vec![self.implicit(docs)?],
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
            let (period, from) = self.expression_from()?;
            Some(Trigger::Every { period, from })
        } else {
            None
        })
    }

    /// An expression, and the time after a `from` that may follow it.
    fn expression_from(&mut self) -> Result<(Expr, Option<Expr>)> {
        self.awaits_from = true;
        let first = self.expression()?;
        self.awaits_from = false;
        Ok((first, self.eat("from").then(|| self.expression()).transpose()?))
    }

    /// Whether the statement is a `periodic`, and no equation or reset that begins with such a name.
    fn sees_periodic(&self) -> bool {
        let rest =
            (0..).map_while(|k| self.peek(k)).take_while(|it| !matches!(it, Kind::Sign(';', _)));
        self.sees("periodic") && !rest.into_iter().any(|it| matches!(it, Kind::Sign('=', _)))
    }

    /// An `if` within a `when`.
    fn branch(&mut self) -> Result<Statement> {
        let body = |this: &mut Self| this.braces(|body| body.statements(Enclosure::When));
        self.expect("if")?;
        let (condition, yes) = (self.expression()?, body(self)?);
        let no = match self.eat("else") {
            true if self.sees("if") => vec![self.deeper(Self::branch)?],
            true => body(self)?,
            false => Vec::new(),
        };
        Ok(Statement::If { condition, arms: [yes, no] })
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

    /// What a statement names that begins with `keyword`. In a loop that is an element of an array.
    fn named_element(&mut self, keyword: &str, place: Enclosure) -> Result<Reference> {
        let name = self.name()?;
        let target = self.target(name)?;
        if place == Enclosure::Loop && target.indices.is_empty() {
            let (Name { text, span }, article) =
                (&target.name, if keyword == "output" { "an" } else { "a" });
            return fail(
                *span,
                format!(
                    "{article} {keyword} in a loop is an array; write `{keyword} {text}[i] = ...`"
                ),
            );
        }
        Ok(target)
    }

    /// An output, or an element of an array of `let`s.
    fn element(&mut self, docs: &Docs, is_output: bool, place: Enclosure) -> Result<Statement> {
        let (docs, target) = (self.item_docs(docs)?, self.named_element("output", place)?);
        let declares = place == Enclosure::System && !target.indices.is_empty() && !self.sees("=");
        let value =
            (!declares).then(|| self.expect("=").and_then(|()| self.expression())).transpose()?;
        Ok(Statement::Element { docs, is_output, target, value })
    }

    /// What follows a `let`.
    fn value(&mut self, place: Enclosure) -> Result<Statement> {
        match (self.peek(1), place) {
            (Some(Kind::Group(Bracket::Square, _)), Enclosure::When) => {
                fail(self.span(), "move this array out of the `when`")
            }
            (Some(Kind::Group(Bracket::Square, _)), _) => self.element(&Docs::new(), false, place),
            _ => self.definition(false),
        }
    }

    /// The state that an `init` or a reset sets, which may be written as `dx/dt`.
    fn state(&mut self) -> Result<Reference> {
        let name = self.name()?;
        let mut target = self.target(name)?;
        if self.sees("/") && !self.sees("/=") {
            let below = Name { text: self.text(1), span: self.span() };
            let Some((state, time, order)) = spelled(&target.name, &below) else {
                return self.expected("`=`");
            };
            target.name = name_of_derivative(&state, &time, order);
            (0..2).for_each(|_| drop(self.bump()));
        }
        Ok(target)
    }

    fn init(&mut self) -> Result<Statement> {
        let target = self.state()?;
        self.expect("=")?;
        Ok(Statement::Init { target, value: self.expression()? })
    }

    /// Whether the second token from here is `=`, or begins `+=` or its like.
    fn assigns(&self) -> bool {
        matches!(
            (self.peek(1), self.peek(2)),
            (Some(Kind::Sign('=', _)), _)
                | (Some(Kind::Sign('+' | '-' | '*' | '/', true)), Some(Kind::Sign('=', _)))
        )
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
        self.target(name).map(|Reference { name, indices }| Declaration {
            docs,
            name,
            lengths: indices,
        })
    }

    fn data(&mut self, docs: &Docs) -> Result<Statement> {
        let declared = self.declared(docs)?;
        if declared.lengths.is_empty() {
            return fail(
                declared.name.span,
                "`data` is an array; give its length, as in `[N]`, or make it a `param`",
            );
        } else if self.sees("=") {
            return fail(
                self.span(),
                "`data` has no default; give it from the program, or make this a `param`",
            );
        }
        Ok(Statement::Data(declared))
    }

    fn parameter(&mut self, docs: &Docs) -> Result<Statement> {
        let declared = self.declared(docs)?;
        Ok(Statement::Parameter {
            declared,
            default: self.eat("=").then(|| self.fill()).transpose()?,
        })
    }

    fn fill(&mut self) -> Result<Fill> {
        let span = self.span();
        let array = self.inside(Bracket::Square, |inner| {
            let mut items = inner.list(Self::fill)?;
            if items.len() == 1 && inner.eat(";") {
                return Ok(Fill::Repeat(items.remove(0).into(), inner.expression()?));
            }
            Ok(Fill::List(items, span))
        })?;
        array.map_or_else(|| self.expression().map(Fill::All), Ok)
    }

    fn track(&mut self, docs: &Docs, place: Enclosure) -> Result<Statement> {
        let (docs, target) = (self.item_docs(docs)?, self.named_element("track", place)?);
        self.expect("=")?;
        let (Expr { kind, span }, from) = self.expression_from()?;
        if let ExprKind::Call(function, mut arguments) = kind {
            let known = STATISTICS.into_iter().find(|known| known.0 == function.text);
            match (known, arguments.pop(), arguments.is_empty()) {
                (Some((_, statistic)), Some(value), true) => {
                    return Ok(Statement::Track { docs, target, statistic, value, from });
                }
                (None, None, _) if function.text == "lyapunov" => {
                    let (statistic, value) = (Statistic::Lyapunov, Expr::number(0.0, span));
                    return Ok(Statement::Track { docs, target, statistic, value, from });
                }
                _ => {}
            }
        }
        fail(
            span,
            "a `track` is one of `max(...)`, `min(...)`, `argmax(...)`, `argmin(...)`, `mean(...)`, `integral(...)` and `lyapunov()`",
        )
    }

    fn action(&mut self) -> Result<Statement> {
        if !self.assigns() && self.eat("stop") {
            return Ok(Statement::Stop);
        }
        let target = self.state()?;
        let Some((_, operator)) = ASSIGNMENTS.into_iter().find(|(text, _)| self.eat(text)) else {
            return self.expected(
                "`=`: a `when` holds resets such as `x = 0;` and `n += 1;`, `if`, and `stop;`",
            );
        };
        Ok(Statement::Assign { target, operator, value: self.expression()? })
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
                [Kind::Word(word), ref groups @ .., sign, _]
                    if is_sign(sign, "/")
                        && groups
                            .iter()
                            .all(|it| matches!(it, Kind::Group(Bracket::Square, _))) =>
                {
                    word.chars().nth(1).is_some_and(|order| order.is_ascii_digit())
                }
                _ => (0..left.len())
                    .filter_map(|k| self.token(k))
                    .any(|token| token.to_string().contains('/')),
            }
    }

    fn implicit(&mut self, docs: Docs) -> Result<Statement> {
        let left = self.expression()?;
        self.expect("=")?;
        Ok(Statement::Implicit { docs, left, value: self.expression()? })
    }

    fn equation(&mut self, docs: Docs) -> Result<Statement> {
        let is_called = matches!(self.peek(1), Some(Kind::Group(Bracket::Round, _)));
        if let (Some(Kind::Word(name)), "=") =
            (self.peek(0), &*self.text(1 + usize::from(is_called)))
        {
            let remedy = if is_called {
                format!("`fn {name}(t) = ...;` for a function")
            } else {
                format!("`param {name} = ...;` or `let {name} = ...;` for a value")
            };
            return fail(
                self.span(),
                format!("this is no equation; write `init {name} = ...;` for a start, or {remedy}"),
            );
        }
        let state = self.differential(
            "a statement: `dx/dt = ...`, `0 = ...`, `param`, `let`, `const`, `state`, `table`, `data`, `fn`, `init`, `output`, `for`, `when`, `at`, `every`, `periodic` or `track`",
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
