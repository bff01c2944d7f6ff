//! The steps of one run, from which its state at any time follows. Nothing here depends on the type of a system.

use std::sync::{Arc, OnceLock};

use super::progress::Progress;
use super::results::{DerivativeReader, Quantities, Results, Termination, Widths, outputs_at};
use crate::cpu::{LaneCode, follow};
use crate::kernel::Program;
use crate::model::{Error, Origin, StatusCode};
use crate::num::Precision;
use crate::plan::times::{direction, exact_sum, time_after};
use crate::plan::{Batch, BatchOutput, Equations, InputRow, Options, Plan, Problems, Purpose};

#[derive(Clone)]
pub(super) struct Path {
    /// At the start and after each step: the elapsed time as a double word, the time, and the state.
    elapsed: Vec<[f64; 2]>,
    pub times: Vec<f64>,
    pub states: Vec<f64>,
    origin: Origin,
    outputs: OnceLock<Vec<f64>>,
    /// The derivatives of those, unless samples take their place.
    pub derivatives: Vec<(String, Quantities)>,
    pub options: Arc<Options>,
    /// The program that solves a part of a step again.
    within_step: OnceLock<Option<Arc<Program>>>,
}

/// One problem, with its equations and any code that was compiled for them.
#[derive(Clone, Copy)]
pub(super) struct Single<'a> {
    pub problem: &'a dyn Problems,
    pub equations: &'a Equations,
    pub code: Option<&'a dyn LaneCode>,
}

impl Path {
    /// Solves `single` by `program`, which has been made of `options`.
    pub fn new(
        program: &Program,
        options: Arc<Options>,
        Single { problem, code, .. }: Single,
        progress: &Progress,
    ) -> Result<(Self, Results), Error> {
        let plan = program.plan();
        let (packed, width, states) =
            (Batch::new(plan, problem)?, 2 + plan.shape().states, plan.shape().own_states());
        let mut path = Vec::with_capacity(32 * width);
        let mut output = match packed.input_status[0] {
            StatusCode::Running => follow(program, code, &packed, &|| progress.check(), &mut path),
            _ => {
                path.extend([0.0; 2]);
                path.resize(width, f64::NAN);
                problem.write_start(0, &mut path[2..]);
                BatchOutput::new(plan, 1)
            }
        };
        output.check()?;
        let results = Results::new(plan, problem, &packed.input_status, &output);

        // The first step of a system with pulses has no length, and fires those of the start.
        let skipped = if plan.shape().has_pulses && path.len() > width { width } else { 0 };
        let (steps, span) = (path[skipped..].chunks_exact(width), problem.times(0).span);
        let times = steps.clone().take(steps.len() - 1).map(|step| time_after(span, step));
        let times = Vec::from_iter(times.chain([results.terminations[0].time]));
        let derivatives =
            plan.sensitivities.as_ref().filter(|_| plan.samples == 0).map(|sensitivities| {
                let (mut reader, row) =
                    (DerivativeReader::new(plan, sensitivities, problem), output.row(plan, 0));
                reader.begin(0);
                for (k, step) in steps.clone().enumerate() {
                    reader.add_sample(
                        times[k],
                        &step[2..],
                        if k + 1 == times.len() { row.get(plan.rows.shift) } else { &[] },
                    );
                }
                reader.finish()
            });
        let mut own = Vec::with_capacity(times.len() * states);
        steps.clone().for_each(|step| own.extend_from_slice(&step[2..][..states]));
        let (elapsed, derivatives) =
            (steps.map(|step| [step[0], step[1]]).collect(), derivatives.unwrap_or_default());
        Ok((
            Self {
                elapsed,
                times,
                states: own,
                origin: results.origin(span),
                outputs: OnceLock::new(),
                derivatives,
                options,
                within_step: OnceLock::new(),
            },
            results,
        ))
    }

