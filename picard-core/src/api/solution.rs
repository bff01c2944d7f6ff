//! One trajectory, with its state at any time.

use std::fmt;
use std::slice;
use std::sync::{Arc, OnceLock};

use super::prepared::Prepared;
use super::problem::{Problem, pack};
use super::results::{
    BatchResults, DerivativeReader, Derivatives, Event, Run, Sensitivity, Stats, StepsByMethod,
};
use super::system::{System, subject};
use crate::cpu::follow;
use crate::kernel::Program;
use crate::model::{Error, Status, StatusCode, Values};
use crate::num::Precision;
use crate::plan::times::{direction, exact_sum, time_after};
use crate::plan::{BatchOutput, Family, InputRow, Options, Plan, Purpose};

/// The result of [`Solver::solve`](crate::Solver::solve).
#[derive(Clone)]
pub struct Solution<S: System> {
    batch: BatchResults<S>,
    /// At the start and after each step: the elapsed time as a double word, the time, and the state.
    elapsed: Vec<[f64; 2]>,
    times: Vec<f64>,
    states: Vec<S::State>,
    outputs: OnceLock<Vec<S::Outputs>>,
    /// The derivatives of those, unless samples take their place.
    derivatives: Vec<Derivatives<S>>,
    options: Arc<Options>,
    retrace: OnceLock<Option<Arc<Program>>>,
}

impl<S: System> Solution<S> {
    pub(crate) fn new(options: &Prepared, problem: &Problem<S>) -> Result<Self, Error> {
        let program = options.program(subject::<S>())?;
        let plan = program.plan();
        let (problems, width) = (vec![problem.clone()], 2 + plan.shape.states);
        let packed = pack(plan, &problems)?;
        let mut path = Vec::with_capacity(32 * width);
        let mut output = match packed.input_status[0] {
            StatusCode::Running => {
                follow(&program, &S::model(&|_| problem.system()), &packed, &mut path)
            }
            _ => {
                path.extend([0.0; 2].into_iter().chain(problem.start().to_vec()));
                path.resize(width, f64::NAN);
                BatchOutput::new(plan, 1)
            }
        };
        output.check_memory()?;
        let batch = BatchResults::new(plan, problems, &packed.input_status, &output);

        // The first step of a system with pulses has no length, and fires those of the start.
        let skipped = if S::SHAPE.has_pulses && path.len() > width { width } else { 0 };
        let steps = path[skipped..].chunks_exact(width);
        let before_last = steps.clone().take(steps.len() - 1);
        let times = before_last.map(|step| time_after(problem.span(), step));
        let times = Vec::from_iter(times.chain([batch.outcomes[0].termination.time]));
        let mut derivatives = Vec::new();
        if let Some(sensitivities) = plan.sensitivities.as_ref().filter(|_| plan.samples == 0) {
            let (problems, row) = (&slice::from_ref(problem), output.row(plan, 0));
            derivatives = Derivatives::of(&sensitivities.names);
            let mut reader = DerivativeReader::new(sensitivities, problems, &mut derivatives);
            reader.begin(0);
            for (k, step) in steps.clone().enumerate() {
                let shifts = if k + 1 == times.len() { row.get(plan.rows.shift) } else { &[] };
                reader.add_sample(times[k], &step[2..], shifts);
            }
        }
        Ok(Self {
            times,
            derivatives,
            elapsed: steps.clone().map(|step| [step[0], step[1]]).collect(),
            states: steps.map(|step| S::State::read(&step[2..])).collect(),
            outputs: OnceLock::new(),
            batch,
            options: options.shared(),
            retrace: OnceLock::new(),
        })
    }

    /// Whether the solver had only explicit, adaptive methods.
    pub(super) fn is_explicit(&self) -> bool {
        matches!(self.options.family, Family::Collocation | Family::Series)
    }

