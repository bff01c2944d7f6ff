//! The functions through which the solvers evaluate a system.

use proc_macro2::TokenStream;
use quote::quote;

use super::code::{Printer, Routine, index, value};
use crate::ir::NodeId;
use crate::ir::model::Model;
use crate::passes::schedule::Schedule;

/// Code that stores each node as the result of that number.
fn storing(
    model: &Model,
    schedule: &Schedule,
    routine: Routine,
    results: impl Iterator<Item = (usize, NodeId)>,
) -> TokenStream {
    let (slots, nodes): (Vec<usize>, Vec<NodeId>) = results.unzip();
    let code = Printer::print(model, schedule, routine, &nodes);
    let values = nodes.into_iter().map(value);
    quote!(#code #(__point.store(#slots.into(), #values);)*)
}

/// The functions that run outside the kernel.
fn host(model: &Model, schedule: &Schedule) -> TokenStream {
    let constants = schedule.constants.iter().map(|(&node, &slot)| (slot, node));
    let constants = storing(model, schedule, Routine::Host, constants);
    let init = model
        .inits
        .iter()
        .map(|round| storing(model, schedule, Routine::Host, round.iter().copied()));
    let outputs =
        storing(model, schedule, Routine::Host, model.output_values.iter().copied().enumerate());
    quote! {
        #[inline]
        fn constants<__P: __picard::HostPoint>(__point: &__P) { #constants }

        #[inline]
        fn init<__P: __picard::HostPoint>(__point: &__P) { #({ #init })* }

        #[inline]
        fn outputs<__P: __picard::HostPoint>(__point: &__P) { #outputs }
    }
}

pub fn all(model: &Model, schedule: &Schedule) -> TokenStream {
    let blocks = schedule.order.blocks.iter().enumerate().map(|(block, equations)| {
        let stores: Vec<_> =
            equations.iter().map(|&equation| model.equations[equation].store).collect();
        let code = Printer::print(model, schedule, Routine::Slopes, &stores);
        quote!(if const { __BLOCK == #block } { #code })
    });
    let stores = Vec::from_iter(schedule.jacobian_diagonal.iter().flatten().copied());
    let jacobian_diagonal = Printer::print(model, schedule, Routine::Slopes, &stores);
    let timers = Printer::print(model, schedule, Routine::Timers, &switches(schedule, true));
    let forcings = schedule.forcings.iter().map(|(&node, &slot)| (slot, node));
    let forcing = storing(model, schedule, Routine::Forcing, forcings);
    let (host, watch, reset) =
        (host(model, schedule), watch(model, schedule), reset(model, schedule));
    quote! {
        #host

        #[inline(always)]
        fn forcing<__P: __picard::SlopePoint>(__point: &__P) { #forcing }

        #[inline(always)]
        fn slopes<__P: __picard::SlopePoint, const __BLOCK: usize>(__point: &__P) { #(#blocks)* }

        #[inline(always)]
        fn jacobian_diagonal<__P: __picard::SlopePoint>(__point: &__P) { #jacobian_diagonal }

        #[inline(always)]
        fn timers<__P: __picard::TimerPoint>(__point: &__P) { #timers }

        #[inline(always)]
        fn watch<__P: __picard::WatchPoint>(__point: &__P) { #watch }

        #[inline(always)]
        fn reset<__P: __picard::ResetPoint>(__point: &__P) { #reset }
    }
}

/// The timers, or the guards.
fn switches(schedule: &Schedule, timed: bool) -> Vec<NodeId> {
    schedule.switches.keys().copied().filter(|&node| schedule.is_timer(node) == timed).collect()
}

fn watch(model: &Model, schedule: &Schedule) -> TokenStream {
    let conditions = model.whens.iter().map(|when| when.condition);
    let tracked = model.tracks.iter().flat_map(|track| [track.value, track.size]);
    let roots: Vec<_> =
        switches(schedule, false).into_iter().chain(conditions.clone()).chain(tracked).collect();
    let mut code = Printer::print(model, schedule, Routine::Watch, &roots);
    for (number, condition) in conditions.map(value).enumerate() {
        code.extend(quote!(__point.set_condition(#number.into(), #condition);));
    }
    for (number, track) in model.tracks.iter().enumerate() {
        let (tracked, size) = (value(track.value), value(track.size));
        code.extend(quote!(__point.set_tracked(#number.into(), #tracked, #size);));
    }
    code
}

/// Each `when` in turn sees the state that those before it have left.
fn reset(model: &Model, schedule: &Schedule) -> TokenStream {
    let bodies = model.whens.iter().enumerate().map(|(number, when)| {
        let (components, nodes): (Vec<usize>, Vec<NodeId>) = when.resets.iter().copied().unzip();
        let code = Printer::print(model, schedule, Routine::Reset, &nodes);
        let values = nodes.into_iter().map(value);
        let stop = when.stops.then(|| quote!(__point.stop(__fired);));
        let turn = model.may_turn(when).then(|| quote!(__point.may_turn(__fired);));
        let release = when.releases.then(|| {
            let guard = index(&schedule.switches[&when.condition].1, &quote!(<__P::I>));
            quote!(__point.release(__fired, #guard);)
        });
        quote! {
            let __fired = __point.fired(#number.into());
            if let ::core::option::Option::Some(__scope) = __fired.any() {
                #code
                #(__point.assign(__fired, #components.into(), #values);)*
                #turn
                #release
                #stop
            }
        }
    });
    quote!(#(#bodies)*)
}
