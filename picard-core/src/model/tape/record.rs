//! Running the generated code on numbers that write a tape.

use std::cell::RefCell;

use super::graph::{Id, Op, Tape};
use super::term::Term;
use crate::model::right_hand_side::{
    HostPoint, Point, ResetPoint, RightHandSide, Site, SlopePoint, Switches, Tables, TimerPoint,
    WatchPoint,
};
use crate::model::shape::Shape;
use crate::model::table::Piece;
use crate::num::math::{Floor, Remainder};
use crate::num::{Counter, Int, Number};

/// The most nodes that are recorded.
const MAX_NODES: usize = 500_000;

/// A function of [`RightHandSide`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Routine {
    /// Unless its switches are always `locked`, it has them as the compiled code does.
    Slopes {
        locked: bool,
    },
    /// Only a system that [`is_long`](Shape::is_long) has it recorded.
    Diagonal,
    /// The timers and `watch`. Its results are the tracked expressions, and then the arguments of the
    /// guards and the timers.
    Watch,
    Reset,
    Constants,
    Init,
    Outputs,
}

/// The code of a system, compiled for the numbers that write a tape.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recordable {
    pub shape: &'static Shape,
    run: fn(&Recorder),
}

impl Recordable {
    pub const fn of<R: RightHandSide>() -> Self {
        let run = |point: &Recorder| match point.routine {
            Routine::Slopes { .. } => {
                point.take_forcings(R::forcing);
                R::slopes::<_, 0>(point);
                R::slopes::<_, 1>(point);
                R::slopes::<_, 2>(point);
            }
            Routine::Diagonal if const { R::SHAPE.is_long } => {
                point.take_forcings(R::forcing);
                R::jacobian_diagonal(point);
            }
            Routine::Diagonal => {}
            Routine::Watch => {
                R::timers(point);
                R::watch(point);
            }
            Routine::Reset => R::reset(point),
            Routine::Constants => R::constants(point),
            Routine::Init => R::init(point),
            Routine::Outputs => R::outputs(point),
        };
        Self { shape: R::SHAPE, run }
    }

    /// The tape of `routine`, unless that is too long. A result that the code
    /// does not store is 0, or for a reset the component as it was.
    pub fn tape(&self, routine: Routine) -> Option<Tape> {
        let shape = self.shape;
        let count = match routine {
            Routine::Watch => shape.tracks.len() + shape.guards + shape.timers,
            Routine::Constants => shape.constants,
            Routine::Outputs => shape.outputs(),
            _ => shape.states,
        };
        let mut tape = Tape::new(count);
        if routine == Routine::Reset {
            tape.results = (0..count).map(|i| tape.node(Op::State(i), &[])).collect();
        }
        let (forcings, results) = (RefCell::default(), RefCell::new(tape.results.clone()));
        let recorder = Recorder { shape, routine, forcings, results };
        tape.write_up_to(MAX_NODES, || (self.run)(&recorder));
        tape.results = recorder.results.take();
        (tape.nodes.len() < MAX_NODES).then_some(tape)
    }
}

/// The point whose numbers are [`Term`]s.
pub struct Recorder {
    shape: &'static Shape,
    routine: Routine,
    forcings: RefCell<Vec<Id>>,
    results: RefCell<Vec<Id>>,
}

/// The node `op` of item `index` among `count`.
fn item(op: fn(usize) -> Op, index: Counter, count: usize) -> Term {
    Term::new(op(index.within(count).0 as usize), &[])
}

impl Point for Recorder {
    type N = Term;
    type I = Counter;
    type M = Term;

    fn time(&self) -> Term {
        Term::new(Op::Time, &[])
    }

    #[inline(never)]
    fn state(&self, i: Counter) -> Term {
        match self.routine {
            Routine::Init | Routine::Reset => {
                Term(self.results.borrow()[i.within(self.shape.states).0 as usize])
            }
            _ => item(Op::State, i, self.shape.states),
        }
    }

    #[inline(never)]
    fn constant(&self, k: Counter) -> Term {
        item(Op::Constant, k, self.shape.constants)
    }
}

impl Recorder {
    /// `locked`, or where the guards or the `timed` switches are unlocked, what they are `now`.
    fn switch(&self, timed: bool, locked: Term, now: impl FnOnce() -> Term) -> Term {
        match self.routine {
            Routine::Slopes { locked: true } | Routine::Watch => locked,
            _ => Term::select(Term::new(Op::Unlocked { timed }, &[]), now(), locked),
        }
    }

    fn take_forcings(&self, routine: fn(&Self)) {
        let results = self.results.replace(vec![Tape::ZERO; self.shape.forcings]);
        routine(self);
        self.forcings.replace(self.results.replace(results));
    }

    #[inline(never)]
    fn keep(&self, i: Counter, value: Term) {
        let results = &mut *self.results.borrow_mut();
        let i = i.within(results.len());
        results[i.0 as usize] = value.0;
    }

