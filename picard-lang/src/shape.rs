//! The sizes, names and structure of a system.

use std::borrow::Cow;
use std::ops::Deref;

/// A list that is a constant in the shape which the macro prints, and is owned in any other.
#[derive(Clone, Debug)]
pub enum List<T: 'static> {
    Constant(&'static [T]),
    Owned(Vec<T>),
}

impl<T> List<T> {
    /// Its items. Unlike `deref`, this can be called while compiling.
    #[inline(always)]
    pub const fn items(&self) -> &[T] {
        match self {
            Self::Constant(items) => items,
            Self::Owned(items) => items.as_slice(),
        }
    }

    #[inline(always)]
    pub const fn len(&self) -> usize {
        self.items().len()
    }

    #[inline(always)]
    pub const fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.items()
    }
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::Owned(Vec::from_iter(items))
    }
}

impl<T: PartialEq> PartialEq for List<T> {
    /// Most lists are empty, and `memcmp` takes 100 ns on such a list's address under AVX-512.
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

/// A named number, or array of numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// The name, as declared.
    pub name: Cow<'static, str>,
    /// The length of each dimension, for an array. The last subscript varies fastest.
    pub lengths: Cow<'static, [usize]>,
}

impl Field {
    /// Its numbers.
    pub fn size(&self) -> usize {
        self.lengths.iter().product()
    }
}

/// The name of number `place` of what is called `name` and has these `lengths`.
pub(crate) fn element_name(name: &str, lengths: &[usize], place: usize) -> String {
    match lengths {
        [] => name.to_owned(),
        [_] => format!("{name}[{place}]"),
        [.., width] => format!("{name}[{}][{}]", place / width, place % width),
    }
}

/// The name of each number of `fields`, such as `x` or `mass[2]`.
pub fn names(fields: &[Field]) -> impl Iterator<Item = String> {
    fields
        .iter()
        .flat_map(|field| (0..field.size()).map(|k| element_name(&field.name, &field.lengths, k)))
}

/// The place of the number called `name` among those of `fields`.
pub fn find_number(fields: &[Field], name: &str) -> Option<usize> {
    let (name, subscripts) = match name.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
        Some((array, subscripts)) => (array, Some(subscripts)),
        None => (name, None),
    };
    let at = fields.iter().position(|field| field.name == name)?;
    let (mut subscripts, mut place) = (subscripts.into_iter().flat_map(|it| it.split("][")), 0);
    for &length in fields[at].lengths.iter() {
        place =
            place * length + subscripts.next()?.parse::<usize>().ok().filter(|&it| it < length)?;
    }
    subscripts.next().is_none().then(|| place + fields[..at].iter().map(Field::size).sum::<usize>())
}

/// What a `track` statement computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    /// The greatest value.
    Max,
    /// The least value.
    Min,
    /// The first time of the greatest value, and that of the least.
    ArgMax,
    ArgMin,
    /// The largest Lyapunov exponent.
    Lyapunov,
    /// The integral divided by the time.
    Mean,
    /// The integral over time.
    Integral,
    /// The value where the track of this number has its extreme.
    AtExtreme(usize),
}

/// The sizes and names of a system.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    /// The name of the system.
    pub name: Cow<'static, str>,
    /// The name of the independent variable.
    pub time: Cow<'static, str>,
    /// The fields of the state.
    pub state_fields: List<Field>,
    /// The fields of the system.
    pub parameter_fields: List<Field>,
    /// The fields of the outputs.
    pub output_fields: List<Field>,
    /// The arrays of `data`.
    pub data_fields: List<Field>,
    /// The names of the tables.
    pub tables: List<Cow<'static, str>>,
    /// The places where they are called.
    pub sites: usize,
    /// The numbers in the state.
    pub states: usize,
    /// The sensitivities that the system has been extended by. For each, the states and the tracks are
    /// followed by a copy, which holds their derivatives.
    pub directions: usize,
    /// The numbers among the parameters.
    pub parameters: usize,
    /// The parameters, and the terms that depend on them alone.
    pub constants: usize,
    /// Costly terms that depend on time but not on the state, kept out of the iteration.
    pub forcings: usize,
    /// The components as ranges, in up to three blocks that an iteration updates one after another.
    pub blocks: List<List<(usize, usize)>>,
    /// If the system is wholly of second order, with accelerations that depend on no speed: ranges of
    /// positions, each with the distance from a position to its speed. The first block is then all
    /// speeds, and the second all positions.
    pub second_order: List<(usize, usize, i32)>,
    /// For each component, whether its entry on the Jacobian's diagonal is known and not zero. That
    /// is the same throughout each range of a block. Empty if it holds for none.
    pub jacobian_diagonal: List<bool>,
    /// The entries of `M` in `M y' = f`, in the order of their rows: the row, the column, and the constant
    /// that is the value. Empty if the equations are explicit.
    pub mass: List<[usize; 3]>,
    /// Thresholds at which the equations or a condition can change, and that must be searched for.
    pub guards: usize,
    /// How many of them, the first, are kinks: nothing jumps there.
    pub kinks: usize,
    /// How many of those, the last, do have a jump where their arguments pass through poles.
    pub kinks_with_poles: usize,
    /// The thresholds on which the motion can slide, each of which has two guards.
    pub contacts: usize,
    /// How many of the guards, the last, can set off a `when`.
    pub triggers: usize,
    /// Switches on time alone, whose times can be worked out.
    pub timers: usize,
    /// Whether any of them is a pulse.
    pub has_pulses: bool,
    /// Whether any state has an `init`.
    pub has_init: bool,
    /// `when`, `at` and `every` statements.
    pub whens: usize,
    /// Whether any `when` changes the state or stops the run.
    pub resets: bool,
    /// `track` statements.
    pub tracks: List<(Cow<'static, str>, Statistic)>,
    /// Whether any of them has a start of its own.
    pub has_late_tracks: bool,
    /// The constant that is the period of a `periodic`.
    pub period: Option<usize>,
    /// Whether anything may depend on the independent variable.
    pub uses_time: bool,
    /// Whether anything but a timer does.
    pub reads_time: bool,
    /// Whether its code has loops.
    pub has_loops: bool,
    /// Whether it is so long that the Jacobian's diagonal is not worth compiling, and is interpreted.
    pub is_long: bool,
    /// Whether the right-hand side is a closure, whose switches cannot be seen.
    pub opaque: bool,
}

