//! Lowering implicit equations, which are linear in the derivatives. Those that [`elimination`](super::elimination) does not solve become
//! the rows of a mass matrix, each that of the component which it is matched to.

use std::collections::{BTreeMap, BTreeSet};

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use super::Lowering;
use super::matching::matching;
use crate::ir::NodeId;
use crate::ir::graph::Graph;
use crate::ir::system::{Equation, count};
use crate::syntax::ast::{Expr, ExprKind, Operator, Reference};

const NOT_LINEAR: &str = "an equation must be linear in the derivatives that it determines; name this one with a state and `0 = ...;`";

pub(super) struct Implicit {
    /// The coefficient of the derivative of each component.
    pub coefficients: BTreeMap<usize, NodeId>,
    pub value: NodeId,
    /// Whether it was written with a derivative of a higher order.
    pub is_higher: bool,
    /// Its place among all such, and in the source.
    pub number: usize,
    pub span: Span,
}

/// A sum of multiples of derivatives, and of a `rest`.
struct Linear {
    coefficients: BTreeMap<usize, NodeId>,
    rest: NodeId,
}

/// What gives the derivative of a target its place among the coefficients.
type Column<'a> = fn(&mut Lowering<'a>, &Reference) -> Result<usize>;

impl Linear {
    fn plain(rest: NodeId) -> Self {
        Self { coefficients: BTreeMap::new(), rest }
    }

    /// Applies a `change` that keeps zero to each part.
    fn map(mut self, graph: &mut Graph, change: impl Fn(&mut Graph, NodeId) -> NodeId) -> Self {
        let rest = (graph.value(self.rest) != Some(0.0)).then_some(&mut self.rest);
        self.coefficients.values_mut().chain(rest).for_each(|part| *part = change(graph, *part));
        self
    }

