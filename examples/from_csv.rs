//! A stiff sweep over the parameter sets of a CSV file, with the results as CSV.
//!
//! `cargo run --release --example from_csv -- examples/data/reactions.csv results.csv`

use std::process::ExitCode;

use picard::{Cpu, Problem, Solver, logspace, ode};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

ode! {
    /// Robertson's three reactions.
    pub Robertson {
        param k1, k2, k3;
        da/dt = -k1 * a + k3 * b * c;
        db/dt = k1 * a - k3 * b * c - k2 * b^2;
        dc/dt = k2 * b^2;
    }
}

/// The systems of a file with the columns `k1`, `k2` and `k3`, in any order and among any others.
fn read(path: &str) -> Outcome<Vec<Robertson>> {
    let text = String::from_utf8(std::fs::read(path)?).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or("it is not UTF-8; save it as \"CSV UTF-8\"")?;
    let first_line = text.trim_start().lines().next().unwrap_or("");
    let delimiter =
        [b'\t', b';', b'|'].into_iter().find(|mark| first_line.as_bytes().contains(mark));
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter.unwrap_or(b','))
        .trim(csv::Trim::All)
        .flexible(true)
        .from_reader(text.as_bytes());

    let header = reader.headers()?.clone();
    let column = |name: &str| {
        let places =
            Vec::from_iter((0..header.len()).filter(|&at| header[at].eq_ignore_ascii_case(name)));
        <[usize; 1]>::try_from(places)
            .map(|[at]| at)
            .map_err(|_| format!("the first line must name one column {name}"))
    };
    let columns = [column("k1")?, column("k2")?, column("k3")?];
    let mut systems = Vec::new();
    for record in reader.records() {
        let record = record?;
        let line = record.position().map_or(0, csv::Position::line);
        if record.iter().all(str::is_empty) {
            continue;
        }
        if record.len() != header.len() {
            return Err(
                format!("line {line} needs {} cells, as the first has", header.len()).into()
            );
        }
        let number = |cell: &str| {
            // Where semicolons part the cells, 12.500 may well mean twelve and a half thousand.
            let grouped = delimiter == Some(b';')
                && cell
                    .split_once('.')
                    .is_some_and(|(_, rest)| rest.len() == 3 && rest.parse::<u32>().is_ok());
            let value = cell.parse::<f64>().ok().filter(|_| !grouped);
            value.ok_or_else(|| {
                format!("line {line}: {cell:?} is not a plain number; write it as 12500.5 or 3e7")
            })
        };
        let [k1, k2, k3] = columns.map(|at| number(&record[at]));
        systems.push(Robertson { k1: k1?, k2: k2?, k3: k3? });
    }
    Ok(systems)
}

fn run(input: &str, output: &str) -> Outcome<()> {
    let systems = read(input).map_err(|error| format!("{input}: {error}"))?;
    let problems =
        systems.into_iter().map(|system| Problem::new(system, [1.0, 0.0, 0.0], (0.0, 1e5)));
    let runs = Solver::stiff().save_at(logspace(1e-2, 1e5, 8)).sweep(problems, &Cpu::new())?;
    runs.write_csv(output)?;
    println!("{runs}");
    runs.iter()
        .take(10)
        .for_each(|run| println!("{:?} leaves a = {:.6}", run.problem().system(), run.last().a));
    Ok(())
}

fn main() -> ExitCode {
    let argument =
        |k: usize, default: &str| std::env::args().nth(k).unwrap_or_else(|| default.to_owned());
    match run(&argument(1, "examples/data/reactions.csv"), &argument(2, "results.csv")) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
