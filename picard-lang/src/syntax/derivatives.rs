//! Finding the derivatives in equations, and reducing those of a higher order to the first.
//!
//! `dx/dt` and `d2x/dt2` are parsed as quotients. Each is a derivative unless both of its names are declared. A state of order `n` gets
//! a further state for each derivative under that order, as `dx_dt`, for which that derivative then stands everywhere.

use std::collections::{BTreeMap, BTreeSet};

use crate::mistake::{Result, fail};
use crate::syntax::ast::{
    Declaration, Derivative, Docs, Expr, ExprKind, Name, Operator, Range, Reference, Statement,
};

const FORM: &str = "a left side is 0, or has a derivative, as `m * dx/dt + k * x` and `d2x/dt2` do; to name a value, begin with `let`";

/// A derivative as it is written.
struct Written {
    target: Reference,
    time: Name,
    order: u32,
}

/// Which derivatives an expression may determine.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Left,
    /// Only those of a higher order.
    Right,
    /// None, but it may read any.
    Elsewhere,
}

#[derive(Default)]
struct Finder {
    declared: BTreeSet<String>,
    /// The arguments of all functions.
    arguments: BTreeSet<String>,
    /// Each state whose first derivative stands on a left side, with its independent variable.
    moving: BTreeSet<(String, String)>,
    /// Each state of a higher order, with that and its independent variable.
    orders: BTreeMap<String, (u32, Name)>,
}

/// The name of the state that is the derivative of `state` by `time` of this `order`.
pub(super) fn name_of_derivative(state: &Name, time: &Name, order: u32) -> Name {
    let text = match (order, &state.text, &time.text) {
        (0, state, _) => state.clone(),
        (1, state, time) => format!("d{state}_d{time}"),
        (_, state, time) => format!("d{order}{state}_d{time}{order}"),
    };
    Name { text, span: state.span }
}

/// The state, the independent variable and the order, if the quotient of these names has the form of a derivative.
pub(super) fn spelled(above: &Name, below: &Name) -> Option<(Name, Name, u32)> {
    let (state, time) = (above.text.strip_prefix('d')?, below.text.strip_prefix('d')?);
    let (state, time, order) = match state.chars().next()? {
        digit @ '2'..='9' => (&state[1..], time.strip_suffix(digit)?, digit.to_digit(10)?),
        _ => (state, time, 1),
    };
    Some((Name::new(state, above.span).ok()?, Name::new(time, below.span).ok()?, order))
}

/// Marks the derivatives that the equations determine, and adds the states and the equations of the lower ones.
pub fn reduce_to_first_order(statements: &mut Vec<Statement>) -> Result<()> {
    let mut finder = Finder::default();
    statements.iter().for_each(|statement| finder.note_names(statement));
    statements.iter().for_each(|statement| finder.note_orders(statement));
    statements.iter_mut().try_for_each(|statement| finder.statement(statement))?;
    finder.add_lower_orders(statements)
}

impl Finder {
    fn note_names(&mut self, statement: &Statement) {
        match statement {
            Statement::Define { name, .. }
            | Statement::Parameter { declared: Declaration { name, .. }, .. }
            | Statement::State(Declaration { name, .. })
            | Statement::Data(Declaration { name, .. })
            | Statement::Element { target: Reference { name, .. }, .. } => {
                _ = self.declared.insert(name.text.clone())
            }
            Statement::Function(function) => {
                self.arguments.extend(function.arguments.iter().map(|it| it.text.clone()))
            }
            _ => statement.parts().1.into_iter().for_each(|inner| self.note_names(inner)),
        }
    }

    fn note_orders(&mut self, statement: &Statement) {
        if let Statement::Equation { target, time, .. } = statement {
            self.moving.insert((target.name.text.clone(), time.text.clone()));
        } else if let Statement::Implicit { left, .. } = statement {
            for expression in left.all() {
                let ExprKind::Chain(first, rest) = &expression.kind else { continue };
                let aboves = [&**first].into_iter().chain(rest.iter().map(|link| &link.2));
                for (above, (operator, _, below)) in aboves.zip(rest) {
                    match self.written(above, *operator, below) {
                        Some(Written { target, time, order: 1 }) => {
                            _ = self.moving.insert((target.name.text, time.text))
                        }
                        Some(Written { target, time, order }) => {
                            let known =
                                self.orders.entry(target.name.text).or_insert((order, time));
                            known.0 = known.0.max(order);
                        }
                        None => {}
                    }
                }
            }
        }
        statement.parts().1.into_iter().for_each(|inner| self.note_orders(inner));
    }

