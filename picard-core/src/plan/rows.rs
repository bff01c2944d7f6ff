//! The slots through which the host starts a run and reads its results. They begin every workspace.

use super::slots::{Allocator, Region, Slots, part};
use crate::model::Shape;
use crate::num::Precision;

/// The slots of a double word: its high part, then its low part.
pub(crate) const WORDS: usize = 2;

part! {
    /// The inputs and the results of a run.
    pub struct Rows(shape: &Shape, count_words: usize, low_parts: usize) {
        sample_schedule: Lasting {
            /// Sample `k` is due after `sample_shift + sample_scale * table[first_sample + k]`.
            pub(crate) sample_shift[1, WORDS],
            pub(crate) sample_scale[1, WORDS],
            pub(crate) first_sample[1],
            pub(crate) sample_count[1],
        }
        given: Lasting {
            /// The first time of the span.
            pub(crate) first_time[shape.uses_time as usize, WORDS],
            /// The last time of the span.
            pub(crate) last_time[shape.uses_time as usize],
            /// The length of the span.
            pub(crate) span[1, WORDS],
            /// 1 or -1.
            pub(crate) direction[1],
            /// The elapsed time at which tracking and recording begin.
            pub(crate) record_from[shape.is_watched() as usize, WORDS],
            pub(crate) constants[shape.constants],
            /// What single precision leaves over of each, for the timers.
            pub(crate) constants_low[low_parts],
            /// For each table: where the back end has it, its last piece, and whether it is continuous.
            pub(crate) table_place[shape.tables.len()],
            pub(crate) table_end[shape.tables.len()],
            pub(crate) table_is_continuous[shape.tables.len()],
        }
        given_and_returned: Lasting {
            /// The samples taken.
            pub(crate) saved[1],
            pub(crate) state[shape.states],
        }
        returned: Lasting {
            /// A [`StatusCode`](crate::model::StatusCode).
            pub(crate) status[1],
            /// The distance from the first time.
            pub(crate) elapsed[1, WORDS],
            pub(crate) steps[1, count_words],
            /// The steps that were not by collocation.
            pub(crate) series_steps[1, count_words],
            pub(crate) radau_steps[1, count_words],
            pub(crate) rejected[1, count_words],
            pub(crate) iterations[1, count_words],
            pub(crate) evaluations[1, count_words],
            /// The events recorded or dropped.
            pub(crate) logged[(shape.whens > 0) as usize, count_words],
            /// The result of each `track` so far. A minimum is kept as the maximum of the negative. The second word of an extreme is its elapsed time, if that is asked for.
            pub(crate) tracked[shape.tracks.len(), WORDS],
            /// Whether each `track` has yet to reach a start of its own, and the elapsed time at which it has. A copy has the derivative of that time.
            pub(crate) is_waiting[shape.has_late_tracks as usize * shape.tracks.len()],
            pub(crate) tracked_since[shape.has_late_tracks as usize * shape.tracks.len(), WORDS],
            /// Each tracked expression at the start, or at the last crossing.
            pub(crate) tracked_instant[shape.tracks.len()],
            /// The derivatives of the time of the crossing that a run is at, or has stopped at. Otherwise 0.
            pub(crate) shift[shape.directions],
        }
        scratch: Scratch {
            /// The `when` whose firing is being recorded.
            pub(crate) when[(shape.whens > 0) as usize],
        }
    }
}

impl Rows {
    /// The rows, and the allocator for all that follows them. `log` gets the regions.
    #[inline]
    pub(crate) const fn begin<'a>(
        shape: &Shape,
        precision: Precision,
        log: &'a mut [Region],
    ) -> (Self, Allocator<'a>) {
        let mut allocator = Allocator::new(log);
        let low_parts = precision.pick(if shape.timers > 0 { shape.constants } else { 0 }, 0);
        // One `f32` cannot count past 2^24.
        (Self::allocate(&mut allocator, shape, precision.pick(WORDS, 1), low_parts), allocator)
    }

    /// The slots that the host fills to start a run.
    #[inline]
    pub(super) fn inputs(&self, with_samples: bool) -> Slots {
        if with_samples { self.sample_schedule } else { self.given }
            .through(self.given_and_returned)
    }

    /// The slots that the host reads when a run has ended.
    #[inline]
    pub(super) fn results(&self) -> Slots {
        self.given_and_returned.through(self.returned)
    }

    /// All slots that last through a run.
    pub(crate) fn lasting(&self) -> Slots {
        self.sample_schedule.through(self.returned)
    }

    /// The slots whose values, one after another, are the record of an event.
    #[inline]
    pub(crate) fn event(&self) -> [Slots; 3] {
        [
            self.when,
            self.elapsed,
            self.state.first_rows(self.state.count() / (self.shift.count() + 1)),
        ]
    }

    /// A record in the parts of [`Rows::event`].
    #[inline]
    pub(crate) fn split_event<'a>(&self, mut record: &'a [f64]) -> [&'a [f64]; 3] {
        self.event().map(|slots| record.split_off(..slots.count()).unwrap_or_default())
    }
}
