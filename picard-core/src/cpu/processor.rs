//! SIMD lanes as a machine for the whole kernel.

use std::cell::{Cell, RefCell};

use super::lane_code::Evaluate;
use super::lanes::Vector;
use super::native::Natives;
use super::packed::Packed;
use super::waiting::Waiting;
use super::workspace::{LaneContext, Workspace, lanes_of, whole};
use crate::kernel::{
    Collocation, DynamicEval, EvalKind, Evaluation, EventEval, EventKind, EventSlots, Fragment,
    Gather, Kernel, Layout, Machine, Memory, Output, Points, Probing, Program, Sink, Step, Stepper,
    Trial,
};
use crate::model::{Shape, StatusCode, Table};
use crate::num::{Counter, Scalar};
use crate::plan::{BatchOutput, MethodKind, Place, Setting, Slots};

/// The lanes of the widest vector.
const MAX_WIDTH: usize = 32;

/// A workspace with all that the kernel needs around it. `C` is the system's code, if it has that.
#[derive(Clone, Copy)]
pub(super) struct Processor<'a, V: Vector, C = Option<&'a dyn Evaluate<V>>> {
    pub memory: Workspace<'a, V>,
    pub program: &'a Program,
    settings: &'a [V::Scalar],
    code: C,
    context: &'a LaneContext<'a, V>,
    output: &'a RefCell<BatchOutput>,
    /// Whether all lanes hold the same run.
    has_copies: bool,
}

impl<'a, V: Vector> Processor<'a, V, ()> {
    /// Sets up a processor that puts out to `output`, and gives it to `work`.
    #[inline(always)]
    pub fn with(
        program: &Program,
        tables: &[Table],
        output: &RefCell<BatchOutput>,
        work: impl FnOnce(Processor<V, ()>),
    ) {
        assert!(program.plan().spec.precision == V::PRECISION);
        let slots = &vec![Cell::new(V::of(0.0)); program.size() + Natives::<V>::SCRATCH];
        let settings =
            &Vec::from_iter(program.settings().iter().map(|&value| V::Scalar::narrow(value)));
        let (memory, owners) =
            (Workspace(&slots[..program.size()]), &[const { Cell::new(0) }; MAX_WIDTH]);
        let natives = Natives::new(program, slots, settings);
        let context = &LaneContext { memory, program, settings, owners, tables, natives };
        work(Processor { memory, program, settings, code: (), context, output, has_copies: false });
    }

    /// The same processor, with the system's code.
    pub fn running(self, code: Option<&'a dyn Evaluate<V>>) -> Processor<'a, V> {
        let Self { memory, program, settings, context, output, has_copies, .. } = self;
        let planned = &program.plan().equations.own_shape;
        // Access to the workspace goes unchecked on the strength of this. An extension only adds slots.
        assert!(
            code.is_none_or(|code| code.shape().has_layout_of(planned)),
            "the code of {} is that of another system; declare it with `ode!`",
            planned.name
        );
        Processor { memory, program, settings, code, context, output, has_copies }
    }
}

impl<'a, V: Vector> Processor<'a, V> {
    /// The same processor, where all lanes hold the same run.
    pub fn with_copies(self, has_copies: bool) -> Self {
        Self { has_copies, ..self }
    }

    /// The kernel, with the system's own collocation step if it has one. `packed` makes lanes nodes.
    pub fn kernel(self, packed: bool) -> Kernel<'a, Self> {
        let kernel = Kernel::new(self, self.program);
        let Some(slots) = self.program.collocation() else { return kernel };
        kernel.map_stepper(|spread| {
            let general: Box<dyn Stepper<Self>> = match V::WIDTH {
                _ if const { V::IS_UNROLLED || V::PRECISION.pick(true, false) } => spread,
                _ if !packed => spread,
                8 => Box::new(Collocation::<V, Packed, 8, 1>::new(slots)),
                4 => Box::new(Collocation::<V, Packed, 8, 2>::new(slots)),
                _ => Box::new(Collocation::<V, Packed, 8, 4>::new(slots)),
            };
            Box::new(PreferFused { general, packed })
        })
    }

