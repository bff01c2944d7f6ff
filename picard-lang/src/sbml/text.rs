//! The text of a model, with the place in the SBML that each line comes from.

use super::xml::Element;
use crate::compile::MAX_TEXT;
use crate::mistake::{Mistake, Result, Span, fail};

/// So many letters of an element's name go into a comment, and of a line into a message.
const SHOWN: usize = 100;

#[derive(Default)]
pub(super) struct Text {
    pub text: String,
    /// Where each line begins, and its source.
    lines: Vec<(usize, Span)>,
}

impl Text {
    pub fn line(&mut self, source: Span, line: &str) -> Result<()> {
        if self.text.len() + line.len() >= MAX_TEXT {
            return fail(
                source,
                format!(
                    "the equations take over {} MiB as text, which is too large; reduce the model",
                    MAX_TEXT >> 20
                ),
            );
        }
        self.lines.push((self.text.len(), source));
        self.text.extend([line, "\n"]);
        Ok(())
    }

    /// Adds a `line` about `element`, with the name that people know that by.
    pub fn titled(&mut self, element: &Element, line: &str) -> Result<()> {
        let is_safe = |letter: char| letter.is_alphanumeric() || letter.is_ascii_graphic();
        let name = element
            .attribute("name")
            .filter(|&name| !name.is_empty() && Some(name) != element.attribute("id"));
        let name = name.map(|name| {
            String::from_iter(name.chars().take(SHOWN).map(|it| if is_safe(it) { it } else { ' ' }))
        });
        self.line(
            element.span,
            name.map_or_else(|| line.to_owned(), |name| format!("{line} // {name}")).trim(),
        )
    }

    /// Ends a paragraph.
    pub fn gap(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// The `mistake` in this text, at the place that it comes from.
    pub fn trace(&self, mistake: Mistake) -> Mistake {
        let before = self.lines.partition_point(|line| line.0 <= mistake.span.0);
        let Some(&(start, span)) = self.lines[..before].last() else {
            return Mistake { span: Span(0), ..mistake };
        };
        let line =
            String::from_iter(self.text[start..].chars().take_while(|&it| it != '\n').take(SHOWN));
        Mistake { span, message: format!("this becomes `{line}`, where {}", mistake.message) }
    }
}
