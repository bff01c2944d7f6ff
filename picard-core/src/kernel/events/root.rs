//! Where the margin of one guard first turns negative, and whether the step is fit to tell.

use super::chebyshev::{ChebyshevSeries, INTERVALS, NOISE, PROBES, Polynomial};
use super::slots::{EventSlots, is_switch};
use crate::kernel::machine::Machine;
use crate::kernel::memory::Access;
use crate::num::{Mask, Real, Var, looped};

/// The `root` of a guard that is not crossed.
pub(super) const NEVER: f64 = 2.0;
/// A margin under this many rounding errors says nothing.
pub(super) const NOISE_MARGIN: f64 = 20.0;
/// A crossing this early in a step, in single and in double precision, is found again in a step of
/// its own scale. Rounding errors are those of the largest values in the step.
const EARLY: (f64, f64) = (1.0 / 16.0, 1.0 / 256.0);
/// So is one this early that may end a window.
pub(super) const EARLY_WINDOW: f64 = 0.2;
/// Rounding misplaces a root at which the slope is under this share of the swing, in single and in double precision.
const FLAT: (f64, f64) = (1.0 / 16.0, 1e-4);
/// Under this share of the swing, a hump and a dip can lie between two points of the grid.
const TINY_HUMP: f64 = 1e-3;
/// The slope at an end has up to this many times the errors of the values.
const SLOPE_NOISE: f64 = (PROBES * PROBES) as f64 * NOISE_MARGIN;

/// The search for one guard's root.
pub(super) struct RootSearch<V: Real> {
    pub guard: V::Int,
    pub slack: V,
    pub depth: V,
    pub is_corrected: V::Mask,
}

impl<V: Real> RootSearch<V> {
    /// Notes what is known of the first crossing in the lanes of `mask`. Returns whether
    /// that is too [`EARLY`], and whether the margin grazes zero before it, is [`FLAT`] there or ends next to zero, and whether the grid may hide an earlier one.
    #[inline(always)]
    pub fn locate(
        &self,
        m: impl Machine<V = V>,
        EventSlots { probes, guards, whens, .. }: &EventSlots,
        series: &ChebyshevSeries<V>,
        length: V,
        mask: V::Mask,
    ) -> [V::Mask; 3] {
        let (guard, mut margin) = (self.guard, series.polynomial());
        margin.0[0] = margin.0[0] + self.slack;
        // The correction is poorest at the start of the step, so that alone decides nothing.
        let begins_inside =
            self.is_corrected | (series.first + self.slack).at_least(self.depth * -4.0);
        let Descent { x, crossed, graze, flattest } =
            first_descent(&margin, self.depth, mask, begins_inside);
        let root = V::select(crossed, (x + 1.0) * 0.5, NEVER);
        m.set(guards.root.at(guard), root);
        let fall = margin.at(x).1 * -2.0;
        if m.shape().triggers > 0 {
            let is_real = (fall * root).above(series.noise * 4.0);
            let least = series.noise * 16.0;
            m.set(guards.descent.at(guard), V::select(is_real, fall, 0.0).max(least) / length);
        }

        // A margin that peaked under `floor` marks no progress if it swings by over four times that
        // in the step, as in sliding, or if a reset began it. Otherwise it is an oscillation that is
        // dying down.
        let floor = series.noise * NOISE_MARGIN;
        let halfway = margin.at((x - 1.0) * 0.5).0;
        let peak = m.get(guards.peak.at(guard)).max(halfway);
        let bounced = m.is_set(whens.fired_at)
            & m.get(guards.crossed_at.at(guard)).equals(m.get(whens.fired_at));
        let shallow = peak.at_most(floor) & (series.swing().above(floor * 4.0) | bounced);
        m.set(guards.shallow.at(guard), V::flag(shallow));

        let clear =
            m.get(probes.margin_size.at(guard)) * (NOISE_MARGIN * NOISE * V::PRECISION.epsilon());
        let is_window = is_switch(m, guard) & halfway.above(clear * 4.0);
        let is_soon = root.below(V::PRECISION.pick(EARLY.0, EARLY.1))
            & (series.first.above(clear) | is_window);
        // What happens between two roots may lie between the nodes of an unlocked step, or under the rounding of a track.
        let is_tracked = Mask::all(!m.shape().tracks.is_empty());
        let is_blind =
            m.is_set(m.layout().path.unlocked) | (series.first.below(halfway) & is_tracked);
        let is_early = is_soon | (is_window & is_blind & root.below(EARLY_WINDOW));
        let is_flat = crossed
            & root.above(0.0)
            & fall.below(series.swing() * V::PRECISION.pick(FLAT.0, FLAT.1));
        let (tiny, start_slope) = (series.swing() * TINY_HUMP, series.first_slope().abs());
        let starts_flat = series.first.abs().max(start_slope).below(tiny)
            & (series.first.above(series.least_noise * NOISE_MARGIN + self.slack)
                | start_slope.above(self.depth * SLOPE_NOISE));
        let ends_unclear =
            mask & !crossed & margin.at(V::of(1.0)).0.below(self.depth * V::flag(series.cancels()));
        [
            is_early,
            graze.at_most(1.0) | is_flat | ends_unclear,
            mask & (starts_flat | flattest.below(tiny)),
        ]
    }
}

