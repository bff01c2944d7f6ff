//! Running the generated code on numbers that write a tape.

use std::cell::RefCell;

use super::graph::{Id, Op, Tape};
use super::term::Term;
use crate::model::right_hand_side::{Point, RightHandSide, Site, SlopePoint, Switches};
use crate::model::shape::Shape;
use crate::model::table::Piece;
use crate::num::math::{Floor, Remainder};
use crate::num::{Counter, Int, Number};

/// The most nodes that are recorded.
const MAX_NODES: usize = 500_000;

/// The code of a system, compiled for the numbers that write a tape.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recording {
    pub shape: &'static Shape,
    forcing: fn(&Recorder),
    slopes: fn(&Recorder),
    diagonal: fn(&Recorder),
}

impl Recording {
    pub const fn of<R: RightHandSide>() -> Self {
        Self {
            shape: R::SHAPE,
            forcing: |point| R::forcing(point),
            slopes: |point| {
                R::slopes::<_, 0>(point);
                R::slopes::<_, 1>(point);
                R::slopes::<_, 2>(point);
            },
            diagonal: |point| {
                if const { R::SHAPE.is_long } {
                    R::jacobian_diagonal(point);
                }
            },
        }
    }

    /// The tape of the slopes, unless that is too long. Unless its switches are always `locked`, it
    /// has them as the compiled code does.
    pub fn slopes(&self, locked: bool) -> Option<Tape> {
        self.record(self.slopes, locked)
    }

    /// Likewise with the Jacobian's diagonal for the slopes, if the system [`is_long`](Shape::is_long).
    pub fn diagonal(&self) -> Option<Tape> {
        self.record(self.diagonal, false)
    }

    fn record(&self, code: fn(&Recorder), locked: bool) -> Option<Tape> {
        let shape = self.shape;
        let [forcings, slopes] =
            [shape.forcings, shape.states].map(|count| RefCell::new(vec![Tape::ZERO; count]));
        let storing = |results| Recorder { shape, locked, forcings: &forcings, results };
        let mut tape = Tape::new(shape.states);
        tape.write_up_to(MAX_NODES, || {
            (self.forcing)(&storing(&forcings));
            code(&storing(&slopes));
        });
        tape.slopes = slopes.take();
        (tape.nodes.len() < MAX_NODES).then_some(tape)
    }
}

/// The point whose numbers are [`Term`]s.
pub struct Recorder<'a> {
    shape: &'a Shape,
    locked: bool,
    forcings: &'a RefCell<Vec<Id>>,
    results: &'a RefCell<Vec<Id>>,
}

/// The node `op` of item `index` among `count`.
fn item(op: fn(usize) -> Op, index: Counter, count: usize) -> Term {
    Term::new(op(index.within(count).0 as usize), &[])
}

impl Point for Recorder<'_> {
    type N = Term;
    type I = Counter;
    type M = Term;

    fn time(&self) -> Term {
        Term::new(Op::Time, &[])
    }

    #[inline(never)]
    fn state(&self, i: Counter) -> Term {
        item(Op::State, i, self.shape.states)
    }

    #[inline(never)]
    fn constant(&self, k: Counter) -> Term {
        item(Op::Constant, k, self.shape.constants)
    }
}

impl Recorder<'_> {
    /// `locked`, or where the guards or the `timed` switches are unlocked, what they are `now`.
    fn switch(&self, timed: bool, locked: Term, now: impl FnOnce() -> Term) -> Term {
        match self.locked {
            true => locked,
            false => Term::select(Term::new(Op::Unlocked { timed }, &[]), now(), locked),
        }
    }
}

fn holds(gap: Term, strict: bool) -> Term {
    if strict { Term::of(0.0).below(gap) } else { Term::of(0.0).at_most(gap) }
}

impl Switches for Recorder<'_> {
    fn test(&self, guard: Counter, gap: Term, strict: bool, _: Term) -> Term {
        self.switch(false, item(Op::Guard, guard, self.shape.guards), || holds(gap, strict))
    }

    fn floor(&self, guard: Counter, x: Term, _: Term) -> Term {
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

    fn knot(&self, _: Counter, _: Site<Counter>, _: Term, _: Term) {}

    fn look_up(&self, site: Counter, x: Term, timed: bool) -> Term {
        let first = site.within(self.shape.sites).0 as usize * Piece::SLOTS;
        let fields = Vec::from_iter(
            (first..first + Piece::SLOTS).map(|slot| Term::new(Op::Piece(slot), &[])),
        );
        let value = Piece::value(x, &fields);
        self.switch(timed, value, || Piece::bounded(value, &fields))
    }
}

impl SlopePoint for Recorder<'_> {
    fn forcing(&self, k: Counter) -> Term {
        Term(self.forcings.borrow()[k.within(self.shape.forcings).0 as usize])
    }

    #[inline(never)]
    fn store(&self, i: Counter, value: Term) {
        let results = &mut *self.results.borrow_mut();
        let i = i.within(results.len());
        results[i.0 as usize] = value.0;
    }
}
