//! Ending a run that has settled.
//!
//! That a state hardly moves says little, as a slow transient or a turning point shows. So the test is on its
//! distance from the steady state, by one implicit Euler step over the whole span. A row's step is only cut to
//! where rounding in its slope would look like a distance, which also keeps conserved totals from making the
//! matrix singular. A state is not steady if a mode there grows, if a pulse is still to come, or while it nears the threshold
//! of a `when`.

use std::sync::Arc;

use super::checks::{ArgumentChecks, Growth, Linearization};
use super::events::{self, EventEval, Events};
use super::interpreter::Builder;
use super::layout::{Layout, Points};
use super::linear::{Lengths, Linearized};
use super::machine::{DynamicEval, Machine, Operations, eval_slopes};
use super::memory::Access;
use super::output::{Samples, Sink};
use super::time::time_after;
use crate::model::{Shape, StatusCode};
use crate::num::{Int, Mask, Real, Var, each, looped};
use crate::plan::{IndexTable, Plan, Slots, part};

/// The test waits for a step that changes no component by more error scales than this.
const QUIET: f64 = 16.0;
/// Equations that read the time are also tested at this many other times, up to the end of the span,
const OTHER_TIMES: usize = 24;
/// and from this share of the elapsed time on.
const PAST: f64 = 0.875;
/// A component is dying out if its steady value is under this share of its present one,
const VANISHING: f64 = 1e-6;
/// or under this many rounding errors of its peak.
const ROUNDING: f64 = 16.0;
/// At the other times, a component may be at most this share of its peak from its steady value.
const WIDEST: f64 = 1e-3;

part! {
    pub(crate) struct SteadySlots(shape: &Shape) {
        scratch: Scratch {
            time[1],
            slope[shape.states],
            /// The steady state, as far as the test has found it.
            limit[shape.states],
        }
    }
    settings {
        /// The longest step, in time scales of its row.
        multiple: Option[1],
    }
}

#[derive(Debug)]
pub(crate) struct Steady {
    linearized: Arc<Linearized>,
    arguments: Option<Arc<ArgumentChecks>>,
    growth: Growth,
    slots: SteadySlots,
    /// Whether a tracked expression or a guard reads the time, and so has to be followed to the end of the span.
    watches_time: bool,
    /// The components that results magnify. What is left of one that dies out still matters.
    magnified: Option<IndexTable<1>>,
}

impl Steady {
    pub(super) fn new(
        builder: &mut Builder,
        plan: &Plan,
        linearized: &Arc<Linearized>,
        arguments: Option<Arc<ArgumentChecks>>,
    ) -> Self {
        let slots = SteadySlots::allocate(builder.allocator, plan.shape());
        slots.multiple.fill(builder.settings(), [0.5 / plan.accuracy.rounding]);
        let growth = Growth::new(builder, linearized.pattern(), linearized.mass.as_ref());
        Self {
            linearized: Arc::clone(linearized),
            arguments,
            growth,
            slots,
            watches_time: plan.equations.watches_time(),
            magnified: plan
                .equations
                .magnification()
                .map(|it| IndexTable::new(builder.indices, &it.components)),
        }
    }

    /// The slots that begin at zero.
    pub fn carried(&self) -> Slots {
        self.growth.own.carried
    }

