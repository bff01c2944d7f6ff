//! Looking for the edges of a plateau, on which the deviance does not depend on a value.
//!
//! The value leaps ever more powers of ten, down and then up. If it lands higher than the plateau, a valley may lie between. So the
//! edge is found by bisection.

/// A leap is this many times the powers of ten of the one before, and at most so many.
const GROWTH: f64 = 1.5;
const MAX_POWER: f64 = 40.0;
/// An edge is found to within this many powers of ten.
const RESOLUTION: f64 = 0.02;

/// How far the search of one side of one value has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Leap {
    /// Twice the place of the value, and one more on the way up.
    side: usize,
    /// The powers of ten up to which the plateau is known to reach, and at which it is known to have ended.
    flat: f64,
    higher: Option<f64>,
}

impl Leap {
    pub fn place(self) -> usize {
        self.side / 2
    }

    pub fn is_bisecting(self) -> bool {
        self.higher.is_some()
    }

    pub fn next_side(self) -> Self {
        Self { side: self.side + 1, ..Self::default() }
    }

    /// The powers of ten of the next leap.
    fn power(self) -> f64 {
        self.higher.map_or((self.flat * GROWTH).max(self.flat + 1.0), |it| (self.flat + it) / 2.0)
    }

    /// The factor to try next, unless this side is done.
    pub fn factor(self) -> Option<f64> {
        let is_open = self.higher.map_or(self.flat < MAX_POWER, |it| it - self.flat > RESOLUTION);
        is_open.then(|| 10_f64.powf(if self.side % 2 == 1 { self.power() } else { -self.power() }))
    }

    /// Takes in whether the deviance `is_flat` at the `factor` that has been tried, which a bound may have cut short.
    pub fn after(self, factor: f64, is_flat: bool) -> Self {
        let power = self.power().min(factor.log10().abs());
        match is_flat {
            true if power < self.power() - RESOLUTION / 4.0 => self.next_side(),
            true => Self { flat: power, ..self },
            false => Self { higher: Some(power), ..self },
        }
    }
}
