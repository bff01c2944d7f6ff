//! A routine of a system, written out for one point with no loop or branch.
//!
//! Each instruction keeps its rounding, so the results have the bits of the inlined code. A truth is a number with all bits set or
//! none. What is not plain arithmetic stays an [`Outside`] operation.

use std::slice;

use picard_lang::Index;
use picard_lang::code::{Code, Instruction, Negated, Request, Routines, Value};

use crate::num::Counter;
use crate::num::math::Elementary;
use crate::plan::{Assignment, NodeId, Operator, Slots};

/// A routine that carries out more instructions than this stays a loop, and is interpreted.
const MAX_INSTRUCTIONS: usize = 200_000;
/// The place in the scratch row of the flag of the lanes that are to be written.
pub(super) const MASK: usize = 0;

/// A routine that is evaluated at each column of some tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ColumnRoutine {
    Forcing,
    /// The slopes of one block, or of all. They are written only in the lanes that have the flag at [`MASK`].
    Slopes(Option<usize>),
    JacobianDiagonal,
    /// The margins of the guards, and the tracked expressions.
    Margins,
}

/// The slots that a routine reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tables {
    pub time: Slots,
    pub state: Slots,
    pub forcing: Slots,
    pub constants: Slots,
    pub into: Slots,
}

/// An operation that compiled code carries out. One that gives a truth gives 1 or 0.
#[derive(Clone, Debug)]
pub(super) enum Outside {
    Call(Elementary),
    /// Whether the first operand is below the second, or equals it too unless `strict`.
    Below {
        strict: bool,
    },
    /// A request, with the heights by which it knows its operands, and the counters of the loops around it.
    Ask(Request, [usize; 3], Vec<Counter>),
}

#[derive(Debug)]
pub(super) enum Step {
    Plain(Assignment),
    /// An operation of fewer operands has the last again.
    Outside(Box<Outside>, [NodeId; 3]),
    /// Says that an outside operation is needed for what it writes.
    Needed(NodeId),
}

impl Step {
    pub fn operands(&self) -> &[NodeId] {
        match self {
            Self::Plain(assignment) => assignment.operands(),
            Self::Outside(_, operands) => operands,
            Self::Needed(step) => slice::from_ref(step),
        }
    }
}

/// The steps of one of the `routines`, unless they are too many.
pub(super) fn unroll(
    routines: &Routines,
    routine: ColumnRoutine,
    tables: Tables,
) -> Option<Vec<Step>> {
    let mut unroller = Unroller {
        routine,
        tables,
        mask: None,
        steps: Vec::new(),
        numbers: Vec::new(),
        truths: Vec::new(),
        counters: Vec::new(),
        room: MAX_INSTRUCTIONS,
    };
    let codes = match routine {
        ColumnRoutine::Forcing => slice::from_ref(&routines.forcing),
        ColumnRoutine::JacobianDiagonal => slice::from_ref(&routines.jacobian_diagonal),
        ColumnRoutine::Margins => slice::from_ref(&routines.watch),
        ColumnRoutine::Slopes(only) => {
            let flag = unroller.plain(Assignment::Recall(MASK));
            unroller.mask = Some(unroller.truth_of(flag));
            routines.blocks(only)
        }
    };
    for code in codes {
        unroller.block(code, None)?;
    }
    Some(unroller.steps)
}

struct Unroller {
    routine: ColumnRoutine,
    tables: Tables,
    mask: Option<NodeId>,
    steps: Vec<Step>,
    /// The steps that the values on the routine's stacks come from.
    numbers: Vec<NodeId>,
    truths: Vec<NodeId>,
    counters: Vec<i64>,
    room: usize,
}

impl Unroller {
    fn plain(&mut self, assignment: Assignment) -> NodeId {
        self.steps.push(Step::Plain(assignment));
        self.steps.len() - 1
    }

    fn outside(&mut self, operation: Outside, operands: [NodeId; 3]) -> NodeId {
        self.steps.push(Step::Outside(Box::new(operation), operands));
        self.steps.len() - 1
    }

    fn literal(&mut self, value: f64) -> NodeId {
        self.plain(Assignment::Literal(value.to_bits()))
    }

