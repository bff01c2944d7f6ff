//! A solver's options, as the user gave them.

use std::sync::Arc;

use super::sampling::Sampling;
use super::tolerance::Tolerance;
use crate::model::{Error, Shape};
use crate::tableau::Scheme;

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub family: Family,
    /// Each with the name of the option that set it.
    pub relative: Option<(&'static str, Tolerance)>,
    pub absolute: Option<(&'static str, Tolerance)>,
    pub sampling: Option<Sampling>,
    pub max_step: Option<f64>,
    pub max_steps: Option<usize>,
    pub max_iterations: Option<usize>,
    pub max_events: Option<usize>,
    pub record_from: Option<f64>,
    pub until_steady: bool,
    pub sensitivities: Arc<[String]>,
    /// The results whose covariances statistics have.
    pub covariances: Arc<[String]>,
    /// If a fit asks for those, the least scale of each.
    pub fitted_scales: Option<Arc<[f64]>>,
    /// If a fit reads only some results, the components without which those have no bound.
    pub unbounded: Option<Arc<[usize]>>,
}

/// The method that was asked for.
#[derive(Clone, Debug, Default)]
pub(crate) enum Family {
    #[default]
    Collocation,
    Series,
    Radau,
    Auto,
    Uniform {
        steps: usize,
        scheme: Scheme,
    },
}

/// What the options are used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A sweep, which may be in a shader unless it is `on_cpu`.
    Sweep {
        on_cpu: bool,
    },
    Solve,
    /// Part of a step of a finished solution, in which no `when` fires.
    DenseOutput,
}

impl Purpose {
    pub fn is_sweep(self) -> bool {
        matches!(self, Self::Sweep { .. })
    }

    /// Whether all lanes hold one run, and share its nodes and its samples. A closure is called for each lane, so
    /// that would only repeat its calls at single points.
    pub fn has_copies(self, shape: &Shape) -> bool {
        !self.is_sweep() && !shape.opaque
    }

    pub fn is_on_cpu(self) -> bool {
        self != Self::Sweep { on_cpu: false }
    }
}

/// `count`, unless it is 0.
pub(super) fn positive(option: &'static str, count: usize) -> Result<usize, Error> {
    match count {
        0 => Err(Error::option(option, "it is 0; use 1 or more")),
        _ => Ok(count),
    }
}
