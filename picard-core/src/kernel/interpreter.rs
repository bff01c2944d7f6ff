//! Carrying out the operations of a tape.

use std::sync::Arc;

use super::fragment::{FragmentName, Repetition, Values, Variant};
use super::layout::{Layout, Points};
use super::machine::{Fragment, Machine, Operations};
use super::memory::Access;
use super::tables::{Knots, given};
use crate::model::Op;
use crate::num::math::rough_signed_power;
use crate::num::{Int, Mask, Real, Unroll, each};
use crate::plan::{Action, Allocator, IndexTable, IndexTables, Place, Procedure, Slots, part};

/// A shader spells out a procedure of up to this many instructions. It runs faster so, and compiles much faster
/// than the loops of the interpreter do.
const MAX_SPELLED_OUT: usize = 1000;
/// The most slots for the values of several columns.
const MAX_VALUES: usize = 4096;

/// Where the time and the state of an evaluation are: in one column of two tables.
#[derive(Clone, Copy)]
pub(super) struct PointColumn<I> {
    pub time: Slots,
    pub state: Slots,
    pub number: I,
}

impl<I: Int> Points<I> {
    #[inline(always)]
    pub(super) fn column(&self, number: impl Into<I>) -> PointColumn<I> {
        PointColumn { time: self.time, state: self.state, number: number.into() }
    }
}

/// The value of `op` for its `item`, with operands in the slots `operands` of `values`.
#[inline(always)]
pub(super) fn operate<V: Real>(
    m: impl Machine<V = V>,
    operation: (Op, V::Int),
    (values, operands): (Slots, [V::Int; 3]),
    at: PointColumn<V::Int>,
) -> V {
    operate_on(
        m,
        operation,
        #[inline(always)]
        |k| m.get(values.entry(0, operands[k])),
        at,
    )
}

#[inline(always)]
fn operate_on<V: Real>(
    m: impl Machine<V = V>,
    (op, item): (Op, V::Int),
    operand: impl Fn(usize) -> V,
    at: PointColumn<V::Int>,
) -> V {
    let Layout { rows, path, .. } = m.layout();
    match op {
        Op::Literal(bits) => V::of(f64::from_bits(bits)),
        Op::Epsilon => V::of(V::PRECISION.epsilon()),
        Op::Tolerance => m.setting(path.loosest_tolerance),
        Op::Elapsed => m.get(rows.elapsed),
        Op::Constant(_) => m.get(rows.constants.entry(0, item)),
        Op::Guard(_) => m.get(path.switch_state.at(item)),
        Op::Timer(_) => m.get(path.timer_state.at(item)),
        Op::Piece(_) => m.get(path.pieces.entry(0, item)),
        Op::Unlocked { timed } => m.get(if timed { path.timers_unlocked } else { path.unlocked }),
        Op::Fired(_) => m.get(path.fired.at(item)),
        Op::Shift(_) => m.get(rows.shift.at(item)),
        Op::Slope(_) => m.get(path.slope.at(item)),
        Op::FirstTime => m.get(rows.first_time),
        Op::Stored { table, field } => {
            let knots = Knots::new(m, m.shape(), m.layout(), table as usize);
            knots.get(knots.search(given(operand(0)), Mask::all(true)), field.into())
        }
        Op::Time => m.get(at.time.entry(0, at.number)),
        Op::State(_) => m.get(at.state.entry(item, at.number)),
        Op::Add => operand(0) + operand(1),
        Op::Subtract => operand(0) - operand(1),
        Op::Multiply => operand(0) * operand(1),
        Op::Divide => operand(0) / operand(1),
        Op::FiniteProduct => (operand(0) * operand(1)).finite_or_zero(),
        Op::DefinedProduct => {
            let product = operand(0) * operand(1);
            V::select(product.is_nan(), 0.0, product)
        }
        Op::MulAdd => operand(0).mul_add(operand(1), operand(2)),
        Op::RoughPower => rough_signed_power(operand(0), operand(1)),
        Op::Below => V::flag(operand(0).below(operand(1))),
        Op::AtMost => V::flag(operand(0).at_most(operand(1))),
        Op::Select => V::select(operand(0).above(0.0), operand(1), operand(2)),
        Op::Call(function) => V::call(function, [operand(0), operand(1)]),
    }
}

part! {
    struct Registers(columns: usize, slots: usize, literal_count: usize) {
        scratch: Scratch {
            /// A row for each column that is under way.
            values[columns, slots],
        }
    }
    settings {
        literals: Constant[literal_count],
    }
}

