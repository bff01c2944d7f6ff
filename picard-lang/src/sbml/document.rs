//! The symbols, rules and events of a model, with each id found. What is not supported is refused here, or where its formula is written.

use std::collections::{HashMap, HashSet};

use super::xml::Element;
use crate::mistake::{Result, Span, fail};

/// The lists of a model. Those of units and types do not bear on its mathematics.
const LISTS: [&str; 12] = [
    "FunctionDefinitions",
    "UnitDefinitions",
    "CompartmentTypes",
    "SpeciesTypes",
    "Compartments",
    "Species",
    "Parameters",
    "InitialAssignments",
    "Rules",
    "Constraints",
    "Reactions",
    "Events",
];

/// The place of a symbol.
pub(super) type Id = usize;

/// A formula, with the local parameters that it sees.
#[derive(Clone)]
pub(super) struct Formula<'a> {
    pub math: &'a Element,
    pub locals: Vec<(&'a str, Id)>,
}

impl<'a> From<&'a Element> for Formula<'a> {
    fn from(math: &'a Element) -> Self {
        Self { math, locals: Vec::new() }
    }
}

/// A compartment, a species, a parameter, a stoichiometry, or a reaction, which stands for its rate.
pub(super) struct Symbol<'a> {
    pub id: String,
    pub element: &'a Element,
    pub value: Option<f64>,
    pub is_constant: bool,
    pub species: Option<Species>,
    /// Its assignment rule or kinetic law, its rate rule, and its initial assignment.
    pub rule: Option<Formula<'a>>,
    pub rate: Option<&'a Element>,
    pub initial: Option<&'a Element>,
    /// Whether an event assigns to it.
    pub is_reset: bool,
}

impl Symbol<'_> {
    pub fn reacts(&self) -> bool {
        self.species.as_ref().is_some_and(|species| !species.changes.is_empty())
    }
}

pub(super) struct Species {
    pub compartment: Id,
    /// Whether its id, and its value, stand for its amount and not for its concentration.
    pub means_amount: bool,
    pub is_given_as_amount: bool,
    is_boundary: bool,
    pub conversion_factor: Option<Id>,
    pub changes: Vec<Change>,
}

/// What a reaction does to a species.
pub(super) struct Change {
    pub reaction: Id,
    pub is_product: bool,
    pub stoichiometry: Stoichiometry,
}

pub(super) enum Stoichiometry {
    Number(f64),
    Symbol(Id),
}

pub(super) struct Event<'a> {
    pub element: &'a Element,
    pub trigger: &'a Element,
    /// Whether a trigger that is true at the start fires there.
    pub fires_at_start: bool,
    pub is_persistent: bool,
    pub uses_trigger_values: bool,
    pub assignments: Vec<(Id, &'a Element)>,
}

pub(super) struct Document<'a> {
    pub model: &'a Element,
    pub symbols: Vec<Symbol<'a>>,
    ids: HashMap<String, Id>,
    pub functions: HashMap<&'a str, &'a Element>,
    pub algebraic_rules: Vec<&'a Element>,
    pub constraints: Vec<&'a Element>,
    pub events: Vec<Event<'a>>,
}

pub(super) fn is_id(text: &str) -> bool {
    let is_letter = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    text.starts_with(|first: char| !first.is_ascii_digit()) && text.chars().all(is_letter)
}

fn id_of(element: &Element) -> Result<&str> {
    let id = element.required("id")?;
    if is_id(id) {
        return Ok(id);
    }
    fail(
        element.span,
        format!(
            "{id:?} is not an id of SBML; use letters, digits and `_`, and begin with no digit"
        ),
    )
}

impl<'a> Document<'a> {
    pub fn new(root: &'a Element) -> Result<Self> {
        let level = root.required("level")?;
        if !matches!(level, "2" | "3") {
            return fail(
                root.span,
                format!("SBML Level {level} is not supported; convert it to Level 3 with libSBML"),
            );
        }
        let Some(model) = root.child("model") else {
            return fail(root.span, "the file has no `model`; export it again");
        };
        let is_known = |list: &&Element| {
            list.name.strip_prefix("listOf").is_some_and(|it| LISTS.contains(&it))
        };
        if let Some(list) = model.children.iter().find(|list| !is_known(list)) {
            return fail(list.span, format!("a model has no `{}`; check its spelling", list.name));
        }
        let functions = model.items("listOfFunctionDefinitions").map(|it| Ok((id_of(it)?, it)));
        let mut this = Self {
            model,
            symbols: Vec::new(),
            ids: HashMap::new(),
            functions: functions.collect::<Result<_>>()?,
            algebraic_rules: Vec::new(),
            constraints: model.items("listOfConstraints").filter_map(Element::math).collect(),
            events: Vec::new(),
        };
        for compartment in model.items("listOfCompartments") {
            this.declare(compartment, Some(compartment.number("size")?.unwrap_or(1.0)), true)?;
        }
        for parameter in model.items("listOfParameters") {
            this.declare(parameter, parameter.number("value")?, true)?;
        }
        model.items("listOfSpecies").try_for_each(|species| this.add_species(species))?;
        let reactions = Vec::from_iter(model.items("listOfReactions"));
        let places = reactions
            .iter()
            .map(|it| this.add_reaction(it, level == "3"))
            .collect::<Result<Vec<_>>>()?;
        places.into_iter().try_for_each(|reaction| this.add_kinetics(reaction))?;
        this.add_rules()?;
        model.items("listOfEvents").try_for_each(|event| this.add_event(event))?;
        Ok(this)
    }

