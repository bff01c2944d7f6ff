//! Arrays whose elements are defined one by one: those of outputs, `let`s and `track`s. Their loops are written out.

use std::collections::BTreeMap;

use super::bounds::place_of;
use super::{Lowering, MAX_NUMBERS};
use crate::ir::NodeId;
use crate::mistake::{Result, fail};
use crate::shape::element_name;
use crate::syntax::ast::{Expr, Name, Reference, Statement};

/// The elements of an array, in the order of its rows.
pub(super) struct Elements<T> {
    pub lengths: Vec<usize>,
    pub items: Vec<T>,
}

/// The elements that have been defined so far, by their subscripts.
pub(super) type Defined<T> = BTreeMap<Vec<i64>, T>;

impl Lowering<'_> {
    /// The array of outputs or of `let`s that `body` defines.
    pub(super) fn array(&mut self, name: &Name, body: &[Statement]) -> Result<Elements<NodeId>> {
        let declared = body.iter().find_map(|statement| match statement {
            Statement::Element { target, value: None, .. } => Some(&target.indices),
            _ => None,
        });
        let (lengths, mut defined) =
            (declared.map(|it| self.lengths(it)).transpose()?, Defined::new());
        let mut keyword = "output";
        self.write_out(
            body,
            &|it| matches!(it, Statement::Element { .. }),
            &mut |this, statement| {
                let Statement::Element { is_output, target, value, .. } = statement else {
                    return Ok(());
                };
                keyword = if *is_output { "output" } else { "let" };
                let Some(value) = value else { return Ok(()) };
                let value = this.number(value)?;
                this.define(&mut defined, (target, lengths.as_deref()), value)
            },
        )?;
        arrange((keyword, name), defined, lengths)
    }

    /// Adds the element `target` of an array, whose `lengths` may have been declared.
    pub(super) fn define<T>(
        &mut self,
        defined: &mut Defined<T>,
        (Reference { name, indices }, lengths): (&Reference, Option<&[usize]>),
        item: T,
    ) -> Result<()> {
        let subscripts = self.known_subscripts(indices)?;
        place_of(
            name,
            subscripts.iter().copied().map(Some),
            lengths.unwrap_or(&[MAX_NUMBERS; 2][..indices.len()]),
        )?;
        let element = String::from_iter(subscripts.iter().map(|it| format!("[{it}]")));
        let has_other_form =
            defined.keys().next().is_some_and(|first| first.len() != subscripts.len());
        match defined.insert(subscripts, item) {
            None if !has_other_form => Ok(()),
            Some(_) if !element.is_empty() => {
                fail(name.span, format!("`{}{element}` is defined twice; keep one", name.text))
            }
            _ => fail(name.span, format!("`{}` is tracked twice; rename one of them", name.text)),
        }
    }

    /// The place of `target` in an array of these `lengths`, where the loops around it are written out.
    pub(super) fn known_place(
        &mut self,
        Reference { name, indices }: &Reference,
        lengths: &[usize],
    ) -> Result<usize> {
        place_of(name, self.known_subscripts(indices)?.into_iter().map(Some), lengths)
    }

    fn known_subscripts(&mut self, indices: &[Expr]) -> Result<Vec<i64>> {
        let unknown =
            "this subscript must be known while compiling; use a `fn` instead of an array";
        indices
            .iter()
            .map(|index| self.index(index)?.literal().map_or_else(|| fail(index.span, unknown), Ok))
            .collect()
    }
}

/// The array `name` of the elements that are `defined`, by statements that begin with `keyword`. Unless it has declared `lengths`, it is as long as they go.
pub(super) fn arrange<T>(
    (keyword, name): (&str, &Name),
    defined: Defined<T>,
    lengths: Option<Vec<usize>>,
) -> Result<Elements<T>> {
    let longest = |k: usize| defined.keys().map(|it| it[k] as usize + 1).max().unwrap_or(1);
    let lengths = lengths
        .unwrap_or_else(|| (0..defined.keys().next().map_or(1, Vec::len)).map(longest).collect());
    let mut places =
        defined.keys().map(|it| place_of(name, it.iter().copied().map(Some), &lengths).ok());
    if let Some(place) =
        (0..lengths.iter().product()).find(|&place| places.next().flatten() != Some(place))
    {
        let element = element_name(&name.text, &lengths, place);
        return fail(
            name.span,
            format!("`{element}` has no value; add `{keyword} {element} = ...;`"),
        );
    }
    Ok(Elements { lengths, items: defined.into_values().collect() })
}
