//! Feeding runs through the lanes of one thread.
//!
//! Nothing that other modules call here is generic, so all of the kernel is compiled in this crate.

use std::cell::RefCell;
use std::ops::Range;

use super::isa::{Middle, Narrow, Wide};
use super::lane_code::{Evaluate, LaneCode, UnrolledMiddle, UnrolledWide};
use super::lanes::{Lanes, Vector};
use super::processor::Processor;
use super::unrolled::{Unrolled2, is_solved_in};
use super::waiting::{Queue, Waiting};
use super::workspace::lanes_of;
use crate::kernel::{Kernel, Operations, Program, SeriesKernel};
use crate::model::{Error, StatusCode, Table};
use crate::num::{Function, Mask, Number, Precision, Real, Scalar};
use crate::plan::{Batch, BatchOutput, MethodKind, SimdLevel};

/// Finished lanes wait for their neighbours for up to this share of the attempts since the last
/// refill. Similar runs that start together need the same iterations, so none waits within a step.
const PATIENCE: usize = 6;

/// With fewer runs, too many lanes of two vectors would idle while the last ones end.
const UNROLLED_RUNS: usize = 64;

/// A series step is compiled for no system in particular, so it goes through several vectors at once to spread
/// the cost of its loops. This many runs are worth it.
const SERIES_RUNS: usize = 12;
/// With more states and machine code, the loops cost little, and the slots of several vectors would outgrow the first cache.
const SERIES_STATES: usize = 16;
/// Without optimization each inlined part of the kernel has a frame of its own, and those add up to more than a thread's usual stack.
const UNOPTIMIZED_STACK: usize = 32 << 20;
/// Cancellation is asked for whenever the attempts have gone through this many slots.
const CHECKED_SLOTS: usize = 1 << 16;
type Two<I, T> = Unrolled2<Lanes<I, T>>;
type Four<I, T> = Unrolled2<Two<I, T>>;

/// Calls the generic `function` with the best lanes of `scalar` that this processor has.
macro_rules! dispatch {
    ($scalar:ty, $function:ident($($argument:expr),*)) => {
        match SimdLevel::detect() {
            SimdLevel::Wide => $function::<Lanes<Wide, $scalar>>($($argument),*),
            SimdLevel::Middle => $function::<Lanes<Middle, $scalar>>($($argument),*),
            SimdLevel::Narrow => $function::<Lanes<Narrow, $scalar>>($($argument),*),
        }
    };
}

/// Runs that go to the lanes of one method.
struct Assignment<'a> {
    program: &'a Program,
    runs: &'a [usize],
    /// A row for each run of the batch, if they are `fresh`, or else for each of `runs`.
    values: &'a [f64],
    fresh: bool,
    /// Whether fresh runs have begun before.
    is_strict: bool,
    tables: &'a [Table],
    output: &'a RefCell<BatchOutput>,
    check: Check<'a>,
}

/// Fails if the work is not to go on.
type Check<'a> = &'a dyn Fn() -> Result<(), Error>;

impl Assignment<'_> {
    /// The attempts from one [`Assignment::is_cancelled`] to the next. They take about a millisecond at most, unless one alone is longer.
    fn check_interval(&self) -> usize {
        (CHECKED_SLOTS / self.program.size()).max(1)
    }

    /// Whether the work is not to go on. The output then has the reason.
    #[cold]
    fn is_cancelled(&self) -> bool {
        (self.check)().map_err(|error| self.output.borrow_mut().refuse(error)).is_err()
    }

    /// Puts the `next` of its runs in the lanes that are `free`. Returns those that it has filled.
    fn load<V: Vector>(
        &self,
        processor: &Processor<V, impl Copy>,
        next: &mut Range<usize>,
        free: u64,
    ) -> u64 {
        let (mut filled, inputs) = (0, self.program.plan().inputs());
        for (lane, k) in lanes_of(free).zip(next) {
            let run = self.runs[k];
            if self.fresh {
                processor.load_run(lane, run, &[inputs], &self.values[run * inputs.count()..]);
            } else {
                let row = &self.values[k * (self.values.len() / self.runs.len())..];
                processor.load_run(lane, run, self.program.shared_slots(), row);
            }
            filled |= 1 << lane;
        }
        filled
    }

    /// Has `kernel` start on the runs that have been put in the lanes of `mask`.
    #[inline(always)]
    fn start<'a, V: Vector>(&self, kernel: &Kernel<'a, Processor<'a, V>>, mask: V::Mask) {
        match self.fresh {
            true => kernel.begin(mask, Mask::all(self.is_strict)),
            false => kernel.take_over(mask),
        }
    }
}

