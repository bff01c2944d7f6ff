//! Derivatives where switches coincide, or lie on an end of the span. The expected values are closed forms.

use picard::{Problem, Status, ode};

use crate::backends::{adaptive_on_cpu, assert_close};
use crate::ways::Ways;

ode! {
    Sum {
        param a = 12, second = 1;
        dy/dt = (if t < a { 1 } else { 0 }) + (if t >= 12 { second } else { 0 });
    }

    /// The area is `max(a - 12, 0)`, which has a kink at 12.
    Overlap { param a = 12; dy/dt = if t < a && t >= 12 { 1 } else { 0 }; }

    pub Lagged {
        param ka = 1, k = 0.2, lag = 0;
        let r = if t >= lag { ka * g } else { 0 };
        dg/dt = -r;
        dc/dt = r - k * c;
    }
}

#[test]
fn terms_that_add_have_a_derivative_where_their_switches_coincide() {
    for (target, solver) in Ways::all().with(|solver| solver.sensitivities(["a"])).sweeps() {
        let problem = |(second, end)| Problem::new(Sum { a: 12.0, second }, [0.0], (0.0, end));
        for run in &target
            .sweep(&solver, [(1.0, 20.0), (2.0, 20.0), (-1.0, 20.0), (1.0, 12.0)].map(problem))
        {
            assert_close(run.sensitivity("a").unwrap().last().y, 1.0, 10.0 * target.tolerance());
        }
    }
}

#[test]
fn terms_that_interact_have_none() {
    for (target, solver) in adaptive_on_cpu() {
        let run = target.attempt(
            &solver.sensitivities(["a"]),
            Problem::new(Overlap::default(), [0.0], (0.0, 20.0)),
        );
        assert_eq!(run.status(), Status::NoDerivative);
    }
}

#[test]
fn a_switch_at_the_start_has_that_of_the_side_in_the_span() {
    let slope = 125.0 * ((-5.0_f64).exp() - 0.2 * (-1.0_f64).exp());
    for (target, solver) in adaptive_on_cpu() {
        let run = target.solve(
            &solver.sensitivities(["lag"]),
            Problem::new(Lagged::default(), [100.0, 0.0], (0.0, 5.0)),
        );
        assert_close(run.sensitivity("lag").unwrap().last().c, -slope, 10.0 * target.tolerance());
    }
}
