//! What the series stepper carries out.

use crate::model::Op;

/// Computes one value from earlier ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub op: Op,
    /// As [`Op::split`] gives it.
    pub item: u32,
    pub operands: [u32; 3],
}

/// A term of coefficient `k` other than a plain multiple of a row. Sums are over `0 < j < k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sum {
    /// `a[k]`, or nothing if the weight is 0. A branch that is not taken may be NaN.
    Branch { a: u32 },
    /// `a[k - 1] H`, perhaps `over_k`: all that is left of a sum where `b` is the time.
    Ramp { a: u32, over_k: bool },
    /// The sum of `a[j] b[k - j]`.
    Product { a: u32, b: u32 },
    /// The sum of `a[j] a[k - j]`.
    Square { a: u32 },
    /// The sum of `a[j] b[k - j] (k - j) / k`.
    Chain { a: u32, b: u32 },
    /// The sum of `a[j] b[k - j] (q (k - j) / k - 1)`, where `q` is a value.
    Power { a: u32, b: u32, q: u32 },
}

impl Sum {
    /// The rows that it reads.
    pub(super) fn rows(&mut self) -> impl Iterator<Item = &mut u32> {
        let (a, b) = match self {
            Self::Branch { a } | Self::Ramp { a, .. } | Self::Square { a } => (a, None),
            Self::Product { a, b } | Self::Chain { a, b } | Self::Power { a, b, .. } => {
                (a, Some(b))
            }
        };
        [a].into_iter().chain(b)
    }
}

/// How the next coefficient of a row follows. Each term has the value that is its weight.
#[derive(Clone, Debug, Default)]
pub(super) struct Recurrence {
    /// Multiples of coefficient `k` of rows.
    pub linear: Vec<(u32, u32)>,
    pub sums: Vec<(Sum, u32)>,
}

impl Recurrence {
    /// The rows that it reads.
    pub fn reads(&self) -> impl Iterator<Item = u32> {
        let of_sums =
            self.sums.iter().flat_map(|&(mut sum, _)| Vec::from_iter(sum.rows().map(|row| *row)));
        self.linear.iter().map(|&(row, _)| row).chain(of_sums)
    }
}
