//! What the buffers of a chunk hold, and where.

use picard_core::__backend::{BatchOutput, MethodKind, Plan, Program, StatusCode};
use picard_core::Error;

use crate::queues::lost_work;
use crate::shader::{shared_slots, work_slots};
use crate::transfer::widen;

/// The bytes that one run takes in each buffer.
pub struct Footprint {
    /// What the host writes.
    pub inputs: usize,
    /// The slots.
    pub work: usize,
    /// What the host reads.
    pub results: usize,
    /// Further bytes in the buffer of the results, which the host does not read.
    pub handed: usize,
}

impl Footprint {
    /// The footprint of a run of `program`.
    pub fn new(program: &Program, is_software: bool) -> Self {
        let (plan, size) = (program.plan(), program.plan().spec.precision.pick(4, 8));
        let kept = (plan.samples * plan.shape().states)
            .saturating_add(plan.max_events.saturating_mul(plan.event_width()));
        let results = kept.saturating_add(plan.results().count()).saturating_mul(size);
        let work = methods(program)
            .map(|(_, program)| work_slots(program, is_software))
            .max()
            .unwrap_or(0)
            * size;
        Self {
            inputs: plan.inputs().count() * size,
            work,
            results,
            handed: shared_slots(program) * size,
        }
    }
}

/// The programs that a run of `program` can go through, each with its place.
pub fn methods(program: &Program) -> impl Iterator<Item = (usize, &Program)> {
    (0..MethodKind::RELAYED.len()).filter_map(|place| Some((place, program.of_method(place)?)))
}

/// What to dispatch.
#[derive(Clone, Copy)]
pub struct Dispatch<'a> {
    /// The runs of the chunk.
    pub runs: usize,
    /// The place of the method.
    pub place: usize,
    /// The shader's queue.
    pub entries: &'a [u32],
    /// What each run may burn.
    pub fuel: u32,
    /// The stamps of the chunk, and of the dispatch.
    pub stamps: [u32; 2],
    /// Whether the results are copied along, which saves a round trip if all runs end.
    pub copies: bool,
}

/// The shader's `Control`. A test checks that the two agree.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Control {
    count: u32,
    fuel: u32,
    capacity: u32,
    samples: u32,
    sample_room: u32,
    events: u32,
    event_room: u32,
    handed: u32,
    chunk: u32,
    inputs_end: u32,
    serial: u32,
    one: u32,
}

impl Control {
    /// The control block of `dispatch`, in buffers for `capacity` runs.
    pub fn new(
        plan: &Plan,
        &Dispatch { runs, entries, fuel, stamps: [chunk, serial], .. }: &Dispatch,
        capacity: usize,
    ) -> Self {
        let [samples, events, stamp] = offsets(plan, runs).map(|offset| offset as u32);
        Self {
            count: entries.len() as u32,
            fuel,
            capacity: capacity as u32,
            samples,
            sample_room: plan.samples as u32,
            events,
            event_room: plan.max_events as u32,
            handed: stamp + 1,
            chunk,
            inputs_end: (runs * plan.inputs().count()) as u32,
            serial,
            one: 1,
        }
    }

    /// The contents of its buffer.
    pub fn bytes(&self) -> &[u8] {
        bytemuck::bytes_of(self)
    }
}

/// Where the samples, the events and the stamp are among the results of a chunk of `runs`.
pub fn offsets(plan: &Plan, runs: usize) -> [usize; 3] {
    let samples = runs * plan.results().count();
    let events = samples + runs * plan.samples * plan.shape().states;
    [samples, events, events + runs * plan.max_events * plan.event_width()]
}

/// A batch of a chunk whose runs have all ended.
pub struct Ended<'a> {
    /// As in its [`Batch`](picard_core::__backend::Batch).
    pub input_status: Vec<StatusCode>,
    plan: &'a Plan,
    /// The results of the chunk, its runs, and the first that is of this batch.
    results: &'a [u8],
    runs: usize,
    first: usize,
}

impl<'a> Ended<'a> {
    /// The batches of a chunk, from the statuses of their inputs.
    pub fn all(plan: &'a Plan, batches: Vec<Vec<StatusCode>>, results: &'a [u8]) -> Vec<Self> {
        let (runs, mut next) = (batches.iter().map(Vec::len).sum(), 0);
        let batch = |input_status: Vec<StatusCode>| {
            let first = next;
            next += input_status.len();
            Self { input_status, plan, results, runs, first }
        };
        batches.into_iter().map(batch).collect()
    }

    /// What the kernel has made of it.
    pub fn output(&self) -> Result<BatchOutput, Error> {
        let &Self { plan, results, runs, first, .. } = self;
        let (count, [samples, events, _]) = (self.input_status.len(), offsets(plan, runs));
        let widen =
            |start: usize, length| widen(results, start..start + length, plan.spec.precision);
        let rows = |start: usize, width: usize| widen(start + first * width, count * width);
        let mut output = BatchOutput::default();
        output.results = rows(0, plan.results().count());
        output.samples = rows(samples, plan.samples * plan.shape().states);
        if plan.shape().whens > 0 {
            let of_run = |run: usize| {
                let start = events + (first + run) * plan.max_events * plan.event_width();
                widen(start, output.logged(plan, run).min(plan.max_events) * plan.event_width())
            };
            output.events = (0..count).map(of_run).collect();
        }
        output.is_complete(plan, &self.input_status).then_some(output).ok_or_else(lost_work)
    }
}

/// Asserts that the first struct of a `shader` has just these fields of `u32`, in the places that they have in a Rust type.
#[cfg(test)]
macro_rules! assert_same_fields {
    ($shader:expr, $type:ty: $($field:ident),*) => {
        let lines = $shader.lines().map(str::trim).skip_while(|line| !line.starts_with("struct ")).skip(1);
        let body = lines.take_while(|line| *line != "}").filter(|line| !line.starts_with("//"));
        let own = [$((std::mem::offset_of!($type, $field), concat!(stringify!($field), ": u32,"))),*];
        assert_eq!(Vec::from_iter((0..).step_by(4).zip(body)), own);
    };
}
#[cfg(test)]
pub(crate) use assert_same_fields;

#[cfg(test)]
mod tests {
    use super::Control;

    #[test]
    fn the_shader_has_the_same_control() {
        assert_same_fields!(
            include_str!("../shaders/main.wgsl"), Control: count, fuel, capacity, samples, sample_room, events, event_room, handed,
            chunk, inputs_end, serial, one
        );
    }
}
