//! What a device needs to make the runs of a study and to read their results, as the host would.

use std::sync::Arc;

use super::problem::ProblemRow;
use super::results::{tracked_span, tracked_value, underflow};
use crate::kernel::Program;
use crate::model::evaluator::{ForHost, Stacks};
use crate::model::{HostPoint, Table};
use crate::num::Number;
use crate::plan::{Batch, Slots};
use crate::study::Survey;

/// The code of a system that runs outside the kernel.
#[derive(Clone, Copy)]
pub enum HostRoutine {
    /// Stores the starts that have an `init`.
    Init,
    /// Stores the terms of parameters, among the constants.
    Terms,
    /// Stores the outputs.
    Outputs,
}

/// A study with its solver, whatever its system.
pub struct Blueprint<'a> {
    /// The solver.
    pub program: &'a Arc<Program>,
    /// The study.
    pub survey: &'a Survey,
    /// The first run. All others differ from it only in their constants and their starts.
    pub template: Batch,
    pub(crate) base: ProblemRow,
}

impl Blueprint<'_> {
    /// Whether a device can make the runs. It has no lists of `data` for that, and gives no run a tangent.
    pub fn suits_a_device(&self) -> bool {
        let plan = self.program.plan();
        plan.equations.lists().is_empty() && plan.shape().directions == 0
    }

    /// The parameters and then the starts at a grid `point`, before any draw or `init`.
    pub fn point_row(&self, point: usize) -> Vec<f64> {
        let (design, mut row) =
            (&self.survey.design, [&self.base.parameters[..], &self.base.start].concat());
        design.places().zip(design.point(point)).for_each(|(place, value)| row[place] = value);
        row
    }

    /// For each component, whether its start is that of such a row, and not that of the `init`s.
    pub fn given_starts(&self) -> impl Iterator<Item = bool> {
        let Self { base, survey, .. } = self;
        let is_varied = |i| survey.design.places().any(|place| place == base.parameters.len() + i);
        (0..base.start.len())
            .map(move |i| !base.uses_init || base.overridden.contains(&i) || is_varied(i))
    }

    /// The tables of all runs.
    pub fn tables(&self) -> &[Table] {
        &self.base.tables
    }

    /// The first and the last time, the three numbers that [`Blueprint::tracked`] needs, the loosest relative tolerance, and then the time of each sample.
    pub fn times(&self) -> Vec<f64> {
        let (plan, span) = (self.program.plan(), self.base.span);
        [span.0, span.1]
            .into_iter()
            .chain(tracked_span(plan, span))
            .chain([plan.accuracy.loosest()])
            .chain(plan.sample_times(span))
            .collect()
    }

    /// The size under which an output takes a negative state for 0, if it has no value otherwise.
    pub fn underflow(&self) -> f64 {
        underflow(self.program.plan().spec.precision)
    }

    /// The places of slots in a run's inputs and in its results, and some counts, by the names that a shader has for them.
    pub fn places(&self) -> Vec<(&'static str, usize)> {
        let (plan, shape) = (self.program.plan(), self.program.plan().shape());
        let rows = &plan.rows;
        let [input, result] =
            [plan.inputs(), plan.results()].map(|row| move |slots: Slots| slots.within(row).start);
        vec![
            ("INPUTS", plan.inputs().count()),
            ("IN_SPAN", input(rows.span)),
            ("IN_CONSTANTS", input(rows.constants)),
            ("IN_LOW_PARTS", input(rows.constants_low)),
            ("IN_STATE", input(rows.state)),
            ("RESULTS", plan.results().count()),
            ("OUT_SAVED", result(rows.saved)),
            ("OUT_STATE", result(rows.state)),
            ("OUT_STATUS", result(rows.status)),
            ("OUT_ELAPSED", result(rows.elapsed)),
            ("PARAMETERS", shape.parameters),
            ("CONSTANTS", shape.constants),
            ("LOW_PARTS", rows.constants_low.count()),
            ("STATES", shape.states),
            ("OUTPUTS", shape.outputs()),
            ("TRACKS", shape.tracks.len()),
        ]
    }

    /// Carries out `routine` at `point`.
    pub fn run(&self, routine: HostRoutine, point: &impl HostPoint) {
        let routines = &self
            .program
            .plan()
            .equations
            .definition()
            .expect("a study is of equations that can be seen")
            .routines;
        let rounds = match routine {
            HostRoutine::Init => &routines.init[..],
            HostRoutine::Terms => std::slice::from_ref(&routines.constants),
            HostRoutine::Outputs => std::slice::from_ref(&routines.outputs),
        };
        rounds.iter().for_each(|code| Stacks::new().run::<ForHost>(point, code));
    }

    /// The result of track `k`, given its part of [`Blueprint::times`] with the first time after that, and each number of a run's `results`.
    pub fn tracked<N: Number>(&self, k: usize, span: [N; 4], results: impl Fn(usize) -> N) -> N {
        let plan = self.program.plan();
        tracked_value(plan, k, span, &|slots, k| results(slots.within(plan.results()).start + k))
    }
}
