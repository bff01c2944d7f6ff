//! Settling into a periodic steady state before a run begins.
//!
//! The run goes through the first period of its span again and again, each time from the state that it has reached, and keeps nothing of
//! those *cycles*. What has settled in `n` of them contracts by about `1 / n` or more in each. So `n` times its last change bounds its distance
//! from the steady state. Sensitivities settle along with the state.

use super::interpreter::Builder;
use super::layout::Layout;
use super::machine::{Machine, Operations};
use super::memory::Access;
use super::time::instant_width;
use crate::model::StatusCode;
use crate::num::{DoubleWord, Mask, Real, Var, each};
use crate::plan::{Plan, Slots, part};

const MAX_CYCLES: f64 = 10_000.0;
/// A cycle ends this many instants early, before all that fires at its end.
const EARLY: f64 = 16.0;
/// A component that decays from cycle to cycle is followed down to this share of its peak.
const FOLLOWED: f64 = 1e-4;
/// After so many cycles whose changes are within the tolerance and yet no less than before, those are the errors of the steps.
const STALLS: f64 = 4.0;

part! {
    struct CycleSlots(states: usize, kept: usize) {
        carried: Lasting {
            is_settling[1],
            cycles[1],
            stalls[1],
            /// The greatest change in the last cycle, in error scales.
            change[1],
            /// The state at the start of the cycle, and the peak of each component in all so far.
            start[states],
            peak[states],
            /// The inputs that a cycle has other values for.
            kept[kept],
        }
    }
}

/// The cycles of a system that has a `periodic`.
#[derive(Debug)]
pub(crate) struct Periodic {
    own: CycleSlots,
    /// The constant that is the period, and each direction in which that has a derivative, with the constant that holds it.
    period: usize,
    derivatives: Vec<(usize, usize)>,
}

fn replaced(Layout { rows, .. }: &Layout) -> [Slots; 4] {
    [rows.span.flat(), rows.record_from.flat(), rows.sample_count, rows.last_time]
}

impl Periodic {
    pub fn new(builder: &mut Builder, plan: &Plan, layout: &Layout) -> Option<Self> {
        let period = plan.shape().period.filter(|_| plan.spec.firing)?;
        let kept = replaced(layout).iter().map(|list| list.count()).sum();
        let derivatives = plan
            .sensitivities
            .iter()
            .flat_map(|it| it.extension.derivatives_of(period))
            .copied()
            .collect();
        Some(Self {
            own: CycleSlots::allocate(builder.allocator, plan.shape().states, kept),
            period,
            derivatives,
        })
    }

    pub fn carried(&self) -> Slots {
        self.own.carried
    }

    #[inline(always)]
    pub fn is_settling<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        m.is_set(self.own.is_settling)
    }

    /// Turns the inputs of the runs of `fresh` into those of a cycle. Returns the lanes whose period is neither positive nor 0.
    #[inline(always)]
    pub fn begin<V: Real>(&self, m: impl Machine<V = V>, fresh: V::Mask) -> V::Mask {
        let (rows, high) = (&m.layout().rows, m.get(m.layout().rows.constants.at(self.period)));
        let low = if rows.constants_low.count() > 0 {
            m.get(rows.constants_low.at(self.period))
        } else {
            V::of(0.0)
        };
        let length = DoubleWord::new(high, low).add(instant_width(m, high) * -EARLY);
        let mask = fresh & high.is_finite() & length.high.above(0.0);
        m.clear(fresh, self.own.carried);
        m.set_if(mask, self.own.is_settling, 1.0);
        m.copy(mask, rows.state, self.own.start);
        for (list, store) in self.own.kept.parts_for(&replaced(m.layout())) {
            m.copy(mask, list, store);
        }
        m.set_double_word_if(mask, rows.span, length);
        m.set_double_word_if(mask, rows.record_from, (high * 2.0).into());
        m.set_if(mask, rows.sample_count, 0.0);
        if m.shape().uses_time {
            m.set_if(
                mask,
                rows.last_time,
                high.mul_add(m.get(rows.direction), m.get(rows.first_time)),
            );
        }
        fresh & !mask & !(high.is_finite() & high.equals(0.0))
    }

    /// Judges the lanes of `active` that have ended a cycle, and returns those that are to begin again: another cycle, or their span.
    #[inline(always)]
    pub fn review<V: Real>(&self, m: impl Machine<V = V>, active: V::Mask) -> V::Mask {
        let (Layout { rows, path, floors, .. }, shape, own) = (m.layout(), m.shape(), &self.own);
        let (mask, mut again) =
            (active & self.is_settling(m) & m.has_ended_well(), Var::new(V::Mask::all(false)));
        if let Some(_scope) = mask.any() {
            for &(d, derivative) in &self.derivatives {
                let shift = m.get(rows.constants.at(derivative)) * m.get(rows.direction);
                for i in each::<V>(shape.own_states()) {
                    let place = rows.state.at(i + (d + 1) * shape.own_states());
                    m.set_if(mask, place, m.get(path.slope.at(i)).mul_add(shift, m.get(place)));
                }
            }
            let mut change = Var::new(V::of(0.0));
            for i in
                each::<V>(shape.states - if shape.has_tangent() { shape.own_states() } else { 0 })
            {
                let (value, peak) =
                    (m.get(rows.state.at(i)), m.get(own.peak.at(i)).max(m.get(floors.peak.at(i))));
                let scale = m.error_scale(i, peak.mul_add(V::of(FOLLOWED), value.abs()));
                change.set(change.get().max((value - m.get(own.start.at(i))).abs() / scale));
                m.set_if(mask, own.peak.at(i), peak);
            }
            let (change, cycles) = (change.get(), m.get(own.cycles) + 1.0);
            let stalls = m.get(own.stalls)
                + V::flag(change.at_most(1.0) & change.at_least(m.get(own.change)));
            // A slow component may hardly change in the first cycle.
            let has_settled =
                ((change * cycles).at_most(1.0) & cycles.above(1.0)) | stalls.at_least(STALLS);
            let fails = mask
                & (m.has_status(StatusCode::Stopped)
                    | (!has_settled & cycles.at_least(MAX_CYCLES)));
            for (slot, value) in [(own.cycles, cycles), (own.stalls, stalls), (own.change, change)]
            {
                m.set_if(mask, slot, value);
            }
            m.copy(mask, rows.state, own.start);
            m.set_if(fails, rows.status, StatusCode::NotSteady.value());
            again.set(mask & !fails);
            m.set_if(again.get() & has_settled, own.is_settling, 0.0);
            for (list, store) in own.kept.parts_for(&replaced(m.layout())) {
                m.copy(again.get() & has_settled, store, list);
            }
        }
        again.get()
    }
}