    /// The symbol with this `id`, which is written at `span`.
    pub fn find(&self, id: &str, span: Span) -> Result<Id> {
        let missing = || {
            fail(
                span,
                format!(
                    "nothing in the model has the id {id:?}; declare it, or check its spelling"
                ),
            )
        };
        self.ids.get(id).copied().map_or_else(missing, Ok)
    }

    pub fn has(&self, id: &str) -> bool {
        self.ids.contains_key(id)
    }

    /// The symbol that the `attribute` of `element` names.
    fn named(&self, element: &Element, attribute: &str) -> Result<Id> {
        self.find(element.required(attribute)?, element.span)
    }

    fn declare(
        &mut self,
        element: &'a Element,
        value: Option<f64>,
        is_constant: bool,
    ) -> Result<Id> {
        let id = id_of(element)?;
        if self.has(id) {
            return fail(element.span, format!("the id `{id}` is used twice; rename one"));
        }
        Ok(self.add(id.to_owned(), element, value, element.flag("constant", is_constant)?))
    }

    /// Adds a symbol. One that has no id in the whole model gets one that is still free.
    fn add(
        &mut self,
        mut id: String,
        element: &'a Element,
        value: Option<f64>,
        is_constant: bool,
    ) -> Id {
        if self.has(&id) {
            id = format!("{id}·{}", self.symbols.len());
        }
        self.ids.insert(id.clone(), self.symbols.len());
        let (species, rule, rate, initial) = (None, None, None, None);
        self.symbols.push(Symbol {
            id,
            element,
            value,
            is_constant,
            species,
            rule,
            rate,
            initial,
            is_reset: false,
        });
        self.symbols.len() - 1
    }

    fn add_species(&mut self, element: &'a Element) -> Result<()> {
        let (compartment, amount) =
            (self.named(element, "compartment")?, element.number("initialAmount")?);
        let is_point = self.symbols[compartment].element.number("spatialDimensions")? == Some(0.0);
        let factor =
            [element, self.model].into_iter().find(|it| it.attribute("conversionFactor").is_some());
        let species = Species {
            compartment,
            means_amount: is_point || element.flag("hasOnlySubstanceUnits", false)?,
            is_given_as_amount: amount.is_some(),
            is_boundary: element.flag("boundaryCondition", false)?,
            conversion_factor: factor.map(|it| self.named(it, "conversionFactor")).transpose()?,
            changes: Vec::new(),
        };
        let place = self.declare(
            element,
            Some(amount.or(element.number("initialConcentration")?).unwrap_or(0.0)),
            false,
        )?;
        self.symbols[place].species = Some(species);
        Ok(())
    }

    /// Declares a reaction and its stoichiometries. Only in Level 3 `are_ids_values`.
    fn add_reaction(&mut self, element: &'a Element, are_ids_values: bool) -> Result<Id> {
        let reaction = self.declare(element, Some(0.0), true)?;
        if element.flag("fast", false)? {
            let id = &self.symbols[reaction].id;
            return fail(
                element.span,
                format!(
                    "`{id}` is a fast reaction, which is not supported; give it large rate constants instead"
                ),
            );
        }
        for (list, is_product) in [("listOfReactants", false), ("listOfProducts", true)] {
            for reference in element.items(list) {
                let (place, number) = (
                    self.named(reference, "species")?,
                    reference.number("stoichiometry")?.unwrap_or(1.0),
                );
                let stoichiometry = if let Some(math) =
                    reference.child("stoichiometryMath").and_then(Element::math)
                {
                    let id = format!("{}·{}", self.symbols[reaction].id, self.symbols[place].id);
                    let own = self.add(
                        reference
                            .attribute("id")
                            .map_or(Ok(id), |_| id_of(reference).map(str::to_owned))?,
                        reference,
                        None,
                        false,
                    );
                    self.symbols[own].rule = Some(math.into());
                    Stoichiometry::Symbol(own)
                } else if are_ids_values && reference.attribute("id").is_some() {
                    Stoichiometry::Symbol(self.declare(reference, Some(number), true)?)
                } else {
                    Stoichiometry::Number(number)
                };
                let Symbol { id, species, is_constant, .. } = &mut self.symbols[place];
                let Some(species) = species else {
                    return fail(reference.span, format!("`{id}` is not a species; name one"));
                };
                if !species.is_boundary && !*is_constant {
                    species.changes.push(Change { reaction, is_product, stoichiometry });
                }
            }
        }
        Ok(reaction)
    }

