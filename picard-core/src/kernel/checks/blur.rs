//! The check of blur: rounding must not decide a good part of a result.
//!
//! Noise widens a component's floor, so that steps can go on. That is sound while the noise is small beside the component, and
//! harmless if the component is nothing but noise. It is neither where a stiff contact yields by a few roundings of the position, or
//! where the exponent of a pulse has no digits left. Those are brief, so the *blur* of a brief step next to such a switch or pulse is
//!
//! ```text
//! blur = min(|change|, noise)
//! ```
//!
//! A window that is searched for has edges that are uncertain by some ticks. If it is narrow, the blur is what the slope makes of that time.
//! Where the ticks hide a window, or what is in one, it is what the slope could have been.
//!
//! A component that is being born is all blur at first. So the greatest blur is compared with the peak only when the run has ended.

use super::floors;
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each};
use crate::plan::{Place, Plan, Slots, part};

/// The share of its peak by which a step may blur a component. The noise has margins, so the error is far less.
pub(crate) const MAX_BLUR: f64 = 0.05;
/// A step is brief under this share of the span.
const BRIEF: f64 = 1.0 / 1024.0;
/// The slope that the ticks leave open blurs a component by at most so many times its change in the last step.
pub(crate) const CHANGES: f64 = 8.0;

part! {
    pub(crate) struct Blur(n: usize) {
        carried: Lasting {
            greatest[n],
            /// The greatest slope in the narrow steps that have come in a row.
            steepest[n],
        }
    }
}

/// What the ticks of the clock leave open in a step.
#[derive(Clone, Copy)]
pub(crate) struct Uncertain<V: Real> {
    /// Whether it has few ticks, and whether it follows one that had.
    pub is_narrow: V::Mask,
    pub follows: V::Mask,
    /// The time for which a switch may have the wrong state.
    pub time: V,
    /// If it closes a narrow window, the time by which the edges of that may be misplaced, and else 0.
    pub edges: V,
}

impl<V: Real> Uncertain<V> {
    /// What that makes of something whose rate has this `size`. The `greatest` size in a window is kept, since it may be nothing at the edges.
    #[inline(always)]
    pub fn blur(&self, m: impl Machine<V = V>, size: V, greatest: Place<V::Int>) -> V {
        let size_so_far = V::select(self.follows, m.get(greatest).max(size), size);
        m.set_if(self.is_narrow, greatest, size_so_far);
        (size * self.time).max(size_so_far * self.edges)
    }
}

impl Blur {
    /// The check, if the system has a switch on the state, an argument to follow, or a window in time.
    pub fn new(builder: &mut Builder, plan: &Plan) -> Option<Self> {
        let (shape, equations) = (plan.shape(), &plan.equations);
        (shape.guards > shape.triggers
            || equations.has_windows()
            || equations.arguments().is_some())
        .then(|| Self::allocate(builder.allocator, shape.own_states()))
    }

    /// The slots that begin at zero.
    pub fn carried(&self) -> Slots {
        self.carried
    }

    /// Notes that the lanes of `mask` take a step of `length` in which an argument is steep.
    #[inline(always)]
    pub(super) fn note_noise<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask, length: V) {
        let floors = &m.layout().floors;
        self.note(
            m,
            mask & m.is_set(floors.is_noisy),
            length,
            #[inline(always)]
            |i, change| change.min(m.get(floors.noise.at(i))),
        );
    }

    /// Notes that they take one from next to the threshold of a switch. No step need fail there, so the noise has to be asked for.
    #[inline(always)]
    pub fn note_faint_switch<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask, length: V) {
        self.note_noise(m, mask, length);
        floors::ask_for_noise(m, mask & is_brief(m, length));
    }

    /// Notes that they take one in which a switch is `uncertain`.
    #[inline(always)]
    pub fn note_time<V: Real>(&self, m: impl Machine<V = V>, length: V, uncertain: &Uncertain<V>) {
        self.note(
            m,
            uncertain.is_narrow,
            length,
            #[inline(always)]
            |i, change| {
                // A step that is cut short at once has no change to go by.
                let mean = V::select(length.above(0.0), change / length, V::of(0.0));
                uncertain.blur(
                    m,
                    mean.max(m.get(m.layout().path.slope.at(i)).abs()),
                    self.steepest.at(i),
                )
            },
        );
    }

    /// Notes that they take one in which they may have had another `slope` for this `time`. Unless that `is_hidden`, the change
    /// limits its effect, which a stiff term damps.
    #[inline(always)]
    pub fn note_slope<V: Real>(
        &self,
        m: impl Machine<V = V>,
        length: V,
        (slope, time): (Slots, V),
        is_hidden: V::Mask,
    ) {
        self.note(
            m,
            time.above(0.0),
            length,
            #[inline(always)]
            |i, change| {
                let blur = (m.get(slope.at(i)) - m.get(m.layout().path.slope.at(i))).abs() * time;
                let blur = V::select(blur.is_finite(), blur, V::PRECISION.huge());
                V::select(is_hidden, blur, blur.min(change * CHANGES))
            },
        );
    }

    #[inline(always)]
    fn note<V: Real>(
        &self,
        m: impl Machine<V = V>,
        mask: V::Mask,
        length: V,
        blur: impl Fn(V::Int, V) -> V,
    ) {
        let path = &m.layout().path;
        let mask = mask & is_brief(m, length);
        let Some(_scope) = mask.any() else { return };
        for i in each::<V>(m.shape().own_states()) {
            let (change, greatest) = (m.get(path.increment.at(i)).abs(), self.greatest.at(i));
            m.set_if(mask, greatest, m.get(greatest).max(blur(i, change)));
        }
    }

    /// Fails the runs of `active` that have ended well, but with too much blur. That holds only if each component `is_integrated`, since
    /// algebraic equations make the noise far too wide a bound.
    #[inline(always)]
    pub(super) fn review<V: Real>(
        &self,
        m: impl Machine<V = V>,
        active: V::Mask,
        is_integrated: impl Fn(V::Int) -> V::Mask,
    ) {
        let (Layout { rows, path, floors, .. }, mask) = (m.layout(), active & m.has_ended_well());
        let Some(_scope) = mask.any() else { return };
        let (mut counts, mut is_blurred) = (Var::new(mask), Var::new(V::Mask::all(false)));
        for i in each::<V>(m.shape().own_states()) {
            let allowed = m
                .get(floors.peak.at(i))
                .max(m.get(rows.state.at(i)).abs())
                .mul_add(V::of(MAX_BLUR), m.setting(path.absolute_tolerance.at(i)));
            counts.set(counts.get() & is_integrated(i));
            is_blurred.set(is_blurred.get() | m.get(self.greatest.at(i)).above(allowed));
        }
        m.set_if(counts.get() & is_blurred.get(), rows.status, StatusCode::Unresolved.value());
    }
}

#[inline(always)]
pub(crate) fn is_brief<V: Real>(m: impl Machine<V = V>, length: V) -> V::Mask {
    length.below(m.get(m.layout().rows.span) * BRIEF)
}
