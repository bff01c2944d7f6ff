//! A system as it is written: its tokens, its tree, the parser, and the checks of names.

pub mod ast;
pub mod builtins;
pub mod check;
mod derivatives;
pub mod lex;
mod order;
pub mod parse;
mod roles;
pub mod token;
