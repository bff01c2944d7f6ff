//! Reactions, genes, drugs and fast equilibria. Each motif returns the state that others may read.

use super::draft::{Draft, Name};
use crate::case::Range;

/// A rate constant of the motif's pace, or sometimes a much faster one, over `unit`.
fn rate_constant(draft: &mut Draft, unit: f64) -> Name {
    let (low, high) = if draft.dice.chance(0.2) { (1e2, 1e6) } else { (0.1, 10.0) };
    draft.multiple(draft.pace / unit, low, high)
}

/// The rate at which `substrate` is used up: of first order, or by the law of Michaelis and Menten or of Hill.
fn rate_law(draft: &mut Draft, substrate: Name) -> String {
    let law = draft.dice.under(4);
    if law < 2 {
        return format!("{} * {substrate}", rate_constant(draft, 1.0));
    }
    let most = draft.multiple(draft.pace * draft.size, 0.1, 10.0);
    if law == 2 {
        return format!("{most} * {substrate} / ({} + {substrate})", draft.level(1e-6, 10.0));
    }
    format!("{most} * {}", hill(draft, substrate))
}

pub fn hill(draft: &mut Draft, x: Name) -> String {
    let (half, n) = (draft.level(0.03, 3.0), draft.exponent());
    let x = if draft.dice.chance(0.3) { format!("max({x}, 0)") } else { x.to_string() };
    format!("{x}^{n} / ({half}^{n} + {x}^{n})")
}

/// Random reactions that conserve a total, unless the network has an inflow.
pub fn network(draft: &mut Draft) -> Name {
    let (count, size) = (2 + draft.dice.under(3), draft.size);
    let mut species = Vec::from_iter((1..count).map(|_| draft.amount()));
    species.insert(0, draft.state(Range::Amount, size, 1.0));
    let mut total = Vec::from_iter(species.iter().map(|it| (it.0, 1.0)));
    for reaction in 0..count - 1 + draft.dice.under(3) {
        let from = reaction % count;
        let (a, b) = (species[from], species[(from + 1 + draft.dice.under(count - 1)) % count]);
        let third = draft.dice.pick(&species);
        match draft.dice.under(7) {
            0 => {
                let complex = draft.state(Range::Amount, size, 0.0);
                let on = rate_constant(draft, size);
                let off = draft.multiple(draft.value(on) * size, 1e-4, 10.0);
                draft.flow(&[a, b], &[complex], &format!("{on} * {a} * {b} - {off} * {complex}"));
                let release = draft.rate(0.1, 10.0);
                draft.flow(&[complex], &[third, b], &format!("{release} * {complex}"));
                total.push((complex.0, 2.0));
            }
            1 => {
                let k = draft.multiple(draft.pace / size, 0.3, 30.0);
                draft.symbol(b).range = Range::Population;
                draft.flow(&[a], &[b], &format!("{k} * {a} * {b}"));
            }
            2 => {
                let k = rate_constant(draft, size);
                draft.symbol(third).range = Range::Population;
                draft.flow(&[a], &[b], &format!("{k} * {a} * {third}"));
            }
            3 => {
                let (k, input) = (draft.rate(0.1, 10.0), draft.input());
                draft.flow(&[a], &[b], &format!("{k} * {input} * {a}"));
            }
            _ => {
                let law = rate_law(draft, a);
                draft.flow(&[a], &[b], &law);
            }
        }
    }
    if draft.dice.chance(0.6) {
        draft.case.totals.push(total);
    } else {
        feed(draft, species[0]);
        let law = rate_law(draft, species[count - 1]);
        draft.subtract(species[count - 1], &law);
    }
    draft.dice.pick(&species)
}

/// Gives `state` an inflow, or doses.
fn feed(draft: &mut Draft, state: Name) {
    if draft.dice.chance(0.5) {
        return draft.doses(state);
    }
    let (inflow, input) = (draft.multiple(draft.pace * draft.size, 0.1, 3.0), draft.input());
    draft.add(state, &format!("{inflow} * {input}"));
}

/// Genes that activate or repress one another: switches, repressilators and Goodwin's loop.
pub fn genes(draft: &mut Draft) -> Name {
    let proteins = Vec::from_iter((0..1 + draft.dice.under(3)).map(|_| draft.amount()));
    for (k, &protein) in proteins.iter().enumerate() {
        let regulator = proteins[(k + 1) % proteins.len()];
        let (most, decay) =
            (draft.multiple(draft.pace * draft.size, 0.5, 10.0), draft.rate(0.3, 3.0));
        let activity = if draft.dice.chance(0.6) {
            format!("1 / (1 + ({regulator} / {})^{})", draft.level(0.1, 2.0), draft.exponent())
        } else {
            format!("({} + {})", draft.number(1e-4, 0.1), hill(draft, regulator))
        };
        let input = if k == 0 { format!("{} * ", draft.input()) } else { String::new() };
        draft.add(protein, &format!("{most} * {input}{activity} - {decay} * {protein}"));
    }
    proteins[0]
}

