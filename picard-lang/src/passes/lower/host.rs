//! Lowering what is computed outside the kernel: `output` and `init`. Their loops are written out.

use std::collections::{BTreeMap, BTreeSet};

use super::{Binding, Lowering};
use crate::ir::NodeId;
use crate::ir::system::{Variable, count};
use crate::mistake::{Result, fail};
use crate::shape::element_name;
use crate::syntax::ast::{Expr, Name, Reference, Statement};
use crate::syntax::check::Names;

/// The `init` of one component.
struct Init {
    value: NodeId,
    reads: BTreeSet<usize>,
    target: Name,
    /// The names in its value.
    uses: Vec<Name>,
}

impl Lowering<'_> {
    pub(super) fn outputs(&mut self, names: &Names) -> Result<()> {
        for (docs, name) in &names.outputs {
            let (nodes, lengths) = match self.binding(name) {
                Binding::Array(array) => (array.items.clone(), array.lengths.clone()),
                Binding::Value(node) if !self.system.graph.nodes[node].is_truth => {
                    (vec![node], Vec::new())
                }
                _ => {
                    return fail(
                        name.span,
                        "an output is a number, not a condition; write `if ... { 1 } else { 0 }`",
                    );
                }
            };
            let offset = count(&self.system.outputs);
            self.system.outputs.push(Variable {
                docs: docs.clone(),
                name: name.clone(),
                lengths,
                offset,
            });
            self.system.output_values.extend(nodes);
        }
        Ok(())
    }

    pub(super) fn inits(&mut self, statements: &[Statement]) -> Result<()> {
        let mut inits = BTreeMap::new();
        self.write_out(
            statements,
            &|statement| matches!(statement, Statement::Init { .. }),
            &mut |this, statement| {
                let Statement::Init { target, value } = statement else { return Ok(()) };
                let (component, init) = this.init(target, value)?;
                if inits.insert(component, init).is_some() {
                    return fail(
                        target.name.span,
                        format!("`{}` has two `init`s; keep one", this.component_name(component)),
                    );
                }
                Ok(())
            },
        )?;
        for init in inits.values() {
            if let Some(&missing) =
                init.reads.iter().find(|component| !inits.contains_key(component))
            {
                let name = self.component_name(missing);
                let read = init.uses.iter().find(|used| name.split('[').next() == Some(&used.text));
                let message =
                    format!("this `init` reads `{name}`, which has none; add `init {name} = ...;`");
                return fail(read.unwrap_or(&init.target).span, message);
            }
        }
        while let Some((&first, init)) = inits.first_key_value() {
            let ready = inits
                .iter()
                .filter(|(_, init)| init.reads.iter().all(|read| !inits.contains_key(read)));
            let round = Vec::from_iter(ready.map(|(&component, init)| (component, init.value)));
            if round.is_empty() {
                let name = self.component_name(first);
                return fail(
                    init.target.span,
                    format!(
                        "the `init` of `{name}` needs `init`s that need one another; break the circle"
                    ),
                );
            }
            round.iter().for_each(|(component, _)| drop(inits.remove(component)));
            self.system.inits.push(round);
        }
        Ok(())
    }

    fn init(&mut self, target: &Reference, value: &Expr) -> Result<(usize, Init)> {
        let (component, name) = (self.component(target)?, &target.name);
        let (uses, value) = (value.uses().into_iter().cloned().collect(), self.number(value)?);
        Ok((
            component,
            Init {
                value,
                reads: self.system.graph.components_under(value),
                target: name.clone(),
                uses,
            },
        ))
    }

    /// The component of `target`, where the loops around it are written out.
    pub(super) fn component(&mut self, target: &Reference) -> Result<usize> {
        let Binding::State(field) = self.binding(&target.name) else {
            return fail(target.name.span, "only a state can stand here");
        };
        let Variable { offset, ref lengths, .. } = self.system.states[field];
        Ok(offset + self.known_place(target, &lengths.clone())?)
    }

    pub(super) fn field_with(&self, component: usize) -> &Variable {
        let states = &self.system.states;
        &states[states.partition_point(|field| field.offset <= component) - 1]
    }

    /// The name of a component, such as `x` or `u[2]`.
    pub(super) fn component_name(&self, component: usize) -> String {
        let field = self.field_with(component);
        element_name(&field.name.text, &field.lengths, component - field.offset)
    }
}
