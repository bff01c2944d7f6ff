//! Names: each is declared once and known where it is used, and no definition is circular.

mod uses;

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use crate::mistake::{Result, fail};
use crate::syntax::ast::{
    Declaration, Docs, Expr, ExprKind, Function, Name, Operator, Range, Reference, Statement,
    Trigger,
};
use crate::syntax::derivatives::reduce_to_first_order;
use crate::syntax::order::{definitions_of, sort_definitions};
use crate::syntax::roles::Role;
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
    /// The names of the `track`s, which no expression can read.
    tracked: HashSet<String>,
}

/// Checks `statements`, and sorts each block so that its definitions come first, each after those
/// it uses. A mistake that has no token of its own is at `whole`.
pub fn check(whole: Span, statements: &mut Vec<Statement>) -> Result<Names> {
    reduce_to_first_order(statements)?;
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
    let (mut outputs, mut arrays) = (Vec::new(), Vec::new());
    checker.declare_elements(statements, &mut outputs, &mut arrays)?;
    checker.block(statements)?;
    for name in arrays {
        statements.push(Statement::Array { body: definitions_of(&name, statements, true), name });
    }
    sort_definitions(statements)?;
    Ok(Names { time, states, outputs })
}

fn find_equations<'a>(statements: &'a [Statement], found: &mut Vec<(&'a Reference, &'a Name)>) {
    for statement in statements {
        match statement {
            Statement::Equation { target, time, .. } => found.push((target, time)),
            Statement::Implicit { .. } => {
                found.extend(statement.derivatives().into_iter().map(|it| (&it.target, &it.time)))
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
        let (mut states, mut is_periodic) = (Vec::new(), false);
        for statement in statements {
            match statement {
                Statement::Parameter { declared: Declaration { name, lengths, .. }, .. } => {
                    self.declare(name, Role::Parameter { dimensions: lengths.len() })?;
                }
                Statement::State(Declaration { name, lengths, .. }) => {
                    self.declare(name, Role::State { dimensions: lengths.len() })?;
                    states.push(name.clone());
                }
                Statement::Data(Declaration { name, lengths, .. }) => {
                    self.declare(name, Role::Data { dimensions: lengths.len() })?;
                }
                Statement::Table(_, name) => self.declare(name, Role::Table)?,
                Statement::Function(function) => {
                    self.declare(
                        &function.name,
                        Role::Function { arity: function.arguments.len() },
                    )?;
                }
                Statement::Periodic(period) if std::mem::replace(&mut is_periodic, true) => {
                    return fail(
                        period.span,
                        "a system has one `periodic`; keep one whose period is a multiple of both",
                    );
                }
                _ => {}
            }
            let mut equations = Vec::new();
            find_equations(std::slice::from_ref(statement), &mut equations);
            for (Reference { name, indices }, _) in equations {
                if declared_states.contains(&name.text)
                    || self.known.get(&name.text) == Some(&Role::State { dimensions: 0 })
                {
                    continue;
                }
                if !indices.is_empty() {
                    return fail(
                        name.span,
                        format!("declare this array first: `state {}[N];`", name.text),
                    );
                }
                self.declare(name, Role::State { dimensions: 0 })?;
                states.push(name.clone());
            }
        }
        Ok(states)
    }

    /// Declares the `arrays` of outputs and of `let`s, turns the other outputs into `let`s, and adds all to `outputs`.
    fn declare_elements(
        &mut self,
        statements: &mut [Statement],
        outputs: &mut Vec<(Docs, Name)>,
        arrays: &mut Vec<Name>,
    ) -> Result<()> {
        for statement in statements {
            match statement {
                Statement::For { body, .. } => self.declare_elements(body, outputs, arrays)?,
                Statement::Track { target, .. } => {
                    _ = self.tracked.insert(target.name.text.clone())
                }
                Statement::Element {
                    docs,
                    target: Reference { name, indices },
                    value: Some(value),
                    ..
                } if indices.is_empty() => {
                    outputs.push((docs.clone(), name.clone()));
                    *statement = Statement::Define {
                        constant: false,
                        name: name.clone(),
                        value: value.clone(),
                    };
                }
                &mut Statement::Element {
                    ref docs,
                    is_output,
                    target: Reference { ref name, ref indices },
                    ..
                } => {
                    let is_same = |role: &Role| matches!(*role, Role::Elements { is_output: own, .. } if own == is_output);
                    if !self.known.get(&name.text).is_some_and(is_same) {
                        self.declare(
                            name,
                            Role::Elements { dimensions: indices.len(), is_output },
                        )?;
                        outputs.extend(is_output.then(|| (docs.clone(), name.clone())));
                        arrays.push(name.clone());
                    }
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
            Statement::Define { .. }
            | Statement::Track { .. }
            | Statement::Implicit { .. }
            | Statement::Periodic(_) => {
                statement.parts_mut().0.into_iter().try_for_each(|part| self.expression(part))
            }
            Statement::State(declared) | Statement::Data(declared) => {
                declared.lengths.iter_mut().try_for_each(|length| self.constant(length))
            }
            Statement::Parameter { declared, default } => {
                let values = default.iter_mut().flat_map(|fill| fill.parts_mut());
                declared.lengths.iter_mut().chain(values).try_for_each(|value| self.constant(value))
            }
            Statement::Equation { target, value, .. } | Statement::Assign { target, value, .. } => {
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
            Statement::If { condition, arms } => {
                self.expression(condition)?;
                arms.iter_mut().try_for_each(|arm| self.block(arm))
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
            Statement::Element { target, value: Some(value), .. } => {
                self.target(target).and_then(|_| self.expression(value))
            }
            Statement::Element { target, .. } => {
                self.target(target)?;
                target.indices.iter_mut().try_for_each(|length| self.constant(length))
            }
            Statement::Function(function) => {
                Rc::get_mut(function).map_or(Ok(()), |function| self.function(function))
            }
            Statement::Table(..) | Statement::Array { .. } | Statement::Stop => Ok(()),
        }
    }

    fn trigger(&mut self, trigger: &mut Trigger) -> Result<()> {
        if let Trigger::At(lag) = trigger {
            let is_table = |it: &&mut Expr| {
                it.as_name().is_some_and(|it| self.known.get(&it.text) == Some(&Role::Table))
            };
            let mut own = lag.clone();
            let added = match &mut own.kind {
                ExprKind::Chain(first, rest)
                    if matches!(rest[0].0, Operator::Add | Operator::Subtract) =>
                {
                    let others = rest
                        .iter_mut()
                        .filter(|link| link.0 == Operator::Add)
                        .map(|link| &mut link.2);
                    [&mut **first].into_iter().chain(others).collect()
                }
                _ => vec![&mut own],
            };
            if let Some(term) = added.into_iter().find(is_table)
                && let Some(table) = term.as_name().cloned()
            {
                *term = Expr::number(0.0, table.span);
                *trigger = Trigger::Knots { table, lag: own };
            } else if let Some(table) = lag
                .all()
                .filter_map(Expr::as_name)
                .find(|it| self.known.get(&it.text) == Some(&Role::Table))
            {
                return fail(
                    table.span,
                    format!(
                        "the times of a table can only be shifted, as in `at {} + lag`",
                        table.text
                    ),
                );
            }
        }
        trigger.parts_mut().into_iter().try_for_each(|part| self.expression(part))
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
}
