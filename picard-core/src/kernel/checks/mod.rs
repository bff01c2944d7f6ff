//! What samples of the slopes cannot show. Every adaptive stepper passes through these checks.
//!
//! | Check | Module | It keeps a step from |
//! |---|---|---|
//! | Scale | [`floors`], [`audit`], [`noise`] | Losing a component that is small in its unit |

mod audit;
pub(super) mod floors;
mod noise;

pub(super) use audit::{Audit, Audited};
pub(super) use noise::Noise;
