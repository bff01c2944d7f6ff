//! The code that is compiled with a system gives the same bits as the library's evaluation of its text.

use picard::{Cpu, Model, Nodes, Problem, Scheme, Solvable, Solver, System, Values};

use crate::systems::*;

/// All that is known of a `problem` alone, and of a sweep of `count` with shorter spans. It takes a share of the span.
fn results<S: Solvable>(
    solver: &Solver,
    names: &[String],
    (problem, count): (&dyn Fn(f64) -> Problem<S>, usize),
) -> Vec<String> {
    let alone = solver.solve(&problem(1.0)).unwrap();
    let paths = Vec::from_iter(names.iter().map(|name| alone.values(name).unwrap()));
    let mut results = vec![format!("{:?} {:?} {paths:?}", alone.stats(), alone.times())];
    let shortened = |k| problem(1.0 - k as f64 / count as f64);
    for cpu in [Cpu::new(), Cpu::new().single_precision()] {
        let runs = solver.sweep((0..count).map(shortened), &cpu.threads(1)).unwrap();
        assert_eq!(runs.summary().failed(), 0);
        results.extend(runs.iter().map(|run| {
            let of = |name: &String| {
                (
                    run.value(name).unwrap(),
                    run.values(name).unwrap(),
                    run.event_values(name).unwrap(),
                )
            };
            format!("{:?} {:?}", run.stats(), Vec::from_iter(names.iter().map(of)))
        }));
    }
    results
}

fn assert_same<S: System>(
    typed: &dyn Fn(f64) -> Problem<S>,
    text: &dyn Fn(f64) -> Problem<Model>,
    count: usize,
) {
    let model = text(1.0).system().clone();
    let names = model.states();
    let uniform = Solver::uniform(400, Scheme::fixed(Nodes::Legendre, 3));
    let solvers = [
        Solver::new(),
        Solver::new().tolerance(1e-5),
        Solver::series(),
        Solver::stiff(),
        Solver::auto(),
    ];
    let is_smooth = !["when", "every", "table"].iter().any(|word| model.to_string().contains(word));
    for solver in solvers.into_iter().chain(is_smooth.then_some(uniform)) {
        for solver in [solver.clone(), solver.samples(5)] {
            assert_eq!(
                results(&solver, &names, (typed, count)),
                results(&solver, &names, (text, count)),
                "{solver:?}"
            );
        }
    }
}

fn assert_same_as_text<S: Twice + Values + Default>(end: f64, count: usize) {
    assert_same(
        &|share| plain::<S>(share * end),
        &|share| as_text(&plain::<S>(share * end)),
        count,
    );
}

/// Between them, these have relaxation, second order, terms of time, events, sliding, moving masses, doses, loops and tables.
#[test]
fn results_do_not_depend_on_how_a_system_was_compiled() {
    for count in [5, 40] {
        assert_same_as_text::<Lorenz>(2.0, count);
        assert_same_as_text::<Kepler>(3.0, count);
        assert_same_as_text::<Pendulum>(5.0, count);
        assert_same_as_text::<Ball>(2.0, count);
        assert_same_as_text::<Trolley>(6.0, count);
        assert_same_as_text::<Refilled>(3.5, count);
        assert_same_as_text::<Ring>(0.3, count);
        assert_same(&|share| heated(3.5 * share).0, &|share| heated(3.5 * share).1, count);
    }
}

/// Its lanes are nodes, which must not each record the doses.
#[test]
fn one_run_with_doses_has_each_once() {
    let path = Solver::new().solve(&Problem::new(Refilled, [0.0], (0.0, 3.5))).unwrap();
    assert!(path.events().iter().map(|event| event.time).eq([0.0, 1.0, 2.0, 3.0]));
    let left_of = |t: f64| (2.0 * (t - 3.5) + 3.5_f64.cos() - t.cos()).exp();
    let exact: f64 = [0.0, 1.0, 2.0, 3.0].map(left_of).iter().sum();
    assert!((path.last().y - exact).abs() < 1e-7, "{:?} for {exact}", path.last());
}

#[test]
fn the_right_hand_side_can_be_called() {
    let slope = Lorenz::default().slope(0.0, LorenzState { x: 1.0, y: 2.0, z: 3.0 });
    assert_eq!(slope, LorenzState { x: 10.0, y: 23.0, z: -6.0 });
    let slope = Pendulum::default().slope(2.0, [0.5, -1.0].into());
    assert!(
        (slope.speed - (0.2 - 0.5_f64.sin() + 0.9 * 1.4_f64.cos() * (-0.2_f64).exp())).abs()
            < 1e-15
    );
    assert_eq!(Ball::default().slope(0.0, [1.0, -2.0].into()).speed, -9.81 + 0.4);
    let heated = heated(1.0).0.system().clone();
    assert_eq!([0.0, 3.7].map(|time| heated.slope(time, [3.0].into()).warmth), [1.0, -1.25]);
}

picard::ode! {
    Relay {
        const N = 3;
        data flow[N][N];
        state p[N];
        init p[0] = 1;
        for i in 0..N { dp[i]/dt = sum(j in 0..N, flow[j][i] * p[j] - flow[i][j] * p[i]); }
    }
}

/// The macro cannot know the data, so no code of its making may stand in for the system.
#[test]
fn a_system_with_data_is_solved_for_that() {
    let flow = picard::Data::sparse((3, 3), [(0, 1, 2.0), (1, 2, 2.0)]).unwrap();
    let problem = Problem::with_init(Relay { flow }, (0.0, 1.0));
    for solver in [Solver::new(), Solver::series(), Solver::stiff()] {
        let swept = solver.sweep([problem.clone()], &Cpu::new()).unwrap().get(0).unwrap().last();
        for end in [swept, solver.solve(&problem).unwrap().last()] {
            assert!((end.p[1] - 2.0 * (-2_f64).exp()).abs() < 1e-7, "{end:?}");
        }
    }
}
