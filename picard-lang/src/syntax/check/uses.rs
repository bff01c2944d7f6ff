//! The names in expressions, and what to tell one who uses a name wrongly.

use super::Checker;
use crate::mistake::{Result, fail};
use crate::syntax::ast::{Expr, ExprKind, Name, Operator, Reference};
use crate::syntax::builtins::{CONSTANTS, NO_DELAY, TRUTHS, callable, translation};
use crate::syntax::roles::{Role, suggestion};

impl Checker {
    /// Checks an expression that has to be known while compiling.
    pub(super) fn constant(&mut self, expression: &mut Expr) -> Result<()> {
        self.expression(expression)?;
        let varies =
            |name: &&Name| self.known.get(&name.text).is_some_and(|&role| role != Role::Constant);
        match expression.uses().into_iter().find(varies) {
            Some(name) => fail(
                name.span,
                format!("only numbers and `const`s can stand here, not `{}`", name.text),
            ),
            None => Ok(()),
        }
    }

    pub(super) fn expression(&mut self, expression: &mut Expr) -> Result<()> {
        match &mut expression.kind {
            ExprKind::Read(target) => self.target(target).map(drop),
            ExprKind::Derivative(derivative) => self.target(&mut derivative.target).map(drop),
            ExprKind::Chain(first, rest)
                if rest[0].0 == Operator::Power
                    && first.as_name().is_some_and(|it| it.text == "e")
                    && !self.known.contains_key("e") =>
            {
                self.expression(&mut rest[0].2)
            }
            ExprKind::Call(name, arguments) | ExprKind::Apply(name, arguments) => {
                let is_declared = self.call(name, arguments)?;
                arguments.iter_mut().try_for_each(|argument| self.expression(argument))?;
                if is_declared {
                    expression.kind = ExprKind::Apply(name.clone(), std::mem::take(arguments));
                }
                Ok(())
            }
            ExprKind::Sum { range, filter, body } => {
                let mut parts = filter.iter_mut().chain([body]);
                self.counting(range, |checker| parts.try_for_each(|part| checker.expression(part)))
            }
            _ => expression.parts_mut().into_iter().try_for_each(|part| self.expression(part)),
        }
    }

    pub(super) fn target(&mut self, Reference { name, indices }: &mut Reference) -> Result<Role> {
        let (text, constants) =
            (&name.text, CONSTANTS.iter().map(|it| it.0).chain(TRUTHS.iter().map(|it| it.0)));
        let differentiated = text.strip_prefix('d').and_then(|rest| self.known.get(rest));
        let role = match self.known.get(text) {
            Some(role @ (Role::Table | Role::Function { .. })) => {
                return fail(
                    name.span,
                    format!("`{text}` is {}; call it, as in `{text}(t)`", role.describe()),
                );
            }
            Some(&role) => role,
            None if self.tracked.contains(text) => {
                let message = format!(
                    "`{text}` is a `track`, which has its value only once the run has ended; compute with it in the program, or make it a state"
                );
                return fail(name.span, message);
            }
            None if matches!(differentiated, Some(Role::State { .. })) => {
                let message = format!(
                    "unknown name `{text}`; a derivative cannot stand on the right, so name its slope with `let` and use that in both equations"
                );
                return fail(name.span, message);
            }
            None if self
                .known
                .iter()
                .any(|(time, role)| *role == Role::Time && self.is_speed(text, time)) =>
            {
                return fail(
                    name.span,
                    format!(
                        "unknown name `{text}`; a derivative is a state only under an equation of a higher order, such as `d2x/dt2 = ...`"
                    ),
                );
            }
            None if text == "e" || text == "tau" => {
                let number = if text == "e" {
                    "`exp(1)` or `e^x` for Euler's number"
                } else {
                    "`2 * pi` for a full turn"
                };
                let message =
                    format!("unknown name `{text}`; declare it with `param`, or write {number}");
                return fail(name.span, message);
            }
            None if text == "π" => {
                return fail(name.span, "unknown name `π`; write `pi`");
            }
            None if constants.clone().any(|constant| constant == text) => Role::Constant,
            None => {
                let remedy =
                    suggestion(text, self.known.keys().map(String::as_str).chain(constants))
                        .unwrap_or_else(|| {
                            "declare it with `param`, `let` or `state`, or give it an equation"
                                .into()
                        });
                return fail(name.span, format!("unknown name `{text}`; {remedy}"));
            }
        };
        let example = ["", "[i]", "[i][j]"][role.dimensions()];
        match (role.dimensions(), indices.len()) {
            (wanted, given) if wanted == given => {
                indices.iter_mut().try_for_each(|index| self.expression(index)).map(|()| role)
            }
            (0, _) => fail(name.span, format!("`{text}` is not an array; drop the subscript")),
            (_, 0) => fail(
                name.span,
                format!("`{text}` is an array; pick an element, as in `{text}{example}`"),
            ),
            (1, _) => {
                fail(name.span, format!("`{text}` has one dimension; write `{text}{example}`"))
            }
            _ => fail(name.span, format!("`{text}` has two dimensions; write `{text}{example}`")),
        }
    }

    /// Whether `text` would name the first derivative of a state by `time`.
    fn is_speed(&self, text: &str, time: &str) -> bool {
        let state =
            text.strip_prefix('d').and_then(|rest| rest.strip_suffix(time)?.strip_suffix("_d"));
        matches!(state.and_then(|state| self.known.get(state)), Some(Role::State { .. }))
    }

    /// Checks a call, and says whether it is of a `fn` or a table.
    fn call(&self, name: &Name, arguments: &[Expr]) -> Result<bool> {
        let (text, given) = (&name.text, arguments.len());
        let is_time = |name: &Name| self.known.get(&name.text) == Some(&Role::Time);
        let moves = matches!(
            self.known.get(text),
            Some(Role::State { .. } | Role::Value | Role::Elements { .. })
        );
        let declared = self.known.get(text).and_then(|role| role.arity());
        let message = match declared.or(callable().find(|(known, _)| known == text).map(|it| it.1))
        {
            Some(arity) if arity == given => return Ok(declared.is_some()),
            Some(1) => format!("`{text}` takes 1 argument, not {given}"),
            Some(arity) => format!("`{text}` takes {arity} arguments, not {given}"),
            None if moves && given == 1 && arguments[0].as_name().is_some_and(is_time) => {
                format!("`{text}` is not a function; its name alone is its present value")
            }
            None if moves && arguments.iter().flat_map(Expr::uses).any(is_time) => {
                format!("`{text}` cannot be read at another time: {NO_DELAY}")
            }
            None if self.known.contains_key(text) => {
                format!("`{text}` is not a function; for a product, write `{text} * (...)`")
            }
            None if text == "log" => "`log` is ambiguous; write `ln`, `log2` or `log10`".into(),
            None => {
                let declared = self.known.iter().filter(|(_, role)| role.arity().is_some());
                let names = || {
                    declared
                        .clone()
                        .map(|(name, _)| name.as_str())
                        .chain(callable().map(|(name, _)| name as &str))
                };
                let all = || format!("there are {}", Vec::from_iter(names()).join(", "));
                format!(
                    "unknown function `{text}`; {}",
                    translation(text)
                        .map(str::to_owned)
                        .or_else(|| suggestion(text, names()))
                        .unwrap_or_else(all)
                )
            }
        };
        fail(name.span, message)
    }
}
