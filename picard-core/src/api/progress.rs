//! Telling the user how far a sweep has got.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone)]
pub(crate) struct Callback(pub Arc<dyn Fn(usize) + Send + Sync>);

impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}

/// Counts finished runs for the user's callback. The default has none.
#[derive(Default)]
pub struct Progress {
    callback: Option<Callback>,
    done: Mutex<usize>,
}

impl Progress {
    pub(crate) fn new(callback: Option<Callback>) -> Self {
        Self { callback, done: Mutex::new(0) }
    }

    /// Reports that `runs` more are done.
    pub fn add(&self, runs: usize) {
        if let Some(callback) = self.callback.as_ref().filter(|_| runs > 0) {
            let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += runs;
            callback.0(*done);
        }
    }
}