/// Where a margin first turns negative.
pub(super) struct Descent<V: Real> {
    x: V,
    crossed: V::Mask,
    /// The `x` of an earlier dip that ends within the depth of zero, or over 1.
    pub graze: V,
    /// The least of the values so far that are clear of the depth, each with its slope, at the points of the grid and in the dips.
    flattest: V,
}

/// In the lanes of `mask`, where `margin` first turns negative on its way below `-depth`. A dip between two points of the grid counts.
/// Unless the margin `begins_inside`, that is at the start.
#[inline(always)]
pub(super) fn first_descent<V: Real>(
    margin: &Polynomial<V>,
    depth: V,
    mask: V::Mask,
    begins_inside: V::Mask,
) -> Descent<V> {
    let slope = margin.at(V::of(-1.0)).1;
    let mut open = Var::new(mask & begins_inside);
    let (mut low, mut high) = (Var::new(V::of(-1.0)), Var::new(V::of(-1.0)));
    let (mut falling, mut graze) = (Var::new(slope.below(0.0)), Var::new(V::of(NEVER)));
    let mut flattest = Var::new(V::of(V::PRECISION.huge()));
    for interval in looped::<V>(INTERVALS) {
        let left = V::count(interval) * (2.0 / INTERVALS as f64) - 1.0;
        let right = left + 2.0 / INTERVALS as f64;
        let (value, slope) = margin.at(right);
        let (mut x, mut least) = (Var::new(right), Var::new(value));
        let dip = open.get() & falling.get() & slope.at_least(0.0);
        if let Some(_scope) = dip.any() {
            let bottom = margin.scaled(-1.0).summit(left, right, dip);
            x.set_if(dip, bottom);
            least.set_if(dip, margin.at(bottom).0);
        }
        let hit = open.get() & least.get().below(-depth);
        graze.set_if(dip & !hit & least.get().below(depth), graze.get().min(x.get()));
        let size = least.get().abs().max(V::select(dip, 0.0, slope.abs()));
        flattest.set_if(
            open.get() & least.get().abs().above(depth * NOISE_MARGIN),
            flattest.get().min(size),
        );
        high.set_if(hit, x.get());
        open.set(open.get() & !hit);
        low.set_if(open.get() & value.at_least(0.0), right);
        falling.set(slope.below(0.0));
        if open.get().exit_unless() {
            break;
        }
    }
    let crossed = mask & !open.get();
    Descent {
        x: margin.descent(low.get(), high.get(), crossed),
        crossed,
        graze: graze.get(),
        flattest: flattest.get(),
    }
}
