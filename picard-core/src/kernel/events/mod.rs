//! Switches, `when`s and `track`s, by discontinuity locking (Park and Barton, "State event location in
//! differential-algebraic models", 1996).
//!
//! Switch states stay as they are during a step. Each guard's margin is then fitted along the dense
//! output, the step is cut at the first root, and the switch states change there. Timers need no
//! fit: a step ends at the next of their times.

mod arrival;
mod blur;
mod chebyshev;
mod contact;
mod crossing;
mod refresh;
mod watching;

mod eval;
mod jumps;
mod knots;
mod orders;
mod part;
mod probe;
mod resets;
mod root;
mod search;
mod slots;
mod start;
mod switching;
pub(super) mod tangent;
mod timers;
mod tracking;
mod window;

pub(super) use arrival::{land, nears_a_when};
pub(super) use blur::{blur_tracks, refuse_blurred_tracks};
pub(super) use crossing::{Crossing, cross, note_progress};
pub(crate) use eval::Probing;
pub(super) use eval::evaluate_events;
pub use eval::{EventEval, EventKind};
pub(super) use part::Events;
pub(super) use probe::{correct_margins, evaluate as probe, is_minimal};
pub(super) use search::{Found, first_crossing};
pub use slots::EventSlots;
pub(super) use start::{begin, rewind};
pub(super) use switching::track_to_the_end;
pub(super) use timers::Stop;
pub(super) use tracking::{
    error_up_to as error_of_tracks, extend as extend_tracks, follow as follow_tracks,
    judge as judge_tracks, refuse_vague_derivatives,
};
pub(super) use window::{magnifies, other_slope, uncertain_time};
