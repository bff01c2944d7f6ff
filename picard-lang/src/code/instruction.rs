//! The instructions of a routine.
//!
//! They run on two stacks, one of numbers and one of truths. An instruction pushes its results and pops nothing, so a value
//! is known by its height. What the body of a loop or a branch pushes is dropped at the end of each turn. Loop counters
//! are numbered by their depth.

use crate::array::Numbers;
use crate::function::Elementary;
use crate::ir::index::Index;

/// The height of a number, and that of a truth.
pub type Number = usize;
pub type Truth = usize;

#[derive(Clone, Copy, Debug)]
pub enum Value {
    Number(Number),
    Truth(Truth),
}

/// A list of instructions.
pub type Code = Vec<Instruction>;

/// The part of a multiply-add that is subtracted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Negated {
    Nothing,
    Product,
    Term,
}

#[derive(Clone, Debug)]
pub enum Instruction {
    // These push a number.
    Literal(f64),
    Time,
    /// A loop counter.
    Count(Index),
    /// A parameter, or a term of parameters.
    Constant(Index),
    State(Index),
    /// An item of a list of `data`.
    Listed(Box<(Numbers, Index)>),
    Negate(Number),
    Add(Number, Number),
    Subtract(Number, Number),
    Multiply(Number, Number),
    Divide(Number, Number),
    /// `a * b + c`.
    MulAdd([Number; 3], Negated),
    /// A function of one argument has it twice.
    Call(Elementary, [Number; 2]),
    Select(Truth, Number, Number),
    // These push a truth.
    Known(bool),
    /// Whether `gap` is positive, or zero too unless `strict`.
    Holds {
        gap: Number,
        strict: bool,
    },
    Equal(Number, Number),
    Not(Truth),
    And(Truth, Truth),
    Or(Truth, Truth),
    /// If it has a `term`, it pushes the sum of that over its turns.
    Loop {
        bounds: [Index; 2],
        is_innermost: bool,
        body: Code,
        term: Option<Number>,
    },
    /// Each arm runs where its condition holds. If they have results, it pushes that of the one which has run.
    Branch(Vec<(Index, Code, Option<Value>)>),
    Ask(Request),
}

/// Where a table is called.
#[derive(Clone, Debug)]
pub struct Site {
    /// Its place among all sites, and that of the table among the tables.
    pub number: Index,
    pub table: usize,
}

/// What only the caller of a routine can do. The core's traits of points describe the methods of the same names.
#[derive(Clone, Debug)]
pub enum Request {
    // These push a truth.
    Test {
        guard: Index,
        gap: Number,
        strict: bool,
        size: Number,
    },
    TimedTest {
        timer: Index,
        gap: Number,
        strict: bool,
    },
    Pulse {
        timer: Index,
    },
    // These push a number.
    Floor {
        guard: Index,
        x: Number,
        size: Number,
    },
    /// Among the timers it pushes a second one, which is what is left of `x`.
    TimedFloor {
        timer: Index,
        x: Number,
    },
    Remainder {
        x: Number,
        y: Number,
        whole: Number,
        timed: bool,
    },
    LookUp {
        site: Site,
        x: Number,
        timed: bool,
    },
    TableSlope {
        site: Site,
        x: Number,
    },
    Side {
        guard: Index,
        gap: Number,
    },
    /// The `values` are the gap, its size, the two rates at which it closes, and their size.
    Contact {
        guard: Index,
        values: [Number; 5],
        /// The component that it holds at rest while it slides, if there is one, and its level.
        resting: Option<(usize, Number)>,
    },
    Interpolate {
        table: usize,
        x: Number,
    },
    InterpolateSlope {
        table: usize,
        x: Number,
    },
    Tolerance,
    Elapsed,
    Forcing(usize),
    SinceStart,
    // These push nothing.
    Knot {
        guard: Index,
        site: Site,
        x: Number,
        size: Number,
    },
    TimedKnot {
        timer: Index,
        site: Site,
        x: Number,
    },
    PulseAt {
        timer: Index,
        gap: Number,
    },
    PulseEvery {
        timer: Index,
        gap: Number,
        period: Number,
        bounded: bool,
    },
    PulseAtKnots {
        timer: Index,
        site: Site,
        x: Number,
    },
    Store(Index, Number),
    SetCondition(usize, Truth),
    SetLate(usize, Truth),
    SetTracked {
        track: usize,
        value: Number,
        size: Number,
    },
}

/// The body of a `when`.
#[derive(Clone, Debug)]
pub struct Reset {
    /// What computes the new values. It stores none, as they all read the state from before.
    pub code: Code,
    /// Each component with its new value.
    pub values: Vec<(usize, Number)>,
    /// Whether it changes anything that the rate of its own condition depends on.
    pub may_turn: bool,
    /// The guard of its condition, if it puts the state on that threshold.
    pub releases: Option<Index>,
    /// Where it ends the run, if it can.
    pub stop: Option<Truth>,
}
