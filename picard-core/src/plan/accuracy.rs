//! The tolerances, checked against a system and a precision.

use std::sync::Arc;

use super::options::{Family, Options};
use super::tolerance::{Tolerance, not_positive};
use crate::model::{Error, Shape};
use crate::num::Precision;

/// A looser relative tolerance would accept a diverging iteration.
const LOOSEST: f64 = 1e-2;
/// A component that decays is held to the tolerance of its own size down to this share of its peak.
const FOLLOWED: f64 = 1e-7;
/// A fit has no use for the digits of an effect that is under this share of a state.
const COUPLING: f64 = 1e-3;

/// The *error scale* of a component `y` is `floor + relative * |y|`. Errors are measured in it.
#[derive(Clone, Debug)]
pub(crate) struct Accuracy {
    pub relative: Vec<f64>,
    /// The least floors. If the user has set them, they are the floors.
    pub absolute: Vec<f64>,
    /// Otherwise the floor is at least this share of a component's peak. It is 0 if the user has set them.
    pub depth: f64,
    /// A derivative by a logarithm may err by this share of the error scale of its state. It is 0 but in a fit.
    pub coupling: f64,
    /// As [`Options::unbounded`].
    pub unbounded: Option<Arc<[usize]>>,
    pub least_relative: f64,
    pub least_absolute: f64,
    /// The scaled change that rounding alone can make.
    pub rounding: f64,
}

impl Accuracy {
    /// The greatest of the relative tolerances.
    pub fn loosest(&self) -> f64 {
        self.relative.iter().copied().fold(0.0, f64::max)
    }

    pub fn new(options: &Options, shape: &Shape, precision: Precision) -> Result<Self, Error> {
        let (states, copies) = (shape.own_states(), shape.directions + 1);
        let default = ("tolerance", Tolerance::from(precision.pick(1e-5, 1e-8)));
        let (relative_name, relative) = options.relative.as_ref().unwrap_or(&default);
        let is_uniform = matches!(options.family, Family::Uniform { .. });
        let zero = ("absolute_tolerance", Tolerance::from(0.0));
        let unset = if is_uniform { options.relative.as_ref().unwrap_or(&default) } else { &zero };
        let (absolute_name, absolute) = options.absolute.as_ref().unwrap_or(unset);
        let mut relative = relative.values(relative_name, states)?.repeat(copies);
        let mut absolute = absolute.values(absolute_name, states)?.repeat(copies);
        let least = |values: &[f64]| values.iter().copied().fold(f64::INFINITY, f64::min);
        let (tightest, finest) = (least(&relative), precision.pick(1e-6, 1e-14));

        if is_uniform {
            if *relative_name == "relative_tolerance" {
                let problem = "a uniform mesh has only an absolute tolerance; use `tolerance`";
                return Err(Error::option(relative_name, problem));
            }
            if least(&absolute) == 0.0 {
                return Err(not_positive(absolute_name, 0.0));
            }
        } else if tightest == 0.0 {
            return Err(not_positive(relative_name, 0.0));
        } else if tightest < finest {
            let (format, remedy) = precision.pick(
                (
                    "single",
                    ", or double precision: `Cpu::new()` or `Gpu::new()?.double_precision()?`",
                ),
                ("double", ""),
            );
            let problem = format!(
                "{format} precision cannot deliver {tightest:e}; use {finest:e} or more{remedy}"
            );
            return Err(Error::option(relative_name, problem));
        }

        // The absolute tolerance must not vanish, since errors are divided by it.
        let floor = precision.least_scale();
        relative.iter_mut().for_each(|value| *value = value.min(LOOSEST));
        absolute.iter_mut().for_each(|value| *value = value.clamp(floor, precision.huge()));
        let depth = match options.absolute {
            None if !is_uniform => (least(&relative) * FOLLOWED).max(4.0 * f64::EPSILON),
            _ => 0.0,
        };
        // An algebraic unknown may fall by many decades at once and stay there, as an acid's concentration does.
        let depth = if shape.is_implicit() { depth * depth } else { depth };
        Ok(Self {
            depth,
            unbounded: options.unbounded.clone(),
            coupling: if options.fitted_scales.is_some() { COUPLING } else { 0.0 },
            least_relative: least(&relative),
            least_absolute: least(&absolute),
            rounding: 2.0 * precision.epsilon() / tightest,
            relative,
            absolute,
        })
    }
}
