//! Machine code, which is written when it is first needed: for the recurrences of a series, the sampling of arguments, the
//! margins of guards, and a right-hand side that was not compiled with the program.
//!
//! It differs with the order, the lanes and the sensitivities, so a user's crate could not hold it all.
//! Where no such code can be had, the kernel interprets the same lists.

mod code;
mod registers;
mod routines;
mod stages;
mod store;
mod unrolling;
mod x86;

pub(super) use routines::NativeRoutines;
pub(super) use store::Natives;
