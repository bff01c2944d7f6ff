//! A plain Rust function as a right-hand side.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::system::System;
use crate::cpu::{Closures, LaneCode};
use crate::model::{Field, List, Shape};
use crate::plan::Equations;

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
        name: Cow::Borrowed("the closure"),
        time: Cow::Borrowed("t"),
        state_fields: List::Constant(&[Field {
            name: Cow::Borrowed("y"),
            lengths: Cow::Borrowed(&[N]),
        }]),
        parameter_fields: List::Constant(&[]),
        output_fields: List::Constant(&[]),
        tables: List::Constant(&[]),
        sites: 0,
        states: N,
        data_fields: List::Constant(&[]),
        has_late_tracks: false,
        period: None,
        directions: 0,
        parameters: 0,
        constants: 0,
        forcings: 0,
        blocks: List::Constant(&[List::Constant(&[(0, N)])]),
        second_order: List::Constant(&[]),
        jacobian_diagonal: List::Constant(&[]),
        mass: List::Constant(&[]),
        guards: 0,
        kinks: 0,
        kinks_with_poles: 0,
        contacts: 0,
        triggers: 0,
        timers: 0,
        has_pulses: false,
        has_init: false,
        whens: 0,
        resets: false,
        tracks: List::Constant(&[]),
        uses_time: true,
        reads_time: true,
        has_loops: false,
        is_long: false,
        opaque: true,
    };

    fn slope(&self, time: f64, state: [f64; N]) -> [f64; N] {
        self.0(time, state)
    }

    fn __equations() -> Cow<'static, Equations> {
        Cow::Owned(Equations::opaque(Arc::new(Self::SHAPE.clone())))
    }

    fn __lane_code<'a, R>(
        systems: &'a dyn Fn(usize) -> &'a Self,
        work: impl FnOnce(Option<&dyn LaneCode>) -> R,
    ) -> R {
        work(Some(&Closures::<_, N> { shape: Self::SHAPE, of_run: move |run| &systems(run).0 }))
    }
}
