//! What the solvers know about a system of equations.

use std::fmt::Debug;

use crate::cpu::Model;
use crate::kernel::Point;
use crate::problem::Problem;

/// A system of differential equations: one declared with `ode!`, or a [`Closure`](crate::Closure).
///
/// Use it as a bound. Its other items are private, so it cannot be implemented by hand.
pub trait System: Clone + Send + Sync {
    /// The values that change with time.
    type State: Values;
    /// The results of the `track` statements.
    type Tracked: Values;

    #[doc(hidden)]
    const SHAPE: &'static Shape;

    /// Writes the parameters, then the terms that depend on them alone.
    #[doc(hidden)]
    fn write_constants(&self, constants: &mut [f64]);

    /// The right-hand side of `problems`, compiled for the CPU.
    #[doc(hidden)]
    fn model(problems: &[Problem<Self>]) -> impl Model;
}

/// A system declared with `ode!`. Only these can run on a GPU or be sent to another machine.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` was not declared with `ode!`",
    note = "a closure runs on `Cpu` only; write the system in `ode!` to run it elsewhere"
)]
pub trait Equations: System + Values {
    #[doc(hidden)]
    fn forcing<P: Point>(point: &P);

    #[doc(hidden)]
    fn slopes<P: Point, const STAGE: usize>(point: &P);

    #[doc(hidden)]
    fn feedback<P: Point>(_point: &P) {}

    #[doc(hidden)]
    fn watch<P: Point>(point: &P);

    #[doc(hidden)]
    fn reset<P: Point>(point: &P);
}

/// A fixed number of `f64` values: a state, parameters, tracked results, or an array.
///
/// Use it as a bound. Its items are private, so it cannot be implemented by hand.
pub trait Values: Copy + Debug + PartialEq + Send + Sync + 'static {
    #[doc(hidden)]
    const COUNT: usize;

    #[doc(hidden)]
    fn read(values: &[f64]) -> Self;

    #[doc(hidden)]
    fn write(&self, values: &mut [f64]);

    /// The values, in the order of their declaration.
    fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; Self::COUNT];
        self.write(&mut values);
        values
    }
}

impl<const N: usize> Values for [f64; N] {
    const COUNT: usize = N;

    #[inline]
    fn read(values: &[f64]) -> Self {
        std::array::from_fn(|i| values[i])
    }

    #[inline]
    fn write(&self, values: &mut [f64]) {
        values[..N].copy_from_slice(self);
    }
}

/// A named number, or array of numbers.
#[derive(Debug)]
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
}

/// The sizes and names of a system.
#[derive(Debug)]
pub struct Shape {
    /// The name of the system.
    pub name: &'static str,
    /// The name of the independent variable.
    pub time: &'static str,
    /// The fields of the state.
    pub state_fields: &'static [Field],
    /// The fields of the system.
    pub parameter_fields: &'static [Field],
    /// The numbers in the state.
    pub states: usize,
    /// The numbers among the parameters.
    pub parameters: usize,
    /// The parameters, and the terms that depend on them alone.
    pub constants: usize,
    /// Costly terms that depend on time but not on the state, kept out of the iteration.
    pub forcings: usize,
    /// The components as ranges, in up to three groups that a sweep renews one after another.
    pub stages: &'static [&'static [(usize, usize)]],
    /// If the system is wholly of second order, with accelerations that depend on no speed: ranges of
    /// positions, each with the distance from a position to its speed. The first stage is then all
    /// speeds, and the second all positions.
    pub pairs: &'static [(usize, usize, i32)],
    /// For each component, whether the derivative of its slope by itself is known and not zero. That
    /// is the same throughout each range of a stage. Empty if it holds for none.
    pub feedback: &'static [bool],
    /// Thresholds at which the equations or a condition can change.
    pub guards: usize,
    /// `when` statements.
    pub whens: usize,
    /// Whether any `when` changes the state or stops the run.
    pub resets: bool,
    /// `track` statements.
    pub tracks: &'static [(&'static str, Statistic)],
    /// Whether anything may depend on the independent variable.
    pub uses_time: bool,
    /// Whether the generated code has loops.
    pub has_loops: bool,
    /// Whether the right-hand side is a closure, whose switches cannot be seen.
    pub opaque: bool,
}

impl Shape {
    /// Whether anything has to be followed between the ends of a step.
    pub(crate) const fn is_watched(&self) -> bool {
        self.guards + self.whens + self.tracks.len() > 0
    }
}

impl Statistic {
    /// For an extreme, the factor that makes it a maximum.
    pub(crate) fn sign(self) -> Option<f64> {
        match self {
            Self::Max => Some(1.0),
            Self::Min => Some(-1.0),
            Self::Mean | Self::Integral => None,
        }
    }
}

/// The constants of one run, as generated code fills them in.
pub struct Constants<'a>(pub &'a mut [f64]);

impl Constants<'_> {
    /// Constant number `k`.
    #[inline]
    pub fn constant(&self, k: crate::arithmetic::Counter) -> f64 {
        self.0[k.0 as usize]
    }
}
