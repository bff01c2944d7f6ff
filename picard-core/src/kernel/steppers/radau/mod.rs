//! Radau IIA collocation for stiff systems, solved by simplified Newton iteration.

mod exit;
mod jacobians;
mod newton;
mod slots;
mod stability;
mod stepper;

pub(crate) use exit::Exit;
pub(crate) use slots::RadauSlots;
pub(crate) use stepper::Radau;
