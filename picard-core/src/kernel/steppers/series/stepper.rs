//! One attempt at a series step: expand, choose the length, sum, and check the sum.
//!
//! With `e[k]` the largest coefficient of order `k` in error scales, the step is the longest `r H` with
//! `e[k] r^k <= TOP_SHARE` for both of the top orders, as one alone vanishes for a symmetric function.
//!
//! Both can vanish, as those of `t^20` do at 0. So the slope at the end, which the next step needs
//! anyway, is compared with that of the series. For a series of order `p` the error is about `h` times
//! that defect, over `p + 1`. On a singular point, it may be as large as `h` times the defect.

use super::coefficients::expand;
use super::slots::SeriesParts;
use super::values::compute;
use crate::kernel::checks::floors;
use crate::kernel::fragment::{FragmentName, Values};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Stepper, Trial, finish_step};
use crate::kernel::steppers::traces::trace_scale;
use crate::kernel::time::least_step;
use crate::model::StatusCode;
use crate::num::math::{rough_exp2, rough_log2};
use crate::num::{Int, Mask, Real, Var, each, looped};
use crate::plan::Expansion;

/// A step that its defect limits is this share of the one that would just pass.
const SAFETY: f64 = 0.8;
/// At the edge of stability, each top term is about 0.4 times the one before. Otherwise the ratio is
/// about `tolerance^(1 / p)`, which is less.
const SLOW_FALL: f64 = 0.3;
/// At the edge of stability, a step differs from the one before by less than this share.
const EVEN: f64 = 0.2;
/// Top terms under this share of what they may be say nothing about stability.
const NEGLIGIBLE: f64 = 1e-6;
/// A series whose top terms are negligible misses under this share of the change of a slope, unless it lacks a term.
const UNSEEN: f64 = 1e-2;
/// A forecast is taken at this many times the radius of convergence over the order. For `sin(t)` that is at 2.
const FORECAST_RADIUS: f64 = 2.0;

/// The stepper.
#[derive(Clone, Copy)]
pub(crate) struct Series<'a> {
    pub parts: &'a SeriesParts,
    /// Whether the general driver runs it, which restarts runs without [`Series::begin`].
    pub is_hosted: bool,
}

