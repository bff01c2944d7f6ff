//! A plain reference integrator, which shares no code with Picard.
//!
//! It takes Radau steps, and compares each with its two halves. It has none of Picard's checks. In their place, the case tells it
//! where its narrow features are, and which components can grow back from a trough.

mod equations;
mod evaluation;
mod noise;
mod radau;
mod record;
mod schedule;
mod search;

use self::equations::Equations;
pub use self::noise::Noise;
use self::radau::{NODES, Newton, Step};
use self::record::Record;
pub use self::record::{Reading, Subject};
use self::schedule::{Appointment, schedule};
use crate::case::{Case, Event, Range, Role, Symbol, Trigger};
use crate::expression::Expr;

/// The steps that the coarsest effort may try. A trial in the search for a switch counts as a fifth of one.
const MAX_ATTEMPTS: f64 = 3000.0;
/// A body that is under a floor for this share of the span has come to rest on it.
const LONGEST_DIP: f64 = 1e-7;
/// A state has run away at this many times its order of magnitude.
const RUNAWAY: f64 = 1e9;

#[derive(Clone, Copy)]
pub struct Effort {
    tolerance: f64,
    /// The longest steps are divided by this.
    refinement: f64,
    /// A population keeps its digits down to this share of its size.
    depth: f64,
}

impl Effort {
    pub const COARSE: Self = Self { tolerance: 1e-8, refinement: 1.0, depth: 1e-50 };
    pub const FINE: Self = Self { tolerance: 1e-10, refinement: 2.0, depth: 1e-60 };
    pub const FINEST: Self = Self { tolerance: 1e-11, refinement: 16.0, depth: 1e-270 };
}

/// The readings of `case`, or `None` if it takes too many steps or has no solution to the end.
pub fn solve(case: &Case, effort: Effort, mut noise: Option<Noise>) -> Option<Vec<Reading>> {
    let mut values = Vec::from_iter(case.symbols.iter().map(|symbol| symbol.value));
    noise.iter_mut().for_each(|noise| noise.move_inputs(case, &mut values));
    let mut equations = Equations::new(case, values.clone());
    equations.point.blur = noise.as_ref().map_or(0.0, Noise::rounding);
    let mut run = Run {
        state: equations.components.iter().map(|&index| values[index]).collect(),
        equations,
        record: Record::new(case),
        effort,
        noise,
        base: case.span.0,
        since: 0.0,
        length: 1e-3 * (case.span.1 - case.span.0),
        attempts_left: MAX_ATTEMPTS * effort.refinement,
        last_firing: case.span.0,
        has_stopped: false,
    };
    run.relock();
    for (time, appointments) in schedule(case, &run.equations.point)? {
        run.advance_to(time)?;
        if run.has_stopped {
            break;
        }
        for appointment in appointments {
            match appointment {
                Appointment::Event(event, time) => {
                    run.fire(event, time);
                    run.settle();
                }
                Appointment::Sample => run.record.sample(&run.equations.point.values),
            }
        }
    }
    let integral = |index| run.state[run.equations.components.binary_search(&index).unwrap()];
    let has_begun = |start: &Expr| run.equations.point.unlocked(run.time(), start) <= run.time();
    let integral = |index: usize| match case.symbols[index].late_start() {
        Some((start, _)) if !has_begun(start) => f64::NAN,
        _ => integral(index),
    };
    Some(run.record.readings(run.time(), &run.equations.point.values, integral))
}

struct Run<'a> {
    equations: Equations<'a>,
    record: Record<'a>,
    effort: Effort,
    noise: Option<Noise>,
    state: Vec<f64>,
    /// The time is `base + since`, so that the steps after a jump can be shorter than its rounding.
    base: f64,
    since: f64,
    /// The length of the next attempt.
    length: f64,
    attempts_left: f64,
    last_firing: f64,
    has_stopped: bool,
}

