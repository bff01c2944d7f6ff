//! The two floating-point formats.

/// The format that a back end computes in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}

impl Precision {
    /// The one of two values that belongs to this format.
    #[inline(always)]
    pub const fn pick<T: Copy>(self, single: T, double: T) -> T {
        match self {
            Self::Single => single,
            Self::Double => double,
        }
    }

    /// The distance from 1 to the next number.
    #[inline(always)]
    pub(crate) const fn epsilon(self) -> f64 {
        self.pick(f32::EPSILON as f64, f64::EPSILON)
    }

    /// Times that differ by at most this share of their size are one instant. That is a few rounding
    /// errors of the `f64` that they were given in, or of a double word of `f32`.
    #[inline(always)]
    pub(crate) const fn instant(self) -> f64 {
        self.pick(two_to(-43), 4.0 * f64::EPSILON)
    }

    /// The bits of the mantissa after the leading one.
    #[inline(always)]
    pub(crate) const fn fraction_bits(self) -> i32 {
        self.pick(23, 52)
    }

    /// The exponent of the largest numbers, which is also the bias.
    #[inline(always)]
    pub(crate) const fn max_exponent(self) -> i32 {
        self.pick(127, 1023)
    }

    /// The least positive normal number.
    #[inline(always)]
    pub(crate) const fn tiny(self) -> f64 {
        self.pick(f32::MIN_POSITIVE as f64, f64::MIN_POSITIVE)
    }

    /// The least error scale. Errors are divided by it, and its own rounding must not underflow.
    #[inline(always)]
    pub(crate) const fn least_scale(self) -> f64 {
        self.tiny() / self.epsilon()
    }

    /// The greatest number.
    #[inline(always)]
    pub(crate) const fn huge(self) -> f64 {
        self.pick(f32::MAX as f64, f64::MAX)
    }

    /// The nearest number of this format.
    #[inline(always)]
    pub const fn round(self, value: f64) -> f64 {
        self.pick(value as f32 as f64, value)
    }

    /// `value + rest` as a number of this format and what that leaves over.
    #[inline(always)]
    pub(crate) const fn split(self, value: f64, rest: f64) -> [f64; 2] {
        let high = self.round(value);
        [high, (value - high) + rest]
    }
}

/// `f32` or `f64`.
pub trait Scalar: Copy + Default + Send + Sync + 'static {
    /// Which of the two.
    const PRECISION: Precision;
    /// The nearest number.
    fn narrow(value: f64) -> Self;
    /// The number as an `f64`.
    fn widen(self) -> f64;
}

impl Scalar for f32 {
    const PRECISION: Precision = Precision::Single;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        f64::from(self)
    }
}

impl Scalar for f64 {
    const PRECISION: Precision = Precision::Double;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

/// Two to the power `exponent`.
#[inline(always)]
pub(crate) const fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}
