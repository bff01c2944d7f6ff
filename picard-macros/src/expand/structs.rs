//! The structs of the parameters, the state, the tracked results and the outputs.

use picard_lang::{Compiled, Variable};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use super::code::literal;
use super::{companions, conditions, shape};
use crate::input::{Header, Tokens};

/// The tables and the arrays of `data` of a struct, which its clones share.
type Shared<'a> = [&'a [Variable]; 2];

/// Whether a struct has only numbers.
fn is_plain(shared: Shared) -> bool {
    shared.iter().all(|fields| fields.is_empty())
}

/// What the structs of one system are printed with.
pub struct Structs<'a> {
    pub facade: &'a TokenTree,
    pub header: &'a Header,
    pub tokens: &'a Tokens,
}

impl Structs<'_> {
    /// The definitions of the structs, and their impls.
    pub fn all(&self, compiled: &Compiled) -> (TokenStream, TokenStream) {
        let (Header { attributes, name, visibility }, [state, tracked, outputs]) =
            (self.header, companions(self.header));
        let docs =
            Vec::from_iter(attributes.iter().filter(|attribute| attribute.path().is_ident("doc")));
        let cfg = conditions(self.header);
        let about = |what: &str| {
            let summary = format!("The {what} of `{name}`.");
            quote!(#cfg #[doc = #summary] #[doc = ""] #(#docs)*)
        };
        let own = if docs.is_empty() { about("parameters") } else { TokenStream::new() };

        let mut structs = vec![(
            name,
            quote!(#own #(#attributes)*),
            &compiled.parameters,
            [&compiled.tables[..], &compiled.data],
        )];
        let (mut definitions, mut impls) =
            (TokenStream::new(), arrays(&state, compiled.shape.states));
        let rows = [
            (&state, "state", &compiled.states),
            (&tracked, "tracked results", &compiled.tracked),
            (&outputs, "outputs", &compiled.outputs),
        ];
        for (name, what, fields) in rows.into_iter().filter(|(.., fields)| !fields.is_empty()) {
            let about = about(what);
            structs.push((name, quote!(#about #[repr(C)]), fields, [&[], &[]]));
            // Results are kept as rows of numbers, and read as these structs. That is sound, since they have the layout of
            // C and no fields but `f64` and arrays of it. So they have no padding, and any bits are a value.
            impls.extend(quote! {
                unsafe impl __picard::bytemuck::Zeroable for #name {}
                unsafe impl __picard::bytemuck::Pod for #name {}
            });
        }
        for (name, attributes, fields, shared) in structs {
            let (body, copy) = (
                self.body(fields, shared),
                is_plain(shared).then(|| quote!(::core::marker::Copy,)),
            );
            definitions.extend(quote! {
                #attributes
                #[derive(::core::clone::Clone, #copy ::core::fmt::Debug, ::core::cmp::PartialEq)]
                #[allow(dead_code, non_snake_case, non_camel_case_types)]
                #visibility struct #name #body
            });
            impls.extend(self.record(name, fields, shared));
        }
        let defaults =
            compiled.defaults.iter().map(|value| value.map(literal)).collect::<Option<Vec<_>>>();
        if let Some(defaults) = defaults.filter(|_| is_plain([&compiled.tables, &compiled.data])) {
            impls.extend(default(name, &quote!([#(#defaults),*])));
        }
        (definitions, impls)
    }

    fn identifier(&self, field: &Variable) -> Ident {
        Ident::new_raw(&field.name.text, self.tokens.get(field.name.span).span())
    }

    /// What follows the name of a struct.
    fn body(&self, fields: &[Variable], [tables, data]: Shared) -> TokenStream {
        let declare = |field: &Variable, kind: TokenStream| {
            let (fallback, docs) = (
                format!("`{}` in the equations.", field.name.text),
                field.docs.iter().map(|&span| self.tokens.get(span)),
            );
            let (hash, name) = (std::iter::repeat(quote!(#)), self.identifier(field));
            let docs = if field.docs.is_empty() {
                quote!(#[doc = #fallback])
            } else {
                quote!(#(#hash #docs)*)
            };
            quote!(#docs pub #name: #kind)
        };
        let numbers = fields.iter().map(|field| {
            declare(
                field,
                field
                    .lengths
                    .iter()
                    .rfold(quote!(::core::primitive::f64), |item, length| quote!([#item; #length])),
            )
        });
        let facade = self.facade;
        let tables = tables.iter().map(|table| declare(table, quote!(#facade::Table)));
        let all = Vec::from_iter(
            numbers
                .chain(tables)
                .chain(data.iter().map(|array| declare(array, quote!(#facade::Data)))),
        );
        if all.is_empty() { quote!(;) } else { quote!({ #(#all),* }) }
    }

    /// The impls of a struct with these `fields` of numbers.
    fn record(
        &self,
        name: &Ident,
        fields: &[Variable],
        shared @ [tables, data]: Shared,
    ) -> TokenStream {
        let (total, described) = (
            fields.iter().map(Variable::size).sum::<usize>(),
            fields.iter().map(|it| shape::field(&it.name.text, &it.lengths)),
        );
        let (reads, writes): (Vec<_>, Vec<_>) = (fields.iter())
            .map(|field| {
                let (name, offset) = (self.identifier(field), field.offset);
                match field.lengths.len() {
                    0 => {
                        (quote!(#name: __values[#offset]), quote!(__values[#offset] = self.#name;))
                    }
                    2 => (
                        quote!(#name: __picard::read_rows(&__values[#offset..])),
                        quote!(__picard::write_rows(&self.#name, &mut __values[#offset..]);),
                    ),
                    _ => (
                        quote!(#name: __picard::Values::read(&__values[#offset..])),
                        quote!(__picard::Values::write(&self.#name, &mut __values[#offset..]);),
                    ),
                }
            })
            .unzip();
        let values = is_plain(shared).then(|| {
            quote! {
                impl __picard::Values for #name {
                    const COUNT: usize = #total;

                    #[inline]
                    fn read(__values: &[f64]) -> Self {
                        __picard::Record::__assemble(__values, &[], &[])
                    }

                    #[inline]
                    fn write(&self, __values: &mut [f64]) {
                        __picard::Record::__write(self, __values);
                    }
                }
            }
        });
        let (label, labels) = (name.to_string(), tables.iter().map(|table| &table.name.text));
        let (places, tables) =
            (0..tables.len(), Vec::from_iter(tables.iter().map(|it| self.identifier(it))));
        let (data_labels, data_places) = (data.iter().map(|array| &array.name.text), 0..data.len());
        let data = Vec::from_iter(data.iter().map(|it| self.identifier(it)));
        quote! {
            impl __picard::Record for #name {
                const __NAME: &'static str = #label;
                const __FIELDS: &'static [__picard::Field] = &[#(#described),*];
                const __TABLES: &'static [&'static str] = &[#(#labels),*];
                const __DATA: &'static [&'static str] = &[#(#data_labels),*];

                #[inline]
                fn __assemble(__values: &[f64], __tables: &[__picard::Table], __data: &[__picard::Data]) -> Self {
                    Self {
                        #(#reads,)*
                        #(#tables: ::core::clone::Clone::clone(&__tables[#places]),)*
                        #(#data: ::core::clone::Clone::clone(&__data[#data_places]),)*
                    }
                }

                #[inline]
                fn __write(&self, __values: &mut [f64]) {
                    #(#writes)*
                }

                #[inline]
                fn __table_list(&self) -> ::std::vec::Vec<&__picard::Table> {
                    ::std::vec![#(&self.#tables),*]
                }

                #[inline]
                fn __data_list(&self) -> ::std::vec::Vec<&__picard::Data> {
                    ::std::vec![#(&self.#data),*]
                }
            }

            #values

            __picard::serde_impls!(#name);
        }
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
