//! The sweeps.

use picard::{Declared, Problem, Values, linspace};

use crate::systems::*;

const RUNS: usize = 1024;
/// For sweeps in which a peer takes milliseconds a run.
const FEW_RUNS: usize = 128;

/// One run: the swept parameter and the start.
pub type Case<const N: usize> = (f64, [f64; N]);

/// A system of `N` states.
pub trait OfSize<const N: usize>: Values + Declared<State: From<[f64; N]>> {}

impl<S: Values + Declared<State: From<[f64; N]>>, const N: usize> OfSize<N> for S {}

pub struct Workload<S, const N: usize> {
    pub name: &'static str,
    /// What the peers call the system.
    pub system: &'static str,
    pub end: f64,
    /// The states wanted of each run. One is the last.
    pub samples: usize,
    /// If there are any, the last state and its derivative by each take the place of the samples.
    pub sensitivities: &'static [&'static str],
    pub cases: Vec<Case<N>>,
    with: fn(f64) -> S,
}

impl<S: OfSize<N>, const N: usize> Workload<S, N> {
    fn new(
        name: &'static str,
        with: fn(f64) -> S,
        end: f64,
        case: impl Fn(f64) -> Case<N>,
    ) -> Self {
        Self::of_size(RUNS, name, with, end, case)
    }

    fn of_size(
        runs: usize,
        name: &'static str,
        with: fn(f64) -> S,
        end: f64,
        case: impl Fn(f64) -> Case<N>,
    ) -> Self {
        Self {
            name,
            system: name,
            end,
            samples: 1,
            sensitivities: &[],
            cases: linspace(0.0, 1.0, runs).map(case).collect(),
            with,
        }
    }

    fn by(self, sensitivities: &'static [&'static str]) -> Self {
        Self { sensitivities, samples: 1 + sensitivities.len(), ..self }
    }

    pub fn problem(&self, &(parameter, start): &Case<N>) -> Problem<S> {
        Problem::new((self.with)(parameter), start, (0.0, self.end))
    }

    /// The problems of so many `runs`, spread evenly over the cases.
    pub fn spread(&self, runs: usize) -> impl Iterator<Item = Problem<S>> {
        (0..runs).map(move |k| self.problem(&self.cases[k * self.cases.len() / runs]))
    }
}

/// A number in `[0, 1)` that looks random, by the finalizer of SplitMix64.
pub fn scrambled(seed: u64) -> f64 {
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
    Workload::new(
        "lorenz",
        |rho| Lorenz { rho, ..Lorenz::default() },
        1.0,
        |s| (21.0 * s, [1.0, 0.0, 0.0]),
    )
}

pub fn kepler() -> Workload<Kepler, 4> {
    Workload::new("kepler", |_| Kepler, 20.0, |s| pericentre(0.7 * s))
}

pub fn pendulum() -> Workload<Pendulum, 2> {
    Workload::new(
        "pendulum",
        |drive| Pendulum { drive, ..Pendulum::default() },
        30.0,
        |s| (0.9 * s, [0.2, 0.0]),
    )
}

pub fn shuffled() -> Workload<Kepler, 4> {
    let case = |s: f64| pericentre(0.95 * scrambled(s.to_bits()));
    Workload { system: "kepler", ..Workload::new("shuffled", |_| Kepler, 20.0, case) }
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
    let case = |s| (0.0, std::array::from_fn(|i| start[i / 7][i % 7] + nudge(s, i)));
    Workload::of_size(FEW_RUNS, "pleiades", |_| Stars::default(), 3.0, case)
}

pub fn volterra() -> Workload<Volterra, 2> {
    Workload::new("volterra", |p| Volterra { p }, 10.0, |s| (1.0 + s, [1.0, 1.0]))
}

pub fn sir() -> Workload<Sir, 3> {
    Workload::new("sir", |p| Sir { p }, 160.0, |s| (0.15 + 0.65 * s, [0.99, 0.01, 0.0]))
}

pub fn toggle() -> Workload<Toggle, 2> {
    Workload::new("toggle", |p| Toggle { p }, 20.0, |s| (1.5 + 2.0 * s, [0.5, 0.2]))
}

pub fn wilson() -> Workload<Wilson, 2> {
    Workload::new("wilson", |p| Wilson { p }, 20.0, |s| (1.0 + s, [0.1, 0.05]))
}

pub fn orbit() -> Workload<Orbit, 4> {
    Workload::new("orbit", |p| Orbit { p }, 20.0, |s| (1.0 + s, [1.0, 0.0, 0.0, 1.0]))
}

pub fn neuron() -> Workload<Neuron, 4> {
    Workload::of_size(
        2 * FEW_RUNS,
        "neuron",
        |p| Neuron { p },
        50.0,
        |s| (10.0 + 30.0 * s, [-65.0, 0.053, 0.596, 0.3177]),
    )
}

