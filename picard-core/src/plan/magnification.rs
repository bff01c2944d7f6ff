//! The components whose smallest values matter to a system's results, and how much their errors do at a given state.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::procedure::Procedure;
use crate::model::{Definition, Routine, Tape};

#[derive(Debug)]
pub(crate) struct Magnification {
    /// The components in a divisor, or in the argument of a logarithm, a root or a power, of an output or a tracked expression.
    pub components: Arc<[[u32; 1]]>,
    /// Those of them without which such a result has no bound.
    pub unbounded: Arc<[[u32; 1]]>,
    /// Computes the relative errors of those divisors and arguments, as [`Tape::relative_errors`] has them.
    pub errors: Procedure,
    /// The outputs are its first results.
    tape: Tape,
}

impl Magnification {
    /// That of a system, unless it magnifies nothing.
    pub(super) fn new(definition: &Definition) -> Option<Self> {
        let (shape, mut tape) = (&definition.shape, Tape::new(0));
        for (routine, count) in
            [(Routine::Outputs, shape.outputs()), (Routine::Watch, shape.tracks.len())]
        {
            let results = (count > 0)
                .then(|| definition.tape(routine))
                .flatten()
                .map_or(vec![Tape::ZERO; count], |it| tape.adopt(&it));
            tape.results.extend(&results[..count]);
        }
        let found = Some(tape.magnified(&tape.results)).filter(|it| !it.all.is_empty())?;
        let [components, unbounded] =
            [found.all, found.unbounded].map(|set| set.into_iter().map(|i| [i as u32]).collect());
        let errors = tape.relative_errors(&found.arguments, shape.states);
        Some(Self { components, unbounded, errors: Procedure::new(&tape, &[errors]), tape })
    }

    /// The components without which `output` has no bound.
    pub fn unbounded_of(&self, output: usize) -> BTreeSet<usize> {
        self.tape.magnified(&[self.tape.results[output]]).unbounded
    }
}
