//! The table of conditions, each of which sets some parameters, sizes and starts.

use std::collections::{BTreeMap, HashMap, HashSet};

use picard_lang::{Meaning, Operand, Sbml};

use super::table::{Row, Table, by_id};
use crate::api::fit::{Experiment, Setting, Source};
use crate::api::model::Model;
use crate::model::{Error, find_number};

/// What a condition gives to each id.
pub(super) type Condition<'a> = BTreeMap<&'a str, Source>;

pub(super) struct Conditions<'a> {
    by_id: HashMap<&'a str, Condition<'a>>,
    /// For each id that can be set, the parameters for its value and for whether it has one, and whether it is a species.
    targets: BTreeMap<&'a str, ([String; 2], bool)>,
}

/// The ids that `table` sets.
pub(super) fn columns(table: &Table) -> impl Iterator<Item = &str> {
    table
        .columns
        .iter()
        .map(String::as_str)
        .filter(|it| !matches!(*it, "" | "conditionId" | "conditionName"))
}

impl<'a> Conditions<'a> {
    /// Reads `tables`, and lets what they set be set in `model`. That has the `parameters` of the table of those, and some are `estimated`.
    pub fn new(
        tables: &'a [Table],
        model: &mut Sbml,
        (parameters, estimated): (&HashMap<&str, Row>, &HashSet<&str>),
    ) -> Result<Self, Error> {
        let mut conditions = HashMap::new();
        by_id(tables, "conditionId")?;
        for row in tables.iter().flat_map(Table::rows) {
            let mut condition = Condition::new();
            for column in columns(row.table) {
                let source = match &row.operands(column)?[..] {
                    [] => continue,
                    &[Operand::Number(value)] if value.is_finite() => Source::Number(value),
                    [Operand::Id(id)] if estimated.contains(id.as_str()) => Source::Fitted(id.clone()),
                    [Operand::Id(id)] => match model.meaning(id) {
                        Some(Meaning::Parameter(Some(value))) => Source::Number(value),
                        _ => return Err(row.error(column, format!("`{id}` is no parameter with a value; add it to the table of parameters"))),
                    },
                    _ => return Err(row.error(column, "this is not one finite number or one id; give either")),
                };
                condition.insert(column, source);
            }
            conditions.insert(row.text("conditionId"), condition);
        }
        let mut targets = BTreeMap::new();
        for (table, id) in tables.iter().flat_map(|table| columns(table).map(move |id| (table, id)))
        {
            let problem = match model.meaning(id) {
                _ if targets.contains_key(id) => continue,
                _ if !Sbml::is_id(id) => "is no id; name a parameter, a species or a compartment",
                _ if parameters.contains_key(id) => "is in the table of parameters too; keep one",
                Some(Meaning::Computed) => {
                    "is determined by a rule, or is local to a reaction; set a global parameter instead"
                }
                meaning => {
                    // One that is not in the model is for the observables.
                    if meaning.is_none() {
                        model.set_parameter(id, f64::NAN);
                    }
                    targets
                        .insert(id, (model.make_settable(id), meaning == Some(Meaning::Species)));
                    continue;
                }
            };
            return Err(table.error(format!("the column `{id}` {problem}")));
        }
        Ok(Self { by_id: conditions, targets })
    }

    /// The condition that the `column` of `row` names.
    pub fn named(&self, row: Row, column: &str) -> Result<&Condition<'a>, Error> {
        let id = row.text(column);
        self.by_id.get(id).ok_or_else(|| {
            row.error(
                column,
                format!("there is no condition {id:?}; add it to the table of conditions"),
            )
        })
    }

    fn settings(&self, condition: &Condition) -> Vec<Setting> {
        let set = |(id, source): (&&str, &Source)| {
            let [value, flag] = self.targets[id].0.clone();
            [(value, source.clone()), (flag, Source::Number(1.0))]
        };
        condition.iter().flat_map(set).collect()
    }

    /// Puts `experiment`, which is of `model`, under `condition`, once it has equilibrated under any that comes `before`.
    pub fn apply(
        &self,
        experiment: Experiment<Model>,
        model: &Model,
        before: Option<&Condition>,
        condition: &Condition,
    ) -> Experiment<Model> {
        let Some(before) = before else {
            return experiment.with_settings(self.settings(condition));
        };
        let state = |id: &str| {
            let is_state = |name: &String| {
                find_number(&model.shape().state_fields, &model.shape().spelling(name)).is_some()
            };
            [id.to_owned(), format!("amount({id})")].into_iter().find(is_state)
        };
        // A species that is constant keeps its value, as the others do.
        let kept = before.iter().filter(|(id, _)| self.targets[*id].1 && state(id).is_none());
        let settings = self
            .settings(&kept.chain(condition).map(|(id, source)| (*id, source.clone())).collect());
        let experiment = experiment.equilibrate_with(self.settings(before)).with_settings(settings);
        condition
            .keys()
            .filter_map(|id| state(id))
            .fold(experiment, |experiment, state| experiment.restart(&state))
    }
}
