//! Algebraic equations and mass matrices. The references are closed forms, or else from CasADi.

use picard::{Cpu, Problem, Solver, Status, Table, ode};

use crate::backends::{Target, all, assert_close, assert_mentions, cpus, error, scaled_error};
use crate::classics::{AlgebraicRobertson, Amplifier};

ode! {
    /// `z` is the root of `x - offset` that its guess is near.
    Root {
        param offset;
        state x, z;
        dx/dt = -1;
        0 = z^2 - x + offset;
    }

    /// `z = gain x + t`, with a gain that doubles at `switch`. Where `z` falls under `level`, `x` gets 1.
    Kicked {
        param rate = 1, level = 1.5, switch = 0.1, end = 9;
        state x, z;
        dx/dt = -rate * x;
        0 = z - t - if t < switch { x } else { 2 * x };
        output excess = z - t;
        when z < level { x = x + 1; }
        when t >= end { stop; }
        track top = max(z);
    }

    /// With `fast` 0, `z` follows `x` at once.
    Masses {
        param mass = 2, fast = 0, density = 1, depth = 1;
        depth / density * mass * dx/dt = -x;
        -dz/dt * fast = z - x;
        dy/dt - dx/dt = 1;
    }

    /// The current through a diode and a resistor in series, and an ideal rectifier.
    Diodes {
        param supply = 5;
        table curve;
        state charge, v, i, w;
        dcharge/dt = i;
        0 = i - 1e-12 * expm1(v / 0.026);
        0 = supply - v - 1000 * i;
        0 = curve(w) + max(w, 0) - t;
    }

    /// The heat equation in linear finite elements, with its ends held at 0.
    Rod {
        const N = 60;
        state u[N + 1];
        0 = u[0];
        0 = u[N];
        for i in 1..N { (du[i - 1]/dt + 4 * du[i]/dt + du[i + 1]/dt) / 6 = u[i - 1] - 2 * u[i] + u[i + 1]; }
    }

    /// The row of `x` does not show how fast it is.
    Hidden {
        param rate;
        state x, z;
        dx/dt = z;
        0 = z + rate * x;
    }
}

/// The CPU in both precisions, and the GPU in single precision.
fn most() -> impl Iterator<Item = Target> {
    all().into_iter().take(3)
}

#[test]
fn robertson_finds_its_start_and_its_end() {
    for target in all() {
        let solver = Solver::auto()
            .absolute_tolerance([1.0, 1e-5, 1.0].map(|size| size * target.tolerance()));
        let run = target.solve(
            &solver.samples(2),
            Problem::new(AlgebraicRobertson::default(), [1.0, 0.0, 0.5], (0.0, 40.0)),
        );
        assert!(
            error(run.states()[0], &[1.0, 0.0, 0.0]) < 0.1 * target.tolerance(),
            "{:?}",
            run.states()
        );
        let expected = [0.71582706872, 9.1855347646e-6, 0.28416374575];
        assert!(
            scaled_error(run.last(), &expected, &[1.0, 1e-5, 1.0]) < 10.0 * target.tolerance(),
            "{run:?}"
        );
    }
}

#[test]
fn the_amplifier_keeps_its_charges_and_meets_the_reference() {
    let expected = [-0.02226514, 3.06870000, 2.89834046, 2.03353372, -2.26917147];
    for (target, start) in most().flat_map(|it| {
        [[0.0, 3.0, 3.0, 6.0, 0.0], [0.5, 3.5, 3.0, 4.0, -2.0]].map(|start| (it.clone(), start))
    }) {
        let run =
            target.solve(&Solver::stiff(), Problem::new(Amplifier::default(), start, (0.0, 0.05)));
        assert!(error(run.last(), &expected) < 30.0 * target.tolerance(), "{run:?}");
    }
}

#[test]
fn a_run_says_where_there_are_no_values_or_they_turn_singular() {
    for target in most() {
        let problems = [
            (0.0, 0.5, 0.75),
            (0.0, -9.0, 0.75),
            (2.0, 1.0, 0.5),
            (0.0, 1.0, 2.0),
            (0.0, 3.0, 0.0),
        ]
        .map(|(offset, guess, end)| Problem::new(Root { offset }, [1.0, guess], (0.0, end)));
        let runs = Vec::from_iter(
            target
                .sweep(&Solver::auto(), problems)
                .iter()
                .map(|run| (run.status(), run.last_good().z, run.end_time())),
        );
        for (run, expected) in [(0, 0.5), (1, -0.5), (4, 1.0)] {
            assert_eq!(runs[run].0, Status::Finished);
            assert_close(runs[run].1, expected, 10.0 * target.tolerance());
        }
        assert_eq!((runs[2], runs[3].0), ((Status::Inconsistent, 1.0, 0.0), Status::Singular));
        assert_close(runs[3].2, 1.0, 1e-3);
    }
}

/// The time and `x` of the first kick, by bisection.
fn kick(rate: f64, level: f64) -> (f64, f64) {
    let (mut early, mut late) = (0.2, 0.69);
    for _ in 0..60 {
        let time = (early + late) / 2.0;
        *if 2.0 * f64::exp(-rate * time) + time > level { &mut early } else { &mut late } = time;
    }
    (early, (-rate * early).exp())
}

