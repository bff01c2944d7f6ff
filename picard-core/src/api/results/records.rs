//! The small records that every run has.

/// The work that a run took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(any(feature = "mpi", feature = "serde"), derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stats {
    /// Steps accepted.
    pub steps: usize,
    /// Steps tried and rejected.
    pub rejected: usize,
    /// Picard or Newton iterations, in all steps tried. A series takes one for each order.
    pub iterations: usize,
    /// Right-hand sides evaluated, counted per node, or once for a series. The Jacobians of a stiff
    /// solver are left out.
    pub evaluations: usize,
}

/// How many of a run's [`Stats::steps`] each method took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StepsByMethod {
    /// Steps by power series.
    pub series: usize,
    /// Steps by Picard collocation.
    pub collocation: usize,
    /// Steps by Radau's method, which is that of [`Solver::stiff`](crate::Solver::stiff).
    pub radau: usize,
}

/// One firing of a `when`, `at` or `every` statement.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Event<State> {
    /// Which of those fired, counted from 0 in the order they are written. One inside a `for` counts
    /// once for each turn of the loop.
    pub when: usize,
    /// The time of the crossing.
    pub time: f64,
    /// The state at the crossing, before any reset.
    pub state: State,
}
