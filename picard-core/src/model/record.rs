//! The generated structs as lists of numbers and tables, and their numbers by name.

use picard_lang::{Field, names};

use super::data::Data;
use super::error::Error;
use super::table::Table;
use super::values::Values;

/// A struct that `ode!` has generated.
pub trait Record: Clone {
    /// Its name.
    const __NAME: &'static str;
    /// Its fields of numbers.
    const __FIELDS: &'static [Field];
    /// The names of its tables.
    const __TABLES: &'static [&'static str];
    /// The names of its arrays of data.
    const __DATA: &'static [&'static str];

    /// The one with these numbers, tables and data.
    fn __assemble(numbers: &[f64], tables: &[Table], data: &[Data]) -> Self;
    /// Writes its numbers.
    fn __write(&self, numbers: &mut [f64]);
    /// Its tables.
    fn __table_list(&self) -> Vec<&Table>;
    /// Its arrays of data.
    fn __data_list(&self) -> Vec<&Data>;
}

pub(crate) fn count<R: Record>() -> usize {
    R::__FIELDS.iter().map(Field::size).sum()
}

pub(crate) fn numbers<R: Record>(record: &R) -> Vec<f64> {
    let mut numbers = vec![0.0; count::<R>()];
    record.__write(&mut numbers);
    numbers
}

/// `record` with other `numbers`.
pub(crate) fn with_numbers<R: Record>(record: &R, numbers: &[f64]) -> R {
    R::__assemble(
        numbers,
        &Vec::from_iter(record.__table_list().into_iter().cloned()),
        &Vec::from_iter(record.__data_list().into_iter().cloned()),
    )
}

/// The place of `name` among the `known` names of `what`. The error suggests one.
pub(crate) fn find(name: &str, known: &[String], what: &str) -> Result<usize, String> {
    known.iter().position(|other| other == name).ok_or_else(|| {
        let remedy = match closest(name, known) {
            Some(other) => format!("did you mean `{other}`?"),
            None if known.is_empty() => "it has none".to_owned(),
            None if known.len() > 12 => format!("it has {}, ...", known[..12].join(", ")),
            None => format!("it has {}", known.join(", ")),
        };
        format!("there is no `{name}` among {what}; {remedy}")
    })
}

/// The one of `known` that `name` may be a slip for, or the array of which it is the name.
fn closest<'a>(name: &str, known: &'a [String]) -> Option<&'a String> {
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let element = known.iter().find(|other| other.trim_end_matches("[0]") == name);
    let nearest = known.iter().min_by_key(|other| distance(other));
    element.or(nearest.filter(|other| distance(other) <= (name.chars().count() + 1) / 3))
}

/// The numbers of a system, a state, its outputs or its tracked values, by name and as a slice.
///
/// The names are those of the equations, with `mass[2]` for an element of an array. Tables and data are left out.
pub trait Named: Record {
    /// The names, in the order of their declaration.
    fn value_names() -> Vec<String> {
        names(Self::__FIELDS).collect()
    }

    /// The value called `name`.
    ///
    /// # Errors
    /// If there is none.
    fn value_of(&self, name: &str) -> Result<f64, Error> {
        Ok(numbers(self)[place::<Self>(name)?])
    }

    /// Changes the value called `name`.
    ///
    /// # Errors
    /// If there is none.
    fn set_value(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let mut values = numbers(self);
        values[place::<Self>(name)?] = value;
        self.set_values(&values)
    }

    /// Changes all values, in the order of their declaration.
    ///
    /// # Errors
    /// If they are too few or too many.
    fn set_values(&mut self, values: &[f64]) -> Result<(), Error> {
        check_count::<Self>(values).map(|()| *self = with_numbers(self, values))
    }

    /// The one with these `values`, if it has no tables.
    ///
    /// # Errors
    /// If they are too few or too many.
    fn from_values(values: &[f64]) -> Result<Self, Error>
    where
        Self: Values,
    {
        check_count::<Self>(values).map(|()| Self::read(values))
    }
}

impl<R: Record> Named for R {}

fn place<R: Record>(name: &str) -> Result<usize, Error> {
    find(name, &R::value_names(), &format!("the values of {}", R::__NAME)).map_err(Error::Data)
}

fn check_count<R: Record>(values: &[f64]) -> Result<(), Error> {
    let (name, wanted, given) = (R::__NAME, count::<R>(), values.len());
    let message =
        || format!("{name} has {wanted} values, not {given}; give one for each of `value_names()`");
    if given == wanted { Ok(()) } else { Err(Error::Data(message())) }
}