impl Series<'_> {
    /// Computes the values at `point`. That leaves out the fixed ones, unless they are wanted `anew`.
    #[inline(always)]
    fn evaluate<V: Real>(&self, m: impl Machine<V = V>, point: &Points<V::Int>, anew: bool) {
        let of_point = &self.parts.expansion.of_point;
        compute(m, self.parts, if anew { 0 } else { of_point.start }..of_point.end, point);
    }

    /// Copies the slopes among the values to `point`.
    #[inline(always)]
    fn set_slopes<V: Real>(&self, m: impl Machine<V = V>, point: &Points<V::Int>) {
        for (i, &slope) in self.parts.expansion.slopes.iter().enumerate() {
            m.set(point.slope.at(i), m.get(self.parts.slots.value::<V>(slope)));
        }
    }

    /// Readies all lanes for a step, after new runs have come into some. Sets the slope.
    #[inline(always)]
    pub fn begin<V: Real>(&self, m: impl Machine<V = V>) {
        self.evaluate(m, &m.layout().here(), true);
        self.set_slopes(m, &m.layout().here());
        m.set(self.parts.slots.is_current, 1.0);
    }

    /// Sets the slopes at a `point` that is not the present one, between two steps.
    #[inline(always)]
    pub fn take_slopes_aside<V: Real>(&self, m: impl Machine<V = V>, point: &Points<V::Int>) {
        self.evaluate(m, point, true);
        self.set_slopes(m, point);
        m.set(self.parts.slots.is_current, 0.0);
    }

    /// The coefficient of `order` of component `i`.
    #[inline(always)]
    fn coefficient<V: Real>(&self, m: impl Machine<V = V>, i: V::Int, order: V::Int) -> V {
        m.get(self.parts.slots.coefficients.entry(i, order - V::Int::of(1)))
    }

    /// Gives a forecast to each component that is about to leave zero, in the lanes of `mask`: its value well within
    /// the radius of convergence, which follows from the ratios of the top coefficients.
    #[inline(always)]
    fn forecast<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (p, mut r) = (self.parts.order, Var::new(m.get(self.parts.slots.reach)));
        for i in each::<V>(m.shape().states) {
            let pair = |k: usize| {
                self.coefficient(m, i, k.into()).abs()
                    + self.coefficient(m, i, (k - 1).into()).abs()
            };
            let (top, lower) = (pair(p), pair(p - 2));
            let counts = floors::is_unborn(m, i) & top.above(0.0) & lower.above(0.0);
            r.set_if(counts, r.get().min((lower / top).sqrt() * (FORECAST_RADIUS / p as f64)));
        }
        for i in each::<V>(m.shape().states) {
            let is_born = mask & floors::is_unborn(m, i);
            if let Some(_scope) = is_born.any() {
                let [mut value, mut leading] = [Var::new(V::of(0.0)), Var::new(V::of(0.0))];
                let (mut power, mut rise) = (Var::new(r.get()), Var::new(V::of(0.0)));
                for k in looped::<V>(p) {
                    let term = self.coefficient(m, i, k + 1) * power.get();
                    value.set(value.get() + term);
                    leading.set_if(leading.get().equals(0.0), term);
                    rise.set(rise.get() + term.abs().negate_if(V::count(k).below(p as f64 / 2.0)));
                    power.set(power.get() * r.get());
                }
                // Gaps among the top coefficients, as in `1 / (1 + t^4)`, can hide the radius. The terms then rise.
                let size = V::select(rise.get().above(0.0), leading.get(), value.get()).abs();
                floors::forecast(m, is_born, i, size);
            }
        }
    }

    /// Sets `reach` and `falls_slowly`, without regard to components that have no size yet. Returns whether the
    /// series are finite, and whether such a component moves.
    #[inline(always)]
    fn measure<V: Real>(&self, m: impl Machine<V = V>) -> [V::Mask; 2] {
        let (p, mut total) = (self.parts.order, Var::new(V::of(0.0)));
        let (is_relative, mut has_birth) = (m.is_relative(), Var::new(V::Mask::all(false)));
        let (mut top, mut below) =
            (Var::new(V::PRECISION.tiny().into()), Var::<V>::new(V::PRECISION.tiny().into()));
        for i in each::<V>(m.shape().states) {
            // A shader would otherwise hold the size and the scale in registers, for the rest of the step.
            let size = m.get(m.layout().rows.state.at(i)).opaque().abs();
            let is_unborn = is_relative & floors::is_unborn(m, i);
            let inverse = V::of(1.0 / Expansion::TOP_SHARE) / trace_scale(m, i, size);
            let inverse = V::select(is_unborn, 0.0, inverse);
            let (last, before) =
                (self.coefficient(m, i, p.into()), self.coefficient(m, i, (p - 1).into()));
            total.set(total.get() + (last + before));
            has_birth.set(has_birth.get() | (is_unborn & (last.abs() + before.abs()).above(0.0)));
            top.set((last.abs() * inverse).max(top.get()));
            below.set((before.abs() * inverse).max(below.get()));
        }
        // The logarithm of a shader is for finite numbers only.
        let huge = V::PRECISION.huge();
        let excess = (rough_log2::<V>(top.get().min(huge)) * (1.0 / p as f64))
            .max(rough_log2(below.get().min(huge)) * (1.0 / (p - 1) as f64));
        let reach = rough_exp2(-excess.max(0.0));
        m.set(self.parts.slots.reach, reach);
        m.set(
            self.parts.slots.falls_slowly,
            V::flag((top.get() * reach).above(below.get().max(NEGLIGIBLE) * SLOW_FALL)),
        );
        [total.get().is_finite(), has_birth.get()]
    }

    /// Sums the series at `r`, for the end of the step and for the slope there.
    #[inline(always)]
    fn sum<V: Real>(&self, m: impl Machine<V = V>, r: V) {
        let p = V::Int::from(self.parts.order);
        for i in each::<V>(m.shape().states) {
            // Horner's scheme for the change over r, and for the derivative of that.
            let (mut mean, mut bend) = (Var::new(self.coefficient(m, i, p)), Var::new(V::of(0.0)));
            for back in each::<V>(self.parts.order - 1) {
                bend.set(bend.get().mul_add(r, mean.get()));
                mean.set(mean.get().mul_add(r, self.coefficient(m, i, p - (back + 1))));
            }
            finish_step(m, i, mean.get() * r);
            m.set(self.parts.slots.fitted_slope.at(i), bend.get().mul_add(r, mean.get()));
        }
    }

    /// Sets the dense output, the series in `s`, of `all` components or of those that the checks follow.
    #[inline(always)]
    fn set_dense_output<V: Real>(&self, m: impl Machine<V = V>, r: V, all: bool) {
        let (mut power, followed) = (Var::new(r), self.parts.followed.view());
        for k in each::<V>(self.parts.order) {
            for number in each::<V>(if all { m.shape().states } else { followed.rows.len() }) {
                let i = if all { number } else { number.row_of(followed)[0] };
                let coefficient = self.coefficient(m, i, k + 1) * power.get();
                m.set(m.layout().path.dense_coefficients.entry(i, k), coefficient);
            }
            power.set(power.get() * r);
        }
    }

    /// Whether a component has missed its tolerance by a change of its slope that its series does not show. The terms of `1 / b`
    /// underflow where `b^2` would overflow, as in the far tail of a sigmoid. Shorter steps would only crawl there.
    #[inline(always)]
    fn has_underflowed<V: Real>(&self, m: impl Machine<V = V>, r: V) -> V::Mask {
        let (Layout { rows, path, .. }, slots) = (m.layout(), &self.parts.slots);
        let mut any = Var::new(V::Mask::all(false));
        for i in looped::<V>(m.shape().states) {
            let (first, fitted) =
                (self.coefficient(m, i, V::Int::of(1)), m.get(slots.fitted_slope.at(i)));
            let missed = m.get(slots.unit).mul_add(m.get(path.end_slope.at(i)), -fitted).abs();
            let size = m.get(rows.state.at(i)).abs().max(m.get(path.end_state.at(i)).abs());
            let is_blind = first.abs().above(0.0) & missed.above((fitted - first).abs() * UNSEEN);
            any.set(any.get() | (is_blind & (missed * r).above(m.error_scale(i, size))));
        }
        any.get()
    }

    /// The largest defect at the end, in error scales, and whether all is finite.
    #[inline(always)]
    fn defect<V: Real>(&self, m: impl Machine<V = V>, r: V) -> (V, V::Mask) {
        let (Layout { rows, path, .. }, unit) = (m.layout(), m.get(self.parts.slots.unit));
        let (mut largest, mut total) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for i in each::<V>(m.shape().states) {
            let (y, end) = (m.get(rows.state.at(i)), m.get(path.end_state.at(i)));
            let missed = unit
                .mul_add(m.get(path.end_slope.at(i)), -m.get(self.parts.slots.fitted_slope.at(i)));
            largest.set(largest.get().max(missed.abs() / m.error_scale(i, y.abs().max(end.abs()))));
            total.set(total.get() + (missed + end));
        }
        (largest.get() * r, total.get().is_finite())
    }
}

