//! Runs counted by status.

use std::collections::BTreeMap;
use std::fmt;

use super::runs::Runs;
use crate::api::problem::Solvable;
use crate::model::{Status, StatusCode};
use crate::study::Outcomes;

/// Runs counted by status. Print it to see what failed, why, and which run to look at first.
///
/// For a stream, begin with `Summary::default()` and [`add`](Summary::add) each chunk.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    runs: usize,
    /// By the status's code.
    groups: BTreeMap<u8, Group>,
    overflowed: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Group {
    count: usize,
    first: usize,
    status: Status,
}

impl Group {
    /// Only a failure keeps its `first` run, as a device tells no other.
    fn new(count: usize, first: usize, status: Status) -> Self {
        Self { count, first: if status.is_ok() { 0 } else { first }, status }
    }
}

impl Summary {
    pub(crate) fn of(outcomes: &Outcomes) -> Self {
        let group = |(&code, &[count, first, steps]): (&u8, &[usize; 3])| {
            Some((code, Group::new(count, first, StatusCode::ended(code.into())?.status(steps))))
        };
        let groups: BTreeMap<_, _> = outcomes.groups.iter().filter_map(group).collect();
        Self { runs: groups.values().map(|group| group.count).sum(), groups, overflowed: 0 }
    }

    /// Counts `runs` as the next runs of the sweep.
    pub fn add<S: Solvable>(&mut self, runs: &Runs<S>) {
        for run in runs {
            let group = Group::new(0, self.runs, run.status());
            self.groups.entry(run.termination().code as u8).or_insert(group).count += 1;
            self.overflowed += usize::from(run.events_dropped() > 0);
            self.runs += 1;
        }
    }

    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.runs
    }

    /// The number of runs that a `stop` has ended.
    pub fn stopped(&self) -> usize {
        self.groups.get(&(StatusCode::Stopped as u8)).map_or(0, |group| group.count)
    }

    /// The number of runs whose status is not [`ok`](Status::is_ok).
    pub fn failed(&self) -> usize {
        self.groups.values().filter(|group| !group.status.is_ok()).map(|group| group.count).sum()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} run{}", self.runs, if self.runs == 1 { "" } else { "s" })?;
        let width = self.runs.to_string().len() + 2;
        for Group { count, first, status } in self.groups.values() {
            write!(f, "\n{count:width$} {}", status.name())?;
            if !status.is_ok() {
                write!(f, " (the first is run {first}): {status}")?;
            }
        }
        if self.overflowed > 0 {
            write!(f, "\n{:width$} had events dropped; raise `max_events`", self.overflowed)?;
        }
        Ok(())
    }
}

impl<S: Solvable> Runs<S> {
    /// The runs counted by status, ready to print.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary::default();
        summary.add(self);
        summary
    }
}

impl<S: Solvable> fmt::Debug for Runs<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Runs").field(&self.summary()).finish()
    }
}

/// Prints the [`Runs::summary`].
impl<S: Solvable> fmt::Display for Runs<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}
