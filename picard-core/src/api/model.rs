//! A system that is given as text while the program runs.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use smallvec::SmallVec;

use super::problem::{Problem, ProblemRow, Solvable};
use super::symbolic::Symbolic;
use crate::model::record::find;
use crate::model::{Data, Definition, Error, Field, Shape, Table, find_number, names};
use crate::plan::{Direction, Equations, direction_named};

/// A system that is given as text while the program runs, in the language of `ode!`.
///
/// Its problems and results are reached by name, and go wherever those of `ode!` do. A clone is cheap. Its machine code and its
/// variational equations are freed with the last clone, problem or run.
///
/// ```
/// use picard_core::{Cpu, Model, Solver, linspace};
///
/// let model = Model::parse("param rate = 1; dy/dt = -rate * y;")?;
/// let base = model.problem((0.0, 1.0)).with("start.y", 2.0);
/// let problems = linspace(0.0, 1.0, 11).map(|rate| base.clone().with("rate", rate));
/// let ends = Solver::auto().sweep(problems, &Cpu::new())?.values("y")?;
/// assert!((ends[10] - 2.0 / 1_f64.exp()).abs() < 1e-7);
/// # Ok::<(), picard_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Model(Arc<Equations>);

impl Model {
    /// Compiles the body of a system, or a whole one with its name, as `ode!` takes it. With the feature `sbml`, the text may also be SBML.
    ///
    /// # Errors
    /// At the first mistake, with its line, its column and its remedy. Also if the text is past a limit of the language.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::named("the model", text).map_err(Error::Data)
    }

    /// As [`Model::parse`], with the `name` that it has unless the text gives one.
    pub(crate) fn named(name: &str, text: &str) -> Result<Self, String> {
        Definition::new(name, text).map(Self::of).map_err(|mistake| mistake.in_text(text))
    }

    pub(crate) fn of(definition: Definition) -> Self {
        Self(Arc::new(Equations::new(definition)))
    }

    /// The model with these numbers for its `data` called `name`. It is compiled again for them.
    ///
    /// # Errors
    /// If it has no such `data`, that has other lengths, or the numbers put a subscript out of range.
    pub fn with_data(&self, name: &str, data: Data) -> Result<Self, Error> {
        let (definition, what) = (self.definition(), format!("the data of {}", self.shape().name));
        let mut all = definition.data.clone();
        all[find(name, &self.data(), &what).map_err(Error::Data)?] = Some(data);
        let definition = definition
            .with_data(all)
            .map_err(|mistake| Error::Data(mistake.in_text(&definition.text)))?;
        Ok(Self::of(definition))
    }

    pub(super) fn definition(&self) -> &Definition {
        self.0.definition().expect("a model is made of one")
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.definition().shape
    }

    /// The parameter or the start called `name`.
    pub(super) fn input(&self, name: &str) -> Result<Direction, String> {
        let shape = self.shape();
        direction_named(shape, name).map_err(|mistake| {
            if shape.tables.iter().any(|table| table == name) {
                format!("`{name}` is a table; give it by `with_table`")
            } else if shape.data_fields.iter().any(|field| name.split('[').next() == Some(&field.name)) {
                format!("`{name}` is data, which all runs share; give it by the model's `with_data`")
            } else if let Some(first) = self.elements(name).first() {
                format!("`{name}` is an array; give it by `with_array`, or name an element, as in `{first}`")
            } else if find_number(&shape.output_fields, &shape.spelling(name.trim_start_matches("start."))).is_some() {
                format!("`{name}` is computed from other values; give those")
            } else {
                mistake
            }
        })
    }

    /// The names of the elements of the array of parameters or starts called `name`.
    pub(super) fn elements(&self, name: &str) -> Vec<String> {
        let (fields, bare) = match name.strip_prefix("start.") {
            Some(state) => (&self.shape().state_fields, state),
            None => (&self.shape().parameter_fields, name.trim_start_matches("param.")),
        };
        let own = fields.iter().find(|field| field.name == bare && !field.lengths.is_empty());
        own.map_or(Vec::new(), |field| {
            names(&[Field { name: name.to_owned().into(), ..field.clone() }]).collect()
        })
    }

    /// The problem over `span` with the defaults of the parameters, and with the start that the `init`s give. A state that has
    /// none starts at 0.
    pub fn problem(&self, span: (f64, f64)) -> Problem<Self> {
        Problem::assemble(self.clone(), Given::default(), span, self.shape().has_init)
    }

    /// The names of the parameters, with `mass[2]` for an element of an array.
    pub fn parameters(&self) -> Vec<String> {
        names(&self.shape().parameter_fields).collect()
    }

    /// The names of the states.
    pub fn states(&self) -> Vec<String> {
        names(&self.shape().state_fields).collect()
    }

    /// The names of the outputs.
    pub fn outputs(&self) -> Vec<String> {
        names(&self.shape().output_fields).collect()
    }

    /// The names of the tracked values.
    pub fn tracked(&self) -> Vec<String> {
        self.shape().tracks.iter().map(|(name, _)| name.to_string()).collect()
    }

    /// The names of the tables.
    pub fn tables(&self) -> Vec<String> {
        self.shape().tables.iter().map(|name| name.to_string()).collect()
    }

    /// The names of the arrays of `data`.
    pub fn data(&self) -> Vec<String> {
        self.shape().data_fields.iter().map(|field| field.name.to_string()).collect()
    }
}

