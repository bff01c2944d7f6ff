//! The recurrences to some order, written out as straight-line arithmetic.
//!
//! A processor can multiply and add twice as fast as it can load two factors. So the orders go in tiles, and a
//! convolution begins the sums of a whole tile at once, with the terms whose factors are known by then.

use std::ops::Range;

use super::expansion::Expansion;
use super::rows::by_depth;
use super::terms::{Instruction, Recurrence, Sum};
use crate::model::Op;
use crate::plan::straight_line::{Assignment, Location, NodeId, Operator, Product, StraightLine};

/// The orders of a tile. Their sums and five factors take half of the registers of AVX2.
const TILE: usize = 4;

/// The slots that the arithmetic reads and writes, counted from that of the first value.
pub(crate) struct SeriesPlaces {
    /// The slot of the longest allowed step, `H`.
    pub unit: usize,
    /// The slot of the first coefficient, and the slots from each component's to the next's.
    pub coefficients: (usize, usize),
}

/// What stands for `b[i]` in the sum of `a[j] b[i]` over `i + j = k`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ConvolutionKind {
    Plain,
    /// `i b[i]`, with `1 / k` in the weight.
    Chain,
    /// As `b` is `a`: `b[i]` for `i > j` and half of it for `i = j`, with 2 in the weight.
    Square,
}

/// Such a sum, times a weight.
struct Convolution {
    kind: ConvolutionKind,
    a: usize,
    b: usize,
    weight: NodeId,
    /// For each order of the present tile, the sum of the terms that were known when that began.
    begun: Vec<NodeId>,
}

/// Orders whose sums are begun together, with the coefficients up to order `known`.
struct Tile {
    orders: Range<usize>,
    known: usize,
}

impl Tile {
    /// The tile of order `k`. Tiles are counted back from `end`, as the highest orders gain most.
    fn of(k: usize, end: usize) -> Self {
        let end = end - (end - k - 1) / TILE * TILE;
        let first = end.saturating_sub(TILE).max(1);
        // The newest coefficients are left for the end of each sum, so that it need not wait for them.
        Self { orders: first..end, known: first.saturating_sub(2) }
    }
}

struct Unrolling<'a> {
    expansion: &'a Expansion,
    places: &'a SeriesPlaces,
    line: StraightLine,
    values: Vec<NodeId>,
    /// The coefficients of each row so far. That of order 0 is never read.
    rows: Vec<Vec<NodeId>>,
}

impl Expansion {
    /// What sets the components' coefficients up to `order`.
    pub(crate) fn unrolled(&self, order: usize, places: &SeriesPlaces) -> StraightLine {
        let rows = vec![vec![StraightLine::ZERO]; self.row_count()];
        let mut this = Unrolling {
            expansion: self,
            places,
            line: StraightLine::new(),
            values: Vec::new(),
            rows,
        };
        self.values.iter().for_each(|instruction| this.add_value(instruction));
        let (time, unit) =
            (self.slopes.len(), this.line.node(Assignment::Input(Location::Moving(places.unit))));
        this.rows[time].push(unit);
        this.rows[time].resize(order, StraightLine::ZERO);
        for (i, &slope) in self.slopes.iter().enumerate() {
            let slope = this.value(slope);
            this.integrate(i, slope, 0);
        }
        let further = by_depth(&self.rows, time as u32 + 1)
            .into_iter()
            .map(|at| (time + 1 + at, &self.rows[at]));
        let mut recurrences = Vec::from_iter(
            further
                .chain(self.of_slopes.iter().enumerate())
                .map(|(row, it)| (row, it, this.convolutions(it))),
        );
        for k in 1..order {
            let tile = Tile::of(k, order);
            for (row, recurrence, convolutions) in &mut recurrences {
                let total = this.coefficient(recurrence, convolutions, k, &tile);
                if *row < time {
                    this.integrate(*row, total, k)
                } else {
                    this.rows[*row].push(total)
                }
            }
        }
        this.line
    }
}

impl Convolution {
    /// Whether the weight is only a sign, which the terms then take.
    fn is_unweighted(&self) -> bool {
        self.kind == ConvolutionKind::Plain
            && matches!(self.weight, StraightLine::ONE | StraightLine::MINUS_ONE)
    }
}

