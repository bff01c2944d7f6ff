//! Names: each is declared once and known where it is used, and no definition is circular.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use crate::mistake::{Result, fail};
use crate::syntax::ast::{
    Docs, Expr, ExprKind, Fill, Function, Name, Operator, Range, Reference, Statement, Trigger,
};
use crate::syntax::builtins::{CONSTANTS, TRUTHS, callable};
use crate::syntax::left_side::find_terms;
use crate::syntax::order::{definitions_of, sort_definitions};
use crate::syntax::roles::{Role, suggestion};
use crate::syntax::token::Span;

/// What checking finds out.
pub struct Names {
    /// The independent variable.
    pub time: String,
    /// The states, in their order.
    pub states: Vec<Name>,
    /// The outputs, in their order.
    pub outputs: Vec<(Docs, Name)>,
}

#[derive(Default)]
struct Checker {
    /// Sorted, so that a suggestion does not depend on chance.
    known: BTreeMap<String, Role>,
}

/// Checks `statements`, and sorts each block so that its definitions come first, each after those
/// it uses. A mistake that has no token of its own is at `whole`.
pub fn check(whole: Span, statements: &mut Vec<Statement>) -> Result<Names> {
    find_terms(statements, &Default::default())?;
    let mut equations = Vec::new();
    find_equations(statements, &mut equations);
    let Some(&(_, time)) = equations.first() else {
        return fail(whole, "this system has no equation; add one, such as `dx/dt = -x;`");
    };
    if let Some((_, other)) = equations.iter().find(|(_, other)| other.text != time.text) {
        let (first, second) = (&time.text, &other.text);
        let message = format!(
            "the first equation is in `d{first}`, so write `d{first}` here too, not `d{second}`"
        );
        return fail(other.span, message);
    }

    let mut checker = Checker::default();
    checker.declare(time, Role::Time)?;
    let (time, states) = (time.text.clone(), checker.declare_variables(statements)?);
    let mut outputs = Vec::new();
    checker.declare_outputs(statements, &mut outputs)?;
    checker.block(statements)?;
    for (_, name) in
        outputs.iter().filter(|(_, name)| checker.known.get(&name.text) == Some(&Role::Outputs))
    {
        statements.push(Statement::Array {
            name: name.clone(),
            body: definitions_of(name, statements, true),
        });
    }
    sort_definitions(statements)?;
    Ok(Names { time, states, outputs })
}

fn find_equations<'a>(statements: &'a [Statement], found: &mut Vec<(&'a Reference, &'a Name)>) {
    for statement in statements {
        match statement {
            Statement::Equation { target, time, .. } => found.push((target, time)),
            Statement::Implicit { terms, .. } => {
                found.extend(terms.iter().map(|it| (&it.target, &it.time)))
            }
            Statement::For { body, .. } => find_equations(body, found),
            _ => {}
        }
    }
}

impl Checker {
    fn declare(&mut self, name: &Name, role: Role) -> Result<()> {
        match self.known.insert(name.text.clone(), role) {
            None => Ok(()),
            Some(old) => fail(
                name.span,
                format!("`{}` is already {}; rename one of them", name.text, old.describe()),
            ),
        }
    }

    /// Declares the parameters and the states, and returns the states.
    fn declare_variables(&mut self, statements: &[Statement]) -> Result<Vec<Name>> {
        let declared_states: HashSet<&String> = (statements.iter())
            .filter_map(|statement| {
                if let Statement::State(state) = statement { Some(&state.name.text) } else { None }
            })
            .collect();
        let (mut states, mut tracks) = (Vec::new(), HashSet::new());
        for statement in statements {
            match statement {
                Statement::Parameter { declared, .. } => {
                    self.declare(
                        &declared.name,
                        Role::Parameter { array: declared.length.is_some() },
                    )?;
                }
                Statement::State(declared) => {
                    self.declare(&declared.name, Role::State { array: declared.length.is_some() })?;
                    states.push(declared.name.clone());
                }
                Statement::Table(_, name) => self.declare(name, Role::Table)?,
                Statement::Function(function) => {
                    self.declare(
                        &function.name,
                        Role::Function { arity: function.arguments.len() },
                    )?;
                }
                Statement::Track { name, .. } if !tracks.insert(&name.text) => {
                    return fail(
                        name.span,
                        format!("`{}` is tracked twice; rename one of them", name.text),
                    );
                }
                _ => {}
            }
            let mut equations = Vec::new();
            find_equations(std::slice::from_ref(statement), &mut equations);
            for (Reference { name, index }, _) in equations {
                if declared_states.contains(&name.text)
                    || self.known.get(&name.text) == Some(&Role::State { array: false })
                {
                    continue;
                }
                if index.is_some() {
                    return fail(
                        name.span,
                        format!("declare this array first: `state {}[N];`", name.text),
                    );
                }
                self.declare(name, Role::State { array: false })?;
                states.push(name.clone());
            }
        }
        Ok(states)
    }

