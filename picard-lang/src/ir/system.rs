//! A system, lowered: its fields, and the nodes of its statements.

use std::collections::BTreeMap;

use super::NodeId;
use super::graph::{Graph, Op, Pulse, ROOT};
use super::index::Index;
use crate::array::Numbers;
use crate::shape::Statistic;
use crate::syntax::ast::{Docs, Name};

/// A named number or array, as it is declared. The macro makes it a field of a struct.
pub struct Variable {
    pub docs: Docs,
    pub name: Name,
    pub lengths: Vec<usize>,
    /// The place of its first number.
    pub offset: usize,
}

impl Variable {
    pub fn size(&self) -> usize {
        self.lengths.iter().product()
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
    /// The condition under which it ends the run, if it can.
    pub stop: Option<NodeId>,
    /// Whether a reset puts the state exactly on the condition's threshold.
    pub releases: bool,
}

impl When {
    /// All that its body computes.
    pub fn values(&self) -> impl Iterator<Item = NodeId> {
        self.resets.iter().map(|&(_, value)| value).chain(self.stop)
    }
}

pub struct Track {
    pub statistic: Statistic,
    pub value: NodeId,
    pub size: NodeId,
    /// Whether the time has reached its start, if it has one.
    pub is_late: Option<NodeId>,
}

/// A system, lowered.
#[derive(Default)]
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
    pub data: Vec<Variable>,
    /// The lists that loops read from that, and those of their numbers which `f32` cannot hold.
    pub lists: Vec<Numbers>,
    pub extreme_numbers: Vec<NodeId>,
    pub period: Option<NodeId>,
    /// The place of the parameter that `periodic` names, if it is no more than that.
    pub period_parameter: Option<usize>,
    pub outputs: Vec<Variable>,
    /// The node of each number among the outputs.
    pub output_values: Vec<NodeId>,
    /// The components that have an `init` with their values, in rounds that read only those before them.
    pub inits: Vec<Vec<(usize, NodeId)>>,
    /// If any equation is implicit, the entries of the mass matrix by row and column, and its whole diagonal.
    pub mass: BTreeMap<(usize, usize), NodeId>,
}

impl System {
    /// The places of the tables at whose knots an `at` fires.
    pub fn fired_tables(&self) -> Vec<usize> {
        self.graph
            .nodes
            .iter()
            .filter_map(|node| {
                if let Op::Pulse(Pulse::Knots(table)) = node.op { Some(table) } else { None }
            })
            .collect()
    }

    /// Gives `component` an equation of its own, with this right side.
    pub fn add_equation(&mut self, component: usize, value: NodeId) {
        let store = self.graph.node_in(ROOT, Op::Store(Index::Literal(component as i64)), &[value]);
        self.equations.push(Equation { store, components: vec![component] });
    }

    /// The right side of each component's equation, unless that is in a loop.
    pub fn right_sides(&self) -> Vec<Option<NodeId>> {
        let mut sides = vec![None; count(&self.states)];
        for Equation { store, components } in &self.equations {
            if self.graph.nodes[*store].scope == ROOT {
                components
                    .iter()
                    .for_each(|&it| sides[it] = Some(self.graph.nodes[*store].operands[0]));
            }
        }
        sides
    }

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
