//! The slots and settings of switches, `when`s and `track`s.

use super::chebyshev::{PROBES, probe_places};
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::Shape;
use crate::num::Real;
use crate::plan::{Allocator, Plan, Slots, WORDS, part};
use crate::tableau::legendre;

part! {
    /// The state at the probes of a step, and what is followed there.
    pub(crate) struct ProbeSlots(shape: &Shape, degree: usize, blurred: usize) {
        carried: Lasting {
            /// The greatest size that each margin, and each tracked expression, has been seen to have.
            pub(super) margin_extent[shape.guards],
            pub(super) tracked_extent[shape.tracks.len()],
            /// The greatest [blur](super::blur) of each tracked result, and the greatest size that the result has had.
            pub(super) tracked_blur[blurred],
            pub(super) result_peak[blurred],
            /// Whether the last step was [narrow](super::window), and for how long a switch may have had the wrong state without a break.
            pub(super) was_narrow[1],
            pub(super) uncertain_for[1],
            /// The greatest size of each tracked expression in the narrow steps that have come in a row.
            pub(super) tracked_height[blurred],
            /// Whether a derivative of each extreme is lost in the tolerance of its expression's.
            pub(super) is_vague[if shape.directions > 0 { shape.own_tracks() } else { 0 }],
        }
        scratch: Scratch {
            pub(super) time[1, PROBES],
            pub(super) state[shape.states, PROBES],
            pub(super) margin[shape.guards, PROBES],
            /// The size of the terms of each, to which its rounding error is proportional.
            pub(super) margin_size[shape.guards, PROBES],
            pub(super) tracked[shape.tracks.len(), PROBES],
            pub(super) tracked_size[shape.tracks.len(), PROBES],
            /// One of the probes, the slope there, and the error of the dense output there.
            pub(super) point_time[1],
            pub(super) point_state[shape.states],
            pub(super) point_slope[shape.states],
            pub(super) point_error[shape.states],
            /// The tracked expressions where the rates of the margins were last measured.
            pub(super) point_tracked[blurred],
        }
    }
    settings {
        /// Each function of the dense output's basis, at the probes.
        pub(super) basis: Constant[degree, PROBES],
        /// Their derivatives at each probe, for a stiff method.
        pub(super) slope_basis: Constant[PROBES, degree],
        /// The least tolerances of all components.
        pub(super) relative_tolerance: Option[1],
        pub(super) absolute_tolerance: Option[1],
    }
}

part! {
    /// What is known of each guard.
    pub(crate) struct GuardSlots(guards: usize, has_sites: bool) {
        carried: Lasting {
            /// How far on the wrong side of its threshold rounding has left it.
            pub(super) slack[guards],
            /// Its greatest margin since its switch state changed.
            pub(super) peak[guards],
            /// When it was last crossed.
            pub(super) crossed_at[guards],
            /// Whether the last reset on its threshold turned the motion back.
            pub(super) bounced[guards],
            /// How many crossings in a row have made no progress.
            pub(super) stalls[guards],
            /// Whether it is a knot of a continuous table.
            pub(super) is_bend[if has_sites { guards } else { 0 }],
            /// The minimal steps in a row that have left guards undecided.
            pub(super) unresolved_steps[1],
        }
        scratch: Scratch {
            /// The `s` of its first crossing in the step, or 2.
            pub(super) root[guards],
            /// Whether a margin of exactly 0 is a crossing, as it is for `x >= 1` and is not for `x > 1`.
            pub(super) takes_ties[guards],
            /// Whether its margin has stayed within rounding errors before that crossing.
            pub(super) shallow[guards],
            /// How fast its fitted margin falls there, if it has fallen by more than rounding.
            pub(super) descent[guards],
            /// The most by which a stiff method has corrected its margin in this step.
            pub(super) correction[guards],
            /// Whether the step does not resolve it, so that its argument must decide it at the end.
            pub(super) undecided[guards],
            /// Whether it is on its threshold.
            pub(super) touching[guards],
            /// Whether the contacts are reviewed after others have changed at this instant, and whether one has changed in this turn.
            pub(super) is_settling[1],
            pub(super) has_turned[1],
            /// 1 to cross it at the next refresh, -1 to cross back.
            pub(super) flip[guards],
            /// Its argument at the last refresh.
            pub(super) argument[guards],
            /// Its margin then.
            pub(super) margin[guards],
            /// The derivative of its margin, now and before a reset.
            pub(super) rate[guards],
            pub(super) rate_before[guards],
        }
    }
}

part! {
    /// What is known of the `when`s.
    pub(crate) struct WhenSlots(whens: usize, has_pulses: bool) {
        carried: Lasting {
            /// When one last fired.
            pub(super) fired_at[1, WORDS],
            /// How many times in a row timers have set one off within a few instants of that.
            pub(super) piled_up[1],
            /// The optimal step just after the last firing, or 0. The next dose is likely to need it too.
            step_after_firing[has_pulses as usize],
            /// Whether each condition holds.
            pub(super) holds[whens],
        }
        scratch: Scratch {
            /// Whether the resets that have just run can turn the motion back at a threshold.
            pub(super) may_turn[1],
            /// The loosest relative one, where their bodies can read it.
            pub(super) tolerance[1],
        }
    }
    settings {
        pub(super) max_events: Option[1],
    }
}

