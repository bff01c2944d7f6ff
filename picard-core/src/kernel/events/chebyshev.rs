//! Guards and tracked expressions within a step, as polynomials in `x = 2s - 1`.
//!
//! Each is evaluated along the dense output at Chebyshev points, the *probes*.
//! Its top coefficients say whether the step resolves it; roots and extremes are then those of the polynomial.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::kernel::checks::CANCELLATION;
use crate::kernel::memory::{Access, Memory};
use crate::num::{Mask, Real, Var, looped};
use crate::plan::Slots;

/// The rounding error of an expression, in units of epsilon times the size of its terms.
pub(super) const NOISE: f64 = 1.5;
/// Enough points that the top two coefficients vanish for anything linear in the state.
pub(super) const PROBES: usize = 12;
/// So many sums at once still fit the registers, in two vectors.
pub(super) const HALF: usize = PROBES / 2;
/// The intervals in which a polynomial is searched for sign changes of itself or its derivative.
pub(super) const INTERVALS: usize = 16;

/// The `s` of each probe.
pub(super) fn probe_places() -> &'static [f64; PROBES] {
    static PLACES: LazyLock<[f64; PROBES]> =
        LazyLock::new(|| std::array::from_fn(|q| (1.0 - angle(q).cos()) / 2.0));
    &PLACES
}

fn angle(q: usize) -> f64 {
    PI * q as f64 / (PROBES - 1) as f64
}

/// Row `k` has the weights of the first probes in the coefficient of the Chebyshev polynomial `T_k`.
static TRANSFORM: LazyLock<[[f64; HALF]; PROBES]> = LazyLock::new(|| {
    let halved = |k: usize| if k.is_multiple_of(PROBES - 1) { 0.5 } else { 1.0 };
    let weight = |k: usize, q: usize| {
        2.0 / (PROBES - 1) as f64 * halved(k) * halved(q) * (k as f64 * (PI - angle(q))).cos()
    };
    std::array::from_fn(|k| std::array::from_fn(|q| weight(k, q)))
});

/// Row `k` holds the monomial coefficients of `T_k`.
const MONOMIALS: [[f64; PROBES]; PROBES] = {
    let mut rows = [[0.0; PROBES]; PROBES];
    (rows[0][0], rows[1][1]) = (1.0, 1.0);
    let mut at = 2 * PROBES;
    while at < PROBES * PROBES {
        let (k, power) = (at / PROBES, at % PROBES);
        let shifted = if power > 0 { rows[k - 1][power - 1] } else { 0.0 };
        rows[k][power] = 2.0 * shifted - rows[k - 2][power];
        at += 1;
    }
    rows
};

/// The values of one expression at the probes, as a Chebyshev series.
pub(super) struct ChebyshevSeries<V: Real> {
    coefficients: [V; PROBES],
    /// The value at the start of the step.
    pub first: V,
    /// The greatest rounding error of a value, and the least.
    pub noise: V,
    pub least_noise: V,
    /// Whether all values are finite. If not, the other fields mean nothing.
    pub finite: V::Mask,
    /// Whether any value is finite.
    pub defined: V::Mask,
}

impl<V: Real> ChebyshevSeries<V> {
    /// The series of row `row` of `values`, whose terms have the `sizes`.
    #[inline(always)]
    pub fn load(m: impl Memory<V = V>, [values, sizes]: [Slots; 2], row: V::Int) -> Self {
        let (first, transform) = (m.get(values.at(row)), &*TRANSFORM);
        let mut coefficients = [V::of(0.0); PROBES];
        coefficients[0] = first;
        // Mirrored probes have equal weights in the even coefficients, and opposite ones in the odd.
        for parity in 0..2 {
            for q in 0..HALF {
                // Differences from the first value keep a large offset out of the rounding.
                let left = (m.get(values.entry(row, q)) - first).opaque();
                let right = (m.get(values.entry(row, PROBES - 1 - q)) - first).opaque();
                let folded = if parity == 0 { left + right } else { left - right };
                for k in 0..HALF {
                    let k = 2 * k + parity;
                    coefficients[k] = folded.mul_add(V::of(transform[k][q]), coefficients[k]);
                }
            }
        }
        let finite = coefficients[0].is_finite();
        let mut defined = Var::new(finite);
        if let Some(_scope) = (!finite).any() {
            for q in looped::<V>(PROBES) {
                defined.set(defined.get() | m.get(values.entry(row, q)).is_finite());
            }
        }
        let (mut size, mut least) = (m.get(sizes.at(row)), m.get(sizes.at(row)));
        for q in 1..PROBES {
            let own = m.get(sizes.entry(row, q));
            (size, least) = (size.max(own), least.min(own));
        }
        let noise = (size * (NOISE * V::PRECISION.epsilon())).max(V::PRECISION.tiny());
        let least_noise = least * (NOISE * V::PRECISION.epsilon());
        Self { coefficients, first, noise, least_noise, finite, defined: defined.get() }
    }

