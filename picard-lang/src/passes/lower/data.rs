//! Lowering `data`, whose numbers are known while compiling.
//!
//! A sum whose terms have an entry of it as a factor is *sparse*: it goes only through the entries that are not zero. Written out, it has
//! them as literals. As a loop, it reads them from lists in compressed rows.

use std::borrow::Cow;
use std::collections::HashMap;
use std::rc::Rc;

use super::expression::flattened;
use super::{Binding, Loops, Lowering, SubscriptUse};
use crate::array::{Array, Numbers};
use crate::ir::graph::{Op, ScopeKind};
use crate::ir::index::{Arithmetic, Index, LIMIT};
use crate::ir::{NodeId, ScopeId};
use crate::mistake::{Result, fail};
use crate::syntax::ast::{Declaration, Expr, ExprKind, Name, Operator, Range, Reference};

/// The most entries that sparse sums are written out for, in all.
const MAX_ENTRIES: usize = 1_000_000;

/// The entries of an array that are not zero, line by line along one of its axes.
struct Lines {
    /// Where each line begins among the entries, and where the last ends.
    starts: Vec<usize>,
    /// Each with its place in its line.
    entries: Vec<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct Data<'a> {
    given: &'a [Option<&'a Array>],
    arrays: Vec<Cow<'a, Array>>,
    /// What has been made of each array: all its entries as a list, and along each axis its lines and their three lists.
    whole: HashMap<usize, Numbers>,
    lines: HashMap<(usize, usize), Rc<Lines>>,
    listed_lines: HashMap<(usize, usize), [Numbers; 3]>,
    /// For each sparse loop that is open: its array, the place of its present entry, and that entry.
    open: Vec<(usize, Index, NodeId)>,
    sparse_loops: Vec<ScopeId>,
    written_out: usize,
}

/// An entry of an array in which one subscript is the counter of a sum.
#[derive(Clone, Copy)]
struct Factor<'a> {
    array: usize,
    target: &'a Reference,
    axis: usize,
}

impl<'a> Data<'a> {
    pub fn new(given: &'a [Option<&'a Array>]) -> Self {
        Self { given, ..Self::default() }
    }
}

/// The length of the rows of an array of these `lengths`, and their number.
fn width_and_height(lengths: &[usize]) -> (usize, usize) {
    (lengths[lengths.len() - 1], lengths[..lengths.len() - 1].iter().product())
}

/// An array with 1 in its first and last rows and columns, so that a sparse sum tries the ends of each subscript.
fn stand_in(lengths: &[usize]) -> Array {
    let (width, height) = width_and_height(lengths);
    let row = |i: usize| {
        let stride = if i == 0 || i + 1 == height { 1 } else { (width - 1).max(1) };
        (0..width).step_by(stride).map(move |j| (i * width + j, 1.0))
    };
    Array { lengths: lengths.to_vec(), entries: (0..height).flat_map(row).collect() }
}

