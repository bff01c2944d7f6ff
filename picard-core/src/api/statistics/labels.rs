//! The names and the times of the columns of a study's results.

use std::sync::Arc;

use crate::api::results::Column;
use crate::model::{Error, Shape, names};
use crate::plan::Plan;
use crate::study::{Columns, Quantity};

#[derive(Clone, Debug)]
pub(crate) struct Labels {
    pub shape: Arc<Shape>,
    pub columns: Columns,
    /// The times of the samples, or else the end of the span.
    pub times: Vec<f64>,
    /// The relative tolerance of the results.
    pub tolerance: f64,
}

/// A result, with its column at each time. One that is of a whole run or of its end has just one, and no time.
pub(super) struct Series {
    pub name: String,
    pub columns: Vec<(usize, Option<f64>)>,
}

impl Labels {
    pub(super) fn new(plan: &Plan, span: (f64, f64)) -> Self {
        let shape = Arc::clone(&plan.equations.own_shape);
        Self {
            columns: Columns::new(&shape, plan.samples),
            shape,
            tolerance: plan.accuracy.least_relative,
            times: if plan.samples > 0 { plan.sample_times(span).collect() } else { vec![span.1] },
        }
    }

    /// The columns of the result `name`.
    pub(super) fn find(&self, name: &str) -> Result<Vec<usize>, Error> {
        let refusal = match Column::find(&self.shape, None, name)?.quantity() {
            None => format!(
                "`{name}` is an input; name a state, an output or a tracked value, or make it an `output`"
            ),
            Some((Quantity::EndTime, true)) if self.columns.samples > 0 => {
                format!(
                    "`{name}` is the same in all runs; call `times`, or name `end.{name}` for when they have ended"
                )
            }
            Some((quantity, is_sampled)) => {
                return Ok(self.series_of(quantity, is_sampled).map(|it| it.0).collect());
            }
        };
        Err(Error::Data(refusal))
    }

    fn series_of(
        &self,
        quantity: Quantity,
        is_sampled: bool,
    ) -> impl Iterator<Item = (usize, Option<f64>)> {
        let is_sampled = is_sampled && self.columns.samples > 0;
        (0..if is_sampled { self.columns.samples } else { 1 }).map(move |k| {
            (
                self.columns.place(quantity, is_sampled.then_some(k)),
                is_sampled.then(|| self.times[k]),
            )
        })
    }

    /// The results that a table shows. Where runs `end_early`, their ends are among those even beside samples.
    pub(super) fn all(&self, end_early: bool) -> Vec<Series> {
        let shape = &self.shape;
        let of_point = || {
            let states = names(&shape.state_fields).zip((0..).map(Quantity::State));
            states.chain(names(&shape.output_fields).zip((0..).map(Quantity::Output)))
        };
        let tracked =
            shape.tracks.iter().map(|track| track.0.to_string()).zip((0..).map(Quantity::Tracked));
        let ends = of_point()
            .filter(|_| self.columns.samples > 0)
            .chain([(shape.time.to_string(), Quantity::EndTime)]);
        let ends =
            ends.filter(|_| end_early).map(|(name, quantity)| (format!("end.{name}"), quantity));
        let series = |is_sampled| {
            move |(name, quantity)| Series {
                name,
                columns: self.series_of(quantity, is_sampled).collect(),
            }
        };
        of_point().map(series(true)).chain(tracked.chain(ends).map(series(false))).collect()
    }
}