    /// Whether `state` has a first derivative by `time`, and nothing has the name of that denominator.
    fn is_moving(&self, state: &Name, time: &Name) -> bool {
        let below = format!("d{}", time.text);
        let has = |state: &String| self.moving.contains(&(state.clone(), time.text.clone()));
        has(&state.text)
            && !(has(&below) || self.declared.contains(&below) || self.arguments.contains(&below))
    }

    /// The derivative that `above`, `operator` and `below` spell, whatever signs stand before it.
    fn written(&self, above: &Expr, operator: Operator, below: &Expr) -> Option<Written> {
        let Reference { name, indices } = match &above.kind {
            ExprKind::Negate(inner) => return self.written(inner, operator, below),
            ExprKind::Read(target) if operator == Operator::Divide => target,
            _ => return None,
        };
        let below = below
            .as_name()
            .filter(|it| ![name, it].iter().all(|it| self.declared.contains(&it.text)))?;
        let (name, time, order) = spelled(name, below)?;
        Some(Written { target: Reference { name, indices: indices.clone() }, time, order })
    }

    fn statement(&self, statement: &mut Statement) -> Result<()> {
        match statement {
            Statement::Implicit { left, value, .. } => {
                self.expression(left, Side::Left)?;
                if !matches!(left.kind, ExprKind::Number(0.0))
                    && left.derivatives().next().is_none()
                {
                    return fail(left.span, FORM);
                }
                self.expression(value, Side::Right)
            }
            Statement::Equation { docs, target, time, value } => {
                if let Some((order, _)) = self.orders.get(&target.name.text) {
                    let (state, time) = (&target.name.text, &time.text);
                    return fail(
                        target.name.span,
                        format!(
                            "`{state}` is of order {order}, so write `d{order}{state}/d{time}{order} = ...` here too; to give its first speed, write `init d{state}/d{time} = ...`"
                        ),
                    );
                }
                self.expression(value, Side::Right)?;
                if value.derivatives().next().is_some() {
                    let own =
                        Derivative { target: target.clone(), time: time.clone(), is_higher: false };
                    let left =
                        Expr { span: target.name.span, kind: ExprKind::Derivative(own.into()) };
                    *statement =
                        Statement::Implicit { docs: docs.clone(), left, value: value.clone() };
                }
                Ok(())
            }
            _ => {
                let (expressions, body) = statement.parts_mut();
                expressions.into_iter().try_for_each(|it| self.expression(it, Side::Elsewhere))?;
                body.into_iter().try_for_each(|inner| self.statement(inner))
            }
        }
    }

    fn expression(&self, expression: &mut Expr, side: Side) -> Result<()> {
        if side == Side::Right && self.orders.is_empty() {
            return Ok(());
        }
        if let ExprKind::Chain(first, rest) = &mut expression.kind {
            let mut kept: Vec<(Operator, _, Expr)> = Vec::new();
            for link in rest.drain(..) {
                let above = kept.last_mut().map_or(&mut **first, |link| &mut link.2);
                match self.replacement(above, (link.0, &link.2), side)? {
                    Some(kind) => replace_unsigned(above, kind),
                    None => kept.push(link),
                }
            }
            *rest = kept;
            if rest.is_empty() {
                *expression = (**first).clone();
                return self.expression(expression, side);
            }
        }
        expression.parts_mut().into_iter().try_for_each(|part| self.expression(part, side))
    }

    /// What stands for `above` and the link that follows it, if they are a derivative which may stand on this `side`.
    fn replacement(
        &self,
        above: &Expr,
        (operator, below): (Operator, &Expr),
        side: Side,
    ) -> Result<Option<ExprKind>> {
        if let ExprKind::Chain(base, power) = &below.kind
            && power[0].0 == Operator::Power
            && let Some(Written { target, time, order: 1 }) = self.written(above, operator, base)
            && (self.orders.contains_key(&target.name.text) || self.is_moving(&target.name, &time))
        {
            let derivative = format!("d{}/d{}", target.name.text, time.text);
            return fail(
                power[0].1,
                format!("a power of a derivative needs brackets; write `({derivative})^2`"),
            );
        }
        if let (ExprKind::Chain(base, power), Side::Left) = (&below.kind, side)
            && let (Operator::Power, ExprKind::Number(order)) = (power[0].0, &power[0].2.kind)
            && let Some(Name { text, span }) = base.as_name()
            && let joined =
                Expr::from(Reference::from(Name { text: format!("{text}{order}"), span: *span }))
            && let Some(Written { target, order: 2.., .. }) = self.written(above, operator, &joined)
        {
            let state = target.name.text;
            let message = format!(
                "write this derivative as `d{order}{state}/{text}{order}` or as `d^{order}{state}/{text}^{order}`"
            );
            return fail(power[0].1, message);
        }
        let Some(Written { mut target, time, order }) = self.written(above, operator, below) else {
            return Ok(None);
        };
        let known = self
            .orders
            .get(&target.name.text)
            .filter(|it| side == Side::Left || it.1.text == time.text);
        let highest = known.map_or(1, |it| it.0);
        let is_read = side == Side::Elsewhere && self.is_moving(&target.name, &time);
        if order < highest {
            target.name = name_of_derivative(&target.name, &time, order);
            return Ok(Some(ExprKind::Read(target)));
        } else if known.is_none() && side != Side::Left && !is_read {
            return Ok(None);
        } else if order > highest {
            let message =
                "no equation determines a derivative of this order; name its value with `let`";
            return fail(target.name.span, message);
        }
        target.name = name_of_derivative(&target.name, &time, order - 1);
        Ok(Some(ExprKind::Derivative(Derivative { target, time, is_higher: order > 1 }.into())))
    }

