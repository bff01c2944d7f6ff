//! The rounds of a fit, in each of which all its searches take one step.

use super::ending::Ending;
use super::fitted::Fitted;
use super::objective::{Objective, Trial};
use super::quadratic::Quadratic;
use super::review::Review;
use super::search::{Search, Seeker};
use super::unknown::spread;
use super::walk::Walk;
use crate::api::backend::Backend;
use crate::api::progress::Progress;
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Status};
use crate::plan::memory;

/// How often a fit goes on from a better point that its profiles have found.
const MAX_RESTARTS: usize = 8;

pub(super) struct Rounds<'a, B> {
    pub objective: &'a Objective,
    pub backend: &'a B,
    pub max_iterations: usize,
    /// The level of the intervals, and the unknowns that get one.
    pub level: f64,
    pub profiled: Vec<usize>,
}

impl<'a, B> Rounds<'a, B> {
    /// The fit of each group, from so many `starts`.
    pub fn fit<S: Symbolic>(
        &self,
        starts: usize,
        progress: &Progress,
    ) -> Result<Vec<Fitted<S>>, Error>
    where
        B: Backend<S>,
    {
        let mut searches = self.searches(starts)?;
        progress.add(starts * searches.iter().filter(|it| it.is_empty()).count());
        let (mut fits, mut open) =
            (Vec::from_iter(searches.iter().map(|_| None)), Vec::from_iter(0..searches.len()));
        for restart in 0..=MAX_RESTARTS {
            self.drive(searches.iter_mut().enumerate(), |count| {
                progress.add(if restart == 0 { count } else { 0 })
            })?;
            let mut reviewed = self.review(&open, &searches)?;
            let mut walks = Vec::from_iter(
                open.iter()
                    .zip(&reviewed)
                    .map(|(&group, fitted)| (group, self.walks(group, &searches[group], fitted))),
            );
            self.drive(walks.iter_mut().map(|(group, walks)| (*group, walks)), drop)?;
            open.clear();
            for ((group, walks), mut fitted) in walks.into_iter().zip(reviewed.drain(..)) {
                if let Some((_, better)) =
                    walks.iter().filter_map(Walk::improvement).min_by(|a, b| a.0.total_cmp(&b.0))
                {
                    searches[group].push(Search::new(&self.objective.unknowns, better.to_vec()));
                    open.push(group);
                }
                fitted.add_profiles(&self.profiled, &walks);
                fits[group] = Some(fitted);
            }
            if open.is_empty() {
                break;
            }
        }
        Ok(fits.into_iter().flatten().collect())
    }

    /// The searches of each group. One without data has none.
    fn searches(&self, starts: usize) -> Result<Vec<Vec<Search<'a>>>, Error> {
        let Objective { unknowns, groups, .. } = self.objective;
        let count = starts.max(4 * self.profiled.len()).saturating_mul(groups.len().max(1));
        let bytes = count.saturating_mul(16 * (unknowns.len() + 8).pow(2));
        if !memory::fits(bytes) {
            return Err(Error::TooLarge(format!(
                "{count} searches need {}; use fewer `starts`, or ask for fewer intervals",
                memory::describe(bytes)
            )));
        }
        let others = spread(starts - 1, unknowns.len());
        let searches = groups.iter().map(|group| {
            let guesses =
                || unknowns.iter().enumerate().map(|(k, unknown)| (unknown, group.guess(k)));
            let own = guesses().map(|(unknown, guess)| unknown.nearest(guess)).collect();
            let spread = others.iter().map(|shares| {
                guesses()
                    .zip(shares)
                    .map(|((unknown, guess), &share)| unknown.at_share(share, guess))
                    .collect()
            });
            let has_data = group.data().next().is_some();
            [own]
                .into_iter()
                .chain(spread)
                .filter(|_| has_data)
                .map(|start| Search::new(unknowns, start))
                .collect()
        });
        Ok(searches.collect())
    }

    /// Advances the seekers of some groups until all have ended, and tells `ended` how many have in each round.
    fn drive<'b, S: Symbolic, T: Seeker + 'b>(
        &self,
        groups: impl Iterator<Item = (usize, &'b mut Vec<T>)>,
        ended: impl Fn(usize),
    ) -> Result<(), Error>
    where
        B: Backend<S>,
    {
        let seekers =
            groups.flat_map(|(group, seekers)| seekers.iter_mut().map(move |it| (group, it)));
        let mut open = Vec::from_iter(seekers.filter(|(_, it)| it.trial().is_some()));
        let empty = Quadratic::new(self.objective.unknowns.len(), self.objective.sweeps.tolerance);
        while !open.is_empty() {
            let trials =
                Vec::from_iter(open.iter().filter_map(|(group, it)| Some((*group, it.trial()?))));
            let (outcomes, before) =
                (self.objective.evaluate(&trials, &empty, self.backend)?, open.len());
            for ((_, seeker), outcome) in open.iter_mut().zip(outcomes) {
                seeker.advance(
                    outcome
                        .and_then(|it| if it.is_finite() { Ok(it) } else { Err(Status::Finished) }),
                    self.max_iterations,
                );
            }
            open.retain(|(_, seeker)| seeker.trial().is_some());
            ended(before - open.len());
        }
        Ok(())
    }

    /// The result of each of some `groups`, at the best of its `searches`.
    fn review<S: Symbolic>(
        &self,
        groups: &[usize],
        searches: &[Vec<Search>],
    ) -> Result<Vec<Fitted<S>>, Error>
    where
        B: Backend<S>,
    {
        let trial = |&group: &usize| -> Option<Trial> {
            best(&searches[group])
                .filter(|it| it.quadratic.is_some())
                .map(|it| (group, it.point.as_slice()))
        };
        let empty = Review::new(self.objective.unknowns.len(), self.objective.sweeps.tolerance);
        let mut reviews = self
            .objective
            .evaluate(&Vec::from_iter(groups.iter().filter_map(trial)), &empty, self.backend)?
            .into_iter();
        let fitted = |group: &usize| {
            let review = trial(group).and_then(|_| reviews.next()?.ok());
            Fitted::new(
                (self.objective, *group),
                (&searches[*group], best(&searches[*group])),
                review,
            )
        };
        Ok(groups.iter().map(fitted).collect())
    }

    /// The two walks of each profile, down and up from the best of the `searches` of `group`.
    fn walks<S: Symbolic>(
        &self,
        group: usize,
        searches: &[Search],
        fitted: &Fitted<S>,
    ) -> Vec<Walk<'a>> {
        let Some(best) = best(searches).filter(|it| it.quadratic.is_some()) else {
            return Vec::new();
        };
        let (threshold, group) = (fitted.threshold(self.level), &self.objective.groups[group]);
        let walk = |k: usize, side: f64| {
            let sizes = [fitted.estimates[k].deviation, group.guess(k)];
            Walk::new((&self.objective.unknowns, k, side), best, threshold, sizes)
        };
        self.profiled.iter().flat_map(|&k| [walk(k, -1.0), walk(k, 1.0)]).collect()
    }
}

/// The search with the least deviance. Of those that all but tie, the first that has converged.
fn best<'a>(searches: &'a [Search<'a>]) -> Option<&'a Search<'a>> {
    let least = searches.iter().min_by(|a, b| a.deviance().total_cmp(&b.deviance()))?;
    let tie = least.deviance() + least.quadratic.as_ref().map_or(0.0, |it| 1e-7 * it.size);
    searches
        .iter()
        .find(|it| it.ending == Some(Ending::Converged) && it.deviance() <= tie)
        .or(Some(least))
}
