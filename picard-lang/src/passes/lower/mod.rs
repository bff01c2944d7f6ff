//! From the tree to the graph: sizes are fixed, loops are unrolled or kept, subscripts are checked.

mod arrays;
mod bounds;
mod data;
mod elimination;
mod equations;
mod events;
mod expression;
mod host;
mod implicit;
pub mod matching;
mod slopes;
mod subscript;
mod tracks;

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use crate::mistake::{Result, fail};
use crate::syntax::token::Span;

use crate::array::Array;
use crate::ir::graph::{Op, ROOT};
use crate::ir::index::Index;
use crate::ir::system::{System, Variable, count};
use crate::ir::{NodeId, ScopeId};
use crate::passes::sliding::may_slide_in_loops;
use crate::syntax::ast::{Declaration, Docs, Fill, Function, Name, Statement};
use crate::syntax::builtins::{CONSTANTS, TRUTHS};
use crate::syntax::check::Names;
pub use events::MAX_LAG;

/// The most numbers in a state, or among the parameters. Both are passed by value, on the stack.
const MAX_NUMBERS: usize = 4096;
/// Loops are unrolled if the whole system then has at most this many nodes, and this many states.
/// Unrolling lets iterations share terms, as the pairs of an N-body problem do.
const UNROLLED_NODES: usize = 1500;
const UNROLLED_STATES: usize = 32;

#[derive(Clone)]
enum Binding {
    Value(NodeId),
    /// Each with its place among the fields.
    State(usize),
    Parameter(usize),
    Table(usize),
    Data(usize),
    Function(Rc<Function>),
    /// An array of outputs or of `let`s.
    Array(Rc<arrays::Elements<NodeId>>),
}

/// What becomes of loops of equations, and of sums.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Loops {
    /// They are unrolled, which is given up once the system is large.
    Small,
    Rolled,
    Unrolled,
}

/// Subscripts to check, once for every turn of the loops around it.
struct SubscriptUse {
    scope: ScopeId,
    indices: Vec<Index>,
    lengths: Vec<usize>,
    name: Name,
    /// For the left side of an equation, its number and the array's offset.
    defines: Option<(usize, usize)>,
}

struct Lowering<'a> {
    system: System,
    data: data::Data<'a>,
    /// The names of the system, and those of the loops, bodies and function that are being lowered.
    globals: HashMap<String, Binding>,
    locals: HashMap<String, Binding>,
    /// How deep expressions are nested, through all calls, and how many calls there have been.
    depth: usize,
    calls: usize,
    /// The functions that read an array of outputs or of `let`s.
    array_readers: Vec<String>,
    scope: ScopeId,
    loops: Loops,
    /// Whether constants and sizes are being worked out, for which every sum is unrolled.
    declaring: bool,
    /// The turns of unrolled loops so far.
    turns: usize,
    /// Whether unrolling was given up.
    outgrown: bool,
    accesses: Vec<SubscriptUse>,
    /// Each `==` and `!=`.
    equalities: Vec<(NodeId, Span)>,
    /// The stand-in of each derivative that is read, with its component and its first place.
    slopes: BTreeMap<NodeId, (usize, Span)>,
    /// The equations that have yet to be matched to components.
    implicit: Vec<implicit::Implicit>,
}

/// The system of `statements`, with the numbers of each of its `data`. Stand-ins serve for those that are not given.
pub fn lower(statements: &[Statement], names: &Names, data: &[Option<&Array>]) -> Result<System> {
    let attempt = |loops| {
        let mut lowering = Lowering::new(names, data, loops);
        (lowering.system(statements, names), lowering)
    };
    let (outcome, small) = attempt(Loops::Small);
    if !small.outgrown {
        return outcome.map(|()| small.system);
    }
    let (outcome, mut rolled) = attempt(Loops::Rolled);
    outcome?;
    // A contact is a switch of its own, and so is each that a sparse sum comes to.
    if (rolled.has_sparse_switches() || may_slide_in_loops(&mut rolled.system))
        && let (Ok(()), unrolled) = attempt(Loops::Unrolled)
    {
        return Ok(unrolled.system);
    }
    Ok(rolled.system)
}

