//! Least squares.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use picard::{Backend, Cpu, Ending, Experiment, Fit, Problem, Solver, Status, ode};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::backends::{assert_close, assert_mentions};
use crate::classics::Drug;

ode! {
    Decay {
        param a = 1, b = 1, unused = 1;
        dx/dt = -a * b * x;
    }

    /// It blows up at `1 / k`.
    Runaway {
        param k;
        dx/dt = k * x^2;
    }
}

const TIMES: [f64; 9] = [0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];
const TRUTH: [(&str, f64); 3] = [("ka", 1.5), ("clearance", 3.0), ("volume", 30.0)];

/// Bateman's function for the true values.
fn level(dose: f64, time: f64) -> f64 {
    dose / 30.0 * 1.5 / 1.4 * ((-0.1 * time).exp() - (-1.5 * time).exp())
}

fn patient(dose: f64) -> Experiment<Drug> {
    Experiment::new(Problem::with_init(Drug { dose, ..Drug::default() }, (0.0, 24.0)))
}

fn drug_fit() -> Fit {
    Fit::new(Solver::auto())
        .parameter("ka", 0.3..=10.0)
        .parameter("clearance", 0.1..=30.0)
        .parameter("volume", 10.0..=100.0)
}

fn finds_the_truth(backend: &impl Backend<Drug>, bound: f64) {
    let first = patient(100.0).observe("level", TIMES, TIMES.map(|time| level(100.0, time)), 0.1);
    // Out of order, with a repeat, a missing value, and the start.
    let times = [7.0, 0.0, 3.0, 7.0, 5.0];
    let mut values = times.map(|time| level(40.0, time));
    values[4] = f64::NAN;
    let second = patient(40.0)
        .observe("level", times, values, [0.1, 0.2, 0.1, 0.1, f64::NAN])
        .observe("gut", [1.0], [40.0 * (-1.5_f64).exp()], 1.0);
    let fitted = drug_fit().starts(4).joint([first, second], backend).unwrap();
    assert!(fitted.is_converged() && fitted.chi_square() < bound, "{fitted}");
    TRUTH.iter().for_each(|&(name, value)| assert_close(fitted.value(name).unwrap(), value, bound));
    assert_eq!(
        (Some(fitted.system().ka), fitted.problems()[1].start().gut),
        (fitted.value("ka"), 40.0)
    );
    assert_mentions(&fitted, &["14 points", "converged", "clearance"]);
}

#[test]
fn a_joint_fit_finds_the_truth_on_every_back_end() {
    finds_the_truth(&Cpu::new(), 1e-6);
    finds_the_truth(&Cpu::new().single_precision(), 1e-3);
    #[cfg(feature = "gpu")]
    crate::adapter::gpu().inspect(|gpu| finds_the_truth(gpu, 1e-3));
}

#[test]
fn errors_and_correlations_match_the_scatter_of_many_fits() {
    let (mut rng, ended) = (StdRng::seed_from_u64(1), Arc::new(AtomicUsize::new(0)));
    let mut noise = || (0..12).map(|_| rng.random::<f64>() - 0.5).sum::<f64>() * 0.1;
    let patients = (0..1000).map(|_| {
        patient(100.0).observe("level", TIMES, TIMES.map(|time| level(100.0, time) + noise()), 0.1)
    });
    let counter = Arc::clone(&ended);
    let fits = drug_fit()
        .progress(move |count| counter.store(count, Ordering::Relaxed))
        .each(patients, &Cpu::new())
        .unwrap();
    assert!(fits.iter().all(|fit| fit.is_converged()) && ended.load(Ordering::Relaxed) == 1000);
    let mean = |of: &dyn Fn(&picard::Fitted<Drug>) -> Option<f64>| {
        fits.iter().map(|fit| of(fit).unwrap()).sum::<f64>() / 1000.0
    };
    let covariance = |(a, x): (&str, f64), (b, y): (&str, f64)| {
        mean(&|fit| Some((fit.value(a)? - x) * (fit.value(b)? - y)))
    };
    for truth in TRUTH {
        assert_close(
            covariance(truth, truth).sqrt() / mean(&|fit| fit.standard_error(truth.0)),
            1.0,
            0.1,
        );
    }
    let [ka, _, volume] = TRUTH;
    let correlation =
        covariance(ka, volume) / (covariance(ka, ka) * covariance(volume, volume)).sqrt();
    assert_close(mean(&|fit| fit.correlation("ka", "volume")), correlation, 0.05);
    assert_close(mean(&|fit| Some(fit.chi_square())), 6.0, 0.06);
}

fn decay() -> Experiment<Decay> {
    Experiment::new(Problem::new(Decay::default(), [1.0], (0.0, 24.0))).observe(
        "x",
        TIMES,
        TIMES.map(|time| 2.0 * (-0.5 * time).exp()),
        0.01,
    )
}

