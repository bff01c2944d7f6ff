//! How a run ends.

use std::fmt;

/// How a run ended. Printing it gives the cause and the remedy.
///
/// A run that failed has NaN for its last state, its last outputs, its tracked values and their sensitivities. It keeps
/// its end time, its [last good state](crate::Run::last_good), and its samples and events so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Status {
    /// It reached the end of its span.
    Finished,
    /// A `stop` ended it.
    Stopped,
    /// Its start is NaN or infinite.
    NonFiniteStart,
    /// A parameter is NaN or infinite.
    NonFiniteParameter,
    /// Its span is NaN or infinite.
    NonFiniteSpan,
    /// An input or a term of the equations is too large or too small for single precision, or a component has grown back from under the range
    /// of the precision.
    OutOfRange,
    /// The equations use the time, which the precision cannot resolve so far from zero.
    CoarseTime,
    /// The right-hand side, or a tracked expression, is NaN or infinite.
    NonFiniteSlope,
    /// The steps shrank to nothing, as they do where a solution blows up.
    StepTooSmall,
    /// It used up [`Solver::max_steps`](crate::Solver::max_steps).
    TooManySteps,
    /// It is too stiff for [`Solver::new`](crate::Solver::new) or [`Solver::series`](crate::Solver::series).
    Stiff,
    /// The iteration did not converge on an interval of a uniform mesh.
    NotConverged {
        /// Which interval, counted from 1.
        interval: usize,
    },
    /// Events came ever faster, as when a ball comes to rest.
    EventsPileUp,
    /// A switch flips back and forth with no time in between.
    Chatter,
    /// A tracked extreme is unbounded, a switch is too rough for any step to follow, or rounding decides what a contact or a pulse does.
    Unresolved,
    /// The period of an `every` is not positive or too short for the clock, a time of an `at` or an `every` is not finite, or a table lags by over 16 periods.
    BadSchedule,
    /// A sensitivity does not exist, as where the solution only grazes a threshold.
    NoDerivative,
    /// It has settled, as [`Solver::until_steady`](crate::Solver::until_steady) asks.
    Steady,
    /// It was to settle, but its span ended first.
    NotSteady,
    /// No values were found that satisfy the algebraic equations, at the start or after a reset or a switch.
    Inconsistent,
    /// The steps of a system with a mass matrix shrank to nothing, as they do where its algebraic equations
    /// turn singular.
    Singular,
}

impl Status {
    /// Whether the results can be trusted: the run finished or settled, or a `stop` ended it.
    pub fn is_ok(self) -> bool {
        matches!(self, Self::Finished | Self::Stopped | Self::Steady)
    }

