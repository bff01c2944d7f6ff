//! Bounds on the errors of the slopes, given those of the state. All are in units of the precision's epsilon.

use super::magnified::Magnified;
use crate::kernel::interpreter::{Builder, PlacedProcedure, PointColumn};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::linear::irregular;
use crate::kernel::machine::{DynamicEval, Machine, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::time::time_after;
use crate::num::{Int, Mask, Real, each, looped};
use crate::plan::{Plan, Slots, part};

/// Without a tape, the state is moved by this many times its errors, so that its own rounding does not hide them.
const DISPLACEMENT: f64 = 16.0;
/// The slopes are also taken at this many later times, each this many times as far ahead as the one before.
const LOOK_AHEAD: (usize, f64) = (6, 8.0);

part! {
    struct NoiseSlots(n: usize, is_sampled: bool) {
        scratch: Scratch {
            /// A state, and then its errors.
            point[2 * n],
            bounds[n],
            time[is_sampled as usize],
            slope[if is_sampled { n } else { 0 }],
            present_slope[if is_sampled { n } else { 0 }],
        }
    }
}

#[derive(Debug)]
pub(crate) struct Noise {
    own: NoiseSlots,
    /// The running error analysis of the equations, if they can be written out.
    analysis: Option<PlacedProcedure>,
    pub(super) magnified: Option<Magnified>,
}

impl Noise {
    pub fn new(builder: &mut Builder, plan: &Plan) -> Self {
        let analysis = plan.equations.error_bounds().map(|it| PlacedProcedure::new(builder, it));
        let own = NoiseSlots::allocate(builder.allocator, plan.shape().states, analysis.is_none());
        Self { own, analysis, magnified: Magnified::new(builder, plan) }
    }

    /// The errors of the state.
    #[inline(always)]
    pub fn errors(&self) -> Slots {
        self.own.point.skip_rows(self.own.bounds.count())
    }

    /// The errors of the slopes.
    #[inline(always)]
    pub fn bounds(&self) -> Slots {
        self.own.bounds
    }

    /// Sets the bounds at the present point from the equations, and returns whether those can be seen.
    #[inline(always)]
    pub fn analyse<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) -> bool {
        let (Layout { rows, path, .. }, own) = (m.layout(), &self.own);
        let Some(analysis) = &self.analysis else { return false };
        m.copy(Mask::all(true), rows.state, own.point.first_rows(rows.state.count()));
        let at = PointColumn { time: path.time, state: own.point, number: Int::of(0) };
        analysis.run(m, at, own.bounds, mask);
        true
    }

    /// Estimates the bounds from samples of the slopes. Those do not show terms that cancel, as in `1 + tanh(t)`
    /// long before its rise, so a slope is taken to have the rounding of the largest that lies ahead.
    #[inline(always)]
    pub fn sample<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) {
        let (layout @ Layout { rows, path, floors, .. }, own) = (m.layout(), &self.own);
        let (n, epsilon) = (m.shape().states, V::PRECISION.epsilon());
        let point = Points { time: own.time, state: own.point, slope: own.slope, ..layout.here() };
        m.set(own.time, m.get(path.time));
        for turn in looped::<V>(2 + if m.shape().reads_time { LOOK_AHEAD.0 } else { 0 }) {
            let (is_first, is_displaced) = (V::count(turn).equals(0.0), V::count(turn).equals(1.0));
            for i in each::<V>(n) {
                let error = m.get(self.errors().at(i)) * irregular::<V>(i);
                let shift = V::select(is_displaced, error * (DISPLACEMENT * epsilon), 0.0);
                m.set(own.point.at(i), m.get(rows.state.at(i)) + shift);
            }
            eval_slopes(m, &point, mask);
            m.tally(mask, rows.evaluations, 1.0);
            for i in each::<V>(n) {
                let slope = m.get(own.slope.at(i)).finite_or_zero();
                m.set_if(is_first, own.present_slope.at(i), slope);
                let change = (slope - m.get(own.present_slope.at(i))).abs();
                let bound =
                    V::select(is_displaced, change * (1.0 / (DISPLACEMENT * epsilon)), slope.abs());
                let before = V::select(is_first, 0.0, m.get(own.bounds.at(i)));
                m.set(own.bounds.at(i), before.max(bound));
            }
            let steps = (V::count(turn) * LOOK_AHEAD.1.log2()).power_of_two() * V::flag(!is_first);
            let ahead = (m.get(floors.length) * steps).min(m.get(rows.span));
            if m.shape().reads_time {
                m.set(own.time, time_after(m, m.double_word(rows.elapsed).add(ahead)));
            }
        }
    }
}
