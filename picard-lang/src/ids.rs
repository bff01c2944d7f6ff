//! How the ids of SBML are spelled in the language, and found again.
//!
//! An id is its own name unless it is a reserved word. What belongs to it has a middle dot, which no id can hold: `S·amount` or
//! `S·concentration` is the measure of a species that its id is not, and `S·start` gives the start of one that is no state.

use std::borrow::Cow;

use crate::shape::{Shape, find_number};
use crate::syntax::ast::RESERVED;

pub(crate) const MEASURES: [&str; 2] = ["amount", "concentration"];

/// The name of `id`.
pub(crate) fn name_of(id: &str) -> Cow<'_, str> {
    if RESERVED.contains(&id) { part_of(id, "").into() } else { id.into() }
}

/// The name of a `part` of what `id` stands for.
pub(crate) fn part_of(id: &str, part: &str) -> String {
    format!("{id}·{part}")
}

impl Shape {
    fn has(&self, name: &str) -> bool {
        [&self.state_fields, &self.output_fields, &self.parameter_fields]
            .iter()
            .any(|fields| find_number(fields, name).is_some())
    }

    fn is_species(&self, id: &str) -> bool {
        MEASURES.iter().any(|measure| self.has(&part_of(id, measure)))
    }

    /// The system's own name for `name`, which may be an id, or a measure of a species such as `amount(S)`. What is no species has only one measure.
    pub fn spelling<'a>(&self, name: &'a str) -> Cow<'a, str> {
        let own = match name.strip_suffix(')').and_then(|rest| rest.split_once('(')) {
            Some((measure, id)) if MEASURES.contains(&measure) => {
                let part = part_of(id, measure);
                if self.has(&part) { part.into() } else { name_of(id) }
            }
            _ => name_of(name),
        };
        if own == name || self.has(&own) { own } else { name.into() }
    }

    /// The same for the name of a parameter or a start. For a species, `S` and `start.S` are both its initial value.
    pub fn input_spelling<'a>(&self, name: &'a str) -> Cow<'a, str> {
        let start = name.strip_prefix("start.");
        let given = start.unwrap_or(name);
        let own = self.spelling(given);
        let is_parameter = |name: &str| find_number(&self.parameter_fields, name).is_some();
        if start.is_none() && is_parameter(&own) {
            return own;
        }
        let is_species = || own != given || self.is_species(given);
        if find_number(&self.state_fields, &own).is_some() && (start.is_some() || is_species()) {
            return if start.is_some() && own == given {
                name.into()
            } else {
                format!("start.{own}").into()
            };
        }
        let initial = part_of(own.trim_end_matches('·'), "start");
        match is_species() {
            true if is_parameter(&own) => own,
            true if is_parameter(&initial) => initial.into(),
            _ => name.into(),
        }
    }
}
