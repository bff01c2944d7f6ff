//! A generated model with its span, and what the reference and the judge may assume of it.

use std::fmt;

use picard::{Error, Model, Problem};

use crate::expression::{Expr, Op};

/// The even samples of a span, both ends included.
pub const SAMPLES: usize = 11;

/// The stem of a speed that has an equation of second order.
pub const SPEED: &str = "speed";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Max,
    Min,
    Mean,
    Integral,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Parameter,
    /// A parameter that sets the time of a dose. Picard meets that exactly, so it gets no noise.
    Instant,
    /// One that sets the time of a switch. It gets just enough noise to put a sample on either side.
    Edge,
    /// It has `mass * dx/dt = expr`.
    State {
        mass: Expr,
    },
    /// A state that only the reference has, which tells whether a contact slides. Its events are the reference's own too.
    Mode,
    /// It has `0 = expr`. The reference computes it from the closed form of its physical root.
    Algebraic {
        root: Expr,
    },
    Let,
    Output,
    Track(Statistic),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    /// It may pass through zero.
    Signed,
    /// It is never negative, but is the difference of two signed values.
    Height,
    /// It is never negative, and keeps its digits as it decays.
    Amount,
    /// An amount that can grow back from any depth.
    Population,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub stem: &'static str,
    pub role: Role,
    /// The value of a parameter, the start of a state, or the guess of an algebraic unknown.
    pub value: f64,
    /// Its order of magnitude.
    pub size: f64,
    pub range: Range,
    pub expr: Expr,
}

impl Symbol {
    pub fn is_parameter(&self) -> bool {
        matches!(self.role, Role::Parameter | Role::Instant | Role::Edge)
    }

    pub fn is_state(&self) -> bool {
        matches!(self.role, Role::State { .. })
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.role, Role::State { .. } | Role::Algebraic { .. })
    }

    /// The instant from which a track counts and its expression from there on, if it is 0 before that.
    pub fn late_start(&self) -> Option<(&Expr, &Expr)> {
        match (&self.role, self.expr.op, &self.expr.arguments[..]) {
            (Role::Track(_), Op::If, [Expr { op: Op::AtMost, arguments: sides }, value, _])
                if sides[1].op == Op::Time =>
            {
                Some((&sides[0], value))
            }
            _ => None,
        }
    }

    pub fn is_result(&self) -> bool {
        self.is_unknown() || matches!(self.role, Role::Output | Role::Track(_))
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    pub knots: Vec<f64>,
    pub values: Vec<f64>,
    pub is_linear: bool,
}

#[derive(Clone, Debug)]
pub enum Trigger {
    When(Expr),
    /// A `when` whose condition the motion must never keep true.
    Floor(Expr),
    At(Expr),
    Every {
        period: Expr,
        first: Expr,
    },
    /// A table, and a lag.
    AtKnots(usize, Expr),
}

#[derive(Clone, Debug)]
pub struct Event {
    pub trigger: Trigger,
    pub resets: Vec<(usize, Expr)>,
    pub stops: bool,
}

/// A stretch of time with a narrow feature, in which the reference takes no longer steps than `step`.
#[derive(Clone, Copy, Debug)]
pub struct StepLimit {
    pub from: f64,
    pub to: f64,
    pub step: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Case {
    /// A `let` reads only states, parameters and the symbols before it.
    pub symbols: Vec<Symbol>,
    pub tables: Vec<Table>,
    pub events: Vec<Event>,
    pub span: (f64, f64),
    pub limits: Vec<StepLimit>,
    /// The weighted sums of states that are conserved.
    pub totals: Vec<Vec<(usize, f64)>>,
    /// Whether single precision would round a start onto an equilibrium, and so solve another problem.
    pub needs_double: bool,
    /// Whether the shrinker has changed the equations, so that ranges and totals need not hold.
    pub is_edited: bool,
}

impl Event {
    pub fn exprs(&mut self) -> Vec<&mut Expr> {
        let trigger = match &mut self.trigger {
            Trigger::When(expr)
            | Trigger::Floor(expr)
            | Trigger::At(expr)
            | Trigger::AtKnots(_, expr) => vec![expr],
            Trigger::Every { period, first } => vec![period, first],
        };
        trigger.into_iter().chain(self.resets.iter_mut().map(|reset| &mut reset.1)).collect()
    }
}

impl Case {
    pub fn name(&self, index: usize) -> String {
        match self.symbols[index].stem {
            SPEED => format!("d{}_dt", self.name(index - 1)),
            stem => format!("{stem}{index}"),
        }
    }

    /// Whether the symbol `index` is the speed of the one before it, and is written as the derivative of that.
    fn is_speed(&self, index: usize) -> bool {
        self.symbols.get(index).is_some_and(|it| it.stem == SPEED && it.is_state())
            && self.symbols[index - 1].role == Role::State { mass: 1.0.into() }
            && self.symbols[index - 1].expr.op == Op::Symbol(index)
    }

    /// Whether Picard is not told of `event`.
    pub fn is_hidden(&self, event: &Event) -> bool {
        event.resets.iter().any(|reset| self.symbols[reset.0].role == Role::Mode)
    }

    /// The indices of the symbols that pass `test`.
    pub fn indices(&self, test: impl Fn(&Symbol) -> bool) -> Vec<usize> {
        (0..self.symbols.len()).filter(|&index| test(&self.symbols[index])).collect()
    }

    pub fn sample_times(&self) -> Vec<f64> {
        let (start, end) = self.span;
        let at = |k: usize| start + (end - start) * k as f64 / (SAMPLES - 1) as f64;
        (0..SAMPLES - 1).map(at).chain([end]).collect()
    }