impl<'a> Lowering<'a> {
    fn new(names: &Names, data: &'a [Option<&'a Array>], loops: Loops) -> Self {
        let mut system = System { time: names.time.clone(), ..System::default() };
        let graph = &mut system.graph;
        let mut bindings: HashMap<_, _> = CONSTANTS
            .iter()
            .map(|&(name, value)| (name.to_owned(), Binding::Value(graph.number(value))))
            .collect();
        bindings.insert(names.time.clone(), Binding::Value(graph.node(Op::Time, &[])));
        bindings.extend(
            TRUTHS
                .iter()
                .map(|&(name, truth)| (name.to_owned(), Binding::Value(graph.truth(truth)))),
        );
        let (accesses, equalities) = (Vec::new(), Vec::new());
        Self {
            system,
            data: data::Data::new(data),
            globals: bindings,
            locals: HashMap::new(),
            depth: 0,
            calls: 0,
            array_readers: Vec::new(),
            scope: ROOT,
            loops,
            declaring: true,
            turns: 0,
            outgrown: false,
            accesses,
            equalities,
            slopes: BTreeMap::new(),
            implicit: Vec::new(),
        }
    }

    fn system(&mut self, statements: &[Statement], names: &Names) -> Result<()> {
        self.define_globals(statements, true)?;
        let declarations =
            HashMap::<&str, &Declaration>::from_iter(statements.iter().filter_map(|statement| {
                match statement {
                    Statement::State(declared) => Some((declared.name.text.as_str(), declared)),
                    _ => None,
                }
            }));
        for name in &names.states {
            self.declare_state(name, declarations.get(name.text.as_str()).copied())?;
        }
        for statement in statements {
            match statement {
                Statement::Parameter { declared, default } => {
                    self.declare_parameter(declared, default.as_ref())?
                }
                Statement::Table(docs, name) => self.declare_table(docs, name),
                Statement::Data(declared) => self.declare_data(declared)?,
                _ => {}
            }
        }
        self.declaring = false;
        self.define_globals(statements, false)?;
        self.equations(statements)?;
        self.events(statements)?;
        self.limit_lags();
        self.tracks(statements)?;
        self.outputs(names)?;
        self.inits(statements)?;
        let unknowns = self.check_subscripts()?;
        self.match_implicit(&unknowns)?;
        self.check_equalities()?;
        self.fill_in_slopes()
    }

    fn binding(&self, name: &Name) -> Binding {
        self.locals.get(&name.text).unwrap_or_else(|| &self.globals[&name.text]).clone()
    }

    /// Binds the system's `const`s, or else all its other definitions.
    fn define_globals(&mut self, statements: &[Statement], constants: bool) -> Result<()> {
        for statement in statements {
            let (name, binding) = match statement {
                Statement::Define { constant, name, value } if *constant == constants => {
                    (name, Binding::Value(self.expression(value)?))
                }
                Statement::Function(function) if !constants => {
                    if self.has_array(statement.uses()) {
                        self.array_readers.push(function.name.text.clone());
                    }
                    (&function.name, Binding::Function(Rc::clone(function)))
                }
                Statement::Array { name, body } if !constants => {
                    (name, Binding::Array(self.array(name, body)?.into()))
                }
                _ => continue,
            };
            self.globals.insert(name.text.clone(), binding);
        }
        Ok(())
    }

    /// Runs `inside`, and then forgets the names that it has bound.
    fn keeping_bindings<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.locals.clone();
        let value = inside(self);
        self.locals = outside;
        value
    }

    /// Runs `inside` with the `let`s of `body` bound.
    fn block(
        &mut self,
        body: &[Statement],
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.keeping_bindings(|this| {
            for statement in body {
                if let Statement::Define { name, value, .. } = statement {
                    let node = this.expression(value)?;
                    this.locals.insert(name.text.clone(), Binding::Value(node));
                }
            }
            inside(this)
        })
    }

    /// Gives `each` the statements that are `wanted`, in every turn of the loops around them.
    fn write_out(
        &mut self,
        statements: &[Statement],
        wanted: &dyn Fn(&Statement) -> bool,
        each: &mut dyn FnMut(&mut Self, &Statement) -> Result<()>,
    ) -> Result<()> {
        statements.iter().filter(|statement| statement.holds(wanted)).try_for_each(|statement| {
            match statement {
                Statement::For { range, body } => self.unroll(range, |this| {
                    this.block(body, |this| this.write_out(body, wanted, each))
                }),
                _ => each(self, statement),
            }
        })
    }

    /// Whether `names` has an array of outputs or of `let`s, whose subscripts must be known while compiling.
    fn has_array(&self, names: Vec<&Name>) -> bool {
        names.into_iter().any(|name| match self.globals.get(&name.text) {
            Some(Binding::Function(function)) => self.array_readers.contains(&function.name.text),
            binding => matches!(binding, Some(Binding::Array(_))),
        })
    }

    fn declare_table(&mut self, docs: &Docs, name: &Name) {
        let offset = self.system.tables.len();
        self.system.tables.push(Variable {
            docs: docs.clone(),
            name: name.clone(),
            lengths: Vec::new(),
            offset,
        });
        self.globals.insert(name.text.clone(), Binding::Table(offset));
    }

    fn variable(
        &mut self,
        Declaration { docs, name, lengths }: &Declaration,
        offset: usize,
    ) -> Result<Variable> {
        Ok(Variable {
            docs: docs.clone(),
            name: name.clone(),
            lengths: self.lengths(lengths)?,
            offset,
        })
    }

    fn field(&mut self, declared: &Declaration, offset: usize, what: &str) -> Result<Variable> {
        let field = self.variable(declared, offset)?;
        if offset + field.size() > MAX_NUMBERS {
            let total = offset + field.size();
            let message =
                format!("this makes {total} {what}, but at most {MAX_NUMBERS} are supported");
            return fail(declared.name.span, message);
        }
        Ok(field)
    }

    fn declare_state(&mut self, name: &Name, declared: Option<&Declaration>) -> Result<()> {
        let implied = Declaration { docs: Docs::new(), name: name.clone(), lengths: Vec::new() };
        let field =
            self.field(declared.unwrap_or(&implied), count(&self.system.states), "states")?;
        self.globals.insert(name.text.clone(), Binding::State(self.system.states.len()));
        self.system.states.push(field);
        Ok(())
    }

    fn declare_parameter(&mut self, declared: &Declaration, default: Option<&Fill>) -> Result<()> {
        let field = self.field(declared, count(&self.system.parameters), "parameters")?;
        match default {
            Some(fill) => self.fill(&field.name, &field.lengths, fill)?,
            None => self.system.defaults.extend(vec![None; field.size()]),
        }
        self.globals
            .insert(field.name.text.clone(), Binding::Parameter(self.system.parameters.len()));
        self.system.parameters.push(field);
        Ok(())
    }

    /// Adds the defaults that `fill` gives to a part of the parameter `name` that has these `lengths`.
    fn fill(&mut self, name: &Name, lengths: &[usize], fill: &Fill) -> Result<()> {
        let (items, given, span) = match fill {
            Fill::All(value) => {
                let value = self.literal(value)?;
                self.system.defaults.extend(vec![Some(value); lengths.iter().product()]);
                return Ok(());
            }
            Fill::Repeat(item, length) => {
                (std::slice::from_ref(&**item), self.length(length)?, length.span)
            }
            Fill::List(items, span) => (&items[..], items.len(), *span),
        };
        let (&length, rest) = lengths.split_first().unwrap_or((&1, &[]));
        if given != length {
            let (name, what) = (&name.text, if rest.is_empty() { "values" } else { "rows" });
            return fail(span, format!("`{name}` holds {length}, but {given} {what} are given"));
        }
        items.iter().cycle().take(given).try_for_each(|item| self.fill(name, rest, item))
    }
}
