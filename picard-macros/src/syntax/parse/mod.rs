//! From tokens to the tree. The language is not Rust, so only a system's header is left to syn.

mod cursor;
mod expression;
mod statement;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};

use crate::syntax::ast::{Header, Statement, fail};
use cursor::Cursor;

/// How deep brackets and operators may nest. Every later pass recurses no deeper.
const MAX_DEPTH: usize = 64;

/// The path of the facade, and each system's header and body.
pub fn systems(input: TokenStream) -> syn::Result<(TokenTree, Vec<(Header, TokenStream)>)> {
    check_nesting(input.clone())?;
    let parse = |input: ParseStream| {
        let facade: TokenTree = input.parse()?;
        let mut systems = Vec::new();
        while !input.is_empty() || systems.is_empty() {
            let attributes = input.call(syn::Attribute::parse_outer)?;
            let visibility = input.parse()?;
            if !(input.peek(syn::Ident) && input.peek2(syn::token::Brace)) {
                return Err(input.error("expected a system: `Name { dx/dt = ...; }`"));
            }
            let (name, body) = (input.parse()?, input.parse::<proc_macro2::Group>()?);
            systems.push((Header { attributes, visibility, name }, body.stream()));
        }
        Ok((facade, systems))
    };
    parse.parse2(input)
}

/// The statements of a system.
pub fn body(tokens: TokenStream, name: Span) -> syn::Result<Vec<Statement>> {
    Cursor::new(tokens, name, 0).statements(statement::Enclosure::System)
}

/// Refuses deep brackets without recursing, before syn recurses into them.
fn check_nesting(input: TokenStream) -> syn::Result<()> {
    let mut open = vec![input.into_iter()];
    while let Some(tokens) = open.last_mut() {
        match tokens.next() {
            Some(TokenTree::Group(group)) if open.len() > MAX_DEPTH => {
                return too_deep(group.span_open());
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    Ok(())
}

fn too_deep<T>(span: Span) -> syn::Result<T> {
    fail(
        span,
        format!("this is nested more than {MAX_DEPTH} deep; name some of its parts with `let`"),
    )
}