    fn binary(&mut self, operator: Operator, a: NodeId, b: NodeId) -> NodeId {
        self.plain(Assignment::Operation(operator, [a, b, b]))
    }

    fn negated(&mut self, x: NodeId) -> NodeId {
        let sign = self.literal(-0.0);
        self.binary(Operator::Xor, x, sign)
    }

    fn truth_of(&mut self, flag: NodeId) -> NodeId {
        let zero = self.literal(0.0);
        self.binary(Operator::Differs, flag, zero)
    }

    fn known(&mut self, truth: bool) -> NodeId {
        let flag = self.literal(f64::from(truth));
        self.truth_of(flag)
    }

    fn below(&mut self, a: NodeId, b: NodeId, strict: bool) -> NodeId {
        let flag = self.outside(Outside::Below { strict }, [a, b, b]);
        self.truth_of(flag)
    }

    fn select(&mut self, truth: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        let difference = self.binary(Operator::Xor, yes, no);
        let change = self.binary(Operator::And, difference, truth);
        self.binary(Operator::Xor, no, change)
    }

    /// The slot in the first column of the row `at` of `table`.
    fn slot(&self, table: Slots, at: &Index) -> Option<usize> {
        Some(table.number(usize::try_from(at.value(&self.counters)?).ok()?, 0))
            .filter(|&slot| table.holds(slot))
    }

