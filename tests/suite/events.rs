//! `when`, and switches that the solver finds by itself.

use std::f64::consts::{PI, TAU};

use picard::{Error, Event, Nodes, Problem, Scheme, Solver, Status, linspace, ode};

use crate::backends::{adaptive, all, assert_close, assert_mentions, error};

ode! {
    pub Ball {
        param gravity = 9.8, bounce = 0.5, drag = 0, floor = 0;
        let resistance = if h < 2 { drag * v * abs(v) } else { 0 };
        dh/dt = v;
        dv/dt = -gravity - resistance;
        when h < floor { v = -bounce * v; }
        when t > 30 { stop; }
        track apex = max(h);
    }

    Pulse { du/dt = -u + if 1 < t < 1.05 { 20 } else { 0 }; }

    Cubic {
        dy/dt = 3 * t^2 + 12 * t - 4;
        when y > 0 {}
        when y < 0 {}
    }

    Grazing {
        param level;
        dx/dt = v;
        dv/dt = -x;
        when x > level {}
    }

    Electron {
        dx/dt = v;
        dv/dt = 1.76e20;
        when x > 1e-6 { stop; }
    }

    Sliding { param level; dy/dt = -sign(y - level); }

    Switches {
        dkink/dt = abs(t - 0.3);
        dstairs/dt = floor(10 * t) + ceil(3 * t);
        dclipped/dt = clamp(4 * t - 1, 0, 1) + min(t, 0.5) + max(t, 0.75);
        dteeth/dt = (t - 2) % 0.25;
    }

    Dosing {
        ddrug/dt = if t % 24 < 0.01 { 100 } else { 0 };
        dblips/dt = if sin(t) > 0.9999 { 1 } else { 0 };
    }

    Tank { dy/dt = -sqrt(max(y, 0)); }

    Neuron {
        param reset = 0;
        dv/dt = 2 - v;
        dspikes/dt = 0;
        when v > 1 { v = reset; spikes = spikes + 1; }
        when spikes == 50 { stop; }
    }

    Ceiling {
        dx/dt = 1;
        when x > 1 { x = 1; }
    }

    Swap {
        da/dt = 0;
        db/dt = 0;
        when t > 1 { a = b; b = a; }
        when t > 1 { a = 10 * a; }
        when a > 15 && b < 5 { b = -b; }
    }
}

/// From height 1 above the floor, at upward speed 1.
pub fn ball(system: Ball, end: f64) -> Problem<Ball> {
    Problem::new(system, [system.floor + 1.0, 1.0], (0.0, end))
}

#[test]
fn a_pulse_is_not_stepped_over() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, Problem::new(Pulse, [1.0], (0.0, 2.0)));
        assert_close(run.last().u, 0.5125669289, target.tolerance());
        let back = target.solve(&solver, Problem::new(Pulse, [0.5125669289], (2.0, 0.0)));
        assert_close(back.last().u, 1.0, 30.0 * target.tolerance());
    }
    let path = Solver::new().solve(&Problem::new(Pulse, [1.0], (0.0, 2.0))).unwrap();
    assert_close(path.at(1.02).unwrap().u, (-1.02_f64).exp() - 20.0 * (-0.02_f64).exp_m1(), 1e-8);
}

#[test]
fn every_crossing_within_one_step_fires() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, Problem::new(Cubic, [-120.0], (-8.0, 4.0)));
        assert_eq!(Vec::from_iter(run.events().iter().map(|event| event.when)), [0, 1, 0]);
        for (event, time) in run.events().iter().zip([-6.0, -2.0, 2.0]) {
            assert_close(event.time, time, target.tolerance());
            assert_close(event.state.y, 0.0, 100.0 * target.tolerance());
        }
        assert_close(run.last().y, 120.0, target.tolerance());
    }
}

#[test]
fn a_path_that_grazes_the_threshold_fires() {
    for (target, solver) in adaptive() {
        let depth = 30.0 * target.tolerance();
        let problems = [1.0 - depth, 1.0 + depth]
            .map(|level| Problem::new(Grazing { level }, [0.0, 1.0], (0.0, 15.0)));
        let runs = target.sweep(&solver, problems);
        assert_eq!(Vec::from_iter(runs.iter().map(|run| run.events().len())), [3, 0]);
        assert_close(
            runs.get(0).unwrap().events()[0].time,
            (1.0 - depth).asin(),
            target.tolerance().sqrt(),
        );
    }
}

#[test]
fn a_condition_that_holds_at_the_start_does_not_fire() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, Problem::new(Ball::default(), [-1.0, -1.0], (0.0, 1.0)));
        assert!(run.events().is_empty() && error(run.last(), &[-6.9, -10.8]) < target.tolerance());
    }
}

