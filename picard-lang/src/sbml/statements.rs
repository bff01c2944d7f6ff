//! The statements that the symbols of a model become.

use std::collections::BTreeSet;

use super::document::{Change, Document, Id, Species, Stoichiometry, Symbol};
use super::math::{Reads, Writer, Written};
use super::roles::{Motion, Role, Roles};
use super::term::Term;
use super::text::Text;
use super::xml::Element;
use crate::compile::compile_text;
use crate::ids::{MEASURES, name_of, part_of};
use crate::mistake::{Result, fail};

/// A model on its way to being text.
pub(super) struct Translation<'a> {
    pub document: &'a Document<'a>,
    pub roles: Roles<'a>,
    pub writer: Writer<'a>,
    /// What all the formulas so far read.
    pub reads: Reads,
    pub text: Text,
}

impl Reads {
    fn add(&mut self, other: &Self) {
        self.symbols.extend(&other.symbols);
        self.rates.extend(&other.rates);
    }
}

impl<'a> Translation<'a> {
    pub fn new(document: &'a Document<'a>) -> Result<Self> {
        let (mut writer, mut reads) = (Writer::new(document), Reads::default());
        let roles = Roles::new(document, &mut writer)?;
        let of_symbols =
            roles.formulas.iter().flat_map(|it| [&it.rule, &it.rate, &it.initial]).flatten();
        of_symbols.chain(&roles.algebraic_rules).for_each(|written| reads.add(&written.reads));
        Ok(Self { document, roles, writer, reads, text: Text::default() })
    }

    /// Writes all but the events and the functions. The formulas of the events have been read.
    pub fn write_symbols(&mut self) -> Result<()> {
        let document = self.document;
        let constraints = document
            .constraints
            .iter()
            .map(|&math| self.write(math))
            .collect::<Result<Vec<_>>>()?;
        self.text.titled(document.model, "")?;
        for part in [Self::declare, Self::define, Self::start, Self::equation, Self::measure] {
            (0..document.symbols.len()).try_for_each(|id| part(self, id))?;
            self.text.gap();
        }
        for (k, Written { term, span, .. }) in constraints.into_iter().enumerate() {
            let (name, holds) = (part_of("constraint", &k.to_string()), term.truth().number().text);
            self.text.line(span, &format!("output {name} = {holds};"))?;
        }
        self.complete()
    }

    /// The text, with the functions that it calls.
    pub fn finish(mut self) -> Result<Text> {
        self.text.gap();
        self.writer.definitions.iter().try_for_each(|(span, line)| self.text.line(*span, line))?;
        Ok(self.text)
    }

    pub fn write(&mut self, math: &'a Element) -> Result<Written> {
        self.writer.write(math).inspect(|written| self.reads.add(&written.reads))
    }

    fn symbol(&self, id: Id) -> &'a Symbol<'a> {
        &self.document.symbols[id]
    }

    pub fn name(&self, id: Id) -> Term {
        Term::name(name_of(&self.symbol(id).id))
    }

    /// The name of the state that stands for `id`.
    pub fn state(&self, id: Id) -> String {
        match self.roles.of(id) {
            Role::Diluted => part_of(&self.symbol(id).id, "amount"),
            _ => self.name(id).text,
        }
    }

    /// The equation of the `state` with this `slope`.
    pub fn slope_of(&self, state: &str, slope: &str) -> String {
        format!("d{state}/d{} = {slope};", self.writer.time)
    }

    fn own_line(&mut self, id: Id, line: &str) -> Result<()> {
        self.text.line(self.symbol(id).element.span, line)
    }

    /// The default of `id`, if it becomes a parameter. An initial assignment of mere numbers is one.
    fn default(&self, id: Id) -> Option<Option<String>> {
        let symbol = self.symbol(id);
        match (self.roles.of(id), symbol.value, &self.roles.formulas[id].initial) {
            (Role::Parameter, Some(value), _) => {
                value.is_finite().then(|| Some(Term::literal(value).text))
            }
            // A value that is missing has to be given, unless nothing needs it.
            (Role::Parameter, None, _) => self.is_needed(id).then_some(None),
            (Role::Computed, _, Some(Written { term, reads, .. }))
                if reads.symbols.is_empty() && !term.is_truth =>
            {
                compile_text("", &format!("param a = {}; dx/dt = a;", term.text))
                    .is_ok()
                    .then(|| Some(term.text.clone()))
            }
            _ => None,
        }
    }

    fn is_needed(&self, id: Id) -> bool {
        let is_factor =
            |it: &Symbol| it.species.as_ref().is_some_and(|it| it.conversion_factor == Some(id));
        self.reads.symbols.contains(&id) || self.document.symbols.iter().any(is_factor)
    }

