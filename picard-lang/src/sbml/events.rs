//! Events as `when` statements.
//!
//! The `when`s of one instant run one after another, and each reads what those before it have left. An event of SBML may instead
//! want the values from before all of them. Its results then wait in states of their own, which `when`s at the head of the list set.
//!
//! SBML also looks at all triggers again after each event, and the language only after all `when`s of a round. That differs where two
//! events change what one trigger reads. Those *queue*: firing only makes each one due, and a further `when` runs one of them a round.

use std::collections::BTreeSet;

use super::document::{Event, Id};
use super::math::Written;
use super::roles::{Motion, Role};
use super::statements::Translation;
use super::term::Term;
use super::xml::Element;
use crate::ids::part_of;
use crate::mistake::{Result, fail};

/// The state that is 0 before the start, and 1 from then on.
const BEGUN: &str = "begun·";
/// A crossing is on time within this share of it, in single precision too.
const ON_TIME: f64 = 1e-6;
/// The deepest that an equality is followed through rules.
const MAX_RULES: usize = 16;

pub(super) struct When<'a> {
    event: &'a Event<'a>,
    condition: Term,
    /// Each symbol that it sets, and the new value of that one's state.
    resets: Vec<(Id, Term)>,
    /// What its condition reads, and what its values read.
    watches: BTreeSet<Id>,
    reads: BTreeSet<Id>,
    /// Its time, if that is a plain number.
    time: Option<f64>,
}

impl When<'_> {
    fn act_only_if(&mut self, this: &Translation, condition: &Term) {
        for (id, value) in &mut self.resets {
            *value = Term::choice(condition.clone(), value.clone(), Term::name(this.state(*id)));
        }
    }

    fn sets(&self, symbols: &BTreeSet<Id>) -> bool {
        self.resets.iter().any(|(id, _)| symbols.contains(id))
    }

    /// Whether it may fire at one instant with `other`.
    fn may_meet(&self, other: &Self) -> bool {
        self.time.zip(other.time).is_none_or(|(a, b)| (a - b).abs() <= 1e-9 * a.abs())
    }

    /// Whether it may change one of `symbols` at an instant at which `other` fires.
    fn disturbs(&self, other: &Self, symbols: &BTreeSet<Id>) -> bool {
        self.may_meet(other) && self.sets(symbols)
    }
}

fn plain_time(trigger: &Element) -> Option<f64> {
    match trigger.applied()? {
        ("geq" | "gt" | "eq", [time, number]) if time.csymbol() == Some("time") => {
            number.literal().ok()?
        }
        _ => None,
    }
}

/// Whether `math` is linear in the time between jumps whose times can be worked out.
fn is_timer<'a>(this: &mut Translation<'a>, math: &'a Element, depth: usize) -> Result<bool> {
    let reads = this.writer.write(math)?.reads;
    if this.roles.motion(&reads) == Motion::Constant || math.csymbol() == Some("time") {
        return Ok(true);
    }
    let parts = match math.applied() {
        Some(("plus" | "minus" | "floor" | "ceiling" | "abs", operands)) => {
            Vec::from_iter(operands)
        }
        Some(("lt" | "gt" | "leq" | "geq" | "and" | "or" | "xor" | "not", operands)) => {
            Vec::from_iter(operands)
        }
        None if math.name == "piecewise" => {
            Vec::from_iter(math.children.iter().flat_map(|piece| &piece.children))
        }
        Some((name @ ("times" | "divide" | "rem" | "quotient"), operands)) => {
            let mut moving = Vec::new();
            for (k, operand) in operands.iter().enumerate() {
                let reads = this.writer.write(operand)?.reads;
                moving
                    .extend((this.roles.motion(&reads) > Motion::Constant).then_some((k, operand)));
            }
            let [(place, operand)] = moving[..] else { return Ok(false) };
            if place > 0 && name != "times" {
                return Ok(false);
            }
            vec![operand]
        }
        None if math.name == "ci" && depth < MAX_RULES => {
            let rule =
                reads.symbols.first().and_then(|&id| this.document.symbols[id].rule.as_ref());
            return rule
                .filter(|it| it.locals.is_empty())
                .map_or(Ok(false), |rule| is_timer(this, rule.math, depth + 1));
        }
        _ => return Ok(false),
    };
    parts.into_iter().try_fold(true, |all, part| Ok(all && is_timer(this, part, depth)?))
}

