//! Sensitivities where switches coincide that move differently.
//!
//! A small change of the parameters parts them, in one order or, with the other sign, in the opposite one. So they are
//! crossed one *group* after another, each with its own [shift](super::jumps), in both orders. The derivative exists if
//! both give the same, as they do for terms that add. Those two passes are trials, and a third one counts.

use super::slots::EventSlots;
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::{Shape, StatusCode};
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::{Slots, part};

/// Two values are alike if they differ by at most this share, and this many rounding errors of their terms.
const ALIKE: (f64, f64) = (1e-4, 64.0);
/// The number of the pass that counts.
const LAST_PASS: f64 = 2.0;

/// Whether `a` and `b`, whose terms have the `size`, are one value.
#[inline(always)]
pub(super) fn are_alike<V: Real>(a: V, b: V, size: V) -> V::Mask {
    (a - b).abs().at_most((a.abs() + b.abs()) * ALIKE.0 + size * (ALIKE.1 * V::PRECISION.epsilon()))
}

part! {
    struct OrderSlots(switches: usize, changed: usize, compared: usize) {
        scratch: Scratch {
            /// Whether each switch is a cause of a jump, its shift along a blend of the directions, and whether its
            /// turn in this pass is still to come.
            is_cause[switches],
            key[switches],
            is_pending[switches],
            pass[1],
            /// The slots as the crossing has found them, and the results of the first pass.
            before[changed],
            first[compared],
        }
    }
}

#[derive(Debug)]
pub(super) struct Orders {
    own: OrderSlots,
    events: EventSlots,
    /// The lists that a crossing can change.
    changed: Vec<Slots>,
}

impl Orders {
    /// The orders of switching of a system with sensitivities, if it has switches that can coincide.
    pub fn new(
        builder: &mut Builder,
        shape: &Shape,
        layout: &Layout,
        events: EventSlots,
    ) -> Option<Self> {
        let (Layout { rows, path, .. }, guards) = (layout, &events.guards);
        let switches = Some(shape.guards + shape.timers).filter(|&count| count > 1)?;
        let mut changed =
            vec![rows.state, rows.returned, path.carried, guards.argument, guards.undecided];
        changed.extend([
            guards.touching,
            guards.carried,
            events.whens.carried,
            events.timers.carried,
        ]);
        changed.iter_mut().for_each(|list| *list = list.flat());
        let (saved, kept) =
            (changed.iter().map(|list| list.count()).sum(), shape.states + shape.tracks.len());
        Some(Self {
            own: OrderSlots::allocate(builder.allocator, switches, saved, kept),
            events,
            changed,
        })
    }

    /// Notes whether `switch` is the cause of a jump, and its `key`.
    #[inline(always)]
    pub fn note<V: Real>(&self, m: impl Machine<V = V>, switch: V::Int, is_cause: V::Mask, key: V) {
        m.set(self.own.is_cause.at(switch), V::flag(is_cause));
        m.set(self.own.is_pending.at(switch), V::flag(is_cause));
        m.set(self.own.key.at(switch), key);
    }

    /// Begins the first pass in the lanes that are `parted`.
    #[inline(always)]
    pub fn begin<V: Real>(&self, m: impl Machine<V = V>, parted: V::Mask) {
        m.set(self.own.pass, V::select(parted, 0.0, LAST_PASS));
        if let Some(_scope) = parted.any() {
            for (list, store) in self.own.before.parts_for(&self.changed) {
                m.copy(parted, list, store);
            }
        }
    }

