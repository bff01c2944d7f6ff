//! The series step of a system that has no switches, `when`s or `track`s. It needs none of the
//! system's code, and so runs on machines that have none.

use super::adaptive::{advance, begin_runs};
use crate::kernel::machine::Operations;
use crate::kernel::memory::Access;
use crate::kernel::output::{Samples, Sink};
use crate::kernel::program::{MethodParts, Parts, Program};
use crate::kernel::relay::Handover;
use crate::kernel::steppers::Series;
use crate::num::Real;

/// The kernel of such a [`Program`].
pub(crate) struct SeriesKernel<'a> {
    stepper: Series<'a>,
    handover: &'a Handover,
    samples: Option<&'a Samples>,
}

impl<'a> SeriesKernel<'a> {
    /// The kernel of `program`, if it is of this kind.
    pub fn new(program: &'a Program) -> Option<Self> {
        let Parts {
            method: MethodParts::Series(_, parts),
            handover: Some(handover),
            events: None,
            steady: None,
            samples,
            ..
        } = &program.parts
        else {
            return None;
        };
        let stepper = Series { parts, is_hosted: false };
        Some(Self { stepper, handover, samples: samples.as_ref() })
    }

    /// As [`Kernel::begin`](super::Kernel::begin).
    pub fn begin<V: Real>(&self, m: impl Sink<V = V>, fresh: V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                begin_runs(m, fresh);
                m.clear(fresh, self.handover.slots.carried);
                self.stepper.begin(m);
                self.handover.controller.begin(m, fresh);
                if let Some(samples) = self.samples {
                    samples.begin(m, fresh);
                }
            },
        );
    }

    /// As [`Kernel::take_over`](super::Kernel::take_over).
    pub fn take_over<V: Real>(&self, m: impl Sink<V = V>, mask: V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                self.handover.take_over(m, mask);
                self.stepper.begin(m);
            },
        );
    }

    /// As [`Kernel::advance`](super::Kernel::advance).
    pub fn advance<V: Real>(&self, m: impl Sink<V = V>) {
        V::enter(
            #[inline(always)]
            move || {
                let (active, dense) = (m.active(), self.samples.is_some());
                advance(m, &self.handover.controller, (&self.stepper, true), (self.samples, dense));
                self.handover.review(m, active);
            },
        );
    }
}
