//! The matrix `A = M - D J` of an implicit Euler step whose length `D` differs from row to row.
//!
//! Short lengths lead onto the algebraic equations, and long ones to a steady state.

use super::blocks::Blocks;
use super::factors::Factors;
use super::jacobian::Differentiator;
use super::mass::Mass;
use super::pattern::Pattern;
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{DynamicEval, Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::Shape;
use crate::num::{Int, Mask, Real, Var, each, looped};
use crate::plan::{Jacobian, Place, Slots, part};

/// Where a mass matrix couples its rows, a pivot may be one of its zeros, which costs the factors half their digits.
/// So many steps of iterative refinement win those back.
const REFINEMENTS: usize = 2;
/// A component counts as at least this share of its peak.
const USED_UP: f64 = 1e-9;

part! {
    struct LinearizedSlots(n: usize, entries: usize, is_refined: bool) {
        scratch: Scratch {
            /// `J`, and then `D J`.
            jacobian[entries],
            lengths[n],
            /// While a solution is being refined: the right side, and the solution so far.
            right[if is_refined { n } else { 0 }],
            solution[if is_refined { n } else { 0 }],
        }
    }
}

/// The length of each row.
#[derive(Clone, Copy)]
pub(crate) enum Lengths<V> {
    /// Its entry of this list, times the span or the time scale of the row's own components, if that is less.
    Short(Slots),
    /// This multiple of the time scale of all its terms, but at most the span.
    Long(V),
}

#[derive(Debug)]
pub(crate) struct Linearized {
    pattern: Pattern,
    differentiator: Differentiator,
    pub mass: Option<Mass>,
    factors: Factors,
    own: LinearizedSlots,
}

impl Linearized {
    pub fn new(builder: &mut Builder, shape: &Shape, jacobian: &Jacobian) -> Self {
        let pattern = Pattern::new(builder, jacobian);
        let is_refined = shape.mass.iter().any(|&[i, j, _]| i != j && i < shape.own_states());
        Self {
            differentiator: Differentiator::new(builder, jacobian),
            mass: Mass::new(builder, shape),
            factors: Factors::allocate(builder.allocator, pattern.size, pattern.entries, 1),
            own: LinearizedSlots::allocate(
                builder.allocator,
                pattern.size,
                pattern.entries,
                is_refined,
            ),
            pattern,
        }
    }

    /// What [`Linearized::solve`] changes in place.
    #[inline(always)]
    pub fn vector(&self) -> Slots {
        self.factors.vector
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// Computes `J` at the present point, in the lanes of `mask`. That takes the place of `D J`.
    #[inline(always)]
    pub fn jacobian<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) -> Slots {
        self.differentiator.run(m, &self.pattern, &m.layout().here(), self.own.jacobian, mask);
        self.own.jacobian
    }

    /// The inverse of the pivot of row `i`.
    #[inline(always)]
    pub fn inverse_pivot<I: Int>(&self, i: I) -> Place<I> {
        self.factors.inverse_pivot(&self.pattern, i)
    }

    /// The lanes in which its determinant is negative.
    #[inline(always)]
    pub fn has_negative_determinant<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        self.factors.has_negative_determinant(m, &self.pattern)
    }

    /// Factors it at the present point in the lanes of `mask`, and keeps it in the others. Rows that `M` couples
    /// get the least of their lengths.
    pub fn update<V: Real>(&self, m: impl DynamicEval<V = V>, rule: Lengths<V>, mask: V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                let (LinearizedSlots { jacobian, lengths, .. }, n) = (self.own, self.pattern.size);
                self.jacobian(m, mask);
                let span =
                    V::select(m.is_set(m.layout().rows.span), m.get(m.layout().rows.span), 1.0);
                for i in each::<V>(n) {
                    let (of_mass, of_jacobian) =
                        self.sizes(m, i, matches!(rule, Lengths::Short(_)));
                    let (multiple, longest) = match rule {
                        Lengths::Short(shares) => (m.get(shares.at(i)), m.get(shares.at(i)) * span),
                        Lengths::Long(multiple) => (multiple, span),
                    };
                    let is_limited =
                        of_mass.above(0.0) & (of_mass * multiple).below(of_jacobian * longest);
                    let length = V::select(is_limited, of_mass * multiple / of_jacobian, longest);
                    m.set_if(mask, lengths.at(i), length);
                    m.set_if(
                        mask,
                        lengths.at(self.leader(i)),
                        m.get(lengths.at(self.leader(i))).min(length),
                    );
                }
                for i in each::<V>(n) {
                    let length = m.get(lengths.at(self.leader(i)));
                    m.set(lengths.at(i), length);
                    for entry in self.pattern.row(i).all() {
                        let scaled = m.get(jacobian.at(entry)).finite_or_zero() * length;
                        m.set_if(
                            mask,
                            jacobian.at(entry),
                            scaled * m.get(m.layout().rows.direction),
                        );
                    }
                }
                self.factor(m);
            },
        );
    }

    /// Factors it anew, as the last update has left it.
    #[inline(always)]
    pub fn factor<V: Real>(&self, m: impl Machine<V = V>) {
        let matrices = (&self.pattern, self.mass.as_ref());
        self.factors.factor(m, matrices, self.own.jacobian, Blocks([V::of(1.0)]), m.active());
    }

    #[inline(always)]
    fn leader<I: Int>(&self, i: I) -> I {
        if let Some(mass) = &self.mass { mass.leader(i) } else { i }
    }

    /// The sums of the sizes of row `i` of `M` and of `J`, with each column weighed by an error scale.
    ///
    /// That is the scale of its peak. For a step that `is_short`, only the columns that `M` couples to the row count. For a long one,
    /// the other components have the scale of their present size: a reaction whose substrate is used up makes no rounding.
    #[inline(always)]
    fn sizes<V: Real>(&self, m: impl Machine<V = V>, i: V::Int, is_short: bool) -> (V, V) {
        let Layout { rows, path, .. } = m.layout();
        let scale = |j: V::Int| {
            let own = m.get(rows.state.at(j)).abs() * m.setting(path.relative_tolerance.at(j));
            let is_by_peak = V::count(j.equals(i)).above(0.0) | Mask::all(is_short);
            V::select(is_by_peak, m.peak_scale(j), m.peak_scale(j).mul_add(V::of(USED_UP), own))
        };
        let (row, mut of_jacobian, mut of_mass) =
            (self.pattern.row(i), Var::new(V::of(0.0)), Var::new(scale(i)));
        for entry in row.all() {
            let mut size = m.get(self.own.jacobian.at(entry)).finite_or_zero().abs();
            if is_short {
                size = size * V::count(self.leader(i).equals(self.leader(row.column(entry))));
            }
            of_jacobian.set(size.mul_add(scale(row.column(entry)), of_jacobian.get()));
        }
        if let Some(mass) = &self.mass {
            of_mass.set(V::of(0.0));
            for entry in mass.row(i) {
                let (j, value) = mass.entry(m, entry);
                of_mass.set(value.abs().mul_add(scale(j), of_mass.get()));
            }
        }
        (of_mass.get(), of_jacobian.get())
    }

    /// Replaces the vector `v` by `A^-1 v`.
    #[inline(always)]
    pub fn solve<V: Real>(&self, m: impl Machine<V = V>) {
        let (LinearizedSlots { jacobian, right, solution, .. }, vector) = (self.own, self.vector());
        let Some(mass) = self.mass.as_ref().filter(|_| right.count() > 0) else {
            return self.factors.solve::<V, 1, 1>(m, &self.pattern);
        };
        m.copy(Mask::all(true), vector, right);
        m.clear(Mask::all(true), solution);
        for _ in looped::<V>(1 + REFINEMENTS) {
            for i in each::<V>(self.pattern.size) {
                let image =
                    mass.product(m, i, solution) - self.pattern.product(m, jacobian, i, solution);
                m.set(vector.at(i), m.get(right.at(i)) - image);
            }
            self.factors.solve::<V, 1, 1>(m, &self.pattern);
            for i in each::<V>(self.pattern.size) {
                m.set(solution.at(i), m.get(solution.at(i)) + m.get(vector.at(i)));
            }
        }
        m.copy(Mask::all(true), solution, vector);
    }

    /// Sets the vector to `A^-1 D slope`, the change over the step.
    #[inline(always)]
    pub fn step<V: Real>(&self, m: impl Machine<V = V>, slope: Slots) {
        for i in each::<V>(self.pattern.size) {
            let length = m.get(self.own.lengths.at(i)) * m.get(m.layout().rows.direction);
            m.set(self.vector().at(i), m.get(slope.at(i)) * length);
        }
        self.solve(m);
    }
}
