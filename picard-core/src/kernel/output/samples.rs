//! Samples of the state at the times that the user asked for.

use super::sink::{Output, Sink};
use crate::kernel::dense::Within;
use crate::kernel::interpreter::Builder;
use crate::kernel::layout::Layout;
use crate::kernel::machine::Operations;
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, Taken};
use crate::kernel::time::instant_width;
use crate::model::StatusCode;
use crate::num::{DoubleWord, Mask, Precision, Real, UNBOUNDED, Var, each, looped};
use crate::plan::{Plan, Sampling, Settings, Slots, WORDS, part};

/// The most samples that a lane takes in one attempt, so that a dispatch's work is bounded. A step that
/// holds more is tried again, with the same outcome, until all are taken.
const BATCH: usize = 128;

part! {
    /// The table comes last of all settings, as its length is an option.
    struct SampleSlots(states: usize, entries: usize) {
        scratch: Scratch {
            /// The sample that is being taken.
            state[states],
        }
    }
    settings {
        /// [`Sampling::table`], as double words.
        table: Table[entries, WORDS],
    }
}

/// The sampling of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Samples {
    own: SampleSlots,
    /// How many intervals lie between the samples, if they are even.
    intervals: Option<f64>,
}

impl Samples {
    pub fn new(builder: &mut Builder, plan: &Plan, sampling: &Sampling) -> Self {
        let own = SampleSlots::allocate(builder.allocator, plan.shape().states, sampling.entries());
        let entry = |k| plan.spec.precision.split(sampling.table(k), 0.0);
        own.table.fill(builder.settings(), (0..sampling.entries()).flat_map(entry));
        let intervals =
            matches!(sampling, Sampling::Evenly(_)).then(|| (sampling.entries() - 1) as f64);
        Self { own, intervals }
    }

    /// Takes the samples in the part of the step that is `taken`. Returns the lanes of `good` that
    /// have none of those left to take.
    #[inline(always)]
    pub fn take<V: Real>(
        &self,
        m: impl Sink<V = V>,
        step: &Step<V>,
        good: V::Mask,
        taken: &Taken<V>,
    ) -> V::Mask {
        let (length, taken) = (step.length, *taken);
        V::enter(
            #[inline(always)]
            move || {
                let Layout { rows, path, .. } = m.layout();
                let (inverse, first, mut unfinished) =
                    (V::of(1.0) / length, m.get(rows.saved), Var::new(good));
                let (first, stride) = match m.copies() {
                    Some((own, count)) => (first + own, count as f64),
                    None => (first, 1.0),
                };
                for turn in looped::<V>(BATCH + 1) {
                    // Counted so, no turn has to wait for the one before.
                    let number = V::count(turn).mul_add(V::of(stride), first);
                    let (ahead, due) = self.ahead(m, number, good, &taken);
                    let due = due & unfinished.get();
                    unfinished.set(due);
                    let due = due & V::count(turn).below(BATCH as f64);
                    if due.exit_unless() {
                        break;
                    }
                    let place = Within::new(m, (ahead * inverse).max(0.0).min(1.0));
                    for i in each::<V>(m.shape().states) {
                        let within =
                            m.get(rows.state.at(i)) + place.change(m, path.dense_coefficients, i);
                        let end = m.get(path.end_state.at(i));
                        m.set(
                            self.own.state.at(i),
                            V::select(ahead.below(taken.length), within, end),
                        );
                    }
                    emit(m, number, self.own.state, due);
                }
                if m.copies().is_some() {
                    m.set(rows.saved, m.among_copies(m.get(rows.saved)));
                    unfinished.set(m.among_copies(V::flag(unfinished.get())).above(0.0));
                }
                good & !unfinished.get()
            },
        )
    }

    /// Takes the samples at the start of the runs of `fresh`, unless those come from their problems or wait
    /// for pulses.
    #[inline(always)]
    pub fn begin<V: Real>(&self, m: impl Sink<V = V>, fresh: V::Mask) {
        if !m.shape().has_plain_start() && !m.shape().has_pulses {
            let is_over = m.has_status(StatusCode::Finished);
            self.take_present(m, fresh & (is_over | m.is_running()), is_over);
        }
    }

    /// Takes the samples of the present instant in the lanes of `mask`, and all that are left in
    /// those that are at their `last` time.
    #[inline(always)]
    pub fn take_present<V: Real>(&self, m: impl Sink<V = V>, mask: V::Mask, last: V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                let rows = &m.layout().rows;
                let now = m.double_word(rows.elapsed);
                for _ in looped::<V>(UNBOUNDED) {
                    let number = m.get(rows.saved);
                    let (time, pending) = self.time(m, number, mask);
                    let due =
                        pending & (time.difference(now).at_most(instant_width(m, now.high)) | last);
                    if due.exit_unless() {
                        break;
                    }
                    emit(m, number, rows.state, due);
                }
            },
        );
    }

    /// The elapsed time of sample `number`, and the lanes of `mask` that have so many.
    #[inline(always)]
    fn time<V: Real, M: Sink<V = V>>(
        &self,
        m: M,
        number: V,
        mask: V::Mask,
    ) -> (DoubleWord<V>, V::Mask) {
        let rows = &m.layout().rows;
        let pending = mask & number.below(m.get(rows.sample_count));
        // Lanes divide faster than they gather, and the quotient is the table's entry. A shader serves all tables.
        if let (true, Precision::Double, Some(intervals)) =
            (M::LOCKSTEP, V::PRECISION, self.intervals)
        {
            return (
                DoubleWord::product(m.get(rows.sample_scale), number / V::of(intervals)),
                pending,
            );
        }
        let entry = gather_double_word(
            m,
            self.own.table,
            V::select(pending, m.get(rows.first_sample) + number, 0.0),
        );
        (
            m.double_word(rows.sample_shift).plus(m.double_word(rows.sample_scale).times(entry)),
            pending,
        )
    }

    /// How far ahead sample `number` is, and whether it is due in this step.
    #[inline(always)]
    fn ahead<V: Real>(
        &self,
        m: impl Sink<V = V>,
        number: V,
        good: V::Mask,
        taken: &Taken<V>,
    ) -> (V, V::Mask) {
        let (time, pending) = self.time(m, number, good);
        let ahead = time.difference(m.double_word(m.layout().rows.elapsed));
        let mut due = ahead.at_most(taken.length) | taken.last;
        if m.shape().is_watched() {
            // A sample at a crossing waits for what fires there.
            let before = taken.goal.difference(time).above(instant_width(m, taken.goal.high));
            due = (taken.crossing & before) | (!taken.crossing & due);
        }
        (ahead, pending & due)
    }
}

/// Puts out `state` as sample `number` in the lanes of `mask`.
#[inline(always)]
fn emit<V: Real>(m: impl Sink<V = V>, number: V, state: Slots, mask: V::Mask) {
    m.emit(Output::Sample, number, &[state], mask);
    m.set_if(mask, m.layout().rows.saved, number + 1.0);
}

/// Row `row` of a table of double words, with a row for each lane.
#[inline(always)]
fn gather_double_word<V: Real>(m: impl Sink<V = V>, table: Settings, row: V) -> DoubleWord<V> {
    let at = row * WORDS as f64;
    let high = m.gather_setting(table.start(), at);
    match V::PRECISION {
        Precision::Double => high.into(),
        Precision::Single => DoubleWord::new(high, m.gather_setting(table.start() + 1, at)),
    }
}
