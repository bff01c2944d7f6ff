//! Keeping the time to compile long code proportional to its length.
//!
//! Every operation is a call that is inlined, and LLVM takes time for each in proportion to the block
//! that it stands in. So long code is split into functions.

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

/// The most statements that stay in one function, and those of each otherwise.
const LONG: usize = 800;
const GROUP: usize = 128;

/// A `let`, with the variable that it declares, or another statement.
pub struct Let {
    pub name: Option<Ident>,
    pub code: TokenStream,
}

/// The `bindings` in order.
pub fn join(bindings: &[Let]) -> TokenStream {
    let plain = |group: &[Let]| TokenStream::from_iter(group.iter().map(|it| it.code.clone()));
    if bindings.len() <= LONG {
        return plain(bindings);
    }
    let (mut used, mut groups) = (HashSet::new(), Vec::new());
    for group in bindings.chunks(GROUP).rev() {
        let names = group.iter().flat_map(|binding| &binding.name);
        let (kept, code) =
            (Vec::from_iter(names.filter(|name| used.contains(*name))), plain(group));
        collect_names(code.clone(), &mut used);
        groups.push(quote! {
            let (#(#kept,)*) = <__P::N>::apart(#[inline(always)] || { #code (#(#kept,)*) });
        });
    }
    groups.into_iter().rev().collect()
}

fn collect_names(code: TokenStream, names: &mut HashSet<Ident>) {
    for token in code {
        match token {
            TokenTree::Group(group) => collect_names(group.stream(), names),
            TokenTree::Ident(name) => _ = names.insert(name),
            _ => {}
        }
    }
}
