//! Oscillators, contacts, gravity, circuits and tanks. Each motif returns the state that others may read.

use super::draft::{Draft, Name};
use crate::case::{Range, Role, SPEED, Trigger};
use crate::expression::{Expr, Op};

/// A position and its speed, with starts in the motif's units.
fn body(draft: &mut Draft, position: f64, speed: f64) -> (Name, Name) {
    let x = draft.state(Range::Signed, draft.size, position);
    let v = draft.state(Range::Signed, draft.size * draft.pace, speed);
    draft.add(x, &v.to_string());
    if draft.dice.chance(0.5) {
        draft.symbol(v).stem = SPEED;
    }
    (x, v)
}

/// A parameter that is an acceleration.
fn force(draft: &mut Draft, low: f64, high: f64) -> Name {
    draft.multiple(draft.size * draft.pace * draft.pace, low, high)
}

/// A mass on a spring or a pendulum, with up to three more forces.
pub fn oscillator(draft: &mut Draft) -> Name {
    let [position, speed] =
        [(); 2].map(|()| if draft.dice.chance(0.35) { 0.0 } else { draft.dice.even(-2.0, 2.0) });
    let (x, v) = body(draft, position, speed);
    let (unit, spring) = (draft.level(0.5, 2.0), force(draft, 0.5, 2.0));
    let q = draft.define(&format!("{x} / {unit}"));
    let restoring = match draft.dice.under(5) {
        0 => format!("sin({q})"),
        1 => format!("({q}^3 - {q})"),
        _ => q.to_string(),
    };
    draft.subtract(v, &format!("{spring} * {restoring}"));
    for _ in 0..draft.dice.under(4) {
        let term = match draft.dice.under(12) {
            0 | 1 => format!("{} * {v}", draft.rate(0.01, 30.0)),
            2 => format!("{} * {v} * abs({v})", draft.multiple(1.0 / draft.size, 0.01, 3.0)),
            3 => format!("{} * ({q}^2 - 1) * {v}", draft.rate(0.1, 30.0)),
            4 => format!("{} * max({q} - 0.5, 0)", force(draft, 1.0, 1e6)),
            5 => format!("{} * max({q}, 0)^1.5", force(draft, 1.0, 1e3)),
            6 => format!("{} * sign({q} - 0.1)", force(draft, 0.03, 1.0)),
            7 => format!("{} * floor(3 * {q} + 0.4)", force(draft, 0.02, 0.5)),
            8 => {
                let creep = draft.multiple(draft.size * draft.pace, 1e-4, 0.1);
                format!("{} * tanh({v} / {creep})", force(draft, 0.02, 0.5))
            }
            _ => format!("{} * {}", force(draft, 0.1, 2.0), draft.input()),
        };
        draft.subtract(v, &term);
    }
    if draft.dice.chance(0.15) {
        let mass = Expr::parse(&format!("1 + {} * sin({q})^2", draft.number(0.1, 10.0)));
        draft.symbol(v).role = Role::State { mass };
    }
    draft.features(1.0 / draft.pace);
    x
}

/// The sign of `gap`, whose rate is proportional to `push - limit * sign(gap)`. Picard is given just that. The reference sticks and slips by
/// events of its own, one of which sets `state` to its value on the `threshold`.
fn contact(
    draft: &mut Draft,
    (state, threshold): (Name, &str),
    [push, limit]: [Name; 2],
    side: f64,
) -> String {
    let mode = draft.declare("m", Role::Mode, side, "0");
    draft.symbol(mode).size = 1.0;
    let next = format!("if({limit} < {push}, 1, if({push} < -{limit}, -1, 0))");
    for arrives in [
        format!("0.5 < {mode} && {state} < {threshold}"),
        format!("{mode} < -0.5 && {threshold} < {state}"),
    ] {
        draft.when(&arrives, &[(state, threshold), (mode, &next)]);
    }
    draft.when(&format!("{mode}^2 < 0.25 && {limit} < {push}"), &[(mode, "1")]);
    draft.when(&format!("{mode}^2 < 0.25 && {push} < -{limit}"), &[(mode, "-1")]);
    format!("either(sign({state} - {threshold}), if({mode}^2 < 0.25, {push} / {limit}, {mode}))")
}

