//! A system's Jacobian: where it is not zero, and how to compute it there.

use super::elimination::Elimination;
use super::procedure::Procedure;
use crate::model::{Op, Tape};

#[derive(Debug)]
pub(crate) struct Jacobian {
    /// It is kept in the entries of its factors.
    pub elimination: Elimination,
    /// Computes all those. Without it the matrix is taken to be full, and formed a column at a time.
    pub procedure: Option<Procedure>,
    /// The work of one evaluation of the equations, in multiply-adds.
    pub evaluation_cost: f64,
    /// How much of that is in terms of time alone.
    pub forcing_cost: f64,
}

impl Jacobian {
    /// The Jacobian of a system whose equations cannot be seen, or are too long to write out.
    pub fn full(states: usize) -> Self {
        let evaluation_cost = 20.0 * states as f64;
        Self {
            elimination: Elimination::full(states),
            procedure: None,
            evaluation_cost,
            forcing_cost: 0.0,
        }
    }

    /// The Jacobian of the slopes of `tape`, with room for a `mass` matrix, unless its entries take too many operations.
    pub fn sparse(mut tape: Tape, mass: &[[usize; 3]]) -> Option<Self> {
        let (slopes, evaluation_cost) = (tape.results.clone(), tape.cost(tape.results.clone()));
        let forcing_cost = tape.cost(tape.free_of_state(slopes.clone()));
        let rows = tape.tangents(&slopes, Op::FiniteProduct, &|_, op| match op {
            Op::State(j) => [(j, Tape::ONE)].into(),
            _ => Default::default(),
        })?;
        let nonzeros =
            rows.iter().enumerate().flat_map(|(i, row)| row.keys().map(move |&j| (i, j)));
        let elimination =
            Elimination::sparse(slopes.len(), nonzeros.chain(mass.iter().map(|&[i, j, _]| (i, j))));
        let entry = |(i, j): (usize, usize)| rows[i].get(&j).copied().unwrap_or(Tape::ZERO);
        let procedure = Procedure::new(&tape, &Vec::from_iter(elimination.places().map(entry)));
        Some(Self { elimination, procedure: Some(procedure), evaluation_cost, forcing_cost })
    }

    /// The work of a Radau step of 3.5 iterations on as many `states`, in multiply-adds.
    pub fn radau_cost(&self, nodes: usize, states: usize) -> f64 {
        let Elimination { rows, entries, work, .. } = &self.elimination;
        let [nodes, n, entries] = [nodes, rows.len(), *entries].map(|count| count as f64);
        let by_columns = 3.0 * n * self.evaluation_cost;
        let forming = self.procedure.as_ref().map_or(by_columns, |procedure| procedure.cost);
        let iteration = nodes * (self.evaluation_cost + 3.0 * nodes * n + 2.0 * entries);
        let solving = (20.0 * nodes * n + 3.5 * iteration) * (states as f64 / n);
        400.0 + forming + 3.0 * nodes * (work + entries) + solving
    }
}
