//! A shader as the kernel's machine.

use std::cell::Cell;
use std::marker::PhantomData;

use picard_core::__backend::{
    DynamicEval, EvalKind, EventEval, EventKind, EventSlots, Gather, Int, Layout, Machine, Mask,
    Memory, Number, Output, Piece, Place, Points, Program, Region, Scalar, Setting, Shape, Sink,
    Slots, Unroll, Usage,
};

use super::flow::Whole;
use super::symbol::{Symbol, Truth};
use super::text::{self, bind, emit};

/// A subscript that has up to this many choices becomes a chain of selections. One that stays a subscript moves its whole array out of
/// the registers, or becomes a tree of branches.
const MAX_CHOICES: usize = 32;

/// What is being recorded.
pub struct Recording<'a, T> {
    program: &'a Program,
    /// The regions that are private arrays. The other slots are in the `work` buffer.
    arrays: Vec<Region>,
    is_all_private: bool,
    /// The slots that are rows of the workgroup's array `bookkeeping` instead, in which each invocation has a column.
    bookkeeping: Vec<usize>,
    /// The settings that are read once, into registers.
    options: Vec<usize>,
    /// Whether the code so far reads or writes each private slot.
    is_used: Vec<Cell<bool>>,
    /// Whether it reaches its array by a subscript that is no literal.
    is_indexed: Vec<Cell<bool>>,
    scalar: PhantomData<T>,
}

impl<'a, T: Scalar> Recording<'a, T> {
    /// Declares `read_options()`, and an array for each list of up to `most_private` slots. Those of `bookkeeping` go to the workgroup's memory.
    pub fn new(program: &'a Program, most_private: usize, bookkeeping: &[Slots]) -> Self {
        let regions = program.regions();
        let of = |usages: &'static [Usage]| regions.iter().filter(|it| usages.contains(&it.usage));
        let is_private = |region: &Region| region.range().len() <= most_private;
        let arrays =
            Vec::from_iter(of(&[Usage::Lasting, Usage::Scratch]).copied().filter(is_private));
        let options = Vec::from_iter(
            of(&[Usage::Option]).copied().filter(is_private).flat_map(|it| it.range()),
        );
        let bookkeeping = Vec::from_iter(bookkeeping.iter().flat_map(|slots| slots.range()));
        if !bookkeeping.is_empty() {
            text::declare(format_args!(
                "var<workgroup> bookkeeping: array<real, {}u * WORKGROUP>;",
                bookkeeping.len()
            ));
        }
        for region in arrays.iter().filter(|it| !bookkeeping.contains(&it.range().start)) {
            let (name, length) = (array_name(region), region.range().len());
            text::declare(format_args!("var<private> {name}: array<real, {length}>;"));
        }
        options
            .iter()
            .for_each(|at| text::declare(format_args!("var<private> option_{at}: real;")));
        text::declare(format_args!("const LISTS = {};", program.lists().count()));
        text::function("read_options()", || {
            options.iter().for_each(|at| emit!("option_{at} = settings[LISTS + {at}];"));
        });
        Self {
            program,
            scalar: PhantomData,
            arrays,
            is_all_private: most_private == usize::MAX,
            bookkeeping,
            options,
            is_used: vec![Cell::new(false); program.size()],
            is_indexed: vec![Cell::new(false); program.size()],
        }
    }

    /// The private slots that must outlast a pause: those that the code so far uses, and the others.
    pub fn lasting_by_use(&self) -> (Vec<usize>, Vec<usize>) {
        self.slots(Usage::Lasting).partition(|&slot| self.is_used[slot].get())
    }

    /// The other private slots that the code so far uses, if they are in registers.
    pub fn scratch(&self) -> Vec<usize> {
        let is_held = |&slot: &usize| self.is_used[slot].get() && !self.is_indexed[slot].get();
        self.slots(Usage::Scratch).filter(is_held).collect()
    }

