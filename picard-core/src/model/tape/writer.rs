//! From a system's code to a tape. Loops are written out, and a truth becomes 0 or 1.

use picard_lang::code::{Code, Instruction, Negated, Request, Reset, SLIDING, Value};
use picard_lang::function::Elementary;
use picard_lang::{Index, Shape};

use super::graph::{Id, Op, Tape};
use crate::model::definition::Definition;
use crate::model::evaluator::subscript;
use crate::model::table::Piece;
use crate::num::Counter;

/// The most nodes of a tape, and the most instructions that are followed to write one.
const MAX_NODES: usize = 500_000;
const MAX_INSTRUCTIONS: usize = 8 * MAX_NODES;

/// The part of a system's code that a tape is of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Routine {
    /// Unless its switches are always `locked`, it has them as the kernel does.
    Slopes {
        locked: bool,
    },
    Diagonal,
    /// The timers and the guards. Its results are the tracked expressions, and then the arguments of the
    /// guards and the timers.
    Watch,
    Reset,
    Constants,
    Init,
    Outputs,
}

impl Definition {
    /// The tape of `routine`, unless that is too long. A result that the code does not store is 0, or for a reset the
    /// component as it was.
    pub(crate) fn tape(&self, routine: Routine) -> Option<Tape> {
        let (shape, routines) = (&*self.shape, &self.routines);
        let count = match routine {
            Routine::Watch => shape.tracks.len() + shape.guards + shape.timers,
            Routine::Constants => shape.constants,
            Routine::Outputs => shape.outputs(),
            _ => shape.states,
        };
        let mut writer = Writer {
            tape: Tape::new(count),
            shape,
            routine,
            is_among_timers: false,
            stacks: Default::default(),
            counters: Vec::new(),
            forcings: Vec::new(),
            followed: 0,
        };
        if let Routine::Slopes { .. } | Routine::Diagonal = routine {
            let results =
                std::mem::replace(&mut writer.tape.results, vec![Tape::ZERO; shape.forcings]);
            writer.run(&routines.forcing)?;
            writer.forcings = std::mem::replace(&mut writer.tape.results, results);
        }
        match routine {
            Routine::Slopes { .. } => {
                routines.slopes.iter().try_for_each(|block| writer.run(block))
            }
            Routine::Diagonal => writer.run(&routines.jacobian_diagonal),
            Routine::Watch => [(true, &routines.timers), (false, &routines.watch)]
                .into_iter()
                .try_for_each(|(is_timers, code)| {
                    writer.is_among_timers = is_timers;
                    writer.run(code)
                }),
            Routine::Reset => writer.reset(&routines.resets),
            Routine::Constants => writer.run(&routines.constants),
            Routine::Init => routines.init.iter().try_for_each(|round| writer.run(round)),
            Routine::Outputs => writer.run(&routines.outputs),
        }?;
        Some(writer.tape)
    }
}

struct Writer<'a> {
    tape: Tape,
    shape: &'a Shape,
    routine: Routine,
    is_among_timers: bool,
    /// The nodes of the numbers, and those of the truths.
    stacks: [Vec<Id>; 2],
    counters: Vec<Counter>,
    forcings: Vec<Id>,
    followed: usize,
}

/// The places of the stacks.
const NUMBERS: usize = 0;
const TRUTHS: usize = 1;

