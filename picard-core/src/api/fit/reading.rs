//! From a run to the terms of its measurements, with their derivatives by the unknowns.

use super::datum::{Quantity, Reading};
use super::stage::Stage;
use crate::api::results::{Numbers, Widths};
use crate::model::{Origin, Table};
use crate::plan::{Direction, Partials};

/// A value has enough digits for its logarithm at this many times its floor.
const CLEAR: f64 = 1e5;

/// The steady state that other stages begin from.
#[derive(Clone, Default)]
pub(super) struct Equilibrium {
    pub state: Vec<f64>,
    /// Its derivative by each unknown that has one.
    slopes: Vec<(usize, Vec<f64>)>,
}

/// What a stage has come to.
pub(super) struct Solved<'a> {
    pub stage: &'a Stage,
    pub own: Numbers<'a>,
    /// The derivatives along the `directions`, which are in order.
    pub derivatives: Vec<Numbers<'a>>,
    pub directions: &'a [Direction],
    pub widths: Widths,
    pub origin: Origin,
    /// The share of its peak under which a value is an error of the run.
    pub depth: f64,
}

/// Reads runs, and keeps the room for that.
pub(super) struct Reader<'a> {
    /// Derivatives by the parameters that only outputs read, unless none are wanted.
    partials: Option<&'a Partials>,
    room: [Vec<f64>; 2],
    /// The derivatives of the model and of the sigma by each unknown, and the unknowns that have any.
    sums: Vec<[f64; 2]>,
    moved: Vec<usize>,
    slopes: Vec<(usize, [f64; 2])>,
}

impl Solved<'_> {
    fn read(&self, numbers: &Numbers, sample: usize, component: usize) -> f64 {
        match component.checked_sub(self.widths.states) {
            None => numbers.states[sample * self.widths.states + component],
            Some(output) => numbers.outputs[sample * self.widths.outputs + output],
        }
    }

    /// The value under which each state and output is an error of the run. It is found only for those that are measured, or are sigmas.
    pub fn floors(&self) -> Vec<f64> {
        let mut floors = vec![f64::NAN; self.widths.states + self.widths.outputs];
        for component in self.stage.data.iter().flat_map(|(_, datum)| datum.components()) {
            if floors[component].is_nan() {
                let sizes =
                    (0..self.own.count).map(|sample| self.read(&self.own, sample, component).abs());
                floors[component] = self.depth * sizes.fold(0.0, f64::max);
            }
        }
        floors
    }

    /// Whether a value whose relative error counts has fallen too near to its floor.
    pub fn is_too_deep(&self, floors: &[f64]) -> bool {
        self.stage.data.iter().filter(|(sample, datum)| *sample > 0 && datum.side <= 0.0).any(
            |(sample, datum)| {
                let mut counted = datum.components().skip(usize::from(!datum.law.is_logarithmic));
                counted.any(|component| {
                    self.read(&self.own, *sample, component).abs() < CLEAR * floors[component]
                })
            },
        )
    }

    /// By the chain rule, each unknown has the sum of some derivatives of the run, each times a factor.
    fn chain(&self, before: &Equilibrium) -> Vec<(usize, usize, f64)> {
        let place = |direction| self.directions.binary_search(&direction).ok();
        let fitted = self
            .stage
            .fitted
            .iter()
            .filter_map(|&(direction, unknown)| Some((unknown, place(direction)?, 1.0)));
        let carried =
            self.stage.carried.iter().filter_map(|&i| Some((i, place(Direction::Start(i))?)));
        let carried = carried.flat_map(|(i, d)| {
            before.slopes.iter().map(move |(unknown, slopes)| (*unknown, d, slopes[i]))
        });
        fitted.chain(carried).filter(|link| link.2 != 0.0).collect()
    }

    pub fn equilibrium(&self) -> Equilibrium {
        let slopes = self
            .chain(&Equilibrium::default())
            .into_iter()
            .map(|(unknown, d, _)| (unknown, self.derivatives[d].last.to_vec()));
        Equilibrium { state: self.own.last.to_vec(), slopes: slopes.collect() }
    }
}

impl<'a> Reader<'a> {
    pub fn new(unknowns: usize, partials: Option<&'a Partials>) -> Self {
        let (room, moved, slopes) = Default::default();
        Self { partials, room, sums: vec![[0.0; 2]; unknowns], moved, slopes }
    }

