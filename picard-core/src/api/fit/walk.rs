//! The walk from a minimum along one side of a profile, to the limit of a confidence interval.
//!
//! At each *station* one value is held, and the others are searched for from where they were at the last station inside the interval. The root of
//! the rise, its *height*, is nearly linear in the value, or in its logarithm. So steps aim at even heights, and the limit is found
//! by Newton's method and the secant.

use super::ending::Ending;
use super::profile::Limit;
use super::quadratic::Quadratic;
use super::search::{Search, Seeker};
use super::unknown::Unknown;
use crate::model::Status;

/// A step aims this share of the limit's height higher, and is at most this many times the one before.
const RISE: f64 = 0.3;
const GROWTH: f64 = 2.5;
/// The longest first step, in the logarithm or as a share of the value's size.
const FIRST_STEP: f64 = 0.5;
/// The height of a limit is right to this, or its place to this share of its distance.
const CLOSE: f64 = 2e-3;
const NARROW: f64 = 1e-4;
/// An endless range is followed for so many times the size of the value.
const FAR: f64 = 1e15;
const MAX_STATIONS: usize = 100;
/// A search at a station ends once it can gain no more than this.
const SLACK: f64 = 1e-4;
/// A deviance that is lower by this refutes the minimum.
const BETTER: f64 = 0.01;

#[derive(Clone)]
struct Station {
    /// Its distance from the minimum, in the logarithm if the value is searched in that.
    distance: f64,
    /// It is infinite if its search has failed.
    height: f64,
    /// The rate of the height.
    slope: f64,
    values: Vec<f64>,
    /// The length of the step that has led to it.
    step: f64,
}

pub(super) struct Walk<'a> {
    unknowns: &'a [Unknown],
    place: usize,
    /// It is -1 on the way down, and 1 on the way up.
    side: f64,
    /// The value at the minimum, and the deviance there.
    origin: f64,
    least: f64,
    pub threshold: f64,
    /// The distance to the end of the range.
    room: f64,
    /// The furthest station that is inside the interval, and the nearest beyond it that is not.
    inner: Station,
    outer: Option<Station>,
    /// The search at the next station, its distance, and the derivative of half the deviance by the held value.
    search: Option<(Search<'a>, f64, f64)>,
    stations: usize,
    /// Each value that has been tried, with the rise there.
    pub points: Vec<(f64, f64)>,
    pub limit: Limit,
    improvement: Option<(f64, Vec<f64>)>,
}

