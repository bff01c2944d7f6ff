//! Timing solvers at equal achieved error.
//!
//! For each peer and target, a search on every eighth run finds each method's loosest tolerance that
//! meets the target. The fastest method is then tightened until all runs meet it. Only then is
//! anything timed: all peers in turn, several times over, keeping each one's best time.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::Result;

use crate::workloads::Case;

/// The errors at which solvers are compared.
pub const TARGETS: [f64; 3] = [1e-4, 1e-7, 1e-10];
/// Tolerances are `10^(-level / 4)`.
const LEVELS: std::ops::RangeInclusive<i32> = 6..=60;
/// The levels from one order to the next, at least.
const ORDER_LEVELS: usize = 4;
const STRIDE: usize = 8;
const ROUNDS: usize = 5;
/// In a round, a quick solver repeats for about this many seconds.
const TURN: f64 = 0.02;
/// A solver that takes longer than this many seconds is timed in one round only.
const SLOW: f64 = 0.2;

/// The states, NaN where a run failed, and the seconds that the sweep took.
pub type Lap<const N: usize> = (Vec<[f64; N]>, f64);
/// Solves some cases at a tolerance.
pub type Solve<'a, const N: usize> = Box<dyn Fn(&[Case<N>], f64) -> Result<Lap<N>> + 'a>;

pub struct Peer<'a, const N: usize> {
    pub name: &'static str,
    /// Ours are tuned anew each time.
    pub is_ours: bool,
    /// Whether the tolerance sets the order, so that a tighter one than is needed can be faster.
    pub has_orders: bool,
    pub methods: Vec<(String, Solve<'a, N>)>,
}

/// A peer's best at one target.
#[derive(Clone)]
pub struct Entry {
    pub peer: &'static str,
    pub method: String,
    pub target: f64,
    pub error: f64,
    pub seconds_per_run: f64,
}