/// Prints its text, which parses to the same model but for its data.
impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.definition().text)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Model").field(&self.shape().name).finish()
    }
}

/// Models are equal if their texts and their data are.
impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.definition().is(other.definition())
    }
}

/// Values with their places.
type Placed = [(usize, f64)];

/// What has been given to a problem of a [`Model`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Given {
    /// Values by their places among the parameters and then the starts, in that order.
    values: SmallVec<[(usize, f64); 4]>,
    /// Tables by their places, in that order.
    tables: Vec<(usize, Table)>,
    /// What was wrong with the first thing that could not be given.
    mistake: Option<Arc<str>>,
}

/// A name that is wrong is an error once the problem is solved, as a bad option of a solver is.
impl Problem<Model> {
    /// The problem with another value of a parameter or a start, as in `"rho"`, `"mass[2]"` and `"start.x"`.
    ///
    /// A start that is not given follows its `init`. One that is given takes the place of that, also in the `init`s of others.
    #[must_use]
    pub fn with(mut self, name: &str, value: f64) -> Self {
        match self.system().input(name) {
            Ok(Direction::Parameter(k)) => self.start.set(k, value),
            Ok(Direction::Start(i)) => {
                let place = self.system().shape().parameters + i;
                self.start.set(place, value);
            }
            Err(mistake) => _ = self.start.mistake.get_or_insert(mistake.into()),
        }
        self
    }

    /// The problem with other `values` for all of an array, as in `"mass"` and `"start.x"`. One of two dimensions takes them row by row.
    #[must_use]
    pub fn with_array(
        mut self,
        name: &str,
        values: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>,
    ) -> Self {
        let (elements, mut values) = (self.system().elements(name), values.into_iter());
        let mut count = 0;
        for (element, value) in elements.iter().zip(&mut values) {
            (self, count) = (self.with(element, *value.borrow()), count + 1);
        }
        if count < elements.len() {
            let mistake =
                format!("`{name}` has more elements than the {count} given; give a value for each");
            self.start.mistake.get_or_insert(mistake.into());
        } else if elements.is_empty() || values.next().is_some() {
            // There is no such element, and its error says why.
            self = self.with(&format!("{name}[{count}]"), 0.0);
        }
        self
    }

    /// The problem with the `table` called `name`.
    #[must_use]
    pub fn with_table(mut self, name: &str, table: Table) -> Self {
        let tables = &mut self.start.tables.clone();
        match find(
            name,
            &self.system().tables(),
            &format!("the tables of {}", self.system().shape().name),
        ) {
            Ok(k) => {
                tables.retain(|&(other, _)| other != k);
                tables.insert(tables.partition_point(|&(other, _)| other < k), (k, table));
                self.start.tables = std::mem::take(tables);
            }
            Err(mistake) => _ = self.start.mistake.get_or_insert(mistake.into()),
        }
        self
    }

    /// The value of a parameter or a start.
    ///
    /// # Errors
    /// If there is none of that name, or the problem is incomplete.
    pub fn value(&self, name: &str) -> Result<f64, Error> {
        Model::__check(self, &self.system().0, &|_| false)?;
        Ok(match direction_named(self.system().shape(), name).map_err(Error::Data)? {
            Direction::Parameter(k) => self.row().parameters[k],
            Direction::Start(i) => self.row().start[i],
        })
    }
}

impl Given {
    fn set(&mut self, place: usize, value: f64) {
        match self.values.binary_search_by_key(&place, |given| given.0) {
            Ok(at) => self.values[at].1 = value,
            Err(at) => self.values.insert(at, (place, value)),
        }
    }

