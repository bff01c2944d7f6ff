//! Lowering expressions.

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use super::{Binding, Loops, Lowering, SubscriptUse, UNROLLED_NODES, UNROLLED_STATES};
use crate::ir::graph::{Op, ROOT, ScopeKind};
use crate::ir::index::{Arithmetic, Index};
use crate::ir::system::{Variable, count};
use crate::ir::{NodeId, ScopeId};
use crate::syntax::ast::{Expr, ExprKind, Name, Operator, Range, Reference};

/// The most turns, in all, of loops that cannot stay loops.
const MAX_TURNS: usize = 20_000;

/// How deep expressions may nest through calls, and how many calls are written out.
const MAX_CALL_DEPTH: usize = 160;
const MAX_CALLS: usize = 200_000;

type Lower<'a, 'b> = &'a mut dyn FnMut(&mut Lowering<'b>) -> Result<NodeId>;

impl<'a> Lowering<'a> {
    /// A number or a condition.
    pub(super) fn expression(&mut self, expression: &Expr) -> Result<NodeId> {
        self.depth += 1;
        let node = self.lower(expression);
        self.depth -= 1;
        node
    }

    fn lower(&mut self, expression: &Expr) -> Result<NodeId> {
        Ok(match &expression.kind {
            ExprKind::Number(value) => self.system.graph.number(*value),
            ExprKind::Read(target) => self.read(target)?,
            ExprKind::Derivative(derivative) => self.slope(&derivative.target)?,
            ExprKind::Negate(inner) => {
                self.number(inner).map(|inner| self.system.graph.negate(inner))?
            }
            ExprKind::Not(inner) => {
                self.condition(inner).map(|inner| self.system.graph.not(inner))?
            }
            ExprKind::Chain(first, rest) => self.chain(first, rest)?,
            ExprKind::Call(name, arguments) => {
                let arguments = arguments.iter().map(|argument| self.number(argument));
                let arguments = arguments.collect::<Result<Vec<_>>>()?;
                self.system.graph.call(&name.text, &arguments)
            }
            ExprKind::Apply(name, arguments) => self.apply(name, arguments)?,
            ExprKind::If(arms, otherwise) => self.conditional(arms, otherwise)?,
            ExprKind::Sum { range, filter, body } => self.sum(range, filter.as_deref(), body)?,
        })
    }

    /// A call of a table, or of a `fn`, which is written out.
    fn apply(&mut self, name: &Name, arguments: &[Expr]) -> Result<NodeId> {
        let function = match self.binding(name) {
            Binding::Table(table) => {
                return self.number(&arguments[0]).map(|x| self.system.graph.look_up(table, x));
            }
            Binding::Function(function) => function,
            _ => return fail(name.span, "this cannot be called"),
        };
        self.calls += 1;
        if self.depth > MAX_CALL_DEPTH || self.calls > MAX_CALLS {
            return fail(
                name.span,
                "functions call one another too deeply or too often; name some results with `let`",
            );
        }
        let bind = |(name, value): (&Name, &Expr)| {
            Ok((name.text.clone(), Binding::Value(self.expression(value)?)))
        };
        let inside = function.arguments.iter().zip(arguments).map(bind).collect::<Result<_>>()?;
        let outside = std::mem::replace(&mut self.locals, inside);
        let node = self.expression(&function.value);
        self.locals = outside;
        node
    }

    pub(super) fn number(&mut self, expression: &Expr) -> Result<NodeId> {
        let node = self.expression(expression)?;
        if self.system.graph.nodes[node].is_truth {
            return fail(
                expression.span,
                "this is a condition, not a number; write `if ... { 1 } else { 0 }`",
            );
        }
        Ok(node)
    }

    pub(super) fn condition(&mut self, expression: &Expr) -> Result<NodeId> {
        let node = self.expression(expression)?;
        if !self.system.graph.nodes[node].is_truth {
            return fail(
                expression.span,
                "this is a number, not a condition; compare it, as in `x > 0`",
            );
        }
        Ok(node)
    }

