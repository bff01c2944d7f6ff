//! Data as a function of one variable.

use std::fmt;
use std::sync::Arc;

use super::error::Error;
use crate::num::{Number, Precision};

/// Points, and a way to join them: the value of a `table` of `ode!`.
///
/// Outside the points, the first or the last value holds, but a table of doses or infusions is 0 before its first. A clone
/// shares the data, so a table that all runs of a sweep have is stored once.
///
/// ```
/// let weight = picard_core::Table::linear([0.0, 10.0], [70.0, 75.0])?;
/// assert_eq!([weight.at(-1.0), weight.at(4.0)], [70.0, 72.0]);
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Table(Arc<Data>);

#[derive(PartialEq)]
struct Data {
    joining: Joining,
    /// Piece `k` ends at point `k`, and the last has no end.
    pieces: Vec<[f64; Piece::STORED]>,
    fits_single: bool,
}

/// How the points of a table are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(any(feature = "mpi", feature = "serde"), derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Joining {
    Steps,
    Linear,
    Cubic,
    /// Steps that begin from 0. There may be none, or several at one `x`.
    Schedule,
}

/// What is known of a piece, on which a table is a cubic in `u = (x - left) * inverse_width`.
#[derive(Clone, Copy)]
pub enum Piece {
    /// Where it begins. The first piece has its end here.
    Left,
    /// What single precision leaves over of that.
    LeftLow,
    /// 0 for the first and the last piece.
    InverseWidth,
    /// The coefficient of `u^0`.
    Constant,
    /// The coefficient of `u`.
    Linear,
    /// The coefficient of `u^2`.
    Quadratic,
    /// The coefficient of `u^3`.
    Cubic,
    /// The next piece's `Left`. This and the following are not stored with a table.
    Right,
    /// The next piece's `LeftLow`.
    RightLow,
    /// The next piece's `Constant`.
    EndValue,
    /// The place of the piece in its table.
    Number,
}

impl Piece {
    /// How many of these a table stores, and how many there are.
    pub const STORED: usize = Self::Right as usize;
    pub(crate) const SLOTS: usize = Self::Number as usize + 1;

    /// The value at `x` of a piece with these `fields`.
    #[inline(always)]
    pub fn value<N: Number>(x: N, fields: &[N]) -> N {
        let u = (x - fields[Self::Left as usize]) * fields[Self::InverseWidth as usize];
        let upper = fields[Self::Cubic as usize].mul_add(u, fields[Self::Quadratic as usize]);
        upper.mul_add(u, fields[Self::Linear as usize]).mul_add(u, fields[Self::Constant as usize])
    }

    /// The derivative of that by `x`.
    #[inline(always)]
    pub fn slope<N: Number>(x: N, fields: &[N]) -> N {
        let (width, cubic) = (fields[Self::InverseWidth as usize], fields[Self::Cubic as usize]);
        let u = (x - fields[Self::Left as usize]) * width;
        let upper = (cubic * N::of(3.0)).mul_add(u, fields[Self::Quadratic as usize] * N::of(2.0));
        upper.mul_add(u, fields[Self::Linear as usize]) * width
    }

    /// `value`, kept between the values at the ends of the piece. Within the piece it always is.
    #[inline(always)]
    pub(crate) fn bounded<N: Number>(value: N, fields: &[N]) -> N {
        let (first, last) = (fields[Self::Constant as usize], fields[Self::EndValue as usize]);
        let rises = first.below(last);
        let (low, high) = (N::select(rises, first, last), N::select(rises, last, first));
        N::select(value.below(low), low, N::select(high.below(value), high, value))
    }
}

/// Anything that yields `f64`, by value or by reference.
pub(super) fn collect(values: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}

