//! What a back end provides to the steppers.

use super::eval::{EvalKind, Forcing, StaticEval};
use super::fragment::{Bundle, FragmentName, Repetition, Variant};
use super::layout::{Layout, Points};
use super::memory::{Access, Gather, IntOf, MaskOf};
use crate::model::{Shape, StatusCode};
use crate::num::{Mask, Number, Real, Var, inner, looped};
use crate::plan::{Setting, Settings, Slots};

/// A workspace, with its system, its tables and its settings.
pub trait Machine: Gather {
    /// Whether it is compiled together with one system, so that loops unroll and evaluations have no call to wait for.
    const INLINED: bool = false;
    /// Whether it writes a fragment out as machine code.
    const IS_TRACING: bool = false;

    /// The system.
    fn shape(&self) -> &Shape;
    /// The slots and settings that all parts share.
    fn layout(&self) -> &Layout;
    /// Reads a setting.
    fn load_setting(self, setting: Setting<IntOf<Self>>) -> Self::V;

    /// Sets the components' coefficients of the series whose slots begin at `first_slot`, and returns true,
    /// if it has machine code for that.
    #[inline(always)]
    fn expand_natively(self, _first_slot: usize) -> bool {
        false
    }

    /// Runs `fragment` so many times as machine code, if it has any for that.
    #[inline(always)]
    fn run_natively<F: Fragment>(
        self,
        _fragment: F,
        _count: usize,
        _given: F::Given<Self::V>,
    ) -> Option<F::Result<Self::V>> {
        None
    }

    /// Hints that what has been stored to `slots` will not be read again.
    #[inline(always)]
    fn forget(self, _slots: Slots) {}
}

/// A part of the kernel that is the same list of operations each time, and so can become machine code.
///
/// That code takes every branch on a [`Mask::any`], and gives the same bits.
pub trait Fragment: Copy {
    /// No other type has this name, unless [`Fragment::variant`] tells them apart.
    const NAME: FragmentName;
    /// What it takes and gives besides slots.
    type Given<V: Real>: Bundle<V>;
    /// See [`Fragment::Given`].
    type Result<V: Real>: Bundle<V>;

    /// All that its operations depend on, besides the program.
    #[inline(always)]
    fn variant(self) -> Variant {
        Variant::default()
    }

    /// How it is repeated, if it is.
    #[inline(always)]
    fn repetition(self) -> Repetition {
        Repetition::default()
    }

    /// Carries it out once.
    fn run<V: Real>(self, m: impl Machine<V = V>, given: Self::Given<V>) -> Self::Result<V>;
}

/// A machine that can evaluate any [`EvalKind`], as `evaluate` does.
pub trait DynamicEval: Machine {
    /// Without `LOCKSTEP`, this is only called where `mask` is true.
    fn evaluate(self, kind: EvalKind, points: &Points<IntOf<Self>>, mask: MaskOf<Self>);
}

/// A machine that can evaluate a [`StaticEval`]. That is all that the collocation step needs.
pub(crate) trait InlineEval: Machine {
    /// Evaluates at `COUNT` points. Afterwards the lanes outside `mask` may hold anything.
    fn eval<E: StaticEval, const COUNT: usize>(
        self,
        what: E,
        points: &Points<IntOf<Self>>,
        mask: MaskOf<Self>,
    );
}

impl<M: DynamicEval> InlineEval for M {
    #[inline(always)]
    fn eval<E: StaticEval, const COUNT: usize>(
        self,
        what: E,
        points: &Points<IntOf<Self>>,
        mask: MaskOf<Self>,
    ) {
        if what.results(self.shape(), points).1 > 0 {
            self.evaluate(what.kind(), points, mask);
        }
    }
}

/// Evaluates the terms of time alone at `points`.
#[inline(always)]
pub(super) fn eval_forcing<M: DynamicEval>(m: M, points: &Points<IntOf<M>>, mask: MaskOf<M>) {
    if m.shape().forcings > 0 {
        m.evaluate(Forcing.kind(), points, mask);
    }
}

/// Evaluates the whole right-hand side at `points`.
#[inline(always)]
pub(super) fn eval_slopes<M: DynamicEval>(m: M, points: &Points<IntOf<M>>, mask: MaskOf<M>) {
    eval_forcing(m, points, mask);
    m.evaluate(EvalKind::Slopes(None), points, mask);
}

