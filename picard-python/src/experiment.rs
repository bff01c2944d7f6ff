//! Experiments, from the tuples that describe them.

use numpy::PyReadonlyArray1;
use picard_core::__bindings::with_law;
use picard_core::{Experiment, Model, Sigma};
use pyo3::prelude::*;

use crate::error::raise;
use crate::inputs::Inputs;

#[derive(FromPyObject)]
pub enum Size<'py> {
    Named(String),
    Each(PyReadonlyArray1<'py, f64>),
    All(f64),
}

/// The size of some errors, whether they are logarithmic and whether they are Laplace's, and the limits at which they are censored.
#[derive(FromPyObject)]
pub struct Errors<'py>(Size<'py>, bool, bool, f64, f64);

impl From<Errors<'_>> for Sigma {
    fn from(Errors(size, is_logarithmic, is_laplace, below, above): Errors) -> Self {
        let size = match size {
            Size::Named(name) => Self::from(name),
            Size::Each(sigmas) => sigmas.as_array().to_vec().into(),
            Size::All(sigma) => sigma.into(),
        };
        with_law(size, is_logarithmic, is_laplace).censored_below(below).censored_above(above)
    }
}

/// A name, with its times, its values and their errors.
type Series<'py> = (String, PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>, Errors<'py>);

/// The values under which a problem equilibrates, and the states that restart after that.
type Equilibration = (Vec<(String, f64)>, Vec<String>);

/// The problem of one occasion of an experiment, its measurements, and any equilibration.
type Occasion<'py> = (Inputs, Vec<Series<'py>>, Option<Equilibration>);

/// The first occasion, the later ones, and the inputs that are linked to fitted values.
#[derive(FromPyObject)]
pub struct Described<'py>(Occasion<'py>, Vec<Occasion<'py>>, Vec<(String, String)>);

impl Described<'_> {
    pub fn experiment(self, model: &Model) -> PyResult<Experiment<Model>> {
        let Self(first, later, links) = self;
        let add = |before: Option<Experiment<Model>>,
                   (inputs, series, equilibration): Occasion|
         -> PyResult<_> {
            let problem = inputs.problem(model).map_err(raise)?;
            let mut experiment = match before {
                Some(before) => before.occasion(problem),
                None => Experiment::new(problem),
            };
            for (name, times, values, errors) in series {
                experiment = experiment.observe(&name, times.as_array(), values.as_array(), errors);
            }
            if let Some((values, restarts)) = equilibration {
                experiment = restarts
                    .iter()
                    .fold(experiment.equilibrate(values), |it, state| it.restart(state));
            }
            Ok(experiment)
        };
        let experiment = later
            .into_iter()
            .try_fold(add(None, first)?, |before, occasion| add(Some(before), occasion))?;
        Ok(links.iter().fold(experiment, |it, (name, fitted)| it.link(name, fitted)))
    }
}
