//! Expressions of the language as text, with no more brackets than they need.

/// How tightly an expression holds together, from the loosest on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Choice,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

/// A number or a condition. SBML lets either stand for the other.
#[derive(Clone)]
pub(super) struct Term {
    pub text: String,
    pub level: Level,
    pub is_truth: bool,
}

impl Term {
    pub fn new(text: impl Into<String>, level: Level) -> Self {
        Self {
            text: text.into(),
            level,
            is_truth: (Level::Or..=Level::Comparison).contains(&level),
        }
    }

    pub fn name(name: impl Into<String>) -> Self {
        Self::new(name, Level::Atom)
    }

    pub fn literal(value: f64) -> Self {
        match value {
            _ if value.is_nan() => Self::name("sqrt(-1)"),
            f64::INFINITY => Self::new("1 / 0", Level::Product),
            _ if value < 0.0 => Self::literal(-value).negated(),
            _ => Self::name(format!("{:?}", value.abs()).trim_end_matches(".0")),
        }
    }

    /// The words `true` and `false` may be ids.
    pub fn constant(truth: bool) -> Self {
        Self::new(if truth { "0 < 1" } else { "1 < 0" }, Level::Comparison)
    }

    pub fn number(self) -> Self {
        if self.is_truth {
            Self::choice(self, Self::literal(1.0), Self::literal(0.0))
        } else {
            self
        }
    }

    pub fn truth(self) -> Self {
        if self.is_truth { self } else { self.then("!=", Self::literal(0.0)) }
    }

    /// Its text where an expression has to be at least of this `level`.
    fn at(self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text }
    }

    pub fn negated(self) -> Self {
        Self::new(format!("-{}", self.number().at(Level::Power)), Level::Sign)
    }

    pub fn not(self) -> Self {
        Self {
            is_truth: true,
            ..Self::new(format!("!{}", self.truth().at(Level::Atom)), Level::Sign)
        }
    }

    /// It, the binary `operator`, and `other`.
    pub fn then(self, operator: &str, other: Self) -> Self {
        use Level::{And, Atom, Comparison, Or, Power, Product, Sign, Sum};
        let (level, left, right) = match operator {
            "||" => (Or, Or, Or),
            "&&" => (And, And, And),
            "+" => (Sum, Sum, Sum),
            "-" => (Sum, Sum, Product),
            "*" | "/" => (Product, Product, Sign),
            "^" => (Power, Atom, Atom),
            _ => (Comparison, Sum, Sum),
        };
        let operand = if level <= And { Self::truth } else { Self::number };
        let (mut text, space) = (operand(self).at(left), if level == Power { "" } else { " " });
        text.extend([space, operator, space, &operand(other).at(right)]);
        Self::new(text, level)
    }

    pub fn call(function: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let arguments =
            Vec::from_iter(arguments.into_iter().map(|argument| argument.number().text));
        Self::name(format!("{function}({})", arguments.join(", ")))
    }

    /// The text of one arm of a choice, up to its `else`.
    pub fn arm(condition: Self, value: Self) -> String {
        format!("if {} {{ {} }} else ", condition.truth().text, value.number().text)
    }

    /// The choice that has these `arms`, and this for its last value.
    pub fn after(self, arms: String) -> Self {
        let last = self.number();
        let last =
            if last.level == Level::Choice { last.text } else { format!("{{ {} }}", last.text) };
        Self::new(arms + &last, Level::Choice)
    }

    pub fn choice(condition: Self, yes: Self, no: Self) -> Self {
        no.after(Self::arm(condition, yes))
    }
}
