//! The Rust items of a system.

mod code;
mod groups;
mod routines;
mod structs;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::ir::graph::Op;
use crate::ir::model::{Model, count};
use crate::passes::schedule::Schedule;
use crate::passes::switches::SwitchKind;
use crate::syntax::ast::Header;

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

pub fn system(
    facade: &TokenTree,
    header: &Header,
    model: &Model,
    schedule: &Schedule,
) -> TokenStream {
    let (name, [state, tracked, outputs]) = (&header.name, companions(header));
    let (definitions, conversions) = structs::all(facade, header, model);
    let tracked = if model.tracks.is_empty() { quote!([f64; 0]) } else { quote!(#tracked) };
    let (shape, cfg) = (shape(name, model, schedule), conditions(header));
    let outputs = if model.outputs.is_empty() { quote!([f64; 0]) } else { quote!(#outputs) };
    let tables = Vec::from_iter(model.tables.iter().map(structs::identifier));
    let equations = tables.is_empty().then(|| quote!(impl __picard::Equations for #name {}));
    let routines = routines::all(model, schedule);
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
                fn write_constants(&self, __values: &mut [f64]) {
                    __picard::Record::__write(self, __values);
                    let __tables = [#(&self.#tables),*];
                    <__Code as __picard::RightHandSide>::constants(&__picard::Plain::of_constants(__values, &__tables));
                }

                #[inline]
                fn __tables(&self) -> ::std::vec::Vec<&__picard::Table> {
                    __picard::Record::__table_list(self)
                }

                #[inline]
                fn __init(__point: &__picard::Plain<'_>) {
                    <__Code as __picard::RightHandSide>::init(__point);
                }

                #[inline]
                fn __outputs(__point: &__picard::Plain<'_>) {
                    <__Code as __picard::RightHandSide>::outputs(__point);
                }

                fn model<'a>(_: &'a dyn ::core::ops::Fn(usize) -> &'a Self) -> impl __picard::Model {
                    __picard::Compiled::<__Code, { !::core::cfg!(debug_assertions) }>(::core::marker::PhantomData)
                }

                #[inline]
                fn __analysis() -> ::core::option::Option<&'static __picard::Analysis> {
                    static ANALYSIS: __picard::Analysis = __picard::Analysis::of::<__Code>();
                    ::core::option::Option::Some(&ANALYSIS)
                }
            }

            impl __picard::Declared for #name {
                type __Code = __Code;
            }

            #equations

            pub struct __Code;

            impl __picard::RightHandSide for __Code {
                const SHAPE: &'static __picard::Shape = &#shape;

                #routines
            }
        };
    }
}

fn shape(name: &Ident, model: &Model, schedule: &Schedule) -> TokenStream {
    let (name, time) = (name.to_string(), &model.time);
    let (state_fields, parameter_fields) =
        (structs::describe(&model.states), structs::describe(&model.parameters));
    let (states, parameters) = (count(&model.states), count(&model.parameters));
    let (constants, forcings) = (parameters + schedule.constants.len(), schedule.forcings.len());
    let mut jacobian_diagonal = Vec::new();
    for (equation, _) in
        model.equations.iter().zip(&schedule.jacobian_diagonal).filter(|(_, node)| node.is_some())
    {
        jacobian_diagonal.resize(states, false);
        equation.components.iter().for_each(|&at| jacobian_diagonal[at] = true);
    }
    let blocks = schedule.order.blocks.iter().map(|equations| {
        let mut components: Vec<_> =
            equations.iter().flat_map(|&at| &model.equations[at].components).collect();
        components.sort();
        let runs = components
            .chunk_by(|&&a, &&b| a + 1 == b && jacobian_diagonal.get(a) == jacobian_diagonal.get(b))
            .map(|run| (*run[0], run[0] + run.len()));
        let (starts, ends): (Vec<_>, Vec<_>) = runs.unzip();
        quote!(&[#((#starts, #ends)),*])
    });
    let second_order =
        schedule.order.second_order.chunk_by(|a, b| (a.0 + 1, a.1 + 1) == *b).map(|run| {
            let (start, end, shift) =
                (run[0].0, run[0].0 + run.len(), run[0].1 as i32 - run[0].0 as i32);
            quote!((#start, #end, #shift))
        });
    let tracks = model.tracked.iter().zip(&model.tracks).map(|(field, track)| {
        let (name, statistic) = (&field.name.text, code::camel_case(track.statistic));
        quote!((#name, __picard::Statistic::#statistic))
    });
    let (whens, resets) =
        (model.whens.len(), model.whens.iter().any(|when| when.stops || !when.resets.is_empty()));
    let Schedule { uses_time, reads_time, has_loops, .. } = schedule;
    let is_long = model.graph.nodes.len() > 2 * groups::LONG && !has_loops;
    let (output_fields, tables) =
        (structs::describe(&model.outputs), model.tables.iter().map(|field| &field.name.text));
    let (sites, has_init) = (schedule.site_count, !model.inits.is_empty());
    let has_pulses =
        model.whens.iter().any(|when| matches!(model.graph.nodes[when.condition].op, Op::Pulse(_)));
    let mass = model.mass.iter().map(|(&(row, column), node)| {
        let constant = schedule.constants[node];
        quote!([#row, #column, #constant])
    });
    let guards = schedule.guard_count();
    let [plain_kinks, with_poles, triggers, timers] =
        [SwitchKind::Kink, SwitchKind::KinkWithPole, SwitchKind::Trigger, SwitchKind::Timer]
            .map(|kind| schedule.count(kind));
    let kinks = plain_kinks + with_poles;
    quote! {
        __picard::Shape {
            name: #name,
            time: #time,
            state_fields: #state_fields,
            parameter_fields: #parameter_fields,
            output_fields: #output_fields,
            tables: &[#(#tables),*],
            sites: #sites,
            states: #states,
            directions: 0,
            parameters: #parameters,
            constants: #constants,
            forcings: #forcings,
            blocks: &[#(#blocks),*],
            second_order: &[#(#second_order),*],
            jacobian_diagonal: &[#(#jacobian_diagonal),*],
            mass: &[#(#mass),*],
            guards: #guards,
            kinks: #kinks,
            kinks_with_poles: #with_poles,
            triggers: #triggers,
            timers: #timers,
            has_pulses: #has_pulses,
            has_init: #has_init,
            whens: #whens,
            resets: #resets,
            tracks: &[#(#tracks),*],
            uses_time: #uses_time,
            reads_time: #reads_time,
            has_loops: #has_loops,
            is_long: #is_long,
            opaque: false,
        }
    }
}
