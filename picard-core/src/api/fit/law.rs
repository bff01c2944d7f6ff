//! What one measurement adds to the *deviance*, which is -2 times the log-likelihood.
//!
//! The *location* is the model's value, or its logarithm, and the residual is `r = (location - measured) / sigma`. With `a` the change of the
//! location in sigmas, and `b` that of `ln(sigma)`:
//!
//! | Errors | Deviance | Half its change | Half its curvature | Fisher's information |
//! |---|---|---|---|---|
//! | Normal | `r^2 + 2 ln(sigma)` | `r a + (1 - r^2) b` | `a^2 + (1 + r^2) b^2` | `a^2 + 2 b^2` |
//! | Laplace | `2 abs(r) + 2 ln(sigma)` | `sign(r) a + (1 - abs(r)) b` | `a^2 / abs(r) + (1 + abs(r)) b^2 / 2` | `a^2 + b^2` |
//! | Censored | `-2 ln(P(r))` | `p' (a - r b)`, for `p = -ln(P)` | `p'' (a - r b)^2` | The same |
//!
//! The curvatures are never negative, and have about the mean of the true ones.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use crate::num::math::Elementary;

/// A search rounds the corner of Laplace's density over this many sigmas.
const CORNER: f64 = 1e-4;
/// Beyond so many sigmas the normal tail is taken from its series.
const TAIL: f64 = 30.0;

/// The distribution of an error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Law {
    pub is_logarithmic: bool,
    pub is_laplace: bool,
}

/// The share of one measurement in the deviance.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    pub residual: f64,
    pub log_likelihood: f64,
    /// The part of the deviance that the residual makes, as a search sees it.
    pub misfit: f64,
    /// Half the change of the deviance for each of `a` and `b`.
    pub slopes: [f64; 2],
    /// The same as a search sees it.
    pub rounded_slopes: [f64; 2],
    /// The weights of `(a - tilt b)^2` and of `b^2`.
    pub curvature: [f64; 2],
    pub information: [f64; 2],
    pub tilt: f64,
}

impl Law {
    pub fn location(self, value: f64) -> f64 {
        if self.is_logarithmic { value.ln() } else { value }
    }

    /// The term of a `measured` value. It is censored from below if its `side` is 1, and from above if that is -1.
    pub fn term(self, [model, measured]: [f64; 2], sigma: f64, side: f64) -> Term {
        // What is censored from below is certain of a model that has come to 0.
        let model = if self.is_logarithmic && side > 0.0 && model < 0.0 { 0.0 } else { model };
        let r = (self.location(model) - self.location(measured)) / sigma;
        if side != 0.0 {
            let (misfit, slope, curvature, information) = self.tail(side * r);
            let tilt = if slope == 0.0 { 0.0 } else { r };
            let slopes = [side * slope, -side * slope * tilt];
            return Term {
                residual: f64::NAN,
                log_likelihood: -misfit / 2.0,
                misfit,
                slopes,
                rounded_slopes: slopes,
                curvature: [curvature, 0.0],
                information: [information, 0.0],
                tilt,
            };
        }
        let width = if self.is_logarithmic { sigma * measured } else { sigma };
        if self.is_laplace {
            let rounded = r.hypot(CORNER);
            return Term {
                residual: r,
                log_likelihood: -r.abs() - (2.0 * width).ln(),
                misfit: 2.0 * rounded,
                slopes: [if r == 0.0 { 0.0 } else { r.signum() }, 1.0 - r.abs()],
                rounded_slopes: [r / rounded, 1.0 - r * r / rounded],
                curvature: [rounded.recip(), (1.0 + rounded) / 2.0],
                information: [1.0, 1.0],
                tilt: 0.0,
            };
        }
        Term {
            residual: r,
            log_likelihood: -(r * r + TAU.ln()) / 2.0 - width.ln(),
            misfit: r * r,
            slopes: [r, 1.0 - r * r],
            rounded_slopes: [r, 1.0 - r * r],
            curvature: [1.0, 1.0 + r * r],
            information: [1.0, 2.0],
            tilt: 0.0,
        }
    }

    /// `2 p`, `p'`, a curvature for the search, and `p''`, where `exp(-p)` is the chance of an error of over `r` sigmas.
    fn tail(self, r: f64) -> (f64, f64, f64, f64) {
        if self.is_laplace && r > 0.0 {
            return (2.0 * (r + LN_2), 1.0, (1.0 + r).recip(), 0.0);
        } else if self.is_laplace {
            let other = r.exp() / 2.0;
            let slope = other / (1.0 - other);
            return (-2.0 * (-other).ln_1p(), slope, slope * (1.0 + slope), slope * (1.0 + slope));
        } else if r < -TAIL {
            return (0.0, 0.0, 0.0, 0.0);
        } else if r > TAIL {
            // This is the asymptotic series of Mills' ratio.
            let x = (r * r).recip();
            let series = 1.0 - x * (1.0 - x * (3.0 - x * (15.0 - 105.0 * x)));
            return (r * r + TAU.ln() + 2.0 * (r / series).ln(), r / series, 1.0 - x, 1.0 - x);
        }
        let chance = Elementary::Erfc.value([r * FRAC_1_SQRT_2, 0.0]) / 2.0;
        let slope = (-r * r / 2.0).exp() / (TAU.sqrt() * chance);
        (-2.0 * chance.ln(), slope, slope * (slope - r), slope * (slope - r))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slopes_are_those_of_the_log_likelihood() {
        for (is_logarithmic, is_laplace) in
            [(false, false), (false, true), (true, false), (true, true)]
        {
            let law = Law { is_logarithmic, is_laplace };
            for (r, side) in [-35.0, -3.0, -0.4, 1e-4, 0.7, 5.0, 30.0, 60.0]
                .into_iter()
                .flat_map(|r| [0.0, 1.0, -1.0].map(|side| (r, side)))
            {
                let term = |a: f64, b: f64| {
                    let change = 0.1 * (r + a);
                    law.term(
                        [if is_logarithmic { 9.0 * change.exp() } else { 9.0 + change }, 9.0],
                        0.1 * b.exp(),
                        side,
                    )
                };
                for (slope, [a, b]) in
                    term(0.0, 0.0).slopes.into_iter().zip([[1e-5, 0.0], [0.0, 1e-5]])
                {
                    let difference =
                        (term(-a, -b).log_likelihood - term(a, b).log_likelihood) / 2e-5;
                    assert!(
                        (slope - difference).abs() < 1e-6 * (1.0 + slope.abs()),
                        "{law:?} {r} {side}"
                    );
                }
            }
        }
    }
}