/// A [`Procedure`], with its slots.
#[derive(Clone, Debug)]
pub(crate) struct PlacedProcedure {
    actions: Arc<[Action]>,
    segments: IndexTable<3>,
    instructions: IndexTable<4>,
    /// At how many points it can run at once.
    columns: usize,
    own: Registers,
}

/// All that a part needs to place its slots, settings and subscripts, and to fill in the last two.
pub(crate) struct Builder<'a, 'log> {
    pub allocator: &'a mut Allocator<'log>,
    pub settings: &'a mut Vec<f64>,
    pub indices: &'a mut IndexTables,
}

impl Builder<'_, '_> {
    /// The values of all settings so far.
    pub fn settings(&mut self) -> &mut [f64] {
        self.allocator.grow(self.settings)
    }
}

impl PlacedProcedure {
    pub(super) fn new(builder: &mut Builder, procedure: &Procedure) -> Self {
        Self::for_columns(builder, procedure, 1)
    }

    /// One that decodes each instruction once for that many `columns`, if their values fit a cache.
    pub(super) fn for_columns(
        builder: &mut Builder,
        procedure: &Procedure,
        columns: usize,
    ) -> Self {
        let columns = if columns * procedure.slots <= MAX_VALUES { columns } else { 1 };
        let own = Registers::allocate(
            builder.allocator,
            columns,
            procedure.slots,
            procedure.literals.len(),
        );
        own.literals.fill(builder.settings(), procedure.literals.iter().copied());
        Self {
            actions: Arc::clone(&procedure.actions),
            segments: IndexTable::new(builder.indices, &procedure.segments),
            instructions: IndexTable::new(builder.indices, &procedure.instructions),
            columns,
            own,
        }
    }

    /// Runs it `at` a point, for the lanes of `mask`. Each result goes to its row of `into`, in the same
    /// column.
    #[inline(always)]
    pub(super) fn run<V: Real, M: Machine<V = V>>(
        &self,
        m: M,
        at: PointColumn<V::Int>,
        into: Slots,
        mask: V::Mask,
    ) {
        self.run_at(m, (at, V::Int::of(1)), into, mask);
    }

    /// Runs the procedure at all `points`.
    #[inline(always)]
    pub(super) fn run_at_all<V: Real, M: Machine<V = V>>(
        &self,
        m: M,
        points: &Points<V::Int>,
        into: Slots,
        mask: V::Mask,
    ) {
        self.run_at(m, (points.column(0), points.count), into, mask);
    }

    /// Runs it in `count` columns from `at` on.
    #[inline(always)]
    fn run_at<V: Real, M: Machine<V = V>>(
        &self,
        m: M,
        (at, count): (PointColumn<V::Int>, V::Int),
        into: Slots,
        mask: V::Mask,
    ) {
        let known = count.known().filter(|_| M::LOCKSTEP);
        let fragment = Interpretation { procedure: self, time: at.time, state: at.state, into };
        if let (Some(count), Some(0)) = (known, at.number.known())
            && m.run_natively(fragment, count, ([], [mask])).is_some()
        {
            return;
        }
        let together = known.filter(|&count| !M::IS_TRACING && count <= self.columns);
        for column in each::<V>(together.map_or(count, |_| V::Int::of(1))) {
            let at = PointColumn { number: at.number + column, ..at };
            self.run_across(m, (at, together.unwrap_or(1)), into, &mask);
        }
    }

    /// Interprets it in `count` columns from `at` on. It is compiled once, and takes its mask by reference.
    #[inline(never)]
    fn run_across<V: Real, M: Machine<V = V>>(
        &self,
        m: M,
        (at, count): (PointColumn<V::Int>, usize),
        into: Slots,
        mask: &V::Mask,
    ) {
        if const { M::IS_TRACING }
            || (const { !M::LOCKSTEP } && self.instructions.view().rows.len() <= MAX_SPELLED_OUT)
        {
            return self.spell_out(m, at, into, *mask);
        }
        V::enter(
            #[inline(always)]
            move || {
                for segment in each::<V>(self.segments.view().rows.len()) {
                    let [code, start, end] = segment.row_of(self.segments.view());
                    // A shader that learns the code only as it runs has a branch for each.
                    let candidates = code.known().map_or(0..self.actions.len(), |it| it..it + 1);
                    for candidate in candidates {
                        if let Some(_scope) = code.equals(candidate.into()).holds() {
                            self.run_segment(
                                m,
                                self.actions[candidate],
                                [start, end],
                                (at, count),
                                (into, *mask),
                            );
                        }
                    }
                }
            },
        );
    }

