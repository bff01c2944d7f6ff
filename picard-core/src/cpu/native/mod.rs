//! Machine code, which is written while the program runs: for the recurrences of a series, and for each fragment of the kernel that
//! has become hot.
//!
//! It differs with the system, the order, the lanes and the sensitivities, so a user's crate could not hold it all.
//! Where no such code can be had, the compiled kernel does the same work in loops.

mod format;
mod registers;

mod arm;
mod x86;

mod code;
#[cfg(test)]
mod encodings;

mod line;
mod traced;
mod tracer;

mod library;

pub(super) use library::Natives;