/// A mass on a spring with dry friction, on the ground or on a belt.
pub fn friction(draft: &mut Draft) -> Name {
    let (position, speed) = (draft.dice.even(-2.0, 2.0), draft.dice.pick(&[-2.1, 2.1, 3.3]));
    let (x, v) = body(draft, position, speed);
    let belt = if draft.dice.chance(0.5) {
        "0".to_owned()
    } else {
        draft.multiple(draft.size * draft.pace, 0.05, 2.0).to_string()
    };
    let (spring, drive, input) =
        (draft.multiple(draft.pace.powi(2), 0.5, 2.0), force(draft, 0.1, 2.0), draft.input());
    let (push, limit) =
        (draft.define(&format!("{drive} * {input} - {spring} * {x}")), force(draft, 0.1, 2.0));
    let sign = contact(draft, (v, &belt), [push, limit], f64::signum(speed));
    draft.add(v, &format!("{push} - {limit} * {sign}"));
    draft.features(1.0 / draft.pace);
    x
}

/// A level that a relay holds against a load.
pub fn relay(draft: &mut Draft) -> Name {
    let (x, goal) = (draft.state(Range::Signed, draft.size, 0.0), draft.level(0.5, 1.5));
    let (k, load, input) =
        (draft.rate(0.1, 1.0), draft.multiple(draft.size * draft.pace, 0.3, 3.0), draft.input());
    let (push, limit) = (
        draft.define(&format!("{load} * {input} - {k} * {x}")),
        draft.multiple(draft.size * draft.pace, 0.3, 3.0),
    );
    let sign = contact(draft, (x, &goal.to_string()), [push, limit], -1.0);
    draft.add(x, &format!("{push} - {limit} * {sign}"));
    x
}

/// A free particle that comes from far away to a narrow barrier or well.
pub fn barrier(draft: &mut Draft) -> Name {
    let (arrival, share) = (draft.dice.even(0.1, 0.8), draft.dice.wide(1e-3, 0.03));
    draft.pace = 1.0 / draft.span;
    let (x, v) = body(draft, -arrival, 1.0);
    let width = draft.parameter("k", share * draft.size);
    let (height, q) =
        (force(draft, 0.05 / share, 5.0 / share), draft.define(&format!("{x} / {width}")));
    let sign = draft.dice.pick(&["", "", "-"]);
    let shape = match draft.dice.under(3) {
        0 => format!("2 * {q} * exp(-{q}^2)"),
        1 => format!("2 * tanh({q}) / cosh({q})^2"),
        _ => format!("2 * {q} / (1 + {q}^2)^2"),
    };
    draft.add(v, &format!("{sign}{height} * {shape}"));
    draft.feature(arrival * draft.span, 25.0 * share * draft.span, share * draft.span / 2.0);
    x
}

/// An eccentric orbit, perhaps with thrust or drag.
pub fn orbit(draft: &mut Draft) -> Name {
    if draft.dice.chance(0.15) {
        // The constant is one of astronomy, in metres.
        draft.size = (draft.dice.wide(1e14, 1e36) / draft.pace.powi(2)).cbrt();
    }
    let speed = draft.dice.even(0.4, 1.3);
    let ((x, u), (y, v)) = (body(draft, 1.0, 0.0), body(draft, 0.0, speed));
    let mu = draft.parameter("k", draft.size.powi(3) * draft.pace.powi(2));
    let r = draft.define(&format!("sqrt({x}^2 + {y}^2)"));
    let push = match draft.dice.under(3) {
        0 => Some(format!("{} * min({}, 3)", draft.rate(1e-4, 0.01), draft.input())),
        1 => Some(format!("-{} * exp(-{r} / {})", draft.rate(1e-3, 0.03), draft.level(0.1, 1.0))),
        _ => None,
    };
    for (position, speed) in [(x, u), (y, v)] {
        draft.subtract(speed, &format!("{mu} * ({position} / {r}^3)"));
        push.iter().for_each(|push| draft.add(speed, &format!("{push} * {speed}")));
    }
    x
}

