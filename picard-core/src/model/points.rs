//! The *points* at which a system's code is evaluated: what it can read there, and what it can ask for.
//!
//! Every comparison or `floor` of something that moves is a *guard*, or switching function. Its
//! *switch state*, a truth or an integer, is locked during a step. The equations are therefore smooth
//! within a step, and a crossing shows as a negative *margin*. A `floor` is two guards, one a side.
//!
//! A switch whose argument is linear in time, between other such switches, is a *timer* instead. It
//! has no margin, as its switching times follow from the argument's value and rate.
//!
//! A table is called at a *site*, whose *piece* between two knots is locked likewise: by two guards or a
//! timer. A *pulse* is a timer that holds only at the instants of an `at` or an `every`.
//!
//! A *contact* is a threshold on which the motion can slide. It is two guards as well, whose switch state is its *side*.
//!
//! Nothing here is trusted: a point checks each subscript against the [`Shape`](picard_lang::Shape), and panics on one
//! that is out of range. Those of `ode!` never are, and for literals the check costs nothing.

use crate::num::{Int, Mask, Number};

/// What all of a system's code reads: a time, a state and constants.
pub trait Point {
    /// The numbers.
    type N: Number<Int = Self::I, Mask = Self::M>;
    /// Their subscripts.
    type I: Int;
    /// Their truths.
    type M: Mask;

    /// The independent variable.
    fn time(&self) -> Self::N;
    /// A component of the state.
    fn state(&self, i: Self::I) -> Self::N;
    /// A parameter, or a term of parameters.
    fn constant(&self, k: Self::I) -> Self::N;
}

/// Where a table is called.
#[derive(Clone, Copy)]
pub struct Site<I> {
    /// The place of the site among all sites.
    pub number: I,
    /// The place of the table among the tables.
    pub table: usize,
}

/// A point at which switches have their locked states.
pub trait Switches: Point {
    /// Guard `guard`: whether `gap` is positive, or zero too unless `strict`. The rounding error of
    /// `gap` is proportional to `size`.
    fn test(&self, guard: Self::I, gap: Self::N, strict: bool, size: Self::N) -> Self::M;
    /// Guards `guard` and `guard + 1`: the integer below `x`.
    fn floor(&self, guard: Self::I, x: Self::N, size: Self::N) -> Self::N;
    /// As [`Switches::test`], for timer `timer`.
    fn timed_test(&self, timer: Self::I, gap: Self::N, strict: bool) -> Self::M;
    /// As [`Switches::floor`], for timer `timer`.
    fn timed_floor(&self, timer: Self::I, x: Self::N) -> Self::N;
    /// `x % y`, given `whole`, the integer below `x / y`, from a guard or a `timed` floor.
    fn remainder(&self, x: Self::N, y: Self::N, whole: Self::N, timed: bool) -> Self::N;
    /// Guards `guard` and `guard + 1`: the knots around `x`, the argument at `site`.
    fn knot(&self, guard: Self::I, site: Site<Self::I>, x: Self::N, size: Self::N);
    /// The value at `x` of the piece at `site`, which guards or a `timed` knot have locked.
    fn look_up(&self, site: Site<Self::I>, x: Self::N, timed: bool) -> Self::N;
    /// The derivative of that by `x`.
    fn table_slope(&self, site: Site<Self::I>, x: Self::N) -> Self::N;
    /// Guards `guard` and `guard + 1`: the side of a contact that has this `gap`.
    fn side(&self, guard: Self::I, gap: Self::N) -> Self::N;
}

/// A point for the timers.
pub trait TimerPoint: Point {
    /// Timer `timer`: whether `gap` is positive, or zero too unless `strict`.
    fn timed_test(&self, timer: Self::I, gap: Self::N, strict: bool) -> Self::M;
    /// Timer `timer`: the integer below `x`, and what is left of `x` beyond it.
    fn timed_floor(&self, timer: Self::I, x: Self::N) -> (Self::N, Self::N);
    /// Timer `timer`: the knots around `x`, the argument at `site`.
    fn timed_knot(&self, timer: Self::I, site: Site<Self::I>, x: Self::N);
    /// The time less the first of the span.
    fn since_start(&self) -> Self::N;
    /// Pulse `timer`, which holds where `gap` is 0.
    fn pulse_at(&self, timer: Self::I, gap: Self::N);
    /// Pulse `timer`, which holds where `gap` is a multiple of `period`, and if `bounded`, not negative.
    fn pulse_every(&self, timer: Self::I, gap: Self::N, period: Self::N, bounded: bool);
    /// Pulse `timer`, which holds where `x` is a knot of the table at `site`.
    fn pulse_at_knots(&self, timer: Self::I, site: Site<Self::I>, x: Self::N);
}

/// A point for the slopes, and for the terms that go with them.
pub trait SlopePoint: Switches {
    /// One of the terms of time alone, which have been stored before.
    fn forcing(&self, k: Self::I) -> Self::N;
    /// Stores result number `i` of the function that was called.
    fn store(&self, i: Self::I, value: Self::N);
}

/// A point for the guards, the conditions and the tracked expressions.
pub trait WatchPoint: Switches {
    /// Whether pulse `timer` holds.
    fn pulse(&self, timer: Self::I) -> Self::M;
    /// As [`Switches::side`], with the `values` and the `resting` component of a [`Request::Contact`](picard_lang::code::Request::Contact).
    fn contact(
        &self,
        guard: Self::I,
        values: [Self::N; 5],
        resting: Option<(usize, Self::N)>,
    ) -> Self::N;
    /// Stores whether the time has reached the start of `track` number `k`. That comes before its expression.
    fn set_late(&self, k: Self::I, holds: Self::M);
    /// Stores whether the condition of `when` number `k` holds.
    fn set_condition(&self, k: Self::I, holds: Self::M);
    /// Stores the expression of `track` number `k`, and the size of its terms.
    fn set_tracked(&self, k: Self::I, value: Self::N, size: Self::N);
}

/// A point for the bodies of the `when`s.
pub trait ResetPoint: Switches + InstantPoint {
    /// Whether `when` number `k` fires.
    fn fired(&self, k: Self::I) -> Self::M;
    /// Resets a component.
    fn assign(&self, mask: Self::M, i: Self::I, value: Self::N);
    /// Notes that a reset has changed something on which the rate of its own condition depends.
    fn may_turn(&self, mask: Self::M);
    /// Notes that a reset has put the state on the threshold of `guard`, which is thus false.
    fn release(&self, mask: Self::M, guard: Self::I);
    /// Ends runs.
    fn stop(&self, mask: Self::M);
}

/// A point for code that runs at single instants, and so searches its tables.
pub trait InstantPoint: Point {
    /// The value of table number `table` at `x`.
    fn interpolate(&self, table: usize, x: Self::N) -> Self::N;
    /// The derivative of that by `x`.
    fn interpolate_slope(&self, table: usize, x: Self::N) -> Self::N;
    /// The loosest relative tolerance of the run.
    fn tolerance(&self) -> Self::N;
    /// How far the time is from the first of the span.
    fn elapsed(&self) -> Self::N;
}

/// A point for the code that runs outside the kernel. No switch is locked there.
pub trait HostPoint: InstantPoint {
    /// Stores result number `i` of the function that was called.
    fn store(&self, i: Self::I, value: Self::N);
}
