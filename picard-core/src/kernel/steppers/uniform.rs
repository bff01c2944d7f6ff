//! The paper's schemes, on an even mesh.
//!
//! The unknowns are the increments `Z = U - y`, whose changes rounding blurs less than those of `U`.

use super::nodes::NodeSlots;
use crate::kernel::eval::EvalKind;
use crate::kernel::layout::Layout;
use crate::kernel::machine::{DynamicEval, Machine, Operations, eval_forcing, eval_slopes};
use crate::kernel::memory::Access;
use crate::kernel::step::{Step, finish_step};
use crate::model::Shape;
use crate::num::{DoubleWord, Int, Mask, Real, UNBOUNDED, Var, each, looped};
use crate::plan::{self, Allocator, part};
use crate::tableau::Rule;

part! {
    /// The tables have a row, or `width` rows, for each [`Level`](crate::tableau::Level).
    struct SchemeSlots(n: usize, width: usize, levels: usize) {
        scratch: Scratch {
            /// The node values less the state.
            increments[n, width],
            /// The increment to the end of the interval, as far as a growing scheme has got.
            end_increment[n],
        }
    }
    settings {
        intervals: Option[1],
        max_iterations: Option[1],
        relaxation: Option[1],
        places: Table[levels, width],
        end: Table[levels, width],
        onward: Table[levels * width, width],
        spectrum: Table[levels * width, width],
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Uniform {
    rule: Rule,
    /// The nodes of the last level.
    width: usize,
    nodes: NodeSlots,
    own: SchemeSlots,
}

impl Uniform {
    pub fn allocate(
        allocator: &mut Allocator,
        shape: &Shape,
        method: &plan::UniformOptions,
        width: usize,
    ) -> Self {
        let own = SchemeSlots::allocate(allocator, shape.states, width, method.levels.levels.len());
        Self {
            rule: method.levels.rule,
            width,
            nodes: NodeSlots::allocate(allocator, shape, width),
            own,
        }
    }

    pub fn fill(&self, settings: &mut [f64], method: &plan::UniformOptions) {
        let own = &self.own;
        own.intervals.fill(settings, [method.intervals as f64]);
        own.max_iterations.fill(settings, [method.max_iterations as f64]);
        own.relaxation.fill(settings, [method.levels.relaxation]);
        for (number, level) in method.levels.levels.iter().enumerate() {
            own.places.fill_row(settings, number, &level.nodes);
            own.end.fill_row(settings, number, &level.end);
            for (table, rows) in [(own.onward, &level.onward), (own.spectrum, &level.spectrum)] {
                for (k, row) in rows.iter().enumerate() {
                    table.fill_row(settings, number * self.width + k, row);
                }
            }
        }
    }

    /// The next interval's length, the elapsed time at its end, and whether it is the last.
    #[inline(always)]
    pub fn choose<V: Real>(&self, m: impl Machine<V = V>) -> (V, DoubleWord<V>, V::Mask) {
        let rows = &m.layout().rows;
        let (count, span) = (m.setting(self.own.intervals), m.double_word(rows.span));
        // The length as a double word, so that the mesh does not drift.
        let length = (span.high / count).opaque();
        let rest = span.difference(DoubleWord::product(length, count)) / count;
        let last = (m.get(rows.steps) + 1.0).at_least(count);
        let next = m.double_word(rows.elapsed).plus(DoubleWord::new(length, rest));
        (length, DoubleWord::select(last, span, next), last)
    }

    /// Sets the end of the step, and returns whether the iteration converged to finite values.
    #[inline(always)]
    pub fn attempt<V: Real>(&self, m: impl DynamicEval<V = V>, step: &Step<V>) -> V::Mask {
        let converged = match self.rule {
            Rule::Growing => self.growing(m, step),
            Rule::Fixed { stabilized, ends_on_node } => {
                self.fixed(m, step, stabilized, ends_on_node)
            }
        };
        converged & m.all_finite(m.layout().path.end_state)
    }

    /// Sets the dense output in the lanes of `mask` from the `count` slopes of `level`.
    #[inline(always)]
    fn set_dense_output<V: Real>(
        &self,
        m: impl Machine<V = V>,
        (level, count): (V::Int, V::Int),
        h: V,
        mask: V::Mask,
    ) {
        for i in each::<V>(m.shape().states) {
            for k in each::<V>(self.width) {
                let weights = (self.own.spectrum, level * self.width + k);
                let coefficient = m.weighted_sum((self.nodes.slope, i), weights, count);
                m.set_if(mask, m.layout().path.dense_coefficients.entry(i, k), h * coefficient);
            }
        }
    }

    /// Sections 3 and 5 of the paper.
    #[inline(always)]
    fn fixed<V: Real>(
        &self,
        m: impl DynamicEval<V = V>,
        step: &Step<V>,
        stabilized: bool,
        ends_on_node: bool,
    ) -> V::Mask {
        let (Self { nodes, own, width, .. }, Layout { rows, .. }) = (*self, m.layout());
        let (n, level, count) = (m.shape().states, V::Int::of(0), width.into());
        let (points, h) = (nodes.first(width), step.signed);
        nodes.set_times(m, (own.places, level), count);
        eval_forcing(m, &points, step.active);
        for i in each::<V>(n) {
            for k in each::<V>(width) {
                m.set(own.increments.entry(i, k), 0.0);
                m.set(nodes.state.entry(i, k), m.get(rows.state.at(i)));
            }
        }

        // The stabilized scheme tests Z / h. With a tiny tau every change is small however far the
        // iteration has to go, so its test is tightened once an iteration closes under 1% of the gap.
        let share = m.setting(own.relaxation);
        let scale = if stabilized { step.length * (share * 100.0).min(1.0) } else { V::of(1.0) };
        let (mut going, mut converged) = (Var::new(step.active), Var::new(V::Mask::all(false)));
        let mut iterations = Var::new(V::of(0.0));
        for _ in looped::<V>(UNBOUNDED) {
            m.evaluate(EvalKind::Slopes(None), &points, going.get());
            let (mut settled, mut finite) = (Var::new(going.get()), Var::new(going.get()));
            for i in each::<V>(n) {
                let epsilon = m.error_scale(i, V::of(0.0)) * scale;
                for k in each::<V>(width) {
                    let place = own.increments.entry(i, k);
                    let old = m.get(place);
                    let image = h * m.weighted_sum((nodes.slope, i), (own.onward, k), count);
                    let new = if stabilized { share.mul_add(image - old, old) } else { image };
                    // Not new - old, which rounding turns to zero when the share is tiny.
                    let change = ((image - old) * share).abs();
                    settled.set(settled.get() & change.below(epsilon));
                    finite.set(finite.get() & change.is_finite());
                    m.set_if(going.get(), place, new);
                    m.set(nodes.state.entry(i, k), m.get(rows.state.at(i)) + m.get(place));
                }
            }
            iterations.set(iterations.get() + V::flag(going.get()));
            converged.set(converged.get() | (settled.get() & finite.get()));
            let may_go_on = iterations.get().below(m.setting(own.max_iterations));
            going.set(finite.get() & !settled.get() & may_go_on);
            if going.get().exit_unless() {
                break;
            }
        }

        if !ends_on_node {
            // The paper's quadrature takes the slopes at the last iterate.
            m.evaluate(EvalKind::Slopes(None), &points, step.active);
            iterations.set(iterations.get() + 1.0);
        }
        for i in each::<V>(n) {
            let increment = match ends_on_node {
                true => m.get(own.increments.entry(i, width - 1)),
                false => h * m.weighted_sum((nodes.slope, i), (own.end, level), count),
            };
            finish_step(m, i, increment);
        }
        if step.dense {
            self.set_dense_output(m, (level, count), h, step.active);
        }
        m.tally(step.active, rows.iterations, iterations.get());
        m.tally(step.active, rows.evaluations, iterations.get() * width as f64);
        converged.get()
    }

    /// Section 4 of the paper.
    #[inline(always)]
    fn growing<V: Real>(&self, m: impl DynamicEval<V = V>, step: &Step<V>) -> V::Mask {
        let (Self { nodes, own, width, .. }, Layout { rows, .. }) = (*self, m.layout());
        let (n, h) = (m.shape().states, step.signed);
        for i in each::<V>(n) {
            m.set(nodes.state.at(i), m.get(rows.state.at(i)));
            m.set(own.end_increment.at(i), 0.0);
        }
        let (mut going, mut converged) = (Var::new(step.active), Var::new(V::Mask::all(false)));
        for level in looped::<V>(width) {
            let count = level + 1;
            nodes.set_times(m, (own.places, level), count);
            eval_slopes(m, &nodes.first(count), going.get());
            m.tally(going.get(), rows.iterations, 1.0);
            m.tally(going.get(), rows.evaluations, V::count(count));

            let (mut settled, mut finite) = (Var::new(going.get()), Var::new(going.get()));
            let next = count + count.below(width.into());
            for i in each::<V>(n) {
                let increment = h * m.weighted_sum((nodes.slope, i), (own.end, level), count);
                let change = (increment - m.get(own.end_increment.at(i))).abs();
                settled.set(settled.get() & change.below(m.error_scale(i, V::of(0.0))));
                finite.set(finite.get() & change.is_finite());
                m.set_if(going.get(), own.end_increment.at(i), increment);
                for k in looped::<V>(next) {
                    let mean =
                        m.weighted_sum((nodes.slope, i), (own.onward, level * width + k), count);
                    m.set(nodes.state.entry(i, k), h.mul_add(mean, m.get(rows.state.at(i))));
                }
            }
            let done = settled.get() & finite.get();
            if step.dense
                && let Some(_scope) = done.any()
            {
                self.set_dense_output(m, (level, count), h, done);
            }
            converged.set(converged.get() | done);
            going.set(finite.get() & !done & V::count(count).below(m.setting(own.max_iterations)));
            if going.get().exit_unless() {
                break;
            }
        }
        for i in each::<V>(n) {
            finish_step(m, i, m.get(own.end_increment.at(i)));
        }
        converged.get()
    }
}
