//! Arrays of numbers that all runs of a sweep share.

use std::borrow::Borrow;
use std::fmt;
use std::sync::Arc;

use picard_lang::Array;

use super::error::Error;

/// A list or a matrix of numbers: the value of a `data` of `ode!`.
///
/// Only the entries that are not zero are stored, and a clone shares them.
///
/// ```
/// use picard_core::Data;
///
/// let ring = Data::sparse((3, 3), (0..3).map(|i| (i, (i + 1) % 3, 0.5)))?;
/// assert_eq!(ring, Data::from_rows([[0.0, 0.5, 0.0], [0.0, 0.0, 0.5], [0.5, 0.0, 0.0]])?);
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Data(Arc<Array>);

impl Data {
    /// A list of `values`. It also serves for a matrix of as many entries, row by row.
    ///
    /// # Errors
    /// If there are none or over 2^24, or one is not finite.
    pub fn new(values: impl IntoIterator<Item = impl Borrow<f64>>) -> Result<Self, Error> {
        let values =
            Vec::from_iter(values.into_iter().take(Array::MAX_SIZE + 1).map(|it| *it.borrow()));
        Self::from_parts(vec![values.len()], values.into_iter().enumerate())
    }

    /// The matrix with these `rows`.
    ///
    /// # Errors
    /// As [`Data::new`], and if the rows differ in length.
    pub fn from_rows(rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Result<Self, Error> {
        let (mut entries, mut lengths) = (Vec::new(), vec![0, 0]);
        for row in rows {
            let ([height, width], row) = ([lengths[0], lengths[1]], row.as_ref());
            if height > 0 && row.len() != width {
                return Err(Error::Data(format!(
                    "row {height} has {} numbers, and those before it have {width}; give all rows one length",
                    row.len()
                )));
            }
            lengths = vec![height + 1, row.len()];
            check_size(&lengths)?;
            entries
                .extend((height * width..).zip(row.iter().copied()).filter(|entry| entry.1 != 0.0));
        }
        Self::from_parts(lengths, entries)
    }

    /// The matrix of so many rows and columns that has these `entries`, each with its row and its column, and zeros elsewhere. Entries
    /// at one place add up.
    ///
    /// # Errors
    /// As [`Data::new`], and if an entry lies outside.
    pub fn sparse(
        (rows, columns): (usize, usize),
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        check_size(&[rows, columns])?;
        let place = |(i, j, value)| match i < rows && j < columns {
            true => Ok((i * columns + j, value)),
            false => Err(Error::Data(format!(
                "the entry [{i}][{j}] lies outside a matrix of {rows} by {columns}; count from 0"
            ))),
        };
        Self::from_parts(
            vec![rows, columns],
            entries.into_iter().map(place).collect::<Result<Vec<_>, _>>()?,
        )
    }

    /// The array of these `lengths` with these `entries`, whose places go row by row.
    pub(crate) fn from_parts(
        lengths: Vec<usize>,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<Self, Error> {
        let (size, mut given) = (check_size(&lengths)?, Vec::from_iter(entries));
        given.sort_by_key(|entry| entry.0);
        let sums = given
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|it| it.1).sum::<f64>()));
        let entries = Vec::from_iter(sums.filter(|entry| entry.1 != 0.0));
        if let Some(&(place, value)) =
            entries.iter().find(|entry| entry.0 >= size || !entry.1.is_finite())
        {
            let subscripts = match lengths[..] {
                [_, width] => format!("[{}][{}]", place / width, place % width),
                _ => format!("[{place}]"),
            };
            return Err(Error::Data(format!(
                "the entry {subscripts} of an array of data is {value}; give finite numbers, with 0 where there is no link"
            )));
        }
        Ok(Self(Arc::new(Array { lengths, entries })))
    }

    /// The length of a list, or the rows and the columns of a matrix.
    pub fn lengths(&self) -> &[usize] {
        &self.0.lengths
    }

    /// How many entries are not zero.
    pub fn nonzeros(&self) -> usize {
        self.0.entries.len()
    }

    /// All entries, row by row.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.lengths().iter().product()];
        self.0.entries.iter().for_each(|&(place, value)| values[place] = value);
        values
    }

    pub(crate) fn array(&self) -> &Array {
        &self.0
    }
}

/// The entries of an array of these `lengths`, if it may have them.
fn check_size(lengths: &[usize]) -> Result<usize, Error> {
    match lengths.iter().fold(1, |size: usize, &length| size.saturating_mul(length)) {
        0 => Err(Error::Data("an array of data has no numbers; give it at least one".to_owned())),
        size @ ..=Array::MAX_SIZE if matches!(lengths.len(), 1 | 2) => Ok(size),
        _ => Err(Error::TooLarge(format!(
            "an array of data has one or two dimensions and at most {} entries, zeros included; make it smaller",
            Array::MAX_SIZE
        ))),
    }
}

impl PartialEq for Data {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Data({:?}, {} not zero)", self.lengths(), self.nonzeros())
    }
}
