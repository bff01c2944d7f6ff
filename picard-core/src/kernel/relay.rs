//! When to hand a run to another method.
//!
//! The run gets a status that names the method, and the back end moves the slots that all methods share.
//!
//! - A series hands over at once where it does not exist, and gets the run back a step later.
//! - An explicit method hands a stiff run to Radau once it has spent the work of some Radau steps on
//!   nearly linear steps, and Radau hands it back after a few that are not stiff.
//!
//! Each wait doubles when the other method soon returns the run, and halves when it keeps it for long.

use super::controller::Controller;
use super::machine::{Machine, Operations};
use super::memory::Access;
use super::steppers::Exit;
use crate::model::StatusCode;
use crate::num::{Mask, Real};
use crate::plan::{MethodKind, Relay, Slots, part};

/// The least count of nearly linear steps that shows stiffness, and of non-stiff ones that shows its end.
const STIFF_STEPS: f64 = 3.0;
const NONSTIFF_STEPS: f64 = 4.0;
/// The nearly linear steps must have cost this many Radau steps. A false alarm costs about seven.
const PATIENCE: f64 = 2.0;
/// Radau takes over at once if the steps that are left would cost this many of its own.
const PLENTY: f64 = 100.0;
/// A method has kept a run for long if it took this many times the steps that it had to, or steps of that worth.
const LONG: f64 = 3.0;
/// Radau needs about this many steps to lengthen them, and must have the time left to make up for that.
const RADAU_START: f64 = 8.0;

part! {
    pub(crate) struct RelaySlots() {
        carried: Lasting {
            /// The run's steps when this method took over.
            steps_before[1],
            /// How many more times as long as at first collocation waits to try a series.
            series_delay[1],
            /// How many more times as long as at first an explicit method waits to try Radau.
            radau_delay[1],
        }
    }
    settings {
        cost_ratio: Option[1],
        /// Whether the relay has these methods.
        has_series: Option[1],
        has_radau: Option[1],
    }
}

/// The relay as one of its methods sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Handover {
    pub slots: RelaySlots,
    pub method: MethodKind,
    pub controller: Controller,
    /// Radau's judgement of its steps, if that is the method.
    pub exit: Option<Exit>,
}

impl Handover {
    pub(super) fn fill(&self, settings: &mut [f64], relay: &Relay) {
        self.slots.cost_ratio.fill(settings, [relay.cost_ratio]);
        let has = |kind| [f64::from(relay.method(kind).is_some())];
        self.slots.has_series.fill(settings, has(MethodKind::Series));
        self.slots.has_radau.fill(settings, has(MethodKind::Radau));
    }

    /// Goes on with the runs of `mask`, whose shared slots another method has left.
    #[inline(always)]
    pub(super) fn take_over<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let rows = &m.layout().rows;
        m.set_if(mask, rows.status, StatusCode::Running.value());
        m.set_if(mask, self.slots.steps_before, m.get(rows.steps));
        if self.method == MethodKind::Radau {
            // Newton's method needs smooth equations.
            m.set_if(mask, m.layout().path.unlocked, 0.0);
        }
        self.controller.take_over(m, mask);
    }

    /// Hands over those runs of `active` that another method suits, after an attempt at a step.
    #[inline(always)]
    pub fn review<V: Real>(&self, m: impl Machine<V = V>, active: V::Mask) {
        let (rows, slots) = (&m.layout().rows, &self.slots);
        let (status, steps) = (m.get(rows.status), m.get(rows.steps) - m.get(slots.steps_before));
        let (is_running, has_series) =
            (active & m.is_running(), m.setting(slots.has_series).above(0.0));
        if let Some(exit) = &self.exit {
            let leaves = is_running & m.get(exit.nonstiff_steps).at_least(NONSTIFF_STEPS);
            let was_long = steps.max(m.get(exit.worth)).above(NONSTIFF_STEPS * LONG);
            adapt(m, slots.radau_delay, leaves, was_long);
            m.end(leaves & has_series, StatusCode::ToSeries);
            return m.end(leaves, StatusCode::ToCollocation);
        }
        let (count, has_ended) = (m.get(self.controller.stiffness_count), active & !is_running);
        let is_due = is_running & count.at_least(STIFF_STEPS);
        let is_series = self.method == MethodKind::Series;
        let may_return = has_series & V::Mask::all(!is_series);
        let returns = is_running & may_return & steps.above(m.get(slots.series_delay));
        let Some(_scope) = (has_ended | is_due | returns).any() else { return };

        m.end(returns, StatusCode::ToSeries);
        let has_status = |code: StatusCode| has_ended & status.equals(code.value());
        if is_series {
            // Steps also vanish on the way into a branch point that does the solution no harm.
            let leaves = has_status(StatusCode::ToCollocation)
                | has_status(StatusCode::NonFiniteSlope)
                | has_status(StatusCode::StepTooSmall);
            let is_first = m.get(rows.steps).equals(0.0);
            adapt(m, slots.series_delay, leaves, is_first | steps.above(LONG));
            m.set_if(leaves, rows.status, StatusCode::ToCollocation.value());
        }
        // A switch can bring on a stiffness whose time scale is under the least step.
        let has_switches = V::Mask::all(m.shape().guards + m.shape().timers > 0);
        let is_stiff =
            has_status(StatusCode::Stiff) | (has_status(StatusCode::StepTooSmall) & has_switches);
        let ratio = m.setting(slots.cost_ratio);
        let steps_left =
            (m.get(rows.span) - m.get(rows.elapsed)) / m.get(self.controller.stiffness_length);
        let patience = V::select(steps_left.above(ratio * PLENTY), 0.0, ratio * PATIENCE);
        let wait = patience.max(STIFF_STEPS) * (m.get(slots.radau_delay) + 1.0);
        let pays = is_due & count.at_least(wait) & steps_left.above(ratio * RADAU_START);
        let leaves = (is_stiff | pays) & m.setting(slots.has_radau).above(0.0);
        m.set_if(leaves, rows.status, StatusCode::ToRadau.value());
    }
}

/// Halves or doubles the wait that `delay` stands for, in the lanes of `mask`.
#[inline(always)]
fn adapt<V: Real>(m: impl Machine<V = V>, delay: Slots, mask: V::Mask, was_long: V::Mask) {
    let before = m.get(delay);
    m.set_if(mask, delay, V::select(was_long, (before * 0.5).floor(), before * 2.0 + 1.0));
}
