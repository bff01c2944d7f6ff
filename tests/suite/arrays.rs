//! Arrays, loops and large systems.

use std::array::from_fn;
use std::f64::consts::PI;

use picard::{Closure, Cpu, Nodes, Problem, Scheme, Solver, Values, ode};

use crate::backends::{adaptive_for_large, all, assert_close, error};
use crate::systems::{Stars, StarsState};

ode! {
    Heat {
        const N = 64;
        param speed = 1;
        state u[N];
        for i in 0..N {
            let left = if i == 0 { 0 } else { u[i - 1] };
            let right = if i + 1 < N && i >= 0 { u[i + 1] } else { 0 };
            du[i]/dt = speed * (N + 1)^2 * (left - 2 * u[i] + right);
        }
        track total = max(sum(i in 0..N, u[i]) / (N + 1));
    }

    /// Switches, events and triangular sums inside loops that stay loops.
    Ladder {
        const N = 20;
        param weight[N] = [2; N];
        state x[N], count[N];
        for i in 0..N {
            dx[i]/dt = abs(t - i / N) + sum(j in 0..=i, j % 2 == 0, weight[floor(j / 2)]);
            dcount[i]/dt = 0;
            when t > (i + 0.5) / N { count[i] = count[i] + i; }
        }
    }
}

#[test]
fn a_branch_that_no_turn_takes_may_hold_any_subscript() {
    ode! {
        Dead {
            const N = 40;
            param p[2] = 1;
            state x[N];
            for i in 0..N { dx[i]/dt = if i >= N { x[N] + p[1000000] } else { -x[i] }; }
        }
    }
    let solver = Solver::uniform(10, Scheme::fixed(Nodes::Legendre, 3));
    for target in all() {
        let run = target.solve(&solver, Problem::new(Dead::default(), [1.0; 40], (0.0, 1.0)));
        assert!(error(run.last(), &[(-1.0_f64).exp(); 40]) < target.tolerance());
    }
}

macro_rules! lorenz_96 {
    ($name:ident, $size:expr) => {
        ode! {
            pub $name {
                const N = $size;
                param forcing = 8;
                state x[N];
                for i in 0..N {
                    dx[i]/dt = (x[(i + 1) % N] - x[(i - 2) % N]) * x[(i - 1) % N] - x[i] + forcing;
                }
            }
        }
    };
}
lorenz_96!(Ring64, 32 + 32);
lorenz_96!(Ring1000, 1000);

fn ring_start<const N: usize>() -> [f64; N] {
    from_fn(|i| 8.0 + (i as f64).sin())
}

/// Lorenz-96 at t = 0.5, by the classical Runge-Kutta method with short steps.
fn ring_end<const N: usize>() -> [f64; N] {
    let slope = |x: [f64; N]| {
        from_fn(|i| (x[(i + 1) % N] - x[(i + N - 2) % N]) * x[(i + N - 1) % N] - x[i] + 8.0)
    };
    let (h, ahead) =
        (0.5 / 4000.0, |x: [f64; N], k: [f64; N], h: f64| from_fn(|i| x[i] + h * k[i]));
    (0..4000).fold(ring_start(), |x, _| {
        let a = slope(x);
        let b = slope(ahead(x, a, h / 2.0));
        let c = slope(ahead(x, b, h / 2.0));
        let d = slope(ahead(x, c, h));
        from_fn(|i| x[i] + h * (a[i] + 2.0 * b[i] + 2.0 * c[i] + d[i]) / 6.0)
    })
}

