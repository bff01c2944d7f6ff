//! A model that is given further parameters and outputs before it is translated, as the tables of PEtab ask.

use std::collections::HashMap;

use super::document::{Document, is_id};
use super::formula::Maker;
use super::xml::{self, Element};
use crate::compile::Compiled;
use crate::mistake::{Result, fail};
use crate::syntax::ast::Name;

/// What an id stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// With its value, if that is a number that never changes.
    Parameter(Option<f64>),
    Species,
    /// A compartment or a stoichiometry.
    Size,
    /// What an assignment rule or a kinetic law determines, or is local to one.
    Computed,
}

/// A number, or an id.
#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Number(f64),
    Id(String),
}

pub struct Sbml {
    root: Element,
    make: Maker,
    /// Each id, with its start if no initial assignment gives that.
    symbols: HashMap<String, (Meaning, Option<Element>)>,
    /// How many ids have been made from each.
    variants: HashMap<String, usize>,
}

impl Sbml {
    /// Reads and checks `source`. A mistake is at its place there.
    pub fn read(source: &str) -> Result<Self> {
        let root = xml::read(source)?;
        let document = Document::new(&root)?;
        let make = Maker(document.model.span);
        let symbols = document.symbols.iter().map(|symbol| {
            let is_plain = symbol.initial.is_none() && symbol.rate.is_none() && !symbol.is_reset;
            let meaning = match &*symbol.element.name {
                name if symbol.rule.is_some() || name == "reaction" => Meaning::Computed,
                // The id of a local parameter is of our making, and a table cannot name it.
                _ if symbol.element.attribute("id") != Some(&symbol.id) => Meaning::Computed,
                "parameter" => Meaning::Parameter(symbol.value.filter(|_| is_plain)),
                "species" => Meaning::Species,
                _ => Meaning::Size,
            };
            let value = make.number(symbol.value.unwrap_or(f64::NAN));
            let start = match symbol.converted_by().zip(symbol.species.as_ref()) {
                Some((size, species)) => make.apply(
                    if species.means_amount { "times" } else { "divide" },
                    [value, make.id(&document.symbols[size].id)],
                ),
                None => value,
            };
            (symbol.id.clone(), (meaning, Some(start)))
        });
        Ok(Self { symbols: symbols.collect(), root, make, variants: HashMap::new() })
    }

    pub fn is_id(text: &str) -> bool {
        is_id(text)
    }

    /// All its ids, in order.
    pub fn ids(&self) -> Vec<String> {
        let mut ids = Vec::from_iter(self.symbols.keys().cloned());
        ids.sort_unstable();
        ids
    }

    pub fn meaning(&self, id: &str) -> Option<Meaning> {
        self.symbols.get(id).map(|symbol| symbol.0)
    }

    fn lists(&mut self) -> &mut Vec<Element> {
        let model = self.root.children.iter().position(|it| it.name == "model").unwrap_or(0);
        &mut self.root.children[model].children
    }

    /// Adds `item` to the model, in a `list` of its own.
    fn add(&mut self, list: &str, item: Element) {
        let list = self.make.element(list, &[], vec![item]);
        self.lists().push(list);
    }

    /// Takes the item whose `attribute` is `id` out of a `list`.
    fn take(&mut self, list: &str, attribute: &str, id: &str) -> Option<Element> {
        self.lists().iter_mut().filter(|it| it.name == list).find_map(
            |Element { children: items, .. }| {
                items
                    .iter()
                    .position(|it| it.attribute(attribute) == Some(id))
                    .map(|place| items.remove(place))
            },
        )
    }

    /// Has the parameter `id`, which may be new, start with `value` whatever the model says.
    pub fn set_parameter(&mut self, id: &str, value: f64) {
        let is_new = self
            .symbols
            .insert(id.to_owned(), (Meaning::Parameter(Some(value)), Some(self.make.number(value))))
            .is_none();
        if !is_new {
            self.take("listOfInitialAssignments", "symbol", id);
            self.take("listOfParameters", "id", id);
        }
        let parameter = self.make.element(
            "parameter",
            &[("id", id), ("value", &format!("{value:?}"))],
            Vec::new(),
        );
        self.add("listOfParameters", parameter);
    }

    /// A new parameter, which is called `wanted` if that is free.
    fn add_parameter(&mut self, wanted: &str) -> String {
        let (mut id, count) =
            (wanted.to_owned(), self.variants.entry(wanted.to_owned()).or_insert(1));
        while self.symbols.contains_key(&id) {
            *count += 1;
            id = format!("{wanted}_{count}");
        }
        self.set_parameter(&id, 0.0);
        id
    }

    fn add_formula(&mut self, list: &str, kind: &str, target: (&str, &str), formula: Element) {
        let element =
            self.make.element(kind, &[target], vec![self.make.element("math", &[], vec![formula])]);
        self.add(list, element);
    }

    /// Gives `id` two new parameters, and returns those. While the second is 1, `id` starts with the first.
    pub fn make_settable(&mut self, id: &str) -> [String; 2] {
        let assigned = self
            .take("listOfInitialAssignments", "symbol", id)
            .and_then(|it| it.children.into_iter().find(|it| it.name == "math"));
        let own = assigned
            .and_then(|math| math.children.into_iter().next())
            .or_else(|| self.symbols.get_mut(id)?.1.take());
        let ([value, flag], make) = (
            ["given", "is_given"].map(|part| self.add_parameter(&format!("{id}_{part}"))),
            self.make,
        );
        let parts = [make.id(&value), make.apply("eq", [make.id(&flag), make.number(1.0)])];
        self.add_formula(
            "listOfInitialAssignments",
            "initialAssignment",
            ("symbol", id),
            make.piecewise(parts.into_iter().chain(own).collect()),
        );
        [value, flag]
    }

    /// Adds an output that is `factor` times the formula in `text`, and returns its id. The names that `replace` knows are replaced.
    /// A mistake is at its place in `text`.
    pub fn add_output(
        &mut self,
        wanted: &str,
        (factor, text): (f64, &str),
        replace: &dyn Fn(&str) -> Option<Operand>,
    ) -> Result<String> {
        let make = self.make;
        let formula = make.formula(text, &|Name { text, span }| match (replace(text), text.as_str()) {
            (Some(Operand::Number(value)), _) => Ok(make.number(value)),
            (Some(Operand::Id(id)), _) => Ok(make.id(&id)),
            (None, id) if self.symbols.contains_key(id) => Ok(make.id(id)),
            (None, "time" | "t") => Ok(make.time()),
            (None, "pi") => Ok(make.number(std::f64::consts::PI)),
            _ => fail(*span, format!("`{text}` is neither in the model nor in a table, and no measurement overrides it; give it a value")),
        })?;
        let (id, formula) = (
            self.add_parameter(wanted),
            if factor == 1.0 {
                formula
            } else {
                make.apply("times", [make.number(factor), formula])
            },
        );
        self.add_formula("listOfRules", "assignmentRule", ("variable", &id), formula);
        Ok(id)
    }

    /// As [`compile_sbml`](super::compile_sbml).
    pub fn compile(&self, name: &str) -> Result<(String, Compiled)> {
        super::translate(name, &self.root)
    }
}
