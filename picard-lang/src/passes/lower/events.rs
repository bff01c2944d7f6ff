//! Lowering `when`, `at`, `every` and `track`.

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use super::{Binding, Lowering};
use crate::ir::NodeId;
use crate::ir::graph::{Op, Pulse};
use crate::ir::index::Index;
use crate::ir::system::{Track, Variable, When};
use crate::syntax::ast::{Expr, ExprKind, Statement, Trigger};

impl Lowering {
    /// Lowers the `when`s and the `track`s.
    pub(super) fn observers(&mut self, statements: &[Statement]) -> Result<()> {
        let wanted = |statement: &Statement| {
            matches!(statement, Statement::When { .. } | Statement::Track { .. })
        };
        self.write_out(statements, &wanted, &mut |this, statement| {
            if let Statement::When { trigger, body } = statement {
                let condition = this.trigger(trigger)?;
                let mut when =
                    When { condition, resets: Vec::new(), stops: false, releases: false };
                this.actions(body, &mut when)?;
                this.system.whens.push(when);
            } else if let Statement::Track { docs, name, statistic, value } = statement {
                let value = this.number(value)?;
                let (size, offset) = (this.system.graph.size(value, 6), this.system.tracks.len());
                this.system.tracks.push(Track { statistic: *statistic, value, size });
                this.system.tracked.push(Variable {
                    docs: docs.clone(),
                    name: name.clone(),
                    length: None,
                    offset,
                });
            }
            Ok(())
        })
    }

    /// The condition whose turning true sets off a body.
    fn trigger(&mut self, trigger: &Trigger) -> Result<NodeId> {
        let time = self.system.graph.node(Op::Time, &[]);
        let (pulse, operands) = match trigger {
            Trigger::Condition(condition) => return self.condition(condition),
            Trigger::At(instant) => {
                let named = if let ExprKind::Read(target) = &instant.kind {
                    Some(self.binding(&target.name))
                } else {
                    None
                };
                if let Some(Binding::Table(table)) = named {
                    (Pulse::Knots(table), vec![time])
                } else {
                    let instant = self.instant(instant)?;
                    (Pulse::At, vec![self.system.graph.subtract(time, instant)])
                }
            }
            Trigger::Every { period, from } => {
                let length = self.instant(period)?;
                if let Some(value) = self.system.graph.value(length).filter(|value| *value <= 0.0) {
                    return fail(period.span, format!("a period must be positive, not {value}"));
                }
                match from.as_ref().map(|from| self.instant(from)).transpose()? {
                    Some(from) => {
                        (Pulse::EveryFrom, vec![self.system.graph.subtract(time, from), length])
                    }
                    None => (Pulse::Every, vec![time, length]),
                }
            }
        };
        Ok(self.system.graph.node(Op::Pulse(pulse), &operands))
    }

    /// A time or a period, which is known before the run.
    fn instant(&mut self, expression: &Expr) -> Result<NodeId> {
        let node = self.number(expression)?;
        if self.system.graph.is_constant(node) {
            return Ok(node);
        }
        let message = "this changes during a run, but the times of `at` and `every` are made of parameters; use `when` instead";
        fail(self.first_varying(expression), message)
    }

    /// The place of the first name in `expression` that changes during a run.
    pub(super) fn first_varying(&self, expression: &Expr) -> Span {
        let varies = expression.uses().into_iter().find(|name| {
            match self.locals.get(&name.text).or(self.globals.get(&name.text)) {
                Some(&Binding::Value(node)) => !self.system.graph.is_constant(node),
                binding => matches!(binding, Some(Binding::State(_))),
            }
        });
        varies.map_or(expression.span, |name| name.span)
    }

    fn actions(&mut self, body: &[Statement], when: &mut When) -> Result<()> {
        self.block(body, |this| {
            for statement in body {
                match statement {
                    Statement::Assign { target, value } => {
                        let ((index, range), value) = (this.place(target, None)?, this.number(value)?);
                        // A subscript out of range is reported with all the others.
                        let component = index.literal().unwrap_or(0) as usize;
                        if when.resets.iter().any(|&(other, _)| other == component) {
                            let message = "this is reset twice; the resets of a `when` happen at once, so keep one";
                            return fail(target.name.span, message);
                        }
                        when.resets.push((component, value));
                        when.releases |= this.lands_on(when.condition, index, range, value);
                    }
                    Statement::For { range, body } => this.unroll(range, |this| this.actions(body, when))?,
                    Statement::Stop => when.stops = true,
                    _ => {}
                }
            }
            Ok(())
        })
    }

    /// Whether `condition` compares the component at `index` with `value`.
    fn lands_on(
        &mut self,
        condition: NodeId,
        index: Index,
        range: (usize, usize),
        value: NodeId,
    ) -> bool {
        let graph = &mut self.system.graph;
        let state = graph.node(Op::State(index, range), &[]);
        let gap = graph.subtract(state, value);
        graph.is_guard(condition)
            && graph.unsigned(graph.nodes[condition].operands[0]).1 == graph.unsigned(gap).1
    }

    /// Refuses a `when` that waits for an exact equality which a path would step over.
    pub(super) fn check_equalities(&self) -> Result<()> {
        let (graph, system) = (&self.system.graph, &self.system);
        let still = system.still_components();
        let operands = |node: NodeId| graph.nodes[node].operands.clone();
        let logic = |node: NodeId| {
            if graph.nodes[node].is_truth && !graph.is_guard(node) {
                operands(node)
            } else {
                Vec::new()
            }
        };
        let awaited = graph.reach(system.whens.iter().map(|when| when.condition), logic);
        for &(equality, span) in self.equalities.iter().filter(|(equality, _)| awaited[*equality]) {
            let parts = graph.reach([equality], |node| {
                if graph.is_guard(node) { Vec::new() } else { operands(node) }
            });
            let flows = |&node: &NodeId| {
                graph.nodes[node].op == Op::Time
                    || graph.components(node).is_some_and(|range| still[range].contains(&false))
            };
            if (0..parts.len()).filter(|&node| parts[node]).any(|node| flows(&node)) {
                return fail(
                    span,
                    "a moving value is equal for no time at all; wait for `>` or `<`",
                );
            }
        }
        Ok(())
    }
}
