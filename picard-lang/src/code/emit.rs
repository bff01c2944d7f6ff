//! From nodes of the graph to instructions.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::instruction::{Code, Instruction, Negated, Number, Request, Site, Value};
use crate::function::Elementary;
use crate::ir::graph::{Graph, Op, Pulse, ROOT, ScopeKind};
use crate::ir::index::Index;
use crate::ir::{NodeId, ScopeId};
use crate::passes::schedule::Schedule;
use crate::passes::switches::is_knot_of_time;

/// Where code runs, which decides what it can load and which switches it sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting {
    /// Outside the kernel: from the parameters themselves, and without switches.
    Host,
    Forcing,
    Slopes,
    /// In linear functions of time.
    Timers,
    Watch,
    /// At one instant, so its switches need no guards.
    Reset,
}

/// Emits one routine. Its work is proportional to the nodes of that routine, as a system can have thousands of `when`s.
pub(super) struct Emitter<'a> {
    graph: &'a Graph,
    schedule: &'a Schedule,
    setting: Setting,
    /// The nodes to emit in each scope, in order.
    members: BTreeMap<ScopeId, Vec<NodeId>>,
    /// The sums and branches that are emitted only for the switches in them. This routine may be unable to compute their values.
    only_entered: BTreeSet<NodeId>,
    uses: HashMap<NodeId, usize>,
    /// How many divisions by each node may share its reciprocal.
    divisions: HashMap<NodeId, usize>,
    /// The products that are part of a multiply-add.
    fused: BTreeSet<NodeId>,
    /// The height of each value so far, and that of the reciprocals.
    heights: HashMap<NodeId, usize>,
    reciprocals: HashMap<NodeId, Number>,
    /// The numbers and the truths on the stacks.
    tops: [usize; 2],
    /// The loops that are open.
    loops: Vec<ScopeId>,
}

/// The nodes that `roots` need, given those that each node needs.
fn reach(
    roots: impl IntoIterator<Item = NodeId>,
    needs: impl Fn(NodeId) -> Vec<NodeId>,
) -> BTreeSet<NodeId> {
    let (mut found, mut open) = (BTreeSet::new(), Vec::from_iter(roots));
    while let Some(node) = open.pop() {
        if found.insert(node) {
            open.extend(needs(node));
        }
    }
    found
}

impl<'a> Emitter<'a> {
    /// The code that computes `roots`, and the height of each that is a value outside all loops.
    pub fn emit(
        graph: &'a Graph,
        schedule: &'a Schedule,
        setting: Setting,
        roots: &[NodeId],
    ) -> (Code, Vec<usize>) {
        let mut this = Self {
            graph,
            schedule,
            setting,
            members: BTreeMap::new(),
            only_entered: BTreeSet::new(),
            uses: HashMap::new(),
            divisions: HashMap::new(),
            fused: BTreeSet::new(),
            heights: HashMap::new(),
            reciprocals: HashMap::new(),
            tops: [0; 2],
            loops: Vec::new(),
        };
        let valued = reach(roots.iter().copied(), |node| this.needs(node));
        let live = reach(valued.iter().copied(), |node| {
            Vec::from_iter(graph.scopes[graph.nodes[node].scope].owner)
        });
        this.only_entered = &live - &valued;
        roots.iter().for_each(|&root| *this.uses.entry(root).or_default() += 1);
        // Operands come before their users, but for reciprocals and what the Jacobian's diagonal adds to a loop of
        // equations. So constants go first, and such loops last.
        let mut order = Vec::from_iter(live);
        order.sort_by_key(|&node| match graph.nodes[node].op {
            Op::Repeat(_) => 2,
            Op::Number(_) => 0,
            _ => u8::from(this.stored(node).is_none()),
        });
        for &node in &order {
            this.members.entry(graph.nodes[node].scope).or_default().push(node);
            this.needs(node)
                .into_iter()
                .for_each(|operand| *this.uses.entry(operand).or_default() += 1);
            if this.is_plain_division(node) {
                *this.divisions.entry(graph.nodes[node].operands[1]).or_default() += 1;
            }
        }
        this.fused = order
            .iter()
            .filter_map(|&node| Some(graph.nodes[node].operands[this.fused_operand(node)?]))
            .collect();
        let code = this.scope(ROOT);
        (code, roots.iter().map(|root| this.heights.get(root).copied().unwrap_or(0)).collect())
    }

    /// The load that stands for `node`, if another routine has computed it.
    fn stored(&self, node: NodeId) -> Option<Instruction> {
        match (self.schedule.constants.get(&node), self.schedule.forcings.get(&node)) {
            (Some(&slot), _) if self.setting != Setting::Host => {
                Some(Instruction::Constant(Index::Literal(slot as i64)))
            }
            (_, Some(&slot)) if self.setting == Setting::Slopes => {
                Some(Instruction::Ask(Request::Forcing(slot)))
            }
            _ => None,
        }
    }

