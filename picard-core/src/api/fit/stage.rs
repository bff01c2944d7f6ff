//! The runs that one trial of a fit takes. An occasion has a *stage* for its span, one for its steady state if that is observed, and one before
//! those if it equilibrates first.

use std::collections::BTreeMap;

use super::datum::{Datum, Observables};
use super::experiment::{Experiment, MeasuredProblem, Setting, Source};
use super::unknowns::Unknowns;
use crate::api::problem::ProblemRow;
use crate::api::symbolic::Symbolic;
use crate::plan::times::direction;
use crate::plan::{Direction, Equations, Lists, direction_named};

/// A run has this many spans to settle in.
const SETTLING: f64 = 1e12;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Equilibration,
    /// It goes up to the last measurement.
    Span,
    Steady,
}

#[derive(Clone)]
pub(super) struct Stage {
    pub role: Role,
    /// Its problem, with the whole span.
    row: ProblemRow,
    /// The inputs that are fitted, each with its unknown.
    pub fitted: Vec<(Direction, usize)>,
    /// The stage that it begins from, and the components that it takes from that.
    pub after: Option<usize>,
    pub carried: Vec<usize>,
    /// The number of its occasion.
    pub occasion: usize,
    /// The number of its list of times, and the end of its run.
    pub list: usize,
    end: f64,
    /// Each with the number of its sample.
    pub data: Vec<(usize, Datum)>,
}

impl Stage {
    /// Its parameters, with these `values` of the unknowns.
    pub fn parameters(&self, values: &[f64]) -> Vec<f64> {
        let mut parameters = self.row.parameters.clone();
        for &(direction, unknown) in &self.fitted {
            if let Direction::Parameter(k) = direction {
                parameters[k] = values[unknown];
            }
        }
        parameters
    }

    pub fn tables(&self) -> Vec<&crate::model::Table> {
        self.row.tables.iter().collect()
    }

    /// Its problem with these `values`, which begins from `equilibrium` if it comes after one.
    pub fn row(&self, equations: &Equations, values: &[f64], equilibrium: &[f64]) -> ProblemRow {
        let mut row = self.row.clone();
        self.fitted.iter().for_each(|&(direction, unknown)| row.set(direction, values[unknown]));
        for &i in &self.carried {
            row.set(Direction::Start(i), equilibrium.get(i).copied().unwrap_or(f64::NAN));
        }
        row.follow_init(equations);
        row
    }

    /// The span of its run.
    pub fn span(&self) -> (f64, f64) {
        (self.row.span.0, self.end)
    }

    /// The starts that its run needs derivatives by.
    pub fn starts(&self) -> Vec<Direction> {
        let fitted =
            self.fitted.iter().map(|it| it.0).filter(|it| matches!(it, Direction::Start(_)));
        let mut starts =
            Vec::from_iter(fitted.chain(self.carried.iter().copied().map(Direction::Start)));
        starts.sort_unstable();
        starts
    }

    fn is_like(&self, other: &Self) -> bool {
        self.role == other.role && self.fitted == other.fitted && self.row.is_like(&other.row)
    }
}

/// The stages of all experiments that one fit is of.
#[derive(Default)]
pub(super) struct Group {
    pub stages: Vec<Stage>,
    pub occasions: usize,
    /// The first guess of each unknown, once one is known.
    guesses: BTreeMap<usize, f64>,
}

/// What checks experiments, and gathers their lists of times.
pub(super) struct Staging<'a> {
    pub equations: &'a Equations,
    pub unknowns: &'a Unknowns,
    pub observables: Observables<'a>,
    pub lists: Lists,
}

impl Group {
    pub fn data(&self) -> impl Iterator<Item = &Datum> {
        self.stages.iter().flat_map(|stage| stage.data.iter().map(|(_, datum)| datum))
    }

    /// The value of `unknown` in the first problem that has one. It is NaN if none has.
    pub fn guess(&self, unknown: usize) -> f64 {
        self.guesses.get(&unknown).copied().unwrap_or(f64::NAN)
    }

    /// Checks `experiment`, and adds its stages.
    pub fn add<S: Symbolic>(
        &mut self,
        experiment: Experiment<S>,
        staging: &mut Staging,
    ) -> Result<(), String> {
        experiment
            .occasions
            .into_iter()
            .try_for_each(|occasion| self.add_occasion(occasion, &experiment.links, staging))
    }