#[test]
fn a_ball_comes_to_rest_on_the_floor() {
    for (target, solver) in adaptive() {
        let solver = solver.samples(201);
        let run = target.attempt(&solver, ball(Ball::default(), 2.0));
        assert_eq!(run.status(), Status::EventsPileUp);
        assert_close(run.events()[0].time, 0.5651757436, target.tolerance());
        assert_close(run.events()[0].state.v, 1.0 - 9.8 * 0.5651757436, target.tolerance());
        assert_close(run.end_time(), 1.4914456, if target.single { 2e-5 } else { 1e-7 });
        assert!(run.states().iter().chain([&run.last_good()]).all(|state| state.h > -1e-6));
        let early = target.solve(&solver, ball(Ball::default(), 1.4));
        assert_close(early.tracked().apex, 1.0 + 0.5 / 9.8, target.tolerance());
    }
}

#[test]
fn no_ball_falls_through_any_floor() {
    for (target, solver) in adaptive() {
        let balls = [0.0, 1.0, -37.0].into_iter().flat_map(|floor| {
            linspace(0.0, 0.9, 91)
                .map(move |bounce| ball(Ball { bounce, floor, ..Ball::default() }, 20.0))
        });
        for run in &target.sweep(&solver.samples(2), balls) {
            let Ball { floor, bounce, .. } = *run.problem().system();
            let rest = (1.0 + 20.6_f64.sqrt() * (1.0 + bounce) / (1.0 - bounce)) / 9.8;
            assert!(
                run.status() == Status::EventsPileUp && run.stats().steps < 2000,
                "{floor} {bounce}: {run:?}"
            );
            assert_close(run.last_good().h, floor, 10.0 * target.tolerance());
            assert_close(run.end_time(), rest, 30.0 * target.tolerance().sqrt());
        }
    }
}

#[test]
fn stop_ends_the_run() {
    for (target, solver) in adaptive() {
        let run =
            target.solve(&solver.samples(5), ball(Ball { bounce: 1.0, ..Ball::default() }, 44.0));
        assert_eq!(
            (run.status(), run.times(), run.events().last().unwrap().when),
            (Status::Stopped, &[0.0, 11.0, 22.0][..], 1)
        );
        assert_close(run.end_time(), 30.0, target.tolerance());
        assert_close(run.last().v.powi(2) + 19.6 * run.last().h, 20.6, 10.0 * target.tolerance());
    }
}

#[test]
fn a_solution_with_resets_can_be_read_anywhere() {
    let path = Solver::new().solve(&ball(Ball { bounce: 1.0, ..Ball::default() }, 10.0)).unwrap();
    let near_impacts = path
        .events()
        .iter()
        .flat_map(|event| [-1e-9, 0.0, 1e-15, 1e-9].map(|offset| event.time + offset));
    for time in linspace(0.0, 10.0, 500).chain(near_impacts) {
        let state = path.at(time).unwrap();
        assert!(state.h > -1e-12);
        assert_close(state.v.powi(2) + 19.6 * state.h, 20.6, 1e-8);
    }
}

#[test]
fn events_are_found_at_any_time_scale() {
    for (target, solver) in adaptive() {
        for end in [1.6e-13, 1.0] {
            let run = target.solve(&solver, Problem::new(Electron, [0.0, 0.0], (0.0, end)));
            assert_close(run.end_time() / 1.06600358e-13, 1.0, target.tolerance());
        }
    }
}

#[test]
fn motion_along_a_jump_slides() {
    for (target, solver) in adaptive() {
        for level in [0.0, 300.0] {
            let run =
                target.solve(&solver, Problem::new(Sliding { level }, [level + 1.0], (0.0, 2.0)));
            assert!(error(run.last(), &[level]) < 1e-15 && run.stats().steps < 10, "{run:?}");
        }
    }
}

#[test]
fn every_kind_of_switch_is_found() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, Problem::new(Switches, [0.0; 4], (0.0, 1.0)));
        let exact = [0.29, 4.5 + 2.0, 0.625 + 0.375 + 0.78125, 0.125];
        assert!(
            error(run.last(), &exact) < target.tolerance() && run.stats().steps < 60,
            "{run:?}"
        );
    }
}

#[test]
fn no_periodic_dose_is_missed() {
    for (target, solver) in adaptive() {
        let last = target.solve(&solver, Problem::new(Dosing, [0.0; 2], (0.0, 239.0))).last();
        // In f32 the time itself is only good to 1e-5 here, and the doses last 0.01.
        let bound = if target.single { 3e-3 } else { 1e-7 };
        assert_close(last.drug, 10.0, bound);
        assert_close(last.blips, 38.0 * (PI - 2.0 * 0.9999_f64.asin()), 10.0 * bound);
    }
}