    /// Whether only the implicit solvers take it.
    pub fn is_implicit(&self) -> bool {
        self.symbols.iter().enumerate().any(|(index, symbol)| match &symbol.role {
            Role::State { mass } => matches!(mass.op, Op::Symbol(_)) && !self.is_speed(index),
            role => matches!(role, Role::Algebraic { .. }),
        })
    }

    /// The symbols and tables that some result or event depends on.
    pub fn used(&self) -> Vec<Op> {
        self.used_by(&self.indices(Symbol::is_result), &self.events)
    }

    /// Those that these `results` and `events` depend on.
    pub fn used_by(&self, results: &[usize], events: &[Event]) -> Vec<Op> {
        let mut waiting = Vec::from_iter(results.iter().copied().map(Op::Symbol));
        for mut event in events.iter().cloned() {
            if let Trigger::AtKnots(table, _) = event.trigger {
                waiting.push(Op::Table(table));
            }
            waiting.extend(event.resets.iter().map(|reset| Op::Symbol(reset.0)));
            waiting.extend(event.exprs().iter().flat_map(|expr| expr.nodes()).map(|node| node.op));
        }
        let mut used = Vec::new();
        while let Some(op) = waiting.pop() {
            if !matches!(op, Op::Symbol(_) | Op::Table(_)) || used.contains(&op) {
                continue;
            }
            used.push(op);
            let Op::Symbol(index) = op else { continue };
            let symbol = &self.symbols[index];
            waiting.extend(symbol.expr.nodes().iter().map(|node| node.op));
            if let Role::State { mass } = &symbol.role {
                waiting.extend(mass.nodes().iter().map(|node| node.op));
            }
        }
        used
    }

    pub fn problem(&self) -> Result<Problem<Model>, Error> {
        let model = Model::parse(&self.to_string())?;
        let (mut problem, names) = (model.problem(self.span), model.tables());
        for (index, Table { knots, values, is_linear }) in self.tables.iter().enumerate() {
            let name = format!("table{index}");
            if names.contains(&name) {
                let table = match is_linear {
                    true => picard::Table::linear(knots, values),
                    false => picard::Table::steps(knots, values),
                };
                problem = problem.with_table(&name, table?);
            }
        }
        Ok(problem)
    }

    fn text(&self, expr: &Expr) -> String {
        expr.text(&|index| self.name(index))
    }

    fn statement(&self, index: usize) -> String {
        let Symbol { role, value, expr, .. } = &self.symbols[index];
        let (name, expr) = (self.name(index), self.text(expr));
        match role {
            Role::Parameter | Role::Instant | Role::Edge => format!("param {name} = {value:?};"),
            Role::State { .. } if self.is_speed(index + 1) => format!("init {name} = {value:?};"),
            Role::State { mass } => {
                let factor = if mass.op == Op::Number(1.0) {
                    String::new()
                } else {
                    format!("({}) * ", self.text(mass))
                };
                match self.is_speed(index).then(|| self.name(index - 1)) {
                    Some(x) => format!("init d{x}/dt = {value:?}; {factor}d2{x}/dt2 = {expr};"),
                    None => format!(
                        "state {name}; init {name} = {value:?}; {factor}d{name}/dt = {expr};"
                    ),
                }
            }
            Role::Mode => format!("// {name} is the reference's own."),
            Role::Algebraic { .. } => format!("state {name}; init {name} = {value:?}; 0 = {expr};"),
            Role::Let => format!("let {name} = {expr};"),
            Role::Output => format!("output {name} = {expr};"),
            Role::Track(statistic) => {
                let statistic = format!("{statistic:?}").to_lowercase();
                match self.symbols[index].late_start() {
                    Some((start, value)) => format!(
                        "track {name} = {statistic}({}) from {};",
                        self.text(value),
                        self.text(start)
                    ),
                    None => format!("track {name} = {statistic}({expr});"),
                }
            }
        }
    }

    fn reset_statement(&self, state: usize, value: &Expr) -> String {
        match (value.op, &value.arguments[..]) {
            (Op::Add, [own, change]) if own.op == Op::Symbol(state) => {
                format!("{} += {}; ", self.name(state), self.text(change))
            }
            (Op::If, [condition, yes, no]) => {
                format!(
                    "if {} {{ {}}} else {{ {}}} ",
                    self.text(condition),
                    self.reset_statement(state, yes),
                    self.reset_statement(state, no)
                )
            }
            _ => format!("{} = {}; ", self.name(state), self.text(value)),
        }
    }

    fn event_statement(&self, event: &Event) -> String {
        let head = match &event.trigger {
            Trigger::When(condition) | Trigger::Floor(condition) => {
                format!("when {}", self.text(condition))
            }
            Trigger::At(time) => format!("at {}", self.text(time)),
            Trigger::Every { period, first } => {
                format!("every {} from {}", self.text(period), self.text(first))
            }
            Trigger::AtKnots(table, lag) => format!("at table{table} + {}", self.text(lag)),
        };
        let reset = |(state, value): &(usize, Expr)| self.reset_statement(*state, value);
        let resets = String::from_iter(event.resets.iter().map(reset));
        format!("{head} {{ {resets}{}}}", if event.stops { "stop; " } else { "" })
    }
}

/// The text of the model, with its span and its tables' data as comments.
impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "// Over {:?}", self.span)?;
        let used = self.used();
        for index in (0..self.tables.len()).filter(|&it| used.contains(&Op::Table(it))) {
            writeln!(f, "table table{index}; // {:?}", self.tables[index])?;
        }
        for index in (0..self.symbols.len()).filter(|&it| used.contains(&Op::Symbol(it))) {
            writeln!(f, "{}", self.statement(index))?;
        }
        self.events
            .iter()
            .filter(|event| !self.is_hidden(event))
            .try_for_each(|event| writeln!(f, "{}", self.event_statement(event)))
    }
}
