//! Plain Rust functions as a [`Model`](super::Model), called a lane at a time.

use super::lanes::Vector;
use super::model::Evaluate;
use super::workspace::{LaneContext, lanes_of};
use crate::kernel::{EvalKind, Points};
use crate::model::Shape;
use crate::num::{Counter, Scalar};
use crate::plan::Slots;

/// The functions of a batch's runs, each of `N` states.
pub(crate) struct Closures<G, const N: usize> {
    pub shape: &'static Shape,
    /// The function of a run.
    pub of_run: G,
}

impl<'a, V: Vector, G, F, const N: usize> Evaluate<V> for Closures<G, N>
where
    G: Fn(usize) -> &'a F,
    F: Fn(f64, [f64; N]) -> [f64; N] + 'a,
{
    fn shape(&self) -> &'static Shape {
        self.shape
    }

    fn evaluate(
        &self,
        context: &LaneContext<V>,
        kind: EvalKind,
        points: &Points<Counter>,
        mask: V::Mask,
    ) {
        let memory = context.memory;
        for lane in lanes_of(V::bits(mask)) {
            let slope = (self.of_run)(context.owners[lane].get());
            for column in 0..points.count.0 as usize {
                let read =
                    |table: Slots, i: usize| memory.lane(table.number(i, column), lane).widen();
                let write = |table: Slots, i: usize, value: f64| {
                    memory.set_lane(table.number(i, column), lane, V::Scalar::narrow(value))
                };
                // An unoptimized build has a copy on the stack for each move of an array, so `y` is changed in place.
                let (t, mut y) = (read(points.time, 0), [0.0; N]);
                y.iter_mut().enumerate().for_each(|(i, y)| *y = read(points.state, i));
                let values = slope(t, y);
                if let EvalKind::Tangent { seed, into } = kind {
                    let distance = displace(&mut y, |i| read(seed, i));
                    let displaced = slope(t, y);
                    (0..N).for_each(|i| write(into, i, (displaced[i] - values[i]) / distance));
                } else {
                    (0..N).for_each(|i| write(points.slope, i, values[i]));
                }
            }
        }
    }
}

/// Moves `y` along `seed` for a forward difference, and returns how far. No component moves by more
/// than the increment of Hairer and Wanner's RADAU5.
fn displace(y: &mut [f64], seed: impl Fn(usize) -> f64) -> f64 {
    let increment = |y: f64| (f64::EPSILON * y.abs().max(1e-5)).sqrt().max(1e-8 * y.abs());
    let reach = |j: usize| ((y[j] + increment(y[j])) - y[j]) / seed(j).abs();
    let distance = (0..y.len()).map(reach).fold(f64::INFINITY, f64::min);
    y.iter_mut().enumerate().for_each(|(j, y)| *y += distance * seed(j));
    distance
}
