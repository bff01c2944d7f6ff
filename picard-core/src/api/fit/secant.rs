//! The part of the curvature that first derivatives do not show, learnt from the steps of a search (Dennis, Gay and Welsch, "An adaptive nonlinear
//! least-squares algorithm", 1981).
//!
//! It matters where residuals are large beside what the model can still change, as along a valley. It is kept in the coordinates of the search, which are
//! the logarithms of some values, and is used once those fail, for as long as it foresees the gains better.

use nalgebra::{DMatrix, DVector};

use super::quadratic::Quadratic;

/// The first derivatives do well enough until they miss a gain by this share.
const POOR: f64 = 0.5;
/// The shares of the correction that are tried, until the curvature is positive with one.
const SHARES: [f64; 3] = [1.0, 0.5, 0.125];

#[derive(Default)]
pub(super) struct Secant {
    /// There is none before the first step.
    correction: Option<DMatrix<f64>>,
    is_trusted: bool,
}

/// The deviance near a point, and the rate of each value with its coordinate there.
pub(super) type Point<'a> = (&'a Quadratic, &'a DVector<f64>);

impl Secant {
    /// The deviance near a point with the correction, if that is trusted.
    pub fn corrected(&self, (here, rates): Point) -> Option<Quadratic> {
        let correction = self.correction.as_ref().filter(|_| self.is_trusted)?;
        let correction = correction.map_with_location(|i, j, entry| entry / (rates[i] * rates[j]));
        SHARES.into_iter().map(|share| here.bent(&correction * share)).find(Quadratic::is_convex)
    }

    pub fn distrust(&mut self) {
        self.is_trusted = false;
    }

    /// Learns from a `step`, which is that of the values to first order.
    pub fn learn(&mut self, (here, before): Point, (there, after): Point, step: &DVector<f64>) {
        let (s, gain) = (step.component_div(before), here.deviance - there.deviance);
        let correction = self.correction.get_or_insert_with(|| DMatrix::zeros(s.len(), s.len()));
        let (miss, bend) = (here.promise(step) - gain, s.dot(&(&*correction * &s)));
        let is_needed = self.is_trusted || miss.abs() > POOR * here.promise(step);
        self.is_trusted = is_needed && (miss - bend).abs() < miss.abs();
        let y = there.gradient.component_mul(after) - here.gradient.component_mul(before);
        let unexplained = &y - (&there.curvature * s.component_mul(after)).component_mul(after);
        if gain > 0.0 && y.dot(&s) > 0.0 {
            *correction *= (unexplained.dot(&s) / bend).abs().min(1.0);
            let (error, y) = (unexplained - &*correction * &s, &y / y.dot(&s));
            correction.ger(1.0, &error, &y, 1.0);
            correction.ger(1.0, &y, &error, 1.0);
            correction.ger(-error.dot(&s), &y, &y, 1.0);
        }
        if !correction.sum().is_finite() {
            *self = Self::default();
        }
    }
}