    fn slots(&self, usage: Usage) -> impl Iterator<Item = usize> {
        self.arrays.iter().filter(move |region| region.usage == usage).flat_map(Region::range)
    }

    /// What the shader calls a slot.
    pub fn name(&self, base: usize) -> String {
        Recorder(self).reference(Place { base, offset: Whole::of(0), reach: 1 })
    }

    /// The private array that `place` is in. A subscript that is no literal has one only where all slots are private.
    fn array(&self, place: Place<Whole>) -> Option<&Region> {
        let slot = place.base + place.offset.known().or(self.is_all_private.then_some(0))?;
        let array =
            self.arrays.get(self.arrays.partition_point(|region| region.range().end <= slot));
        array.filter(|region| region.range().contains(&slot))
    }

    /// The offsets of the private slots among which `place` is to be selected, and whether it needs its subscript besides.
    fn choices(&self, Place { base, offset, reach }: Place<Whole>) -> (Vec<i32>, bool) {
        let Whole::Named(_, choices) = offset else { return (Vec::new(), true) };
        let overlap = |it: &Region| it.range().start.max(base)..it.range().end.min(base + reach);
        let mut offsets =
            Vec::from_iter(self.arrays.iter().flat_map(overlap).map(|slot| (slot - base) as i32));
        let is_private = offsets.len() == reach;
        offsets.retain(|&it| choices.is_none_or(|all| all.contains(it)));
        if offsets.is_empty() || (self.is_all_private && offsets.len() > MAX_CHOICES) {
            return (Vec::new(), true);
        }
        (offsets, !is_private)
    }
}

fn is_chosen(Place { offset, .. }: Place<Whole>, choice: i32) -> Truth {
    match offset.choices() == Whole::Literal(choice).choices() {
        true => Truth::all(true),
        false => Truth::Named(bind!("{offset} == {choice}")),
    }
}

fn array_name(region: &Region) -> String {
    format!("{}_{}", region.name, region.range().start)
}

/// Records the kernel in the precision `T`.
#[derive(Clone, Copy)]
pub struct Recorder<'a, T>(pub &'a Recording<'a, T>);

impl<T: Scalar> Recorder<'_, T> {
    #[inline(never)]
    fn reference(self, place @ Place { base, offset, .. }: Place<Whole>) -> String {
        let Some(region) = self.0.array(place) else {
            return format!("work[at({})]", offset + base);
        };
        let slot = offset.known().map(|offset| base + offset);
        for reached in slot.map_or(region.range(), |slot| slot..slot + 1) {
            self.0.is_used[reached].set(true);
            self.0.is_indexed[reached].update(|it| it || slot.is_none());
        }
        let index = offset + Whole::Literal(base as i32 - region.range().start as i32);
        match self.0.bookkeeping.iter().position(|&slot| slot == region.range().start) {
            Some(row) => format!("bookkeeping[u32({}) * WORKGROUP + column]", index + row),
            None => format!("{}[{index}]", array_name(region)),
        }
    }

    /// Prints the statement that `copy` makes of each of `slots`, and of its place among them.
    pub fn for_slots(self, slots: Slots, copy: impl Fn(String, Whole) -> String) {
        let print = |offset| {
            let place = Place { offset, ..slots.into() };
            let statement = copy(self.reference(place), offset);
            emit!("{statement}");
            place
        };
        // A loop copies what the buffer has, and the private slots then take the place of that.
        let mut private = Vec::new();
        for offset in Whole::of(0).up_to(slots.count().into(), Unroll::Partly) {
            private = self.0.choices(print(offset)).0;
        }
        for offset in private {
            print(Whole::Literal(offset));
        }
    }
}