/// A drug with absorption, distribution, a target that it binds and an effect, each of which may be left out.
pub fn drug(draft: &mut Draft) -> Name {
    let size = draft.size;
    let body = draft.state(Range::Amount, size, 0.0);
    let mut entry = body;
    for _ in 0..draft.dice.under(3) {
        let (before, k) = (draft.state(Range::Amount, size, 0.0), draft.rate(0.5, 30.0));
        draft.flow(&[before], &[entry], &format!("{k} * {before}"));
        entry = before;
    }
    feed(draft, entry);
    let elimination = rate_law(draft, body);
    draft.subtract(body, &elimination);
    if draft.dice.chance(0.3) {
        let tissue = draft.state(Range::Amount, size, 0.0);
        let [out, back] = [(); 2].map(|()| rate_constant(draft, 1.0));
        draft.flow(&[body], &[tissue], &format!("{out} * {body} - {back} * {tissue}"));
    }
    if draft.dice.chance(0.25) {
        let base = draft.level(1e-6, 1.0);
        let [target, complex] =
            [1.0, 0.0].map(|start| draft.state(Range::Amount, draft.value(base), start));
        let on = draft.multiple(draft.pace / size, 1.0, 1e5);
        let [off, turnover, uptake] = [(); 3].map(|()| draft.rate(0.1, 10.0));
        draft.flow(
            &[body, target],
            &[complex],
            &format!("{on} * {body} * {target} - {off} * {complex}"),
        );
        draft.add(target, &format!("{turnover} * ({base} - {target})"));
        draft.subtract(complex, &format!("{uptake} * {complex}"));
    }
    if draft.dice.chance(0.4) {
        let (response, k, effect) =
            (draft.state(Range::Amount, 1.0, 1.0), draft.rate(0.1, 3.0), hill(draft, body));
        draft.add(response, &format!("{k} * (1 - {response} - 0.8 * {effect})"));
    }
    body
}

/// A total with a fast binding, whose free part is an algebraic unknown.
pub fn binding(draft: &mut Draft) -> Name {
    let (total, sites, half) = (draft.amount(), draft.level(0.1, 10.0), draft.level(1e-6, 3.0));
    // The quadratic has a negative root that may be the nearer one to a small guess.
    let (residual, guess) = match draft.dice.chance(0.5) {
        true => {
            (format!("? + {sites} * ? / ({half} + ?) - {total}"), draft.dice.pick(&[0.0, 0.5, 1.0]))
        }
        false => (format!("({total} - ?) * ({half} + ?) - {sites} * ?"), 1.0),
    };
    let root =
        positive_root(&format!("({half} + {sites} - {total})"), &format!("{half} * {total}"));
    let free = draft.algebraic(Range::Amount, guess * draft.value(total), &residual, &root);
    let k = draft.rate(0.1, 3.0);
    draft.subtract(
        total,
        &format!("{k} * {}", if draft.value(half) > 0.01 * draft.size { free } else { total }),
    );
    feed(draft, total);
    total
}

/// A strong acid that a base neutralizes.
pub fn titration(draft: &mut Draft) -> Name {
    let (base, acid) = (draft.state(Range::Amount, draft.size, 0.0), draft.level(0.1, 1.0));
    let product = draft.multiple(draft.size * draft.size, 1e-12, 1e-2);
    let root = positive_root(&format!("({base} - {acid})"), &product.to_string());
    draft.algebraic(
        Range::Amount,
        draft.value(acid),
        &format!("? + {base} - {product} / ? - {acid}"),
        &root,
    );
    feed(draft, base);
    let dilution = draft.rate(0.01, 1.0);
    draft.subtract(base, &format!("{dilution} * {base}"));
    base
}

/// The positive root of `x^2 + p x = q`, in the form that does not cancel.
fn positive_root(p: &str, q: &str) -> String {
    let root = format!("sqrt({p}^2 + 4 * {q})");
    format!("if(0 < {p}, 2 * {q} / ({root} + {p}), ({root} - {p}) / 2)")
}

/// A leaky or exact integral of an input or of doses.
pub fn accumulator(draft: &mut Draft) -> Name {
    let sum = draft.amount();
    feed(draft, sum);
    feed(draft, sum);
    if draft.dice.chance(0.5) {
        let leak = draft.rate(0.01, 1.0);
        draft.subtract(sum, &format!("{leak} * {sum}"));
    }
    sum
}
