//! The search from one start.
//!
//! It *descends* within a trust region for as long as that promises a gain. It is then at a minimum only if no value
//! promises one by a step of any length. One that does is *probed* with ever shorter steps. A kink, and a value whose probes
//! gain nothing, become a *wall*, along which the search goes on. Flat directions are *nudged*, as they may be those of a
//! saddle. So is a start that has no derivatives. A value that has next to no effect may be on a plateau, and *leaps* to its edges.

use nalgebra::DVector;

use super::ending::Ending;
use super::leap::Leap;
use super::quadratic::{Quadratic, Region};
use super::secant::Secant;
use super::unknown::Unknown;
use crate::model::Status;

/// The radius of the trust region at first, and at most.
const FIRST_RADIUS: f64 = 0.1;
const MAX_RADIUS: f64 = 0.4;
/// The share of the way that a step goes to a bound on which runs fail.
const SHORT_OF_BOUND: f64 = 0.9;
/// Each probe is this share of the one before, and there are at most this many in a row.
const PROBES: (f64, usize) = (0.125, 24);
/// The length of each nudge, and the ratio of the weights of one direction and the one before it.
const NUDGES: [(f64, f64); 5] =
    [(0.003, 0.9), (0.03, 0.9), (-0.003, -0.9), (-0.03, 0.9), (0.03, -0.9)];

/// The hidden gains under which the effect of a value is next to none.
const NO_EFFECT: f64 = 100.0;

/// What asks for one trial after another.
pub(super) trait Seeker {
    /// The values to try next, unless it has ended.
    fn trial(&self) -> Option<&[f64]>;

    /// Takes in the `outcome` at the trial, and chooses the next.
    fn advance(&mut self, outcome: Result<Quadratic, Status>, max_iterations: usize);
}

/// What a trial is for.
#[derive(Clone, Copy)]
enum Purpose {
    /// With the number of nudges so far, and how the first run has ended.
    Start(usize, Option<Status>),
    Descent,
    /// With the place of the value, and the number of its probes so far.
    Probe(usize, usize),
    /// With the number of nudges so far.
    Nudge(usize),
    Leap(Leap),
}

/// A plane across which no step has gained.
struct Wall {
    normal: DVector<f64>,
    /// A radius that reaches across it.
    radius: f64,
}

pub(super) struct Search<'a> {
    unknowns: &'a [Unknown],
    /// A value that is not to move.
    held: Option<usize>,
    /// The best values so far, and the deviance near them once that is known.
    pub point: DVector<f64>,
    pub quadratic: Option<Quadratic>,
    /// The values to evaluate next, and their change to first order.
    trial: DVector<f64>,
    step: DVector<f64>,
    /// The gain that was promised for it, if it descends.
    promise: f64,
    secant: Secant,
    purpose: Purpose,
    radius: f64,
    /// The greatest size that each value has had.
    extents: DVector<f64>,
    /// Whether a run has failed with each value on its lower and on its upper bound. Steps then stay short of that.
    is_open: Vec<[bool; 2]>,
    /// The oldest first.
    walls: Vec<Wall>,
    /// The deviance when the walls began to be tested, and how many of them are still to be.
    tested_from: f64,
    untested: usize,
    /// The deviance when a short step last met a jump, or a run that failed.
    blocked_at: f64,
    /// The deviance when the values last leapt.
    leapt_at: f64,
    /// The deviance when the edge of a plateau was last hidden by runs without derivatives.
    hemmed_at: f64,
    pub iterations: usize,
    pub ending: Option<Ending>,
}

impl Seeker for Search<'_> {
    fn trial(&self) -> Option<&[f64]> {
        self.ending.is_none().then(|| self.trial.as_slice())
    }

    fn advance(&mut self, outcome: Result<Quadratic, Status>, max_iterations: usize) {
        if let (Purpose::Leap(leap), Err(Status::NoDerivative)) = (self.purpose, &outcome)
            && leap.is_bisecting()
        {
            self.hemmed_at = self.deviance();
        }
        let here = match (self.quadratic.take(), outcome) {
            (None, Err(status)) => return self.start_again(status),
            (None, Ok(first)) => self.accept(first),
            (Some(here), outcome) => self.judge(here, outcome.ok()),
        };
        self.ending = self.choose(&here);
        if self.ending.is_none() && self.iterations >= max_iterations {
            self.ending = Some(Ending::TooManyIterations);
        }
        self.quadratic = Some(here);
    }
}