impl<T: Scalar> Memory for Recorder<'_, T> {
    type V = Symbol<T>;
    const LOCKSTEP: bool = false;

    #[inline(never)]
    fn load(self, place: Place<Whole>) -> Symbol<T> {
        let ((choices, is_subscripted), mut value) = (self.0.choices(place), None);
        if is_subscripted {
            let reference = self.reference(place);
            value = Some(Symbol::Named(bind!("{reference}")));
        }
        for choice in choices {
            let own = self.load(Place { offset: Whole::Literal(choice), ..place });
            value = Some(
                value.map_or(own, |other| Symbol::select(is_chosen(place, choice), own, other)),
            );
        }
        value.expect("a place has a subscript or a choice")
    }

    #[inline(never)]
    fn store(self, place: Place<Whole>, value: Symbol<T>) {
        let (choices, is_subscripted) = self.0.choices(place);
        if is_subscripted {
            let reference = self.reference(place);
            emit!("{reference} = {value};");
        }
        for choice in choices {
            self.store_if(
                is_chosen(place, choice),
                Place { offset: Whole::Literal(choice), ..place },
                value,
            );
        }
    }

    /// In the buffer, a branch saves reading the slot.
    #[inline(never)]
    fn store_if(self, mask: Truth, place: Place<Whole>, value: Symbol<T>) {
        if self.0.array(place).is_some() || !self.0.choices(place).1 {
            self.store(place, Symbol::select(mask, value, self.load(place)));
        } else if let Some(_scope) = mask.any() {
            self.store(place, value);
        }
    }
}

impl<T: Scalar> Gather for Recorder<'_, T> {
    #[inline(never)]
    fn gather_table(self, place: Symbol<T>, piece: Symbol<T>, field: usize) -> Symbol<T> {
        let width = Piece::STORED;
        Symbol::Named(bind!("tables[(u32({place}) + u32({piece})) * {width}u + {field}u]"))
    }
}

impl<T: Scalar> Machine for Recorder<'_, T> {
    fn shape(&self) -> &Shape {
        self.0.program.plan().shape()
    }

    fn layout(&self) -> &Layout {
        self.0.program.layout()
    }

    #[inline(never)]
    fn load_setting(self, Setting { index, usage }: Setting<Whole>) -> Symbol<T> {
        match index {
            Whole::Literal(at) if usage == Usage::Constant => {
                Symbol::of(self.0.program.settings()[at as usize])
            }
            Whole::Literal(at) if self.0.options.contains(&(at as usize)) => {
                Symbol::Named(bind!("option_{at}"))
            }
            _ => Symbol::Named(bind!("settings[LISTS + {index}]")),
        }
    }
}

impl<T: Scalar> DynamicEval for Recorder<'_, T> {
    #[inline(never)]
    fn evaluate(self, kind: EvalKind, points: &Points<Whole>, mask: Truth) {
        self.0.program.evaluate(self, kind, points, mask);
    }
}

impl<T: Scalar> EventEval for Recorder<'_, T> {
    #[inline(never)]
    fn evaluate_events(self, kind: EventKind, slots: &EventSlots, mask: Truth) {
        emit!("// {kind:?}");
        self.0.program.evaluate_events(self, kind, slots, mask);
    }
}

impl<T: Scalar> Sink for Recorder<'_, T> {
    #[inline(never)]
    fn gather_setting(self, start: usize, index: Symbol<T>) -> Symbol<T> {
        Symbol::Named(bind!("settings[LISTS + {start} + i32({index})]"))
    }

    #[inline(never)]
    fn emit(self, output: Output, index: Symbol<T>, lists: &[Slots], mask: Truth) {
        if let Some(_scope) = mask.any() {
            let kind = if output == Output::Sample { "sample" } else { "event" };
            let width: usize = lists.iter().map(|list| list.count()).sum();
            let mut first =
                bind!("control.{kind}s + (run * control.{kind}_room + u32({index})) * {width}u");
            for &list in lists {
                self.for_slots(list, |slot, k| format!("results[{first} + u32({k})] = {slot};"));
                first = bind!("{first} + {}u", list.count());
            }
        }
    }
}