    /// Writes out `code`, and drops its values from the stacks. Returns the step of its `result`, or any if it has none.
    fn block(&mut self, code: &Code, result: Option<Value>) -> Option<NodeId> {
        let heights = (self.numbers.len(), self.truths.len());
        self.room = self.room.checked_sub(code.len() + 1)?;
        code.iter().try_for_each(|instruction| self.instruction(instruction))?;
        let step = match result {
            Some(Value::Number(height)) => self.numbers[height],
            Some(Value::Truth(height)) => self.truths[height],
            None => 0,
        };
        self.numbers.truncate(heights.0);
        self.truths.truncate(heights.1);
        Some(step)
    }

    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        let (n, Tables { time, state, constants, .. }) = (&self.numbers, self.tables);
        let number = match *instruction {
            Instruction::Literal(value) => self.literal(value),
            Instruction::Time => self.plain(Assignment::Input(time.number(0, 0))),
            Instruction::Count(ref at) => self.literal(at.value(&self.counters)? as f64),
            Instruction::Constant(ref at) => {
                self.plain(Assignment::Shared(self.slot(constants.flat(), at)?))
            }
            Instruction::State(ref at) => self.plain(Assignment::Input(self.slot(state, at)?)),
            Instruction::Negate(a) => self.negated(n[a]),
            Instruction::Add(a, b) => self.binary(Operator::Add, n[a], n[b]),
            Instruction::Subtract(a, b) => self.binary(Operator::Subtract, n[a], n[b]),
            Instruction::Multiply(a, b) => self.binary(Operator::Multiply, n[a], n[b]),
            Instruction::Divide(a, b) => self.binary(Operator::Divide, n[a], n[b]),
            Instruction::MulAdd(operands, negated) => {
                let [a, b, c] = operands.map(|height| n[height]);
                let c = if negated == Negated::Term { self.negated(c) } else { c };
                let operator = if negated == Negated::Product {
                    Operator::MulSubtract
                } else {
                    Operator::MulAdd
                };
                self.plain(Assignment::Operation(operator, [a, b, c]))
            }
            Instruction::Call(Elementary::Abs, [a, _]) => {
                let (x, negative) = (n[a], self.literal(-0.0));
                let sign = self.binary(Operator::And, x, negative);
                self.binary(Operator::Xor, x, sign)
            }
            Instruction::Call(function, [a, b]) => {
                self.outside(Outside::Call(function), [n[a], n[b], n[b]])
            }
            Instruction::Select(holds, yes, no) => self.select(self.truths[holds], n[yes], n[no]),
            Instruction::Loop { ref bounds, ref body, term, .. } => {
                return self.repeat(bounds, body, term);
            }
            Instruction::Branch(ref arms) => return self.branch(arms),
            Instruction::Ask(ref request) => return self.ask(request),
            _ => {
                let truth = self.condition(instruction)?;
                self.truths.push(truth);
                return Some(());
            }
        };
        self.numbers.push(number);
        Some(())
    }

    fn condition(&mut self, instruction: &Instruction) -> Option<NodeId> {
        Some(match *instruction {
            Instruction::Known(truth) => self.known(truth),
            Instruction::Holds { gap, strict } => {
                let zero = self.literal(0.0);
                self.below(zero, self.numbers[gap], strict)
            }
            Instruction::Equal(a, b) => {
                let (a, b) = (self.numbers[a], self.numbers[b]);
                let (at_most, at_least) = (self.below(a, b, false), self.below(b, a, false));
                self.binary(Operator::And, at_most, at_least)
            }
            Instruction::Not(a) => {
                let all = self.known(true);
                self.binary(Operator::Xor, self.truths[a], all)
            }
            Instruction::And(a, b) => self.binary(Operator::And, self.truths[a], self.truths[b]),
            Instruction::Or(a, b) => self.select(self.truths[a], self.truths[a], self.truths[b]),
            _ => return None,
        })
    }

    fn repeat(
        &mut self,
        [start, end]: &[Index; 2],
        body: &Code,
        term: Option<usize>,
    ) -> Option<()> {
        let mut total = self.literal(0.0);
        for counter in start.value(&self.counters)?..end.value(&self.counters)? {
            self.counters.push(counter);
            let value = self.block(body, term.map(Value::Number))?;
            self.counters.pop();
            if term.is_some() {
                total = self.binary(Operator::Add, total, value);
            }
        }
        self.numbers.extend(term.map(|_| total));
        Some(())
    }

    fn branch(&mut self, arms: &[(Index, Code, Option<Value>)]) -> Option<()> {
        // No bit of this is set, so it is also false.
        let mut chosen = self.literal(0.0);
        for (condition, body, result) in arms {
            if condition.value(&self.counters)? != 0 {
                chosen = self.block(body, *result)?;
            }
        }
        match arms[0].2 {
            Some(Value::Number(_)) => self.numbers.push(chosen),
            Some(Value::Truth(_)) => self.truths.push(chosen),
            None => {}
        }
        Some(())
    }

    fn ask(&mut self, request: &Request) -> Option<()> {
        // Only the margins write what a guard has seen, and so need the sizes of its terms.
        let is_watching = self.routine == ColumnRoutine::Margins;
        let (heights, writes) = match *request {
            Request::Forcing(k) => {
                let value = self.plain(Assignment::Input(self.tables.forcing.number(k, 0)));
                self.numbers.push(value);
                return Some(());
            }
            Request::Store(ref at, value) => return self.store(at, self.numbers[value]),
            Request::SetCondition(..) => return Some(()),
            Request::Test { gap: x, size, .. }
            | Request::Floor { x, size, .. }
            | Request::Knot { x, size, .. }
            | Request::SetTracked { value: x, size, .. } => {
                ([x, x, if is_watching { size } else { x }], is_watching)
            }
            Request::TimedTest { gap: x, .. }
            | Request::TimedFloor { x, .. }
            | Request::LookUp { x, .. } => ([x; 3], false),
            Request::Remainder { x, y, whole, .. } => ([x, y, whole], false),
            // A pulse is only ever a condition, which these routines do not set.
            Request::Pulse { .. } => {
                let truth = self.known(false);
                self.truths.push(truth);
                return Some(());
            }
            _ => return None,
        };
        let counters = self.counters.iter().map(|&counter| Counter(counter as isize)).collect();
        let value = self.outside(
            Outside::Ask(request.clone(), heights, counters),
            heights.map(|height| self.numbers[height]),
        );
        self.steps.extend(writes.then_some(Step::Needed(value)));
        match request {
            Request::Test { .. } | Request::TimedTest { .. } => {
                let truth = self.truth_of(value);
                self.truths.push(truth);
            }
            Request::Knot { .. } | Request::SetTracked { .. } => {}
            _ => self.numbers.push(value),
        }
        Some(())
    }

    fn store(&mut self, at: &Index, mut value: NodeId) -> Option<()> {
        let slot = self.slot(self.tables.into, at)?;
        if let Some(mask) = self.mask {
            let old = self.plain(Assignment::Input(slot));
            value = self.select(mask, value, old);
        }
        self.plain(Assignment::Store(slot, value));
        Some(())
    }
}
