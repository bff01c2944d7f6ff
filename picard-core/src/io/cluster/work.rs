//! What rank 0 deals out: problems, or the segments of a study.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::link::Message;
use super::wire;
use crate::api::problem::{Problem, ProblemRow};
use crate::api::results::{Part, Runs};
use crate::api::solver::Solver;
use crate::api::statistics::Reduction;
use crate::api::supply::Source;
use crate::api::symbolic::Symbolic;
use crate::model::Error;
use crate::plan::Equations;
use crate::study::{Partial, Survey};

/// Runs that can be cut into jobs.
pub(super) trait Work {
    type Job: Send;
    /// What comes of a job.
    type Done: Send;

    /// The runs that are left, if that is known.
    fn left(&self) -> Option<usize>;
    /// About what the results of a run take.
    fn bytes_per_run(&self) -> usize;
    /// The next job of about `count` runs, and how many it has.
    fn draw(&mut self, count: usize) -> (Self::Job, usize);
    /// The message that gives `job` to `rank`.
    fn message(&mut self, rank: usize, job: &Self::Job) -> Result<Message, Error>;
    /// What has come of `job`, by that rank's `reply`.
    fn read(job: Self::Job, reply: Message) -> Result<Self::Done, Error>;
}

/// The problems of a sweep.
pub(super) struct Problems<'a, S: Symbolic> {
    pub source: &'a mut dyn Source<S>,
    pub equations: Equations,
    pub bytes_per_run: usize,
    /// For each rank.
    pub sent: Vec<wire::Sent>,
}

impl<S: Symbolic> Work for Problems<'_, S> {
    type Job = Vec<Problem<S>>;
    type Done = Runs<S>;

    fn left(&self) -> Option<usize> {
        self.source.left().1
    }

    fn bytes_per_run(&self) -> usize {
        self.bytes_per_run
    }

    fn draw(&mut self, count: usize) -> (Self::Job, usize) {
        let problems = self.source.draw(count).into_problems();
        let count = problems.len();
        (problems, count)
    }

    fn message(&mut self, rank: usize, problems: &Self::Job) -> Result<Message, Error> {
        self.sent[rank].job(&self.equations, problems).map(Message::Job)
    }

    fn read(problems: Self::Job, reply: Message) -> Result<Runs<S>, Error> {
        let Message::Results(parts) = reply else { return Err(wire::mismatch()) };
        if parts.iter().map(|results| results.terminations.len()).sum::<usize>() != problems.len() {
            return Err(wire::mismatch());
        }
        let (mut problems, mut runs) = (problems.into_iter(), Runs::default());
        for results in parts {
            runs.push(Part::new(
                problems.by_ref().take(results.terminations.len()).collect(),
                results,
            ));
        }
        Ok(runs)
    }
}

/// The segments of a study that every rank has.
pub(super) struct Segments<'a> {
    pub survey: &'a Survey,
    pub fingerprint: u64,
    pub next: usize,
}

impl Work for Segments<'_> {
    type Job = Range<usize>;
    type Done = Partial;

    fn left(&self) -> Option<usize> {
        Some(self.survey.design.runs() - self.survey.first_run(self.next))
    }

    fn bytes_per_run(&self) -> usize {
        self.survey.bytes_per_run()
    }

    fn draw(&mut self, count: usize) -> (Range<usize>, usize) {
        let (survey, first) = (self.survey, self.next);
        let before = survey.first_run(first);
        self.next =
            survey.segments_in(before.saturating_add(count)).max(first + 1).min(survey.segments());
        (first..self.next, survey.first_run(self.next) - before)
    }

    fn message(&mut self, _: usize, segments: &Range<usize>) -> Result<Message, Error> {
        Ok(Message::Segments(segments.clone(), self.fingerprint))
    }

    fn read(_: Range<usize>, reply: Message) -> Result<Partial, Error> {
        if let Message::Reduced(partial) = reply { Ok(partial) } else { Err(wire::mismatch()) }
    }
}

/// A number that differs between ranks whose studies or solvers do.
pub(super) fn fingerprint<S: Symbolic>(
    solver: &Solver,
    Reduction { study, survey, .. }: &Reduction<S>,
) -> u64 {
    let (mut hasher, design, equations) =
        (DefaultHasher::new(), &survey.design, study.base.system().__equations_of());
    let ProblemRow { parameters, tables, start, span, uses_init, overridden } = study.base.row();
    let tables = tables.iter().map(|table| table.pieces().as_flattened());
    // A parameter that only the study gives is NaN here, and so may a start be. The bits of NaN differ between processors.
    for list in
        design.axes.iter().map(|axis| &axis.values[..]).chain([&parameters[..]]).chain(tables)
    {
        list.iter().for_each(|value| (!value.is_nan()).then(|| value.to_bits()).hash(&mut hasher));
    }
    // The start of an `init` may be rounded otherwise on another machine.
    let given =
        Vec::from_iter((0..).zip(start).filter(|(i, _)| !uses_init || overridden.contains(i)));
    let (text, places) =
        (equations.definition().map(|it| &it.text), Vec::from_iter(design.places()));
    let counts = (design.draws, design.members, survey.pairs.len());
    format!("{:?}", (&solver.options, text, places, &design.factors, counts, given, span))
        .hash(&mut hasher);
    hasher.finish()
}
