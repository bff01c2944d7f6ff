//! The tokens of a system, which are those of Rust. They come from the macro, or from the lexer.

use std::fmt;
use std::rc::Rc;

pub use crate::mistake::Span;

/// How deep brackets and operators may nest. Every later pass recurses no deeper.
pub const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    Round,
    Square,
    Curly,
    /// Around a fragment of an enclosing macro.
    Invisible,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Word(Rc<str>),
    Literal(Rc<str>),
    /// A sign, and whether another follows with no space between them.
    Sign(char, bool),
    Group(Bracket, Rc<[Token]>),
    /// A doc comment, which the macro finds again by its span.
    Doc,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// The message for brackets that are nested more than [`MAX_DEPTH`] deep.
pub fn too_deep() -> String {
    format!("this is nested more than {MAX_DEPTH} deep; name some of its parts with `let`")
}

/// `tokens` as text that has the same meaning, with a line for each statement.
pub fn text(tokens: &[Token]) -> String {
    let after = |token: &Token| match token.kind {
        Kind::Sign(';', _) => "\n",
        Kind::Sign(_, true) | Kind::Doc => "",
        _ => " ",
    };
    tokens.iter().map(|token| format!("{token}{}", after(token))).collect()
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            Kind::Word(text) | Kind::Literal(text) => f.write_str(text),
            Kind::Sign(sign, _) => write!(f, "{sign}"),
            Kind::Group(Bracket::Round | Bracket::Invisible, inside) => {
                write!(f, "({})", text(inside))
            }
            Kind::Group(Bracket::Square, inside) => write!(f, "[{}]", text(inside)),
            Kind::Group(Bracket::Curly, inside) => write!(f, "{{{}}}", text(inside)),
            Kind::Doc => Ok(()),
        }
    }
}
