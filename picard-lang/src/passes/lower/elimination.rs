//! Solving for the derivatives while compiling, where equations are of a higher order or their coefficients move.
//!
//! Equations that share a derivative form a *block*. A small one is solved by Cramer's rule, whose only denominator is the determinant. A
//! larger one is solved by Gaussian elimination, with the pivots on the diagonal as far as can be. That suits a mass matrix, which is
//! positive definite. Whether a block is regular shows in a *sample* of it, which has an arbitrary number for each term.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowering;
use super::implicit::Implicit;
use crate::ir::NodeId;
use crate::ir::graph::{Graph, Op};
use crate::mistake::{Result, fail};

/// The most equations that Cramer's rule is used for, and the most operations of an elimination.
const MAX_CRAMER: usize = 3;
const MAX_WORK: usize = 400_000;
/// How far into a coefficient a sample follows its arithmetic.
const SAMPLE_DEPTH: usize = 10;
/// An entry of a sample is zero under this share of its terms.
const CANCELLED: f64 = 1e-11;

/// The entries of a row by their columns. The right side is in the column [`RIGHT`].
type Row<T> = BTreeMap<usize, T>;
const RIGHT: usize = usize::MAX;

impl Lowering<'_> {
    /// Turns those blocks of `equations` that call for it into plain equations, and takes their components from the `unknowns`.
    pub(super) fn eliminate(
        &mut self,
        equations: &mut Vec<Implicit>,
        unknowns: &mut Vec<usize>,
    ) -> Result<()> {
        let (plain, mut solved) = (self.system.right_sides(), BTreeSet::<usize>::new());
        for mut block in blocks(std::mem::take(equations), unknowns) {
            let graph = &mut self.system.graph;
            let moves =
                |it: &Implicit| it.coefficients.values().any(|&node| !graph.is_constant(node));
            let moving = block.iter().find(|it| moves(it)).map(|it| it.span);
            if moving.is_none() && !block.iter().any(|it| it.is_higher) {
                equations.append(&mut block);
                continue;
            }
            for Implicit { coefficients, value, span, .. } in &mut block {
                for (column, coefficient) in std::mem::take(coefficients) {
                    match (unknowns.binary_search(&column), plain[column]) {
                        (Ok(_), _) => _ = coefficients.insert(column, coefficient),
                        (_, Some(slope)) => {
                            let known = graph.multiply(coefficient, slope);
                            *value = graph.subtract(*value, known);
                        }
                        _ => {
                            return fail(
                                *span,
                                "one of these derivatives has its equation in a long loop; write its right side here in its place",
                            );
                        }
                    }
                }
            }
            match (
                solve(graph, &block)?,
                moving.filter(|_| block.iter().any(|it| !it.coefficients.is_empty())),
            ) {
                (Some(slopes), _) => {
                    solved.extend(slopes.keys());
                    slopes
                        .into_iter()
                        .for_each(|(component, slope)| self.system.add_equation(component, slope));
                }
                (None, None) => equations.append(&mut block),
                (None, Some(span)) => {
                    return fail(
                        span,
                        "these equations do not determine all their derivatives, and then the coefficients must be made of parameters; add an equation, or combine two into one of the form `0 = ...;`",
                    );
                }
            }
        }
        unknowns.retain(|it| !solved.contains(it));
        equations.sort_by_key(|it| it.number);
        Ok(())
    }
}

/// The `equations` in groups that share no derivative of the `unknowns`.
fn blocks(equations: Vec<Implicit>, unknowns: &[usize]) -> Vec<Vec<Implicit>> {
    let mut rows_with = BTreeMap::<usize, Vec<usize>>::new();
    for (row, equation) in equations.iter().enumerate() {
        let own = equation.coefficients.keys().filter(|it| unknowns.binary_search(it).is_ok());
        own.for_each(|&column| rows_with.entry(column).or_default().push(row));
    }
    let (mut left, mut blocks) = (Vec::from_iter(equations.into_iter().map(Some)), Vec::new());
    for first in 0..left.len() {
        let (mut block, mut open) = (Vec::new(), vec![first]);
        while let Some(row) = open.pop() {
            if let Some(equation) = left[row].take() {
                open.extend(
                    equation.coefficients.keys().filter_map(|it| rows_with.remove(it)).flatten(),
                );
                block.push(equation);
            }
        }
        block.sort_by_key(|it| it.number);
        blocks.extend((!block.is_empty()).then_some(block));
    }
    blocks
}

/// The derivative of each component of `block`, unless that is singular.
fn solve(graph: &mut Graph, block: &[Implicit]) -> Result<Option<Row<NodeId>>> {
    let columns = Vec::from_iter(BTreeSet::from_iter(
        block.iter().flat_map(|it| it.coefficients.keys().copied()),
    ));
    let mut rows = Vec::from_iter(block.iter().map(|it| it.coefficients.clone()));
    let Some(pivots) =
        (columns.len() == rows.len()).then(|| pivots(graph, &rows, &columns)).flatten()
    else {
        return Ok(None);
    };
    if pivots.len() < rows.len() {
        return fail(
            block[0].span,
            "too many equations share derivatives here to be solved for them; give each derivative a state and `0 = ...;`",
        );
    }
    rows.iter_mut().zip(block).for_each(|(row, equation)| _ = row.insert(RIGHT, equation.value));
    if rows.len() > MAX_CRAMER {
        return Ok(Some(by_elimination(graph, rows, &pivots)));
    }
    let whole = determinant(graph, &rows, &columns);
    let slope = |(k, &column): (usize, &usize)| {
        let mut replaced = columns.clone();
        replaced[k] = RIGHT;
        let own = determinant(graph, &rows, &replaced);
        (column, graph.divide(own, whole))
    };
    Ok(Some(columns.iter().enumerate().map(slope).collect()))
}