impl Writer<'_> {
    fn run(&mut self, code: &Code) -> Option<()> {
        self.truncate([0, 0]);
        self.append(code)
    }

    fn truncate(&mut self, heights: [usize; 2]) {
        self.stacks.iter_mut().zip(heights).for_each(|(stack, height)| stack.truncate(height));
    }

    fn index(&self, index: &Index) -> usize {
        subscript(index, &self.counters).0 as usize
    }

    fn reset(&mut self, resets: &[Reset]) -> Option<()> {
        self.tape.results =
            (0..self.shape.states).map(|i| self.tape.node(Op::State(i), &[])).collect();
        for (k, Reset { code, values, .. }) in resets.iter().enumerate() {
            let fired = self.tape.node(Op::Fired(k), &[]);
            self.run(code)?;
            for &(i, value) in values {
                self.tape.results[i] = self
                    .tape
                    .node(Op::Select, &[fired, self.stacks[NUMBERS][value], self.tape.results[i]]);
            }
        }
        Some(())
    }

    fn append(&mut self, code: &Code) -> Option<()> {
        self.followed += code.len() + 1;
        for instruction in code {
            let heights = self.stacks.each_ref().map(Vec::len);
            let pushed = match instruction {
                Instruction::Loop { bounds, body, term, .. } => {
                    let ([start, end], mut total) =
                        (bounds.each_ref().map(|it| subscript(it, &self.counters).0), Tape::ZERO);
                    for counter in start..end {
                        self.counters.push(Counter(counter));
                        self.append(body)?;
                        total = term.map_or(total, |term| {
                            self.tape.node(Op::Add, &[total, self.stacks[NUMBERS][term]])
                        });
                        self.counters.pop();
                        self.truncate(heights);
                    }
                    term.map(|_| (NUMBERS, total))
                }
                Instruction::Branch(arms) => {
                    let (_, body, result) =
                        arms.iter().find(|(condition, ..)| self.index(condition) != 0)?;
                    self.append(body)?;
                    let pushed = result.map(|value| match value {
                        Value::Number(height) => (NUMBERS, self.stacks[NUMBERS][height]),
                        Value::Truth(height) => (TRUTHS, self.stacks[TRUTHS][height]),
                    });
                    self.truncate(heights);
                    pushed
                }
                Instruction::Ask(request) => self.answer(request),
                _ => Some(self.compute(instruction)),
            };
            if let Some((stack, id)) = pushed {
                self.stacks[stack].push(id);
            }
        }
        (self.tape.nodes.len() < MAX_NODES && self.followed < MAX_INSTRUCTIONS).then_some(())
    }

    /// The node of an `instruction` of arithmetic or logic, and its stack.
    fn compute(&mut self, instruction: &Instruction) -> (usize, Id) {
        let at = match instruction {
            Instruction::Count(at) | Instruction::Constant(at) | Instruction::State(at) => {
                self.index(at)
            }
            Instruction::Listed(item) => self.index(&item.1),
            _ => 0,
        };
        let Self { tape, stacks: [n, t], routine, .. } = self;
        let number = match *instruction {
            Instruction::Literal(value) => tape.literal(value),
            Instruction::Time => tape.node(Op::Time, &[]),
            Instruction::Count(_) => tape.literal(at as isize as f64),
            Instruction::Constant(_) => tape.node(Op::Constant(at), &[]),
            Instruction::State(_) if matches!(routine, Routine::Reset) => tape.results[at],
            Instruction::State(_) => tape.node(Op::State(at), &[]),
            Instruction::Listed(ref item) => tape.literal(item.0.values[at]),
            Instruction::Negate(a) => tape.negated(n[a]),
            Instruction::Add(a, b) => tape.node(Op::Add, &[n[a], n[b]]),
            Instruction::Subtract(a, b) => tape.node(Op::Subtract, &[n[a], n[b]]),
            Instruction::Multiply(a, b) => tape.node(Op::Multiply, &[n[a], n[b]]),
            Instruction::Divide(a, b) => tape.node(Op::Divide, &[n[a], n[b]]),
            Instruction::MulAdd([a, b, c], negated) => {
                let factor = if negated == Negated::Product { tape.negated(n[a]) } else { n[a] };
                let term = if negated == Negated::Term { tape.negated(n[c]) } else { n[c] };
                tape.node(Op::MulAdd, &[factor, n[b], term])
            }
            Instruction::Call(function, arguments) => {
                tape.call(function, &arguments.map(|it| n[it])[..function.arity()])
            }
            Instruction::Select(holds, yes, no) => {
                tape.node(Op::Select, &[t[holds], n[yes], n[no]])
            }
            Instruction::Known(truth) => {
                return (TRUTHS, if truth { Tape::ONE } else { Tape::ZERO });
            }
            Instruction::Holds { gap, strict } => return (TRUTHS, tape.holds(n[gap], strict)),
            Instruction::Equal(a, b) => return (TRUTHS, tape.equal(n[a], n[b])),
            Instruction::Not(a) => return (TRUTHS, tape.node(Op::Subtract, &[Tape::ONE, t[a]])),
            Instruction::And(a, b) => return (TRUTHS, tape.node(Op::Multiply, &[t[a], t[b]])),
            Instruction::Or(a, b) => return (TRUTHS, tape.node(Op::Select, &[t[a], t[a], t[b]])),
            Instruction::Loop { .. } | Instruction::Branch(_) | Instruction::Ask(_) => {
                unreachable!("`append` follows these")
            }
        };
        (NUMBERS, number)
    }

    /// The node that `request` pushes, if any, and its stack.
    fn answer(&mut self, request: &Request) -> Option<(usize, Id)> {
        let n = |height: usize| self.stacks[NUMBERS][height];
        let number = match *request {
            Request::Test { ref guard, gap, strict, .. } => {
                let gap = n(gap);
                let locked = self.guard(guard, 1, gap);
                return Some((TRUTHS, self.switch(false, locked, |tape| tape.holds(gap, strict))));
            }
            Request::TimedTest { ref timer, gap, strict } => {
                let gap = n(gap);
                let locked = self.timer(timer, gap);
                return Some((TRUTHS, self.switch(true, locked, |tape| tape.holds(gap, strict))));
            }
            Request::Pulse { ref timer } => return Some((TRUTHS, self.timer(timer, Tape::ZERO))),
            Request::Floor { ref guard, x, .. } => {
                let x = n(x);
                let locked = self.guard(guard, 2, x);
                self.switch(false, locked, |tape| tape.call(Elementary::Floor, &[x]))
            }
            Request::TimedFloor { ref timer, x } => {
                let x = n(x);
                let locked = self.timer(timer, x);
                if self.is_among_timers {
                    self.stacks[NUMBERS].push(locked);
                    return Some((NUMBERS, self.tape.node(Op::Subtract, &[x, locked])));
                }
                self.switch(true, locked, |tape| tape.call(Elementary::Floor, &[x]))
            }
            Request::Remainder { x, y, whole, timed } => {
                let [x, y, whole] = [x, y, whole].map(n);
                let minus_whole = self.tape.negated(whole);
                let smooth = self.tape.node(Op::MulAdd, &[minus_whole, y, x]);
                self.switch(timed, smooth, |tape| tape.call(Elementary::Remainder, &[x, y]))
            }
            Request::LookUp { ref site, x, timed } => {
                let (x, first) = (n(x), self.index(&site.number) * Piece::SLOTS);
                let field = |tape: &mut Tape, field: Piece| {
                    tape.node(Op::Piece(first + field as usize), &[])
                };
                let value = self.tape.piece_value(x, field);
                self.switch(timed, value, |tape| tape.piece_bounded(value, field))
            }
            Request::TableSlope { ref site, x } => {
                let (x, first) = (n(x), self.index(&site.number) * Piece::SLOTS);
                self.tape
                    .piece_slope(x, |tape, field| tape.node(Op::Piece(first + field as usize), &[]))
            }
            Request::Side { ref guard, gap } => {
                let (gap, locked) = (n(gap), self.guard(guard, 0, Tape::ZERO));
                self.switch(false, locked, |tape| {
                    let signs = [[Tape::ZERO, gap], [gap, Tape::ZERO]]
                        .map(|sides| tape.node(Op::Below, &sides));
                    let sign = tape.node(Op::Subtract, &signs);
                    tape.if_sliding(locked, locked, sign)
                })
            }
            Request::Contact { ref guard, values, .. } => {
                let ([gap, _, rates @ .., _], locked) =
                    (values.map(n), self.guard(guard, 0, Tape::ZERO));
                let (arguments, first) = (
                    rates.map(|rate| self.tape.if_sliding(locked, rate, gap)),
                    self.shape.tracks.len() + self.index(guard),
                );
                self.tape.results[first..][..2].copy_from_slice(&arguments);
                locked
            }
            Request::Interpolate { table, x } => self.tape.piece_value(n(x), stored(table, n(x))),
            Request::InterpolateSlope { table, x } => {
                self.tape.piece_slope(n(x), stored(table, n(x)))
            }
            Request::Tolerance => self.tape.node(Op::Tolerance, &[]),
            Request::Elapsed => self.tape.node(Op::Elapsed, &[]),
            Request::Forcing(k) => self.forcings[k],
            Request::SinceStart => {
                let times = [Op::Time, Op::FirstTime].map(|op| self.tape.node(op, &[]));
                self.tape.node(Op::Subtract, &times)
            }
            _ => {
                self.keep(request);
                return None;
            }
        };
        Some((NUMBERS, number))
    }

    /// Carries out a `request` that pushes nothing.
    fn keep(&mut self, request: &Request) {
        let n = |height: usize| self.stacks[NUMBERS][height];
        match *request {
            Request::Knot { ref guard, x, .. } => _ = self.guard(guard, 2, n(x)),
            Request::TimedKnot { ref timer, x, .. }
            | Request::PulseAt { ref timer, gap: x }
            | Request::PulseAtKnots { ref timer, x, .. } => {
                self.timer(timer, n(x));
            }
            Request::PulseEvery { ref timer, gap, period, .. } => {
                let sides = [gap, period].map(n);
                let periods = self.tape.node(Op::Divide, &sides);
                self.timer(timer, periods);
            }
            Request::Store(ref at, value) => {
                let at = self.index(at);
                self.tape.results[at] = n(value);
            }
            Request::SetTracked { track, value, .. } => self.tape.results[track] = n(value),
            _ => {}
        }
    }

    /// The locked state of `guard`. Its `argument` is kept for `count` guards, if it is a result.
    fn guard(&mut self, guard: &Index, count: usize, argument: Id) -> Id {
        let guard = self.index(guard);
        if self.routine == Routine::Watch {
            self.tape.results[self.shape.tracks.len() + guard..][..count].fill(argument);
        }
        self.tape.node(Op::Guard(guard), &[])
    }

    /// The locked state of a timer on `argument`.
    fn timer(&mut self, timer: &Index, argument: Id) -> Id {
        let timer = self.index(timer);
        if self.is_among_timers {
            self.tape.results[self.shape.tracks.len() + self.shape.guards + timer] = argument;
        }
        self.tape.node(Op::Timer(timer), &[])
    }

    /// `locked`, or where the guards or the `timed` switches are unlocked, what they are `now`.
    fn switch(&mut self, timed: bool, locked: Id, now: impl FnOnce(&mut Tape) -> Id) -> Id {
        if let Routine::Slopes { locked: true } | Routine::Watch = self.routine {
            return locked;
        }
        let (is_unlocked, now) = (self.tape.node(Op::Unlocked { timed }, &[]), now(&mut self.tape));
        self.tape.node(Op::Select, &[is_unlocked, now, locked])
    }
}

