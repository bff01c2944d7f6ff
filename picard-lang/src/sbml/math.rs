//! From MathML to expressions, with what each reads.

use std::collections::{BTreeSet, HashMap};

use super::document::{Document, Formula, Id, is_id};
use super::operators::{self, HELPERS};
use super::term::Term;
use super::xml::Element;
use crate::compile::MAX_TEXT;
use crate::ids::{name_of, part_of};
use crate::mistake::{Result, Span, fail};
use crate::syntax::builtins::callable;

/// The value that Level 3 fixes.
const AVOGADRO: f64 = 6.022_141_79e23;
/// The deepest that formulas nest through their calls, and the most elements that are written in all.
const MAX_DEPTH: usize = 400;
const MAX_WRITTEN: usize = 4_000_000;

/// What an expression depends on.
#[derive(Clone, Default)]
pub(super) struct Reads {
    pub symbols: BTreeSet<Id>,
    /// The symbols whose rates it takes.
    pub rates: BTreeSet<Id>,
    pub time: bool,
}

/// A formula as an expression.
pub(super) struct Written {
    pub term: Term,
    pub reads: Reads,
    pub span: Span,
}

/// What a name in a formula stands for.
#[derive(Clone)]
enum Binding {
    Symbol(Id),
    Argument(Term),
}

/// The names that hide those of the model. In a function, there are no others.
#[derive(Default)]
struct Scope<'a> {
    bindings: Vec<(&'a str, Binding)>,
    is_function: bool,
}

/// A function of the model that has been written as a `fn`.
#[derive(Clone)]
struct Function {
    name: String,
    is_truth: bool,
    reads_time: bool,
}

pub(super) struct Writer<'a> {
    document: &'a Document<'a>,
    /// The name of the time.
    pub time: String,
    /// The `fn`s that have been called.
    pub definitions: Vec<(Span, String)>,
    /// The places of the equalities, and of their denials, that are to be written by their two sides. The solver sees those as switches.
    pub sided: BTreeSet<usize>,
    functions: HashMap<&'a str, Function>,
    reads: Reads,
    depth: usize,
    written: usize,
}

fn takes_a_rate(math: &Element) -> bool {
    math.csymbol().unwrap_or(math.text.trim()) == "rateOf" || math.children.iter().any(takes_a_rate)
}

impl<'a> Writer<'a> {
    pub fn new(document: &'a Document<'a>) -> Self {
        let time = ["t", "time"].into_iter().find(|name| !document.has(name)).unwrap_or("time·");
        let (definitions, sided, functions, reads) = Default::default();
        Self {
            document,
            time: time.to_owned(),
            definitions,
            sided,
            functions,
            reads,
            depth: 0,
            written: 0,
        }
    }

    /// `formula` as a number or a condition, whichever it is.
    pub fn write(&mut self, formula: impl Into<Formula<'a>>) -> Result<Written> {
        let Formula { math, locals } = formula.into();
        let bindings = locals.into_iter().map(|(name, id)| (name, Binding::Symbol(id))).collect();
        let term = self.term(math, &Scope { bindings, is_function: false })?;
        Ok(Written { term, reads: std::mem::take(&mut self.reads), span: math.span })
    }

    fn term(&mut self, math: &'a Element, scope: &Scope<'a>) -> Result<Term> {
        (self.depth, self.written) = (self.depth + 1, self.written + 1);
        if self.depth > MAX_DEPTH {
            return fail(
                math.span,
                "functions call one another too deeply here, or in a circle; write them out",
            );
        }
        let term = match (&*math.name, &math.children[..]) {
            ("apply", [head, operands @ ..]) => self.apply(head, operands, scope)?,
            ("piecewise", pieces) => self.piecewise(pieces, scope)?,
            ("semantics", [inner, ..]) => self.term(inner, scope)?,
            _ => self.leaf(math, scope)?,
        };
        if term.text.len() > MAX_TEXT || self.written > MAX_WRITTEN {
            return fail(
                math.span,
                "the formulas are too long once they are written out; reduce the model",
            );
        }
        self.depth -= 1;
        Ok(term)
    }

