//! Spans, saved times, and time far from zero.

use std::f64::consts::E;

use picard::{Nodes, Problem, Scheme, Solver, Status, Values, ode};

use crate::backends::{Target, adaptive, all, assert_close, assert_mentions, error, solvers};
use crate::systems::{Pendulum, clock, exponential, oscillator};

ode! {
    Fading { dy/dt = sqrt(1e-4 - t); }
}

/// Every back end with every kind of solver.
fn every_solver() -> impl Iterator<Item = (Target, Solver)> {
    let uniform = Solver::uniform(16, Scheme::fixed(Nodes::Legendre, 5));
    adaptive().chain(all().into_iter().map(move |target| (target, uniform.clone())))
}

#[test]
fn samples_have_exact_ends() {
    for (target, solver) in every_solver() {
        let run = target.solve(&solver.samples(11), exponential(-1.0, 0.1, (0.0, 1.0)));
        assert_eq!((run.times().len(), run.states().len()), (11, 11));
        assert_eq!((run.times()[0], run.states()[0].y), (0.0, 0.1));
        assert_eq!((run.times()[3], run.times()[10], run.states()[10]), (0.3, 1.0, run.last()));
        for (time, state) in run.times().iter().zip(run.states()) {
            assert_close(state.y, 0.1 * (-time).exp(), target.tolerance());
        }
    }
}

#[test]
fn repeated_times_are_repeated_rows() {
    for (target, solver) in every_solver() {
        let times = [0.0, 0.0, 0.5, 0.5, 1.0];
        let run = target.solve(&solver.save_at(times), exponential(-1.0, 1.0, (0.0, 1.0)));
        assert_eq!((run.times(), run.states()[2]), (&times[..], run.states()[3]));
        assert_close(run.states()[2].y, (-0.5_f64).exp(), target.tolerance());
    }
}

#[test]
fn saved_times_must_fit_the_span() {
    for (target, solver) in every_solver() {
        let problem = exponential(-1.0, 1.0, (0.0, 0.3));
        let run = target.solve(&solver.clone().save_at([0.1 + 0.2]), problem);
        assert_eq!((run.times(), run.states()), (&[0.3][..], &[run.last()][..]));
        let refusal = |times: &[f64], problem| {
            target.try_sweep(&solver.clone().save_at(times), [problem]).unwrap_err()
        };
        assert_mentions(refusal(&[0.4], problem), &["save_at", "0.4"]);
        assert_mentions(refusal(&[0.5, 0.2], clock((0.0, 1.0))), &["order"]);
        assert_mentions(refusal(&[0.5, 0.2], problem), &["order"]);
        assert_mentions(refusal(&[0.1, 0.3, 0.2], problem), &["order"]);
        assert_mentions(refusal(&[0.1, f64::NAN], problem), &["NaN"]);
    }
}

#[test]
fn an_empty_span_gives_the_start() {
    for (target, solver) in every_solver() {
        let run = target.solve(&solver.save_at([0.0, 0.0]), exponential(-1.0, 0.1, (0.0, 0.0)));
        assert_eq!(Vec::from_iter(run.states().iter().map(|state| state.y)), [0.1, 0.1]);
        assert_eq!((run.last().y, run.end_time(), run.stats().steps), (0.1, 0.0, 0));
    }
}

#[test]
fn time_can_run_backwards() {
    for (target, solver) in every_solver() {
        let run = target.solve(&solver.save_at([1.0, 0.5, 0.0]), exponential(1.0, E, (1.0, 0.0)));
        let values = [0, 1, 2].map(|k| run.states()[k].y);
        assert!(error(values, &[E, E.sqrt(), 1.0]) < 3.0 * target.tolerance(), "{values:?}");
    }
    let path = Solver::new().solve(&exponential(1.0, E, (1.0, 0.0))).unwrap();
    assert_close(path.at(0.25).unwrap().y, 0.25_f64.exp(), 1e-8);
    assert_eq!([path.at(1.1), path.at(-0.1), path.at(f64::NAN)], [None; 3]);
}