impl Shape {
    /// Whether a workspace for `other` has all slots that code for this shape can reach, in the same places.
    pub fn has_layout_of(&self, other: &Self) -> bool {
        let counts = |it: &Self| {
            let Self {
                states, directions, constants, forcings, sites, guards, timers, whens, ..
            } = *it;
            [
                states,
                directions,
                it.parameters,
                constants,
                forcings,
                sites,
                guards,
                it.kinks,
                it.kinks_with_poles,
                it.contacts,
                it.triggers,
                timers,
                whens,
                it.tracks.len(),
                it.tables.len(),
            ]
        };
        let flags = |it: &Self| {
            [
                it.has_pulses,
                it.has_late_tracks,
                it.resets,
                it.uses_time,
                it.reads_time,
                it.has_loops,
                it.is_long,
                it.opaque,
            ]
        };
        counts(self) == counts(other)
            && flags(self) == flags(other)
            && self.period == other.period
            && (&self.blocks, &self.second_order) == (&other.blocks, &other.second_order)
            && (&self.jacobian_diagonal, &self.mass) == (&other.jacobian_diagonal, &other.mass)
    }

    /// The states, without their derivatives.
    #[inline]
    pub const fn own_states(&self) -> usize {
        self.states / (self.directions + 1)
    }

    /// The tracks, without their derivatives.
    #[inline]
    pub const fn own_tracks(&self) -> usize {
        self.tracks.len() / (self.directions + 1)
    }

    /// Whether it has a mass matrix, and so may have algebraic equations.
    #[inline]
    pub const fn is_implicit(&self) -> bool {
        !self.mass.is_empty()
    }

    /// The numbers among the outputs.
    pub fn outputs(&self) -> usize {
        self.output_fields.iter().map(Field::size).sum()
    }

    /// Whether a `track` is of the Lyapunov exponent. The last of the directions is then its tangent.
    pub fn has_tangent(&self) -> bool {
        self.tracks.iter().any(|track| track.1 == Statistic::Lyapunov)
    }

    /// Whether the problem alone tells what the samples at its start are.
    #[inline]
    pub const fn has_plain_start(&self) -> bool {
        !self.has_pulses && self.directions == 0 && !self.is_implicit() && self.period.is_none()
    }

    /// Whether there are any switches, `when`s or `track`s, or a `periodic`.
    #[inline]
    pub const fn is_watched(&self) -> bool {
        self.is_probed() || self.timers > 0 || self.whens > 0 || self.period.is_some()
    }

    /// Whether anything has to be followed between the ends of a step.
    #[inline]
    pub const fn is_probed(&self) -> bool {
        self.guards > 0 || !self.tracks.is_empty()
    }

    /// Whether a guard may be a kink. The knots of a table are, unless it has steps.
    #[inline]
    pub const fn may_have_kinks(&self) -> bool {
        self.kinks > 0 || (self.sites > 0 && self.guards > 0)
    }

    /// Whether the ranges and counts agree. The kernel indexes by them without a check.
    pub fn is_consistent(&self) -> bool {
        let is_within = |start: usize, end: usize, shift: i32| {
            let moved = |at: usize| at.checked_add_signed(shift as isize);
            start < end && moved(start).and(moved(end)).is_some_and(|end| end <= self.states)
        };
        let mut ranges = self.blocks.iter().flat_map(|block| block.iter());
        ranges.all(|&(start, end)| is_within(start, end, 0))
            && (self.second_order.iter()).all(|&(start, end, shift)| {
                is_within(start, end, 0) && is_within(start, end, shift)
            })
            && [0, self.states].contains(&self.jacobian_diagonal.len())
            && self.kinks.saturating_add(self.triggers) <= self.guards
            && (self.timers > 0 || !self.has_pulses)
            && self.kinks_with_poles <= self.kinks
            && self.directions == 0
            && self.period.is_none_or(|k| k < self.constants)
            && self.mass.is_sorted()
            && self.mass.iter().all(|&[i, j, k]| i.max(j) < self.states && k < self.constants)
            && !self.tracks.iter().any(|track| matches!(track.1, Statistic::AtExtreme(_)))
            && (self.uses_time || (self.timers == 0 && !self.reads_time))
    }
}

impl Statistic {
    /// For an extreme, the factor that makes it a maximum.
    #[inline]
    pub fn sign(self) -> Option<f64> {
        match self {
            Self::Max | Self::ArgMax => Some(1.0),
            Self::Min | Self::ArgMin => Some(-1.0),
            Self::Mean | Self::Integral | Self::Lyapunov | Self::AtExtreme(_) => None,
        }
    }

    /// Whether its result is the time of an extreme.
    #[inline]
    pub fn is_time(self) -> bool {
        matches!(self, Self::ArgMax | Self::ArgMin)
    }

    /// Whether its expression is integrated.
    #[inline]
    pub fn is_integral(self) -> bool {
        matches!(self, Self::Mean | Self::Integral)
    }
}
