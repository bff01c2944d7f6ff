//! Format 1: the serde forms, and the columns of the CSV and npy files.
//!
//! The files in `data` are what the release made of [`sweep`]. Numbers that a solver computed may
//! move within the tolerance, and counts of work may change; all else must stay as it is.

#![cfg(all(feature = "export", feature = "serde"))]

use picard::{Cpu, Event, Problem, Runs, Solver, Stats, Status, ode};
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde_json::Value;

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

fn stored(name: &str) -> Vec<u8> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("released/data");
    std::fs::read(folder.join(name)).unwrap()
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

const STATUSES: [(Status, &str); 14] = [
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
];

#[test]
fn statuses_keep_their_forms_and_names() {
    let statuses = STATUSES.map(|(status, _)| status);
    assert_eq!(json::<Vec<Status>>("statuses.json"), statuses);
    assert_eq!(serde_json::to_value(statuses).unwrap(), json::<Value>("statuses.json"));
    STATUSES.iter().for_each(|(status, name)| assert_eq!(status.name(), *name));
}

#[test]
fn runs_and_solutions_keep_their_serde_form() {
    let sweeps = sweeps().map(|(name, runs)| (name, serde_json::to_value(runs).unwrap()));
    let solution = Solver::new().samples(3).solve(&problems()[0]).unwrap();
    let solution = ("solution", serde_json::to_value([solution]).unwrap());
    for (name, now) in sweeps.into_iter().chain([solution]) {
        let [now, then] = [now, json(&format!("{name}.json"))]
            .map(|runs| runs.as_array().unwrap().iter().cloned().map(without_work).collect());
        assert!(keeps(&now, &then), "{now}\nhas lost something of\n{then}");
    }
}

#[test]
fn csv_files_keep_their_columns() {
    let folder = tempfile::tempdir().unwrap();
    for (name, runs) in sweeps() {
        let name = format!("{name}.csv");
        runs.write_csv(folder.path().join(&name)).unwrap();
        let [now, then] = [std::fs::read(folder.path().join(&name)).unwrap(), stored(&name)]
            .map(|bytes| String::from_utf8(bytes).unwrap());
        let [rows_now, rows_then] = [&now, &then]
            .map(|text| Vec::from_iter(text.lines().map(|row| Vec::from_iter(row.split(',')))));
        assert_eq!((&rows_now[0], rows_now.len()), (&rows_then[0], rows_then.len()));
        for (now, then) in rows_now.iter().zip(&rows_then).skip(1) {
            let floats =
                |row: &[&str]| Vec::from_iter(row[2..].iter().map(|cell| cell.parse().unwrap()));
            assert!(now[..2] == then[..2] && are_kept(&floats(now), &floats(then)), "{now:?}");
        }
    }
}

#[test]
fn npy_files_keep_their_fields() {
    let folder = tempfile::tempdir().unwrap();
    for (name, runs) in sweeps() {
        let name = format!("{name}.npy");
        runs.write_npy(folder.path().join(&name)).unwrap();
        let files = [std::fs::read(folder.path().join(&name)).unwrap(), stored(&name)];
        let [now, then] = files.each_ref().map(|bytes| {
            let mut rows = &bytes[..];
            let header = npyz::NpyHeader::from_reader(&mut rows).unwrap();
            (header.dtype(), header.shape().to_vec(), rows)
        });
        assert_eq!((&now.0, &now.1, now.2.len()), (&then.0, &then.1, then.2.len()));
        // A row is an `i8`, 20 characters of four bytes, and then floats.
        let width = now.0.num_bytes().unwrap();
        for (now, then) in now.2.chunks(width).zip(then.2.chunks(width)) {
            assert_eq!(now[..88], then[..88]);
            let floats = |row: &[u8]| {
                Vec::from_iter(
                    row[88..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)),
                )
            };
            assert!(are_kept(&floats(now), &floats(then)));
        }
    }
}
