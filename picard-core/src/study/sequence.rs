//! Uniform draws that are computed from their index. `shaders/draws.wgsl` of the GPU crate has the same functions.

use std::sync::LazyLock;

use sobol::Sobol;
use sobol::params::JoeKuoD6;

use crate::num::two_to;

/// The draws of one name under one seed.
#[derive(Clone, Debug)]
pub struct Sequence {
    /// The key of the generator.
    pub key: [u32; 2],
    /// The direction numbers of a dimension of Sobol's sequence, if the draws are of low discrepancy.
    pub directions: Option<&'static [u32]>,
}

/// Those of Joe and Kuo, "Constructing Sobol sequences with better two-dimensional projections", 2008.
static DIRECTIONS: LazyLock<Vec<Vec<u32>>> = LazyLock::new(|| {
    Sobol::<u32>::init_direction_vals(Sequence::DIMENSIONS, 32, &JoeKuoD6::standard())
});

fn words(number: u64) -> [u32; 2] {
    [number as u32, (number >> 32) as u32]
}

impl Sequence {
    /// The dimensions of Sobol's sequence that there are.
    pub(crate) const DIMENSIONS: usize = 1000;

    /// Sequence number `copy` of `name`, which takes a `dimension` if it is to be of low discrepancy.
    pub(crate) fn new(seed: u64, name: &str, copy: u32, dimension: Option<usize>) -> Self {
        let key = name.bytes().fold(words(seed), |key, byte| threefry(key, [byte.into(), copy]));
        Self { key, directions: dimension.map(|k| &DIRECTIONS[k][..]) }
    }

    /// Draw number `index`, strictly between -1/2 and 1/2.
    #[inline]
    pub(crate) fn centred(&self, index: usize) -> f64 {
        let [low, high] = words(index as u64);
        let [upper, lower] = match self.directions {
            None => threefry(self.key, [low, high]),
            // After 2^32 points the sequence begins again, under another scramble.
            Some(directions) => {
                [scrambled(sobol(directions, low), threefry(self.key, [0, high])), 1 << 31]
            }
        };
        (f64::from(upper) * two_to(20) + f64::from(lower >> 12) + 0.5) * two_to(-52) - 0.5
    }
}

/// Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", 2011).
#[inline]
fn threefry([k0, k1]: [u32; 2], [mut x, mut y]: [u32; 2]) -> [u32; 2] {
    const ROTATIONS: [[u32; 4]; 2] = [[13, 15, 26, 6], [17, 29, 16, 24]];
    let keys = [k0, k1, k0 ^ k1 ^ 0x1bd1_1bda];
    (x, y) = (x.wrapping_add(k0), y.wrapping_add(k1));
    for turn in 1..=5 {
        for rotation in ROTATIONS[(turn - 1) % 2] {
            x = x.wrapping_add(y);
            y = y.rotate_left(rotation) ^ x;
        }
        x = x.wrapping_add(keys[turn % 3]);
        y = y.wrapping_add(keys[(turn + 1) % 3]).wrapping_add(turn as u32);
    }
    [x, y]
}

/// The binary digits of point `index` of Sobol's sequence.
#[inline]
fn sobol(directions: &[u32], mut index: u32) -> u32 {
    let mut digits = 0;
    while index != 0 {
        digits ^= directions[index.trailing_zeros() as usize];
        index &= index - 1;
    }
    digits
}

/// Owen's scramble, in which each digit is flipped by a hash of those before it (Burley, "Practical hash-based Owen scrambling", 2020).
#[inline]
fn scrambled(digits: u32, [term, factor]: [u32; 2]) -> u32 {
    let mut x = digits.reverse_bits().wrapping_mul(factor | 1).wrapping_add(term);
    for even in [0x6c50_b47c, 0xb82f_1e52, 0xc7af_e638, 0x8d22_f6e6] {
        x ^= x.wrapping_mul(even);
    }
    x.reverse_bits()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are the known answers that Random123 publishes.
    #[test]
    fn the_generator_is_threefry() {
        assert_eq!(threefry([0; 2], [0; 2]), [0x6b20_0159, 0x99ba_4efe]);
        assert_eq!(threefry([!0; 2], [!0; 2]), [0x1cb9_96fc, 0xbb00_2be7]);
        assert_eq!(
            threefry([0x1319_8a2e, 0x0370_7344], [0x243f_6a88, 0x85a3_08d3]),
            [0xc492_3a9c, 0x483d_f7a0]
        );
    }

    #[test]
    fn the_first_two_dimensions_put_one_point_in_each_square() {
        let sequences = [("a", 0), ("b", 1)].map(|(name, k)| Sequence::new(3, name, 0, Some(k)));
        let square =
            |index| sequences.each_ref().map(|it| ((it.centred(index) + 0.5) * 16.0) as u8);
        assert_eq!(std::collections::BTreeSet::from_iter((0..256).map(square)).len(), 256);
    }
}
