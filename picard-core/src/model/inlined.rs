//! The right-hand side that `ode!` prints as Rust, so that it can be inlined.

use std::cell::Cell;

use picard_lang::Shape;

use super::definition::Definition;
use super::evaluator::{ForSlopes, Stacks};
use super::host::{Origin, Plain, cells};
use super::points::{HostPoint, InstantPoint, Point, Site, SlopePoint, Switches};
use super::record::Record;
use super::table::Table;
use super::values::Values;
use crate::num::Counter;
use crate::num::math::Elementary;

/// Some of a system's [`Routines`](picard_lang::code::Routines), generic over what they compute with.
pub trait RightHandSide: 'static {
    /// The sizes and the structure.
    const SHAPE: &'static Shape;

    /// Stores the terms of parameters alone, after the parameters.
    fn constants<P: HostPoint>(_point: &P) {}
    /// Stores the costly terms of time and parameters alone.
    fn forcing<P: SlopePoint>(_point: &P) {}
    /// Stores the slopes of one of [`Shape::blocks`].
    fn slopes<P: SlopePoint, const BLOCK: usize>(point: &P);
    /// Stores the entries that [`Shape::jacobian_diagonal`] marks, unless the system [is long](Shape::is_long).
    fn jacobian_diagonal<P: SlopePoint>(_point: &P) {}
}

/// The slopes of `only` one block, or of all.
#[inline(always)]
pub(crate) fn blocks<R: RightHandSide>(point: &impl SlopePoint, only: Option<usize>) {
    if matches!(only, None | Some(0)) {
        R::slopes::<_, 0>(point);
    }
    if matches!(only, None | Some(1)) {
        R::slopes::<_, 1>(point);
    }
    if matches!(only, None | Some(2)) {
        R::slopes::<_, 2>(point);
    }
}

/// The right-hand side `R` of `system` at a `time` and a `state`. `ROOM` counts its constants, its terms of time, and its
/// states twice.
#[inline]
pub fn slope<R: RightHandSide, P: Record, S: Values, const ROOM: usize>(
    system: &P,
    time: f64,
    state: S,
) -> S {
    let (mut room, tables) = ([0.0; ROOM], &system.__table_list()[..]);
    let (constants, rest) = room.split_at_mut(R::SHAPE.constants);
    let (forcings, rest) = rest.split_at_mut(R::SHAPE.forcings);
    let (given, slopes) = rest.split_at_mut(R::SHAPE.states);
    system.__write(constants);
    state.write(given);
    let (constants, forcings) = (cells(constants), cells(forcings));
    let plain = Plain {
        time,
        state: cells(given),
        constants,
        results: constants,
        tables,
        origin: Origin::default(),
    };
    R::constants(&plain);
    R::forcing(&Unlocked { plain: Plain { results: forcings, ..plain }, forcings });
    blocks::<R>(&Unlocked { plain: Plain { results: cells(slopes), ..plain }, forcings }, None);
    S::read(slopes)
}

impl Definition {
    /// As [`slope`], by its own code, for a system with these `parameters` and `tables`. The result takes the place of the `state`.
    pub(crate) fn slope(
        &self,
        (parameters, tables): (Vec<f64>, &[&Table]),
        time: f64,
        state: &mut [f64],
    ) {
        let (mut constants, mut forcings, mut given) =
            (parameters, vec![0.0; self.shape.forcings], state.to_vec());
        constants.resize(self.shape.constants, 0.0);
        let (constants, forcings) = (cells(&mut constants), cells(&mut forcings));
        let plain = Plain {
            time,
            state: cells(&mut given),
            constants,
            results: constants,
            tables,
            origin: Origin::default(),
        };
        plain.run(&self.routines.constants);
        let slopes = self.routines.slopes.iter().zip([cells(state); 3]);
        for (code, results) in [(&self.routines.forcing, forcings)].into_iter().chain(slopes) {
            Stacks::new()
                .run::<ForSlopes>(&Unlocked { plain: Plain { results, ..plain }, forcings }, code);
        }
    }
}

/// A point of plain numbers at which each switch follows its argument.
struct Unlocked<'a> {
    plain: Plain<'a>,
    forcings: &'a [Cell<f64>],
}

impl Point for Unlocked<'_> {
    type N = f64;
    type I = Counter;
    type M = bool;

    #[inline]
    fn time(&self) -> f64 {
        self.plain.time
    }

    #[inline]
    fn state(&self, i: Counter) -> f64 {
        self.plain.state(i)
    }

    #[inline]
    fn constant(&self, k: Counter) -> f64 {
        self.plain.constant(k)
    }
}

impl Switches for Unlocked<'_> {
    #[inline]
    fn test(&self, guard: Counter, gap: f64, strict: bool, _: f64) -> bool {
        self.timed_test(guard, gap, strict)
    }

    #[inline]
    fn floor(&self, _: Counter, x: f64, _: f64) -> f64 {
        x.floor()
    }

    #[inline]
    fn timed_test(&self, _: Counter, gap: f64, strict: bool) -> bool {
        if strict { gap > 0.0 } else { gap >= 0.0 }
    }

    #[inline]
    fn timed_floor(&self, _: Counter, x: f64) -> f64 {
        x.floor()
    }

    #[inline]
    fn remainder(&self, x: f64, y: f64, _: f64, _: bool) -> f64 {
        Elementary::Remainder.value([x, y])
    }

    fn knot(&self, _: Counter, _: Site<Counter>, _: f64, _: f64) {}

    #[inline]
    fn look_up(&self, site: Site<Counter>, x: f64, _: bool) -> f64 {
        self.plain.interpolate(site.table, x)
    }

    /// Only motion that slides has a use for it.
    #[inline]
    fn table_slope(&self, _: Site<Counter>, _: f64) -> f64 {
        0.0
    }

    #[inline]
    fn side(&self, _: Counter, gap: f64) -> f64 {
        f64::from(gap > 0.0) - f64::from(gap < 0.0)
    }
}

impl SlopePoint for Unlocked<'_> {
    #[inline]
    fn forcing(&self, k: Counter) -> f64 {
        self.forcings[k.0 as usize].get()
    }

    #[inline]
    fn store(&self, i: Counter, value: f64) {
        self.plain.store(i, value);
    }
}
