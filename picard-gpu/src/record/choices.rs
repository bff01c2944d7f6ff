//! The values that an integer of a shader may have.

use num_integer::Integer;

/// Those from `least` to `most`, in even steps. The `step` of a single value is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choices {
    least: i32,
    most: i32,
    step: i32,
}

impl Choices {
    /// The values in `start..end`, if there are any.
    pub fn between(start: i32, end: i32) -> Option<Self> {
        (start < end).then(|| Self { least: start, most: end - 1, step: (end - start > 1).into() })
    }

    pub fn only(value: i32) -> Self {
        Self { least: value, most: value, step: 0 }
    }

    /// The choices of a sum, a difference and a product. There may be more than can occur, and none are known on an overflow.
    pub fn plus(self, other: Self) -> Option<Self> {
        Some(Self {
            least: self.least.checked_add(other.least)?,
            most: self.most.checked_add(other.most)?,
            step: self.step.gcd(&other.step),
        })
    }

    pub fn minus(self, other: Self) -> Option<Self> {
        self.plus(other.times(Self::only(-1))?)
    }

    pub fn times(self, other: Self) -> Option<Self> {
        let (Self { least, most, step }, factor) = match (self.step, other.step) {
            (_, 0) => (self, other.least),
            (0, _) => (other, self.least),
            _ => return None,
        };
        let (a, b) = (least.checked_mul(factor)?, most.checked_mul(factor)?);
        Some(Self { least: a.min(b), most: a.max(b), step: step.checked_mul(factor.abs())? })
    }

    pub fn contains(self, value: i32) -> bool {
        (self.least..=self.most).contains(&value) && (value - self.least).is_multiple_of(&self.step)
    }
}

#[cfg(test)]
mod tests {
    use super::Choices;

    #[test]
    fn a_subscript_has_just_the_choices_of_its_counters() {
        let (row, column) = (Choices::between(0, 3).unwrap(), Choices::between(1, 3).unwrap());
        let listed =
            |it: Option<Choices>| Vec::from_iter((-50..50).filter(|&k| it.unwrap().contains(k)));
        let first = row.times(Choices::only(12)).unwrap();
        assert_eq!(listed(first.plus(Choices::only(5))), [5, 17, 29]);
        assert_eq!(listed(Choices::only(4).minus(first)), [-20, -8, 4]);
        assert_eq!(listed(first.plus(column)), Vec::from_iter(1..=26));
        assert_eq!(listed(Choices::between(7, 8)), [7]);
        assert_eq!(row.times(column), None);
    }
}
