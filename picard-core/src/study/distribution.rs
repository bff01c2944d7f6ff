//! Distributions, as functions of a uniform draw.

use crate::num::math::Elementary;
use crate::num::{Mask, Number, Var};

/// What a [`Study`](crate::Study) draws a value from. One that is impossible is an error once the study is used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distribution(Family, f64, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Uniform,
    Normal,
    LogUniform,
    LogNormal,
}

impl Distribution {
    /// Evenly between `low` and `high`.
    pub fn uniform(low: f64, high: f64) -> Self {
        Self(Family::Uniform, low, high)
    }

    /// Gauss's distribution, with this `mean` and standard `deviation`.
    pub fn normal(mean: f64, deviation: f64) -> Self {
        Self(Family::Normal, mean, deviation)
    }

    /// Evenly over the decades between `low` and `high`, which are the positive values themselves.
    pub fn log_uniform(low: f64, high: f64) -> Self {
        Self(Family::LogUniform, low, high)
    }

    /// Values whose natural logarithm has this `mean` and standard `deviation`, as in NumPy. The median is `exp(mean)`.
    pub fn log_normal(mean: f64, deviation: f64) -> Self {
        Self(Family::LogNormal, mean, deviation)
    }

    /// Its law, or why it has none.
    pub(crate) fn law(self) -> Result<Law<f64>, String> {
        let Self(family, a, b) = self;
        let is_normal = matches!(family, Family::Normal | Family::LogNormal);
        let is_logarithmic = matches!(family, Family::LogUniform | Family::LogNormal);
        let (centre, scale) = match family {
            Family::Uniform => (0.5 * a + 0.5 * b, b - a),
            Family::LogUniform => (0.5 * (a.ln() + b.ln()), b.ln() - a.ln()),
            Family::Normal | Family::LogNormal => (a, b),
        };
        let law = Law { centre, scale, is_normal, is_logarithmic };
        let is_in_range = |draw| {
            let value = law.value(draw);
            value.is_finite() && (value > 0.0 || !is_logarithmic)
        };
        Err(if !(a.is_finite() && b.is_finite()) {
            format!("it is given {a} and {b}; give finite numbers")
        } else if is_normal && b < 0.0 {
            format!("its standard deviation is {b}; give one that is not negative")
        } else if !is_normal && a > b {
            format!("its low end {a} is over its high end {b}; swap them")
        } else if family == Family::LogUniform && a <= 0.0 {
            format!("its low end is {a}; give the positive values themselves, not their logarithms")
        } else if [-0.4999, 0.4999].into_iter().all(is_in_range) {
            return Ok(law);
        } else if family == Family::LogNormal {
            format!(
                "with {a} and {b} its values leave the range of `f64`; give the mean and the deviation of the logarithm"
            )
        } else {
            "its values leave the range of `f64`; rescale the units".to_owned()
        })
    }
}

/// The value `centre + scale * x`, or its exponential, where `x` is a centred uniform draw or a standard normal one.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the formula names the fields")]
pub struct Law<N: Number> {
    pub centre: N,
    pub scale: N,
    pub is_normal: N::Mask,
    pub is_logarithmic: N::Mask,
}

impl<N: Number> Law<N> {
    /// The value that a `centred` uniform draw stands for.
    #[inline]
    pub fn value(&self, centred: N) -> N {
        let mut value = Var::new(centred);
        if let Some(_scope) = self.is_normal.any() {
            value.set(normal_quantile(centred));
        }
        value.set(self.centre + self.scale * value.get());
        if let Some(_scope) = self.is_logarithmic.any() {
            value.set(N::call(Elementary::Exp, [value.get(); 2]));
        }
        value.get()
    }
}

/// The numerators and denominators of Wichura, "Algorithm AS 241: The percentage points of the normal distribution", 1988,
/// from the constant term on: for the centre, the tails, and the far tails.
#[allow(clippy::excessive_precision, reason = "the digits are those of the source")]
#[rustfmt::skip]
const RATIONALS: [[[f64; 8]; 2]; 3] = [
    [
        [3.3871328727963666080, 1.3314166789178437745e2, 1.9715909503065514427e3, 1.3731693765509461125e4,
            4.5921953931549871457e4, 6.7265770927008700853e4, 3.3430575583588128105e4, 2.5090809287301226727e3],
        [1.0, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3,
            2.1213794301586595867e4, 3.9307895800092710610e4, 2.8729085735721942674e4, 5.2264952788528545610e3],
    ],
    [
        [1.42343711074968357734, 4.63033784615654529590, 5.76949722146069140550, 3.64784832476320460504,
            1.27045825245236838258, 2.41780725177450611770e-1, 2.27238449892691845833e-2, 7.74545014278341407640e-4],
        [1.0, 2.05319162663775882187, 1.67638483018380384940, 6.89767334985100004550e-1,
            1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.47593808499534494600e-4, 1.05075007164441684324e-9],
    ],
    [
        [6.65790464350110377720, 5.46378491116411436990, 1.78482653991729133580, 2.96560571828504891230e-1,
            2.65321895265761230930e-2, 1.24266094738807843860e-3, 2.71155556874348757815e-5, 2.01033439929228813265e-7],
        [1.0, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
            7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7, 2.04426310338993978564e-15],
    ],
];

/// The `x` under which a standard normal value lies with the probability `1/2 + centred`.
#[inline]
pub(crate) fn normal_quantile<N: Number>(centred: N) -> N {
    let rational = |piece: usize, x: N| {
        let [above, below] = RATIONALS[piece].map(|terms| {
            terms[..7].iter().rfold(N::of(terms[7]), |sum, &term| sum.mul_add(x, N::of(term)))
        });
        above / below
    };
    let call = |function, x| N::call(function, [x; 2]);
    let size = call(Elementary::Abs, centred);
    let mut value = Var::new(centred * rational(0, N::of(0.180625) - centred * centred));
    if let Some(_scope) = N::of(0.425).below(size).any() {
        let r = call(Elementary::Sqrt, -call(Elementary::Ln, N::of(0.5) - size));
        value.set(rational(1, r - N::of(1.6)));
        if let Some(_scope) = N::of(5.0).below(r).any() {
            value.set(rational(2, r - N::of(5.0)));
        }
        value.set(N::select(centred.below(0.0), -value.get(), value.get()));
    }
    value.get()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_quantile_inverts_the_error_function() {
        for centred in (1..2000).map(|k| 0.5 * (1.0 - (-0.018 * f64::from(k)).exp())) {
            let x = normal_quantile(centred);
            let tail = 0.5 * Elementary::Erfc.value([x / 2_f64.sqrt(); 2]);
            assert!((tail / (0.5 - centred) - 1.0).abs() < 1e-13, "{centred} gives {x}");
            assert_eq!(normal_quantile(-centred), -x);
        }
    }
}
