//! Populations, epidemics and neurons. Each motif returns the state that others may read.

use super::draft::{Draft, Name};
use crate::case::{Range, Role, Statistic};

/// One population, with a law of growth and perhaps a harvest.
pub fn growth(draft: &mut Draft) -> Name {
    let (x, r, top) = (draft.population(), draft.rate(0.3, 3.0), draft.level(0.5, 2.0));
    let law = match draft.dice.under(4) {
        0 => format!("{r} * {x} * ln({top} / {x})"),
        1 => format!("{r} * {x} * (1 - {x} / {top}) * ({x} / {} - 1)", draft.level(0.03, 0.4)),
        2 => format!("{r} * {} * {x} * (1 - {x} / {top})", draft.input()),
        _ => format!("{r} * {x} * (1 - ({x} / {top})^{})", draft.exponent()),
    };
    draft.add(x, &law);
    if draft.dice.chance(0.4) {
        let (k, input) = (draft.rate(0.1, 3.0), draft.input());
        draft.subtract(x, &format!("{k} * {input} * {x}"));
    } else if draft.dice.chance(0.3) {
        let (ripe, left) = (draft.level(0.2, 1.0), draft.number(1e-12, 0.5));
        draft.when(&format!("{ripe} < {x}"), &[(x, &format!("{left} * {x}"))]);
    }
    x
}

/// Monod's growth on a substrate, in a batch or a chemostat.
pub fn culture(draft: &mut Draft) -> Name {
    let (cells, food) = (draft.population(), draft.state(Range::Amount, draft.size, 1.0));
    let (r, half) = (draft.rate(0.5, 5.0), draft.level(1e-8, 1.0));
    draft.flow(&[food], &[cells], &format!("{r} * {cells} * {food} / ({half} + {food})"));
    if draft.dice.chance(0.5) {
        draft.case.totals.push(vec![(cells.0, 1.0), (food.0, 1.0)]);
    } else {
        let (dilution, feed, input) = (draft.rate(0.05, 1.0), draft.level(0.5, 2.0), draft.input());
        draft.add(food, &format!("{dilution} * ({feed} * {input} - {food})"));
        draft.subtract(cells, &format!("{dilution} * {cells}"));
    }
    cells
}

/// A food chain, after Lotka and Volterra or after Rosenzweig and MacArthur.
pub fn predation(draft: &mut Draft) -> Name {
    let (mut prey, r) = (draft.population(), draft.rate(0.5, 2.0));
    let limit = if draft.dice.chance(0.5) {
        format!(" * (1 - {prey} / {})", draft.level(1.0, 30.0))
    } else {
        String::new()
    };
    draft.add(prey, &format!("{r} * {prey}{limit}"));
    for _ in 0..draft.dice.pick(&[1, 1, 1, 2]) {
        let start = draft.dice.wide(0.03, 40.0);
        let hunter = draft.state(Range::Population, draft.size, start);
        let (attack, death) =
            (draft.multiple(draft.pace / draft.size, 0.5, 2.0), draft.rate(0.1, 2.0));
        let satiety = if draft.dice.chance(0.5) {
            format!(" / (1 + {prey} / {})", draft.level(0.5, 10.0))
        } else {
            String::new()
        };
        draft.flow(&[prey], &[hunter], &format!("{attack} * {prey} * {hunter}{satiety}"));
        draft.subtract(hunter, &format!("{death} * {hunter}"));
        prey = hunter;
    }
    draft.features(1.0 / draft.pace);
    prey
}

/// An epidemic, perhaps with a latent stage, measures against it, and waning immunity.
pub fn epidemic(draft: &mut Draft) -> Name {
    let (size, seed) = (draft.size, draft.dice.wide(1e-12, 0.1));
    let susceptible = draft.state(Range::Amount, size, 1.0);
    let (infected, recovered) =
        (draft.state(Range::Population, size, seed), draft.state(Range::Amount, size, 0.0));
    let mut all = vec![susceptible, infected, recovered];
    let mut first = infected;
    if draft.dice.chance(0.4) {
        first = draft.state(Range::Population, size, 0.0);
        let onset = draft.rate(0.5, 100.0);
        draft.flow(&[first], &[infected], &format!("{onset} * {first}"));
        all.push(first);
    }
    let (contact, recovery) = (draft.multiple(draft.pace / size, 1.0, 8.0), draft.rate(0.3, 2.0));
    let measures = if draft.dice.chance(0.5) {
        format!(" / (1 + 9 * {})", draft.input())
    } else {
        String::new()
    };
    draft.flow(
        &[susceptible],
        &[first],
        &format!("{contact} * {susceptible} * {infected}{measures}"),
    );
    draft.flow(&[infected], &[recovered], &format!("{recovery} * {infected}"));
    if draft.dice.chance(0.4) {
        let waning = draft.rate(0.003, 0.3);
        draft.flow(&[recovered], &[susceptible], &format!("{waning} * {recovered}"));
    }
    draft.case.totals.push(all.iter().map(|it| (it.0, 1.0)).collect());
    infected
}

