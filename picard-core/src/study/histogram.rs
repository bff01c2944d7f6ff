//! Counts of values in bins, for quantiles. `shaders/reduce.wgsl` of the GPU crate fills the same bins.
//!
//! Bins are `w = 2^exponent` wide, which is under a thousandth of the range of the values. Within `32 w` of zero they narrow with the size
//! of the values, by the [`TIERS`]. Each edge for `2 w` is also one for `w`. So histograms merge without error, and to the same counts in any order.

use crate::cpu::vectorized;
use crate::num::two_to;

/// An octave has `2^FINE` *grades*, which the first bits of a mantissa tell.
const FINE: i32 = 5;
/// Going down from `32 w`, so many bins have so many grades each. That covers 352 octaves, and all that is smaller still is in the bin of zero.
const TIERS: [[i64; 2]; 3] = [[1024, 1], [512, 4], [512, 16]];
/// The range is under `2^(WIDE + 2)` bins.
const WIDE: i32 = 9;
/// The bits of a number under those that tell its bin in an octave.
const SHIFT: i32 = 52 - FINE;
/// Where the even bins begin, in units of `w`, with its grade and its position.
const EVEN: f64 = two_to(FINE);
const EVEN_GRADE: i64 = (EVEN.to_bits() >> SHIFT) as i64;
const FIRST_EVEN: i64 = TIERS[0][0] + TIERS[1][0] + TIERS[2][0];
/// A whole number that is added to this stands in the low bits of the sum.
const WHOLE: f64 = two_to(52);

/// The bins that the finite values of a sample fall in.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub struct Histogram {
    bins: Bins,
    /// From the bin of the least value to that of the greatest. Empty if there are no values.
    counts: Vec<u64>,
}

#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
struct Bins {
    extremes: [f64; 2],
    exponent: i32,
}

fn exponent_of(size: f64) -> i32 {
    (size.to_bits() >> 52) as i32 - 1023
}

impl Bins {
    /// The narrowest for values with these `extremes` whose exponent is `at_least` so large.
    fn new(extremes @ [least, greatest]: [f64; 2], at_least: i32) -> Self {
        // A device may round the range up, and its bins must not be the wider ones.
        let half_range = (0.5 * greatest - 0.5 * least).abs() * (1.0 + two_to(-20));
        let by_digits = exponent_of(least.abs().max(greatest.abs())) - 50;
        Self {
            extremes,
            exponent: (exponent_of(half_range) - WIDE).max(by_digits).max(at_least).max(-1000),
        }
    }

    /// The number of the bin of `value`. That of zero is 0. No step converts to an integer, so vectors can take all.
    #[inline(always)]
    fn signed_position(self, value: f64) -> f64 {
        let size = value.abs() * two_to(-self.exponent);
        let [low, high] = if size < EVEN { [size, EVEN] } else { [EVEN, size] };
        let mut grade =
            f64::from_bits(WHOLE.to_bits() | low.to_bits() >> SHIFT) - (WHOLE + EVEN_GRADE as f64);
        let mut position = high.floor() + (FIRST_EVEN as f64 - EVEN);
        for [bins, grades] in TIERS {
            let bottom = -(bins * grades) as f64;
            let within = if grade < bottom { bottom } else { grade };
            position += (within * (1.0 / grades as f64)).floor();
            grade -= within;
        }
        position.copysign(value)
    }

    fn position(self, value: f64) -> i64 {
        self.signed_position(value) as i64
    }

    /// The edge of a bin that is nearer to zero. The bin includes it.
    fn edge(self, position: i64) -> f64 {
        let size = match position.abs() {
            0 => 0.0,
            narrow @ ..FIRST_EVEN => {
                let descend = |(grade, left): (i64, i64), [bins, grades]: [i64; 2]| {
                    (grade - left.min(bins) * grades, left - left.min(bins))
                };
                f64::from_bits(
                    (TIERS.into_iter().fold((EVEN_GRADE, FIRST_EVEN - narrow), descend).0 as u64)
                        << SHIFT,
                )
            }
            even => (even - FIRST_EVEN) as f64 + EVEN,
        };
        (size * two_to(self.exponent)).copysign(position as f64)
    }

    fn first(self) -> i64 {
        self.position(self.extremes[0])
    }

    fn count(self) -> usize {
        (self.position(self.extremes[1]) - self.first()) as usize + 1
    }
}

impl Histogram {
    /// The most bins that one has.
    pub const ROOM: usize = (4 << WIDE) + 2 * FIRST_EVEN as usize + 2;
    /// The constants that a shader shares.
    pub const CONSTANTS: [(&str, i32); 2] = [("FINE", FINE), ("WIDE", WIDE)];
    /// Likewise, the bins and the grades of each tier.
    pub const TIERS: [[i64; 2]; 3] = TIERS;

    /// That of `values`, of which the finite ones have these `extremes`.
    pub(crate) fn of(values: &[f64], extremes: [f64; 2]) -> Self {
        if extremes[0] > extremes[1] {
            return Self::default();
        }
        let bins = Bins::new(extremes, i32::MIN);
        // What is not finite goes to one more bin.
        let (first, spare, mut counts) =
            (bins.first() as f64, bins.count() as f64, vec![0; bins.count() + 1]);
        vectorized(
            #[inline(always)]
            || {
                let mut places = [0_u64; 256];
                for values in values.chunks(places.len()) {
                    for (place, &value) in places.iter_mut().zip(values) {
                        let bin = if value.abs() < f64::INFINITY {
                            bins.signed_position(value) - first
                        } else {
                            spare
                        };
                        *place = (bin + WHOLE).to_bits() - WHOLE.to_bits();
                    }
                    places[..values.len()].iter().for_each(|&place| counts[place as usize] += 1);
                }
            },
        );
        counts.pop();
        Self { bins, counts }
    }

