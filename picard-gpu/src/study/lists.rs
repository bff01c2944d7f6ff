//! What the host tells the shaders of a study, and what it reads of their answer.

use std::ops::Range;

use picard_core::__backend::{
    Blueprint, Histogram, Moments, Outcomes, Partial, Precision, Share, StatusCode, Survey,
};
use picard_core::Error;

use crate::queues::lost_work;
use crate::transfer::{WORKERS, widen};

/// The words of a sequence: its key and its direction numbers.
pub const SEQUENCE: usize = 34;
/// Those of a factor: its place, whether it is normal, whether it is logarithmic, and its two sequences.
pub const FACTOR: usize = 3 + 2 * SEQUENCE;
/// The numbers that describe one pair of terms in one segment: the count, the extremes, two centres, two exponents and three sums.
pub const RECORD: usize = 10;
/// The parts of the buffer of counts.
pub const FIRST_RUNS: usize = 32;
pub const STAMPS: usize = 2 * FIRST_RUNS;
pub const HISTOGRAMS: usize = STAMPS + 4;
/// The status of a run whose loops the driver has cut short. No code has this number.
pub const UNWRITTEN: usize = FIRST_RUNS - 1;
/// A thread reads so many pairs at a time.
const PAIRS: usize = 16;

/// The shaders' `Survey`. A test checks that the two agree.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Control {
    pub stamp: u32,
    one: u32,
    segments: u32,
    length: u32,
    members: u32,
    factors: u32,
    samples: u32,
    is_until_steady: u32,
    pub points: u32,
    pairs: u32,
    ranked: u32,
    stride: u32,
    given_starts: u32,
    table_bounds: u32,
    terms: u32,
    segment_list: u32,
    point_bounds: u32,
    laws: u32,
    times: u32,
    point_rows: u32,
}

/// The contents of the shaders' `survey`, `words` and `numbers`.
pub struct Lists {
    pub control: Control,
    pub words: Vec<u32>,
    pub numbers: Vec<f64>,
}

/// Appends `items` to `list`, and returns where they begin.
fn append<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> u32 {
    let first = list.len();
    list.extend(items);
    first as u32
}

impl Lists {
    /// The part that all chunks share. The first run has these `inputs`.
    pub fn shared(blueprint: &Blueprint, inputs: &[f64]) -> Self {
        let (Survey { design, pairs, .. }, plan) = (blueprint.survey, blueprint.program.plan());
        let (mut words, mut numbers) = (Vec::new(), inputs.to_vec());
        for factor in &design.factors {
            words.extend([
                factor.place as u32,
                factor.law.is_normal.into(),
                factor.law.is_logarithmic.into(),
            ]);
            for sequence in &factor.sequences {
                words.extend(
                    sequence.key.iter().chain(sequence.directions.unwrap_or(&[0; SEQUENCE - 2])),
                );
            }
        }
        let mut bounds = Vec::from_iter(
            blueprint.tables().iter().map(|table| append(&mut numbers, table.pieces().concat())),
        );
        bounds.push(numbers.len() as u32);
        let control = Control {
            one: 1,
            length: blueprint.survey.segment_length as u32,
            members: design.members as u32,
            factors: design.factors.len() as u32,
            samples: plan.samples as u32,
            is_until_steady: plan.spec.until_steady.into(),
            pairs: pairs.len() as u32,
            ranked: blueprint.survey.ranked as u32,
            given_starts: append(&mut words, blueprint.given_starts().map(u32::from)),
            table_bounds: append(&mut words, bounds),
            terms: append(
                &mut words,
                pairs
                    .as_flattened()
                    .iter()
                    .flat_map(|term| [term.column as u32, term.member as u32]),
            ),
            laws: append(
                &mut numbers,
                design.factors.iter().flat_map(|it| [it.law.centre, it.law.scale]),
            ),
            times: append(&mut numbers, blueprint.times()),
            segment_list: words.len() as u32,
            point_rows: numbers.len() as u32,
            ..Control::default()
        };
        Self { control, words, numbers }
    }

    /// The part that follows those for a chunk of `segments`, with room for `stride` runs.
    pub fn of_chunk(
        &self,
        blueprint: &Blueprint,
        segments: Range<usize>,
        stride: usize,
        stamp: u32,
    ) -> Self {
        let (survey, mut words, mut numbers, mut bounds) =
            (blueprint.survey, Vec::new(), Vec::new(), vec![0]);
        for (point, of_point) in (0..).zip(survey.by_point(segments.clone())) {
            numbers.extend(blueprint.point_row(survey.draws_of(of_point.start).0));
            bounds.push((of_point.end - segments.start) as u32);
            for (_, draws) in of_point.map(|segment| survey.draws_of(segment)) {
                words.extend([
                    draws.start as u32,
                    (draws.start as u64 >> 32) as u32,
                    draws.len() as u32,
                    point,
                ]);
            }
        }
        let control = Control {
            stamp,
            segments: segments.len() as u32,
            points: bounds.len() as u32 - 1,
            stride: stride as u32,
            point_bounds: self.control.segment_list + append(&mut words, bounds),
            ..self.control
        };
        Self { control, words, numbers }
    }
}

