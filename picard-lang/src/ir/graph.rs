//! The equations as a graph in which equal expressions are one node.
//!
//! A node comes after its operands, so every pass is a plain loop. Each node lies in a *scope*: the
//! root, or the inside of a loop or of a branch on loop counters.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::index::Index;
use super::{NodeId, ScopeId};
use crate::array::Numbers;
use crate::function::Elementary;

pub const ROOT: ScopeId = 0;
/// The side of a contact on which the motion slides. Its other sides are the signs of its gap.
pub const SLIDING: f64 = 0.5;

/// What a value depends on, as a set of bits.
pub mod on {
    pub const PARAMETER: u8 = 1;
    pub const TIME: u8 = 2;
    pub const STATE: u8 = 4;
    /// A guard, whose outcome is fixed during a step.
    pub const SWITCH: u8 = 8;
    pub const MOVING: u8 = TIME | STATE;
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of a number that is not negative.
    Number(u64),
    Truth(bool),
    Time,
    /// The loosest relative tolerance of the run, and how far the time is from its start.
    Tolerance,
    Elapsed,
    /// The counter of a loop.
    Counter(ScopeId),
    Parameter(Index),
    /// An item of a list.
    Listed(Numbers, Index),
    /// A component, and the range of those that it can be.
    State(Index, (usize, usize)),
    /// A stand-in for the derivative of this component. Lowering leaves none.
    Slope(usize),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Call(Elementary),
    /// Whether the first operand is positive, or zero too unless strict. If it moves, this is a
    /// guard, and the second operand is the size of its terms.
    Test {
        strict: bool,
    },
    /// The integer below the first operand, which is a switch too.
    Floor,
    /// Of two operands. If they move, the third is the `Floor` of their quotient.
    Remainder,
    /// The value of this table. Unless the first operand is constant, the second is its `Knot`.
    LookUp(usize),
    /// As `LookUp`, for the derivative by the first operand, which moves.
    TableSlope(usize),
    /// The side of this contact, which is a switch: that of its gap, or [`SLIDING`](crate::code::SLIDING). The operands are the gap, its
    /// size, the rates at which it closes from below and from above, and their size. If it holds a component at rest, that and its level follow.
    Contact(usize),
    /// The side that such a contact has been given. The operand is its gap.
    Side(usize),
    /// As `Floor`, for the piece of this table.
    Knot(usize),
    /// Holds at single instants. Its first operand is linear in time.
    Pulse(Pulse),
    Equal,
    Not,
    And,
    Or,
    Select,
    /// The sum of the operand over the loop of this scope.
    Sum(ScopeId),
    /// The first operand, computed in the first scope if its condition holds, or else the second.
    Branch(ScopeId, ScopeId),
    /// A loop of equations.
    Repeat(ScopeId),
    /// The operand is the slope of this component.
    Store(Index),
    /// The operand is the derivative of that slope by this component.
    Diagonal(Index),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pulse {
    /// Where the operand is 0.
    At,
    /// Where it is a multiple of the second, and not negative.
    EveryFrom,
    /// Where the time since the start is a multiple of the second.
    Every,
    /// At the knots of this table.
    Knots(usize),
}

impl Op {
    pub fn is_store(&self) -> bool {
        matches!(self, Self::Store(_) | Self::Diagonal(_))
    }
}

pub struct Node {
    pub op: Op,
    pub operands: Vec<NodeId>,
    pub scope: ScopeId,
    pub depends: u8,
    /// Whether it is a condition, not a number.
    pub is_truth: bool,
}

pub struct Scope {
    pub parent: ScopeId,
    pub kind: ScopeKind,
    /// The node that opens it.
    pub owner: Option<NodeId>,
    /// For a loop, the least value of its counter and one more than the greatest.
    pub extent: (i64, i64),
}

pub enum ScopeKind {
    Root,
    Loop(Index, Index),
    If(Index),
}

pub struct Graph {
    pub nodes: Vec<Node>,
    pub scopes: Vec<Scope>,
    /// For each node that is `x^1.5`, `x^2.5` and so on: `x`, and twice the exponent.
    pub root_powers: HashMap<NodeId, (NodeId, u32)>,
    /// For each comparison whose gap was cleared of a pole or of a high power, the gap as it was written.
    pub written_gaps: HashMap<NodeId, NodeId>,
    known: HashMap<(Op, Vec<NodeId>, ScopeId), NodeId>,
}

impl Default for Graph {
    fn default() -> Self {
        let root = Scope { parent: ROOT, kind: ScopeKind::Root, owner: None, extent: (0, 0) };
        Self {
            nodes: Vec::new(),
            scopes: vec![root],
            root_powers: HashMap::new(),
            written_gaps: HashMap::new(),
            known: HashMap::new(),
        }
    }
}

impl Graph {
    pub fn open(&mut self, parent: ScopeId, kind: ScopeKind) -> ScopeId {
        self.scopes.push(Scope { parent, kind, owner: None, extent: (0, 0) });
        self.scopes.len() - 1
    }

    /// `scope` and those around it, outermost first, without the root.
    pub fn path(&self, scope: ScopeId) -> Vec<ScopeId> {
        let outwards = std::iter::successors(Some(scope), |&scope| Some(self.scopes[scope].parent));
        let mut path: Vec<_> = outwards.take_while(|&scope| scope != ROOT).collect();
        path.reverse();
        path
    }

    /// The innermost scope of `operands`. They are all on one path, where later means deeper.
    fn scope_of(&self, operands: &[NodeId]) -> ScopeId {
        operands.iter().map(|&operand| self.nodes[operand].scope).max().unwrap_or(ROOT)
    }

