//! The keyword options of a call. `python/picard_ode/_options.py` describes them.

use numpy::PyReadonlyArrayDyn;
use picard_core::{Solver, Tolerance};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyString};

use crate::device::{Device, Kind};
use crate::error::{bad, raise};

const NAMES: [&str; 16] = [
    "t_eval",
    "samples",
    "rtol",
    "atol",
    "method",
    "device",
    "dtype",
    "threads",
    "sensitivities",
    "covariances",
    "max_step",
    "max_steps",
    "max_events",
    "record_from",
    "until_steady",
    "progress",
];
const MAX_THREADS: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq)]
enum Method {
    #[default]
    Auto,
    Series,
    Collocation,
    Stiff,
}

#[derive(Clone, Default, PartialEq)]
pub struct Options {
    pub device: Device,
    pub is_quiet: bool,
    pub t_eval: Option<Vec<f64>>,
    samples: Option<usize>,
    rtol: Option<Tolerance>,
    atol: Option<Tolerance>,
    method: Method,
    pub sensitivities: Vec<String>,
    covariances: Vec<String>,
    max_step: Option<f64>,
    max_steps: Option<usize>,
    max_events: Option<usize>,
    record_from: Option<f64>,
    until_steady: bool,
}

/// The value that an option has been given.
struct Given<'a, 'py>(&'a str, &'a Bound<'py, PyAny>);

impl<'py> Given<'_, 'py> {
    fn refuse(&self, wanted: &str) -> PyErr {
        let shown = self.1.py().import("reprlib").and_then(|it| it.call_method1("repr", (self.1,)));
        shown.map_or_else(
            |error| error,
            |shown| bad(self.0, format!("it is {shown}; give {wanted}")),
        )
    }

    fn extract<T: FromPyObjectOwned<'py>>(&self, wanted: &str) -> PyResult<T> {
        self.1.extract().map_err(|_| self.refuse(wanted))
    }

    /// A count, which may be written as `1e6`.
    fn count(&self) -> PyResult<usize> {
        let is_whole =
            |value: &f64| value.fract() == 0.0 && (0.0..usize::MAX as f64).contains(value);
        let written = || self.1.extract().ok().filter(is_whole).map(|value| value as usize);
        self.1
            .extract()
            .ok()
            .or_else(written)
            .ok_or_else(|| self.refuse("a whole number from 0 to 1e19"))
    }

    fn list(&self) -> PyResult<Vec<f64>> {
        let array: PyReadonlyArrayDyn<f64> = match self.1.extract() {
            Ok(array) => array,
            Err(_) => self
                .1
                .py()
                .import("picard_ode._arrays")?
                .call_method1("real_array", (self.0, self.1))?
                .extract()?,
        };
        let array = array.as_array();
        if array.ndim() == 1 {
            Ok(array.iter().copied().collect())
        } else {
            Err(self.refuse("a list of numbers"))
        }
    }

    fn tolerance(&self) -> PyResult<Tolerance> {
        self.1.extract::<f64>().map(Tolerance::from).or_else(|_| Ok(self.list()?.into()))
    }

    fn names(&self) -> PyResult<Vec<String>> {
        if self.1.is_instance_of::<PyString>() {
            return Ok(vec![self.extract("a name")?]);
        }
        let names = self.1.try_iter().and_then(|names| names.map(|name| name?.extract()).collect());
        names.map_err(|_| self.refuse("a list of names"))
    }

    fn choice<T>(&self, wanted: &str, choose: impl FnOnce(&str) -> Option<T>) -> PyResult<T> {
        choose(&self.extract::<String>(wanted)?.to_lowercase()).ok_or_else(|| self.refuse(wanted))
    }

    fn method(&self) -> PyResult<Method> {
        self.choice(
            "\"auto\", which suits every system, or \"series\", \"collocation\" or \"stiff\"",
            |name| match name {
                "auto" => Some(Method::Auto),
                "series" => Some(Method::Series),
                "collocation" => Some(Method::Collocation),
                "stiff" | "radau" => Some(Method::Stiff),
                _ => None,
            },
        )
    }

    fn kind(&self) -> PyResult<Kind> {
        self.choice("\"cpu\", \"gpu\", or one of `devices()`", |name| match name {
            "cpu" => Some(Kind::Cpu),
            "gpu" => Some(Kind::Gpu(None)),
            _ => Some(Kind::Gpu(Some(name.strip_prefix("gpu:")?.parse().ok()?))),
        })
    }

    fn is_double(&self) -> PyResult<bool> {
        let dtype = numpy::PyArrayDescr::new(self.1.py(), self.1).map(|dtype| dtype.to_string());
        match dtype.as_deref() {
            Ok("float64") => Ok(true),
            Ok("float32") => Ok(false),
            _ => Err(self.refuse("\"float64\" or \"float32\"")),
        }
    }

    fn threads(&self) -> PyResult<usize> {
        let count = self.count().ok().filter(|count| (1..=MAX_THREADS).contains(count));
        count.ok_or_else(|| self.refuse(&format!("1 to {MAX_THREADS}, or None for all cores")))
    }
}

