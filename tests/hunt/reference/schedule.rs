//! The known times of a run.

use super::evaluation::Point;
use crate::case::{Case, Trigger};

const MAX_PERIODS: f64 = 5000.0;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Appointment {
    /// An event, by its index, with its own time before any lag.
    Event(usize, f64),
    Sample,
}

/// The instants of the span, each with what is due then: the events in the order of the text, and then the sample. Times that
/// differ only by rounding are one instant. There is no schedule with a period that is too short or not positive.
pub fn schedule(case: &Case, point: &Point) -> Option<Vec<(f64, Vec<Appointment>)>> {
    let (start, end) = case.span;
    let rounding = 8.0 * f64::EPSILON * start.abs().max(end.abs());
    let mut all =
        Vec::from_iter(case.sample_times().into_iter().map(|time| (time, Appointment::Sample)));
    for (index, event) in case.events.iter().enumerate() {
        let times = match &event.trigger {
            Trigger::When(_) | Trigger::Floor(_) => vec![],
            Trigger::At(time) => vec![point.unlocked(start, time)],
            Trigger::AtKnots(table, _) => case.tables[*table].knots.clone(),
            Trigger::Every { period, first } => {
                let [period, first] = [period, first].map(|it| point.unlocked(start, it));
                let count =
                    Some((end - first) / period).filter(|&it| period > 0.0 && it < MAX_PERIODS)?;
                (0..count as usize + 2).map(|k| first + k as f64 * period).collect()
            }
        };
        let lag = if let Trigger::AtKnots(_, lag) = &event.trigger {
            point.unlocked(start, lag)
        } else {
            0.0
        };
        let within = times
            .into_iter()
            .filter(|time| (start - rounding..=end + rounding).contains(&(time + lag)));
        all.extend(within.map(|time| (time + lag, Appointment::Event(index, time))));
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let instant = |together: &[(f64, Appointment)]| {
        let mut due = Vec::from_iter(together.iter().map(|it| it.1));
        due.sort_by(|a, b| a.partial_cmp(b).unwrap());
        (together[0].0, due)
    };
    Some(all.chunk_by(|a, b| b.0 - a.0 <= rounding).map(instant).collect())
}
