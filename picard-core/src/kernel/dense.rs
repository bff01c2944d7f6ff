//! Dense output, the state between the ends of a step.

use super::layout::Basis;
use super::machine::Machine;
use super::memory::Access;
use crate::num::{Real, Var, inner};
use crate::plan::Slots;

/// The most nodes of an adaptive method.
const USUAL_DEGREE: usize = 8;

/// A place within the step, at which dense output can be read until the next is made.
#[derive(Clone, Copy)]
pub(super) struct Within<V>(V);

impl<V: Real> Within<V> {
    #[inline(always)]
    pub fn new(m: impl Machine<V = V>, s: V) -> Self {
        if m.layout().basis == Basis::Legendre {
            set_basis(m, s);
        }
        Self(s)
    }

    /// The change from the start of the step to here, by row `i` of `coefficients`.
    #[inline(always)]
    pub fn change(self, m: impl Machine<V = V>, coefficients: Slots, i: V::Int) -> V {
        let (layout, mut sum) = (m.layout(), Var::new(V::of(0.0)));
        if layout.basis == Basis::Powers {
            // The degree is even. Horner's schemes for the odd and the even powers do not wait for one another.
            let (square, mut odd) = (self.0 * self.0, Var::new(V::of(0.0)));
            for back in inner::<V>(0, layout.degree / 2) {
                let k = V::Int::from(layout.degree - 2) - back * 2;
                sum.set(sum.get().mul_add(square, m.get(coefficients.entry(i, k + 1))));
                odd.set(odd.get().mul_add(square, m.get(coefficients.entry(i, k))));
            }
            return sum.get().mul_add(self.0, odd.get()) * self.0;
        }
        for k in inner::<V>(0, layout.degree) {
            sum.set(
                m.get(coefficients.entry(i, k))
                    .mul_add(m.get(layout.path.dense_basis.at(k)), sum.get()),
            );
        }
        sum.get()
    }
}

/// The integrals of the Legendre polynomials from 0 to `s`, one after another.
struct Integrals<V> {
    x: V,
    older: V,
    current: V,
}

impl<V: Real> Integrals<V> {
    /// They obey Gegenbauer's recurrence. Starting it from a product with `s` keeps their relative
    /// accuracy near the start of the step.
    #[inline(always)]
    fn new(s: V) -> Self {
        Self { x: s * 2.0 - 1.0, older: V::of(0.0), current: s * (s - 1.0) }
    }

    /// The polynomial of `degree`, which counts up from 1.
    #[inline(always)]
    fn next(&mut self, degree: usize) -> V {
        let (&mut Self { x, older, current }, k) = (&mut *self, degree as f64);
        let next =
            (x * ((2.0 * k + 1.0) / (k + 2.0))).mul_add(current, older * ((1.0 - k) / (k + 2.0)));
        (self.older, self.current) = (current, next);
        current
    }
}

/// The first `K` of them.
#[inline(always)]
pub(super) fn legendre_integrals<V: Real, const K: usize>(s: V) -> [V; K] {
    let (mut integrals, mut values) = (Integrals::new(s), [s; K]);
    for degree in 1..K {
        values[degree] = integrals.next(degree);
    }
    values
}

/// Sets `dense_basis` to them.
#[inline(always)]
fn set_basis<V: Real>(m: impl Machine<V = V>, s: V) {
    let (basis, mut integrals) = (m.layout().path.dense_basis, Integrals::new(s));
    m.set(basis.at(0), s);
    // With a fixed bound the loop is unrolled, and its divisions are done while compiling.
    for degree in 1..USUAL_DEGREE {
        if degree >= m.layout().degree {
            return;
        }
        m.set(basis.at(degree), integrals.next(degree));
    }
    for degree in USUAL_DEGREE..m.layout().degree {
        m.set(basis.at(degree), integrals.next(degree));
    }
}
