//! Problems of estimation in PEtab, version 1 (Schmiester and others, "PEtab: interoperable specification of parameter estimation problems in
//! systems biology", 2021).

mod conditions;
mod index;
mod measurements;
mod observables;
mod parameters;
mod table;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use picard_lang::{Mistake, Sbml};

use self::conditions::Conditions;
use self::index::Files;
use self::measurements::Measurement;
use self::observables::Observables;
use self::parameters::Estimated;
use self::table::{Table, by_id, words};
use super::model_file;
use crate::api::backend::Backend;
use crate::api::fit::{Ending, Experiment, Fit};
use crate::api::model::Model;
use crate::api::solver::Solver;
use crate::model::record::find;
use crate::model::{Definition, Error};
use crate::plan::direction_named;

/// A problem of estimation in PEtab's format: an SBML model, with tables of conditions, observables, measurements and parameters.
///
/// All values are on the linear scale, whatever their `parameterScale`.
///
/// ```no_run
/// use picard_core::{Cpu, Petab, Solver};
///
/// let problem = Petab::read("problem.yaml")?;
/// println!("{}", problem.log_likelihood(&problem.nominal(), &Cpu::new())?);
/// println!("{}", problem.fit(Solver::auto()).starts(100).joint(problem.experiments(), &Cpu::new())?);
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Petab {
    model: Model,
    estimated: Vec<Estimated>,
    experiments: Vec<Experiment<Model>>,
    /// The row of each measurement that the experiments observe, and the number of all rows.
    rows: Vec<usize>,
    measurements: usize,
}

impl Petab {
    /// Reads the YAML file at `path`, and the files that it names.
    ///
    /// # Errors
    /// If one cannot be read, has a mistake, or needs what is not supported. The error has the file and the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let files =
            Files::read(path).map_err(|problem| Error::Read { path: path.to_owned(), problem })?;
        let tables = |paths: &[PathBuf], required: &[&str], optional: &[&str]| {
            paths
                .iter()
                .map(|path| Table::read(path, required, optional))
                .collect::<Result<Vec<_>, _>>()
        };
        let parameters = tables(
            &files.parameters,
            &["parameterId", "estimate"],
            &["parameterScale", "nominalValue", "objectivePriorType", "objectivePriorParameters"],
        )?;
        let conditions = tables(&files.conditions, &["conditionId"], &[])?;
        let observables = tables(
            &files.observables,
            &["observableId", "observableFormula", "noiseFormula"],
            &["observableTransformation", "noiseDistribution"],
        )?;
        let measurements = tables(
            &files.measurements,
            &["observableId", "simulationConditionId", "measurement", "time"],
            &["preequilibrationConditionId", "observableParameters", "noiseParameters"],
        )?;
        let (name, source) = model_file::read(&files.model)?;
        let in_model = |mistake: Mistake| Error::Read {
            path: files.model.clone(),
            problem: mistake.in_text(&source),
        };
        let mut sbml = Sbml::read(&source).map_err(in_model)?;

        refuse_unread(&sbml, [&parameters, &conditions, &observables, &measurements])?;
        let (listed, mut estimated) = (by_id(&parameters, "parameterId")?, Vec::new());
        for row in parameters.iter().flat_map(Table::rows) {
            estimated.extend(parameters::add(row, &mut sbml)?);
        }
        let conditions = Conditions::new(
            &conditions,
            &mut sbml,
            (&listed, &estimated.iter().map(|it| it.id.as_str()).collect()),
        )?;
        let (mut observables, rows) =
            (Observables::new(&observables)?, measurements.iter().flat_map(Table::rows));
        let all = rows
            .map(|row| Measurement::new(row, &mut observables, &mut sbml))
            .collect::<Result<Vec<_>, _>>()?;
        let model = Model::of(Definition::of(sbml.compile(&name).map_err(in_model)?));

