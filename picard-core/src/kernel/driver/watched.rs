//! Adaptive steps of a system that has switches, `when`s or `track`s.
//!
//! An attempt has four stages: the stepper *proposes* a step, the guards and the tracks *judge* it, the samples and the tracks *save*
//! it, and the controller *adapts* the next length. It ends in one of these ways:
//!
//! | The trial | A guard | The lane then |
//! |---|---|---|
//! | Has lost its values, with the switches locked | | Tries the same length again, unlocked |
//! | Fails, or does not resolve a guard or a track | | Tries a shorter step |
//! | Passes | Grazes, and there are sensitivities | Ends with `NoDerivative` |
//! | Passes, but holds more samples than one attempt takes | | Stays, and tries the same step again for the rest |
//! | Passes | Changes sign | Moves to the first root, and crosses it |
//! | Passes, and is minimal | Stays unresolved | Moves to the end, where the guard's value decides |
//! | Passes, and ends at a timer | Keeps its sign | Moves to the end, and switches the timer |
//! | Passes | Keeps its sign | Moves to the end |

use super::adaptive::{Adaptive, Host, move_on, restart};
use crate::kernel::checks::{Blur, floors};
use crate::kernel::events::{self, Crossing, Events, Found, Stop, tangent};
use crate::kernel::layout::Layout;
use crate::kernel::machine::Operations;
use crate::kernel::memory::Access;
use crate::kernel::output::Samples;
use crate::kernel::step::{Step, Taken, Trial, cut_short};
use crate::kernel::time::least_step;
use crate::model::StatusCode;
use crate::num::{DoubleWord, Mask, Real, Var};

/// What is left of a step that is cut short may have this error, unless it is under this share of the step.
const CUT_ERROR: f64 = 8.0;
const LEAST_CUT: f64 = 1.0 / 256.0;
/// Where rounding makes that error, the step is only tried again if less than this share of it is left.
const MOST_OF_A_STEP: f64 = 0.5;
/// Timers are unlocked for a step that is at most this many rounding errors of the time.
const ROUNDED_TIMES: f64 = 64.0;
/// An unlocked step may hold a kink, whose error is up to this many times the estimate.
const UNLOCKED_ERROR: f64 = 4.0;
/// What makes up for that in the length of the next step, at the lowest order.
const UNLOCKED_FACTOR: f64 = 0.7;
/// Probes that let the step grow by less than this are what limits it.
const LIMITING_FACTOR: f64 = 2.0;
/// A step was far too long for a crossing within this share of it.
const EARLY_CROSSING: f64 = 1.0 / 16.0;

pub(super) struct Watched<'a, M: Host> {
    pub adaptive: &'a Adaptive<'a, M>,
    pub events: &'a Events,
    pub samples: Option<&'a Samples>,
    pub blur: Option<&'a Blur>,
    pub dense: bool,
}

/// A step that the stepper has tried.
struct Proposal<V: Real> {
    step: Step<V>,
    trial: Trial<V>,
    /// Whether it goes all the way to the next stop.
    arrives: V::Mask,
    /// The stepper's own factor for the next length, before the probes have lowered that of the trial.
    own_factor: V,
}

/// What the guards and the tracks make of a proposal.
struct Verdict<V: Real> {
    found: Found<V>,
    passed: V::Mask,
    /// Whether the step is so short that neither the time nor the state tells its ends apart.
    minimal: V::Mask,
    /// The part of the step up to the first crossing, and its share of the whole.
    taken: Taken<V>,
    reach: V,
    /// Whether that part ends at the next stop, and whether it ends at the root of a guard.
    arrived: V::Mask,
    located: V::Mask,
}

/// What an attempt leaves for the crossing and the limits to look at.
struct Attempt<V: Real> {
    accepted: Var<V::Mask>,
    located: Var<V::Mask>,
    undecided: Var<V::Mask>,
    timed: Var<V::Mask>,
    last: Var<V::Mask>,
    finite: Var<V::Mask>,
    reach: Var<V>,
    length: Var<V>,
}

