//! The whole shader of a plan: the files in `shaders/`, around the recorded kernel.

use picard_core::__backend::{
    Kernel, Mask, MethodKind, Precision, Program, Real, Scalar, Slots, StatusCode, Usage,
};

use crate::record::text::{self, Name, emit};
use crate::record::{Recorder, Recording, Symbol, Truth};
use crate::registers::{bookkeeping, is_unrolled, most_private};

/// The invocations of a workgroup: a whole wavefront on any card.
pub const WORKGROUP: usize = 64;

/// The parts of an entry of the shader's `queue`.
pub mod entry {
    /// The bits of the run on entry, and of the fuel on exit.
    pub const PAYLOAD: u32 = (1 << 28) - 1;
    pub const PAUSED: u32 = 2 << 28;
    /// The run has to begin again, in the full shader.
    pub const NEEDS_FALLBACK: u32 = 3 << 28;
    pub const ENDED: u32 = 4 << 28;
    /// This plus a method's place says where the run goes.
    pub const HANDED: u32 = 5 << 28;
    /// The driver ended the loops early.
    pub const CUT: u32 = 8 << 28;
    /// On entry, the run is yet to begin, has paused, or comes from another method. None is an outcome, so
    /// that an entry which no invocation has answered shows.
    pub const FRESH: u32 = 9 << 28;
    pub const RESUMED: u32 = 10 << 28;
    pub const ARRIVING: u32 = 11 << 28;
    /// On exit, the run asks to begin again and be solved strictly. On entry, it is yet to begin so.
    pub const AGAIN: u32 = 1 << 28;
    pub const STRICT: u32 = 12 << 28;
}

/// The slots in an entry of a small system's `work` buffer.
const GROUP: usize = 4;

/// The two shaders of a plan.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variant {
    /// Leaves out the code that few runs need, such as the exact reduction of a huge angle. That code
    /// is long, and a software adapter runs it even where no lane takes its branch.
    Quick,
    /// For the runs that do need it.
    Full,
}

/// The shader of `program`, for a card or for a software adapter.
pub fn source_of(program: &Program, variant: Variant, is_software: bool) -> String {
    use entry::{ARRIVING, CUT, ENDED, FRESH, NEEDS_FALLBACK, PAUSED, PAYLOAD, STRICT};
    let (plan, is_unrolled) = (program.plan(), is_unrolled(program, is_software));
    let bookkeeping = &if is_unrolled { bookkeeping(program, is_software) } else { Vec::new() };
    let kernel = match plan.spec.precision {
        Precision::Single => kernel::<f32>(program, is_software, bookkeeping),
        Precision::Double => kernel::<f64>(program, is_software, bookkeeping),
    };
    let shared = [
        ("WORKGROUP", WORKGROUP as u32),
        ("PAYLOAD", PAYLOAD),
        ("FRESH", FRESH),
        ("STRICT", STRICT),
        ("PAUSED", PAUSED),
        ("NEEDS_FALLBACK", NEEDS_FALLBACK),
        ("ENDED", ENDED),
        ("ARRIVING", ARRIVING),
        ("CUT", CUT),
    ];
    let shared = shared.map(|(name, value)| format!("const {name} = {value:#x}u;\n")).concat();
    let (prelude, main) =
        (prelude(plan.spec.precision, variant), include_str!("../shaders/main.wgsl"));
    let stored = if is_unrolled { "vec4<real>" } else { "real" };
    format!(
        "{prelude}\n{shared}alias stored = {stored};\n\n{main}\n// The kernel for {}.\n\n{kernel}",
        plan.shape().name
    )
}

pub fn prelude(precision: Precision, variant: Variant) -> String {
    let format = precision
        .pick(include_str!("../shaders/single.wgsl"), include_str!("../shaders/double.wgsl"));
    let full = variant == Variant::Full;
    format!("{format}\nconst FULL = {full};\n\n{}", include_str!("../shaders/primitives.wgsl"))
}

