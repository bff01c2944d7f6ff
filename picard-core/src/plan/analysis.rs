//! What is worked out from a system's tape: each thing once, and only when a solver needs it.

use std::sync::{Arc, OnceLock};

use super::jacobian::Jacobian;
use super::procedure::Procedure;
use super::series::Expansion;
use crate::model::{Recording, RightHandSide, Shape};

/// What is known of a system beyond its shape.
#[derive(Debug)]
pub struct Analysis {
    recording: Recording,
    expansion: OnceLock<Option<Expansion>>,
    jacobian: OnceLock<Option<Arc<Jacobian>>>,
    diagonal: OnceLock<Option<Procedure>>,
}

impl Analysis {
    /// That of `R`, of which nothing is done yet.
    pub const fn of<R: RightHandSide>() -> Self {
        Self {
            recording: Recording::of::<R>(),
            expansion: OnceLock::new(),
            jacobian: OnceLock::new(),
            diagonal: OnceLock::new(),
        }
    }
}

/// What a plan knows of its system.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subject {
    pub shape: &'static Shape,
    analysis: Option<&'static Analysis>,
}

impl Subject {
    pub fn new(shape: &'static Shape, analysis: Option<&'static Analysis>) -> Self {
        // The kernel indexes by what is derived from the analysis without a check.
        Self { shape, analysis: analysis.filter(|it| it.recording.shape.is(shape)) }
    }

    /// The recurrences of its series, if it has any.
    pub(super) fn expansion(&self) -> Option<&'static Expansion> {
        let Analysis { recording, expansion, .. } = self.analysis?;
        expansion.get_or_init(|| Expansion::of(self.shape, recording.slopes(true)?)).as_ref()
    }

    /// What computes its Jacobian's diagonal, if its own code does not.
    pub fn diagonal(&self) -> Option<&'static Procedure> {
        let Analysis { recording, diagonal, .. } = self.analysis.filter(|_| self.shape.is_long)?;
        let derive = || recording.diagonal().map(|tape| Procedure::new(&tape, &tape.slopes));
        diagonal.get_or_init(derive).as_ref()
    }

    /// Its Jacobian, unless there is no way to form that.
    pub(super) fn jacobian(&self) -> Option<Arc<Jacobian>> {
        let sparse = self.analysis.and_then(|Analysis { recording, jacobian, .. }| {
            jacobian
                .get_or_init(|| Jacobian::sparse(recording.slopes(false)?).map(Arc::new))
                .clone()
        });
        let has_columns = self.analysis.is_none() || self.shape.has_loops;
        // The entries are counted in `u32`.
        let is_countable = self.shape.states <= usize::from(u16::MAX);
        sparse.or_else(|| {
            (has_columns && is_countable).then(|| Arc::new(Jacobian::full(self.shape.states)))
        })
    }
}
