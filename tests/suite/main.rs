//! The tests of the public interface, as one program so that each system is compiled once.

#[cfg(feature = "gpu")]
mod adapter;
mod algebraic;
mod arrays;
mod backends;
mod checks;
mod classics;
mod coincidences;
#[cfg(feature = "export")]
mod columns;
#[cfg(feature = "export")]
mod dose_records;
mod dosing;
mod events;
mod expressions;
#[cfg(feature = "gpu")]
mod fast_math;
#[cfg(feature = "export")]
mod files;
mod firings;
mod fitting;
mod found;
mod functions;
mod inputs;
mod language;
mod likelihoods;
mod minima;
mod models;
mod networks;
mod options;
mod paper;
mod phases;
mod piecewise;
mod reference;
mod relaxation;
mod relay;
mod results;
#[cfg(feature = "sbml")]
mod sbml;
mod schedules;
mod sensitivities;
mod series;
#[cfg(feature = "gpu")]
mod shaders;
mod sparse;
mod steady;
mod stiff;
mod studies;
mod sweeps;
mod systems;
mod tables;
mod text;
mod textbook;
mod times;
mod tracking;
mod uniform;
mod ways;
#[cfg(any(feature = "export", feature = "ndarray", feature = "serde"))]
mod workflow;
