//! Which table, parameter or output of a system each part of the records belongs to.

use super::{DoseRecords, Entry, Occasion, Series};
use crate::api::fit::Sigma;
use crate::api::problem::Problem;
use crate::api::symbolic::Symbolic;
use crate::model::record::find;
use crate::model::{Error, Shape, Table, names};
use crate::plan::Equations;

/// How a dose is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Route {
    Bolus,
    Infusion,
}

/// What the user has said, by name.
#[derive(Clone, Debug, Default)]
pub(super) struct Links {
    /// The table for the doses into a compartment by a route.
    pub inputs: Vec<(u32, Route, String)>,
    /// What is observed in a compartment, and its sigma, unless that is left out.
    pub observed: Vec<(u32, Option<(String, Sigma)>)>,
    /// A column, and the parameter or the table that takes it.
    pub covariates: Vec<(String, String)>,
}

/// The place of a parameter or a table.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Parameter(usize),
    Table(usize),
}

/// What an occasion gives to a problem, by places.
pub(super) struct Inputs {
    pub span: (f64, f64),
    pub parameters: Vec<(usize, f64)>,
    pub tables: Vec<(usize, Table)>,
}

/// Records whose links have been checked against a system.
pub(super) struct Linked<'a> {
    records: &'a DoseRecords,
    shape: &'a Shape,
    /// The place of the parameter that `periodic` names.
    period: Option<usize>,
    /// The place of the table of each of [`Links::inputs`].
    tables: Vec<usize>,
    /// The column and the target of each covariate, and its value in each row of the file.
    covariates: Vec<(&'a str, Target, Vec<f64>)>,
}

impl<'a> Linked<'a> {
    pub fn new(records: &'a DoseRecords, equations: &'a Equations) -> Result<Self, Error> {
        let (shape, dosing) = (&*equations.own_shape, equations.definition().map(|it| &it.dosing));
        let (fired, period) =
            dosing.map_or((&[][..], None), |it| (&it.fired_tables[..], it.period));
        let Links { inputs, observed, covariates } = &records.links;
        let table_names = Vec::from_iter(shape.tables.iter().map(|name| name.to_string()));
        let among = |what: &str| format!("the {what} of {}", shape.name);
        let table = |(_, _, name): &(_, _, String)| {
            find(name, &table_names, &among("tables")).map_err(Error::Data)
        };
        let tables = inputs.iter().map(table).collect::<Result<Vec<_>, _>>()?;

        let known =
            Vec::from_iter(names(&shape.parameter_fields).chain(table_names.iter().cloned()));
        let covariate = |(column, name): &'a (String, String)| {
            let place = find(&shape.spelling(name), &known, &among("parameters and tables"))
                .map_err(Error::Data)?;
            let target =
                place.checked_sub(shape.parameters).map_or(Target::Parameter(place), Target::Table);
            Ok((column.as_str(), target, filled(records, column)?))
        };
        let covariates = covariates.iter().map(covariate).collect::<Result<Vec<_>, Error>>()?;

