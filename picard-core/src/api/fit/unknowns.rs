//! All the values of a fit, with their priors.

use std::collections::HashMap;
use std::ops::Deref;

use super::datum::Reading;
use super::law::Law;
use super::sigma::{Sigma, Size};
use super::unknown::Unknown;
use crate::model::Error;
use crate::model::record::find;
use crate::plan::Direction;

/// What is known of a value beforehand, as if it had been measured.
#[derive(Clone, Debug)]
pub(crate) struct Prior {
    pub name: String,
    pub centre: f64,
    pub sigma: Sigma,
    /// Whether a logarithmic one is a density of the value itself, and so has the factor `1 / value`.
    pub is_of_value: bool,
}

#[derive(Default)]
pub(super) struct Unknowns {
    list: Vec<Unknown>,
    places: HashMap<String, usize>,
    /// The input that has the name of each, if there is one.
    own_inputs: Vec<(usize, Direction)>,
    /// Each prior with its unknown and its sigma.
    priors: Vec<(usize, f64, Prior)>,
}

impl Deref for Unknowns {
    type Target = [Unknown];

    fn deref(&self) -> &[Unknown] {
        &self.list
    }
}

impl Unknowns {
    /// Adds `unknown`, which is the `input` of its name wherever nothing else sets that, and has these `priors`.
    pub fn add<'a>(
        &mut self,
        unknown: Unknown,
        input: Option<Direction>,
        priors: impl Iterator<Item = &'a Prior>,
    ) -> Result<(), Error> {
        let (place, name) = (self.list.len(), &unknown.name);
        if self.places.insert(name.clone(), place).is_some()
            || self.own_inputs().any(|it| Some(it.1) == input)
        {
            return Err(Error::option("parameter", format!("`{name}` is named twice; keep one")));
        }
        for prior @ Prior { centre, sigma: Sigma { size, law, limits }, .. } in priors {
            let problem = match *size {
                _ if !law.location(*centre).is_finite() => format!(
                    "has the centre {centre}; give a finite one, and a positive one for a logarithm"
                ),
                _ if law.is_logarithmic && unknown.nearest(-1.0) < 0.0 => {
                    "is logarithmic; give a range that has no negative values".to_owned()
                }
                Size::All(sigma)
                    if sigma.is_normal()
                        && sigma > 0.0
                        && limits.iter().all(|it| it.is_infinite()) =>
                {
                    self.priors.push((place, sigma, prior.clone()));
                    continue;
                }
                _ => "needs one positive number as its sigma, which is not censored".to_owned(),
            };
            return Err(Error::option("prior", format!("that of `{name}` {problem}")));
        }
        self.own_inputs.extend(input.map(|input| (place, input)));
        self.list.push(unknown);
        Ok(())
    }

    pub fn find(&self, name: &str) -> Result<usize, String> {
        let names = || Vec::from_iter(self.iter().map(|it| it.name.clone()));
        self.places.get(name).copied().map_or_else(|| find(name, &names(), "the fitted values"), Ok)
    }

    /// Each unknown that has the name of a parameter or a start, with that.
    pub fn own_inputs(&self) -> impl Iterator<Item = (usize, Direction)> {
        self.own_inputs.iter().copied()
    }

    pub fn has_priors(&self) -> bool {
        !self.priors.is_empty()
    }

    /// Gives `add` each prior at these `values`.
    pub fn read_priors(&self, values: &[f64], mut add: impl FnMut(&Reading)) {
        for &(unknown, sigma, Prior { centre, sigma: Sigma { law, .. }, is_of_value, .. }) in
            &self.priors
        {
            let (model, Law { is_logarithmic, .. }) = (values[unknown], law);
            let (mut term, width) = (
                law.term([model, centre], sigma, 0.0),
                if is_logarithmic { sigma * model } else { sigma },
            );
            if is_logarithmic && is_of_value {
                // The constant keeps the misfit of a normal one from being negative.
                term.misfit += 2.0 * (model / centre).ln() + sigma * sigma;
                term.rounded_slopes[0] += sigma;
            }
            add(&Reading {
                source: None,
                model,
                sigma,
                law,
                term,
                slopes: &[(unknown, [width.recip(), 0.0])],
            });
        }
    }
}
