//! The passes that build the graph from the tree, and work out how to evaluate it.

pub mod blocks;
mod cancel;
pub mod differentiate;
pub mod lower;
mod poles;
pub mod schedule;
mod simplify;
pub mod sliding;
pub mod switches;
