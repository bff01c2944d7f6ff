//! Turning the kernel's extended states into derivatives.

use super::termination::{Termination, tracked};
use crate::model::host::cells;
use crate::model::{Plain, StatusCode, Table};
use crate::plan::{BatchOutput, Plan, Problems, Sensitivities, Times};

/// Keeps derivatives in the types of their system.
pub(crate) trait Keeper {
    fn keep_sample(&mut self, direction: usize, state: &[f64], outputs: &[f64]);
    /// Those of the end time, and of the state, the outputs and the tracked results there.
    fn keep_end(&mut self, direction: usize, time: f64, values: [&[f64]; 3]);
}

/// Reads one run after another.
pub(crate) struct DerivativeReader<'a> {
    sensitivities: &'a Sensitivities,
    problems: &'a dyn Problems,
    keeper: &'a mut dyn Keeper,
    tables: Vec<&'a Table>,
    constants: Vec<f64>,
    /// An extended state, and then the derivatives of its time.
    point: Vec<f64>,
    outputs: Vec<f64>,
    room: Vec<f64>,
}

/// Copy `d` of `copies`, which have `count` values each, without its scale.
fn unscaled(copies: &mut [f64], count: usize, d: usize, scale: f64) -> &[f64] {
    let copy = &mut copies[d * count..][..count];
    copy.iter_mut().for_each(|value| *value /= scale);
    copy
}

impl<'a> DerivativeReader<'a> {
    pub fn new(
        sensitivities: &'a Sensitivities,
        problems: &'a dyn Problems,
        keeper: &'a mut dyn Keeper,
    ) -> Self {
        let shape = sensitivities.extension.shape;
        Self {
            sensitivities,
            problems,
            keeper,
            tables: Vec::new(),
            constants: vec![0.0; shape.constants],
            point: vec![0.0; shape.states + shape.directions],
            outputs: vec![0.0; shape.outputs() * shape.directions],
            room: Vec::new(),
        }
    }

    /// Adds the samples and the end of every run of a batch.
    pub fn add_runs(&mut self, plan: &Plan, input_status: &[StatusCode], output: &BatchOutput) {
        let (width, unknown) =
            (plan.shape.states, vec![f64::NAN; plan.results().count() + plan.shape.outputs()]);
        for (run, &status) in input_status.iter().enumerate() {
            let (Times { span, list }, row) = (self.begin(run), output.row(plan, run));
            let is_solved = status == StatusCode::Running;
            if let Some(sampling) = plan.sampling.as_ref().filter(|_| is_solved) {
                let states = output.samples[run * plan.samples * width..].chunks_exact(width);
                for (k, state) in states.take(row.total(plan.rows.saved) as usize).enumerate() {
                    self.add_sample(sampling.time(k, span, list), state, &[]);
                }
            }
            let end = if is_solved {
                Termination::read(plan, &row, span)
            } else {
                Termination::refused(status, span)
            };
            if end.code.is_ok() {
                let (state, shifts) = (row.get(plan.rows.state), row.get(plan.rows.shift));
                self.add_end(end.time, state, shifts, &mut tracked(plan, &row, span));
            } else {
                let shape = plan.shape;
                let values = [shape.own_states(), shape.outputs(), shape.own_tracks()]
                    .map(|count| &unknown[..count]);
                (0..shape.directions).for_each(|d| self.keeper.keep_end(d, f64::NAN, values));
            }
        }
    }

    /// Goes on to `run`.
    pub fn begin(&mut self, run: usize) -> Times {
        let Self { sensitivities, problems, tables, constants, point, room, .. } = self;
        *tables = problems.tables(run);
        let times = problems.write(run, constants, point);
        sensitivities.complete_constants(constants, point, tables, room);
        times
    }

    /// Adds a sample at `time`, which moves by the `shifts`, if there are any.
    pub fn add_sample(&mut self, time: f64, state: &[f64], shifts: &[f64]) {
        self.read(time, state, shifts, |keeper, d, _, [state, outputs]| {
            keeper.keep_sample(d, state, outputs)
        });
    }

    /// Likewise adds the end, with the extended `tracked` results.
    fn add_end(&mut self, time: f64, state: &[f64], shifts: &[f64], tracked: &mut [f64]) {
        let tracks = self.sensitivities.extension.shape.own_tracks();
        self.read(time, state, shifts, |keeper, d, scale, [state, outputs]| {
            keeper.keep_end(
                d,
                shifts[d] / scale,
                [state, outputs, unscaled(tracked, tracks, d + 1, scale)],
            );
        });
    }

    /// Gives `keep` each direction, its scale, and the derivatives of the state and the outputs along it.
    fn read(
        &mut self,
        time: f64,
        state: &[f64],
        shifts: &[f64],
        mut keep: impl FnMut(&mut dyn Keeper, usize, f64, [&[f64]; 2]),
    ) {
        let Self { sensitivities, keeper, tables, constants, point, outputs, room, .. } = self;
        let values = state.iter().chain(shifts).chain(std::iter::repeat(&0.0));
        point.iter_mut().zip(values).for_each(|(at, value)| *at = *value);
        let at = Plain {
            time,
            state: cells(point),
            constants: cells(constants),
            results: cells(outputs),
            tables,
        };
        sensitivities.extension.of_outputs.evaluate(&at, room);
        let shape = sensitivities.extension.shape;
        let (own_states, own_outputs) = (shape.own_states(), shape.outputs());
        for (d, &scale) in sensitivities.scales(constants).iter().enumerate() {
            let state = unscaled(point, own_states, d + 1, scale);
            keep(*keeper, d, scale, [state, unscaled(outputs, own_outputs, d, scale)]);
        }
    }
}
