//! The entries that the matrices of all eigenblocks have in one place.

use crate::kernel::memory::{Access, Memory};
use crate::num::{Real, Variable};
use crate::plan::Slots;

/// A real number, then complex ones as their real and imaginary parts. Each is computed with on its own.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<V, const K: usize>(pub [V; K]);

impl<V: Real, const K: usize> Blocks<V, K> {
    #[inline(always)]
    pub fn load(m: impl Memory<V = V>, table: Slots, row: V::Int) -> Self {
        Self(m.row(table, row))
    }

    #[inline(always)]
    pub fn store(self, m: impl Memory<V = V>, table: Slots, row: V::Int) {
        for k in 0..K {
            m.set(table.entry(row, k), self.0[k]);
        }
    }

    #[inline(always)]
    pub fn scaled(mut self, factor: V) -> Self {
        for k in 0..K {
            self.0[k] = self.0[k] * factor;
        }
        self
    }

    /// Each plus a real number.
    #[inline(always)]
    pub fn plus(mut self, term: V) -> Self {
        self.0[0] = self.0[0] + term;
        for pair in 0..K / 2 {
            self.0[2 * pair + 1] = self.0[2 * pair + 1] + term;
        }
        self
    }

    /// `self - a b`.
    #[inline(always)]
    pub fn less(self, Self(a): Self, Self(b): Self) -> Self {
        let mut c = self.0;
        c[0] = (-a[0]).mul_add(b[0], c[0]);
        for pair in 0..K / 2 {
            let (re, im) = (2 * pair + 1, 2 * pair + 2);
            c[re] = a[im].mul_add(b[im], (-a[re]).mul_add(b[re], c[re]));
            c[im] = (-a[im]).mul_add(b[re], (-a[re]).mul_add(b[im], c[im]));
        }
        Self(c)
    }

    #[inline(always)]
    pub fn times(self, Self(b): Self) -> Self {
        let (a, mut c) = (self.0, self.0);
        c[0] = a[0] * b[0];
        for pair in 0..K / 2 {
            let (re, im) = (2 * pair + 1, 2 * pair + 2);
            c[re] = a[re].mul_add(b[re], -(a[im] * b[im]));
            c[im] = a[re].mul_add(b[im], a[im] * b[re]);
        }
        Self(c)
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        let mut c = self.0;
        c[0] = V::of(1.0) / c[0];
        for pair in 0..K / 2 {
            // Scaled first, as the square of a pivot can overflow in f32.
            let (re, im) = (2 * pair + 1, 2 * pair + 2);
            let scale = V::of(1.0) / (c[re].abs() + c[im].abs());
            let (x, y) = ((c[re] * scale).opaque(), (c[im] * scale).opaque());
            let factor = scale / x.mul_add(x, y * y);
            (c[re], c[im]) = (x * factor, -y * factor);
        }
        Self(c)
    }

    /// The sum of the magnitudes of all parts.
    #[inline(always)]
    pub fn size(self) -> V {
        let mut size = self.0[0].abs();
        for k in 1..K {
            size = size + self.0[k].abs();
        }
        size
    }
}

impl<V: Real, const K: usize> Variable for Blocks<V, K> {
    type Storage = [V::Storage; K];

    #[inline(always)]
    fn declare(self) -> Self::Storage {
        self.0.declare()
    }

    #[inline(always)]
    fn read(storage: &Self::Storage) -> Self {
        Self(Variable::read(storage))
    }

    #[inline(always)]
    fn write(self, storage: &mut Self::Storage) {
        self.0.write(storage);
    }
}
