//! The check of growth: finding a mode of `M y' = J y` that grows.
//!
//! An implicit step damps every mode that is fast beside it, also one that should grow, and its estimate of the error
//! does not show that while the mode is still under the tolerance. With `S(tau) = (M - tau J)^-1 M`, the Cayley
//! transform `2 S - I` multiplies a mode `lambda` by `(1 + tau lambda) / (1 - tau lambda)`, which is over 1 in size
//! only where the mode grows. A *sweep* applies it for a ladder of `tau` from the step down to the fastest time scale,
//! after `I - S` has taken out the modes that are slow beside the step. That damps every mode that decays without
//! oscillating to a third or less (Wachspress, The ADI Model Problem, chapter 1). So a vector that goes through one
//! sweep after another turns towards what grows, or oscillates with little damping. Its eigenvalue, real or one of a
//! pair, then follows from the recurrence among `v`, `S v` and `S^2 v`.
//!
//! A mode that the step resolves, as that of an orbit or of a growing population, can outweigh a faster one that it does not.
//! So if the search finds such a mode, a second one begins lower on the ladder.
//!
//! Vectors are measured in the size of each component, so none of this depends on units.

mod eigenvalue;
mod resolvent;

use eigenvalue::Estimation;
pub(crate) use resolvent::Growth;

use crate::kernel::fragment::{FragmentName, Values, Variant};
use crate::kernel::layout::Layout;
use crate::kernel::linear::irregular;
use crate::kernel::machine::{Fragment, Machine, Operations};
use crate::kernel::memory::Access;
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::Slots;

/// The ratio of one `tau` of the ladder to the next, and the most of them.
const RUNG: f64 = 16.0;
const MAX_RUNGS: usize = 20;
/// `I - S` is taken at this many times the step, which leaves 97% of a mode with `h lambda = i`.
const SLOW: f64 = 4.0;
/// A vector that keeps more than this share through a sweep is not only of modes that decay without oscillating.
const PERSISTS: f64 = 0.42;
const MAX_SWEEPS: usize = 4;
/// A mode with `h |lambda|` under this is resolved by the step, and the second search is as for a step so many times shorter.
const RESOLVED: f64 = 0.7;
const SECOND_TOP: f64 = 8.0;
/// The share of a fixed vector that is mixed into one that persists, lest that lack a new mode.
const STIRRING: f64 = 1e-3;
/// An eigenvalue is trusted up to this residual, and is taken to be off by this many times the residual.
const RESIDUAL: (f64, f64) = (0.02, 4.0);
/// Growth counts if it would come to this many factors of `e` in the time that is left.
const LEAST_GROWTH: f64 = 0.1;

/// What a search has found.
pub(crate) struct Modes<V: Real> {
    /// `|lambda|` of a mode that grows, or 0.
    pub rate: V,
    /// The share of the vector that its last sweep has left. It is near 1 where a mode is about to grow.
    pub persistence: V,
}

/// A Jacobian in the entries of the pattern, and the slope at its point.
#[derive(Clone, Copy)]
pub(crate) struct Linearization {
    pub jacobian: Slots,
    pub slope: Slots,
}