    /// Keeps the `argument` of `count` guards from `first` on, if it is a result.
    fn keep_guards(&self, first: Counter, count: usize, argument: Term) {
        for k in (0..count).filter(|_| self.routine == Routine::Watch) {
            self.keep(first + (self.shape.tracks.len() + k), argument);
        }
    }

    /// Likewise for a timer, whose locked state it returns.
    fn keep_timer(&self, timer: Counter, argument: Term) -> Term {
        self.keep_guards(timer + self.shape.guards, 1, argument);
        item(Op::Timer, timer, self.shape.timers)
    }
}

fn holds(gap: Term, strict: bool) -> Term {
    if strict { Term::of(0.0).below(gap) } else { Term::of(0.0).at_most(gap) }
}

impl Switches for Recorder {
    fn test(&self, guard: Counter, gap: Term, strict: bool, _: Term) -> Term {
        self.keep_guards(guard, 1, gap);
        self.switch(false, item(Op::Guard, guard, self.shape.guards), || holds(gap, strict))
    }

    fn floor(&self, guard: Counter, x: Term, _: Term) -> Term {
        self.keep_guards(guard, 2, x);
        let locked = item(Op::Guard, guard, self.shape.guards);
        self.switch(false, locked, || Term::apply::<Floor, 1>([x]))
    }

    fn timed_test(&self, timer: Counter, gap: Term, strict: bool) -> Term {
        self.switch(true, item(Op::Timer, timer, self.shape.timers), || holds(gap, strict))
    }

    fn timed_floor(&self, timer: Counter, x: Term) -> Term {
        let locked = item(Op::Timer, timer, self.shape.timers);
        self.switch(true, locked, || Term::apply::<Floor, 1>([x]))
    }

    fn remainder(&self, x: Term, y: Term, whole: Term, timed: bool) -> Term {
        self.switch(timed, (-whole).mul_add(y, x), || Term::apply::<Remainder, 2>([x, y]))
    }

    fn knot(&self, guard: Counter, _: Site<Counter>, x: Term, _: Term) {
        self.keep_guards(guard, 2, x);
    }

    fn look_up(&self, site: Counter, x: Term, timed: bool) -> Term {
        let first = site.within(self.shape.sites).0 as usize * Piece::SLOTS;
        let fields = Vec::from_iter(
            (first..first + Piece::SLOTS).map(|slot| Term::new(Op::Piece(slot), &[])),
        );
        let value = Piece::value(x, &fields);
        self.switch(timed, value, || Piece::bounded(value, &fields))
    }
}

impl SlopePoint for Recorder {
    fn forcing(&self, k: Counter) -> Term {
        Term(self.forcings.borrow()[k.within(self.shape.forcings).0 as usize])
    }

    fn store(&self, i: Counter, value: Term) {
        self.keep(i, value);
    }
}

impl TimerPoint for Recorder {
    fn timed_test(&self, timer: Counter, gap: Term, _: bool) -> Term {
        self.keep_timer(timer, gap)
    }

    fn timed_floor(&self, timer: Counter, x: Term) -> (Term, Term) {
        let whole = self.keep_timer(timer, x);
        (whole, x - whole)
    }

    fn timed_knot(&self, timer: Counter, _: Site<Counter>, x: Term) {
        self.keep_timer(timer, x);
    }

    fn since_start(&self) -> Term {
        self.time() - Term::new(Op::FirstTime, &[])
    }

    fn pulse_at(&self, timer: Counter, gap: Term) {
        self.keep_timer(timer, gap);
    }

    fn pulse_every(&self, timer: Counter, gap: Term, period: Term, _: bool) {
        self.keep_timer(timer, gap / period);
    }

    fn pulse_at_knots(&self, timer: Counter, _: Site<Counter>, x: Term) {
        self.keep_timer(timer, x);
    }
}

impl WatchPoint for Recorder {
    fn pulse(&self, timer: Counter) -> Term {
        item(Op::Timer, timer, self.shape.timers)
    }

    fn set_condition(&self, _: Counter, _: Term) {}

    fn set_tracked(&self, k: Counter, value: Term, _: Term) {
        self.keep(k, value);
    }
}

impl Tables for Recorder {
    fn interpolate(&self, table: usize, x: Term) -> Term {
        let table = Counter::from(table).within(self.shape.tables.len()).0 as u32;
        let field = |field: usize| Term::new(Op::Stored { table, field: field as u8 }, &[x.0]);
        Piece::value(x, &std::array::from_fn::<_, { Piece::STORED }, _>(field))
    }
}

impl ResetPoint for Recorder {
    fn fired(&self, k: Counter) -> Term {
        item(Op::Fired, k, self.shape.whens)
    }

    fn assign(&self, mask: Term, i: Counter, value: Term) {
        self.keep(i, Term::select(mask, value, self.state(i)));
    }

    fn may_turn(&self, _: Term) {}

    fn release(&self, _: Term, _: Counter) {}

    fn stop(&self, _: Term) {}
}

impl HostPoint for Recorder {
    fn store(&self, i: Counter, value: Term) {
        self.keep(i, value);
    }
}