/// What gives the fields of the piece of `table` that holds `x`.
fn stored(table: usize, x: Id) -> impl Fn(&mut Tape, Piece) -> Id {
    move |tape, field| tape.node(Op::Stored { table: table as u32, field: field as u8 }, &[x])
}

impl Tape {
    fn negated(&mut self, id: Id) -> Id {
        let minus_one = self.literal(-1.0);
        self.node(Op::Multiply, &[id, minus_one])
    }

    /// Whether `gap` is positive, or zero too unless `strict`.
    fn holds(&mut self, gap: Id, strict: bool) -> Id {
        self.node(if strict { Op::Below } else { Op::AtMost }, &[Self::ZERO, gap])
    }

    /// As [`Piece::value`], for the piece whose fields `field` gives.
    fn piece_value(&mut self, x: Id, field: impl Fn(&mut Self, Piece) -> Id) -> Id {
        let [left, inverse_width, cubic, lower @ ..] = [
            Piece::Left,
            Piece::InverseWidth,
            Piece::Cubic,
            Piece::Quadratic,
            Piece::Linear,
            Piece::Constant,
        ]
        .map(|it| field(self, it));
        let offset = self.node(Op::Subtract, &[x, left]);
        let u = self.node(Op::Multiply, &[offset, inverse_width]);
        lower
            .into_iter()
            .fold(cubic, |upper, coefficient| self.node(Op::MulAdd, &[upper, u, coefficient]))
    }

