//! Random members of each system's family, and their answers.

use std::f64::consts::{PI, TAU};

use picard::{Declared, Problem, Status, Values};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::plain::{Plain, bisect};
use super::systems::*;

/// Seeded numbers that single precision holds exactly.
pub struct Dice(StdRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    fn even(&mut self, low: f64, high: f64) -> f64 {
        f64::from(self.0.random_range(low..high) as f32)
    }

    /// Evenly spread in the logarithm.
    fn wide(&mut self, low: f64, high: f64) -> f64 {
        f64::from(self.0.random_range(low.ln()..high.ln()).exp() as f32)
    }

    fn either(&mut self, one: f64, other: impl FnOnce(&mut Self) -> f64) -> f64 {
        if self.0.random() { one } else { other(self) }
    }

    fn signed(&mut self, low: f64, high: f64) -> f64 {
        self.wide(low, high) * self.either(1.0, |_| -1.0)
    }

    /// A point at a random angle.
    fn point(&mut self) -> [f64; 2] {
        let (radius, angle) = (self.wide(1.0, 1e6), self.even(-PI, PI));
        [radius * angle.cos(), radius * angle.sin()].map(|value| f64::from(value as f32))
    }
}

/// What a run of a sweep and a solution both tell.
pub struct Report<S: Declared> {
    pub status: Status,
    pub end_time: f64,
    pub last: S::State,
    pub tracked: S::Tracked,
    /// The firings, recorded or not.
    pub events: usize,
}

pub trait Family: Declared + Values + std::fmt::Debug {
    /// Whether only an implicit method is expected to finish.
    const IS_STIFF: bool = false;

    fn draw(dice: &mut Dice) -> Problem<Self>;

    /// What [`Family::observe`] should give, if the reference can tell.
    fn answer(&self, start: &[f64], span: (f64, f64)) -> Option<Vec<f64>>;

    fn observe(run: &Report<Self>) -> Vec<f64> {
        run.last.to_vec()
    }

    /// The size on which the results are judged, where their own is less.
    fn scale(&self, start: &[f64]) -> f64 {
        start.iter().fold(1.0, |most, value| value.abs().max(most))
    }
}

fn plain<const N: usize>(start: &[f64], time: f64, max_step: f64) -> Plain<N> {
    Plain { time, state: start.try_into().unwrap(), max_step }
}

/// `angle`, less whole periods, between `-period / 2` and `period / 2`.
fn wrapped(angle: f64, period: f64) -> f64 {
    angle - period * (angle / period).round()
}

/// The integral of `min(|tan|, cap)` from 0 to `angle`, which is at most `pi / 2` in size.
fn capped_area(angle: f64, cap: f64) -> f64 {
    let knee = angle.abs().min(cap.atan());
    -knee.cos().ln() + cap * (angle.abs() - knee)
}

impl Family for Tangent {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let system = Self { speed: dice.signed(0.1, 100.0), cap: dice.wide(0.1, 100.0) };
        let [x, y] = dice.point();
        Problem::new(system, [x, y, 0.0], (0.0, dice.even(1.0, 15.0) / system.speed.abs()))
    }

    fn answer(&self, start: &[f64], (_, end): (f64, f64)) -> Option<Vec<f64>> {
        let first = start[1].atan2(start[0]);
        let area = |angle: f64| capped_area(wrapped(angle, PI), self.cap);
        Some(vec![(area(first + self.speed * end) - area(first)) / self.speed])
    }

    fn observe(run: &Report<Self>) -> Vec<f64> {
        vec![run.last.z]
    }

    /// The swing of `z`, to which the error of a step is relative.
    fn scale(&self, _: &[f64]) -> f64 {
        (capped_area(PI / 2.0, self.cap) / self.speed.abs()).max(1.0)
    }
}

