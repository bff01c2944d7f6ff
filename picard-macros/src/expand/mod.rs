//! The Rust items of a system.

mod code;
mod groups;
mod shape;
mod structs;

use picard_lang::Compiled;
use picard_lang::code::Routines;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::input::{Header, Tokens};

/// The names of the structs of the state, the tracked results and the outputs.
fn companions(header: &Header) -> [Ident; 3] {
    ["State", "Tracked", "Output"].map(|suffix| format_ident!("{}{suffix}", header.name))
}

/// The attributes that every item of the system must repeat.
fn conditions(header: &Header) -> TokenStream {
    let conditions = header.attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote!(#(#conditions)*)
}

/// `error` in the place of the system. After a macro's error the compiler stays silent about names
/// that it cannot find, so the user sees this one message and no cascade.
pub fn failure(header: &Header, error: &syn::Error) -> TokenStream {
    let (error, cfg) = (error.to_compile_error(), conditions(header));
    quote!(#cfg #error)
}

/// The items of a system that has been `compiled` from `tokens`, whose text is `source`.
pub fn system(
    facade: &TokenTree,
    header: &Header,
    tokens: &Tokens,
    compiled: &Compiled,
    source: &str,
) -> TokenStream {
    let (name, [state, tracked, outputs]) = (&header.name, companions(header));
    let structs = structs::Structs { facade, header, tokens };
    let (definitions, conversions) = structs.all(compiled);
    let tracked = if compiled.tracked.is_empty() { quote!([f64; 0]) } else { quote!(#tracked) };
    let outputs = if compiled.outputs.is_empty() { quote!([f64; 0]) } else { quote!(#outputs) };
    let (shape, cfg, routines) =
        (shape::print(&compiled.shape), conditions(header), right_hand_side(compiled));
    let room = compiled.shape.constants + compiled.shape.forcings + 2 * compiled.shape.states;
    // The code of a system with `data` is made once that is known.
    let has_data = !compiled.data.is_empty();
    let slope = match has_data {
        true => quote!(__picard::interpreted_slope(self, __time, __state)),
        false => quote!(__picard::slope::<__Code, _, _, #room>(self, __time, __state)),
    };
    // rustc suspects a crate whose only Greek letters look like Latin ones. This one does not.
    let greek = Ident::new("_λ", Span::call_site());
    quote! {
        #definitions

        #cfg
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        #[allow(non_snake_case, non_upper_case_globals, unused, unused_qualifications)]
        #[allow(missing_docs, missing_debug_implementations, missing_copy_implementations, unreachable_pub, unnameable_types)]
        const _: () = {
            use #facade::__private as __picard;
            use __picard::{Int as _, Mask as _, Number as _};
            const #greek: () = ();

            #conversions

            impl __picard::System for #name {
                type State = #state;
                type Tracked = #tracked;
                type Outputs = #outputs;

                const SHAPE: &'static __picard::Shape = <__Code as __picard::RightHandSide>::SHAPE;

                #[inline]
                fn slope(&self, __time: f64, __state: #state) -> #state {
                    #slope
                }

                #[inline]
                fn __write_parameters(&self, __values: &mut [f64]) {
                    __picard::Record::__write(self, __values);
                }

                #[inline]
                fn __tables(&self) -> ::std::vec::Vec<&__picard::Table> {
                    __picard::Record::__table_list(self)
                }

                #[inline]
                fn __data(&self) -> ::std::vec::Vec<&__picard::Data> {
                    __picard::Record::__data_list(self)
                }

                fn __equations() -> ::std::borrow::Cow<'static, __picard::Equations> {
                    static EQUATIONS: ::std::sync::OnceLock<__picard::Equations> = ::std::sync::OnceLock::new();
                    ::std::borrow::Cow::Borrowed(EQUATIONS.get_or_init(|| __picard::Equations::declared(<Self as __picard::System>::SHAPE, #source)))
                }

                // An unoptimized build leaves the equations to the library, which gives the same bits and takes no time to build.
                fn __lane_code<'a, __R>(
                    _: &'a dyn ::core::ops::Fn(usize) -> &'a Self,
                    __work: impl ::core::ops::FnOnce(::core::option::Option<&dyn __picard::LaneCode>) -> __R,
                ) -> __R {
                    match ::core::cfg!(debug_assertions) || #has_data {
                        true => __work(::core::option::Option::None),
                        false => __work(::core::option::Option::Some(&__picard::Inlined::<__Code>(::core::marker::PhantomData))),
                    }
                }
            }

            impl __picard::Declared for #name {}

            pub struct __Code;

            impl __picard::RightHandSide for __Code {
                const SHAPE: &'static __picard::Shape = &#shape;

                #routines
            }
        };
    }
}

/// The functions of the core crate's `RightHandSide`.
fn right_hand_side(compiled: &Compiled) -> TokenStream {
    if !compiled.data.is_empty() {
        return quote!(
            fn slopes<__P: __picard::SlopePoint, const __BLOCK: usize>(_: &__P) {}
        );
    }
    let Routines { constants, forcing, slopes, jacobian_diagonal, .. } = &compiled.routines;
    let (blocks, slopes) = (0..slopes.len(), slopes.iter().map(code::print));
    let (constants, forcing) = (code::print(constants), code::print(forcing));
    let jacobian_diagonal = (!compiled.shape.is_long).then(|| code::print(jacobian_diagonal));
    quote! {
        #[inline]
        fn constants<__P: __picard::HostPoint>(__point: &__P) { #constants }

        #[inline(always)]
        fn forcing<__P: __picard::SlopePoint>(__point: &__P) { #forcing }

        #[inline(always)]
        fn slopes<__P: __picard::SlopePoint, const __BLOCK: usize>(__point: &__P) {
            #(if const { __BLOCK == #blocks } { #slopes })*
        }

        #[inline(always)]
        fn jacobian_diagonal<__P: __picard::SlopePoint>(__point: &__P) { #jacobian_diagonal }
    }
}