#[test]
fn what_the_data_do_not_tell_has_no_error() {
    let fit = Fit::new(Solver::auto()).parameter("start.x", -5.0..=5.0);
    let loose = fit
        .clone()
        .parameter("a", 0.01..=100.0)
        .parameter("b", 0.01..=100.0)
        .parameter("unused", 0.0..=9.0);
    let fitted = loose.joint([decay()], &Cpu::new()).unwrap();
    assert_close(fitted.system().a * fitted.system().b, 0.5, 1e-6);
    assert_close(fitted.problems()[0].start().x, 2.0, 1e-6);
    assert_eq!(
        ["start.x", "a", "b", "unused"].map(|name| fitted.standard_error(name).is_some()),
        [true, false, false, false]
    );
    assert!(
        fitted.is_converged()
            && !fitted.is_determined("a")
            && fitted.to_string().contains("not determined")
    );

    let fitted = fit.parameter("a", 0.6..=2.0).joint([decay()], &Cpu::new()).unwrap();
    assert_eq!(
        (fitted.value("a"), fitted.standard_error("a"), fitted.is_at_bound("a")),
        (Some(0.6), None, true)
    );
    assert!(fitted.is_converged() && fitted.to_string().contains("at its bound"));
    #[cfg(feature = "export")]
    {
        let file = tempfile::NamedTempFile::new().unwrap();
        fitted.write_csv(&file).unwrap();
        let columns = picard::Columns::read_csv(&file).unwrap();
        assert_eq!(
            columns.get("error.start.x").unwrap(),
            [fitted.standard_error("start.x").unwrap()]
        );
        assert!(columns.get("error.a").unwrap()[0].is_nan());
    }
}

#[test]
fn a_trial_that_fails_only_shortens_its_own_step() {
    let experiment = |k: f64| {
        Experiment::new(Problem::new(Runaway { k }, [1.0], (0.0, 1.0))).observe(
            "x",
            [1.0],
            [100.0],
            1.0,
        )
    };
    let fit = Fit::new(Solver::auto()).parameter("k", 0.0..=10.0);
    let fits = fit.each([0.1, 5.0].map(experiment), &Cpu::new()).unwrap();
    assert_close(fits[0].value("k").unwrap(), 0.99, 1e-7);
    assert_eq!(
        [fits[0].ending(), fits[1].ending()],
        [Ending::Converged, Ending::Failed(Status::StepTooSmall)]
    );
    assert!(fits[1].value("k").is_none() && fits[1].system().k.is_nan());
    assert!(fit.clone().starts(12).joint([experiment(5.0)], &Cpu::new()).unwrap().is_converged());
    assert_eq!(
        fit.max_iterations(1).joint([experiment(0.1)], &Cpu::new()).unwrap().ending(),
        Ending::TooManyIterations
    );
}

#[test]
fn bad_data_and_ranges_are_named() {
    let good = || patient(1.0).observe("level", [1.0], [1.0], 1.0);
    for (bad, words) in [
        (good().observe("levle", [1.0], [1.0], 1.0), "did you mean `level`"),
        (good().observe("gut", [1.0, 2.0], [1.0], 1.0), "2 times and 1 values"),
        (good().observe("gut", [1.0], [1.0], [1.0; 2]), "2 sigmas"),
        (good().observe("gut", [1.0, 25.0], [1.0; 2], 1.0), "value 1 of `gut` is at 25"),
        (good().observe("gut", [1.0], [f64::INFINITY], 1.0), "is inf"),
        (good().observe("gut", [1.0], [1.0], 0.0), "sigma 0"),
    ] {
        assert_mentions(
            drug_fit().each([good(), bad], &Cpu::new()).unwrap_err(),
            &["experiment 1", words],
        );
    }
    for (fit, words) in [
        (drug_fit().parameter("doze", 1.0..=2.0), "did you mean `dose`"),
        (drug_fit().parameter("dose", 2.0..=1.0), "range of `dose`"),
        (drug_fit().parameter("dose", 0.0..=f64::NAN), "two numbers"),
        (drug_fit().parameter("ka", 1.0..=2.0), "twice"),
        (drug_fit().starts(0), "starts"),
        (drug_fit().starts(usize::MAX), "fewer"),
        (Fit::new(Solver::auto()), "name what to fit"),
    ] {
        assert_mentions(fit.joint([good()], &Cpu::new()).unwrap_err(), &[words]);
    }
    assert_mentions(
        drug_fit().joint([patient(1.0)], &Cpu::new()).unwrap_err(),
        &["no measurements"],
    );
    assert!(drug_fit().joint(Vec::<Experiment<Drug>>::new(), &Cpu::new()).is_err());
    assert!(drug_fit().each(Vec::<Experiment<Drug>>::new(), &Cpu::new()).unwrap().is_empty());
}
