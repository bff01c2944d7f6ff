//! What a name can stand for, and which one an unknown name may have meant.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Time,
    Constant,
    Value,
    Parameter {
        dimensions: usize,
    },
    State {
        dimensions: usize,
    },
    Data {
        dimensions: usize,
    },
    Table,
    Function {
        arity: usize,
    },
    /// An array of outputs or of `let`s.
    Elements {
        dimensions: usize,
        is_output: bool,
    },
}

impl Role {
    /// The arguments of what can be called.
    pub fn arity(self) -> Option<usize> {
        match self {
            Self::Table => Some(1),
            Self::Function { arity } => Some(arity),
            _ => None,
        }
    }

    /// The subscripts that it takes.
    pub fn dimensions(self) -> usize {
        match self {
            Self::Parameter { dimensions }
            | Self::State { dimensions }
            | Self::Data { dimensions }
            | Self::Elements { dimensions, .. } => dimensions,
            _ => 0,
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Time => "the independent variable",
            Self::Constant => "a constant",
            Self::Value => "a `let`, an output or a counter",
            Self::Parameter { .. } => "a parameter",
            Self::State { .. } => "a state",
            Self::Table => "a table",
            Self::Function { .. } => "a function",
            Self::Data { .. } => "an array of data",
            Self::Elements { is_output: true, .. } => "an output",
            Self::Elements { .. } => "an array of `let`s",
        }
    }
}

/// "Did you mean" the closest of `known`, if one is close.
pub fn suggestion<'a>(text: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let distance = |other: &str| strsim::osa_distance(&text.to_lowercase(), &other.to_lowercase());
    let closest = known.min_by_key(|other| distance(other))?;
    (distance(closest) <= (text.chars().count() + 1) / 3)
        .then(|| format!("did you mean `{closest}`?"))
}
