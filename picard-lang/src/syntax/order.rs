//! Putting definitions in the order in which they can be worked out.

use std::collections::{HashMap, HashSet};

use crate::mistake::{Result, fail};
use crate::syntax::ast::{Name, Statement};

/// The statements of `block` that define elements of the array `name`, with the loops and `let`s that they need.
pub(super) fn definitions_of(name: &Name, block: &[Statement], is_top: bool) -> Vec<Statement> {
    let (mut kept, mut needed) = (Vec::new(), HashSet::new());
    // A `let` of a loop stands before its uses.
    for statement in block.iter().rev() {
        let own = match statement {
            Statement::Element { target, .. } if target.name.text == name.text => statement.clone(),
            Statement::Define { name, .. } if !is_top && needed.contains(&name.text) => {
                statement.clone()
            }
            Statement::For { range, body } => match definitions_of(name, body, false) {
                body if body.is_empty() => continue,
                body => Statement::For { range: range.clone(), body },
            },
            _ => continue,
        };
        needed.extend(own.uses().into_iter().map(|name| name.text.clone()));
        kept.push(own);
    }
    kept.reverse();
    kept
}

/// A depth-first topological sort. It keeps its own stack, as a chain of `let`s can be long.
pub(super) fn sort_definitions(statements: &mut Vec<Statement>) -> Result<()> {
    let definition = |at: usize| match &statements[at] {
        statement @ (Statement::Define { name, .. } | Statement::Array { name, .. }) => {
            Some((name, statement))
        }
        statement @ Statement::Function(function) => Some((&function.name, statement)),
        _ => None,
    };
    let places: HashMap<&str, usize> = (0..statements.len())
        .filter_map(|at| Some((definition(at)?.0.text.as_str(), at)))
        .collect();
    let frame =
        |at: usize| definition(at).map(|(name, value)| (at, name, value.uses().into_iter()));

    let (mut ranks, mut next) = (vec![usize::MAX; statements.len()], 0);
    // A definition that has been entered and has no rank yet is on the path.
    let mut is_entered = vec![false; statements.len()];
    for first in 0..statements.len() {
        let mut path = Vec::from_iter(frame(first).filter(|_| ranks[first] == usize::MAX));
        while let Some((at, _, uses)) = path.last_mut() {
            is_entered[*at] = true;
            let Some(used) = uses.next() else {
                (ranks[*at], next) = (next, next + 1);
                path.pop();
                continue;
            };
            let Some(&place) =
                places.get(used.text.as_str()).filter(|&&place| ranks[place] == usize::MAX)
            else {
                continue;
            };
            if is_entered[place]
                && let Some(start) = path.iter().position(|(at, ..)| *at == place)
            {
                let names = path[start..].iter().map(|(_, name, _)| name.text.as_str());
                let cycle = Vec::from_iter(names.chain([used.text.as_str()])).join(" -> ");
                let message = match statements[place] {
                    Statement::Function(_) => format!(
                        "`{}` calls itself ({cycle}); a `fn` cannot be recursive, so write it out",
                        used.text
                    ),
                    _ => {
                        format!("`{}` is defined by itself ({cycle}); break the circle", used.text)
                    }
                };
                return fail(used.span, message);
            }
            path.extend(frame(place));
        }
    }
    let mut ranked: Vec<_> = ranks.into_iter().zip(statements.drain(..)).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    statements.extend(ranked.into_iter().map(|(_, statement)| statement));
    Ok(())
}
