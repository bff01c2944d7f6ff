//! The compiled part of the Python package. It moves arrays in and out of `picard-core`, and holds no numerics.
//!
//! `python/picard_ode/_native.pyi` has its interface, which is private to the package.

mod device;
mod doses;
mod error;
mod experiment;
mod fit;
mod inputs;
mod model;
mod options;
mod petab;
mod runs;
mod solution;
mod statistics;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        device::adapters,
        doses::{DoseRecords, infusion_points, just_before},
        error::Error,
        fit::fit,
        inputs::Table,
        model::Model,
        petab::Petab,
        runs::{Runs, Stream},
        solution::Solution,
        statistics::{Indices, Statistics},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