impl<V: Real, M: Host<V = V>> Watched<'_, M> {
    /// Tries a step, unless a timer switches first, and then crosses what that has reached.
    #[inline(always)]
    pub fn advance(&self, m: M) {
        let (shape, stop, none) =
            (m.shape(), Stop::next(m, &self.events.slots), V::Mask::all(false));
        let active = m.active();
        let waiting = active & stop.is_now;
        let mut attempt = Attempt {
            accepted: Var::new(none),
            located: Var::new(none),
            undecided: Var::new(none),
            timed: Var::new(none),
            last: Var::new(none),
            finite: Var::new(!none),
            reach: Var::new(V::of(1.0)),
            length: Var::new(V::of(0.0)),
        };
        if let Some(_scope) = (active & !waiting).any() {
            self.attempt(m, &stop, waiting, &mut attempt);
        }
        floors::skip(m, waiting);
        let (mut last, length) = (attempt.last.get(), attempt.length.get());
        if shape.has_pulses {
            last = last | (waiting & m.get(m.layout().rows.span).equals(0.0));
        }
        let (controller, mut unchecked) = (self.adaptive.controller, active & !waiting);
        if shape.guards > 0 || shape.timers > 0 {
            if (shape.resets && shape.timers > 0) || shape.has_pulses {
                // The state may change, so this counts as a step of no length.
                m.tally(waiting, m.layout().rows.steps, 1.0);
            }
            let mut crossing = Crossing {
                located: attempt.located.get(),
                reach: attempt.reach.get(),
                undecided: attempt.undecided.get(),
                timed: attempt.timed.get() | waiting,
                last,
            };
            if shape.guards > 0 {
                // A run that has met no threshold may yet land on one.
                let plain = unchecked & !crossing.lanes() & !last;
                controller.enforce_limits(m, plain, length, attempt.finite.get());
                let has_vanished = m.has_status(StatusCode::StepTooSmall)
                    | m.has_status(StatusCode::NonFiniteSlope)
                    | (m.is_running()
                        & m.get(controller.next_length).below(least_step(m) * floors::LAST_RESORT));
                let lanes = [plain & has_vanished, plain & attempt.accepted.get() & m.is_running()];
                let landed =
                    events::land(m, (&self.events.slots, self.events.windows.as_ref()), lanes);
                controller.restart(m, landed, landed, V::of(V::PRECISION.huge()));
                crossing.located = crossing.located | landed;
                crossing.reach = V::select(landed, 1.0, crossing.reach);
                unchecked = unchecked & !plain;
            }
            if let Some(_scope) = crossing.lanes().any() {
                self.cross(m, &crossing, length);
            }
        }
        m.end(last, StatusCode::Finished);
        tangent::rescale(m, active);
        controller.enforce_limits(m, unchecked, length, attempt.finite.get());
    }

    /// Takes a step through its four stages in the lanes that are not `waiting`, and notes the outcome in `attempt`.
    #[inline(always)]
    fn attempt(&self, m: M, stop: &Stop<V>, waiting: V::Mask, attempt: &mut Attempt<V>) {
        let mut proposal = self.propose(m, stop, waiting);
        let verdict = self.judge(m, stop, &mut proposal);
        let accepted = self.save(m, &proposal.step, &verdict);
        self.adapt(m, &mut proposal, &verdict, accepted);
        self.move_on(m, stop, &proposal, &verdict, accepted);

        attempt.accepted.set(accepted);
        attempt.located.set(accepted & verdict.located);
        attempt.undecided.set(accepted & verdict.found.undecided);
        attempt.timed.set(accepted & verdict.arrived & stop.is_timer);
        attempt.last.set(accepted & verdict.taken.last);
        attempt.finite.set(proposal.trial.finite);
        attempt.reach.set(verdict.reach);
        attempt.length.set(proposal.step.length);
    }

    /// Has the stepper try the step that the controller chooses, which goes no further than `stop`.
    #[inline(always)]
    fn propose(&self, m: M, stop: &Stop<V>, waiting: V::Mask) -> Proposal<V> {
        let Adaptive { controller, stepper, .. } = self.adaptive;
        let active = if M::LOCKSTEP { m.active() & !waiting } else { m.active() };
        let (step, arrives) = controller.choose(m, &**stepper, active, &stop.target, self.dense);
        let trial = stepper.attempt(&m, &step);
        Proposal { own_factor: trial.factor, step, trial, arrives }
    }

    /// Adds the errors of the guards, the tracks and the arguments to the trial, and cuts the step short at the first crossing.
    #[inline(always)]
    fn judge(&self, m: M, stop: &Stop<V>, proposal: &mut Proposal<V>) -> Verdict<V> {
        let Proposal { step, trial, arrives, .. } = proposal;
        let own_error = trial.error;
        let (mut found, minimal) = self.inspect(m, step, trial);
        let reach = found.root.min(1.0);
        if let Some(arguments) = self.adaptive.arguments {
            arguments.judge(m, step, trial, &reach);
        }
        let mut passed = step.passes(trial) & !found.grazes;
        m.end(step.passes(trial) & found.grazes, StatusCode::NoDerivative);
        let (mut taken, mut arrived) = (step.whole(), *arrives);
        if m.shape().guards > 0 {
            let (cut, length) = (passed & reach.below(1.0), reach * step.length);
            // Beyond the root a locked branch may run away. The error was then held only to the size that it reaches there.
            let is_early = cut & reach.below(MOST_OF_A_STEP);
            let windows = (&self.events.slots, self.events.windows.as_ref());
            let error = (own_error * cut_short(m, cut, reach))
                .max(events::error_of_tracks(m, &self.events.slots, is_early, reach))
                .max(V::flag(events::magnifies(m, windows, is_early)) * (2.0 * CUT_ERROR));
            let is_coarse = cut & !minimal & reach.above(LEAST_CUT) & error.above(CUT_ERROR);
            trial.error = V::select(is_coarse, error.min(V::PRECISION.huge()), trial.error);
            trial.factor = V::select(is_coarse, reach * 1.25, trial.factor);
            (passed, found.overshoots) = (passed & !is_coarse, found.overshoots | is_coarse);
            let at_root = m.double_word(m.layout().rows.elapsed).add(length);
            let goal = DoubleWord::select(cut, at_root, step.goal);
            (taken, arrived) =
                (Taken { length, goal, last: step.last & !cut, ..taken }, arrived & !cut);
        }
        let located = found.root.at_most(1.0);
        taken.crossing = located | (arrived & stop.is_timer) | found.undecided;
        Verdict { found, passed, minimal, taken, reach, arrived, located }
    }

    /// Takes the samples within the step, and follows the tracks through it. Returns the lanes in which it is accepted.
    #[inline(always)]
    fn save(&self, m: M, step: &Step<V>, verdict: &Verdict<V>) -> V::Mask {
        let mut accepted = verdict.passed;
        if let Some(samples) = self.samples {
            accepted = samples.take(m, step, verdict.passed, &verdict.taken);
        }
        events::follow_tracks(
            m,
            &self.events.slots,
            step,
            [accepted, verdict.minimal],
            verdict.reach,
        );
        let Layout { rows, path, .. } = m.layout();
        tangent::count_growth(
            m,
            accepted,
            [tangent::length(m, rows.state), tangent::length(m, path.end_state)],
        );
        accepted
    }

    /// Chooses the length of the next attempt, and looks for signs of stiffness.
    #[inline(always)]
    fn adapt(&self, m: M, proposal: &mut Proposal<V>, verdict: &Verdict<V>, accepted: V::Mask) {
        let (Proposal { step, trial, arrives, own_factor }, controller) =
            (proposal, self.adaptive.controller);
        let (found, failed) = (&verdict.found, !verdict.passed);
        let retried = self.unlock(m, step, !trial.finite | (found.partly_undefined & failed));
        controller.adapt_forced(
            m,
            step,
            trial,
            [accepted, step.active & failed & !retried, *arrives],
        );
        self.events.slots.note_step_after_firing(m, accepted, m.get(controller.next_length));
        if self.adaptive.is_explicit {
            let is_limited = trial.factor.below(own_factor.min(LIMITING_FACTOR));
            let is_suspect =
                controller.suspects_kinks(m) & (is_limited | verdict.located | found.kink_in_noise);
            trial.may_be_stiff = trial.may_be_stiff | is_suspect;
            // A step that the probes have limited speaks only for stiffness, not against it.
            let tells = accepted & (!is_limited | trial.may_be_stiff);
            controller.detect_stiffness(m, step, trial, tells);
        }
    }

    /// Moves the `accepted` lanes to the end of what they have taken of the step.
    #[inline(always)]
    fn move_on(
        &self,
        m: M,
        stop: &Stop<V>,
        proposal: &Proposal<V>,
        verdict: &Verdict<V>,
        accepted: V::Mask,
    ) {
        let (Proposal { step, trial, .. }, taken, slots) =
            (proposal, &verdict.taken, &self.events.slots);
        if let Some(blur) = self.blur {
            self.note_blur(
                m,
                blur,
                verdict,
                [accepted, verdict.arrived & stop.is_timer],
                step.length,
            );
        }
        self.adaptive.stepper.accept(&m, accepted);
        move_on(m, step, accepted, taken);
        let rejected = step.active & !verdict.passed;
        let foresees = rejected & !verdict.found.overshoots & !verdict.located;
        floors::follow(m, step, trial, [accepted, rejected, foresees]);
        floors::doubt_lost(m, accepted & verdict.located, &self.events.probed);
        stop.approach(m, slots, accepted, verdict.arrived, taken.length);
        events::note_progress(m, slots, accepted & !verdict.minimal);
        // A crossing wants to know whether its step was locked.
        let goes_on = accepted & !taken.crossing;
        m.lock_switches(goes_on);
        m.set_if(goes_on & verdict.found.kink_in_noise, m.layout().path.unlocked, 1.0);
    }

    /// Notes what rounding may have done to the `accepted` steps, of which some `end_at_a_timer`.
    #[inline(always)]
    fn note_blur(
        &self,
        m: M,
        blur: &Blur,
        Verdict { found, taken, reach, .. }: &Verdict<V>,
        [accepted, end_at_a_timer]: [V::Mask; 2],
        length: V,
    ) {
        let (shape, slots, windows) = (m.shape(), &self.events.slots, self.events.windows.as_ref());
        if shape.guards > 0 {
            blur.note_faint_switch(m, accepted & found.is_faint, taken.length);
        }
        let mut uncertain = None;
        if let Some(windows) = windows {
            let found = events::uncertain_time(m, (slots, windows), found, accepted, length);
            blur.note_time(m, taken.length, uncertain.insert(found));
        }
        if self.events.has_windows && !shape.is_implicit() {
            let lanes = [accepted, end_at_a_timer];
            let other = events::other_slope(m, (slots, windows), lanes, [length, *reach]);
            blur.note_slope(m, taken.length, (other.slope, other.time), other.is_hidden);
            events::blur_tracks(m, slots, accepted, [length, *reach], (uncertain, &other));
        }
    }

    /// Follows the guards and the tracked expressions through the step. Also says if it is minimal.
    #[inline(always)]
    fn inspect(&self, m: M, step: &Step<V>, trial: &mut Trial<V>) -> (Found<V>, V::Mask) {
        if !m.shape().is_probed() {
            return (Found::nothing(), V::Mask::all(false));
        }
        let (minimal, implicit) = (events::is_minimal(m, step), !self.adaptive.is_explicit);
        let is_unlocked = m.is_set(m.layout().path.unlocked);
        trial.error = V::select(is_unlocked, trial.error * UNLOCKED_ERROR, trial.error);
        trial.factor = V::select(is_unlocked, trial.factor * UNLOCKED_FACTOR, trial.factor);
        events::probe(m, (&self.events.slots, &self.events.probed), step);
        if let Some(jumps) = &self.events.jumps {
            jumps.probe(m, step.active);
        }
        let is_sound = step.passes(trial);
        events::judge_tracks(m, &self.events.slots, step, trial, minimal);
        if implicit {
            events::correct_margins(m, &self.events.slots, &*self.adaptive.stepper, step, trial);
        }
        let found = events::first_crossing(m, &self.events.slots, step, trial, (minimal, implicit));
        events::extend_tracks(m, &self.events.slots, [is_sound, found.root.at_most(1.0)]);
        (found, minimal)
    }

    /// Unlocks the switches where values were `lost`: locked ones may lead out of the domain that they
    /// guard, as in `sqrt(max(x, 0))`. Returns the lanes that are to try the same step again so.
    #[inline(always)]
    fn unlock(&self, m: M, step: &Step<V>, lost: V::Mask) -> V::Mask {
        let (Layout { rows, path, .. }, lost) = (m.layout(), step.active & m.is_running() & lost);
        let mut retried = V::Mask::all(false);
        if m.shape().guards > 0 {
            retried = lost & !m.is_set(path.unlocked);
            m.set_if(lost, path.unlocked, 1.0);
        }
        if m.shape().timers > 0 {
            let rounding = m.get(path.time).abs() * (ROUNDED_TIMES * V::PRECISION.epsilon());
            let blurred = lost & step.length.at_most(rounding);
            retried = retried | (blurred & !m.is_set(path.timers_unlocked));
            m.set_if(blurred, path.timers_unlocked, 1.0);
        }
        m.tally(retried, rows.rejected, 1.0);
        retried
    }

    /// Switches, fires and samples at a crossing, after an attempt of `length`.
    #[inline(always)]
    fn cross(&self, m: M, crossing: &Crossing<V>, length: V) {
        let (state, lanes) = (m.layout().rows.state, crossing.lanes());
        let (before, crossed) =
            (tangent::length(m, state), events::cross(m, self.events, crossing));
        tangent::count_growth(m, lanes, [before, tangent::length(m, state)]);
        m.lock_switches(lanes);
        if let Some(samples) = self.samples {
            samples.take_present(m, lanes, crossing.last);
        }
        // Keep the step in scale with a run of ever closer events, and shorten one that has led nowhere.
        // Radau's polynomial has the errors of the whole step, even in the first small part of it.
        let is_early =
            crossing.reach.below(EARLY_CROSSING) & V::Mask::all(!self.adaptive.is_explicit);
        let limited = (crossing.located & (crossed.fired | is_early) & !crossed.idle)
            | (crossed.spurious & crossed.idle);
        let limit =
            V::select(limited, (crossing.reach * 3.0).max(0.25) * length, V::PRECISION.huge());
        let limit = self.events.slots.limit_after_firing(m, crossed.fired, limit);
        self.adaptive.controller.restart(m, lanes, crossed.fired, limit);
        restart(m, self.adaptive.consistency, lanes & !crossing.last);
    }
}
