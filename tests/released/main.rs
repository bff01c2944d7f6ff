//! A program written against the release (commit 81a96b7), and files that the release wrote.
//!
//! Only the changelog's upgrade steps may change it. If it stops compiling or passing otherwise, the library has broken a
//! promise: mend the library.

#![forbid(unsafe_code)]

mod formats;
mod items;
mod patients;
mod syntax;
