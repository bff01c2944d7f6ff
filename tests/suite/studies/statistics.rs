//! Statistics, against closed forms and against the runs of a sweep.

use picard::{Cpu, Distribution, Model, Runs, Solver, Statistics, Study, Table};

use super::{MANY, study};
use crate::backends::{Target, all, assert_close, assert_mentions, singles};

/// Checks all statistics of `name`, without failures, against the values of `runs`. A device may round a draw otherwise than the host.
#[track_caller]
fn assert_are_of(statistics: &Statistics, runs: &Runs<Model>, name: &str, target: &Target) {
    let (all, slack) =
        (statistics.clone().without_failures(), if target.single { 1e-6 } else { 1e-11 });
    let [means, deviations, least, greatest] =
        [all.mean(name), all.std(name), all.min(name), all.max(name)].map(Result::unwrap);
    let (counts, quantiles) = (
        all.count(name).unwrap(),
        [0.01, 0.5, 0.9].map(|it| (it, all.quantile(name, it).unwrap())),
    );
    let of_run = |run: picard::Run<Model>| match run.status().is_ok() {
        true => run
            .values(name)
            .ok()
            .filter(|_| !name.starts_with("end."))
            .unwrap_or_else(|| vec![run.value(name).unwrap()]),
        false => Vec::new(),
    };
    let rows = Vec::from_iter(runs.iter().map(of_run));
    let times = if means.len() % all.times().len() == 0 && rows.iter().any(|row| row.len() > 1) {
        all.times().len()
    } else {
        1
    };
    let draws = runs.len() / (means.len() / times);
    for cell in 0..means.len() {
        let column = rows[cell / times * draws..][..draws]
            .iter()
            .filter_map(|row| row.get(cell % times).copied());
        let mut values = Vec::from_iter(column.filter(|value| value.is_finite()));
        values.sort_by(f64::total_cmp);
        assert_eq!(counts[cell], values.len(), "{name} in cell {cell}");
        assert_eq!(
            statistics.mean(name).unwrap()[cell].is_nan(),
            values.len() < draws,
            "{name} in cell {cell}"
        );
        let [first, .., last] = values[..] else { continue };
        let (count, size) = (values.len() as f64, first.abs().max(last.abs()));
        let close = |what: &str, ours: f64, right: f64, bound: f64| {
            assert!(
                (ours - right).abs() <= bound + slack * size,
                "the {what} of {name} in cell {cell} is {ours}, not {right}"
            );
        };
        let mean = values.iter().sum::<f64>() / count;
        close("mean", means[cell], mean, 0.0);
        close(
            "deviation",
            deviations[cell],
            (values.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt(),
            0.0,
        );
        close("least", least[cell], first, 0.0);
        close("greatest", greatest[cell], last, 0.0);
        for (probability, ours) in &quantiles {
            let rank = probability * (count - 1.0);
            let [below, above] = [rank.floor(), rank.ceil()].map(|rank| values[rank as usize]);
            let bound = if draws <= 1024 {
                0.0
            } else {
                ((last - first) / 1000.0).min(below.abs().max(above.abs()) / 32.0)
            };
            close("quantile", ours[cell], below + rank.fract() * (above - below), bound);
        }
    }
    assert_eq!(statistics.summary().to_string(), runs.summary().to_string());
}

#[test]
fn they_are_those_of_the_runs() {
    let text =
        "param k, volume, lag = 0.25; table dose, weight; let rate = k * weight(volume)^0.75;
        dx/dt = -rate * x; dy/dt = rate * x - y; init x = sqrt(volume); init y = weight(k);
        at lag { x = x + dose(t); } output level = 1e45 * y / volume, root = sqrt(y - 1.2);
        track peak = max(y), average = mean(x);";
    let problem = Model::parse(text).unwrap().problem((0.0, 2.0));
    let problem = problem.with_table("dose", Table::steps([0.0], [2.0]).unwrap());
    let problem = problem
        .with_table("weight", Table::cubic([0.0, 1.0, 3.0, 9.0], [1.0, 1.5, 2.0, 2.2]).unwrap());
    let study = Study::new(problem)
        .grid("k", [0.5, 2.0])
        .random("volume", Distribution::log_normal(0.5, 0.7));
    let (study, solver) =
        (study.random("lag", Distribution::uniform(0.1, 0.9)), Solver::new().samples(3));
    for target in all() {
        for study in [
            study.clone().draws(100),
            study
                .clone()
                .draws(MANY)
                .low_discrepancy()
                .random("start.y", Distribution::normal(1.5, 0.1)),
        ] {
            let (statistics, runs) =
                (target.statistics(&solver, &study), target.sweep_study(&solver, &study));
            assert_eq!(
                (statistics.times(), statistics.grid("k").unwrap()),
                (&[0.0, 1.0, 2.0][..], vec![0.5, 2.0])
            );
            for name in ["x", "y", "level", "root", "peak", "average", "end.level"] {
                assert_are_of(&statistics, &runs, name, &target);
            }
        }
    }
}

#[test]
fn runs_that_fail_or_stop_are_counted_and_make_nan() {
    // Under 0 the start has no value, and the last pace is out of range in single precision.
    let text = "param a, pace; dx/dt = pace * x; init x = sqrt(a); when x >= 2 { stop; }";
    let study = study(text, (10.0, 11.0)).grid("pace", [0.0, 0.5, 1e40]).draws(MANY);
    for target in all() {
        for low in [0.1, -0.5] {
            let (study, solver) = (
                study.clone().random("a", Distribution::uniform(low, 3.9)),
                Solver::new().samples(3).max_steps(50),
            );
            let (statistics, runs) =
                (target.statistics(&solver, &study), target.sweep_study(&solver, &study));
            assert!(statistics.summary().stopped() > MANY / 3);
            assert_eq!(statistics.summary().failed() % MANY > 0, low < 0.0);
            assert_mentions(&statistics, &["stopped", "without_failures", "end.t"]);
            for name in ["x", "end.x", "end.t"] {
                assert_are_of(&statistics, &runs, name, &target);
            }
        }
    }
}

#[test]
fn a_linear_system_has_its_known_moments() {
    let study = study("dx/dt = v; dv/dt = -x;", (0.0, 1.0)).draws(1 << 16).low_discrepancy();
    let study = study
        .random("start.x", Distribution::normal(1.0, 0.3))
        .random("start.v", Distribution::normal(0.0, 0.1));
    for target in all() {
        let band = target.statistics(&Solver::new().samples(3).covariances(["x", "v"]), &study);
        for (k, (sin, cos)) in band.times().iter().map(|time| time.sin_cos()).enumerate() {
            let deviation = (0.3 * cos).hypot(0.1 * sin);
            assert_close(band.mean("x").unwrap()[k], cos, 2e-5);
            assert_close(band.std("x").unwrap()[k], deviation, 1e-4);
            assert_close(band.quantile("x", 0.95).unwrap()[k], cos + 1.644_853_6 * deviation, 1e-3);
            assert_close(band.covariance("v", "x").unwrap()[k], -0.08 * sin * cos, 1e-4);
        }
    }
}

#[test]
fn single_precision_keeps_the_digits_of_a_small_spread_in_any_units() {
    for target in singles() {
        for unit in [1e-25, 1.0, 1e25] {
            let spread = Distribution::normal(1000.0 * unit, 0.1 * unit);
            let study = study("dx/dt = v; dv/dt = -x;", (0.0, 0.0))
                .random("start.x", spread)
                .draws(1 << 17)
                .low_discrepancy();
            let band = target.statistics(&Solver::new().samples(3), &study);
            assert_close(band.mean("x").unwrap()[2] / unit, 1000.0, 2e-9);
            assert_close(band.std("x").unwrap()[2] / unit, 0.1, 1e-5);
            assert_close(band.quantile("x", 0.1).unwrap()[2] / unit, 1000.0 - 0.128_155, 2e-7);
        }
    }
}

fn bits(band: Statistics) -> Vec<u64> {
    let all = [band.mean("x"), band.std("x"), band.quantile("x", 0.3), band.covariance("x", "v")];
    all.into_iter().flat_map(Result::unwrap).map(f64::to_bits).collect()
}

#[test]
fn no_bit_depends_on_threads_or_chunks() {
    let study = study("dx/dt = v; dv/dt = -x;", (0.0, 1.0)).grid("start.v", [0.0, 1.0, 2.0]);
    let study = study.random("start.x", Distribution::log_normal(0.0, 2.0)).draws(3 * MANY);
    let solver = Solver::new().samples(3).covariances(["x", "v"]);
    let on_cpu = |threads| bits(solver.statistics(&study, &Cpu::new().threads(threads)).unwrap());
    assert!(on_cpu(1) == on_cpu(2) && on_cpu(2) == on_cpu(5));
    #[cfg(feature = "gpu")]
    if let Some(gpu) = crate::adapter::gpu() {
        let on_gpu = |bytes| bits(solver.statistics(&study, &gpu.clone().memory(bytes)).unwrap());
        assert!(on_gpu(4 << 20) == on_gpu(1 << 30));
    }
}

#[cfg(feature = "gpu")]
#[test]
fn work_that_a_driver_drops_is_an_error_and_lack_of_memory_is_none() {
    use picard_gpu::__testing::Work;
    // The others' tests must not meet these faults.
    let Some(gpu) = crate::adapter::gpu()
        .filter(|it| it.adapter().has_double_precision())
        .map(|_| picard::Gpu::new().unwrap())
    else {
        return;
    };
    let study = study("dx/dt = -x;", (0.0, 1.0))
        .random("start.x", Distribution::uniform(0.0, 1.0))
        .draws(MANY);
    let mean = || Solver::new().statistics(&study, &gpu).and_then(|it| it.mean("x"));
    let right = mean().unwrap();
    // Each of three chunks has five dispatches besides the kernel's.
    for count in 0..15 {
        gpu.drop_work(Work::Study, count);
        assert_mentions(mean().unwrap_err(), &["dropped some work"]);
    }
    gpu.drop_work(Work::Allocation, 0);
    assert_eq!(mean().unwrap(), right);
}

#[test]
fn they_show_progress_print_and_write() {
    use std::sync::atomic::{AtomicUsize, Ordering};
    let study = study("param mean; dx/dt = -x; track top = max(x); init x = mean;", (0.0, 1.0))
        .grid("mean", [1.0, 2.0])
        .draws(MANY);
    for target in all().into_iter().filter(|target| target.single) {
        let done = std::sync::Arc::new(AtomicUsize::new(0));
        let seen = done.clone();
        let band = target.statistics(
            &Solver::new().samples(20).progress(move |runs| seen.store(runs, Ordering::Relaxed)),
            &study,
        );
        assert_eq!(done.load(Ordering::Relaxed), 2 * MANY);
        assert_mentions(
            &band,
            &["param.mean  result", "95%", "18 more rows", "0.73576", "18002 finished"],
        );
        #[cfg(feature = "export")]
        {
            let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
            band.write_csv(&path).unwrap();
            let mut file = csv::Reader::from_path(&path).unwrap();
            assert!(file.headers().unwrap().iter().take(7).eq([
                "param.mean",
                "result",
                "t",
                "count",
                "missing",
                "mean",
                "std"
            ]));
            let rows = Vec::from_iter(file.records().map(Result::unwrap));
            assert!(rows[41].iter().take(6).eq(["2.0", "top", "", "9001", "0", "2.0"]));
            assert_eq!(rows[19][5].parse::<f64>().unwrap(), band.mean("x").unwrap()[19]);
        }
    }
}

#[test]
fn values_over_fifty_decades_or_in_extreme_units_keep_their_statistics() {
    let base = study("dx/dt = v; dv/dt = -x;", (0.0, 0.0)).draws(1 << 16).low_discrepancy();
    for target in all() {
        let of = |spread| {
            target.statistics(&Solver::new().samples(3), &base.clone().random("start.x", spread))
        };
        let wide = of(Distribution::log_uniform(1e-25, 1e25));
        for (share, right) in [(0.1, 1e-20), (0.5, 1.0), (0.9, 1e20)] {
            assert_close(wide.quantile("x", share).unwrap()[2] / right, 1.0, 0.03);
        }
        for unit in [1e-200, 1e200].into_iter().filter(|_| !target.single) {
            assert_close(
                of(Distribution::uniform(0.0, unit)).std("x").unwrap()[2] / unit,
                12_f64.sqrt().recip(),
                1e-5,
            );
        }
    }
}