/// Has the equalities within the trigger `math` written so that the solver sees them. One of timers holds at one instant, where its
/// sides meet. One that waits for a state to flow through a value is refused.
fn find_switches<'a>(this: &mut Translation<'a>, math: &'a Element) -> Result<()> {
    if let Some((name @ ("eq" | "neq"), [left, right])) = math.applied() {
        let (mut motion, mut flows) = (Motion::Constant, false);
        for side in [left, right] {
            let reads = this.writer.write(side)?.reads;
            let is_flowing = |&id: &Id| {
                this.roles.of(id) != Role::Computed && this.roles.motion_of(id) == Motion::Flowing
            };
            motion = motion.max(this.roles.motion(&reads));
            flows |= side.name == "ci" && reads.symbols.iter().all(is_flowing);
        }
        if motion > Motion::Still
            && (name == "neq" || (is_timer(this, left, 0)? && is_timer(this, right, 0)?))
        {
            this.writer.sided.insert(math.children[0].span.0);
        } else if flows {
            return fail(
                math.span,
                "a value that flows is equal for no time at all; have the trigger wait for `>` or `<`",
            );
        }
    }
    math.children.iter().try_for_each(|part| find_switches(this, part))
}

/// The condition of `trigger`, and what must hold besides for its resets to act.
///
/// A time that events set makes no timer. Where the trigger waits for the clock to equal one, it fires as the clock passes that, and the
/// rest of it is asked then. A reset that puts the time in the past has not been met by the clock.
fn split<'a>(this: &mut Translation<'a>, trigger: &'a Element) -> Result<(Term, Option<Term>)> {
    let parts = match trigger.applied() {
        Some(("and", parts)) => parts,
        _ => std::slice::from_ref(trigger),
    };
    for (k, part) in parts.iter().enumerate() {
        let Some(("eq", [a, b])) = part.applied() else { continue };
        let Some((_, time)) =
            [(a, b), (b, a)].into_iter().find(|it| it.0.csymbol() == Some("time"))
        else {
            continue;
        };
        let Written { term: time, reads, .. } = this.write(time)?;
        if this.roles.motion(&reads) == Motion::Still {
            let now = Term::name(&this.writer.time);
            let lateness = Term::literal(ON_TIME).then("*", Term::call("abs", [now.clone()]));
            let mut proviso = now.clone().then("-", time.clone()).then("<=", lateness);
            for other in parts[..k].iter().chain(&parts[k + 1..]) {
                proviso = proviso.then("&&", this.write(other)?.term);
            }
            return Ok((now.then(">=", time), Some(proviso)));
        }
    }
    Ok((this.write(trigger)?.term.truth(), None))
}

/// The resets of `event`. A change of a compartment's size keeps the amounts in it.
fn resets(this: &Translation, event: &Event, values: &[Written]) -> Vec<(Id, Term)> {
    let assigned = || {
        event
            .assignments
            .iter()
            .map(|it| it.0)
            .zip(values.iter().map(|it| it.term.clone().number()))
    };
    let new_value = |id: Id| assigned().find(|it| it.0 == id).map(|it| it.1);
    let mut resets =
        Vec::from_iter(assigned().map(|(id, value)| match &this.document.symbols[id].species {
            Some(species) if this.roles.of(id) == Role::Diluted => {
                (id, value.then("*", this.name(species.compartment)))
            }
            _ => (id, value),
        }));
    for (id, symbol) in this.document.symbols.iter().enumerate().filter(|it| it.1.rate.is_some()) {
        let Some(species) = symbol.species.as_ref().filter(|it| !it.means_amount) else { continue };
        if let Some(size) = new_value(species.compartment) {
            let before = new_value(id).unwrap_or(this.name(id));
            resets.retain(|it| it.0 != id);
            resets.push((id, before.then("*", this.name(species.compartment)).then("/", size)));
        }
    }
    resets
}

