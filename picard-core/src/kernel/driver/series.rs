//! The series step of a system that has no switches, `when`s or `track`s. It needs none of the
//! system's code, and so runs on machines that have none.

use super::adaptive::{advance, begin_runs};
use crate::kernel::checks::{ArgumentChecks, Audit, Audited, Blur, Noise, RangeCheck, floors};
use crate::kernel::layout::Points;
use crate::kernel::machine::{Machine, Operations};
use crate::kernel::memory::Access;
use crate::kernel::output::{Samples, Sink};
use crate::kernel::program::{MethodParts, Parts, Program};
use crate::kernel::relay::Handover;
use crate::kernel::step::Stepper;
use crate::kernel::steppers::Series;
use crate::num::Real;
use crate::plan::Slots;

/// The kernel of such a [`Program`].
pub(crate) struct SeriesKernel<'a> {
    stepper: Series<'a>,
    handover: &'a Handover,
    samples: Option<&'a Samples>,
    noise: &'a Noise,
    range: Option<&'a RangeCheck>,
    blur: Option<&'a Blur>,
    arguments: Option<&'a ArgumentChecks>,
}

impl<V: Real, M: Machine<V = V>> Audited<M> for Series<'_> {
    /// A system that has a series has a tape.
    #[inline(always)]
    fn propagate(&self, m: M, noise: &Noise, mask: V::Mask) {
        noise.analyse(m, mask);
    }

    #[inline(always)]
    fn evaluate(&self, m: M, point: &Points<V::Int>, _: V::Mask) {
        self.take_slopes_aside(m, point);
    }

    #[inline(always)]
    fn integrate(&self, m: M, length: V, errors: Slots) {
        self.integrate_errors(&m, length, errors);
    }
}

impl<'a> SeriesKernel<'a> {
    /// The kernel of `program`, if it is of this kind.
    pub fn new(program: &'a Program) -> Option<Self> {
        let Parts {
            method: MethodParts::Series(_, parts),
            handover: Some(handover),
            events: None,
            steady: None,
            noise: Some(noise),
            samples,
            arguments,
            range,
            blur,
            ..
        } = &program.parts
        else {
            return None;
        };
        let stepper = Series { parts, is_hosted: false };
        Some(Self {
            stepper,
            handover,
            samples: samples.as_ref(),
            noise,
            range: range.as_ref(),
            blur: blur.as_ref(),
            arguments: arguments.as_deref(),
        })
    }

    /// As [`Kernel::begin`](super::Kernel::begin).
    pub fn begin<V: Real>(&self, m: impl Sink<V = V>, fresh: V::Mask, is_strict: V::Mask) {
        V::enter(
            #[inline(always)]
            move || {
                begin_runs(m, fresh, is_strict);
                floors::restart(m, fresh);
                m.clear(fresh, self.handover.slots.carried);
                if let Some(blur) = self.blur {
                    m.clear(fresh, blur.carried());
                }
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
                advance(
                    m,
                    (&self.handover.controller, self.arguments),
                    (&self.stepper, true),
                    (self.samples, dense),
                );
                let audit = Audit {
                    next_length: self.handover.controller.next_length,
                    noise: self.noise,
                    range: self.range,
                    blur: self.blur,
                    is_explicit: true,
                };
                V::enter(
                    #[inline(always)]
                    || audit.review(m, active, &self.stepper),
                );
                V::enter(
                    #[inline(always)]
                    || self.handover.review(m, active),
                );
            },
        );
    }
}