    /// Evaluates `kind` without the system's code. This and the next are compiled once for each kind of lanes, and take their masks by reference.
    #[inline(never)]
    fn interpret(&self, kind: EvalKind, points: &Points<Counter>, mask: &V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                let (fragment, count) =
                    (Evaluation(self.program, kind, points), points.count.0 as usize);
                if !self.program.is_inlined(kind, points)
                    || self.run_natively(fragment, count, ([], [*mask])).is_none()
                {
                    self.program.evaluate(*self, kind, points, *mask);
                }
            },
        );
    }

    #[inline(never)]
    fn interpret_events(&self, kind: EventKind, slots: &EventSlots, mask: &V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                if let (EventKind::Margins, Some(definition)) =
                    (kind, self.program.plan().equations.definition())
                    && self
                        .run_natively(Probing(definition, slots), Probing::COUNT, ([], []))
                        .is_some()
                {
                    return;
                }
                self.program.evaluate_events(self.context.with_tables(), kind, slots, *mask);
            },
        );
    }

    /// Tries one step, with the code that was compiled with the system if that can do all of it.
    #[inline(always)]
    pub fn advance(&self, kernel: &Kernel<'a, Self>, packed: bool) {
        let active = kernel.running();
        if !self.program.is_plain()
            || self.code.and_then(|code| code.advance(self.context, packed)).is_none()
        {
            kernel.advance();
        } else {
            kernel.review(active);
        }
    }
}

impl<V: Vector, C: Copy> Processor<'_, V, C> {
    /// Puts run number `run` in `lane`, with the `values` of the slots of `lists`.
    #[inline(always)]
    pub fn load_run(&self, lane: usize, run: usize, lists: &[Slots], mut values: &[f64]) {
        for &list in lists {
            let own = values.split_off(..list.count()).expect("each slot has a value");
            for (slot, &value) in self.memory.lane_of_each(list, lane).zip(own) {
                slot.set(V::Scalar::narrow(value));
            }
        }
        self.context.owners[lane].set(run);
    }

    /// Takes the runs out of `lanes`: into the output if they have ended, or else into `waiting`.
    #[inline]
    pub fn unload_runs(&self, lanes: u64, waiting: &mut Waiting) {
        let (memory, plan, owners) = (self.memory, self.program.plan(), self.context.owners);
        let (slots, results) = (plan.results(), &mut self.output.borrow_mut().results[..]);
        for lane in lanes_of(lanes) {
            let (run, status) = (owners[lane].get(), plan.rows.status.number(0, 0));
            let calls = |code: &StatusCode| code.value() == memory.lane(status, lane).widen();
            if let Some(place) = MethodKind::CALLED_BY.iter().position(calls) {
                waiting.add(place, run, self.values(self.program.shared_slots(), lane));
                continue;
            }
            if calls(&StatusCode::Again) {
                waiting.again.push(run);
                continue;
            }
            let row = &mut results[run * slots.count()..][..slots.count()];
            for (result, slot) in row.iter_mut().zip(memory.lane_of_each(slots, lane)) {
                *result = slot.get().widen();
            }
        }
    }

    /// What `lane` has in the slots of `lists`.
    #[inline(always)]
    fn values(&self, lists: &[Slots], lane: usize) -> impl Iterator<Item = f64> {
        let slots = lists.iter().flat_map(move |&list| self.memory.lane_of_each(list, lane));
        slots.map(|slot| slot.get().widen())
    }
}

/// The collocation step that was compiled with the system, or else the `general` one.
struct PreferFused<'a, V: Vector> {
    general: Box<dyn Stepper<Processor<'a, V>> + 'a>,
    packed: bool,
}

impl<'a, V: Vector> Stepper<Processor<'a, V>> for PreferFused<'a, V> {
    fn attempt(&self, m: &Processor<'a, V>, step: &Step<V>) -> Trial<V> {
        m.code
            .and_then(|code| code.attempt(m.context, self.packed, step))
            .unwrap_or_else(|| self.general.attempt(m, step))
    }

    fn accept(&self, m: &Processor<'a, V>, accepted: V::Mask) {
        self.general.accept(m, accepted);
    }
}