        // Several compartments may share a table of one route. Any other target has one source.
        let sources =
            tables.iter().zip(inputs).map(|(&table, input)| (Target::Table(table), Some(input.1)));
        let sources = Vec::from_iter(sources.chain(covariates.iter().map(|it| (it.1, None))));
        if let Some((target, _)) =
            repeated(&sources, |a, b| a.0 == b.0 && (a.1 != b.1 || a.1.is_none()))
        {
            let (Target::Parameter(place) | Target::Table(place)) = *target;
            let name =
                if *target == Target::Table(place) { &table_names[place] } else { &known[place] };
            return Err(Error::Data(format!(
                "`{name}` is to take two things; give doses, infusions and each covariate a name of their own"
            )));
        }
        let twice = repeated(inputs, |a, b| (a.0, a.1) == (b.0, b.1)).map(|it| it.0);
        if let Some(compartment) = twice.or(repeated(observed, |a, b| a.0 == b.0).map(|it| it.0)) {
            return Err(Error::Data(format!(
                "compartment {compartment} is named twice for the same kind of row; keep one"
            )));
        }
        if let Some(((_, route, name), _)) = inputs
            .iter()
            .zip(&tables)
            .find(|(input, table)| (input.1 == Route::Infusion) == fired.contains(table))
        {
            return Err(Error::Data(match route {
                Route::Infusion => format!(
                    "`{name}` is to take infusions, but an `at` gives it as doses; add its rate `{name}(t)` to an equation instead"
                ),
                _ => format!(
                    "`{name}` is to take doses, but nothing gives them; add a statement such as `at {name} {{ gut += {name}(t); }}`"
                ),
            }));
        }
        Ok(Self { records, shape, period, tables, covariates })
    }

    pub fn problem<S: Symbolic>(
        &self,
        occasion: &Occasion,
        base: &Problem<S>,
    ) -> Result<Problem<S>, Error> {
        let Inputs { span, parameters, tables } = self.inputs(occasion, base.span().1)?;
        let (places, values): (Vec<_>, Vec<_>) = parameters.into_iter().unzip();
        S::__scheduled(S::__varied(base, &places, &values), span, tables)
    }

    /// The inputs of `occasion`, which lasts at least until `end` unless another cuts it off.
    pub fn inputs(&self, occasion: &Occasion, end: f64) -> Result<Inputs, Error> {
        let span = (
            occasion.span.0,
            if occasion.is_cut { occasion.span.1 } else { occasion.span.1.max(end) },
        );
        let mut inputs = Inputs {
            span,
            parameters: Vec::from_iter(self.period(occasion)?),
            tables: self.dose_tables(occasion)?,
        };
        for (column, target, values) in &self.covariates {
            let (entries, value) = (&occasion.entries, |entry: &Entry| values[entry.row]);
            match *target {
                Target::Parameter(place) => {
                    let first = value(&entries[0]);
                    if let Some(entry) = entries.iter().find(|entry| value(entry) != first) {
                        let problem = format!(
                            "it changes from {first} to {}, which a parameter cannot; give it to a `table` of the model",
                            value(entry)
                        );
                        return Err(self.records.file.error_at(entry.row, column, problem));
                    }
                    inputs.parameters.push((place, first));
                }
                Target::Table(place) => {
                    let mut points = Vec::from_iter(
                        entries
                            .chunk_by(|a, b| a.time == b.time)
                            .map(|it| (it[0].time, value(&it[it.len() - 1]))),
                    );
                    points.dedup_by_key(|point| point.1);
                    inputs.tables.push((
                        place,
                        Table::steps(points.iter().map(|it| it.0), points.iter().map(|it| it.1))?,
                    ));
                }
            }
        }
        Ok(inputs)
    }

    /// The place and the value of the parameter that the `periodic` statement names, if there is one.
    fn period(&self, occasion: &Occasion) -> Result<Option<(usize, f64)>, Error> {
        match (self.period, occasion.period) {
            (None, Some(_)) => {
                let problem = format!(
                    "a steady state needs a parameter for its interval, and {} has none; add `param interval = 0; periodic interval;` to it",
                    self.shape.name
                );
                Err(self.records.file.error_at(occasion.entries[0].row, "SS", problem))
            }
            (place, period) => Ok(place.map(|place| (place, period.unwrap_or(0.0)))),
        }
    }

    /// Each table that takes doses or infusions, even if `occasion` has none for it.
    fn dose_tables(&self, occasion: &Occasion) -> Result<Vec<(usize, Table)>, Error> {
        let (file, inputs) = (&self.records.file, &self.records.links.inputs);
        let mut lists = vec![[Vec::new(), Vec::new(), Vec::new()]; self.shape.tables.len()];
        for (entry, dose) in
            occasion.entries.iter().filter_map(|entry| Some((entry, entry.dose()?)))
        {
            let (route, kind) = if dose.duration.is_some() {
                (Route::Infusion, "infusions")
            } else {
                (Route::Bolus, "doses")
            };
            let compartment = compartment_of(entry, inputs.iter().map(|input| input.0));
            let Some(input) =
                inputs.iter().position(|input| (input.0, input.1) == (compartment, route))
            else {
                if dose.amount == 0.0 {
                    continue;
                }
                return Err(self.unnamed(entry, compartment, kind, "name their table by"));
            };
            let [times, amounts, durations] = &mut lists[self.tables[input]];
            times.extend(entry.dose_times());
            amounts.resize(times.len(), dose.amount);
            durations.resize(times.len(), dose.duration.unwrap_or(0.0));
        }
        let mut tables = Vec::<(usize, Table)>::new();
        for (&place, (_, route, _)) in self.tables.iter().zip(inputs) {
            if tables.iter().all(|table| table.0 != place) {
                let [times, amounts, durations] = &lists[place];
                let table = match route {
                    Route::Bolus => Table::doses(times, amounts),
                    Route::Infusion => Table::infusions(times, amounts, durations),
                };
                tables.push((
                    place,
                    table.map_err(|error| {
                        file.error(format!("subject {}: {error}", occasion.id()))
                    })?,
                ));
            }
        }
        Ok(tables)
    }

    /// The observations of `occasion`.
    pub fn series(&self, occasion: &Occasion) -> Result<Vec<Series>, Error> {
        let (file, observed) = (&self.records.file, &self.records.links.observed);
        file.require("DV")?;
        let kinds = if file.has("DVID") { occasion.columns().text("DVID")? } else { Vec::new() };
        let (mut lists, mut first_kinds) =
            (vec![(Vec::new(), Vec::new()); observed.len()], vec![None; observed.len()]);
        for (k, entry) in occasion.entries.iter().enumerate() {
            let Some(value) = entry.value() else { continue };
            let compartment = compartment_of(entry, observed.iter().map(|it| it.0));
            let Some(place) = observed.iter().position(|it| it.0 == compartment) else {
                return Err(self.unnamed(
                    entry,
                    compartment,
                    "observations",
                    "leave them out by `without_observations`, or name them by",
                ));
            };
            if *first_kinds[place].get_or_insert(kinds.get(k)) != kinds.get(k)
                && observed[place].1.is_some()
            {
                return Err(file.error_at(entry.row, "DVID", "observations of two kinds are in one compartment; give each kind a `CMT` of its own"));
            }
            lists[place].0.push(entry.time);
            lists[place].1.push(value);
        }
        let series =
            observed.iter().zip(lists).filter_map(|((compartment, named), (times, values))| {
                named
                    .as_ref()
                    .map(|(name, sigma)| (*compartment, name.clone(), times, values, sigma.clone()))
            });
        Ok(series.collect())
    }

    /// The error for an `entry` whose `kind` of row has not been named for its `compartment`.
    fn unnamed(&self, entry: &Entry, compartment: u32, kind: &str, remedy: &str) -> Error {
        let problem = match compartment {
            0 => format!(
                "nothing takes the {kind} without a compartment; give the row one, or {remedy} `{kind}` with the compartment 0"
            ),
            _ => {
                format!("nothing takes the {kind} of compartment {compartment}; {remedy} `{kind}`")
            }
        };
        self.records.file.error_at(entry.row, "CMT", problem)
    }
}