/// [`Series::measure`].
#[derive(Clone, Copy)]
struct SeriesReach<'a>(Series<'a>);

impl Fragment for SeriesReach<'_> {
    const NAME: FragmentName = FragmentName::SeriesReach;
    type Given<V: Real> = Values<V, 0, 0>;
    type Result<V: Real> = Values<V, 0, 2>;

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, _: Self::Given<V>) -> Self::Result<V> {
        ([], self.0.measure(m))
    }
}

/// Sets the end of the step at the `r` that it is given, the slope there, and the dense output, which may be wanted of all
/// components. Gives the [`Series::defect`].
#[derive(Clone, Copy)]
struct SeriesEnd<'a>(Series<'a>, bool);

impl Fragment for SeriesEnd<'_> {
    const NAME: FragmentName = FragmentName::SeriesEnd;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 1, 1>;

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, ([r], []): Self::Given<V>) -> Self::Result<V> {
        let (Self(series, is_dense), end) = (self, &m.layout().end());
        series.sum(m, r);
        if is_dense {
            series.set_dense_output(m, r, true);
        } else if !series.parts.followed.view().rows.is_empty() {
            series.set_dense_output(m, r, false);
        }
        series.evaluate(m, end, false);
        series.set_slopes(m, end);
        let (defect, finite) = series.defect(m, r);
        ([defect], [finite])
    }
}

