//! Polynomial approximations, most of them derived from Taylor series while compiling.

use crate::num::Real;

/// Taylor terms to start from: enough for the slowest series, that of `atan`.
const TERMS: usize = 26;

/// The Taylor series `sum of sign^k * scale / denominator(first + stride * k) * z^k`.
pub(super) struct Taylor {
    pub scale: f64,
    pub sign: f64,
    pub first: usize,
    pub stride: usize,
    /// Whether the denominator is the factorial of its argument, or the argument itself.
    pub factorial: bool,
}

/// A polynomial for each precision.
pub(super) struct Approximation {
    single: ([f64; TERMS], usize),
    double: ([f64; TERMS], usize),
}

impl Taylor {
    /// The near-minimax polynomials on `[low, high]` with `single` and `double` terms.
    pub const fn fit(&self, low: f64, high: f64, single: usize, double: usize) -> Approximation {
        Approximation {
            single: (self.economize(low, high, single), single),
            double: (self.economize(low, high, double), double),
        }
    }

    const fn coefficient(&self, k: usize) -> f64 {
        let mut factor = self.first + self.stride * k;
        let mut denominator = factor as f64;
        while self.factorial && factor > 2 {
            factor -= 1;
            denominator *= factor as f64;
        }
        (if k % 2 == 1 { self.sign } else { 1.0 }) * self.scale / denominator
    }

    /// Lanczos's economization: cancels each top term with the interval's Chebyshev polynomial.
    const fn economize(&self, low: f64, high: f64, terms: usize) -> [f64; TERMS] {
        let (centre, radius) = ((high + low) / 2.0, (high - low) / 2.0);
        let mut coefficients = [0.0; TERMS];
        let mut monic = [[0.0; TERMS]; TERMS];
        monic[0][0] = 1.0;
        let mut n = 0;
        while n < TERMS {
            coefficients[n] = self.coefficient(n);
            let mut k = 0;
            while n > 0 && k <= n {
                let shifted = if k > 0 { monic[n - 1][k - 1] } else { 0.0 };
                let older = if n > 1 { monic[n - 2][k] } else { 0.0 };
                let weight = radius * radius / if n == 2 { 2.0 } else { 4.0 };
                monic[n][k] = shifted - centre * monic[n - 1][k] - weight * older;
                k += 1;
            }
            n += 1;
        }
        while n > terms {
            n -= 1;
            let mut k = 0;
            while k < n {
                coefficients[k] -= coefficients[n] * monic[n][k];
                k += 1;
            }
        }
        coefficients
    }
}

impl Approximation {
    /// The polynomials with these coefficients, the constant first.
    pub const fn of(single: &[f64], double: &[f64]) -> Self {
        const fn padded(coefficients: &[f64]) -> ([f64; TERMS], usize) {
            let mut all = [0.0; TERMS];
            all.split_at_mut(coefficients.len()).0.copy_from_slice(coefficients);
            (all, coefficients.len())
        }
        Self { single: padded(single), double: padded(double) }
    }

    #[inline(always)]
    pub fn at<V: Real>(&self, z: V) -> V {
        let (coefficients, terms) = V::PRECISION.pick(&self.single, &self.double);
        let mut sum = V::of(coefficients[terms - 1]);
        for k in (0..terms - 1).rev() {
            sum = sum.mul_add(z, V::of(coefficients[k]));
        }
        sum
    }

    /// As [`Approximation::at`], with the even and the odd terms side by side, which halves the wait.
    #[inline(always)]
    pub fn at_by_halves<V: Real>(&self, z: V) -> V {
        let (coefficients, terms) = V::PRECISION.pick(&self.single, &self.double);
        let (square, mut sums) = (z * z, [z; 2]);
        for k in (0..*terms).rev() {
            let coefficient = V::of(coefficients[k]);
            sums[k % 2] =
                if k + 2 < *terms { sums[k % 2].mul_add(square, coefficient) } else { coefficient };
        }
        sums[1].mul_add(z, sums[0])
    }
}
