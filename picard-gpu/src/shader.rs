//! The whole shader of a plan: the files in `shaders/`, around the recorded kernel.

use picard_core::Equations;
use picard_core::internal::{Function, Kernel, Mask, Method, Plan, Precision, Scalar};

use crate::record::tape::{self, Name, emit};
use crate::record::{Perform, Recorder, Symbol, Truth, performer};

/// The invocations of a workgroup: a whole wavefront on any card.
pub const WORKGROUP: usize = 64;

/// The parts of an entry of the shader's `queue`.
pub mod entry {
    /// The bits of the run on entry, and of the fuel on exit.
    pub const PAYLOAD: u32 = (1 << 28) - 1;
    pub const FRESH: u32 = 1 << 28;
    pub const PAUSED: u32 = 2 << 28;
    /// The run has to begin again, in the thorough shader.
    pub const BAFFLED: u32 = 3 << 28;
    pub const ENDED: u32 = 4 << 28;
    /// The driver ended the loops early.
    pub const CUT: u32 = 8 << 28;
}

/// The cells in an entry of a small system's `work` buffer.
const GROUP: usize = 4;

/// The two shaders of a plan.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variant {
    /// Leaves out the code that few runs need, such as the exact reduction of a huge angle. That code
    /// is long, and a software adapter runs it even where no lane takes its branch.
    Quick,
    /// For the runs that baffle the quick one.
    Thorough,
}

/// The thorough shader that solves the system `E` by `plan`.
pub fn source<E: Equations>(plan: &Plan) -> String {
    source_of::<E>(plan, Variant::Thorough)
}

/// As [`source`], for either variant.
pub fn source_of<E: Equations>(plan: &Plan, variant: Variant) -> String {
    assemble(plan, variant, performer::<E, f32>(), performer::<E, f64>())
}

/// Not generic, so that the recording of the kernel is compiled here and not for each system.
#[inline(never)]
fn assemble(plan: &Plan, variant: Variant, single: Perform<f32>, double: Perform<f64>) -> String {
    use entry::{BAFFLED, CUT, ENDED, FRESH, PAUSED, PAYLOAD};
    let kernel = match plan.spec.precision {
        Precision::Single => kernel(plan, single),
        Precision::Double => kernel(plan, double),
    };
    let shared = [
        ("WORKGROUP", WORKGROUP as u32),
        ("PAYLOAD", PAYLOAD),
        ("FRESH", FRESH),
        ("PAUSED", PAUSED),
        ("BAFFLED", BAFFLED),
        ("ENDED", ENDED),
        ("CUT", CUT),
    ];
    let shared = shared.map(|(name, value)| format!("const {name} = {value:#x}u;\n")).concat();
    let (prelude, main) =
        (prelude(plan.spec.precision, variant), include_str!("../shaders/main.wgsl"));
    let stored = if is_small(plan) { "vec4<real>" } else { "real" };
    format!(
        "{prelude}\n{shared}alias stored = {stored};\n\n{main}\n// The kernel for {}.\n\n{kernel}",
        plan.shape.name
    )
}

fn prelude(precision: Precision, variant: Variant) -> String {
    let format = precision
        .pick(include_str!("../shaders/single.wgsl"), include_str!("../shaders/double.wgsl"));
    let thorough = variant == Variant::Thorough;
    format!(
        "{format}\nconst THOROUGH = {thorough};\n\n{}",
        include_str!("../shaders/primitives.wgsl")
    )
}

/// Whether to unroll the kernel and keep its cells in registers. That is several times as fast, but
/// the code grows with the system: with its cube, for a stiff one.
fn is_small(plan: &Plan) -> bool {
    let (shape, most) = (plan.shape, if plan.spec.method == Method::Stiff { 4 } else { 12 });
    shape.states <= most
        && plan.spec.nodes <= 12
        && !shape.has_loops
        && shape.guards <= 16
        && shape.constants <= 128
}

fn kernel<T: Scalar>(plan: &Plan, perform: Perform<T>) -> String {
    let (cells, small) = (&plan.layout, is_small(plan));
    let regions = if small { cells.regions() } else { Vec::new() };
    tape::module(small, || {
        let machine = Recorder::new(plan, &regions, perform);
        let kernel = Kernel::new(machine);
        // Cells that are in the buffer all along need no saving.
        let lasting =
            Vec::from_iter(cells.lasting().filter(|_| small).map(|cell| machine.cell(cell)));
        let (inputs, results) = (cells.inputs().len(), cells.results().len());

        machine.declare_options();
        tape::function("begin()", || {
            machine.for_cells(cells.inputs(), |cell, k| {
                format!("{cell} = inputs[run * {inputs}u + u32({k})];")
            });
            kernel.begin(Truth::all(true));
        });
        tape::function("running() -> bool", || {
            let running = kernel.running();
            emit!("return {running};");
        });
        tape::function("advance()", || kernel.advance());
        tape::function("pause()", || {
            for (k, group) in lasting.chunks(GROUP).enumerate() {
                let padded = Vec::from_iter(group.iter().cycle().take(GROUP).cloned());
                emit!("work[at({k})] = stored({});", padded.join(", "));
            }
        });
        tape::function("resume()", || {
            for (k, group) in lasting.chunks(GROUP).enumerate() {
                emit!("let group{k} = work[at({k})];");
                group.iter().enumerate().for_each(|(j, cell)| emit!("{cell} = group{k}[{j}];"));
            }
        });
        tape::function("finish()", || {
            machine.for_cells(cells.results(), |cell, k| {
                format!("results[run * {results}u + u32({k})] = {cell};")
            });
        });
    })
}

/// The cells of a run that are in the `work` buffer.
pub fn work_cells(plan: &Plan) -> usize {
    if is_small(plan) {
        plan.layout.lasting().len().next_multiple_of(GROUP)
    } else {
        plan.layout.size()
    }
}

/// WGSL that defines `fn tested(x: real, y: real) -> real` as the function `F`. Set `one` first.
pub fn function_source<F: Function<N>, T: Scalar, const N: usize>() -> String {
    let function = tape::module(true, || {
        let [x, y] = [Name::fresh(), Name::fresh()];
        tape::function(&format!("tested({x}: real, {y}: real) -> real"), || {
            let value = F::lanes(std::array::from_fn(|k| Symbol::<T>::Named([x, y][k])));
            emit!("return {value};");
        });
    });
    prelude(T::PRECISION, Variant::Thorough) + &function
}