    /// The number of `node`, if it is a switch that this routine sees as one.
    fn switch(&self, node: NodeId) -> Option<Index> {
        let node = if let Op::Side(contact) = self.graph.nodes[node].op {
            self.schedule.contacts[contact]
        } else {
            node
        };
        let is_locked = match self.setting {
            Setting::Host => false,
            Setting::Reset => self.schedule.is_timer(node) && is_knot_of_time(self.graph, node),
            _ => true,
        };
        self.schedule
            .switches
            .get(&node)
            .filter(|_| is_locked)
            .map(|(_, number)| self.index(number))
    }

    /// The switch that locks the piece which `node` reads from a table, if this routine sees one.
    fn locked_knot(&self, node: NodeId) -> Option<NodeId> {
        self.graph.nodes[node].operands.get(1).copied().filter(|&knot| self.switch(knot).is_some())
    }

    /// The site of `node`, a switch on the knots of `table`.
    fn site(&self, node: NodeId, table: usize) -> Site {
        Site { number: self.index(&self.schedule.sites[&node]), table }
    }

    fn has_reciprocal(&self, node: NodeId) -> bool {
        self.setting != Setting::Host && self.schedule.reciprocals.contains_key(&node)
    }

    fn needs(&self, node: NodeId) -> Vec<NodeId> {
        let mut operands = match self.has_reciprocal(node) {
            true => self.schedule.operands(self.graph, node),
            false => self.graph.nodes[node].operands.clone(),
        };
        let is_timer = self.schedule.is_timer(node);
        match self.graph.nodes[node].op {
            _ if self.stored(node).is_some() || self.only_entered.contains(&node) => {
                operands.clear()
            }
            Op::Test { .. } | Op::Floor | Op::Contact(_)
                if self.setting != Setting::Watch || is_timer =>
            {
                operands.truncate(1)
            }
            Op::Remainder if matches!(self.setting, Setting::Reset | Setting::Host) => {
                operands.truncate(2)
            }
            Op::Knot(_) if is_timer => operands.truncate(1),
            Op::Pulse(_) if self.setting != Setting::Timers => operands.clear(),
            // Only `watch` has to see the guards before the piece that they lock.
            Op::LookUp(_) | Op::TableSlope(_)
                if self.setting != Setting::Watch
                    || operands.get(1).is_some_and(|&knot| self.schedule.is_timer(knot)) =>
            {
                operands.truncate(1);
            }
            _ => {}
        }
        operands
    }

    fn is_plain_division(&self, node: NodeId) -> bool {
        self.graph.nodes[node].op == Op::Divide
            && self.setting != Setting::Host
            && self.graph.moves(node)
            && self.stored(node).is_none()
            && !self.schedule.exact[node]
            && !self.schedule.reciprocals.contains_key(&node)
    }

    fn shares_reciprocal(&self, divisor: NodeId) -> bool {
        self.divisions.get(&divisor).is_some_and(|&count| count > 1)
    }

    /// Whether `node` is computed as a product.
    fn is_product(&self, node: NodeId) -> bool {
        let &[_, divisor] = &self.needs(node)[..] else { return false };
        match self.graph.nodes[node].op {
            Op::Multiply => true,
            Op::Divide => {
                self.has_reciprocal(node)
                    || (self.is_plain_division(node) && self.shares_reciprocal(divisor))
            }
            _ => false,
        }
    }

    /// The two factors of such a node.
    fn factors(&self, node: NodeId) -> [Number; 2] {
        let operands = self.needs(node);
        let second = if self.is_plain_division(node) { &self.reciprocals } else { &self.heights };
        [self.heights[&operands[0]], second[&operands[1]]]
    }

    /// If `node` is a sum or a difference, which operand of it is a product that nothing else uses.
    fn fused_operand(&self, node: NodeId) -> Option<usize> {
        let is_sum = matches!(self.graph.nodes[node].op, Op::Add | Op::Subtract)
            && !self.schedule.exact[node];
        let operands = self.needs(node);
        (0..operands.len())
            .rev()
            .find(|&k| is_sum && self.is_product(operands[k]) && self.uses[&operands[k]] == 1)
    }

    /// `index`, with each counter numbered by its depth.
    fn index(&self, index: &Index) -> Index {
        match index {
            Index::Literal(_) => index.clone(),
            Index::Counter(scope) => Index::Counter(
                self.loops
                    .iter()
                    .position(|open| open == scope)
                    .expect("a counter is used in its loop"),
            ),
            Index::Listed(item) => self.index(&item.1).of_list(&item.0),
            Index::Binary(operation, sides) => {
                Index::Binary(*operation, Box::new([self.index(&sides[0]), self.index(&sides[1])]))
            }
        }
    }

