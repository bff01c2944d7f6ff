//! A case after a change that must not matter, and its results in the terms of the original.

use picard::{Error, Status};

use crate::case::{Case, Range, Role, SAMPLES, Statistic, Symbol, Trigger};
use crate::dice::Dice;
use crate::expression::{Expr, Op};
use crate::reference::Subject;
use crate::way::{Backend, Change, Way};

pub struct Changed {
    pub case: Case,
    way: Way,
    sample_times: Vec<f64>,
    /// What each result of the original is multiplied by.
    factors: Vec<f64>,
    /// A time `t` of the original is `shift + stretch * t`.
    shift: f64,
    stretch: f64,
}

/// How Picard's run has ended.
pub struct Outcome {
    pub status: Status,
    pub end_time: f64,
    /// The value of each subject that was asked for, if this way tells it.
    pub values: Vec<Option<f64>>,
    /// The derivatives of those, if the way has a sensitivity.
    pub derivatives: Vec<Option<f64>>,
}

impl Changed {
    pub fn new(original: &Case, way: Way) -> Self {
        let (factors, length) =
            (vec![1.0; original.symbols.len()], original.span.1 - original.span.0);
        let mut changed = Self {
            case: original.clone(),
            way,
            sample_times: original.sample_times(),
            factors,
            shift: 0.0,
            stretch: 1.0,
        };
        let mut add = |stem, role, expr| {
            let symbol = Symbol { stem, role, value: 0.0, size: 1.0, range: Range::Signed, expr };
            changed.case.symbols.push(symbol);
        };
        match way.change {
            Change::Units(seed) => {
                let (mut dice, most) = (Dice::new(seed), if way.is_single { 1e3 } else { 1e18 });
                changed.stretch = dice.wide(1.0 / most, most);
                for (factor, symbol) in changed.factors.iter_mut().zip(&original.symbols) {
                    let drawn = dice.wide(1.0 / most, most);
                    *factor = match symbol.role {
                        Role::Track(Statistic::Integral) => changed.stretch,
                        _ if symbol.is_unknown() => drawn,
                        _ => 1.0,
                    };
                }
                changed.convert();
            }
            Change::Shift(lengths) => {
                changed.shift = lengths * length;
                changed.convert();
            }
            Change::Longer(factor) => changed.case.span.1 = original.span.0 + factor * length,
            Change::Track(seed) => {
                let mut dice = Dice::new(seed);
                let statistic = dice.pick(&[Statistic::Max, Statistic::Min, Statistic::Integral]);
                let unknown = dice.pick(&original.indices(Symbol::is_unknown));
                add("w", Role::Track(statistic), Op::Symbol(unknown).into());
            }
            Change::StiffState(times) => {
                let gap = Expr::from(1.0).with(Op::Subtract, Op::Symbol(original.symbols.len()));
                add("x", Role::State { mass: 1.0.into() }, gap.with(Op::Multiply, times / length));
            }
            Change::None | Change::UntilSteady | Change::Sensitivity(_) | Change::Fit { .. } => {}
        }
        changed
    }

    /// Rewrites the case for the new units and the new clock.
    fn convert(&mut self) {
        let Self { case, factors, shift, stretch, .. } = self;
        let (shift, stretch, unknowns) = (*shift, *stretch, case.indices(Symbol::is_unknown));
        let mut tables_of_time = Vec::new();
        let mut substitute = |expr: &Expr| {
            expr.replaced(&mut |node| match node.op {
                Op::Time => Some(node.clone().with(Op::Subtract, shift).with(Op::Divide, stretch)),
                Op::Symbol(index) if unknowns.contains(&index) => {
                    Some(node.clone().with(Op::Divide, factors[index]))
                }
                Op::Table(table) if node.arguments[0].op == Op::Time => {
                    tables_of_time.push(table);
                    Some(node.clone())
                }
                _ => None,
            })
        };
        let later = |time: &Expr| time.clone().with(Op::Multiply, stretch).with(Op::Add, shift);
        for (symbol, &factor) in case.symbols.iter_mut().zip(factors.iter()) {
            let start = symbol.late_start().map(|(start, _)| later(start));
            symbol.expr = substitute(&symbol.expr);
            if let Some(start) = start {
                symbol.expr.arguments[0] = start.with(Op::AtMost, Op::Time);
            }
            symbol.value *= factor;
            if let Role::State { mass } = &mut symbol.role {
                *mass = substitute(mass);
            }
            if symbol.is_state() {
                symbol.expr = symbol.expr.clone().with(Op::Multiply, factor / stretch);
            }
        }
        let mut schedules = Vec::new();
        for event in &mut case.events {
            event.exprs().into_iter().for_each(|expr| *expr = substitute(expr));
            for (index, value) in &mut event.resets {
                *value = value.clone().with(Op::Multiply, factors[*index]);
            }
            match &mut event.trigger {
                Trigger::At(time) => *time = later(time),
                Trigger::Every { period, first } => {
                    (*period, *first) = (period.clone().with(Op::Multiply, stretch), later(first));
                }
                Trigger::AtKnots(table, lag) => {
                    *lag = lag.clone().with(Op::Multiply, stretch);
                    schedules.push(*table);
                }
                Trigger::When(_) | Trigger::Floor(_) => {}
            }
        }
        for (index, table) in case.tables.iter_mut().enumerate() {
            if tables_of_time.contains(&index) || schedules.contains(&index) {
                table.knots.iter_mut().for_each(|knot| *knot = shift + stretch * *knot);
            }
        }
        case.span = (shift + stretch * case.span.0, shift + stretch * case.span.1);
    }

