//! Format 1: the serde forms, and the columns of the CSV and npy files.
//!
//! The files in `data` are what the release made of [`sweeps`] and of [`patients`]. Numbers that a solver computed may
//! move within the tolerance, and counts of work may change; all else must stay as it is.

#![cfg(all(feature = "export", feature = "serde"))]

use std::path::{Path, PathBuf};

use picard::{
    Columns, Cpu, Error, Event, Fitted, Problem, Runs, Solver, Stats, Status, System, ode,
};
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde_json::Value;

use crate::patients;

ode! {
    /// `run` and `h` are names that the columns have taken already.
    Stored {
        param run = 0.5, gravity[2] = [9, 0.8];
        state h, v[1];
        dh/dt = v[0];
        dv[0]/dt = -sum(k in 0..2, gravity[k]);
        when h < 0 { v[0] = -run * v[0]; }
        track h = max(h), travel = integral(v[0]);
    }
}

/// A run that finishes, and one that is refused.
fn problems() -> [Problem<Stored>; 2] {
    [0.8, f64::INFINITY].map(|end| Problem::new(Stored::default(), [1.0, 1.0], (0.0, end)))
}

fn sweep(solver: Solver) -> Runs<Stored> {
    solver.sweep(problems(), &Cpu::new()).unwrap()
}

fn sweeps() -> [(&'static str, Runs<Stored>); 2] {
    [("ends", sweep(Solver::new())), ("samples", sweep(Solver::new().samples(3)))]
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("released/data")
}

fn stored(name: &str) -> Vec<u8> {
    std::fs::read(folder().join(name)).unwrap()
}

fn json<T: serde::de::DeserializeOwned>(name: &str) -> T {
    serde_json::from_slice(&stored(name)).unwrap()
}

fn is_near(now: f64, then: f64) -> bool {
    (now - then).abs() < 1e-7 || now.to_string() == then.to_string()
}

/// Whether the floats of a row are as they were. Where the tracked values were NaN, the run has failed, and so its last
/// state is now NaN too.
fn are_kept(now: &[f64], then: &[f64]) -> bool {
    let failed_from = then.iter().position(|value| value.is_nan()).unwrap_or(then.len());
    now.len() == then.len()
        && (0..now.len()).all(|k| is_near(now[k], then[k]) || (k > failed_from && now[k].is_nan()))
}

/// Whether `now` has all that `then` had, in the same places.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| keeps(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| keeps(now, then))
        }
        (Value::Number(now), Value::Number(then)) if then.is_f64() => {
            is_near(now.as_f64().unwrap(), then.as_f64().unwrap())
        }
        _ => now == then,
    }
}

/// Leaves out what has changed by design: the counts of work, and the end of a run that has failed, which is now NaN.
fn without_work(mut run: Value) -> Value {
    if run["status"] != "Finished" {
        run["last"] = Value::Null;
        run["states"] = run["states"].as_array().unwrap().len().into();
    }
    run["stats"].as_object_mut().unwrap().values_mut().for_each(|count| *count = 0.into());
    run
}

#[test]
fn stored_problems_and_results_load() {
    let run = &json::<Vec<Value>>("samples.json")[0];
    assert_eq!(Problem::deserialize(&run["problem"]).unwrap(), problems()[0]);
    assert_eq!(Status::deserialize(&run["status"]).unwrap(), Status::Finished);
    assert_eq!(Stats::deserialize(&run["stats"]).unwrap().steps, run["stats"]["steps"]);

    let impact = (1.0 + 20.6_f64.sqrt()) / 9.8;
    let events = Vec::<Event<StoredState>>::deserialize(&run["events"]).unwrap();
    assert!(is_near(events[0].time, impact) && is_near(events[0].state.v[0], 1.0 - 9.8 * impact));
    let (last, tracked) =
        (StoredState::deserialize(&run["last"]), StoredTracked::deserialize(&run["tracked"]));
    assert!(is_near(tracked.unwrap().travel, last.unwrap().h - 1.0));
}

