//! Arithmetic with no loop or branch, in the order in which a processor is to carry it out.

use rustc_hash::FxHashMap;

/// The place of a node in its list.
pub(crate) type NodeId = usize;

/// What an operation makes of its operands `a`, `b` and `c`. A truth has all bits set, or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `c + a * b`, and `c - a * b`, rounded once.
    MulAdd,
    MulSubtract,
    /// With a NaN, these give what the processor's instructions do.
    Min,
    Max,
    Sqrt,
    /// `1 / sqrt(a)` to 14 bits, which only AVX-512 has.
    EstimateInverseSqrt,
    Floor,
    /// A half goes to the even integer.
    Round,
    /// With a NaN, only the last of these holds.
    Below,
    AtMost,
    Equals,
    Differs,
    /// `b` if `a` holds, or else `c`.
    Select,
    /// These work on the bits of each lane.
    And,
    Or,
    Xor,
    ShiftLeft(u8),
    ShiftRight(u8),
}

impl Operator {
    pub fn arity(self) -> usize {
        match self {
            Self::Sqrt | Self::EstimateInverseSqrt | Self::Floor | Self::Round => 1,
            Self::ShiftLeft(_) | Self::ShiftRight(_) => 1,
            Self::MulAdd | Self::MulSubtract | Self::Select => 3,
            _ => 2,
        }
    }
}

/// Where the arithmetic finds a number, or leaves one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    Slot(usize),
    /// A slot that is further on each time that the arithmetic is repeated, as for the columns of a table.
    Moving(usize),
    /// A place in the row by which numbers are passed in and out.
    Scratch(usize),
    Setting(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Assignment {
    /// The bits of an `f64`, which is rounded to the precision.
    Literal(u64),
    /// The bits of a lane.
    Bits(u64),
    /// What a location holds before any node stores to it. No other node has the same.
    Input(Location),
    /// Operands beyond its arity mean nothing.
    Operation(Operator, [NodeId; 3]),
    /// Writes a node to a location, which no other node writes.
    Store(Location, NodeId),
}

/// `a * b`, which may be subtracted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Product {
    pub factors: [NodeId; 2],
    pub is_negative: bool,
}

/// A list of nodes, of which each reads only earlier ones. Equal ones are one.
#[derive(Debug)]
pub(crate) struct StraightLine {
    pub nodes: Vec<Assignment>,
    /// For each, the longest chain of operations that it waits for.
    depths: Vec<u32>,
    known: FxHashMap<Assignment, NodeId>,
}

impl Assignment {
    pub fn operands(&self) -> &[NodeId] {
        match self {
            Self::Literal(_) | Self::Bits(_) | Self::Input(_) => &[],
            Self::Operation(operator, operands) => &operands[..operator.arity()],
            Self::Store(_, node) => std::slice::from_ref(node),
        }
    }

    /// The same, with what `replace` makes of each operand.
    pub fn with_operands(self, replace: impl Fn(NodeId) -> NodeId) -> Self {
        match self {
            Self::Operation(operator, operands) => Self::Operation(operator, operands.map(replace)),
            Self::Store(location, node) => Self::Store(location, replace(node)),
            leaf => leaf,
        }
    }
}

impl StraightLine {
    pub const ZERO: NodeId = 0;
    pub const ONE: NodeId = 1;
    pub const MINUS_ONE: NodeId = 2;

    pub fn new() -> Self {
        let mut line = Self { nodes: Vec::new(), depths: Vec::new(), known: FxHashMap::default() };
        for value in [0.0, 1.0, -1.0] {
            line.literal(value);
        }
        line
    }

    pub fn node(&mut self, node: Assignment) -> NodeId {
        *self.known.entry(node).or_insert_with(|| {
            let depth = node.operands().iter().map(|&id| self.depths[id] + 1).max();
            self.depths.push(depth.unwrap_or(0));
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn literal(&mut self, value: f64) -> NodeId {
        self.node(Assignment::Literal(value.to_bits()))
    }

    pub fn binary(&mut self, operator: Operator, a: NodeId, b: NodeId) -> NodeId {
        self.node(Assignment::Operation(operator, [a, b, b]))
    }

    pub fn times(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.plus(Self::ZERO, Product { factors: [a, b], is_negative: false })
    }

    pub fn scaled(&mut self, node: NodeId, factor: f64) -> NodeId {
        let factor = self.literal(factor);
        self.times(node, factor)
    }

    /// `total` and `products` added up. Those that are known last come last.
    pub fn sum(&mut self, total: NodeId, mut products: Vec<Product>) -> NodeId {
        products.sort_by_key(|it| {
            (it.factors.map(|id| self.depths[id]).into_iter().max(), it.is_negative)
        });
        products.into_iter().fold(total, |total, product| self.plus(total, product))
    }

    /// `total` and `product` added up. This takes `0 * x` to be 0, unless `x` is a literal.
    pub fn plus(&mut self, total: NodeId, product: Product) -> NodeId {
        let Product { factors: [a, b], is_negative } = product;
        let (a, b) = (a.max(b), a.min(b));
        if let (Assignment::Literal(a), Assignment::Literal(b), Self::ZERO) =
            (self.nodes[a], self.nodes[b], total)
        {
            let product = f64::from_bits(a) * f64::from_bits(b);
            return self.literal(0.0 + if is_negative { -product } else { product });
        }
        match (total, b, is_negative != (b == Self::MINUS_ONE)) {
            (_, Self::ZERO, _) => total,
            (Self::ZERO, Self::ONE | Self::MINUS_ONE, false) => a,
            (_, Self::ONE | Self::MINUS_ONE, false) => self.binary(Operator::Add, total, a),
            (_, Self::ONE | Self::MINUS_ONE, true) => self.binary(Operator::Subtract, total, a),
            (Self::ZERO, _, false) => self.binary(Operator::Multiply, a, b),
            (_, _, false) => self.node(Assignment::Operation(Operator::MulAdd, [a, b, total])),
            (_, _, true) => self.node(Assignment::Operation(Operator::MulSubtract, [a, b, total])),
        }
    }
}
