//! The checks for pulses and for poles, which follow [`Arguments`] through a step.
//!
//! | Argument | Within one step |
//! |---|---|
//! | An exponent `u` | `clamp(u, -ACTIVE, ACTIVE)` changes by at most [`MAX_EXPONENT_CHANGE`] |
//! | A phase | It changes by at most [`MAX_PHASE_CHANGE`] |
//! | The base of a power `p` | `p (abs(u) / greater end - 1)` is at most [`MAX_BUMP`] |
//! | A divisor | It keeps its sign, changes by a factor of at most [`MAX_RATIO`], and has no dip [`MAX_DIP`] times under its ends |
//!
//! A step that keeps to these has the pulse or the pole in sight of its nodes or its ends, so its own estimate of the
//! error does the rest. A divisor that vanishes need not make a pole, as in `1 / tanh(x) - 1 / x`. So a very short
//! step may pass it, if the estimate shows nothing but rounding.

use super::floors;
use super::profile::{PLACES, Profile};
use crate::kernel::dense::Within;
use crate::kernel::interpreter::{Builder, PlacedProcedure};
use crate::kernel::layout::{Basis, Layout, Points};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::kernel::time::{least_step, time_within};
use crate::model::StatusCode;
use crate::num::math::rough_log2;
use crate::num::{Int, Mask, Precision, Real, Var, between, each, two_to};
use crate::plan::{Arguments, IndexTable, Plan, Role, Slots, part};

/// Beyond this, an exponential is lost in the rounding of 1, or 1 in its rounding.
const ACTIVE: f64 = 40.0;
const MAX_EXPONENT_CHANGE: f64 = 8.0;
const MAX_PHASE_CHANGE: f64 = 4.0;
const MAX_BUMP: f64 = 6.0;
/// As a power of two.
const MAX_RATIO: f64 = 10.0;
const MAX_DIP: f64 = 8.0;
/// The next step is this share of the one that would just pass, where that can be told.
const SAFETY: f64 = 0.8;
/// Otherwise a step that fails is this many times too long.
const BLIND_EXCESS: f64 = 2.5;
/// A step is very short under this share of the elapsed time, or this many least steps.
const SHORT: (f64, f64) = (two_to(-26), 256.0);
/// A sigmoid that rises within this many least steps is a jump, behind which nothing hides.
const JUMP: f64 = 16.0;
/// An estimate shows only rounding up to this many times that of the components.
const ROUNDING: f64 = 8.0;
/// The share of a step that is left out next to a switch, on which a divisor may be zero.
const INSET: f64 = two_to(-12);
/// The samples between the ends.
const INNER: usize = PLACES.len() - 2;

part! {
    struct ArgumentSlots(n: usize, results: usize, degree: usize) {
        scratch: Scratch {
            time[1, PLACES.len()],
            state[n, PLACES.len()],
            values[results, PLACES.len()],
        }
    }
    settings {
        /// [`ROUNDING`] in error scales.
        rounding: Option[1],
        /// The basis of the dense output at the inner samples.
        basis: Constant[degree, INNER],
    }
}

/// The checks of a system that has [`Arguments`].
#[derive(Debug)]
pub(crate) struct ArgumentChecks {
    arguments: &'static Arguments,
    procedure: PlacedProcedure,
    components: IndexTable<1>,
    own: ArgumentSlots,
}

/// How many times too long a step is. Under 1, that is not always known.
struct Excess<V: Real> {
    /// For a pulse, and for a sigmoid.
    of_pulses: V,
    of_sigmoids: V,
    /// For a divisor that dips, and for one that changes its sign.
    of_dips: V,
    of_poles: V,
}

impl<V: Real> Excess<V> {
    #[inline(always)]
    fn greatest(&self) -> V {
        self.of_pulses.max(self.of_sigmoids).max(self.of_dips.max(self.of_poles))
    }
}