/// Formats such as bincode and postcard go by the order of fields and of variants, not by names.
#[test]
fn positional_forms_load() {
    let problem: Problem<Stored> =
        serde_json::from_str("[[0.5, [9, 0.8]], [1, [1]], [0, 0.8]]").unwrap();
    assert_eq!(problem, problems()[0]);
    let stats: Stats = serde_json::from_str("[1, 2, 3, 4]").unwrap();
    assert_eq!([stats.steps, stats.rejected, stats.iterations, stats.evaluations], [1, 2, 3, 4]);
    let event: Event<StoredState> = serde_json::from_str("[1, 2, [3, [4]]]").unwrap();
    assert_eq!((event.when, event.time, event.state), (1, 2.0, [3.0, 4.0].into()));

    for (index, status) in (0_u32..).zip(STATUSES.map(|(status, _)| status)) {
        let read: Result<_, serde::de::value::Error> =
            Status::deserialize(index.into_deserializer());
        // A number alone cannot hold the variant that has a field.
        assert_eq!(read.ok(), Some(status).filter(|status| status.name() != "not_converged"));
    }
}

const STATUSES: [(Status, &str); 21] = [
    (Status::Finished, "finished"),
    (Status::Stopped, "stopped"),
    (Status::NonFiniteStart, "non_finite_start"),
    (Status::NonFiniteParameter, "non_finite_parameter"),
    (Status::NonFiniteSpan, "non_finite_span"),
    (Status::OutOfRange, "out_of_range"),
    (Status::CoarseTime, "coarse_time"),
    (Status::NonFiniteSlope, "non_finite_slope"),
    (Status::StepTooSmall, "step_too_small"),
    (Status::TooManySteps, "too_many_steps"),
    (Status::Stiff, "stiff"),
    (Status::NotConverged { interval: 3 }, "not_converged"),
    (Status::EventsPileUp, "events_pile_up"),
    (Status::Chatter, "chatter"),
    (Status::Unresolved, "unresolved"),
    (Status::BadSchedule, "bad_schedule"),
    (Status::NoDerivative, "no_derivative"),
    (Status::Steady, "steady"),
    (Status::NotSteady, "not_steady"),
    (Status::Inconsistent, "inconsistent"),
    (Status::Singular, "singular"),
];

#[test]
fn statuses_keep_their_forms_and_names() {
    let statuses = STATUSES.map(|(status, _)| status);
    assert_eq!(json::<Vec<Status>>("statuses.json"), statuses);
    assert_eq!(serde_json::to_value(statuses).unwrap(), json::<Value>("statuses.json"));
    STATUSES.iter().for_each(|(status, name)| assert_eq!(status.name(), *name));
}

#[test]
fn stored_problems_with_tables_load() {
    let runs = json::<Vec<Value>>("patients.json");
    for (run, problem) in runs.iter().zip(patients::problems()) {
        let loaded = Problem::<patients::Patient>::deserialize(&run["problem"]).unwrap();
        assert_eq!(
            (loaded.system(), loaded.start(), loaded.span()),
            (problem.system(), problem.start(), problem.span())
        );
    }
}

#[test]
fn runs_and_solutions_keep_their_serde_form() {
    let sweeps = sweeps().map(|(name, runs)| (name, serde_json::to_value(runs).unwrap()));
    let of_patients =
        patients::sweeps().map(|(name, runs)| (name, serde_json::to_value(runs).unwrap()));
    let solution = Solver::new().samples(3).solve(&problems()[0]).unwrap();
    let solution = ("solution", serde_json::to_value([solution]).unwrap());
    for (name, now) in sweeps.into_iter().chain(of_patients).chain([solution]) {
        let [now, then] = [now, json(&format!("{name}.json"))]
            .map(|runs| runs.as_array().unwrap().iter().cloned().map(without_work).collect());
        assert!(keeps(&now, &then), "{now}\nhas lost something of\n{then}");
    }
}

