//! `fn`, `output`, `init`, the further functions, and values by name.

use picard::{Named, Problem, Solver, ode};

use crate::backends::{adaptive_for_events, adaptive_on_cpu, assert_close, assert_mentions, error};

ode! {
    pub Chain {
        param k = 2, weights[3] = [1, 2, 3];
        fn scaled(k, x) = k * twice(x) / 2;
        fn twice(x) = sum(i in 0..2, x);
        state x[3], lost;
        for i in 0..3 {
            let own = scaled(k, x[i]);
            output flow[i] = own;
            dx[i]/dt = -flow[i];
            init x[i] = if i == 0 { k + t } else { x[i - 1] * weights[i] };
        }
        output total = sum(i in 0..3, flow[i]);
        output late = if t >= 2 && true { 1 } else { .5 + 1.e-1 };
        dlost/dt = total;
    }

    /// Its loop of equations reads outputs, and so is written out although it is long.
    Long {
        state u[40];
        output flux[41];
        output flux[0] = 0;
        for i in 1..=40 { output flux[i] = u[i - 1]; }
        for i in 0..40 { du[i]/dt = flux[i] - flux[i + 1]; }
        init u[0] = 1;
    }

    /// Each state is the integral of a function.
    Special {
        let x = 0.7 * t - 1.2;
        state y[9];
        dy[0]/dt = asinh(x);
        dy[1]/dt = acosh(3 + x);
        dy[2]/dt = atanh(x / 2);
        dy[3]/dt = erf(x);
        dy[4]/dt = erfc(3 * x);
        dy[5]/dt = lgamma(2 + 6 * x^2);
        dy[6]/dt = gamma(x / 4 - 1.5);
        dy[7]/dt = exprel(4 * x);
        dy[8]/dt = round(2 * x) + round(-2.5);
    }
}

#[test]
fn functions_outputs_and_inits_agree_with_the_closed_form() {
    let problem = Problem::with_init(Chain::default(), (1.0, 3.0));
    assert_eq!(problem.start(), ChainState { x: [3.0, 6.0, 18.0], lost: 0.0 });
    let flows = |time: f64| [6.0, 12.0, 36.0].map(|flow| flow * (2.0 - 2.0 * time).exp());
    for (target, solver) in adaptive_for_events() {
        let run = target.solve(&solver.samples(3), problem);
        for (&time, output) in run.times().iter().zip(run.outputs()) {
            assert!(error(output.flow, &flows(time)) < 10.0 * target.tolerance());
            assert_close(output.total, flows(time).iter().sum(), 10.0 * target.tolerance());
        }
        assert!(run.outputs().iter().map(|output| output.late).eq([0.6, 1.0, 1.0]));
        assert_eq!(run.last_output(), run.outputs()[2]);
    }
    let path = Solver::auto().solve(&problem).unwrap();
    assert_eq!((path.outputs().len(), path.outputs()[0].flow), (path.times().len(), flows(1.0)));
}

#[test]
fn equations_can_read_a_long_array_of_outputs() {
    let path = Solver::auto().solve(&Problem::with_init(Long, (0.0, 2.0))).unwrap();
    assert_close(path.last_output().flux[3], 2.0 * (-2.0_f64).exp(), 1e-7);
}

#[test]
fn the_further_functions_integrate_as_mpmath_has_them() {
    let exact = [
        0.649227532003,
        7.16061959592,
        0.500912714705,
        0.542461421844,
        3.42857145057,
        25.5247478707,
        13.5009729581,
        42.017370222,
        -10.3571428571,
    ];
    for (target, solver) in adaptive_on_cpu() {
        let run = target.solve(&solver, Problem::with_init(Special, (0.0, 4.0)));
        assert!(error(run.last(), &exact) < 10.0 * target.tolerance(), "{run:?}");
    }
    let path = Solver::series().solve(&Problem::with_init(Special, (0.0, 4.0))).unwrap();
    assert!(
        path.steps_by_method().collocation == 0 && path.stats().steps < 80,
        "{:?}",
        path.stats()
    );
}

#[test]
fn values_go_by_name_and_by_slice() {
    let mut system = Chain::from_values(&[1.0, 2.0, 3.0, 4.0]).unwrap();
    system.set_value("weights[1]", 9.0).unwrap();
    assert_eq!((system.weights, system.value_of("k").unwrap()), ([2.0, 9.0, 4.0], 1.0));
    assert_eq!(ChainState::value_names(), ["x[0]", "x[1]", "x[2]", "lost"]);
    assert_mentions(
        system.set_value("weigths[1]", 0.0).unwrap_err(),
        &["did you mean `weights[1]`"],
    );
    assert_mentions(system.set_values(&[1.0]).unwrap_err(), &["4 values, not 1"]);
}

#[cfg(feature = "serde")]
#[test]
fn serde_keeps_outputs_and_the_origin_of_a_start() {
    let problem = Problem::with_init(Chain::default(), (1.0, 1.0));
    let text = serde_json::to_string(&problem).unwrap();
    assert_eq!(serde_json::from_str::<Problem<Chain>>(&text).unwrap(), problem);
    let run = serde_json::to_value(Solver::auto().solve(&problem).unwrap()).unwrap();
    assert_eq!(run["last_output"]["total"], 54.0);
}
