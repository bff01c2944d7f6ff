//! The methods. All but the series solve the collocation equations `U = y + h F(U) W` of a step.

mod collocation;
mod nodes;
mod radau;
mod series;
mod traces;
mod uniform;

pub(crate) use collocation::{Collocation, CollocationSlots, Packing, Spread};
pub(super) use radau::{Exit, Radau, RadauSlots};
pub(super) use series::Series;
pub(crate) use series::SeriesParts;
pub(super) use uniform::Uniform;