#[test]
fn the_pleiades() {
    let start = StarsState {
        x: [3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0],
        y: [3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0],
        u: [0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5],
        v: [0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0],
    };
    let end = [
        0.3706139144,
        3.2372840921,
        -3.2225590324,
        0.6597091456,
        0.3425581707,
        1.5621721014,
        -0.7003092922,
    ];
    let problem = Problem::new(Stars::default(), start, (0.0, 3.0));
    for target in all() {
        // The close encounters magnify the rounding of f32 some thousand times.
        let (tolerance, bound) = if target.single { (1e-6, 2e-3) } else { (1e-11, 1e-9) };
        let last = target.solve(&Solver::new().tolerance(tolerance), problem).last();
        assert!(error(last.x, &end) < bound, "{:?}", last.x);
    }
    for solver in [Solver::new(), Solver::stiff()] {
        assert!(error(solver.tolerance(1e-11).solve(&problem).unwrap().last().x, &end) < 1e-9);
    }
}

#[test]
fn sixty_four_states_work_everywhere() {
    let (problem, end) =
        (Problem::new(Ring64::default(), ring_start::<64>(), (0.0, 0.5)), ring_end::<64>());
    let uniform = all()
        .into_iter()
        .map(|target| (target, Solver::uniform(50, Scheme::fixed(Nodes::Legendre, 4))));
    for (target, solver) in adaptive_for_large().chain(uniform) {
        for run in &target.sweep(&solver, [problem; 70]) {
            assert!(
                run.status().is_ok() && error(run.last(), &end) < 100.0 * target.tolerance(),
                "{run:?}"
            );
        }
    }
}

#[test]
fn a_thousand_states_fit_a_small_stack() {
    let work = || {
        let (problem, end) = (
            Problem::new(Ring1000::default(), ring_start::<1000>(), (0.0, 0.5)),
            ring_end::<1000>(),
        );
        assert!(error(Solver::new().solve(&problem).unwrap().last(), &end) < 1e-6);
        let runs = Solver::new().samples(3).sweep(vec![problem; 20], &Cpu::new()).unwrap();
        assert!(runs.iter().all(|run| error(run.states()[2], &end) < 1e-6));
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(work).unwrap().join().unwrap();
}

#[test]
fn systems_past_the_limits_are_refused() {
    let work = || {
        // Its matrices would take over 500 GB.
        let wide = Problem::new(Closure::new(|_, y: [f64; 50_000]| y), [0.0; 50_000], (0.0, 1.0));
        let refusal = Solver::stiff().solve(&wide).unwrap_err();
        crate::backends::assert_mentions(refusal, &["50000 states", "GB", "Solver::new()"]);
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(work).unwrap().join().unwrap();
    #[cfg(feature = "gpu")]
    if let Some(gpu) = crate::adapter::gpu() {
        let problem = Problem::new(Ring1000::default(), [0.0; 1000], (0.0, 1.0));
        crate::backends::assert_mentions(
            Solver::new().sweep([problem], &gpu).unwrap_err(),
            &["1000", "256", "Cpu"],
        );
    }
}

#[test]
fn the_heat_equation_decays_at_its_eigenvalue() {
    let start: [f64; 64] = from_fn(|i| (PI * (i + 1) as f64 / 65.0).sin());
    let decay = (-0.1 * (130.0 * (PI / 130.0).sin()).powi(2)).exp();
    for (target, solver) in adaptive_for_large() {
        let run = target.solve(&solver, Problem::new(Heat::default(), start, (0.0, 0.1)));
        assert!(error(run.last(), &start.map(|u| u * decay)) < 10.0 * target.tolerance());
        assert_close(run.tracked().total, start.iter().sum::<f64>() / 65.0, target.tolerance());
    }
}

#[test]
fn loops_hold_switches_and_events() {
    let kink = |at: f64| (at * at + (1.0 - at).powi(2)) / 2.0;
    let x = (0..20).map(|i| kink(f64::from(i) / 20.0) + f64::from(2 * (i / 2 + 1)));
    let exact: Vec<_> = x.chain((0..20).map(f64::from)).collect();
    for target in all() {
        let run = target.solve(
            &Solver::new(),
            Problem::new(Ladder::default(), LadderState::default(), (0.0, 1.0)),
        );
        assert!(error(run.last(), &exact) < target.tolerance(), "{:?}", run.last().to_vec());
        assert!(run.events().iter().map(|event| event.when).eq(0..20));
    }
}
