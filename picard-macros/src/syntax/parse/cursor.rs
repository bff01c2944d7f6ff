//! A place in a list of tokens.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};

use super::{MAX_DEPTH, too_deep};
use crate::syntax::ast::{Name, fail};

pub(super) struct Cursor {
    tokens: Vec<TokenTree>,
    at: usize,
    /// Where to report a missing token if there is none at all.
    around: Span,
    depth: usize,
    /// Whether the word `from` may end the expression.
    pub awaits_from: bool,
}

impl Cursor {
    pub fn new(tokens: TokenStream, around: Span, depth: usize) -> Self {
        // A fragment of an enclosing macro comes in invisible brackets. One token needs none.
        let unwrap = |token: TokenTree| match &token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                <[_; 1]>::try_from(Vec::from_iter(group.stream())).map_or(token, |[only]| only)
            }
            _ => token,
        };
        Self {
            tokens: tokens.into_iter().map(unwrap).collect(),
            at: 0,
            around,
            depth,
            awaits_from: false,
        }
    }

    pub fn peek(&self, ahead: usize) -> Option<&TokenTree> {
        self.tokens.get(self.at + ahead)
    }

    pub fn is_empty(&self) -> bool {
        self.peek(0).is_none()
    }

    pub fn bump(&mut self) -> Option<TokenTree> {
        let token = self.peek(0).cloned();
        self.at += usize::from(token.is_some());
        token
    }

    /// The span of the next token, or else of the last.
    pub fn span(&self) -> Span {
        self.peek(0).or(self.tokens.last()).map_or(self.around, TokenTree::span)
    }

    pub fn previous(&self) -> Option<&TokenTree> {
        self.tokens.get(self.at.checked_sub(1)?)
    }

    pub fn expected<T>(&self, what: &str) -> syn::Result<T> {
        fail(
            self.span(),
            format!("expected {what}{}", if self.is_empty() { " after this" } else { "" }),
        )
    }

    /// Whether the word or the operator `text` is next.
    pub fn sees(&self, text: &str) -> bool {
        if let Some(TokenTree::Ident(word)) = self.peek(0) {
            return word == text;
        }
        text.chars().enumerate().all(|(k, wanted)| {
            matches!(self.peek(k), Some(TokenTree::Punct(mark))
                if mark.as_char() == wanted && (k + 1 == text.len() || mark.spacing() == Spacing::Joint))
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

    pub fn expect(&mut self, text: &str) -> syn::Result<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn name(&mut self) -> syn::Result<Name> {
        let Some(TokenTree::Ident(word)) = self.peek(0) else { return self.expected("a name") };
        let name = Name::new(word.to_string().trim_start_matches("r#"), word.span())?;
        self.at += 1;
        Ok(name)
    }

    pub fn sees_brackets(&self, delimiter: Delimiter) -> bool {
        matches!(self.peek(0), Some(TokenTree::Group(group)) if group.delimiter() == delimiter)
    }

    /// Parses all that is inside the next brackets, if they are of the kind `delimiter`.
    pub fn inside<T>(
        &mut self,
        delimiter: Delimiter,
        parse: impl FnOnce(&mut Self) -> syn::Result<T>,
    ) -> syn::Result<Option<T>> {
        let group = match self.peek(0) {
            Some(TokenTree::Group(group)) if group.delimiter() == delimiter => group,
            _ => return Ok(None),
        };
        let mut inner = Self::new(group.stream(), group.span(), self.depth);
        self.at += 1;
        let value = inner.deeper(parse)?;
        if inner.is_empty() {
            Ok(Some(value))
        } else {
            inner.expected("an operator or the closing bracket")
        }
    }

    /// Parses all that is inside the braces that must come next.
    pub fn braces<T>(&mut self, parse: impl FnOnce(&mut Self) -> syn::Result<T>) -> syn::Result<T> {
        self.inside(Delimiter::Brace, parse)?.map_or_else(|| self.expected("`{ ... }`"), Ok)
    }

    /// Runs `parse` one level of nesting further in.
    pub fn deeper<T>(&mut self, parse: impl FnOnce(&mut Self) -> syn::Result<T>) -> syn::Result<T> {
        if self.depth >= MAX_DEPTH {
            return too_deep(self.span());
        }
        self.depth += 1;
        let value = parse(self);
        self.depth -= 1;
        value
    }

    /// One or more items with commas between them, and perhaps one after them.
    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> syn::Result<T>,
    ) -> syn::Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") && !self.is_empty() && !self.sees(";") {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
