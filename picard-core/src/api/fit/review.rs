//! What the measurements say at the values that a fit has ended with.

use std::collections::{BTreeMap, BTreeSet};

use super::datum::Reading;
use super::likelihood::{Likelihood, Predictions};
use super::objective::Tally;
use super::quadratic::Quadratic;
use super::reading::Equilibrium;

#[derive(Clone)]
pub(super) struct Review {
    /// Its curvature is Fisher's information.
    pub information: Quadratic,
    pub likelihood: Likelihood,
    pub predictions: Predictions,
    pub equilibria: BTreeMap<usize, Equilibrium>,
    /// The unknowns that move a prediction, and how many measurements there are with each set of those that move the sigma.
    pub locations: BTreeSet<usize>,
    scales: BTreeMap<Vec<usize>, usize>,
}

impl Review {
    pub fn new(unknowns: usize, tolerance: f64) -> Self {
        let (predictions, equilibria, locations, scales) = Default::default();
        Self {
            information: Quadratic::new(unknowns, tolerance),
            likelihood: Likelihood::new(0),
            predictions,
            equilibria,
            locations,
            scales,
        }
    }

    /// Bartlett's factor, by which the mean of a likelihood ratio exceeds that of chi-square, if so many values that move predictions are `determined`.
    ///
    /// Fitted sigmas are too small, since the model has taken up some of the errors. With `n` points and `p` values, the factor is about `n / (n - p - 1/2)`.
    /// For a linear model that gives Student's interval. It counts by the share of the points whose sigmas have values of their own.
    pub fn bartlett_factor(&self, determined: f64) -> f64 {
        let has_own = |unknowns: &[usize]| unknowns.iter().any(|k| !self.locations.contains(k));
        let fitted =
            self.scales.iter().filter(|it| has_own(it.0)).map(|it| it.1).sum::<usize>() as f64;
        let points = self.scales.values().sum::<usize>() as f64;
        if fitted == 0.0 {
            return 1.0;
        }
        1.0 + fitted / points * (points / (points - determined - 0.5).max(0.0) - 1.0)
    }
}

impl Tally for Review {
    fn add(&mut self, reading: &Reading) {
        self.information.add_with(reading, reading.term.information);
        self.likelihood.add_value(reading);
        self.predictions.add(reading);
        if reading.source.is_some_and(|(_, datum)| datum.side == 0.0) {
            let moving = |part: usize| {
                reading.slopes.iter().filter(move |it| it.1[part] != 0.0).map(|it| it.0)
            };
            self.locations.extend(moving(0));
            *self.scales.entry(moving(1).collect()).or_default() += 1;
        }
    }

    fn settle(&mut self, equilibria: BTreeMap<usize, Equilibrium>) {
        self.equilibria = equilibria;
    }
}
