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

/// The time over which track `k` has counted, and the elapsed time at which it has begun to. `get` gives a number of a run's results by its
/// slots and its place among them.
fn tracked_time<N: Number>(
    plan: &Plan,
    k: usize,
    [length, _, skipped, _]: [N; 4],
    get: &impl Fn(Slots, usize) -> N,
) -> [N; 2] {
    let (rows, steady) = (&plan.rows, N::of(StatusCode::Steady.value()));
    let (status, elapsed) = (get(rows.status, 0), get(rows.elapsed, 0) + get(rows.elapsed, 1));
    let end = N::select(status.at_most(steady) & steady.at_most(status), length, elapsed);
    if !plan.shape().has_late_tracks {
        return [end - skipped, skipped];
    }
    let place = k % plan.shape().own_tracks() * WORDS;
    let own = get(rows.tracked_since, place) + get(rows.tracked_since, place + 1);
    let begun = N::select(skipped.below(own), own, skipped);
    [N::select(get(rows.is_waiting, k).at_most(0.0), end - begun, -1.0), begun]
}

/// The result of track `k`, from a [`tracked_span`] with the first time after it, and such results.
pub(crate) fn tracked_value<N: Number>(
    plan: &Plan,
    k: usize,
    span @ [_, direction, skipped, first]: [N; 4],
    get: &impl Fn(Slots, usize) -> N,
) -> N {
    let (rows, tracks, [duration, begun]) =
        (&plan.rows, &plan.shape().tracks, tracked_time(plan, k, span, get));
    let [high, low] = [0, 1].map(|word| get(rows.tracked, k * WORDS + word));
    let (is_least, mean) =
        (high.at_most(-plan.spec.precision.huge()), (high + low) / (duration * direction));
    let value = match (tracks[k].1, tracks[k].1.sign()) {
        (own, Some(_)) if own.is_time() => N::select(is_least, f64::NAN, first + low * direction),
        (_, Some(sign)) => N::select(is_least, f64::NAN, high * N::of(sign)),
        (Statistic::AtExtreme(own), _) => {
            if tracks[own].1.is_time() {
                low
            } else {
                high
            }
        }
        (Statistic::Integral, _) => high + low,
        (Statistic::Lyapunov, _) if k >= plan.shape().own_tracks() => N::of(f64::NAN),
        (Statistic::Lyapunov, _) => N::select(
            duration.at_most(0.0),
            f64::NAN,
            N::select(is_least, f64::NEG_INFINITY, mean * direction),
        ),
        _ => {
            let at_instant = N::select(
                skipped.at_most(0.0) | skipped.below(begun),
                get(rows.tracked_instant, k),
                f64::NAN,
            );
            N::select(duration.at_most(0.0), at_instant, mean)
        }
    };
    N::select(duration.below(0.0), f64::NAN, value)
}

/// The results of the `track` statements of a run over `span`.
pub(super) fn tracked(plan: &Plan, row: &ResultRow, span: (f64, f64)) -> Vec<f64> {
    let (rows, [length, direction, skipped], get) =
        (&plan.rows, tracked_span(plan, span), |slots, k| row.get(slots)[k]);
    let (span, count) = ([length, direction, skipped, span.0], plan.shape().own_tracks());
    let mut results =
        Vec::from_iter((0..plan.shape().tracks.len()).map(|k| tracked_value(plan, k, span, &get)));
    for k in count..results.len() {
        let (own, [duration, begun]) = (results[k % count], tracked_time(plan, k, span, &get));
        if own.is_nan() {
            results[k] = own;
        } else if plan.shape().tracks[k].1 == Statistic::Mean && duration > 0.0 {
            // A mean also changes with the time that it is taken over.
            let of_start = if plan.shape().has_late_tracks && begun >= skipped {
                get(rows.tracked_since, k * WORDS)
            } else {
                0.0
            };
            results[k] -=
                own * (row.get(rows.shift)[k / count - 1] - of_start) / (duration * direction);
        }
    }
    results
}
