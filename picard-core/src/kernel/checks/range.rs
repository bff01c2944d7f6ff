//! The check of range, in single precision.
//!
//! A term that overflows need not show: `x / r^3` is simply 0. Nor does one that underflows before a large factor. So a run
//! that has ended well has its slopes computed again in saturating arithmetic, at its end and with each component at
//! its peak. It fails if that differs by enough to have moved a component within its span. So it does if a tracked
//! expression differs by enough to show in its result, or the argument of a guard by half of its size.

use crate::kernel::interpreter::{Builder, PlacedProcedure, PointColumn};
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::{Statistic, StatusCode};
use crate::num::{Int, Mask, Precision, Real, Var, each, looped, two_to};
use crate::plan::{Plan, part};

/// Ten factors between this and its reciprocal stay in range. A run that has no others is not checked.
const MODERATE: f64 = two_to(12);
/// Two slopes under this share apart differ by rounding.
const SAME: f64 = 1e-3;

part! {
    struct RangeSlots(n: usize, count: usize) {
        scratch: Scratch {
            state[n],
            /// The slopes, tracked expressions and arguments of guards there, and then the saturated ones.
            values[2 * count],
        }
    }
}

#[derive(Debug)]
pub(crate) struct RangeCheck {
    own: RangeSlots,
    procedure: PlacedProcedure,
}

impl RangeCheck {
    pub fn new(builder: &mut Builder, plan: &Plan) -> Option<Self> {
        let procedure =
            (plan.spec.precision == Precision::Single).then(|| plan.equations.saturated())??;
        let (shape, n) = (plan.shape(), plan.shape().own_states());
        Some(Self {
            procedure: PlacedProcedure::new(builder, procedure),
            own: RangeSlots::allocate(builder.allocator, n, n + shape.own_tracks() + shape.guards),
        })
    }

    /// Checks those runs of `active` that have just ended well.
    #[inline(always)]
    pub fn review<V: Real>(&self, m: impl Machine<V = V>, active: V::Mask) {
        let has_ended = m.has_ended_well();
        let Some(_scope) = (active & has_ended).any() else { return };
        let (Layout { rows, floors, .. }, mut is_extreme) =
            (m.layout(), Var::new(V::Mask::all(false)));
        for list in [floors.peak.first_rows(m.shape().own_states()), rows.constants] {
            for k in each::<V>(list.count()) {
                let size = m.get(list.at(k)).abs();
                is_extreme.set(
                    is_extreme.get()
                        | size.above(MODERATE)
                        | (size.above(0.0) & size.below(1.0 / MODERATE)),
                );
            }
        }
        let mask = active & has_ended & is_extreme.get();
        if let Some(_scope) = mask.any() {
            self.compare(m, &mask);
        }
    }

    #[inline(never)]
    fn compare<V: Real>(&self, m: impl Machine<V = V>, mask: &V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                let (Layout { rows, path, floors, .. }, RangeSlots { state, values, .. }) =
                    (m.layout(), self.own);
                let n = state.count();
                for turn in looped::<V>(2) {
                    for i in each::<V>(n) {
                        let (y, peak) = (m.get(rows.state.at(i)), m.get(floors.peak.at(i)));
                        m.set(
                            state.at(i),
                            V::select(V::count(turn).equals(0.0), y, peak.negate_if(y.below(0.0))),
                        );
                    }
                    self.procedure.run(
                        m,
                        PointColumn { time: path.time, state, number: Int::of(0) },
                        values,
                        *mask,
                    );
                    for i in each::<V>(n) {
                        let scale = m.peak_scale(i).max(m.present_scale(i));
                        self.judge(m, *mask, i, SAME, scale / m.get(rows.span));
                    }
                    let (tracks, least) = (m.shape().own_tracks(), V::PRECISION.least_scale());
                    for (k, &(_, statistic)) in m.shape().tracks[..tracks].iter().enumerate() {
                        let scale = (m.get(rows.tracked.at(k)).abs() * SAME).max(least);
                        let scale = match statistic {
                            Statistic::Integral | Statistic::Mean => scale / m.get(rows.span),
                            _ => scale,
                        };
                        self.judge(m, *mask, (n + k).into(), SAME, scale);
                    }
                    for k in each::<V>(m.shape().guards) {
                        self.judge(m, *mask, k + (n + tracks), 0.5, V::of(least));
                    }
                }
            },
        );
    }

    /// Fails the runs of `mask` in which saturation changes value `k` by more than a `share` of it, and more than `scale`.
    #[inline(always)]
    fn judge<V: Real>(
        &self,
        m: impl Machine<V = V>,
        mask: V::Mask,
        k: V::Int,
        share: f64,
        scale: V,
    ) {
        let values = self.own.values;
        let plain = m.get(values.at(k));
        let change = (plain - m.get(values.at(k + values.count() / 2))).abs();
        let matters = change.is_finite() & change.above(plain.abs() * share) & change.above(scale);
        m.set_if(mask & matters, m.layout().rows.status, StatusCode::OutOfRange.value());
    }
}
