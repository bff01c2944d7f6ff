//! Judging a run as right, failed with a status, wrongly successful, or not to be told.

mod answer;
mod derivatives;
mod fits;
mod laws;

use picard::Status;

pub use self::answer::Answer;
use self::answer::distance;
use crate::case::Case;
use crate::changed::{Changed, Outcome};
use crate::reference::{Reading, Subject};
use crate::way::{Change, Method, Way};

/// A result is right within this many tolerances of its scale, beyond a few times its spread.
const BOUND: f64 = 100.0;
const SPREADS: f64 = 8.0;
/// A result whose spread is over this share of its scale is ill-conditioned.
const ILL_CONDITIONED: f64 = 0.01;
/// The reference takes a few thousand steps at most, so a run that needs more than this is crawling, and fails.
const MAX_STEPS: usize = 50_000;
/// A run whose failure would count for nothing gets fewer.
const FEW_STEPS: usize = 2000;

/// The variants are in the order of their gravity.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The reference cannot tell, or the way does not suit the case and Picard has said so.
    SetAside,
    Right,
    /// Picard has given up, for this cause, where the reference succeeds.
    Failed(String),
    /// Picard reports success, and this is wrong with it.
    Wrong(String),
}

pub fn judge(case: &Case, answer: Option<&Answer>, way: Way) -> Verdict {
    if let Change::Fit { parameter, observed, guess } = way.change {
        return answer.map_or(Verdict::SetAside, |answer| {
            fits::judge(answer, way, parameter, observed, guess)
        });
    }
    let subjects = match answer {
        Some(answer) => answer.readings.iter().map(|reading| reading.subject).collect(),
        None => laws::subjects(case),
    };
    let is_explicit = matches!(way.method, Method::Series | Method::Collocation);
    let max_steps = if answer.is_none() || is_explicit { FEW_STEPS } else { MAX_STEPS };
    let outcome = match Changed::new(case, way).solve(&subjects, max_steps) {
        Ok(outcome) => outcome,
        Err(error) => return Verdict::Failed(error.to_string()),
    };
    if !outcome.status.is_ok() {
        return answer.map_or(Verdict::SetAside, |answer| judge_failure(answer, way, &outcome));
    }
    if let Some(breach) = laws::breach(case, &subjects, &outcome.values, BOUND * way.tolerance()) {
        return Verdict::Wrong(breach);
    }
    let Some(answer) = answer else { return Verdict::SetAside };
    match (judge_values(answer, way, &outcome.values), way.change) {
        (Verdict::Right, Change::Sensitivity(input)) => {
            derivatives::judge(answer, input, way.tolerance(), &outcome.derivatives)
        }
        (verdict, _) => verdict,
    }
}

fn judge_failure(answer: &Answer, way: Way, outcome: &Outcome) -> Verdict {
    let is_excused = match (outcome.status, way.change) {
        (Status::Stiff | Status::TooManySteps, _)
            if matches!(way.method, Method::Series | Method::Collocation) =>
        {
            true
        }
        (Status::NotSteady, _) => true,
        (_, Change::Longer(_)) => outcome.end_time >= answer.case.span.1,
        (Status::NoDerivative, Change::Sensitivity(input)) => !derivatives::exist(answer, input),
        _ => false,
    };
    let is_doubtful = answer
        .readings
        .iter()
        .zip(&answer.doubts)
        .any(|(it, doubt)| *doubt > ILL_CONDITIONED * it.scale);
    if is_excused || is_doubtful {
        Verdict::SetAside
    } else {
        Verdict::Failed(format!("{:?}", outcome.status))
    }
}

fn judge_values(answer: &Answer, way: Way, values: &[Option<f64>]) -> Verdict {
    let (mut verdict, tolerance) = (Verdict::Right, way.tolerance());
    for (k, (reading, seen)) in answer.readings.iter().zip(values).enumerate() {
        let Some(seen) = *seen else { continue };
        // A state that dies out is steady within a few tolerances of its peak.
        let least = if way.change == Change::UntilSteady { reading.peak * 0.1 } else { 0.0 };
        let reading = &Reading { scale: reading.scale.max(least), ..*reading };
        let excess = distance(seen, reading.value) - BOUND * tolerance * reading.scale;
        if excess <= 0.0 {
            continue;
        }
        // The cheap doubt comes first, since it settles most chaotic cases.
        let is_unsure = |spread: f64| spread > ILL_CONDITIONED * reading.scale;
        if is_unsure(answer.doubts[k]) || is_unsure(answer.spread(tolerance)[k]) {
            verdict = Verdict::SetAside;
        } else if excess > SPREADS * answer.spread(tolerance)[k] {
            let spread = answer.spread(tolerance)[k];
            return Verdict::Wrong(format!(
                "{}; its spread is {spread:.1e}",
                complaint(answer.case, reading, seen)
            ));
        }
    }
    verdict
}

fn complaint(case: &Case, reading: &Reading, seen: f64) -> String {
    let Reading { subject, value, scale, .. } = *reading;
    format!(
        "{} is {seen:e}, not {value:e}, which is {:.1e} of its scale",
        describe(case, subject),
        distance(seen, value) / scale
    )
}

fn describe(case: &Case, subject: Subject) -> String {
    match subject {
        Subject::Sample(index, k) => format!("{} at sample {k}", case.name(index)),
        Subject::Last(index) => format!("{} at the end", case.name(index)),
        Subject::EndTime => "the end time".to_owned(),
        Subject::Firings => "the count of events".to_owned(),
    }
}
