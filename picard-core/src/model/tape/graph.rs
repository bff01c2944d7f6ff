//! The operations of a tape. Equal ones are one node.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::num::math::Elementary;

/// The place of a node on its tape.
pub(crate) type Id = usize;

/// What a node computes. A truth is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Op {
    /// The bits of a number.
    Literal(u64),
    /// The machine epsilon of the precision.
    Epsilon,
    /// The loosest relative tolerance.
    Tolerance,
    /// The time since the start. Within a step it is that of the step's beginning.
    Elapsed,
    Constant(usize),
    /// The locked state of a guard, or of a timer.
    Guard(usize),
    Timer(usize),
    /// A slot of the locked pieces of the tables.
    Piece(usize),
    /// Whether the guards, or the timers, follow their arguments at once.
    Unlocked {
        timed: bool,
    },
    /// Whether a `when` fires.
    Fired(usize),
    /// The derivative of the time of the present crossing, along one direction.
    Shift(usize),
    /// The slope of a component at the present point.
    Slope(usize),
    /// The first time of the span.
    FirstTime,
    Time,
    State(usize),
    /// A stored field of the piece of a table that holds `a`.
    Stored {
        table: u32,
        field: u8,
    },
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `a * b`, or 0 if that is not finite.
    FiniteProduct,
    /// `a * b`, or 0 if that is NaN.
    DefinedProduct,
    /// `a * b + c`.
    MulAdd,
    /// `a^b`, to a few percent.
    RoughPower,
    Below,
    AtMost,
    /// `b` if `a` holds, or else `c`.
    Select,
    Call(Elementary),
}

/// When the value of a node can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Variation {
    BetweenRuns,
    BetweenSteps,
    Continuously,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub op: Op,
    /// Padded with node 0, which is the number 0.
    pub operands: [Id; 3],
    pub variation: Variation,
}

#[derive(Clone, Debug)]
pub(crate) struct Tape {
    pub nodes: Vec<Node>,
    /// What the code has stored: as a rule, the slope of each component.
    pub results: Vec<Id>,
    known: HashMap<(Op, [Id; 3]), Id>,
}

impl Tape {
    pub const ZERO: Id = 0;
    pub const ONE: Id = 1;

    /// A tape with `count` results, which are 0.
    pub fn new(count: usize) -> Self {
        let (op, variation) = (Op::Literal(0), Variation::BetweenRuns);
        let mut tape = Self {
            nodes: vec![Node { op, operands: [Self::ZERO; 3], variation }],
            results: vec![Self::ZERO; count],
            known: HashMap::from([((op, [Self::ZERO; 3]), Self::ZERO)]),
        };
        tape.literal(1.0);
        tape
    }

    pub fn node(&mut self, op: Op, given: &[Id]) -> Id {
        let mut operands = [Self::ZERO; 3];
        operands[..given.len()].copy_from_slice(given);
        if matches!(op, Op::Add | Op::Multiply | Op::MulAdd) {
            operands[..2].sort_unstable();
        }
        let inherited = operands.map(|id| self.nodes[id].variation).into_iter().max();
        let inherited = inherited.unwrap_or(Variation::BetweenRuns);
        let variation = match op {
            Op::Time | Op::State(_) => Variation::Continuously,
            Op::Guard(_) | Op::Timer(_) | Op::Piece(_) | Op::Unlocked { .. } => {
                Variation::BetweenSteps
            }
            Op::Fired(_) | Op::Shift(_) | Op::Slope(_) | Op::Elapsed => Variation::BetweenSteps,
            Op::Below | Op::AtMost | Op::Stored { .. } => inherited.min(Variation::BetweenSteps),
            _ => inherited,
        };
        *self.known.entry((op, operands)).or_insert_with(|| {
            self.nodes.push(Node { op, operands, variation });
            self.nodes.len() - 1
        })
    }

    pub fn literal(&mut self, value: f64) -> Id {
        self.node(Op::Literal(value.to_bits()), &[])
    }

    pub fn call(&mut self, function: Elementary, arguments: &[Id]) -> Id {
        self.node(Op::Call(function), arguments)
    }

    /// The value of a literal.
    pub fn value(&self, id: Id) -> Option<f64> {
        if let Op::Literal(bits) = self.nodes[id].op { Some(f64::from_bits(bits)) } else { None }
    }

    /// Whether the node changes within a step.
    pub fn moves(&self, id: Id) -> bool {
        self.nodes[id].variation == Variation::Continuously
    }

