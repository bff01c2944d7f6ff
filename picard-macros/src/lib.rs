//! The `ode!` macro of Picard. Depend on the `picard-ode` package instead.
//!
//! `picard-ode-lang` compiles each system. The macro then prints its structs, its right-hand side, and its source, from which
//! the core derives everything else while the program runs.

mod expand;
mod input;

use input::{Header, Tokens};
use picard_lang::{check_size, compile, token};
use proc_macro2::TokenStream;

/// Takes the path of the facade crate, then the user's systems.
#[doc(hidden)]
#[proc_macro]
pub fn ode(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    translate(input.into()).into()
}

fn translate(input: TokenStream) -> TokenStream {
    let (facade, systems) = match input::systems(input) {
        Ok(parsed) => parsed,
        Err(error) => return error.to_compile_error(),
    };
    let translate = |(header, body): (Header, TokenStream)| {
        let mut tokens = Tokens::default();
        let (whole, body) = (tokens.note(header.name.clone().into()), tokens.convert(body));
        let source = token::text(&body);
        match check_size(&source, whole)
            .and_then(|()| compile(&header.name.to_string(), body, whole))
        {
            Ok(compiled) => expand::system(&facade, &header, &tokens, &compiled, &source),
            Err(mistake) => expand::failure(
                &header,
                &syn::Error::new(tokens.get(mistake.span).span(), mistake.message),
            ),
        }
    };
    systems.into_iter().map(translate).collect()
}