    /// A number that is known while compiling.
    pub(super) fn literal(&mut self, expression: &Expr) -> Result<f64> {
        let node = self.number(expression)?;
        match self.system.graph.value(node) {
            Some(value) if value.is_finite() => Ok(value),
            _ => {
                fail(expression.span, "this must be a finite number, made of numbers and `const`s")
            }
        }
    }

    pub(super) fn length(&mut self, expression: &Expr) -> Result<usize> {
        match self.literal(expression)? {
            length @ 1.0..1e9 if length.fract() == 0.0 => Ok(length as usize),
            length => fail(
                expression.span,
                format!("a length is a whole number from 1 to 4096, not {length}"),
            ),
        }
    }

    pub(super) fn lengths(&mut self, expressions: &[Expr]) -> Result<Vec<usize>> {
        expressions.iter().map(|length| self.length(length)).collect()
    }

    pub(super) fn index(&mut self, expression: &Expr) -> Result<Index> {
        let node = self.number(expression)?;
        let message = "this must be a whole number, made of `const`s and loop counters; to divide, write `floor(i / 2)`";
        self.system.graph.index(node).map_or_else(|| fail(expression.span, message), Ok)
    }

    fn field_of(&self, target: &Reference) -> Option<&Variable> {
        match self.binding(&target.name) {
            Binding::State(field) => Some(&self.system.states[field]),
            Binding::Parameter(field) => Some(&self.system.parameters[field]),
            Binding::Data(field) => Some(&self.system.data[field]),
            _ => None,
        }
    }

    /// The place of `target` among the states or the parameters, or within its `data`, and the range of its field.
    pub(super) fn place(
        &mut self,
        target: &Reference,
        equation: Option<usize>,
    ) -> Result<(Index, (usize, usize))> {
        let (offset, lengths) =
            self.field_of(target).map_or((0, Vec::new()), |it| (it.offset, it.lengths.clone()));
        let indices =
            target.indices.iter().map(|index| self.index(index)).collect::<Result<Vec<_>>>()?;
        let (index, size) = (flattened(&indices, &lengths), lengths.iter().product::<usize>());
        let (defines, name) = (equation.map(|equation| (equation, offset)), target.name.clone());
        self.accesses.push(SubscriptUse { scope: self.scope, indices, lengths, name, defines });
        Ok((index.plus(offset as i64), (offset, offset + size)))
    }

    fn read(&mut self, target: &Reference) -> Result<NodeId> {
        let binding = self.binding(&target.name);
        match &binding {
            &Binding::Value(node) => return Ok(node),
            Binding::Array(array) => {
                return Ok(array.items[self.known_place(target, &array.lengths)?]);
            }
            _ => {}
        }
        let (index, range) = self.place(target, None)?;
        if let Binding::Data(array) = binding {
            return Ok(self.datum(array, index));
        }
        let scope = match index.literal() {
            Some(at) if (range.0 as i64..range.1 as i64).contains(&at) => ROOT,
            // Either no turn of a loop gets here, or `check_subscripts` reports it.
            Some(_) => return Ok(self.system.graph.number(0.0)),
            // A subscript with a counter in it is only known to be in range where it is written.
            None => self.scope,
        };
        let op = if let Binding::State(_) = binding {
            Op::State(index, range)
        } else {
            Op::Parameter(index)
        };
        Ok(self.system.graph.node_in(scope, op, &[]))
    }