/// Has `solve` take the runs of a batch through one method after another, and then those that must begin again.
fn relay(
    program: &Program,
    Batch { inputs, input_status, tables }: &Batch,
    check: Check,
    solve: &mut dyn FnMut(&Assignment, &mut Waiting),
) -> BatchOutput {
    let solve = &mut |assignment: &Assignment, waiting: &mut Waiting| match cfg!(debug_assertions) {
        true => stacker::grow(UNOPTIMIZED_STACK, || solve(assignment, waiting)),
        false => solve(assignment, waiting),
    };
    let count = input_status.len();
    let runs = &mut Vec::from_iter(0..count);
    runs.retain(|&run| input_status[run] == StatusCode::Running);
    let (output, mut waiting) =
        (RefCell::new(BatchOutput::new(program.plan(), count)), Waiting::default());
    for is_strict in [false, true] {
        let first = Assignment {
            program,
            runs,
            values: inputs,
            fresh: true,
            is_strict,
            tables,
            output: &output,
            check,
        };
        solve(&first, &mut waiting);
        while let Some((place, Queue { runs, values })) = waiting.take() {
            let program =
                program.of_method(place).expect("runs go only to the methods of their relay");
            let next = Assignment { program, runs: &runs, values: &values, fresh: false, ..first };
            solve(&next, &mut waiting);
        }
        *runs = std::mem::take(&mut waiting.again);
        if runs.is_empty() {
            break;
        }
        let events = &mut output.borrow_mut().events;
        runs.iter().for_each(|&run| events.get_mut(run).into_iter().for_each(Vec::clear));
    }
    output.into_inner()
}

/// Solves the runs of `batch`, one in each lane.
#[inline(never)]
pub(crate) fn solve_batch(
    program: &Program,
    code: Option<&dyn LaneCode>,
    batch: &Batch,
    check: Check,
) -> BatchOutput {
    relay(program, batch, check, &mut |assignment, waiting| {
        let (plan, level) = (assignment.program.plan(), SimdLevel::detect());
        let is_large = plan.shape().states > SERIES_STATES
            && assignment.program.series().is_some_and(|it| it.expansion.is_native(it.order));
        let series = SeriesKernel::new(assignment.program)
            .filter(|_| assignment.runs.len() >= SERIES_RUNS && !is_large);
        // `Wide` implies `HAS_WIDE`. The guards keep their arms from being compiled without it.
        match (plan.spec.precision, level, series) {
            (Precision::Single, SimdLevel::Wide, Some(kernel)) if SimdLevel::HAS_WIDE => {
                sweep_series::<Two<Wide, f32>>(assignment, &kernel, waiting)
            }
            (Precision::Double, SimdLevel::Wide, Some(_)) if SimdLevel::HAS_WIDE => {
                sweep::<UnrolledWide>(assignment, code.map(|it| it as _), waiting)
            }
            (Precision::Single, SimdLevel::Middle, Some(kernel)) => {
                sweep_series::<Four<Middle, f32>>(assignment, &kernel, waiting)
            }
            (Precision::Double, SimdLevel::Middle, Some(kernel)) => {
                sweep_series::<Four<Middle, f64>>(assignment, &kernel, waiting)
            }
            (Precision::Single, ..) => {
                dispatch!(f32, sweep(assignment, code.map(|it| it as _), waiting))
            }
            _ if level.has_many_registers()
                && is_solved_in::<UnrolledWide>(&plan.equations.own_shape)
                && assignment.runs.len() >= UNROLLED_RUNS =>
            {
                sweep::<UnrolledWide>(assignment, code.map(|it| it as _), waiting);
            }
            (_, SimdLevel::Middle, _)
                if plan.spec.method == MethodKind::Series
                    && is_solved_in::<UnrolledMiddle>(&plan.equations.own_shape)
                    && assignment.runs.len() >= SERIES_RUNS =>
            {
                sweep_watched_series(assignment, code.map(|it| it as _), waiting);
            }
            _ => dispatch!(f64, sweep(assignment, code.map(|it| it as _), waiting)),
        }
    })
}