impl<V: Real, M: Machine<V = V>> Stepper<M> for Series<'_> {
    #[inline(always)]
    fn propose(&self, m: &M, active: V::Mask, longest: V) -> V {
        let (m, this) = (*m, *self);
        V::enter(
            #[inline(always)]
            move || {
                let layout @ Layout { rows, path, .. } = m.layout();
                let (mut is_stale, mut is_unlocked) =
                    (!m.is_set(this.parts.slots.is_current), V::Mask::all(false));
                if this.is_hosted {
                    is_stale = is_stale | m.get(path.previous_step).equals(0.0);
                    is_unlocked = m.is_set(path.unlocked) | m.is_set(path.timers_unlocked);
                }
                if !M::LOCKSTEP {
                    compute(m, this.parts, this.parts.expansion.fixed.clone(), &layout.here());
                }
                if let Some(_scope) = (is_stale & active).any() {
                    this.evaluate(m, &layout.here(), M::LOCKSTEP && this.is_hosted);
                }
                let unit = longest * m.get(rows.direction);
                m.set(this.parts.slots.unit, unit);
                if !m.expand_natively(this.parts.first_slot()) {
                    compute(m, this.parts, this.parts.expansion.weights.clone(), &layout.here());
                    expand(m, this.parts);
                }
                for turn in looped::<V>(2) {
                    let ([], [is_finite, has_birth]) = m.perform(SeriesReach(this), ([], []));
                    m.end(active & (!is_finite | is_unlocked), StatusCode::ToCollocation);
                    let has_birth = active & is_finite & has_birth & V::count(turn).equals(0.0);
                    if has_birth.exit_unless() {
                        break;
                    }
                    this.forecast(m, has_birth);
                }
                // Next to a branch point, as that of `c^1.5` for a tiny `c`, the series converges for no time at all.
                let length = longest * m.get(this.parts.slots.reach);
                m.end(active & length.below(longest.min(least_step(m))), StatusCode::ToCollocation);
                length
            },
        )
    }

    #[inline(always)]
    fn attempt(&self, m: &M, step: &Step<V>) -> Trial<V> {
        let (m, this) = (*m, *self);
        V::enter(
            #[inline(always)]
            move || {
                let (layout, slots, p) = (m.layout(), &this.parts.slots, this.parts.order as f64);
                let r = step.signed / m.get(slots.unit);
                let mut is_singular = V::Mask::all(false);
                if let Some(count) = this.parts.expansion.singular {
                    is_singular = m.is_set(slots.value::<V>(count));
                }
                let ([defect], [finite]) = m.perform(SeriesEnd(this, step.dense), ([r], []));
                m.set(slots.is_current, 0.0);
                m.tally(step.active, layout.rows.iterations, p);
                m.tally(step.active, layout.rows.evaluations, 1.0);

                let error = defect * V::select(is_singular, 1.0, 1.0 / (p + 1.0));
                m.end(
                    step.active & is_singular & !(finite & error.at_most(1.0)),
                    StatusCode::ToCollocation,
                );
                // Where the coefficients have set this step, they will set the next, unless it has vanished.
                let has_vanished = step.length.below(least_step(m));
                let mut factor = Var::new(V::select(has_vanished, 1.0, V::PRECISION.huge()));
                let by_defect = step.active & (error.above(1.0) | m.get(slots.reach).at_least(1.0));
                if let Some(_scope) = by_defect.any() {
                    let exponent = rough_log2(error.max(V::PRECISION.tiny())) * (-1.0 / (p + 1.0));
                    factor.set_if(by_defect, rough_exp2(exponent) * SAFETY);
                    let has_failed =
                        by_defect & finite & error.above(1.0) & m.get(slots.reach).at_least(1.0);
                    if let Some(_scope) = has_failed.any() {
                        m.end(has_failed & this.has_underflowed(m, r), StatusCode::ToCollocation);
                    }
                }
                // The terms also fall slowly near a singular point, but there the steps follow its distance.
                let previous = m.get(layout.path.previous_step);
                let is_even =
                    (step.signed - previous).abs().below(step.length * EVEN) | previous.equals(0.0);
                // If the top terms have overflowed, the step may be far beyond the radius of convergence.
                let least_reach = (-f64::from(V::PRECISION.max_exponent() - 1) / p).exp2();
                Trial {
                    finite: finite & m.is_running(),
                    converged: m.get(slots.reach).above(least_reach) | error.at_most(1.0),
                    error,
                    factor: factor.get(),
                    may_be_stiff: m.is_set(slots.falls_slowly) & is_even,
                }
            },
        )
    }

    #[inline(always)]
    fn accept(&self, m: &M, accepted: V::Mask) {
        let (m, slots) = (*m, &self.parts.slots);
        V::enter(
            #[inline(always)]
            move || {
                m.set(slots.is_current, V::flag(accepted));
                m.tally(accepted, m.layout().rows.series_steps, 1.0);
            },
        );
    }
}
