//! Ending a run that has settled.
//!
//! That a state hardly moves says little, as a slow transient or a turning point shows. So the test is on its
//! distance from the steady state, by one implicit Euler step over the whole span. A row's step is only cut to
//! where rounding in its slope would look like a distance, which also keeps conserved totals from making the
//! matrix singular.

use std::sync::Arc;

use super::interpreter::Builder;
use super::layout::{Layout, Points};
use super::linear::{Lengths, Linearized};
use super::machine::{DynamicEval, Machine, Operations, eval_slopes};
use super::memory::Access;
use super::time::time_after;
use crate::model::{Shape, StatusCode};
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::{Plan, part};

/// The test waits for a step that changes no component by more error scales than this.
const QUIET: f64 = 16.0;
/// Equations that read the time are also tested at this many other times, up to the end of the span,
const OTHER_TIMES: usize = 24;
/// and from this share of the elapsed time on.
const PAST: f64 = 0.875;

part! {
    pub(crate) struct SteadySlots(shape: &Shape) {
        carried: Lasting {
            /// The greatest size of each component so far.
            peak[shape.states],
        }
        scratch: Scratch {
            time[1],
            slope[shape.states],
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
    pub slots: SteadySlots,
}

impl Steady {
    pub(super) fn new(builder: &mut Builder, plan: &Plan, linearized: &Arc<Linearized>) -> Self {
        let slots = SteadySlots::allocate(builder.allocator, plan.shape);
        slots.multiple.fill(builder.settings(), [0.5 / plan.accuracy.rounding]);
        Self { linearized: Arc::clone(linearized), slots }
    }

    /// Ends the runs of `active` that have settled, after an attempt at a step. Those that are `waiting` for a
    /// timer have not.
    #[inline(never)]
    pub(super) fn review<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        active: V::Mask,
        waiting: V::Mask,
    ) {
        V::enter(
            #[inline(always)]
            move || {
                let (Layout { rows, path, .. }, mut is_quiet) =
                    (m.layout(), Var::new(m.is_running()));
                for i in each::<V>(m.shape().states) {
                    let peak = self.slots.peak.at(i);
                    m.set_if(active, peak, m.get(peak).max(m.get(rows.state.at(i)).abs()));
                    is_quiet.set(
                        is_quiet.get()
                            & m.get(path.increment.at(i)).abs().at_most(m.present_scale(i) * QUIET),
                    );
                }
                let tested =
                    active & !waiting & (is_quiet.get() | m.has_status(StatusCode::Finished));
                if let Some(_scope) = tested.any() {
                    m.set_if(self.has_settled(m, tested), rows.status, StatusCode::Steady.value());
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
        m.set(slots.time, m.get(path.time));
        for turn in looped::<V>(if m.shape().reads_time { OTHER_TIMES + 1 } else { 1 }) {
            eval_slopes(m, &point, settled.get());
            m.tally(settled.get(), rows.evaluations, 1.0);
            self.linearized.step(m, slots.slope);
            settled.set(settled.get() & self.is_near(m));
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
        settled.get()
    }

    /// Whether the change in the vector is within the tolerance. That is not enough for a component under its
    /// absolute tolerance that is growing away from an unstable state.
    #[inline(always)]
    fn is_near<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        let (Layout { rows, path, .. }, mut is_near) = (m.layout(), Var::new(V::Mask::all(true)));
        for i in each::<V>(m.shape().states) {
            let (change, size) =
                (m.get(self.linearized.vector().at(i)), m.get(rows.state.at(i)).abs());
            let slope = m.get(path.slope.at(i)) * m.get(rows.direction);
            let runs_away = ((change.above(0.0) & slope.below(0.0))
                | (change.below(0.0) & slope.above(0.0)))
                & size.at_least(m.get(self.slots.peak.at(i)))
                & change.abs().above(size * m.setting(path.relative_tolerance.at(i)));
            is_near.set(
                is_near.get()
                    & change.is_finite()
                    & change.abs().at_most(m.present_scale(i))
                    & !runs_away,
            );
        }
        is_near.get()
    }
}
