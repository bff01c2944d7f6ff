//! Problems and results outside the process: files, serde, and other machines.

#[cfg(feature = "mpi")]
pub(crate) mod cluster;
#[cfg(feature = "export")]
pub(crate) mod doses;
#[cfg(feature = "export")]
pub(crate) mod export;
#[cfg(feature = "export")]
pub(crate) mod import;
#[cfg(feature = "export")]
mod model_file;
#[cfg(feature = "sbml")]
pub(crate) mod petab;
pub(crate) mod serialization;
#[cfg(feature = "export")]
mod text;