    /// Puts the lower derivatives of each state after it: where it is declared, or else before its first equation.
    fn add_lower_orders(&self, statements: &mut Vec<Statement>) -> Result<()> {
        let declared =
            BTreeSet::from_iter(statements.iter().filter_map(|statement| match statement {
                Statement::State(declared) => Some(declared.name.text.clone()),
                _ => None,
            }));
        let highest = |state: &String, (order, time): &(u32, Name)| {
            name_of_derivative(&Name { text: state.clone(), span: time.span }, time, order - 1).text
        };
        let undeclared = self.orders.iter().filter(|it| !declared.contains(it.0));
        let mut open =
            BTreeMap::from_iter(undeclared.map(|(state, order)| (highest(state, order), state)));
        for statement in std::mem::take(statements) {
            let mut own = Vec::new();
            collect_undeclared(&statement, &mut open, &mut own)?;
            for declaration in &own {
                statements.push(Statement::State(declaration.clone()));
                statements.extend(self.lower_orders(declaration, &declared));
            }
            let added = match &statement {
                Statement::State(declaration) => self.lower_orders(declaration, &declared),
                _ => Vec::new(),
            };
            statements.extend([statement].into_iter().chain(added));
        }
        Ok(())
    }

    /// The declarations of the lower derivatives of `state` that are not `declared` yet, and the equations that lead from each to the next.
    fn lower_orders(&self, state: &Declaration, declared: &BTreeSet<String>) -> Vec<Statement> {
        let (Declaration { name, lengths, .. }, mut added) = (state, Vec::new());
        let Some((order, time)) = self.orders.get(&name.text) else { return added };
        let counter = |k: usize| Name { text: format!("{k}·"), span: name.span };
        let indices =
            Vec::from_iter((0..lengths.len()).map(|k| Expr::from(Reference::from(counter(k)))));
        for order in 1..*order {
            let [target, next] = [order - 1, order].map(|it| Reference {
                name: name_of_derivative(name, time, it),
                indices: indices.clone(),
            });
            if !declared.contains(&next.name.text) {
                added.push(Statement::State(Declaration {
                    docs: Docs::new(),
                    name: next.name.clone(),
                    lengths: lengths.clone(),
                }));
            }
            let equation = Statement::Equation {
                docs: Docs::new(),
                target,
                time: time.clone(),
                value: next.into(),
            };
            added.push(lengths.iter().enumerate().rfold(equation, |inner, (k, length)| {
                let start = Expr::number(0.0, name.span);
                Statement::For {
                    range: Range {
                        counter: counter(k),
                        start,
                        end: length.clone(),
                        inclusive: false,
                    },
                    body: vec![inner],
                }
            }));
        }
        added
    }
}

/// Moves the states whose highest derivatives are `open` and stand in `statement` to `found`.
fn collect_undeclared(
    statement: &Statement,
    open: &mut BTreeMap<String, &String>,
    found: &mut Vec<Declaration>,
) -> Result<()> {
    for Derivative { target: Reference { name, indices }, .. } in statement.derivatives() {
        if let (Statement::Implicit { docs, .. }, Some(state)) =
            (statement, open.remove(&name.text))
        {
            if !indices.is_empty() {
                return fail(name.span, format!("declare this array first: `state {state}[N];`"));
            }
            found.push(Declaration {
                docs: docs.clone(),
                name: Name { text: state.clone(), span: name.span },
                lengths: Vec::new(),
            });
        }
    }
    statement.parts().1.into_iter().try_for_each(|inner| collect_undeclared(inner, open, found))
}

/// Gives `expression` another `kind`, under the signs before it.
fn replace_unsigned(expression: &mut Expr, kind: ExprKind) {
    match &mut expression.kind {
        ExprKind::Negate(inner) => replace_unsigned(inner, kind),
        own => *own = kind,
    }
}
