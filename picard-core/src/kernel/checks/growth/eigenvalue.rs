//! The eigenvalue of the mode that the sweeps have left, and how far it can be trusted.

use super::resolvent::Growth;
use crate::kernel::fragment::{FragmentName, Values, Variant};
use crate::kernel::machine::{Fragment, Machine};
use crate::kernel::memory::Access;
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::Slots;

/// The relative error of a Jacobian that has been found by differences, and of others in units of epsilon.
const JACOBIAN_ERROR: (f64, f64) = (1e-6, 16.0);

/// An eigenvalue times `tau`.
struct Eigenvalue<V> {
    real: V,
    size: V,
    /// The relative residual of its vector.
    residual: V,
}

impl Growth {
    /// The eigenvalue of the mode `v`, from the least squares solution of `S^2 v = a S v + b v`. Of two real ones it
    /// is the greater. If `S v` is a multiple of `v`, then `b` is 0.
    #[inline(always)]
    fn eigenvalue<V: Real>(
        &self,
        m: impl Machine<V = V>,
        jacobian: Slots,
        tau: V,
    ) -> Eigenvalue<V> {
        let (own, image, n) = (&self.own, self.factors.vector, self.pattern.size);
        self.factor(m, jacobian, tau * m.get(m.layout().rows.direction));
        m.copy(Mask::all(true), own.mode, image);
        for _ in looped::<V>(2) {
            m.copy(Mask::all(true), image, own.before);
            self.apply(m, own.before);
        }
        let dot = |a: Slots, b: Slots| {
            let mut sum = Var::new(V::of(0.0));
            for i in each::<V>(n) {
                sum.set(m.get(a.at(i)).mul_add(m.get(b.at(i)), sum.get()));
            }
            sum.get()
        };
        // Gram-Schmidt, as `v` has the length 1: `S v = first v + across`.
        let (first, second) = (dot(own.mode, own.before), dot(own.mode, image));
        for i in each::<V>(n) {
            let mode = m.get(own.mode.at(i));
            m.set(own.before.at(i), m.get(own.before.at(i)) - first * mode);
            m.set(image.at(i), m.get(image.at(i)) - second * mode);
        }
        let (across, left) = (dot(own.before, own.before), dot(image, image));
        let is_alone = across.below(first * first * V::PRECISION.pick(1e-8, 1e-14));
        let a = V::select(is_alone, first, dot(own.before, image) / across);
        let b = second - a * first;
        let mut missed = Var::new(V::select(is_alone, b * b, 0.0));
        for i in each::<V>(n) {
            let part = m.get(image.at(i)) - a * m.get(own.before.at(i));
            missed.set(part.mul_add(part, missed.get()));
        }
        let residual = (missed.get() / second.mul_add(second, left)).sqrt();
        // A root `theta` of `theta^2 = a theta + b` stands for `tau lambda = 1 - 1 / theta`.
        let (half, b) = (a * 0.5, V::select(is_alone, 0.0, b));
        let discriminant = half.mul_add(half, b);
        let dominant = half + discriminant.max(0.0).sqrt().negate_if(half.below(0.0));
        let of_dominant = V::of(1.0) - V::of(1.0) / dominant;
        // The other root counts only if it is of a like size, and so well determined.
        let has_other = b.abs().above(dominant * dominant * 0.1);
        let of_real = V::select(has_other, of_dominant.max(dominant / b + 1.0), of_dominant);
        let is_pair = discriminant.below(0.0);
        Eigenvalue {
            real: V::select(is_pair, half / b + 1.0, of_real),
            size: V::select(is_pair, ((a + b - 1.0) / b).abs().sqrt(), of_real.abs()),
            residual: V::select(residual.is_finite(), residual, 1.0),
        }
    }

    /// The rate that the errors of the Jacobian alone could give the mode, as they do a conserved total.
    #[inline(always)]
    fn rounding<V: Real>(&self, m: impl Machine<V = V>, jacobian: Slots) -> V {
        let (own, mut sum) = (&self.own, Var::new(V::of(0.0)));
        for i in each::<V>(self.pattern.size) {
            m.set(own.before.at(i), m.get(own.mode.at(i)) * m.get(own.size.at(i)));
        }
        for i in each::<V>(self.pattern.size) {
            let rate = self.row_rate(m, jacobian, i, own.before);
            sum.set(m.get(own.mode.at(i)).abs().mul_add(rate, sum.get()));
        }
        let of_differences = if m.shape().opaque { JACOBIAN_ERROR.0 } else { 0.0 };
        sum.get() * of_differences.max(JACOBIAN_ERROR.1 * V::PRECISION.epsilon())
    }
}

/// Gives the fields of the [`Growth::eigenvalue`] for a Jacobian and a `tau`, and the [`Growth::rounding`].
#[derive(Clone, Copy)]
pub(super) struct Estimation<'a>(pub &'a Growth, pub Slots);

impl Fragment for Estimation<'_> {
    const NAME: FragmentName = FragmentName::Estimation;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 4, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        [self.0.own.mode.identity(), self.1.identity(), 0, 0, 0]
    }

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, ([tau], []): Self::Given<V>) -> Self::Result<V> {
        let Self(growth, jacobian) = self;
        let Eigenvalue { real, size, residual } = growth.eigenvalue(m, jacobian, tau);
        let rounding = growth.rounding(m, jacobian);
        m.forget(growth.factors.scratch);
        ([real, size, residual, rounding], [])
    }
}
