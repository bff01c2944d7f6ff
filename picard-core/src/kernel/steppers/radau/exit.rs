//! Noticing that a run is no longer stiff.
//!
//! That is so where an explicit method could cover a Radau step, for less work, in steps at its limit of
//! stability. The spectral radius of the Jacobian comes from the power method, at two products a step.
//! Two also do for a pair of eigenvalues of one size.

use super::jacobians::{Jacobians, irregular};
use crate::kernel::machine::{Machine, Operations};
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
            pub calm_steps[1],
        }
        scratch: Scratch {
            /// Whether the step being tried is stiff.
            is_stiff[1],
            /// The iterate before and after a product.
            seed[n],
            image[n],
        }
    }
    settings {
        /// The `h |lambda|` from which Radau steps pay.
        break_even: Option[1],
    }
}

impl Exit {
    pub(super) fn fill(&self, settings: &mut [f64], relay: &Relay) {
        self.break_even.fill(settings, [relay.break_even]);
    }

    /// Judges `step` by the Jacobian at its start.
    #[inline(always)]
    pub(super) fn measure<V: Real>(
        &self,
        m: impl Machine<V = V>,
        Jacobians { pattern, slots, .. }: &Jacobians,
        step: &Step<V>,
    ) {
        let n = pattern.size;
        for i in each::<V>(n) {
            m.set(self.seed.at(i), m.get(self.dominant.at(i)) + irregular::<V>(i) * STIRRING);
        }
        normalize(m, self.seed);
        let mut growth = V::of(1.0);
        for (from, into) in [(self.seed, self.image), (self.image, self.seed)] {
            for i in each::<V>(n) {
                m.set(into.at(i), pattern.product(m, slots.at_start, i, from));
            }
            growth = growth * (normalize(m, into) * step.length);
        }
        for i in each::<V>(n) {
            m.set_if(step.active & growth.is_finite(), self.dominant.at(i), m.get(self.seed.at(i)));
        }
        let is_calm = growth.is_finite() & growth.sqrt().below(m.setting(self.break_even));
        m.set(self.is_stiff, V::flag(!is_calm));
    }

    #[inline(always)]
    pub(super) fn count<V: Real>(&self, m: impl Machine<V = V>, accepted: V::Mask) {
        let count = m.get(self.calm_steps) + V::select(m.is_set(self.is_stiff), -1.0, 1.0);
        m.set_if(accepted, self.calm_steps, count.max(0.0));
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
