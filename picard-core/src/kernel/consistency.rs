//! Consistent values of `M y' = f`: the state that meets the algebraic equations, and its slope.
//!
//! `M` may be singular in any way, so the algebraic part is found numerically. With the matrix `A` of a very
//! short implicit Euler step, `P = A^-1 M` all but projects onto the directions in which the solution moves,
//! along those that `M` does not see. So Newton's change is `(I - P)^2 A^-1 D f`, which keeps `M y`. It is damped
//! by the test of Deuflhard, Newton Methods for Nonlinear Problems, section 3.3. A state with a plain differential equation
//! needs none of that: it keeps its value, and its slope is that of its equation.
//!
//! The equations may have several roots, and an unknown must stay on its *branch*. So the first round of the iteration
//! passes no pole, and keeps the signs that the pivots had at the last consistent point. Where a pivot has another
//! sign, the change goes against Newton's, away from the wrong root, until it has the right one again (Branin, "Widely
//! convergent method for finding multiple solutions of simultaneous nonlinear equations", 1972). Only if that finds
//! nothing does a second round take any root, and only at the start of a run one beyond a pole. A third unlocks the
//! switches, since the root of `q * abs(q) = p` may have moved to the other side of its kink.

use std::sync::Arc;

use super::checks::{ArgumentChecks, Noise};
use super::interpreter::{Builder, PlacedProcedure};
use super::layout::Layout;
use super::linear::{Lengths, Linearized, Mass};
use super::machine::{DynamicEval, Machine, Operations, eval_slopes, take_slope};
use super::memory::Access;
use crate::model::StatusCode;
use crate::num::{Mask, Real, Var, each, looped};
use crate::plan::{Procedure, Slots, part};

/// The most evaluations. From a poor guess, an exponential takes two for each factor of `e`.
const MAX_TURNS: usize = 400;
/// The step's share of the time scales, in single and in double precision. Rounding is divided by it.
const SHARE: (f64, f64) = (4e-3, 1e-6);
/// The factor on that in the second round. A zero on the diagonal of `M` makes a pivot as small as the step, and the
/// rounding in the factors then goes as its inverse square.
const LONGER: f64 = 8.0;
/// The factor on that for a row in which Newton's change would change `M y`.
const SHORTER: (f64, f64) = (0.125, 1e-3);
/// How often `I - P` is applied, in single and in double precision. Each leaves [`SHARE`] of what it should take out.
const PROJECTIONS: (usize, usize) = (3, 2);
/// A change under this many error scales ends the iteration, and in all it is not made.
const NEGLIGIBLE: f64 = 0.02;
/// This many changes in a row under one error scale are noise.
const NOISY_CHANGES: f64 = 8.0;
/// A singular guess is multiplied by this. One of 0 becomes the others, in single and in double precision.
const OFF_GUESS: f64 = 1.001;
const OFF_ZERO: (f64, f64) = (1e-9, 1e-20);
/// Two changes are of one size if they differ by this many rounding errors.
const LEVEL: f64 = 4.0;
/// The damping is halved down to this, and then falls faster,
const FINE_DAMPING: f64 = 1e-3;
/// down to this, in single and in double precision.
const LEAST_DAMPING: (f64, f64) = (1e-30, 1e-60);
/// The most changes that go against Newton's. Each doubles the distance from the wrong root.
const MAX_ESCAPES: f64 = 80.0;
/// A component need not be found to less than this many times what rounding makes of it.
const NOISE_MARGIN: f64 = 64.0;
/// Nor, if it was given as zero, to less than this share of its change over the short step.
const MOTION_SHARE: f64 = 0.01;

part! {
    struct ConsistencySlots(n: usize) {
        carried: Lasting {
            /// The sign of each pivot at the last consistent point, or 0.
            orientation[n],
            /// The elapsed time and the length of the last [hop](super::driver).
            last_hop[2],
        }
        scratch: Scratch {
            /// The state as it was given, and the last iterate.
            given[n],
            iterate[n],
            /// Newton's change from there, and the error scales that it is measured in.
            change[n],
            scales[n],
            /// The [`SHARE`] of each row.
            shares[n],
            /// What `P` is applied to.
            operand[n],
        }
    }
}

#[derive(Debug)]
pub(crate) struct Consistency {
    linearized: Arc<Linearized>,
    mass: Mass,
    by_time: Option<PlacedProcedure>,
    noise: Arc<Noise>,
    arguments: Option<Arc<ArgumentChecks>>,
    own: ConsistencySlots,
}