/// What the shaders have made of a chunk.
pub struct Answer<'a> {
    pub blueprint: &'a Blueprint<'a>,
    pub segments: Range<usize>,
    pub counts: &'a [u32],
    /// The numbers of `moments`, in this precision.
    pub moments: (&'a [u8], Precision),
}

impl Answer<'_> {
    /// Reads it, if all dispatches have left this `stamp` and its counts add up.
    pub fn read(&self, stamp: u32) -> Result<Partial, Error> {
        let survey = self.blueprint.survey;
        if self.counts[STAMPS..][..if survey.ranked > 0 { 4 } else { 2 }]
            .iter()
            .any(|&left| left != stamp)
        {
            return Err(lost_work());
        }
        let (outcomes, firsts) = (self.outcomes()?, (0..survey.pairs.len()).step_by(PAIRS));
        let groups = WORKERS.map(firsts.len(), firsts, |first| {
            (first..survey.pairs.len().min(first + PAIRS))
                .map(|pair| self.share(pair))
                .collect::<Vec<_>>()
        });
        let shares = groups.into_iter().flatten().collect::<Option<_>>().ok_or_else(lost_work)?;
        Ok(Partial { segments: self.segments.clone(), shares, outcomes })
    }

    fn outcomes(&self) -> Result<Outcomes, Error> {
        let (survey, plan, mut outcomes) =
            (self.blueprint.survey, self.blueprint.program.plan(), Outcomes::default());
        let [first, end] =
            [self.segments.start, self.segments.end].map(|segment| survey.first_run(segment));
        let (mut finished, room) = (end - first, survey.segment_length * survey.design.members);
        for (number, &count) in self.counts[..FIRST_RUNS].iter().enumerate().filter(|it| *it.1 > 0)
        {
            let (code, place) = (
                StatusCode::ended(number as f64).ok_or_else(lost_work)?,
                !self.counts[FIRST_RUNS + number] as usize,
            );
            let run = survey.first_run(self.segments.start + place / room) + place % room;
            outcomes.add(plan.reported(code), [count as usize, run, 0]);
            finished = finished.checked_sub(count as usize).ok_or_else(lost_work)?;
        }
        outcomes.add(StatusCode::Finished, [finished, first, 0]);
        Ok(outcomes)
    }

    fn share(&self, pair: usize) -> Option<Share> {
        let (survey, count) = (self.blueprint.survey, self.segments.len());
        let numbers = |first: usize, length: usize| {
            widen(self.moments.0, first..first + length, self.moments.1)
        };
        let of_record =
            |&[count, least, greatest, x, y, power_x, power_y, dx, dy, dxy]: &[f64; RECORD]| {
                let units =
                    [power_x, power_y].map(|power| f64::from_bits(((power + 1023.0) as u64) << 52));
                Moments::from_sums(
                    count as usize,
                    [[x, y], units],
                    [dx, dy, dxy],
                    [least, greatest],
                )
            };
        let moments = Vec::from_iter(
            numbers(pair * count * RECORD, count * RECORD).as_chunks().0.iter().map(of_record),
        );
        let histogram = |(point, segments): (usize, Range<usize>)| {
            let total = Moments::total(
                moments[segments.start - self.segments.start..][..segments.len()].iter().copied(),
            );
            let cell = point * survey.ranked + pair;
            let exponent = numbers(survey.pairs.len() * count * RECORD + 2 * cell, 1)[0];
            Histogram::counted(
                &total,
                exponent as i32,
                &self.counts[HISTOGRAMS + cell * Histogram::ROOM..][..Histogram::ROOM],
            )
        };
        let points =
            survey.by_point(self.segments.clone()).enumerate().filter(|_| pair < survey.ranked);
        Some(Share {
            histograms: points.map(histogram).collect::<Option<_>>()?,
            moments,
            values: Vec::new(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Control;
    use crate::contents::assert_same_fields;

    #[test]
    fn the_shaders_have_the_same_control() {
        assert_same_fields!(
            include_str!("../../shaders/survey.wgsl"), Control: stamp, one, segments, length, members, factors, samples, is_until_steady,
            points, pairs, ranked, stride, given_starts, table_bounds, terms, segment_list, point_bounds, laws, times, point_rows
        );
    }
}