/// The bytes of the file that `write` makes, and those that are stored under `name`.
fn now_and_then(name: &str, write: impl FnOnce(&Path) -> Result<(), Error>) -> [Vec<u8>; 2] {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join(name)).unwrap();
    [std::fs::read(folder.path().join(name)).unwrap(), stored(name)]
}

/// The first two cells of a row and its words must be the same, and its other numbers near. A count of work may change.
fn assert_csv_is_kept(name: &str, write: impl FnOnce(&Path) -> Result<(), Error>) {
    let [now, then] =
        now_and_then(&format!("{name}.csv"), write).map(|bytes| String::from_utf8(bytes).unwrap());
    let [rows_now, rows_then] = [&now, &then]
        .map(|text| Vec::from_iter(text.lines().map(|row| Vec::from_iter(row.split(',')))));
    assert_eq!((&rows_now[0], rows_now.len()), (&rows_then[0], rows_then.len()));
    for (now, then) in rows_now.iter().zip(&rows_then).skip(1) {
        let [(floats_now, words_now), (floats_then, words_then)] = [now, then].map(|row| {
            let cells = row
                .iter()
                .zip(&rows_then[0])
                .skip(2)
                .filter(|(_, name)| **name != "fit.iterations");
            let (floats, words): (Vec<&str>, Vec<&str>) =
                cells.map(|(cell, _)| *cell).partition(|cell| cell.parse::<f64>().is_ok());
            (Vec::from_iter(floats.iter().map(|cell| cell.parse().unwrap())), words)
        });
        let is_kept =
            now[..2] == then[..2] && words_now == words_then && are_kept(&floats_now, &floats_then);
        assert!(is_kept, "{now:?} was {then:?}");
    }
}

/// The first `labels` bytes of a row must be the same, and the floats after them near.
fn assert_npy_is_kept(name: &str, labels: usize, write: impl FnOnce(&Path) -> Result<(), Error>) {
    let files = now_and_then(&format!("{name}.npy"), write);
    let [now, then] = files.each_ref().map(|bytes| {
        let mut rows = &bytes[..];
        let header = npyz::NpyHeader::from_reader(&mut rows).unwrap();
        (header.dtype(), header.shape().to_vec(), rows)
    });
    assert_eq!((&now.0, &now.1, now.2.len()), (&then.0, &then.1, then.2.len()));
    let width = now.0.num_bytes().unwrap();
    for (now, then) in now.2.chunks(width).zip(then.2.chunks(width)) {
        assert_eq!(now[..labels], then[..labels]);
        let floats = |row: &[u8]| {
            Vec::from_iter(
                row[labels..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)),
            )
        };
        assert!(are_kept(&floats(now), &floats(then)), "{name}");
    }
}

fn assert_files_are_kept<S: System>(name: &str, runs: &Runs<S>) {
    assert_csv_is_kept(name, |path| runs.write_csv(path));
    // A row begins with an `i8`, and 20 characters of four bytes.
    assert_npy_is_kept(name, 88, |path| runs.write_npy(path));
}

#[test]
fn files_of_runs_keep_their_columns() {
    sweeps().iter().for_each(|(name, runs)| assert_files_are_kept(name, runs));
    patients::sweeps().iter().for_each(|(name, runs)| assert_files_are_kept(name, runs));
}

#[test]
fn files_of_events_and_fits_keep_their_columns() {
    let [(_, runs), _] = patients::sweeps();
    assert_csv_is_kept("events", |path| runs.write_events_csv(path));
    assert_npy_is_kept("events", 16, |path| runs.write_events_npy(path));
    assert_csv_is_kept("fits", |path| Fitted::write_all_csv(&patients::fits(), path));
}

#[test]
fn a_stored_file_of_runs_gives_its_systems_back() {
    let (columns, base) = (
        Columns::read_csv(folder().join("ends.csv")).unwrap(),
        Stored { run: 0.0, gravity: [0.0; 2] },
    );
    assert_eq!(columns.systems(&base).unwrap(), [Stored::default(); 2]);
    assert_eq!(columns.get("start.h").unwrap(), [1.0; 2]);
}
