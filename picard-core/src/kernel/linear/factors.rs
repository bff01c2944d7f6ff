//! The LU factors of `M - z J` for several `z` at once, row by row (Saad, Iterative Methods for Sparse
//! Linear Systems, section 10.3), and the solves with them.

use super::blocks::Blocks;
use super::mass::Mass;
use super::pattern::{Pattern, Row};
use crate::kernel::fragment::{FragmentName, Repetition, Values, Variant};
use crate::kernel::machine::{Fragment, Machine, Operations};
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
        m.perform(Factoring::<K> { own: self, pattern, mass, jacobian }, (shifts.0, [active]));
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
        m: impl Machine<V = V>,
        pattern: &Pattern,
    ) {
        // The sensitivities follow the states in copies of their size, and have the same matrix.
        let (solving, copies) =
            (Solving::<K, PARTS>(self, pattern), self.vector.count() / (PARTS * pattern.size));
        if m.run_natively(solving, copies, ([], [])).is_none() {
            V::enter(
                #[inline(always)]
                move || {
                    for copy in each::<V>(copies) {
                        solving.substitute(m, copy * pattern.size);
                    }
                },
            );
        }
    }
}

/// Factors for the shifts that it is given, in the active lanes.
#[derive(Clone, Copy)]
struct Factoring<'a, const K: usize> {
    own: &'a Factors,
    pattern: &'a Pattern,
    mass: Option<&'a Mass>,
    jacobian: Slots,
}

impl<const K: usize> Fragment for Factoring<'_, K> {
    const NAME: FragmentName = FragmentName::Factoring;
    type Given<V: Real> = Values<V, K, 1>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        [self.own.factors.identity(), self.jacobian.identity(), 0, 0, 0]
    }

    #[inline(always)]
    fn run<V: Real>(
        self,
        m: impl Machine<V = V>,
        (shifts, [active]): Self::Given<V>,
    ) -> Self::Result<V> {
        let (Self { own, pattern, mass, jacobian }, shifts) = (self, Blocks(shifts));
        let Factors { factors, vector, .. } = own.with_parts::<K>();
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
        m.forget(vector);
        ([], [])
    }
}

/// Solves for the first copy in the vector. It is repeated for the others.
#[derive(Clone, Copy)]
struct Solving<'a, const K: usize, const PARTS: usize>(&'a Factors, &'a Pattern);

impl<const K: usize, const PARTS: usize> Solving<'_, K, PARTS> {
    /// Solves for the copy that begins in the row `top`.
    #[inline(always)]
    fn substitute<V: Real>(self, m: impl Memory<V = V>, top: V::Int) {
        let (Factors { factors, vector, .. }, pattern) = (self.0.with_parts::<PARTS>(), self.1);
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
}

impl<const K: usize, const PARTS: usize> Fragment for Solving<'_, K, PARTS> {
    const NAME: FragmentName = FragmentName::Solving;
    type Given<V: Real> = Values<V, 0, 0>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        [self.0.factors.identity(), K as u64, 0, 0, 0]
    }

    #[inline(always)]
    fn repetition(self) -> Repetition {
        Repetition::new(PARTS * self.1.size, &[self.0.vector])
    }

    fn run<V: Real>(self, m: impl Machine<V = V>, _: Self::Given<V>) -> Self::Result<V> {
        self.substitute(m, Int::of(0));
        ([], [])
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