    /// Gives `add` each measurement of a stage that has been solved with these `values`, and has begun from `before`. A model's value under its
    /// floor is an error of the run, which a search could scale up. It counts as 0.
    pub fn read(
        &mut self,
        solved: &Solved,
        (values, before): (&[f64], &Equilibrium),
        floors: &[f64],
        mut add: impl FnMut(&Reading),
    ) {
        let (stage, chain) = (solved.stage, solved.chain(before));
        let mut run = Run {
            solved,
            chain,
            parameters: stage.parameters(values),
            tables: stage.tables(),
            differentiated: None,
        };
        for (sample, datum) in &stage.data {
            let sigma = self.quantity(&mut run, (*sample, datum.time), datum.sigma, 1);
            let mut model = self.quantity(
                &mut run,
                (*sample, datum.time),
                Quantity::Component(datum.component),
                0,
            );
            let is_lost = model.abs() < floors[datum.component]
                && self.moved.iter().all(|&k| self.sums[k][0].is_finite());
            if is_lost && model != 0.0 {
                self.moved.iter().for_each(|&k| self.sums[k][0] = 0.0);
                model = 0.0;
            }
            let term = datum.law.term(
                [model, datum.value],
                if sigma < 0.0 { f64::NAN } else { sigma },
                datum.side,
            );
            let width = if datum.law.is_logarithmic { sigma * model } else { sigma };
            self.slopes.clear();
            for k in self.moved.drain(..) {
                let [of_model, of_sigma] = std::mem::take(&mut self.sums[k]);
                // A censored value that is certain has no slopes, whatever its sigma.
                if [of_model, of_sigma] != [0.0; 2] && term.curvature != [0.0; 2] {
                    self.slopes.push((k, [of_model / width, of_sigma / sigma]));
                }
            }
            add(&Reading {
                source: Some((stage.occasion, datum)),
                model,
                sigma,
                law: datum.law,
                term,
                slopes: &self.slopes,
            });
        }
    }

    /// The value of `quantity` at a sample. Its derivatives are added to this `part` of the sums.
    fn quantity(
        &mut self,
        run: &mut Run,
        (sample, time): (usize, f64),
        quantity: Quantity,
        part: usize,
    ) -> f64 {
        let Self { partials, room, sums, moved, .. } = self;
        let (solved, fitted) = (run.solved, &run.solved.stage.fitted);
        let mut add = |unknown: usize, slope: f64| {
            moved.extend((slope != 0.0 && sums[unknown] == [0.0; 2]).then_some(unknown));
            sums[unknown][part] += slope;
        };
        let unknown_of = |k| {
            fitted
                .binary_search_by_key(&Direction::Parameter(k), |it| it.0)
                .ok()
                .map(|at| fitted[at].1)
        };
        let component = match quantity {
            Quantity::Number(value) => return value,
            Quantity::Parameter(k) => {
                unknown_of(k).into_iter().for_each(|unknown| add(unknown, 1.0));
                return run.parameters[k];
            }
            Quantity::Component(component) => component,
        };
        for &(unknown, d, factor) in &run.chain {
            add(unknown, factor * solved.read(&solved.derivatives[d], sample, component));
        }
        let states = solved.widths.states;
        if let Some((partials, output)) = partials.zip(component.checked_sub(states)) {
            for (unknown, place) in
                partials.of(output).iter().filter_map(|&(k, place)| Some((unknown_of(k)?, place)))
            {
                if run.differentiated.replace(sample) != Some(sample) {
                    let time = if time.is_finite() { time } else { solved.own.end_time };
                    partials.evaluate(
                        (solved.origin, time, &solved.own.states[sample * states..][..states]),
                        (&mut run.parameters, &run.tables),
                        room,
                    );
                }
                add(unknown, room[0][place]);
            }
        }
        solved.read(&solved.own, sample, component)
    }
}

/// A run while it is read.
struct Run<'a> {
    solved: &'a Solved<'a>,
    chain: Vec<(usize, usize, f64)>,
    parameters: Vec<f64>,
    tables: Vec<&'a Table>,
    /// The sample whose partial derivatives are at hand.
    differentiated: Option<usize>,
}