    fn plus(mut self, graph: &mut Graph, other: Self) -> Self {
        for (column, term) in other.coefficients {
            self.coefficients
                .entry(column)
                .and_modify(|sum| *sum = graph.add(*sum, term))
                .or_insert(term);
        }
        Self { rest: graph.add(self.rest, other.rest), ..self }
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn implicit(&mut self, left: &Expr, right: &Expr) -> Result<()> {
        let Linear { mut coefficients, rest: value } = self.sides(left, right, Self::component)?;
        coefficients.retain(|_, &mut node| self.system.graph.value(node) != Some(0.0));
        let is_higher = left.derivatives().chain(right.derivatives()).any(|it| it.is_higher);
        self.implicit.push(Implicit {
            coefficients,
            value,
            is_higher,
            number: self.implicit.len(),
            span: left.span,
        });
        Ok(())
    }

    /// The value of the one derivative in an equation.
    pub(super) fn isolated(&mut self, left: &Expr, right: &Expr) -> Result<NodeId> {
        let Linear { coefficients, rest } = self.sides(left, right, |_, _| Ok(0))?;
        match coefficients.get(&0).filter(|&&it| self.system.graph.value(it) != Some(0.0)) {
            Some(&coefficient) => Ok(self.system.graph.divide(rest, coefficient)),
            None => fail(
                left.span,
                "the coefficient of this derivative is 0; write the equation without it",
            ),
        }
    }

    /// An equation with all its derivatives on the left, and all the rest on the right.
    fn sides(&mut self, left: &Expr, right: &Expr, column: Column<'a>) -> Result<Linear> {
        let (left, right, graph) =
            (self.linear(left, column)?, self.linear(right, column)?, &mut self.system.graph);
        let (rest, moved) =
            (graph.subtract(right.rest, left.rest), right.map(graph, Graph::negate));
        Ok(Linear { rest, ..left.plus(graph, moved) })
    }

    fn linear(&mut self, expression: &Expr, column: Column<'a>) -> Result<Linear> {
        let [zero, one] = [0.0, 1.0].map(|value| self.system.graph.number(value));
        let has_derivative = |part: &Expr| part.derivatives().next().is_some();
        Ok(match &expression.kind {
            ExprKind::Derivative(it) => {
                Linear { coefficients: [(column(self, &it.target)?, one)].into(), rest: zero }
            }
            _ if !has_derivative(expression) => Linear::plain(self.number(expression)?),
            ExprKind::Negate(inner) => {
                self.linear(inner, column)?.map(&mut self.system.graph, Graph::negate)
            }
            ExprKind::Chain(first, rest) => {
                let mut whole = self.linear(first, column)?;
                for (operator, _, part) in rest {
                    let (own, graph) = (self.linear(part, column)?, &mut self.system.graph);
                    whole = match (
                        operator,
                        whole.coefficients.is_empty(),
                        own.coefficients.is_empty(),
                    ) {
                        (Operator::Add, ..) => whole.plus(graph, own),
                        (Operator::Subtract, ..) => {
                            own.map(graph, Graph::negate).plus(graph, whole)
                        }
                        (Operator::Multiply, true, _) => {
                            own.map(graph, |graph, it| graph.multiply(whole.rest, it))
                        }
                        (Operator::Multiply, _, true) => {
                            whole.map(graph, |graph, it| graph.multiply(it, own.rest))
                        }
                        (Operator::Divide, _, true) => {
                            whole.map(graph, |graph, it| graph.divide(it, own.rest))
                        }
                        (.., is_plain) => {
                            return fail(if is_plain { first.span } else { part.span }, NOT_LINEAR);
                        }
                    };
                }
                whole
            }
            ExprKind::Sum { range, filter, body } => {
                let mut whole = Linear::plain(zero);
                self.unroll(range, |this| {
                    let counts = filter.as_ref().map_or(Ok(true), |it| this.known_condition(it))?;
                    let own = if counts { this.linear(body, column)? } else { Linear::plain(zero) };
                    whole = own.plus(
                        &mut this.system.graph,
                        std::mem::replace(&mut whole, Linear::plain(zero)),
                    );
                    Ok(())
                })?;
                whole
            }
            ExprKind::If(arms, otherwise) => {
                for (condition, value) in arms {
                    if self.known_condition(condition)? {
                        return self.linear(value, column);
                    }
                }
                self.linear(otherwise, column)?
            }
            _ => {
                return fail(
                    expression
                        .derivatives()
                        .next()
                        .map_or(expression.span, |it| it.target.name.span),
                    NOT_LINEAR,
                );
            }
        })
    }

    fn known_condition(&mut self, condition: &Expr) -> Result<bool> {
        let (node, message) = (
            self.condition(condition)?,
            "only counters can choose among derivatives; put this condition in their coefficients",
        );
        self.system.graph.known_truth(node).map_or_else(|| fail(condition.span, message), Ok)
    }

    /// Gives each of the `unknowns`, the components without a plain equation, an implicit one.
    pub(super) fn match_implicit(&mut self, unknowns: &[usize]) -> Result<()> {
        let (mut equations, mut unknowns) = (std::mem::take(&mut self.implicit), unknowns.to_vec());
        self.eliminate(&mut equations, &mut unknowns)?;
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
                let is_derivative = |it: &Implicit| it.coefficients.contains_key(&component);
                let message = if equations.iter().any(is_derivative) {
                    "there are fewer equations than derivatives; add one that has this derivative in it".to_owned()
                } else {
                    format!(
                        "`{name}` has no equation; add `d{name}/d{time} = ...;`, or `0 = ...;` with it on the right"
                    )
                };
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

    fn place_implicit<'b>(&mut self, rows: impl Iterator<Item = (usize, &'b Implicit)>) {
        let (system, rows) = (&mut self.system, Vec::from_iter(rows));
        if rows.is_empty() {
            return;
        }
        let [zero, one] = [0.0, 1.0].map(|value| system.graph.number(value));
        system.mass.extend((0..count(&system.states)).map(|row| ((row, row), one)));
        for (row, Implicit { coefficients, value, .. }) in rows {
            system.mass.insert((row, row), zero);
            system.mass.extend(coefficients.iter().map(|(&column, &node)| ((row, column), node)));
            system.add_equation(row, *value);
        }
    }
}