impl Growth {
    /// In the lanes of `mask`, looks for a mode that grows and that is not slow beside a step of `length`.
    #[inline(always)]
    pub fn search<V: Real>(
        &self,
        m: impl Machine<V = V>,
        at: Linearization,
        length: V,
        mask: V::Mask,
    ) -> Modes<V> {
        let (Layout { rows, .. }, own) = (m.layout(), &self.own);
        let ([fastest], []) = m.perform(Stirring(self, at), ([], [mask]));
        let mut going = Var::new(mask & (fastest * length).above(0.5));
        m.set_if(mask & !going.get(), own.persistence, 0.0);
        let (mut rate, mut top, mut sweeps) =
            (Var::new(V::of(0.0)), Var::new(length), Var::new(V::of(0.0)));
        for _ in looped::<V>(2 * MAX_SWEEPS) {
            if going.get().exit_unless() {
                break;
            }
            let (tau, has_real_mode) =
                self.sweep(m, at.jacobian, [top.get(), fastest], going.get());
            going.set(going.get() & (m.get(own.persistence).above(PERSISTS) | has_real_mode));
            sweeps.set(sweeps.get() + 1.0);
            if let Some(_scope) = going.get().any() {
                let ([real, size, residual, rounding], []) =
                    m.perform(Estimation(self, at.jacobian), ([tau], []));
                let doubt = size.mul_add(residual * RESIDUAL.1, rounding * tau);
                let is_known = going.get() & residual.below(RESIDUAL.0) & real.abs().above(doubt);
                let left = (m.get(rows.span) - m.get(rows.elapsed)).max(length);
                let grows = is_known & (real * left).above(tau * LEAST_GROWTH);
                rate.set_if(grows, rate.get().max(size / tau));
                let may_hide = is_known
                    & top.get().equals(length)
                    & (size * length).below(tau * RESOLVED)
                    & (fastest * length).above(2.0);
                going.set(
                    (going.get() & !is_known & sweeps.get().below(MAX_SWEEPS as f64)) | may_hide,
                );
                top.set_if(may_hide, length * (1.0 / SECOND_TOP));
                sweeps.set_if(may_hide, V::of(0.0));
                for i in each::<V>(self.pattern.size) {
                    m.set_if(may_hide, own.mode.at(i), self.fixed_vector(m, at, i));
                }
                self.normalize(m, own.mode, may_hide);
            }
        }
        Modes { rate: rate.get(), persistence: m.get(own.persistence) }
    }

    /// Component `i` of a vector that has a part of every mode.
    ///
    /// A component that stands exactly still is left out, as a run never leaves a state that nothing disturbs.
    #[inline(always)]
    fn fixed_vector<V: Real>(&self, m: impl Machine<V = V>, at: Linearization, i: V::Int) -> V {
        let Layout { rows, path, .. } = m.layout();
        let moves = !m.get(at.slope.at(i)).equals(0.0)
            | !m.get(path.end_state.at(i)).equals(m.get(rows.state.at(i)));
        V::select(moves, irregular::<V>(i), 0.0)
    }

    /// Sets the sizes, and mixes the fixed vector into the mode. Returns a bound on the spectral radius.
    #[inline(always)]
    fn stir<V: Real>(&self, m: impl Machine<V = V>, at: Linearization, mask: V::Mask) -> V {
        let (Layout { path, floors, .. }, own) = (m.layout(), &self.own);
        let share = V::select(m.get(own.persistence).above(PERSISTS), STIRRING, 1.0);
        for i in each::<V>(self.pattern.size) {
            let size = m.get(floors.peak.at(i)).max(m.get(path.end_state.at(i)).abs());
            let size = m.error_scale(i, size) / m.setting(path.relative_tolerance.at(i));
            let fixed = self.fixed_vector(m, at, i);
            let mode = fixed.mul_add(share, m.get(own.mode.at(i)));
            m.set(own.size.at(i), size);
            m.set_if(mask, own.mode.at(i), V::select(fixed.equals(0.0), 0.0, mode));
        }
        self.normalize(m, own.mode, mask);
        let mut fastest = Var::new(V::of(0.0));
        for i in each::<V>(self.pattern.size) {
            let has_size =
                m.get(floors.peak.at(i)).above(0.0) | m.get(own.mode.at(i)).abs().above(0.0);
            let rate = self.row_rate(m, at.jacobian, i, own.size);
            fastest.set_if(has_size, fastest.get().max(rate));
        }
        fastest.get()
    }

    /// Scales `vector` to the length 1 in the lanes of `mask`, and returns the length that it had.
    #[inline(always)]
    fn normalize<V: Real>(&self, m: impl Machine<V = V>, vector: Slots, mask: V::Mask) -> V {
        let mut squares = Var::new(V::of(0.0));
        for i in each::<V>(self.pattern.size) {
            squares.set(m.get(vector.at(i)).mul_add(m.get(vector.at(i)), squares.get()));
        }
        let length = squares.get().sqrt();
        let inverse = V::of(1.0) / length;
        for i in each::<V>(self.pattern.size) {
            m.set_if(mask, vector.at(i), (m.get(vector.at(i)) * inverse).finite_or_zero());
        }
        length.finite_or_zero()
    }

