//! The hot loop, compiled together with a small system's equations.
//!
//! With the layout a constant and the equations inlined, the values of a sweep stay in registers.
//! It computes just what the general loop does.

use std::any::Any;
use std::cell::Cell;

use super::lanes::Vector;
use super::model::Context;
use super::packed::Packed;
use crate::arithmetic::{Counter, Precision};
use crate::kernel::{Iteration, Layout, Memory, Packing, Place, Spread, Sweeps, perform_stage};
use crate::method::gauss::Gauss;
use crate::plan::{Method, Spec};
use crate::system::Equations;

/// In larger systems the call that this saves no longer shows, and the compile time would.
const MAX_STATES: usize = 12;

/// As [`Machine::iterate_fused`](crate::kernel::Machine::iterate_fused).
#[inline(always)]
pub(super) fn iterate<E: Equations, V: Vector>(
    context: &Context<V>,
    gauss: &dyn Any,
    packed: bool,
    h: V,
    active: V::Mask,
) -> Option<Iteration<V>> {
    macro_rules! when {
        ($compiled:expr, $packed:literal, $packing:ty, $nodes:literal, $cells:literal) => {
            if const { $compiled && V::FUSED && E::SHAPE.states <= MAX_STATES && !E::SHAPE.has_loops } {
                if packed == $packed && let Some(gauss) = gauss.downcast_ref() {
                    return Some(run::<E, V, $packing, $nodes, $cells>(context, gauss, h, active));
                }
            }
        };
    }
    when!(is_double::<V>(), false, Spread, 8, 8);
    when!(true, false, Spread, 6, 6);
    when!(is_double::<V>() && V::WIDTH == 8 && !E::SHAPE.is_watched(), true, Packed, 8, 1);
    when!(is_double::<V>() && V::WIDTH == 4 && !E::SHAPE.is_watched(), true, Packed, 8, 2);
    None
}

const fn is_double<V: Vector>() -> bool {
    matches!(V::PRECISION, Precision::Double)
}

/// The layout without samples or a curve. Up to the nodes' cells, every layout of the system with
/// `nodes` nodes is the same, but for the `schedule` at its start.
const fn layout<E: Equations>(nodes: usize, precision: Precision) -> Layout {
    Layout::new(
        E::SHAPE,
        &Spec {
            method: Method::Picard,
            nodes,
            precision,
            saving: false,
            dense: false,
            firing: true,
        },
    )
}

#[inline(always)]
fn run<E: Equations, V: Vector, P: Packing<V, M, C>, const M: usize, const C: usize>(
    context: &Context<V>,
    gauss: &Gauss<V::Scalar, M>,
    h: V,
    active: V::Mask,
) -> Iteration<V> {
    let (all, settings) =
        (&context.memory.0[context.layout.schedule.range().end..], context.settings);
    V::enter(
        #[inline(always)]
        move || {
            let cells = const { &layout::<E>(M, V::PRECISION) };
            // With their lengths known, no index into these needs a check.
            let memory = Unmasked(&all[..cells.node_spare.range().end]);
            let settings = &settings[..crate::plan::setting::TOLERANCES + 2 * E::SHAPE.states];
            let (setting, slopes) = (
                #[inline(always)]
                |index: Counter| V::splat(settings[index.0 as usize]),
                #[inline(always)]
                |stage, points: &_, mask| perform_stage::<E, _>(memory, cells, stage, points, mask),
            );
            Sweeps { memory, shape: E::SHAPE, cells, setting, slopes, speculative: C == M }
                .iterate::<P, M, C>(gauss, h, active)
        },
    )
}

/// Cells to which the equations write in all lanes.
#[derive(Clone, Copy)]
struct Unmasked<'a, V>(&'a [Cell<V>]);

impl<V: Vector> Memory for Unmasked<'_, V> {
    type V = V;
    const LOCKSTEP: bool = false;

    #[inline(always)]
    fn load(self, place: Place<Counter>) -> V {
        self.0[place.base.wrapping_add_signed(place.offset.0)].get()
    }

    #[inline(always)]
    fn store(self, place: Place<Counter>, value: V) {
        self.0[place.base.wrapping_add_signed(place.offset.0)].set(value);
    }
}