    fn chain(&mut self, first: &Expr, rest: &[(Operator, Span, Expr)]) -> Result<NodeId> {
        if let operator @ (Operator::And | Operator::Or) = rest[0].0 {
            let first = self.condition(first)?;
            return rest.iter().try_fold(first, |left, (.., right)| {
                self.connect(operator == Operator::Or, left, right)
            });
        }
        // `a < b < c` means `a < b && b < c`.
        let (mut left, mut all) = (self.number(first)?, None);
        for (operator, span, right) in rest {
            let right = self.number(right)?;
            let node = self.binary(*operator, left, right, *span);
            left = if self.system.graph.nodes[node].is_truth {
                all = Some(all.map_or(node, |all| self.system.graph.connect(false, all, node)));
                right
            } else {
                node
            };
        }
        Ok(all.unwrap_or(left))
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        a: NodeId,
        b: NodeId,
        span: Span,
    ) -> NodeId {
        let graph = &mut self.system.graph;
        match operator {
            Operator::Add => graph.add(a, b),
            Operator::Subtract => graph.subtract(a, b),
            Operator::Multiply => graph.multiply(a, b),
            Operator::Divide => graph.divide(a, b),
            Operator::Remainder => graph.remainder(a, b),
            Operator::Power => graph.power(a, b),
            Operator::Less | Operator::AtMost => graph.less(a, b, operator == Operator::Less),
            Operator::Greater | Operator::AtLeast => {
                graph.less(b, a, operator == Operator::Greater)
            }
            Operator::And | Operator::Or => graph.connect(operator == Operator::Or, a, b),
            Operator::Equal | Operator::Unequal => {
                let equal = graph.equal(a, b);
                self.equalities.push((equal, span));
                if operator == Operator::Equal { equal } else { graph.not(equal) }
            }
        }
    }

    /// `left || right` if `either`, or else `left && right`. Counters on the left protect subscripts
    /// on the right, as in `i > 0 && x[i - 1] > 0`.
    fn connect(&mut self, either: bool, left: NodeId, right: &Expr) -> Result<NodeId> {
        if self.system.graph.index(left).is_none() {
            return self
                .condition(right)
                .map(|right| self.system.graph.connect(either, left, right));
        }
        let open = if either { self.system.graph.not(left) } else { left };
        self.choose(open, &mut |this| this.condition(right), &mut |this| {
            Ok(this.system.graph.truth(either))
        })
    }

    fn conditional(&mut self, arms: &[(Expr, Expr)], otherwise: &Expr) -> Result<NodeId> {
        let (mut selects, mut arms) = (Vec::new(), arms);
        let last = loop {
            let [(condition, value), rest @ ..] = arms else { break self.number(otherwise)? };
            let condition = self.condition(condition)?;
            match self.system.graph.known_truth(condition) {
                Some(true) => break self.number(value)?,
                Some(false) => {}
                None if self.system.graph.index(condition).is_some() => {
                    if self.system.graph.path(self.scope).len() > 64 {
                        return fail(
                            value.span,
                            "too many conditions on counters; use an array parameter",
                        );
                    }
                    let no: Lower = &mut |this| this.conditional(rest, otherwise);
                    break self.choose(condition, &mut |this| this.number(value), no)?;
                }
                None => selects.push((condition, self.number(value)?)),
            }
            arms = rest;
        };
        Ok(selects
            .into_iter()
            .rfold(last, |no, (condition, yes)| self.system.graph.select(condition, yes, no)))
    }

    /// `yes` where `condition` holds and `no` elsewhere. On counters, each is computed only there.
    fn choose(
        &mut self,
        condition: NodeId,
        yes: Lower<'_, 'a>,
        no: Lower<'_, 'a>,
    ) -> Result<NodeId> {
        let Some(index) = self.system.graph.index(condition) else {
            let (yes, no) = (yes(self)?, no(self)?);
            return Ok(self.system.graph.select(condition, yes, no));
        };
        if let Some(truth) = index.literal() {
            return if truth == 1 { yes(self) } else { no(self) };
        }
        self.branch(index, yes, no)
    }

    /// `yes` where the condition `index` on counters holds, and `no` elsewhere.
    pub(super) fn branch(
        &mut self,
        index: Index,
        yes: impl FnOnce(&mut Self) -> Result<NodeId>,
        no: impl FnOnce(&mut Self) -> Result<NodeId>,
    ) -> Result<NodeId> {
        let (first, yes) = self.within(ScopeKind::If(index.clone()), yes)?;
        let (second, no) = self.within(ScopeKind::If(index.negation()), no)?;
        Ok(self.system.graph.node_in(self.scope, Op::Branch(first, second), &[yes, no]))
    }