    /// The derivative of that by `x`.
    fn piece_slope(&mut self, x: Id, field: impl Fn(&mut Self, Piece) -> Id) -> Id {
        let [left, inverse_width, linear, quadratic, cubic] =
            [Piece::Left, Piece::InverseWidth, Piece::Linear, Piece::Quadratic, Piece::Cubic]
                .map(|it| field(self, it));
        let offset = self.node(Op::Subtract, &[x, left]);
        let (u, upper) = (
            self.times(offset, inverse_width),
            [self.scaled(cubic, 3.0), self.scaled(quadratic, 2.0)],
        );
        let upper = self.times_plus(upper[0], u, upper[1]);
        let by_u = self.times_plus(upper, u, linear);
        self.times(by_u, inverse_width)
    }

    /// Whether `id` is a choice by whether a contact slides.
    pub fn is_of_sliding(&self, id: Id) -> bool {
        let operands = |id: Id| self.nodes[id].operands;
        let sides = operands(operands(operands(id)[0])[0]);
        // The side is the locked one, or a choice that falls back on that.
        let is_side = |id: Id| {
            [id, operands(id)[2]].iter().any(|&it| matches!(self.nodes[it].op, Op::Guard(_)))
        };
        self.nodes[id].op == Op::Select
            && sides.into_iter().any(is_side)
            && sides.iter().any(|&it| self.value(it) == Some(SLIDING))
    }

    /// `yes` if a contact with this `side` slides, or else `no`.
    fn if_sliding(&mut self, side: Id, yes: Id, no: Id) -> Id {
        let sliding = self.literal(SLIDING);
        let slides = self.equal(side, sliding);
        self.node(Op::Select, &[slides, yes, no])
    }

    /// As [`Piece::bounded`].
    fn piece_bounded(&mut self, value: Id, field: impl Fn(&mut Self, Piece) -> Id) -> Id {
        let [first, last] = [Piece::Constant, Piece::EndValue].map(|it| field(self, it));
        let mut if_below = |sides: [Id; 2], yes, no| {
            let is_below = self.node(Op::Below, &sides);
            self.node(Op::Select, &[is_below, yes, no])
        };
        let (low, high) =
            (if_below([first, last], first, last), if_below([first, last], last, first));
        let capped = if_below([high, value], high, value);
        if_below([value, low], low, capped)
    }
}