#[test]
fn nothing_is_evaluated_outside_the_span() {
    for (target, solver) in adaptive() {
        let run = target
            .solve(&solver.absolute_tolerance(1e-14), Problem::new(Fading, [0.0], (0.0, 1e-4)));
        assert_close(run.last().y / (2e-6 / 3.0), 1.0, 10.0 * target.tolerance());
    }
}

#[test]
fn short_steps_far_from_zero_add_up() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver.max_step(0.01), clock((1e6, 1e6 + 1.0)));
        assert_close(run.last().y, 1.0, 5e-7);
        assert!(run.end_time() == 1e6 + 1.0 && (100..=102).contains(&run.stats().steps), "{run:?}");
    }
}

#[test]
fn many_even_steps_do_not_drift() {
    for target in all() {
        let solver = Solver::uniform(131_072, Scheme::fixed(Nodes::Lobatto, 2));
        assert_eq!(target.solve(&solver, clock((0.0, 128.0))).last().y, 128.0);
        assert_close(target.solve(&solver, clock((0.0, 100.0))).last().y, 100.0, 2e-7);
    }
}

#[test]
fn a_hundred_thousand_steps_fit_the_default_limits() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver.max_step(1e-3), oscillator((0.0, 100.0)));
        assert!(run.stats().steps >= 100_000);
        assert!(
            error(run.last(), &[100_f64.cos(), -100_f64.sin()]) < 3.0 * target.tolerance(),
            "{run:?}"
        );
    }
}

#[test]
fn unix_time_loses_no_accuracy() {
    let now = 1.8e9;
    for (target, solver) in every_solver() {
        let [near, far] = [0.0, now].map(|start| {
            target.solve(
                &solver.clone().save_at([start + 0.25, start + 1.5]),
                oscillator((start, start + 2.0)),
            )
        });
        assert_eq!(
            (far.last(), far.states(), far.end_time()),
            (near.last(), near.states(), now + 2.0)
        );
    }
    let path = Solver::new().tolerance(1e-12).solve(&oscillator((now, now + 8.0))).unwrap();
    assert_close(path.at(now + 5.125).unwrap().x, 5.125_f64.cos(), 1e-11);
}

#[test]
fn a_time_that_the_equations_cannot_resolve_is_refused() {
    for target in all() {
        let start = if target.single { 1e6 } else { 1e15 };
        let run = target.attempt(
            &Solver::new(),
            Problem::new(Pendulum::default(), [0.2, 0.0], (start, start + 1.0)),
        );
        assert_eq!(run.status(), Status::CoarseTime);
    }
}

#[test]
fn one_step_can_hold_any_number_of_samples() {
    for (target, solver) in every_solver() {
        let run = target.solve(&solver.samples(70_001), clock((0.0, 7.0)));
        assert_eq!(run.times().len(), 70_001);
        run.times()
            .iter()
            .zip(run.states())
            .for_each(|(&time, state)| assert_close(state.y, time, 2e-6));
    }
}

#[test]
fn solve_keeps_every_step() {
    let path = Solver::new().solve(&oscillator((0.0, 20.0))).unwrap();
    assert_eq!(path.times().len(), path.stats().steps + 1);
    assert_eq!((path.times()[0], *path.times().last().unwrap()), (0.0, 20.0));
    for (&time, &state) in path.times().iter().zip(path.states()) {
        assert!(error(state, &[time.cos(), -time.sin()]) < 1e-7);
        assert_eq!(path.at(time), Some(state));
    }
}

#[test]
fn a_single_run_takes_each_sample_once_however_many_a_step_holds() {
    for solver in solvers() {
        for count in [2, 3, 5, 9, 514, 1027, 20_001] {
            let path = solver.clone().samples(count).solve(&clock((0.0, 7.0))).unwrap();
            assert_eq!(path.states().len(), count);
            for (k, state) in path.states().iter().enumerate() {
                let time = 7.0 * k as f64 / (count - 1) as f64;
                assert!((state.to_vec()[0] - time).abs() < 1e-12, "{k} of {count}: {state:?}");
            }
        }
    }
}
