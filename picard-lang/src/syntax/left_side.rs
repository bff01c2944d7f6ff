//! Reading the left side of an implicit equation as a sum of multiples of derivatives.
//!
//! `dx/dt` is parsed as a quotient. It is a derivative unless both `dx` and `dt` are declared.

use std::collections::BTreeSet;

use crate::mistake::{Result, fail};
use crate::syntax::ast::{DerivativeTerm, Expr, ExprKind, Name, Operator, Reference, Statement};

const FORM: &str = "a left side is 0, or a sum of derivatives with coefficients, as in `m * dx/dt + dy/dt`; move the rest to the right";

/// Sets the `terms` of each implicit equation. `outside` are the names that are declared around `statements`.
pub fn find_terms(statements: &mut [Statement], outside: &BTreeSet<String>) -> Result<()> {
    let own = statements.iter().filter_map(|statement| match statement {
        Statement::Define { name, .. } => Some(name.text.clone()),
        Statement::Parameter { declared, .. } => Some(declared.name.text.clone()),
        _ => None,
    });
    let declared = outside.iter().cloned().chain(own).collect();
    statements.iter_mut().try_for_each(|statement| match statement {
        Statement::For { body, .. } => find_terms(body, &declared),
        Statement::Implicit { left: Expr { kind: ExprKind::Number(0.0), .. }, .. } => Ok(()),
        Statement::Implicit { left, terms, .. } => {
            required(left, &declared).map(|found| *terms = found)
        }
        _ => Ok(()),
    })
}

fn required(expression: &Expr, declared: &BTreeSet<String>) -> Result<Vec<DerivativeTerm>> {
    let found = terms(expression, declared)?;
    if found.is_empty() { fail(expression.span, FORM) } else { Ok(found) }
}

/// The terms of `expression`, which are none if it is no sum of such.
fn terms(expression: &Expr, declared: &BTreeSet<String>) -> Result<Vec<DerivativeTerm>> {
    let (first, rest) = match &expression.kind {
        ExprKind::Negate(inner) => return Ok(negated(terms(inner, declared)?)),
        ExprKind::Chain(first, rest) => (&**first, rest),
        _ => return Ok(Vec::new()),
    };
    let parts = |lead| {
        Vec::from_iter([(lead, first)].into_iter().chain(rest.iter().map(|link| (link.0, &link.2))))
    };
    match rest[0].0 {
        Operator::Add | Operator::Subtract => sum(&parts(Operator::Add), declared),
        Operator::Multiply | Operator::Divide => product(parts(Operator::Multiply), declared),
        _ => Ok(Vec::new()),
    }
}

fn sum(parts: &[(Operator, &Expr)], declared: &BTreeSet<String>) -> Result<Vec<DerivativeTerm>> {
    let (mut all, mut plain) = (Vec::new(), None);
    for &(operator, part) in parts {
        let found = terms(part, declared)?;
        plain = plain.or(found.is_empty().then_some(part.span));
        all.extend(if operator == Operator::Subtract { negated(found) } else { found });
    }
    plain.filter(|_| !all.is_empty()).map_or(Ok(all), |span| fail(span, FORM))
}

fn product(
    mut factors: Vec<(Operator, &Expr)>,
    declared: &BTreeSet<String>,
) -> Result<Vec<DerivativeTerm>> {
    let (mut found, mut others) = (Vec::new(), Vec::new());
    while !factors.is_empty() {
        let (operator, factor) = factors.remove(0);
        let own = match factors.first() {
            Some(&(Operator::Divide, below)) => derivative(factor, below, declared),
            _ => None,
        };
        let own = match own {
            Some(term) => {
                factors.remove(0);
                vec![term]
            }
            None => terms(factor, declared)?,
        };
        if own.is_empty() {
            others.push((operator, factor.span, factor.clone()));
        } else if found.is_empty() && operator == Operator::Multiply {
            found = own;
        } else {
            return fail(
                factor.span,
                "a left side must be linear in the derivatives; name this one with a state and `0 = ...;`",
            );
        }
    }
    for DerivativeTerm { coefficient, .. } in found.iter_mut().filter(|_| !others.is_empty()) {
        *coefficient = Expr {
            kind: ExprKind::Chain(coefficient.clone().into(), others.clone()),
            span: others[0].1,
        };
    }
    Ok(found)
}

/// The term `above / below`, if that is a derivative.
fn derivative(above: &Expr, below: &Expr, declared: &BTreeSet<String>) -> Option<DerivativeTerm> {
    let (Reference { name, index }, time) = match (&above.kind, &below.kind) {
        (ExprKind::Negate(inner), _) => {
            return negated(vec![derivative(inner, below, declared)?]).pop();
        }
        (ExprKind::Read(target), ExprKind::Read(Reference { name, index: None })) => (target, name),
        _ => return None,
    };
    let without_d = |Name { text, span }: &Name| Name::new(text.strip_prefix('d')?, *span).ok();
    let term = DerivativeTerm {
        coefficient: Expr { kind: ExprKind::Number(1.0), span: above.span },
        target: Reference { name: without_d(name)?, index: index.clone() },
        time: without_d(time)?,
    };
    (!declared.contains(&name.text) || !declared.contains(&time.text)).then_some(term)
}

fn negated(mut terms: Vec<DerivativeTerm>) -> Vec<DerivativeTerm> {
    for DerivativeTerm { coefficient, .. } in &mut terms {
        *coefficient =
            Expr { span: coefficient.span, kind: ExprKind::Negate(coefficient.clone().into()) };
    }
    terms
}
