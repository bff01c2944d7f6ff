//! A solver's options, with the program that `solve` has made of them.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

use crate::kernel::Program;
use crate::model::Error;
use crate::num::Precision;
use crate::plan::{Equations, Options, Plan, Purpose};

/// Making a program takes as long as a short run, so that of the first system is kept until the options change.
#[derive(Clone)]
pub(crate) struct Prepared {
    options: Arc<Options>,
    kept: OnceLock<(Equations, Arc<Program>)>,
}

impl Prepared {
    pub fn new(options: Options) -> Self {
        Self { options: Arc::new(options), kept: OnceLock::new() }
    }

    pub fn shared(&self) -> Arc<Options> {
        Arc::clone(&self.options)
    }

    /// The program that solves one problem of `equations`.
    pub fn program(&self, equations: &Equations) -> Result<Arc<Program>, Error> {
        if let Some((_, program)) = self.kept.get().filter(|(kept, _)| kept.are(equations)) {
            return Ok(Arc::clone(program));
        }
        let program =
            Arc::new(Program::new(Plan::new(self, equations, Precision::Double, Purpose::Solve)?));
        self.kept.get_or_init(|| (equations.clone(), Arc::clone(&program)));
        Ok(program)
    }
}

impl Deref for Prepared {
    type Target = Options;

    fn deref(&self) -> &Options {
        &self.options
    }
}

impl DerefMut for Prepared {
    fn deref_mut(&mut self) -> &mut Options {
        self.kept.take();
        Arc::make_mut(&mut self.options)
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.options.fmt(f)
    }
}
