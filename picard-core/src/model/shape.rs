//! The sizes, names and structure of a system.

/// A named number, or array of numbers.
#[derive(Debug, PartialEq)]
pub struct Field {
    /// The name, as declared.
    pub name: &'static str,
    /// The length, for an array.
    pub length: Option<usize>,
}

/// The name of each number of `fields`, such as `x` or `mass[2]`.
pub(crate) fn names(fields: &[Field]) -> impl Iterator<Item = String> {
    fields.iter().flat_map(|field| {
        (0..field.length.unwrap_or(1)).map(|i| match field.length {
            Some(_) => format!("{}[{i}]", field.name),
            None => field.name.to_owned(),
        })
    })
}

/// What a `track` statement computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    /// The greatest value.
    Max,
    /// The least value.
    Min,
    /// The integral divided by the time.
    Mean,
    /// The integral over time.
    Integral,
    /// The value where the track of this number has its extreme.
    AtExtreme(usize),
}

/// The sizes and names of a system.
#[derive(Debug, PartialEq)]
pub struct Shape {
    /// The name of the system.
    pub name: &'static str,
    /// The name of the independent variable.
    pub time: &'static str,
    /// The fields of the state.
    pub state_fields: &'static [Field],
    /// The fields of the system.
    pub parameter_fields: &'static [Field],
    /// The fields of the outputs.
    pub output_fields: &'static [Field],
    /// The names of the tables.
    pub tables: &'static [&'static str],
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
    pub blocks: &'static [&'static [(usize, usize)]],
    /// If the system is wholly of second order, with accelerations that depend on no speed: ranges of
    /// positions, each with the distance from a position to its speed. The first block is then all
    /// speeds, and the second all positions.
    pub second_order: &'static [(usize, usize, i32)],
    /// For each component, whether its entry on the Jacobian's diagonal is known and not zero. That
    /// is the same throughout each range of a block. Empty if it holds for none.
    pub jacobian_diagonal: &'static [bool],
    /// The entries of `M` in `M y' = f`, in the order of their rows: the row, the column, and the constant
    /// that is the value. Empty if the equations are explicit.
    pub mass: &'static [[usize; 3]],
    /// Thresholds at which the equations or a condition can change, and that must be searched for.
    pub guards: usize,
    /// How many of them, the first, are kinks: nothing jumps there.
    pub kinks: usize,
    /// How many of those, the last, do have a jump where their arguments pass through poles.
    pub kinks_with_poles: usize,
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
    pub tracks: &'static [(&'static str, Statistic)],
    /// Whether anything may depend on the independent variable.
    pub uses_time: bool,
    /// Whether anything but a timer does.
    pub reads_time: bool,
    /// Whether the generated code has loops.
    pub has_loops: bool,
    /// Whether it is so long that the Jacobian's diagonal is not worth compiling, and is interpreted.
    pub is_long: bool,
    /// Whether the right-hand side is a closure, whose switches cannot be seen.
    pub opaque: bool,
}

impl Shape {
    /// Whether it equals `other`. That is quick if they are one.
    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        // These two lists are mostly empty, and `memcmp` takes 100 ns on such a list's address under AVX-512.
        let rest = |it: &Self| Self { mass: &[[0; 3]], jacobian_diagonal: &[false], ..*it };
        std::ptr::eq(self, other)
            || (rest(self) == rest(other)
                && self.mass.iter().eq(other.mass)
                && self.jacobian_diagonal.iter().eq(other.jacobian_diagonal))
    }

    /// The states, without their derivatives.
    pub const fn own_states(&self) -> usize {
        self.states / (self.directions + 1)
    }

    /// Likewise the tracks.
    pub(crate) const fn own_tracks(&self) -> usize {
        self.tracks.len() / (self.directions + 1)
    }

    /// Whether it has a mass matrix, and so may have algebraic equations.
    pub(crate) const fn is_implicit(&self) -> bool {
        !self.mass.is_empty()
    }

    /// The numbers among the outputs.
    pub(crate) fn outputs(&self) -> usize {
        self.output_fields.iter().map(|field| field.length.unwrap_or(1)).sum()
    }

    /// Whether the problem alone tells what the samples at its start are.
    pub(crate) const fn has_plain_start(&self) -> bool {
        !self.has_pulses && self.directions == 0 && !self.is_implicit()
    }

    /// Whether there are any switches, `when`s or `track`s.
    pub(crate) const fn is_watched(&self) -> bool {
        self.is_probed() || self.timers > 0 || self.whens > 0
    }

    /// Whether anything has to be followed between the ends of a step.
    pub(crate) const fn is_probed(&self) -> bool {
        self.guards > 0 || !self.tracks.is_empty()
    }

    /// Whether a guard may be a kink. The knots of a table are, unless it has steps.
    pub(crate) const fn may_have_kinks(&self) -> bool {
        self.kinks > 0 || (self.sites > 0 && self.guards > 0)
    }

    /// Whether the ranges and counts agree. The kernel indexes by them without a check.
    pub(crate) fn is_consistent(&self) -> bool {
        let is_within = |start: usize, end: usize, shift: i32| {
            let moved = |at: usize| at.checked_add_signed(shift as isize);
            start < end && moved(start).and(moved(end)).is_some_and(|end| end <= self.states)
        };
        let mut ranges = self.blocks.iter().copied().flatten();
        ranges.all(|&(start, end)| is_within(start, end, 0))
            && (self.second_order.iter()).all(|&(start, end, shift)| {
                is_within(start, end, 0) && is_within(start, end, shift)
            })
            && [0, self.states].contains(&self.jacobian_diagonal.len())
            && self.kinks.saturating_add(self.triggers) <= self.guards
            && (self.timers > 0 || !self.has_pulses)
            && self.kinks_with_poles <= self.kinks
            && self.directions == 0
            && self.mass.is_sorted()
            && self.mass.iter().all(|&[i, j, k]| i.max(j) < self.states && k < self.constants)
            && !self.tracks.iter().any(|track| matches!(track.1, Statistic::AtExtreme(_)))
            && (self.uses_time || (self.timers == 0 && !self.reads_time))
    }
}

impl Statistic {
    /// For an extreme, the factor that makes it a maximum.
    pub(crate) fn sign(self) -> Option<f64> {
        match self {
            Self::Max => Some(1.0),
            Self::Min => Some(-1.0),
            Self::Mean | Self::Integral | Self::AtExtreme(_) => None,
        }
    }
}
