//! Safe code cannot reach outside a workspace.

use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::catch_unwind;

use picard::__private::{Int, Number, Point, RightHandSide, Shape, SlopePoint};
use picard::{Closure, Cpu, Nodes, Problem, Scheme, Solvable, Solver, System};

use crate::by_hand::ByHand;
use crate::systems::*;

thread_local! {
    /// Which call of [`Stray`] gets a bad subscript, and that subscript.
    static FAULT: Cell<(&'static str, i32)> = const { Cell::new(("", 0)) };
}

/// The subscript for `call`: 0, unless that is the one to go wrong.
fn subscript<P: Point>(call: &str) -> P::I {
    let (faulty, subscript) = FAULT.get();
    P::I::of(if faulty == call { subscript } else { 0 })
}

picard::ode! {
    Forced {
        param gain = 1;
        dy/dt = gain * cos(t) - y * abs(y);
    }
}

/// Code of the shape of [`Forced`] for `y' = 1`, which makes every call that takes a subscript.
struct Stray;

impl RightHandSide for Stray {
    const SHAPE: &'static Shape = Forced::SHAPE;

    fn forcing<P: SlopePoint>(point: &P) {
        point.store(subscript::<P>("store forcing"), point.constant(subscript::<P>("constant")));
    }

    fn slopes<P: SlopePoint, const BLOCK: usize>(point: &P) {
        let y = point.state(subscript::<P>("state"));
        point.test(subscript::<P>("test"), y, true, P::N::of(1.0));
        point.store(subscript::<P>("store slope"), point.forcing(subscript::<P>("forcing")));
    }

    fn jacobian_diagonal<P: SlopePoint>(point: &P) {
        point.store(subscript::<P>("store diagonal"), P::N::of(0.0));
    }
}

fn panic_message<T>(action: fn() -> T) -> String {
    let panic = catch_unwind(action).err().expect("it should panic");
    let literal = panic.downcast_ref::<&str>().map(|text| text.to_string());
    literal.or_else(|| panic.downcast_ref().cloned()).unwrap()
}

#[test]
fn a_stray_subscript_panics() {
    let solve = || {
        let system = ByHand::<_, Stray>(Forced::default(), PhantomData);
        Solver::new().solve(&Problem::new(system, [1.0], (0.0, 2.0))).unwrap().last()
    };
    assert!((solve().y - 3.0).abs() < 1e-12);
    for call in "store forcing,constant,forcing,store slope,store diagonal,state,test".split(',') {
        for subscript in [2, -1, 1_000_000] {
            FAULT.set((call, subscript));
            assert!(panic_message(solve).contains("subscript"), "{call}");
        }
    }
}

#[test]
fn code_with_another_shape_panics() {
    let solve = || {
        let system = ByHand::<_, Stray>(Lorenz::default(), PhantomData);
        Solver::new().solve(&Problem::new(system, [1.0; 3], (0.0, 2.0))).is_ok()
    };
    assert!(panic_message(solve).contains("another system"));
}

/// Takes `problem` through the parts of the kernel that `solvers` and the adaptive ones reach.
fn exercise<S: Solvable>(problem: Problem<S>, solvers: &[Solver]) {
    let all = [Solver::new(), Solver::stiff(), Solver::auto()].into_iter().chain(solvers.to_vec());
    for solver in all.flat_map(|solver| [solver.clone(), solver.tolerance(1e-4).samples(3)]) {
        assert!(solver.solve(&problem).is_ok(), "{solver:?}");
        for cpu in [Cpu::new(), Cpu::new().single_precision()] {
            let runs = solver.sweep(vec![problem.clone(); 13], &cpu.threads(1)).unwrap();
            assert_eq!(runs.summary().failed(), 0, "{solver:?}");
        }
    }
}

#[test]
fn every_part_stays_within_the_workspace() {
    let [fixed, growing] = [Scheme::fixed(Nodes::Legendre, 3), Scheme::growing(Nodes::Legendre)]
        .map(|scheme| Solver::uniform(20, scheme).tolerance(1e-4));
    let solvers = [Solver::series(), fixed, growing];
    exercise(plain::<Lorenz>(0.2), &solvers);
    exercise(plain::<Kepler>(1.0), &solvers);
    exercise(plain::<Pendulum>(0.2), &solvers);
    exercise(plain::<Ring>(0.2), &solvers);
    exercise(plain::<Ball>(1.0), &solvers[..1]);
    exercise(plain::<Refilled>(1.5), &solvers[..1]);
    exercise(heated(3.5).0, &solvers[..1]);
    exercise(heated(3.5).1, &solvers[..1]);
    exercise(as_text(&plain::<Ring>(0.2)), &solvers);
    exercise(as_text(&plain::<Ball>(1.0)), &[Solver::auto().sensitivities(["drag"])]);
    exercise(
        Problem::new(Closure::new(|t, [y]: [f64; 1]| [t - y]), [1.0], (0.0, 1.0)),
        &solvers[1..],
    );
}