macro_rules! constructors {
    ($($(#[$doc:meta])* $name:ident: $joining:ident,)*) => {$(
        $(#[$doc])*
        ///
        /// # Errors
        /// Unless there are as many `ys` as `xs`, at least one, all finite, and the `xs` rise strictly.
        pub fn $name(
            xs: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>,
            ys: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>,
        ) -> Result<Self, Error> {
            Self::new(Joining::$joining, &collect(xs), &collect(ys))
        }
    )*};
}

impl Table {
    constructors! {
        /// Each value holds from its `x` on.
        steps: Steps,
        /// Straight lines between the points.
        linear: Linear,
        /// Cubics that join with one slope and never overshoot: the PCHIP of SciPy and MATLAB.
        cubic: Cubic,
    }

    pub(crate) fn new(joining: Joining, xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        check(joining, xs, ys).map_err(Error::Data)?;
        let slopes = if joining == Joining::Cubic { monotone_slopes(xs, ys) } else { Vec::new() };
        let flat =
            |k: usize| [xs[k], Precision::Single.split(xs[k], 0.0)[1], 0.0, ys[k], 0.0, 0.0, 0.0];
        let between = |k: usize| {
            let ([left, low, _, y, ..], width, rise) =
                (flat(k), xs[k + 1] - xs[k], ys[k + 1] - ys[k]);
            match joining {
                Joining::Steps | Joining::Schedule => flat(k),
                Joining::Linear => [left, low, 1.0 / width, y, rise, 0.0, 0.0],
                Joining::Cubic => {
                    let (a, b) = (slopes[k] * width, slopes[k + 1] * width);
                    [left, low, 1.0 / width, y, a, 3.0 * rise - 2.0 * a - b, a + b - 2.0 * rise]
                }
            }
        };
        let mut first = if xs.is_empty() { [0.0; Piece::STORED] } else { flat(0) };
        if joining == Joining::Schedule {
            first[Piece::Constant as usize] = 0.0;
        }
        let from = |k: usize| if k + 1 < xs.len() { between(k) } else { flat(k) };
        let pieces = Vec::from_iter([first].into_iter().chain((0..xs.len()).map(from)));
        let overflows =
            |piece: &[f64; Piece::STORED]| piece[2..].iter().any(|value| !value.is_finite());
        if let Some(k) = pieces.iter().position(overflows) {
            let (from, to) = (k - 1, k);
            return Err(Error::Data(format!(
                "the slope of a table overflows from point {from} to point {to}; rescale its units, or use `Table::steps`"
            )));
        }
        let fits_single = pieces.len() < 1 << 24
            && pieces.as_flattened().iter().all(|&it| (it as f32).is_finite());
        Ok(Self(Arc::new(Data { joining, pieces, fits_single })))
    }

    /// The value at `x`.
    pub fn at(&self, x: f64) -> f64 {
        let piece = self.piece_at(x);
        let x = x.clamp(-f64::MAX / 2.0, f64::MAX / 2.0);
        Piece::value(x, piece)
    }

    pub(crate) fn piece_at(&self, x: f64) -> &[f64; Piece::STORED] {
        &self.pieces()[self.pieces()[1..].partition_point(|piece| piece[Piece::Left as usize] <= x)]
    }

    /// What a back end keeps of it.
    #[doc(hidden)]
    #[inline]
    pub fn pieces(&self) -> &[[f64; Piece::STORED]] {
        &self.0.pieces
    }

    /// A number that is the same for a table and its clones, and for no other while they last.
    #[doc(hidden)]
    pub fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn joining(&self) -> Joining {
        self.0.joining
    }

    /// Whether its pieces meet at its points.
    pub(crate) fn is_continuous(&self) -> bool {
        matches!(self.joining(), Joining::Linear | Joining::Cubic)
    }

    /// The `xs` and the `ys` that it was made of.
    pub(crate) fn points(&self) -> [Vec<f64>; 2] {
        [Piece::Left, Piece::Constant]
            .map(|field| self.pieces()[1..].iter().map(|piece| piece[field as usize]).collect())
    }

    pub(crate) fn fits_single(&self) -> bool {
        self.0.fits_single
    }

    /// Whether it has a clone.
    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (pieces, left) = (self.pieces(), Piece::Left as usize);
        let (count, first, last) =
            (pieces.len() - 1, pieces[0][left], pieces[pieces.len() - 1][left]);
        match count {
            0 => write!(f, "Table(no points)"),
            _ => write!(f, "Table({:?}, {count} points from {first} to {last})", self.joining()),
        }
    }
}

fn check(joining: Joining, xs: &[f64], ys: &[f64]) -> Result<(), String> {
    let is_schedule = joining == Joining::Schedule;
    let is_disordered = |&k: &usize| xs[k] < xs[k - 1] || (xs[k] == xs[k - 1] && !is_schedule);
    let bad = |values: &[f64]| values.iter().position(|value| !value.is_finite());
    Err(if xs.len() != ys.len() {
        format!("a table has {} values of x and {} of y; give as many of each", xs.len(), ys.len())
    } else if xs.is_empty() && !is_schedule {
        "a table has no points; give it at least one, or use `Table::doses`".to_owned()
    } else if let Some(k) = bad(xs).or(bad(ys)) {
        format!(
            "point {k} of a table is ({}, {}); give finite values, or leave it out",
            xs[k], ys[k]
        )
    } else if let Some(k) = (1..xs.len()).find(is_disordered) {
        let (before, x) = (xs[k - 1], xs[k]);
        format!(
            "point {k} of a table has x = {x} after {before}; sort the points so that x rises strictly, or use `Table::doses`"
        )
    } else {
        return Ok(());
    })
}

/// The slope at each point, by Fritsch and Butland, "A method for constructing local monotone piecewise
/// cubic interpolants", 1984, and at the ends by Moler, Numerical Computing with MATLAB, section 3.4.
fn monotone_slopes(xs: &[f64], ys: &[f64]) -> Vec<f64> {
    let chord = |k: usize| (xs[k + 1] - xs[k], (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k]));
    let agree = |a: f64, b: f64| (a > 0.0 && b > 0.0) || (a < 0.0 && b < 0.0);
    let at_end = |(width, near): (f64, f64), (next_width, far): (f64, f64)| {
        let slope = near + (near - far) * width / (width + next_width);
        match agree(slope, near) {
            false => 0.0,
            true if !agree(near, far) && slope.abs() > 3.0 * near.abs() => 3.0 * near,
            true => slope,
        }
    };
    let last = xs.len() - 1;
    let slope = |k: usize| match k {
        _ if last == 0 => 0.0,
        _ if last == 1 => chord(0).1,
        0 => at_end(chord(0), chord(1)),
        _ if k == last => at_end(chord(k - 1), chord(k - 2)),
        _ => {
            let ((left, before), (right, after)) = (chord(k - 1), chord(k));
            let (a, b) = (2.0 * right + left, right + 2.0 * left);
            if agree(before, after) { (a + b) / (a / before + b / after) } else { 0.0 }
        }
    };
    (0..=last).map(slope).collect()
}