/// The `when`s of all events. Those that another could cancel come first, which is one of the orders that SBML allows.
pub(super) fn prepare<'a>(this: &mut Translation<'a>) -> Result<Vec<When<'a>>> {
    let mut whens = Vec::new();
    for event in &this.document.events {
        find_switches(this, event.trigger)?;
        let values =
            event.assignments.iter().map(|it| this.write(it.1)).collect::<Result<Vec<_>>>()?;
        let (watched, (mut condition, proviso)) =
            (this.write(event.trigger)?.reads, split(this, event.trigger)?);
        if event.fires_at_start {
            condition = condition.then("&&", Term::name(BEGUN).then("==", Term::literal(1.0)));
        }
        let mut when = When {
            event,
            condition,
            resets: resets(this, event, &values),
            watches: this.roles.under(&watched),
            reads: values.iter().flat_map(|value| this.roles.under(&value.reads)).collect(),
            time: plain_time(event.trigger).filter(|&time| time > 0.0),
        };
        if let Some(proviso) = proviso {
            when.reads.extend(&when.watches);
            when.act_only_if(this, &proviso);
        }
        whens.push(when);
    }
    whens.sort_by_key(|when| when.event.is_persistent);
    Ok(whens)
}

/// For each of `whens`, whether it queues. So does any that may coincide with an earlier one which does, to keep their order.
fn find_queued(whens: &[When]) -> Vec<bool> {
    let watched = BTreeSet::from_iter(whens.iter().map(|when| &when.watches));
    let mut queued = vec![false; whens.len()];
    for symbols in watched {
        let changing = Vec::from_iter((0..whens.len()).filter(|&k| whens[k].sets(symbols)));
        for &k in &changing {
            queued[k] =
                queued[k] || changing.iter().any(|&j| j != k && whens[j].may_meet(&whens[k]));
        }
    }
    for k in 0..whens.len() {
        queued[k] = queued[k] || (0..k).any(|j| queued[j] && whens[j].may_meet(&whens[k]));
    }
    queued
}

fn statement(condition: &Term, resets: &[(String, Term)]) -> String {
    let body = resets.iter().map(|(state, value)| format!(" {state} = {};", value.text));
    format!("when {} {{{} }}", condition.text, String::from_iter(body))
}

pub(super) fn write(this: &mut Translation, mut whens: Vec<When>) -> Result<()> {
    let (mut waiting, span, queued) =
        (BTreeSet::new(), this.document.model.span, find_queued(&whens));
    let (mut bodies, mut is_clear) = (Vec::new(), None::<Term>);
    for k in 0..whens.len() {
        let is_before = |j: &usize| *j < k || (queued[k] && *j != k);
        let is_disturbed = |symbols| {
            (0..whens.len()).filter(is_before).any(|j| whens[j].disturbs(&whens[k], symbols))
        };
        let saves = whens[k].event.uses_trigger_values && is_disturbed(&whens[k].reads);
        let may_lapse = !whens[k].event.is_persistent && is_disturbed(&whens[k].watches);
        let (when, mut first, mut last) = (&mut whens[k], Vec::new(), Vec::new());
        for (id, value) in when.resets.iter_mut().filter(|_| saves) {
            let number = if queued[k] { k.to_string() } else { String::new() };
            let next = part_of(&this.document.symbols[*id].id, &format!("next{number}"));
            first.push((next.clone(), std::mem::replace(value, Term::name(next))));
        }
        if may_lapse {
            when.act_only_if(this, &when.condition.clone());
        }
        let mut condition = when.condition.clone();
        if queued[k] {
            let (due, clear) = (part_of("due", &k.to_string()), part_of("clear", &k.to_string()));
            let is = |value| Term::name(&due).then("==", Term::literal(value));
            let after_others =
                |own| is_clear.iter().fold(own, |own: Term, it| own.then("&&", it.clone()));
            this.text.line(span, &format!("let {clear} = {};", after_others(is(0.0)).text))?;
            condition = after_others(is(1.0));
            is_clear = Some(Term { is_truth: true, ..Term::name(clear) });
            first.push((due.clone(), Term::literal(1.0)));
            last.push((due, Term::literal(0.0)));
        }
        if !first.is_empty() {
            this.text.line(when.event.element.span, &statement(&when.condition, &first))?;
            waiting.extend(first.into_iter().map(|(state, _)| state));
        }
        last.splice(..0, when.resets.iter().map(|(id, value)| (this.state(*id), value.clone())));
        bodies.push((when.event.element, statement(&condition, &last)));
    }
    bodies.iter().try_for_each(|(element, line)| this.text.titled(element, line))?;
    if whens.iter().any(|when| when.event.fires_at_start) {
        waiting.insert(BEGUN.to_owned());
        this.text.line(span, &format!("every 1e30 {{ {BEGUN} = 1; }} // Once, at the start."))?;
    }
    waiting.iter().try_for_each(|state| this.text.line(span, &this.slope_of(state, "0")))
}
