//! What a study varies, and the values of each of its runs.

use std::sync::Arc;

use super::distribution::Law;
use super::sequence::Sequence;
use crate::model::Error;
use crate::model::record::find;

/// A name that goes through a list of values. Its place is among the parameters and then the starts.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub name: String,
    pub place: usize,
    pub values: Arc<Vec<f64>>,
    /// Whether it goes in step with the axis before it.
    pub is_along: bool,
}

impl Axis {
    /// Its factor in the number of grid points.
    pub fn points(&self) -> usize {
        if self.is_along { 1 } else { self.values.len() }
    }
}

/// A name whose values are drawn.
#[derive(Clone, Debug)]
pub struct Factor {
    pub(crate) name: String,
    /// Its place among the parameters and then the starts.
    pub place: usize,
    /// Its distribution.
    pub law: Law<f64>,
    /// Its draws, and those of the second sample that Sobol indices need.
    pub sequences: [Sequence; 2],
}

/// A study that has been checked. Its runs are in the order of their grid points, then their draws, and then their members.
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) axes: Vec<Axis>,
    /// What is drawn.
    pub factors: Vec<Factor>,
    pub(crate) points: usize,
    /// The draws of each grid point.
    pub draws: usize,
    /// The runs of each draw. Member 0 has the first sample of all factors, and member 1 the second. Member `2 + k` has the
    /// second sample of factor `k` alone.
    pub members: usize,
}

impl Design {
    pub(crate) fn runs(&self) -> usize {
        self.points * self.draws * self.members
    }

    /// The places of the axes, and then those of the factors.
    pub(crate) fn places(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|axis| axis.place).chain(self.factors.iter().map(|it| it.place))
    }

    /// Sets the first `values` to those of the axes at the grid `point`.
    #[inline]
    pub(crate) fn write_point(&self, mut point: usize, values: &mut [f64]) {
        for (axis, value) in self.axes.iter().zip(values).rev() {
            *value = axis.values[point % axis.values.len()];
            point /= axis.points();
        }
    }

    /// The values of the axes at the grid `point`.
    pub(crate) fn point(&self, point: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.axes.len()];
        self.write_point(point, &mut values);
        values
    }

    /// The value of the axis `name` at each grid point.
    pub(crate) fn axis(&self, name: &str) -> Result<Vec<f64>, Error> {
        let known = Vec::from_iter(self.axes.iter().map(|axis| axis.name.clone()));
        let k = find(name, &known, "the axes of the study").map_err(Error::Data)?;
        Ok((0..self.points).map(|point| self.point(point)[k]).collect())
    }

    /// What is varied, with its value in `run`.
    pub(crate) fn named_values(&self, run: usize) -> impl Iterator<Item = (&String, f64)> {
        let mut values = vec![0.0; self.places().count()];
        self.write_run(run, &mut values);
        self.axes
            .iter()
            .map(|it| &it.name)
            .chain(self.factors.iter().map(|it| &it.name))
            .zip(values)
    }

    /// Sets `values` to those that `run` has at the [`Design::places`].
    pub(crate) fn write_run(&self, run: usize, values: &mut [f64]) {
        let (member, rest) = (run % self.members, run / self.members);
        self.write_point(rest / self.draws, values);
        for (k, (factor, value)) in
            self.factors.iter().zip(&mut values[self.axes.len()..]).enumerate()
        {
            let sequence = &factor.sequences[usize::from(member == 1 || member == k + 2)];
            *value = factor.law.value(sequence.centred(rest % self.draws));
        }
    }
}
