//! A program on a machine: what a back end calls.

use super::adaptive::{Adaptive, Host, advance, begin_runs};
use super::hop::hop;
use super::series::SeriesKernel;
use super::watched::Watched;
use crate::kernel::checks::{Audit, Blur, Noise, RangeCheck};
use crate::kernel::controller::Controller;
use crate::kernel::events::{self, Events, Stop};
use crate::kernel::machine::Operations;
use crate::kernel::memory::Access;
use crate::kernel::output::Samples;
use crate::kernel::periodic::Periodic;
use crate::kernel::program::{MethodParts, Parts, Program};
use crate::kernel::relay::Handover;
use crate::kernel::steady::Steady;
use crate::kernel::step::{Step, Stepper, commit};
use crate::kernel::steppers::{Collocation, Radau, Series, SeriesParts, Spread, Uniform};
use crate::model::StatusCode;
use crate::num::{Mask, Real};
use crate::plan::Slots;

/// A [`Program`] on a machine.
pub struct Kernel<'a, M: Host> {
    machine: M,
    driver: Driver<'a, M>,
    handover: Option<&'a Handover>,
    events: Option<&'a Events>,
    samples: Option<&'a Samples>,
    steady: Option<&'a Steady>,
    periodic: Option<&'a Periodic>,
    noise: Option<&'a Noise>,
    range: Option<&'a RangeCheck>,
    blur: Option<&'a Blur>,
    dense: bool,
}

