//! Order, determinism, streams, progress and size.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use picard::{Cpu, Declared, Error, Nodes, Problem, Runs, Scheme, Solver, linspace};

use crate::backends::{all, assert_close, assert_mentions, error, solvers};
use crate::events::{Ball, ball};
use crate::systems::{self, Lorenz, Pendulum, Quadratic, VanDerPol, clock, orbit};

/// Everything about each run, to the bit.
fn fingerprints<S: Declared>(runs: &Runs<S>) -> Vec<String> {
    runs.iter()
        .map(|run| format!("{run:?} {:?} {:?} {:?}", run.states(), run.events(), run.tracked()))
        .collect()
}

fn is_the_same_in_any_company<S: Declared + Copy>(solver: &Solver, problems: Vec<Problem<S>>) {
    for cpu in [Cpu::new(), Cpu::new().single_precision()] {
        let alone = |problem: &Problem<S>| fingerprints(&solver.sweep([*problem], &cpu).unwrap());
        let expected: Vec<_> = problems.iter().flat_map(alone).collect();
        for threads in [1, 3] {
            let cpu = cpu.clone().threads(threads);
            assert_eq!(fingerprints(&solver.sweep(problems.clone(), &cpu).unwrap()), expected);
            // A filter hides the length, which changes the chunks.
            let chunks = solver.stream(problems.iter().copied().rev().filter(|_| true), &cpu);
            let mut reversed: Vec<_> =
                chunks.flat_map(|chunk| fingerprints(&chunk.unwrap())).collect();
            reversed.reverse();
            assert_eq!(reversed, expected);
        }
    }
}

#[test]
fn results_do_not_depend_on_neighbours_chunks_or_threads() {
    let shuffled = || (0..300).map(|k| (f64::from(k) * 0.618_033_988).fract());
    let orbits = || {
        shuffled().map(|s| orbit(if s < 0.05 { f64::NAN } else { 0.95 * s }, 10.0 * s)).collect()
    };
    is_the_same_in_any_company(&Solver::new(), orbits());
    is_the_same_in_any_company(&Solver::new().tolerance(1e-4).samples(7), orbits());
    is_the_same_in_any_company(
        &Solver::uniform(20, Scheme::growing(Nodes::Legendre)).samples(3),
        orbits(),
    );
    is_the_same_in_any_company(
        &Solver::uniform(20, Scheme::stabilized(Nodes::Legendre, 3, 2.0)),
        orbits(),
    );
    let swings =
        shuffled().map(|s| Problem::new(Pendulum::default(), [1e9_f64.powf(s), 0.0], (0.0, 5.0)));
    is_the_same_in_any_company(&Solver::new(), swings.collect());
    let relaxations =
        shuffled().map(|s| Problem::new(VanDerPol { mu: 100.0 * s }, [2.0, 0.0], (0.0, 50.0)));
    is_the_same_in_any_company(&Solver::stiff(), relaxations.clone().collect());
    is_the_same_in_any_company(&Solver::auto().samples(5), relaxations.collect());
    is_the_same_in_any_company(&Solver::series(), orbits());
    is_the_same_in_any_company(&Solver::series().tolerance(1e-4).samples(7), orbits());
    for solver in solvers() {
        let balls = shuffled()
            .map(|s| ball(Ball { bounce: s, floor: s - 0.5, drag: 0.1, ..Ball::default() }, 3.0));
        is_the_same_in_any_company(&solver.samples(5), balls.collect());
    }
}

#[test]
fn the_gpu_does_not_depend_on_neighbours_or_pauses_either() {
    for target in all() {
        let problems: Vec<_> =
            linspace(0.0, 0.9, 500).map(|e| orbit(e, 1.0 + 500.0 * e.powi(9))).collect();
        let together = fingerprints(&target.sweep(&Solver::new(), problems.clone()));
        for k in [0, 77, 499] {
            assert_eq!(fingerprints(&target.sweep(&Solver::new(), [problems[k]]))[0], together[k]);
        }
    }
}

/// On the GPU such runs begin again, in a shader that can reduce any angle.
#[test]
fn a_huge_angle_is_solved_like_any_other() {
    picard::ode! { Turn { param rate; dangle/dt = rate; dy/dt = sin(angle); } }
    // The last two grow huge only on the way, in f32 and in f64.
    let cases = [
        (1.0, 0.0),
        (2_f64.powi(80), 0.0),
        (-5000.0, 0.0),
        (3000.0, 8.0),
        (2_f64.powi(26) - 1000.0, 8.0),
    ];
    let problem =
        |(angle, rate): (f64, f64)| Problem::new(Turn { rate }, [angle, 0.0], (0.0, 200.0));
    for target in all() {
        let cases = &cases[..if target.single { 4 } else { 5 }];
        let done = Arc::new(Mutex::new(0));
        let count = Arc::clone(&done);
        // Far from zero the angle is coarse, so only a loose tolerance makes sense for its sine.
        let solver = Solver::new().tolerance(1e-3).samples(5);
        let counting = solver.clone().progress(move |runs| *count.lock().unwrap() = runs);
        let runs = target.sweep(&counting, cases.iter().copied().cycle().take(1000).map(problem));
        assert_eq!((*done.lock().unwrap(), runs.summary().failed()), (1000, 0));

        let together = fingerprints(&runs);
        for (k, &(angle, rate)) in cases.iter().enumerate() {
            let alone = fingerprints(&target.sweep(&solver, [problem((angle, rate))]));
            assert!(together[k..].iter().step_by(cases.len()).all(|run| *run == alone[0]));
            let run = runs.get(k).unwrap();
            assert_eq!(run.times().len(), 5);
            for (&t, state) in run.times().iter().zip(run.states()) {
                let (y, bound) = match rate {
                    0.0 => (t * angle.sin(), 1e-6),
                    _ => ((angle.cos() - (angle + rate * t).cos()) / rate, 1e-2),
                };
                assert_close(state.y, y, bound);
            }
        }
    }
}

