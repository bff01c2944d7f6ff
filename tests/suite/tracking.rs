//! `track`.

use std::f64::consts::{PI, TAU};

use picard::{Problem, Solver, ode};

use crate::backends::{adaptive, all, assert_close, error};

ode! {
    Outbreak {
        param beta = 0.3, gamma = 0.1, people = 1e6;
        dS/dt = -beta * S * I / people;
        dI/dt = beta * S * I / people - gamma * I;
        dR/dt = gamma * I;
        track peak = max(I), sick_days = integral(I);
    }

    /// Its state is so smooth that only the tracked expressions limit the steps.
    Ramp {
        dx/dt = 1;
        track top = max(sin(x) + x / 100), bottom = min(cos(3 * t));
        track power = mean(sin(x)^2), rectified = integral(abs(sin(x)));
    }
}

#[test]
fn a_peak_between_steps_counts() {
    for (target, solver) in adaptive() {
        let run = target
            .solve(&solver, Problem::new(Outbreak::default(), [999990.0, 10.0, 0.0], (0.0, 160.0)));
        assert_close(run.tracked().peak, 300465.90379, target.tolerance());
        assert_close(run.tracked().sick_days, 9402404.17715321, target.tolerance());
    }
}

#[test]
fn any_expression_is_tracked_to_the_tolerance() {
    let crest = TAU * 2.0 + (-0.01_f64).acos();
    for (target, solver) in adaptive() {
        for (span, sign) in [((0.0, 3.0 * TAU), 1.0), ((3.0 * TAU, 0.0), -1.0)] {
            let tracked = target.solve(&solver, Problem::new(Ramp, [span.0], span)).tracked();
            let exact = [crest.sin() + crest / 100.0, -1.0, 0.5, 12.0 * sign];
            assert!(error(tracked, &exact) < 3.0 * target.tolerance(), "{tracked:?}");
        }
    }
}

#[test]
fn tracking_can_skip_a_transient() {
    for (target, solver) in adaptive() {
        let tracked = target
            .solve(&solver.record_from(PI), Problem::new(Ramp, [0.0], (0.0, 1.5 * PI)))
            .tracked();
        assert!(
            error(tracked, &[PI / 100.0, -1.0, 0.5, 1.0]) < 3.0 * target.tolerance(),
            "{tracked:?}"
        );
    }
}

#[test]
fn an_instant_has_its_own_values_and_no_time_has_none() {
    for target in all() {
        let tracked = target.solve(&Solver::new(), Problem::new(Ramp, [1.0], (0.0, 0.0))).tracked();
        assert!(
            error(tracked, &[1_f64.sin() + 0.01, 1.0, 1_f64.sin().powi(2), 0.0]) < 1e-6,
            "{tracked:?}"
        );
        let tracked = target
            .solve(&Solver::new().record_from(5.0), Problem::new(Ramp, [1.0], (0.0, 1.0)))
            .tracked();
        assert!(
            [tracked.top, tracked.bottom, tracked.power, tracked.rectified]
                .iter()
                .all(|value| value.is_nan())
        );
    }
}