    /// Declares the arrays among the outputs, turns the others into `let`s, and adds all to `outputs`.
    fn declare_outputs(
        &mut self,
        statements: &mut [Statement],
        outputs: &mut Vec<(Docs, Name)>,
    ) -> Result<()> {
        for statement in statements {
            match statement {
                Statement::For { body, .. } => self.declare_outputs(body, outputs)?,
                Statement::Output {
                    docs,
                    target: Reference { name, index: None },
                    value: Some(value),
                } => {
                    outputs.push((docs.clone(), name.clone()));
                    *statement = Statement::Define {
                        constant: false,
                        name: name.clone(),
                        value: value.clone(),
                    };
                }
                Statement::Output { docs, target, .. }
                    if self.known.get(&target.name.text) != Some(&Role::Outputs) =>
                {
                    self.declare(&target.name, Role::Outputs)?;
                    outputs.push((docs.clone(), target.name.clone()));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn block(&mut self, statements: &mut Vec<Statement>) -> Result<()> {
        let mut defined = Vec::new();
        for statement in statements.iter() {
            if let Statement::Define { constant, name, .. } = statement {
                self.declare(name, if *constant { Role::Constant } else { Role::Value })?;
                defined.push(name.text.clone());
            }
        }
        statements.iter_mut().try_for_each(|statement| self.statement(statement))?;
        for name in &defined {
            self.known.remove(name);
        }
        sort_definitions(statements)
    }

    fn statement(&mut self, statement: &mut Statement) -> Result<()> {
        match statement {
            Statement::Define { constant: true, value, .. } => self.constant(value),
            Statement::Define { value, .. } | Statement::Track { value, .. } => {
                self.expression(value)
            }
            Statement::State(declared) => {
                declared.length.iter_mut().try_for_each(|length| self.constant(length))
            }
            Statement::Parameter { declared, default } => {
                let values = match default {
                    None => Vec::new(),
                    Some(Fill::All(value)) => vec![value],
                    Some(Fill::List(values, _)) => values.iter_mut().collect(),
                    Some(Fill::Repeat(value, length)) => vec![value, length],
                };
                declared.length.iter_mut().chain(values).try_for_each(|value| self.constant(value))
            }
            Statement::Equation { target, value, .. } | Statement::Assign { target, value } => {
                match self.target(target)? {
                    Role::State { .. } => self.expression(value),
                    role => {
                        let message = format!(
                            "`{0}` is {1}, and only a state can be reset; make it one with `d{0}/dt = 0;`",
                            target.name.text,
                            role.describe()
                        );
                        fail(target.name.span, message)
                    }
                }
            }
            Statement::Implicit { terms, value, .. } => {
                for term in terms {
                    self.target(&mut term.target)
                        .and_then(|_| self.expression(&mut term.coefficient))?;
                }
                self.expression(value)
            }
            Statement::For { range, body } => self.counting(range, |checker| checker.block(body)),
            Statement::When { trigger, body } => {
                self.trigger(trigger).and_then(|()| self.block(body))
            }
            Statement::Init { target, value } => match self.target(target)? {
                Role::State { .. } => self.expression(value),
                role => {
                    let (text, role) = (&target.name.text, role.describe());
                    fail(
                        target.name.span,
                        format!("`{text}` is {role}, and only a state has an `init`; delete this"),
                    )
                }
            },
            Statement::Output { target, value: Some(value), .. } => {
                self.target(target).and_then(|_| self.expression(value))
            }
            Statement::Output { target, .. } => {
                target.index.iter_mut().try_for_each(|length| self.constant(length))
            }
            Statement::Function(function) => {
                Rc::get_mut(function).map_or(Ok(()), |function| self.function(function))
            }
            Statement::Table(..) | Statement::Array { .. } | Statement::Stop => Ok(()),
        }
    }

    fn trigger(&mut self, trigger: &mut Trigger) -> Result<()> {
        match trigger {
            Trigger::At(Expr { kind: ExprKind::Read(Reference { name, index: None }), .. })
                if self.known.get(&name.text) == Some(&Role::Table) =>
            {
                Ok(())
            }
            Trigger::Condition(only) | Trigger::At(only) => self.expression(only),
            Trigger::Every { period, from } => {
                [period].into_iter().chain(from).try_for_each(|part| self.expression(part))
            }
        }
    }

    /// Its arguments hide the names outside it.
    fn function(&mut self, Function { arguments, value, .. }: &mut Function) -> Result<()> {
        let hidden = Vec::from_iter(
            arguments.iter().filter_map(|argument| self.known.remove_entry(&argument.text)),
        );
        arguments.iter().try_for_each(|argument| self.declare(argument, Role::Value))?;
        self.expression(value)?;
        arguments.iter().for_each(|argument| _ = self.known.remove(&argument.text));
        self.known.extend(hidden);
        Ok(())
    }

    fn counting(
        &mut self,
        range: &mut Range,
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.expression(&mut range.start)?;
        self.expression(&mut range.end)?;
        self.declare(&range.counter, Role::Value)?;
        inside(self)?;
        self.known.remove(&range.counter.text);
        Ok(())
    }

    /// Checks an expression that has to be known while compiling.
    fn constant(&mut self, expression: &mut Expr) -> Result<()> {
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

    fn expression(&mut self, expression: &mut Expr) -> Result<()> {
        let parts: Vec<&mut Expr> = match &mut expression.kind {
            ExprKind::Number(_) => Vec::new(),
            ExprKind::Read(target) => return self.target(target).map(drop),
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, rest) => {
                let is_euler = matches!(&first.kind, ExprKind::Read(Reference { name, index: None })
                    if name.text == "e" && !self.known.contains_key("e") && rest[0].0 == Operator::Power);
                let first = (!is_euler).then_some(&mut **first);
                first.into_iter().chain(rest.iter_mut().map(|link| &mut link.2)).collect()
            }
            ExprKind::If(arms, otherwise) => {
                arms.iter_mut().flat_map(|(a, b)| [a, b]).chain([&mut **otherwise]).collect()
            }
            ExprKind::Call(name, arguments) | ExprKind::Apply(name, arguments) => {
                let is_declared = self.call(name, arguments.len())?;
                arguments.iter_mut().try_for_each(|argument| self.expression(argument))?;
                if is_declared {
                    expression.kind = ExprKind::Apply(name.clone(), std::mem::take(arguments));
                }
                return Ok(());
            }
            ExprKind::Sum { range, filter, body } => {
                let mut parts = filter.iter_mut().chain([body]);
                return self.counting(range, |checker| {
                    parts.try_for_each(|part| checker.expression(part))
                });
            }
        };
        parts.into_iter().try_for_each(|part| self.expression(part))
    }

    fn target(&mut self, Reference { name, index }: &mut Reference) -> Result<Role> {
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
            None if matches!(differentiated, Some(Role::State { .. })) => {
                let message = format!(
                    "unknown name `{text}`; a derivative cannot stand on the right, so name its slope with `let` and use that in both equations"
                );
                return fail(name.span, message);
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
        let array = matches!(
            role,
            Role::Parameter { array: true } | Role::State { array: true } | Role::Outputs
        );
        match index {
            Some(index) if array => self.expression(index).map(|()| role),
            Some(_) => fail(name.span, format!("`{text}` is not an array; drop the subscript")),
            None if array => {
                fail(name.span, format!("`{text}` is an array; pick an element, as in `{text}[i]`"))
            }
            None => Ok(role),
        }
    }

    /// Checks a call, and says whether it is of a `fn` or a table.
    fn call(&self, name: &Name, given: usize) -> Result<bool> {
        let text = &name.text;
        let declared = self.known.get(text).and_then(|role| role.arity());
        let message = match declared.or(callable().find(|(known, _)| known == text).map(|it| it.1))
        {
            Some(arity) if arity == given => return Ok(declared.is_some()),
            Some(1) => format!("`{text}` takes 1 argument, not {given}"),
            Some(arity) => format!("`{text}` takes {arity} arguments, not {given}"),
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
                    suggestion(text, names()).unwrap_or_else(all)
                )
            }
        };
        fail(name.span, message)
    }
}