    /// The concentration that a diluted species is given, which is a parameter since its id is no state.
    fn initial_concentration(&self, id: Id) -> Option<(String, f64)> {
        let symbol = self.symbol(id);
        let is_given = self.roles.of(id) == Role::Diluted
            && symbol.initial.is_none()
            && symbol.converted_by().is_none();
        symbol
            .value
            .filter(|value| is_given && value.is_finite())
            .map(|value| (part_of(&symbol.id, "start"), value))
    }

    fn declare(&mut self, id: Id) -> Result<()> {
        let line = match (self.default(id), self.initial_concentration(id)) {
            (Some(Some(default)), _) => format!("param {} = {default};", self.name(id).text),
            (Some(None), _) => format!("param {};", self.name(id).text),
            (_, Some((name, value))) => format!("param {name} = {};", Term::literal(value).text),
            _ => return Ok(()),
        };
        self.text.titled(self.symbol(id).element, &line)
    }

    fn define(&mut self, id: Id) -> Result<()> {
        let (symbol, formulas) = (self.symbol(id), &self.roles.formulas[id]);
        let value = match (self.roles.of(id), &symbol.species) {
            (Role::Diluted, Some(species)) => {
                Term::name(self.state(id)).then("/", self.name(species.compartment))
            }
            (Role::Computed | Role::Parameter, _) if self.default(id).is_none() => {
                let formula = formulas.rule.as_ref().or(formulas.initial.as_ref());
                formula.map_or_else(
                    || Term::literal(symbol.value.unwrap_or(f64::NAN)),
                    |it| it.term.clone().number(),
                )
            }
            _ => return Ok(()),
        };
        self.text
            .titled(symbol.element, &format!("output {} = {};", self.name(id).text, value.text))
    }

    fn start(&mut self, id: Id) -> Result<()> {
        let (symbol, role, initial) =
            (self.symbol(id), self.roles.of(id), &self.roles.formulas[id].initial);
        if matches!(role, Role::Computed | Role::Parameter) {
            return Ok(());
        } else if let Some(rule) = self.linear_rule(id).filter(|_| self.is_read_by_a_start(id)) {
            // The argument hides the state, so this is the root of the rule's secant.
            let (name, f, value) =
                (self.state(id), part_of(&symbol.id, "rule"), rule.term.clone().number().text);
            return self.own_line(
                id,
                &format!("fn {f}({name}) = {value}; init {name} = {f}(0) / ({f}(0) - {f}(1));"),
            );
        }
        let (mut reads, compartment) =
            (Reads::default(), symbol.species.as_ref().map(|it| it.compartment));
        let given = match (initial, self.initial_concentration(id), symbol.value) {
            (Some(written), ..) => {
                reads.add(&written.reads);
                written.term.clone().number()
            }
            (_, Some((name, _)), _) => Term::name(name),
            (.., Some(value)) => Term::literal(value),
            // Newton's method begins here. That is no value of the model.
            _ if role == Role::Unknown => Term::literal(1.0),
            _ => Term::literal(0.0),
        };
        let is_amount =
            role == Role::Diluted || symbol.species.as_ref().is_some_and(|it| it.means_amount);
        let is_converted = symbol.converted_by().is_some() != (role == Role::Diluted);
        let value = match compartment.filter(|_| is_converted) {
            Some(compartment) => {
                reads.symbols.insert(compartment);
                given.then(if is_amount { "*" } else { "/" }, self.name(compartment))
            }
            None => given,
        };
        self.refuse_guesses(id, &reads)?;
        self.own_line(id, &format!("init {} = {};", self.state(id), value.text))
    }

    fn is_read_by_a_start(&self, id: Id) -> bool {
        let holds = |it: &Symbol| it.species.as_ref().is_some_and(|it| it.compartment == id);
        let mut initials = self.roles.formulas.iter().filter_map(|it| it.initial.as_ref());
        self.document.symbols.iter().any(holds)
            || initials.any(|it| self.roles.under(&it.reads).contains(&id))
    }

    /// The algebraic rule that gives the unknown `id` its start, since it is linear in that and reads no other unknown.
    fn linear_rule(&self, id: Id) -> Option<&Written> {
        let is_fit = |(rule, math): &(&Written, &&Element)| {
            let mut others = rule.reads.clone();
            others.symbols.remove(&id)
                && math.degree_in(&self.symbol(id).id) == 1
                && self
                    .roles
                    .under(&others)
                    .into_iter()
                    .all(|it| self.roles.of(it) != Role::Unknown)
        };
        let mut rules = self.roles.algebraic_rules.iter().zip(&self.document.algebraic_rules);
        (self.roles.of(id) == Role::Unknown).then(|| rules.find(is_fit))?.map(|(rule, _)| rule)
    }

