//! The methods, each with its checked options.

use std::sync::Arc;

use super::counting::countable;
use super::equations::Equations;
use super::jacobian::Jacobian;
use super::memory;
use super::options::{Family, Options, Purpose, positive};
use super::series::Expansion;
use crate::model::{Error, Shape, StatusCode};
use crate::num::Precision;
use crate::tableau::{Levels, Rule, Scheme};

/// The multiply-adds of a series step that is compact.
const MAX_COMPACT_WORK: f64 = 4000.0;
const DEFAULT_MAX_STEPS: usize = 1_000_000;

#[derive(Clone, Debug)]
pub(crate) enum Method {
    /// Picard iteration on Gauss-Legendre nodes.
    Collocation(AdaptiveOptions),
    /// Picard iteration on power series. Its `nodes` are its order.
    Series(AdaptiveOptions, Arc<Expansion>),
    /// Newton iteration on Radau nodes.
    Radau(AdaptiveOptions, Arc<Jacobian>),
    Uniform(UniformOptions),
}

/// The options of a method that chooses its steps.
#[derive(Clone, Debug)]
pub(crate) struct AdaptiveOptions {
    pub nodes: usize,
    pub max_iterations: usize,
    pub max_step: f64,
    pub max_steps: usize,
}

/// The options of one of the paper's schemes.
#[derive(Clone, Debug)]
pub(crate) struct UniformOptions {
    pub levels: Arc<Levels>,
    pub intervals: usize,
    pub max_iterations: usize,
}

/// A method without the options that leave the kernel's code as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MethodKind {
    /// [`Solver::new`](crate::Solver::new).
    Collocation,
    /// [`Solver::series`](crate::Solver::series).
    Series,
    /// [`Solver::stiff`](crate::Solver::stiff).
    Radau,
    /// [`Solver::uniform`](crate::Solver::uniform).
    Uniform(Rule),
}

impl MethodKind {
    /// The methods that can hand a run to one another.
    pub const RELAYED: [Self; 3] = [Self::Series, Self::Collocation, Self::Radau];

    /// The status of a run that is handed to each.
    pub const CALLED_BY: [StatusCode; 3] =
        [StatusCode::ToSeries, StatusCode::ToCollocation, StatusCode::ToRadau];
}

/// What the choice of a method depends on, besides the options.
pub(super) struct Requirements {
    pub purpose: Purpose,
    pub precision: Precision,
    /// The least relative tolerance.
    pub tolerance: f64,
    pub dense: bool,
}

impl Method {
    pub(super) fn collocation(
        options: &Options,
        requirements: &Requirements,
        shape: &Shape,
    ) -> Result<Self, Error> {
        // The counts that measured fastest. One trajectory fills its lanes with eight nodes.
        let nodes = match (requirements.precision, requirements.dense, requirements.tolerance) {
            _ if requirements.purpose.has_copies(shape) => 8,
            (Precision::Single, ..) | (_, false, 5e-9..) | (_, true, 5e-6..) => 6,
            _ => 8,
        };
        AdaptiveOptions::new(options, requirements, nodes, 30).map(Self::Collocation)
    }

    pub(super) fn series(
        options: &Options,
        requirements: &Requirements,
        expansion: Arc<Expansion>,
    ) -> Result<Self, Error> {
        let order = expansion.best_order(requirements.tolerance, requirements.precision);
        Ok(Self::Series(AdaptiveOptions::new(options, requirements, order, order)?, expansion))
    }

    pub(super) fn radau(
        options: &Options,
        requirements: &Requirements,
        equations: &Equations,
    ) -> Result<Self, Error> {
        let Shape { name, states, .. } = &*equations.shape;
        // The sensitivities have the matrix of the states, but their shape has no room for its columns.
        let is_usable =
            |it: &Arc<Jacobian>| it.procedure.is_some() || equations.shape.directions == 0;
        let jacobian = equations.own().jacobian().filter(is_usable).ok_or_else(|| {
            Error::TooLarge(format!(
                "the Jacobian of {name} is too long to write out; use `Solver::new()`, or write its equations as loops"
            ))
        })?;
        // Steps are proportional to `tolerance^(1 / (nodes + 1))`. In single precision, rounding takes
        // much of what five nodes gain.
        let work = |nodes: usize| {
            jacobian.radau_cost(nodes, *states)
                * requirements.tolerance.powf(-1.0 / (nodes + 1) as f64)
        };
        let is_loose =
            requirements.precision == Precision::Single && requirements.tolerance >= 5e-6;
        let nodes = if is_loose || work(3) < work(5) { 3 } else { 5 };
        let method = Self::Radau(AdaptiveOptions::new(options, requirements, nodes, 10)?, jacobian);
        let bytes = method.matrix_slots().saturating_mul(if requirements.purpose.is_sweep() {
            64
        } else {
            32
        });
        if !memory::fits(bytes) {
            return Err(Error::TooLarge(format!(
                "the stiff solver needs {} for the matrices of {name}, whose {states} states are too \
                 densely coupled; use `Solver::new()`, or a smaller system",
                memory::describe(bytes)
            )));
        }
        Ok(method)
    }

