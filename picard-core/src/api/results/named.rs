//! The results of runs by name. The names are the columns of the result files.

use super::batch::Results;
use super::numbers::Numbers;
use super::runs::{Run, Runs};
use crate::api::problem::{ProblemRow, Solvable};
use crate::model::record::find;
use crate::model::{Error, Shape, find_number, names};
use crate::study::Quantity;

#[derive(Clone, Copy)]
enum Place {
    Time,
    State(usize),
    Output(usize),
    Tracked(usize),
    Parameter(usize),
    FirstTime,
    Start(usize),
}

/// What a name stands for.
#[derive(Clone, Copy)]
pub(crate) struct Column {
    place: Place,
    /// Whether it is that of the end at each sample.
    is_of_end: bool,
    /// The place of the sensitivity, if it is a derivative.
    pub direction: Option<usize>,
}

impl Column {
    /// The name of the result, and that of the value by which it is differentiated, as in `d(x)/d(rho)`.
    pub fn split_derivative(name: &str) -> (&str, Option<&str>) {
        let derivative =
            name.strip_prefix("d(").and_then(|rest| rest.strip_suffix(')')?.split_once(")/d("));
        derivative.map_or((name, None), |(name, by)| (name, Some(by)))
    }

    /// The one called `name` of a system of that `shape`. Only `results` can have derivatives.
    pub fn find(shape: &Shape, results: Option<&Results>, name: &str) -> Result<Self, Error> {
        let (name, by) = Self::split_derivative(name);
        let not_asked = |by| {
            Error::Data(format!(
                "there is no derivative by `{by}`; name it among the solver's `sensitivities`"
            ))
        };
        let direction = by
            .map(|by| results.and_then(|it| it.direction(by)).ok_or_else(|| not_asked(by)))
            .transpose()?;
        let input =
            if name.starts_with("start.") { shape.input_spelling(name) } else { name.into() };
        let (kind, bare) =
            input.split_once('.').unwrap_or((if input == name { "" } else { "param" }, &input));
        let bare = &*shape.spelling(bare);
        let state = || {
            if bare == shape.time {
                Some(Place::Time)
            } else {
                find_number(&shape.state_fields, bare).map(Place::State)
            }
        };
        let output = || find_number(&shape.output_fields, bare).map(Place::Output);
        let tracked = || shape.tracks.iter().position(|track| track.0 == bare).map(Place::Tracked);
        let parameter = || {
            find_number(&shape.parameter_fields, bare)
                .filter(|_| by.is_none())
                .map(Place::Parameter)
        };
        let place = match kind {
            "" => state().or_else(parameter).or_else(tracked).or_else(output),
            "end" => state().or_else(output),
            "state" => state(),
            "output" => output(),
            "tracked" => tracked(),
            "param" => parameter(),
            "start" if by.is_none() => state().map(|place| {
                if let Place::State(i) = place { Place::Start(i) } else { Place::FirstTime }
            }),
            _ => None,
        };
        place
            .map(|place| Self { place, is_of_end: kind == "end", direction })
            .ok_or_else(|| unknown(shape, name, by.is_none()))
    }

    /// The result that it is, unless it is an input, and whether samples have that.
    pub fn quantity(self) -> Option<(Quantity, bool)> {
        Some(match self.place {
            Place::Time => (Quantity::EndTime, !self.is_of_end),
            Place::State(i) => (Quantity::State(i), !self.is_of_end),
            Place::Output(k) => (Quantity::Output(k), !self.is_of_end),
            Place::Tracked(k) => (Quantity::Tracked(k), false),
            Place::Parameter(_) | Place::FirstTime | Place::Start(_) => return None,
        })
    }

    /// Refuses a tracked value, which is of a whole run, where one for each time is wanted.
    pub fn of_samples(self, name: &str) -> Result<Self, Error> {
        match self.place {
            Place::Tracked(_) => Err(Error::Data(format!(
                "`{name}` is tracked, and has one value for the whole run; call `value`, or give a running integral an equation of its own"
            ))),
            _ => Ok(self),
        }
    }

    /// Its value at the end of a run with these `numbers`, whose problem `row` gives.
    pub fn last(self, numbers: &Numbers, row: impl FnOnce() -> ProblemRow) -> f64 {
        match self.place {
            Place::Time => numbers.end_time,
            Place::State(i) => numbers.last[i],
            Place::Output(k) => numbers.last_outputs[k],
            Place::Tracked(k) => numbers.tracked[k],
            Place::Parameter(k) => row().parameters[k],
            Place::FirstTime => row().span.0,
            Place::Start(i) => row().start[i],
        }
    }

