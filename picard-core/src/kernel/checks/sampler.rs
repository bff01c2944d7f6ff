//! Computing the [`Arguments`] of a system at the [`PLACES`] of a step.

use std::sync::Arc;

use super::profile::PLACES;
use crate::kernel::dense::Within;
use crate::kernel::interpreter::{Builder, PlacedProcedure};
use crate::kernel::layout::{Layout, Points};
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::time::time_within;
use crate::num::{Int, Mask, Real, Var, each, two_to};
use crate::plan::{Arguments, IndexTable, Plan, Slots, part};

/// The share of a step that is left out next to a switch, on which a divisor may be zero.
const INSET: f64 = two_to(-12);
/// The samples between the ends.
const INNER: usize = PLACES.len() - 2;

part! {
    struct SampleSlots(n: usize, results: usize, degree: usize) {
        scratch: Scratch {
            time[1, PLACES.len()],
            state[n, PLACES.len()],
            values[results, PLACES.len()],
        }
    }
    settings {
        /// The basis of the dense output at the inner samples.
        basis: Constant[degree, INNER],
    }
}

#[derive(Debug)]
pub(crate) struct Sampler {
    arguments: Arc<Arguments>,
    procedure: PlacedProcedure,
    components: IndexTable<1>,
    own: SampleSlots,
}

impl Sampler {
    pub(super) fn new(
        builder: &mut Builder,
        plan: &Plan,
        layout: &Layout,
        arguments: &Arc<Arguments>,
    ) -> Self {
        let columns = if plan.purpose.is_on_cpu() { PLACES.len() } else { 1 };
        let own = SampleSlots::allocate(
            builder.allocator,
            plan.shape().own_states(),
            arguments.results(),
            layout.degree,
        );
        let at_inner = |k| PLACES[1..=INNER].iter().map(move |&s| layout.basis.value(k, s));
        own.basis.fill(builder.settings(), (0..layout.degree).flat_map(at_inner));
        Self {
            procedure: PlacedProcedure::for_columns(builder, &arguments.procedure, columns),
            components: IndexTable::new(builder.indices, &arguments.components),
            arguments: Arc::clone(arguments),
            own,
        }
    }

    /// The samples, with a row for each argument.
    #[inline(always)]
    pub(super) fn values(&self) -> Slots {
        self.own.values
    }

    /// Samples the arguments in the step just tried, which is taken up to `s = reach`.
    #[inline(always)]
    pub(super) fn sample_step<V: Real>(&self, m: impl Machine<V = V>, reach: V) {
        if m.shape().guards + m.shape().timers > 0 {
            self.place_between_switches(m, reach);
        } else {
            self.place_in_whole(m);
        }
        self.evaluate(m);
        m.forget(self.own.time.through(self.own.state));
    }

    /// Samples them on the straight line from the present point to a `time` and a `state`.
    #[inline(always)]
    pub(super) fn sample_chord<V: Real>(&self, m: impl Machine<V = V>, time: Slots, state: Slots) {
        let (Layout { rows, path, .. }, components) = (m.layout(), self.components.view());
        for (q, s) in PLACES.into_iter().enumerate() {
            if self.arguments.reads_time {
                m.set(self.own.time.entry(0, q), m.get(path.time) * (1.0 - s) + m.get(time) * s);
            }
            for number in each::<V>(components.rows.len()) {
                let [i] = number.row_of(components);
                let (here, there) = (m.get(rows.state.at(i)), m.get(state.at(i)));
                let value = if s < 1.0 { (there - here).mul_add(V::of(s), here) } else { there };
                m.set(self.own.state.entry(i, q), value);
            }
        }
        self.evaluate(m);
    }

    /// Sets the time and the state at the samples of the whole step.
    #[inline(always)]
    fn place_in_whole<V: Real>(&self, m: impl Machine<V = V>) {
        let (Layout { rows, path, degree, .. }, own) = (m.layout(), &self.own);
        if self.arguments.reads_time {
            for (q, s) in PLACES.into_iter().enumerate() {
                m.set(own.time.entry(0, q), time_within(m, V::of(s)));
            }
        }
        let components = self.components.view();
        for number in each::<V>(components.rows.len()) {
            let ([i], mut changes) = (number.row_of(components), Var::new([V::of(0.0); INNER]));
            for k in each::<V>(*degree) {
                let (coefficient, mut sums) =
                    (m.get(path.dense_coefficients.entry(i, k)), changes.get());
                for q in (0..INNER).rev() {
                    let weight = m.setting(own.basis.of_width(INNER).entry(k, q));
                    sums[q] = coefficient.mul_add(weight, sums[q]);
                }
                changes.set(sums);
            }
            let (start, changes) = (m.get(rows.state.at(i)), changes.get());
            m.set(own.state.entry(i, 0), start);
            for q in 0..INNER {
                m.set(own.state.entry(i, q + 1), start + changes[q]);
            }
            m.set(own.state.entry(i, INNER + 1), m.get(path.end_state.at(i)));
        }
    }

    /// Sets the time and the state for a system with switches, whose step is taken up to `s = reach`.
    #[inline(always)]
    fn place_between_switches<V: Real>(&self, m: impl Machine<V = V>, reach: V) {
        let (Layout { rows, path, .. }, own) = (m.layout(), &self.own);
        let components = self.components.view();
        let from = V::select(m.get(path.previous_step).equals(0.0), reach * INSET, 0.0);
        let to = V::select(reach.below(1.0), reach * (1.0 - INSET), 1.0);
        for (q, place) in PLACES.into_iter().enumerate() {
            let s = (to - from).mul_add(V::of(place), from);
            if self.arguments.reads_time {
                m.set(own.time.entry(0, q), time_within(m, s));
            }
            let within = Within::new(m, s);
            for number in each::<V>(components.rows.len()) {
                let [i] = number.row_of(components);
                let change = within.change(m, path.dense_coefficients, i);
                m.set(own.state.entry(i, q), m.get(rows.state.at(i)) + change);
            }
        }
    }

    #[inline(always)]
    fn evaluate<V: Real>(&self, m: impl Machine<V = V>) {
        let SampleSlots { time, state, values, .. } = self.own;
        let points =
            Points { count: Int::of(PLACES.len() as i32), time, state, ..m.layout().here() };
        self.procedure.run_at_all(m, &points, values, Mask::all(true));
    }
}