    /// The lanes whose pass is a trial.
    #[inline(always)]
    pub fn is_trial<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        m.get(self.own.pass).below(LAST_PASS)
    }

    /// Lets the next group switch in the lanes that are `parted`, and holds the other causes.
    #[inline(always)]
    pub fn release<V: Real>(&self, m: impl Machine<V = V>, parted: V::Mask) {
        let (own, shape, EventSlots { guards, timers, .. }) = (&self.own, m.shape(), &self.events);
        let sign = V::of(1.0).negate_if(m.get(own.pass).equals(1.0));
        let mut least = Var::new(V::of(V::PRECISION.huge()));
        for switch in looped::<V>(own.key.count()) {
            let key = m.get(own.key.at(switch)) * sign;
            least.set_if(m.is_set(own.is_pending.at(switch)), least.get().min(key));
        }
        let span = m.get(m.layout().rows.span);
        // Takes `$switch` off the pending ones if it is of the group, and yields whether it is.
        macro_rules! take {
            ($switch:expr) => {{
                let is_first = are_alike(m.get(own.key.at($switch)) * sign, least.get(), span);
                let is_taken = is_first & m.is_set(own.is_pending.at($switch));
                m.set_if(is_taken, own.is_pending.at($switch), 0.0);
                is_taken
            }};
        }
        for guard in looped::<V>(shape.guards) {
            let (is_taken, is_cause) = (take!(guard), parted & m.is_set(own.is_cause.at(guard)));
            m.set_if(is_cause, guards.touching.at(guard), V::flag(is_taken));
            // A kink is crossed with the first group.
            m.set_if(parted, guards.flip.at(guard), m.get(guards.touching.at(guard)));
        }
        for timer in looped::<V>(shape.timers) {
            let (is_taken, is_cause) =
                (take!(timer + shape.guards), m.is_set(own.is_cause.at(timer + shape.guards)));
            m.set(timers.is_held.at(timer), V::flag(parted & is_cause & !is_taken));
        }
    }

    /// Goes on to the next group, or to the next pass, in the lanes that are `parted`. Returns those that have one.
    #[inline(always)]
    pub fn advance<V: Real>(&self, m: impl Machine<V = V>, parted: V::Mask) -> V::Mask {
        let (own, rows) = (&self.own, &m.layout().rows);
        m.clear(parted, self.events.guards.touching);
        let mut has_pending = Var::new(V::Mask::all(false));
        for switch in looped::<V>(own.key.count()) {
            has_pending.set(has_pending.get() | m.is_set(own.is_pending.at(switch)));
        }
        let goes_on = parted & has_pending.get() & m.is_running();
        let (turns, pass) = (parted & !goes_on & self.is_trial(m), m.get(own.pass));
        let mut differs = Var::new(V::Mask::all(false));
        if let Some(_scope) = turns.any() {
            differs.set(turns & !self.compare(m, turns & pass.equals(0.0)));
            for (list, store) in own.before.parts_for(&self.changed) {
                m.copy(turns, store, list);
            }
            m.copy(turns, own.is_cause, own.is_pending);
            m.set_if(turns, own.pass, pass + 1.0);
            m.set_if(differs.get(), rows.status, StatusCode::NoDerivative.value());
        }
        goes_on | (turns & !differs.get())
    }

    /// Keeps the results of a pass in the lanes in which it `is_first`, and returns those that agree with what is kept.
    #[inline(always)]
    fn compare<V: Real>(&self, m: impl Machine<V = V>, is_first: V::Mask) -> V::Mask {
        let (Layout { rows, path, .. }, mut agrees) = (m.layout(), Var::new(V::Mask::all(true)));
        let (n, mut shift) = (m.shape().own_states(), Var::new(V::of(0.0)));
        for switch in looped::<V>(self.own.key.count()) {
            shift.set_if(
                m.is_set(self.own.is_cause.at(switch)),
                shift.get().max(m.get(self.own.key.at(switch)).abs()),
            );
        }
        // A derivative jumps by a rate times a shift, and such jumps may cancel.
        let (tracks, mut store) = (m.shape().own_tracks(), self.own.first);
        for (list, rates, count) in
            [(rows.state, path.slope, n), (rows.tracked, rows.tracked_instant, tracks)]
        {
            for copy in looped::<V>(m.shape().directions + 1) {
                for k in each::<V>(count) {
                    let (value, kept) =
                        (m.get(list.at(copy * count + k)), store.at(copy * count + k));
                    m.set_if(is_first, kept, value);
                    let size = (m.get(rates.at(k)) * shift.get()).abs().finite_or_zero();
                    agrees.set(agrees.get() & are_alike(m.get(kept), value, size));
                }
            }
            store = store.skip_rows(count * (m.shape().directions + 1));
        }
        agrees.get()
    }
}
