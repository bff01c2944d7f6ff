//! Values that only some experiments share, equilibria, and experiments without data.

use picard::{Backend, Cpu, Ending, Experiment, Model, Problem, Solver, Status, ode};

use super::{ANY, assert_values, converged, experiment, fit};
use crate::backends::{assert_close, assert_mentions};

ode! {
    /// A drug that is cleared at a rate of 1 adds to a turnover.
    Turnover {
        param made = 1, lost = 1, stimulus = 1;
        init drug = 5;
        ddrug/dt = -drug;
        dx/dt = made * stimulus + drug - lost * x;
    }
}

const DECAY: &str = "param k = 1, gain = 1; init x = 1; dx/dt = -k * x; output y = gain * x;";

fn decay(gain: f64) -> Experiment<Model> {
    experiment(DECAY).observe(
        "y",
        [1.0, 3.0],
        [1.0, 3.0].map(|t: f64| gain * (-0.4 * t).exp()),
        0.01,
    )
}

#[test]
fn each_experiment_can_have_a_value_of_its_own() {
    let rate = fit().parameter("k", 0.01..=10.0);
    for name in ["gain", "start.x"] {
        let fitted = converged(
            rate.clone().individual(name, 0.1..=10.0).intervals_of([name], 0.95),
            [2.0, 3.0, 0.5].map(decay),
        );
        assert_values(
            &fitted,
            &[("k", 0.4), (&format!("{name}@0"), 2.0), (&format!("{name}@2"), 0.5)],
            1e-6,
        );
        assert_close(fitted.problems()[1].value(name).unwrap(), 3.0, 1e-6);
        assert!(fitted.profile(&format!("{name}@1")).is_some() && fitted.profile("k").is_none());
    }
    let gels = [
        decay(2.0).link("gain", "left"),
        decay(1.0),
        decay(3.0).link("start.x", "right"),
        decay(2.0).link("gain", "left"),
    ];
    let fitted = converged(rate.parameter("left", ANY).parameter("right", ANY), gels);
    assert_values(&fitted, &[("k", 0.4), ("left", 2.0), ("right", 3.0)], 1e-6);
}

#[test]
fn a_subject_without_data_fails_its_own_fit_only() {
    let subjects = [
        decay(1.0),
        experiment(DECAY).observe("y", [1.0], [f64::NAN], 1.0),
        experiment(DECAY),
        decay(1.0),
    ];
    let fits = fit()
        .parameter("k", 0.01..=10.0)
        .starts(2)
        .intervals(0.95)
        .each(subjects, &Cpu::new())
        .unwrap();
    assert_eq!(
        Vec::from_iter(fits.iter().map(|it| it.ending())),
        [Ending::Converged, Ending::NoData, Ending::NoData, Ending::Converged]
    );
    assert_values(&fits[3], &[("k", 0.4)], 1e-6);
    assert!(fits[1].value("k").is_none() && fits[1].log_likelihood().is_nan());
    assert_mentions(&fits[1], &["no measurements"]);
    #[cfg(feature = "export")]
    {
        let folder = tempfile::tempdir().unwrap();
        picard::Fitted::write_all_csv(&fits, folder.path().join("fits.csv")).unwrap();
        let written = picard::Columns::read_csv(folder.path().join("fits.csv")).unwrap();
        assert_eq!(written.get("high.k").unwrap()[3], fits[3].profile("k").unwrap().interval()[1]);
        assert_eq!(written.text("fit.ending").unwrap()[1], "no_data");
    }
}