pub fn goodwin() -> Workload<Goodwin, 3> {
    Workload::new("goodwin", |p| Goodwin { p }, 40.0, |s| (0.2 + s, [0.1, 0.2, 0.5]))
}

pub fn reactor() -> Workload<Reactor, 2> {
    Workload::new("reactor", |p| Reactor { p }, 10.0, |s| (0.05 + 0.13 * s, [0.0, 0.0]))
}

pub fn projectile() -> Workload<Projectile, 4> {
    Workload::new(
        "projectile",
        |p| Projectile { p },
        20.0,
        |s| (0.01 + 0.1 * s, [0.0, 1.0, 20.0, 30.0]),
    )
}

pub fn harvest() -> Workload<Harvest, 3> {
    Workload::new("harvest", |p| Harvest { p }, 40.0, |s| (1.0 + s, [1.0, 1.0, 12.0]))
}

pub fn acrobat() -> Workload<Acrobat, 4> {
    Workload::new("acrobat", |p| Acrobat { p }, 5.0, |s| (9.8, [0.3 + s, 0.5, 0.0, 0.0]))
}

/// A coupling from 0.1 to 2, and phases all around the circle.
fn scattered<const N: usize>(s: f64) -> Case<N> {
    (0.1 + 1.9 * s, std::array::from_fn(|i| std::f64::consts::TAU * scrambled(i as u64)))
}

pub fn ring() -> Workload<Ring, 16> {
    Workload::of_size(FEW_RUNS, "ring", |p| Ring { p }, 20.0, scattered)
}

pub fn crowd() -> Workload<Crowd, 100> {
    Workload::of_size(FEW_RUNS, "crowd", |p| Crowd { p }, 20.0, scattered)
}

pub fn robertson() -> Workload<Robertson, 3> {
    let with = |k1| Robertson { k1, ..Robertson::default() };
    Workload::of_size(FEW_RUNS, "robertson", with, 1e5, |s| (0.02 + 0.06 * s, [1.0, 0.0, 0.0]))
}

pub fn hires() -> Workload<Hires, 8> {
    Workload::of_size(FEW_RUNS, "hires", |k| Hires { k }, HIRES_END, hires_case)
}

const HIRES_END: f64 = 321.8122;

fn hires_case(s: f64) -> Case<8> {
    (140.0 + 420.0 * s, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057])
}

pub fn volterra_by_three() -> Workload<VolterraRates, 2> {
    Workload::new("volterra3", |a| VolterraRates { a, b: 1.0 }, 10.0, |s| (1.0 + s, [1.0, 1.0]))
        .by(&["a", "b", "start.x"])
}

pub fn hires_by_four() -> Workload<HiresRates, 8> {
    let with = |k| HiresRates { k, ..HiresRates::default() };
    Workload::of_size(FEW_RUNS, "hires4", with, HIRES_END, hires_case)
        .by(&["k", "feed", "back", "release"])
}

pub fn algebraic_robertson() -> Workload<AlgebraicRobertson, 3> {
    let with = |k1| AlgebraicRobertson { k1, ..AlgebraicRobertson::default() };
    Workload::of_size(FEW_RUNS, "robertson0", with, 1e5, |s| (0.02 + 0.06 * s, [1.0, 0.0, 0.0]))
}

pub fn amplifier() -> Workload<Amplifier, 5> {
    let case = |s| (0.1 + 0.4 * s, [0.0, 3.0, 3.0, 6.0, 0.0]);
    Workload::of_size(FEW_RUNS, "amplifier", |input| Amplifier { input }, 0.05, case)
}

pub fn van_der_pol() -> Workload<VanDerPol, 2> {
    Workload::of_size(
        FEW_RUNS,
        "vanderpol",
        |mu| VanDerPol { mu },
        2000.0,
        |s| (100.0 + 900.0 * s, [2.0, 0.0]),
    )
}

pub fn pollution() -> Workload<Pollution, 20> {
    let case = |s| (0.1 + 0.6 * s, POLLUTION_START);
    Workload::of_size(FEW_RUNS, "pollution", |sun| Pollution { sun }, 60.0, case)
}

pub fn futile() -> Workload<Futile, 63> {
    let start = std::array::from_fn(|i| match i {
        0 => 1.0,
        61.. => 0.1,
        _ => 0.0,
    });
    Workload::of_size(FEW_RUNS, "futile", |p| Futile { p }, 1000.0, |s| (0.5 + 1.5 * s, start))
}

/// A front at the left end of a line.
fn front<const N: usize>(s: f64) -> Case<N> {
    (2.0 + 8.0 * s, std::array::from_fn(|i| (-10.0 * (i + 1) as f64 / (N + 1) as f64).exp()))
}

pub fn line100() -> Workload<Line100, 100> {
    Workload::of_size(FEW_RUNS, "line100", |growth| Line100 { growth }, 1.0, front)
}

pub fn line1000() -> Workload<Line1000, 1000> {
    Workload::of_size(FEW_RUNS, "line1000", |growth| Line1000 { growth }, 1.0, front)
}
