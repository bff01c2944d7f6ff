//! The table of measurements, as an experiment for each pair of conditions.

use std::collections::HashMap;
use std::hash::Hash;

use picard_lang::{Operand, Sbml};

use super::conditions::Conditions;
use super::observables::{Observables, Observed};
use super::table::Row;
use crate::api::fit::{Experiment, Sigma};
use crate::api::model::Model;
use crate::model::Error;

const CONDITIONS: [&str; 2] = ["preequilibrationConditionId", "simulationConditionId"];

pub(super) struct Measurement<'a> {
    row: Row<'a>,
    observed: Observed,
    time: f64,
    value: f64,
}

impl<'a> Measurement<'a> {
    /// The measurement in `row`. The outputs that it needs are added to `model`.
    pub fn new(
        row: Row<'a>,
        observables: &mut Observables<'a>,
        model: &mut Sbml,
    ) -> Result<Self, Error> {
        let (observed, time, value) =
            (observables.of(row, model)?, row.number("time")?, row.number("measurement")?);
        Err(match observed.sigma {
            _ if !time.ge(&0.0) => row.error("time", format!("it is {time}; give one from 0 on, or `inf` for the steady state")),
            _ if value.is_infinite() => row.error("measurement", format!("it is {value}; give a finite one")),
            _ if observed.is_logarithmic && value <= 0.0 => {
                row.error("measurement", format!("{value} has no logarithm; give a positive one, or make the observable's transformation `lin`"))
            }
            Operand::Number(sigma) if !(sigma.is_normal() && sigma > 0.0) => row.error("noiseParameters", format!("the noise is {sigma}; make it positive")),
            _ => return Ok(Self { row, observed, time, value }),
        })
    }

    /// The id of its sigma, unless that is a number.
    fn named_sigma(&self) -> Option<&str> {
        if let Operand::Id(id) = &self.observed.sigma { Some(id) } else { None }
    }
}

/// Those of the `places` that have the same `key` together, each in the order in which they first come.
fn grouped<K: Eq + Hash>(
    places: impl Iterator<Item = usize>,
    key: impl Fn(usize) -> K,
) -> Vec<Vec<usize>> {
    let (mut groups, mut numbers) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for place in places {
        let number = *numbers.entry(key(place)).or_insert(groups.len());
        groups.resize_with(groups.len().max(number + 1), Vec::new);
        groups[number].push(place);
    }
    groups
}

/// The experiments of `all` measurements, and the place among `all` of each one that they observe.
pub(super) fn experiments(
    all: &[Measurement],
    model: &Model,
    conditions: &Conditions,
) -> Result<(Vec<Experiment<Model>>, Vec<usize>), Error> {
    let (mut experiments, mut places) = (Vec::new(), Vec::new());
    // All spans are alike, so that experiments can share an equilibration.
    let end = all.iter().map(|it| it.time).filter(|time| time.is_finite()).fold(0.0, f64::max);
    for group in grouped((0..all.len()).filter(|&k| !all[k].value.is_nan()), |k| {
        CONDITIONS.map(|column| all[k].row.text(column))
    }) {
        let row = all[group[0]].row;
        let before = (!row.text(CONDITIONS[0]).is_empty())
            .then(|| conditions.named(row, CONDITIONS[0]))
            .transpose()?;
        let mut experiment = conditions.apply(
            Experiment::new(model.problem((0.0, end))),
            model,
            before,
            conditions.named(row, CONDITIONS[1])?,
        );
        for series in
            grouped(group.into_iter(), |k| (&all[k].observed.output, all[k].named_sigma()))
        {
            let (first, each) = (&all[series[0]], series.iter().map(|&k| &all[k]));
            let numbers = each.clone().filter_map(|it| {
                if let Operand::Number(sigma) = it.observed.sigma { Some(sigma) } else { None }
            });
            let size = first
                .named_sigma()
                .map_or_else(|| Sigma::from(Vec::from_iter(numbers)), Sigma::from);
            let Observed { output, is_logarithmic, is_laplace, .. } = &first.observed;
            experiment = experiment.observe(
                output,
                each.clone().map(|it| it.time),
                each.map(|it| it.value),
                size.with_law(*is_logarithmic, *is_laplace),
            );
            places.extend(series);
        }
        experiments.push(experiment);
    }
    Ok((experiments, places))
}
