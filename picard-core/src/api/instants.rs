//! Times that come just before an instant.

use crate::num::Precision;
use crate::plan::times::direction;

/// How many widths of an instant lie between a time and the one just before it. A dose with a lag has the rounding of several terms.
const WIDTHS: f64 = 16.0;

/// The time at which a run over `span` has all but reached `time`, so that nothing has fired there yet.
///
/// A sample at the time of a dose shows the state after it. One at this time shows the trough, in both precisions. It is earlier by
/// 2e-12 of the span and of its distance from 0, or later if the span runs backwards. To sample before a dose at the start of the span, begin the
/// span at this time too.
///
/// ```
/// use picard_core::{Model, Solver, just_before};
///
/// let (model, span) = (Model::parse("dx/dt = 0; every 12 from 0 { x = x + 1; }")?, (0.0, 24.0));
/// let path = Solver::auto().save_at([just_before(12.0, span), 12.0]).solve(&model.problem(span))?;
/// assert_eq!(path.values("x")?, [1.0, 2.0]);
/// # Ok::<(), picard_core::Error>(())
/// ```
pub fn just_before(time: f64, span: (f64, f64)) -> f64 {
    let size = span.0.abs() + (span.1 - span.0).abs();
    let size = if size == 0.0 { 1.0 } else { size };
    time - direction(span) * size * WIDTHS * Precision::Single.instant()
}
