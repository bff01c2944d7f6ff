//! The collocation step that a release build compiles together with a small system.

use std::marker::PhantomData;

use picard::__private::{Analysis, Compiled, Model, Shape};
use picard::{Cpu, Equations, Problem, Solver, System, Values};

use crate::events::{Ball, ball};
use crate::systems;

/// `S`, compiled as in a release build.
#[derive(Clone)]
struct Fused<S>(S);

impl<S: Equations> System for Fused<S> {
    type State = S::State;
    type Tracked = S::Tracked;
    type Outputs = [f64; 0];

    const SHAPE: &'static Shape = S::SHAPE;

    fn write_constants(&self, constants: &mut [f64]) {
        self.0.write_constants(constants);
    }

    fn model<'a>(_: &'a dyn Fn(usize) -> &'a Self) -> impl Model {
        Compiled::<S::__Code, true>(PhantomData)
    }

    fn __analysis() -> Option<&'static Analysis> {
        S::__analysis()
    }
}

/// All results of `problem` alone, and of `count` neighbours with shorter spans.
fn results<S: System>(solver: &Solver, problem: &Problem<S>, count: usize) -> Vec<String> {
    let alone = solver.solve(problem).unwrap();
    let mut results = vec![format!("{alone:?} {:?}", alone.states())];
    let (first, last) = problem.span();
    let shortened = |k: usize| {
        let span = (first, last - (last - first) * k as f64 / count as f64);
        Problem::new(problem.system().clone(), problem.start(), span)
    };
    for cpu in [Cpu::new(), Cpu::new().single_precision()] {
        let runs = solver.sweep((0..count).map(shortened), &cpu.threads(1)).unwrap();
        results.extend(runs.iter().map(|run| {
            format!("{run:?} {:?} {:?} {:?}", run.states(), run.events(), run.tracked().to_vec())
        }));
    }
    results
}

fn gives_the_same_bits<S: Equations>(problem: Problem<S>, count: usize) {
    let fused = Problem::new(Fused(*problem.system()), problem.start(), problem.span());
    let loose = Solver::new().tolerance(2e-6);
    for solver in [Solver::new(), loose, Solver::new().samples(5), Solver::series().samples(5)] {
        assert_eq!(results(&solver, &fused, count), results(&solver, &problem, count));
    }
    let tight = Solver::new().tolerance(1e-11);
    let last = tight.sweep([problem], &Cpu::new()).unwrap().get(0).unwrap().last();
    assert_eq!(tight.sweep([fused], &Cpu::new()).unwrap().get(0).unwrap().last(), last);
}

picard::ode! {
    Refilled {
        dy/dt = -y * (2 + sin(t));
        every 1 { y = y + 1; }
    }
}

/// Between them, these have relaxation, second order, terms of time, events and doses.
pub fn compare(count: usize) {
    gives_the_same_bits(systems::lorenz().problem, count);
    gives_the_same_bits(systems::orbit(0.5, 3.0), count);
    gives_the_same_bits(systems::pendulum().problem, count);
    gives_the_same_bits(ball(Ball { drag: 0.1, ..Ball::default() }, 1.0), count);
    gives_the_same_bits(Problem::new(Refilled, [0.0], (0.0, 3.5)), count);
}

/// Its lanes are nodes, which must not each record the doses.
#[test]
fn one_run_with_doses_has_each_once() {
    let path = Solver::new().solve(&Problem::new(Fused(Refilled), [0.0], (0.0, 3.5))).unwrap();
    assert!(path.events().iter().map(|event| event.time).eq([0.0, 1.0, 2.0, 3.0]));
    let left_of = |t: f64| (2.0 * (t - 3.5) + 3.5_f64.cos() - t.cos()).exp();
    let exact: f64 = [0.0, 1.0, 2.0, 3.0].map(left_of).iter().sum();
    assert!((path.last().y - exact).abs() < 1e-7, "{:?} for {exact}", path.last());
}

#[test]
fn results_do_not_depend_on_the_build() {
    compare(5);
    compare(100);
}
