//! Large stiff systems, whose matrices are sparse.

use std::array::from_fn;
use std::f64::consts::PI;

use picard::{Closure, Cpu, Problem, Solver, ode};

use crate::backends::{all, cpus, error, scaled_error};
use crate::networks::{Line100, POLLUTION_START, Pollution, fisher_line};

fisher_line!(Line4096, 4096);

ode! {
    /// Diffusion on a torus, whose factors fill in.
    Torus {
        const N = 12;
        state u[N * N];
        for i in 0..N {
            for j in 0..N {
                let vertical = u[(i + 1) % N * N + j] + u[(i - 1) % N * N + j];
                du[i * N + j]/dt = 1e3 * (vertical + u[i * N + (j + 1) % N] + u[i * N + (j - 1) % N] - 4 * u[i * N + j]);
            }
        }
    }

    /// Each is pulled to all others, by more terms than a tape holds.
    Herd {
        const N = 420;
        state x[N];
        for i in 0..N {
            dx[i]/dt = 1e4 * sum(j in 0..N, (x[j] - x[i]) * x[j]) / N - x[i];
        }
    }
}

#[test]
fn a_reaction_network_is_right_in_every_species() {
    // By SciPy's Radau at a relative tolerance of 1e-12.
    let end = [
        5.6462554800e-02,
        1.3424841304e-01,
        4.1397343311e-09,
        5.5231402075e-03,
        2.0189772623e-07,
        1.4645418635e-07,
        7.7842491190e-02,
        3.2450753534e-01,
        7.4940133839e-03,
        1.6222931573e-08,
        1.1358638333e-08,
        2.2305059757e-03,
        2.0871628828e-04,
        1.3969210168e-05,
        8.9648848569e-03,
        4.3528463693e-18,
        6.8992196963e-03,
        1.0078030374e-04,
        1.7721465140e-06,
        5.6829432923e-05,
    ];
    let problem = Problem::new(Pollution::default(), POLLUTION_START, (0.0, 60.0));
    for target in all() {
        let tolerance = target.tolerance();
        let solver = Solver::stiff().absolute_tolerance(end.map(|size| size * tolerance));
        let last = target.solve(&solver, problem).last();
        assert!(scaled_error(last, &end, &end) < 10.0 * tolerance, "{last:?}");
    }
}

/// Without growth: the straight line between the ends, and the slowest mode, after `time`.
fn line<const N: usize>(time: f64) -> [f64; N] {
    let width = (N + 1) as f64;
    let rate = 0.1 * (2.0 * width * (PI / (2.0 * width)).sin()).powi(2);
    from_fn(|i| (i + 1) as f64 / width).map(|x| 1.0 - x + (PI * x).sin() * (-rate * time).exp())
}

#[test]
fn a_line_of_a_hundred_states_runs_everywhere() {
    let problem = Problem::new(Line100 { growth: 0.0 }, line::<100>(0.0), (0.0, 2.0));
    for target in all() {
        let run = target.solve(&Solver::stiff(), problem);
        assert!(error(run.last(), &line::<100>(2.0)) < 10.0 * target.tolerance(), "{run:?}");
    }
}

#[test]
fn a_line_of_the_most_states_takes_few_steps() {
    let problem = Problem::new(Line4096 { growth: 0.0 }, line::<4096>(0.0), (0.0, 2.0));
    let runs = Solver::auto().sweep([problem], &Cpu::new()).unwrap();
    let (run, path) = (runs.get(0).unwrap(), Solver::stiff().solve(&problem).unwrap());
    assert!(
        run.stats().steps < 200 && path.stats().steps < 30,
        "{:?}",
        [run.stats(), path.stats()]
    );
    for last in [run.last(), path.last()] {
        assert!(error(last, &line::<4096>(2.0)) < 1e-7);
    }
}

#[test]
fn factors_that_fill_in_solve_a_linear_system_at_once() {
    let wave = |k: usize| (PI / 6.0 * (k / 12) as f64).cos() * (PI / 3.0 * (k % 12) as f64).sin();
    let rate = 4e3 * ((PI / 12.0).sin().powi(2) + (PI / 6.0).sin().powi(2));
    let at = |time: f64| from_fn::<_, 144, _>(|k| 1.0 + wave(k) * (-rate * time).exp());
    for target in cpus() {
        let run = target
            .solve(&Solver::stiff().save_at([1e-3]), Problem::new(Torus, at(0.0), (0.0, 1.0)));
        assert!(error(run.states()[0], &at(1e-3)) < 10.0 * target.tolerance());
        // The first iteration is exact, and the second shows that.
        let stats = run.stats();
        assert!(
            target.single || stats.iterations <= 2 * (stats.steps + stats.rejected),
            "{stats:?}"
        );
    }
}

#[test]
fn a_jacobian_that_is_too_long_to_write_out_is_formed_by_columns() {
    let problem = Problem::new(Herd, [1.0; 420], (0.0, 0.01));
    let path = Solver::stiff().tolerance(1e-3).solve(&problem).unwrap();
    assert!(error(path.last(), &[(-0.01_f64).exp(); 420]) < 1e-6);
}

#[test]
fn a_closure_of_over_a_thousand_states_can_be_stiff() {
    let system = Closure::new(|_, y: [f64; 1025]| y.map(|y| 1e6 * (1.0 - y)));
    let problem = Problem::new(system, [1.0 + 1e-4; 1025], (0.0, 1e-3));
    let path = Solver::stiff().tolerance(1e-2).solve(&problem).unwrap();
    assert!(error(path.last(), &[1.0; 1025]) < 1e-5);
}