impl ArgumentChecks {
    pub fn new(builder: &mut Builder, plan: &Plan, layout: &Layout) -> Option<Self> {
        let arguments = plan.subject.arguments()?;
        let columns = if plan.purpose.is_on_cpu() { PLACES.len() } else { 1 };
        let own = ArgumentSlots::allocate(
            builder.allocator,
            plan.shape.own_states(),
            arguments.results(),
            layout.degree,
        );
        let at_inner = |k| PLACES[1..=INNER].iter().map(move |&s| layout.basis.value(k, s));
        own.basis.fill(builder.settings(), (0..layout.degree).flat_map(at_inner));
        own.rounding.fill(builder.settings(), [plan.accuracy.rounding * ROUNDING]);
        Some(Self {
            procedure: PlacedProcedure::for_columns(builder, &arguments.procedure, columns),
            components: IndexTable::new(builder.indices, &arguments.components),
            arguments,
            own,
        })
    }

    /// Faults `trial` if the step, which is taken up to `s = reach`, could hide a pulse or a pole.
    #[inline(never)]
    pub fn judge<V: Real>(
        &self,
        m: impl Machine<V = V>,
        step: &Step<V>,
        trial: &mut Trial<V>,
        reach: &V,
    ) {
        V::enter(
            #[inline(always)]
            move || {
                let (Layout { rows, .. }, passes) = (m.layout(), step.passes(trial));
                match m.shape().guards + m.shape().timers {
                    0 => self.sample_whole(m),
                    _ => self.sample_between_switches(m, *reach),
                }
                let mut excess = self.excess(m, step.active);
                let greatest = excess.greatest();
                let mut greatest = Var::new(V::select(passes, greatest, 0.0));
                if let Some(_scope) = greatest.get().above(1.0).any() {
                    let (least, length) = (least_step(m), step.length * *reach);
                    let elapsed = m.get(rows.elapsed).max(m.get(rows.span) * SHORT.0);
                    let is_short = length.at_most((elapsed * SHORT.0).max(least * SHORT.1));
                    let is_smooth = self.is_smooth(m, step, trial);
                    let crosses = passes & excess.of_poles.above(1.0);
                    floors::doubt(m, crosses);
                    if m.layout().basis == Basis::Powers {
                        // A series makes a pole of the rounding in `0 / 0`.
                        m.end(crosses & is_short & !is_smooth, StatusCode::ToCollocation);
                    }
                    excess.of_dips = V::select(is_short, 0.0, excess.of_dips);
                    excess.of_poles = V::select(is_short & is_smooth, 0.0, excess.of_poles);
                    excess.of_sigmoids =
                        V::select(length.at_most(least * JUMP), 0.0, excess.of_sigmoids);
                    greatest.set_if(passes, excess.greatest());
                }
                let greatest = greatest.get().max(V::PRECISION.epsilon());
                trial.error = V::select(greatest.above(1.0), greatest, trial.error);
                trial.factor = trial.factor.min(V::of(SAFETY) / greatest);
            },
        );
    }

    /// Whether the estimate of a step shows nothing but rounding. Where the floors are coarse, it would not show a
    /// faint pole either. Noise makes them so, unless they have the digits to spare.
    #[inline(always)]
    fn is_smooth<V: Real>(
        &self,
        m: impl Machine<V = V>,
        step: &Step<V>,
        trial: &Trial<V>,
    ) -> V::Mask {
        let mut allowed = m.setting(self.own.rounding);
        if V::PRECISION == Precision::Double && !m.shape().is_implicit() {
            allowed = floors::rounding(m, allowed);
        }
        let mut is_smooth = Var::new(
            trial.error.at_most(allowed) & step.length.above(least_step(m) * floors::LAST_RESORT),
        );
        if m.shape().is_implicit() {
            // The estimate does not see algebraic unknowns, but the top term of their polynomials does.
            let Layout { path, floors, degree, .. } = m.layout();
            for i in each::<V>(m.shape().states) {
                let top = m.get(path.dense_coefficients.entry(i, degree - 1)).abs();
                is_smooth
                    .set(is_smooth.get() & top.at_most(m.present_scale(i) * allowed * ROUNDING));
            }
            is_smooth.set(is_smooth.get() & !m.is_set(floors.is_noisy));
        }
        is_smooth.get()
    }

