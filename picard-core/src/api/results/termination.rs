//! How a run ended.

use super::records::Stats;
use crate::model::{Statistic, StatusCode};
use crate::num::Number;
use crate::plan::times::{direction, time_after};
use crate::plan::{Plan, ResultRow, Slots, WORDS};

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
            code: plan.reported(code),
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

/// What the tracks need of a `span`: its length, its direction, and the time before they begin, as the kernel has it.
pub(crate) fn tracked_span(plan: &Plan, span: (f64, f64)) -> [f64; 3] {
    let (precision, direction) = (plan.spec.precision, direction(span));
    let [high, low] = precision
        .split(plan.record_from.map_or(0.0, |time| ((time - span.0) * direction).max(0.0)), 0.0);
    [(span.1 - span.0).abs(), direction, high + precision.round(low)]
}

/// The time over which a run has tracked. `get` gives a number of its results by its slots and its place among them.
fn tracked_time<N: Number>(
    plan: &Plan,
    [length, _, skipped]: [N; 3],
    get: &impl Fn(Slots, usize) -> N,
) -> N {
    let (status, steady) = (get(plan.rows.status, 0), N::of(StatusCode::Steady.value()));
    let elapsed = get(plan.rows.elapsed, 0) + get(plan.rows.elapsed, 1);
    N::select(status.at_most(steady) & steady.at_most(status), length, elapsed) - skipped
}

/// The result of track `k`, from a [`tracked_span`] and such results.
pub(crate) fn tracked_value<N: Number>(
    plan: &Plan,
    k: usize,
    span @ [_, direction, skipped]: [N; 3],
    get: &impl Fn(Slots, usize) -> N,
) -> N {
    let (rows, statistic, duration) =
        (&plan.rows, plan.shape().tracks[k].1, tracked_time(plan, span, get));
    let [high, low] = [0, 1].map(|word| get(rows.tracked, k * WORDS + word));
    let value = match statistic.sign() {
        Some(sign) => {
            N::select(high.at_most(-plan.spec.precision.huge()), f64::NAN, high * N::of(sign))
        }
        None if statistic == Statistic::Integral => high + low,
        None if matches!(statistic, Statistic::AtExtreme(_)) => high,
        None => {
            let at_instant =
                N::select(skipped.at_most(0.0), get(rows.tracked_instant, k), f64::NAN);
            N::select(duration.at_most(0.0), at_instant, (high + low) / (duration * direction))
        }
    };
    N::select(duration.below(0.0), f64::NAN, value)
}

/// The results of the `track` statements of a run over `span`.
pub(super) fn tracked(plan: &Plan, row: &ResultRow, span: (f64, f64)) -> Vec<f64> {
    let (rows, span @ [_, direction, _], get) =
        (&plan.rows, tracked_span(plan, span), |slots, k| row.get(slots)[k]);
    let duration = tracked_time(plan, span, &get);
    let mut results =
        Vec::from_iter((0..plan.shape().tracks.len()).map(|k| tracked_value(plan, k, span, &get)));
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