    /// Takes the mode through a sweep in the lanes of `mask`. Returns the `tau` that is nearest to its time scale,
    /// and whether the determinant shows a real mode that grows.
    #[inline(always)]
    fn sweep<V: Real>(
        &self,
        m: impl Machine<V = V>,
        jacobian: Slots,
        [length, fastest]: [V; 2],
        mask: V::Mask,
    ) -> (V, V::Mask) {
        let (own, direction) = (&self.own, m.get(m.layout().rows.direction));
        let (mut tau, mut nearest) = (Var::new(length * SLOW), Var::new(length));
        let (mut going, mut has_real_mode) = (Var::new(mask), Var::new(V::Mask::all(false)));
        for turn in looped::<V>(MAX_RUNGS) {
            let is_first = V::count(turn).equals(0.0);
            // A mass matrix gets one more rung with `S` alone, which takes out the algebraic modes.
            let least = if self.mass.is_some() { 4.0 / (RUNG * RUNG) } else { 4.0 / RUNG };
            let next = tau.get() * V::select(is_first, 1.0 / SLOW, 1.0 / RUNG);
            let is_last = !is_first & (next * fastest).below(least);
            let is_plain = is_last & Mask::all(self.mass.is_some());
            let of_image = V::select(is_first, -1.0, V::select(is_plain, 1.0, 2.0));
            let of_mode = V::select(is_first, 1.0, V::select(is_plain, 0.0, -1.0));
            let ([changed, kept], [is_negative]) = m.perform(
                Rung(self, jacobian),
                ([tau.get() * direction, of_image, of_mode], [going.get()]),
            );
            has_real_mode.set(
                has_real_mode.get() | (is_first & is_negative & Mask::all(self.mass.is_none())),
            );
            // For one mode, `|v - S v| / |S v|` is `tau |lambda|`.
            nearest.set_if(going.get() & changed.above(kept / V::of(RUNG)), tau.get());
            tau.set(next);
            going.set(going.get() & !is_last);
            if going.get().exit_unless() {
                break;
            }
        }
        m.set_if(mask, own.persistence, self.normalize(m, own.mode, mask));
        (nearest.get(), has_real_mode.get())
    }
}

/// [`Growth::stir`].
#[derive(Clone, Copy)]
struct Stirring<'a>(&'a Growth, Linearization);

impl Fragment for Stirring<'_> {
    const NAME: FragmentName = FragmentName::Stirring;
    type Given<V: Real> = Values<V, 0, 1>;
    type Result<V: Real> = Values<V, 1, 0>;

    #[inline(always)]
    fn variant(self) -> Variant {
        [self.0.own.mode.identity(), self.1.jacobian.identity(), self.1.slope.identity(), 0, 0]
    }

    #[inline(always)]
    fn run<V: Real>(self, m: impl Machine<V = V>, ([], [mask]): Self::Given<V>) -> Self::Result<V> {
        ([self.0.stir(m, self.1, mask)], [])
    }
}

/// Replaces the mode `v` by `of_image S v + of_mode v` in the lanes that are going, for a Jacobian and a signed `tau`. Gives `|v - S v|^2`
/// and `|S v|^2`, and whether the determinant is negative.
#[derive(Clone, Copy)]
struct Rung<'a>(&'a Growth, Slots);

impl Fragment for Rung<'_> {
    const NAME: FragmentName = FragmentName::Rung;
    type Given<V: Real> = Values<V, 3, 1>;
    type Result<V: Real> = Values<V, 2, 1>;

    #[inline(always)]
    fn variant(self) -> Variant {
        [self.0.own.mode.identity(), self.1.identity(), 0, 0, 0]
    }

    #[inline(always)]
    fn run<V: Real>(
        self,
        m: impl Machine<V = V>,
        ([tau, of_image, of_mode], [going]): Self::Given<V>,
    ) -> Self::Result<V> {
        let Self(growth @ Growth { pattern, factors, own, .. }, jacobian) = self;
        let is_negative = growth.has_negative_determinant(m, jacobian, tau);
        growth.apply(m, own.mode);
        let (mut changed, mut kept) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for i in each::<V>(pattern.size) {
            let (mode, image) = (m.get(own.mode.at(i)), m.get(factors.vector.at(i)));
            changed.set((mode - image).mul_add(mode - image, changed.get()));
            kept.set(image.mul_add(image, kept.get()));
            m.set_if(going, own.mode.at(i), image.mul_add(of_image, mode * of_mode));
        }
        m.forget(factors.scratch);
        ([changed.get(), kept.get()], [is_negative])
    }
}