/// Solves a batch of one run that can begin, in double precision. At the start and after each step, `path` gets the elapsed time, as a double
/// word, and the state.
#[inline(never)]
pub(crate) fn follow(
    program: &Program,
    code: Option<&dyn LaneCode>,
    batch: &Batch,
    check: Check,
    path: &mut Vec<f64>,
) -> BatchOutput {
    relay(program, batch, check, &mut |assignment, waiting| {
        // Radau has no use for further lanes, and its matrices would take twice the memory in them.
        if assignment.program.plan().spec.method == MethodKind::Radau
            && SimdLevel::detect() == SimdLevel::Wide
        {
            return single::<Lanes<Middle, f64>>(assignment, code.map(|it| it as _), waiting, path);
        }
        dispatch!(f64, single(assignment, code.map(|it| it as _), waiting, path))
    })
}

/// Runs plain loops with this processor's widest vectors enabled, which changes no bit. Pass an `#[inline(always)]` closure.
#[inline(always)]
pub(crate) fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    match SimdLevel::detect() {
        SimdLevel::Wide if SimdLevel::HAS_WIDE => <Lanes<Wide, f64> as Real>::enter(body),
        SimdLevel::Middle => <Lanes<Middle, f64> as Real>::enter(body),
        _ => body(),
    }
}

/// `F` of each of `rows`, computed in this processor's lanes. For tests.
pub fn in_lanes<F: Function<N>, const N: usize>(
    precision: Precision,
    rows: &[[f64; N]],
) -> Vec<f64> {
    fn apply<V: Vector>(rows: usize, function: &dyn Fn(usize) -> V) -> Vec<f64> {
        (0..rows).map(|row| function(row).lane(0).widen()).collect()
    }
    match precision {
        Precision::Single => {
            dispatch!(f32, apply(rows.len(), &|row| F::lanes(rows[row].map(Number::of))))
        }
        Precision::Double => {
            dispatch!(f64, apply(rows.len(), &|row| F::lanes(rows[row].map(Number::of))))
        }
    }
}

fn sweep<V: Vector>(
    assignment: &Assignment,
    code: Option<&dyn Evaluate<V>>,
    waiting: &mut Waiting,
) {
    Processor::with(assignment.program, assignment.tables, assignment.output, |processor| {
        let processor = processor.running(code);
        let kernel = processor.kernel(false);
        let start = |mask| assignment.start(&kernel, mask);
        feed(
            assignment,
            processor,
            waiting,
            start,
            #[inline(always)]
            || processor.advance(&kernel, false),
        );
    });
}

fn sweep_watched_series(
    assignment: &Assignment,
    code: Option<&dyn Evaluate<UnrolledMiddle>>,
    waiting: &mut Waiting,
) {
    Processor::with(assignment.program, assignment.tables, assignment.output, |processor| {
        let processor = processor.running(code);
        let kernel =
            Kernel::of_series(processor, assignment.program).expect("it is called for a series");
        let start = |mask| assignment.start(&kernel, mask);
        feed(assignment, processor, waiting, start, || kernel.advance());
    });
}

