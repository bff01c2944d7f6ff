//! The runs of a sweep as columns, and the chunks of a stream.

use std::sync::Mutex;

use numpy::{PyArray1, PyReadwriteArrayDyn};
use picard_core::__bindings::write_rows;
use picard_core::{Error, Model, Stats};
use pyo3::prelude::*;

use crate::device::lock;
use crate::error::{raise, reword};
use crate::options::Options;
use crate::work::Job;

/// So many values are copied between two looks at Python's signals.
const PIECE: usize = 1 << 21;
/// Fewer are copied sooner than the interpreter's lock comes back from another thread.
const FEW: usize = 1 << 14;

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The name of a status, and whether it is a success.
type Status = (&'static str, bool);

#[pyclass(frozen, module = "picard_ode._native")]
pub struct Runs {
    runs: picard_core::Runs<Model>,
    /// The runs that have failed, and those that have had events dropped.
    #[pyo3(get)]
    failed: usize,
    #[pyo3(get)]
    overflowed: usize,
    #[pyo3(get)]
    samples: Option<usize>,
    #[pyo3(get)]
    t_eval: Option<Vec<f64>>,
    #[pyo3(get)]
    sensitivities: Vec<String>,
}

impl Runs {
    pub fn new(runs: picard_core::Runs<Model>, options: &Options) -> Self {
        let count = |(failed, overflowed), run: picard_core::Run<Model>| {
            (
                failed + usize::from(!run.status().is_ok()),
                overflowed + usize::from(run.events_dropped() > 0),
            )
        };
        let (failed, overflowed) = runs.iter().fold((0, 0), count);
        Self {
            runs,
            failed,
            overflowed,
            samples: options.samples(),
            t_eval: options.t_eval.clone(),
            sensitivities: options.sensitivities.clone(),
        }
    }

    /// Calls `each` with every run, without the interpreter's lock and with an ear for signals.
    fn for_each(
        &self,
        py: Python,
        mut each: impl FnMut(usize, picard_core::Run<Model>) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        let mut runs = self.runs.iter().enumerate();
        while runs.len() > 0 {
            py.detach(|| runs.by_ref().take(FEW).try_for_each(|(k, run)| each(k, run)))
                .map_err(raise)?;
            py.check_signals()?;
        }
        Ok(())
    }
}

pub fn work(Stats { steps, rejected, iterations, evaluations, .. }: Stats) -> [i64; 4] {
    [steps, rejected, iterations, evaluations].map(|count| count as i64)
}

#[pymethods]
impl Runs {
    fn __len__(&self) -> usize {
        self.runs.len()
    }

    fn summary(&self, py: Python) -> String {
        py.detach(|| reword(self.runs.summary()))
    }

    fn write(
        &self,
        py: Python,
        name: &str,
        is_sampled: bool,
        mut rows: PyReadwriteArrayDyn<f64>,
    ) -> PyResult<()> {
        let rows = rows.as_slice_mut()?;
        let (width, is_few) = ((rows.len() / self.runs.len().max(1)).max(1), rows.len() < FEW);
        let count = PIECE.div_ceil(width);
        for (k, rows) in rows.chunks_mut(count * width).enumerate() {
            let range = k * count..k * count + rows.len() / width;
            let mut write = || write_rows(&self.runs, (name, is_sampled), range.clone(), rows);
            if is_few { write() } else { py.detach(write) }.map_err(raise)?;
            py.check_signals()?;
        }
        Ok(())
    }

    /// The place of each run's status in a list of those that occur.
    fn statuses<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, u8>, Vec<Status>)> {
        let (mut places, mut known) = (Vec::with_capacity(self.runs.len()), Vec::new());
        self.for_each(py, |_, run| {
            let status = (run.status().name(), run.status().is_ok());
            let place = known.iter().position(|other| *other == status).unwrap_or(known.len());
            known.extend((place == known.len()).then_some(status));
            places.push(place as u8);
            Ok(())
        })?;
        Ok((PyArray1::from_vec(py, places), known))
    }

    fn work<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, i64>> {
        let mut rows = Vec::with_capacity(4 * self.runs.len());
        self.for_each(py, |_, run| {
            rows.extend(work(run.stats()));
            Ok(())
        })?;
        Ok(PyArray1::from_vec(py, rows))
    }

    /// The run of each event, and its value of each of `names`.
    fn events<'py>(
        &self,
        py: Python<'py>,
        names: Vec<String>,
    ) -> PyResult<(Array<'py, i64>, Vec<Array<'py, f64>>)> {
        let (mut owners, mut columns) = (Vec::new(), vec![Vec::new(); names.len()]);
        self.for_each(py, |k, run| {
            for (name, column) in names.iter().zip(&mut columns) {
                column.extend(run.event_values(name)?);
                owners.resize(column.len(), k as i64);
            }
            Ok(())
        })?;
        let columns = columns.into_iter().map(|column| PyArray1::from_vec(py, column));
        Ok((PyArray1::from_vec(py, owners), columns.collect()))
    }

    fn last_good<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Array<'py, f64>> {
        let mut values = Vec::with_capacity(self.runs.len());
        self.for_each(py, |_, run| run.last_good_value(name).map(|value| values.push(value)))?;
        Ok(PyArray1::from_vec(py, values))
    }
}

pub type Chunks = Box<dyn Iterator<Item = Result<Runs, Error>> + Send>;

/// The chunks that are left. There are none after an error or an interruption.
#[pyclass(frozen, module = "picard_ode._native")]
pub struct Stream(Mutex<Option<(Job, Chunks)>>);

impl Stream {
    pub fn new(job: Job, chunks: Chunks) -> Self {
        Self(Mutex::new(Some((job, chunks))))
    }
}

#[pymethods]
impl Stream {
    fn next(&self, py: Python) -> PyResult<Option<Runs>> {
        let Some((job, mut chunks)) = lock(&self.0).take() else { return Ok(None) };
        let (chunk, chunks) = job.perform(py, move || Ok((chunks.next().transpose()?, chunks)))?;
        let rest = chunk.is_some().then_some((job, chunks));
        *lock(&self.0) = rest;
        Ok(chunk)
    }
}