impl Unrolling<'_> {
    /// Adds the next value. Only the weights are not in their slots yet.
    fn add_value(&mut self, instruction: &Instruction) {
        let number = self.values.len();
        let operand = |k: usize| self.values[instruction.operands[k] as usize];
        let value = match instruction.op {
            Op::Literal(bits) => self.line.node(Assignment::Literal(bits)),
            _ if !self.expansion.weights.contains(&number) => {
                self.line.node(Assignment::Input(Location::Moving(number)))
            }
            Op::Add => self.line.binary(Operator::Add, operand(0), operand(1)),
            Op::Subtract => self.line.binary(Operator::Subtract, operand(0), operand(1)),
            _ => self.line.binary(Operator::Multiply, operand(0), operand(1)),
        };
        self.values.push(value);
    }

    fn value(&self, number: u32) -> NodeId {
        self.values[number as usize]
    }

    /// Picard's integral: coefficient `k` of a `slope` gives coefficient `k + 1` of component `i`.
    fn integrate(&mut self, i: usize, slope: NodeId, k: usize) {
        let (unit, (first, columns)) = (
            self.line.node(Assignment::Input(Location::Moving(self.places.unit))),
            self.places.coefficients,
        );
        let factor = self.line.scaled(unit, 1.0 / (k + 1) as f64);
        let coefficient = self.line.times(slope, factor);
        self.line.node(Assignment::Store(Location::Moving(first + i * columns + k), coefficient));
        self.rows[i].push(coefficient);
    }

    fn convolutions(&mut self, recurrence: &Recurrence) -> Vec<Convolution> {
        let mut convolutions = Vec::new();
        let mut add = |kind, a: u32, b: u32, weight| {
            convolutions.push(Convolution {
                kind,
                a: a as usize,
                b: b as usize,
                weight,
                begun: Vec::new(),
            });
        };
        for &(sum, weight) in &recurrence.sums {
            let weight = self.value(weight);
            match sum {
                Sum::Branch { .. } | Sum::Ramp { .. } => {}
                Sum::Product { a, b } => add(ConvolutionKind::Plain, a, b, weight),
                Sum::Chain { a, b } => add(ConvolutionKind::Chain, a, b, weight),
                Sum::Square { a } => add(ConvolutionKind::Square, a, a, weight),
                Sum::Power { a, b, q } => {
                    let q = self.value(q);
                    add(ConvolutionKind::Chain, a, b, self.line.times(weight, q));
                    add(ConvolutionKind::Plain, a, b, self.line.scaled(weight, -1.0));
                }
            }
        }
        convolutions
    }

    /// Coefficient `k` of a `recurrence`, which has those `convolutions`.
    fn coefficient(
        &mut self,
        recurrence: &Recurrence,
        convolutions: &mut [Convolution],
        k: usize,
        tile: &Tile,
    ) -> NodeId {
        let (mut total, mut products) = (StraightLine::ZERO, self.plain_terms(recurrence, k));
        for convolution in convolutions {
            if k == tile.orders.start {
                self.begin(convolution, tile);
            }
            let late = (1..k).filter(|&j| j.max(k - j) > tile.known);
            let late = Vec::from_iter(late.map(|j| self.term(convolution, j, k - j)));
            let begun = convolution.begun[k - tile.orders.start];
            if convolution.is_unweighted() && total == StraightLine::ZERO {
                total = begun;
                products.extend(late);
            } else {
                let factors = [self.line.sum(begun, late), self.weight(convolution, k)];
                products.push(Product { factors, is_negative: false });
            }
        }
        self.line.sum(total, products)
    }

    /// The terms of coefficient `k` that are no convolutions.
    fn plain_terms(&mut self, recurrence: &Recurrence, k: usize) -> Vec<Product> {
        let mut terms = Vec::new();
        for &(row, weight) in &recurrence.linear {
            terms.push([self.rows[row as usize][k], self.value(weight)]);
        }
        for &(sum, weight) in &recurrence.sums {
            let weight = self.value(weight);
            if let Sum::Branch { a } = sum {
                let is_taken = self.line.binary(Operator::Differs, weight, StraightLine::ZERO);
                terms.push([
                    self.line.binary(Operator::And, is_taken, self.rows[a as usize][k]),
                    weight,
                ]);
            } else if let Sum::Ramp { a, over_k } = sum {
                let unit = self.line.node(Assignment::Input(Location::Moving(self.places.unit)));
                let weight = self.line.times(weight, unit);
                let weight = self.line.scaled(weight, if over_k { 1.0 / k as f64 } else { 1.0 });
                terms.push([self.rows[a as usize][k - 1], weight]);
            }
        }
        Vec::from_iter(terms.into_iter().map(|factors| Product { factors, is_negative: false }))
    }

    fn begin(&mut self, convolution: &mut Convolution, &Tile { ref orders, known }: &Tile) {
        convolution.begun = vec![StraightLine::ZERO; orders.len()];
        for j in 1..=known {
            for (at, k) in orders.clone().enumerate().rev().filter(|&(_, k)| k - j <= known) {
                let term = self.term(convolution, j, k - j);
                convolution.begun[at] = self.line.plus(convolution.begun[at], term);
            }
        }
    }

    /// The term of `a[j]` and `b[i]`, but for what is in [`Unrolling::weight`].
    fn term(&mut self, convolution: &Convolution, j: usize, i: usize) -> Product {
        let &Convolution { kind, a, b, weight, .. } = convolution;
        let factor = match kind {
            ConvolutionKind::Chain => i as f64,
            ConvolutionKind::Square if i < j => 0.0,
            ConvolutionKind::Square if i == j => 0.5,
            _ => 1.0,
        };
        Product {
            factors: [self.rows[a][j], self.line.scaled(self.rows[b][i], factor)],
            is_negative: convolution.is_unweighted() && weight == StraightLine::MINUS_ONE,
        }
    }

    /// The factor of the sum of order `k`.
    fn weight(&mut self, convolution: &Convolution, k: usize) -> NodeId {
        match convolution.kind {
            _ if convolution.is_unweighted() => StraightLine::ONE,
            ConvolutionKind::Plain => convolution.weight,
            ConvolutionKind::Chain => self.line.scaled(convolution.weight, 1.0 / k as f64),
            ConvolutionKind::Square => self.line.scaled(convolution.weight, 2.0),
        }
    }
}