    /// Gives `reaction` its rate. The local parameter `k` of `R` gets the id `R_k`.
    fn add_kinetics(&mut self, reaction: Id) -> Result<()> {
        let Some(law) = self.symbols[reaction].element.child("kineticLaw") else { return Ok(()) };
        let mut locals = Vec::new();
        for local in law.items("listOfLocalParameters").chain(law.items("listOfParameters")) {
            let (own, id) = (id_of(local)?, &self.symbols[reaction].id);
            locals
                .push((own, self.add(format!("{id}_{own}"), local, local.number("value")?, true)));
        }
        self.symbols[reaction].rule = law.math().map(|math| Formula { math, locals });
        Ok(())
    }

    fn add_rules(&mut self) -> Result<()> {
        for element in
            self.model.items("listOfRules").chain(self.model.items("listOfInitialAssignments"))
        {
            let Some(math) = element.math() else { continue };
            if element.name == "algebraicRule" {
                self.algebraic_rules.push(math);
                continue;
            }
            let is_initial = element.name == "initialAssignment";
            let place = self.named(element, if is_initial { "symbol" } else { "variable" })?;
            let symbol = &mut self.symbols[place];
            let is_taken = if is_initial {
                symbol.initial.is_some()
            } else {
                symbol.rate.is_some() || symbol.reacts()
            };
            if is_taken || symbol.rule.is_some() {
                return fail(
                    element.span,
                    format!(
                        "`{}` is already determined by a rule or a reaction; keep one",
                        symbol.id
                    ),
                );
            }
            match &*element.name {
                "initialAssignment" => symbol.initial = Some(math),
                "assignmentRule" => symbol.rule = Some(math.into()),
                "rateRule" => symbol.rate = Some(math),
                other => {
                    return fail(
                        element.span,
                        format!("`{other}` is no kind of rule; check its spelling"),
                    );
                }
            }
        }
        Ok(())
    }

    fn add_event(&mut self, element: &'a Element) -> Result<()> {
        let Some((trigger, math)) = element.child("trigger").and_then(|it| Some((it, it.math()?)))
        else {
            return Ok(());
        };
        let title = element
            .attribute("id")
            .map_or("this event".to_owned(), |id| format!("the event {id:?}"));
        let is_zero = |math: &Element| matches!(math.literal(), Ok(Some(0.0)));
        if let Some(delay) =
            element.child("delay").filter(|it| it.math().is_some_and(|math| !is_zero(math)))
        {
            return fail(
                delay.span,
                format!(
                    "{title} has a delay, which is not supported; have it set a time, and a second event wait for that"
                ),
            );
        } else if let Some(priority) = element.child("priority").filter(|it| it.math().is_some()) {
            return fail(
                priority.span,
                format!(
                    "{title} has a priority, which is not supported; delete it, and list the events in the order in which they are to run"
                ),
            );
        }
        let (mut assignments, mut assigned) = (Vec::new(), HashSet::new());
        for (assignment, math) in
            element.items("listOfEventAssignments").filter_map(|it| Some((it, it.math()?)))
        {
            let place = self.named(assignment, "variable")?;
            let symbol = &mut self.symbols[place];
            if symbol.rule.is_some() || !assigned.insert(place) {
                return fail(
                    assignment.span,
                    format!(
                        "`{}` is already determined by a rule or by this event; keep one",
                        symbol.id
                    ),
                );
            }
            symbol.is_reset = true;
            assignments.push((place, math));
        }
        self.events.push(Event {
            element,
            trigger: math,
            fires_at_start: !trigger.flag("initialValue", true)?,
            is_persistent: trigger.flag("persistent", true)?,
            uses_trigger_values: element.flag("useValuesFromTriggerTime", true)?,
            assignments,
        });
        Ok(())
    }
}