impl Run<'_> {
    fn time(&self) -> f64 {
        self.base + self.since
    }

    /// Locks each switch to the piece that it is in.
    fn relock(&mut self) {
        self.equations.point.pieces.clear();
        self.equations.visit(self.time(), &self.state);
        self.record.note(&self.equations.point.values);
    }

    fn fire(&mut self, event: usize, time: f64) {
        let event = &self.equations.case.events[event];
        for (index, value) in &event.resets {
            let component = self.equations.components.binary_search(index).unwrap();
            self.state[component] = self.equations.point.unlocked(time, value);
        }
        self.record.firings += usize::from(!self.equations.case.is_hidden(event));
        self.last_firing = time;
        self.has_stopped |= event.stops;
    }

    /// Relocks, and fires the `when`s that turn true, also by one another's resets.
    fn settle(&mut self) {
        let mut held = self.equations.conditions.clone();
        for _ in 0..100 {
            self.relock();
            let conditions = &self.equations.conditions;
            held.iter_mut().zip(conditions).for_each(|(held, holds)| *held &= holds);
            let Some(event) = (0..held.len()).find(|&k| conditions[k] && !held[k]) else { return };
            held[event] = true;
            self.fire(event, self.time());
        }
    }

    fn advance_to(&mut self, end: f64) -> Option<()> {
        while self.since < end - self.base && !self.has_stopped {
            self.attempts_left -= 1.0;
            let left = end - self.base - self.since;
            let length = self.length.min(self.longest_step()).min(left);
            let is_whole = self.attempt(length);
            if self.attempts_left < 0.0 || self.has_left_the_model() {
                return None;
            }
            if is_whole && length == left {
                break;
            }
        }
        if !self.has_stopped {
            (self.base, self.since) = (end, 0.0);
            self.equations.visit(end, &self.state);
        }
        Some(())
    }

    /// Whether a body has come to rest on its floor, a result has no value, or a state has run away or turned negative against its range.
    fn has_left_the_model(&self) -> bool {
        let Equations { case, conditions, components, point, .. } = &self.equations;
        let is_sunk =
            |(event, &holds): (&Event, &bool)| holds && matches!(event.trigger, Trigger::Floor(_));
        let is_astray = |(&index, &value): (&usize, &f64)| {
            let Symbol { role, size, range, .. } = &case.symbols[index];
            let least = if *range == Range::Signed { -RUNAWAY } else { -1e-6 };
            !matches!(role, Role::Track(_)) && !(least * size..RUNAWAY * size).contains(&value)
        };
        let has_rested = self.time() - self.last_firing > LONGEST_DIP * (case.span.1 - case.span.0);
        let is_undefined =
            self.record.results.iter().any(|&index| !point.values[index].is_finite());
        is_undefined
            || (has_rested && case.events.iter().zip(conditions).any(is_sunk))
            || components.iter().zip(&self.state).any(is_astray)
    }

    fn longest_step(&self) -> f64 {
        let (case, time) = (self.equations.case, self.time());
        let ahead = case.limits.iter().filter(|limit| time < limit.to);
        let steps = ahead.map(|limit| (limit.step / self.effort.refinement).max(limit.from - time));
        steps.fold((case.span.1 - case.span.0) / 9.0 / self.effort.refinement, f64::min)
    }

    /// The error that each component may have, as a function of its index and its size.
    fn allowance(&self) -> impl Fn(usize, f64) -> f64 + use<> {
        let case = self.equations.case;
        let floors = Vec::from_iter(self.equations.components.iter().map(|&index| {
            let symbol = &case.symbols[index];
            let size = self.record.peaks[index].max(1e-3 * symbol.size);
            size * match (&symbol.role, symbol.range) {
                (Role::Track(_), _) => 1e-3 * (case.span.1 - case.span.0),
                (_, Range::Signed | Range::Height) => 1e-3,
                (_, Range::Amount) => 1e-12,
                (_, Range::Population) => self.effort.depth,
            }
        }));
        let tolerance = self.effort.tolerance;
        move |i, size| tolerance * (size + floors[i])
    }

    /// A step from `start`, which lies `offset` ahead of the run.
    fn step(
        &mut self,
        newton: &Newton,
        offset: f64,
        start: &[f64],
        guess: impl Fn(f64) -> Vec<f64>,
    ) -> Option<Step> {
        let (base, since, allowance) = (self.base, self.since + offset, self.allowance());
        let mut slopes = |later: f64, state: &[f64], out: &mut [f64]| {
            self.equations.evaluate(base + (since + later), state, out);
        };
        newton.step(&mut slopes, start, guess, allowance)
    }

    /// The two halves of a step, and their distance from the whole in allowed errors.
    fn halves(&mut self, jacobian: &[Vec<f64>], length: f64) -> Option<([Step; 2], f64)> {
        let (start, half) = (self.state.clone(), Newton::new(jacobian, length / 2.0));
        let whole = self.step(&Newton::new(jacobian, length), 0.0, &start, |_| start.clone())?;
        let first = self.step(&half, 0.0, &start, |since| whole.at(since))?;
        let second =
            self.step(&half, first.length, &first.end(), |since| whole.at(first.length + since))?;
        let (rough, end, allowance) = (whole.end(), second.end(), self.allowance());
        let error =
            |i: usize| (rough[i] - end[i]).abs() / allowance(i, start[i].abs().max(end[i].abs()));
        Some(([first, second], (0..end.len()).map(error).fold(0.0, f64::max)))
    }

    /// Tries a step, and tells whether all of it was taken.
    fn attempt(&mut self, length: f64) -> bool {
        let jacobian = self.equations.jacobian(self.time(), &self.state.clone());
        let outcome = self.halves(&jacobian, length);
        let error = outcome.as_ref().map_or(1e3, |it| it.1);
        let factor = (0.8 * error.powf(-1.0 / 8.0)).clamp(0.1, 3.0);
        self.length = if error <= 1.0 {
            self.length.max(factor * length).min(factor * self.length)
        } else {
            factor * length
        };
        let Some((halves, _)) = outcome.filter(|_| error <= 1.0) else {
            self.equations.visit(self.time(), &self.state);
            return false;
        };
        let start = self.state.clone();
        let is_whole = halves.iter().all(|half| self.follow(&jacobian, half));
        if let Some(noise) = self.noise.as_mut().filter(|_| is_whole) {
            noise.move_state(
                &self.equations,
                &self.record.peaks,
                (&start, length),
                &mut self.state,
            );
        }
        is_whole
    }

    /// Moves the equations' point to `state`, which lies `offset` ahead of the run.
    fn look(&mut self, offset: f64, state: &[f64]) {
        self.equations.visit(self.base + (self.since + offset), state);
    }

    /// The state within `step` by a shorter step, which is more accurate than the polynomial.
    fn exactly(&mut self, jacobian: &[Vec<f64>], step: &Step, offset: f64) -> Vec<f64> {
        self.attempts_left -= 0.2;
        let shorter =
            self.step(&Newton::new(jacobian, offset), 0.0, &step.start, |since| step.at(since));
        let state = shorter.map_or_else(|| step.at(offset), |it| it.end());
        self.look(offset, &state);
        state
    }

    /// Moves the run along `step` up to the first switch, and tells whether there was none.
    fn follow(&mut self, jacobian: &[Vec<f64>], step: &Step) -> bool {
        let (mut inside, mut outside) = (0.0, None);
        for offset in NODES.map(|node| node * step.length) {
            self.look(offset, &step.at(offset));
            if self.has_switched() && {
                self.exactly(jacobian, step, offset);
                self.has_switched()
            } {
                outside = Some(offset);
                break;
            }
            self.record.note_sizes(&self.equations.point.values);
            inside = offset;
        }
        let crossing = outside.map(|outside| self.crossing(jacobian, step, inside, outside));
        let reach = crossing.unwrap_or(step.length);
        self.note_extremes(jacobian, step, reach);
        self.state =
            if outside.is_some() { self.exactly(jacobian, step, reach) } else { step.end() };
        self.since += reach;
        self.equations.visit(self.time(), &self.state);
        self.record.note(&self.equations.point.values);
        if outside.is_some() {
            (self.base, self.since) = (self.time(), 0.0);
            self.settle();
        }
        outside.is_none()
    }

    fn has_switched(&self) -> bool {
        self.equations.point.margins.iter().any(|&margin| margin < 0.0)
    }

    /// The offset just after the first of the switches that the point, which is at `outside`, has passed.
    fn crossing(&mut self, jacobian: &[Vec<f64>], step: &Step, inside: f64, outside: f64) -> f64 {
        let passed = self.equations.point.margins.clone();
        search::first_negative(inside, outside, |offset| {
            self.exactly(jacobian, step, offset);
            let margins = self.equations.point.margins.iter().zip(&passed);
            margins
                .filter(|it| *it.1 < 0.0)
                .map(|(margin, passed)| margin / -passed)
                .fold(f64::MAX, f64::min)
        })
    }

    /// Notes the tracked extremes within the first `reach` of `step`.
    fn note_extremes(&mut self, jacobian: &[Vec<f64>], step: &Step, reach: f64) {
        for (index, sign, most) in self.record.extremes.clone() {
            let worth = most - 0.05 * self.record.peaks[index];
            let offset = search::highest(reach, worth, |offset| {
                self.look(offset, &step.at(offset));
                sign * self.equations.point.values[index]
            });
            if let Some(offset) = offset {
                self.exactly(jacobian, step, offset);
                self.record.note(&self.equations.point.values);
            }
        }
    }
}
