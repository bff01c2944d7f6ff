//! Running through every turn of every loop, to check each subscript and each element's equation.

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use super::{Lowering, SubscriptUse};
use crate::ir::ScopeId;
use crate::ir::graph::{Graph, ScopeKind};
use crate::ir::system::count;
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

impl Lowering {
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

pub(super) fn element_name(name: &str, index: Option<i64>) -> String {
    index.map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"))
}

pub(super) fn out_of_range<T>(
    Name { text, span }: &Name,
    index: Option<i64>,
    length: usize,
) -> Result<T> {
    let (element, last) = (element_name(text, index), length - 1);
    fail(*span, format!("`{element}` is out of range: the subscripts of `{text}` are 0 to {last}"))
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
        let (name, length) = (&access.name.text, access.length);
        let index = match access.index.value(&self.counters) {
            Some(index) if (0..length as i64).contains(&index) => index,
            index => return out_of_range(&access.name, index, length),
        };
        if let Some((equation, offset)) = access.defines
            && self.definitions[offset + index as usize].replace(equation).is_some()
        {
            let element = element_name(name, (length > 1).then_some(index));
            return fail(access.name.span, format!("`{element}` has two equations; keep one"));
        }
        Ok(())
    }
}
