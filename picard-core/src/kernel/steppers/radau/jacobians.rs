//! The Jacobians at both ends of a step. That of the end checks the step, and then begins the next.

use crate::kernel::fragment::{FragmentName, Values};
use crate::kernel::interpreter::Builder;
use crate::kernel::linear::{Differentiator, Mass, Pattern, irregular};
use crate::kernel::machine::{DynamicEval, Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::num::{Mask, Real, Var, each, inner};
use crate::plan::{Jacobian, part};

/// How many times too strongly a Jacobian may damp. The iteration then still contracts by 7/8.
const MAX_DAMPING: f64 = 8.0;

part! {
    pub(crate) struct JacobianSlots(n: usize, entries: usize) {
        kept: Lasting {
            pub(super) at_start[entries],
        }
        scratch: Scratch {
            pub(super) at_end[entries],
            /// The vector that both are applied to.
            probe[n],
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Jacobians {
    pub pattern: Pattern,
    pub slots: JacobianSlots,
    differentiator: Differentiator,
}

impl Jacobians {
    pub fn new(builder: &mut Builder, jacobian: &Jacobian) -> Self {
        let pattern = Pattern::new(builder, jacobian);
        let slots = JacobianSlots::allocate(builder.allocator, pattern.size, pattern.entries);
        Self { pattern, slots, differentiator: Differentiator::new(builder, jacobian) }
    }

    /// Sets the Jacobian at the present point, in the lanes of `mask`.
    #[inline(always)]
    pub fn update<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) {
        if let Some(_scope) = mask.any() {
            self.differentiator.run(m, &self.pattern, &m.layout().here(), self.slots.at_end, mask);
            self.move_on(m, mask);
        }
    }

    /// Makes the Jacobian at the end that at the start, in the lanes of `mask`.
    #[inline(always)]
    pub fn move_on<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let JacobianSlots { at_start, at_end, .. } = self.slots;
        for entry in inner::<V>(0, self.pattern.entries) {
            // The residual is exact, so any finite entry will do.
            m.set_if(mask, at_start.at(entry), m.get(at_end.at(entry)).finite_or_zero());
        }
    }

    /// Sets the Jacobian at the end of the step, and says whether that at its start is far too large.
    ///
    /// Such a Jacobian damps the Newton changes and the error estimate alike, so that any iterate looks
    /// converged and accurate. Both Jacobians are applied to one vector `d` of the size of the error
    /// scales. With `z = |shift J d|`, the test is whether `z_start > MAX_DAMPING (z_end + |M d|)` in any row.
    #[inline(always)]
    pub fn has_collapsed<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        (shift, mass): (V, Option<&Mass>),
        active: V::Mask,
    ) -> V::Mask {
        self.differentiator.run(m, &self.pattern, &m.layout().end(), self.slots.at_end, active);
        m.perform(Collapse(self, mass), ([shift], [])).1[0]
    }
}

/// The test of [`Jacobians::has_collapsed`].
#[derive(Clone, Copy)]
struct Collapse<'a>(&'a Jacobians, Option<&'a Mass>);

impl Fragment for Collapse<'_> {
    const NAME: FragmentName = FragmentName::Collapse;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 0, 1>;

    #[inline(always)]
    fn run<V: Real>(
        self,
        m: impl Machine<V = V>,
        ([shift], []): Self::Given<V>,
    ) -> Self::Result<V> {
        let (layout, Self(Jacobians { pattern, slots, .. }, mass)) = (m.layout(), self);
        let JacobianSlots { at_start, at_end, probe, .. } = *slots;
        for i in each::<V>(pattern.size) {
            let size =
                m.get(layout.rows.state.at(i)).abs().max(m.get(layout.path.end_state.at(i)).abs());
            m.set(probe.at(i), m.error_scale(i, size) * irregular::<V>(i));
        }
        let mut collapsed = Var::new(V::Mask::all(false));
        for i in each::<V>(pattern.size) {
            let row = pattern.row(i);
            let (mut before, mut after) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
            for entry in row.all() {
                let factor = m.get(probe.at(row.column(entry)));
                before.set(m.get(at_start.at(entry)).mul_add(factor, before.get()));
                after.set(m.get(at_end.at(entry)).mul_add(factor, after.get()));
            }
            let own = if let Some(mass) = mass {
                mass.product(m, i, probe).abs()
            } else {
                m.get(probe.at(i))
            };
            let allowed = ((shift * after.get()).abs() + own) * MAX_DAMPING;
            collapsed.set(collapsed.get() | (shift * before.get()).abs().above(allowed));
        }
        m.forget(probe);
        ([], [collapsed.get()])
    }
}
