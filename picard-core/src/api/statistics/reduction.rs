//! Taking a study through a back end, segment by segment.

use std::iter::Empty;
use std::ops::Range;
use std::sync::Arc;

use super::gathering::Gatherer;
use super::labels::Labels;
use crate::api::backend::{Backend, Receiver, Session};
use crate::api::blueprint::Blueprint;
use crate::api::problem::{Problem, pack};
use crate::api::progress::Progress;
use crate::api::solver::Solver;
use crate::api::study::{CheckedStudy, Study};
use crate::api::supply::Supply;
use crate::api::symbolic::Symbolic;
use crate::kernel::Program;
use crate::model::Error;
use crate::study::{Design, Survey, Tally};

/// What a study can be reduced to.
pub(crate) trait Reduced: Sized {
    /// The runs of each draw of a study that has so many `factors`.
    fn members(factors: usize) -> usize;
    /// What has to be found for that, under the options of `solver`.
    fn survey(design: Design, labels: &Labels, solver: &Solver) -> Result<Survey, Error>;
    fn new(tally: Tally, labels: Labels) -> Self;
}

/// A study that is ready for a back end.
pub(crate) struct Reduction<S: Symbolic> {
    pub study: Arc<CheckedStudy<S>>,
    program: Arc<Program>,
    pub survey: Survey,
    pub labels: Labels,
}

pub(super) fn reduce<S: Symbolic, R: Reduced>(
    solver: &Solver,
    study: &Study<S>,
    backend: &impl Backend<S>,
) -> Result<R, Error> {
    let reduction = Reduction::new::<R>(solver, study, backend)?;
    let (mut tally, segments) =
        (Tally::new(reduction.survey.clone())?, 0..reduction.survey.segments());
    reduction.solve(backend, segments, &solver.counter(), &mut |partial, workers| {
        tally.add(partial, workers)
    })?;
    Ok(R::new(tally, reduction.labels))
}

impl<S: Symbolic> Reduction<S> {
    pub fn new<R: Reduced>(
        solver: &Solver,
        study: &Study<S>,
        backend: &impl Backend<S>,
    ) -> Result<Self, Error> {
        if !solver.options.sensitivities.is_empty() {
            let problem = "statistics are of states, outputs and tracked values; leave this option out, or `stream` the study";
            return Err(Error::option("sensitivities", problem));
        }
        let study = Arc::new(study.check(R::members(study.factors()))?);
        let equations = study.base.system().__equations_of();
        let program = solver.clone().max_events(0).program(
            &equations,
            backend.precision(),
            backend.is_cpu(),
        )?;
        let labels = Labels::new(program.plan(), study.base.span());
        let survey = R::survey(study.design.clone(), &labels, solver)?;
        Ok(Self { study: Arc::clone(&study), program, survey, labels })
    }

    /// Solves some `segments`, and gives `receive` what comes of them.
    pub fn solve(
        &self,
        backend: &impl Backend<S>,
        segments: Range<usize>,
        progress: &Progress,
        receive: Receiver,
    ) -> Result<(), Error> {
        let Self { study, program, survey, .. } = self;
        let template = pack(program.plan(), &[study.problem(0)])?;
        let blueprint = Blueprint { program, survey, template, base: study.base.row() };
        if let Some(outcome) = backend.reduce(&blueprint, segments.clone(), progress, receive) {
            return outcome;
        }
        let runs = survey.first_run(segments.start)..survey.first_run(segments.end);
        let mut problems = Supply::<S, Empty<Problem<S>>>::Numbered(Arc::clone(study), runs);
        let (mut session, mut gatherer) =
            (backend.open(Arc::clone(program))?, Gatherer::new(survey, segments));
        while let Some(runs) = session.next(&mut problems, progress)? {
            gatherer.add(
                runs.parts.into_iter().map(|part| part.results).collect(),
                session.workers(),
                receive,
            );
        }
        Ok(())
    }
}
