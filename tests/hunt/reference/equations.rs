//! A case as an explicit system of ODEs, whose components are its states and its tracked integrals.

use super::evaluation::Point;
use crate::case::{Case, Range, Role, Statistic, Trigger};
use crate::expression::{Expr, Op};

pub struct Equations<'a> {
    pub case: &'a Case,
    pub point: Point<'a>,
    /// The symbol of each component.
    pub components: Vec<usize>,
    /// Whether the condition of each event holds at the point.
    pub conditions: Vec<bool>,
    /// The symbols that are computed from the states, in their order.
    definitions: Vec<(usize, &'a Expr)>,
}

impl<'a> Equations<'a> {
    /// `values` has the parameters and the starts.
    pub fn new(case: &'a Case, values: Vec<f64>) -> Self {
        let components = case.indices(|symbol| {
            matches!(
                symbol.role,
                Role::State { .. }
                    | Role::Mode
                    | Role::Track(Statistic::Mean | Statistic::Integral)
            )
        });
        let used = case.used();
        let definitions =
            case.symbols.iter().enumerate().filter_map(|(index, symbol)| match &symbol.role {
                Role::Algebraic { root } => Some((index, root)),
                Role::Let if !used.contains(&Op::Symbol(index)) => None,
                Role::Let | Role::Output | Role::Track(_) => Some((index, &symbol.expr)),
                _ => None,
            });
        Self {
            case,
            point: Point::new(&case.tables, case.span.0, values),
            components,
            conditions: vec![false; case.events.len()],
            definitions: definitions.collect(),
        }
    }

    /// Moves the point to `time` and `state`, and writes the slopes there.
    pub fn evaluate(&mut self, time: f64, state: &[f64], slopes: &mut [f64]) {
        let point = &mut self.point;
        point.time = time;
        point.margins.clear();
        point.blur = point.blur.abs();
        self.components.iter().zip(state).for_each(|(&index, &value)| point.values[index] = value);
        for &(index, expr) in &self.definitions {
            point.values[index] = point.value(expr);
        }
        for (slope, &index) in slopes.iter_mut().zip(&self.components) {
            let symbol = &self.case.symbols[index];
            *slope = match &symbol.role {
                Role::State { mass } => point.value(&symbol.expr) / point.value(mass),
                Role::Mode => 0.0,
                _ => point.values[index],
            };
        }
        for (holds, event) in self.conditions.iter_mut().zip(&self.case.events) {
            if let Trigger::When(condition) | Trigger::Floor(condition) = &event.trigger {
                *holds = point.value(condition) != 0.0;
            }
        }
    }

    /// As [`Self::evaluate`], returning the slopes.
    pub fn visit(&mut self, time: f64, state: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; state.len()];
        self.evaluate(time, state, &mut slopes);
        slopes
    }

    /// The columns of the Jacobian, by forward differences.
    pub fn jacobian(&mut self, time: f64, state: &[f64]) -> Vec<Vec<f64>> {
        let here = self.visit(time, state);
        let column = |i: usize| {
            let symbol = &self.case.symbols[self.components[i]];
            let least = if symbol.range == Range::Signed { 1e-2 } else { 1e-7 } * symbol.size;
            let (mut moved, distance) = (state.to_vec(), 1e-7 * state[i].abs().max(least));
            moved[i] += distance;
            let there = self.visit(time, &moved);
            there.iter().zip(&here).map(|(there, here)| (there - here) / distance).collect()
        };
        (0..state.len()).map(column).collect()
    }
}
