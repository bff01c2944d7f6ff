//! The recurrences that are needed, with their rows and values numbered, and what they cost.

use std::ops::Range;

use super::recurrences::Recurrences;
use super::rows::{drop_unused_rows, share_sums};
use super::terms::{Instruction, Recurrence, Sum};
use crate::model::{Id, Op, Tape, Variation};
use crate::num::Precision;
use crate::plan::level::can_make_code;

/// All that the series stepper knows of a system.
#[derive(Debug)]
pub(crate) struct Expansion {
    pub(crate) states: usize,
    /// The instruction of each value.
    pub(crate) values: Vec<Instruction>,
    /// The first of them depend on the parameters alone. The next come with the slopes at a point. The last are
    /// sums and products of those, which only the recurrences need.
    pub(crate) fixed: Range<usize>,
    pub(crate) of_point: Range<usize>,
    pub(crate) weights: Range<usize>,
    /// The value that is each slope.
    pub(crate) slopes: Vec<u32>,
    /// If there can be any, the value that counts the terms on a singular point.
    pub(crate) singular: Option<u32>,
    /// The value that is 1.
    pub(super) one: u32,
    /// The recurrences of the rows after the components' and the time's.
    pub(super) rows: Vec<Recurrence>,
    /// The recurrences of the slopes.
    pub(super) of_slopes: Vec<Recurrence>,
    /// The work of a step of order `p`, as the coefficients of a polynomial in `p`.
    cost: [f64; 3],
}

/// The most nodes of a tape. Their series take about 100 MB on each thread.
const MAX_NODES: usize = 200_000;
/// The most states, and the most work of a step, for machine code. That of more outgrows the caches, and is no
/// faster than the interpreter.
const MAX_NATIVE: (usize, f64) = (64, 100_000.0);
/// The work of a step apart from its series, in multiply-adds: in all, and for each component.
const STEP_COST: (f64, f64) = (150.0, 30.0);
/// The orders to choose from, in single and in double precision. Higher ones would overflow. They are even,
/// as the sums of two orders are taken together.
const ORDERS: (usize, usize) = (10, 24);
const LEAST_ORDER: usize = 6;

impl Expansion {
    /// The top terms of a step are held to this share of the tolerance. Unlike the estimates of the other methods,
    /// they are hardly larger than the error, which adds up over the steps.
    pub(crate) const TOP_SHARE: f64 = 0.1;

    /// The expansion of a tape whose switches are locked, unless that is too long.
    pub(crate) fn of(states: usize, tape: Tape) -> Option<Self> {
        (tape.nodes.len() <= MAX_NODES)
            .then(|| Self::new(states, tape.with_phases_factored().unwrap_or(tape)))
    }

    fn new(states: usize, tape: Tape) -> Self {
        let Recurrences { tape, mut rows, slopes: mut of_slopes, singular, .. } =
            Recurrences::new(tape);
        drop_unused_rows(&mut rows, &mut of_slopes);
        share_sums(&mut rows, &mut of_slopes);

        let mut weights = Vec::from_iter(rows.iter_mut().chain(&mut of_slopes).flat_map(weights));
        let singular = Some(singular).filter(|&id| id != Tape::ZERO);
        let roots = weights
            .iter()
            .map(|id| **id as Id)
            .chain(tape.results.clone())
            .chain(singular)
            .chain([Tape::ONE]);
        let (live, of_values) = (tape.reach(roots.clone()), tape.cost(roots));
        let (order, [fixed, of_point, last]) = arrange(&tape, &live, singular);
        let mut places = vec![0; live.len()];
        order.iter().zip(0..).for_each(|(&id, place)| places[id] = place);
        weights.iter_mut().for_each(|id| **id = places[**id as Id]);
        let values = order.iter().map(|&id| {
            let node = &tape.nodes[id];
            Instruction {
                op: node.op,
                item: node.op.split().1 as u32,
                operands: node.operands.map(|id| places[id]),
            }
        });

        let (n, mut cost) = (states as f64, [of_values, 0.0, 0.0]);
        cost[0] += STEP_COST.0 + STEP_COST.1 * n;
        cost[1] += 2.0 * n;
        for Recurrence { linear, sums } in rows.iter().chain(&of_slopes) {
            cost[1] += (2 + linear.len() + 2 * sums.len()) as f64;
            cost[2] += sums.iter().map(|&(sum, _)| sum_cost(sum)).sum::<f64>();
        }
        Self {
            states,
            values: values.collect(),
            fixed,
            of_point,
            weights: last,
            slopes: tape.results.iter().map(|&id| places[id]).collect(),
            singular: singular.map(|id| places[id]),
            one: places[Tape::ONE],
            rows,
            of_slopes,
            cost,
        }
    }