part! {
    /// What is known of the timers.
    pub(crate) struct TimerSlots(timers: usize, has_sites: bool) {
        carried: Lasting {
            /// The time since they were last evaluated, and from then to their next switch. Unlike
            /// the elapsed time, these resolve a window of any width.
            pub(super) since[1, WORDS],
            pub(super) due[1, WORDS],
            /// How far each argument was from its threshold then, and its rate.
            pub(super) offset[timers],
            pub(super) rate[timers],
            /// Whether each is a knot of a continuous table.
            pub(super) is_bend[if has_sites { timers } else { 0 }],
            /// Whether the run has yet to cross its first instant, for the pulses there.
            pub(super) is_starting[1],
            /// How often they have switched since the last step.
            pub(super) switches_in_place[1],
        }
        scratch: Scratch {
            /// Whether they are evaluated just before the present instant (-1), at it (0), or just after it (1).
            pub(super) side[1],
            /// Whether each keeps its state while it is on its threshold, so that others can switch first.
            pub(super) is_held[timers],
            /// Whether a site has further [knots](super::knots) to pass at this instant, and whether it may pass one now.
            pub(super) has_more[1],
            pub(super) goes_on[1],
        }
    }
}

/// The slots and settings of a system that has switches, `when`s or `track`s.
#[derive(Clone, Copy, Debug)]
pub struct EventSlots {
    pub(super) probes: ProbeSlots,
    pub(super) guards: GuardSlots,
    pub(super) whens: WhenSlots,
    pub(super) timers: TimerSlots,
    /// Whether `when`s fire.
    pub(super) firing: bool,
}

/// Whether `guard` is read by the equations or a track, and is not just the trigger of a `when`.
#[inline(always)]
pub(super) fn is_switch<V: Real>(m: impl Machine<V = V>, guard: V::Int) -> V::Mask {
    V::count(guard).below((m.shape().guards - m.shape().triggers) as f64)
}

impl ProbeSlots {
    /// The error that a value of the magnitude `size` may have.
    #[inline(always)]
    pub(super) fn error_scale<V: Real>(&self, m: impl Machine<V = V>, size: V) -> V {
        size.mul_add(m.setting(self.relative_tolerance), m.setting(self.absolute_tolerance))
    }

    /// The distance within which a `value` of `track` ties with its extreme. One at a kink may be 0, as that of `abs(x)` is,
    /// and so has no size of its own.
    #[inline(always)]
    pub(super) fn tie<V: Real>(&self, m: impl Machine<V = V>, track: usize, value: V) -> V {
        self.error_scale(m, value.abs().max(m.get(self.tracked_extent.at(track))))
    }

    /// The margin of `guard` that is too small to matter: the absolute tolerance if there is one, or else the
    /// tolerance of the greatest margin so far.
    #[inline(always)]
    pub(super) fn least_margin<V: Real>(&self, m: impl Machine<V = V>, guard: V::Int) -> V {
        self.error_scale(m, V::select(m.is_relative(), m.get(self.margin_extent.at(guard)), 0.0))
    }
}

impl EventSlots {
    /// Whether nothing jumps at `guard`.
    #[inline(always)]
    pub(super) fn is_kink<V: Real>(&self, m: impl Machine<V = V>, guard: V::Int) -> V::Mask {
        let (shape, number) = (m.shape(), V::count(guard));
        let is_kink = number.below(shape.kinks as f64);
        if shape.sites == 0 {
            return is_kink;
        }
        is_kink | m.is_set(self.guards.is_bend.at(guard))
    }

    pub(crate) fn allocate(allocator: &mut Allocator, plan: &Plan, degree: usize) -> Self {
        let blurred = if plan.equations.has_windows() { plan.shape().own_tracks() } else { 0 };
        Self {
            guards: GuardSlots::allocate(allocator, plan.shape().guards, plan.shape().sites > 0),
            whens: WhenSlots::allocate(allocator, plan.shape().whens, plan.shape().has_pulses),
            timers: TimerSlots::allocate(allocator, plan.shape().timers, plan.shape().sites > 0),
            probes: ProbeSlots::allocate(allocator, plan.shape(), degree, blurred),
            firing: plan.spec.firing,
        }
    }

    /// Keeps `length` as the optimal step after a firing, in the lanes of `mask` that are where a `when` has fired.
    #[inline(always)]
    pub(crate) fn note_step_after_firing<V: Real>(
        &self,
        m: impl Machine<V = V>,
        mask: V::Mask,
        length: V,
    ) {
        if m.shape().has_pulses {
            let has_fired = m.get(self.whens.fired_at).equals(m.get(m.layout().rows.elapsed));
            m.set_if(mask & has_fired, self.whens.step_after_firing, length);
        }
    }

    /// `limit`, but no more than the optimal step after the last firing, in the lanes that have `fired`.
    #[inline(always)]
    pub(crate) fn limit_after_firing<V: Real>(
        &self,
        m: impl Machine<V = V>,
        fired: V::Mask,
        limit: V,
    ) -> V {
        if !m.shape().has_pulses {
            return limit;
        }
        V::select(
            fired & m.is_set(self.whens.step_after_firing),
            limit.min(m.get(self.whens.step_after_firing)),
            limit,
        )
    }

    /// The slots that last through a run, and begin it at zero.
    pub(crate) fn carried(&self) -> [Slots; 4] {
        [self.probes.carried, self.guards.carried, self.whens.carried, self.timers.carried]
    }

    pub(crate) fn fill(
        &self,
        settings: &mut [f64],
        plan: &Plan,
        &Layout { degree, basis, .. }: &Layout,
    ) {
        let basis = |k: usize| probe_places().iter().map(move |&s| basis.value(k, s));
        self.probes.basis.fill(settings, (0..degree).flat_map(basis));
        let slopes = |&s: &f64| (0..degree).map(move |k| legendre::value(k, s));
        self.probes.slope_basis.fill(settings, probe_places().iter().flat_map(slopes));
        self.probes.relative_tolerance.fill(settings, [plan.accuracy.least_relative]);
        self.probes.absolute_tolerance.fill(settings, [plan.accuracy.least_absolute]);
        self.whens.max_events.fill(settings, [plan.max_events as f64]);
    }
}
