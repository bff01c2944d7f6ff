//! Noticing that a run is no longer stiff.
//!
//! That is so where an explicit method could cover a Radau step, for less work, in steps at its limit of
//! stability. The spectral radius of the Jacobian comes from the power method, at two products a step.
//! Two also do for a pair of eigenvalues of one size.

use super::jacobians::Jacobians;
use crate::kernel::fragment::{FragmentName, Values};
use crate::kernel::linear::irregular;
use crate::kernel::machine::{Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::Step;
use crate::num::{Real, Var, each};
use crate::plan::{Relay, Slots, part};

/// The share of a fixed vector that is mixed into the iterate, lest that lack the dominant direction.
const STIRRING: f64 = 1e-3;

part! {
    pub(crate) struct Exit(n: usize) {
        carried: Lasting {
            /// The iterate of the power method.
            dominant[n],
            /// The steps that were not stiff, less those that were.
            pub nonstiff_steps[1],
            /// The time that the explicit method would have needed for all these steps, in Radau steps.
            pub worth[1],
        }
        scratch: Scratch {
            /// The `h |lambda|` of the step being tried.
            stiffness[1],
            /// The iterate before and after a product.
            seed[n],
            image[n],
        }
    }
    settings {
        /// The `h |lambda|` from which Radau steps pay.
        break_even: Option[1],
        /// The worth of a step whose `h |lambda|` is 1.
        unit_worth: Option[1],
    }
}

impl Exit {
    pub(super) fn fill(&self, settings: &mut [f64], relay: &Relay) {
        self.break_even.fill(settings, [relay.work_ratio * relay.stability_limit]);
        self.unit_worth.fill(settings, [1.0 / (relay.cost_ratio * relay.stability_limit)]);
    }

    /// Judges `step` by the Jacobian at its start.
    #[inline(always)]
    pub(super) fn measure<V: Real>(
        &self,
        m: impl Machine<V = V>,
        jacobians: &Jacobians,
        step: &Step<V>,
    ) {
        m.perform(PowerIteration(self, jacobians), ([step.length], [step.active]));
    }

    #[inline(always)]
    pub(super) fn count<V: Real>(&self, m: impl Machine<V = V>, accepted: V::Mask) {
        let stiffness = m.get(self.stiffness);
        let change = V::select(stiffness.below(m.setting(self.break_even)), 1.0, -1.0);
        m.set_if(accepted, self.nonstiff_steps, (m.get(self.nonstiff_steps) + change).max(0.0));
        m.set_if(accepted, self.worth, m.get(self.worth) + stiffness * m.setting(self.unit_worth));
    }
}

/// Estimates `h |lambda|` for the step's length, in the active lanes.
#[derive(Clone, Copy)]
struct PowerIteration<'a>(&'a Exit, &'a Jacobians);

impl Fragment for PowerIteration<'_> {
    const NAME: FragmentName = FragmentName::PowerIteration;
    type Given<V: Real> = Values<V, 1, 1>;
    type Result<V: Real> = Values<V, 0, 0>;

    #[inline(always)]
    fn run<V: Real>(
        self,
        m: impl Machine<V = V>,
        ([length], [active]): Self::Given<V>,
    ) -> Self::Result<V> {
        let Self(exit, Jacobians { pattern, slots, .. }) = self;
        let n = pattern.size;
        for i in each::<V>(n) {
            m.set(exit.seed.at(i), m.get(exit.dominant.at(i)) + irregular::<V>(i) * STIRRING);
        }
        normalize(m, exit.seed);
        let mut growth = V::of(1.0);
        for (from, into) in [(exit.seed, exit.image), (exit.image, exit.seed)] {
            for i in each::<V>(n) {
                m.set(into.at(i), pattern.product(m, slots.at_start, i, from));
            }
            growth = growth * (normalize(m, into) * length);
        }
        for i in each::<V>(n) {
            m.set_if(active & growth.is_finite(), exit.dominant.at(i), m.get(exit.seed.at(i)));
        }
        m.set(exit.stiffness, V::select(growth.is_finite(), growth, V::PRECISION.huge()).sqrt());
        ([], [])
    }
}

/// Divides a vector by its largest entry's size, which it returns.
#[inline(always)]
fn normalize<V: Real>(m: impl Machine<V = V>, vector: Slots) -> V {
    let mut largest = Var::new(V::of(V::PRECISION.tiny()));
    for i in each::<V>(vector.count()) {
        largest.set(largest.get().max(m.get(vector.at(i)).abs()));
    }
    let inverse = V::of(1.0) / largest.get();
    for i in each::<V>(vector.count()) {
        m.set(vector.at(i), m.get(vector.at(i)) * inverse);
    }
    largest.get()
}
