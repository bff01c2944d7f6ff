//! Structs of numbers as flat lists.

use std::fmt::Debug;

/// A fixed number of `f64` values: a state, parameters, tracked results, or an array.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
pub trait Values: Copy + Debug + PartialEq + Send + Sync + 'static {
    #[doc(hidden)]
    const COUNT: usize;

    #[doc(hidden)]
    fn read(values: &[f64]) -> Self;

    #[doc(hidden)]
    fn write(&self, values: &mut [f64]);

    /// The values, in the order of their declaration.
    fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; Self::COUNT];
        self.write(&mut values);
        values
    }
}

impl<const N: usize> Values for [f64; N] {
    const COUNT: usize = N;

    #[inline]
    fn read(values: &[f64]) -> Self {
        std::array::from_fn(|i| values[i])
    }

    #[inline]
    fn write(&self, values: &mut [f64]) {
        values[..N].copy_from_slice(self);
    }
}

/// An array of two dimensions from the first of `values`, row by row.
#[inline]
pub fn read_rows<const N: usize, const M: usize>(values: &[f64]) -> [[f64; M]; N] {
    std::array::from_fn(|i| Values::read(&values[i * M..]))
}

/// The opposite of [`read_rows`].
#[inline]
pub fn write_rows<const N: usize, const M: usize>(rows: &[[f64; M]; N], values: &mut [f64]) {
    values[..N * M].copy_from_slice(rows.as_flattened());
}
