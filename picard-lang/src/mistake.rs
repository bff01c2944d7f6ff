//! What is wrong with the source of a system.

use std::fmt::Display;

/// Where a token is: its first byte in a text, or its place in the macro's list of tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span(pub usize);

/// The most characters of a line that are shown on each side of a mistake.
const CONTEXT: usize = 60;

/// The first mistake in a system, with its cause and its remedy.
#[derive(Debug)]
pub struct Mistake {
    pub span: Span,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Mistake>;

/// A mistake at `span`.
pub fn fail<T>(span: Span, message: impl Display) -> Result<T> {
    Err(Mistake { span, message: message.to_string() })
}

impl Mistake {
    /// The message with its line and its column in `text`, from which the tokens have come, and a mark under that place.
    pub fn in_text(&self, text: &str) -> String {
        let (before, after) = text.split_at(self.span.0);
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let (line, column) = (before.matches('\n').count() + 1, before[start..].chars().count());
        let shown = before[start..].chars().skip(column.saturating_sub(CONTEXT));
        let shown = shown.chain(after.lines().next().unwrap_or("").chars().take(CONTEXT));
        let shown = String::from_iter(shown.map(|it| if it.is_control() { ' ' } else { it }));
        let indent = " ".repeat(column.min(CONTEXT));
        format!(
            "line {line}, column {}: {}\n    {}\n    {indent}^",
            column + 1,
            self.message,
            shown.trim_end()
        )
    }
}