enum Driver<'a, M: Host> {
    Adaptive(Adaptive<'a, M>),
    Series(SeriesKernel<'a>),
    Uniform(&'a Uniform),
}

impl<'a, M: Host> Driver<'a, M> {
    fn adaptive(
        parts: &'a Parts,
        (controller, stepper): (&'a Controller, Box<dyn Stepper<M> + 'a>),
        carried: Vec<Slots>,
        is_explicit: bool,
    ) -> Self {
        let (consistency, arguments) = (parts.consistency.as_deref(), parts.arguments.as_deref());
        Self::Adaptive(Adaptive {
            controller,
            stepper,
            carried,
            is_explicit,
            consistency,
            arguments,
        })
    }

    fn series(program: &'a Program, controller: &'a Controller, parts: &'a SeriesParts) -> Self {
        SeriesKernel::new(program).map(Self::Series).unwrap_or_else(|| {
            let stepper = Box::new(Series { parts, is_hosted: true });
            Self::adaptive(&program.parts, (controller, stepper), Vec::new(), true)
        })
    }
}

impl<'a, V: Real, M: Host<V = V> + 'a> Kernel<'a, M> {
    /// The kernel of `program`, whose layout is the machine's.
    pub fn new(machine: M, program: &'a Program) -> Self {
        let (parts, nodes) = (&program.parts, program.plan().spec.nodes);
        let driver = match &parts.method {
            MethodParts::Collocation(controller, slots) => {
                let stepper: Box<dyn Stepper<M>> = match nodes {
                    8 if const { V::PRECISION.pick(false, true) } => {
                        Box::new(Collocation::<V, Spread, 8, 8>::new(slots))
                    }
                    _ => Box::new(Collocation::<V, Spread, 6, 6>::new(slots)),
                };
                Driver::adaptive(parts, (controller, stepper), vec![slots.own.carried], true)
            }
            MethodParts::Series(controller, series) => Driver::series(program, controller, series),
            MethodParts::Radau(controller, slots) => {
                let stepper: Box<dyn Stepper<M>> = match nodes {
                    3 => Box::new(Radau::<3>(slots)),
                    _ => Box::new(Radau::<5>(slots)),
                };
                let carried = [slots.own.carried]
                    .into_iter()
                    .chain(slots.exit.map(|exit| exit.carried))
                    .chain(slots.stability.carried());
                Driver::adaptive(parts, (controller, stepper), carried.collect(), false)
            }
            MethodParts::Uniform(uniform) => Driver::Uniform(uniform),
        };
        Self::driven_by(driver, machine, program)
    }

    /// The kernel of `program`, if its method is a series. This does not have the other steppers compiled.
    pub(crate) fn of_series(machine: M, program: &'a Program) -> Option<Self> {
        let MethodParts::Series(controller, series) = &program.parts.method else { return None };
        Some(Self::driven_by(Driver::series(program, controller, series), machine, program))
    }

    fn driven_by(driver: Driver<'a, M>, machine: M, program: &'a Program) -> Self {
        let Parts { handover, events, samples, steady, periodic, noise, range, blur, .. } =
            &program.parts;
        Self {
            machine,
            driver,
            handover: handover.as_ref(),
            events: events.as_ref(),
            samples: samples.as_ref(),
            steady: steady.as_ref(),
            periodic: periodic.as_ref(),
            noise: noise.as_deref(),
            range: range.as_ref(),
            blur: blur.as_ref(),
            dense: program.plan().spec.dense,
        }
    }

    /// The same kernel, with what `replace` makes of its adaptive stepper.
    pub(crate) fn map_stepper(
        mut self,
        replace: impl FnOnce(Box<dyn Stepper<M> + 'a>) -> Box<dyn Stepper<M> + 'a>,
    ) -> Self {
        if let Driver::Adaptive(adaptive) = self.driver {
            self.driver =
                Driver::Adaptive(Adaptive { stepper: replace(adaptive.stepper), ..adaptive });
        }
        self
    }

    /// The lanes whose runs have not ended.
    #[inline(always)]
    pub fn running(&self) -> V::Mask {
        self.machine.is_running()
    }

    /// Starts runs in the lanes of `fresh`, whose inputs the host has set. A run `is_strict` if it has asked to
    /// begin [`Again`](StatusCode::Again).
    pub fn begin(&self, fresh: V::Mask, is_strict: V::Mask) {
        let (m, Some(periodic)) = (self.machine, self.periodic) else {
            return self.begin_span(fresh, is_strict);
        };
        V::enter(
            #[inline(always)]
            move || {
                let is_refused = periodic.begin(m, fresh);
                self.begin_span(fresh, is_strict);
                m.set_if(is_refused, m.layout().rows.status, StatusCode::BadSchedule.value());
            },
        );
    }

    /// The lanes that are repeating their first period.
    #[inline(always)]
    pub fn settling(&self) -> V::Mask {
        match self.periodic {
            Some(periodic) => periodic.is_settling(self.machine),
            None => Mask::all(false),
        }
    }

    fn begin_span(&self, fresh: V::Mask, is_strict: V::Mask) {
        let m = self.machine;
        match &self.driver {
            Driver::Series(series) => series.begin(m, fresh, is_strict),
            Driver::Adaptive(adaptive) => V::enter(
                #[inline(always)]
                move || {
                    begin_runs(m, fresh, is_strict);
                    if let Some(handover) = self.handover {
                        m.clear(fresh, handover.slots.carried);
                    }
                    if let Some(steady) = self.steady {
                        m.clear(fresh, steady.carried());
                    }
                    if let Some(blur) = self.blur {
                        m.clear(fresh, blur.carried());
                    }
                    if let Some(consistency) = adaptive.consistency {
                        m.clear(fresh, consistency.carried());
                    }
                    if let Some(events) = self.events {
                        events::begin(m, events, fresh);
                    }
                    adaptive.reset(m, fresh);
                    adaptive.controller.begin(m, fresh);
                    if let Some(samples) = self.samples {
                        samples.begin(m, fresh);
                    }
                    if let Some(events) = self.events {
                        events::rewind(m, events, fresh);
                    }
                },
            ),
            Driver::Uniform(_) => V::enter(
                #[inline(always)]
                move || {
                    begin_runs(m, fresh, is_strict);
                    m.set_if(fresh, m.layout().path.unlocked, 1.0);
                    m.set_if(fresh, m.layout().path.timers_unlocked, 1.0);
                },
            ),
        }
    }

    /// Goes on with runs in the lanes of `mask`, whose [`Program::shared_slots`] the host has set.
    pub fn take_over(&self, mask: V::Mask) {
        let m = self.machine;
        match (&self.driver, self.handover) {
            (Driver::Series(series), _) => series.take_over(m, mask),
            (Driver::Adaptive(adaptive), Some(handover)) => V::enter(
                #[inline(always)]
                move || {
                    handover.take_over(m, mask);
                    adaptive.reset(m, mask);
                    if !adaptive.is_explicit {
                        adaptive.controller.lengthen(m, mask);
                    }
                },
            ),
            _ => {}
        }
    }

    /// The status of each lane.
    pub fn status(&self) -> V {
        self.machine.get(self.machine.layout().rows.status)
    }

    /// Tries one step in each lane that is running. Without `LOCKSTEP`, the lane must be running.
    #[inline(always)]
    pub fn advance(&self) {
        self.advance_among(self.machine.active());
    }

    fn advance_among(&self, active: V::Mask) {
        let (m, samples, dense) = (self.machine, self.samples, self.dense);
        match (&self.driver, self.events) {
            (Driver::Adaptive(adaptive), Some(events)) => V::enter(
                #[inline(always)]
                move || Watched { adaptive, events, samples, blur: self.blur, dense }.advance(m),
            ),
            (
                Driver::Adaptive(Adaptive { controller, stepper, is_explicit, arguments, .. }),
                None,
            ) => V::enter(
                #[inline(always)]
                move || {
                    advance(
                        m,
                        (controller, *arguments),
                        (&**stepper, *is_explicit),
                        (samples, dense),
                    )
                },
            ),
            (Driver::Series(series), _) => return series.advance(m),
            (Driver::Uniform(uniform), _) => V::enter(
                #[inline(always)]
                move || {
                    let step = Step::prepare(m, m.active(), uniform.choose(m), dense);
                    let mut accepted = step.active & uniform.attempt(m, &step);
                    m.end(step.active & !accepted, StatusCode::NotConverged);
                    if let Some(samples) = samples {
                        accepted = samples.take(m, &step, accepted, &step.whole());
                    }
                    commit(m, accepted, &step.whole());
                    m.end(accepted & step.last, StatusCode::Finished);
                },
            ),
        }
        self.review(active);
    }

    /// Of the lanes that have been `active`, ends the runs that have settled, audits the floors, and hands over
    /// the runs that another method suits.
    #[inline(always)]
    pub(crate) fn review(&self, active: V::Mask) {
        let m = self.machine;
        if let Driver::Adaptive(adaptive) = &self.driver {
            hop(m, adaptive, self.events, active);
        }
        if let Some(steady) = self.steady {
            let waiting = if let Some(events) = self.events {
                Stop::is_due(m, &events.slots)
            } else {
                Mask::all(false)
            };
            steady.review(m, [active, waiting], (self.events, self.samples));
        }
        V::enter(
            #[inline(always)]
            move || {
                if let Some(events) = self.events {
                    events::refuse_vague_derivatives(m, &events.slots, active);
                    events::refuse_blurred_tracks(m, &events.slots, active);
                }
                if let (Driver::Adaptive(adaptive), Some(noise)) = (&self.driver, self.noise) {
                    let Adaptive { controller, is_explicit, .. } = *adaptive;
                    Audit {
                        next_length: controller.next_length,
                        noise,
                        range: self.range,
                        blur: self.blur,
                        is_explicit,
                    }
                    .review(m, active, adaptive);
                }
                if let Some(handover) = self.handover {
                    handover.review(m, active);
                }
                if let Some(periodic) = self.periodic {
                    let again = periodic.review(m, active);
                    if let Some(_scope) = again.any() {
                        self.begin_span(again, m.is_set(m.layout().floors.is_strict));
                    }
                }
            },
        );
    }
}
