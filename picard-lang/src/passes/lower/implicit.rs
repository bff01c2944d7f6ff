//! Lowering implicit equations: each becomes the row of the component that it is matched to.

use std::collections::{BTreeMap, BTreeSet};

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use super::Lowering;
use super::matching::matching;
use crate::ir::NodeId;
use crate::ir::graph::{Op, ROOT};
use crate::ir::index::Index;
use crate::ir::system::{Equation, count};
use crate::syntax::ast::{DerivativeTerm, Expr};

pub(super) struct Implicit {
    /// The coefficient of the derivative of each component.
    coefficients: BTreeMap<usize, NodeId>,
    value: NodeId,
    span: Span,
}

impl Lowering {
    pub(super) fn implicit(
        &mut self,
        left: &Expr,
        terms: &[DerivativeTerm],
        value: &Expr,
    ) -> Result<()> {
        let mut coefficients = BTreeMap::new();
        for term in terms {
            let (component, node) =
                (self.component(&term.target)?, self.number(&term.coefficient)?);
            if !self.system.graph.is_constant(node) {
                let message = "this changes during a run, but a coefficient is made of parameters; divide by it, or name the derivative with a state and `0 = ...;`";
                return fail(self.first_varying(&term.coefficient), message);
            }
            let sum = coefficients
                .get(&component)
                .map_or(node, |&other| self.system.graph.add(other, node));
            coefficients.insert(component, sum);
        }
        coefficients.retain(|_, &mut node| self.system.graph.value(node) != Some(0.0));
        let value = self.number(value)?;
        self.implicit.push(Implicit { coefficients, value, span: left.span });
        Ok(())
    }

    /// Gives each of the `unknowns`, the components without a plain equation, an implicit one.
    pub(super) fn match_implicit(&mut self, unknowns: &[usize]) -> Result<()> {
        let equations = std::mem::take(&mut self.implicit);
        let columns = |components: BTreeSet<usize>| {
            Vec::from_iter(components.iter().filter_map(|it| unknowns.binary_search(it).ok()))
        };
        let mass = Vec::from_iter(
            equations.iter().map(|it| columns(it.coefficients.keys().copied().collect())),
        );
        let right = Vec::from_iter(equations.iter().map(|it| columns(self.reads(it))));
        let rows = matching(unknowns.len(), &mass, &right);

        let left_over = rows.iter().position(Option::is_none).map(|column| unknowns[column]);
        let matched = BTreeSet::from_iter(rows.iter().flatten().copied());
        match (left_over, (0..equations.len()).find(|row| !matched.contains(row))) {
            (Some(component), _) if equations.len() < unknowns.len() => {
                let (name, time) = (self.component_name(component), &self.system.time);
                let message = format!(
                    "`{name}` has no equation; add `d{name}/d{time} = ...;`, or `0 = ...;` with it on the right"
                );
                return fail(self.field_with(component).name.span, message);
            }
            (Some(component), Some(row)) if equations.len() == unknowns.len() => {
                let name = self.component_name(component);
                let message = format!(
                    "this does not determine `{name}`, so the index of the system is over 1; differentiate it by time, and put in the other equations, until `{name}` stands in it"
                );
                return fail(equations[row].span, message);
            }
            (_, Some(row)) => {
                let message = "this equation is one too many; declare its unknown with `state`, or delete the equation that it replaces";
                return fail(equations[row].span, message);
            }
            _ => {}
        }
        self.place_implicit(
            unknowns
                .iter()
                .zip(rows.into_iter().flatten())
                .map(|(&component, row)| (component, &equations[row])),
        );
        Ok(())
    }

    /// The components that the right side of `equation` reads, once the derivatives that plain equations give
    /// have been put in.
    fn reads(&self, equation: &Implicit) -> BTreeSet<usize> {
        let gives = |plain: &&Equation| {
            plain.components.iter().any(|it| equation.coefficients.contains_key(it))
        };
        let values = self
            .system
            .equations
            .iter()
            .filter(gives)
            .map(|plain| plain.store)
            .chain([equation.value]);
        values.flat_map(|value| self.system.graph.components_under(value)).collect()
    }

    fn place_implicit<'a>(&mut self, rows: impl Iterator<Item = (usize, &'a Implicit)>) {
        let (system, rows) = (&mut self.system, Vec::from_iter(rows));
        if rows.is_empty() {
            return;
        }
        let [zero, one] = [0.0, 1.0].map(|value| system.graph.number(value));
        system.mass.extend((0..count(&system.states)).map(|row| ((row, row), one)));
        for (row, Implicit { coefficients, value, .. }) in rows {
            system.mass.insert((row, row), zero);
            system.mass.extend(coefficients.iter().map(|(&column, &node)| ((row, column), node)));
            let store =
                system.graph.node_in(ROOT, Op::Store(Index::Literal(row as i64)), &[*value]);
            system.equations.push(Equation { store, components: vec![row] });
        }
    }
}