#[test]
fn an_empty_sweep_has_no_runs() {
    for target in all() {
        let runs = target.sweep::<Lorenz>(&Solver::new(), []);
        assert!(runs.is_empty() && runs.get(0).is_none() && runs.iter().next().is_none());
    }
}

#[test]
fn what_cannot_be_held_points_to_stream() {
    for target in all() {
        let many = std::iter::repeat_n(clock((0.0, 1.0)), 1_000_000_000);
        let error = target.try_sweep(&Solver::new().samples(100_000), many).unwrap_err();
        assert!(matches!(error, Error::TooLarge(_)));
        assert_mentions(error, &["stream"]);
        assert_mentions(
            target.try_sweep(&Solver::new(), std::iter::repeat(clock((0.0, 1.0)))).unwrap_err(),
            &["stream"],
        );
        assert_mentions(
            target.try_sweep(&Solver::new().samples(usize::MAX), [clock((0.0, 1.0))]).unwrap_err(),
            &["fewer"],
        );
    }
}

pub fn streams_endlessly(backend: &impl picard::Backend<Quadratic>) {
    let drawn = AtomicUsize::new(0);
    let endless =
        std::iter::repeat_with(|| clock((0.0, drawn.fetch_add(1, Ordering::Relaxed) as f64)));
    let mut next = 0.0;
    for chunk in Solver::new().stream(endless, backend).take(4) {
        for run in &chunk.unwrap() {
            assert_close(run.last().y, next, 1e-6);
            next += 1.0;
        }
    }
    assert!(next > 0.0 && drawn.into_inner() < 2_000_000);
}

#[test]
fn a_stream_takes_only_what_it_needs() {
    streams_endlessly(&Cpu::new());
}

#[test]
fn a_stream_ends_after_an_error() {
    let mut stream = Solver::new().tolerance(-1.0).stream([clock((0.0, 1.0))], &Cpu::new());
    assert!(stream.next().unwrap().is_err() && stream.next().is_none());
}

#[test]
fn progress_counts_up_to_all_runs() {
    for target in all() {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&seen);
        let solver = Solver::new().progress(move |done| log.lock().unwrap().push(done));
        target.sweep(
            &solver,
            (0..300_000).map(|k| clock((0.0, if k == 5 { f64::NAN } else { 1.0 }))),
        );
        let seen = seen.lock().unwrap();
        assert!(seen.len() > 1 && seen.is_sorted_by(|a, b| a < b) && seen.last() == Some(&300_000));
    }
}

#[test]
fn back_ends_can_be_shared_between_threads() {
    let reference = systems::lorenz();
    for target in all() {
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    let runs =
                        target.sweep(&Solver::new(), std::iter::repeat_n(reference.problem, 5000));
                    assert!(runs.iter().all(|run| error(run.last(), reference.end) < 1e-4));
                });
            }
        });
    }
}

#[test]
fn a_summary_counts_runs_by_status() {
    let problems = [-1.0, 0.0, 1.0, 2.0, f64::NAN]
        .map(|c| Problem::new(Quadratic { c, ..Quadratic::default() }, [1.0], (0.0, 2.0)));
    let summary = Solver::new().sweep(problems, &Cpu::new()).unwrap().summary();
    assert_eq!((summary.runs(), summary.failed()), (5, 3));
    assert_mentions(
        summary,
        &[
            "5 runs",
            "2 finished",
            "2 step_too_small (the first is run 2)",
            "1 non_finite_parameter",
        ],
    );
}

/// None of these would end within a day.
#[test]
fn work_is_cancelled_in_the_middle_of_a_run() {
    let model =
        picard::Model::parse("param k = 1; init x = 1; dx/dt = v; dv/dt = -k * x;").unwrap();
    let endless = model.problem((0.0, 1e13));
    let impatient = || {
        let asked = AtomicUsize::new(0);
        let solver = Solver::auto().max_steps(1 << 40);
        solver.cancel_if(move || asked.fetch_add(1, Ordering::Relaxed) >= 3)
    };
    let (cpu, study) = (Cpu::new(), picard::Study::new(endless.clone()).grid("k", [1.0, 2.0]));
    let experiment = picard::Experiment::new(endless.clone()).observe("x", [1e13], [0.0], 1.0);
    let errors = [
        impatient().solve(&endless).unwrap_err().into(),
        impatient().sweep(vec![endless.clone(); 100], &cpu).unwrap_err(),
        impatient().statistics(&study, &cpu).unwrap_err(),
        picard::Fit::new(impatient())
            .parameter("k", 1.0..=2.0)
            .joint([experiment], &cpu)
            .unwrap_err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Error::Cancelled)), "{errors:?}");
}