        let (mut experiments, rows) = measurements::experiments(&all, &model, &conditions)?;
        if experiments.is_empty() {
            return Err(Error::Read {
                path: path.to_owned(),
                problem: "it has no measurements; add some to their table".to_owned(),
            });
        }
        // A parameter that events change is a state, and the table has its start.
        for Estimated { id, .. } in
            estimated.iter().filter(|it| direction_named(model.shape(), &it.id).is_err())
        {
            experiments =
                experiments.into_iter().map(|it| it.link(&format!("start.{id}"), id)).collect();
        }
        Ok(Self { model, estimated, experiments, rows, measurements: all.len() })
    }

    /// The model, with an output for each observable and noise. A condition sets an id `k` by the parameters `k_given` and `k_is_given`.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The ids of the parameters that are estimated, in the order of their table.
    pub fn parameters(&self) -> Vec<&str> {
        self.estimated.iter().map(|it| it.id.as_str()).collect()
    }

    /// Their nominal values. One that is missing is NaN.
    pub fn nominal(&self) -> Vec<f64> {
        self.estimated.iter().map(|it| it.nominal).collect()
    }

    /// Their lower and upper bounds.
    pub fn bounds(&self) -> Vec<(f64, f64)> {
        self.estimated.iter().map(|it| it.range.clone().into_inner()).collect()
    }

    /// An experiment for each pair of a preequilibration and a condition that has measurements.
    pub fn experiments(&self) -> Vec<Experiment<Model>> {
        self.experiments.clone()
    }

    /// The fit of the estimated parameters to those, with their bounds and priors. Its first start is the nominal values. It also gives
    /// [likelihoods](Fit::likelihoods) and [gradients](Fit::gradients) at many points at once.
    pub fn fit(&self, solver: Solver) -> Fit {
        let fit = self
            .estimated
            .iter()
            .fold(Fit::new(solver), |fit, it| fit.parameter(&it.id, it.range.clone()));
        self.estimated.iter().filter_map(|it| it.prior.clone()).fold(fit, Fit::with_prior)
    }

    /// The log-likelihood at these `values` of the estimated parameters, by [`Solver::auto`].
    ///
    /// # Errors
    /// If they are too many or too few, or a run fails.
    pub fn log_likelihood(
        &self,
        values: &[f64],
        backend: &impl Backend<Model>,
    ) -> Result<f64, Error> {
        let likelihood =
            self.fit(Solver::auto()).likelihoods(self.experiments(), &[values], backend)?.remove(0);
        likelihood.failure.map_or(Ok(likelihood.log_likelihood), |status| {
            Err(Error::Data(format!("the likelihood has {}", Ending::Failed(status))))
        })
    }

    /// The model's value for each row of the measurements, at these `values`. It is NaN for a row that has no measurement.
    ///
    /// # Errors
    /// As for [`Petab::log_likelihood`].
    pub fn simulate(
        &self,
        solver: Solver,
        values: &[f64],
        backend: &impl Backend<Model>,
    ) -> Result<Vec<f64>, Error> {
        let (predictions, mut simulated) = (
            self.fit(solver).predictions(self.experiments(), values, backend)?,
            vec![f64::NAN; self.measurements],
        );
        self.rows
            .iter()
            .zip(predictions)
            .for_each(|(&row, prediction)| simulated[row] = prediction.predicted);
        Ok(simulated)
    }
}

/// Refuses a parameter, or a column of conditions, that neither `model` nor any table reads. It is a slip, which would leave another value as it was.
fn refuse_unread(
    model: &Sbml,
    [parameters, conditions, observables, measurements]: [&[Table]; 4],
) -> Result<(), Error> {
    let read = [
        (conditions, "conditionId"),
        (observables, "observableId"),
        (measurements, "observableId"),
    ];
    let read = HashSet::<&str>::from_iter(
        read.into_iter().flat_map(|(tables, column)| words(tables, column)),
    );
    let listed =
        parameters.iter().flat_map(Table::rows).map(|row| (row.table, row.text("parameterId")));
    let set =
        conditions.iter().flat_map(|table| conditions::columns(table).map(move |id| (table, id)));
    match listed
        .chain(set)
        .find(|(_, id)| Sbml::is_id(id) && model.meaning(id).is_none() && !read.contains(id))
    {
        Some((table, id)) => Err(table.error(
            find(id, &model.ids(), "the ids of the model, nor does a table read it")
                .err()
                .unwrap_or_default(),
        )),
        None => Ok(()),
    }
}
