//! Composing a model at random from what textbooks are made of.
//!
//! A model has up to three *motifs*, each with a size and a pace of its own. Their inputs depend on time and on one another's
//! states. Outputs, tracked values and thresholds watch them.

mod biology;
mod chemistry;
mod draft;
mod inputs;
mod physics;

use self::draft::{Draft, Name};
use crate::case::{Case, Range, Role, Statistic};
use crate::dice::{Dice, rounded};

type Motif = fn(&mut Draft) -> Name;

/// Each motif, with the most of its time scales that a span holds. One that settles can be given many.
const MOTIFS: [(Motif, f64); 25] = [
    (chemistry::network, 1e6),
    (chemistry::network, 1e2),
    (chemistry::network, 1e2),
    (chemistry::genes, 60.0),
    (chemistry::drug, 1e3),
    (chemistry::drug, 1e2),
    (chemistry::binding, 1e2),
    (chemistry::titration, 30.0),
    (chemistry::accumulator, 1e3),
    (biology::growth, 1e4),
    (biology::culture, 1e3),
    (biology::predation, 100.0),
    (biology::epidemic, 3e3),
    (biology::spiking, 30.0),
    (biology::membrane, 30.0),
    (biology::ramp, 200.0),
    (physics::oscillator, 60.0),
    (physics::friction, 60.0),
    (physics::relay, 100.0),
    (physics::barrier, 3.0),
    (physics::orbit, 30.0),
    (physics::ball, 12.0),
    (physics::circuit, 100.0),
    (physics::tank, 30.0),
    (physics::controller, 60.0),
];

/// The model with this number.
pub fn compose(number: u64) -> Case {
    let mut dice = Dice::new(number);
    dice.is_round = dice.chance(0.5);
    let span = 10.0 * magnitude(&mut dice);
    let case = Case { span: (0.0, rounded(span, 14)), ..Case::default() };
    let mut draft = Draft { case, dice, span, pace: 1.0, size: 1.0, inputs: Vec::new() };
    let mut motifs = Vec::new();
    for _ in 0..draft.dice.pick(&[1, 1, 1, 2, 2, 3]) {
        let (motif, most) = draft.dice.pick(&MOTIFS);
        draft.pace =
            rounded(draft.dice.wide(2.0, most) / span, if draft.dice.is_round { 1 } else { 4 });
        draft.size = magnitude(&mut draft.dice);
        let signal = motif(&mut draft);
        watch(&mut draft, signal);
        motifs.push((signal, std::mem::take(&mut draft.inputs)));
    }
    for (k, (_, inputs)) in motifs.iter().enumerate() {
        // Most links go forward. The others close a loop, perhaps within one motif.
        let source = if k > 0 { k - 1 } else { motifs.len() - 1 };
        for &input in inputs {
            if draft.dice.chance(if k > 0 { 0.7 } else { 0.15 }) {
                draft.modulate(input, motifs[source].0);
            }
        }
    }
    draft.case
}

/// A scale: often 1, and otherwise from many decades.
fn magnitude(dice: &mut Dice) -> f64 {
    match dice.under(8) {
        0..3 => 1.0,
        3..7 => dice.wide(1e-3, 1e3),
        _ => dice.wide(1e-10, 1e8),
    }
}

/// Adds results that depend on the state `signal`.
fn watch(draft: &mut Draft, signal: Name) {
    draft.size = draft.symbol(signal).size;
    let range = draft.symbol(signal).range;
    let level = draft.level(0.05, 1.5);
    let formula = |draft: &mut Draft| match draft.dice.under(6) {
        0 if range == Range::Population => format!("{level} * ln({signal} / {level})"),
        1 => format!("{signal}^2 / {level}"),
        2 => format!("abs({signal} - {level})"),
        3 if range != Range::Signed => format!("{level} * {}", chemistry::hill(draft, signal)),
        _ => signal.to_string(),
    };
    if draft.dice.chance(0.15) {
        let formula = formula(draft);
        draft.declare("y", Role::Output, 0.0, &formula);
    }
    if draft.dice.chance(0.3) {
        let statistic = draft.dice.pick(&[
            Statistic::Max,
            Statistic::Min,
            Statistic::Mean,
            Statistic::Integral,
        ]);
        let mut formula = formula(draft);
        if statistic == Statistic::Integral && draft.dice.chance(0.5) {
            let share = draft.dice.even(0.1, 0.9);
            formula = format!("if({} <= t, {formula}, 0)", draft.instant(share));
        }
        draft.declare("w", Role::Track(statistic), 0.0, &formula);
    }
    if draft.dice.chance(0.12) {
        let (stops, rises) = (draft.dice.chance(0.3), draft.dice.chance(0.5));
        let (low, high) = if rises { (level, signal) } else { (signal, level) };
        draft.when(&format!("{low} < {high}"), &[]).stops = stops;
    }
}
