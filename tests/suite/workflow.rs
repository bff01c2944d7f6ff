//! Getting results out.

use picard::{Cpu, Problem, Runs, Solver, ode};

ode! {
    /// Some of its names are also those of a table's own columns.
    Growth {
        param rate[2] = [-1, 0.1], status = 0.1 + 0.2;
        dσ/dt = rate[0] * σ + rate[1];
        track σ = min(σ);
    }
}

fn problems() -> impl Iterator<Item = Problem<Growth>> {
    [1.0 / 3.0, 1e-310, f64::NAN]
        .into_iter()
        .map(|start| Problem::new(Growth::default(), [start], (0.0, 1.0)))
}

fn runs(solver: Solver) -> Runs<Growth> {
    solver.sweep(problems(), &Cpu::new()).unwrap()
}

#[cfg(feature = "export")]
mod files {
    use std::fs;

    use picard::Writer;

    use super::*;
    use crate::backends::assert_mentions;

    const HEADER: &str =
        "run,status,rate[0],rate[1],param.status,start.t,start.σ,tracked.σ,end.t,end.σ,t,σ";

    /// The rows that a sweep with two samples should give, with the floats as their bits.
    fn expected(runs: &Runs<Growth>) -> Vec<(usize, String, Vec<u64>)> {
        let rows = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0)].map(|(number, sample)| {
            let run = runs.get(number).unwrap();
            let now = run
                .times()
                .get(sample)
                .map_or([f64::NAN; 2], |&time| [time, run.states()[sample].σ]);
            let floats = [
                -1.0,
                0.1,
                0.1 + 0.2,
                0.0,
                run.problem().start().σ,
                run.tracked().σ,
                run.end_time(),
                run.last().σ,
            ];
            let status = if number == 2 { "non_finite_start" } else { "finished" };
            (number, status.to_owned(), floats.into_iter().chain(now).map(f64::to_bits).collect())
        });
        rows.to_vec()
    }

    #[test]
    fn csv_has_named_columns_and_exact_floats() {
        let (folder, runs) = (tempfile::tempdir().unwrap(), runs(Solver::new().samples(2)));
        runs.write_csv(folder.path().join("runs.csv")).unwrap();
        let text = fs::read_to_string(folder.path().join("runs.csv")).unwrap();
        assert_eq!(text.lines().next(), Some(HEADER));
        let rows = text.lines().skip(1).map(|line| {
            let cells: Vec<_> = line.split(',').collect();
            let floats = cells[2..].iter().map(|cell| cell.parse::<f64>().unwrap().to_bits());
            (cells[0].parse().unwrap(), cells[1].to_owned(), floats.collect())
        });
        assert_eq!(Vec::from_iter(rows), expected(&runs));
    }

    #[test]
    fn npy_has_the_same_table() {
        let (folder, runs) = (tempfile::tempdir().unwrap(), runs(Solver::new().samples(2)));
        runs.write_npy(folder.path().join("runs.npy")).unwrap();
        let bytes = fs::read(folder.path().join("runs.npy")).unwrap();
        let mut data = &bytes[..];
        let header = npyz::NpyHeader::from_reader(&mut data).unwrap();
        let npyz::DType::Record(fields) = header.dtype() else { panic!("the array has no fields") };
        assert!(
            header.shape() == [5] && fields.iter().map(|field| &field.name).eq(HEADER.split(','))
        );
        let rows = data.chunks(8 + 80 + 80).map(|row| {
            let status = row[8..88].iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte));
            let floats = row[88..].as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes));
            (usize::from(row[0]), status.collect(), floats.collect())
        });
        assert_eq!(Vec::from_iter(rows), expected(&runs));
    }

    #[test]
    fn chunks_make_the_same_file_as_a_whole_sweep() {
        let folder = tempfile::tempdir().unwrap();
        let (whole, pieces) = (folder.path().join("whole"), folder.path().join("pieces"));
        for npy in [false, true] {
            if npy {
                runs(Solver::new()).write_npy(&whole)
            } else {
                runs(Solver::new()).write_csv(&whole)
            }
            .unwrap();
            let mut writer = if npy { Writer::npy(&pieces) } else { Writer::csv(&pieces) }.unwrap();
            problems().for_each(|problem| {
                writer.append(&Solver::new().sweep([problem], &Cpu::new()).unwrap()).unwrap()
            });
            writer.finish().unwrap();
            assert_eq!(fs::read(&whole).unwrap(), fs::read(&pieces).unwrap());
        }
        Runs::<Growth>::default().write_csv(&whole).unwrap();
        assert_eq!(fs::read_to_string(&whole).unwrap(), HEADER.replace("end.t,end.σ,", "") + "\n");
    }

    #[test]
    fn a_failed_or_abandoned_write_leaves_the_old_file_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("runs.csv");
        fs::write(&path, "older").unwrap();
        let mut writer = Writer::csv(&path).unwrap();
        writer.append(&runs(Solver::new())).unwrap();
        drop(writer);
        let mut writer = Writer::csv(&path).unwrap();
        writer.append(&runs(Solver::new())).unwrap();
        assert_mentions(
            writer.append(&runs(Solver::new().samples(2))).unwrap_err(),
            &["runs.csv", "samples"],
        );
        assert_mentions(writer.finish().unwrap_err(), &["earlier write failed"]);
        assert_eq!(
            (fs::read_dir(&folder).unwrap().count(), fs::read(&path).unwrap()),
            (1, b"older".to_vec())
        );

        assert_mentions(
            runs(Solver::new()).write_npy(folder.path().join("missing/runs.npy")).unwrap_err(),
            &["create it"],
        );
        assert_mentions(runs(Solver::new()).write_csv(folder.path()).unwrap_err(), &["folder"]);
    }

    /// Runs itself again under a limit on the size of files, which fails a write as a full disk does.
    #[cfg(unix)]
    #[test]
    fn a_full_disk_is_an_error_and_leaves_nothing() {
        if let Some(folder) = std::env::var_os("PICARD_FULL_FOLDER") {
            let (runs, path) =
                (runs(Solver::new().samples(20)), std::path::Path::new(&folder).join("runs"));
            return assert!(runs.write_csv(&path).is_err() && runs.write_npy(&path).is_err());
        }
        let folder = tempfile::tempdir().unwrap();
        let mut command = std::process::Command::new("sh");
        command
            .args(["-c", "trap '' XFSZ; ulimit -f 2; exec \"$0\" a_full_disk"])
            .arg(std::env::current_exe().unwrap());
        let output = command.env("PICARD_FULL_FOLDER", folder.path()).output().unwrap();
        assert_mentions(String::from_utf8_lossy(&output.stdout), &["1 passed"]);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}