    /// Refuses the start of `id` if it `reads` an unknown that has only a guess then.
    fn refuse_guesses(&self, id: Id, reads: &Reads) -> Result<()> {
        let is_guess = |other: &Id| {
            self.roles.of(*other) == Role::Unknown && self.linear_rule(*other).is_none()
        };
        let under = if self.roles.algebraic_rules.is_empty() {
            BTreeSet::new()
        } else {
            self.roles.under(reads)
        };
        under.into_iter().find(is_guess).map_or(Ok(()), |other| {
            let (Symbol { id, element, .. }, other) = (self.symbol(id), &self.symbol(other).id);
            fail(element.span, format!("the start of `{id}` needs `{other}`, which only an iteration finds; write its algebraic rule as an assignment rule"))
        })
    }

    /// What the reactions do to the amount of `species`.
    fn flux(&self, species: &Species) -> Option<Term> {
        let add = |sum: Option<Term>, Change { reaction, is_product, stoichiometry }: &Change| {
            let rate = match *stoichiometry {
                Stoichiometry::Number(1.0) => self.name(*reaction),
                Stoichiometry::Number(number) => {
                    Term::literal(number).then("*", self.name(*reaction))
                }
                Stoichiometry::Symbol(id) => self.name(id).then("*", self.name(*reaction)),
            };
            Some(match sum {
                Some(sum) => sum.then(if *is_product { "+" } else { "-" }, rate),
                None if *is_product => rate,
                None => rate.negated(),
            })
        };
        let sum = species.changes.iter().fold(None, add)?;
        Some(
            species
                .conversion_factor
                .into_iter()
                .fold(sum, |sum, factor| sum.then("*", self.name(factor))),
        )
    }

    /// The slope of the state of `id`.
    fn slope(&self, id: Id) -> Term {
        let of_reactions = self.symbol(id).species.as_ref().and_then(|species| {
            let is_amount = species.means_amount || self.roles.of(id) == Role::Diluted;
            self.flux(species).map(|flux| {
                if is_amount { flux } else { flux.then("/", self.name(species.compartment)) }
            })
        });
        let of_rule = self.roles.formulas[id].rate.as_ref().map(|it| it.term.clone().number());
        of_rule.or(of_reactions).unwrap_or(Term::literal(0.0))
    }

    fn equation(&mut self, id: Id) -> Result<()> {
        let line = match self.roles.of(id) {
            Role::State | Role::Diluted => self.slope_of(&self.state(id), &self.slope(id).text),
            Role::Unknown => format!("state {};", self.state(id)),
            _ => return Ok(()),
        };
        self.text.titled(self.symbol(id).element, &line)
    }

    /// Reports the measure of a species that its id does not stand for.
    fn measure(&mut self, id: Id) -> Result<()> {
        let Some(species) =
            self.symbol(id).species.as_ref().filter(|_| self.roles.of(id) != Role::Diluted)
        else {
            return Ok(());
        };
        let value = self
            .name(id)
            .then(if species.means_amount { "/" } else { "*" }, self.name(species.compartment));
        let name = part_of(&self.symbol(id).id, MEASURES[usize::from(species.means_amount)]);
        self.own_line(id, &format!("output {name} = {};", value.text))
    }

    /// Adds the algebraic rules, the rates that formulas take, and an equation if there is none.
    fn complete(&mut self) -> Result<()> {
        for Written { term, span, .. } in &self.roles.algebraic_rules {
            self.text.line(*span, &format!("0 = {};", term.clone().number().text))?;
        }
        let mut rates = self.reads.rates.clone();
        let diluted = rates.iter().filter(|&&id| self.roles.of(id) == Role::Diluted);
        rates.extend(Vec::from_iter(
            diluted.filter_map(|&id| Some(self.symbol(id).species.as_ref()?.compartment)),
        ));
        for id in rates {
            let (symbol, rate_of) =
                (self.symbol(id), |id| Term::name(part_of(&self.symbol(id).id, "rate")));
            let rate = match (self.roles.of(id), &symbol.species) {
                _ if self.roles.motion_of(id) <= Motion::Still => Term::literal(0.0),
                (Role::State, _) => self.slope(id),
                (Role::Diluted, Some(species)) => {
                    let dilution = self.name(id).then("*", rate_of(species.compartment));
                    self.slope(id).then("-", dilution).then("/", self.name(species.compartment))
                }
                _ => {
                    return fail(
                        symbol.element.span,
                        format!(
                            "SBML allows no `rateOf` that needs that of `{}`, which a rule determines; write out its derivative",
                            symbol.id
                        ),
                    );
                }
            };
            self.own_line(id, &format!("let {} = {};", rate_of(id).text, rate.text))?;
        }
        if !(0..self.document.symbols.len())
            .any(|id| matches!(self.roles.of(id), Role::State | Role::Diluted))
        {
            self.text.line(self.document.model.span, &self.slope_of("idle·", "0"))?;
        }
        self.text.gap();
        Ok(())
    }
}