    /// How many rows of coefficients there are.
    pub(crate) const fn row_count(&self) -> usize {
        self.states + 1 + self.rows.len()
    }

    /// The work of a step of `order`, in multiply-adds.
    pub(crate) fn step_cost(&self, order: usize) -> f64 {
        self.cost.iter().rev().fold(0.0, |sum, term| sum * order as f64 + term)
    }

    /// The work of its sums, counted in products of two series.
    pub(crate) fn products(&self) -> f64 {
        self.cost[2] / sum_cost(Sum::Product { a: 0, b: 0 })
    }

    /// Whether this CPU runs its recurrences to `order` as machine code.
    pub(crate) fn is_native(&self, order: usize) -> bool {
        can_make_code() && self.states <= MAX_NATIVE.0 && self.step_cost(order) <= MAX_NATIVE.1
    }

    /// The order with the least work for a unit of time. Steps are proportional to
    /// `tolerance^(1 / (order + 1))` (Jorba and Zou, "A software package for the numerical integration of
    /// ODEs by means of high-order Taylor methods", section 3.2).
    pub(crate) fn best_order(&self, tolerance: f64, precision: Precision) -> usize {
        let tolerance = tolerance * Self::TOP_SHARE;
        let work = |order: usize| self.step_cost(order) * tolerance.powf(-1.0 / (order + 1) as f64);
        let orders = (LEAST_ORDER..=precision.pick(ORDERS.0, ORDERS.1)).step_by(2);
        orders.min_by(|&a, &b| work(a).total_cmp(&work(b))).unwrap_or(LEAST_ORDER)
    }
}

/// The `live` nodes in the order of their values, and the three ranges of those.
fn arrange(tape: &Tape, live: &[bool], singular: Option<Id>) -> (Vec<Id>, [Range<usize>; 3]) {
    let mut order = Vec::from_iter((0..live.len()).filter(|&id| live[id]));
    let others = order
        .iter()
        .copied()
        .filter(|&id| !matches!(tape.nodes[id].op, Op::Add | Op::Subtract | Op::Multiply));
    let is_of_point = tape.reach(others.chain(tape.results.clone()).chain(singular));
    let group = |&id: &Id| match tape.nodes[id].variation {
        Variation::BetweenRuns => 0,
        _ if is_of_point[id] => 1,
        _ => 2,
    };
    order.sort_by_key(group);
    let start = |number| order.partition_point(|id| group(id) < number);
    let ranges = [0, 1, 2].map(|number| start(number)..start(number + 1));
    (order, ranges)
}

/// The values that a recurrence reads.
fn weights(Recurrence { linear, sums }: &mut Recurrence) -> impl Iterator<Item = &mut u32> {
    let of_sums = sums.iter_mut().flat_map(|(sum, weight)| {
        [weight].into_iter().chain(if let Sum::Power { q, .. } = sum { Some(q) } else { None })
    });
    linear.iter_mut().map(|(_, weight)| weight).chain(of_sums)
}

/// The multiply-adds of a sum in a step, over the square of the order.
fn sum_cost(sum: Sum) -> f64 {
    match sum {
        Sum::Branch { .. } | Sum::Ramp { .. } => 0.0,
        Sum::Square { .. } => 0.25,
        Sum::Product { .. } => 0.5,
        Sum::Chain { .. } | Sum::Power { .. } => 0.6,
    }
}