impl Lowering<'_> {
    pub(super) fn declare_data(&mut self, declared: &Declaration) -> Result<()> {
        let (field, number) = (self.variable(declared, 0)?, self.system.data.len());
        let Name { text, span } = &declared.name;
        if field.size() > Array::MAX_SIZE {
            return fail(
                *span,
                format!(
                    "`{text}` has over {} entries; give each node's neighbours as subscripts instead",
                    Array::MAX_SIZE
                ),
            );
        }
        let longer =
            |lengths: &[usize]| Vec::from_iter(lengths.iter().copied().filter(|&it| it > 1));
        let shown =
            |lengths: &[usize]| Vec::from_iter(lengths.iter().map(usize::to_string)).join(" by ");
        self.data.arrays.push(match self.data.given.get(number).copied().flatten() {
            Some(array) if longer(&array.lengths) == longer(&field.lengths) || array.lengths == [field.size()] => Cow::Borrowed(array),
            Some(array) => {
                let (own, given) = (shown(&field.lengths), shown(&array.lengths));
                return fail(*span, format!("`{text}` holds {own} numbers, but {given} are given; change one to fit the other"));
            }
            None => Cow::Owned(stand_in(&field.lengths)),
        });
        self.globals.insert(text.clone(), Binding::Data(number));
        self.system.data.push(field);
        Ok(())
    }

    /// The entry of `array` at the place `index`.
    pub(super) fn datum(&mut self, array: usize, index: Index) -> NodeId {
        if let Some(place) = index.literal() {
            return self.system.graph.number(self.data.arrays[array].get(place as usize));
        } else if let Some((.., entry)) =
            self.data.open.iter().rfind(|it| it.0 == array && it.1 == index)
        {
            return *entry;
        }
        let list = self.data.whole.get(&array).cloned().unwrap_or_else(|| {
            let mut values = vec![0.0; self.system.data[array].size()];
            self.data.arrays[array]
                .entries
                .iter()
                .for_each(|&(place, value)| values[place] = value);
            self.list(values)
        });
        self.data.whole.insert(array, list.clone());
        self.system.graph.node_in(self.scope, Op::Listed(list, index), &[])
    }

    /// Adds a list of `values` to the system.
    fn list(&mut self, values: Vec<f64>) -> Numbers {
        let extreme = values.iter().find(|&&it| it != 0.0 && !(it as f32).is_normal());
        self.system.extreme_numbers.extend(extreme.map(|it| self.system.graph.number(it.abs())));
        let start = self.system.lists.last().map_or(0, |last| last.start + last.values.len());
        let are_whole =
            values.iter().all(|it| it.fract() == 0.0 && it.abs() <= (LIMIT >> 7) as f64);
        let list = Numbers { values: values.into(), start, are_whole };
        self.system.lists.push(list.clone());
        list
    }

    /// Whether a sparse loop has a switch in it.
    pub(super) fn has_sparse_switches(&self) -> bool {
        let graph = &self.system.graph;
        let is_inside = |node: NodeId| {
            graph.path(graph.nodes[node].scope).iter().any(|it| self.data.sparse_loops.contains(it))
        };
        (0..graph.nodes.len()).any(|node| graph.is_guard(node) && is_inside(node))
    }

    /// The value of a sum, if it is sparse or is made of several that are.
    pub(super) fn sparse_sum(
        &mut self,
        range: &Range,
        filter: Option<&Expr>,
        body: &Expr,
    ) -> Result<Option<NodeId>> {
        let counter = &range.counter;
        if let Some(factor) =
            self.factor(body, counter).or_else(|| self.required_entry(filter?, counter))
        {
            return self.over_entries(range, &factor, filter, body).map(Some);
        }
        let ExprKind::Chain(first, rest) = &body.kind else { return Ok(None) };
        let parts = [(Operator::Add, &**first)]
            .into_iter()
            .chain(rest.iter().map(|link| (link.0, &link.2)));
        if !parts.clone().all(|(operator, part)| {
            matches!(operator, Operator::Add | Operator::Subtract)
                && self.factor(part, counter).is_some()
        }) {
            return Ok(None);
        }
        let mut total = self.system.graph.number(0.0);
        for (operator, part) in parts {
            let (own, graph) = (self.sum(range, filter, part)?, &mut self.system.graph);
            total = if operator == Operator::Add {
                graph.add(total, own)
            } else {
                graph.subtract(total, own)
            };
        }
        Ok(Some(total))
    }

    /// An entry that is a factor of `term`, and that goes along one line of its array with `counter`.
    fn factor<'e>(&self, term: &'e Expr, counter: &Name) -> Option<Factor<'e>> {
        match &term.kind {
            ExprKind::Negate(inner) => self.factor(inner, counter),
            ExprKind::Chain(first, rest)
                if rest
                    .iter()
                    .all(|link| matches!(link.0, Operator::Multiply | Operator::Divide)) =>
            {
                let others =
                    rest.iter().filter(|link| link.0 == Operator::Multiply).map(|link| &link.2);
                [&**first].into_iter().chain(others).find_map(|part| self.factor(part, counter))
            }
            ExprKind::Read(target) => {
                let name = &target.name.text;
                let Some(&Binding::Data(array)) = self.locals.get(name).or(self.globals.get(name))
                else {
                    return None;
                };
                let axis = target
                    .indices
                    .iter()
                    .position(|it| it.as_name().is_some_and(|it| it.text == counter.text))?;
                let uses =
                    target.indices.iter().flat_map(Expr::uses).filter(|it| it.text == counter.text);
                (uses.count() == 1).then_some(Factor { array, target, axis })
            }
            _ => None,
        }
    }

    /// The same for an entry that `filter` requires not to be zero.
    fn required_entry<'e>(&self, filter: &'e Expr, counter: &Name) -> Option<Factor<'e>> {
        let ExprKind::Chain(first, rest) = &filter.kind else { return None };
        match (rest[0].0, &rest[0].2.kind) {
            (Operator::And, _) => {
                filter.parts().into_iter().find_map(|part| self.required_entry(part, counter))
            }
            (Operator::Unequal | Operator::Less, ExprKind::Number(0.0))
            | (Operator::Greater, ExprKind::Number(_)) => self.factor(first, counter),
            (Operator::Equal | Operator::AtLeast, &ExprKind::Number(value)) if value > 0.0 => {
                self.factor(first, counter)
            }
            _ => None,
        }
    }

    fn lines(&mut self, &Factor { array, axis, .. }: &Factor) -> Rc<Lines> {
        let (lengths, given) = (&self.system.data[array].lengths, &self.data.arrays[array]);
        let make = || {
            let ((width, height), is_across) =
                (width_and_height(lengths), axis + 1 == lengths.len());
            let split = |place: usize| {
                if is_across {
                    (place / width, place % width)
                } else {
                    (place % width, place / width)
                }
            };
            let mut entries =
                Vec::from_iter(given.entries.iter().map(|&(place, value)| (split(place), value)));
            entries.sort_by_key(|entry| entry.0);
            let starts = (0..=if is_across { height } else { width })
                .map(|line| entries.partition_point(|it| it.0.0 < line));
            Rc::new(Lines {
                starts: starts.collect(),
                entries: entries.iter().map(|&((_, place), value)| (place, value)).collect(),
            })
        };
        Rc::clone(self.data.lines.entry((array, axis)).or_insert_with(make))
    }

    /// The sum over those turns of `range` in which `factor` is not zero.
    fn over_entries(
        &mut self,
        range: &Range,
        factor: &Factor,
        filter: Option<&Expr>,
        body: &Expr,
    ) -> Result<NodeId> {
        let (Factor { array, target, axis }, (start, end)) = (*factor, self.bounds(range)?);
        let (lengths, lines) = (self.system.data[array].lengths.clone(), self.lines(factor));
        let line = target
            .indices
            .get(1 - axis)
            .map_or(Ok(Index::Literal(0)), |index| self.index(index))?;
        let subscripts = |along: Index| {
            let mut indices = vec![line.clone(); lengths.len()];
            indices[axis] = along;
            indices
        };
        let bounds = start.literal().zip(end.literal());
        for along in bounds
            .filter(|(start, end)| start < end)
            .map_or([0, 0], |(start, end)| [start, end - 1])
        {
            let (indices, name) = (subscripts(Index::Literal(along)), target.name.clone());
            self.accesses.push(SubscriptUse {
                scope: self.scope,
                indices,
                lengths: lengths.clone(),
                name,
                defines: None,
            });
        }
        if let (Some(line), Some((start, end)), false) =
            (line.literal(), bounds, self.rolls_sum(filter, body))
        {
            let own = lines
                .starts
                .get(line as usize..)
                .and_then(<[_]>::first_chunk)
                .map_or(0..0, |&[first, end]| first..end);
            let places = lines.entries[own]
                .iter()
                .map(|entry| entry.0 as i64)
                .filter(|it| (start..end).contains(it));
            return self.write_out_entries(range, places, filter, body);
        }
        let [starts, places, values] =
            self.data.listed_lines.get(&(array, axis)).cloned().unwrap_or_else(|| {
                let (places, values) =
                    lines.entries.iter().map(|&(place, value)| (place as f64, value)).unzip();
                [lines.starts.iter().map(|&it| it as f64).collect(), places, values]
                    .map(|it| self.list(it))
            });
        self.data
            .listed_lines
            .insert((array, axis), [starts.clone(), places.clone(), values.clone()]);
        let kind =
            ScopeKind::Loop(line.clone().of_list(&starts), line.clone().plus(1).of_list(&starts));
        let (scope, term) = self.within(kind, |this| {
            let (number, graph) = (Index::Counter(this.scope), &mut this.system.graph);
            let along = number.clone().of_list(&places);
            let [counter, entry] = [places, values]
                .map(|list| graph.node_in(this.scope, Op::Listed(list, number.clone()), &[]));
            this.data.sparse_loops.push(this.scope);
            this.data.open.push((array, flattened(&subscripts(along.clone()), &lengths), entry));
            let term =
                |this: &mut Self| this.counting(range, counter, |this| this.term(filter, body));
            let value = if bounds == Some((0, lengths[axis] as i64)) {
                term(this)
            } else {
                let is_inside = along
                    .clone()
                    .with(Arithmetic::Below, start)
                    .negation()
                    .with(Arithmetic::Multiply, along.with(Arithmetic::Below, end));
                this.branch(is_inside, term, |this| Ok(this.system.graph.number(0.0)))
            };
            this.data.open.pop();
            value
        })?;
        Ok(self.system.graph.node_in(self.scope, Op::Sum(scope), &[term]))
    }

    /// The sum of the terms at these `places` of `range`.
    fn write_out_entries(
        &mut self,
        range: &Range,
        places: impl Iterator<Item = i64>,
        filter: Option<&Expr>,
        body: &Expr,
    ) -> Result<NodeId> {
        let mut total = self.system.graph.number(0.0);
        for place in places {
            self.data.written_out += 1;
            if self.outgrows() || self.data.written_out > MAX_ENTRIES {
                self.outgrown |= self.loops == Loops::Small;
                let message = format!(
                    "a sum that reads an array of `let`s or outputs is written out, for at most {MAX_ENTRIES} entries in all; use a `fn` instead"
                );
                return fail(range.counter.span, message);
            }
            let counter = self.system.graph.number(place as f64);
            let term = self.counting(range, counter, |this| this.term(filter, body))?;
            total = self.system.graph.add(total, term);
        }
        Ok(total)
    }
}
