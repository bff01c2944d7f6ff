//! Turning the kernel's extended states into derivatives.

use super::numbers::{Quantities, Widths};
use super::termination::{Termination, tracked};
use crate::model::host::cells;
use crate::model::{Origin, Plain, StatusCode, Table};
use crate::plan::{BatchOutput, Plan, Problems, Sensitivities, Times};

/// Reads one run after another.
pub(crate) struct DerivativeReader<'a> {
    sensitivities: &'a Sensitivities,
    problems: &'a dyn Problems,
    widths: Widths,
    /// What has been read along each direction.
    derivatives: Vec<Quantities>,
    origin: Origin,
    tables: Vec<&'a Table>,
    constants: Vec<f64>,
    /// An extended state, and then the derivatives of its time.
    point: Vec<f64>,
    outputs: Vec<f64>,
    room: Vec<f64>,
}

/// Adds to `list` copy `d` of `copies`, which have `count` values each, without its `scale`.
fn add_unscaled(list: &mut Vec<f64>, (copies, count): (&[f64], usize), d: usize, scale: f64) {
    list.extend(copies[d * count..][..count].iter().map(|value| value / scale));
}

impl<'a> DerivativeReader<'a> {
    pub fn new(plan: &Plan, sensitivities: &'a Sensitivities, problems: &'a dyn Problems) -> Self {
        let shape = &sensitivities.extension.shape;
        Self {
            sensitivities,
            problems,
            widths: Widths::of(shape),
            derivatives: vec![Quantities::default(); sensitivities.names.len()],
            origin: Origin { first_time: 0.0, tolerance: plan.accuracy.loosest() },
            tables: Vec::new(),
            constants: vec![0.0; shape.constants],
            point: vec![0.0; shape.states + shape.directions],
            outputs: vec![0.0; shape.outputs() * shape.directions],
            room: Vec::new(),
        }
    }

    /// All that has been read, by the name of each direction.
    pub fn finish(self) -> Vec<(String, Quantities)> {
        self.sensitivities.names.iter().cloned().zip(self.derivatives).collect()
    }

    /// Adds the samples and the end of every run of a batch.
    pub(super) fn add_runs(
        &mut self,
        plan: &Plan,
        ends: &[Termination],
        input_status: &[StatusCode],
        output: &BatchOutput,
    ) {
        let width = plan.shape().states;
        for (run, (end, &status)) in ends.iter().zip(input_status).enumerate() {
            let (Times { span, list }, row) = (self.begin(run), output.row(plan, run));
            if let Some(sampling) = plan.sampling.as_ref().filter(|_| status == StatusCode::Running)
            {
                let states = output.samples[run * plan.samples * width..].chunks_exact(width);
                for (k, state) in states.take(row.total(plan.rows.saved) as usize).enumerate() {
                    self.add_sample(sampling.time(k, span, list), state, &[]);
                }
            }
            if end.code.is_ok() {
                self.add_end(
                    end.time,
                    row.get(plan.rows.state),
                    row.get(plan.rows.shift),
                    &tracked(plan, &row, span),
                );
                continue;
            }
            let Widths { states, outputs, tracks } = self.widths;
            for Quantities { end_times, last, last_outputs, tracked, .. } in &mut self.derivatives {
                for (list, count) in
                    [(end_times, 1), (last, states), (last_outputs, outputs), (tracked, tracks)]
                {
                    list.resize(list.len() + count, f64::NAN);
                }
            }
        }
    }

    /// Goes on to `run`.
    pub fn begin(&mut self, run: usize) -> Times {
        let Self { sensitivities, problems, tables, constants, point, room, .. } = self;
        *tables = problems.tables(run);
        problems.write_parameters(run, constants);
        problems.write_start(run, point);
        sensitivities.complete_constants(constants, point, tables, room);
        self.origin.first_time = problems.times(run).span.0;
        problems.times(run)
    }

    /// Adds a sample at `time`, which moves by the `shifts`, if there are any.
    pub fn add_sample(&mut self, time: f64, state: &[f64], shifts: &[f64]) {
        self.differentiate_outputs(time, state, shifts);
        for (d, (of, &scale)) in
            self.derivatives.iter_mut().zip(self.sensitivities.scales(&self.constants)).enumerate()
        {
            add_unscaled(&mut of.states, (state, self.widths.states), d + 1, scale);
            add_unscaled(&mut of.outputs, (&self.outputs, self.widths.outputs), d, scale);
        }
    }

    /// Adds the derivatives at the end, with the extended `tracked` results.
    fn add_end(&mut self, time: f64, state: &[f64], shifts: &[f64], tracked: &[f64]) {
        self.differentiate_outputs(time, state, shifts);
        for (d, (of, &scale)) in
            self.derivatives.iter_mut().zip(self.sensitivities.scales(&self.constants)).enumerate()
        {
            of.end_times.push(shifts[d] / scale);
            add_unscaled(&mut of.last, (state, self.widths.states), d + 1, scale);
            add_unscaled(&mut of.last_outputs, (&self.outputs, self.widths.outputs), d, scale);
            add_unscaled(&mut of.tracked, (tracked, self.widths.tracks), d + 1, scale);
        }
    }

    /// Sets the copies of the outputs.
    fn differentiate_outputs(&mut self, time: f64, state: &[f64], shifts: &[f64]) {
        let Self { sensitivities, tables, constants, point, outputs, room, .. } = self;
        let values = state.iter().chain(shifts).chain(std::iter::repeat(&0.0));
        point.iter_mut().zip(values).for_each(|(at, value)| *at = *value);
        let at = Plain {
            time,
            state: cells(point),
            constants: cells(constants),
            results: cells(outputs),
            tables,
            origin: self.origin,
        };
        sensitivities.extension.of_outputs.evaluate(&at, room);
    }
}
