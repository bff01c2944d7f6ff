//! Carrying out a system's [`Code`] at any kind of point, and so in any kind of numbers.
//!
//! On the GPU's symbols, this prints the code as part of a shader, with its loops.

use picard_lang::code::{self, Code, Instruction, Negated, Request, Reset, Value};
use picard_lang::{Arithmetic, Index, Numbers};
use smallvec::SmallVec;

use super::points::{
    HostPoint, InstantPoint, Point, ResetPoint, Site, SlopePoint, Switches, TimerPoint, WatchPoint,
};
use crate::num::{Int, Mask, Number, Unroll, Var};

/// The values of the instructions so far. Those of short code need no allocation.
pub(crate) struct Stacks<P: Point> {
    numbers: SmallVec<[P::N; 24]>,
    truths: SmallVec<[P::M; 8]>,
    counters: SmallVec<[P::I; 4]>,
}

/// The value of `index`, given the `counters` of the open loops.
#[inline(always)]
pub(super) fn subscript<I: Int>(index: &Index, counters: &[I]) -> I {
    fn compute<I: Int>(operation: Arithmetic, sides: &[Index; 2], counters: &[I]) -> I {
        let (a, b) = (subscript(&sides[0], counters), subscript(&sides[1], counters));
        match operation {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Quotient => a.quotient(b),
            Arithmetic::Below => a.below(b),
            Arithmetic::Equals => a.equals(b),
        }
    }
    fn look_up<I: Int>((list, place): &(Numbers, Index), counters: &[I]) -> I {
        subscript(place, counters).item_of(list)
    }
    match index {
        Index::Literal(value) => I::of(*value as i32),
        Index::Counter(depth) => counters[*depth],
        Index::Binary(operation, sides) => compute(*operation, sides, counters),
        Index::Listed(item) => look_up(item, counters),
    }
}

/// What answers the requests of one kind of routine at the points `P`.
pub(crate) trait Role<P: Point> {
    fn answer(stacks: &mut Stacks<P>, point: &P, request: &Request);
}

