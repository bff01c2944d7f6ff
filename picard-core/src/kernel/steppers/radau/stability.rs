//! Passing a Radau step through the checks of growth and of branches, by the Jacobian at its end.
//!
//! A search for growth costs up to a step, so it is made only now and then while it finds every mode well damped.
//! If it then finds one that the steps in between may have damped, the run is solved again strictly, with a search in
//! every step.

use super::jacobians::Jacobians;
use crate::kernel::checks::{Growth, Linearization};
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::kernel::linear::{Factors, Mass};
use crate::kernel::machine::Machine;
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var};
use crate::plan::{Slots, part};

/// A search is due after this many attempts, or after this share of the span.
const INTERVAL: (f64, f64) = (8.0, 1.0 / 16.0);
/// It is due in every step while a sweep leaves more than this share of its vector.
const WEAK_DAMPING: f64 = 0.8;
/// A step fails if `h |lambda|` of a growing mode is over this, and the next one aims at half of it.
const MAX_GROWTH: f64 = 2.0;

part! {
    struct StabilitySlots() {
        carried: Lasting {
            /// The attempts until the next search.
            countdown[1],
            /// The length of the steps that have been taken without one.
            unsearched[1],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Stability {
    growth: Growth,
    own: StabilitySlots,
}

impl Stability {
    pub(super) fn new(builder: &mut Builder, jacobians: &Jacobians, mass: Option<&Mass>) -> Self {
        let growth = Growth::new(builder, &jacobians.pattern, mass);
        Self { growth, own: StabilitySlots::allocate(builder.allocator) }
    }

    /// The slots that begin at zero.
    pub fn carried(&self) -> [Slots; 2] {
        [self.own.carried, self.growth.own.carried]
    }

    /// Faults `trial` if the step is too long for a mode that grows.
    #[inline(always)]
    pub(super) fn judge_growth<V: Real>(
        &self,
        m: impl Machine<V = V>,
        jacobians: &Jacobians,
        step: &Step<V>,
        trial: &mut Trial<V>,
    ) {
        let (Layout { rows, path, floors, .. }, own) = (m.layout(), &self.own);
        let (passes, countdown) = (step.passes(trial), m.get(own.countdown) - 1.0);
        let unsearched = m.get(own.unsearched);
        let is_due = countdown.at_most(0.0)
            | (unsearched + step.length).above(m.get(rows.span) * INTERVAL.1)
            | step.last
            | m.is_set(floors.is_strict);
        m.set_if(
            step.active,
            own.countdown,
            V::select(countdown.at_most(0.0) & !passes, 0.0, countdown),
        );
        m.set_if(passes, own.unsearched, V::select(is_due, 0.0, unsearched + step.length));
        let mask = passes & is_due;
        let mut excess = Var::new(V::of(0.0));
        if let Some(_scope) = mask.any() {
            let at = Linearization { jacobian: jacobians.slots.at_end, slope: path.end_slope };
            let modes = self.growth.search(m, at, step.length, mask);
            excess.set_if(mask, modes.rate * step.length * (1.0 / MAX_GROWTH));
            let (grows, is_damped) = (excess.get().above(0.0), excess.get().above(1.0));
            let is_near = grows | modes.persistence.above(WEAK_DAMPING);
            m.set_if(
                mask & (is_near | countdown.at_most(0.0)),
                own.countdown,
                V::select(is_near, 0.0, INTERVAL.0),
            );
            // A lost component may be the seed of the mode.
            let is_late = (is_damped & unsearched.above(0.0)) | (grows & m.is_set(floors.has_lost));
            m.set_if(is_late & !m.is_set(floors.is_strict), rows.status, StatusCode::Again.value());
        }
        trial.error = trial.error.max(excess.get());
        trial.factor = trial.factor.min(V::of(0.5) / excess.get().max(V::PRECISION.epsilon()));
    }

    /// Whether the determinant of `M - shift J` has another sign at the end of the step than in the `factors` from its
    /// start. An algebraic unknown has then left its branch, through a pole or past another root.
    #[inline(always)]
    pub(super) fn leaves_branch<V: Real>(
        &self,
        m: impl Machine<V = V>,
        (jacobians, factors): (&Jacobians, &Factors),
        shift: V,
    ) -> V::Mask {
        if !m.shape().is_implicit() {
            return Mask::all(false);
        }
        let before = factors.has_negative_determinant(m, &jacobians.pattern);
        let after = self.growth.has_negative_determinant(m, jacobians.slots.at_end, shift);
        (before & !after) | (after & !before)
    }
}