/// The determinant of these `columns` of `rows`, by expansion along the first.
fn determinant(graph: &mut Graph, rows: &[Row<NodeId>], columns: &[usize]) -> NodeId {
    let Some((first, others)) = rows.split_first() else { return graph.number(1.0) };
    let mut sum = graph.number(0.0);
    for (k, &entry) in
        columns.iter().enumerate().filter_map(|(k, column)| Some((k, first.get(column)?)))
    {
        let minor = determinant(graph, others, &[&columns[..k], &columns[k + 1..]].concat());
        if graph.value(minor) != Some(0.0) {
            let term = graph.multiply(entry, minor);
            sum = if k % 2 == 0 { graph.add(sum, term) } else { graph.subtract(sum, term) };
        }
    }
    sum
}

fn by_elimination(graph: &mut Graph, mut rows: Vec<Row<NodeId>>, pivots: &[usize]) -> Row<NodeId> {
    let (zero, one) = (graph.number(0.0), graph.number(1.0));
    for (k, pivot) in pivots.iter().enumerate() {
        let (done, below) = rows.split_at_mut(k + 1);
        let own = &mut done[k];
        let inverse = graph.divide(one, own.remove(pivot).expect("the sample has this entry"));
        own.values_mut().for_each(|entry| *entry = graph.multiply(*entry, inverse));
        for (factor, row) in below.iter_mut().filter_map(|row| Some((row.remove(pivot)?, row))) {
            for (&column, &entry) in own.iter() {
                let (term, place) =
                    (graph.multiply(factor, entry), row.entry(column).or_insert(zero));
                *place = graph.subtract(*place, term);
            }
        }
    }
    let mut slopes = Row::new();
    for (row, &pivot) in rows.iter().zip(pivots).rev() {
        let slope = row.range(..RIGHT).fold(row[&RIGHT], |rest, (column, &entry)| {
            let term = graph.multiply(entry, slopes[column]);
            graph.subtract(rest, term)
        });
        slopes.insert(pivot, slope);
    }
    slopes
}

/// The column of each row's pivot, unless the matrix is singular. The list ends early if the elimination is too long.
fn pivots(graph: &Graph, rows: &[Row<NodeId>], columns: &[usize]) -> Option<Vec<usize>> {
    // Each entry has its value and the size of its terms.
    let sampled = |row: &Row<NodeId>| {
        Row::from_iter(
            row.iter().map(|(&column, &node)| (column, sample(graph, node, SAMPLE_DEPTH))),
        )
    };
    let (mut rows, mut pivots, mut work) =
        (Vec::from_iter(rows.iter().map(sampled)), Vec::new(), 0);
    while pivots.len() < rows.len() && work < MAX_WORK {
        let (done, below) = rows.split_at_mut(pivots.len() + 1);
        let (own, diagonal) = (&mut done[pivots.len()], columns[pivots.len()]);
        let is_usable = |column: &usize| {
            own.get(column).is_some_and(|[value, size]| value.abs() > size * CANCELLED)
        };
        let pivot = [diagonal].into_iter().chain(own.keys().copied()).find(is_usable)?;
        let [divisor, _] = own.remove(&pivot)?;
        for ([factor, factor_size], row) in
            below.iter_mut().filter_map(|row| Some((row.remove(&pivot)?, row)))
        {
            for (&column, [value, size]) in own.iter() {
                let [entry, entry_size] = row.entry(column).or_default();
                *entry -= factor * value / divisor;
                *entry_size += (factor_size * value.abs() + factor.abs() * size) / divisor.abs();
            }
            work += own.len();
        }
        pivots.push(pivot);
    }
    Some(pivots)
}

/// The value of `node` if all that is no arithmetic has an arbitrary value, and the size of its terms.
fn sample(graph: &Graph, node: NodeId, depth: usize) -> [f64; 2] {
    let part = |k: usize| sample(graph, graph.nodes[node].operands[k], depth - 1);
    let both = |join: fn([f64; 2], [f64; 2]) -> [f64; 2]| join(part(0), part(1));
    match (&graph.nodes[node].op, graph.value(node)) {
        (_, Some(value)) => [value, value.abs()],
        (Op::Negate, _) if depth > 0 => {
            let [value, size] = part(0);
            [-value, size]
        }
        (Op::Add, _) if depth > 0 => both(|a, b| [a[0] + b[0], a[1] + b[1]]),
        (Op::Subtract, _) if depth > 0 => both(|a, b| [a[0] - b[0], a[1] + b[1]]),
        (Op::Multiply, _) if depth > 0 => both(|a, b| [a[0] * b[0], a[1] * b[1]]),
        (Op::Divide, _) if depth > 0 => both(|a, b| [a[0] / b[0], a[1] / b[0].abs()]),
        _ => [1.0 + ((node as f64 + 1.0).sin() * 1e4).rem_euclid(1.0); 2],
    }
}
