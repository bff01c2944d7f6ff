//! Passes over the recurrences that save work by dropping rows, or by adding some.

use std::collections::BTreeMap;

use super::terms::{Recurrence, Sum};
use crate::model::Tape;

/// The rows that a recurrence reads.
fn rows_of(Recurrence { linear, sums }: &mut Recurrence) -> impl Iterator<Item = &mut u32> {
    linear.iter_mut().map(|(row, _)| row).chain(sums.iter_mut().flat_map(|(sum, _)| sum.rows()))
}

pub(super) fn drop_unused_rows(rows: &mut Vec<Recurrence>, slopes: &mut [Recurrence]) {
    let first = slopes.len() + 1;
    let mut used = Vec::from_iter((0..first + rows.len()).map(|row| row < first));
    let mut open = Vec::from_iter(slopes.iter_mut().flat_map(rows_of).map(|row| *row as usize));
    while let Some(row) = open.pop() {
        if !std::mem::replace(&mut used[row], true) {
            open.extend(rows_of(&mut rows[row - first]).map(|row| *row as usize));
        }
    }
    let before = used
        .iter()
        .scan(0, |count, &used| Some(std::mem::replace(count, *count + u32::from(used))));
    let (places, mut used) = (Vec::from_iter(before), used[first..].iter());
    rows.retain(|_| used.next() == Some(&true));
    rows.iter_mut().chain(slopes).flat_map(rows_of).for_each(|row| *row = places[*row as usize]);
}

/// Gives a row of its own to each sum that several recurrences have, as `x y` in `a x y` and `b x y`. Those rows
/// go first, as no row may have a multiple of a later one.
pub(super) fn share_sums(rows: &mut Vec<Recurrence>, slopes: &mut [Recurrence]) {
    let (first, mut uses) = (slopes.len() as u32 + 1, BTreeMap::new());
    for &(sum, _) in rows.iter().chain(&*slopes).flat_map(|it| &it.sums) {
        *uses.entry(sum).or_insert(0) += 1;
    }
    uses.retain(|sum, uses| *uses > 1 && !matches!(sum, Sum::Branch { .. } | Sum::Ramp { .. }));
    let shared = Vec::from_iter(uses.into_keys());
    let make_room = |recurrence: &mut Recurrence| {
        rows_of(recurrence)
            .filter(|row| **row >= first)
            .for_each(|row| *row += shared.len() as u32);
    };
    for recurrence in rows.iter_mut().chain(slopes) {
        let mut multiples = Vec::new();
        recurrence.sums.retain(|(sum, weight)| {
            shared
                .binary_search(sum)
                .map(|at| multiples.push((first + at as u32, *weight)))
                .is_err()
        });
        make_room(recurrence);
        recurrence.linear.append(&mut multiples);
    }
    let alone = |&sum| Recurrence { linear: Vec::new(), sums: vec![(sum, Tape::ONE as u32)] };
    rows.splice(..0, shared.iter().map(alone));
    rows[..shared.len()].iter_mut().for_each(make_room);
}

/// The places in `rows`, of which the first has the number `first`. Rows that do not read one another come
/// together, so that a processor need not wait for each.
pub(super) fn by_depth(rows: &[Recurrence], first: u32) -> Vec<usize> {
    let mut depths: Vec<u32> = Vec::new();
    for recurrence in rows {
        let earlier =
            recurrence.reads().filter_map(|row| depths.get(row.checked_sub(first)? as usize));
        depths.push(earlier.max().map_or(0, |depth| depth + 1));
    }
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by_key(|&row| depths[row]);
    order
}