    pub(crate) fn run(&self) -> Run<'_, S> {
        Run { batch: &self.batch, index: 0 }
    }

    /// How the run ended: a success, unless this is the partial solution of an error.
    pub fn status(&self) -> Status {
        self.run().status()
    }

    /// The state at [`Solution::end_time`], or NaN in the partial solution of an error.
    pub fn last(&self) -> S::State {
        self.run().last()
    }

    /// The state at [`Solution::end_time`], even in the partial solution of an error.
    pub fn last_good(&self) -> S::State {
        self.run().last_good()
    }

    /// The end of the span, or the time at which the run stopped or failed.
    pub fn end_time(&self) -> f64 {
        self.run().end_time()
    }

    /// The saved times, or else the start and the end of every step.
    pub fn times(&self) -> &[f64] {
        if self.batch.samples > 0 { self.run().times() } else { &self.times }
    }

    /// The state at each of [`Solution::times`]. A step that ends in a reset has the state after it.
    pub fn states(&self) -> &[S::State] {
        if self.batch.samples > 0 { self.run().states() } else { &self.states }
    }

    /// The outputs at each of [`Solution::times`].
    pub fn outputs(&self) -> &[S::Outputs] {
        if self.batch.samples > 0 {
            return self.run().outputs();
        }
        let points = self.times.iter().copied().zip(&self.states);
        self.outputs.get_or_init(|| self.run().problem().outputs(points).collect())
    }

    /// The outputs at [`Solution::end_time`].
    pub fn last_output(&self) -> S::Outputs {
        self.run().last_output()
    }

    /// The state at `time`, or `None` outside the part of the span that was solved. It is the state
    /// after all that has fired by then.
    ///
    /// This solves again from the start of the step that holds `time`, so it is as accurate as the
    /// end state and costs about a step. For many times, [`Solver::save_at`](crate::Solver::save_at)
    /// is faster.
    pub fn at(&self, time: f64) -> Option<S::State> {
        let problem = self.run().problem();
        let (first, direction) = (problem.span().0, direction(problem.span()));
        if S::SHAPE.timers > 0 {
            // Times within rounding of a switch's are that time. Of the states there, the first has
            // seen what fires at that instant, and not yet what fires just after it.
            let width = (first.abs() + (time - first).abs()) * Precision::Double.instant();
            let step = self.times.partition_point(|&start| (time - start) * direction > width);
            if self
                .times
                .get(step)
                .is_some_and(|start| (time - start).abs() <= width && width.is_finite())
            {
                return Some(self.states[step]);
            }
        }
        let has_settled = self.status() == Status::Steady
            && (time - self.end_time()) * direction > 0.0
            && (problem.span().1 - time) * direction >= 0.0;
        if time == self.end_time() || has_settled {
            return Some(self.last_good());
        }
        if !((time - first) * direction >= 0.0 && (self.end_time() - time) * direction > 0.0) {
            return None;
        }
        let step = self.times.partition_point(|&start| (time - start) * direction > 0.0);
        let [origin, rest] = exact_sum(first, direction * self.elapsed[step][0]);
        let close = (time - origin - rest).abs() <= f64::EPSILON * (time - first).abs();
        if self.times[step] == time && close {
            return Some(self.states[step]);
        }
        self.retrace(step - 1, time)
    }

    /// The state at `time`, solved from the start of step `step`.
    fn retrace(&self, step: usize, time: f64) -> Option<S::State> {
        let problem = self.run().problem();
        let make = || Plan::new(&self.options, subject::<S>(), Precision::Double, Purpose::Retrace);
        let program =
            self.retrace.get_or_init(|| Some(Arc::new(Program::new(make().ok()?)))).as_ref()?;
        let plan = program.plan();
        let part = Problem::new(problem.system().clone(), self.states[step], problem.span());
        let mut packed = pack(plan, slice::from_ref(&part)).ok()?;
        packed.input_status[0] = StatusCode::Running;

        // The step's start as a double word, which far from zero is finer than `times`.
        let (direction, [high, low]) = (direction(problem.span()), self.elapsed[step]);
        let [origin, rest] = exact_sum(problem.span().0, direction * high);
        InputRow { plan, values: &mut packed.inputs }.set_times(
            [origin, rest + direction * low],
            time,
            direction,
        );
        let output = follow(program, &S::model(&|_| problem.system()), &packed, &mut Vec::new());
        let batch = BatchResults::new(plan, vec![part], &[StatusCode::Running], &output);
        (batch.outcomes[0].termination.code == StatusCode::Finished)
            .then_some(batch.outcomes[0].last)
    }

    /// The firings of the `when` statements, in order.
    pub fn events(&self) -> &[Event<S::State>] {
        self.run().events()
    }

    /// How many later firings [`Solver::max_events`](crate::Solver::max_events) left no room for.
    pub fn events_dropped(&self) -> usize {
        self.run().events_dropped()
    }

    /// The results of the `track` statements.
    pub fn tracked(&self) -> S::Tracked {
        self.run().tracked()
    }

    /// The derivatives of its results by `name`, if that is one of the solver's
    /// [`sensitivities`](crate::Solver::sensitivities).
    pub fn sensitivity(&self, name: &str) -> Option<Sensitivity<'_, S>> {
        let of_run = self.run().sensitivity(name)?;
        let of_steps = self.derivatives.iter().find(|all| all.name == name);
        Some(of_steps.map_or(of_run, |all| Sensitivity {
            states: &all.states,
            outputs: &all.outputs,
            ..of_run
        }))
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.run().stats()
    }

    /// How many of its steps each method took.
    pub fn steps_by_method(&self) -> StepsByMethod {
        self.run().steps_by_method()
    }
}

impl<S: System> fmt::Debug for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solution").field(&self.run()).finish()
    }
}
