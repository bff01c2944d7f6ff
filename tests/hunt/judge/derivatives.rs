//! Sensitivities, against central differences of the reference.

use super::{Answer, Verdict, complaint};
use crate::case::Case;
use crate::reference::{self, Effort, Reading, Subject};

/// The distances of the differences. Their ratio is the square of the golden one, far from any simple fraction.
/// Otherwise a few units of rounding, as in `instant + width`, could look the same in both.
const WIDE: f64 = 1e-5;
const NARROW: f64 = WIDE * 0.381966;
/// Differences are trusted if they agree to this share.
const AGREEMENT: f64 = 1e-5;

/// What the derivatives by `input` are multiplied by: its value, or the span for a switch on its start.
fn unit(case: &Case, input: usize) -> f64 {
    Some(case.symbols[input].value).filter(|&value| value != 0.0).unwrap_or(case.span.1)
}

/// The derivative of each reading by `input`, times its unit, where two distances and both sides agree on it.
fn differences(answer: &Answer, input: usize) -> Option<Vec<Option<f64>>> {
    let changes = |share: f64| {
        let mut case = answer.case.clone();
        case.symbols[input].value += share * unit(answer.case, input);
        let moved = reference::solve(&case, Effort::FINE, None)?;
        Some(Vec::from_iter(
            moved.iter().zip(&answer.readings).map(|(there, here)| there.value - here.value),
        ))
    };
    // A switch on the start has the derivative of the side within the span, so the other side is extrapolated by a parabola.
    let both = |share: f64| {
        let above = changes(share)?;
        let below = match answer.case.symbols[input].value {
            0.0 => changes(2.0 * share)?
                .iter()
                .zip(&above)
                .map(|(far, near)| far - 3.0 * near)
                .collect(),
            _ => changes(-share)?,
        };
        Some([above, below])
    };
    let runs = [both(WIDE)?, both(NARROW)?];
    let quotient = |(k, reading): (usize, &Reading)| {
        let [[above, below], [just_above, just_below]] =
            runs.each_ref().map(|[above, below]| [above[k], below[k]]);
        let (wide, narrow) =
            ((above - below) / (2.0 * WIDE), (just_above - just_below) / (2.0 * NARROW));
        let (size, kink) = (wide.abs() + reading.scale, (just_above + just_below) / NARROW);
        ((wide - narrow).abs() <= AGREEMENT * size && kink.abs() <= 10.0 * AGREEMENT * size)
            .then_some(narrow)
    };
    Some(answer.readings.iter().enumerate().map(quotient).collect())
}

/// Whether all readings have a derivative by `input`.
pub fn exist(answer: &Answer, input: usize) -> bool {
    let is_known = |(derivative, reading): (&Option<f64>, &Reading)| {
        derivative.is_some() || reading.value.is_nan()
    };
    differences(answer, input).is_some_and(|all| all.iter().zip(&answer.readings).all(is_known))
}

pub fn judge(answer: &Answer, input: usize, tolerance: f64, seen: &[Option<f64>]) -> Verdict {
    let Some(expected) = differences(answer, input) else { return Verdict::SetAside };
    let share = (10.0 * AGREEMENT).max(1e3 * tolerance);
    let symbol = |subject| match subject {
        Subject::Sample(index, _) | Subject::Last(index) => Some(index),
        _ => None,
    };
    for (k, reading) in answer.readings.iter().enumerate() {
        let (Some(value), Some(seen)) = (expected[k], seen[k]) else { continue };
        // A sample on a switch has the derivative of what follows it.
        if matches!(reading.subject, Subject::Sample(_, 0))
            && answer.case.symbols[input].value == 0.0
        {
            continue;
        }
        // A derivative that oscillates is held to its amplitude.
        let siblings = answer
            .readings
            .iter()
            .zip(&expected)
            .filter(|it| symbol(it.0.subject) == symbol(reading.subject));
        let amplitude = siblings.filter_map(|it| *it.1).fold(0.0, |most, it| it.abs().max(most));
        let least =
            symbol(reading.subject).map_or(0.0, |index| 1e-8 * answer.case.symbols[index].size);
        let (seen, scale) = (seen * unit(answer.case, input), amplitude + reading.scale + least);
        if super::distance(seen, value) <= share * scale {
            continue;
        }
        if answer.spread(tolerance)[k] > share * reading.scale {
            return Verdict::SetAside;
        }
        let complaint = complaint(answer.case, &Reading { value, scale, ..*reading }, seen);
        return Verdict::Wrong(format!(
            "by ln({}), the derivative of {complaint}",
            answer.case.name(input)
        ));
    }
    Verdict::Right
}
