//! The reference's own evaluation of expressions, with each switch locked to one of its smooth pieces.

use crate::case::Table;
use crate::expression::{Expr, FUNCTIONS, Op};

pub struct Point<'a> {
    tables: &'a [Table],
    pub time: f64,
    /// The value of each symbol.
    pub values: Vec<f64>,
    /// The piece of each switch, in the order of evaluation. A switch that has none yet takes the one that it is in.
    pub pieces: Vec<f64>,
    /// How far each switch that has been evaluated is inside its piece. It is negative once the switch has left.
    pub margins: Vec<f64>,
    /// The relative error of the next smooth function. It alternates in sign, so that it shows where two of them cancel.
    pub blur: f64,
}

impl<'a> Point<'a> {
    pub fn new(tables: &'a [Table], time: f64, values: Vec<f64>) -> Self {
        Self { tables, time, values, pieces: Vec::new(), margins: Vec::new(), blur: 0.0 }
    }

    /// The value of an expression that is no part of the equations, such as that of a reset.
    pub fn unlocked(&self, time: f64, expr: &Expr) -> f64 {
        Point::new(self.tables, time, self.values.clone()).value(expr)
    }

    /// Both branches of an `if` are evaluated, so that the switches always come in one order.
    pub fn value(&mut self, expr: &Expr) -> f64 {
        if expr.op == Op::Either {
            return self.argument(expr, 1);
        }
        let (a, b) = (self.argument(expr, 0), self.argument(expr, 1));
        let choose = |condition: bool, one: f64, other: f64| if condition { one } else { other };
        match expr.op {
            Op::Number(value) => value,
            Op::Time => self.time,
            Op::Symbol(index) => self.values[index],
            Op::Table(index) => self.look_up(&self.tables[index], a),
            Op::Smooth(index) => {
                self.blur = -self.blur;
                FUNCTIONS[index].1(a) * (1.0 + self.blur)
            }
            Op::Abs => choose(self.holds(a, a > 0.0), a, -a),
            Op::Sign => choose(self.holds(a, a > 0.0), 1.0, -1.0),
            Op::Floor => self.floor(a),
            Op::Min => choose(self.holds(b - a, a < b), a, b),
            Op::Max => choose(self.holds(a - b, a > b), a, b),
            Op::If => choose(a != 0.0, b, self.argument(expr, 2)),
            Op::Either => b,
            Op::Negate => -a,
            Op::Less => self.holds(b - a, a < b).into(),
            Op::AtMost => self.holds(b - a, a <= b).into(),
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply | Op::And => a * b,
            Op::Divide => a / b,
            Op::Remainder => a - b * self.floor(a / b),
            Op::Power if b.fract() == 0.0 => a.powi(b as i32),
            Op::Power => a.max(0.0).powf(b),
        }
    }

    /// The value of argument `k`, or 0. Most are leaves, which take no call.
    #[inline(always)]
    fn argument(&mut self, expr: &Expr, k: usize) -> f64 {
        match expr.arguments.get(k) {
            None => 0.0,
            Some(&Expr { op: Op::Symbol(index), .. }) => self.values[index],
            Some(&Expr { op: Op::Number(value), .. }) => value,
            Some(argument) => self.value(argument),
        }
    }

    /// The locked piece of the next switch, whose argument is in the piece `found`.
    fn lock(&mut self, found: f64, margin: impl FnOnce(f64) -> f64) -> f64 {
        if self.margins.len() == self.pieces.len() {
            self.pieces.push(found);
        }
        let piece = self.pieces[self.margins.len()];
        let distance = margin(piece).abs();
        self.margins.push(if piece == found { distance } else { -distance.max(f64::MIN_POSITIVE) });
        piece
    }

    fn holds(&mut self, excess: f64, is_true: bool) -> bool {
        self.lock(is_true.into(), |_| excess) != 0.0
    }

    fn floor(&mut self, x: f64) -> f64 {
        self.lock(x.floor(), |piece| (x - piece).min(piece + 1.0 - x))
    }

    /// A piece of a table is numbered by the knots up to it.
    fn look_up(&mut self, table: &Table, x: f64) -> f64 {
        let Table { knots, values, is_linear } = table;
        let found = knots.partition_point(|&knot| knot <= x);
        let piece = self.lock(found as f64, |piece| {
            let low = (piece as usize).checked_sub(1).map_or(f64::NEG_INFINITY, |k| knots[k]);
            (x - low).min(knots.get(piece as usize).unwrap_or(&f64::INFINITY) - x)
        }) as usize;
        let before = piece.saturating_sub(1);
        if !is_linear || piece == 0 || piece == knots.len() {
            return values[before];
        }
        let share = (x - knots[before]) / (knots[piece] - knots[before]);
        values[before] + share * (values[piece] - values[before])
    }
}