    fn add_occasion<S: Symbolic>(
        &mut self,
        MeasuredProblem { problem, series, settings, equilibration, restarts }: MeasuredProblem<S>,
        links: &[Setting],
        staging: &mut Staging,
    ) -> Result<(), String> {
        let inputs = staging.inputs(links.iter().chain(&settings))?;
        let is_open = |k: usize| inputs.contains_key(&Direction::Parameter(k));
        S::__check(&problem, staging.equations, &is_open).map_err(|error| error.to_string())?;
        let (row, span) = (problem.row(), problem.span());
        for (unknown, direction) in staging.unknowns.own_inputs() {
            self.guesses.entry(unknown).or_insert(row.get(direction));
        }
        let mut stage = self.stage(&row, inputs);
        if let Some(before) = equilibration {
            let before = self.stage(&row, staging.inputs(links.iter().chain(&before))?);
            let known = self.stages.iter().position(|other| other.is_like(&before));
            stage.after = Some(known.unwrap_or(self.stages.len()));
            self.stages.extend(known.is_none().then_some(before));
            let restarts = restarts
                .iter()
                .map(|name| staging.observables.state(name))
                .collect::<Result<Vec<_>, _>>()?;
            stage.carried = (0..row.start.len()).filter(|i| !restarts.contains(i)).collect();
            stage
                .fitted
                .retain(|it| !matches!(it.0, Direction::Start(i) if !restarts.contains(&i)));
        } else if let Some(name) = restarts.first() {
            return Err(format!(
                "`{name}` is restarted, but nothing comes before the span; add `equilibrate`, or leave that out"
            ));
        }

        let mut data = Vec::new();
        series.iter().try_for_each(|series| staging.observables.add(series, span, &mut data))?;
        data.sort_by(|a, b| (a.time * direction(span)).total_cmp(&(b.time * direction(span))));
        let steady = data.split_off(data.partition_point(|datum| datum.time.is_finite()));
        if !steady.is_empty() {
            let data = steady.into_iter().map(|datum| (0, datum)).collect();
            self.stages.push(Stage { role: Role::Steady, data, ..stage.clone() });
        }
        // The start shows how far a series has fallen.
        let mut times = vec![span.0];
        stage.data = Vec::from_iter(data.into_iter().map(|datum| {
            times.extend((times.last() != Some(&datum.time)).then_some(datum.time));
            (times.len() - 1, datum)
        }));
        let (end, list) =
            (times.last().copied().unwrap_or(span.0), staging.lists.add(span.0, &times));
        self.stages.push(Stage { role: Role::Span, end, list, ..stage });
        self.occasions += 1;
        Ok(())
    }

    /// The stage that settles from `row` with these `inputs`.
    fn stage(&mut self, row: &ProblemRow, inputs: BTreeMap<Direction, Input>) -> Stage {
        let (mut row, mut fitted) = (row.clone(), Vec::new());
        for (direction, input) in inputs {
            match input {
                Input::Number(value) => row.set(direction, value),
                Input::Unknown(unknown) => {
                    self.guesses.entry(unknown).or_insert(row.get(direction));
                    fitted.push((direction, unknown));
                }
            }
        }
        let length = Some(row.span.1 - row.span.0).filter(|length| *length != 0.0).unwrap_or(1.0);
        let (end, (after, carried, list, data)) =
            (row.span.0 + SETTLING * length, Default::default());
        Stage {
            role: Role::Equilibration,
            row,
            fitted,
            after,
            carried,
            occasion: self.occasions,
            list,
            end,
            data,
        }
    }
}

/// What a parameter or a start is set to.
enum Input {
    Number(f64),
    Unknown(usize),
}

impl Staging<'_> {
    /// The inputs that are fitted under their own names, and then the `settings`. Of several for one input, the last holds.
    fn inputs<'a>(
        &self,
        settings: impl Iterator<Item = &'a Setting>,
    ) -> Result<BTreeMap<Direction, Input>, String> {
        let mut inputs = BTreeMap::from_iter(
            self.unknowns.own_inputs().map(|(k, direction)| (direction, Input::Unknown(k))),
        );
        for (name, source) in settings {
            let input = match source {
                Source::Number(value) => Input::Number(*value),
                Source::Fitted(fitted) => Input::Unknown(self.unknowns.find(fitted)?),
            };
            inputs.insert(direction_named(&self.equations.own_shape, name)?, input);
        }
        Ok(inputs)
    }
}
