//! A plain Rust function as a right-hand side.

use std::fmt;

use super::system::System;
use crate::cpu::{Closures, Model};
use crate::model::{Field, Shape};

/// A right-hand side that `ode!` cannot express, such as one that calls a library.
///
/// It runs on the CPU only, a lane at a time, and so more slowly. The solver cannot see its
/// switches: use [`Solver::max_step`](crate::Solver::max_step) if it has short pulses.
/// [`Solver::stiff`](crate::Solver::stiff) differentiates it by finite differences.
///
/// ```
/// use picard_core::{Closure, Problem, Solver};
///
/// let rate = 2.0;
/// let decay = Closure::new(move |_t, [y]: [f64; 1]| [-rate * y]);
/// let path = Solver::new().solve(&Problem::new(decay, [1.0], (0.0, 1.0)))?;
/// assert!((path.last()[0] - (-2.0_f64).exp()).abs() < 1e-8);
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Closure<F, const N: usize>(F);

impl<F: Fn(f64, [f64; N]) -> [f64; N] + Clone + Send + Sync, const N: usize> Closure<F, N> {
    /// The system `dy/dt = slope(t, y)`.
    pub fn new(slope: F) -> Self {
        Self(slope)
    }
}

impl<F, const N: usize> fmt::Debug for Closure<F, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Closure")
    }
}

impl<F: Fn(f64, [f64; N]) -> [f64; N] + Clone + Send + Sync, const N: usize> System
    for Closure<F, N>
{
    type State = [f64; N];
    type Tracked = [f64; 0];
    type Outputs = [f64; 0];

    const SHAPE: &'static Shape = &Shape {
        name: "the closure",
        time: "t",
        state_fields: &[Field { name: "y", length: Some(N) }],
        parameter_fields: &[],
        output_fields: &[],
        tables: &[],
        sites: 0,
        states: N,
        directions: 0,
        parameters: 0,
        constants: 0,
        forcings: 0,
        blocks: &[&[(0, N)]],
        second_order: &[],
        jacobian_diagonal: &[],
        mass: &[],
        guards: 0,
        kinks: 0,
        kinks_with_poles: 0,
        triggers: 0,
        timers: 0,
        has_pulses: false,
        has_init: false,
        whens: 0,
        resets: false,
        tracks: &[],
        uses_time: true,
        reads_time: true,
        has_loops: false,
        is_long: false,
        opaque: true,
    };

    fn write_constants(&self, _: &mut [f64]) {}

    fn model<'a>(systems: &'a dyn Fn(usize) -> &'a Self) -> impl Model {
        Closures::<_, N> { shape: Self::SHAPE, of_run: move |run| &systems(run).0 }
    }
}
