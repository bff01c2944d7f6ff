//! The operator `S(tau) = (M - tau J)^-1 M`, and the vector that it is applied to.

use crate::kernel::interpreter::Builder;
use crate::kernel::linear::{Blocks, Factors, Mass, Pattern};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::num::{Real, Var, each};
use crate::plan::{Slots, part};

part! {
    pub(crate) struct GrowthSlots(n: usize) {
        carried: Lasting {
            /// The vector, in units of the sizes.
            pub(super) mode[n],
            /// The share of it that the last sweep has left.
            pub(super) persistence[1],
        }
        scratch: Scratch {
            pub(super) size[n],
            /// What `S` is applied to, and what it has been applied to before that.
            pub(super) operand[n],
            pub(super) before[n],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Growth {
    pub(super) pattern: Pattern,
    pub(super) mass: Option<Mass>,
    pub(super) factors: Factors,
    pub own: GrowthSlots,
}

impl Growth {
    pub fn new(builder: &mut Builder, pattern: &Pattern, mass: Option<&Mass>) -> Self {
        Self {
            factors: Factors::allocate(builder.allocator, pattern.size, pattern.entries, 1),
            own: GrowthSlots::allocate(builder.allocator, pattern.size),
            pattern: pattern.clone(),
            mass: mass.cloned(),
        }
    }

    /// Whether the determinant of `M - shift J` is negative.
    #[inline(always)]
    pub fn has_negative_determinant<V: Real>(
        &self,
        m: impl Machine<V = V>,
        jacobian: Slots,
        shift: V,
    ) -> V::Mask {
        self.factor(m, jacobian, shift);
        self.factors.has_negative_determinant(m, &self.pattern)
    }

    /// Factors `M - shift J`.
    #[inline(always)]
    pub(super) fn factor<V: Real>(&self, m: impl Machine<V = V>, jacobian: Slots, shift: V) {
        let matrices = (&self.pattern, self.mass.as_ref());
        self.factors.factor(m, matrices, jacobian, Blocks([shift]), m.active());
    }

    /// Row `i` of `|J| |vector|`, over that of `|M|` times the sizes. It is 0 for an algebraic equation.
    #[inline(always)]
    pub(super) fn row_rate<V: Real>(
        &self,
        m: impl Machine<V = V>,
        jacobian: Slots,
        i: V::Int,
        vector: Slots,
    ) -> V {
        let (row, mut sum) = (self.pattern.row(i), Var::new(V::of(0.0)));
        for entry in row.all() {
            let term = m.get(jacobian.at(entry)) * m.get(vector.at(row.column(entry)));
            sum.set(sum.get() + term.abs());
        }
        let inertia = match &self.mass {
            Some(mass) => mass.product_of_sizes(m, i, self.own.size),
            None => m.get(self.own.size.at(i)),
        };
        (sum.get() / inertia).finite_or_zero()
    }

    /// Sets the factors' vector to `S vector`, for the factors as they are. Both are in units of the sizes.
    #[inline(always)]
    pub(super) fn apply<V: Real>(&self, m: impl Machine<V = V>, vector: Slots) {
        let (own, image, n) = (&self.own, self.factors.vector, self.pattern.size);
        for i in each::<V>(n) {
            let into = if self.mass.is_some() { own.operand } else { image };
            m.set(into.at(i), m.get(vector.at(i)) * m.get(own.size.at(i)));
        }
        if let Some(mass) = &self.mass {
            for i in each::<V>(n) {
                m.set(image.at(i), mass.product(m, i, own.operand));
            }
        }
        self.factors.solve::<V, 1, 1>(m, &self.pattern);
        for i in each::<V>(n) {
            m.set(image.at(i), m.get(image.at(i)) / m.get(own.size.at(i)));
        }
    }
}
