//! The machine on which running a fragment of the kernel writes it out as a straight line.

use std::marker::PhantomData;

use super::format::VectorFormat;
use super::line::{Line, MISSED, depth_first, with_line};
use super::traced::{Traced, Truth};
use crate::kernel::{
    Bundle, Fragment, FragmentName, Gather, Layout, Machine, Memory, Program, Repetition,
};
use crate::model::Shape;
use crate::num::{Counter, Number, Real, Scalar};
use crate::plan::{Assignment, Location, Place, Setting, Slots, Usage};

/// The place in the scratch row of the first number that a fragment is given. Its results follow those.
pub(super) const FIRST_GIVEN: usize = MISSED + 1;

/// The most nodes of a fragment that would otherwise read lists of subscripts, and of one that would run plain loops. Longer code takes
/// more time to fetch than it saves.
const MAX_NODES: (usize, usize) = (250_000, 8000);

/// The line of `fragment`, if it can have one.
#[inline(never)]
pub(super) fn trace<F: Fragment, T: Scalar>(
    fragment: F,
    program: &Program,
    format: VectorFormat,
    is_full: bool,
) -> Option<Vec<Assignment>> {
    use FragmentName::*;
    let room = match F::NAME {
        Evaluation | Probing | Interpretation | Factoring | Solving | SeriesValues | Profiling => {
            MAX_NODES.0
        }
        _ => MAX_NODES.1,
    };
    let nodes = Line::record(format, is_full, room, || {
        let tracer =
            Tracer::<T> { program, repetition: &fragment.repetition(), scalar: PhantomData };
        let given = Bundle::read(|k| Traced::new(load(Location::Scratch(FIRST_GIVEN + k))));
        let first_result = FIRST_GIVEN + F::Given::<Traced<T>>::LENGTH;
        fragment
            .run(tracer, given)
            .write(|k, value| store(Location::Scratch(first_result + k), value.0));
    })?;
    // A procedure is sorted for its interpreter.
    Some(if matches!(F::NAME, Interpretation) { depth_first(&nodes) } else { nodes })
}

#[inline(never)]
fn load(location: Location) -> usize {
    with_line(|line| line.load(location))
}

#[inline(never)]
fn store(location: Location, value: usize) {
    with_line(|line| line.store(location, value));
}

#[derive(Clone, Copy)]
struct Tracer<'a, T> {
    program: &'a Program,
    repetition: &'a Repetition,
    scalar: PhantomData<T>,
}

impl<T> Tracer<'_, T> {
    #[inline(never)]
    fn locate(self, Place { base, offset, .. }: Place<Counter>) -> Location {
        let slot = base.wrapping_add_signed(offset.0);
        match self.repetition.tables.iter().any(|table| table.holds(slot)) {
            true => Location::Moving(slot),
            false => Location::Slot(slot),
        }
    }
}

impl<T: Scalar> Memory for Tracer<'_, T> {
    type V = Traced<T>;
    const LOCKSTEP: bool = true;

    fn load(self, place: Place<Counter>) -> Traced<T> {
        Traced::new(load(self.locate(place)))
    }

    fn store(self, place: Place<Counter>, value: Traced<T>) {
        store(self.locate(place), value.0);
    }

    #[inline(never)]
    fn store_if(self, mask: Truth, place: Place<Counter>, value: Traced<T>) {
        with_line(|line| line.store_if(mask.0, self.locate(place), value.0));
    }
}

impl<T: Scalar> Gather for Tracer<'_, T> {
    fn gather_table(self, _: Traced<T>, piece: Traced<T>, _: usize) -> Traced<T> {
        piece.gather(&[])
    }
}

impl<T: Scalar> Machine for Tracer<'_, T> {
    const IS_TRACING: bool = true;

    fn shape(&self) -> &Shape {
        self.program.plan().shape()
    }

    fn layout(&self) -> &Layout {
        self.program.layout()
    }

    #[inline(never)]
    fn load_setting(self, Setting { index, usage }: Setting<Counter>) -> Traced<T> {
        match usage {
            Usage::Constant => Traced::of(self.program.settings()[index.0 as usize]),
            _ => Traced::new(load(Location::Setting(index.0 as usize))),
        }
    }

    #[inline(never)]
    fn forget(self, slots: Slots) {
        for k in 0..slots.count() {
            with_line(|line| line.forget(self.locate(slots.flat().at(k))));
        }
    }
}
