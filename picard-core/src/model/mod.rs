//! What a system is to the solvers, and how solving one can end.

mod error;
mod right_hand_side;
mod shape;
mod status;
mod tape;
mod values;

pub use error::Error;
pub use right_hand_side::{
    Constants, Point, ResetPoint, RightHandSide, SlopePoint, Switches, TimerPoint, WatchPoint,
};
pub(crate) use shape::names;
pub use shape::{Field, Shape, Statistic};
pub use status::{Status, StatusCode};
pub(crate) use tape::{Id, Node, Op, Partial, Recording, Tape, Variation};
pub use values::Values;
