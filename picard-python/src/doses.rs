//! Dose records and infusions, as the points of their tables.

use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use picard_core::__bindings::{described, points};
use picard_core::{CsvFormat, Table};
use pyo3::prelude::*;

use crate::error::raise;
use crate::model::Model;

/// How the points of a table are joined, and their `x` and `y`.
type Points = (&'static str, [Vec<f64>; 2]);

/// The delimiter, the decimal mark, the line of the header and the order of dates, where they are stated.
type Format = (Option<char>, Option<char>, Option<usize>, Option<String>);

/// The table of each compartment.
type Tables = Vec<(u32, String)>;

/// A compartment and its name, with its times and its values.
type Observed = (u32, String, Vec<f64>, Vec<f64>);

/// The span of an occasion, its parameters, its tables and its observations.
type Described = ((f64, f64), Vec<(String, f64)>, Vec<(String, Points)>, Vec<Observed>);

#[pyfunction]
pub fn infusion_points(
    times: PyReadonlyArray1<f64>,
    amounts: PyReadonlyArray1<f64>,
    durations: PyReadonlyArray1<f64>,
) -> PyResult<Points> {
    let table = Table::infusions(times.as_array(), amounts.as_array(), durations.as_array());
    Ok(points(&table.map_err(raise)?))
}

#[pyfunction]
pub fn just_before(time: f64, span: (f64, f64)) -> f64 {
    picard_core::just_before(time, span)
}

#[pyclass(frozen, module = "picard_ode._native")]
pub struct DoseRecords(picard_core::DoseRecords);

#[pymethods]
impl DoseRecords {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        format: Format,
        inputs: (Tables, Tables),
        observations: Vec<(u32, Option<String>)>,
        covariates: Vec<(String, String)>,
    ) -> PyResult<Self> {
        let (delimiter, decimal_mark, header_line, date_order) = format;
        let format = delimiter.into_iter().fold(CsvFormat::new(), CsvFormat::delimiter);
        let format = decimal_mark.into_iter().fold(format, CsvFormat::decimal_mark);
        let format = header_line.into_iter().fold(format, CsvFormat::header_line);
        let format = date_order.as_deref().into_iter().fold(format, CsvFormat::date_order);
        let mut records =
            py.detach(|| picard_core::DoseRecords::read(path, format)).map_err(raise)?;
        for (compartment, table) in inputs.0 {
            records = records.doses(compartment, &table);
        }
        for (compartment, table) in inputs.1 {
            records = records.infusions(compartment, &table);
        }
        for (compartment, observed) in observations {
            records = match observed {
                // The sigmas stay in Python, which makes the experiments.
                Some(name) => records.observations(compartment, &name, f64::NAN),
                None => records.without_observations(compartment),
            };
        }
        for (column, name) in covariates {
            records = records.covariate(&column, &name);
        }
        Ok(Self(records))
    }

    fn occasion_ids(&self) -> Vec<&str> {
        self.0.occasions().iter().map(|occasion| occasion.id()).collect()
    }

    fn described(&self, model: &Model, end: f64, observed: bool) -> PyResult<Vec<Described>> {
        let occasions = described(&self.0, &model.model, end, observed).map_err(raise)?.into_iter();
        let with_points = occasions.map(|(span, parameters, tables, series)| {
            let tables = tables.into_iter().map(|(name, table)| (name, points(&table)));
            let series = series
                .into_iter()
                .map(|(compartment, name, times, values, _)| (compartment, name, times, values));
            (span, parameters, tables.collect(), series.collect())
        });
        Ok(with_points.collect())
    }
}
