//! The solver and its options.

use std::sync::Arc;

use super::backend::Backend;
use super::prepared::Prepared;
use super::problem::{Problem, Solvable};
use super::progress::{Callbacks, Progress};
use super::results::Runs;
use super::solution::Solution;
use super::solve_error::SolveError;
use super::stream::{Stream, gather};
use super::supply::IntoProblems;
use crate::kernel::Program;
use crate::model::Error;
use crate::num::Precision;
use crate::plan::{Equations, Family, Options, Plan, Purpose, Sampling, Tolerance};
use crate::tableau::Scheme;

/// A method with its options. One solver serves any number of systems and back ends.
///
/// Options are checked when the solver is used, and a bad one is an [`Error::Option`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver {
    pub(crate) options: Prepared,
    pub(crate) callbacks: Callbacks,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// Series, collocation or Radau steps, whichever suit each run and each stretch of it.
    ///
    /// [`Run::steps_by_method`](crate::Run::steps_by_method) tells which it took.
    pub fn auto() -> Self {
        Self::of(Family::Auto)
    }

    /// Adaptive Picard iteration on power series, for systems that are not stiff and are no closures.
    ///
    /// Where the solution has no series, as where `sqrt(x)` has `x = 0`, it takes collocation steps.
    pub fn series() -> Self {
        Self::of(Family::Series)
    }

    /// Adaptive Picard collocation. It forms no Jacobian, and picks its own order and steps.
    pub fn new() -> Self {
        Self::of(Family::Collocation)
    }

    fn of(family: Family) -> Self {
        Self {
            options: Prepared::new(Options { family, ..Options::default() }),
            callbacks: Callbacks::default(),
        }
    }

    /// Adaptive Radau collocation, for stiff systems and algebraic equations. It derives the Jacobian itself.
    pub fn stiff() -> Self {
        Self::of(Family::Radau)
    }

    /// One of the schemes of Scheiber's paper, on an even mesh of `steps` intervals.
    ///
    /// There is no error control. The (absolute) tolerance only stops the iteration.
    pub fn uniform(steps: usize, scheme: Scheme) -> Self {
        Self::of(Family::Uniform { steps, scheme })
    }

    /// Holds each component to this share of its own size in each step, whatever its unit.
    ///
    /// The default is 1e-8, or 1e-5 in single precision. This replaces an earlier
    /// [`Solver::absolute_tolerance`].
    pub fn tolerance(mut self, tolerance: impl Into<Tolerance>) -> Self {
        self.options.relative = Some(("tolerance", tolerance.into()));
        self.options.absolute = None;
        self
    }

    /// Sets the relative tolerance: at least 1e-14, or 1e-6 in single precision.
    pub fn relative_tolerance(mut self, tolerance: impl Into<Tolerance>) -> Self {
        self.options.relative = Some(("relative_tolerance", tolerance.into()));
        self
    }

    /// Sets the size under which an error in a component does not matter. It may be 0.
    ///
    /// Each step then keeps its error in a component `y` under `absolute + relative * |y|`. Without it, the
    /// solver finds such a floor from each component's own values.
    pub fn absolute_tolerance(mut self, tolerance: impl Into<Tolerance>) -> Self {
        self.options.absolute = Some(("absolute_tolerance", tolerance.into()));
        self
    }

    /// Keeps the state at `times`, which lie within every run's span and in its direction.
    /// Replaces [`Solver::samples`].
    pub fn save_at(
        mut self,
        times: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>,
    ) -> Self {
        self.options.sampling =
            Some(Sampling::At(times.into_iter().map(|time| *time.borrow()).collect()));
        self
    }

    /// Keeps the state at `count` even times over each run's own span, both ends exact.
    /// Replaces [`Solver::save_at`].
    pub fn samples(mut self, count: usize) -> Self {
        self.options.sampling = Some(Sampling::Evenly(count));
        self
    }

    /// Limits the length of a step.
    pub fn max_step(mut self, length: f64) -> Self {
        self.options.max_step = Some(length);
        self
    }

    /// Limits the steps of a run. The default is a million.
    pub fn max_steps(mut self, count: usize) -> Self {
        self.options.max_steps = Some(count);
        self
    }

    /// Limits the iterations of a step. An adaptive solver then shortens the step; a uniform one
    /// fails. The default is 30 for [`Solver::new`], 10 for [`Solver::stiff`], and 100 for
    /// [`Solver::uniform`] (more with a small `tau`).
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.options.max_iterations = Some(count);
        self
    }

    /// Limits the events kept for each run. Later ones still fire, and are counted in
    /// [`Run::events_dropped`](crate::Run::events_dropped). By default all are kept.
    pub fn max_events(mut self, count: usize) -> Self {
        self.options.max_events = Some(count);
        self
    }

    /// Begins tracking, and recording events, only at `time`, to skip a transient. Earlier events
    /// still fire. A run that ends before `time` has NaN for its tracked values.
    pub fn record_from(mut self, time: f64) -> Self {
        self.options.record_from = Some(time);
        self
    }

    /// Ends each run as [`Status::Steady`](crate::Status::Steady) once its state is within the tolerance of
    /// where it would stay for the rest of the span. Its samples and tracked values are those of the whole span.
    /// If the span ends first, the run is
    /// [`Status::NotSteady`](crate::Status::NotSteady), which is a failure.
    pub fn until_steady(mut self) -> Self {
        self.options.until_steady = true;
        self
    }

    /// Also computes the derivatives of all results by these parameters and starts, such as `"ka"`,
    /// `"mass[2]"` and `"start.x"`. [`Run::sensitivity`](crate::Run::sensitivity) has them.
    pub fn sensitivities(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.options.sensitivities =
            names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        self
    }

    /// Has [`Solver::statistics`] also find the covariance of each two of these results.
    pub fn covariances(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.options.covariances = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        self
    }

    /// Calls `callback` with the number of runs done so far, as a sweep, a stream or a study goes on.
    /// The calls come one at a time, from any thread, with numbers that grow.
    pub fn progress(mut self, callback: impl Fn(usize) + Send + Sync + 'static) -> Self {
        self.callbacks.progress = Some(Arc::new(callback));
        self
    }

    /// Ends any work of this solver with [`Error::Cancelled`] once `condition` holds, even in the middle of a run.
    ///
    /// It is asked every few hundred steps, or after each dispatch of a GPU, and from any thread. So it should be as quick as reading a flag.
    pub fn cancel_if(mut self, condition: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.callbacks.is_cancelled = Some(Arc::new(condition));
        self
    }

    /// Solves one problem on this thread, in double precision.
    ///
    /// # Errors
    /// If an option is bad or the run fails. The error keeps the part solved so far.
    pub fn solve<S: Solvable>(&self, problem: &Problem<S>) -> Result<Solution<S>, SolveError<S>> {
        SolveError::check(Solution::new(&self.options, problem, &self.counter()))
    }

    /// Solves all `problems` on `backend`, and returns the runs in the same order. They are an iterator, or a [`&Study`](crate::Study).
    ///
    /// # Errors
    /// If an option is bad, the results would not fit in memory, or the device fails. A run that
    /// fails is no error: it has its own [`Status`](crate::Status), and disturbs no other.
    pub fn sweep<S: Solvable>(
        &self,
        problems: impl IntoProblems<S>,
        backend: &impl Backend<S>,
    ) -> Result<Runs<S>, Error> {
        let mut problems = problems.__supply()?;
        let Some(equations) = problems.equations() else { return Ok(Runs::default()) };
        let program = self.program(&equations, backend.precision(), backend.is_cpu())?;
        let (bytes_per_run, progress) = (program.plan().bytes_per_run(), self.counter());
        gather(&mut backend.open(program)?, &mut problems, &progress, bytes_per_run)
    }

    /// As [`Solver::sweep`], but chunk by chunk and in bounded memory, so `problems` may be endless.
    ///
    /// The stream ends after its first error. Dropping it cancels the rest.
    pub fn stream<S: Solvable, I: IntoProblems<S>, B: Backend<S>>(
        &self,
        problems: I,
        backend: &B,
    ) -> Stream<S, I::Iter, B> {
        let open = || {
            let mut problems = problems.__supply()?;
            let Some(equations) = problems.equations() else { return Ok(None) };
            let program = self.program(&equations, backend.precision(), backend.is_cpu())?;
            Ok(Some((backend.open(program)?, problems)))
        };
        Stream::new(open().transpose(), self.counter())
    }

    /// The program of a sweep.
    pub(crate) fn program(
        &self,
        equations: &Equations,
        precision: Precision,
        on_cpu: bool,
    ) -> Result<Arc<Program>, Error> {
        let plan = Plan::new(&self.options, equations, precision, Purpose::Sweep { on_cpu })?;
        Ok(Arc::new(Program::new(plan)))
    }

    /// The same solver, which reports no progress.
    pub(crate) fn quiet(&self) -> Self {
        Self { callbacks: self.callbacks.quiet(), ..self.clone() }
    }

    pub(crate) fn counter(&self) -> Progress {
        Progress::new(self.callbacks.clone())
    }
}

/// A program that sweeps `equations` on any back end.
pub fn sweep_program(
    solver: &Solver,
    equations: &Equations,
    precision: Precision,
) -> Result<Arc<Program>, Error> {
    solver.program(equations, precision, false)
}
