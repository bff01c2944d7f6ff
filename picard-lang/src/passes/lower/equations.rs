//! Lowering equations.

use super::{Binding, Lowering};
use crate::ir::graph::Op;
use crate::ir::system::Equation;
use crate::mistake::Result;
use crate::syntax::ast::{Name, Statement};

impl Lowering {
    pub(super) fn equations(&mut self, statements: &[Statement]) -> Result<()> {
        for statement in statements {
            let has_implicit =
                statement.holds(&|inner| matches!(inner, Statement::Implicit { .. }));
            match statement {
                Statement::Equation { docs, target, value, .. } => {
                    let (index, _) = self.place(target, Some(self.system.equations.len()))?;
                    let value = self.number(value)?;
                    let store = self.system.graph.node_in(self.scope, Op::Store(index), &[value]);
                    self.system.equations.push(Equation { store, components: Vec::new() });
                    if let Binding::State(field) = self.binding(&target.name)
                        && self.system.states[field].docs.is_empty()
                    {
                        self.system.states[field].docs = docs.clone();
                    }
                }
                Statement::Implicit { left, terms, value } => self.implicit(left, terms, value)?,
                Statement::For { range, body }
                    if has_implicit
                        || statement
                            .holds(&|inner| matches!(inner, Statement::Equation { .. })) =>
                {
                    let inside = |this: &mut Self| this.block(body, |this| this.equations(body));
                    if self.rolled && !has_implicit && !self.has_array(equation_uses(statement)) {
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
}

/// The names that the equations and the `let`s in a loop use.
fn equation_uses(statement: &Statement) -> Vec<&Name> {
    match statement {
        Statement::For { body, .. } => body.iter().flat_map(equation_uses).collect(),
        Statement::Equation { .. } | Statement::Define { .. } => statement.uses(),
        _ => Vec::new(),
    }
}
