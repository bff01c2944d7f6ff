//! The intermediate representation: a system as a graph of expressions.

pub mod graph;
pub mod index;
pub mod system;

/// A place in [`graph::Graph::nodes`].
pub type NodeId = usize;
/// A place in [`graph::Graph::scopes`].
pub type ScopeId = usize;
