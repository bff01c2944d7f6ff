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