    /// Adds `instruction` to `code`, and returns the height of the first of the `count` numbers or truths that it pushes.
    fn push(
        &mut self,
        code: &mut Code,
        instruction: Instruction,
        is_truth: bool,
        count: usize,
    ) -> usize {
        code.push(instruction);
        self.tops[usize::from(is_truth)] += count;
        self.tops[usize::from(is_truth)] - count
    }

    fn scope(&mut self, scope: ScopeId) -> Code {
        let mut code = Code::new();
        for node in self.members.remove(&scope).into_iter().flatten() {
            if self.fused.contains(&node) {
                continue;
            }
            let instruction = self.instruction(node, &mut code);
            let count = match self.graph.nodes[node].op {
                _ if self.only_entered.contains(&node) => 0,
                Op::Store(_) | Op::Diagonal(_) | Op::Repeat(_) | Op::Knot(_) => 0,
                Op::Pulse(_) if self.setting == Setting::Timers => 0,
                Op::Floor if self.setting == Setting::Timers && self.schedule.is_timer(node) => 2,
                _ => 1,
            };
            let height = self.push(&mut code, instruction, self.graph.nodes[node].is_truth, count);
            self.heights.insert(node, height);
            if self.shares_reciprocal(node) {
                let one = self.push(&mut code, Instruction::Literal(1.0), false, 1);
                let reciprocal = self.push(&mut code, Instruction::Divide(one, height), false, 1);
                self.reciprocals.insert(node, reciprocal);
            }
        }
        code
    }

    /// The body of a loop or of an arm of a branch, and its `result`.
    fn enter(&mut self, scope: ScopeId, result: Option<&NodeId>) -> (Code, Option<usize>) {
        let (tops, depth) = (self.tops, self.loops.len());
        self.loops
            .extend(matches!(self.graph.scopes[scope].kind, ScopeKind::Loop(..)).then_some(scope));
        let body = self.scope(scope);
        self.tops = tops;
        self.loops.truncate(depth);
        (body, result.map(|node| self.heights[node]))
    }

    /// The instruction of `node`, if that is a sum, a loop of equations or a branch.
    fn compound(&mut self, node: NodeId) -> Option<Instruction> {
        let (graph, operands) = (self.graph, self.needs(node));
        match graph.nodes[node].op {
            Op::Repeat(scope) | Op::Sum(scope) => {
                let ScopeKind::Loop(start, end) = &graph.scopes[scope].kind else { return None };
                let is_sum = matches!(graph.nodes[node].op, Op::Sum(_));
                let (body, term) = self.enter(scope, operands.first().filter(|_| is_sum));
                Some(Instruction::Loop {
                    bounds: [start, end].map(|it| self.index(it)),
                    is_innermost: !has_loop(&body),
                    body,
                    term,
                })
            }
            Op::Branch(yes, no) => {
                let value = if graph.nodes[node].is_truth { Value::Truth } else { Value::Number };
                let arm = |(k, scope): (usize, ScopeId)| {
                    let ScopeKind::If(condition) = &graph.scopes[scope].kind else { return None };
                    let (body, result) = self.enter(scope, operands.get(k));
                    Some((self.index(condition), body, result.map(value)))
                };
                [yes, no]
                    .into_iter()
                    .enumerate()
                    .map(arm)
                    .collect::<Option<_>>()
                    .map(Instruction::Branch)
            }
            _ => None,
        }
    }

