//! The recurrences of a series, and the sampling of arguments, as machine code, which is written when they are first needed.
//!
//! They differ with the order, the lanes and the sensitivities, so a user's crate could not hold them all.
//! Where no such code can be had, the kernel interprets them.

mod code;
mod registers;
mod x86;

pub(super) use code::Natives;
