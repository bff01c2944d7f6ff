//! The sweeps.

use std::marker::PhantomData;

use picard::{Problem, linspace};

use crate::systems::{Hires, Kepler, Lorenz, Pendulum, Plain, Robertson, Stars, VanDerPol};

const RUNS: usize = 4096;
/// The stiff peers take up to tens of milliseconds a run.
const STIFF_RUNS: usize = 128;

/// One run: the swept parameter and the start.
pub type Case<const N: usize> = (f64, [f64; N]);

pub struct Workload<S, const N: usize> {
    pub name: &'static str,
    /// What the peers in other languages call the system.
    pub system: &'static str,
    pub end: f64,
    pub stiff: bool,
    pub cases: Vec<Case<N>>,
    equations: PhantomData<S>,
}

impl<S: Plain<N>, const N: usize> Workload<S, N> {
    fn new(name: &'static str, end: f64, stiff: bool, case: impl Fn(f64) -> Case<N>) -> Self {
        let cases = linspace(0.0, 1.0, if stiff { STIFF_RUNS } else { RUNS }).map(case).collect();
        Self { name, system: name, end, stiff, cases, equations: PhantomData }
    }

    pub fn problem(&self, &(parameter, start): &Case<N>) -> Problem<S> {
        Problem::new(S::with(parameter), start, (0.0, self.end))
    }
}

/// A number in `[0, 1)` that looks random, by the finalizer of SplitMix64.
fn scrambled(seed: u64) -> f64 {
    let mix = |z: u64, shift: u32, factor: u64| (z ^ (z >> shift)).wrapping_mul(factor);
    let z = mix(
        mix(seed.wrapping_add(0x9e37_79b9_7f4a_7c15), 30, 0xbf58_476d_1ce4_e5b9),
        27,
        0x94d0_49bb_1331_11eb,
    );
    (z ^ (z >> 31)) as f64 / 2_f64.powi(64)
}

fn pericentre(e: f64) -> Case<4> {
    (0.0, [1.0 - e, 0.0, 0.0, ((1.0 + e) / (1.0 - e)).sqrt()])
}

pub fn lorenz() -> Workload<Lorenz, 3> {
    Workload::new("lorenz", 1.0, false, |s| (21.0 * s, [1.0, 0.0, 0.0]))
}

pub fn kepler() -> Workload<Kepler, 4> {
    Workload::new("kepler", 20.0, false, |s| pericentre(0.7 * s))
}

pub fn pendulum() -> Workload<Pendulum, 2> {
    Workload::new("pendulum", 30.0, false, |s| (0.9 * s, [0.2, 0.0]))
}

pub fn shuffled() -> Workload<Kepler, 4> {
    Workload {
        system: "kepler",
        ..Workload::new("shuffled", 20.0, false, |s| pericentre(0.95 * scrambled(s.to_bits())))
    }
}

/// Each position is moved by up to 0.001.
pub fn pleiades() -> Workload<Stars, 28> {
    let start = [
        [3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0],
        [3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0],
        [0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5],
        [0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0],
    ];
    let nudge = |s: f64, i: usize| {
        if i < 14 { 2e-3 * (scrambled(s.to_bits() ^ ((i as u64) << 56)) - 0.5) } else { 0.0 }
    };
    Workload::new("pleiades", 3.0, false, |s| {
        (0.0, std::array::from_fn(|i| start[i / 7][i % 7] + nudge(s, i)))
    })
}

pub fn robertson() -> Workload<Robertson, 3> {
    Workload::new("robertson", 1e5, true, |s| (0.02 + 0.06 * s, [1.0, 0.0, 0.0]))
}

pub fn hires() -> Workload<Hires, 8> {
    Workload::new("hires", 321.8122, true, |s| {
        (140.0 + 420.0 * s, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057])
    })
}

pub fn van_der_pol() -> Workload<VanDerPol, 2> {
    Workload::new("vanderpol", 2000.0, true, |s| (100.0 + 900.0 * s, [2.0, 0.0]))
}
