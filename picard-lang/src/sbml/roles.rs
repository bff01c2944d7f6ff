//! What each symbol becomes: a parameter, a state or an output. That follows from how it moves.

use std::collections::BTreeSet;

use super::document::{Document, Id, Symbol};
use super::math::{Reads, Writer, Written};
use crate::mistake::{Result, fail};
use crate::passes::lower::matching::matching;

/// What a value may change with, from the least on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Motion {
    /// The parameters alone.
    Constant,
    /// Also the starts, and events.
    Still,
    /// Also the time.
    Timed,
    /// Also the states that flow.
    Flowing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It has a rule, or is a constant with an initial assignment.
    Computed,
    Parameter,
    State,
    /// A state that an algebraic rule determines.
    Unknown,
    /// A concentration in a compartment that changes. Its amount is the state.
    Diluted,
}

/// The formulas of one symbol, as in [`Symbol`].
pub(super) struct Formulas {
    pub rule: Option<Written>,
    pub rate: Option<Written>,
    pub initial: Option<Written>,
}

pub(super) struct Roles<'a> {
    document: &'a Document<'a>,
    pub formulas: Vec<Formulas>,
    pub algebraic_rules: Vec<Written>,
    is_unknown: Vec<bool>,
    motions: Vec<Motion>,
}

impl Symbol<'_> {
    /// Its compartment, if it is a species whose value is given in the measure that its id does not stand for.
    pub fn converted_by(&self) -> Option<Id> {
        let species =
            self.species.as_ref().filter(|_| self.initial.is_none() && self.value != Some(0.0))?;
        (species.means_amount != species.is_given_as_amount).then_some(species.compartment)
    }

    /// Its compartment, if it is a concentration that no rule determines.
    fn diluted_by(&self) -> Option<Id> {
        let species =
            self.species.as_ref().filter(|_| self.rule.is_none() && self.rate.is_none())?;
        (!species.means_amount).then_some(species.compartment)
    }
}

impl<'a> Roles<'a> {
    pub fn new(document: &'a Document<'a>, writer: &mut Writer<'a>) -> Result<Self> {
        let mut formulas = Vec::new();
        for Symbol { rule, rate, initial, .. } in &document.symbols {
            let [rule, rate, initial] =
                [rule.clone(), rate.map(Into::into), initial.map(Into::into)]
                    .map(|formula| formula.map(|it| writer.write(it)).transpose());
            formulas.push(Formulas { rule: rule?, rate: rate?, initial: initial? });
        }
        let algebraic_rules =
            document.algebraic_rules.iter().map(|&it| writer.write(it)).collect::<Result<_>>()?;
        let is_unknown = vec![false; formulas.len()];
        let mut this =
            Self { document, formulas, algebraic_rules, is_unknown, motions: Vec::new() };
        this.find_unknowns()?;
        this.find_motions();
        Ok(this)
    }

    pub fn of(&self, id: Id) -> Role {
        let (symbol, is_constant) =
            (&self.document.symbols[id], self.motions[id] == Motion::Constant);
        match symbol.diluted_by() {
            _ if symbol.rule.is_some() => Role::Computed,
            _ if self.is_unknown[id] => Role::Unknown,
            Some(compartment) if self.motions[compartment] > Motion::Constant => Role::Diluted,
            _ if !is_constant => Role::State,
            _ if symbol.initial.is_some() || symbol.element.name == "reaction" => Role::Computed,
            _ => Role::Parameter,
        }
    }

    pub fn motion_of(&self, id: Id) -> Motion {
        self.motions[id]
    }

    pub fn motion(&self, reads: &Reads) -> Motion {
        reads.symbols.iter().map(|&id| self.motions[id]).fold(own_motion(reads), Motion::max)
    }

    /// The symbols that are read, also by way of rules and compartments.
    pub fn under(&self, reads: &Reads) -> BTreeSet<Id> {
        let (mut found, mut open) =
            (BTreeSet::new(), Vec::from_iter(reads.symbols.iter().copied()));
        open.extend(&reads.rates);
        while let Some(id) = open.pop() {
            if found.insert(id) {
                open.extend(
                    self.formulas[id]
                        .rule
                        .iter()
                        .flat_map(|it| it.reads.symbols.iter().chain(&it.reads.rates)),
                );
                open.extend(self.document.symbols[id].diluted_by());
            }
        }
        found
    }

    /// Matches each algebraic rule with a symbol that nothing else determines, as appendix B of the specification does.
    fn find_unknowns(&mut self) -> Result<()> {
        let symbols = &self.document.symbols;
        let is_free = |id: &Id| {
            let symbol = &symbols[*id];
            !symbol.is_constant
                && symbol.rule.is_none()
                && symbol.rate.is_none()
                && !symbol.reacts()
        };
        // What an event or an initial assignment sets is taken only if nothing else is left, and so is what a rule reads only by way of others.
        let (mut first, mut second) = (Vec::new(), Vec::new());
        for rule in &self.algebraic_rules {
            let direct = rule.reads.symbols.iter().copied().filter(is_free);
            first.push(Vec::from_iter(
                direct.filter(|&id| !symbols[id].is_reset && symbols[id].initial.is_none()),
            ));
            second.push(Vec::from_iter(self.under(&rule.reads).into_iter().filter(is_free)));
        }
        let rules = matching(symbols.len(), &first, &second);
        let matched = BTreeSet::from_iter(rules.iter().flatten().copied());
        if let Some(k) = (0..first.len()).find(|k| !matched.contains(k)) {
            let message = "all that this algebraic rule reads is constant or determined already; delete it, or set `constant` to false on its unknown";
            return fail(self.algebraic_rules[k].span, message);
        }
        self.is_unknown = rules.iter().map(Option::is_some).collect();
        Ok(())
    }

    fn find_motions(&mut self) {
        // Each symbol has those that follow it, with the most motion that they take over.
        let mut followers = vec![Vec::new(); self.formulas.len()];
        for (id, (symbol, Formulas { rule, initial, .. })) in
            self.document.symbols.iter().zip(&self.formulas).enumerate()
        {
            let mut motion = match rule {
                Some(_) => Motion::Constant,
                _ if symbol.rate.is_some() || symbol.reacts() || self.is_unknown[id] => {
                    Motion::Flowing
                }
                // As a state, it can be given another start, and yet follows its compartment otherwise.
                _ if symbol.is_reset || symbol.converted_by().is_some() => Motion::Still,
                _ => Motion::Constant,
            };
            for (formula, most) in [(rule, Motion::Flowing), (initial, Motion::Still)] {
                let Some(Written { reads, .. }) = formula else { continue };
                motion = motion.max(own_motion(reads).min(most));
                reads.symbols.iter().for_each(|&read| followers[read].push((id, most)));
            }
            symbol
                .diluted_by()
                .into_iter()
                .for_each(|compartment| followers[compartment].push((id, Motion::Flowing)));
            self.motions.push(motion);
        }
        let mut open = Vec::from_iter(0..followers.len());
        while let Some(id) = open.pop() {
            for &(follower, most) in &followers[id] {
                if self.motions[follower] < self.motions[id].min(most) {
                    self.motions[follower] = self.motions[id].min(most);
                    open.push(follower);
                }
            }
        }
    }
}

/// The motion that does not come from the symbols that are read.
fn own_motion(reads: &Reads) -> Motion {
    match (reads.rates.is_empty(), reads.time) {
        (false, _) => Motion::Flowing,
        (true, true) => Motion::Timed,
        (true, false) => Motion::Constant,
    }
}
