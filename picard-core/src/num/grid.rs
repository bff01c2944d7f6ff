//! Evenly spaced values to sweep over.

/// `count` evenly spaced values from `first` to `last`, both exact. One value is `first`.
///
/// ```
/// assert!(picard_core::linspace(0.0, 1.0, 5).eq([0.0, 0.25, 0.5, 0.75, 1.0]));
/// ```
pub fn linspace(
    first: f64,
    last: f64,
    count: usize,
) -> impl ExactSizeIterator<Item = f64> + DoubleEndedIterator + Clone {
    (0..count).map(move |k| evenly(first, last, k, count))
}

/// `count` values from `first` to `last`, both exact, each the same multiple of the one before.
///
/// The ends are the values themselves, not their exponents as in NumPy. If they differ in sign or
/// one is zero, no such values exist and all are NaN, which a solver refuses.
///
/// ```
/// assert!(picard_core::logspace(1.0, 1000.0, 4).eq([1.0, 10.0, 100.0, 1000.0]));
/// ```
pub fn logspace(
    first: f64,
    last: f64,
    count: usize,
) -> impl ExactSizeIterator<Item = f64> + DoubleEndedIterator + Clone {
    let exist = (first > 0.0 && last > 0.0) || (first < 0.0 && last < 0.0);
    let (low, high) = (first.abs().log10(), last.abs().log10());
    (0..count).map(move |k| match k {
        _ if !exist => f64::NAN,
        0 => first,
        _ if k + 1 == count => last,
        _ => 10_f64.powf(evenly(low, high, k, count)).copysign(first),
    })
}

/// Value `k` of [`linspace`].
#[inline]
pub(crate) fn evenly(first: f64, last: f64, k: usize, count: usize) -> f64 {
    match k {
        0 => first,
        _ if k + 1 == count => last,
        _ => first + (last - first) * k as f64 / (count - 1) as f64,
    }
}

#[cfg(test)]
mod tests {
    use super::{linspace, logspace};

    #[test]
    fn grids_have_exact_ends() {
        assert!(linspace(0.1, 0.7, 4).rev().step_by(3).eq([0.7, 0.1]));
        assert!(logspace(-0.3, -300.0, 4).step_by(3).eq([-0.3, -300.0]));
        assert!(linspace(2.0, 3.0, 1).eq([2.0]) && linspace(2.0, 3.0, 0).next().is_none());
        assert!(logspace(0.0, 1.0, 3).all(f64::is_nan));
    }
}