    /// The variant's name in snake case, as written to files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Finished => "finished",
            Self::Stopped => "stopped",
            Self::NonFiniteStart => "non_finite_start",
            Self::NonFiniteParameter => "non_finite_parameter",
            Self::NonFiniteSpan => "non_finite_span",
            Self::OutOfRange => "out_of_range",
            Self::CoarseTime => "coarse_time",
            Self::NonFiniteSlope => "non_finite_slope",
            Self::StepTooSmall => "step_too_small",
            Self::TooManySteps => "too_many_steps",
            Self::Stiff => "stiff",
            Self::NotConverged { .. } => "not_converged",
            Self::EventsPileUp => "events_pile_up",
            Self::Chatter => "chatter",
            Self::Unresolved => "unresolved",
            Self::BadSchedule => "bad_schedule",
            Self::NoDerivative => "no_derivative",
            Self::Steady => "steady",
            Self::NotSteady => "not_steady",
            Self::Inconsistent => "inconsistent",
            Self::Singular => "singular",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Finished => "reached the end of the span",
            Self::Stopped => "ended by a `stop`",
            Self::NonFiniteStart => "the start is NaN or infinite; give finite values",
            Self::NonFiniteParameter => "a parameter is NaN or infinite; give finite values",
            Self::NonFiniteSpan => "the span is NaN or infinite; give finite times",
            Self::OutOfRange => {
                "a parameter, a term of the equations, a table, the start or the span is outside the range of \
                 single precision (1.2e-38 to 3.4e38), or a component that grows back, or that a result magnifies, \
                 was under 1e-28 (1e-286 in double precision), where it had lost its digits; rescale the units, use \
                 double precision, or solve for the component's logarithm"
            }
            Self::CoarseTime => {
                "the equations use the time, and the span or a narrow input is too far from zero for the precision to \
                 resolve it; count time from near there, write a sharp edge with `if`, or use double precision"
            }
            Self::NonFiniteSlope => {
                "the right-hand side or a tracked expression is NaN or infinite; look for a square \
                 root or logarithm of a negative number, a division by zero, or an overflow, which in single \
                 precision comes at 3.4e38 and calls for double precision"
            }
            Self::StepTooSmall => {
                "the step size became too small, so the solution probably blows up or is singular \
                 here; check the equations, or end the span earlier. In single precision the motion may only be \
                 too fast for the clock: try double precision"
            }
            Self::TooManySteps => {
                "the limit on steps was reached; raise `max_steps`, or loosen the tolerance"
            }
            Self::Stiff => "the system is stiff; use `Solver::auto()` or `Solver::stiff()`, or raise `max_steps` to go on",
            Self::NotConverged { interval } => {
                return write!(
                    f,
                    "the iteration did not converge on interval {interval}; use more steps, or \
                     raise `max_iterations` or the tolerance"
                );
            }
            Self::EventsPileUp => {
                "events pile up with no time between them; add a `when` that stops the run, or \
                 model the state of rest"
            }
            Self::Chatter => {
                "a switch chatters, and no unique motion along its threshold was found: it may depend on an algebraic unknown or \
                 on too many other switches that slide; smooth it, for example with tanh(x / width) in place of sign(x)"
            }
            Self::Unresolved => {
                "a tracked expression has a pole here, or a switch is too rough for any step to \
                 follow; look for a division by zero or a logarithm of zero, and bound it. If a contact is so stiff \
                 or a pulse so sharp that rounding decides its effect, use double precision, or bounce by a `when`"
            }
            Self::Steady => "settled in a steady state",
            Self::NotSteady => "the span ended before the state had settled; lengthen it, unless the system oscillates or drifts. With `periodic`, \
                 the state did not repeat: make a state that only adds up a `track` instead",
            Self::Inconsistent => {
                "no consistent values were found for the algebraic equations; check that they have a solution \
                 that they determine, and give a closer guess in the start. Single precision may have too few \
                 digits for them: try double precision"
            }
            Self::Singular => {
                "the algebraic equations turn singular here, or the solution blows up; end the span earlier, or \
                 give the unknown that would jump a small mass, as in `1e-9 * dz/dt = ...`. Single precision may \
                 have too few digits for them: try double precision"
            }
            Self::NoDerivative => {
                "a sensitivity does not exist here: the solution grazes a threshold, two switches that move \
                 differently coincide, a derivative is infinite, or that of an extreme is lost in the tolerance; change the values a \
                 little, smooth the switch, or tighten the tolerance"
            }
            Self::BadSchedule => {
                "the period of an `every` is not positive, that of a `periodic` is negative, one is lost in the rounding of the time, a time of an `at` or an `every` is not \
                 finite, or a table lags by over 16 periods of a `periodic`; check the parameters in it"
            }
        })
    }
}

/// Declares [`StatusCode`], with a variant for each plain variant of [`Status`].
macro_rules! codes {
    ($($name:ident),*) => {
        /// A status as the kernel writes it. Zeroed memory reads as `Unwritten`, never as success.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
        #[allow(missing_docs, reason = "see `Status`")]
        pub enum StatusCode {
            Unwritten,
            Running,
            /// The run is to go on with another method.
            ToSeries,
            ToCollocation,
            ToRadau,
            /// The run is to begin again, and be solved strictly.
            Again,
            NotConverged,
            $($name),*
        }

        impl StatusCode {
            /// The code of a run that has ended, from its status slot.
            pub fn ended(value: f64) -> Option<Self> {
                const ENDED: &[StatusCode] = &[StatusCode::NotConverged, $(StatusCode::$name),*];
                ENDED.get((value as usize).checked_sub(Self::NotConverged as usize)?).copied()
            }

            /// The status of a run that has ended after `steps` steps.
            pub(crate) fn status(self, steps: usize) -> Status {
                match self {
                    $(Self::$name => Status::$name,)*
                    Self::NotConverged => Status::NotConverged { interval: steps + 1 },
                    _ => unreachable!("the run has not ended"),
                }
            }
        }
    };
}

codes!(
    Finished,
    Stopped,
    NonFiniteStart,
    NonFiniteParameter,
    NonFiniteSpan,
    OutOfRange,
    CoarseTime,
    NonFiniteSlope,
    StepTooSmall,
    TooManySteps,
    Stiff,
    EventsPileUp,
    Chatter,
    Unresolved,
    BadSchedule,
    NoDerivative,
    Steady,
    NotSteady,
    Inconsistent,
    Singular
);

impl StatusCode {
    /// Whether a run that has ended so is a success.
    #[inline]
    pub(crate) fn is_ok(self) -> bool {
        self.status(0).is_ok()
    }

    /// What the status slot holds.
    #[inline(always)]
    pub fn value(self) -> f64 {
        f64::from(self as u8)
    }
}