    /// That of the values with these `moments`, from the `counts` that a device has made with this `exponent`. `None` unless all agree.
    pub fn counted(moments: &super::Moments, exponent: i32, counts: &[u32]) -> Option<Self> {
        if moments.count == 0 {
            return Some(Self::default());
        }
        let bins = Bins { extremes: moments.extremes, exponent };
        let counts =
            Vec::from_iter(counts.get(..bins.count())?.iter().map(|&count| u64::from(count)));
        (counts.iter().sum::<u64>() == moments.count as u64).then_some(Self { bins, counts })
    }

    /// Adds the values of `other`.
    pub(crate) fn merge(&mut self, other: &Self) {
        if other.counts.is_empty() {
            return;
        }
        let (own, new) = (if self.counts.is_empty() { other.bins } else { self.bins }, other.bins);
        let extremes = [own.extremes[0].min(new.extremes[0]), own.extremes[1].max(new.extremes[1])];
        let bins = Bins::new(extremes, own.exponent.max(new.exponent));
        if (bins.exponent, bins.first(), bins.count())
            != (own.exponent, own.first(), self.counts.len())
        {
            let before = std::mem::replace(self, Self { bins, counts: vec![0; bins.count()] });
            self.add(&before);
        }
        self.bins = bins;
        self.add(other);
    }

    /// Adds the counts of `other`, whose bins lie within its own.
    fn add(&mut self, other: &Self) {
        let (first, other_first) = (self.bins.first(), other.bins.first());
        if self.bins.exponent == other.bins.exponent && !other.counts.is_empty() {
            let counts = &mut self.counts[(other_first - first) as usize..];
            return counts.iter_mut().zip(&other.counts).for_each(|(own, count)| *own += count);
        }
        for (position, count) in (other_first..).zip(&other.counts).filter(|it| *it.1 > 0) {
            // The extremes stand in for an edge that underflows.
            let value =
                other.bins.edge(position).clamp(other.bins.extremes[0], other.bins.extremes[1]);
            self.counts[(self.bins.position(value) - first) as usize] += count;
        }
    }

    pub(crate) fn pack(&self) -> PackedHistogram {
        let mut bytes = Vec::with_capacity(2 * self.counts.len());
        for &count in &self.counts {
            leb128::write::unsigned(&mut bytes, count).expect("a vector takes any bytes");
        }
        PackedHistogram { bins: self.bins, bytes: bytes.into() }
    }
}

/// A histogram that is complete, in a byte or two for each bin.
#[derive(Clone, Debug)]
pub(crate) struct PackedHistogram {
    bins: Bins,
    bytes: Box<[u8]>,
}

impl PackedHistogram {
    /// A function that gives the value of each rank, from 0. The values of a bin are taken to be evenly spread.
    pub fn order_statistics(&self) -> impl Fn(usize) -> f64 {
        let (bins @ Bins { extremes: [least, greatest], .. }, mut bytes) =
            (self.bins, &self.bytes[..]);
        let counts = std::iter::from_fn(|| leb128::read::unsigned(&mut bytes).ok());
        let totals = Vec::from_iter(counts.scan(0, |total, count| {
            *total += count as usize;
            Some(*total)
        }));
        move |rank| {
            let bin = totals.partition_point(|&total| total <= rank);
            let (position, before) =
                (bins.first() + bin as i64, bin.checked_sub(1).map_or(0, |k| totals[k]));
            let [a, b] = [position, position + position.signum()]
                .map(|it| bins.edge(it).clamp(least, greatest));
            match rank {
                0 => least,
                _ if totals.last() == Some(&(rank + 1)) => greatest,
                _ => {
                    a.min(b)
                        + (a - b).abs() * ((rank - before) as f64 + 0.5)
                            / (totals[bin] - before) as f64
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Moments, Sequence};
    use super::*;

    fn histogram(values: &[f64]) -> Histogram {
        Histogram::of(values, Moments::of(values, values).extremes)
    }

    #[test]
    fn any_cuts_give_the_same_bins_and_each_rank_is_within_its_bound() {
        let shapes: [fn(f64) -> f64; 8] = [
            |u| u,
            |u| 300.0 + 1e-9 * u,
            |u| (200.0 * u).exp(),
            |u| -1e300 * (u * 3.13).tan(),
            |u| 1e-290 * u.powi(5),
            |u| if u < 0.0 { (1400.0 * u).exp() } else { 1.0 + 0.01 * u },
            |u| (8.0 * u).floor(),
            |_| 0.1,
        ];
        for shape in shapes {
            let sequence = Sequence::new(1, "x", 0, None);
            let mut values = Vec::from_iter((0..5000).map(|k| shape(sequence.centred(k))));
            let whole = histogram(&values);
            for length in [1, 7, 1000] {
                let mut merged = Histogram::default();
                values.chunks(length).for_each(|part| merged.merge(&histogram(part)));
                assert_eq!(merged.counts, whole.counts);
            }
            assert!(whole.counts.len() <= Histogram::ROOM);
            values.sort_by(f64::total_cmp);
            let (packed, range) = (whole.pack(), values[4999] - values[0]);
            let estimate = packed.order_statistics();
            for (rank, value) in values.into_iter().enumerate() {
                let tiers = [(1e-11, 1.0 / 32.0), (1e-30, 1.0 / 8.0), (1e-100, 0.5), (0.0, 1.0)];
                let share = tiers.into_iter().find(|tier| value.abs() >= tier.0 * range).unwrap().1;
                let bound = (range / 1000.0).min(value.abs() * share).max(range * 1e-100);
                assert!((estimate(rank) - value).abs() <= bound, "{value:e}: {:e}", estimate(rank));
            }
        }
    }
}