impl<P: Point> Stacks<P> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { numbers: SmallVec::new(), truths: SmallVec::new(), counters: SmallVec::new() }
    }

    /// Carries out a whole routine.
    #[inline(always)]
    pub fn run<R: Role<P>>(&mut self, point: &P, code: &Code) {
        self.truncate((0, 0));
        self.append::<R>(point, code);
    }

    #[inline(always)]
    fn truncate(&mut self, (numbers, truths): (usize, usize)) {
        self.numbers.truncate(numbers);
        self.truths.truncate(truths);
    }

    #[inline(always)]
    fn index(&self, index: &Index) -> P::I {
        subscript(index, &self.counters)
    }

    #[inline(always)]
    fn site(&self, site: &code::Site) -> Site<P::I> {
        Site { number: self.index(&site.number), table: site.table }
    }

    /// Carries out `code` on top of the values so far.
    #[inline(never)]
    fn append<R: Role<P>>(&mut self, point: &P, code: &Code) {
        P::N::apart(
            #[inline(always)]
            move || {
                for instruction in code {
                    self.execute::<R>(point, instruction);
                }
            },
        );
    }

    #[inline(always)]
    fn execute<R: Role<P>>(&mut self, point: &P, instruction: &Instruction) {
        let n = &self.numbers[..];
        let number = match *instruction {
            Instruction::Literal(value) => P::N::of(value),
            Instruction::Time => point.time(),
            Instruction::Count(ref at) => P::N::count(self.index(at)),
            Instruction::Constant(ref at) => point.constant(self.index(at)),
            Instruction::State(ref at) => point.state(self.index(at)),
            Instruction::Listed(ref item) => P::N::item(&item.0, self.index(&item.1)),
            Instruction::Negate(a) => -n[a],
            Instruction::Add(a, b) => n[a] + n[b],
            Instruction::Subtract(a, b) => n[a] - n[b],
            Instruction::Multiply(a, b) => n[a] * n[b],
            Instruction::Divide(a, b) => n[a] / n[b],
            Instruction::MulAdd([a, b, c], negated) => {
                let factor = if negated == Negated::Product { -n[a] } else { n[a] };
                factor.mul_add(n[b], if negated == Negated::Term { -n[c] } else { n[c] })
            }
            Instruction::Call(function, [a, b]) => P::N::call(function, [n[a], n[b]]),
            Instruction::Select(holds, yes, no) => P::N::select(self.truths[holds], n[yes], n[no]),
            Instruction::Known(truth) => return self.truths.push(P::M::all(truth)),
            Instruction::Holds { gap, strict: true } => {
                return self.truths.push(P::N::of(0.0).below(n[gap]));
            }
            Instruction::Holds { gap, strict: false } => {
                return self.truths.push(P::N::of(0.0).at_most(n[gap]));
            }
            Instruction::Equal(a, b) => {
                return self.truths.push(n[a].at_most(n[b]) & n[b].at_most(n[a]));
            }
            Instruction::Not(a) => return self.truths.push(!self.truths[a]),
            Instruction::And(a, b) => return self.truths.push(self.truths[a] & self.truths[b]),
            Instruction::Or(a, b) => return self.truths.push(self.truths[a] | self.truths[b]),
            Instruction::Loop { ref bounds, is_innermost, ref body, term } => {
                return self.repeat::<R>(
                    point,
                    bounds,
                    if is_innermost { Unroll::Partly } else { Unroll::Never },
                    (body, term),
                );
            }
            Instruction::Branch(ref arms) => return self.branch::<R>(point, arms),
            Instruction::Ask(ref request) => return R::answer(self, point, request),
        };
        self.numbers.push(number);
    }

    #[inline(always)]
    fn repeat<R: Role<P>>(
        &mut self,
        point: &P,
        [start, end]: &[Index; 2],
        unroll: Unroll,
        (body, term): (&Code, Option<usize>),
    ) {
        let (heights, mut total) =
            ((self.numbers.len(), self.truths.len()), Var::new(P::N::of(0.0)));
        for counter in self.index(start).up_to(self.index(end), unroll) {
            self.counters.push(counter);
            self.append::<R>(point, body);
            if let Some(term) = term {
                total.set(total.get() + self.numbers[term]);
            }
            self.counters.pop();
            self.truncate(heights);
        }
        if term.is_some() {
            self.numbers.push(total.get());
        }
    }

    #[inline(always)]
    fn branch<R: Role<P>>(&mut self, point: &P, arms: &[(Index, Code, Option<Value>)]) {
        let heights = (self.numbers.len(), self.truths.len());
        let (mut number, mut truth) = (Var::new(P::N::of(0.0)), Var::new(P::M::all(false)));
        for (condition, body, result) in arms {
            if let Some(_scope) = self.index(condition).holds() {
                self.append::<R>(point, body);
                match *result {
                    Some(Value::Number(height)) => number.set(self.numbers[height]),
                    Some(Value::Truth(height)) => truth.set(self.truths[height]),
                    None => {}
                }
                self.truncate(heights);
            }
        }
        match arms[0].2 {
            Some(Value::Number(_)) => self.numbers.push(number.get()),
            Some(Value::Truth(_)) => self.truths.push(truth.get()),
            None => {}
        }
    }
}

#[cold]
fn misplaced(request: &Request) -> ! {
    unreachable!("{request:?} is for another routine")
}

impl<P: Switches> Stacks<P> {
    /// Asks `point` for a switch.
    #[inline(always)]
    fn switch(&mut self, point: &P, request: &Request) {
        let n = &self.numbers[..];
        let number = match *request {
            Request::Test { ref guard, gap, strict, size } => {
                return self.truths.push(point.test(self.index(guard), n[gap], strict, n[size]));
            }
            Request::TimedTest { ref timer, gap, strict } => {
                return self.truths.push(point.timed_test(self.index(timer), n[gap], strict));
            }
            Request::Knot { ref guard, ref site, x, size } => {
                return point.knot(self.index(guard), self.site(site), n[x], n[size]);
            }
            Request::Floor { ref guard, x, size } => point.floor(self.index(guard), n[x], n[size]),
            Request::TimedFloor { ref timer, x } => point.timed_floor(self.index(timer), n[x]),
            Request::Remainder { x, y, whole, timed } => {
                point.remainder(n[x], n[y], n[whole], timed)
            }
            Request::LookUp { ref site, x, timed } => point.look_up(self.site(site), n[x], timed),
            Request::TableSlope { ref site, x } => point.table_slope(self.site(site), n[x]),
            Request::Side { ref guard, gap } => point.side(self.index(guard), n[gap]),
            _ => misplaced(request),
        };
        self.numbers.push(number);
    }
}

/// The role of the slopes, and of the terms that go with them.
pub(crate) struct ForSlopes;

impl<P: SlopePoint> Role<P> for ForSlopes {
    #[inline(always)]
    fn answer(stacks: &mut Stacks<P>, point: &P, request: &Request) {
        match *request {
            Request::Forcing(k) => stacks.numbers.push(point.forcing(k.into())),
            Request::Store(ref at, value) => point.store(stacks.index(at), stacks.numbers[value]),
            _ => stacks.switch(point, request),
        }
    }
}

