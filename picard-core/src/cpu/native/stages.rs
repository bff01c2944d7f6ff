//! Steps in *stages*: machine code for all arithmetic that can be done, and then the outside operations that it has fed.
//!
//! So the machine code calls nothing, and the calls of one stage do not wait for one another. Values pass from stage to stage in a
//! scratch row.

use std::collections::HashMap;

use super::code::Native;
use super::unrolling::{MASK, Outside, Step};
use super::x86::VectorFormat;
use crate::plan::{Assignment, NodeId};

#[derive(Debug)]
pub(super) struct Stage {
    pub arithmetic: Native,
    /// Each with the places of its operands and of its result.
    pub outside: Vec<(Outside, [usize; 3], usize)>,
}

#[derive(Debug)]
pub(super) struct Stages {
    pub stages: Vec<Stage>,
    /// The length of the scratch row, and the slots for spills.
    pub scratch: usize,
    pub spills: usize,
}

/// The stage of a step that nothing needs.
const IDLE: usize = usize::MAX;
/// Each stage takes a page of memory, so a routine that has more is interpreted.
const MAX_STAGES: usize = 256;

/// The stage of each step. An outside operation comes as early as it can, and arithmetic as late.
fn assign(steps: &[Step]) -> Vec<usize> {
    let mut ready = Vec::<usize>::new();
    for step in steps {
        let operands = step.operands().iter().map(|&it| ready[it]).max().unwrap_or(0);
        ready.push(operands + usize::from(matches!(step, Step::Outside(..))));
    }
    let is_store = |id: &usize| matches!(steps[*id], Step::Plain(Assignment::Store(..)));
    let last = (0..steps.len()).filter(is_store).map(|id| ready[id]).max().unwrap_or(0);
    let mut stages = vec![IDLE; steps.len()];
    for (id, step) in steps.iter().enumerate().rev() {
        match step {
            _ if is_store(&id) => stages[id] = last,
            &Step::Needed(operation) => stages[id] = ready[operation] - 1,
            Step::Outside(..) if stages[id] != IDLE => stages[id] = ready[id] - 1,
            _ => {}
        }
        step.operands()
            .iter()
            .for_each(|&operand| stages[operand] = stages[operand].min(stages[id]));
    }
    stages
}

/// The arithmetic of one stage, while it is written.
#[derive(Default)]
struct Draft {
    nodes: Vec<Assignment>,
    /// The node of each step that the stage has.
    node_of: HashMap<NodeId, NodeId>,
    /// The node of each number that is read from memory.
    leaves: HashMap<Assignment, NodeId>,
    outside: Vec<(Outside, [usize; 3], usize)>,
}

impl Draft {
    fn push(&mut self, node: Assignment) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn leaf(&mut self, node: Assignment) -> NodeId {
        self.leaves.get(&node).copied().unwrap_or_else(|| {
            self.leaves.insert(node, self.nodes.len());
            self.push(node)
        })
    }
}

struct Stager<'a> {
    steps: &'a [Step],
    stages: Vec<usize>,
    drafts: Vec<Draft>,
    /// The place in the scratch row of each step that has one.
    places: HashMap<NodeId, usize>,
}

impl Stager<'_> {
    /// The place of `step`, where its own stage leaves it.
    fn place(&mut self, step: NodeId) -> usize {
        if let Some(&place) = self.places.get(&step) {
            return place;
        }
        let (place, stage) = (MASK + 1 + self.places.len(), self.stages[step]);
        self.places.insert(step, place);
        if matches!(self.steps[step], Step::Plain(_)) {
            let node = self.node(step, stage);
            self.drafts[stage].push(Assignment::Keep(place, node));
        }
        place
    }

    /// The node that has the value of `step` in `stage`.
    fn node(&mut self, step: NodeId, stage: usize) -> NodeId {
        let leaf = match (&self.steps[step], self.drafts[stage].node_of.get(&step)) {
            (_, Some(&node)) => return node,
            (&Step::Plain(leaf), _) if leaf.operands().is_empty() => leaf,
            _ => Assignment::Recall(self.place(step)),
        };
        self.drafts[stage].leaf(leaf)
    }

    fn write(&mut self, step: NodeId) {
        let stage = self.stages[step];
        let node = match self.steps[step] {
            _ if stage == IDLE => return,
            Step::Outside(ref operation, operands) => {
                let entry =
                    ((**operation).clone(), operands.map(|it| self.place(it)), self.place(step));
                return self.drafts[stage].outside.push(entry);
            }
            Step::Plain(Assignment::Operation(operator, operands)) => {
                Assignment::Operation(operator, operands.map(|it| self.node(it, stage)))
            }
            Step::Plain(Assignment::Store(slot, value)) => {
                Assignment::Store(slot, self.node(value, stage))
            }
            Step::Plain(_) | Step::Needed(_) => return,
        };
        let draft = &mut self.drafts[stage];
        draft.node_of.insert(step, draft.nodes.len());
        draft.push(node);
    }
}

impl Stages {
    /// The stages of `steps`, if machine code can be had for them.
    pub fn new(steps: &[Step], target: VectorFormat) -> Option<Self> {
        let stages = assign(steps);
        let count = stages.iter().filter(|&&stage| stage != IDLE).max().map_or(0, |last| last + 1);
        let drafts =
            (count <= MAX_STAGES).then(|| (0..count).map(|_| Draft::default()).collect())?;
        let mut stager = Stager { steps, stages, drafts, places: HashMap::new() };
        (0..steps.len()).for_each(|step| stager.write(step));
        let finish = |draft: Draft| {
            Some(Stage { arithmetic: Native::new(&draft.nodes, target)?, outside: draft.outside })
        };
        let stages = stager.drafts.into_iter().map(finish).collect::<Option<Vec<_>>>()?;
        let spills = stages.iter().map(|stage| stage.arithmetic.spill_slots()).max().unwrap_or(0);
        Some(Self { stages, scratch: MASK + 1 + stager.places.len(), spills })
    }
}