    /// The slots of the factors and of two Jacobians.
    pub(super) fn matrix_slots(&self) -> usize {
        let Self::Radau(adaptive, jacobian) = self else { return 0 };
        jacobian.elimination.entries.saturating_mul(adaptive.nodes + 2)
    }

    pub fn kind(&self) -> MethodKind {
        match self {
            Self::Collocation(_) => MethodKind::Collocation,
            Self::Series(..) => MethodKind::Series,
            Self::Radau(..) => MethodKind::Radau,
            Self::Uniform(uniform) => MethodKind::Uniform(uniform.levels.rule),
        }
    }

    /// As [`Plan::is_compact`](super::Plan::is_compact). The code grows with the system: with up to its
    /// cube, for a stiff one.
    pub(super) fn is_compact(&self, shape: &Shape) -> bool {
        let is_short = match self {
            Self::Series(_, expansion) => expansion.step_cost(self.nodes()) <= MAX_COMPACT_WORK,
            Self::Radau(..) => shape.states <= 4,
            _ => self.nodes() <= 12,
        };
        is_short
            && shape.states <= 12
            && !shape.has_loops
            && shape.guards <= 16
            && shape.constants <= 128
    }

    /// Whether it is a series whose recurrences are machine code.
    pub(super) fn is_native(&self, requirements: &Requirements) -> bool {
        requirements.purpose.is_on_cpu()
            && matches!(self, Self::Series(_, it) if it.is_native(self.nodes()))
    }

    /// The nodes of a step, at most.
    pub fn nodes(&self) -> usize {
        match self {
            Self::Collocation(adaptive) | Self::Series(adaptive, _) | Self::Radau(adaptive, _) => {
                adaptive.nodes
            }
            Self::Uniform(uniform) => {
                uniform.levels.levels.last().map_or(0, |last| last.nodes.len())
            }
        }
    }
}

/// Refuses a system that the method cannot solve.
pub(super) fn check_system(family: &Family, shape: &Shape) -> Result<(), Error> {
    let (name, states) = (&shape.name, shape.states);
    Err(Error::Unsupported(match family {
        _ if states == 0 => format!("{name} has no state; give it at least one component"),
        _ if !shape.is_consistent() => {
            format!("the shape of {name} contradicts itself; declare the system with `ode!`")
        }
        Family::Collocation | Family::Series | Family::Uniform { .. } if shape.is_implicit() => {
            format!(
                "{name} has algebraic equations or a mass matrix, which only Radau's method solves; use `Solver::stiff()` or `Solver::auto()`"
            )
        }
        Family::Uniform { .. }
            if shape.whens + shape.tracks.len() + shape.sites > 0 || shape.period.is_some() =>
        {
            format!(
                "{name} has tables, or `when`, `at`, `every`, `periodic` or `track` statements, but a uniform mesh cannot adapt its steps to \
             events and peaks; use `Solver::auto()`, `Solver::new()` or `Solver::stiff()`"
            )
        }
        Family::Series if shape.opaque => {
            "a closure has no series, as its equations cannot be seen; use \
             `Solver::auto()`, or write the system in `ode!`"
                .to_owned()
        }
        _ => return Ok(()),
    }))
}

impl AdaptiveOptions {
    fn new(
        options: &Options,
        requirements: &Requirements,
        nodes: usize,
        default_iterations: usize,
    ) -> Result<Self, Error> {
        let max_step = match options.max_step.unwrap_or(f64::INFINITY) {
            length if length > 0.0 => {
                length.clamp(requirements.precision.tiny(), requirements.precision.huge())
            }
            length => {
                let problem =
                    format!("it is {length}; use a positive length, also going backwards");
                return Err(Error::option("max_step", problem));
            }
        };
        let limit = step_limit(options)?.filter(|_| requirements.purpose != Purpose::DenseOutput);
        let max_iterations = iteration_limit(options, default_iterations)?;
        Ok(Self { nodes, max_iterations, max_step, max_steps: limit.unwrap_or(DEFAULT_MAX_STEPS) })
    }
}

impl UniformOptions {
    pub(super) fn new(
        options: &Options,
        requirements: &Requirements,
        steps: usize,
        scheme: &Scheme,
    ) -> Result<Self, Error> {
        let levels = Arc::clone(scheme.levels()?);
        levels.check_rounding(requirements.precision.epsilon())?;
        if options.max_step.is_some() {
            let problem = "a uniform mesh has fixed steps; use more of them";
            return Err(Error::option("max_step", problem));
        }
        let intervals = match step_limit(options)? {
            _ if requirements.purpose == Purpose::DenseOutput => 1,
            Some(limit) if limit < steps => {
                let problem =
                    format!("the mesh has {steps} steps; raise the limit or leave it out");
                return Err(Error::option("max_steps", problem));
            }
            _ => countable("steps", positive("steps", steps)?, 1, requirements.precision)?,
        };
        let max_iterations =
            iteration_limit(options, (100.0 / levels.relaxation).min(1e5) as usize)?;
        Ok(Self { levels, intervals, max_iterations })
    }
}

fn step_limit(options: &Options) -> Result<Option<usize>, Error> {
    options.max_steps.map(|limit| positive("max_steps", limit)).transpose()
}

fn iteration_limit(options: &Options, default: usize) -> Result<usize, Error> {
    positive("max_iterations", options.max_iterations.unwrap_or(default))
}
