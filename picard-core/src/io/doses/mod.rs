//! Dose records in NONMEM's layout, as problems and experiments.
//!
//! A file is rid of its `comments`, each row becomes a `record` with its time on the `clock`, and each subject's records are cut into
//! `occasion`s. The `links` then say which table, parameter or output of a system each part belongs to.

mod clock;
mod comments;
mod links;
mod occasion;
mod record;

use std::path::Path;

use super::import::{Columns, CsvFormat};
use crate::api::fit::{Experiment, Sigma};
use crate::api::model::Model;
use crate::api::problem::{Problem, Solvable};
use crate::api::symbolic::Symbolic;
use crate::model::{Error, Table};
use crate::plan::memory;
use clock::Clock;
use links::{Linked, Links, Route};
pub use occasion::Occasion;
use occasion::{Entry, Rows};

/// What a dose takes while its table is made, which for an infusion has two points.
const BYTES_PER_DOSE: f64 = 256.0;

/// The doses and observations of many subjects, from a file in NONMEM's layout.
///
/// It reads the columns `ID`, `TIME` and `AMT`, and any of `RATE`, `CMT`, `EVID`, `II`, `ADDL`, `SS`, `DV`, `MDV` and `DATE`. Say which
/// table takes the doses of each compartment, and what was observed in each, and it gives a problem or an experiment for each subject.
///
/// ```no_run
/// use picard_core::{DoseRecords, Model};
///
/// let model = Model::parse("param k = 0.1; table dose; dx/dt = -k * x; at dose { x = x + dose(t); }")?;
/// let records = DoseRecords::read_csv("study.csv")?.doses(1, "dose").observations(1, "x", 0.5);
/// let experiments = records.experiments(&model.problem((0.0, 0.0)))?;
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DoseRecords {
    file: Columns,
    /// The rows of each subject.
    subjects: Vec<Vec<usize>>,
    occasions: Vec<Occasion>,
    links: Links,
}

impl DoseRecords {
    /// Reads a file, as [`Columns::read_csv`] does.
    ///
    /// # Errors
    /// As that. Also at the first row whose codes are not supported or do not go together, or whose time is out of order.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(path, CsvFormat::new())
    }

    /// Reads a file that does not show its `format`.
    ///
    /// # Errors
    /// As [`DoseRecords::read_csv`].
    pub fn read(path: impl AsRef<Path>, format: CsvFormat) -> Result<Self, Error> {
        let file = Columns::read(path.as_ref(), format, comments::remove)?;
        let groups = file.rows_by("ID")?;
        if groups.is_empty() {
            return Err(file.error(
                "there are no records under the header; add a row for each dose and observation"
                    .to_owned(),
            ));
        }
        let rows = Rows { file: &file, clock: Clock::read(&file)?, records: record::read(&file)? };
        let entries = Vec::from_iter(groups.iter().map(|(_, own)| rows.entries(own)));
        check_room(&file, &entries)?;
        let mut occasions = Vec::new();
        for (subject, ((id, _), entries)) in groups.iter().zip(&entries).enumerate() {
            occasions.extend(rows.occasions((subject, id), entries)?);
        }
        let subjects = groups.into_iter().map(|(_, rows)| rows).collect();
        Ok(Self { file, subjects, occasions, links: Links::default() })
    }

    /// Gives the doses without a `RATE` into `compartment` to the `table` of that name, as [`Table::doses`] does.
    ///
    /// A row without a `CMT` belongs to the one compartment that is named for doses and infusions, and likewise for observations.
    pub fn doses(mut self, compartment: u32, table: &str) -> Self {
        self.links.inputs.push((compartment, Route::Bolus, table.to_owned()));
        self
    }

    /// Gives those with a `RATE` to the `table` of that name, as [`Table::infusions`] does.
    pub fn infusions(mut self, compartment: u32, table: &str) -> Self {
        self.links.inputs.push((compartment, Route::Infusion, table.to_owned()));
        self
    }

    /// Takes the observations in `compartment` as values of the state or output `name`, with the errors `sigma`.
    pub fn observations(mut self, compartment: u32, name: &str, sigma: impl Into<Sigma>) -> Self {
        self.links.observed.push((compartment, Some((name.to_owned(), sigma.into()))));
        self
    }

    /// Leaves the observations in `compartment` out of the experiments.
    pub fn without_observations(mut self, compartment: u32) -> Self {
        self.links.observed.push((compartment, None));
        self
    }

    /// Gives the values of `column` to the parameter or the table `name`. A parameter needs one value on each occasion. In a table,
    /// each value holds from its row on. A missing value is the last of its occasion, or else the first to come there, or likewise one of its subject.
    pub fn covariate(mut self, column: &str, name: &str) -> Self {
        self.links.covariates.push((column.to_owned(), name.to_owned()));
        self
    }

    /// The `ID` of each subject, in the order of the file and of [`DoseRecords::experiments`].
    pub fn ids(&self) -> Vec<&str> {
        self.by_subject().map(|occasions| occasions[0].id()).collect()
    }

    /// The occasions of one subject after another, in the order of [`DoseRecords::problems`]. Without resets, each subject has one.
    pub fn occasions(&self) -> &[Occasion] {
        &self.occasions
    }

    fn by_subject(&self) -> impl Iterator<Item = &[Occasion]> {
        self.occasions.chunk_by(|a, b| a.subject == b.subject)
    }

    /// A problem for each occasion: `base`, with the doses, the covariates and the span of that.
    ///
    /// The span begins at the first row, or one interval before a steady state. It ends at the next reset. If there is none, it ends at the last row,
    /// at the end of the last dose or at the end of the span of `base`, whichever is latest.
    ///
    /// # Errors
    /// If a name is not one of the system, a dose has no table, a parameter's covariate changes, or a steady state needs a `periodic` statement.
    pub fn problems<S: Symbolic>(&self, base: &Problem<S>) -> Result<Vec<Problem<S>>, Error> {
        let equations = base.system().__equations_of();
        let linked = Linked::new(self, &equations)?;
        self.occasions.iter().map(|occasion| linked.problem(occasion, base)).collect()
    }

    /// An experiment for each subject, of the [problems](DoseRecords::problems) of its occasions and their observations.
    ///
    /// # Errors
    /// As for those. Also if an observation is in a compartment that has not been named.
    pub fn experiments<S: Symbolic>(&self, base: &Problem<S>) -> Result<Vec<Experiment<S>>, Error> {
        let equations = base.system().__equations_of();
        let linked = Linked::new(self, &equations)?;
        let observe = |experiment: Experiment<S>, occasion| {
            let add = |experiment: Experiment<S>, (_, name, times, values, sigma): Series| {
                experiment.observe(&name, times, values, sigma)
            };
            Ok(linked.series(occasion)?.into_iter().fold(experiment, add))
        };
        let experiment = |occasions| {
            let [first, later @ ..]: &[Occasion] = occasions else {
                unreachable!("a subject has an occasion")
            };
            let first = observe(Experiment::new(linked.problem(first, base)?), first)?;
            later.iter().try_fold(first, |it, occasion| {
                observe(it.occasion(linked.problem(occasion, base)?), occasion)
            })
        };
        self.by_subject().map(experiment).collect()
    }
}