/// The compartment of `entry`. If it has none and only one is `named`, it is that.
fn compartment_of(entry: &Entry, mut named: impl Iterator<Item = u32>) -> u32 {
    match (entry.record.compartment, named.next()) {
        (0, Some(first)) if named.all(|other| other == first) => first,
        (own, _) => own,
    }
}

/// The first of `items` that `clashes` with an earlier one.
fn repeated<T>(items: &[T], clashes: impl Fn(&T, &T) -> bool) -> Option<&T> {
    (0..items.len())
        .find(|&k| items[..k].iter().any(|other| clashes(other, &items[k])))
        .map(|k| &items[k])
}

/// The values of `column`, in which a missing one is the first to come on its occasion, unless that has had one. Failing both, it is the subject's last, or
/// else the subject's first.
fn filled(records: &DoseRecords, column: &str) -> Result<Vec<f64>, Error> {
    let mut values = records.file.get(column)?.to_vec();
    if let Some(row) = values.iter().position(|value| value.is_infinite()) {
        return Err(records.file.error_at(row, column, "the value is infinite; give a finite one"));
    }
    let mut fill = |rows: &[usize]| {
        let mut last = rows.iter().map(|&row| values[row]).find(|value| !value.is_nan())?;
        for &row in rows {
            last = if values[row].is_nan() { last } else { values[row] };
            values[row] = last;
        }
        Some(())
    };
    for occasion in &records.occasions {
        fill(&Vec::from_iter(occasion.entries.iter().map(|entry| entry.row)));
    }
    for rows in &records.subjects {
        fill(rows).ok_or_else(|| {
            records.file.error_at(
                rows[0],
                column,
                "this subject has no value; fill one in, or delete the subject",
            )
        })?;
    }
    Ok(values)
}
