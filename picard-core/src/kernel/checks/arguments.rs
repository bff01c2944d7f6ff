//! The checks for pulses and for poles, which follow [`Arguments`] through a step.
//!
//! | Argument | Within one step |
//! |---|---|
//! | An exponent `u` | `clamp(u, -ACTIVE, ACTIVE)` changes by at most [`MAX_EXPONENT_CHANGE`] |
//! | A phase | It changes by at most [`MAX_PHASE_CHANGE`] |
//! | The base of a power `p` | `p (abs(u) / greater end - 1)` is at most [`MAX_BUMP`]. If a crossing cuts the step short, so is its rise from the start |
//! | A divisor | It keeps its sign, changes by a factor of at most [`MAX_RATIO`], and has no dip [`MAX_DIP`] times under its ends |
//!
//! A step that keeps to these has the pulse or the pole in sight of its nodes or its ends, so its own estimate of the
//! error does the rest. A divisor that vanishes need not make a pole, as in `1 / tanh(x) - 1 / x`. So a very short
//! step may pass it, if the estimate shows nothing but rounding, and no saturating factor is next to 0.

use std::sync::Arc;

use super::blur::Blur;
use super::profile::Profile;
use super::sampler::Sampler;
use super::{clock, floors};
use crate::kernel::fragment::{FragmentName, Values};
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::{Basis, Layout};
use crate::kernel::linear::Mass;
use crate::kernel::machine::{Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Trial};
use crate::kernel::time::least_step;
use crate::model::StatusCode;
use crate::num::math::rough_log2;
use crate::num::{Mask, Precision, Real, Var, between, each, two_to};
use crate::plan::{Arguments, Plan, Role, Slots, part};

/// Beyond this, an exponential is lost in the rounding of 1, or 1 in its rounding.
const ACTIVE: f64 = 40.0;
const MAX_EXPONENT_CHANGE: f64 = 8.0;
/// Up to this, the [`Profile`] of a sine bounds it wherever its top lies. At 3.5 it does not.
const MAX_PHASE_CHANGE: f64 = 3.0;
const MAX_BUMP: f64 = 6.0;
/// As a power of two.
const MAX_RATIO: f64 = 10.0;
const MAX_DIP: f64 = 8.0;
/// The next step is this share of the one that would just pass, where that can be told.
const SAFETY: f64 = 0.8;
/// Otherwise a step that fails is this many times too long.
const BLIND_EXCESS: f64 = 2.5;
/// An argument is steep if it makes this share of the change that it may.
const STEEP: f64 = 1.0 / 16.0;
/// A step is very short under this share of the elapsed time, or this many least steps.
const SHORT: (f64, f64) = (two_to(-26), 256.0);
/// Such a step passes nothing while a saturating factor is within this many of its changes of 0.
const NEAR: f64 = 1024.0;
/// A sigmoid that rises within this many least steps is a jump, behind which nothing hides.
const JUMP: f64 = 16.0;
/// An estimate shows only rounding up to this many times that of the components.
const ROUNDING: f64 = 8.0;
/// A change by this share of a component's peak is slight.
const SLIGHT: f64 = 1e-3;

part! {
    struct CheckSettings() {}
    settings {
        /// [`ROUNDING`] in error scales.
        rounding: Option[1],
        /// The share of a component that the rounding of the time may blur.
        blur: Option[1],
    }
}

/// The checks of a system that has [`Arguments`].
#[derive(Debug)]
pub(crate) struct ArgumentChecks {
    arguments: Arc<Arguments>,
    sampler: Sampler,
    mass: Option<Mass>,
    blur: Blur,
    own: CheckSettings,
}

/// How many times too long a step is. Under 1, that is not always known.
struct Excess<V: Real> {
    /// For a pulse, and for a sigmoid.
    of_pulses: V,
    of_sigmoids: V,
    /// For how many sigmoids it is over 1.
    sigmoids: V,
    /// For a divisor that dips, and for one that changes its sign.
    of_dips: V,
    of_poles: V,
    /// The greatest [`Profile::peak_bend`] of an exponent that comes into its active range.
    peak_bend: V,
}

impl<V: Real> Excess<V> {
    #[inline(always)]
    fn greatest(&self) -> V {
        self.of_pulses.max(self.of_sigmoids).max(self.of_dips.max(self.of_poles))
    }
}

