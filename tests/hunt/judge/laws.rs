//! Signs and conserved totals, which hold also where the reference cannot tell the solution.

use super::describe;
use crate::case::{Case, Range, Role, SAMPLES};
use crate::reference::Subject;

/// What the laws speak of.
pub fn subjects(case: &Case) -> Vec<Subject> {
    let indices = case.indices(|it| it.is_unknown() || it.role == Role::Output);
    let of =
        |index| (0..SAMPLES).map(move |k| Subject::Sample(index, k)).chain([Subject::Last(index)]);
    indices.into_iter().flat_map(of).collect()
}

/// A law that the `values` of the `subjects` break by more than this `share` of their size.
pub fn breach(
    case: &Case,
    subjects: &[Subject],
    values: &[Option<f64>],
    share: f64,
) -> Option<String> {
    if case.is_edited {
        return None;
    }
    let value = |subject| values[subjects.iter().position(|&it| it == subject)?];
    let moments = || (0..SAMPLES).map(Some).chain([None]);
    let at = |index, moment: Option<usize>| {
        moment.map_or(Subject::Last(index), |k| Subject::Sample(index, k))
    };
    for index in case.indices(|it| it.range != Range::Signed) {
        let seen =
            || moments().filter_map(|moment| Some((at(index, moment), value(at(index, moment))?)));
        let size = seen().fold(case.symbols[index].size, |most, (_, value)| most.max(value));
        if let Some((subject, value)) = seen().find(|(_, value)| *value < -share * size) {
            return Some(format!("{} is negative: {value:e}", describe(case, subject)));
        }
    }
    for (total, moment) in case.totals.iter().flat_map(|total| moments().map(move |it| (total, it)))
    {
        let first: f64 =
            total.iter().map(|&(index, weight)| weight * case.symbols[index].value).sum();
        let now: Option<f64> =
            total.iter().map(|&(index, weight)| Some(weight * value(at(index, moment))?)).sum();
        if let Some(now) = now.filter(|now| (now - first).abs() > share * first) {
            return Some(format!(
                "the total with {} is {now:e}, not {first:e}",
                describe(case, at(total[0].0, moment))
            ));
        }
    }
    None
}
