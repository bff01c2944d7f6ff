//! How many runs to give a rank at once.
//!
//! A back end takes about as long for a few runs as for as many as it solves side by side: a card for 16 as for
//! 16,000. So now and then a job is a *probe*, several times as large as the last. If that takes much less than
//! proportionally longer, the back end was not full, and jobs stay at least that large.

use std::time::Duration;

/// Jobs grow until they take this long, which dwarfs the time of their messages.
const JOB_TIME: Duration = Duration::from_millis(200);
pub(super) const LEAST_JOB: usize = 16;
/// The factor of a probe.
const GROWTH: usize = 4;
/// The jobs from a probe that found the back end full to the next. Uneven runs can mislead one.
const PATIENCE: usize = 8;

pub(super) struct JobSize {
    /// The runs that the back end is known to have room for.
    pub room: usize,
    /// The runs that take about [`JOB_TIME`].
    timely: usize,
    /// The runs and the time of the last job.
    last: Option<(usize, Duration)>,
    /// The jobs before the next probe.
    wait: usize,
}

impl JobSize {
    pub fn new() -> Self {
        Self { room: LEAST_JOB, timely: LEAST_JOB, last: None, wait: 0 }
    }

    /// The runs of the next job. Unless the back end has room for more, that is at most `usual`, and a probe at
    /// most `fair`.
    pub fn next(&self, usual: usize, fair: usize) -> usize {
        // Short jobs grow anyway.
        let probe = self
            .last
            .filter(|&(_, time)| self.wait == 0 && time >= JOB_TIME / 8)
            .map_or(0, |(runs, _)| runs * GROWTH);
        self.timely.min(usual).max(probe).min(fair).max(self.room)
    }

    /// Notes that a job of `runs` has taken `time`.
    pub fn learn(&mut self, runs: usize, time: Duration) {
        self.timely = if time < JOB_TIME { 2 * runs } else { (runs * 3 / 4).min(self.timely) };
        match self.last.replace((runs, time)) {
            Some((before, then))
                if self.wait == 0 && runs >= 2 * before && then >= JOB_TIME / 8 =>
            {
                let has_room = time.div_duration_f64(then) < (runs as f64 / before as f64).sqrt();
                (self.room, self.wait) = if has_room { (runs, 0) } else { (self.room, PATIENCE) };
            }
            _ => self.wait = self.wait.saturating_sub(1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first jobs of a back end that takes `seconds` for each `width` of runs.
    fn jobs(width: usize, seconds: f64) -> Vec<usize> {
        let mut size = JobSize::new();
        let job = |_| {
            let runs = size.next(1000, usize::MAX);
            size.learn(runs, Duration::from_secs_f64(seconds * runs.div_ceil(width) as f64));
            runs
        };
        (0..30).map(job).collect()
    }

    #[test]
    fn jobs_fill_a_card_however_long_one_run_takes() {
        for seconds in [0.05, 3.0, 600.0] {
            assert!(
                jobs(16_384, seconds)[5..].iter().all(|runs| (16_384..=65_536).contains(runs)),
                "{:?}",
                jobs(16_384, seconds)
            );
        }
    }

    #[test]
    fn those_of_a_full_processor_stay_small() {
        assert!(jobs(8, 1.0).iter().all(|&runs| runs <= 64));
        assert!(jobs(8, 1e-5)[10..].iter().all(|&runs| runs == 1000));
    }
}