    /// Which nodes `roots` need.
    pub fn reach(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut live = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| live[root] = true);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if live[id] {
                node.operands[..node.op.arity()].iter().for_each(|&operand| live[operand] = true);
            }
        }
        live
    }

    /// The moving nodes that `root` needs, each after its operands.
    pub fn moving_under(&self, root: Id) -> BTreeSet<Id> {
        let (mut found, mut open) = (BTreeSet::new(), vec![root]);
        while let Some(id) = open.pop() {
            if self.moves(id) && found.insert(id) {
                open.extend(self.nodes[id].operands);
            }
        }
        found
    }

    /// A copy of `root` in which each moving node is what `replace` makes of it, and of its operation and copied operands.
    pub fn rewritten(&mut self, root: Id, replace: impl Fn(&mut Self, Id, Op, &[Id]) -> Id) -> Id {
        let mut copies = BTreeMap::new();
        for id in self.moving_under(root) {
            let Node { op, operands, .. } = self.nodes[id];
            let operands = operands.map(|operand| copies.get(&operand).copied().unwrap_or(operand));
            copies.insert(id, replace(self, id, op, &operands[..op.arity()]));
        }
        copies[&root]
    }

    /// Copies the nodes of `other` to this tape, and returns the copies of its results.
    pub fn adopt(&mut self, other: &Self) -> Vec<Id> {
        let mut copies = Vec::with_capacity(other.nodes.len());
        for &Node { op, operands, .. } in &other.nodes {
            let operands = Vec::from_iter(operands[..op.arity()].iter().map(|&id| copies[id]));
            copies.push(self.node(op, &operands));
        }
        other.results.iter().map(|&id| copies[id]).collect()
    }

    /// The nodes that `roots` need and that do not depend on the state.
    pub fn free_of_state(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let (live, mut depends) = (self.reach(roots), vec![false; self.nodes.len()]);
        for (id, node) in self.nodes.iter().enumerate() {
            depends[id] =
                matches!(node.op, Op::State(_)) || node.operands.iter().any(|&it| depends[it]);
        }
        (0..live.len()).filter(|&id| live[id] && !depends[id]).collect()
    }

    /// The work of the nodes that `roots` need and that change during a run, in multiply-adds.
    pub fn cost(&self, roots: impl IntoIterator<Item = Id>) -> f64 {
        let nodes = self.nodes.iter().zip(self.reach(roots));
        let varying =
            nodes.filter(|(node, live)| *live && node.variation != Variation::BetweenRuns);
        varying.map(|(node, _)| node.op.cost()).sum()
    }

    /// `a + b`, simplified. This and the following are for derived terms, and take `0 * x` to be 0.
    pub fn plus(&mut self, a: Id, b: Id) -> Id {
        match (self.value(a), self.value(b)) {
            (Some(a), Some(b)) => self.literal(a + b),
            (Some(0.0), _) => b,
            (_, Some(0.0)) => a,
            _ => self.node(Op::Add, &[a, b]),
        }
    }

    pub fn times(&mut self, a: Id, b: Id) -> Id {
        match (self.value(a), self.value(b)) {
            (Some(0.0), _) | (_, Some(0.0)) => Self::ZERO,
            (Some(a), Some(b)) => self.literal(a * b),
            (Some(factor), _) => self.scaled(b, factor),
            (_, Some(factor)) => self.scaled(a, factor),
            _ => self.node(Op::Multiply, &[a, b]),
        }
    }

    pub fn scaled(&mut self, id: Id, factor: f64) -> Id {
        let Node { op, operands: [a, b, _], .. } = self.nodes[id];
        match (self.value(id), op, self.value(a), self.value(b)) {
            _ if factor == 1.0 => id,
            (Some(value), ..) => self.literal(value * factor),
            (_, Op::Multiply, Some(inner), None) => self.scaled(b, inner * factor),
            (_, Op::Multiply, None, Some(inner)) => self.scaled(a, inner * factor),
            _ => {
                let factor = self.literal(factor);
                self.node(Op::Multiply, &[id, factor])
            }
        }
    }

    /// `a * b + c`.
    pub fn times_plus(&mut self, a: Id, b: Id, c: Id) -> Id {
        match [a, b, c].map(|id| self.value(id)) {
            [Some(-1.0), None, None] => self.node(Op::Subtract, &[c, b]),
            [None, Some(-1.0), None] => self.node(Op::Subtract, &[c, a]),
            [Some(0.0 | 1.0), ..]
            | [_, Some(0.0 | 1.0), _]
            | [Some(_), Some(_), _]
            | [.., Some(0.0)] => {
                let product = self.times(a, b);
                self.plus(product, c)
            }
            _ => self.node(Op::MulAdd, &[a, b, c]),
        }
    }

    pub fn inverse(&mut self, id: Id) -> Id {
        match self.value(id) {
            Some(value) => self.literal(1.0 / value),
            None => self.node(Op::Divide, &[Self::ONE, id]),
        }
    }

    /// Whether `a == b`.
    pub fn equal(&mut self, a: Id, b: Id) -> Id {
        let sides = [[a, b], [b, a]].map(|pair| self.node(Op::AtMost, &pair));
        self.node(Op::Multiply, &sides)
    }
}

impl Op {
    /// The op without the number of the item that it reads, and that number.
    pub fn split(self) -> (Self, usize) {
        match self {
            Self::Constant(k) => (Self::Constant(0), k),
            Self::Guard(k) => (Self::Guard(0), k),
            Self::Timer(k) => (Self::Timer(0), k),
            Self::Piece(k) => (Self::Piece(0), k),
            Self::State(k) => (Self::State(0), k),
            Self::Fired(k) => (Self::Fired(0), k),
            Self::Shift(k) => (Self::Shift(0), k),
            Self::Slope(k) => (Self::Slope(0), k),
            _ => (self, 0),
        }
    }

    /// About how many multiply-adds take as long.
    pub fn cost(self) -> f64 {
        match self {
            Self::Call(function) => function.cost(),
            Self::Divide => 6.0,
            Self::RoughPower => 20.0,
            _ => 1.0,
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Literal(_) | Self::Constant(_) | Self::Guard(_) | Self::Timer(_) => 0,
            Self::Piece(_) | Self::Unlocked { .. } | Self::Time | Self::State(_) => 0,
            Self::Fired(_) | Self::Shift(_) | Self::Slope(_) | Self::FirstTime | Self::Epsilon => 0,
            Self::Tolerance | Self::Elapsed => 0,
            Self::Stored { .. } => 1,
            Self::Call(function) => function.arity(),
            Self::MulAdd | Self::Select => 3,
            _ => 2,
        }
    }
}
