//! A system as the compiler has left it.

use std::sync::Arc;

use picard_lang::code::Routines;
use picard_lang::{Compiled, Mistake, Shape, compile_text};

use super::host::{Plain, cells};
use super::table::Table;

/// The source of a system, with its shape and its code.
#[derive(Debug)]
pub struct Definition {
    pub(crate) text: String,
    pub(crate) shape: Arc<Shape>,
    pub(crate) routines: Routines,
    /// The default of each number among the parameters, if it has one.
    pub(crate) defaults: Vec<Option<f64>>,
}

impl Definition {
    /// Compiles `text`. The system is called `name`, unless the text has a name of its own.
    pub(crate) fn new(name: &str, text: &str) -> Result<Self, Mistake> {
        let Compiled { shape, routines, defaults, .. } = compile_text(name, text)?;
        Ok(Self { text: text.to_owned(), shape: Arc::new(shape), routines, defaults })
    }

    /// Sets `start` to what the `init`s give at `time`, for a run with these `parameters` and `tables`.
    pub(crate) fn initialize(
        &self,
        time: f64,
        (parameters, tables): (&mut [f64], &[&Table]),
        start: &mut [f64],
    ) {
        start.fill(0.0);
        let (constants, state) = (cells(parameters), cells(start));
        self.routines
            .init
            .iter()
            .for_each(|round| Plain { time, state, constants, results: state, tables }.run(round));
    }
}