    /// The name by which Picard knows the parameter or the start with this `index`.
    pub fn input_name(&self, index: usize) -> String {
        let prefix = if self.case.symbols[index].is_parameter() { "" } else { "start." };
        format!("{prefix}{}", self.case.name(index))
    }

    /// Lets Picard solve it, and reads the `subjects`.
    pub fn solve(&self, subjects: &[Subject], max_steps: usize) -> Result<Outcome, Error> {
        let (way, problem) = (self.way, self.case.problem()?);
        let solver = way.solver().max_steps(max_steps);
        let solver = match way.change {
            Change::Longer(_) => solver.save_at(&self.sample_times),
            _ if way.has_samples => solver.samples(SAMPLES),
            _ => solver,
        };
        let (solver, by) = match way.change {
            Change::UntilSteady => (solver.until_steady(), None),
            Change::Sensitivity(index) => {
                (solver.sensitivities([self.input_name(index)]), Some(self.input_name(index)))
            }
            _ => (solver, None),
        };
        // A run and a solution have these methods, but no trait in common.
        macro_rules! outcome {
            ($run:expr) => {{
                let (run, firings) = (&$run, $run.event_values("when")?.len());
                let read = |by: Option<&str>| -> Result<Vec<_>, Error> {
                    let value = |name: &str, sample: Option<usize>| {
                        let name = by.map_or(name.to_owned(), |by| format!("d({name})/d({by})"));
                        match sample {
                            Some(k) => Ok(run.values(&name)?.get(k).copied().unwrap_or(f64::NAN)),
                            None => run.value(&name),
                        }
                    };
                    let firings = by.is_none().then_some(firings as f64);
                    subjects.iter().map(|&subject| self.read(subject, firings, value)).collect()
                };
                Outcome {
                    status: run.status(),
                    end_time: (run.end_time() - self.shift) / self.stretch,
                    values: read(None)?,
                    derivatives: if by.is_some() { read(by.as_deref())? } else { Vec::new() },
                }
            }};
        }
        Ok(match way.backend {
            Backend::Solve => match solver.solve(&problem) {
                Ok(solution) => outcome!(solution),
                Err(error) => {
                    outcome!(error.partial().ok_or_else(|| Error::Data(error.to_string()))?)
                }
            },
            _ => {
                let runs = way.sweep(&solver, problem)?;
                outcome!(runs.get(0).unwrap())
            }
        })
    }

    /// The `subject` in the terms of the original, from Picard's `value` of a name at the end or at a sample.
    fn read(
        &self,
        subject: Subject,
        firings: Option<f64>,
        value: impl Fn(&str, Option<usize>) -> Result<f64, Error>,
    ) -> Result<Option<f64>, Error> {
        let of = |index: usize, sample| {
            Ok(Some(value(&self.case.name(index), sample)? / self.factors[index]))
        };
        match (subject, self.way.change) {
            (Subject::Sample(index, k), _) if self.way.has_samples => of(index, Some(k)),
            (Subject::Sample(..), _)
            | (_, Change::Longer(_))
            | (Subject::EndTime, Change::UntilSteady) => Ok(None),
            (Subject::Last(index), _) => of(index, None),
            (Subject::EndTime, _) => Ok(Some((value("t", None)? - self.shift) / self.stretch)),
            (Subject::Firings, _) => Ok(firings),
        }
    }
}
