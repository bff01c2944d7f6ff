//! A system's right-hand side as a fragment, where it was not compiled with the user's program.

use super::eval::EvalKind;
use super::fragment::{FragmentName, Repetition, Values, Variant};
use super::layout::Points;
use super::machine::{Fragment, Machine};
use super::program::Program;
use crate::num::{Counter, Int, Real};

/// Evaluates at the first of the points, in the lanes that it is given. It is repeated for the others.
#[derive(Clone, Copy)]
pub(crate) struct Evaluation<'a>(pub &'a Program, pub EvalKind, pub &'a Points<Counter>);

impl Fragment for Evaluation<'_> {
    const NAME: FragmentName = FragmentName::Evaluation;
    type Given<V: Real> = Values<V, 0, 1>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        let Self(_, kind, Points { time, state, forcing, slope, .. }) = self;
        let (number, into) = match kind {
            EvalKind::Forcing => (0, *forcing),
            EvalKind::JacobianDiagonal(into) => (1, into),
            EvalKind::Tangent { into, .. } => (2, into),
            EvalKind::Slopes(only) => (only.map_or(3, |block| 4 + block as u64), *slope),
        };
        [number, time.identity(), state.identity(), forcing.identity(), into.identity()]
    }

    #[inline(always)]
    fn repetition(self) -> Repetition {
        let &Points { time, state, forcing, slope, .. } = self.2;
        Repetition::new(1, &[time, state, forcing, slope])
    }

    fn run<V: Real>(self, m: impl Machine<V = V>, ([], [mask]): Self::Given<V>) -> Self::Result<V> {
        let Self(program, kind, &Points { time, state, forcing, slope, .. }) = self;
        program.evaluate(m, kind, &Points { count: Int::of(1), time, state, forcing, slope }, mask);
        ([], [])
    }
}