    /// The node, as far out as its operands allow.
    pub fn node(&mut self, op: Op, operands: &[NodeId]) -> NodeId {
        self.node_in(self.scope_of(operands), op, operands)
    }

    /// The node, if it exists already.
    pub fn find(&self, op: Op, operands: &[NodeId]) -> Option<NodeId> {
        self.known.get(&(op, operands.to_vec(), self.scope_of(operands))).copied()
    }

    pub fn node_in(&mut self, scope: ScopeId, op: Op, operands: &[NodeId]) -> NodeId {
        let key = (op.clone(), operands.to_vec(), scope);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let id = self.nodes.len();
        let inherited = operands.iter().fold(0, |all, &operand| all | self.nodes[operand].depends);
        let depends = match op {
            Op::Time => on::TIME,
            Op::Parameter(_) => on::PARAMETER,
            Op::State(..) | Op::Store(_) | Op::Diagonal(_) | Op::Repeat(_) => on::STATE,
            Op::Tolerance | Op::Elapsed | Op::Slope(_) => on::STATE,
            Op::Test { .. } | Op::Floor if inherited & on::MOVING != 0 => on::SWITCH,
            Op::Knot(_) | Op::Pulse(_) | Op::Contact(_) | Op::Side(_) => on::SWITCH,
            Op::LookUp(_) | Op::TableSlope(_) => inherited | on::PARAMETER,
            _ => inherited,
        };
        let is_truth = match op {
            Op::Truth(_)
            | Op::Test { .. }
            | Op::Pulse(_)
            | Op::Equal
            | Op::Not
            | Op::And
            | Op::Or => true,
            Op::Branch(..) => self.nodes[operands[0]].is_truth,
            _ => false,
        };
        match op {
            Op::Sum(inner) | Op::Repeat(inner) => self.scopes[inner].owner = Some(id),
            Op::Branch(yes, no) => {
                (self.scopes[yes].owner, self.scopes[no].owner) = (Some(id), Some(id))
            }
            _ => {}
        }
        self.nodes.push(Node { op, operands: operands.to_vec(), scope, depends, is_truth });
        self.known.insert(key, id);
        id
    }

    /// The value of a literal.
    pub fn value(&self, node: NodeId) -> Option<f64> {
        let (negative, size) = self.unsigned(node);
        let Op::Number(bits) = self.nodes[size].op else { return None };
        Some(if negative { -f64::from_bits(bits) } else { f64::from_bits(bits) })
    }

    pub fn known_truth(&self, node: NodeId) -> Option<bool> {
        if let Op::Truth(truth) = self.nodes[node].op { Some(truth) } else { None }
    }

    /// Whether `node` is a negation, and the node without it.
    pub fn unsigned(&self, node: NodeId) -> (bool, NodeId) {
        match self.nodes[node].op {
            Op::Negate => (true, self.nodes[node].operands[0]),
            _ => (false, node),
        }
    }

    /// If `node` is a component, those that it can be.
    pub fn components(&self, node: NodeId) -> Option<Range<usize>> {
        let Op::State(index, (start, end)) = &self.nodes[node].op else { return None };
        Some(index.literal().map_or(*start..*end, |at| at as usize..at as usize + 1))
    }

    pub fn moves(&self, node: NodeId) -> bool {
        self.nodes[node].depends & on::MOVING != 0
    }

    pub fn is_guard(&self, node: NodeId) -> bool {
        let node = &self.nodes[node];
        match node.op {
            Op::Test { .. } | Op::Floor => self.moves(node.operands[0]),
            Op::Knot(_) | Op::Pulse(_) | Op::Contact(_) => true,
            _ => false,
        }
    }

    /// The operands that the value of `node` follows. The size of a guard's terms is none of those.
    pub fn inputs(&self, node: NodeId) -> &[NodeId] {
        let Node { op, operands, .. } = &self.nodes[node];
        if self.is_guard(node) && !matches!(op, Op::Contact(_)) { &operands[..1] } else { operands }
    }

    /// `root` and the nodes that it follows, as far down as they are `wanted`. Each comes after its operands.
    pub fn under(&self, root: NodeId, wanted: impl Fn(NodeId) -> bool) -> BTreeSet<NodeId> {
        let (mut found, mut open) = (BTreeSet::new(), vec![root]);
        while let Some(node) = open.pop() {
            if wanted(node) && found.insert(node) {
                open.extend(self.inputs(node));
            }
        }
        found
    }

    /// Whether `node` is outside all loops, and depends on parameters at most.
    pub fn is_constant(&self, node: NodeId) -> bool {
        self.nodes[node].scope == ROOT && self.nodes[node].depends & !on::PARAMETER == 0
    }

    /// The components that `node` is computed from.
    pub fn components_under(&self, node: NodeId) -> BTreeSet<usize> {
        let (mut seen, mut open, mut found) = (BTreeSet::new(), vec![node], BTreeSet::new());
        while let Some(node) = open.pop() {
            if self.nodes[node].depends & (on::STATE | on::SWITCH) != 0 && seen.insert(node) {
                found.extend(self.components(node).into_iter().flatten());
                open.extend(&self.nodes[node].operands);
            }
        }
        found
    }

    /// Which nodes `roots` need, given the operands that each node needs.
    pub fn reach(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        needs: impl Fn(NodeId) -> Vec<NodeId>,
    ) -> Vec<bool> {
        let (mut live, mut open) = (vec![false; self.nodes.len()], Vec::from_iter(roots));
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut live[node], true) {
                open.extend(needs(node));
            }
        }
        live
    }
}
