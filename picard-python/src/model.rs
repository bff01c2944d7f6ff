//! A model, and the calls that solve it.

use std::path::PathBuf;
use std::sync::Mutex;

use picard_core::__bindings::{as_input, defaults, is_sampled, spelling, title, whens};
use picard_core::{Data, Solver};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::device::{Device, Kind, lock, with_backend};
use crate::error::{bad, raise, reword};
use crate::inputs::{Inputs, with_problems};
use crate::options::Options;
use crate::runs::{Chunks, Runs, Stream};
use crate::solution::Solution;
use crate::statistics::{Indices, Statistics};
use crate::work::{Job, is_small};

/// With more, even a small model is long to compile.
const FEW_SENSITIVITIES: usize = 8;

#[pyclass(frozen, module = "picard_ode._native")]
pub struct Model {
    pub model: picard_core::Model,
    is_small: bool,
    /// The solver of the last `solve`, which keeps its program.
    kept: Mutex<Option<(Options, Solver)>>,
}

impl Model {
    fn compile(
        py: Python,
        compile: impl FnOnce() -> Result<picard_core::Model, picard_core::Error> + Send + 'static,
    ) -> PyResult<Self> {
        Job::new(Device::ONE_THREAD, false, None).perform(py, compile).map(Self::of)
    }

    pub fn of(model: picard_core::Model) -> Self {
        Self { is_small: is_small(&model), model, kept: Mutex::default() }
    }

    /// The job of so many `runs` with these `options`.
    fn job(&self, options: &Options, runs: usize) -> Job {
        let is_small = self.is_small && options.sensitivities.len() <= FEW_SENSITIVITIES;
        Job::new(options.device, is_small, Some(runs).filter(|_| !options.is_quiet))
    }

    /// The options of a call, its job, and its solver. Each draw of the `inputs` takes `members(factors)` runs.
    fn prepare(
        &self,
        inputs: &Inputs,
        options: &Bound<PyDict>,
        members: fn(usize) -> usize,
    ) -> PyResult<(Options, Job, Solver)> {
        let (mut options, runs) = (Options::read(options)?, inputs.runs(members));
        if runs <= 1 {
            options.device.threads = Some(1);
        }
        let job = self.job(&options, runs);
        let solver = job.watch(options.solver());
        Ok((options, job, solver))
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, text: String) -> PyResult<Self> {
        Self::compile(py, move || picard_core::Model::parse(&text))
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> PyResult<Self> {
        Self::compile(py, move || picard_core::Model::read(path))
    }

    /// The model with a matrix of this `shape` for its data `name`, from the row, the column and the value of each entry.
    fn with_data(
        &self,
        py: Python,
        name: String,
        shape: (usize, usize),
        entries: Vec<(usize, usize, f64)>,
    ) -> PyResult<Self> {
        let model = self.model.clone();
        Self::compile(py, move || model.with_data(&name, Data::sparse(shape, entries)?))
    }

    fn text(&self) -> String {
        self.model.to_string()
    }

    fn title(&self) -> (&str, &str) {
        title(&self.model)
    }

    fn parameters(&self) -> Vec<(String, Option<f64>)> {
        self.model.parameters().into_iter().zip(defaults(&self.model).iter().copied()).collect()
    }

    fn names(&self) -> [Vec<String>; 5] {
        [
            self.model.states(),
            self.model.outputs(),
            self.model.tracked(),
            self.model.tables(),
            self.model.data(),
        ]
    }

    fn spelling(&self, name: &str) -> String {
        spelling(&self.model, name)
    }

    fn as_input(&self, name: &str) -> PyResult<String> {
        as_input(&self.model, name).map_err(raise)
    }

    fn whens(&self) -> usize {
        whens(&self.model)
    }

    fn is_sampled(&self, name: &str) -> PyResult<bool> {
        is_sampled(&self.model, name).map_err(raise)
    }

    fn solve(&self, py: Python, inputs: Inputs, options: &Bound<PyDict>) -> PyResult<Solution> {
        let mut options = Options::read(options)?;
        if options.device.kind != Kind::Cpu || options.device.is_double == Some(false) {
            let option = if options.device.kind == Kind::Cpu { "dtype" } else { "device" };
            return Err(bad(option, "`solve` is in double precision on the CPU; call `sweep`"));
        }
        options.device = Device::ONE_THREAD;
        let (job, problem) = (self.job(&options, 1), inputs.problem(&self.model).map_err(raise)?);
        let kept = lock(&self.kept).take().filter(|(kept, _)| *kept == options);
        let solver =
            kept.map_or_else(|| options.solver(), |(_, solver)| solver).cancel_if(job.condition());
        let (solver, solution, failure) =
            job.perform(py, move || match solver.solve(&problem) {
                Ok(solution) => Ok((solver, solution, None)),
                Err(error) => match error.partial().cloned() {
                    Some(partial) => Ok((solver, partial, Some(reword(error)))),
                    None => Err(error.into()),
                },
            })?;
        let sensitivities = options.sensitivities.clone();
        *lock(&self.kept) = Some((options, solver));
        Ok(Solution { solution: solution.into(), failure, sensitivities, is_small: self.is_small })
    }

    fn sweep(&self, py: Python, inputs: Inputs, options: &Bound<PyDict>) -> PyResult<Runs> {
        let (options, job, solver) = self.prepare(&inputs, options, |_| 1)?;
        let problems = inputs.problems(&self.model).map_err(raise)?;
        job.perform(py, move || {
            let runs = with_backend!(options.device, backend => with_problems!(problems, it => solver.sweep(it, &backend)))?;
            Ok(Runs::new(runs, &options))
        })
    }

    fn stream(&self, py: Python, inputs: Inputs, options: &Bound<PyDict>) -> PyResult<Stream> {
        let (options, job, solver) = self.prepare(&inputs, options, |_| 1)?;
        let problems = inputs.problems(&self.model).map_err(raise)?;
        let chunks = job.perform(py, move || {
            let device = options.device;
            let wrap = move |runs: Result<_, _>| runs.map(|runs| Runs::new(runs, &options));
            Ok(with_backend!(device, backend => with_problems!(problems, it => Box::new(solver.stream(it, &backend).map(wrap)) as Chunks)))
        })?;
        Ok(Stream::new(job, chunks))
    }

    fn statistics(
        &self,
        py: Python,
        inputs: Inputs,
        options: &Bound<PyDict>,
    ) -> PyResult<Statistics> {
        let ((options, job, solver), model) =
            (self.prepare(&inputs, options, |_| 1)?, self.model.clone());
        job.perform(py, move || {
            let study = inputs.study(&model)?;
            let statistics =
                with_backend!(options.device, backend => solver.statistics(&study, &backend))?;
            Ok(Statistics(statistics.into(), options.samples().is_some()))
        })
    }

    fn sobol(&self, py: Python, inputs: Inputs, options: &Bound<PyDict>) -> PyResult<Indices> {
        let ((options, job, solver), model) =
            (self.prepare(&inputs, options, |factors| factors + 2)?, self.model.clone());
        job.perform(py, move || {
            let study = inputs.study(&model)?;
            let indices = with_backend!(options.device, backend => solver.sobol(&study, &backend))?;
            Ok(Indices(indices.into(), options.samples().is_some()))
        })
    }
}