impl<'a> Search<'a> {
    pub fn new(unknowns: &'a [Unknown], start: Vec<f64>) -> Self {
        let point = DVector::from_vec(start);
        Self {
            unknowns,
            held: None,
            trial: point.clone(),
            step: DVector::zeros(point.len()),
            extents: point.abs(),
            is_open: vec![[false; 2]; point.len()],
            point,
            quadratic: None,
            promise: 0.0,
            secant: Secant::default(),
            purpose: Purpose::Start(0, None),
            radius: FIRST_RADIUS,
            walls: Vec::new(),
            tested_from: f64::INFINITY,
            untested: 0,
            blocked_at: f64::INFINITY,
            leapt_at: f64::INFINITY,
            hemmed_at: f64::INFINITY,
            iterations: 0,
            ending: None,
        }
    }

    /// The search in which value `k` stays.
    pub fn holding(self, k: usize) -> Self {
        Self { held: Some(k), ..self }
    }

    /// The deviance at its point, or infinity.
    pub fn deviance(&self) -> f64 {
        self.quadratic.as_ref().map_or(f64::INFINITY, |quadratic| quadratic.deviance)
    }

    /// Nudges a start whose run has ended with `status`, if a derivative may be the cause.
    fn start_again(&mut self, status: Status) {
        let (count, first) = match self.purpose {
            Purpose::Start(count, Some(first)) => (count, first),
            _ => (0, status),
        };
        let may_help = matches!(
            first,
            Status::NoDerivative | Status::StepTooSmall | Status::NonFiniteSlope | Status::Finished
        );
        if !may_help || count == NUDGES.len() {
            return self.ending = Some(Ending::Failed(first));
        }
        let units = self.unknowns.iter().zip(&self.point).map(|(it, &value)| it.unit(value, 0.0));
        let axes = units.enumerate().map(|(k, unit)| self.axis(k) * unit);
        self.nudge(&Vec::from_iter(axes), count);
        self.purpose = Purpose::Start(count + 1, Some(first));
    }

    /// The rate of each of these `values` with the coordinate that it is searched in.
    fn rates(&self, values: &DVector<f64>) -> DVector<f64> {
        values.map_with_location(
            |k, _, value| if self.unknowns[k].is_logarithmic() { value } else { 1.0 },
        )
    }

    fn axis(&self, k: usize) -> DVector<f64> {
        DVector::from_fn(self.point.len(), |i, _| f64::from(i == k))
    }

    /// Makes the trial that nudge of the given `number` along `directions`. A value on a bound goes inwards.
    fn nudge(&mut self, directions: &[DVector<f64>], number: usize) {
        let ((mut weight, ratio), mut step) = (NUDGES[number], DVector::zeros(self.point.len()));
        for direction in directions {
            step.axpy(weight, direction, 1.0);
            weight *= ratio;
        }
        for ((change, unknown), &value) in step.iter_mut().zip(self.unknowns).zip(&self.point) {
            if unknown.moved(value, *change, true) == value {
                *change = -*change;
            }
        }
        self.aim(step, true);
    }

    /// Makes the trial that at the end of `step`, and returns whether that is another point.
    fn aim(&mut self, mut step: DVector<f64>, may_curve: bool) -> bool {
        self.held.into_iter().for_each(|k| step[k] = 0.0);
        let moved = |k: usize, _| self.unknowns[k].moved(self.point[k], step[k], may_curve);
        (self.trial, self.step) = (DVector::from_fn(step.len(), moved), step);
        self.trial != self.point
    }

