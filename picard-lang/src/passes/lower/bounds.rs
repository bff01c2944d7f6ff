//! Running through every turn of every loop, to check each subscript and each element's equation.

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use super::{Lowering, SubscriptUse};
use crate::ir::ScopeId;
use crate::ir::graph::{Graph, ScopeKind};
use crate::ir::system::count;
use crate::shape::element_name;
use crate::syntax::ast::Name;

/// The most turns of all loops in one evaluation of the right-hand side.
const MAX_TURNS: usize = 20_000_000;

struct Walk<'a> {
    graph: &'a Graph,
    /// For each scope, the accesses and the scopes directly in it.
    accesses: Vec<Vec<&'a SubscriptUse>>,
    children: Vec<Vec<ScopeId>>,
    counters: Vec<i64>,
    extents: Vec<Option<(i64, i64)>>,
    /// For each component, the equation that defines it.
    definitions: Vec<Option<usize>>,
    turns: usize,
    /// Where to report what has no place of its own.
    span: Span,
}

impl Lowering<'_> {
    /// Returns the components that have no plain equation.
    pub(super) fn check_subscripts(&mut self) -> Result<Vec<usize>> {
        let (graph, states) = (&self.system.graph, &self.system.states);
        let scopes = graph.scopes.len();
        let mut walk = Walk {
            graph,
            accesses: vec![Vec::new(); scopes],
            children: vec![Vec::new(); scopes],
            counters: vec![0; scopes],
            extents: vec![None; scopes],
            definitions: vec![None; count(states)],
            turns: 0,
            span: states[0].name.span,
        };
        self.accesses.iter().for_each(|access| walk.accesses[access.scope].push(access));
        (1..scopes).for_each(|scope| walk.children[graph.scopes[scope].parent].push(scope));
        walk.visit(0)?;

        let Walk { definitions, extents, .. } = walk;
        let mut unknowns = Vec::new();
        for (component, definition) in definitions.into_iter().enumerate() {
            match definition {
                Some(equation) => self.system.equations[equation].components.push(component),
                None => unknowns.push(component),
            }
        }
        for (scope, extent) in self.system.graph.scopes.iter_mut().zip(extents) {
            scope.extent = extent.unwrap_or_default();
        }
        Ok(unknowns)
    }
}

/// The place of the element with these `subscripts` in the array `name`, which has these `lengths`.
pub(super) fn place_of(
    Name { text, span }: &Name,
    subscripts: impl Iterator<Item = Option<i64>> + Clone,
    lengths: &[usize],
) -> Result<usize> {
    let within = |place: usize, (subscript, &length): (Option<i64>, &usize)| {
        Some(place * length + usize::try_from(subscript?).ok().filter(|&it| it < length)?)
    };
    subscripts.clone().zip(lengths).try_fold(0, within).map_or_else(
        || {
            let element = String::from_iter(subscripts.flatten().map(|it| format!("[{it}]")));
            let ranges =
                Vec::from_iter(lengths.iter().map(|length| format!("0 to {}", length - 1)))
                    .join(", and ");
            fail(
                *span,
                format!(
                    "`{text}{element}` is out of range: the subscripts of `{text}` are {ranges}"
                ),
            )
        },
        Ok,
    )
}

impl Walk<'_> {
    fn visit(&mut self, scope: ScopeId) -> Result<()> {
        for k in 0..self.accesses[scope].len() {
            self.access(self.accesses[scope][k])?;
        }
        for k in 0..self.children[scope].len() {
            let child = self.children[scope][k];
            let turns = match &self.graph.scopes[child].kind {
                ScopeKind::Loop(start, end) => {
                    start.value(&self.counters).zip(end.value(&self.counters))
                }
                ScopeKind::If(condition) => condition.value(&self.counters).map(|holds| (0, holds)),
                ScopeKind::Root => None,
            };
            let Some((start, end)) = turns else {
                return fail(self.span, "a loop's arithmetic overflows");
            };
            if start >= end {
                continue;
            }
            self.turns += (end - start) as usize;
            if self.turns > MAX_TURNS {
                let message = format!(
                    "the loops of this system take over {MAX_TURNS} turns; make it smaller"
                );
                return fail(self.span, message);
            }
            let (least, most) = self.extents[child].unwrap_or((start, end));
            self.extents[child] = Some((least.min(start), most.max(end)));
            for counter in start..end {
                self.counters[child] = counter;
                self.visit(child)?;
            }
        }
        Ok(())
    }

    fn access(&mut self, access: &SubscriptUse) -> Result<()> {
        let subscripts = access.indices.iter().map(|index| index.value(&self.counters));
        let place = place_of(&access.name, subscripts, &access.lengths)?;
        if let Some((equation, offset)) = access.defines
            && self.definitions[offset + place].replace(equation).is_some()
        {
            let element = element_name(&access.name.text, &access.lengths, place);
            return fail(access.name.span, format!("`{element}` has two equations; keep one"));
        }
        Ok(())
    }
}
