//! Lowering equations.

use super::{Binding, Loops, Lowering};
use crate::ir::NodeId;
use crate::ir::graph::Op;
use crate::ir::system::Equation;
use crate::mistake::Result;
use crate::syntax::ast::{Docs, Expr, ExprKind, Name, Reference, Statement};

impl Lowering<'_> {
    pub(super) fn equations(&mut self, statements: &[Statement]) -> Result<()> {
        for statement in statements {
            match (statement, sole_derivative(statement)) {
                (Statement::Equation { docs, target, value, .. }, _) => {
                    self.equation(docs, target, |this| this.number(value))?
                }
                (Statement::Implicit { docs, left, value }, Some(target)) => {
                    self.equation(docs, target, |this| this.isolated(left, value))?
                }
                (Statement::Implicit { left, value, .. }, None) => self.implicit(left, value)?,
                (Statement::For { range, body }, _) if statement.holds(&is_equation) => {
                    let inside = |this: &mut Self| this.block(body, |this| this.equations(body));
                    let is_implicit = |it: &Statement| {
                        matches!(it, Statement::Implicit { .. }) && sole_derivative(it).is_none()
                    };
                    if self.loops == Loops::Rolled
                        && !statement.holds(&is_implicit)
                        && !self.has_array(equation_uses(statement))
                    {
                        let (scope, ()) = self.roll(range, inside)?;
                        self.system.graph.node_in(self.scope, Op::Repeat(scope), &[]);
                    } else {
                        self.unroll(range, inside)?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives `target` the equation with this `slope`.
    fn equation(
        &mut self,
        docs: &Docs,
        target: &Reference,
        slope: impl FnOnce(&mut Self) -> Result<NodeId>,
    ) -> Result<()> {
        let (index, _) = self.place(target, Some(self.system.equations.len()))?;
        let value = slope(self)?;
        let store = self.system.graph.node_in(self.scope, Op::Store(index), &[value]);
        self.system.equations.push(Equation { store, components: Vec::new() });
        if let Binding::State(field) = self.binding(&target.name)
            && self.system.states[field].docs.is_empty()
        {
            self.system.states[field].docs = docs.clone();
        }
        Ok(())
    }
}

fn is_equation(statement: &Statement) -> bool {
    matches!(statement, Statement::Equation { .. } | Statement::Implicit { .. })
}

/// The target of an equation of a higher order that has just one derivative, and can thus be solved for that where it stands.
fn sole_derivative(statement: &Statement) -> Option<&Reference> {
    let is_summed = |part: &Expr| {
        matches!(part.kind, ExprKind::Sum { .. }) && part.derivatives().next().is_some()
    };
    match statement.derivatives()[..] {
        [only]
            if only.is_higher
                && !statement.parts().0.into_iter().flat_map(Expr::all).any(is_summed) =>
        {
            Some(&only.target)
        }
        _ => None,
    }
}

/// The names that the equations and the `let`s in a loop use.
fn equation_uses(statement: &Statement) -> Vec<&Name> {
    match statement {
        Statement::For { body, .. } => body.iter().flat_map(equation_uses).collect(),
        Statement::Equation { .. } | Statement::Implicit { .. } | Statement::Define { .. } => {
            statement.uses()
        }
        _ => Vec::new(),
    }
}