    /// Ends the runs of `active` that have settled, after an attempt at a step. Those that are `waiting` for a
    /// timer have not. Their remaining `samples` and their tracked values are those of staying there.
    #[inline(never)]
    pub(super) fn review<V: Real>(
        &self,
        m: impl EventEval<V = V> + Sink,
        [active, waiting]: [V::Mask; 2],
        (events, samples): (Option<&Events>, Option<&Samples>),
    ) {
        V::enter(
            #[inline(always)]
            move || {
                let (Layout { rows, path, .. }, mut is_quiet) =
                    (m.layout(), Var::new(m.is_running() & Mask::all(!self.watches_time)));
                for i in each::<V>(m.shape().states) {
                    let change = m.get(path.increment.at(i)).abs();
                    is_quiet.set(is_quiet.get() & change.at_most(m.peak_scale(i) * QUIET));
                }
                if let Some(events) = events {
                    is_quiet.set(is_quiet.get() & !events::nears_a_when(m, &events.slots));
                }
                let tested =
                    active & !waiting & (is_quiet.get() | m.has_status(StatusCode::Finished));
                if let Some(_scope) = tested.any() {
                    let settled = self.has_settled(m, tested);
                    m.set_if(settled, rows.status, StatusCode::Steady.value());
                    if let Some(samples) = samples {
                        samples.take_present(m, settled, settled);
                    }
                    if let Some(events) = events.filter(|_| !m.shape().tracks.is_empty())
                        && let Some(_scope) = settled.any()
                    {
                        // What is left of a decay would add up over a long span, so the limit is tracked.
                        m.copy(settled, rows.state, path.end_state);
                        m.copy(settled, self.slots.limit, rows.state);
                        events::track_to_the_end(m, events, settled);
                        m.copy(settled, path.end_state, rows.state);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn has_settled<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) -> V::Mask {
        let (layout @ Layout { rows, path, .. }, slots) = (m.layout(), &self.slots);
        let (span, from) = (m.get(rows.span), m.get(rows.elapsed) * PAST);
        self.linearized.update(m, Lengths::Long(m.setting(slots.multiple)), mask);
        let (point, unlocked) = (
            Points { time: slots.time, slope: slots.slope, ..layout.here() },
            m.get(path.unlocked),
        );
        let mut settled = Var::new(mask);
        if let Some(arguments) = &self.arguments {
            settled.set(mask & !arguments.expect_more(m, mask));
        }
        m.set(slots.time, m.get(path.time));
        for turn in looped::<V>(if m.shape().reads_time { OTHER_TIMES + 1 } else { 1 }) {
            eval_slopes(m, &point, settled.get());
            m.tally(settled.get(), rows.evaluations, 1.0);
            self.linearized.step(m, slots.slope);
            settled.set(settled.get() & self.is_near(m, V::count(turn).equals(0.0)));
            if settled.get().exit_unless() {
                break;
            }
            if m.shape().reads_time {
                // Closest together at first, and in step with no period.
                let share =
                    (V::count(turn) + std::f64::consts::FRAC_1_SQRT_2) * (1.0 / OTHER_TIMES as f64);
                m.set(
                    slots.time,
                    time_after(m, (from + (span - from) * share * share * share).into()),
                );
                m.set(path.unlocked, 1.0);
            }
        }
        m.set(path.unlocked, unlocked);
        if let Some(_scope) = settled.get().any() {
            m.copy(Mask::all(true), rows.state, path.end_state);
            let jacobian = self.linearized.jacobian(m, settled.get());
            let at = Linearization { jacobian, slope: path.slope };
            let modes = self.growth.search(m, at, span, settled.get());
            settled.set(settled.get() & modes.rate.equals(0.0));
        }
        settled.get()
    }

    /// Whether the change in the vector is within the tolerance. A component that is dying out need only be within
    /// the tolerance of its peak. The limit is set where this `is_first`.
    #[inline(always)]
    fn is_near<V: Real>(&self, m: impl Machine<V = V>, is_first: V::Mask) -> V::Mask {
        let (rows, mut is_near) = (&m.layout().rows, Var::new(V::Mask::all(true)));
        let is_over = m.has_status(StatusCode::Finished);
        for i in each::<V>(m.shape().states) {
            let (y, change) = (m.get(rows.state.at(i)), m.get(self.linearized.vector().at(i)));
            let rounding =
                m.get(m.layout().floors.peak.at(i)) * (ROUNDING * V::PRECISION.epsilon());
            let dies_out = (y + change).abs().at_most(rounding.max(y.abs() * VANISHING));
            let vanishes = dies_out & (y + change).abs().below(y.abs() * 0.5);
            let limit = V::select(is_over, y, V::select(vanishes, 0.0, y + change));
            m.set_if(is_first, self.slots.limit.at(i), limit);
            let scale = V::select(dies_out | is_over, m.peak_scale(i), m.present_scale(i));
            // Next to a singular point, noise may widen a scale to any size.
            let widest = m.share_of_peak(i, WIDEST);
            let scale = V::select(
                is_first,
                scale,
                scale.min(widest.max((m.get(self.slots.limit.at(i)) - y).abs() * 2.0)),
            );
            is_near.set(is_near.get() & change.is_finite() & change.abs().at_most(scale));
        }
        if let Some(magnified) = &self.magnified {
            for number in each::<V>(magnified.view().rows.len()) {
                let [i] = number.row_of(magnified.view());
                let (y, limit) = (m.get(rows.state.at(i)), m.get(self.slots.limit.at(i)));
                let allowed = y.abs() * m.setting(m.layout().path.relative_tolerance.at(i)) * QUIET;
                is_near.set(is_near.get() & (limit - y).abs().at_most(allowed));
            }
        }
        is_near.get()
    }
}
