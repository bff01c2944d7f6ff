//! Sizing dispatches to stay well inside a driver's watchdog.
//!
//! A dispatch gives each of some runs an amount of *fuel*, counted in turns of loops. Its time is
//! taken to be proportional to the fuel burnt, where fewer runs than the device's *width* cost as
//! much as that many. Dispatches are sized as if every run will burn all it is given.

use std::time::Duration;

/// Metal's watchdog can bite after a few hundred milliseconds, and that of Windows after two seconds.
const TARGET: Duration = Duration::from_millis(30);

pub struct Pace {
    /// About how many invocations the device runs at once.
    width: f64,
    /// The fuel that the device burns in [`TARGET`].
    budget: f64,
    /// The fuel that lets most runs end in one dispatch.
    wanted: f64,
    most_fuel: f64,
}

/// What a dispatch did.
#[derive(Default)]
pub struct Report {
    pub runs: usize,
    pub paused: usize,
    pub total_fuel: u64,
    pub most_fuel: u32,
    /// How long it took at least, and at most.
    pub time: (Duration, Duration),
}

impl Pace {
    pub fn new(software: bool) -> Self {
        // Mesa's software driver allows 65,535 turns to a whole group of diverging invocations.
        let (width, most_fuel) = if software { (128.0, 2048.0) } else { (16384.0, 1e6) };
        Self { width, budget: 16.0 * width, wanted: 64.0, most_fuel }
    }

    /// How many of `waiting` runs to dispatch, and the fuel of each.
    pub fn next(&self, waiting: usize) -> (usize, u32) {
        let runs = (self.budget / self.wanted).max(self.width).min(waiting as f64);
        (runs as usize, (self.budget / runs.max(self.width)).clamp(1.0, self.most_fuel) as u32)
    }

    pub fn learn(&mut self, report: &Report) {
        let burnt = (report.total_fuel as f64).max(self.width * f64::from(report.most_fuel));
        let budget = |time: Duration| burnt * TARGET.as_secs_f64() / time.as_secs_f64().max(1e-6);
        let (surely, possibly) = (budget(report.time.1), budget(report.time.0));
        // A short dispatch is mostly overhead, so only a long one may lower the budget.
        let ceiling = if report.time.0 > TARGET / 2 { possibly } else { f64::INFINITY };
        self.budget = self.budget.max(surely.min(8.0 * self.budget)).min(ceiling);

        let mean = report.total_fuel as f64 / report.runs as f64;
        if report.paused * 4 > report.runs {
            self.wanted = self.wanted.max(2.0 * mean);
        } else if report.runs as f64 >= self.width {
            self.wanted = (0.75 * self.wanted).max(1.5 * mean);
        }
        self.wanted = self.wanted.clamp(1.0, self.most_fuel);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The longest dispatch of a device that takes `cost` seconds a turn, with 20,000 invocations at
    /// once, on runs that each need the fuel in `needs`; and the last dispatch.
    fn simulate(cost: f64, needs: impl Iterator<Item = u32>) -> (Duration, Duration) {
        let (mut pace, mut longest, mut last) = (Pace::new(false), Duration::ZERO, Duration::ZERO);
        for need in needs {
            let (runs, fuel) = pace.next(10_000_000);
            let burnt = fuel.min(need);
            last = Duration::from_secs_f64(
                cost * f64::from(burnt) * (runs as f64 / 20_000.0).max(1.0),
            );
            longest = longest.max(last);
            let (paused, total_fuel) =
                (if fuel < need { runs } else { 0 }, runs as u64 * u64::from(burnt));
            pace.learn(&Report { runs, paused, total_fuel, most_fuel: burnt, time: (last, last) });
        }
        (longest, last)
    }

    #[test]
    fn dispatches_grow_to_the_target_on_fast_and_slow_devices() {
        for cost in [1e-6, 1e-4, 1e-3] {
            let (longest, last) = simulate(cost, std::iter::repeat_n(u32::MAX, 40));
            assert!(longest < 2 * TARGET && last > TARGET / 2, "{cost}: {longest:?}, {last:?}");
        }
    }

    #[test]
    fn long_runs_after_short_ones_do_not_overshoot() {
        let needs = std::iter::repeat_n(10, 40).chain(std::iter::repeat_n(u32::MAX, 10));
        assert!(simulate(1e-5, needs).0 < 2 * TARGET);
    }
}