/// Sets the slope at the present point, in the lanes of `mask`.
///
/// A locked switch may sit a rounding error outside the domain that it guards, and is then unlocked.
/// Timers are unlocked last, as the rounded time may misplace a narrow window.
#[inline(always)]
pub(super) fn take_slope<V: Real>(m: impl DynamicEval<V = V>, mask: V::Mask) {
    let (shape, layout @ Layout { path, .. }) = (m.shape(), m.layout());
    let has_switches = shape.guards > 0 || shape.timers > 0;
    for round in looped::<V>(if has_switches { 3 } else { 1 }) {
        eval_slopes(m, &layout.here(), mask);
        if has_switches {
            let lost = mask & !m.all_finite(path.slope);
            m.set_if(lost, path.unlocked, 1.0);
            m.set_if(lost, path.timers_unlocked, V::count(round));
            if lost.exit_unless() {
                break;
            }
        }
    }
    m.tally(mask, layout.rows.evaluations, 1.0);
}

/// Shorthands that need the layout.
pub(crate) trait Operations: Machine {
    #[inline(always)]
    fn setting(self, setting: impl Into<Setting<IntOf<Self>>>) -> Self::V {
        self.load_setting(setting.into())
    }

    /// Runs `fragment`, as machine code if there is any.
    #[inline(always)]
    fn perform<F: Fragment>(self, fragment: F, given: F::Given<Self::V>) -> F::Result<Self::V> {
        match self.run_natively(fragment, 1, given) {
            Some(result) => result,
            None => fragment.run(self, given),
        }
    }

    /// The error that a step may make in component `i`, where that has the magnitude `size`.
    #[inline(always)]
    fn error_scale(self, i: IntOf<Self>, size: Self::V) -> Self::V {
        let Layout { path, floors, .. } = self.layout();
        size.mul_add(self.setting(path.relative_tolerance.at(i)), self.get(floors.floor.at(i)))
    }

    /// The error that a step may make in component `i`, at the present point.
    #[inline(always)]
    fn present_scale(self, i: IntOf<Self>) -> Self::V {
        self.error_scale(i, self.get(self.layout().rows.state.at(i)).abs())
    }

    /// The lanes whose runs have ended in success.
    #[inline(always)]
    fn has_ended_well(self) -> MaskOf<Self> {
        self.has_status(StatusCode::Finished)
            | self.has_status(StatusCode::Stopped)
            | self.has_status(StatusCode::Steady)
    }

    /// The lanes whose floors follow their values. That is all of them or none.
    #[inline(always)]
    fn is_relative(self) -> MaskOf<Self> {
        self.setting(self.layout().floors.depth).above(0.0)
    }

    /// The error scale at the component's peak, unless the user has set an absolute tolerance.
    #[inline(always)]
    fn peak_scale(self, i: IntOf<Self>) -> Self::V {
        let Layout { rows, floors, .. } = self.layout();
        let peak = Self::V::select(self.is_relative(), self.get(floors.peak.at(i)), 0.0);
        self.error_scale(i, peak.max(self.get(rows.state.at(i)).abs()))
    }

    /// A `share` of the peak of component `i`, and its absolute tolerance.
    #[inline(always)]
    fn share_of_peak(self, i: IntOf<Self>, share: f64) -> Self::V {
        let Layout { path, floors, .. } = self.layout();
        self.get(floors.peak.at(i))
            .mul_add(Self::V::of(share), self.setting(path.absolute_tolerance.at(i)))
    }

    /// The sum over `j < count` of `table[i][j] * weights[k][j]`.
    #[inline(always)]
    fn weighted_sum(
        self,
        (table, i): (Slots, IntOf<Self>),
        (weights, k): (Settings, IntOf<Self>),
        count: IntOf<Self>,
    ) -> Self::V {
        let mut sum = Var::new(Self::V::of(0.0));
        for j in inner::<Self::V>(0, count) {
            let weight = self.setting(weights.entry(k, j));
            sum.set(self.get(table.entry(i, j)).mul_add(weight, sum.get()));
        }
        sum.get()
    }

    #[inline(always)]
    fn is_running(self) -> MaskOf<Self> {
        self.has_status(StatusCode::Running)
    }

    /// The lanes that try the next step. Without `LOCKSTEP`, only a running lane is asked to.
    #[inline(always)]
    fn active(self) -> MaskOf<Self> {
        if Self::LOCKSTEP { self.is_running() } else { Mask::all(true) }
    }

    /// The lanes whose status is `code`.
    #[inline(always)]
    fn has_status(self, code: StatusCode) -> MaskOf<Self> {
        self.get(self.layout().rows.status).equals(code.value())
    }

    /// Has the switches of the lanes of `mask` keep their states.
    #[inline(always)]
    fn lock_switches(self, mask: MaskOf<Self>) {
        self.set_if(mask, self.layout().path.unlocked, 0.0);
        self.set_if(mask, self.layout().path.timers_unlocked, 0.0);
    }

    /// Ends the runs of `mask` that have not ended yet.
    #[inline(always)]
    fn end(self, mask: MaskOf<Self>, code: StatusCode) {
        self.set_if(mask & self.is_running(), self.layout().rows.status, code.value());
    }
}

impl<M: Machine> Operations for M {}