    /// The values of the parameters, of which there are `count`, and then those of the starts.
    fn split(&self, count: usize) -> (&Placed, &Placed) {
        self.values.split_at(self.values.partition_point(|given| given.0 < count))
    }
}

impl Solvable for Model {
    type Start = Given;

    const MAY_HAVE_TABLES: bool = true;

    fn __known() -> Option<Cow<'static, Equations>> {
        None
    }

    fn __equations_of(&self) -> Cow<'_, Equations> {
        Cow::Borrowed(&self.0)
    }

    fn __check(
        problem: &Problem<Self>,
        equations: &Equations,
        is_open: &dyn Fn(usize) -> bool,
    ) -> Result<(), Error> {
        let (model, Given { values, tables, mistake }) = (problem.system(), &problem.start);
        let is_missing = |(k, default): (usize, &Option<f64>)| {
            default.is_none() && values.binary_search_by_key(&k, |it| it.0).is_err() && !is_open(k)
        };
        let name = &model.shape().name;
        Err(Error::Data(if let Some(mistake) = mistake {
            mistake.to_string()
        } else if !model.0.are(equations) {
            "the problems are of different models; solve those of each model together".to_owned()
        } else if let Some(k) = model.definition().data.iter().position(Option::is_none) {
            format!(
                "the data `{}` of {name} has no numbers; give them by the model's `with_data`",
                model.data()[k]
            )
        } else if let Some(k) = model.definition().defaults.iter().enumerate().position(is_missing)
        {
            format!(
                "`{}` of {name} has no default; give it a value by `with`",
                model.parameters()[k]
            )
        } else if let Some(k) = (0..model.shape().tables.len())
            .find(|&k| tables.get(k).is_none_or(|table| table.0 != k))
        {
            format!(
                "the table `{}` of {name} has no points; give them by `with_table`",
                model.shape().tables[k]
            )
        } else {
            return Ok(());
        }))
    }

    fn __parameters(problem: &Problem<Self>, parameters: &mut [f64]) {
        let defaults = &problem.system().definition().defaults;
        parameters
            .iter_mut()
            .zip(defaults)
            .for_each(|(value, default)| *value = default.unwrap_or(f64::NAN));
        problem.start.split(defaults.len()).0.iter().for_each(|&(k, value)| parameters[k] = value);
    }

    fn __start(problem: &Problem<Self>, start: &mut [f64]) {
        let (definition, shape) = (problem.system().definition(), problem.system().shape());
        let (start, given) = (&mut start[..shape.states], problem.start.split(shape.parameters).1);
        let given = given.iter().map(|&(place, value)| (place - shape.parameters, value));
        if shape.has_init && problem.start.tables.len() == shape.tables.len() {
            let mut parameters = SmallVec::<[f64; 32]>::from_elem(0.0, shape.parameters);
            Self::__parameters(problem, &mut parameters);
            definition.initialize(
                problem.span().0,
                (&mut parameters, &Self::__tables_of(problem)),
                given,
                start,
            );
        } else {
            start.fill(0.0);
            given.for_each(|(i, value)| start[i] = value);
        }
    }

    fn __tables_of(problem: &Problem<Self>) -> Vec<&Table> {
        problem.start.tables.iter().map(|(_, table)| table).collect()
    }

    fn __overridden(problem: &Problem<Self>) -> Vec<usize> {
        let count = problem.system().shape().parameters;
        problem.start.split(count).1.iter().map(|(place, _)| place - count).collect()
    }
}

impl Symbolic for Model {
    fn __problem(equations: &Equations, row: ProblemRow) -> Problem<Self> {
        let mut given =
            Given { tables: row.tables.into_iter().enumerate().collect(), ..Given::default() };
        given.values.extend(row.parameters.iter().copied().enumerate());
        row.overridden.iter().for_each(|&i| given.set(row.parameters.len() + i, row.start[i]));
        Problem::assemble(Self(Arc::new(equations.clone())), given, row.span, row.uses_init)
    }

    fn __scheduled(
        base: Problem<Self>,
        span: (f64, f64),
        tables: Vec<(usize, Table)>,
    ) -> Result<Problem<Self>, Error> {
        let names = base.system().tables();
        let give = |problem: Problem<Self>, (place, table): (usize, Table)| {
            problem.with_table(&names[place], table)
        };
        Ok(tables.into_iter().fold(base.over(span), give))
    }

    fn __varied(base: &Problem<Self>, places: &[usize], values: &[f64]) -> Problem<Self> {
        let mut problem = base.clone();
        places.iter().zip(values).for_each(|(&place, &value)| problem.start.set(place, value));
        problem
    }
}