impl Family for Angle {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let system = Self { speed: dice.signed(0.1, 100.0), level: dice.even(-3.1, 3.1) };
        Problem::new(system, dice.point(), (0.0, dice.even(0.5, 30.0) / system.speed.abs()))
    }

    fn answer(&self, start: &[f64], (_, end): (f64, f64)) -> Option<Vec<f64>> {
        let first = start[1].atan2(start[0]);
        let last = first + self.speed * end;
        let passes = |at: f64| (((last - at) / TAU).floor() - ((first - at) / TAU).floor()).abs();
        // Clockwise, the angle rises only at the cut.
        let events = passes(if self.speed > 0.0 { self.level } else { PI });
        let top = if passes(PI) > 0.0 { PI } else { first.max(last) };
        Some(vec![top, (wrapped(last, TAU).powi(2) - first * first) / (2.0 * self.speed), events])
    }

    fn observe(run: &Report<Self>) -> Vec<f64> {
        vec![run.tracked.top, run.tracked.area, run.events as f64]
    }

    fn scale(&self, _: &[f64]) -> f64 {
        1.0
    }
}

impl Family for Poles {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let (speed, level) = (dice.wide(0.1, 100.0), dice.wide(0.1, 300.0));
        let system =
            Self { speed, first: dice.even(-2.0, 2.0), second: dice.even(2.1, 5.0), level };
        Problem::new(system, [dice.even(-4.0, 3.0), 0.0, 0.0], (0.0, dice.even(1.0, 12.0) / speed))
    }

    fn answer(&self, start: &[f64], (_, end): (f64, f64)) -> Option<Vec<f64>> {
        let (from, to) = (start[0], start[0] + self.speed * end);
        // The sum falls through the level once after each pole.
        let is_under = |x: f64| 1.0 / (x - self.first) + 1.0 / (x - self.second) < self.level;
        let window =
            |pole: f64, next: f64| (bisect(pole, next, is_under).min(to) - pole.max(from)).max(0.0);
        let a = window(self.first, self.second) + window(self.second, 1e3);
        let area = |x: f64| {
            let whole = (x / PI).round() * 2.0 * capped_area(PI / 2.0, self.level);
            whole + capped_area(wrapped(x, PI), self.level).copysign(wrapped(x, PI))
        };
        Some(vec![to, a / self.speed, (area(to) - area(from)) / self.speed])
    }
}

impl Family for Emden {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let span = (dice.wide(1e-25, 1e-3), dice.even(1.0, 10.0));
        Problem::new(Self { dimension: dice.even(0.5, 4.0) }, [0.0, 0.0], span)
    }

    fn answer(&self, start: &[f64], (first, end): (f64, f64)) -> Option<Vec<f64>> {
        // In the logarithm of the time there is no singularity.
        let slope = |s: f64, [p, q]: [f64; 2]| [s.exp() * q, (s - p).exp() - self.dimension * q];
        Some(plain(start, first.ln(), 0.1).solve(end.ln(), slope)?.to_vec())
    }
}

impl Family for Filling {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let system = Self { n: dice.even(0.1, 0.95), inflow: dice.wide(0.3, 3.0) };
        let start = dice.either(0.0, |dice| dice.wide(1e-37, 1e-2));
        Problem::new(system, [start], (0.0, dice.wide(0.1, 10.0)))
    }

    fn answer(&self, start: &[f64], (_, end): (f64, f64)) -> Option<Vec<f64>> {
        Some(plain(start, 0.0, 0.1).solve(end, |_, [h]| [self.inflow - h.powf(self.n)])?.to_vec())
    }
}

impl Family for Gate {
    const IS_STIFF: bool = true;

    fn draw(dice: &mut Dice) -> Problem<Self> {
        let system = Self { rate: dice.wide(1e2, 1e9), k: dice.signed(1.0, 1e5) };
        Problem::new(system, [dice.even(-2.0, 2.0)], (0.0, dice.wide(1.0, 1e3)))
    }

    fn answer(&self, _: &[f64], _: (f64, f64)) -> Option<Vec<f64>> {
        let falls = |x: f64| self.rate * (1.0 - x) < 1.0 / (1.0 + (self.k * x).exp());
        Some(vec![bisect(0.5, 1.5, falls)])
    }
}

