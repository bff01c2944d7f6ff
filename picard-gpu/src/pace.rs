//! Sizing dispatches to stay well inside a driver's watchdog.
//!
//! A dispatch gives each of some runs an amount of *fuel*, counted in turns of loops. It lasts as long as its
//! slowest run, or as long as the device needs for the fuel of all, whichever is more:
//!
//! `time / TARGET = max(most fuel / depth, total fuel / budget)`.
//!
//! Each dispatch bounds the `depth` and the `budget` from below. Their ratio is the device's width, the runs that it
//! works on at once. Dispatches are wider than that is known to be, and so find out if it is more. They are sized as
//! if every run will burn all that it is given.

use std::time::Duration;

use crate::shader::WORKGROUP;
use crate::shader::entry::PAYLOAD;

/// Metal's watchdog can bite after a few hundred milliseconds, and that of Windows after two seconds.
const TARGET: Duration = Duration::from_millis(30);
/// One dispatch raises the depth and the budget by this factor at most.
const GROWTH: f64 = 16.0;
/// A run gets this many turns, and this many steps, if the depth allows and it may need them. A pause then costs little beside them.
const WORTHWHILE: (f64, f64) = (64.0, 8.0);
/// Where one step outlasts the target, a dispatch may take this many times as long as that step does alone.
const SLACK: f64 = 1.5;

pub struct Pace {
    /// The fuel that one run can burn in [`TARGET`], and that all together can.
    depth: f64,
    budget: f64,
    /// What a run burns beyond its fuel, as it pauses only between steps.
    step: f64,
    /// What has let all runs of the last dispatch end, or else infinity.
    need: f64,
    most_fuel: f64,
}

/// What a dispatch did.
#[derive(Debug, Default)]
pub struct Report {
    pub runs: usize,
    pub total_fuel: u64,
    pub most_fuel: u32,
    /// The runs that have burnt more than they were given, and the sum of that excess.
    pub overdrawn: usize,
    pub excess: u64,
    /// How long it took at least, and at most.
    pub time: (Duration, Duration),
}

impl Report {
    /// That of runs which were `given` so much fuel, and whose `outcomes` tell what they have burnt.
    pub fn of(outcomes: &[u32], given: u32) -> Self {
        let mut report = Self { runs: outcomes.len(), ..Self::default() };
        // Each of these loops is a vector one on any processor, if its numbers have a sign.
        let burnt = || outcomes.iter().map(|outcome| (outcome & PAYLOAD) as i32);
        report.most_fuel = burnt().fold(0, i32::max) as u32;
        report.total_fuel = burnt().map(|burnt| u64::from(burnt as u32)).sum();
        for excess in burnt()
            .take_while(|_| report.most_fuel > given)
            .map(|burnt| (burnt as u32).saturating_sub(given))
        {
            report.overdrawn += usize::from(excess > 0);
            report.excess += u64::from(excess);
        }
        report
    }
}

impl Pace {
    pub fn new(software: bool) -> Self {
        // Mesa's software driver allows 65,535 turns to a whole group of diverging invocations.
        let most_fuel = if software { 2048.0 } else { 1e6 };
        // The first dispatch is one workgroup, whose time shows the depth on any device.
        Self {
            depth: 16.0,
            budget: 8.0 * WORKGROUP as f64,
            step: 1.0,
            need: f64::INFINITY,
            most_fuel,
        }
    }

    /// How many of `waiting` runs to dispatch, and the fuel of each.
    pub fn next(&self, waiting: usize) -> (usize, u32) {
        let Self { depth, budget, step, need, .. } = *self;
        let each =
            WORTHWHILE.0.max(WORTHWHILE.1 * step).min(depth / 2.0).min(2.0 * need + step).max(step);
        let room = budget * (SLACK * step / depth).max(1.0) / each;
        let runs = (room as usize).max(WORKGROUP).min(waiting);
        (runs, ((budget / runs as f64).min(depth) - step).clamp(1.0, self.most_fuel) as u32)
    }

    pub fn learn(&mut self, report: &Report) {
        if report.most_fuel == 0 {
            return;
        }
        let (most, total) = (f64::from(report.most_fuel), report.total_fuel as f64);
        self.need = if report.overdrawn == 0 { most } else { f64::INFINITY };
        self.step = match report.overdrawn {
            0 => self.step.min(most),
            count => report.excess as f64 / count as f64,
        };
        let share = |time: Duration| time.as_secs_f64().max(1e-6) / TARGET.as_secs_f64();
        let (shortest, longest) = (share(report.time.0), share(report.time.1));
        let (by_depth, by_budget) = (most / self.depth, total / self.budget);
        // A short dispatch is mostly overhead, so only a long one may lower anything. It blames what should have bound it.
        if shortest > by_depth.max(by_budget).max(0.5) {
            if by_depth >= by_budget {
                self.depth = most / shortest;
            } else {
                self.budget = total / shortest;
            }
        }
        self.depth = (most / longest).clamp(self.depth, GROWTH * self.depth);
        self.budget = (total / longest).clamp(self.budget, GROWTH * self.budget);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A device that works on `width` runs at once, and whose steps burn `step` turns of `cost` seconds each.
    #[derive(Clone, Copy, Debug)]
    struct Card {
        width: f64,
        step: u32,
        cost: f64,
    }

    impl Card {
        /// The runs and the time of a dispatch for each of `needs`, the fuel that lets its runs end.
        fn dispatches(self, needs: impl Iterator<Item = u32>) -> Vec<(f64, Duration)> {
            let mut pace = Pace::new(false);
            let dispatch = |need: u32| {
                let (runs, fuel) = pace.next(1 << 18);
                let burnt = need.min((fuel / self.step + 1) * self.step);
                let waves = (runs as f64 / self.width).max(1.0);
                let time = Duration::from_secs_f64(self.cost * f64::from(burnt) * waves);
                pace.learn(&Report { time: (time, time), ..Report::of(&vec![burnt; runs], fuel) });
                (runs as f64, time)
            };
            needs.map(dispatch).collect()
        }
    }

    fn endless(count: usize) -> impl Iterator<Item = u32> {
        std::iter::repeat_n(u32::MAX, count)
    }

    #[test]
    fn dispatches_fill_the_width_and_the_target_of_any_card() {
        for width in [256.0, 20_000.0, 250_000.0] {
            for (step, cost) in [(1, 1e-6), (1, 1e-4), (1, 1e-3), (300, 1e-7), (300, 1e-5)] {
                let card = Card { width, step, cost };
                let all = card.dispatches(endless(30));
                assert!(all.iter().all(|it| it.1 < 2 * TARGET), "{card:?}: {all:?}");
                assert!(all[29].0 >= width && all[29].1 > TARGET / 2, "{card:?}: {all:?}");
            }
        }
    }

    #[test]
    fn where_one_step_is_long_a_dispatch_is_as_wide_as_the_card_and_little_more() {
        for width in [128.0, 4096.0, 65_536.0] {
            let all = Card { width, step: 10_000, cost: 2e-5 }.dispatches(endless(30));
            assert!(all.iter().all(|it| it.1.as_secs_f64() < 0.31), "{width}: {all:?}");
            assert!(all[29].0 >= width, "{width}: {all:?}");
        }
    }

    #[test]
    fn long_runs_after_short_ones_do_not_overshoot() {
        let needs = std::iter::repeat_n(10, 20).chain(endless(10));
        let all = Card { width: 20_000.0, step: 1, cost: 1e-5 }.dispatches(needs);
        assert!(all.iter().all(|it| it.1 < 2 * TARGET), "{all:?}");
    }
}
