//! Lowering `when`, `at`, `every` and `periodic`.

use std::collections::{BTreeMap, BTreeSet};

use crate::mistake::{Result, fail};

use super::{Binding, Lowering};
use crate::ir::NodeId;
use crate::ir::graph::{Op, Pulse};
use crate::ir::index::Index;
use crate::ir::system::When;
use crate::syntax::ast::{Expr, Statement, Trigger};
use crate::syntax::token::Span;

/// The periods by which a table may lag.
pub const MAX_LAG: f64 = 16.0;

/// What the statements of a body have come to so far.
#[derive(Clone, Default)]
struct Actions {
    /// The new value of each component that is reset.
    resets: Vec<(usize, NodeId)>,
    stop: Option<NodeId>,
}

impl Actions {
    fn value_of(&self, component: usize) -> Option<NodeId> {
        self.resets.iter().find(|reset| reset.0 == component).map(|reset| reset.1)
    }

    fn set(&mut self, component: usize, value: NodeId) {
        match self.resets.iter_mut().find(|reset| reset.0 == component) {
            Some(reset) => reset.1 = value,
            None => self.resets.push((component, value)),
        }
    }
}

impl Lowering<'_> {
    pub(super) fn events(&mut self, statements: &[Statement]) -> Result<()> {
        let wanted = |it: &Statement| matches!(it, Statement::When { .. } | Statement::Periodic(_));
        self.write_out(statements, &wanted, &mut |this, statement| match statement {
            Statement::When { trigger, body } => this.when(trigger, body),
            Statement::Periodic(period) => {
                this.instant(period).map(|it| this.system.period = Some(it))
            }
            _ => Ok(()),
        })
    }

    /// Dose records list the doses of only [`MAX_LAG`] intervals before a steady state. So where a parameter is the period, a table
    /// that lags by more makes that NaN, which refuses the run.
    pub(super) fn limit_lags(&mut self) {
        let (Some(mut period), graph) = (self.system.period, &mut self.system.graph) else {
            return;
        };
        let Op::Parameter(at) = &graph.nodes[period].op else { return };
        self.system.period_parameter = at.literal().map(|at| at as usize);
        let reads = graph
            .nodes
            .iter()
            .filter(|it| matches!(it.op, Op::Knot(_) | Op::Pulse(Pulse::Knots(_))));
        let arguments = BTreeSet::from_iter(reads.map(|read| read.operands[0]));
        let time = graph.node(Op::Time, &[]);
        let [most, nan] = [MAX_LAG, f64::NAN].map(|it| graph.number(it));
        let (longest, is_periodic) = (graph.multiply(most, period), graph.holds(period, true));
        for argument in arguments {
            let back = graph.negate(argument);
            let lag = graph.cancelled_sum(time, back);
            if !graph.is_constant(lag) || graph.value(lag) == Some(0.0) {
                continue;
            }
            let is_longer = graph.less(longest, lag, true);
            let is_refused = graph.connect(false, is_periodic, is_longer);
            period = graph.select(is_refused, nan, period);
        }
        self.system.period = Some(period);
    }

    fn when(&mut self, trigger: &Trigger, body: &[Statement]) -> Result<()> {
        let (condition, mut actions) = (self.trigger(trigger)?, Actions::default());
        self.actions(body, &mut actions)?;
        if let (Trigger::Knots { table, .. }, Op::Pulse(Pulse::Knots(number))) =
            (trigger, &self.system.graph.nodes[condition].op)
        {
            let (number, shifted) = (*number, self.system.graph.nodes[condition].operands[0]);
            for value in
                actions.resets.iter_mut().map(|reset| &mut reset.1).chain(&mut actions.stop)
            {
                *value = self.with_own_knot(*value, number, shifted).map_or_else(
                    || fail(table.span, format!("a long sum in this body reads `{}`; take that factor out of the sum", table.text)),
                    Ok,
                )?;
            }
        }
        let releases = actions
            .resets
            .iter()
            .any(|&(component, value)| self.lands_on(condition, component, value));
        self.system.whens.push(When {
            condition,
            resets: actions.resets,
            stop: actions.stop,
            releases,
        });
        Ok(())
    }

    /// `value`, with `table` read at the `shifted` time where it was read at the time itself. So a dose that lags has its own amount.
    fn with_own_knot(&mut self, value: NodeId, table: usize, shifted: NodeId) -> Option<NodeId> {
        let graph = &mut self.system.graph;
        let time = graph.node(Op::Time, &[]);
        let [now, then] = [time, shifted].map(|it| graph.look_up(table, it));
        graph.substituted(value, &mut BTreeMap::from([(now, then)]))
    }

    /// The condition whose turning true sets off a body.
    fn trigger(&mut self, trigger: &Trigger) -> Result<NodeId> {
        let time = self.system.graph.node(Op::Time, &[]);
        let (pulse, operands) = match trigger {
            Trigger::Condition(condition) => return self.condition(condition),
            Trigger::At(instant) => {
                let instant = self.instant(instant)?;
                (Pulse::At, vec![self.system.graph.subtract(time, instant)])
            }
            Trigger::Knots { table, lag } => {
                let (Binding::Table(number), lag) = (self.binding(table), self.instant(lag)?)
                else {
                    return fail(table.span, "this is no table");
                };
                (Pulse::Knots(number), vec![self.system.graph.subtract(time, lag)])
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
    pub(super) fn instant(&mut self, expression: &Expr) -> Result<NodeId> {
        let node = self.number(expression)?;
        if self.system.graph.is_constant(node) {
            return Ok(node);
        }
        let message = "this changes during a run, but the times of `at`, `every`, `from` and `periodic` are made of parameters; use `when` instead";
        fail(self.first_varying(expression), message)
    }

    /// The place of the first name in `expression` that changes during a run.
    fn first_varying(&self, expression: &Expr) -> Span {
        let varies = expression.uses().into_iter().find(|name| {
            match self.locals.get(&name.text).or(self.globals.get(&name.text)) {
                Some(&Binding::Value(node)) => !self.system.graph.is_constant(node),
                binding => matches!(binding, Some(Binding::State(_))),
            }
        });
        varies.map_or(expression.span, |name| name.span)
    }

    fn actions(&mut self, body: &[Statement], actions: &mut Actions) -> Result<()> {
        self.block(body, |this| {
            body.iter().try_for_each(|statement| match statement {
                Statement::Assign { target, operator, value } => {
                    let (component, value) = (this.component(target)?, this.number(value)?);
                    let (earlier, state) = (actions.value_of(component), this.state(component));
                    let value = match (*operator, earlier) {
                        (Some(operator), _) => this.binary(operator, earlier.unwrap_or(state), value, target.name.span),
                        (None, None) => value,
                        (None, Some(_)) => {
                            let message = "this is reset twice; the resets of a `when` happen at once, so keep one";
                            return fail(target.name.span, message);
                        }
                    };
                    actions.set(component, value);
                    Ok(())
                }
                Statement::For { range, body } => this.unroll(range, |this| this.actions(body, actions)),
                Statement::If { condition, arms } => this.conditional_actions(condition, arms, actions),
                Statement::Stop => {
                    actions.stop = Some(this.system.graph.truth(true));
                    Ok(())
                }
                _ => Ok(()),
            })
        })
    }

    /// Adds the actions of the first of `arms` where `condition` holds, and those of the second elsewhere.
    fn conditional_actions(
        &mut self,
        condition: &Expr,
        arms: &[Vec<Statement>; 2],
        actions: &mut Actions,
    ) -> Result<()> {
        let condition = self.condition(condition)?;
        if let Some(truth) = self.system.graph.known_truth(condition) {
            return self.actions(&arms[usize::from(!truth)], actions);
        }
        let mut outcomes = [actions.clone(), actions.clone()];
        arms.iter().zip(&mut outcomes).try_for_each(|(arm, own)| self.actions(arm, own))?;
        for &(component, _) in outcomes.iter().flat_map(|it| &it.resets) {
            let state = self.state(component);
            let [yes, no] = outcomes.each_ref().map(|it| it.value_of(component).unwrap_or(state));
            actions.set(component, self.system.graph.select(condition, yes, no));
        }
        let graph = &mut self.system.graph;
        let taken = [condition, graph.not(condition)].into_iter().zip(outcomes);
        let stops = Vec::from_iter(
            taken.filter_map(|(holds, it)| Some(graph.connect(false, holds, it.stop?))),
        );
        actions.stop = stops.into_iter().reduce(|a, b| graph.connect(true, a, b));
        Ok(())
    }

    fn state(&mut self, component: usize) -> NodeId {
        let field = self.field_with(component);
        let op = Op::State(
            Index::Literal(component as i64),
            (field.offset, field.offset + field.size()),
        );
        self.system.graph.node(op, &[])
    }

    /// Whether `condition` compares `component` with `value`.
    fn lands_on(&mut self, condition: NodeId, component: usize, value: NodeId) -> bool {
        let (state, graph) = (self.state(component), &mut self.system.graph);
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
                matches!(graph.nodes[node].op, Op::Time | Op::Slope(_))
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