    /// Its value at each of the `times` of those. Samples have fixed times, unless the only one `is_the_end`.
    pub fn values(
        self,
        numbers: &Numbers,
        times: (&[f64], bool),
        row: impl FnOnce() -> ProblemRow,
    ) -> Vec<f64> {
        let mut values = vec![0.0; times.0.len()];
        self.write(numbers, times, row, &mut values);
        values
    }

    /// Sets `values` to the first of its [`Column::values`].
    pub fn write(
        self,
        numbers: &Numbers,
        (times, is_the_end): (&[f64], bool),
        row: impl FnOnce() -> ProblemRow,
        values: &mut [f64],
    ) {
        let (rows, k, width) = match self.place {
            _ if self.is_of_end || is_the_end => return values.fill(self.last(numbers, row)),
            Place::Time if self.direction.is_some() => return values.fill(0.0),
            Place::Time => (times, 0, 1),
            Place::State(i) => (numbers.states, i, numbers.last.len()),
            Place::Output(k) => (numbers.outputs, k, numbers.last_outputs.len()),
            _ => return values.fill(self.last(numbers, row)),
        };
        values.iter_mut().zip(rows.chunks_exact(width)).for_each(|(value, row)| *value = row[k]);
    }
}

/// The error for a `name` that no result has, nor an input if it `may_be_input`.
fn unknown(shape: &Shape, name: &str, may_be_input: bool) -> Error {
    let results = names(&shape.state_fields)
        .chain(names(&shape.output_fields))
        .chain(shape.tracks.iter().map(|it| it.0.to_string()));
    let inputs = names(&shape.parameter_fields)
        .chain(names(&shape.state_fields).map(|state| format!("start.{state}")));
    let known = Vec::from_iter(
        results.chain(inputs.filter(|_| may_be_input)).chain([shape.time.to_string()]),
    );
    Error::Data(
        find(name, &known, &format!("the results of {}", shape.name)).err().unwrap_or_default(),
    )
}

impl<S: Solvable> Run<'_, S> {
    pub(crate) fn column(&self, name: &str) -> Result<Column, Error> {
        Column::find(
            &self.problem().system().__equations_of().own_shape,
            Some(self.results()),
            name,
        )
    }

    /// The place of the state `name`.
    pub(crate) fn component(&self, name: &str) -> Result<usize, Error> {
        let shape = &self.problem().system().__equations_of().own_shape;
        let missing = || {
            find(
                name,
                &Vec::from_iter(names(&shape.state_fields)),
                &format!("the states of {}", shape.name),
            )
        };
        find_number(&shape.state_fields, &shape.spelling(name))
            .map_or_else(missing, Ok)
            .map_err(Error::Data)
    }

    /// The value called `name` at [`Run::end_time`], which is NaN for a result of a run that has failed.
    ///
    /// The names are those of the columns of a file: states, outputs, tracked values, parameters, `"start.x"`, and a
    /// sensitivity as `"d(x)/d(rho)"`.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        let column = self.column(name)?;
        Ok(column.last(&self.numbers(column.direction), || self.problem().row()))
    }

    /// As [`Run::value`], at each of [`Run::times`].
    ///
    /// # Errors
    /// If nothing has that name, or it is of a tracked value.
    pub fn values(&self, name: &str) -> Result<Vec<f64>, Error> {
        let column = self.column(name)?.of_samples(name)?;
        Ok(column.values(
            &self.numbers(column.direction),
            (self.times(), self.results().samples == 0),
            || self.problem().row(),
        ))
    }

    /// The state `name` at [`Run::end_time`], even if the run has failed there.
    ///
    /// # Errors
    /// If no state has that name.
    pub fn last_good_value(&self, name: &str) -> Result<f64, Error> {
        Ok(self.results().last_good(self.index)[self.component(name)?])
    }

    /// For each event: the time, a state before any reset, or the number of the statement that has fired, as `"when"`.
    ///
    /// # Errors
    /// If none of those has that name.
    pub fn event_values(&self, name: &str) -> Result<Vec<f64>, Error> {
        let place = match name {
            "when" => 0,
            _ if name == self.problem().system().__equations_of().own_shape.time => 1,
            _ => 2 + self.component(name.strip_prefix("state.").unwrap_or(name))?,
        };
        Ok(self.results().event_rows(self.index).map(|row| row[place]).collect())
    }
}

impl<S: Solvable> Runs<S> {
    /// The [`Run::value`] of each run.
    ///
    /// # Errors
    /// If nothing has that name.
    pub fn values(&self, name: &str) -> Result<Vec<f64>, Error> {
        let Some(column) = self.get(0).map(|first| first.column(name)).transpose()? else {
            return Ok(Vec::new());
        };
        Ok(self
            .iter()
            .map(|run| column.last(&run.numbers(column.direction), || run.problem().row()))
            .collect())
    }
}