fn sweep_series<V: Vector>(assignment: &Assignment, kernel: &SeriesKernel, waiting: &mut Waiting) {
    Processor::<V, ()>::with(assignment.program, assignment.tables, assignment.output, |m| {
        let start = |mask| match assignment.fresh {
            true => kernel.begin(m, mask, Mask::all(assignment.is_strict)),
            false => kernel.take_over(m, mask),
        };
        feed(assignment, m, waiting, start, || kernel.advance(m));
    });
}

/// Keeps the lanes full until all runs of `assignment` have left them.
#[inline(always)]
fn feed<V: Vector>(
    assignment: &Assignment,
    processor: Processor<V, impl Copy>,
    waiting: &mut Waiting,
    start: impl Fn(V::Mask),
    advance: impl Fn(),
) {
    let (mut next, all) = (0..assignment.runs.len(), (1 << V::WIDTH) - 1);
    let (mut occupied, mut age, mut idle, mut unchecked) = (0, 0, 0, 0);
    V::enter(
        #[inline(always)]
        || loop {
            if unchecked == 0 {
                if assignment.is_cancelled() {
                    break;
                }
                unchecked = assignment.check_interval();
            }
            unchecked -= 1;
            let running = V::bits(processor.is_running());
            idle += usize::from(running != occupied);
            if running != 0 && idle * PATIENCE <= age {
                advance();
                age += 1;
                continue;
            }
            processor.unload_runs(occupied & !running, waiting);
            let fresh = assignment.load(&processor, &mut next, all & !running);
            (occupied, age, idle) = (running | fresh, 0, 0);
            match (occupied, fresh) {
                (0, _) => break,
                (_, 0) => {}
                _ => start(V::mask(fresh)),
            }
        },
    );
}

fn single<V: Vector>(
    assignment: &Assignment,
    code: Option<&dyn Evaluate<V>>,
    waiting: &mut Waiting,
    path: &mut Vec<f64>,
) {
    let (program, plan) = (assignment.program, assignment.program.plan());
    Processor::with(program, assignment.tables, assignment.output, |processor| {
        let has_copies = plan.purpose.has_copies(plan.shape());
        let processor = processor.running(code).with_copies(has_copies);
        let packed = program.collocation().is_some() && has_copies;
        let (kernel, rows) = (processor.kernel(packed), &plan.rows);
        let read = |slot: usize| processor.memory.lane(slot, 0).widen();
        V::enter(
            #[inline(always)]
            || {
                let inputs = [plan.inputs()];
                let given = if assignment.fresh { &inputs } else { program.shared_slots() };
                for (slot, &value) in
                    given.iter().flat_map(|slots| slots.range()).zip(assignment.values)
                {
                    processor.memory.0[slot].set(V::of(value));
                }
                let lanes = if has_copies { V::Mask::all(true) } else { V::mask(1) };
                assignment.start(&kernel, lanes);
                if assignment.fresh {
                    path.clear();
                }
                let mut steps = read(rows.steps.number(0, 0));
                let note = |path: &mut Vec<f64>| {
                    path.extend(rows.elapsed.range().chain(rows.state.range()).map(read))
                };
                if assignment.fresh {
                    note(path);
                }
                let mut checks = (1..=assignment.check_interval()).rev().cycle();
                while kernel.running().any().is_some() {
                    if checks.next() == Some(1) && assignment.is_cancelled() {
                        break;
                    }
                    let was_settling = kernel.settling().any().is_some();
                    processor.advance(&kernel, packed);
                    if was_settling {
                        path.clear();
                    }
                    if was_settling || read(rows.steps.number(0, 0)) > steps {
                        steps = read(rows.steps.number(0, 0));
                        note(path);
                    }
                }
            },
        );
        processor.unload_runs(1, waiting);
    });
}
