//! The LU factors of `M - z J` for several `z` at once, row by row (Saad, Iterative Methods for Sparse
//! Linear Systems, section 10.3), and the solves with them.

use super::blocks::Blocks;
use super::mass::Mass;
use super::pattern::{Pattern, Row};
use crate::kernel::machine::Machine;
use crate::kernel::memory::{Access, Memory};
use crate::num::{Int, Mask, Real, Var, each};
use crate::plan::{Place, Slots, part};

part! {
    /// Each row holds [`Blocks`] of `parts` numbers.
    pub(crate) struct Factors(states: usize, entries: usize, parts: usize) {
        scratch: Scratch {
            /// The diagonal holds the inverses of the pivots.
            factors[entries, parts],
            /// What a solve changes in place. A factorization keeps its row here.
            pub vector[states, parts],
        }
    }
}

impl Factors {
    /// Factors `M - z J` for each `z` of `shifts`. Without a `mass`, that is the identity.
    #[inline(always)]
    pub fn factor<V: Real, const K: usize>(
        &self,
        m: impl Machine<V = V>,
        (pattern, mass): (&Pattern, Option<&Mass>),
        jacobian: Slots,
        shifts: Blocks<V, K>,
        active: V::Mask,
    ) {
        let Self { factors, vector, .. } = self.with_parts::<K>();
        for rank in each::<V>(pattern.size) {
            let i = pattern.pivot(rank);
            let row = pattern.row(i);
            for entry in row.all() {
                shifts.scaled(-m.get(jacobian.at(entry))).store(m, vector, row.column(entry));
            }
            if let Some(mass) = mass {
                for entry in mass.row(i) {
                    let (j, value) = mass.entry(m, entry);
                    Blocks::<V, K>::load(m, vector, j).plus(value).store(m, vector, j);
                }
            } else {
                Blocks::<V, K>::load(m, vector, i).plus(V::of(1.0)).store(m, vector, i);
            }
            for entry in row.lower() {
                let k = row.column(entry);
                let (above, below) = (pattern.row(k), Blocks::<V, K>::load(m, vector, k));
                let multiplier = below.times(Blocks::load(m, factors, above.diagonal));
                multiplier.store(m, factors, entry);
                let matters = match pattern.is_assumed {
                    true => active & !below.size().equals(0.0),
                    false => V::Mask::all(true),
                };
                if let Some(_scope) = matters.any() {
                    for entry in above.upper() {
                        let j = above.column(entry);
                        let term = Blocks::load(m, factors, entry);
                        Blocks::load(m, vector, j).less(multiplier, term).store(m, vector, j);
                    }
                }
            }
            let mut pivot = Blocks::<V, K>::load(m, vector, i);
            if mass.is_some() {
                pivot = off_zero(m, pivot, (&row, jacobian), shifts.0[0]);
            }
            pivot.inverse().store(m, factors, row.diagonal);
            for entry in row.upper() {
                Blocks::<V, K>::load(m, vector, row.column(entry)).store(m, factors, entry);
            }
        }
    }

    /// The inverse of the pivot of row `i`, in the real block.
    #[inline(always)]
    pub fn inverse_pivot<I: Int>(&self, pattern: &Pattern, i: I) -> Place<I> {
        self.factors.at(pattern.row(i).diagonal)
    }

    /// Whether the determinant of the real block is negative.
    #[inline(always)]
    pub fn has_negative_determinant<V: Real>(
        &self,
        m: impl Memory<V = V>,
        pattern: &Pattern,
    ) -> V::Mask {
        let mut sign = Var::new(V::of(1.0));
        for i in each::<V>(pattern.size) {
            sign.set(sign.get().negate_if(m.get(self.inverse_pivot(pattern, i)).below(0.0)));
        }
        sign.get().below(0.0)
    }

    /// The same slots, with a width that the compiler knows.
    #[inline(always)]
    fn with_parts<const K: usize>(&self) -> Self {
        Self { factors: self.factors.of_width(K), vector: self.vector.of_width(K), ..*self }
    }

    /// Replaces the first `K` parts of `vector`, whose rows have `PARTS`, by the solution.
    #[inline(always)]
    pub fn solve<V: Real, const K: usize, const PARTS: usize>(
        &self,
        m: impl Memory<V = V>,
        pattern: &Pattern,
    ) {
        let Self { factors, vector, .. } = self.with_parts::<PARTS>();
        V::enter(
            #[inline(always)]
            move || {
                // The sensitivities follow the states in copies of their size, and have the same matrix.
                for copy in each::<V>(vector.count() / (PARTS * pattern.size)) {
                    let top = copy * pattern.size;
                    macro_rules! substitute {
                        ($i:ident, $row:ident, $entries:expr) => {{
                            let mut sum = Var::new(Blocks::<V, K>::load(m, vector, top + $i));
                            for entry in $entries {
                                let known = Blocks::load(m, vector, top + $row.column(entry));
                                sum.set(sum.get().less(Blocks::load(m, factors, entry), known));
                            }
                            sum.get()
                        }};
                    }
                    for rank in each::<V>(pattern.size) {
                        let i = pattern.pivot(rank);
                        let row = pattern.row(i);
                        substitute!(i, row, row.lower()).store(m, vector, top + i);
                    }
                    for back in each::<V>(pattern.size) {
                        let i = pattern.pivot(V::Int::from(pattern.size - 1) - back);
                        let row = pattern.row(i);
                        let inverse = Blocks::load(m, factors, row.diagonal);
                        substitute!(i, row, row.upper()).times(inverse).store(m, vector, top + i);
                    }
                }
            },
        );
    }
}

/// `pivot`, moved away from 0 if it is lost in the rounding of its `row`. The iteration makes up for that (Li
/// and Demmel, "Making sparse Gaussian elimination scalable by static pivoting", 1998).
#[inline(always)]
fn off_zero<V: Real, const K: usize>(
    m: impl Memory<V = V>,
    pivot: Blocks<V, K>,
    (row, jacobian): (&Row<V::Int>, Slots),
    shift: V,
) -> Blocks<V, K> {
    let (mut sum, epsilon) = (Var::new(V::of(0.0)), V::PRECISION.epsilon());
    for entry in row.all() {
        sum.set(sum.get() + m.get(jacobian.at(entry)).abs());
    }
    let size = shift.abs() * sum.get();
    let change = V::select(size.above(0.0), size, 1.0) * epsilon.sqrt();
    // The other entries say nothing about cancellation: their columns may have any units.
    let rounding = (shift * m.get(jacobian.at(row.diagonal))).abs() * epsilon;
    pivot.plus(V::select(pivot.size().at_most(rounding), change, 0.0))
}
