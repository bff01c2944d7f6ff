//! The package's exception, with the library's messages in Python's words.

use std::fmt::Display;

use pyo3::PyErr;
use pyo3::exceptions::PyException;

pyo3::create_exception!(
    picard_ode,
    Error,
    PyException,
    "A mistake in a model, a value or an option. Its message names the cause and the remedy."
);

/// What a message calls a thing in Rust, and in Python.
const WORDS: &[(&str, &str)] = &[
    ("`save_at`", "`t_eval`"),
    ("`relative_tolerance`", "`rtol`"),
    ("`absolute_tolerance`", "`atol`"),
    ("bad `parameter`", "bad `bounds`"),
    ("bad `prior`", "bad `priors`"),
    ("bad `grid`", "bad `values`"),
    ("bad `along`", "bad `values`"),
    ("bad `random`", "bad `values`"),
    ("`Solver::auto()`", "`method=\"auto\"`"),
    ("`Solver::stiff()`", "`method=\"stiff\"`"),
    ("`Solver::new()`", "`method=\"collocation\"`"),
    ("`Cpu::new()`", "`device=\"cpu\"`"),
    ("`Cpu::threads`", "`threads`"),
    ("`Gpu::adapters()`", "`devices()`"),
    ("`Gpu::new()?.double_precision()?`", "`dtype=\"float64\"`"),
    ("`Table::steps`", "`Table.steps`"),
    ("`Table::doses`", "`Table.doses`"),
    (" of a `CsvFormat`", ""),
    ("by `without_observations`", "by `None`"),
    ("a value by `with`", "one among the values"),
    ("by `with_table`", "as a `Table` among the values"),
    ("by `with_array`", "whole among the values"),
    ("draw them by `random`", "draw them from a distribution"),
    (", and attributes are only for `ode!`", ""),
    ("the solver's `", "`"),
    ("call `value`", "index the solution by its name"),
    ("call `times`", "read `t`"),
];

/// A message of the library, in Python's words.
pub fn reword(message: impl Display) -> String {
    WORDS.iter().fold(message.to_string(), |text, (rust, python)| text.replace(rust, python))
}

pub fn raise(message: impl Display) -> PyErr {
    Error::new_err(reword(message))
}

/// The error for an `option` with this `problem`.
pub fn bad(option: &str, problem: impl Display) -> PyErr {
    Error::new_err(format!("bad `{option}`: {problem}"))
}