impl Consistency {
    /// The search for consistent values of a system with a mass matrix.
    pub(super) fn new(
        builder: &mut Builder,
        linearized: &Arc<Linearized>,
        by_time: Option<&Procedure>,
        (noise, arguments): (Arc<Noise>, Option<Arc<ArgumentChecks>>),
    ) -> Option<Self> {
        Some(Self {
            mass: linearized.mass.clone()?,
            linearized: Arc::clone(linearized),
            by_time: by_time.map(|procedure| PlacedProcedure::new(builder, procedure)),
            noise,
            arguments,
            own: ConsistencySlots::allocate(builder.allocator, linearized.vector().count()),
        })
    }

    /// The slots that begin at zero.
    pub(super) fn carried(&self) -> Slots {
        self.own.carried
    }

    pub(super) fn mass(&self) -> &Mass {
        &self.mass
    }

    pub(super) fn last_hop(&self) -> Slots {
        self.own.last_hop
    }

    /// Makes the present point consistent in the lanes of `mask`, and sets its slope. Returns the lanes in which
    /// the state has moved, and ends those for which it finds no values.
    pub(super) fn restore<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) -> V::Mask {
        let mut moved = Var::new(V::of(0.0));
        if let Some(_scope) = mask.any() {
            moved.set(V::subroutine(
                "consistent",
                [V::flag(mask)],
                #[inline(always)]
                move |[wanted]| {
                    let (mask, rows) = (wanted.above(0.0), &m.layout().rows);
                    m.copy(mask, rows.state, self.own.given);
                    take_slope(m, mask);
                    let mut found = Var::new(V::Mask::all(false));
                    let mut is_stuck = Var::new(V::Mask::all(false));
                    let unlocked = m.get(m.layout().path.unlocked);
                    for round in looped::<V>(if m.shape().guards > 0 { 3 } else { 2 }) {
                        let open = mask & !found.get();
                        if open.exit_unless() {
                            break;
                        }
                        let is_first = V::count(round).equals(0.0);
                        is_stuck.set(is_stuck.get() | (!is_first & self.is_stuck(m)));
                        m.copy(open, self.own.given, rows.state);
                        self.nudge(m, open & is_stuck.get());
                        let is_guess = m.get(self.own.orientation.at(0)).equals(0.0);
                        let passes_poles = V::count(round).equals(1.0) & !is_stuck.get() & is_guess;
                        m.set_if(open & V::count(round).equals(2.0), m.layout().path.unlocked, 1.0);
                        found.set(found.get() | self.iterate(m, open, [is_first, passes_poles]));
                    }
                    let found = found.get();
                    m.set_if(mask & !found, rows.status, StatusCode::Inconsistent.value());
                    let moved = self.keep_changes(m, mask, found);
                    self.keep_orientation(m, found);
                    self.set_slope(m, found);
                    m.set(m.layout().path.unlocked, unlocked);
                    V::flag(moved)
                },
            ));
        }
        moved.get().above(0.0)
    }

    /// The lanes of `mask` in which the determinant of `A` is negative at the present point.
    #[inline(always)]
    pub(super) fn has_negative_determinant<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        mask: V::Mask,
    ) -> V::Mask {
        self.set_shares(m, mask, V::of(V::PRECISION.pick(SHARE.0, SHARE.1)));
        self.linearized.update(m, Lengths::Short(self.own.shares), mask);
        mask & self.linearized.has_negative_determinant(m)
    }

    /// Gives the rows this `share` of their time scales, in the lanes of `mask`.
    #[inline(always)]
    fn set_shares<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask, share: V) {
        for i in each::<V>(m.shape().states) {
            // The rounding in a plain equation reaches no other row, so its step can be all but 0.
            let is_plain = !self.mass.sole_entry(m, i).equals(0.0);
            m.set_if(
                mask,
                self.own.shares.at(i),
                V::select(is_plain, share * share * share, share),
            );
        }
    }

    /// Sets the vector to `P` times the operand.
    #[inline(always)]
    fn project<V: Real>(&self, m: impl Machine<V = V>) {
        for i in each::<V>(m.shape().states) {
            m.set(self.linearized.vector().at(i), self.mass.product(m, i, self.own.operand));
        }
        self.linearized.solve(m);
    }

    /// Sets the vector to Newton's change for the slopes of the present point, and returns its size. In the
    /// lanes of `is_new`, it is kept as the change from the iterate.
    #[inline(always)]
    fn correct<V: Real>(&self, m: impl Machine<V = V>, is_new: V::Mask) -> V {
        let (own, vector, n) = (&self.own, self.linearized.vector(), m.shape().states);
        self.linearized.step(m, m.layout().path.slope);
        for i in each::<V>(n) {
            let motion = m.get(vector.at(i)).abs().finite_or_zero() * MOTION_SHARE;
            let floor = m.get(own.scales.at(i))
                + V::select(m.get(own.given.at(i)).equals(0.0), motion, 0.0);
            m.set_if(is_new, own.scales.at(i), floor);
        }
        for _ in looped::<V>(V::PRECISION.pick(PROJECTIONS.0, PROJECTIONS.1)) {
            m.copy(Mask::all(true), vector, own.operand);
            self.project(m);
            for i in each::<V>(n) {
                m.set(vector.at(i), m.get(own.operand.at(i)) - m.get(vector.at(i)));
            }
        }
        let (mut size, mut finite) = (Var::new(V::of(0.0)), Var::new(V::Mask::all(true)));
        for i in each::<V>(n) {
            let (y, change) = (m.get(m.layout().rows.state.at(i)), m.get(vector.at(i)));
            m.set_if(is_new, own.iterate.at(i), y);
            m.set_if(is_new, own.change.at(i), change);
            let relative = m.setting(m.layout().path.relative_tolerance.at(i));
            let scale = y.abs().max((y + change).abs()).mul_add(relative, m.get(own.scales.at(i)));
            m.set_if(is_new, own.scales.at(i), scale);
            size.set(size.get().max(change.abs() / m.get(own.scales.at(i))));
            finite.set(finite.get() & change.is_finite());
        }
        V::select(finite.get(), size.get().min(V::PRECISION.huge() / 2.0), V::PRECISION.huge())
    }

    /// Begins the error scales of a new iterate with their floors, in the lanes of `mask`. Those of the steps do not
    /// serve, as a guess tells nothing about a size.
    #[inline(always)]
    fn set_floors<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        let (Layout { rows, path, .. }, n) = (m.layout(), m.shape().states);
        for i in each::<V>(n) {
            m.set(self.noise.errors().at(i), m.get(rows.state.at(i)).abs());
            m.set(self.noise.bounds().at(i), 0.0);
        }
        self.noise.analyse(m, mask);
        self.linearized.step(m, self.noise.bounds());
        for i in each::<V>(n) {
            let noise = m.get(self.linearized.vector().at(i)).abs().finite_or_zero();
            let floor = noise * (NOISE_MARGIN * V::PRECISION.epsilon())
                + m.setting(path.absolute_tolerance.at(i));
            m.set_if(mask, self.own.scales.at(i), floor);
        }
    }

    /// Whether the last round has never left the guess. The matrix may be singular there, as that of `q * abs(q)` is
    /// at 0, and then any other point is better.
    #[inline(always)]
    fn is_stuck<V: Real>(&self, m: impl Machine<V = V>) -> V::Mask {
        let mut is_stuck = Var::new(V::Mask::all(true));
        for i in each::<V>(m.shape().states) {
            is_stuck.set(
                is_stuck.get() & m.get(self.own.iterate.at(i)).equals(m.get(self.own.given.at(i))),
            );
        }
        is_stuck.get()
    }

    /// Moves the unknowns that are free off a singular point, in the lanes of `mask`.
    #[inline(always)]
    fn nudge<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        for i in each::<V>(m.shape().own_states()) {
            let (place, is_free) =
                (m.layout().rows.state.at(i), self.mass.sole_entry(m, i).equals(0.0));
            let y = m.get(place);
            let moved =
                V::select(y.equals(0.0), V::PRECISION.pick(OFF_ZERO.0, OFF_ZERO.1), y * OFF_GUESS);
            m.set_if(mask & is_free, place, moved);
        }
    }

    /// Gives the pivots the signs of the orientation in the lanes of `mask`, and returns those in which any had another.
    #[inline(always)]
    fn orient<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) -> V::Mask {
        let mut any = Var::new(V::Mask::all(false));
        for i in each::<V>(m.shape().states) {
            let pivot = self.linearized.inverse_pivot(i);
            let differs = mask & (m.get(pivot) * m.get(self.own.orientation.at(i))).below(0.0);
            m.set(pivot, m.get(pivot).negate_if(differs));
            any.set(any.get() | differs);
        }
        any.get()
    }

    /// Returns the lanes of `mask` in which Newton's method converges, on the same branch if it `keeps_branch`. A turn
    /// either begins at a new iterate, or tries a damped change from there.
    #[inline(always)]
    fn iterate<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        mask: V::Mask,
        [keeps_branch, passes_poles]: [V::Mask; 2],
    ) -> V::Mask {
        let (layout @ Layout { rows, .. }, own) = (m.layout(), &self.own);
        let share = V::select(keeps_branch, 1.0, LONGER) * V::PRECISION.pick(SHARE.0, SHARE.1);
        self.set_shares(m, mask, share);
        let (mut going, mut is_new, mut found) =
            (Var::new(mask), Var::new(mask), Var::new(V::Mask::all(false)));
        let (mut damping, mut escapes) = (Var::new(V::of(1.0)), Var::new(V::of(0.0)));
        let mut is_escaping = Var::new(V::Mask::all(false));
        let (mut last, mut small_changes) = (Var::new(V::of(0.0)), Var::new(V::of(0.0)));
        for _ in looped::<V>(MAX_TURNS) {
            let (mut begins, tries) = (going.get() & is_new.get(), going.get() & !is_new.get());
            if let Some(_scope) = begins.any() {
                self.linearized.update(m, Lengths::Short(own.shares), begins);
                is_escaping.set(self.orient(m, going.get() & keeps_branch));
                self.set_floors(m, begins);
            }
            eval_slopes(m, &layout.here(), going.get());
            m.tally(going.get(), rows.evaluations, 1.0);
            let size = self.correct(m, begins);
            let is_finite = size.below(V::PRECISION.huge());
            let begins_again = self.shorten(m, begins & is_finite);
            begins = begins & !begins_again;

            // One small change proves nothing: a Jacobian that is too large makes every change small.
            let is_small = size.at_most(NEGLIGIBLE) & size.at_most(last.get() * 4.0);
            small_changes
                .set_if(begins, V::select(size.at_most(1.0), small_changes.get() + 1.0, 0.0));
            let converges = begins & (is_small | small_changes.get().at_least(NOISY_CHANGES));
            // On the way to a root that is next to a pole, the gain may be under the rounding of the equation.
            let gain = damping.get() * 0.25 - LEVEL * V::PRECISION.epsilon();
            let improves = size.below(last.get() * (V::of(1.0) - gain)) | last.get().at_most(1.0);
            let mut passes = tries & is_finite & (improves | is_escaping.get());
            if let Some(arguments) = &self.arguments {
                passes =
                    passes & !arguments.has_pole_towards(m, own.iterate, passes & !passes_poles);
            }
            escapes.set(escapes.get() + V::flag(passes & is_escaping.get()));
            last.set_if(begins, size);
            // A new iterate is likely to need about the damping that has led to it, unless its change is far smaller.
            let likely = (damping.get() * 4.0).max(self.modest_damping(m));
            let first = V::select(size.at_most(1.0), 1.0, likely.min(1.0));
            let next = damping.get() * V::select(damping.get().below(FINE_DAMPING), 0.125, 0.5);
            damping.set(V::select(begins, first, V::select(tries & !passes, next, damping.get())));
            for i in each::<V>(m.shape().states) {
                let trial =
                    m.get(own.change.at(i)).mul_add(damping.get(), m.get(own.iterate.at(i)));
                let is_free = self.mass.sole_entry(m, i).equals(0.0);
                m.set_if(going.get() & !passes & !begins_again & is_free, rows.state.at(i), trial);
            }

            is_new.set(passes | begins_again);
            found.set(found.get() | converges);
            let fails = (begins & !is_finite)
                | damping.get().below(V::PRECISION.pick(LEAST_DAMPING.0, LEAST_DAMPING.1))
                | escapes.get().above(MAX_ESCAPES);
            going.set(going.get() & !found.get() & !fails);
            if going.get().exit_unless() {
                break;
            }
        }
        found.get()
    }

    /// The damping at which no unknown changes by more than a quarter of itself.
    #[inline(always)]
    fn modest_damping<V: Real>(&self, m: impl Machine<V = V>) -> V {
        let mut damping = Var::new(V::of(1.0));
        for i in each::<V>(m.shape().own_states()) {
            let (allowed, change) =
                (m.get(self.own.iterate.at(i)).abs() * 0.25, m.get(self.own.change.at(i)).abs());
            let counts = change.above(m.get(self.own.scales.at(i)))
                & (change * damping.get()).above(allowed);
            damping.set_if(counts, allowed / change);
        }
        damping.get()
    }

    /// Shortens the rows in which the change would change `M y`, in the lanes of `mask`. Returns those that have any.
    #[inline(always)]
    fn shorten<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) -> V::Mask {
        let (own, mut any) = (&self.own, Var::new(V::Mask::all(false)));
        for i in each::<V>(m.shape().states) {
            let mut allowed = Var::new(V::of(0.0));
            for entry in self.mass.row(i) {
                let (j, value) = self.mass.entry(m, entry);
                let rounding = m.get(own.change.at(j)).abs() * (16.0 * V::PRECISION.epsilon());
                allowed.set(
                    value
                        .abs()
                        .mul_add(m.get(own.scales.at(j)) * NEGLIGIBLE + rounding, allowed.get()),
                );
            }
            let drifts = mask & self.mass.product(m, i, own.change).abs().above(allowed.get());
            m.set_if(
                drifts,
                own.shares.at(i),
                m.get(own.shares.at(i)) * V::PRECISION.pick(SHORTER.0, SHORTER.1),
            );
            any.set(any.get() | drifts);
        }
        any.get()
    }

    /// Undoes the changes that are negligible or have `found` nothing, and returns the lanes that have others.
    #[inline(always)]
    fn keep_changes<V: Real>(
        &self,
        m: impl Machine<V = V>,
        mask: V::Mask,
        found: V::Mask,
    ) -> V::Mask {
        let (Layout { rows, path, .. }, mut moved) = (m.layout(), Var::new(V::Mask::all(false)));
        for i in each::<V>(m.shape().states) {
            let given = m.get(self.own.given.at(i));
            let stays = found
                & (m.get(rows.state.at(i)) - given)
                    .abs()
                    .above(m.get(self.own.scales.at(i)) * NEGLIGIBLE);
            m.set_if(mask & !stays, rows.state.at(i), given);
            // What is left of a value that has cancelled is no seed.
            let is_zero =
                m.get(rows.state.at(i)).abs().at_most(m.get(self.own.scales.at(i)) * NEGLIGIBLE);
            m.set_if(stays & is_zero, rows.state.at(i), 0.0);
            m.set_if(stays, path.carry.at(i), 0.0);
            moved.set(moved.get() | (stays & V::count(i).below(m.shape().own_states() as f64)));
        }
        moved.get()
    }

    /// Factors the matrix with the signs that its pivots truly have, and keeps those in the lanes of `mask`.
    #[inline(always)]
    fn keep_orientation<V: Real>(&self, m: impl Machine<V = V>, mask: V::Mask) {
        self.linearized.factor(m);
        for i in each::<V>(m.shape().states) {
            let sign = V::of(1.0).negate_if(m.get(self.linearized.inverse_pivot(i)).below(0.0));
            m.set_if(mask, self.own.orientation.at(i), sign);
        }
    }

    /// With `b = P A^-1 f` and `c = A^-1 D f_t`, the slope is `b + (I - P) (2 b + c)`. That meets the derivative
    /// of the algebraic equations, and has no error of first order in `D`.
    #[inline(always)]
    fn set_slope<V: Real>(&self, m: impl DynamicEval<V = V>, mask: V::Mask) {
        let (layout, own, vector) = (m.layout(), &self.own, self.linearized.vector());
        let (slope, all) = (layout.path.slope, Mask::all(true));
        eval_slopes(m, &layout.here(), mask);
        m.copy(all, slope, own.iterate);
        m.copy(all, slope, vector);
        self.linearized.solve(m);
        m.copy(all, vector, own.operand);
        self.project(m);
        m.copy(mask, vector, slope);
        m.clear(all, vector);
        if let Some(by_time) = &self.by_time {
            by_time.run(m, layout.here().column(0), own.change, mask);
            self.linearized.step(m, own.change);
        }
        for i in each::<V>(m.shape().states) {
            m.set(
                own.operand.at(i),
                m.get(slope.at(i)) * 2.0 + m.get(vector.at(i)).finite_or_zero(),
            );
        }
        self.project(m);
        for i in each::<V>(m.shape().states) {
            let projected = m.get(slope.at(i)) + (m.get(own.operand.at(i)) - m.get(vector.at(i)));
            let mass = self.mass.sole_entry(m, i);
            let plain = m.get(own.iterate.at(i)) / V::select(mass.equals(0.0), 1.0, mass);
            m.set_if(mask, slope.at(i), V::select(mass.equals(0.0), projected, plain));
        }
    }
}