    fn binding(&self, name: &Element, scope: &Scope) -> Result<Binding> {
        match scope.bindings.iter().find(|(own, _)| *own == name.text.trim()) {
            Some((_, binding)) => Ok(binding.clone()),
            None if scope.is_function => fail(
                name.span,
                format!("{:?} is no argument of this function; pass it as one", name.text.trim()),
            ),
            None => self.document.find(name.text.trim(), name.span).map(Binding::Symbol),
        }
    }

    fn leaf(&mut self, math: &Element, scope: &Scope) -> Result<Term> {
        if let Some(value) = math.literal()? {
            return Ok(Term::literal(value));
        }
        Ok(match (&*math.name, math.csymbol()) {
            ("ci", _) => match self.binding(math, scope)? {
                Binding::Argument(term) => term,
                Binding::Symbol(id) => {
                    self.reads.symbols.insert(id);
                    Term::name(name_of(&self.document.symbols[id].id))
                }
            },
            (_, Some("time")) => {
                self.reads.time = true;
                Term::name(&self.time)
            }
            (_, Some("avogadro")) => Term::literal(AVOGADRO),
            ("pi", _) if !self.document.has("pi") => Term::name("pi"),
            ("pi", _) => Term::literal(std::f64::consts::PI),
            ("exponentiale", _) => Term::name("exp(1)"),
            ("infinity", _) => Term::literal(f64::INFINITY),
            ("notanumber", _) => Term::literal(f64::NAN),
            (truth @ ("true" | "false"), _) => Term::constant(truth == "true"),
            (name, symbol) => {
                return fail(
                    math.span,
                    format!(
                        "`{}` is no value of SBML's MathML; check the formula",
                        symbol.unwrap_or(name)
                    ),
                );
            }
        })
    }

    /// Where no piece holds, the value is NaN.
    fn piecewise(&mut self, pieces: &'a [Element], scope: &Scope<'a>) -> Result<Term> {
        let (mut arms, mut last) = (String::new(), Term::literal(f64::NAN));
        for piece in pieces {
            match (&*piece.name, &piece.children[..]) {
                ("piece", [value, condition]) => {
                    let (value, condition) =
                        (self.term(value, scope)?, self.term(condition, scope)?);
                    arms += &Term::arm(condition, value);
                }
                ("otherwise", [value]) => last = self.term(value, scope)?,
                _ => {
                    return fail(
                        piece.span,
                        "a `piece` has a value and a condition, and an `otherwise` a value; check the formula",
                    );
                }
            }
        }
        Ok(if arms.is_empty() { last } else { last.after(arms) })
    }

    fn apply(
        &mut self,
        head: &'a Element,
        operands: &'a [Element],
        scope: &Scope<'a>,
    ) -> Result<Term> {
        match (&*head.name, head.csymbol()) {
            ("ci", _) => return self.call(head, operands, scope),
            (_, Some("rateOf")) => return self.rate(head, operands, scope),
            (_, Some("delay")) => {
                return fail(
                    head.span,
                    "`delay()` is not supported, as Picard solves no delay equations; stand in for it with a chain of states",
                );
            }
            _ => {}
        }
        let (mut qualifier, mut terms) = (None, Vec::new());
        for operand in operands {
            match (&*operand.name, &operand.children[..]) {
                ("degree" | "logbase", [inner]) => qualifier = Some(self.term(inner, scope)?),
                _ => terms.push(self.term(operand, scope)?),
            }
        }
        let (name, count) = (head.csymbol().unwrap_or(&head.name), terms.len());
        if let [a, b] = &terms[..]
            && self.sided.contains(&head.span.0)
        {
            let [first, joint, second] =
                if name == "eq" { [">=", "&&", "<="] } else { ["<", "||", ">"] };
            return Ok(a
                .clone()
                .then(first, b.clone())
                .then(joint, a.clone().then(second, b.clone())));
        }
        if let Some((helper, rest)) = HELPERS.iter().find(|it| it.0.strip_suffix('·') == Some(name))
        {
            let function =
                Function { name: (*helper).to_owned(), is_truth: false, reads_time: false };
            if self.functions.insert(helper, function).is_none() {
                self.definitions.push((head.span, format!("fn {helper}{rest};")));
            }
        }
        let unknown = || {
            fail(
                head.span,
                format!(
                    "`{name}` of {count} such operands is not in the MathML of SBML's core; check the formula"
                ),
            )
        };
        operators::apply(name, qualifier, terms).map_or_else(unknown, Ok)
    }

