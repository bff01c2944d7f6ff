//! A system as the compiler has left it.

use std::sync::Arc;

use picard_lang::code::Routines;
#[cfg(feature = "sbml")]
use picard_lang::compile_sbml;
use picard_lang::{Compiled, Dosing, Mistake, Shape, compile_text, compile_with_data};

use super::data::Data;
use super::host::{Origin, Plain, cells};
use super::table::Table;

/// The source of a system, with its shape and its code.
#[derive(Debug)]
pub struct Definition {
    pub(crate) text: String,
    pub(crate) shape: Arc<Shape>,
    pub(crate) routines: Routines,
    /// The default of each number among the parameters, if it has one.
    pub(crate) defaults: Vec<Option<f64>>,
    #[cfg_attr(not(feature = "export"), allow(dead_code, reason = "only dose records ask for it"))]
    pub(crate) dosing: Dosing,
    /// What each `data` has been given. Until all have been, the code means nothing.
    pub(crate) data: Vec<Option<Data>>,
}

impl Definition {
    /// Compiles `text`, which may be SBML. The system is called `name`, unless the text has a name of its own.
    pub(crate) fn new(name: &str, text: &str) -> Result<Self, Mistake> {
        Ok(Self::of(match text.trim_start_matches('\u{feff}').trim_start().starts_with('<') {
            true => compile_sbml(name, text)?,
            false => (text.to_owned(), compile_text(name, text)?),
        }))
    }

    /// The system that a text has been compiled to.
    pub(crate) fn of(
        (text, Compiled { shape, routines, defaults, dosing, .. }): (String, Compiled),
    ) -> Self {
        Self {
            text,
            data: vec![None; shape.data_fields.len()],
            shape: Arc::new(shape),
            routines,
            defaults,
            dosing,
        }
    }

    /// The same system with other `data`.
    pub(crate) fn with_data(&self, data: Vec<Option<Data>>) -> Result<Self, Mistake> {
        let arrays = Vec::from_iter(data.iter().map(|it| it.as_ref().map(Data::array)));
        let compiled = compile_with_data(&self.shape.name, &self.text, &arrays)?;
        Ok(Self { data, ..Self::of((self.text.clone(), compiled)) })
    }

    /// Whether it is the same system as `other`, with the same data.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.text == other.text && self.data == other.data
    }

    /// Sets `start` to what the `init`s give at `time`, for a run with these `parameters` and `tables`. The components that are
    /// `given` have those values in place of their `init`s, also in the `init`s of others.
    pub(crate) fn initialize(
        &self,
        time: f64,
        (parameters, tables): (&mut [f64], &[&Table]),
        given: impl Iterator<Item = (usize, f64)> + Clone,
        start: &mut [f64],
    ) {
        start.fill(0.0);
        let (constants, state) = (cells(parameters), cells(start));
        for round in &self.routines.init {
            Plain { time, state, constants, results: state, tables, origin: Origin::default() }
                .run(round);
            given.clone().for_each(|(i, value)| state[i].set(value));
        }
    }
}

#[cfg(not(feature = "sbml"))]
fn compile_sbml(_: &str, _: &str) -> Result<(String, Compiled), Mistake> {
    let message = "this is XML; to read SBML, turn on the feature `sbml`".to_owned();
    Err(Mistake { span: picard_lang::Span(0), message })
}