/// The role of the guards, the conditions and the tracked expressions.
pub(crate) struct ForWatch;

impl<P: WatchPoint> Role<P> for ForWatch {
    #[inline(always)]
    fn answer(stacks: &mut Stacks<P>, point: &P, request: &Request) {
        match *request {
            Request::Pulse { ref timer } => stacks.truths.push(point.pulse(stacks.index(timer))),
            Request::Contact { ref guard, values: [a, b, c, d, e], resting } => {
                let n = &stacks.numbers[..];
                let side = point.contact(
                    stacks.index(guard),
                    [n[a], n[b], n[c], n[d], n[e]],
                    resting.map(|(i, level)| (i, n[level])),
                );
                stacks.numbers.push(side);
            }
            Request::SetLate(k, holds) => point.set_late(k.into(), stacks.truths[holds]),
            Request::SetCondition(k, holds) => point.set_condition(k.into(), stacks.truths[holds]),
            Request::SetTracked { track, value, size } => {
                point.set_tracked(track.into(), stacks.numbers[value], stacks.numbers[size])
            }
            _ => stacks.switch(point, request),
        }
    }
}

pub(crate) struct ForTimers;

impl<P: TimerPoint> Role<P> for ForTimers {
    #[inline(always)]
    fn answer(stacks: &mut Stacks<P>, point: &P, request: &Request) {
        let n = &stacks.numbers[..];
        match *request {
            Request::TimedTest { ref timer, gap, strict } => {
                stacks.truths.push(point.timed_test(stacks.index(timer), n[gap], strict))
            }
            Request::TimedFloor { ref timer, x } => {
                let (whole, rest) = point.timed_floor(stacks.index(timer), n[x]);
                stacks.numbers.extend_from_slice(&[whole, rest]);
            }
            Request::SinceStart => stacks.numbers.push(point.since_start()),
            Request::TimedKnot { ref timer, ref site, x } => {
                point.timed_knot(stacks.index(timer), stacks.site(site), n[x])
            }
            Request::PulseAt { ref timer, gap } => point.pulse_at(stacks.index(timer), n[gap]),
            Request::PulseEvery { ref timer, gap, period, bounded } => {
                point.pulse_every(stacks.index(timer), n[gap], n[period], bounded)
            }
            Request::PulseAtKnots { ref timer, ref site, x } => {
                point.pulse_at_knots(stacks.index(timer), stacks.site(site), n[x])
            }
            _ => misplaced(request),
        }
    }
}

impl<P: InstantPoint> Stacks<P> {
    /// Asks `point` for what only code at an instant needs. Returns whether `request` is for that.
    #[inline(always)]
    fn at_instant(&mut self, point: &P, request: &Request) -> bool {
        let number = match *request {
            Request::Interpolate { table, x } => point.interpolate(table, self.numbers[x]),
            Request::InterpolateSlope { table, x } => {
                point.interpolate_slope(table, self.numbers[x])
            }
            Request::Tolerance => point.tolerance(),
            Request::Elapsed => point.elapsed(),
            _ => return false,
        };
        self.numbers.push(number);
        true
    }
}

/// The role of the code that runs outside the kernel.
pub(crate) struct ForHost;

impl<P: HostPoint> Role<P> for ForHost {
    #[inline(always)]
    fn answer(stacks: &mut Stacks<P>, point: &P, request: &Request) {
        if let Request::Store(ref at, value) = *request {
            point.store(stacks.index(at), stacks.numbers[value]);
        } else if !stacks.at_instant(point, request) {
            misplaced(request);
        }
    }
}

struct ForReset;

impl<P: ResetPoint> Role<P> for ForReset {
    #[inline(always)]
    fn answer(stacks: &mut Stacks<P>, point: &P, request: &Request) {
        if !stacks.at_instant(point, request) {
            stacks.switch(point, request);
        }
    }
}

/// Runs the bodies of the `when`s that fire. Each sees the state that those before it have left.
#[inline(always)]
pub(crate) fn reset<P: ResetPoint>(point: &P, resets: &[Reset]) {
    let mut stacks = Stacks::new();
    for (k, Reset { code, values, may_turn, releases, stop }) in resets.iter().enumerate() {
        let fired = point.fired(k.into());
        if let Some(_scope) = fired.any() {
            stacks.run::<ForReset>(point, code);
            for &(component, value) in values {
                point.assign(fired, component.into(), stacks.numbers[value]);
            }
            if *may_turn {
                point.may_turn(fired);
            }
            if let Some(guard) = releases {
                point.release(fired, stacks.index(guard));
            }
            if let Some(holds) = *stop {
                point.stop(fired & stacks.truths[holds]);
            }
        }
    }
}
