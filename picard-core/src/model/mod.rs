//! What a system is to the solvers, and how solving one can end.

mod data;
mod definition;
mod error;
pub(crate) mod evaluator;
pub(crate) mod host;
pub(crate) mod inlined;
mod points;
pub(crate) mod record;
mod schedule;
mod status;
mod table;
mod tape;
pub(crate) mod values;

pub use data::Data;
pub use definition::Definition;
pub use error::Error;
pub(crate) use host::{Origin, Plain};
pub use inlined::RightHandSide;
pub use picard_lang::{Field, List, Shape, Statistic};
pub(crate) use picard_lang::{find_number, names};
pub use points::{HostPoint, InstantPoint, Point, Site, SlopePoint, Switches};
pub(crate) use points::{ResetPoint, TimerPoint, WatchPoint};
pub use record::{Named, Record};
pub(crate) use schedule::KNOTS_AT_ONCE;
pub use status::{Status, StatusCode};
pub(crate) use table::Joining;
pub use table::{Piece, Table};
pub(crate) use tape::{Id, Node, Op, Partial, Routine, Tangents, Tape, Variation};
pub use values::Values;
