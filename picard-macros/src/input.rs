//! The input of the macro. A system's header is Rust, and its body becomes tokens of the language.

use std::rc::Rc;

use picard_lang::token::{Bracket, Kind, MAX_DEPTH, Span, Token, too_deep};
use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};

/// What stands before a system's braces.
pub struct Header {
    pub attributes: Vec<syn::Attribute>,
    pub visibility: syn::Visibility,
    pub name: Ident,
}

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

/// Refuses deep brackets without recursing, before syn recurses into them.
fn check_nesting(input: TokenStream) -> syn::Result<()> {
    let mut open = vec![input.into_iter()];
    while let Some(tokens) = open.last_mut() {
        match tokens.next() {
            Some(TokenTree::Group(group)) if open.len() > MAX_DEPTH => {
                return Err(syn::Error::new(group.span_open(), too_deep()));
            }
            Some(TokenTree::Group(group)) => open.push(group.stream().into_iter()),
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    Ok(())
}

/// The tokens of Rust that those of the language have come from. A span is a place among them.
#[derive(Default)]
pub struct Tokens(Vec<TokenTree>);

impl Tokens {
    pub fn get(&self, span: Span) -> &TokenTree {
        &self.0[span.0]
    }

    pub fn note(&mut self, tree: TokenTree) -> Span {
        self.0.push(tree);
        Span(self.0.len() - 1)
    }

    pub fn convert(&mut self, stream: TokenStream) -> Rc<[Token]> {
        let mut tokens = Vec::<Token>::new();
        for tree in stream {
            let span = self.note(tree.clone());
            let kind = match tree {
                TokenTree::Ident(word) => Kind::Word(word.to_string().into()),
                TokenTree::Punct(sign) => {
                    Kind::Sign(sign.as_char(), sign.spacing() == Spacing::Joint)
                }
                TokenTree::Literal(literal) => match literal.to_string().strip_prefix('-') {
                    // Another macro can make one token of a negative number.
                    Some(size) => {
                        let parts = [Kind::Sign('-', false), Kind::Literal(size.into())];
                        Kind::Group(
                            Bracket::Invisible,
                            parts.map(|kind| Token { kind, span }).into(),
                        )
                    }
                    None => Kind::Literal(literal.to_string().into()),
                },
                TokenTree::Group(group)
                    if is_doc(&group)
                        && tokens
                            .pop_if(|last| matches!(last.kind, Kind::Sign('#', _)))
                            .is_some() =>
                {
                    Kind::Doc
                }
                TokenTree::Group(group) => {
                    Kind::Group(bracket(group.delimiter()), self.convert(group.stream()))
                }
            };
            tokens.push(match kind {
                // A fragment of an enclosing macro comes in invisible brackets. One token needs none.
                Kind::Group(Bracket::Invisible, inside) if inside.len() == 1 => inside[0].clone(),
                kind => Token { kind, span },
            });
        }
        tokens.into()
    }
}

/// Whether `group` is what follows the `#` of a doc comment.
fn is_doc(group: &proc_macro2::Group) -> bool {
    group.delimiter() == Delimiter::Bracket
        && syn::parse2::<syn::Meta>(group.stream()).is_ok_and(|meta| meta.path().is_ident("doc"))
}

fn bracket(delimiter: Delimiter) -> Bracket {
    match delimiter {
        Delimiter::Parenthesis => Bracket::Round,
        Delimiter::Bracket => Bracket::Square,
        Delimiter::Brace => Bracket::Curly,
        Delimiter::None => Bracket::Invisible,
    }
}
