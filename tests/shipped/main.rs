//! What only a release build has: the inlined right-hand side, the fused collocation step and unchecked slots.
//!
//! `scripts/test` builds this program with `--release`, and `.ci/run` also runs it under valgrind.

mod bits;
mod by_hand;
mod soundness;
mod systems;
