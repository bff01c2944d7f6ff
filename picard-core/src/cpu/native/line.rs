//! The straight line that this thread is tracing.
//!
//! A trace *speculates*: it leaves out what is seldom needed, and notes in [`MISSED`] the lanes that would have needed it.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::format::VectorFormat;
use crate::plan::{Assignment, Location, NodeId, Operator};

/// The place in the scratch row that is set to 1 in the lanes for which the code has not been enough.
pub(super) const MISSED: usize = 0;
/// The nodes that every line begins with.
pub(super) const FALSE: NodeId = 0;
pub(super) const TRUE: NodeId = 1;

/// What a trace knows of a location.
#[derive(Clone, Copy)]
struct Content {
    value: NodeId,
    /// The node that has stored it there, if one has.
    store: Option<NodeId>,
    /// Whether anything depends on what it held before.
    was_read: bool,
}

pub(super) struct Line {
    pub format: VectorFormat,
    /// Whether it has the branches that are only seldom taken.
    pub is_full: bool,
    nodes: Vec<Assignment>,
    /// The most nodes that it may have. It has none to spare once the trace has failed.
    room: usize,
    leaves: FxHashMap<Assignment, NodeId>,
    contents: FxHashMap<Location, Content>,
    /// The value of each function that has been called, by its name and its arguments.
    pub calls: FxHashMap<(&'static str, [NodeId; 2]), NodeId>,
    /// The lanes that need each of the open branches.
    pub branches: Vec<NodeId>,
    missed: NodeId,
}

thread_local! {
    static LINE: RefCell<Option<Line>> = const { RefCell::new(None) };
}

/// Does something to the line that is being traced.
pub(super) fn with_line<R>(action: impl FnOnce(&mut Line) -> R) -> R {
    LINE.with_borrow_mut(|line| {
        action(line.as_mut().expect("traced numbers exist only in a trace"))
    })
}

impl Line {
    /// The nodes that `record` makes, unless they are more than `room`, or it has needed a loop or a gather.
    pub fn record(
        format: VectorFormat,
        is_full: bool,
        room: usize,
        record: impl FnOnce(),
    ) -> Option<Vec<Assignment>> {
        LINE.set(Some(Self {
            format,
            is_full,
            nodes: vec![Assignment::Bits(0), Assignment::Bits(u64::MAX)],
            room,
            leaves: FxHashMap::default(),
            contents: FxHashMap::default(),
            calls: FxHashMap::default(),
            branches: Vec::new(),
            missed: FALSE,
        }));
        record();
        LINE.take()?.finish()
    }

    fn finish(mut self) -> Option<Vec<Assignment>> {
        if self.missed != FALSE {
            // What has missed is done again, which must not build on its own results.
            self.contents.values().all(|it| !it.was_read || it.store.is_none()).then_some(())?;
            let one = self.leaf(Assignment::Literal(1_f64.to_bits()));
            self.store_if(self.missed, Location::Scratch(MISSED), one);
        }
        (!self.has_failed()).then_some(self.nodes)
    }

    pub fn has_failed(&self) -> bool {
        self.nodes.len() >= self.room
    }

    pub fn node(&self, id: NodeId) -> Assignment {
        self.nodes[id]
    }

    fn push(&mut self, node: Assignment) -> NodeId {
        if self.has_failed() {
            return FALSE;
        }
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn leaf(&mut self, node: Assignment) -> NodeId {
        self.leaves.get(&node).copied().unwrap_or_else(|| {
            let id = self.push(node);
            self.leaves.insert(node, id);
            id
        })
    }

    /// The node of an operation, or of its value if that is plain from the operands.
    pub fn operate(&mut self, operator: Operator, operands @ [a, b, c]: [NodeId; 3]) -> NodeId {
        match (operator, a, b) {
            (Operator::Select, TRUE, _) => return b,
            (Operator::Select, FALSE, _) => return c,
            (Operator::And, TRUE, open) | (Operator::And, open, TRUE) => return open,
            (Operator::Or, FALSE, open) | (Operator::Or, open, FALSE) => return open,
            (Operator::And, FALSE, _) | (Operator::And, _, FALSE) => return FALSE,
            (Operator::Or, TRUE, _) | (Operator::Or, _, TRUE) => return TRUE,
            (Operator::Xor, FALSE | TRUE, FALSE | TRUE) => {
                return if a == b { FALSE } else { TRUE };
            }
            _ => {}
        }
        if let (Assignment::Literal(a), Assignment::Literal(b)) = (self.nodes[a], self.nodes[b]) {
            let (a, b) = (f64::from_bits(a), f64::from_bits(b));
            // For these, rounding twice is as rounding once.
            let value = match operator {
                Operator::Add => Some(a + b),
                Operator::Subtract => Some(a - b),
                Operator::Multiply => Some(a * b),
                Operator::Divide => Some(a / b),
                Operator::Floor => Some(a.floor()),
                _ => None,
            };
            if let Some(value) = value.filter(|value| !value.is_nan()) {
                return self
                    .leaf(Assignment::Literal(self.format.precision.round(value).to_bits()));
            }
        }
        self.push(Assignment::Operation(operator, operands))
    }

    fn content(&mut self, location: Location) -> Content {
        self.contents.get(&location).copied().unwrap_or_else(|| {
            let content = Content {
                value: self.push(Assignment::Input(location)),
                store: None,
                was_read: false,
            };
            self.contents.insert(location, content);
            content
        })
    }

    pub fn load(&mut self, location: Location) -> NodeId {
        let content = self.content(location);
        if content.store.is_none() && !content.was_read {
            self.contents.insert(location, Content { was_read: true, ..content });
        }
        content.value
    }

    pub fn store(&mut self, location: Location, value: NodeId) {
        self.forget(location);
        let store = Some(self.push(Assignment::Store(location, value)));
        let content =
            self.contents.entry(location).or_insert(Content { value, store, was_read: false });
        (content.value, content.store) = (value, store);
    }

    pub fn store_if(&mut self, mask: NodeId, location: Location, value: NodeId) {
        let before = self.content(location).value;
        let blended = self.operate(Operator::Select, [mask, value, before]);
        self.store(location, blended);
    }

    /// Withdraws the last store to `location`.
    pub fn forget(&mut self, location: Location) {
        if let Some(&Content { store: Some(store), .. }) = self.contents.get(&location) {
            self.nodes[store] = Assignment::Bits(0);
        }
    }

    /// Notes that the lanes of `mask` need what is left out here.
    pub fn miss(&mut self, mask: NodeId) {
        let within = self.branches.last().copied().unwrap_or(TRUE);
        let lanes = self.operate(Operator::And, [mask, within, within]);
        self.missed = self.operate(Operator::Or, [self.missed, lanes, lanes]);
        if self.missed == TRUE {
            self.room = 0;
        }
    }
}

/// `nodes` in an order in which each comes just before the first that needs it, so that few values are alive at once.
pub(super) fn depth_first(nodes: &[Assignment]) -> Vec<Assignment> {
    let (mut sorted, mut places) = (Vec::with_capacity(nodes.len()), vec![None; nodes.len()]);
    let mut path = Vec::from_iter(
        (0..nodes.len()).rev().filter(|&id| matches!(nodes[id], Assignment::Store(..))),
    );
    while let Some(&id) = path.last() {
        match nodes[id].operands().iter().filter(|&&operand| places[operand].is_none()).max() {
            Some(&latest) => path.push(latest),
            None => {
                sorted.push(nodes[id].with_operands(|operand| places[operand].unwrap_or(FALSE)));
                places[id] = Some(sorted.len() - 1);
                path.pop();
            }
        }
    }
    sorted
}