/// Refuses the `entries` of all subjects if their doses do not fit in memory.
fn check_room(file: &Columns, entries: &[Vec<Entry>]) -> Result<(), Error> {
    let counts =
        || entries.iter().flatten().map(|entry| (entry.counts().iter().sum::<f64>(), entry.row));
    let total: f64 = counts().map(|(count, _)| count).sum();
    match counts().max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((most, row)) if !memory::fits((total * BYTES_PER_DOSE) as usize) => {
            let problem = format!(
                "the doses do not fit in memory, and this row stands for {most} of them; check its `ADDL`, `II` and `RATE`, or split the file"
            );
            Err(file.error_at(row, "AMT", problem))
        }
        _ => Ok(()),
    }
}

/// A compartment, the name of its state or output, the times and the values that were observed, and their sigma.
type Series = (u32, String, Vec<f64>, Vec<f64>, Sigma);

/// The span of an occasion, its parameters and its tables by name, and its observations.
type Described = ((f64, f64), Vec<(String, f64)>, Vec<(String, Table)>, Vec<Series>);

/// What each occasion gives to a problem of `model` that lasts at least until `end`. It has its observations if they are `observed`.
///
/// # Errors
/// As [`DoseRecords::experiments`].
pub fn described(
    records: &DoseRecords,
    model: &Model,
    end: f64,
    observed: bool,
) -> Result<Vec<Described>, Error> {
    let equations = model.__equations_of();
    let (linked, parameters, tables) =
        (Linked::new(records, &equations)?, model.parameters(), model.tables());
    let describe = |occasion| {
        let inputs = linked.inputs(occasion, end)?;
        Ok((
            inputs.span,
            inputs
                .parameters
                .into_iter()
                .map(|(k, value)| (parameters[k].clone(), value))
                .collect(),
            inputs.tables.into_iter().map(|(k, table)| (tables[k].clone(), table)).collect(),
            if observed { linked.series(occasion)? } else { Vec::new() },
        ))
    };
    records.occasions.iter().map(describe).collect()
}
