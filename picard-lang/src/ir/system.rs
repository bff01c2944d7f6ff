//! A system, lowered: its fields, and the nodes of its statements.

use std::collections::BTreeMap;

use super::NodeId;
use super::graph::Graph;
use crate::shape::Statistic;
use crate::syntax::ast::{Docs, Name};

/// A named number or array, as it is declared. The macro makes it a field of a struct.
pub struct Variable {
    pub docs: Docs,
    pub name: Name,
    pub length: Option<usize>,
    /// The place of its first number.
    pub offset: usize,
}

impl Variable {
    pub fn size(&self) -> usize {
        self.length.unwrap_or(1)
    }
}

/// The numbers in `fields`.
pub fn count(fields: &[Variable]) -> usize {
    fields.last().map_or(0, |field| field.offset + field.size())
}

/// One `dx/dt = ...`, or all the turns of one in a loop.
pub struct Equation {
    pub store: NodeId,
    pub components: Vec<usize>,
}

pub struct When {
    pub condition: NodeId,
    pub resets: Vec<(usize, NodeId)>,
    pub stops: bool,
    /// Whether a reset puts the state exactly on the condition's threshold.
    pub releases: bool,
}

pub struct Track {
    pub statistic: Statistic,
    pub value: NodeId,
    pub size: NodeId,
}

/// A system, lowered.
pub struct System {
    pub graph: Graph,
    pub time: String,
    pub states: Vec<Variable>,
    pub parameters: Vec<Variable>,
    /// The default of each number among the parameters, if it has one.
    pub defaults: Vec<Option<f64>>,
    pub equations: Vec<Equation>,
    pub whens: Vec<When>,
    pub tracked: Vec<Variable>,
    pub tracks: Vec<Track>,
    pub tables: Vec<Variable>,
    pub outputs: Vec<Variable>,
    /// The node of each number among the outputs.
    pub output_values: Vec<NodeId>,
    /// The components that have an `init` with their values, in rounds that read only those before them.
    pub inits: Vec<Vec<(usize, NodeId)>>,
    /// If any equation is implicit, the entries of the mass matrix by row and column, and its whole diagonal.
    pub mass: BTreeMap<(usize, usize), NodeId>,
}

impl System {
    /// Whether the resets of `when` change anything that the rate of its condition depends on, as those of a bounce do.
    pub fn may_turn(&self, when: &When) -> bool {
        let mut inputs = self.graph.components_under(when.condition);
        let is_watched = |it: &&Equation| it.components.iter().any(|i| inputs.contains(i));
        let watched = Vec::from_iter(self.equations.iter().filter(is_watched));
        inputs.extend(watched.iter().flat_map(|it| self.graph.components_under(it.store)));
        when.resets.iter().any(|(component, _)| inputs.contains(component))
    }

    /// For each component, whether its slope is 0, so that only resets change it.
    pub fn still_components(&self) -> Vec<bool> {
        let (graph, mut still) = (&self.graph, vec![false; count(&self.states)]);
        for equation in &self.equations {
            let is_still = graph.value(graph.nodes[equation.store].operands[0]) == Some(0.0);
            equation.components.iter().for_each(|&component| still[component] = is_still);
        }
        for (&(row, column), &entry) in &self.mass {
            still[row] &= row == column && graph.value(entry) == Some(1.0);
        }
        still
    }
}
