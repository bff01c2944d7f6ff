//! What Newton's method needs to find consistent values, or the distance to a steady state.

use std::sync::Arc;

use super::equations::Equations;
use super::jacobian::Jacobian;
use super::memory;
use super::procedure::Procedure;
use crate::model::Error;

#[derive(Clone, Debug)]
pub(crate) struct Linearization {
    /// The Jacobian of the whole system, with its sensitivities.
    pub jacobian: Arc<Jacobian>,
    /// For an implicit system that reads the time, the derivatives of its slopes by that.
    pub by_time: Option<Procedure>,
}

impl Linearization {
    pub(super) fn new(equations: &Equations) -> Result<Self, Error> {
        let shape = &equations.shape;
        let too_large = || {
            Error::TooLarge(format!(
                "the Jacobian of {} is too large for algebraic equations and `until_steady`; use a smaller system, or fewer sensitivities",
                shape.name
            ))
        };
        let fits = |it: &Arc<Jacobian>| memory::fits(it.elimination.entries.saturating_mul(2 * 64));
        let jacobian = equations.jacobian().filter(fits).ok_or_else(too_large)?;
        let by_time = (shape.is_implicit() && shape.reads_time)
            .then(|| equations.by_time().cloned().ok_or_else(too_large));
        Ok(Self { jacobian, by_time: by_time.transpose()? })
    }
}
