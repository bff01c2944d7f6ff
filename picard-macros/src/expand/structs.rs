//! The structs of the parameters, the state, the tracked results and the outputs.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use super::code::literal;
use super::{companions, conditions};
use crate::ir::model::{Field, Model, count};
use crate::syntax::ast::Header;

/// The definitions of the structs, and their impls.
pub fn all(facade: &TokenTree, header: &Header, model: &Model) -> (TokenStream, TokenStream) {
    let (Header { attributes, name, .. }, [state, tracked, outputs]) = (header, companions(header));
    let docs =
        Vec::from_iter(attributes.iter().filter(|attribute| attribute.path().is_ident("doc")));
    let cfg = conditions(header);
    let about = |what: &str| {
        let summary = format!("The {what} of `{name}`.");
        quote!(#cfg #[doc = #summary] #[doc = ""] #(#docs)*)
    };
    let own = if docs.is_empty() { about("parameters") } else { TokenStream::new() };

    let mut structs = vec![
        (name, quote!(#own #(#attributes)*), &model.parameters, &model.tables[..]),
        (&state, about("state"), &model.states, &[]),
    ];
    structs.extend(
        (!model.tracked.is_empty())
            .then(|| (&tracked, about("tracked results"), &model.tracked, &[][..])),
    );
    structs.extend(
        (!model.outputs.is_empty()).then(|| (&outputs, about("outputs"), &model.outputs, &[][..])),
    );
    let (mut definitions, mut impls) = (TokenStream::new(), arrays(&state, count(&model.states)));
    for (name, attributes, fields, tables) in structs {
        let body = body(facade, fields, tables);
        let (visibility, copy) =
            (&header.visibility, tables.is_empty().then(|| quote!(::core::marker::Copy,)));
        definitions.extend(quote! {
            #attributes
            #[derive(::core::clone::Clone, #copy ::core::fmt::Debug, ::core::cmp::PartialEq)]
            #[allow(dead_code, non_snake_case, non_camel_case_types)]
            #visibility struct #name #body
        });
        impls.extend(record(name, fields, tables));
    }
    if let Some(defaults) = &model.defaults {
        let defaults = defaults.iter().map(|&value| literal(value));
        impls.extend(default(name, &quote!([#(#defaults),*])));
    }
    (definitions, impls)
}

pub fn identifier(field: &Field) -> Ident {
    Ident::new_raw(&field.name.text, field.name.span)
}

/// What follows the name of a struct.
fn body(facade: &TokenTree, fields: &[Field], tables: &[Field]) -> TokenStream {
    let declare = |field: &Field, kind: TokenStream| {
        let fallback = format!("`{}` in the equations.", field.name.text);
        let docs =
            if field.docs.is_empty() { quote!(#[doc = #fallback]) } else { field.docs.clone() };
        let name = identifier(field);
        quote!(#docs pub #name: #kind)
    };
    let numbers = fields.iter().map(|field| {
        declare(field, field.length.map_or_else(|| quote!(f64), |length| quote!([f64; #length])))
    });
    let all = Vec::from_iter(
        numbers.chain(tables.iter().map(|table| declare(table, quote!(#facade::Table)))),
    );
    if all.is_empty() { quote!(;) } else { quote!({ #(#all),* }) }
}

/// `fields` as a `&[Field]` of the core crate.
pub fn describe(fields: &[Field]) -> TokenStream {
    let fields = fields.iter().map(|field| {
        let name = &field.name.text;
        let length = field.length.map_or_else(|| quote!(None), |length| quote!(Some(#length)));
        quote!(__picard::Field { name: #name, length: ::core::option::Option::#length })
    });
    quote!(&[#(#fields),*])
}

/// The impls of a struct with these `fields` of numbers and `tables`.
fn record(name: &Ident, fields: &[Field], tables: &[Field]) -> TokenStream {
    let (total, described) = (count(fields), describe(fields));
    let (reads, writes): (Vec<_>, Vec<_>) = (fields.iter())
        .map(|field| {
            let (name, offset) = (identifier(field), field.offset);
            match field.length {
                None => (quote!(#name: __values[#offset]), quote!(__values[#offset] = self.#name;)),
                Some(_) => (
                    quote!(#name: __picard::Values::read(&__values[#offset..])),
                    quote!(__picard::Values::write(&self.#name, &mut __values[#offset..]);),
                ),
            }
        })
        .unzip();
    let values = tables.is_empty().then(|| {
        quote! {
            impl __picard::Values for #name {
                const COUNT: usize = #total;

                #[inline]
                fn read(__values: &[f64]) -> Self {
                    __picard::Record::__assemble(__values, &[])
                }

                #[inline]
                fn write(&self, __values: &mut [f64]) {
                    __picard::Record::__write(self, __values);
                }
            }
        }
    });
    let (label, labels) = (name.to_string(), tables.iter().map(|table| &table.name.text));
    let (places, tables) = (0..tables.len(), Vec::from_iter(tables.iter().map(identifier)));
    quote! {
        impl __picard::Record for #name {
            const __NAME: &'static str = #label;
            const __FIELDS: &'static [__picard::Field] = #described;
            const __TABLES: &'static [&'static str] = &[#(#labels),*];

            #[inline]
            fn __assemble(__values: &[f64], __tables: &[__picard::Table]) -> Self {
                Self { #(#reads,)* #(#tables: ::core::clone::Clone::clone(&__tables[#places]),)* }
            }

            #[inline]
            fn __write(&self, __values: &mut [f64]) {
                #(#writes)*
            }

            #[inline]
            fn __table_list(&self) -> ::std::vec::Vec<&__picard::Table> {
                ::std::vec![#(&self.#tables),*]
            }
        }

        #values

        __picard::serde_impls!(#name);
    }
}

fn default(name: &Ident, values: &TokenStream) -> TokenStream {
    quote! {
        impl ::core::default::Default for #name {
            #[inline]
            fn default() -> Self {
                __picard::Values::read(&#values)
            }
        }
    }
}

/// The state's conversions to and from its array, and its default of zeros.
fn arrays(name: &Ident, total: usize) -> TokenStream {
    let default = default(name, &quote!([0.0; #total]));
    quote! {
        #default

        impl ::core::convert::From<[f64; #total]> for #name {
            #[inline]
            fn from(__values: [f64; #total]) -> Self {
                __picard::Values::read(&__values)
            }
        }

        impl ::core::convert::From<#name> for [f64; #total] {
            #[inline]
            fn from(__state: #name) -> Self {
                let mut __values = [0.0; #total];
                __picard::Values::write(&__state, &mut __values);
                __values
            }
        }
    }
}