    pub(super) fn within<T>(
        &mut self,
        kind: ScopeKind,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(ScopeId, T)> {
        let (outer, inner) = (self.scope, self.system.graph.open(self.scope, kind));
        self.scope = inner;
        let value = inside(self)?;
        self.scope = outer;
        Ok((inner, value))
    }

    pub(super) fn sum(
        &mut self,
        range: &Range,
        filter: Option<&Expr>,
        body: &Expr,
    ) -> Result<NodeId> {
        if let Some(total) = self.sparse_sum(range, filter, body)? {
            return Ok(total);
        } else if self.rolls_sum(filter, body) {
            let (scope, term) = self.roll(range, |this| this.term(filter, body))?;
            return Ok(self.system.graph.node_in(self.scope, Op::Sum(scope), &[term]));
        }
        let mut total = self.system.graph.number(0.0);
        self.unroll(range, |this| {
            this.term(filter, body).map(|term| total = this.system.graph.add(total, term))
        })?;
        Ok(total)
    }

    /// Whether a sum stays a loop.
    pub(super) fn rolls_sum(&self, filter: Option<&Expr>, body: &Expr) -> bool {
        self.loops == Loops::Rolled
            && !self.declaring
            && !self.has_array(filter.into_iter().chain([body]).flat_map(Expr::uses).collect())
    }

    /// What one turn adds to a sum.
    pub(super) fn term(&mut self, filter: Option<&Expr>, body: &Expr) -> Result<NodeId> {
        let Some(filter) = filter else { return self.number(body) };
        let (filter, zero) = (self.condition(filter)?, self.system.graph.number(0.0));
        self.choose(filter, &mut |this| this.number(body), &mut |_| Ok(zero))
    }

    pub(super) fn bounds(&mut self, range: &Range) -> Result<(Index, Index)> {
        Ok((self.index(&range.start)?, self.index(&range.end)?.plus(range.inclusive.into())))
    }

    pub(super) fn counting<T>(
        &mut self,
        range: &Range,
        counter: NodeId,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.keeping_bindings(|this| {
            this.locals.insert(range.counter.text.clone(), Binding::Value(counter));
            inside(this)
        })
    }

    /// Lowers `inside` once, in the scope of a loop.
    pub(super) fn roll<T>(
        &mut self,
        range: &Range,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(ScopeId, T)> {
        let (start, end) = self.bounds(range)?;
        self.within(ScopeKind::Loop(start, end), |this| {
            let counter = this.system.graph.node_in(this.scope, Op::Counter(this.scope), &[]);
            this.counting(range, counter, inside)
        })
    }

    /// Whether the system has become too large for its loops to be unrolled by choice.
    pub(super) fn outgrows(&mut self) -> bool {
        let is_large = self.system.graph.nodes.len() > UNROLLED_NODES
            || count(&self.system.states) > UNROLLED_STATES;
        self.outgrown |= self.loops == Loops::Small && !self.declaring && is_large;
        self.outgrown
    }

    /// Lowers `inside` once for each turn of a loop.
    pub(super) fn unroll(
        &mut self,
        range: &Range,
        mut inside: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (start, end) = self.bounds(range)?;
        let (Some(start), Some(end)) = (start.literal(), end.literal()) else {
            return fail(range.end.span, "this range is too long");
        };
        for counter in start..end {
            self.turns += 1;
            if self.outgrows() || self.turns > MAX_TURNS {
                self.outgrown |= self.loops == Loops::Small;
                let message = format!(
                    "loops with events, implicit equations, an `init`, or arrays of outputs, `let`s or `track`s are written out, for at most {MAX_TURNS} turns"
                );
                return fail(range.counter.span, message);
            }
            let counter = self.system.graph.number(counter as f64);
            self.counting(range, counter, &mut inside)?;
        }
        Ok(())
    }
}

/// The place of the element with these subscripts, in an array of these `lengths`.
pub(super) fn flattened(indices: &[Index], lengths: &[usize]) -> Index {
    match (indices, lengths) {
        ([row, column], &[_, width]) => row
            .clone()
            .with(Arithmetic::Multiply, Index::Literal(width as i64))
            .with(Arithmetic::Add, column.clone()),
        _ => indices.first().cloned().unwrap_or(Index::Literal(0)),
    }
}
