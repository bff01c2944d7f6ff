//! From tokens to the tree.

mod cursor;
mod expression;
mod statement;

use std::rc::Rc;

use crate::mistake::Result;
use crate::syntax::ast::Statement;
use crate::syntax::token::{Span, Token};
use cursor::Cursor;

/// The statements of a system. A mistake that has no token of its own is at `whole`.
pub fn statements(tokens: Rc<[Token]>, whole: Span) -> Result<Vec<Statement>> {
    Cursor::new(tokens, whole, 0).statements(statement::Enclosure::System)
}

/// The one expression that `tokens` are.
#[cfg(feature = "sbml")]
pub fn expression(tokens: Rc<[Token]>) -> Result<crate::syntax::ast::Expr> {
    let mut cursor = Cursor::new(tokens, Span(0), 0);
    let expression = cursor.expression()?;
    if cursor.is_empty() { Ok(expression) } else { cursor.expected("an operator") }
}