#[test]
fn algebraic_states_jump_and_have_events_tracks_and_sensitivities() {
    // At the stop: z, the greatest z, and the output.
    let exact = |[rate, level, end]: [f64; 3]| {
        let (time, x) = kick(rate, level);
        let last = 2.0 * (x + 1.0) * (rate * (time - end)).exp();
        [last + end, level + 2.0, last]
    };
    let values = [1.0, 1.72, 1.0];
    let problem =
        Problem::new(Kicked { level: 1.72, end: 1.0, ..Kicked::default() }, [1.0, 7.0], (0.0, 5.0));
    for target in most() {
        let bound = 30.0 * target.tolerance();
        // With sensitivities, the software adapter takes many minutes to compile this.
        let names = &["rate", "level", "end", "start.z"][..if target.is_adapter() { 0 } else { 4 }];
        let run =
            target.solve(&Solver::auto().save_at([0.0, 0.05, 0.1]).sensitivities(names), problem);
        let z = Vec::from_iter(run.states().iter().map(|state| state.z));
        assert!(
            error(
                [z[0], z[1], z[2]],
                &[1.0, (-0.05_f64).exp() + 0.05, 2.0 * (-0.1_f64).exp() + 0.1]
            ) < bound,
            "{z:?}"
        );
        assert!(
            run.events().len() == 2 && (run.events()[0].time - kick(1.0, 1.72).0).abs() < bound,
            "{:?}",
            run.events()
        );
        assert!(
            error([run.last().z, run.tracked().top, run.last_output().excess], &exact(values))
                < bound
        );
        for (k, name) in names.iter().enumerate() {
            let [above, below] = [1e-6, -1e-6].map(|change| {
                exact(std::array::from_fn(|i| values[i] + f64::from(i == k) * change))
            });
            let (of, expected) = (
                run.sensitivity(name).unwrap(),
                Vec::from_iter((0..3).map(|i| (above[i] - below[i]) / 2e-6)),
            );
            let seen = [of.last().z, of.tracked().top, of.last_output().excess];
            assert!(error(seen, &expected) < 10.0 * bound, "{name}: {seen:?}, not {expected:?}");
        }
    }
    let path = Solver::stiff().solve(&problem).unwrap();
    assert_close(path.states()[0].z, 1.0, 1e-9);
    assert_close(path.at(0.2).unwrap().z, 2.0 * (-0.2_f64).exp() + 0.2, 1e-7);
}

#[test]
fn a_mass_is_a_parameter_and_may_be_zero() {
    let x = (-0.5_f64).exp();
    for target in cpus() {
        let solver = Solver::stiff().sensitivities(["mass"]);
        for (fast, z) in [(0.0, x), (1.0, 2.0 * x - 2.0 * x * x)] {
            let run = target.solve(
                &solver,
                Problem::new(Masses { fast, ..Masses::default() }, [1.0, 0.0, 0.0], (0.0, 1.0)),
            );
            assert!(error(run.last(), &[x, z, x]) < 10.0 * target.tolerance(), "{run:?}");
            let of = run.sensitivity("mass").unwrap().last();
            assert!(error([of.x, of.y], &[x / 4.0; 2]) < 10.0 * target.tolerance(), "{of:?}");
        }
        for rate in [1e3, 1e12] {
            let run = target
                .solve(&Solver::stiff(), Problem::new(Hidden { rate }, [1.0, 0.0], (0.0, 1.0)));
            let brief = target.solve(
                &Solver::stiff().samples(2),
                Problem::new(Hidden { rate }, [1.0, 0.0], (0.0, 1.0)),
            );
            assert!(
                run.last().x.abs() < target.tolerance()
                    && error(brief.states()[0], &[1.0, -rate]) < target.tolerance()
            );
        }
    }
}

#[test]
fn poor_guesses_pass_exponentials_kinks_and_tables() {
    let curve = Table::linear([-9.0, -1.0, 1.0, 9.0], [-17.0, -1.0, 1.0, 25.0]).unwrap();
    for (target, guess) in
        cpus().into_iter().flat_map(|it| [0.0, 2.0, -5.0].map(|guess| (it.clone(), guess)))
    {
        let problem = Problem::new(
            Diodes { supply: 5.0, curve: curve.clone() },
            [0.0, guess, 0.0, guess],
            (-3.0, 6.0),
        );
        let run = target.solve(&Solver::auto().samples(4), problem);
        let mut v: f64 = 0.5;
        (0..20).for_each(|_| v = 0.026 * ((5.0 - v) * 1e9).ln_1p());
        assert!(
            error(run.last(), &[0.009 * (5.0 - v), v, (5.0 - v) / 1000.0, 2.0])
                < 10.0 * target.tolerance(),
            "{run:?}"
        );
        let w: [f64; 4] = std::array::from_fn(|k| run.states()[k].w);
        assert!(error(w, &[-2.0, 0.0, 1.25, 2.0]) < 10.0 * target.tolerance(), "{w:?}");
    }
}

#[test]
fn finite_elements_in_a_loop_decay_as_their_mode() {
    let angle = std::f64::consts::PI / 60.0;
    let start: [f64; 61] = std::array::from_fn(|i| (angle * i as f64).sin());
    let decay = (-600.0 * (1.0 - angle.cos()) / (2.0 + angle.cos())).exp();
    for target in cpus() {
        let run = target.solve(&Solver::auto(), Problem::new(Rod, start, (0.0, 100.0)));
        assert!(
            error(run.last(), &start.map(|u| u * decay)) < 10.0 * target.tolerance(),
            "{run:?}"
        );
    }
}

#[test]
fn other_solvers_name_the_remedy() {
    for solver in [Solver::new(), Solver::series()] {
        let refusal = solver
            .sweep([Problem::new(Root { offset: 0.0 }, [1.0; 2], (0.0, 1.0))], &Cpu::new())
            .unwrap_err();
        assert_mentions(refusal, &["Root", "algebraic", "Solver::stiff()"]);
    }
}