    /// The outputs at its steps.
    pub fn outputs(&self, problem: &dyn Problems, equations: &Equations) -> &[f64] {
        self.outputs
            .get_or_init(|| self.outputs_at(problem, equations, (&self.times, &self.states)))
    }

    /// The outputs at some times and states of it.
    pub fn outputs_at(
        &self,
        problem: &dyn Problems,
        equations: &Equations,
        points: (&[f64], &[f64]),
    ) -> Vec<f64> {
        let shape = &equations.own_shape;
        let (mut parameters, mut outputs) =
            (vec![0.0; shape.parameters], vec![0.0; points.0.len() * Widths::of(shape).outputs]);
        if let Some(definition) = equations.definition() {
            problem.write_parameters(0, &mut parameters);
            outputs_at(
                (definition, Precision::Double, self.origin),
                (&mut parameters, &problem.tables(0)),
                points,
                &mut outputs,
            );
        }
        outputs
    }

    /// The state at `time`, if that lies in the part of the span that has been solved. The run has these `results`.
    pub fn at(&self, single: Single, results: &Results, time: f64) -> Option<Vec<f64>> {
        let (span, width, end) =
            (single.problem.times(0).span, results.widths.states, results.terminations[0]);
        let (first, direction) = (span.0, direction(span));
        let state = |step: usize| &self.states[step * width..][..width];
        if single.equations.own_shape.timers > 0 {
            // Times within rounding of a switch's are that time. Of the states there, the first has
            // seen what fires at that instant, and not yet what fires just after it.
            let instant = (first.abs() + (time - first).abs()) * Precision::Double.instant();
            let step = self.times.partition_point(|&start| (time - start) * direction > instant);
            if self
                .times
                .get(step)
                .is_some_and(|start| (time - start).abs() <= instant && instant.is_finite())
            {
                return Some(state(step).to_vec());
            }
        }
        let has_settled = end.code == StatusCode::Steady
            && (time - end.time) * direction > 0.0
            && (span.1 - time) * direction >= 0.0;
        if time == end.time || has_settled {
            return Some(results.last_good(0).to_vec());
        }
        if !((time - first) * direction >= 0.0 && (end.time - time) * direction > 0.0) {
            return None;
        }
        let step = self.times.partition_point(|&start| (time - start) * direction > 0.0);
        let [origin, rest] = exact_sum(first, direction * self.elapsed[step][0]);
        if self.times[step] == time
            && (time - origin - rest).abs() <= f64::EPSILON * (time - first).abs()
        {
            return Some(state(step).to_vec());
        }
        self.solve_again(single, (state(step - 1), self.elapsed[step - 1]), time)
    }

    /// The state at `time`, solved from the start of a step, which has that `state` and `elapsed` time.
    fn solve_again(
        &self,
        Single { problem, equations, code }: Single,
        (state, [high, low]): (&[f64], [f64; 2]),
        time: f64,
    ) -> Option<Vec<f64>> {
        let make = || Plan::new(&self.options, equations, Precision::Double, Purpose::DenseOutput);
        let program =
            self.within_step.get_or_init(|| Some(Arc::new(Program::new(make().ok()?)))).as_ref()?;
        let (plan, span) = (program.plan(), problem.times(0).span);
        let mut packed = Batch::new(plan, problem).ok()?;
        packed.input_status[0] = StatusCode::Running;
        packed.inputs[plan.rows.state.within(plan.inputs())].copy_from_slice(state);

        // The step's start as a double word, which far from zero is finer than `times`.
        let [origin, rest] = exact_sum(span.0, direction(span) * high);
        InputRow { plan, values: &mut packed.inputs }.set_times(
            [origin, rest + direction(span) * low],
            time,
            direction(span),
        );
        let output = follow(program, code, &packed, &|| Ok(()), &mut Vec::new());
        let row = output.row(plan, 0);
        (Termination::read(plan, &row, span).code == StatusCode::Finished)
            .then(|| row.get(plan.rows.state).to_vec())
    }
}