impl Family for Timed {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let period = dice.wide(1e-3, 1e5);
        let width = dice.wide(1e-9 * period, 9e-3 * period);
        let first = dice.either(0.0, |dice| dice.even(-100.0, 100.0) * period);
        let periods = dice.even(1.0, 30.0);
        let end =
            dice.either((first / period + periods).floor() * period, |_| first + periods * period);
        let instant = dice.either(end, |dice| first + dice.even(0.0, 1.2) * (end - first));
        let system = Self { period, width, instant, decay: dice.wide(0.01, 3.0) / period };
        Problem::new(system, [10.0, 0.0, 0.0, 0.0, 0.0, 0.0], (first, end))
    }

    fn answer(&self, start: &[f64], (first, end): (f64, f64)) -> Option<Vec<f64>> {
        let Self { period, width, instant, decay } = *self;
        let (from, to) = ((first / period).floor(), (end / period).floor());
        let doses = (1..=(to - from) as i32)
            .map(|k| 10.0 * (decay * ((from + f64::from(k)) * period - end)).exp());
        let u = start[0] * (decay * (first - end)).exp() + doses.sum::<f64>();
        let share = |since: f64| (since / width).clamp(0.0, 1.0);
        let train = to - from + share(end.rem_euclid(period)) - share(first.rem_euclid(period));
        let [reached, passed] = [end >= instant, end > instant].map(f64::from);
        Some(vec![u, train, share(end - instant), reached, passed, to - from])
    }
}

impl Family for Rectifier {
    const IS_STIFF: bool = true;

    fn draw(dice: &mut Dice) -> Problem<Self> {
        let speed = dice.wide(0.1, 1e3);
        let (k, leak) = (dice.wide(1e2, 1e9) * speed, dice.wide(3e-3, 0.3) * speed);
        let system = Self { k, peak: dice.wide(1.0, 300.0), speed, leak };
        Problem::new(system, [0.0], (0.0, dice.even(3.0, 50.0) / speed))
    }

    /// Each piece is linear. The gap `peak sin - v` is written so that nothing cancels in it.
    fn answer(&self, _: &[f64], (_, end): (f64, f64)) -> Option<Vec<f64>> {
        let Self { k, peak, speed: w, leak } = *self;
        let (rate, source) = (k + leak, |t: f64| peak * (w * t).sin());
        let steady = |t: f64| {
            let (sin, cos) = (w * t).sin_cos();
            peak * ((rate * leak + w * w) * sin + k * w * cos) / (rate * rate + w * w)
        };
        let (mut on, mut cycle) = (0.0, 0.0);
        loop {
            let gap = |t: f64| steady(t) - steady(on) * (rate * (on - t)).exp();
            let off = bisect((cycle + PI / 2.0) / w, (cycle + PI) / w, |t| gap(t) < 0.0);
            if end < off {
                return Some(vec![source(end) - gap(end)]);
            }
            let held = |t: f64| source(off) * (leak * (off - t)).exp();
            cycle += TAU;
            on = bisect(cycle / w, (cycle + PI / 2.0) / w, |t| source(t) > held(t));
            if end < on {
                return Some(vec![held(end)]);
            }
        }
    }
}

impl Family for Gating {
    fn draw(dice: &mut Dice) -> Problem<Self> {
        let rest = dice.either(-40.0, |dice| dice.even(-50.0, -30.0));
        let system = Self { rest, hole: dice.wide(1e-12, 1e-4) };
        Problem::new(system, [dice.even(-80.0, 0.0), 0.0], (0.0, dice.wide(3.0, 200.0)))
    }

    fn answer(&self, start: &[f64], (_, end): (f64, f64)) -> Option<Vec<f64>> {
        let slope = |_, [v, m]: [f64; 2]| {
            let u = (v + 40.0) / 10.0;
            [self.rest - v, if u.abs() < self.hole { 1.0 } else { u / -(-u).exp_m1() } - m]
        };
        Some(plain(start, 0.0, 0.3).solve(end, slope)?.to_vec())
    }
}
