//! Means and centred products, which merge without losing digits (Chan, Golub and LeVeque, 1979).

use crate::cpu::vectorized;
use crate::num::two_to;

/// What is known of pairs `(x, y)` in which both are finite.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub struct Moments {
    pub(crate) count: usize,
    pub(crate) means: [f64; 2],
    /// The sum of `(x - mean x) (y - mean y)`, with both factors in the [`unit`] of the extremes.
    product: f64,
    /// The least and the greatest `x`.
    pub(crate) extremes: [f64; 2],
}

/// A unit in which the squares of values with these `extremes` stay in range.
#[inline]
fn unit([least, greatest]: [f64; 2]) -> f64 {
    match greatest.max(-least) {
        1e100.. => two_to(600),
        ..1e-100 => two_to(-600),
        _ => 1.0,
    }
}

/// A sum has this many parts, which the compiler keeps in vectors.
const PARTS: usize = 8;

/// What `add` makes of `start` and all pairs, part by part.
#[inline(always)]
fn in_parts<const K: usize>(
    [xs, ys]: [&[f64]; 2],
    start: [f64; K],
    add: impl Fn([f64; K], f64, f64) -> [f64; K],
) -> [[f64; PARTS]; K] {
    let ((xs, last_xs), (ys, last_ys)) = (xs.as_chunks::<PARTS>(), ys.as_chunks::<PARTS>());
    vectorized(
        #[inline(always)]
        || {
            let mut parts = start.map(|value| [value; PARTS]);
            for (xs, ys) in xs.iter().zip(ys) {
                add_parts(&mut parts, xs, ys, &add);
            }
            let mut all = parts;
            add_parts(&mut all, last_xs, last_ys, &add);
            all
        },
    )
}

#[inline(always)]
fn add_parts<const K: usize>(
    parts: &mut [[f64; PARTS]; K],
    xs: &[f64],
    ys: &[f64],
    add: &impl Fn([f64; K], f64, f64) -> [f64; K],
) {
    for j in 0..PARTS.min(xs.len()) {
        let next = add(std::array::from_fn(|k| parts[k][j]), xs[j], ys[j]);
        (0..K).for_each(|k| parts[k][j] = next[k]);
    }
}

impl Moments {
    /// Those of no pairs.
    pub const EMPTY: Self = Self {
        count: 0,
        means: [0.0; 2],
        product: 0.0,
        extremes: [f64::INFINITY, f64::NEG_INFINITY],
    };

    /// Those of `count` pairs, from the sums of `dx`, `dy` and `dx dy`. Those are distances from `centres` near the means, in some `units`.
    #[inline]
    pub fn from_sums(
        count: usize,
        [centres, units]: [[f64; 2]; 2],
        [dx, dy, dxy]: [f64; 3],
        extremes: [f64; 2],
    ) -> Self {
        if count == 0 {
            return Self::EMPTY;
        }
        let (shifts, own) = ([dx / count as f64, dy / count as f64], unit(extremes));
        let means = [0, 1].map(|k| centres[k] + shifts[k] * units[k]);
        Self {
            count,
            means,
            product: (dxy - shifts[0] * dy) * (units[0] / own) * (units[1] / own),
            extremes,
        }
    }

