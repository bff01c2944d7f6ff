//! A shape as a constant, which the code that is compiled with a system is specialized to.

use picard_lang::{Field, Shape};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

fn text(text: &str) -> TokenStream {
    quote!(::std::borrow::Cow::Borrowed(#text))
}

fn list<T>(items: &[T], item: impl Fn(&T) -> TokenStream) -> TokenStream {
    let items = items.iter().map(item);
    quote!(__picard::List::Constant(&[#(#items),*]))
}

pub fn field(name: &str, lengths: &[usize]) -> TokenStream {
    let name = text(name);
    quote!(__picard::Field { name: #name, lengths: ::std::borrow::Cow::Borrowed(&[#(#lengths),*]) })
}

pub fn print(shape: &Shape) -> TokenStream {
    let [state_fields, parameter_fields, output_fields, data_fields] =
        [&shape.state_fields, &shape.parameter_fields, &shape.output_fields, &shape.data_fields]
            .map(|fields| list(fields, |Field { name, lengths }| field(name, lengths)));
    let period = shape.period.map_or_else(|| quote!(None), |slot| quote!(Some(#slot)));
    let (name, time, tables) =
        (text(&shape.name), text(&shape.time), list(&shape.tables, |name| text(name)));
    let blocks = list(&shape.blocks, |block| list(block, |(start, end)| quote!((#start, #end))));
    let second_order =
        list(&shape.second_order, |(start, end, shift)| quote!((#start, #end, #shift)));
    let (jacobian_diagonal, mass) = (
        list(&shape.jacobian_diagonal, bool::to_token_stream),
        list(&shape.mass, |entry| quote!([#(#entry),*])),
    );
    let tracks = list(&shape.tracks, |(name, statistic)| {
        let (name, statistic) = (text(name), format_ident!("{}", format!("{statistic:?}")));
        quote!((#name, __picard::Statistic::#statistic))
    });
    macro_rules! plain {
        ($($field:ident)*) => {
            [$((format_ident!("{}", stringify!($field)), shape.$field.to_token_stream())),*].map(|(name, value)| quote!(#name: #value))
        };
    }
    let counts = plain!(sites states directions parameters constants forcings guards kinks kinks_with_poles contacts triggers timers whens);
    let flags = plain!(has_pulses has_late_tracks has_init resets uses_time reads_time has_loops is_long opaque);
    quote! {
        __picard::Shape {
            name: #name,
            time: #time,
            state_fields: #state_fields,
            parameter_fields: #parameter_fields,
            output_fields: #output_fields,
            data_fields: #data_fields,
            period: ::core::option::Option::#period,
            tables: #tables,
            blocks: #blocks,
            second_order: #second_order,
            jacobian_diagonal: #jacobian_diagonal,
            mass: #mass,
            tracks: #tracks,
            #(#counts,)*
            #(#flags,)*
        }
    }
}