/// A ball over a floor that is flat, sloped, curved or shaken. It bounces there, or the run stops.
pub fn ball(draft: &mut Draft) -> Name {
    draft.pace = draft.pace.min(12.0 / draft.span);
    let speed = draft.dice.even(-1.0, 1.0);
    let ((y, v), gravity) = (body(draft, 1.0, speed), force(draft, 0.5, 2.0));
    draft.subtract(v, &gravity.to_string());
    if draft.dice.chance(0.3) {
        let drag = draft.multiple(1.0 / draft.size, 0.01, 0.3);
        draft.subtract(v, &format!("{drag} * {v} * abs({v})"));
    }
    let restitution = draft.dice.pick(&[0.0, 0.5, 0.8, 0.9, 0.9, 0.95, 1.0]);
    let bounce = format!("(1 + {})", draft.parameter("k", restitution));
    let (floor, resets) = match draft.dice.under(4) {
        0 => ("0".to_owned(), vec![(v, format!("{v} - {bounce} * {v}"))]),
        1 => {
            let (height, w) = (draft.level(0.003, 0.1), draft.rate(0.5, 5.0));
            draft.features(0.3 / draft.value(w));
            let reset = format!("{v} - {bounce} * ({v} - {height} * {w} * cos({w} * t))");
            (format!("{height} * sin({w} * t)"), vec![(v, reset)])
        }
        shape => {
            let ((x, u), k) = (body(draft, 0.5, 0.0), draft.number(0.01, 1.0));
            let unit = draft.parameter("k", draft.size);
            let (floor, slope) = match shape {
                2 => (format!("{k} * {x}"), k.to_string()),
                _ => (format!("{k} * {x}^2 / {unit}"), format!("(2 * {k} * {x} / {unit})")),
            };
            let impulse =
                draft.define(&format!("{bounce} * ({v} - {slope} * {u}) / (1 + {slope}^2)"));
            (
                floor,
                vec![(u, format!("{u} + {impulse} * {slope}")), (v, format!("{v} - {impulse}"))],
            )
        }
    };
    let gap = draft.declare("y", Role::Output, 0.0, &format!("{y} - {floor}"));
    draft.symbol(gap).range = Range::Height;
    let (trigger, stops) =
        (Trigger::Floor(Expr::parse(&format!("{y} < {floor}"))), draft.dice.chance(0.15));
    let resets = Vec::from_iter(
        resets.iter().filter(|_| !stops).map(|(state, value)| (*state, value.as_str())),
    );
    draft.event(trigger, &resets).stops = stops;
    y
}