#[test]
fn a_switch_can_guard_a_domain() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver.save_at([1.0, 3.0]), Problem::new(Tank, [1.0], (0.0, 3.0)));
        assert!(
            error([run.states()[0].y, run.last().y], &[0.25, 0.0]) < target.tolerance(),
            "{run:?}"
        );
        assert!(run.stats().steps + run.stats().rejected < 300, "{run:?}");
    }
}

/// Past `x = 0` the power fails under a frozen switch, so the switches must then follow the nodes.
#[test]
fn a_switch_can_be_all_that_reads_a_speed() {
    ode! { Contact { dx/dt = v; dv/dt = -max(x, 0)^1.5 + 0.1 / floor(v); } }
    let energy = |[x, v]: [f64; 2]| v * v / 2.0 + 0.4 * x.max(0.0).powf(2.5) + x / 30.0;
    let path = Solver::new().solve(&Problem::new(Contact, [0.5, -2.5], (0.0, 1.0))).unwrap();
    assert_close(energy(path.last().into()), energy([0.5, -2.5]), 1e-8);
}

#[test]
fn a_reset_can_count_and_set_off_another() {
    for (target, solver) in adaptive() {
        let run = target.solve(&solver, Problem::new(Neuron::default(), [0.0, 0.0], (0.0, 100.0)));
        assert_eq!(
            (run.status(), run.last().spikes, run.events().len()),
            (Status::Stopped, 50.0, 51)
        );
        assert_close(run.end_time(), 50.0 * 2_f64.ln(), 3.0 * target.tolerance());
    }
}

#[test]
fn a_reset_onto_the_threshold_does_not_slip_through() {
    for (target, solver) in adaptive() {
        let run = target.attempt(&solver, Problem::new(Ceiling, [0.0], (0.0, 2.0)));
        assert_eq!((run.status(), run.last_good().x), (Status::EventsPileUp, 1.0));
    }
}

#[test]
fn resets_are_simultaneous_within_a_when_and_in_order_between_them() {
    for target in all() {
        let run = target.solve(&Solver::new(), Problem::new(Swap, [1.0, 2.0], (0.0, 2.0)));
        assert_eq!((run.last().a, run.last().b), (20.0, -1.0));
        assert_eq!(Vec::from_iter(run.events().iter().map(|event| event.when)), [0, 1, 2]);
    }
}

#[test]
fn all_events_are_kept_unless_limited_and_the_rest_are_then_counted() {
    let problem = Problem::new(Grazing { level: 0.0 }, [-1.0, 0.0], (0.0, 150.0 * TAU));
    for target in all() {
        let count = |solver: Solver| {
            let run = target.solve(&solver, problem);
            (run.events().len(), run.events_dropped())
        };
        assert_eq!(count(Solver::new().max_events(100)), (100, 50));
        assert_eq!(count(Solver::new().max_events(0)), (0, 150));
        assert_eq!(count(Solver::new().max_events(1000).record_from(140.0 * TAU)), (10, 0));
        assert_mentions(
            target.sweep(&Solver::new().max_events(9), [problem]).summary(),
            &["max_events"],
        );
        let turns = [3, 1442, 101, 100, 150, 0, 700];
        let problems = turns.map(|count| {
            Problem::new(*problem.system(), problem.start(), (0.0, f64::from(count) * TAU))
        });
        for (run, count) in target.sweep(&Solver::new(), problems).iter().zip(turns) {
            assert_eq!((run.events().len(), run.events_dropped()), (count as usize, 0));
            let is_on_time =
                |(k, event): (usize, &Event<_>)| (event.time / TAU - k as f64 - 0.25).abs() < 0.05;
            assert!(run.events().iter().enumerate().all(is_on_time), "{run:?}");
        }
    }
    assert_eq!(Solver::new().solve(&problem).unwrap().events().len(), 150);
}

#[test]
fn a_uniform_mesh_takes_switches_but_no_events() {
    let solver = Solver::uniform(20, Scheme::fixed(Nodes::Legendre, 2));
    for target in all() {
        assert_close(
            target.solve(&solver, Problem::new(Switches, [0.0; 4], (0.0, 1.0))).last().kink,
            0.29,
            1e-6,
        );
        let error = target.try_sweep(&solver, [ball(Ball::default(), 1.0)]).unwrap_err();
        assert!(matches!(error, Error::Unsupported(_)));
        assert_mentions(error, &["when", "uniform", "Solver::new()"]);
    }
}