impl<V: Vector, C: Copy> Memory for Processor<'_, V, C> {
    type V = V;
    const LOCKSTEP: bool = true;

    #[inline(always)]
    fn load(self, place: Place<Counter>) -> V {
        self.memory.load(place)
    }

    #[inline(always)]
    fn store(self, place: Place<Counter>, value: V) {
        self.memory.store(place, value);
    }
}

impl<V: Vector, C: Copy> Gather for Processor<'_, V, C> {
    #[inline(always)]
    fn gather_table(self, place: V, piece: V, field: usize) -> V {
        self.context.with_tables().gather_table(place, piece, field)
    }
}

impl<V: Vector, C: Copy> Machine for Processor<'_, V, C> {
    #[inline(always)]
    fn shape(&self) -> &Shape {
        self.program.plan().shape()
    }

    #[inline(always)]
    fn layout(&self) -> &Layout {
        self.program.layout()
    }

    #[inline(always)]
    fn load_setting(self, setting: Setting<Counter>) -> V {
        V::splat(self.settings[setting.index.0 as usize])
    }

    #[inline(always)]
    fn expand_natively(self, first_slot: usize) -> bool {
        self.context.natives.expand(first_slot)
    }

    #[inline(always)]
    fn run_natively<F: Fragment>(
        self,
        fragment: F,
        count: usize,
        given: F::Given<V>,
    ) -> Option<F::Result<V>> {
        self.context.natives.run(fragment, count, given)
    }
}

impl<V: Vector> DynamicEval for Processor<'_, V> {
    #[inline(always)]
    fn evaluate(self, kind: EvalKind, points: &Points<Counter>, mask: V::Mask) {
        match self.code {
            Some(code) if self.program.is_inlined(kind, points) => {
                code.evaluate(self.context, kind, points, mask)
            }
            _ => self.interpret(kind, points, &mask),
        }
    }
}

impl<V: Vector> EventEval for Processor<'_, V> {
    #[inline(always)]
    fn evaluate_events(self, kind: EventKind, slots: &EventSlots, mask: V::Mask) {
        self.interpret_events(kind, slots, &mask);
    }
}

impl<V: Vector, C: Copy> Sink for Processor<'_, V, C> {
    #[inline(always)]
    fn gather_setting(self, start: usize, mut index: V) -> V {
        for k in 0..V::WIDTH {
            *index.lane_mut(k) = self.settings[start + whole(index.lane(k))];
        }
        index
    }

    #[inline(always)]
    fn copies(self) -> Option<(V, usize)> {
        let mut numbers = V::of(0.0);
        (0..V::WIDTH).for_each(|k| *numbers.lane_mut(k) = V::Scalar::narrow(k as f64));
        (!V::IS_UNROLLED && self.has_copies).then_some((numbers, V::WIDTH))
    }

    #[inline(always)]
    fn among_copies(self, value: V) -> V {
        V::of((0..V::WIDTH).map(|k| value.lane(k).widen()).fold(f64::MIN, f64::max))
    }

    #[inline(always)]
    fn emit(self, output: Output, index: V, lists: &[Slots], mask: V::Mask) {
        let (plan, batch) = (self.program.plan(), &mut *self.output.borrow_mut());
        let (owners, lanes) = (self.context.owners, lanes_of(V::bits(mask)));
        if output == Output::Event {
            for lane in lanes.take(if self.has_copies { 1 } else { V::WIDTH }) {
                batch.record(owners[lane].get(), self.values(lists, lane));
            }
            return;
        }
        let (state, count, samples) =
            (self.memory.lanes(lists[0].range()), plan.samples, &mut batch.samples[..]);
        // Copies of a known length have no loop.
        macro_rules! copy {
            ($length:expr) => {{
                let (length, state) = ($length, &state[..$length * V::WIDTH]);
                for lane in lanes.map(|lane| lane % V::WIDTH) {
                    let first = (owners[lane].get() * count + whole(index.lane(lane))) * length;
                    for (i, place) in samples[first..][..length].iter_mut().enumerate() {
                        *place = state[i * V::WIDTH + lane].get().widen();
                    }
                }
            }};
        }
        match lists[0].count() {
            2 => copy!(2),
            3 => copy!(3),
            4 => copy!(4),
            length => copy!(length),
        }
    }
}
