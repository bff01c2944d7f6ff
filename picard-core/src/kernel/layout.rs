//! The slots and settings that all parts of the kernel share.

use crate::model::{Piece, Shape};
use crate::num::{Int, Precision};
use crate::plan::{Allocator, Equations, Plan, Region, Rows, Slots, part};
use crate::tableau::legendre;

part! {
    /// The run's present point, and the step that is being tried from there.
    pub(crate) struct Trajectory(shape: &Shape, degree: usize) {
        carried: Lasting {
            pub time[1],
            pub slope[shape.states],
            /// What rounding has kept out of the state so far.
            pub carry[shape.states],
            /// The signed length of the last step, or 0 if that says nothing about the next.
            pub previous_step[1],
            /// Whether guards follow their arguments at once, rather than keep their states for a step.
            pub unlocked[1],
            /// Whether timers follow their arguments at once.
            pub timers_unlocked[1],
            /// Each guard's truth, or integer below.
            pub switch_state[shape.guards],
            /// Each timer's truth, or integer below.
            pub timer_state[shape.timers],
            /// The locked [`Piece`] at each site.
            pub pieces[shape.sites, Piece::SLOTS],
        }
        scratch: Scratch {
            /// Whether each `when` has just fired.
            pub fired[shape.whens],
            pub forcing[shape.forcings],
            pub end_time[1],
            pub end_state[shape.states],
            pub end_slope[shape.states],
            /// The change over the step, carry included.
            pub increment[shape.states],
            /// The coefficients of the state's change since the start of the step, in the [`Basis`].
            pub dense_coefficients[shape.states, degree],
            /// The integrals of the Legendre polynomials up to some `s`.
            pub dense_basis[degree],
        }
    }
    settings {
        pub relative_tolerance: Option[shape.states],
        pub loosest_tolerance: Option[1],
        pub absolute_tolerance: Option[shape.states],
        /// The least step as a share of the time. A shorter one would see a frozen time, which matters only where the
        /// equations may have something narrow in it: a switch, a pulse or a pole. Elsewhere this is 0.
        pub time_resolution: Option[1],
    }
}

part! {
    /// The floors of the error scales, and what [the check of scale](super::checks::floors) makes them of.
    pub(crate) struct FloorSlots(n: usize, directions: usize) {
        carried: Lasting {
            pub floor[n],
            pub peak[n],
            pub forecast[n],
            pub noise[n],
            /// Whether a sensitivity along each direction has been nothing but noise.
            pub has_cancelled[directions],
            /// What the shortest step makes of a jump that has lifted a component from zero.
            pub lift[n],
            /// Whether the floor from its peak has cost a component its accuracy: 0, or the greatest relative error that it has allowed.
            pub is_lost[n],
            /// Whether any component is lost, has a forecast, or has noise for its floor.
            pub has_lost[1],
            pub has_forecast[1],
            pub is_noisy[1],
            /// Whether any component was zero at the start, or after the last crossing.
            pub had_unborn[1],
            /// Whether the run makes no bets, and whether one of its bets has failed.
            pub is_strict[1],
            pub is_refuted[1],
            /// The length of the last attempt that had an error to speak of, or of a shorter one since.
            pub limited_length[1],
            /// The attempts since the noise was estimated, and the rejections since the last step.
            pub attempts[1],
            pub rejections[1],
        }
        scratch: Scratch {
            /// After an attempt: its length, whether the noise is to be estimated, and whether a component is deep.
            pub length[1],
            pub is_due[1],
            pub is_deep[1],
        }
    }
    settings {
        /// [`Accuracy::depth`](crate::plan::Accuracy::depth).
        pub depth: Option[1],
        /// [`Accuracy::coupling`](crate::plan::Accuracy::coupling).
        pub coupling: Option[(directions > 0) as usize],
    }
}

/// The polynomials in `s` of which the dense output is made. All vanish at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The integrals of the Legendre polynomials.
    Legendre,
    /// The powers from the first on.
    Powers,
}

impl Basis {
    /// Its polynomial `k`, counted from 0, at `s`.
    pub fn value(self, k: usize, s: f64) -> f64 {
        match self {
            Self::Legendre => legendre::integral(k, s),
            Self::Powers => s.powi(k as i32 + 1),
        }
    }
}

/// What all parts of the kernel share.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(crate) rows: Rows,
    pub(crate) path: Trajectory,
    pub(crate) floors: FloorSlots,
    /// The degree of the dense output.
    pub(crate) degree: usize,
    pub(crate) basis: Basis,
}

/// The slots in which the system is evaluated: a column for each point.
#[derive(Clone, Copy, Debug)]
pub struct Points<I> {
    pub(crate) count: I,
    pub(crate) time: Slots,
    pub(crate) state: Slots,
    pub(crate) forcing: Slots,
    pub(crate) slope: Slots,
}

impl Layout {
    /// The layout, and the allocator for the parts that follow it. `log` gets the regions.
    #[inline]
    pub(super) const fn begin<'a>(
        shape: &Shape,
        precision: Precision,
        (basis, degree): (Basis, usize),
        log: &'a mut [Region],
    ) -> (Self, Allocator<'a>) {
        let (rows, mut allocator) = Rows::begin(shape, precision, log);
        let path = Trajectory::allocate(&mut allocator, shape, degree);
        let floors = FloorSlots::allocate(&mut allocator, shape.states, shape.directions);
        (Self { rows, path, floors, degree, basis }, allocator)
    }

    pub(super) fn fill(&self, settings: &mut [f64], plan: &Plan) {
        let (Plan { accuracy, equations: equations @ Equations { shape, .. }, .. }, epsilon) =
            (plan, plan.spec.precision.epsilon());
        let may_be_narrow = shape.opaque
            || shape.guards > 0
            || equations.arguments().is_some_and(|it| it.reads_time);
        self.path.time_resolution.fill(settings, [if may_be_narrow { epsilon } else { 0.0 }]);
        self.path.relative_tolerance.fill(settings, accuracy.relative.iter().copied());
        self.path.loosest_tolerance.fill(settings, [accuracy.loosest()]);
        self.path.absolute_tolerance.fill(settings, accuracy.absolute.iter().copied());
        self.floors.depth.fill(settings, [accuracy.depth]);
        self.floors.coupling.fill(settings, (shape.directions > 0).then_some(accuracy.coupling));
    }

    /// The run's present point.
    #[inline(always)]
    pub(crate) fn here<I: Int>(&self) -> Points<I> {
        let Trajectory { time, forcing, slope, .. } = self.path;
        Points { count: I::of(1), time, state: self.rows.state, forcing, slope }
    }

    /// The end of the step being tried.
    #[inline(always)]
    pub(crate) fn end<I: Int>(&self) -> Points<I> {
        let Trajectory { end_time: time, end_state: state, end_slope: slope, .. } = self.path;
        Points { time, state, slope, ..self.here() }
    }
}