/// A leaky, quadratic or exponential neuron that integrates and fires, perhaps with adaptation.
pub fn spiking(draft: &mut Draft) -> Name {
    let (v, k, unit) =
        (draft.state(Range::Signed, draft.size, 0.0), draft.rate(0.3, 1.0), draft.level(0.9, 1.1));
    let (current, input) = (draft.level(0.5, 3.0), draft.input());
    let (own, top) = match draft.dice.under(3) {
        0 => (format!("-{v}"), 1),
        1 => (format!("{v} * ({v} / {unit} - 1)"), 10),
        _ => (format!("0.1 * {unit} * exp(10 * ({v} / {unit} - 1)) - {v}"), 2),
    };
    draft.add(v, &format!("{k} * ({own} + {current} * min({input}, 3))"));
    let threshold = format!("{top} * {unit} < {v}");
    if draft.dice.chance(0.5) {
        draft.when(&threshold, &[(v, "0")]);
    } else {
        let (w, fading, jump) = (
            draft.state(Range::Amount, draft.size, 0.0),
            draft.rate(0.03, 1.0),
            draft.level(0.03, 1.0),
        );
        draft.subtract(v, &format!("{k} * {w}"));
        draft.subtract(w, &format!("{fading} * {w}"));
        draft.when(&threshold, &[(v, "0"), (w, &format!("{w} + {jump}"))]);
    }
    v
}

/// A membrane with the persistent sodium and the delayed potassium currents, in millivolts.
pub fn membrane(draft: &mut Draft) -> Name {
    let start = draft.dice.even(-1.0, -0.5);
    let (v, gate) = (draft.state(Range::Signed, 80.0, start), draft.state(Range::Amount, 1.0, 0.3));
    let (k, current, input) = (draft.rate(0.5, 1.0), draft.number(1.0, 40.0), draft.input());
    let sodium = format!("20 * ({v} - 60) / (1 + exp((-20 - {v}) / 15))");
    draft.add(v, &format!("{k} * ({current} * min({input}, 3) - 8 * ({v} + 80) - {sodium} - 10 * {gate} * ({v} + 90))"));
    let opening = match draft.dice.chance(0.5) {
        true => format!("1 / exprel(-({v} + 10) / 6)"),
        false => format!("1 / (1 + exp((-25 - {v}) / 5))"),
    };
    draft.add(
        gate,
        &format!("{k} * ({opening} * (1 - {gate}) - {gate} / (1 + exp(({v} + 25) / 5)))"),
    );
    draft.features(1.0 / draft.pace);
    v
}

/// The Brusselator or FitzHugh and Nagumo's neuron, which a slow ramp takes from rest into oscillation. The former may also
/// start next to its unstable focus.
pub fn ramp(draft: &mut Draft) -> Name {
    let (k, unit) = (draft.rate(1.0, 4.0), draft.parameter("k", draft.size));
    let slope = draft.multiple(1.0 / draft.span, 1.0, 3.0);
    draft.features(1.0 / draft.value(k));
    if draft.dice.chance(0.5) {
        let is_ramped = draft.dice.chance(0.6);
        draft.case.needs_double |= !is_ramped;
        let (starts, b) = if is_ramped {
            ([1.0, 1.0], format!("(1 + {slope} * t)"))
        } else {
            ([1.0 + 1e-9, 3.0], "3".to_owned())
        };
        let [x, y] = starts.map(|start| draft.state(Range::Amount, draft.size, start));
        draft.flow(&[x], &[y], &format!("{k} * ({b} * {x} - ({x} / {unit})^2 * {y})"));
        draft.declare("w", Role::Track(Statistic::Max), 0.0, &x.to_string());
        draft.add(x, &format!("{k} * ({unit} - {x})"));
        return x;
    }
    let [v, w] = [-1.2, -0.6].map(|start| draft.state(Range::Signed, draft.size, start));
    draft.add(
        v,
        &format!("{k} * ({v} - {v}^3 / (3 * {unit}^2) - {w} + 0.4 * {unit} * {slope} * t)"),
    );
    draft.add(w, &format!("0.08 * {k} * ({v} + 0.7 * {unit} - 0.8 * {w})"));
    v
}
