//! Which kernels keep their slots in registers.

use picard_core::__backend::{MethodKind, Precision, Program, Slots, Usage};

/// The registers of an invocation, of 32 bits each, on the cards of AMD, NVIDIA and Apple.
const REGISTERS: f64 = 256.0;
/// Collocation holds this many tables of node values at once, and this many other numbers. Both are fitted to
/// the counts of Mesa's compiler for AMD.
const NODE_TABLES: (f64, f64) = (2.3, 8.0);

/// Whether the kernel is unrolled, with private slots. Otherwise it has loops, and its slots are in a buffer.
///
/// A software adapter has no registers to run out of, and is ten times as slow to compile the second form.
pub fn is_unrolled(program: &Program, is_software: bool) -> bool {
    let (plan, regions) = (program.plan(), program.regions());
    let lengths =
        |usage| regions.iter().filter(move |it| it.usage == usage).map(|it| it.range().len());
    let table = lengths(Usage::Scratch).max().unwrap_or(0) as f64;
    let of_step = match plan.spec.method {
        _ if is_software => return plan.is_compact(),
        MethodKind::Series => table,
        MethodKind::Collocation => NODE_TABLES.0 * table + NODE_TABLES.1,
        _ => return plan.is_compact(),
    };
    let numbers = lengths(Usage::Lasting).sum::<usize>() as f64 + of_step;
    plan.is_compact() && numbers * plan.spec.precision.pick(1.0, 2.0) <= REGISTERS
}

/// The slots of an unrolled kernel that are in the workgroup's memory instead. For Lorenz on Navi 21, that
/// makes room for 14 waves rather than 10. A software adapter would only be slowed by it.
pub fn bookkeeping(program: &Program, is_software: bool) -> Vec<Slots> {
    let is_single = program.plan().spec.precision == Precision::Single;
    if is_single && !is_software { program.bookkeeping() } else { Vec::new() }
}

/// The longest list of slots that is private. A software adapter is slow to compile each access to the buffer, so it keeps the numbers that
/// steer a run even where the rest is there. A card would spill them.
pub fn most_private(program: &Program, is_software: bool) -> usize {
    match (is_unrolled(program, is_software), is_software) {
        (true, _) => usize::MAX,
        (false, true) => 2,
        (false, false) => 0,
    }
}