#[cfg(feature = "serde")]
#[test]
fn serde_takes_problems_both_ways_and_results_out() {
    let problem = problems().next().unwrap();
    let text = serde_json::to_string(&problem).unwrap();
    assert!(text.starts_with(
        r#"{"system":{"rate":[-1.0,0.1],"status":0.30000000000000004},"start":{"σ":"#
    ));
    assert_eq!(serde_json::from_str::<Problem<Growth>>(&text).unwrap(), problem);
    for (text, word) in [
        (r#"{"rate":[1],"status":0}"#, "2 numbers"),
        (r#"{"rate":[1,2]}"#, "missing field `status`"),
    ] {
        crate::backends::assert_mentions(
            serde_json::from_str::<Growth>(text).unwrap_err(),
            &[word],
        );
    }
    let runs = runs(Solver::new());
    let value = serde_json::to_value(&runs).unwrap();
    assert!(
        value[0]["last"]["σ"] == runs.get(0).unwrap().last().σ
            && value[2]["status"] == "NonFiniteStart"
    );
}

#[cfg(feature = "ndarray")]
#[test]
fn arrays_mark_what_is_missing_with_nan() {
    let runs = runs(Solver::new().samples(4));
    let (last, states) = (runs.last_array(), runs.states_array());
    assert_eq!((last.dim(), states.dim()), ((3, 1), (3, 4, 1)));
    assert_eq!([last[[0, 0]], states[[0, 3, 0]]], [runs.get(0).unwrap().last().σ; 2]);
    assert!(last[[2, 0]].is_nan() && states[[2, 0, 0]].is_nan());
}
