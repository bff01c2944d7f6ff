//! Running the generated code on numbers that write a tape.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::graph::{Id, Op, Tape};
use crate::model::right_hand_side::{Point, RightHandSide, SlopePoint, Switches};
use crate::model::shape::Shape;
use crate::num::math::{Elementary, Floor, Remainder};
use crate::num::{Counter, Function, Int, Mask, Number, plain_variable};

/// The most nodes that are recorded.
const MAX_NODES: usize = 500_000;

thread_local! {
    /// The tape being written, unless it has been given up.
    static TAPE: RefCell<Option<Tape>> = const { RefCell::new(None) };
}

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
        TAPE.set(Some(Tape::new(shape.states)));
        let storing = |results| Recorder { shape, locked, forcings: &forcings, results };
        (self.forcing)(&storing(&forcings));
        code(&storing(&slopes));
        let mut tape = TAPE.take()?;
        tape.slopes = slopes.take();
        Some(tape)
    }
}

/// A node, as a number or as a truth.
#[derive(Clone, Copy)]
pub struct Term(Id);

plain_variable!([] Term);

impl Term {
    #[inline(never)]
    fn new(op: Op, operands: &[Id]) -> Self {
        TAPE.with_borrow_mut(|tape| {
            tape.take_if(|tape| tape.nodes.len() > MAX_NODES);
            Self(tape.as_mut().map_or(Tape::ZERO, |tape| tape.node(op, operands)))
        })
    }

    #[inline(never)]
    fn call(name: &str, arguments: &[Self]) -> Self {
        let function = Elementary::named(name).filter(|known| known.arity() == arguments.len());
        let function = function.expect("a function is not one of the language; use `ode!`");
        Self::new(Op::Call(function), &Vec::from_iter(arguments.iter().map(|term| term.0)))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident($a:ident $(, $b:ident)?) = $value:expr;)*) => {$(
        impl $operator for Term {
            type Output = Self;

            #[inline(never)]
            fn $method(self $(, $b: Self)?) -> Self {
                let $a = self;
                $value
            }
        }
    )*};
}

operators! {
    Add add(a, b) = Self::new(Op::Add, &[a.0, b.0]);
    Sub sub(a, b) = Self::new(Op::Subtract, &[a.0, b.0]);
    Mul mul(a, b) = Self::new(Op::Multiply, &[a.0, b.0]);
    Div div(a, b) = Self::new(Op::Divide, &[a.0, b.0]);
    Neg neg(a) = Self::new(Op::Multiply, &[a.0, Self::of(-1.0).0]);
    BitAnd bitand(a, b) = Self::new(Op::Multiply, &[a.0, b.0]);
    BitOr bitor(a, b) = Self::new(Op::Select, &[a.0, a.0, b.0]);
    Not not(a) = Self::new(Op::Subtract, &[Tape::ONE, a.0]);
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        Self::of(value)
    }
}

/// Branches only save time, so a tape takes them all.
impl Mask for Term {
    type Scope = ();

    fn all(truth: bool) -> Self {
        Self(if truth { Tape::ONE } else { Tape::ZERO })
    }

    fn any(self) -> Option<()> {
        Some(())
    }

    fn exit_unless(self) -> bool {
        false
    }
}

impl Number for Term {
    type Mask = Self;
    type Int = Counter;

    #[inline(never)]
    fn of(value: f64) -> Self {
        Self::new(Op::Literal(value.to_bits()), &[])
    }

    fn count(value: Counter) -> Self {
        Self::of(value.0 as f64)
    }

    #[inline(never)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::new(Op::MulAdd, &[self.0, factor.0, term.0])
    }

    fn below(self, other: impl Into<Self>) -> Self {
        Self::new(Op::Below, &[self.0, other.into().0])
    }

    fn at_most(self, other: impl Into<Self>) -> Self {
        Self::new(Op::AtMost, &[self.0, other.into().0])
    }

    fn select(mask: Self, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self::new(Op::Select, &[mask.0, yes.into().0, no.into().0])
    }

    fn apply<F: Function<N>, const N: usize>(arguments: [Self; N]) -> Self {
        Self::call(F::NAME, &arguments)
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
