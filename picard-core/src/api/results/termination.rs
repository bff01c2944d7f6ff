//! How a run ended.

use super::records::Stats;
use crate::model::{Statistic, StatusCode};
use crate::plan::times::{direction, time_after};
use crate::plan::{Plan, ResultRow, WORDS};

#[derive(Clone, Copy)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Termination {
    pub code: StatusCode,
    pub time: f64,
    pub stats: Stats,
    /// Its steps by series, and by Radau.
    pub other_steps: [usize; 2],
}

impl Termination {
    /// The end of a run over `span` which the kernel has solved.
    #[inline]
    pub fn read(plan: &Plan, row: &ResultRow, span: (f64, f64)) -> Self {
        let (rows, count) = (&plan.rows, |slots| row.total(slots) as i64 as usize);
        let code =
            StatusCode::ended(row.total(rows.status)).expect("back ends return only ended runs");
        Self {
            code: match code {
                StatusCode::Finished if plan.spec.until_steady => StatusCode::NotSteady,
                StatusCode::StepTooSmall if plan.shape().is_implicit() => StatusCode::Singular,
                _ => code,
            },
            time: if code == StatusCode::Finished {
                span.1
            } else {
                time_after(span, row.get(rows.elapsed))
            },
            stats: Stats {
                steps: count(rows.steps),
                rejected: count(rows.rejected),
                iterations: count(rows.iterations),
                evaluations: count(rows.evaluations),
            },
            other_steps: [count(rows.series_steps), count(rows.radau_steps)],
        }
    }

    /// The end of a run which never began, for the reason `code`.
    pub fn refused(code: StatusCode, span: (f64, f64)) -> Self {
        Self { code, time: span.0, stats: Stats::default(), other_steps: [0; 2] }
    }
}

/// The results of the `track` statements of a run over `span`.
pub(super) fn tracked(plan: &Plan, row: &ResultRow, span: (f64, f64)) -> Vec<f64> {
    let (rows, precision, direction) = (&plan.rows, plan.spec.precision, direction(span));
    let skipped = plan.record_from.map_or(0.0, |time| ((time - span.0) * direction).max(0.0));
    let [high, low] = precision.split(skipped, 0.0);
    let has_settled = row.total(rows.status) == StatusCode::Steady.value();
    let elapsed = if has_settled { (span.1 - span.0).abs() } else { row.total(rows.elapsed) };
    let duration = elapsed - (high + precision.round(low));
    let result = |(k, &[high, low]): (usize, &[f64; WORDS])| {
        let statistic = plan.shape().tracks[k].1;
        match statistic.sign() {
            _ if duration < 0.0 => f64::NAN,
            Some(_) if high == -precision.huge() => f64::NAN,
            Some(sign) => sign * high,
            None if statistic == Statistic::Integral => high + low,
            None if matches!(statistic, Statistic::AtExtreme(_)) => high,
            None if duration > 0.0 => (high + low) / (duration * direction),
            None if skipped == 0.0 => row.get(rows.tracked_instant)[k],
            None => f64::NAN,
        }
    };
    let mut results =
        Vec::from_iter(row.get(rows.tracked).as_chunks().0.iter().enumerate().map(result));
    let count = plan.shape().own_tracks();
    for k in count..results.len() {
        let (own, shift) = (results[k % count], row.get(rows.shift)[k / count - 1]);
        if own.is_nan() {
            results[k] = own;
        } else if plan.shape().tracks[k].1 == Statistic::Mean && duration > 0.0 {
            // A mean also changes with the time that it is taken over.
            results[k] -= own * shift / (duration * direction);
        }
    }
    results
}
