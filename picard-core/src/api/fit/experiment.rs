//! A problem, and what was measured on it.

use std::borrow::Borrow;

use super::sigma::Sigma;
use crate::api::problem::Problem;
use crate::api::symbolic::Symbolic;

/// A problem, and what was measured on it. The problem has the parameters that are not fitted, and the first
/// guess of those that are.
#[derive(Clone, Debug)]
#[must_use]
pub struct Experiment<S: Symbolic> {
    /// There is always at least one.
    pub(super) occasions: Vec<MeasuredProblem<S>>,
    /// These hold for all of them.
    pub(super) links: Vec<Setting>,
}

/// One occasion of an experiment.
#[derive(Clone, Debug)]
pub(super) struct MeasuredProblem<S: Symbolic> {
    pub problem: Problem<S>,
    pub series: Vec<Measurements>,
    /// What holds in the span alone, and what holds while it equilibrates, if it does.
    pub settings: Vec<Setting>,
    pub equilibration: Option<Vec<Setting>>,
    /// The states that do not begin from the equilibrium.
    pub restarts: Vec<String>,
}

/// The name of a parameter or a start, and what it is set to.
pub(crate) type Setting = (String, Source);

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Number(f64),
    /// The fitted value of this name.
    Fitted(String),
}

/// The measurements of one state or output.
#[derive(Clone, Debug)]
pub(super) struct Measurements {
    pub name: String,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub sigma: Sigma,
}

impl<S: Symbolic> Experiment<S> {
    /// An experiment in which nothing is measured yet.
    pub fn new(problem: Problem<S>) -> Self {
        Self { occasions: Vec::new(), links: Vec::new() }.occasion(problem)
    }

    /// Adds another `problem` that shares the fitted values, also in [`Fit::each`](crate::Fit::each), as a second visit of a patient
    /// does. What is observed from here on was measured on that.
    pub fn occasion(mut self, problem: Problem<S>) -> Self {
        let (series, settings, equilibration, restarts) = Default::default();
        self.occasions.push(MeasuredProblem { problem, series, settings, equilibration, restarts });
        self
    }

    fn last(mut self, change: impl FnOnce(&mut MeasuredProblem<S>)) -> Self {
        if let Some(last) = self.occasions.last_mut() {
            change(last);
        }
        self
    }

    /// Adds `values` of the state or output `name`. The `times` lie within the span, in any order, and may repeat. An infinite one stands for the steady
    /// state. A value that is NaN is missing. One that was measured before a dose at the same time has a time [`just_before`](crate::just_before) that.
    pub fn observe(
        self,
        name: &str,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
        sigma: impl Into<Sigma>,
    ) -> Self {
        let times = times.into_iter().map(|time| *time.borrow()).collect();
        let values = values.into_iter().map(|value| *value.borrow()).collect();
        self.last(|it| {
            it.series.push(Measurements {
                name: name.to_owned(),
                times,
                values,
                sigma: sigma.into(),
            })
        })
    }

    /// Has its parameter or start `name` take the fitted value that [`Fit::parameter`](crate::Fit::parameter) calls `fitted`, which may be any name.
    /// So some experiments can share a value that others do not.
    pub fn link(mut self, name: &str, fitted: &str) -> Self {
        self.add_link(name, fitted);
        self
    }

    pub(super) fn add_link(&mut self, name: &str, fitted: &str) {
        self.links.push((name.to_owned(), Source::Fitted(fitted.to_owned())));
    }

    /// Whether anything in it takes the fitted value called `fitted`.
    pub(super) fn is_linked_to(&self, fitted: &str) -> bool {
        let own = self
            .occasions
            .iter()
            .flat_map(|it| it.settings.iter().chain(it.equilibration.iter().flatten()));
        self.links
            .iter()
            .chain(own)
            .any(|(_, source)| matches!(source, Source::Fitted(name) if name == fitted))
    }

    /// Has the span begin from the steady state that the problem reaches with other `values` of some parameters or starts, as in `[("ligand", 0.0)]`.
    pub fn equilibrate(self, values: impl IntoIterator<Item = (impl AsRef<str>, f64)>) -> Self {
        let setting = |name: &str, value| (name.to_owned(), Source::Number(value));
        self.equilibrate_with(
            values.into_iter().map(|(name, value)| setting(name.as_ref(), value)).collect(),
        )
    }

    /// Has `state` begin the span from the problem's own start, and not from the [equilibrium](Experiment::equilibrate), as a drug that is added then does.
    pub fn restart(self, state: &str) -> Self {
        self.last(|it| it.restarts.push(state.to_owned()))
    }

    pub(crate) fn equilibrate_with(self, settings: Vec<Setting>) -> Self {
        self.last(|it| it.equilibration = Some(settings))
    }

    /// Adds `settings` that do not hold while it equilibrates.
    #[cfg(feature = "sbml")]
    pub(crate) fn with_settings(self, settings: Vec<Setting>) -> Self {
        self.last(|it| it.settings = settings)
    }
}
