//! What samples of the slopes cannot show. Every adaptive stepper passes through these checks.
//!
//! | Check | Module | It keeps a step from |
//! |---|---|---|
//! | Scale | [`floors`], [`audit`], [`noise`] | Losing a component that is small in its unit |
//! | Pulses and poles | [`arguments`], [`sampler`], [`profile`] | Passing over a pulse, or through a pole |
//! | Clock | [`clock`] | Blurring a pulse that is only a few ticks of the time wide |
//! | Blur | [`blur`] | Letting rounding decide what a stiff contact or a sharp pulse does |
//! | Growth | [`growth`] | Damping a mode that should grow |
//! | Range | [`range`] | Losing a term that single precision cannot hold |

mod arguments;
mod audit;
pub(super) mod blur;
mod clock;
pub(super) mod floors;
mod growth;
mod magnified;
mod noise;
mod profile;
mod range;
mod sampler;

pub(super) use arguments::ArgumentChecks;
pub(super) use audit::{Audit, Audited, CANCELLATION};
pub(super) use blur::Blur;
pub(super) use growth::{Growth, Linearization};
pub(super) use noise::Noise;
pub(super) use range::RangeCheck;