/// It rests at `made / lost`, and then gets the drug and three times the stimulus.
fn begins_from_rest(backend: &impl Backend<Turnover>, bound: f64) {
    let (made, lost, times) = (0.6, 0.2, [0.0, 1.0, 5.0, f64::INFINITY]);
    let level = |t: f64| {
        made / lost * (3.0 - 2.0 * (-lost * t).exp())
            + 5.0 * ((-lost * t).exp() - (-t).exp()) / (1.0 - lost)
    };
    let stimulated =
        Problem::with_init(Turnover { stimulus: 3.0, ..Turnover::default() }, (0.0, 5.0));
    let experiment = Experiment::new(stimulated)
        .equilibrate([("stimulus", 1.0)])
        .restart("drug")
        .observe("x", times, times.map(level), 0.1);
    let fitted = fit()
        .parameter("made", 0.01..=10.0)
        .parameter("lost", 0.01..=10.0)
        .joint([experiment], backend)
        .unwrap();
    assert!(fitted.is_converged(), "{fitted}");
    let start = fitted.problems()[0].start();
    for (ours, right) in [
        (fitted.system().made, made),
        (fitted.system().lost, lost),
        (start.x, 3.0),
        (start.drug, 5.0),
    ] {
        assert_close(ours, right, bound);
    }
}

#[test]
fn an_experiment_equilibrates_on_every_back_end() {
    begins_from_rest(&Cpu::new(), 1e-6);
    begins_from_rest(&Cpu::new().single_precision(), 1e-3);
    #[cfg(feature = "gpu")]
    crate::adapter::gpu().inspect(|gpu| begins_from_rest(gpu, 1e-3));
}

/// The total is conserved, so the equilibrium depends on the start.
#[test]
fn derivatives_go_through_an_equilibrium_and_to_a_steady_state() {
    let text = "param on, off, light = 1; init a = 1; da/dt = off * b - on * light * a; db/dt = on * light * a - off * b;";
    let closed = |[on, off, total]: [f64; 3], t: f64| {
        let rest = |on: f64| total * on / (on + off);
        rest(on) + (rest(0.25 * on) - rest(on)) * (-(on + off) * t).exp()
    };
    let fit =
        ["on", "off", "start.a"].iter().fold(fit(), |fit, name| fit.parameter(name, 1e-3..=1e3));
    for (time, point) in [
        (0.0, [2.0, 0.5, 3.0]),
        (0.3, [2.0, 0.5, 3.0]),
        (f64::INFINITY, [2.0, 0.5, 3.0]),
        (2.0, [1e-3, 1e-2, 7.0]),
    ] {
        let binding =
            experiment(text).equilibrate([("light", 0.25)]).observe("b", [time], [0.0], 1.0);
        let ours = &fit.gradients([binding], &[point], &Cpu::new()).unwrap()[0];
        assert_close(ours.chi_square.sqrt(), closed(point, time), 1e-7);
        for (k, slope) in ours.gradient.iter().enumerate() {
            let moved = |by: f64| {
                closed(
                    std::array::from_fn(|i| point[i] * if i == k { 1.0 + by } else { 1.0 }),
                    time,
                )
            };
            assert_close(
                -slope * point[k] / closed(point, time),
                (moved(1e-6) - moved(-1e-6)) / 2e-6,
                1e-6,
            );
        }
    }
}

#[test]
fn what_never_settles_fails() {
    let drifting = experiment("param k = 1; dx/dt = k;").equilibrate([("k", 2.0)]).observe(
        "x",
        [1.0],
        [1.0],
        1.0,
    );
    let fitted = picard::Fit::new(Solver::auto())
        .parameter("k", 0.1..=10.0)
        .joint([drifting], &Cpu::new())
        .unwrap();
    assert_eq!(fitted.ending(), Ending::Failed(Status::NotSteady));
}

#[test]
fn an_output_fails_only_the_runs_in_which_it_is_measured() {
    let text = "param k = 1; init x = 1; dx/dt = -k * x; output size = ln(x);";
    let washout = |time| {
        [experiment(text).observe("size", [time], [-2.0], 1.0).observe(
            "x",
            [f64::INFINITY],
            [0.0],
            1.0,
        )]
    };
    assert_values(&converged(fit().parameter("k", 0.1..=10.0), washout(1.0)), &[("k", 2.0)], 1e-6);
    let lost =
        fit().parameter("k", ANY).likelihoods(washout(11.0), &[[100.0]], &Cpu::new()).unwrap();
    assert_eq!(lost[0].failure, Some(Status::OutOfRange));
}
