//! Lowering the derivatives that outputs, `track`s and `when`s read. Each has a stand-in until the equations have been solved for it.

use std::collections::BTreeMap;

use super::Lowering;
use crate::ir::NodeId;
use crate::ir::graph::Op;
use crate::ir::system::{System, When};
use crate::mistake::{Result, fail};
use crate::syntax::ast::Reference;

const ONLY_RESULTS: &str = "only an output, a `track` or a `when` can read this derivative; name its value with `let`, and use that in both places";
const NOT_ALONE: &str = "this derivative is determined by a mass matrix or in a long loop, so it cannot be read; give it a name, as in `state q; dx/dt = q;`, and write `q` for it in the equations";
const IN_A_SUM: &str = "a long sum cannot read a derivative; take that factor out of the sum";

impl Lowering<'_> {
    /// The stand-in for the derivative of `target`.
    pub(super) fn slope(&mut self, target: &Reference) -> Result<NodeId> {
        let component = self.component(target)?;
        let node = self.system.graph.node(Op::Slope(component), &[]);
        self.slopes.entry(node).or_insert((component, target.name.span));
        Ok(node)
    }

    /// Puts the right side of its equation in the place of each stand-in.
    pub(super) fn fill_in_slopes(&mut self) -> Result<()> {
        let Some(&(_, first)) = self.slopes.values().next() else { return Ok(()) };
        let sides = self.system.slopes();
        let System { graph, equations, inits, whens, tracks, output_values, .. } = &mut self.system;
        let others =
            equations.iter().map(|it| it.store).chain(inits.iter().flatten().map(|it| it.1));
        let is_misplaced = graph.reach(others, |node| graph.inputs(node).to_vec());
        let mut copies = BTreeMap::new();
        for (&node, &(component, span)) in &self.slopes {
            match sides[component] {
                _ if is_misplaced[node] => return fail(span, ONLY_RESULTS),
                Some(side) => copies.insert(node, side),
                None => return fail(span, NOT_ALONE),
            };
        }
        let of_whens = whens.iter_mut().flat_map(|When { condition, resets, stop, .. }| {
            resets.iter_mut().map(|reset| &mut reset.1).chain(stop).chain([condition])
        });
        for node in of_whens.chain(output_values).chain(tracks.iter_mut().map(|it| &mut it.value)) {
            *node =
                graph.substituted(*node, &mut copies).map_or_else(|| fail(first, IN_A_SUM), Ok)?;
        }
        tracks.iter_mut().for_each(|track| track.size = graph.size(track.value));
        Ok(())
    }
}
