//! What names a [`Fragment`](super::machine::Fragment) of the kernel, and what passes in and out of it.

use crate::num::{Mask, Number, Real};
use crate::plan::Slots;

/// The fragments. Each is declared beside the code that it runs.
#[derive(Clone, Copy, Debug)]
pub enum FragmentName {
    Evaluation,
    Probing,
    Interpretation,
    Factoring,
    Solving,
    Profiling,
    Prediction,
    Residual,
    Correction,
    DenseOutput,
    Collapse,
    Stirring,
    Rung,
    Estimation,
    PowerIteration,
    SeriesValues,
    SeriesReach,
    SeriesEnd,
}

impl FragmentName {
    pub const COUNT: usize = Self::SeriesEnd as usize + 1;
}

/// What tells apart the fragments of one name in one program.
pub type Variant = [u64; 5];

/// How a fragment is repeated: each time it finds its slots of `tables` further on by `stride`.
#[derive(Clone, Copy, Default)]
pub struct Repetition {
    pub tables: [Slots; 6],
    pub stride: usize,
}

impl Repetition {
    #[inline(always)]
    pub(crate) fn new(stride: usize, moving: &[Slots]) -> Self {
        let mut tables = [Slots::default(); 6];
        tables[..moving.len()].copy_from_slice(moving);
        Self { tables, stride }
    }
}

/// So many numbers and truths.
pub type Values<V, const NUMBERS: usize, const TRUTHS: usize> =
    ([V; NUMBERS], [<V as Number>::Mask; TRUTHS]);

/// [`Values`] as a list of numbers, with 1 and 0 for truths.
pub trait Bundle<V>: Copy {
    const LENGTH: usize;

    fn read(number: impl Fn(usize) -> V) -> Self;
    fn write(self, set: impl Fn(usize, V));
}

impl<V: Real, const NUMBERS: usize, const TRUTHS: usize> Bundle<V> for Values<V, NUMBERS, TRUTHS> {
    const LENGTH: usize = NUMBERS + TRUTHS;

    #[inline(always)]
    fn read(number: impl Fn(usize) -> V) -> Self {
        let (mut numbers, mut truths) = ([V::of(0.0); NUMBERS], [Mask::all(false); TRUTHS]);
        for k in 0..NUMBERS {
            numbers[k] = number(k);
        }
        for k in 0..TRUTHS {
            truths[k] = number(NUMBERS + k).above(0.0);
        }
        (numbers, truths)
    }

    #[inline(always)]
    fn write(self, set: impl Fn(usize, V)) {
        for k in 0..NUMBERS {
            set(k, self.0[k]);
        }
        for k in 0..TRUTHS {
            set(NUMBERS + k, V::flag(self.1[k]));
        }
    }
}
