//! What drives a motif: pulses, windows, tables and doses, and the states of other motifs.

use std::f64::consts::TAU;

use super::draft::{Draft, Name};
use crate::case::{Role, Trigger};
use crate::expression::{Expr, Op};

impl Draft {
    /// A function of time that has no unit and is never negative.
    pub fn input(&mut self) -> Name {
        let formula = match self.dice.under(8) {
            0 | 1 => "1".to_owned(),
            2 | 3 => self.smooth_pulse(),
            4 => self.periodic(),
            5 | 6 => self.switched(),
            _ => {
                let is_linear = self.dice.chance(0.5);
                format!("table{}(t)", self.table(self.span, 1.0, is_linear))
            }
        };
        let base = self.dice.pick(&["", "", "1 + "]);
        let input = self.define(&format!("{base}{formula}"));
        self.inputs.push(input);
        input
    }

    /// The height of a pulse of that `width`. It is often such that even a narrow one matters.
    fn height(&mut self, width: f64) -> Name {
        let unit = if self.dice.chance(0.6) { (1.0 / (width * self.pace)).max(1.0) } else { 1.0 };
        self.multiple(unit, 0.3, 3.0)
    }

    fn smooth_pulse(&mut self) -> String {
        let time = self.span * self.dice.even(0.02, 0.95);
        let (centre, width) = (self.parameter("k", time), self.multiple(self.span, 3e-4, 0.1));
        let (phase, duration) = (format!("((t - {centre}) / {width})"), self.value(width));
        self.feature(time, 20.0 * duration, duration);
        let height = self.height(duration);
        match self.dice.under(11) {
            0 | 1 => format!("{height} * exp(-{phase}^2)"),
            2 => format!("{height} / (1 + {phase}^2)"),
            3 => format!("{height} / cosh({phase})^2"),
            4 => format!("{height} * exp(-{phase}^4)"),
            5 => format!("1 / (1 + exp(-{phase}))"),
            6 => format!("{height} * exp(-abs({phase}))"),
            7 => format!("{height} * max(1 - {phase}^2, 0)^{}", self.dice.pick(&[1, 2, 3])),
            8 => format!("{height} * exp(-{phase}^{})", self.dice.pick(&[6, 8])),
            9 => {
                let spread = self.parameter("k", duration / time.max(5.0 * duration));
                format!("{height} * exp(-(ln(t / {centre} + 1e-9) / {spread})^2)")
            }
            _ => {
                let later = time + duration * self.dice.wide(1.0, 300.0);
                self.feature(later, 20.0 * duration, duration);
                let end = self.parameter("k", later);
                format!("(tanh({phase}) - tanh((t - {end}) / {width})) / 2")
            }
        }
    }

    fn periodic(&mut self) -> String {
        let frequency = self.multiple(TAU / self.span, 0.5, 10.0);
        let (sharpness, turn) =
            (self.dice.pick(&[4.0_f64, 10.0, 40.0, 100.0]), 1.0 / self.value(frequency));
        let (formula, width) = match self.dice.under(6) {
            0 => (
                format!("exp({sharpness} * (cos({frequency} * t - 3) - 1))"),
                turn / sharpness.sqrt(),
            ),
            1 => (format!("sin({frequency} * t)^{sharpness}"), turn / sharpness.sqrt()),
            2 => (format!("max(sin({frequency} * t), 0)"), turn / 2.0),
            3 => (format!("if(0.9 < sin({frequency} * t), 1, 0)"), turn / 2.0),
            4 => (
                format!("exp(-{} * sin({frequency} * t - 1)^2)", 10.0 * sharpness),
                turn / (10.0 * sharpness).sqrt(),
            ),
            _ => (format!("(1 + sin({frequency} * t))"), turn),
        };
        self.features(width);
        formula
    }

    fn switched(&mut self) -> String {
        let (start, period) = (self.dice.even(0.0, 0.95), self.dice.wide(0.05, 0.5));
        let start = if self.dice.chance(0.15) { 0.0 } else { start };
        let width = period * self.dice.wide(1e-4, 0.7);
        let height = self.height(width * self.span);
        let [start, period, width] = [start, period, width]
            .map(|share| self.declare("when", Role::Edge, share * self.span, "0"));
        match self.dice.under(6) {
            0 => format!("if({start} <= t, 1, 0)"),
            1 => format!("if(t < {start}, 1, 0)"),
            2 => format!("if({start} < t && t < {start} + {width}, {height}, 0)"),
            3 => format!("if(t % {period} < {width}, {height}, 0)"),
            4 => format!("floor(t / {period}) / 4"),
            _ => format!("min(t / {period}, 1)"),
        }
    }

    /// Gives doses of about the motif's size to `state`.
    pub fn doses(&mut self, state: Name) {
        let (first, period) = (self.dice.even(0.0, 0.9), self.dice.wide(0.04, 0.6));
        let first = if self.dice.chance(0.4) { 0.0 } else { first };
        let [first, period] =
            [first, period].map(|share| Expr::from(Op::Symbol(self.instant(share).0)));
        let mut dose = self.level(0.1, 10.0).to_string();
        let trigger = match self.dice.under(3) {
            0 => Trigger::At(first),
            1 => Trigger::Every { period, first },
            _ => {
                let table = self.table(self.span, self.size, false);
                dose = format!("table{table}(t)");
                Trigger::AtKnots(table, if self.dice.chance(0.5) { period } else { 0.0.into() })
            }
        };
        let mut reset = format!("{state} + {dose}");
        if self.dice.chance(0.15) {
            reset = format!("if({state} < {}, {reset}, {state})", self.level(0.1, 3.0));
        }
        self.event(trigger, &[(state, &reset)]);
    }

    /// Makes `input` depend on `signal`, which is a state.
    pub fn modulate(&mut self, input: Name, signal: Name) {
        let size = self.symbol(signal).size;
        let half = self.multiple(size, 0.03, 2.0);
        let x = format!("({signal} / {half})");
        let factor = match self.dice.under(8) {
            0 | 1 => format!("{x}^2 / (1 + {x}^2)"),
            2 | 3 => format!("1 / (1 + {x}^4)"),
            4 => format!("1 + tanh({x} - 1)"),
            5 => format!("if({half} < {signal}, 1, 0)"),
            6 => format!("min(abs({x}), 3)"),
            _ => format!("table{}({signal})", self.table(2.0 * size, 1.0, true)),
        };
        let expr = &mut self.symbol(input).expr;
        *expr = expr.clone().with(Op::Multiply, Expr::parse(&factor));
    }
}