impl ArgumentChecks {
    pub fn new(builder: &mut Builder, plan: &Plan, layout: &Layout, blur: Blur) -> Option<Self> {
        let arguments = plan.equations.arguments()?;
        let own = CheckSettings::allocate(builder.allocator);
        own.rounding.fill(builder.settings(), [plan.accuracy.rounding * ROUNDING]);
        own.blur.fill(builder.settings(), [clock::allowed_blur(plan)]);
        Some(Self {
            arguments: Arc::clone(arguments),
            sampler: Sampler::new(builder, plan, layout, arguments),
            mass: Mass::new(builder, plan.shape()),
            blur,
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
                let ([of_pulses, of_sigmoids, sigmoids, of_dips, of_poles, peak_bend], []) =
                    m.perform(Profiling(self), ([*reach], []));
                let mut excess =
                    Excess { of_pulses, of_sigmoids, sigmoids, of_dips, of_poles, peak_bend };
                if !self.arguments.places(Role::Touching).is_empty() {
                    let turns = passes & self.nears_zero(m, Role::Touching, 0.0);
                    floors::doubt(m, turns);
                    // In a step of last resort the floors are too wide to tell whether that is by an error.
                    let is_coarse = step.length.at_most(least_step(m) * SHORT.1);
                    excess.of_dips = V::select(turns & is_coarse, BLIND_EXCESS, excess.of_dips);
                }
                let greatest = excess.greatest();
                let is_steep = greatest.above(STEEP);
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
                    let is_short = is_short
                        & !self.leaves_a_pole(m, step.length)
                        & !self.nears_zero(m, Role::Saturating, NEAR)
                        & !self.nears_zero(m, Role::Touching, NEAR);
                    excess.of_dips = V::select(is_short, 0.0, excess.of_dips);
                    excess.of_poles = V::select(is_short & is_smooth, 0.0, excess.of_poles);
                    let is_jump =
                        passes & length.at_most(least * JUMP) & excess.of_sigmoids.above(1.0);
                    excess.of_sigmoids = V::select(is_jump, 0.0, excess.of_sigmoids);
                    greatest.set_if(passes, excess.greatest());
                    if self.arguments.reads_time {
                        clock::judge_jump(m, is_jump, length, excess.sigmoids.above(1.0));
                    }
                }
                let greatest = greatest.get().max(V::PRECISION.epsilon());
                self.blur.note_noise(m, passes & is_steep & greatest.at_most(1.0), step.length);
                if self.arguments.reads_time {
                    let (length, share) = (step.length, m.setting(self.own.blur));
                    clock::judge_peak(m, passes, length * *reach, excess.peak_bend);
                    clock::judge_blur(
                        m,
                        [passes & greatest.at_most(1.0), is_steep],
                        length,
                        share,
                        self.mass.as_ref(),
                    );
                }
                trial.error = V::select(greatest.above(1.0), greatest, trial.error);
                trial.factor = trial.factor.min(V::of(SAFETY) / greatest);
            },
        );
    }

    /// The lanes in which a factor with this `role` is within so many of its changes in the step of 0.
    #[inline(always)]
    fn nears_zero<V: Real>(&self, m: impl Machine<V = V>, role: Role, changes: f64) -> V::Mask {
        let (places, mut any) = (self.arguments.places(role), Var::new(V::Mask::all(false)));
        for row in between::<V>(places.start, places.end) {
            let Profile { first, last, is_finite, .. } =
                Profile::load(m, self.sampler.values(), row);
            let is_near = turns(first, last) | last.abs().below((last - first).abs() * changes);
            any.set(any.get() | (is_finite & is_near));
        }
        any.get()
    }

    /// The lanes whose step of `length` begins with a slope that would move a component, and ends with a far smaller one. The
    /// samples of a divisor may have it on its root there, or already beyond.
    #[inline(always)]
    fn leaves_a_pole<V: Real>(&self, m: impl Machine<V = V>, length: V) -> V::Mask {
        let (path, mut any) = (&m.layout().path, Var::new(V::Mask::all(false)));
        if self.mass.is_none() {
            for i in each::<V>(m.shape().own_states()) {
                let [first, last] =
                    [m.get(path.slope.at(i)).abs(), m.get(path.end_slope.at(i)).abs()];
                let room = m.share_of_peak(i, SLIGHT);
                any.set(any.get() | ((first * length).above(room) & first.above(last * MAX_DIP)));
            }
        }
        any.get()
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
        if let Some(mass) = &self.mass {
            // The estimate does not see algebraic unknowns, but the top term of their polynomials does.
            let Layout { rows, path, floors, degree, .. } = m.layout();
            for i in each::<V>(m.shape().states) {
                let top = m.get(path.dense_coefficients.entry(i, degree - 1)).abs();
                let is_flat = top.at_most(m.present_scale(i) * allowed * ROUNDING);
                // A pole that is fainter than the rounding at the nodes still parts two branches.
                let turns = turns(m.get(rows.state.at(i)), m.get(path.end_state.at(i)));
                is_smooth
                    .set(is_smooth.get() & is_flat & !(turns & mass.diagonal(m, i).equals(0.0)));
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
        self.sampler.sample_chord(m, rows.last_time, rows.state);
        mask & self.excess(m, Mask::all(false)).greatest().above(1.0)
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
        self.sampler.sample_chord(m, m.layout().path.time, other);
        mask & self.excess(m, Mask::all(false)).of_poles.above(1.0)
    }

    /// Judges the samples. Where the step `is_cut`, its estimate has not seen the last of them.
    #[inline(always)]
    fn excess<V: Real>(&self, m: impl Machine<V = V>, is_cut: V::Mask) -> Excess<V> {
        let values = self.sampler.values();
        let [mut of_pulses, mut of_sigmoids, mut of_dips, mut of_poles] = [
            Var::new(V::of(0.0)),
            Var::new(V::of(0.0)),
            Var::new(V::of(0.0)),
            Var::new(V::of(0.0)),
        ];
        let (mut sigmoids, mut peak_bend) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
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
            if self.arguments.reads_time {
                raise(&mut peak_bend, u.is_finite & excess.above(1.0), u.peak_bend);
            }
            raise(&mut of_sigmoids, u.is_finite & u.is_monotone, excess);
            sigmoids.set(sigmoids.get() + V::flag(u.is_finite & u.is_monotone & excess.above(1.0)));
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
            let may_hide = u.is_finite & (!u.is_monotone | is_cut);
            if let Some(_scope) = may_hide.any() {
                let power = m.get(values.at(row + self.arguments.places(Role::Base).len()));
                let seen = V::select(is_cut, u.first.abs(), u.ends()[0]);
                let bump = (u.greatest() / seen.max(V::PRECISION.tiny()) - 1.0) * power;
                raise(&mut of_pulses, may_hide & bump.above(MAX_BUMP), V::of(BLIND_EXCESS));
            }
        });
        Excess {
            of_pulses: of_pulses.get(),
            of_sigmoids: of_sigmoids.get(),
            sigmoids: sigmoids.get(),
            of_dips: of_dips.get(),
            of_poles: of_poles.get(),
            peak_bend: peak_bend.get(),
        }
    }
}

