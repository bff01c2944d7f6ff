//! A place in a list of tokens.

use std::rc::Rc;

use crate::mistake::{Result, fail};
use crate::syntax::ast::Name;
use crate::syntax::token::{Bracket, Kind, MAX_DEPTH, Span, Token, too_deep};

pub(super) struct Cursor {
    tokens: Rc<[Token]>,
    at: usize,
    /// Where to report a missing token if there is none at all.
    around: Span,
    depth: usize,
    /// Whether the word `from` may end the expression.
    pub awaits_from: bool,
}

impl Cursor {
    pub fn new(tokens: Rc<[Token]>, around: Span, depth: usize) -> Self {
        Self { tokens, at: 0, around, depth, awaits_from: false }
    }

    pub fn token(&self, ahead: usize) -> Option<&Token> {
        self.tokens.get(self.at + ahead)
    }

    pub fn peek(&self, ahead: usize) -> Option<&Kind> {
        self.token(ahead).map(|token| &token.kind)
    }

    /// The text of a token that is no group, or else nothing.
    pub fn text(&self, ahead: usize) -> String {
        let is_plain = |token: &&Token| !matches!(token.kind, Kind::Group(..));
        self.token(ahead).filter(is_plain).map(Token::to_string).unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.peek(0).is_none()
    }

    /// Passes the next token, and returns its text.
    pub fn bump(&mut self) -> String {
        let text = self.text(0);
        self.at += usize::from(!self.is_empty());
        text
    }

    /// The span of the next token, or else of the last.
    pub fn span(&self) -> Span {
        self.token(0).or(self.tokens.last()).map_or(self.around, |token| token.span)
    }

    pub fn previous(&self) -> Option<&Token> {
        self.tokens.get(self.at.checked_sub(1)?)
    }

    pub fn expected<T>(&self, what: &str) -> Result<T> {
        fail(
            self.span(),
            format!("expected {what}{}", if self.is_empty() { " after this" } else { "" }),
        )
    }

    /// Whether the word or the operator `text` is next.
    pub fn sees(&self, text: &str) -> bool {
        if let Some(Kind::Word(word)) = self.peek(0) {
            return **word == *text;
        }
        text.chars().enumerate().all(|(k, wanted)| {
            matches!(self.peek(k), Some(&Kind::Sign(sign, is_joint)) if sign == wanted && (k + 1 == text.len() || is_joint))
        })
    }

    /// Passes `text` if it is next.
    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        if seen {
            self.at += if text.starts_with(char::is_alphabetic) { 1 } else { text.len() };
        }
        seen
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn name(&mut self) -> Result<Name> {
        let Some(Kind::Word(word)) = self.peek(0) else { return self.expected("a name") };
        let name = Name::new(word.trim_start_matches("r#"), self.span())?;
        self.at += 1;
        Ok(name)
    }

    pub fn sees_brackets(&self, bracket: Bracket) -> bool {
        matches!(self.peek(0), Some(Kind::Group(other, _)) if *other == bracket)
    }

    /// Parses all that is inside the next brackets, if they are of the kind `bracket`.
    pub fn inside<T>(
        &mut self,
        bracket: Bracket,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let inside = match self.peek(0) {
            Some(Kind::Group(other, inside)) if *other == bracket => Rc::clone(inside),
            _ => return Ok(None),
        };
        let mut inner = Self::new(inside, self.span(), self.depth);
        self.at += 1;
        let value = inner.deeper(parse)?;
        if inner.is_empty() {
            Ok(Some(value))
        } else {
            inner.expected("an operator or the closing bracket")
        }
    }

    /// Parses all that is inside the braces that must come next.
    pub fn braces<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.sees("=") {
            let message =
                "`=` is no comparison; wait for `>=` or `<=`, or compare parameters by `==`";
            return fail(self.span(), message);
        }
        self.inside(Bracket::Curly, parse)?.map_or_else(|| self.expected("`{ ... }`"), Ok)
    }

    /// Runs `parse` one level of nesting further in.
    pub fn deeper<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_DEPTH {
            return fail(self.span(), too_deep());
        }
        self.depth += 1;
        let value = parse(self);
        self.depth -= 1;
        value
    }

    /// One or more items with commas between them, and perhaps one after them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") && !self.is_empty() && !self.sees(";") {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