    /// The instruction of `node`. What it needs besides its operands is added to `code`.
    fn instruction(&mut self, node: NodeId, code: &mut Code) -> Instruction {
        if let Some(instruction) = self.stored(node).or_else(|| self.compound(node)) {
            return instruction;
        } else if self.is_product(node) {
            let [a, b] = self.factors(node);
            return Instruction::Multiply(a, b);
        }
        let (op, operands) = (&self.graph.nodes[node].op, self.needs(node));
        if let Some(k) = self.fused_operand(node) {
            let ([a, b], term) = (self.factors(operands[k]), self.heights[&operands[1 - k]]);
            let negated = if *op == Op::Add {
                Negated::Nothing
            } else {
                [Negated::Term, Negated::Product][k]
            };
            return Instruction::MulAdd([a, b, term], negated);
        }
        // An operand that it lacks is its last again.
        let [a, b, c] =
            [0, 1, 2].map(|k| operands.get(k).or(operands.last()).map_or(0, |it| self.heights[it]));
        let (timed, among_timers) = (self.schedule.is_timer(node), self.setting == Setting::Timers);
        Instruction::Ask(match (op, self.switch(node)) {
            (&Op::Test { strict }, Some(timer)) if timed => {
                Request::TimedTest { timer, gap: a, strict }
            }
            (&Op::Test { strict }, Some(guard)) => Request::Test { guard, gap: a, strict, size: b },
            (Op::Floor, Some(timer)) if timed => Request::TimedFloor { timer, x: a },
            (Op::Floor, Some(guard)) => Request::Floor { guard, x: a, size: b },
            (&Op::Knot(table), Some(timer)) if among_timers => {
                Request::TimedKnot { timer, site: self.site(node, table), x: a }
            }
            (&Op::Knot(table), Some(guard)) => {
                Request::Knot { guard, site: self.site(node, table), x: a, size: b }
            }
            (&Op::LookUp(table), _) => match self.locked_knot(node) {
                Some(knot) => Request::LookUp {
                    site: self.site(knot, table),
                    x: a,
                    timed: self.schedule.is_timer(knot),
                },
                None => Request::Interpolate { table, x: a },
            },
            (&Op::TableSlope(table), _) => match self.locked_knot(node) {
                Some(knot) => Request::TableSlope { site: self.site(knot, table), x: a },
                None => Request::InterpolateSlope { table, x: a },
            },
            (Op::Tolerance, _) => Request::Tolerance,
            (Op::Elapsed, _) => Request::Elapsed,
            (Op::Contact(_), Some(guard)) if self.setting == Setting::Watch => Request::Contact {
                guard,
                values: std::array::from_fn(|k| self.heights[&operands[k]]),
                resting: (operands.get(5).and_then(|&it| self.graph.components(it)))
                    .map(|it| (it.start, self.heights[&operands[6]])),
            },
            (Op::Contact(_) | Op::Side(_), Some(guard)) => Request::Side { guard, gap: a },
            (Op::Pulse(_), Some(timer)) if !among_timers => Request::Pulse { timer },
            (Op::Pulse(Pulse::At), Some(timer)) => Request::PulseAt { timer, gap: a },
            (Op::Pulse(Pulse::EveryFrom), Some(timer)) => {
                Request::PulseEvery { timer, gap: a, period: b, bounded: true }
            }
            (Op::Pulse(Pulse::Every), Some(timer)) => {
                let gap = self.push(code, Instruction::Ask(Request::SinceStart), false, 1);
                Request::PulseEvery { timer, gap, period: b, bounded: false }
            }
            (&Op::Pulse(Pulse::Knots(table)), Some(timer)) => {
                Request::PulseAtKnots { timer, site: self.site(node, table), x: a }
            }
            (Op::Remainder, _) if operands.len() == 3 && among_timers => {
                return Instruction::Multiply(c + 1, b);
            }
            (Op::Remainder, _) if operands.len() == 3 => Request::Remainder {
                x: a,
                y: b,
                whole: c,
                timed: self.schedule.is_timer(operands[2]),
            },
            (Op::Store(at) | Op::Diagonal(at), _) => Request::Store(self.index(at), a),
            _ => return self.arithmetic(op, [a, b, c]),
        })
    }

    /// The instruction of an `op` that is no switch here.
    fn arithmetic(&self, op: &Op, [a, b, c]: [usize; 3]) -> Instruction {
        match op {
            &Op::Test { strict } => Instruction::Holds { gap: a, strict },
            Op::Floor => Instruction::Call(Elementary::Floor, [a, a]),
            Op::Remainder => Instruction::Call(Elementary::Remainder, [a, b]),
            &Op::Call(function) => Instruction::Call(function, [a, b]),
            &Op::Number(bits) => Instruction::Literal(f64::from_bits(bits)),
            &Op::Truth(truth) => Instruction::Known(truth),
            Op::Time => Instruction::Time,
            &Op::Counter(scope) => Instruction::Count(self.index(&Index::Counter(scope))),
            Op::Parameter(at) => Instruction::Constant(self.index(at)),
            Op::Listed(list, at) => Instruction::Listed((list.clone(), self.index(at)).into()),
            Op::State(at, _) => Instruction::State(self.index(at)),
            Op::Negate => Instruction::Negate(a),
            Op::Add => Instruction::Add(a, b),
            Op::Subtract => Instruction::Subtract(a, b),
            Op::Divide => Instruction::Divide(a, b),
            Op::Equal => Instruction::Equal(a, b),
            Op::Not => Instruction::Not(a),
            Op::And => Instruction::And(a, b),
            Op::Or => Instruction::Or(a, b),
            Op::Select => Instruction::Select(a, b, c),
            _ => unreachable!("{op:?} is a switch, a product or a compound"),
        }
    }
}

fn has_loop(code: &Code) -> bool {
    code.iter().any(|instruction| match instruction {
        Instruction::Branch(arms) => arms.iter().any(|(_, body, _)| has_loop(body)),
        other => matches!(other, Instruction::Loop { .. }),
    })
}
