//! What a system is to the solvers, and how solving one can end.

mod error;
pub(crate) mod host;
pub(crate) mod record;
mod right_hand_side;
mod shape;
mod status;
mod table;
mod tape;
mod values;

pub use error::Error;
pub use host::Plain;
pub use record::{Named, Record};
pub use right_hand_side::{
    HostPoint, Point, ResetPoint, RightHandSide, Site, SlopePoint, Switches, Tables, TimerPoint,
    WatchPoint,
};
pub(crate) use shape::names;
pub use shape::{Field, Shape, Statistic};
pub use status::{Status, StatusCode};
pub(crate) use table::Joining;
pub use table::{Piece, Table};
pub(crate) use tape::{Id, Node, Op, Partial, Recordable, Routine, Tangents, Tape, Variation};
pub use values::Values;