fn kernel<T: Scalar>(program: &Program, is_software: bool, bookkeeping: &[Slots]) -> String {
    let (plan, is_unrolled) = (program.plan(), is_unrolled(program, is_software));
    text::module(is_unrolled, || {
        let recording =
            Recording::<T>::new(program, most_private(program, is_software), bookkeeping);
        let machine = Recorder(&recording);
        let kernel = Kernel::new(machine, program);
        let (inputs, results) = (plan.inputs().count(), plan.results().count());

        text::function("running() -> bool", || {
            let running = kernel.running();
            emit!("return {running};");
        });
        text::function("advance()", || kernel.advance());
        text::function("forget()", || {
            recording
                .scratch()
                .into_iter()
                .map(|slot| recording.name(slot))
                .for_each(|slot| emit!("{slot} = 0;"));
        });
        let (busy, idle) = recording.lasting_by_use();
        let first = |entry| is_unrolled.then_some(entry);
        keep(&recording, ["pause()", "resume()"], &busy, first(0));
        keep(&recording, ["park()", "unpark()"], &idle, first(busy.len().div_ceil(GROUP)));

        let is_strict = Name::fresh();
        text::function(&format!("begin({is_strict}: bool)"), || {
            machine.for_slots(plan.inputs(), |slot, k| {
                format!("{slot} = inputs[run * {inputs}u + u32({k})];")
            });
            kernel.begin(Truth::all(true), Truth::Named(is_strict));
        });
        relay(machine, &kernel, program);
        text::function("finish()", || {
            machine.for_slots(plan.results(), |slot, k| {
                format!("results[run * {results}u + u32({k})] = {slot};")
            });
        });
    })
}

/// Declares two functions, which write `slots` to the `work` buffer and read them back: in groups from its entry `first` on, or else
/// each to its own place.
fn keep<T: Scalar>(
    recording: &Recording<T>,
    [write, read]: [&str; 2],
    slots: &[usize],
    first: Option<usize>,
) {
    let width = if first.is_some() { GROUP } else { 1 };
    let groups = Vec::from_iter(slots.chunks(width).enumerate().map(|(k, group)| {
        (
            first.map_or(group[0], |first| first + k),
            Vec::from_iter(group.iter().map(|&slot| recording.name(slot))),
        )
    }));
    text::function(write, || {
        for (k, group) in &groups {
            let padded = Vec::from_iter(group.iter().cycle().take(width).cloned());
            emit!("work[at({k})] = stored({});", padded.join(", "));
        }
    });
    text::function(read, || {
        for (k, group) in &groups {
            emit!("let group{k} = work[at({k})];");
            for (j, slot) in group.iter().enumerate() {
                let part = if width > 1 { format!("[{j}]") } else { String::new() };
                emit!("{slot} = group{k}{part};");
            }
        }
    });
}

/// Declares the functions by which runs come from and go to other methods.
fn relay<'a, T: Scalar>(
    machine: Recorder<'a, T>,
    kernel: &Kernel<'a, Recorder<'a, T>>,
    program: &Program,
) {
    let (shared, width) = (program.shared_slots(), shared_slots(program));
    let copy = |statement: fn(String, String) -> String| {
        let mut first = 0;
        for &slots in shared {
            let kept =
                |k| format!("results[control.handed + run * {width}u + {first}u + u32({k})]");
            machine.for_slots(slots, |slot, k| statement(slot, kept(k)));
            first += slots.count();
        }
    };
    text::function("take_over()", || {
        copy(|slot, kept| format!("{slot} = {kept};"));
        kernel.take_over(Truth::all(true));
    });
    text::function("hand_over()", || copy(|slot, kept| format!("{kept} = {slot};")));
    text::function("successor() -> u32", || {
        for (place, code) in (0..).zip(MethodKind::CALLED_BY).filter(|_| width > 0) {
            let (is_called, outcome) =
                (kernel.status().equals(code.value()), entry::HANDED + (place << 28));
            emit!("if {is_called} {{ return {outcome:#x}u; }}");
        }
        let is_refuted = kernel.status().equals(StatusCode::Again.value());
        emit!("return select(0u, {:#x}u, {is_refuted});", entry::AGAIN);
    });
}

/// The slots that a run takes along to another method.
pub fn shared_slots(program: &Program) -> usize {
    program.shared_slots().iter().map(|slots| slots.count()).sum()
}

/// The slots of a run that are in the `work` buffer.
pub fn work_slots(program: &Program, is_software: bool) -> usize {
    if !is_unrolled(program, is_software) {
        return program.size();
    }
    let lasting = program.regions().into_iter().filter(|region| region.usage == Usage::Lasting);
    lasting.map(|region| region.range().len()).sum::<usize>().next_multiple_of(GROUP) + GROUP
}

/// A shader that replaces the first of each three numbers of its one buffer, `x`, `y` and 1, by `function` of
/// the first two. The buffer has three for each invocation.
pub fn function_source<T: Scalar>(function: impl FnOnce([Symbol<T>; 2]) -> Symbol<T>) -> String {
    let function = text::module(true, || {
        let [x, y] = [Name::fresh(), Name::fresh()];
        text::function(&format!("tested({x}: real, {y}: real) -> real"), || {
            let value = function([x, y].map(Symbol::Named));
            emit!("return {value};");
        });
    });
    let (prelude, main) =
        (prelude(T::PRECISION, Variant::Full), include_str!("../shaders/function.wgsl"));
    format!("{prelude}\nconst WORKGROUP = {WORKGROUP};\n\n{main}{function}")
}
