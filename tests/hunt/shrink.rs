//! Shrinking a case for as long as it stays as bad.

use crate::case::{Case, Event, Range, Role, Symbol};
use crate::dice::rounded;
use crate::expression::{Expr, Op};
use crate::way::{Change, Way};

/// The simplest case and way that were found, of those that `is_bad` holds for.
pub fn shrink(mut case: Case, mut way: Way, is_bad: impl Fn(&Case, Way) -> bool) -> (Case, Way) {
    let least_span = 0.02 * case.span.1;
    let is_bad =
        |case: &Case, way| case.span.1 > least_span && suits(case, way) && is_bad(case, way);
    loop {
        let before = (case.to_string(), way);
        for simplify in
            [|way| Way { change: Change::None, ..way }, |way| Way { is_single: false, ..way }]
        {
            if simplify(way) != way && is_bad(&case, simplify(way)) {
                way = simplify(way);
            }
        }
        for edits in [slices, fewer_parts, shorter_span, smaller_expressions, rounder_values] {
            // After a success, the search goes on from the same place in the new list.
            let mut next = 0;
            while let Some((skipped, smaller)) =
                edits(&case).into_iter().skip(next).enumerate().find(|it| is_bad(&it.1, way))
            {
                (case, next) = (smaller, next + skipped);
            }
        }
        if (case.to_string(), way) == before {
            return (case, way);
        }
    }
}

/// Whether `case` still has a state, and what `way` names.
fn suits(case: &Case, way: Way) -> bool {
    let is_state = |index: usize| case.symbols[index].is_state();
    let is_used = |index| case.used().contains(&Op::Symbol(index));
    (0..case.symbols.len()).any(is_state)
        && match way.change {
            Change::Sensitivity(input) => is_used(input),
            Change::Fit { parameter, observed, .. } => is_used(parameter) && is_state(observed),
            _ => true,
        }
}

fn edited(case: &Case, edit: impl FnOnce(&mut Case)) -> Case {
    let mut case = Case { is_edited: true, ..case.clone() };
    edit(&mut case);
    case
}

/// Makes a result into a parameter or a `let`.
fn demote(case: &mut Case, index: usize) {
    let symbol = &mut case.symbols[index];
    if symbol.is_unknown() {
        (symbol.role, symbol.expr) = (Role::Parameter, 0.0.into());
    } else {
        symbol.role = Role::Let;
    }
    symbol.range = Range::Signed;
    case.events.iter_mut().for_each(|event| event.resets.retain(|reset| reset.0 != index));
    case.totals.retain(|total| total.iter().all(|term| term.0 != index));
}

/// With only one result and what that depends on, whose equations and laws stay as they are.
fn slices(case: &Case) -> Vec<Case> {
    let results = case.indices(Symbol::is_result);
    let slice = |result: usize| {
        let (mut slice, mut used) = (case.clone(), case.used_by(&[result], &[]));
        // An event that matters may read states that other events reset.
        for _ in &case.events {
            let matters =
                |event: &&Event| event.resets.iter().any(|it| used.contains(&Op::Symbol(it.0)));
            slice.events = case.events.iter().filter(matters).cloned().collect();
            used = case.used_by(&[result], &slice.events);
        }
        let idle = Vec::from_iter(results.iter().filter(|&&it| !used.contains(&Op::Symbol(it))));
        idle.iter().for_each(|&&index| demote(&mut slice, index));
        // A stop may be all that keeps a law.
        (!idle.is_empty() && case.events.iter().all(|event| !event.stops)).then_some(slice)
    };
    results.iter().copied().filter_map(slice).collect()
}

/// Without one event or one result.
fn fewer_parts(case: &Case) -> Vec<Case> {
    let events = (0..case.events.len()).map(|k| edited(case, |case| drop(case.events.remove(k))));
    let results = case.indices(Symbol::is_result).into_iter().rev();
    events.chain(results.map(|index| edited(case, |case| demote(case, index)))).collect()
}

fn shorter_span(case: &Case) -> Vec<Case> {
    let (start, end) = case.span;
    [0.1, 0.5]
        .map(|share| Case {
            span: (start, rounded(start + share * (end - start), 14)),
            ..case.clone()
        })
        .into()
}

/// With one of its operands in the place of an operation. An algebraic equation stays, as its root must fit it.
fn smaller_expressions(case: &Case) -> Vec<Case> {
    let used = case.used();
    let mut cases = Vec::new();
    for index in case.indices(|symbol| !matches!(symbol.role, Role::Algebraic { .. })) {
        let expr = &case.symbols[index].expr;
        for node in expr.nodes().into_iter().filter(|_| used.contains(&Op::Symbol(index))) {
            // These operands keep the unit of the operation.
            let operands = match node.op {
                Op::Add | Op::Min | Op::Max | Op::Abs => &node.arguments[..],
                Op::Subtract => &node.arguments[..1],
                Op::If => &node.arguments[1..],
                _ => &[],
            };
            let is_let = matches!(node.op, Op::Symbol(it) if case.symbols[it].role == Role::Let);
            let numbers = [0.0, 1.0].map(Expr::from).into_iter().filter(|_| is_let);
            for operand in operands.iter().cloned().chain(numbers) {
                let smaller =
                    expr.replaced(&mut |it| std::ptr::eq(it, node).then(|| operand.clone()));
                cases.push(edited(case, |case| case.symbols[index].expr = smaller));
            }
        }
    }
    cases
}

fn rounder_values(case: &Case) -> Vec<Case> {
    let used = case.used();
    let indices = case.indices(|symbol| rounded(symbol.value, 2) != symbol.value);
    let round = |index: usize| {
        let mut case = case.clone();
        case.symbols[index].value = rounded(case.symbols[index].value, 2);
        case
    };
    indices.into_iter().filter(|&index| used.contains(&Op::Symbol(index))).map(round).collect()
}