impl Options {
    /// Reads the `given` ones. None stands for the default.
    pub fn read(given: &Bound<PyDict>) -> PyResult<Self> {
        let mut options = Self::default();
        for (name, value) in given {
            let name: PyBackedStr = name.extract()?;
            let given = Given(&name, &value);
            match &*name {
                name if !NAMES.contains(&name) => return Err(unknown(name)),
                _ if value.is_none() => {}
                "t_eval" => options.t_eval = Some(given.list()?),
                "samples" => options.samples = Some(given.count()?),
                "rtol" => options.rtol = Some(given.tolerance()?),
                "atol" => options.atol = Some(given.tolerance()?),
                "method" => options.method = given.method()?,
                "device" => options.device.kind = given.kind()?,
                "dtype" => options.device.is_double = Some(given.is_double()?),
                "threads" => options.device.threads = Some(given.threads()?),
                "sensitivities" => options.sensitivities = given.names()?,
                "covariances" => options.covariances = given.names()?,
                "max_step" => {
                    options.max_step =
                        Some(given.extract("a number")?).filter(|&it| it != f64::INFINITY)
                }
                "max_steps" => options.max_steps = Some(given.count()?),
                "max_events" => options.max_events = Some(given.count()?),
                "record_from" => options.record_from = Some(given.extract("a time")?),
                "until_steady" => options.until_steady = given.extract("True or False")?,
                _ => options.is_quiet = !given.extract::<bool>("True or False")?,
            }
        }
        if options.t_eval.is_some() && options.samples.is_some() {
            return Err(bad("samples", "`t_eval` is given too; keep one"));
        }
        Ok(options)
    }

    /// The samples of each run, if it has any.
    pub fn samples(&self) -> Option<usize> {
        self.t_eval.as_ref().map(Vec::len).or(self.samples)
    }

    pub fn solver(&self) -> Solver {
        fn set<T>(
            solver: Solver,
            value: Option<T>,
            option: impl FnOnce(Solver, T) -> Solver,
        ) -> Solver {
            if let Some(value) = value { option(solver, value) } else { solver }
        }
        let mut solver = match self.method {
            Method::Auto => Solver::auto(),
            Method::Series => Solver::series(),
            Method::Collocation => Solver::new(),
            Method::Stiff => Solver::stiff(),
        };
        solver = set(solver, self.t_eval.as_ref(), Solver::save_at);
        solver = set(solver, self.samples, Solver::samples);
        solver = set(solver, self.rtol.clone(), Solver::relative_tolerance);
        solver = set(solver, self.atol.clone(), Solver::absolute_tolerance);
        solver = set(solver, self.max_step, Solver::max_step);
        solver = set(solver, self.max_steps, Solver::max_steps);
        solver = set(solver, self.max_events, Solver::max_events);
        solver = set(solver, self.record_from, Solver::record_from);
        solver = solver.sensitivities(&self.sensitivities).covariances(&self.covariances);
        if self.until_steady { solver.until_steady() } else { solver }
    }
}

/// What to do in place of SciPy's keywords, and of those that only some calls take.
const REMEDIES: [(&[&str], &str); 7] = [
    (&["y0"], "give the starts among the values, as in `{\"start.x\": 1}`"),
    (&["args", "p0"], "give parameters and first guesses among the values, as in `{\"rate\": 1}`"),
    (&["dense_output"], "`solve` always keeps it, as `sol`"),
    (&["events"], "write a `when` in the model"),
    (
        &["first_step", "min_step", "jac", "jac_sparsity", "vectorized"],
        "Picard needs none, so leave it out",
    ),
    (&["draws", "seed", "low_discrepancy"], "`sweep`, `stream`, `statistics` and `sobol` take it"),
    (&["bounds", "starts", "max_iterations"], "`fit` takes it"),
];

fn unknown(name: &str) -> PyErr {
    if let Some((_, remedy)) = REMEDIES.iter().find(|(names, _)| names.contains(&name)) {
        return raise(format!("there is no option `{name}` here; {remedy}"));
    }
    let near =
        NAMES.iter().find(|known| strsim::damerau_levenshtein(name, known) <= name.len() / 4);
    raise(match near {
        Some(near) => format!("there is no option `{name}`; did you mean `{near}`?"),
        None => format!(
            "there is no option `{name}`; give parameters among the values, as in `{{\"{name}\": ...}}`. The options are {}",
            NAMES.join(", ")
        ),
    })
}
