//! Fits to exact data. One that has converged is at the truth, or at a true local minimum whose chi-square says that it is not.

use picard::{Cpu, Error, Experiment, Fit};

use super::{Answer, Verdict};
use crate::reference::{self, Effort, Reading, Subject};
use crate::way::Way;

/// The sigma of the data, as a share of their peak.
const SIGMA: f64 = 0.01;
/// A chi-square under this is a perfect fit: the value is within a tenth of its standard error.
const PERFECT: f64 = 0.01;
/// The range of the fit reaches so many times beyond the truth and the guess.
const RANGE: f64 = 5.0;

fn is_sample(reading: &Reading, observed: usize) -> bool {
    matches!(reading.subject, Subject::Sample(index, _) if index == observed)
}

fn samples(readings: &[Reading], observed: usize) -> impl Iterator<Item = &Reading> {
    readings.iter().filter(move |it| is_sample(it, observed))
}

pub fn judge(answer: &Answer, way: Way, parameter: usize, observed: usize, guess: f64) -> Verdict {
    let (case, truth) = (answer.case, answer.case.symbols[parameter].value);
    let data = Vec::from_iter(samples(&answer.readings, observed).map(|it| it.value));
    let sigma =
        SIGMA * samples(&answer.readings, observed).fold(0.0, |most, it| it.scale.max(most));
    let chi_square = |value: f64, effort| {
        let mut case = case.clone();
        case.symbols[parameter].value = value;
        let readings = reference::solve(&case, effort, None)?;
        let squares = samples(&readings, observed)
            .zip(&data)
            .map(|(it, datum)| ((it.value - datum) / sigma).powi(2));
        Some(squares.sum::<f64>()).filter(|sum| sum.is_finite())
    };
    let is_posed = case.events.iter().all(|event| !event.stops)
        && chi_square(truth * (1.0 + 1e-6), Effort::COARSE).is_some_and(|it| it < PERFECT)
        && chi_square(truth * guess, Effort::COARSE).is_some();
    if !is_posed {
        return Verdict::SetAside;
    }
    let (name, range) = (case.name(parameter), truth * guess.min(1.0) / RANGE..=truth * RANGE);
    let fit = || -> Result<_, Error> {
        let experiment = Experiment::new(case.problem()?.with(&name, guess * truth)).observe(
            &case.name(observed),
            case.sample_times(),
            &data,
            sigma,
        );
        Fit::new(way.solver().max_steps(super::MAX_STEPS))
            .parameter(&name, range.clone())
            .joint([experiment], &Cpu::new())
    };
    let fitted = match fit() {
        Ok(fitted) if fitted.is_converged() => fitted,
        Ok(fitted) => return Verdict::Failed(format!("a fit is {:?}", fitted.ending())),
        Err(error) => return Verdict::Failed(error.to_string()),
    };
    let (value, reported) = (fitted.value(&name).unwrap(), fitted.chi_square());
    let (Some(there), Some(nearby)) =
        (chi_square(value, Effort::FINE), chi_square(value * (1.0 + 1e-6), Effort::COARSE))
    else {
        return Verdict::SetAside;
    };
    if there < PERFECT && reported < PERFECT {
        return Verdict::Right;
    }
    let slack = PERFECT + 1e-3 * there + 10.0 * (there - nearby).abs();
    // A lower point counts if no ridge lies before it, as one does in the sawtooth that events make.
    let downhill = |mut path: &mut dyn Iterator<Item = f64>| {
        let lower = |last: f64, value: f64| {
            chi_square(value, Effort::FINE)
                .filter(|&it| it <= last * (1.0 + 1e-9) && range.contains(&value))
        };
        (&mut path).try_fold(there, lower).unwrap_or(there)
    };
    let near = |side: f64| {
        [1e-5, 1e-4, 2e-4, 5e-4, 1e-3].map(|share| value * (1.0 + side * share)).into_iter()
    };
    // From a plateau, the truth may be far away.
    let far = (1..=40)
        .map(|k| value * (truth / value).powf(f64::from(k) / 40.0))
        .filter(|_| value < 0.1 * truth);
    let least = downhill(&mut near(-1.0))
        .min(downhill(&mut near(1.0)))
        .min(downhill(&mut near(1.0).chain(far)));
    let is_ill_conditioned = || {
        let spreads = answer.readings.iter().zip(answer.spread(way.tolerance()));
        spreads.filter(|it| is_sample(it.0, observed)).any(|(_, &spread)| spread > 0.01 * sigma)
    };
    if ((reported - there).abs() <= slack && least >= there - slack) || is_ill_conditioned() {
        return Verdict::SetAside;
    }
    Verdict::Wrong(format!(
        "the fit has converged at {name} = {value:e} with a chi-square of {reported:e}, which is {there:e} there and {least:e} next to it"
    ))
}
