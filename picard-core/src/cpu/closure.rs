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
                let (t, y) = (read(points.time, 0), std::array::from_fn(|i| read(points.state, i)));
                let (table, values) = match kind {
                    EvalKind::Tangent { seed, into } => {
                        let along = std::array::from_fn(|i| read(seed, i));
                        (into, difference(|y| slope(t, y), y, along))
                    }
                    _ => (points.slope, slope(t, y)),
                };
                for (i, value) in values.into_iter().enumerate() {
                    memory.set_lane(table.number(i, column), lane, V::Scalar::narrow(value));
                }
            }
        }
    }
}

/// The derivative of `f` along `seed`. No component moves by more than the increment of Hairer and
/// Wanner's RADAU5.
fn difference<const N: usize>(
    f: impl Fn([f64; N]) -> [f64; N],
    y: [f64; N],
    seed: [f64; N],
) -> [f64; N] {
    let increment = |y: f64| (f64::EPSILON * y.abs().max(1e-5)).sqrt().max(1e-8 * y.abs());
    let reach = |j: usize| ((y[j] + increment(y[j])) - y[j]) / seed[j].abs();
    let distance = (0..N).map(reach).fold(f64::INFINITY, f64::min);
    let (before, after) = (f(y), f(std::array::from_fn(|j| y[j] + distance * seed[j])));
    std::array::from_fn(|i| (after[i] - before[i]) / distance)
}