/// A ladder of capacitors, joined by resistors, coils and diodes, with a load at its end.
pub fn circuit(draft: &mut Draft) -> Name {
    let (size, conductance, peak) = (draft.size, draft.dice.wide(1e-6, 1.0), draft.level(0.5, 2.0));
    let source = if draft.dice.chance(0.5) {
        let w = draft.multiple(1.0 / draft.span, 3.0, 60.0);
        draft.features(0.5 / draft.value(w));
        format!("sin({w} * t)")
    } else {
        format!("min({}, 3)", draft.input())
    };
    let mut before = draft.define(&format!("{peak} * {source}"));
    let mut nodes: Vec<Name> = Vec::new();
    for _ in 0..1 + draft.dice.under(3) {
        let (node, g) =
            (draft.state(Range::Signed, size, 0.0), draft.multiple(conductance, 0.3, 30.0));
        let across = format!("({before} - {node})");
        let (leak, thermal) =
            (draft.multiple(conductance * size, 1e-12, 1e-6), draft.level(0.02, 0.1));
        let current = match draft.dice.under(6) {
            0 => format!("{} * max({across}, 0)", draft.multiple(conductance, 1.0, 1e6)),
            1 if nodes.is_empty() && source.starts_with("sin") => {
                format!("{leak} * expm1({across} / {thermal})")
            }
            2 => {
                let coil = draft.state(Range::Signed, conductance * size, 0.0);
                let inductance = draft.multiple(1.0 / (conductance * draft.pace), 0.3, 3.0);
                draft.add(coil, &format!("({across} - {coil} / {g}) / {inductance}"));
                coil.to_string()
            }
            3 => {
                let current = draft.algebraic(
                    Range::Signed,
                    0.0,
                    &format!("{across} - ? / {g}"),
                    &format!("{g} * {across}"),
                );
                draft.symbol(current).size = conductance * size;
                current.to_string()
            }
            _ => format!("{g} * {across}"),
        };
        draft.flow(nodes.last().map_or(&[], std::slice::from_ref), &[node], &current);
        nodes.push(node);
        before = node;
    }
    let load = draft.multiple(conductance, 0.01, 1.0);
    draft.subtract(before, &format!("{load} * {before}"));
    let has_masses = draft.dice.chance(0.3);
    for node in nodes {
        let capacitance = Op::Symbol(draft.multiple(conductance / draft.pace, 0.01, 3.0).0);
        let symbol = draft.symbol(node);
        match has_masses {
            true => symbol.role = Role::State { mass: capacitance.into() },
            false => symbol.expr = symbol.expr.clone().with(Op::Divide, capacitance),
        }
    }
    before
}

/// A tank that drains by Torricelli's law: into the open, or through a pipe whose flow is an algebraic unknown.
pub fn tank(draft: &mut Draft) -> Name {
    let (size, start) = (draft.size, draft.dice.wide(0.1, 3.0));
    let (h, k) = (
        draft.state(Range::Amount, size, start),
        draft.multiple(draft.pace * size.sqrt(), 0.3, 3.0),
    );
    match draft.dice.under(4) {
        0 => {
            draft.subtract(h, &format!("{k} * sqrt({h})"));
            draft.when(&format!("{h} <= 0"), &[]).stops = true;
        }
        1 => {
            let (tide, w) = (draft.level(0.1, 1.0), draft.multiple(1.0 / draft.span, 1.0, 20.0));
            let head = draft.define(&format!("{h} - {tide} * (1 + sin({w} * t))"));
            let root = format!("{k} * if({head} < 0, -sqrt(-{head}), sqrt({head}))");
            let flow =
                draft.algebraic(Range::Signed, 0.0, &format!("? * abs(?) - {k}^2 * {head}"), &root);
            draft.symbol(flow).size = size * draft.pace;
            draft.subtract(h, &flow.to_string());
        }
        _ => {
            let (inflow, input) = (draft.multiple(draft.pace * size, 0.1, 3.0), draft.input());
            draft.add(h, &format!("{inflow} * {input} - {k} * sqrt(max({h}, 0))"));
        }
    }
    h
}

/// A thermostat with hysteresis, or a controller that samples and holds.
pub fn controller(draft: &mut Draft) -> Name {
    let (x, heating) =
        (draft.state(Range::Signed, draft.size, 0.0), draft.state(Range::Signed, 1.0, 1.0));
    let (k, power, goal) = (draft.rate(0.1, 0.5), draft.level(2.0, 5.0), draft.level(0.5, 1.5));
    draft.add(x, &format!("{k} * ({power} * {heating} - {x})"));
    if draft.dice.chance(0.5) {
        let band = draft.level(0.05, 0.4);
        draft.when(&format!("{goal} + {band} < {x}"), &[(heating, "0")]);
        draft.when(&format!("{x} < {goal} - {band}"), &[(heating, "1")]);
    } else {
        let (share, gain) =
            (draft.dice.wide(0.002, 0.1), draft.multiple(1.0 / draft.size, 0.1, 2.0));
        let trigger =
            Trigger::Every { period: Op::Symbol(draft.instant(share).0).into(), first: 0.0.into() };
        draft.event(trigger, &[(heating, &format!("min(max({gain} * ({goal} - {x}), 0), 1)"))]);
    }
    x
}
