//! A reference integrator that shares nothing with the library, and knows nothing of switches.
//!
//! It is the classical Runge-Kutta method with step doubling. One step and two halves weigh every part
//! of the step differently, so a jump shows as an error, and the steps close in on it.

const TOLERANCE: f64 = 1e-13;
const MAX_ATTEMPTS: usize = 400_000;

pub struct Plain<const N: usize> {
    pub time: f64,
    pub state: [f64; N],
    /// Under half the narrowest window that must not be missed.
    pub max_step: f64,
}

impl<const N: usize> Plain<N> {
    /// The state at `end`, or `None` if that takes too many steps.
    pub fn solve(self, end: f64, f: impl Fn(f64, [f64; N]) -> [f64; N]) -> Option<[f64; N]> {
        let Self { time: mut t, state: mut y, max_step } = self;
        let mut h = max_step;
        for _ in 0..MAX_ATTEMPTS {
            if t >= end {
                return Some(y);
            }
            h = h.min(end - t).min(max_step);
            let whole = step(&f, t, y, h);
            let halves = step(&f, t + h / 2.0, step(&f, t, y, h / 2.0), h / 2.0);
            let within = |share: f64| {
                (0..N).all(|i| (halves[i] - whole[i]).abs() <= share * (1.0 + y[i].abs()))
            };
            if !within(TOLERANCE) {
                h /= 2.0;
                continue;
            }
            let growth = if within(TOLERANCE / 32.0) { 2.0 } else { 1.0 };
            (t, y, h) = (t + h, halves, h * growth);
        }
        None
    }
}

fn step<const N: usize>(
    f: &impl Fn(f64, [f64; N]) -> [f64; N],
    t: f64,
    y: [f64; N],
    h: f64,
) -> [f64; N] {
    let along = |k: [f64; N], s: f64| f(t + s, std::array::from_fn(|i| y[i] + s * k[i]));
    let k1 = f(t, y);
    let k2 = along(k1, h / 2.0);
    let k3 = along(k2, h / 2.0);
    let k4 = along(k3, h);
    std::array::from_fn(|i| y[i] + h / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]))
}

/// Where `is_past` turns true between `low` and `high`.
pub fn bisect(mut low: f64, mut high: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..100 {
        let middle = (low + high) / 2.0;
        *if is_past(middle) { &mut high } else { &mut low } = middle;
    }
    high
}
