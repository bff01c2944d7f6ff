//! A part of a tape in the form in which the kernel interprets it.
//!
//! Neighbouring operations are sorted into *segments* of one kind, so that each is a plain loop over a
//! table of subscripts. A value keeps its slot only until its last use, which keeps them in the cache.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::model::{Id, Op, Tape};

/// This many operations are sorted together. More make longer segments, but need more slots.
const WINDOW: usize = 512;

/// What the instructions of a segment do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    /// Takes one of [`Procedure::literals`].
    Literal,
    /// Carries out an op that has been [`split`](Op::split) from its item.
    Compute(Op),
    /// Copies a value to a result.
    Store,
}

#[derive(Clone, Debug)]
pub(crate) struct Procedure {
    pub actions: Arc<[Action]>,
    /// The place of each among `actions`, its first instruction, and the end of those.
    pub segments: Arc<[[u32; 3]]>,
    /// The slot or the result to write, then the slots of the operands. An item is in the last place.
    pub instructions: Arc<[[u32; 4]]>,
    pub literals: Arc<[f64]>,
    /// The slots of its values.
    pub slots: usize,
    /// Its work, in multiply-adds.
    pub cost: f64,
}

/// A node to compute, or to store as a result.
#[derive(Clone, Copy)]
struct Task {
    id: Id,
    result: Option<usize>,
}

impl Task {
    fn action(self, tape: &Tape) -> Action {
        match tape.nodes[self.id].op {
            _ if self.result.is_some() => Action::Store,
            Op::Literal(_) => Action::Literal,
            op => Action::Compute(op.split().0),
        }
    }

    fn operands<'a>(&'a self, tape: &'a Tape) -> &'a [Id] {
        let node = &tape.nodes[self.id];
        match self.result {
            Some(_) => std::slice::from_ref(&self.id),
            None => &node.operands[..node.op.arity()],
        }
    }
}

impl Procedure {
    /// The procedure that stores each of `results` under its place among them.
    pub fn new(tape: &Tape, results: &[Id]) -> Self {
        let mut tasks = depth_first(tape, results);
        tasks.chunks_mut(WINDOW).for_each(|window| sort_by_level(tape, window));
        let (mut uses, mut slots) = (vec![0_usize; tape.nodes.len()], vec![0; tape.nodes.len()]);
        tasks.iter().flat_map(|task| task.operands(tape)).for_each(|&id| uses[id] += 1);

        let (mut instructions, mut literals, mut free) = (Vec::new(), Vec::new(), Vec::new());
        let (mut count, mut cost) = (0, 0.0);
        for task in &tasks {
            let op = tape.nodes[task.id].op;
            let mut instruction = [0, 0, 0, op.split().1 as u32];
            for (&operand, place) in task.operands(tape).iter().zip(&mut instruction[1..]) {
                (*place, uses[operand]) = (slots[operand], uses[operand] - 1);
                free.extend((uses[operand] == 0).then_some(*place));
            }
            if let Some(result) = task.result {
                instruction[0] = result as u32;
            } else {
                instruction[0] = free.pop().unwrap_or(count);
                (slots[task.id], count) = (instruction[0], count.max(instruction[0] + 1));
                if let Some(value) = tape.value(task.id) {
                    instruction[3] = literals.len() as u32;
                    literals.push(value);
                }
            }
            cost += 1.0 + task.result.map_or(op.cost(), |_| 0.0);
            instructions.push(instruction);
        }

        let each = Vec::from_iter(tasks.iter().map(|task| task.action(tape)));
        let (actions, mut end) = (Arc::from_iter(BTreeSet::from_iter(each.iter().copied())), 0);
        let segments = each.chunk_by(PartialEq::eq).map(|run| {
            end += run.len();
            let code = actions.partition_point(|&action| action < run[0]);
            [code, end - run.len(), end].map(|number| number as u32)
        });
        Self {
            segments: segments.collect(),
            actions,
            instructions: instructions.into(),
            literals: literals.into(),
            slots: count as usize,
            cost,
        }
    }
}

/// Each task just before the first that needs it.
fn depth_first(tape: &Tape, results: &[Id]) -> Vec<Task> {
    let (mut tasks, mut done) = (Vec::new(), vec![false; tape.nodes.len()]);
    for (result, &id) in results.iter().enumerate() {
        let mut path = vec![Task { id, result: Some(result) }];
        while let Some(&task) = path.last() {
            match task.operands(tape).iter().find(|&&operand| !done[operand]) {
                Some(&id) => path.push(Task { id, result: None }),
                None => {
                    done[task.id] = true;
                    tasks.extend(path.pop());
                }
            }
        }
    }
    tasks
}

/// Sorts by the length of the longest chain that leads to each task, and then by action.
fn sort_by_level(tape: &Tape, window: &mut [Task]) {
    let mut levels = BTreeMap::new();
    for task in window.iter().filter(|task| task.result.is_none()) {
        let before = task.operands(tape).iter().filter_map(|operand| levels.get(operand)).max();
        levels.insert(task.id, before.map_or(0, |level| level + 1));
    }
    let level = |task: &Task| task.result.map_or_else(|| levels[&task.id], |_| usize::MAX);
    window.sort_by_key(|task| (level(task), task.action(tape)));
}