    fn rate(&mut self, head: &Element, operands: &[Element], scope: &Scope) -> Result<Term> {
        match operands {
            [target] if target.name == "ci" => {
                if let Binding::Symbol(id) = self.binding(target, scope)? {
                    self.reads.rates.insert(id);
                    return Ok(Term::name(part_of(&self.document.symbols[id].id, "rate")));
                }
            }
            _ => {}
        }
        fail(head.span, "`rateOf` takes one id; write out the derivative of a formula")
    }

    /// A call of one of the model's functions. One that takes a rate is written out, since it has to know the id.
    fn call(
        &mut self,
        head: &'a Element,
        operands: &'a [Element],
        scope: &Scope<'a>,
    ) -> Result<Term> {
        let id = head.text.trim();
        let lambda = self.document.functions.get(id).and_then(|it| it.math());
        let lambda =
            lambda.map(|it| it.children.first().filter(|_| it.name == "semantics").unwrap_or(it));
        let Some((body, variables)) =
            lambda.filter(|it| it.name == "lambda").and_then(|it| it.children.split_last())
        else {
            return fail(head.span, format!("the function {id:?} has no definition; add one"));
        };
        if id == "rateOf" && body.name == "notanumber" {
            // That is how libSBML and COPASI write it before Level 3 Version 2.
            return self.rate(head, operands, scope);
        }
        let names =
            Vec::from_iter(variables.iter().filter_map(|it| Some(it.child("ci")?.text.trim())));
        if names.len() != operands.len() {
            return fail(
                head.span,
                format!(
                    "`{id}` takes {} arguments, not {}; check the formula",
                    names.len(),
                    operands.len()
                ),
            );
        }
        let bind = |bindings: Vec<Binding>| Scope {
            bindings: names.iter().copied().zip(bindings).collect(),
            is_function: true,
        };
        if !self.functions.contains_key(id) && takes_a_rate(body) {
            let argument = |it: &'a Element| match &*it.name {
                "ci" => self.binding(it, scope),
                _ => self.term(it, scope).map(Binding::Argument),
            };
            let inside = bind(operands.iter().map(argument).collect::<Result<_>>()?);
            return self.term(body, &inside);
        }
        if !self.functions.contains_key(id) {
            let own = Vec::from_iter(
                names.iter().enumerate().map(|(k, name)| self.argument_name(name, k)),
            );
            let outside = std::mem::take(&mut self.reads);
            let value = self.term(
                body,
                &bind(own.iter().map(|it| Binding::Argument(Term::name(it))).collect()),
            )?;
            let reads_time = std::mem::replace(&mut self.reads, outside).time;
            let name = if self.is_taken(id) || self.document.has(id) {
                part_of(id, "fn")
            } else {
                name_of(id).into_owned()
            };
            self.definitions
                .push((body.span, format!("fn {name}({}) = {};", own.join(", "), value.text)));
            self.functions.insert(id, Function { name, is_truth: value.is_truth, reads_time });
        }
        let arguments =
            operands.iter().map(|it| self.term(it, scope)).collect::<Result<Vec<_>>>()?;
        let Function { name, is_truth, reads_time } = &self.functions[id];
        self.reads.time |= reads_time;
        Ok(Term { is_truth: *is_truth, ..Term::call(name, arguments) })
    }

    /// Whether a function or an argument called `name` would hide something that formulas need.
    fn is_taken(&self, name: &str) -> bool {
        ["sum", "pi", &self.time].contains(&name) || callable().any(|(own, _)| own == name)
    }

    fn argument_name(&self, name: &str, place: usize) -> String {
        let is_free =
            is_id(name) && !self.is_taken(name) && !self.document.functions.contains_key(name);
        if is_free { name_of(name).into_owned() } else { part_of("argument", &place.to_string()) }
    }
}
