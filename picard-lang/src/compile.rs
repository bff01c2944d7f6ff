//! From the source of a system to its shape and its code.

use std::borrow::Cow;
use std::rc::Rc;

use crate::array::Array;
use crate::code::Routines;
use crate::ir::graph::Op;
use crate::ir::system::{System, Variable, count};
use crate::mistake::{Result, fail};
use crate::passes::lower::lower;
use crate::passes::schedule::{Schedule, schedule};
use crate::passes::switches::SwitchKind;
use crate::shape::{Field, List, Shape, names};
use crate::syntax::check::check;
use crate::syntax::lex::lex;
use crate::syntax::parse;
use crate::syntax::token::{Bracket, Kind, Span, Token};

/// The longest text that is compiled, in bytes.
pub const MAX_TEXT: usize = 4 << 20;
/// Code is long from this many nodes on.
const LONG: usize = 1600;

/// What dose records have to know of a system.
#[derive(Debug)]
pub struct Dosing {
    /// The places of the tables at whose knots an `at` fires.
    pub fired_tables: Vec<usize>,
    /// The place of the parameter that `periodic` names.
    pub period: Option<usize>,
}

/// All that the compiler makes of a system.
pub struct Compiled {
    pub shape: Shape,
    pub routines: Routines,
    /// The default of each number among the parameters, if it has one.
    pub defaults: Vec<Option<f64>>,
    pub dosing: Dosing,
    /// The declarations, for the macro's structs.
    pub parameters: Vec<Variable>,
    pub tables: Vec<Variable>,
    pub data: Vec<Variable>,
    pub states: Vec<Variable>,
    pub tracked: Vec<Variable>,
    pub outputs: Vec<Variable>,
}

/// Compiles the `body` of the system called `name`. A mistake that has no token of its own is at `whole`.
pub fn compile(name: &str, body: Rc<[Token]>, whole: Span) -> Result<Compiled> {
    compile_body(name, body, whole, &[])
}

fn compile_body(
    name: &str,
    body: Rc<[Token]>,
    whole: Span,
    data: &[Option<&Array>],
) -> Result<Compiled> {
    let mut statements = parse::statements(body, whole)?;
    let names = check(whole, &mut statements)?;
    let mut system = lower(&statements, &names, data)?;
    let schedule = schedule(&mut system, whole)?;
    let (shape, routines) = (shape(name, &system, &schedule), Routines::new(&system, &schedule));
    let dosing = Dosing { fired_tables: system.fired_tables(), period: system.period_parameter };
    let System { defaults, parameters, tables, data, states, tracked, outputs, .. } = system;
    Ok(Compiled {
        shape,
        routines,
        defaults,
        dosing,
        parameters,
        tables,
        data,
        states,
        tracked,
        outputs,
    })
}

/// Refuses the `text` of a system, at `whole`, if it is too long.
pub fn check_size(text: &str, whole: Span) -> Result<()> {
    if text.len() > MAX_TEXT {
        return fail(
            whole,
            format!(
                "the text is over {} MiB; write it with arrays and loops, and give data as tables",
                MAX_TEXT >> 20
            ),
        );
    }
    Ok(())
}

/// Compiles a `text` that is the body of the system called `name`, or a whole system with a name of its own.
pub fn compile_text(name: &str, text: &str) -> Result<Compiled> {
    compile_with_data(name, text, &[])
}

/// The same, with the numbers of each of its `data`. If any are not given, only the names and sizes in the result mean something.
pub fn compile_with_data(name: &str, text: &str, data: &[Option<&Array>]) -> Result<Compiled> {
    check_size(text, Span(0))?;
    let tokens = Rc::<[Token]>::from(lex(text)?);
    match named_system(&tokens)? {
        Some((name, span, body)) => compile_body(name, Rc::clone(body), span, data),
        None => compile_body(name, tokens, Span(0), data),
    }
}

/// The name of a system, its place, and the body.
type Named<'a> = (&'a str, Span, &'a Rc<[Token]>);