/// Samples the step just tried up to the `s` that it is given, and gives the fields of the [`Excess`].
#[derive(Clone, Copy)]
struct Profiling<'a>(&'a ArgumentChecks);

impl Fragment for Profiling<'_> {
    const NAME: FragmentName = FragmentName::Profiling;
    type Given<V: Real> = Values<V, 1, 0>;
    type Result<V: Real> = Values<V, 6, 0>;

    #[inline(always)]
    fn run<V: Real>(
        self,
        m: impl Machine<V = V>,
        ([reach], []): Self::Given<V>,
    ) -> Self::Result<V> {
        self.0.sampler.sample_step(m, reach);
        let it = self.0.excess(m, V::Mask::all(m.shape().guards > 0) & reach.below(1.0));
        ([it.of_pulses, it.of_sigmoids, it.sigmoids, it.of_dips, it.of_poles, it.peak_bend], [])
    }
}

/// The lanes in which `first` and `last` have opposite signs.
#[inline(always)]
fn turns<V: Real>(first: V, last: V) -> V::Mask {
    first.min(last).below(0.0) & first.max(last).above(0.0)
}

#[inline(always)]
fn raise<V: Real>(greatest: &mut Var<V>, mask: V::Mask, excess: V) {
    greatest.set_if(mask, greatest.get().max(excess));
}

/// If the ends of a divisor differ in sign, aims the next attempt short of its root.
#[inline(always)]
fn note_pole<V: Real>(of_poles: &mut Var<V>, d: &Profile<V>) {
    let has_root = d.is_finite & turns(d.first, d.last);
    if let Some(_scope) = has_root.any() {
        raise(of_poles, has_root, ((d.first - d.last) / d.first).min(1e3) + 0.01);
    }
}