impl<'a> Walk<'a> {
    /// The walk of the value at `place` to one `side` of the point of `best`. It has about this `deviation`, and its first `guess` tells its size.
    pub fn new(
        (unknowns, place, side): (&'a [Unknown], usize, f64),
        best: &Search,
        threshold: f64,
        [deviation, guess]: [f64; 2],
    ) -> Self {
        let (unknown, origin) = (&unknowns[place], best.point[place]);
        let room = unknown.room(origin, true)[usize::from(side > 0.0)].abs();
        let size = Some(origin.abs().max(guess.abs())).filter(|it| it.is_normal()).unwrap_or(1.0);
        let (room, slope, longest) = match unknown.is_logarithmic() {
            true => (
                if room.is_finite() { room / origin } else { FAR.ln() },
                origin / deviation,
                FIRST_STEP,
            ),
            false => (
                if room.is_finite() { room } else { FAR * size },
                deviation.recip(),
                FIRST_STEP * size,
            ),
        };
        let inner = Station {
            distance: 0.0,
            height: 0.0,
            slope,
            values: best.point.as_slice().to_vec(),
            step: longest / GROWTH,
        };
        let (least, limit, points) = (best.deviance(), Limit::Unknown(origin), vec![(origin, 0.0)]);
        let (outer, search, stations, improvement) = Default::default();
        let mut this = Self {
            unknowns,
            place,
            side,
            origin,
            least,
            threshold,
            room,
            inner,
            outer,
            search,
            stations,
            points,
            limit,
            improvement,
        };
        this.go_on();
        this
    }

    /// A deviance under that of the minimum, if it has met one, with its values.
    pub fn improvement(&self) -> Option<(f64, &[f64])> {
        self.improvement.as_ref().map(|(deviance, values)| (*deviance, values.as_slice()))
    }

    /// The value at a `distance`, and its rate there.
    fn at(&self, distance: f64) -> (f64, f64) {
        let (unknown, is_end) = (&self.unknowns[self.place], distance >= self.room);
        let unit = if unknown.is_logarithmic() { self.origin } else { 1.0 };
        // The end of the range is met exactly.
        let value = unknown.moved(
            self.origin,
            self.side * unit * distance * if is_end { 1.0 + 1e-12 } else { 1.0 },
            true,
        );
        (value, self.side * if unknown.is_logarithmic() { value } else { 1.0 })
    }

    /// Begins the search at the next station, or else ends with a limit.
    fn go_on(&mut self) {
        match self.next() {
            Ok(distance) if self.stations < MAX_STATIONS => {
                let mut values = self.inner.values.clone();
                values[self.place] = self.at(distance).0;
                self.search =
                    Some((Search::new(self.unknowns, values).holding(self.place), distance, 0.0));
                self.stations += 1;
            }
            Ok(_) => self.limit = Limit::Unknown(self.at(self.inner.distance).0),
            Err(limit) => self.limit = limit,
        }
    }

    /// The distance of the next station, or the limit if there is no need of one.
    fn next(&self) -> Result<f64, Limit> {
        let (inner, goal, value) =
            (&self.inner, self.threshold.sqrt(), |distance| self.at(distance).0);
        // The distance at which the tangent of a station has this height.
        let reach = |from: &Station, height: f64| {
            if from.slope > 0.0 {
                from.distance + (height - from.height) / from.slope
            } else {
                f64::INFINITY
            }
        };
        let Some(outer) = &self.outer else {
            return match () {
                _ if inner.distance >= self.room || goal.is_infinite() => {
                    Err(Limit::Open(value(self.room)))
                }
                _ if goal - inner.height <= CLOSE => {
                    Err(Limit::At(value(reach(inner, goal).min(inner.distance * (1.0 + CLOSE)))))
                }
                _ => {
                    let aim = if inner.height > (1.0 - 1.5 * RISE) * goal {
                        goal
                    } else {
                        inner.height + RISE * goal
                    };
                    Ok(reach(inner, aim).min(inner.distance + GROWTH * inner.step).min(self.room))
                }
            };
        };
        let (gap, is_solved) = (outer.distance - inner.distance, outer.height.is_finite());
        let secant = inner.distance + gap * (goal - inner.height) / (outer.height - inner.height);
        if is_solved && (outer.height - goal).min(goal - inner.height) <= CLOSE {
            Err(Limit::At(value(secant)))
        } else if reach(inner, goal) > outer.distance && gap < outer.step / 8.0 {
            // The search there has begun from afar, and may have missed the valley.
            Ok(outer.distance)
        } else if gap > NARROW * outer.distance {
            let tangent = reach(inner, goal).min(outer.distance);
            Ok(((secant + tangent) / 2.0)
                .clamp(inner.distance + gap / 64.0, outer.distance - gap / 64.0))
        } else if is_solved {
            Err(Limit::At(value(secant)))
        } else {
            Err(if outer.distance >= self.room {
                Limit::Open(value(self.room))
            } else {
                Limit::Unknown(value(inner.distance))
            })
        }
    }

    /// Takes in a `search` that has ended at this `distance`, where half the deviance has this `slope` in the held value.
    fn arrive(&mut self, search: &Search, distance: f64, slope: f64) {
        let (rise, values) = (search.deviance() - self.least, search.point.as_slice().to_vec());
        if search.quadratic.as_ref().is_some_and(|it| rise < -BETTER - it.hidden_gain()) {
            self.limit = Limit::Unknown(self.at(distance).0);
            self.improvement = Some((search.deviance(), values));
            return;
        }
        // A search that has not ended gives only an upper bound.
        let is_solved = rise < self.threshold
            || matches!(search.ending, Some(Ending::Converged | Ending::Stalled));
        let (height, (value, rate)) =
            (if is_solved { rise.max(0.0).sqrt() } else { f64::INFINITY }, self.at(distance));
        self.points.retain(|point| point.0 != value);
        self.points.extend(is_solved.then_some((value, rise)));
        let slope = if height > SLACK.sqrt() { slope * rate / height } else { 0.0 };
        let station =
            Station { distance, height, slope, values, step: distance - self.inner.distance };
        if height * height < self.threshold {
            self.outer = self.outer.take().filter(|outer| outer.distance > distance);
            self.inner = station;
        } else {
            self.outer = Some(station);
        }
        self.go_on();
    }
}

impl Seeker for Walk<'_> {
    fn trial(&self) -> Option<&[f64]> {
        self.search.as_ref()?.0.trial()
    }

    fn advance(&mut self, outcome: Result<Quadratic, Status>, max_iterations: usize) {
        let Some((mut search, distance, mut slope)) = self.search.take() else { return };
        let (before, there) =
            (search.deviance(), outcome.as_ref().map_or(0.0, |it| it.gradient[self.place]));
        search.advance(outcome.map(|it| it.holding(self.place, SLACK)), max_iterations);
        if search.deviance() != before {
            slope = there;
        }
        match search.ending {
            Some(_) => self.arrive(&search, distance, slope),
            None => self.search = Some((search, distance, slope)),
        }
    }
}