    /// The lanes of `mask` in which, if the state stays as it is, a pulse or a pole may come in the rest of the span.
    #[inline(always)]
    pub fn expect_more<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) -> V::Mask {
        let rows = &m.layout().rows;
        if !self.arguments.reads_time {
            return Mask::all(false);
        }
        self.sample_chord(m, rows.last_time, rows.state);
        mask & self.excess(m, mask).greatest().above(1.0)
    }

    /// The lanes of `mask` in which a divisor has another sign at the present point than at the state `other`.
    #[inline(always)]
    pub fn has_pole_towards<V: Real>(
        &self,
        m: impl Machine<V = V>,
        other: Slots,
        mask: V::Mask,
    ) -> V::Mask {
        if self.arguments.places(Role::Divisor).is_empty()
            && self.arguments.places(Role::Sign).is_empty()
        {
            return Mask::all(false);
        }
        self.sample_chord(m, m.layout().path.time, other);
        mask & self.excess(m, mask).of_poles.above(1.0)
    }

    /// Sets the samples on the straight line from the present point to a `time` and a `state`.
    #[inline(always)]
    fn sample_chord<V: Real>(&self, m: impl Machine<V = V>, time: Slots, state: Slots) {
        let (Layout { rows, path, .. }, components) = (m.layout(), self.components.view());
        for (q, s) in PLACES.into_iter().enumerate() {
            if self.arguments.reads_time {
                m.set(self.own.time.entry(0, q), m.get(path.time) * (1.0 - s) + m.get(time) * s);
            }
            for number in each::<V>(components.rows.len()) {
                let [i] = number.row_of(components);
                let (here, there) = (m.get(rows.state.at(i)), m.get(state.at(i)));
                let value = if s < 1.0 { (there - here).mul_add(V::of(s), here) } else { there };
                m.set(self.own.state.entry(i, q), value);
            }
        }
    }

    /// Sets the time and the state at the samples of the step just tried.
    #[inline(always)]
    fn sample_whole<V: Real>(&self, m: impl Machine<V = V>) {
        let (Layout { rows, path, degree, .. }, own) = (m.layout(), &self.own);
        if self.arguments.reads_time {
            for (q, s) in PLACES.into_iter().enumerate() {
                m.set(own.time.entry(0, q), time_within(m, V::of(s)));
            }
        }
        let components = self.components.view();
        for number in each::<V>(components.rows.len()) {
            let ([i], mut changes) = (number.row_of(components), Var::new([V::of(0.0); INNER]));
            for k in each::<V>(*degree) {
                let (coefficient, mut sums) =
                    (m.get(path.dense_coefficients.entry(i, k)), changes.get());
                for q in (0..INNER).rev() {
                    let weight = m.setting(own.basis.of_width(INNER).entry(k, q));
                    sums[q] = coefficient.mul_add(weight, sums[q]);
                }
                changes.set(sums);
            }
            let (start, changes) = (m.get(rows.state.at(i)), changes.get());
            m.set(own.state.entry(i, 0), start);
            for q in 0..INNER {
                m.set(own.state.entry(i, q + 1), start + changes[q]);
            }
            m.set(own.state.entry(i, INNER + 1), m.get(path.end_state.at(i)));
        }
    }

    /// Likewise for a system with switches, whose step is taken up to `s = reach`.
    #[inline(always)]
    fn sample_between_switches<V: Real>(&self, m: impl Machine<V = V>, reach: V) {
        let (Layout { rows, path, .. }, own) = (m.layout(), &self.own);
        let components = self.components.view();
        let from = V::select(m.get(path.previous_step).equals(0.0), reach * INSET, 0.0);
        let to = V::select(reach.below(1.0), reach * (1.0 - INSET), 1.0);
        for (q, place) in PLACES.into_iter().enumerate() {
            let s = (to - from).mul_add(V::of(place), from);
            if self.arguments.reads_time {
                m.set(own.time.entry(0, q), time_within(m, s));
            }
            let within = Within::new(m, s);
            for number in each::<V>(components.rows.len()) {
                let [i] = number.row_of(components);
                let change = within.change(m, path.dense_coefficients, i);
                m.set(own.state.entry(i, q), m.get(rows.state.at(i)) + change);
            }
        }
    }

    /// Evaluates the arguments at the samples, and judges them.
    #[inline(always)]
    fn excess<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) -> Excess<V> {
        let ArgumentSlots { time, state, values, .. } = self.own;
        let points =
            Points { count: Int::of(PLACES.len() as i32), time, state, ..m.layout().here() };
        self.procedure.run_at_all(m, &points, values, mask);
        let [mut of_pulses, mut of_sigmoids, mut of_dips, mut of_poles] = [
            Var::new(V::of(0.0)),
            Var::new(V::of(0.0)),
            Var::new(V::of(0.0)),
            Var::new(V::of(0.0)),
        ];
        // Runs `$body` on the profile of each argument that has `$role`.
        macro_rules! for_each {
            ($role:ident, |$row:pat_param, $profile:ident| $body:block) => {
                let places = self.arguments.places(Role::$role);
                for row in between::<V>(places.start, places.end) {
                    let ($row, $profile) = (row, Profile::load(m, values, row));
                    $body
                }
            };
        }
        for_each!(Exponent, |_, u| {
            let change = u.high.min(ACTIVE) - u.low.max(-ACTIVE);
            let excess = change * (1.0 / MAX_EXPONENT_CHANGE);
            raise(&mut of_pulses, u.is_finite & !u.is_monotone, excess);
            raise(&mut of_sigmoids, u.is_finite & u.is_monotone, excess);
        });
        for_each!(Phase, |_, u| {
            raise(&mut of_pulses, u.is_finite, (u.high - u.low) * (1.0 / MAX_PHASE_CHANGE));
        });
        for_each!(Divisor, |_, d| {
            let at_ends = d.first.min(d.last).max(-d.first.max(d.last));
            let least = V::select(d.seems_monotone, at_ends, d.least()).max(0.0);
            let greatest = d.greatest();
            let varies = d.is_finite & greatest.above(least * MAX_DIP);
            if let Some(_scope) = varies.any() {
                let ratio = (greatest / least).min(V::PRECISION.huge());
                let by_ratio = (rough_log2(ratio) * (1.0 / MAX_RATIO)).min(BLIND_EXCESS);
                let has_dip = d.ends()[1].above(least * MAX_DIP) | least.equals(0.0);
                raise(&mut of_dips, varies, V::select(has_dip, BLIND_EXCESS, by_ratio));
                note_pole(&mut of_poles, &d);
            }
        });
        for_each!(Sign, |_, d| {
            note_pole(&mut of_poles, &d);
        });
        for_each!(Base, |row, u| {
            if let Some(_scope) = (u.is_finite & !u.is_monotone).any() {
                let power = m.get(values.at(row + self.arguments.places(Role::Base).len()));
                let ratio = u.greatest() / u.ends()[0].max(V::PRECISION.tiny());
                let bump = (ratio - 1.0) * power;
                let is_hidden = u.is_finite & !u.is_monotone & bump.above(MAX_BUMP);
                raise(&mut of_pulses, is_hidden, V::of(BLIND_EXCESS));
            }
        });
        Excess {
            of_pulses: of_pulses.get(),
            of_sigmoids: of_sigmoids.get(),
            of_dips: of_dips.get(),
            of_poles: of_poles.get(),
        }
    }
}

#[inline(always)]
fn raise<V: Real>(greatest: &mut Var<V>, mask: V::Mask, excess: V) {
    greatest.set_if(mask, greatest.get().max(excess));
}

/// If the ends of a divisor differ in sign, aims the next attempt short of its root.
#[inline(always)]
fn note_pole<V: Real>(of_poles: &mut Var<V>, d: &Profile<V>) {
    let has_root = d.is_finite & d.first.min(d.last).below(0.0) & d.first.max(d.last).above(0.0);
    if let Some(_scope) = has_root.any() {
        raise(of_poles, has_root, ((d.first - d.last) / d.first).min(1e3) + 0.01);
    }
}
