//! Printing nodes as straight-line Rust, generic over the core crate's `Number`.

use std::collections::HashMap;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::groups::{Let, join};
use crate::ir::graph::{Graph, Op, Pulse, ROOT, ScopeKind};
use crate::ir::index::{Arithmetic, Index};
use crate::ir::model::Model;
use crate::ir::{NodeId, ScopeId};
use crate::passes::schedule::Schedule;
use crate::passes::switches::is_knot_of_time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Routine {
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

/// The variable that holds `node`.
pub fn value(node: NodeId) -> Ident {
    format_ident!("__v{node}")
}

/// The variable that holds what the `floor` of a timer leaves over.
fn fraction(node: NodeId) -> Ident {
    format_ident!("__f{node}")
}

pub fn camel_case(name: &str) -> Ident {
    format_ident!("{}{}", name[..1].to_uppercase(), name[1..])
}

pub fn literal(number: f64) -> TokenStream {
    if number.is_finite() {
        let (sign, size) = ((number < 0.0).then(|| quote!(-)), Literal::f64_suffixed(number.abs()));
        return quote!(#sign #size);
    }
    let bits = number.to_bits();
    quote!(f64::from_bits(#bits))
}

/// `expression` as a value of the type `int`.
pub fn index(expression: &Index, int: &TokenStream) -> TokenStream {
    match expression {
        Index::Literal(value) => {
            let value = *value as i32;
            quote!(#int::of(#value))
        }
        Index::Counter(scope) => format_ident!("__i{scope}").into_token_stream(),
        Index::Binary(operation, sides) => {
            let (a, b) = (index(&sides[0], int), index(&sides[1], int));
            match operation {
                Arithmetic::Add => quote!((#a + #b)),
                Arithmetic::Subtract => quote!((#a - #b)),
                Arithmetic::Multiply => quote!((#a * #b)),
                Arithmetic::Quotient => quote!(#a.quotient(#b)),
                Arithmetic::Below => quote!(#a.below(#b)),
                Arithmetic::Equals => quote!(#a.equals(#b)),
            }
        }
    }
}

pub struct Printer<'a> {
    graph: &'a Graph,
    schedule: &'a Schedule,
    routine: Routine,
    /// The nodes to print in each scope, in order.
    members: HashMap<ScopeId, Vec<NodeId>>,
    /// Whether a sum or a branch is printed only for the switches in it. This routine may be unable to compute its value.
    is_only_entered: Vec<bool>,
    uses: Vec<usize>,
    /// How many divisions by each node may share its reciprocal.
    divisions: Vec<usize>,
    /// The types of numbers, integers and truths.
    number: TokenStream,
    int: TokenStream,
    mask: TokenStream,
}

impl<'a> Printer<'a> {
    /// Statements that leave each of `roots` in its variable.
    pub fn print(
        model: &'a Model,
        schedule: &'a Schedule,
        routine: Routine,
        roots: &[NodeId],
    ) -> TokenStream {
        let graph = &model.graph;
        let [number, int, mask] = [quote!(<__P::N>), quote!(<__P::I>), quote!(<__P::M>)];
        let zeros = vec![0; graph.nodes.len()];
        let (members, uses, divisions) = (HashMap::new(), zeros.clone(), zeros);
        let is_only_entered = vec![false; graph.nodes.len()];
        let mut code = Self {
            graph,
            schedule,
            routine,
            members,
            is_only_entered,
            uses,
            divisions,
            number,
            int,
            mask,
        };

        let valued = graph.reach(roots.iter().copied(), |node| code.needs(node));
        let owner = |node: NodeId| graph.scopes[graph.nodes[node].scope].owner;
        let live = graph.reach((0..valued.len()).filter(|&node| valued[node]), |node| {
            owner(node).into_iter().collect()
        });
        code.is_only_entered = valued.iter().map(|&is_valued| !is_valued).collect();
        roots.iter().for_each(|&root| code.uses[root] += 1);
        // Operands come before their users, but for reciprocals and what the Jacobian's diagonal adds to a loop of
        // equations. So constants go first, and such loops last.
        let mut order = Vec::from_iter((0..live.len()).filter(|&node| live[node]));
        order.sort_by_key(|&node| match graph.nodes[node].op {
            Op::Repeat(_) => 2,
            Op::Number(_) => 0,
            _ => u8::from(code.stored(node).is_none()),
        });
        for node in order {
            code.members.entry(graph.nodes[node].scope).or_default().push(node);
            code.needs(node).into_iter().for_each(|operand| code.uses[operand] += 1);
            if code.is_plain_division(node) {
                code.divisions[graph.nodes[node].operands[1]] += 1;
            }
        }
        let is_value =
            |&&root: &&NodeId| graph.nodes[root].scope == ROOT && !graph.nodes[root].op.is_store();
        join(&code.scope(ROOT), &code.number, roots.iter().filter(is_value).copied().map(value))
    }

    /// The load that stands for `node`, if another routine has computed it.
    fn stored(&self, node: NodeId) -> Option<TokenStream> {
        match (self.schedule.constants.get(&node), self.schedule.forcings.get(&node)) {
            (Some(&slot), _) if self.routine != Routine::Host => {
                let slot = self.index(&Index::Literal(slot as i64));
                Some(quote!(__point.constant(#slot)))
            }
            (_, Some(&slot)) if self.routine == Routine::Slopes => {
                let slot = self.index(&Index::Literal(slot as i64));
                Some(quote!(__point.forcing(#slot)))
            }
            _ => None,
        }
    }

    /// The number of `node`, if it is a switch that this routine sees as one.
    fn switch(&self, node: NodeId) -> Option<TokenStream> {
        let is_locked = match self.routine {
            Routine::Host => false,
            Routine::Reset => self.schedule.is_timer(node) && is_knot_of_time(self.graph, node),
            _ => true,
        };
        self.schedule
            .switches
            .get(&node)
            .filter(|_| is_locked)
            .map(|(_, number)| self.index(number))
    }

    /// The site of `node`, a switch on the knots of `table`.
    fn site(&self, node: NodeId, table: usize) -> TokenStream {
        let number = self.index(&self.schedule.sites[&node]);
        quote!(__picard::Site { number: #number, table: #table })
    }

    fn has_reciprocal(&self, node: NodeId) -> bool {
        self.routine != Routine::Host && self.schedule.reciprocals.contains_key(&node)
    }

    fn needs(&self, node: NodeId) -> Vec<NodeId> {
        let mut operands = match self.has_reciprocal(node) {
            true => self.schedule.operands(self.graph, node),
            false => self.graph.nodes[node].operands.clone(),
        };
        let is_timer = self.schedule.is_timer(node);
        match self.graph.nodes[node].op {
            _ if self.stored(node).is_some() || self.is_only_entered[node] => operands.clear(),
            Op::Test { .. } | Op::Floor if self.routine != Routine::Watch || is_timer => {
                operands.truncate(1);
            }
            Op::Remainder if matches!(self.routine, Routine::Reset | Routine::Host) => {
                operands.truncate(2)
            }
            Op::Knot(_) if is_timer => operands.truncate(1),
            Op::Pulse(_) if self.routine != Routine::Timers => operands.clear(),
            // Only `watch` has to see the guards before the piece that they lock.
            Op::LookUp(_)
                if self.routine != Routine::Watch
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
            && self.routine != Routine::Host
            && self.graph.moves(node)
            && self.stored(node).is_none()
            && !self.schedule.exact[node]
            && !self.schedule.reciprocals.contains_key(&node)
    }

    fn index(&self, expression: &Index) -> TokenStream {
        index(expression, &self.int)
    }

    fn scope(&self, scope: ScopeId) -> Vec<Let> {
        let mut bindings = Vec::new();
        for &node in self.members.get(&scope).into_iter().flatten() {
            let (name, expression, number) = (value(node), self.expression(node), &self.number);
            let splits = self.routine == Routine::Timers && self.schedule.is_timer(node);
            bindings.push(match self.graph.nodes[node].op {
                Op::Floor if splits => {
                    let names = vec![name.clone(), fraction(node)];
                    Let { code: quote!(let (#(#names),*) = #expression;), names }
                }
                _ => Let { code: quote!(let #name = #expression;), names: vec![name.clone()] },
            });
            if self.divisions[node] > 1 {
                let inverse = format_ident!("__r{node}");
                let code = quote!(let #inverse = #number::of(1.0) / #name;);
                bindings.push(Let { code, names: vec![inverse] });
            }
        }
        bindings
    }

    /// The two factors of `node`, if it is computed as a product.
    fn factors(&self, node: NodeId) -> Option<[Ident; 2]> {
        let &[a, b] = &self.needs(node)[..] else { return None };
        match self.graph.nodes[node].op {
            Op::Multiply => Some([value(a), value(b)]),
            Op::Divide if self.has_reciprocal(node) => Some([value(a), value(b)]),
            Op::Divide if self.is_plain_division(node) && self.divisions[b] > 1 => {
                Some([value(a), format_ident!("__r{b}")])
            }
            _ => None,
        }
    }

    /// `a + b` or `a - b`, fused with a product that nothing else uses.
    fn sum(&self, node: NodeId, subtract: bool) -> TokenStream {
        let (number, operands) = (&self.number, &self.graph.nodes[node].operands);
        let fusable = |k: usize| {
            self.factors(operands[k])
                .filter(|_| self.uses[operands[k]] == 1 && !self.schedule.exact[node])
        };
        let (a, b, sign) = (value(operands[0]), value(operands[1]), subtract.then(|| quote!(-)));
        match (fusable(0), fusable(1)) {
            (_, Some([x, y])) => quote!(#number::mul_add(#sign #x, #y, #a)),
            (Some([x, y]), _) => quote!(#number::mul_add(#x, #y, #sign #b)),
            _ if subtract => quote!(#a - #b),
            _ => quote!(#a + #b),
        }
    }

    fn expression(&self, node: NodeId) -> TokenStream {
        if let Some(load) = self.stored(node) {
            return load;
        }
        if let Some([a, b]) = self.factors(node) {
            return quote!(#a * #b);
        }
        let Self { number, mask, .. } = self;
        let operands: Vec<_> = self.needs(node).into_iter().map(value).collect();
        let (a, b) = (operands.first(), operands.get(1).or(operands.first()));
        let apply = |name: &str| {
            let (function, arity) = (camel_case(name), operands.len());
            quote!(#number::apply::<__picard::#function, #arity>([#(#operands),*]))
        };
        match (&self.graph.nodes[node].op, self.switch(node)) {
            (Op::Test { strict }, Some(timer)) if self.schedule.is_timer(node) => {
                quote!(__point.timed_test(#timer, #a, #strict))
            }
            (Op::Floor, Some(timer)) if self.schedule.is_timer(node) => {
                quote!(__point.timed_floor(#timer, #a))
            }
            (Op::Test { strict }, Some(guard)) => quote!(__point.test(#guard, #a, #strict, #b)),
            (Op::Floor, Some(guard)) => quote!(__point.floor(#guard, #a, #b)),
            (Op::Test { strict: true }, _) => quote!(#number::below(#number::of(0.0), #a)),
            (Op::Test { strict: false }, _) => quote!(#number::at_most(#number::of(0.0), #a)),
            (Op::Floor, _) => apply("floor"),
            (&Op::Knot(table), number) => {
                let site = self.site(node, table);
                match self.routine {
                    Routine::Timers => quote!(__point.timed_knot(#number, #site, #a)),
                    _ => quote!(__point.knot(#number, #site, #a, #b)),
                }
            }
            (&Op::LookUp(table), _) => match self.graph.nodes[node]
                .operands
                .get(1)
                .filter(|&&knot| self.switch(knot).is_some())
            {
                Some(knot) => {
                    let (site, timed) =
                        (self.index(&self.schedule.sites[knot]), self.schedule.is_timer(*knot));
                    quote!(__point.look_up(#site, #a, #timed))
                }
                None => quote!(__point.interpolate(#table, #a)),
            },
            (Op::Pulse(_), timer) if self.routine != Routine::Timers => {
                quote!(__point.pulse(#timer))
            }
            (Op::Pulse(Pulse::At), timer) => quote!(__point.pulse_at(#timer, #a)),
            (Op::Pulse(Pulse::EveryFrom), timer) => {
                quote!(__point.pulse_every(#timer, #a, #b, true))
            }
            (Op::Pulse(Pulse::Every), timer) => {
                quote!(__point.pulse_every(#timer, __point.since_start(), #b, false))
            }
            (&Op::Pulse(Pulse::Knots(table)), timer) => {
                let site = self.site(node, table);
                quote!(__point.pulse_at_knots(#timer, #site, #a))
            }
            (Op::Remainder, _) if operands.len() == 3 => {
                let whole = self.graph.nodes[node].operands[2];
                let (fraction, timed) = (fraction(whole), self.schedule.is_timer(whole));
                match self.routine {
                    Routine::Timers => quote!(#fraction * #b),
                    _ => quote!(__point.remainder(#(#operands),*, #timed)),
                }
            }
            (Op::Remainder, _) => apply("remainder"),
            (Op::Call(name), _) => apply(name),
            (&Op::Number(bits), _) => {
                let literal = literal(f64::from_bits(bits));
                quote!(#number::of(#literal))
            }
            (Op::Truth(truth), _) => quote!(#mask::all(#truth)),
            (Op::Time, _) => quote!(__point.time()),
            (&Op::Counter(scope), _) => {
                self.call(&quote!(#number::count), &Index::Counter(scope), None)
            }
            (Op::Parameter(at), _) => self.call(&quote!(__point.constant), at, None),
            (Op::State(at, _), _) => self.call(&quote!(__point.state), at, None),
            (Op::Store(at) | Op::Diagonal(at), _) => self.call(&quote!(__point.store), at, a),
            (Op::Negate, _) => quote!(-#a),
            (Op::Add, _) => self.sum(node, false),
            (Op::Subtract, _) => self.sum(node, true),
            (Op::Multiply, _) => quote!(#a * #b),
            (Op::Divide, _) => quote!(#a / #b),
            (Op::Equal, _) => quote!(#number::at_most(#a, #b) & #number::at_most(#b, #a)),
            (Op::Not, _) => quote!(!#a),
            (Op::And, _) => quote!(#a & #b),
            (Op::Or, _) => quote!(#a | #b),
            (Op::Select, _) => quote!(#number::select(#(#operands),*)),
            (&Op::Repeat(scope), _) => self.enter(scope, &TokenStream::new()),
            (&Op::Sum(scope), _) if self.is_only_entered[node] => {
                self.enter(scope, &TokenStream::new())
            }
            (&Op::Branch(yes, no), _) if self.is_only_entered[node] => {
                let [yes, no] = [yes, no].map(|scope| self.enter(scope, &TokenStream::new()));
                quote!({ #yes #no })
            }
            (&Op::Sum(scope), _) => {
                let turns = self.enter(scope, &quote!(__total.set(__total.get() + #a);));
                quote!({ let mut __total = __picard::Var::new(#number::of(0.0)); #turns __total.get() })
            }
            (&Op::Branch(yes, no), _) => {
                let blank = if self.graph.nodes[node].is_truth {
                    quote!(#mask::all(false))
                } else {
                    quote!(#number::of(0.0))
                };
                let (yes, no) = (
                    self.enter(yes, &quote!(__chosen.set(#a);)),
                    self.enter(no, &quote!(__chosen.set(#b);)),
                );
                quote!({ let mut __chosen = __picard::Var::new(#blank); #yes #no __chosen.get() })
            }
        }
    }

    fn call(&self, function: &TokenStream, at: &Index, argument: Option<&Ident>) -> TokenStream {
        let at = self.index(at);
        quote!(#function(#at, #argument))
    }

    /// The loop or the branch of `scope`, with its nodes and then `last`.
    fn enter(&self, scope: ScopeId, last: &TokenStream) -> TokenStream {
        let body =
            TokenStream::from_iter(self.scope(scope).into_iter().map(|binding| binding.code));
        match &self.graph.scopes[scope].kind {
            ScopeKind::Loop(start, end) => {
                let is_loop =
                    |inner: ScopeId| matches!(self.graph.scopes[inner].kind, ScopeKind::Loop(..));
                let nests = (scope + 1..self.graph.scopes.len())
                    .any(|inner| is_loop(inner) && self.graph.path(inner).contains(&scope));
                let unroll = if nests { quote!(Never) } else { quote!(Partly) };
                let [counter, start, end] =
                    [&Index::Counter(scope), start, end].map(|index| self.index(index));
                quote!(for #counter in #start.up_to(#end, __picard::Unroll::#unroll) { #body #last })
            }
            ScopeKind::If(condition) => {
                let condition = self.index(condition);
                quote!(if let ::core::option::Option::Some(__scope) = #condition.holds() { #body #last })
            }
            ScopeKind::Root => body,
        }
    }
}
