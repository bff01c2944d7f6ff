//! The table of parameters: their values, and the ranges and priors of those that are estimated.

use std::f64::consts::LN_10;
use std::ops::RangeInclusive;

use picard_lang::{Meaning, Operand, Sbml};

use super::table::Row;
use crate::api::fit::{Prior, Sigma};
use crate::model::Error;

/// The scales, each with the natural logarithm of its base, unless it is linear.
pub(super) const SCALES: [(&str, Option<f64>); 3] =
    [("lin", None), ("log", Some(1.0)), ("log10", Some(LN_10))];

#[derive(Clone, Copy)]
enum Shape {
    Uniform,
    Normal,
    Laplace,
}

/// What a prior is a density of.
#[derive(Clone, Copy, PartialEq)]
enum Variable {
    Value,
    /// The value too, but the shape is that of its logarithm.
    LogOfValue,
    Scaled,
}

const PRIORS: [(&str, (Shape, Variable)); 8] = [
    ("parameterScaleUniform", (Shape::Uniform, Variable::Scaled)),
    ("parameterScaleNormal", (Shape::Normal, Variable::Scaled)),
    ("parameterScaleLaplace", (Shape::Laplace, Variable::Scaled)),
    ("uniform", (Shape::Uniform, Variable::Value)),
    ("normal", (Shape::Normal, Variable::Value)),
    ("laplace", (Shape::Laplace, Variable::Value)),
    ("logNormal", (Shape::Normal, Variable::LogOfValue)),
    ("logLaplace", (Shape::Laplace, Variable::LogOfValue)),
];

/// A parameter that is estimated.
#[derive(Clone, Debug)]
pub(super) struct Estimated {
    pub id: String,
    pub nominal: f64,
    pub range: RangeInclusive<f64>,
    pub prior: Option<Prior>,
}

/// Gives `model` the parameter of `row`, and returns that if it is estimated.
pub(super) fn add(row: Row, model: &mut Sbml) -> Result<Option<Estimated>, Error> {
    let (id, nominal) = (row.id("parameterId")?, row.number("nominalValue")?);
    if !matches!(model.meaning(id), None | Some(Meaning::Parameter(_))) {
        return Err(row.error("parameterId", format!("`{id}` is a species, a compartment or local to a reaction, or a rule determines it; set it by a condition, or delete the row")));
    }
    let estimated = match row.text("estimate").to_lowercase().trim_end_matches(".0") {
        "1" | "true" => Some(estimated(row, id, nominal)?),
        "0" | "false" => None,
        other => return Err(row.error("estimate", format!("it is {other:?}; give 1 or 0"))),
    };
    let middle = |it: &Estimated| {
        Some(it.range.start() / 2.0 + it.range.end() / 2.0)
            .filter(|it| it.is_finite())
            .unwrap_or(1.0)
    };
    match estimated.as_ref().filter(|_| nominal.is_nan()).map_or(nominal, middle) {
        value if value.is_finite() => model.set_parameter(id, value),
        _ => return Err(row.error("nominalValue", format!("`{id}` has no finite value; give one"))),
    }
    Ok(estimated)
}

fn estimated(row: Row, id: &str, nominal: f64) -> Result<Estimated, Error> {
    let (mut low, mut high, mut prior) =
        (row.number("lowerBound")?, row.number("upperBound")?, None);
    if !low.lt(&high) {
        return Err(row.error(
            "lowerBound",
            format!("`{id}` is estimated from {low} to {high}; give two numbers, the lesser first"),
        ));
    }
    let (shape, variable) = row.choice("objectivePriorType", &PRIORS)?;
    let base = match variable {
        Variable::Value => None,
        Variable::LogOfValue => Some(1.0),
        Variable::Scaled => row.choice("parameterScale", &SCALES)?,
    };
    let unscaled = |value: f64| base.map_or(value, |base| (base * value).exp());
    match (shape, &row.operands("objectivePriorParameters")?[..]) {
        (Shape::Uniform, []) => {}
        (Shape::Uniform, &[Operand::Number(first), Operand::Number(last)]) if unscaled(first).max(low) < unscaled(last).min(high) => {
            (low, high) = (unscaled(first).max(low), unscaled(last).min(high));
        }
        (Shape::Normal | Shape::Laplace, &[Operand::Number(centre), Operand::Number(width)]) if width > 0.0 => {
            let sigma = Sigma::from(width * base.unwrap_or(1.0)).with_law(base.is_some(), matches!(shape, Shape::Laplace));
            prior = Some(Prior { name: id.to_owned(), centre: unscaled(centre), sigma, is_of_value: variable == Variable::LogOfValue });
        }
        _ => return Err(row.error("objectivePriorParameters", "this is no prior; give a centre and a positive width, as in `0;2`, or two ends that meet the bounds")),
    }
    Ok(Estimated { id: id.to_owned(), nominal, range: low..=high, prior })
}