/// The system that `tokens` are, if they are `pub Name { ... }`, which may still be in its `ode! { ... }`.
fn named_system(tokens: &[Token]) -> Result<Option<Named<'_>>> {
    let is_word =
        |token: &Token, text: &str| matches!(&token.kind, Kind::Word(word) if &**word == text);
    match tokens {
        [rest @ .., Token { kind: Kind::Sign(';', _), .. }] if rest.len() < 8 => named_system(rest),
        [
            ..,
            ode,
            Token { kind: Kind::Sign('!', _), .. },
            Token { kind: Kind::Group(_, inside), .. },
        ] if tokens.len() <= 6 && is_word(ode, "ode") => named_system(inside),
        [first, Token { kind: Kind::Group(Bracket::Round, _), .. }, rest @ ..]
        | [first, rest @ ..]
            if is_word(first, "pub") && rest.len() < 64 =>
        {
            named_system(rest)
        }
        [
            Token { kind: Kind::Word(name), span },
            Token { kind: Kind::Group(Bracket::Curly, body), .. },
            rest @ ..,
        ] => match rest {
            [] => Ok(Some((name, *span, body))),
            [next, ..] => fail(
                next.span,
                format!(
                    "this stands after the system `{name}`; a model is one system, so give each a text of its own"
                ),
            ),
        },
        _ => Ok(None),
    }
}

fn shape(name: &str, system: &System, schedule: &Schedule) -> Shape {
    let name_of = |variable: &Variable| Cow::Owned(variable.name.text.clone());
    let fields = |variables: &[Variable]| -> List<Field> {
        variables
            .iter()
            .map(|it| Field { name: name_of(it), lengths: it.lengths.clone().into() })
            .collect()
    };
    let (states, parameters) = (count(&system.states), count(&system.parameters));
    let mut has_diagonal = Vec::new();
    for (equation, _) in
        system.equations.iter().zip(&schedule.jacobian_diagonal).filter(|(_, node)| node.is_some())
    {
        has_diagonal.resize(states, false);
        equation.components.iter().for_each(|&at| has_diagonal[at] = true);
    }
    let ranges = |equations: &Vec<usize>| {
        let mut components = Vec::from_iter(
            equations.iter().flat_map(|&at| &system.equations[at].components).copied(),
        );
        components.sort_unstable();
        let runs =
            components.chunk_by(|&a, &b| a + 1 == b && has_diagonal.get(a) == has_diagonal.get(b));
        runs.map(|run| (run[0], run[0] + run.len())).collect()
    };
    let second_order = schedule.order.second_order.chunk_by(|a, b| (a.0 + 1, a.1 + 1) == *b);
    let is_pulse = |node: usize| matches!(system.graph.nodes[node].op, Op::Pulse(_));
    Shape {
        name: name.to_owned().into(),
        time: system.time.clone().into(),
        state_fields: fields(&system.states),
        parameter_fields: fields(&system.parameters),
        output_fields: fields(&system.outputs),
        data_fields: fields(&system.data),
        tables: system.tables.iter().map(name_of).collect(),
        sites: schedule.site_count,
        states,
        directions: 0,
        parameters,
        constants: parameters + schedule.constants.len(),
        forcings: schedule.forcings.len(),
        blocks: schedule.order.blocks.iter().map(ranges).collect(),
        second_order: second_order
            .map(|run| (run[0].0, run[0].0 + run.len(), run[0].1 as i32 - run[0].0 as i32))
            .collect(),
        jacobian_diagonal: List::Owned(has_diagonal),
        mass: system
            .mass
            .iter()
            .map(|(&(row, column), node)| [row, column, schedule.constants[node]])
            .collect(),
        guards: schedule.guard_count(),
        contacts: schedule.contacts.len(),
        kinks: schedule.count(SwitchKind::Kink) + schedule.count(SwitchKind::KinkWithPole),
        kinks_with_poles: schedule.count(SwitchKind::KinkWithPole),
        triggers: schedule.count(SwitchKind::Trigger),
        timers: schedule.count(SwitchKind::Timer),
        has_pulses: system.whens.iter().any(|when| is_pulse(when.condition)),
        has_init: !system.inits.is_empty(),
        whens: system.whens.len(),
        resets: system.whens.iter().any(|when| when.stop.is_some() || !when.resets.is_empty()),
        tracks: names(&fields(&system.tracked))
            .zip(&system.tracks)
            .map(|(name, track)| (name.into(), track.statistic))
            .collect(),
        has_late_tracks: system.tracks.iter().any(|track| track.is_late.is_some()),
        period: system.period.and_then(|node| match &system.graph.nodes[node].op {
            Op::Parameter(at) => Some(at.literal()? as usize),
            _ => Some(schedule.constants[&node]),
        }),
        uses_time: schedule.uses_time,
        reads_time: schedule.reads_time,
        has_loops: schedule.has_loops,
        is_long: system.graph.nodes.len() > LONG && !schedule.has_loops,
        opaque: false,
    }
}