    pub(crate) fn of(xs: &[f64], ys: &[f64]) -> Self {
        if let (&[x], &[y]) = (xs, ys) {
            return Self::from_sums(
                usize::from(x.is_finite() && y.is_finite()),
                [[x, y], [1.0; 2]],
                [0.0; 3],
                [x; 2],
            );
        }
        let share = 1.0 / xs.len() as f64;
        let [x, y, least, greatest] = in_parts(
            [xs, ys],
            [0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY],
            |[of_x, of_y, least, greatest], x, y| {
                let (least, greatest) =
                    (if x < least { x } else { least }, if x > greatest { x } else { greatest });
                [of_x + x * share, of_y + y * share, least, greatest]
            },
        );
        let mut centres: [f64; 2] = [x, y].map(|parts| parts.iter().sum());
        let is_finite = |&(x, y): &(&f64, &f64)| x.is_finite() && y.is_finite();
        if !centres.iter().all(|it| it.is_finite()) && !xs.iter().zip(ys).all(|it| is_finite(&it)) {
            let (xs, ys): (Vec<f64>, Vec<f64>) = xs.iter().zip(ys).filter(is_finite).unzip();
            return Self::of(&xs, &ys);
        }
        let extremes = [
            least.into_iter().fold(f64::INFINITY, f64::min),
            greatest.into_iter().fold(f64::NEG_INFINITY, f64::max),
        ];
        // A constant is then its own mean, exactly.
        centres[0] = centres[0].max(extremes[0]).min(extremes[1]);
        let scale = 1.0 / unit(extremes);
        let sums = in_parts([xs, ys], [0.0; 3], |[of_x, of_y, of_both], x, y| {
            let (dx, dy) = ((x - centres[0]) * scale, (y - centres[1]) * scale);
            [of_x + dx, of_y + dy, of_both + dx * dy]
        });
        Self::from_sums(
            xs.len(),
            [centres, [unit(extremes); 2]],
            sums.map(|parts| parts.iter().sum()),
            extremes,
        )
    }

    /// Those of the pairs of both.
    #[inline]
    pub(crate) fn merged(self, other: Self) -> Self {
        if self.count == 0 || other.count == 0 {
            return if self.count == 0 { other } else { self };
        }
        let count = self.count + other.count;
        let (share, gaps) =
            (other.count as f64 / count as f64, [0, 1].map(|k| other.means[k] - self.means[k]));
        let extremes =
            [self.extremes[0].min(other.extremes[0]), self.extremes[1].max(other.extremes[1])];
        let own = unit(extremes);
        let between = (gaps[0] / own) * (gaps[1] / own) * (self.count as f64 * share);
        let means = [0, 1].map(|k| self.means[k] + gaps[k] * share);
        Self {
            count,
            means,
            product: self.product_in(own) + other.product_in(own) + between,
            extremes,
        }
    }

    /// The sum of the centred products, with both factors in another unit.
    #[inline]
    pub(crate) fn product_in(&self, other: f64) -> f64 {
        let ratio = unit(self.extremes) / other;
        self.product * ratio * ratio
    }

    /// Those of the pairs of `all`.
    pub fn total(all: impl IntoIterator<Item = Self>) -> Self {
        all.into_iter().fold(Self::EMPTY, Self::merged)
    }

    /// The unbiased covariance, which takes two pairs.
    pub(crate) fn covariance(&self) -> f64 {
        if self.count > 1 { self.product_in(1.0) / (self.count - 1) as f64 } else { f64::NAN }
    }

    /// The root of that, where `x` is `y`. Rounding can leave the sum of squares of a constant just under zero.
    pub(crate) fn deviation(&self) -> f64 {
        if self.count > 1 {
            (self.product.abs() / (self.count - 1) as f64).sqrt() * unit(self.extremes)
        } else {
            f64::NAN
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Moments;

    /// Each segment has the numbers from 0 to 1,023 on top of an offset. So their variance is `(1024^2 - 1) / 12`.
    #[test]
    fn a_million_segments_on_a_large_offset_keep_their_digits() {
        let values = Vec::from_iter((0..1024).map(|k| 1e9 + f64::from(k)));
        let (low, high) = (
            Moments::of(&values[..512], &values[..512]),
            Moments::of(&values[512..], &values[512..]),
        );
        let all = Moments::total((0..1 << 20).flat_map(|_| [low, high]));
        assert_eq!(all.count, 1 << 30);
        assert!((all.means[0] - (1e9 + 511.5)).abs() < 1e-3, "{all:?}");
        assert!((all.covariance() / 87_381.25 - 1.0).abs() < 1e-6, "{all:?}");
    }
}
