//! The check of range, in single precision.
//!
//! A term that overflows need not show: `x / r^3` is simply 0. Nor does one that underflows before a large factor. So a run
//! that has ended well has its slopes computed again in saturating arithmetic, at its end and with each component at
//! its peak. It fails if that differs by enough to have moved a component within its span.

use crate::kernel::interpreter::{Builder, PlacedProcedure, PointColumn};
use crate::kernel::layout::Layout;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::model::StatusCode;
use crate::num::{Int, Mask, Precision, Real, Var, each, looped, two_to};
use crate::plan::{Plan, part};

/// Ten factors between this and its reciprocal stay in range. A run that has no others is not checked.
const MODERATE: f64 = two_to(12);
/// Two slopes under this share apart differ by rounding.
const SAME: f64 = 1e-3;

part! {
    struct RangeSlots(n: usize) {
        scratch: Scratch {
            state[n],
            /// The slopes there, and then the saturated ones.
            slopes[2 * n],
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
        Some(Self {
            procedure: PlacedProcedure::new(builder, procedure),
            own: RangeSlots::allocate(builder.allocator, plan.shape().own_states()),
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
                let (Layout { rows, path, floors, .. }, RangeSlots { state, slopes, .. }) =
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
                        slopes,
                        *mask,
                    );
                    for i in each::<V>(n) {
                        let (plain, saturated) = (m.get(slopes.at(i)), m.get(slopes.at(i + n)));
                        let (change, scale) =
                            ((plain - saturated).abs(), m.peak_scale(i).max(m.present_scale(i)));
                        let matters = change.above(plain.abs() * SAME)
                            & (change * m.get(rows.span)).above(scale);
                        m.set_if(
                            *mask & change.is_finite() & matters,
                            rows.status,
                            StatusCode::OutOfRange.value(),
                        );
                    }
                }
            },
        );
    }
}
