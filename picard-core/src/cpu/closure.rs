//! Plain Rust functions as a [`LaneCode`](super::LaneCode), called a lane at a time.

use super::lane_code::Evaluate;
use super::lanes::Vector;
use super::workspace::{LaneContext, lanes_of};
use crate::kernel::{EvalKind, Points};
use crate::model::Shape;
use crate::num::{Counter, Scalar};
use crate::plan::Slots;

/// The square root of epsilon, at which the rounding and the truncation of a forward difference are alike.
const INCREMENT: f64 = 1.5e-8;
/// The least increment is this share of an absolute tolerance,
const ABSOLUTE_SHARE: f64 = 1e-3;
/// or this share of the size under which a floor of the component's own takes over.
const OWN_SHARE: f64 = 1e3 * INCREMENT;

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
    fn shape(&self) -> &Shape {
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
                    let least = |i| least_increment(context, lane, i);
                    let distance = displace(&mut y, |i| read(seed, i), least);
                    let displaced = slope(t, y);
                    (0..N).for_each(|i| write(into, i, (displaced[i] - values[i]) / distance));
                } else {
                    (0..N).for_each(|i| write(points.slope, i, values[i]));
                }
            }
        }
    }
}

/// The increment of component `i` in `lane` where it is zero. It follows the floor, and so the component's unit.
fn least_increment<V: Vector>(context: &LaneContext<V>, lane: usize, i: usize) -> f64 {
    let accuracy = &context.program.plan().accuracy;
    let floor = context.memory.lane(context.program.layout().floors.floor.number(i, 0), lane);
    let share = match accuracy.depth {
        0.0 => ABSOLUTE_SHARE,
        _ => OWN_SHARE / accuracy.relative[i],
    };
    floor.widen() * share
}

/// Moves `y` along `seed` for a forward difference, and returns how far. No component moves by more than
/// [`INCREMENT`] of itself, and its `least` increment.
fn displace(y: &mut [f64], seed: impl Fn(usize) -> f64, least: impl Fn(usize) -> f64) -> f64 {
    let moved = |j: usize| y[j] + (y[j].abs() * INCREMENT + least(j));
    let reach = |j: usize| (moved(j) - y[j]) / seed(j).abs();
    let distance = (0..y.len()).map(reach).fold(f64::INFINITY, f64::min);
    y.iter_mut().enumerate().for_each(|(j, y)| *y += distance * seed(j));
    distance
}
