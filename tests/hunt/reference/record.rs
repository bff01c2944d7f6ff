//! What the reference notes down as it goes, and the readings that it makes of that.

use crate::case::{Case, Range, Role, SAMPLES, Statistic, Symbol};

/// A component has risen from zero once it has this share of its peak.
const RISEN: f64 = 0.03;

/// What a run tells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    /// A symbol at a sample, by their indices.
    Sample(usize, usize),
    /// A symbol at the end.
    Last(usize),
    EndTime,
    Firings,
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub subject: Subject,
    /// It is NaN for a sample after a `stop`.
    pub value: f64,
    /// The size that an error is compared with: the greatest since the sample before, or a small share of the peak.
    pub scale: f64,
    /// The greatest size in the whole run.
    pub peak: f64,
}

pub struct Record<'a> {
    case: &'a Case,
    /// The symbols that a run reports.
    pub results: Vec<usize>,
    /// The greatest size of each symbol so far, and since the last sample.
    pub peaks: Vec<f64>,
    recent: Vec<f64>,
    /// The values and the recent sizes at each sample.
    samples: Vec<(Vec<f64>, Vec<f64>)>,
    /// Each tracked extreme: its symbol, the sign that makes it a maximum, and that maximum so far.
    pub extremes: Vec<(usize, f64, f64)>,
    pub firings: usize,
}

impl<'a> Record<'a> {
    pub fn new(case: &'a Case) -> Self {
        let extremes =
            [(Statistic::Max, 1.0), (Statistic::Min, -1.0)].into_iter().flat_map(|(kind, sign)| {
                let tracks = case.indices(|symbol| symbol.role == Role::Track(kind));
                tracks.into_iter().map(move |index| (index, sign, f64::NEG_INFINITY))
            });
        let zeros = vec![0.0; case.symbols.len()];
        Self {
            case,
            results: case.indices(Symbol::is_result),
            peaks: zeros.clone(),
            recent: zeros,
            samples: Vec::new(),
            extremes: extremes.collect(),
            firings: 0,
        }
    }

    /// Notes the sizes of `values`, which need not be accurate.
    pub fn note_sizes(&mut self, values: &[f64]) {
        for &index in &self.results {
            self.recent[index] = self.recent[index].max(values[index].abs());
            self.peaks[index] = self.peaks[index].max(values[index].abs());
        }
    }

    /// Notes `values` that are on the solution.
    pub fn note(&mut self, values: &[f64]) {
        self.note_sizes(values);
        for (index, sign, most) in &mut self.extremes {
            *most = most.max(*sign * values[*index]);
        }
    }

    pub fn sample(&mut self, values: &[f64]) {
        self.samples.push((values.to_vec(), self.recent.clone()));
        if self.samples.len() < SAMPLES {
            self.recent.fill(0.0);
            self.note_sizes(values);
        }
    }

    /// The readings of a run that has ended at `time` with these `values`, and with the `integral` of a tracked symbol.
    pub fn readings(
        &self,
        time: f64,
        values: &[f64],
        integral: impl Fn(usize) -> f64,
    ) -> Vec<Reading> {
        let elapsed = time - self.case.span.0;
        let mut readings = vec![
            Reading { subject: Subject::EndTime, value: time, scale: elapsed, peak: elapsed },
            Reading {
                subject: Subject::Firings,
                value: self.firings as f64,
                scale: 0.0,
                peak: 0.0,
            },
        ];
        for &index in &self.results {
            let (symbol, peak) = (&self.case.symbols[index], self.peaks[index]);
            // The manual promises that a decay keeps its digits down to 1e-7 of its peak.
            let depth =
                if matches!(symbol.range, Range::Signed | Range::Height) { 1e-3 } else { 1e-6 };
            let least = (depth * peak).max(1e-15 * symbol.size);
            let (value, scale) = match symbol.role {
                Role::Track(Statistic::Integral) => (integral(index), elapsed * peak),
                Role::Track(Statistic::Mean) if elapsed == 0.0 => (values[index], peak),
                Role::Track(Statistic::Mean) => (integral(index) / elapsed, peak),
                Role::Track(_) => {
                    let &(_, sign, most) = self.extremes.iter().find(|it| it.0 == index).unwrap();
                    (sign * most, peak)
                }
                _ => {
                    readings.extend((0..SAMPLES).map(|k| {
                        let (value, size) = self
                            .samples
                            .get(k)
                            .map_or((f64::NAN, peak), |it| (it.0[index], it.1[index]));
                        // As it leaves zero, a component is held to the tolerance of the size that it is about to reach.
                        let has_risen =
                            self.samples.iter().take(k + 1).any(|it| it.1[index] > RISEN * peak);
                        let least =
                            if symbol.value == 0.0 && !has_risen { RISEN * peak } else { least };
                        Reading {
                            subject: Subject::Sample(index, k),
                            value,
                            scale: size.max(least),
                            peak,
                        }
                    }));
                    (values[index], self.recent[index])
                }
            };
            readings.push(Reading {
                subject: Subject::Last(index),
                value,
                scale: scale.max(least),
                peak,
            });
        }
        readings
    }
}
