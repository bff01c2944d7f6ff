//! The slots and settings that all parts of the kernel share.

use crate::model::{Piece, Shape};
use crate::num::{Int, Precision};
use crate::plan::{Accuracy, Allocator, Region, Rows, Slots, part};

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
            /// Likewise for timers.
            pub timers_unlocked[1],
            /// Each guard's truth, or integer below.
            pub switch_state[shape.guards],
            /// Likewise for each timer.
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
        pub absolute_tolerance: Option[shape.states],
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

/// What all parts of the kernel share.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(crate) rows: Rows,
    pub(crate) path: Trajectory,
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
        (
            Self { rows, path: Trajectory::allocate(&mut allocator, shape, degree), degree, basis },
            allocator,
        )
    }

    pub(super) fn fill(&self, settings: &mut [f64], accuracy: &Accuracy) {
        self.path.relative_tolerance.fill(settings, accuracy.relative.iter().copied());
        self.path.absolute_tolerance.fill(settings, accuracy.absolute.iter().copied());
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