    /// The values lie within [`ChebyshevSeries::swing`] of this.
    #[inline(always)]
    pub fn centre(&self) -> V {
        self.coefficients[0]
    }

    #[inline(always)]
    pub fn swing(&self) -> V {
        let mut sum = V::of(0.0);
        for coefficient in &self.coefficients[1..] {
            sum = sum + coefficient.abs();
        }
        sum
    }

    /// Whether its terms cancel, so that its rounding is far over that of its values. That of an underflow does not count.
    #[inline(always)]
    pub fn cancels(&self) -> V::Mask {
        let greatest = self.centre().abs() + self.swing();
        self.noise.above(greatest * (CANCELLATION * V::PRECISION.epsilon()))
            & self.noise.above(V::PRECISION.least_scale())
    }

    /// The derivative at the start of the step.
    #[inline(always)]
    pub fn first_slope(&self) -> V {
        let mut sum = V::of(0.0);
        for k in 1..PROBES {
            let weight = (k * k) as f64 * if k % 2 == 1 { 1.0 } else { -1.0 };
            sum = self.coefficients[k].mul_add(V::of(weight), sum);
        }
        sum
    }

    /// The [`ChebyshevSeries::error`] that rounding alone can cause.
    #[inline(always)]
    pub fn least_error(&self) -> V {
        self.noise * 5.0
    }

    /// An estimate of how far the series is from what it stands for.
    #[inline(always)]
    pub fn error(&self) -> V {
        self.coefficients[PROBES - 1].abs() + self.coefficients[PROBES - 2].abs()
    }

    #[inline(always)]
    pub fn polynomial(&self) -> Polynomial<V> {
        let mut powers = [V::of(0.0); PROBES];
        for k in (0..PROBES).rev() {
            for power in (k % 2..=k).step_by(2) {
                powers[power] =
                    self.coefficients[k].mul_add(V::of(MONOMIALS[k][power]), powers[power]);
            }
        }
        Polynomial(powers)
    }
}

/// The coefficients of the powers of `x`.
#[derive(Clone, Copy)]
pub(super) struct Polynomial<V>(pub [V; PROBES]);

impl<V: Real> Polynomial<V> {
    /// The value and the derivative.
    #[inline(always)]
    pub fn at(&self, x: V) -> (V, V) {
        let (mut value, mut slope) = (self.0[PROBES - 1], V::of(0.0));
        for &coefficient in self.0[..PROBES - 1].iter().rev() {
            slope = slope.mul_add(x, value);
            value = value.mul_add(x, coefficient);
        }
        (value, slope)
    }

    #[inline(always)]
    pub fn scaled(mut self, factor: f64) -> Self {
        for coefficient in &mut self.0 {
            *coefficient = *coefficient * factor;
        }
        self
    }

    /// The mean value between -1 and `x`, computed without cancellation.
    #[inline(always)]
    pub fn mean_up_to(&self, x: V) -> V {
        // (x^(k+1) - (-1)^(k+1)) / (x + 1), by its recurrence.
        let (mut quotient, mut sum) = (V::of(1.0), self.0[0]);
        for k in 1..PROBES {
            quotient = quotient.mul_add(x, V::of(if k % 2 == 0 { 1.0 } else { -1.0 }));
            sum = (self.0[k] * (1.0 / (k + 1) as f64)).mul_add(quotient, sum);
        }
        sum
    }

    /// In the lanes of `mask`, where the derivative falls through zero between `low` and `high`.
    #[inline(always)]
    pub fn summit(&self, low: V, high: V, mask: V::Mask) -> V {
        self.derivative().descent(low, high, mask)
    }

    #[inline(always)]
    pub fn derivative(&self) -> Self {
        let mut derivative = [V::of(0.0); PROBES];
        for k in 1..PROBES {
            derivative[k - 1] = self.0[k] * k as f64;
        }
        Self(derivative)
    }

    /// In the lanes of `mask`, where the value falls through zero between `low` and `high`:
    /// Newton's method, with bisection whenever it leaves the bracket.
    #[inline(always)]
    pub fn descent(&self, low: V, high: V, mask: V::Mask) -> V {
        let (mut low, mut high, mut x) = (Var::new(low), Var::new(high), Var::new(high));
        let mut going = Var::new(mask);
        for _ in looped::<V>(2 * V::PRECISION.fraction_bits() as usize) {
            let (value, slope) = self.at(x.get());
            low.set_if(value.at_least(0.0), x.get());
            high.set_if(value.below(0.0), x.get());
            let newton = x.get() - value / slope;
            let inside = slope.below(0.0) & newton.at_least(low.get()) & newton.at_most(high.get());
            let next =
                V::select(newton.is_finite() & inside, newton, (low.get() + high.get()) * 0.5);
            let moving = (next - x.get()).abs().above(V::PRECISION.epsilon() * 2.0);
            x.set_if(going.get(), next);
            going.set(going.get() & moving);
            if going.get().exit_unless() {
                break;
            }
        }
        x.get()
    }
}
