//! Searches along a step.

/// The least argument between `low` and `high` at which `f` is negative, given that `f(high)` is -1.
///
/// This is the Illinois variant of regula falsi, with a bisection for each fourth trial.
pub fn first_negative(mut low: f64, mut high: f64, mut f: impl FnMut(f64) -> f64) -> f64 {
    let (mut at_low, mut at_high, mut was_negative) = (f(low).max(0.0), -1.0, None);
    let resolution = 1e-12 * high;
    for trial in 1..100 {
        if high - low <= resolution {
            break;
        }
        let share = if trial % 4 == 0 { 0.5 } else { at_low / (at_low - at_high) };
        let middle =
            (low + share * (high - low)).max(low + resolution / 2.0).min(high - resolution / 2.0);
        let value = f(middle);
        let damping =
            if was_negative.replace(value < 0.0) == Some(value < 0.0) { 0.5 } else { 1.0 };
        if value < 0.0 {
            (high, at_high, at_low) = (middle, value, damping * at_low);
        } else {
            (low, at_low, at_high) = (middle, value, damping * at_high);
        }
    }
    high
}

/// Where `f` is highest between 0 and `end`, unless that is at one of those or `f` stays under `worth`.
pub fn highest(end: f64, worth: f64, mut f: impl FnMut(f64) -> f64) -> Option<f64> {
    let mut best = (end / 2.0, f(end / 2.0));
    let mut distance = end / 2.0;
    // Each round looks to both sides of the best point, at half the distance of the last.
    for round in 0..22 {
        for x in [best.0 - distance, best.0 + distance].map(|x| x.clamp(0.0, end)) {
            let value = f(x);
            if value > best.1 {
                best = (x, value);
            }
        }
        distance /= 2.0;
        if round == 2 && best.1 < worth {
            return None;
        }
    }
    Some(best.0).filter(|&x| 0.0 < x && x < end)
}