/// The entries of each workload.
pub type Results = Vec<(&'static str, Vec<Entry>)>;

fn tolerance(level: i32) -> f64 {
    10_f64.powf(f64::from(-level) / 4.0)
}

/// Cases with their true states, as many for each.
pub struct Course<const N: usize> {
    pub cases: Vec<Case<N>>,
    pub truth: Vec<[f64; N]>,
}

impl<const N: usize> Course<N> {
    /// The worst `|y - truth| / max(1, |truth|)`, and the seconds.
    fn lap(&self, solve: &Solve<N>, level: i32) -> Result<(f64, f64)> {
        let (ends, seconds) = solve(&self.cases, tolerance(level))?;
        let errors = ends
            .as_flattened()
            .iter()
            .zip(self.truth.as_flattened())
            .map(|(y, truth)| (y - truth).abs() / truth.abs().max(1.0));
        Ok((
            errors
                .map(|error| if error.is_nan() { f64::INFINITY } else { error })
                .fold(0.0, f64::max),
            seconds,
        ))
    }

    fn sample(&self) -> Self {
        let pick = |k: &usize| k % STRIDE == STRIDE - 1;
        let (picked, each) =
            ((0..self.cases.len()).filter(pick), self.truth.len() / self.cases.len());
        Self {
            cases: picked.clone().map(|k| self.cases[k]).collect(),
            truth: picked.flat_map(|k| &self.truth[k * each..][..each]).copied().collect(),
        }
    }

    /// The first level from `level` on that meets `target`, with its error and seconds. It gives up
    /// on a method whose sweep takes longer than `patience`.
    fn tighten(
        &self,
        solve: &Solve<N>,
        mut level: i32,
        target: f64,
        patience: f64,
    ) -> Result<Option<(i32, f64, f64)>> {
        while LEVELS.contains(&level) {
            let (error, seconds) = self.lap(solve, level)?;
            if error <= target {
                return Ok(Some((level, error, seconds)));
            }
            if seconds > patience {
                break;
            }
            // Leap half of the way that proportionality suggests.
            level += if error < 1.0 { ((2.0 * (error / target).log10()) as i32).max(1) } else { 2 };
        }
        Ok(None)
    }

    /// The loosest level that meets `target`, and its seconds. Errors are not monotonic, so it looks
    /// past two failures.
    fn search(
        &self,
        solve: &Solve<N>,
        from: i32,
        target: f64,
        patience: f64,
    ) -> Result<Option<(i32, f64)>> {
        let Some((mut best, ..)) = self.tighten(solve, from, target, patience)? else {
            return Ok(None);
        };
        let mut level = best - 1;
        while LEVELS.contains(&level) && best - level <= 3 {
            if self.lap(solve, level)?.0 <= target {
                best = level;
            }
            level -= 1;
        }
        Ok(Some((best, self.seconds(solve, best)?)))
    }

    fn seconds(&self, solve: &Solve<N>, level: i32) -> Result<f64> {
        (0..3).try_fold(f64::INFINITY, |best, _| Ok(best.min(self.lap(solve, level)?.1)))
    }

    /// The fastest level from `level` on that meets `target`. It looks past two slower orders.
    fn fastest_order(&self, solve: &Solve<N>, level: i32, target: f64) -> Result<i32> {
        let (mut best, mut least) = (level, self.seconds(solve, level)?);
        for level in (level..=*LEVELS.end()).step_by(ORDER_LEVELS).skip(1) {
            if level - best > 2 * ORDER_LEVELS as i32 {
                break;
            }
            let seconds = self.seconds(solve, level)?;
            if seconds < least && self.lap(solve, level)?.0 <= target {
                (best, least) = (level, seconds);
            }
        }
        Ok(best)
    }

    /// The fastest method and order of a peer whose methods are all as accurate.
    fn tune_orders(&self, peer: &Peer<N>, target: f64) -> Result<Option<(usize, i32)>> {
        let (first, from) = (&peer.methods[0].1, (-4.0 * target.log10()).round() as i32);
        let Some((level, _)) = self.search(first, from, target, f64::INFINITY)? else {
            return Ok(None);
        };
        let level = self.fastest_order(first, level, target)?;
        let mut best = (0, f64::INFINITY);
        for (method, (_, solve)) in peer.methods.iter().enumerate() {
            let seconds = self.seconds(solve, level)?;
            if seconds < best.1 && self.lap(solve, level)?.0 <= target {
                best = (method, seconds);
            }
        }
        Ok(Some((best.0, level)))
    }

    /// The method and the level at which `peer` meets `target` soonest.
    fn tune(&self, peer: &Peer<N>, target: f64) -> Result<Option<(usize, i32)>> {
        if peer.has_orders {
            return self.tune_orders(peer, target);
        }
        let (sample, mut found) = (self.sample(), Vec::new());
        let mut from = (-4.0 * target.log10()).round() as i32;
        for (method, (_, solve)) in peer.methods.iter().enumerate() {
            let best = found.iter().map(|&(_, _, seconds)| seconds).fold(f64::INFINITY, f64::min);
            if let Some((level, seconds)) = sample.search(solve, from, target, 3.0 * best)? {
                found.push((method, level, seconds));
                from = level;
            }
        }
        found.sort_by(|a, b| a.2.total_cmp(&b.2));
        for (method, level, _) in found {
            if let Some((level, ..)) =
                self.tighten(&peer.methods[method].1, level, target, f64::INFINITY)?
            {
                return Ok(Some((method, level)));
            }
        }
        Ok(None)
    }

    /// Every peer's best at every target that it can meet.
    pub fn race(&self, name: &str, peers: &[Peer<N>], targets: &[f64]) -> Result<Vec<Entry>> {
        let (mut memory, mut entries, mut runners) = (Memory::load(), Vec::new(), Vec::new());
        for (peer, &target) in
            peers.iter().flat_map(|peer| targets.iter().map(move |target| (peer, target)))
        {
            eprintln!("{name}: {} at {target:e}", peer.name);
            let tuned = match peer.is_ours {
                true => self.tune(peer, target)?,
                false => memory.recall(format!("{name} {} {target:e}", peer.name), || {
                    self.tune(peer, target)
                })?,
            };
            if let Some((method, level)) = tuned {
                let (method, solve) = &peer.methods[method];
                entries.push(Entry {
                    peer: peer.name,
                    method: method.clone(),
                    target,
                    error: 0.0,
                    seconds_per_run: f64::INFINITY,
                });
                runners.push((solve, level));
            }
        }
        let runs = self.cases.len() as f64;
        for round in 0..ROUNDS {
            for (entry, &(solve, level)) in entries.iter_mut().zip(&runners) {
                let (is_due, started) =
                    (round == 0 || entry.seconds_per_run * runs <= SLOW, Instant::now());
                while is_due && started.elapsed().as_secs_f64() < TURN {
                    let (error, seconds) = self.lap(solve, level)?;
                    anyhow::ensure!(
                        error <= entry.target,
                        "{} no longer meets its target; delete {TUNINGS}",
                        entry.peer
                    );
                    (entry.error, entry.seconds_per_run) =
                        (error, entry.seconds_per_run.min(seconds / runs));
                }
            }
        }
        Ok(entries)
    }
}

const TUNINGS: &str = "target/tunings.tsv";

/// The peers' methods and tolerances, kept between runs because the search is most of the time.
struct Memory(HashMap<String, Option<(usize, i32)>>);

impl Memory {
    fn load() -> Self {
        let text = std::fs::read_to_string(TUNINGS).unwrap_or_default();
        let tuning = |text: &str| {
            text.split_once(' ')
                .and_then(|(method, level)| method.parse().ok().zip(level.parse().ok()))
        };
        Self(
            text.lines()
                .filter_map(|line| line.split_once('\t'))
                .map(|(key, value)| (key.to_owned(), tuning(value)))
                .collect(),
        )
    }

    fn recall(
        &mut self,
        key: String,
        tune: impl FnOnce() -> Result<Option<(usize, i32)>>,
    ) -> Result<Option<(usize, i32)>> {
        if !self.0.contains_key(&key) {
            self.0.insert(key.clone(), tune()?);
            let line = |(key, tuning): (&String, &Option<(usize, i32)>)| match tuning {
                Some((method, level)) => format!("{key}\t{method} {level}\n"),
                None => format!("{key}\tnone\n"),
            };
            std::fs::create_dir_all("target")?;
            std::fs::write(TUNINGS, self.0.iter().map(line).collect::<String>())?;
        }
        Ok(self.0[&key])
    }
}
