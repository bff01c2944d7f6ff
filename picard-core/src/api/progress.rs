//! Telling the user how far a sweep has got, and asking whether it is to go on.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::model::Error;

/// The user's callbacks.
#[derive(Clone, Default)]
pub(crate) struct Callbacks {
    pub progress: Option<Arc<dyn Fn(usize) + Send + Sync>>,
    pub is_cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Callbacks {
    /// The same, for work that is not to be counted.
    pub fn quiet(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }
}

impl fmt::Debug for Callbacks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Callbacks").finish_non_exhaustive()
    }
}

/// Counts finished runs for the user's callbacks. The default has none.
#[derive(Default)]
pub struct Progress {
    callbacks: Callbacks,
    done: Mutex<usize>,
}

impl Progress {
    pub(crate) fn new(callbacks: Callbacks) -> Self {
        Self { callbacks, done: Mutex::new(0) }
    }

    /// One for work that is not to be counted.
    #[must_use]
    pub fn quiet(&self) -> Self {
        Self::new(self.callbacks.quiet())
    }

    /// Reports that `runs` more are done.
    pub fn add(&self, runs: usize) {
        if let Some(callback) = self.callbacks.progress.as_ref().filter(|_| runs > 0) {
            let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += runs;
            callback(*done);
        }
    }

    /// Fails if the user has cancelled the work.
    pub fn check(&self) -> Result<(), Error> {
        match &self.callbacks.is_cancelled {
            Some(is_cancelled) if is_cancelled() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}
