//! The table of observables. Each becomes an output of the model, for each set of values that measurements give its placeholders.

use std::cell::Cell;
use std::collections::HashMap;

use picard_lang::{Operand, Sbml};

use super::parameters::SCALES;
use super::table::{Row, Table, by_id};
use crate::model::Error;

/// The columns of a measurement that fill placeholders. Without its last letter, each is how the names of those begin.
const OVERRIDES: [&str; 2] = ["observableParameters", "noiseParameters"];

/// What a measurement is of.
#[derive(Clone)]
pub(super) struct Observed {
    pub output: String,
    /// With logarithmic errors, it is in the natural logarithm.
    pub sigma: Operand,
    pub is_logarithmic: bool,
    pub is_laplace: bool,
}

pub(super) struct Observables<'a> {
    rows: HashMap<&'a str, Row<'a>>,
    /// What has been made of each observable and its overrides. The second has the outputs, each with the last placeholder that it reads.
    observed: HashMap<[&'a str; 3], Observed>,
    outputs: HashMap<[&'a str; 2], (String, usize)>,
}

impl<'a> Observables<'a> {
    pub fn new(tables: &'a [Table]) -> Result<Self, Error> {
        Ok(Self {
            rows: by_id(tables, "observableId")?,
            observed: HashMap::new(),
            outputs: HashMap::new(),
        })
    }

    /// What `measurement` is of. The outputs that it needs are added to `model`.
    pub fn of(&mut self, measurement: Row<'a>, model: &mut Sbml) -> Result<Observed, Error> {
        let key @ [id, filled, _] =
            ["observableId", OVERRIDES[0], OVERRIDES[1]].map(|column| measurement.text(column));
        if let Some(observed) = self.observed.get(&key) {
            return Ok(observed.clone());
        }
        let missing = || {
            measurement.error(
                "observableId",
                format!("there is no observable {id:?}; add it to the table of observables"),
            )
        };
        let row = *self.rows.get(id).ok_or_else(missing)?;
        let (overrides, last) = (
            [operands(measurement, 0, model)?, operands(measurement, 1, model)?],
            [Cell::new(0), Cell::new(0)],
        );
        let fill = |kind: usize, name: &str| {
            let number = name
                .strip_prefix(OVERRIDES[kind].trim_end_matches('s'))?
                .strip_suffix(id)?
                .strip_suffix('_')?;
            let number = number.parse::<usize>().ok()?;
            last[kind].set(last[kind].get().max(number));
            overrides[kind].get(number.checked_sub(1)?).cloned()
        };
        let mut add = |wanted: &str, factor, column, replace: &dyn Fn(&str) -> Option<Operand>| {
            let text = row.text(column);
            model
                .add_output(wanted, (factor, text), replace)
                .map_err(|mistake| row.error(column, mistake.message))
        };

        let (output, read) = match self.outputs.get(&[id, filled]) {
            Some(known) => known.clone(),
            None => (
                add(row.id("observableId")?, 1.0, "observableFormula", &|name| fill(0, name))?,
                last[0].get(),
            ),
        };
        self.outputs.insert([id, filled], (output.clone(), read));
        last[0].set(read);
        let replace = |name: &str| {
            fill(0, name)
                .or_else(|| fill(1, name))
                .or_else(|| (name == id).then(|| Operand::Id(output.clone())))
        };
        let (base, noise) =
            (row.choice("observableTransformation", &SCALES)?, row.text("noiseFormula"));
        let sigma = match (
            noise.parse().ok().map(Operand::Number).or_else(|| replace(noise)),
            base.unwrap_or(1.0),
        ) {
            (Some(Operand::Number(sigma)), factor) => Operand::Number(factor * sigma),
            (Some(id), 1.0) => id,
            (_, factor) => {
                Operand::Id(add(&format!("sigma_{id}"), factor, "noiseFormula", &replace)?)
            }
        };
        if let Some(kind) = (0..2).find(|&kind| overrides[kind].len() > last[kind].get()) {
            let problem = format!(
                "it has {} values, but `{id}` has {} such placeholders; give one for each",
                overrides[kind].len(),
                last[kind].get()
            );
            return Err(measurement.error(OVERRIDES[kind], problem));
        }
        let is_laplace =
            row.choice("noiseDistribution", &[("normal", false), ("laplace", true)])?;
        Ok(self
            .observed
            .entry(key)
            .or_insert(Observed { output, sigma, is_logarithmic: base.is_some(), is_laplace })
            .clone())
    }
}

/// The values that `measurement` gives to one `kind` of placeholders.
fn operands(measurement: Row, kind: usize, model: &Sbml) -> Result<Vec<Operand>, Error> {
    let operands = measurement.operands(OVERRIDES[kind])?;
    match operands.iter().find(|it| matches!(it, Operand::Id(id) if model.meaning(id).is_none())) {
        Some(Operand::Id(id)) => Err(measurement.error(
            OVERRIDES[kind],
            format!("there is no parameter `{id}`; add it to the table of parameters"),
        )),
        _ => Ok(operands),
    }
}
