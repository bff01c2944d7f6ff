//! The results of a run in the structs of its system.

use super::numbers::view;
use super::records::Event;
use super::runs::Run;
use super::sensitivity::Sensitivity;
use crate::api::system::System;
use crate::model::Values;

impl<'a, S: System> Run<'a, S> {
    /// The state at [`Run::end_time`], or NaN if the run has failed.
    pub fn last(&self) -> S::State {
        Values::read(&self.results().own.last[self.index * S::State::COUNT..])
    }

    /// The state at [`Run::end_time`], even if the run has failed there.
    pub fn last_good(&self) -> S::State {
        Values::read(self.results().last_good(self.index))
    }

    /// The state at each of [`Run::times`].
    pub fn states(&self) -> &'a [S::State] {
        let numbers = self.numbers(None);
        view(numbers.states, numbers.count)
    }

    /// The outputs at each of [`Run::times`].
    pub fn outputs(&self) -> &'a [S::Outputs] {
        let numbers = self.numbers(None);
        view(numbers.outputs, numbers.count)
    }

    /// The outputs at [`Run::end_time`], or NaN if the run has failed.
    pub fn last_output(&self) -> S::Outputs {
        Values::read(&self.results().own.last_outputs[self.index * S::Outputs::COUNT..])
    }

    /// The results of the `track` statements, or NaN if the run has failed.
    pub fn tracked(&self) -> S::Tracked {
        Values::read(&self.results().own.tracked[self.index * S::Tracked::COUNT..])
    }

    /// The firings of the `when`, `at` and `every` statements, in order.
    pub fn events(&self) -> &'a [Event<S::State>] {
        let event = |row: &[f64]| Event {
            when: row[0] as usize,
            time: row[1],
            state: Values::read(&row[2..]),
        };
        let all = self.part.events.get_or_init(|| {
            self.results().events.chunks_exact(S::State::COUNT + 2).map(event).collect()
        });
        &all[self.results().event_range(self.index)]
    }

    /// The derivatives of its results by `name`, if that is one of the solver's
    /// [`sensitivities`](crate::Solver::sensitivities).
    pub fn sensitivity(&self, name: &str) -> Option<Sensitivity<'a, S>> {
        Some(Sensitivity::of(self.numbers(Some(self.results().direction(name)?))))
    }
}