    /// Runs it with its values in variables instead of slots.
    fn spell_out<V: Real>(
        &self,
        m: impl Machine<V = V>,
        at: PointColumn<V::Int>,
        into: Slots,
        mask: V::Mask,
    ) {
        let mut values = vec![V::of(0.0); self.own.values.count()];
        for &[code, start, end] in self.segments.view().rows {
            for instruction in &self.instructions.view().rows[start as usize..end as usize] {
                let [target, operands @ ..] = instruction.map(|it| it as usize);
                match self.actions[code as usize] {
                    Action::Literal => {
                        values[target] = m.setting(self.own.literals.at(operands[2]))
                    }
                    Action::Store => {
                        store(m, mask, into.entry(target, at.number), values[operands[0]])
                    }
                    Action::Compute(op) => {
                        values[target] =
                            operate_on(m, (op, operands[2].into()), |k| values[operands[k]], at);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn run_segment<V: Real, M: Machine<V = V>>(
        &self,
        m: M,
        action: Action,
        [start, end]: [V::Int; 2],
        (first, count): (PointColumn<V::Int>, usize),
        (into, mask): (Slots, V::Mask),
    ) {
        let (Registers { values, literals, .. }, table) = (self.own, self.instructions.view());
        // Runs `$body` for each instruction in each column, whose own `values` it gets.
        macro_rules! for_each {
            ($count:expr, |$instruction:pat, $values:ident, $at:ident| $body:block) => {
                for k in start.up_to(end, Unroll::IfSmall) {
                    let $instruction = k.row_of(table);
                    for column in 0..$count {
                        let $values = values.skip_rows(column);
                        let $at = PointColumn { number: first.number + column, ..first };
                        $body
                    }
                }
            };
            // An instruction that costs less than a loop gets none for a single column.
            (|$($rest:tt)*) => {
                if count == 1 { for_each!(1, |$($rest)*) } else { for_each!(count, |$($rest)*) }
            };
        }
        macro_rules! compute {
            ($op:expr $(, $count:expr)?) => {
                for_each!($($count,)? |[target, a, b, c], values, at| {
                    m.set(values.entry(0, target), operate(m, ($op, c), (values, [a, b, c]), at));
                })
            };
        }
        match action {
            Action::Literal => for_each!(|[target, .., item], values, _at| {
                m.set(values.entry(0, target), m.setting(literals.at(item)));
            }),
            Action::Store => for_each!(|[result, source, ..], values, at| {
                store(m, mask, into.entry(result, at.number), m.get(values.entry(0, source)));
            }),
            // The commonest get loops of their own, which hold no branch.
            Action::Compute(Op::Constant(_)) => compute!(Op::Constant(0)),
            Action::Compute(Op::State(_)) => compute!(Op::State(0)),
            Action::Compute(Op::Add) => compute!(Op::Add),
            Action::Compute(Op::Subtract) => compute!(Op::Subtract),
            Action::Compute(Op::Multiply) => compute!(Op::Multiply),
            Action::Compute(Op::MulAdd) => compute!(Op::MulAdd),
            Action::Compute(Op::DefinedProduct) => compute!(Op::DefinedProduct),
            Action::Compute(op) => compute!(op, count),
        }
    }
}

/// Without `LOCKSTEP`, a procedure runs only where `mask` is true.
#[inline(always)]
fn store<V: Real, M: Machine<V = V>>(m: M, mask: V::Mask, place: Place<V::Int>, value: V) {
    if M::LOCKSTEP { m.set_if(mask, place, value) } else { m.set(place, value) }
}

/// Runs a procedure in the first column, for the lanes that it is given. It is repeated for the others.
#[derive(Clone, Copy)]
struct Interpretation<'a> {
    procedure: &'a PlacedProcedure,
    time: Slots,
    state: Slots,
    into: Slots,
}

impl Fragment for Interpretation<'_> {
    const NAME: FragmentName = FragmentName::Interpretation;
    type Given<V: Real> = Values<V, 0, 1>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        let Self { procedure, time, state, into } = self;
        [procedure.own.values.identity(), time.identity(), state.identity(), into.identity(), 0]
    }

    #[inline(always)]
    fn repetition(self) -> Repetition {
        Repetition::new(1, &[self.time, self.state, self.into])
    }

    fn run<V: Real>(self, m: impl Machine<V = V>, ([], [mask]): Self::Given<V>) -> Self::Result<V> {
        let Self { procedure, time, state, into } = self;
        procedure.spell_out(m, PointColumn { time, state, number: Int::of(0) }, into, mask);
        ([], [])
    }
}