    /// The typical size of a value is the change that could make up for all residuals, but no more than it has been.
    fn region(&self, here: &Quadratic, may_curve: bool) -> Region<'_> {
        let (columns, values) = (here.columns(), self.unknowns.iter().zip(&self.point));
        let unit = |k: usize, _| {
            let extent = if self.extents[k] > 0.0 { self.extents[k] } else { f64::INFINITY };
            self.unknowns[k].unit(self.point[k], (here.size.sqrt() / columns[k]).min(extent))
        };
        let rooms = |((unknown, &value), is_open): ((&Unknown, &f64), &[bool; 2])| {
            let rooms = unknown.room(value, may_curve);
            [0, 1].map(|side| rooms[side] * if is_open[side] { SHORT_OF_BOUND } else { 1.0 })
        };
        Region {
            units: DVector::from_fn(columns.len(), unit),
            rooms: values.zip(&self.is_open).map(rooms).collect(),
            walls: self.walls.iter().rev().map(|wall| &wall.normal).collect(),
        }
    }

    /// Chooses the next trial, or else says how the search has ended.
    fn choose(&mut self, here: &Quadratic) -> Option<Ending> {
        loop {
            match self.purpose {
                Purpose::Start(..) | Purpose::Descent => {
                    // A step in the logarithm would curve away from a wall.
                    let may_curve = self.walls.is_empty();
                    let corrected = self
                        .secant
                        .corrected((here, &self.rates(&self.point)))
                        .filter(|_| may_curve);
                    let model = corrected.as_ref().unwrap_or(here);
                    let step = model.step(&self.region(here, may_curve), self.radius);
                    self.promise = model.promise(&step);
                    if self.promise > here.least_gain() && self.aim(step, may_curve) {
                        return None;
                    } else if corrected.is_some() {
                        self.secant.distrust();
                        continue;
                    }
                    match here.best_single_step(&self.region(here, false)) {
                        _ if self.leapt_at - here.deviance > here.hidden_gain() => {
                            (self.leapt_at, self.purpose) =
                                (here.deviance, Purpose::Leap(Leap::default()));
                        }
                        Some((k, step)) if here.promise(&step) > here.hidden_gain() => {
                            self.purpose = Purpose::Probe(k, 0);
                            self.aim(step, false);
                            return None;
                        }
                        _ if self.reopen(here) => {}
                        _ if self.is_held_up(here) => return Some(Ending::Stalled),
                        _ => self.purpose = Purpose::Nudge(0),
                    }
                }
                Purpose::Probe(k, count) => {
                    if count < PROBES.1 && self.aim(&self.step * PROBES.0, false) {
                        return None;
                    }
                    self.erect(here, self.axis(k), FIRST_RADIUS);
                }
                Purpose::Leap(leap) if leap.place() == self.point.len() => {
                    self.purpose = Purpose::Descent;
                }
                Purpose::Leap(leap) => {
                    if self.leap(here, leap) {
                        return None;
                    }
                    self.purpose = Purpose::Leap(leap.next_side());
                }
                Purpose::Nudge(count) => {
                    let flat = here.flat_directions(&self.region(here, true).units);
                    if flat.is_empty() || count == NUDGES.len() || here.size <= here.hidden_gain() {
                        // Where no value has any effect, as on the level of a relay, nothing shows a minimum.
                        let is_blind =
                            here.curvature.amax() == 0.0 && here.size > here.hidden_gain();
                        return Some(if is_blind { Ending::Stalled } else { Ending::Converged });
                    }
                    self.nudge(&flat, count);
                    return None;
                }
            }
        }
    }

    /// Whether runs that fail, or a jump, have barred a way down from about here.
    fn is_held_up(&self, here: &Quadratic) -> bool {
        let is_here = |deviance: f64| deviance - here.deviance <= 4.0 * here.hidden_gain();
        is_here(self.hemmed_at) || (!self.walls.is_empty() && is_here(self.blocked_at))
    }

    /// Makes the trial that of `leap`, and returns true, if its value has next to no effect and room to leap.
    fn leap(&mut self, here: &Quadratic, leap: Leap) -> bool {
        let (k, hidden) = (leap.place(), here.hidden_gain());
        let value = self.point[k];
        let effect =
            2.0 * (here.gradient[k] * value).abs() + here.curvature[(k, k)] * value * value;
        effect < NO_EFFECT * hidden
            && here.size > hidden
            && leap
                .factor()
                .is_some_and(|factor| self.aim(self.axis(k) * (value * factor - value), false))
    }

    /// Takes the oldest wall away, unless each has been tested at about this deviance. It comes back if it still holds.
    fn reopen(&mut self, here: &Quadratic) -> bool {
        if self.tested_from - here.deviance > here.hidden_gain() {
            (self.tested_from, self.untested) = (here.deviance, self.walls.len());
        }
        let is_due = self.untested > 0 && !self.walls.is_empty();
        if is_due {
            (self.radius, self.untested) = (self.walls.remove(0).radius, self.untested - 1);
        }
        is_due
    }

    /// Adds a wall, and descends along it.
    fn erect(&mut self, here: &Quadratic, normal: DVector<f64>, radius: f64) {
        if self.walls.is_empty() {
            self.tested_from = here.deviance;
        }
        self.walls.push(Wall { normal, radius });
        (self.purpose, self.radius) = (Purpose::Descent, FIRST_RADIUS);
    }

    /// Moves to the trial, and descends from there.
    fn accept(&mut self, there: Quadratic) -> Quadratic {
        self.point.copy_from(&self.trial);
        self.extents = self.extents.sup(&self.point.abs());
        if !matches!(self.purpose, Purpose::Descent) {
            (self.purpose, self.radius, self.walls, self.untested) =
                (Purpose::Descent, FIRST_RADIUS, Vec::new(), 0);
            self.secant = Secant::default();
        }
        there
    }

    /// Learns from the trial, and returns the deviance near the better point.
    fn judge(&mut self, here: Quadratic, there: Option<Quadratic>) -> Quadratic {
        let gain = there.as_ref().map_or(f64::NEG_INFINITY, |there| here.deviance - there.deviance);
        let (promise, hidden) = (here.promise(&self.step), here.hidden_gain());
        self.iterations += usize::from(!matches!(self.purpose, Purpose::Leap(_)) || gain > hidden);
        let least = match self.purpose {
            Purpose::Probe(..) => 0.25 * hidden,
            Purpose::Nudge(_) => here.least_gain(),
            Purpose::Leap(_) => hidden,
            _ => {
                if there.is_none() && self.open_bounds() {
                    return here;
                }
                if let Some(there) = there.as_ref().filter(|_| self.walls.is_empty()) {
                    let [before, after] = [&self.point, &self.trial].map(|it| self.rates(it));
                    self.secant.learn((&here, &before), (there, &after), &self.step);
                }
                self.adapt(&here, there.as_ref(), gain);
                0.0
            }
        };
        match (there, self.purpose) {
            (Some(there), _) if gain > least => return self.accept(there),
            (_, Purpose::Probe(k, _)) if promise.max(-gain) <= hidden => {
                self.erect(&here, self.axis(k), FIRST_RADIUS)
            }
            (_, Purpose::Probe(k, count)) => self.purpose = Purpose::Probe(k, count + 1),
            (_, Purpose::Leap(leap)) => {
                let factor = self.trial[leap.place()] / self.point[leap.place()];
                self.purpose = Purpose::Leap(leap.after(factor, gain >= -hidden));
            }
            (_, Purpose::Nudge(count)) => self.purpose = Purpose::Nudge(count + 1),
            _ => {}
        }
        here
    }

    /// Blames the failure of the trial on the bounds that it has reached. Returns whether any of them is new.
    fn open_bounds(&mut self) -> bool {
        let mut has_new = false;
        for (k, is_open) in self.is_open.iter_mut().enumerate() {
            let (value, rooms) = (self.trial[k], self.unknowns[k].room(self.trial[k], false));
            for side in (0..2).filter(|&side| rooms[side] == 0.0 && value != self.point[k]) {
                has_new |= !std::mem::replace(&mut is_open[side], true);
            }
        }
        has_new
    }

    /// Sets the radius by how well the `gain` of a descent was foreseen. If even a short one has failed, the slope `there`
    /// tells why. A kink is convex, and its normal is the jump of the gradient.
    fn adapt(&mut self, here: &Quadratic, there: Option<&Quadratic>, gain: f64) {
        let (region, hidden) = (self.region(here, false), here.hidden_gain());
        let (promise, length) = (self.promise, self.step.component_div(&region.units).norm());
        let is_held_up = gain < 0.25 * promise
            && promise <= hidden
            && here.best_single_step(&region).is_some_and(|(_, step)| here.promise(&step) > hidden);
        self.radius = match gain / promise {
            0.75.. => self.radius.max(2.0 * length).min(MAX_RADIUS),
            0.25.. => self.radius,
            ratio => self.radius.min(length) * if ratio > 0.0 { 0.5 } else { 0.25 },
        };
        match there.map(|there| (there, 2.0 * there.gradient.dot(&self.step))) {
            _ if !is_held_up => {}
            Some((there, rise)) if -gain <= rise.max(0.0) + hidden => {
                if rise > 0.0 {
                    let jump = &there.gradient - &here.gradient - &here.curvature * &self.step;
                    self.erect(here, jump, (4.0 * length).min(MAX_RADIUS));
                }
            }
            _ => self.blocked_at = here.deviance,
        }
    }
}
