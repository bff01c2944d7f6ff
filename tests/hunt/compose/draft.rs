//! A case in the making, with the words in which motifs are written.

use std::fmt;

use crate::case::{Case, Event, Range, Role, StepLimit, Symbol, Table, Trigger};
use crate::dice::{Dice, rounded};
use crate::expression::{Expr, Op};

/// A symbol. It prints as formulas name it.
#[derive(Clone, Copy)]
pub struct Name(pub usize);

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "s{}", self.0)
    }
}

pub struct Draft {
    pub case: Case,
    pub dice: Dice,
    /// The length of the span, which starts at 0.
    pub span: f64,
    /// The typical rate and the typical size of the motif in hand.
    pub pace: f64,
    pub size: f64,
    /// The motifs' inputs, which other motifs may modulate.
    pub inputs: Vec<Name>,
}

impl Draft {
    /// Adds a symbol. The rounding takes away the stray last digit of a product of round numbers.
    pub fn declare(&mut self, stem: &'static str, role: Role, value: f64, formula: &str) -> Name {
        let (value, expr) = (rounded(value, 14), Expr::parse(formula));
        self.case.symbols.push(Symbol {
            stem,
            role,
            value,
            size: self.size,
            range: Range::Signed,
            expr,
        });
        Name(self.case.symbols.len() - 1)
    }

    pub fn symbol(&mut self, name: Name) -> &mut Symbol {
        &mut self.case.symbols[name.0]
    }

    pub fn value(&self, name: Name) -> f64 {
        self.case.symbols[name.0].value
    }

    pub fn parameter(&mut self, stem: &'static str, value: f64) -> Name {
        self.declare(stem, Role::Parameter, value, "0")
    }

    /// A parameter between `low` and `high` times `unit`.
    pub fn multiple(&mut self, unit: f64, low: f64, high: f64) -> Name {
        let value = unit * self.dice.wide(low, high);
        self.parameter("k", value)
    }

    pub fn number(&mut self, low: f64, high: f64) -> Name {
        self.multiple(1.0, low, high)
    }

    pub fn rate(&mut self, low: f64, high: f64) -> Name {
        self.multiple(self.pace, low, high)
    }

    pub fn level(&mut self, low: f64, high: f64) -> Name {
        self.multiple(self.size, low, high)
    }

    /// The exponent of a Hill term.
    pub fn exponent(&mut self) -> Name {
        let value = self.dice.pick(&[1.0, 1.5, 2.0, 2.0, 2.7, 3.0, 4.0, 10.0]);
        self.parameter("n", value)
    }

    /// The time of a dose, as a `share` of the span.
    pub fn instant(&mut self, share: f64) -> Name {
        self.declare("when", Role::Instant, share * self.span, "0")
    }

    /// A state with a slope of 0, which [`Self::add`] adds to. It has this `size`, and starts at `start` times that.
    pub fn state(&mut self, range: Range, size: f64, start: f64) -> Name {
        let name = self.declare("x", Role::State { mass: 1.0.into() }, start * size, "0");
        (self.symbol(name).range, self.symbol(name).size) = (range, size);
        name
    }

    /// An amount of the motif's size, which is often empty at first.
    pub fn amount(&mut self) -> Name {
        let start = if self.dice.chance(0.4) { 0.0 } else { self.dice.wide(0.01, 3.0) };
        self.state(Range::Amount, self.size, start)
    }

    /// A population of the motif's size, which often starts from a seed.
    pub fn population(&mut self) -> Name {
        let low = if self.dice.chance(0.3) { 1e-14 } else { 0.05 };
        let start = self.dice.wide(low, 2.0);
        self.state(Range::Population, self.size, start)
    }

    pub fn add(&mut self, state: Name, term: &str) {
        let slope = &mut self.symbol(state).expr;
        *slope = slope.clone().with(Op::Add, Expr::parse(term));
    }

    pub fn subtract(&mut self, state: Name, term: &str) {
        let slope = &mut self.symbol(state).expr;
        *slope = match slope.op {
            Op::Number(0.0) => Expr::parse(&format!("-({term})")),
            _ => slope.clone().with(Op::Subtract, Expr::parse(term)),
        };
    }

    pub fn define(&mut self, formula: &str) -> Name {
        self.declare("r", Role::Let, 0.0, formula)
    }

    /// A flux that leaves the states `from` and enters those `to`.
    pub fn flow(&mut self, from: &[Name], to: &[Name], formula: &str) {
        let flux = self.define(formula).to_string();
        from.iter().for_each(|&state| self.subtract(state, &flux));
        to.iter().for_each(|&state| self.add(state, &flux));
    }

    /// An unknown with `0 = residual`, in which `?` stands for it, and with the closed form of its `root`.
    pub fn algebraic(&mut self, range: Range, guess: f64, residual: &str, root: &str) -> Name {
        let residual = residual.replace('?', &Name(self.case.symbols.len()).to_string());
        let name = self.declare("z", Role::Algebraic { root: Expr::parse(root) }, guess, &residual);
        self.symbol(name).range = range;
        name
    }

    /// A table with knots between 0 and `extent`, and values of about `size`. The result is its index.
    pub fn table(&mut self, extent: f64, size: f64, is_linear: bool) -> usize {
        let count = 2 + self.dice.under(6);
        let mut knots =
            Vec::from_iter((0..count).map(|_| rounded(extent * self.dice.even(0.0, 1.0), 14)));
        knots.push(0.0);
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        let mut value =
            || if self.dice.chance(0.3) { 0.0 } else { size * self.dice.wide(0.1, 3.0) };
        let values = knots.iter().map(|_| value()).collect();
        self.case.tables.push(Table { knots, values, is_linear });
        self.case.tables.len() - 1
    }

    pub fn event(&mut self, trigger: Trigger, resets: &[(Name, &str)]) -> &mut Event {
        let resets = resets.iter().map(|(state, value)| (state.0, Expr::parse(value))).collect();
        self.case.events.push(Event { trigger, resets, stops: false });
        self.case.events.last_mut().unwrap()
    }

    pub fn when(&mut self, condition: &str, resets: &[(Name, &str)]) -> &mut Event {
        self.event(Trigger::When(Expr::parse(condition)), resets)
    }

    /// Tells the reference of a feature that is `width` wide, within `reach` of `time`.
    pub fn feature(&mut self, time: f64, reach: f64, width: f64) {
        self.case.limits.push(StepLimit {
            from: time - reach,
            to: time + reach,
            step: 2.0 * width,
        });
    }

    /// Tells it of features that may come at any time.
    pub fn features(&mut self, width: f64) {
        self.feature(0.0, f64::INFINITY, width);
    }
}
