//! `Solver::auto()`: runs go to Radau while they are stiff, and come back.

use picard::{Cpu, Problem, Solver, logspace};

use crate::backends::{all, cpus, doubles, error, scaled_error};
use crate::networks::{POLLUTION_START, Pollution};
use crate::reference::{keeps_its_bound, keeps_its_bound_in_single, scaled};
use crate::systems::{self, VanDerPol, oscillator};

#[test]
fn stiff_problems_keep_their_bounds() {
    keeps_its_bound(&Solver::auto(), &systems::robertson());
    keeps_its_bound(&Solver::auto(), &systems::van_der_pol());
    keeps_its_bound_in_single(&Solver::auto(), 1e-4, &systems::robertson());
    for target in cpus().into_iter().filter(|target| !target.single) {
        let (hires, oregonator) = (systems::hires(), systems::oregonator());
        assert!(error(target.solve(&Solver::auto(), hires.problem).last(), hires.end) < 1e-7);
        assert!(
            error(target.solve(&Solver::auto(), oregonator.problem).last(), oregonator.end) < 1e-7
        );
    }
}

#[test]
fn each_run_of_a_sweep_gets_the_methods_that_suit_it() {
    let problems = || {
        logspace(0.1, 1e4, 40)
            .map(|mu| Problem::new(VanDerPol { mu }, [2.0, 0.0], (0.0, 10.0 + 2.0 * mu)))
    };
    let reference =
        Solver::stiff().tolerance(1e-12).samples(4).sweep(problems(), &Cpu::new()).unwrap();
    for target in doubles() {
        let runs = target.sweep(&Solver::auto().samples(4), problems());
        for (run, reference) in runs.iter().zip(&reference) {
            assert!(run.status().is_ok() && run.stats().steps < 2000, "{run:?}");
            for (&state, &exact) in run.states().iter().zip(reference.states()) {
                assert!(error(state, &<[f64; 2]>::from(exact)) < 1e-6, "{state:?} for {exact:?}");
            }
        }
        let [mild, stiff] = [0, 39].map(|k| runs.get(k).unwrap().steps_by_method());
        assert_eq!(mild.radau, 0);
        // The jumps are not stiff.
        assert!(stiff.radau > 20 && stiff.series + stiff.collocation > 50, "{stiff:?}");
    }
    for target in all() {
        assert_eq!(target.sweep(&Solver::auto(), problems()).summary().failed(), 0);
    }
}

/// At a loose tolerance Radau crosses each slow phase in a few steps, which must not pass for a false alarm.
#[test]
fn late_cycles_of_a_relaxation_oscillator_cost_what_early_ones_do() {
    for target in cpus() {
        for tolerance in [1e-2, 1e-3, 1e-4] {
            let [short, long] = [4.0, 40.0].map(|cycles| {
                let problems = logspace(100.0, 3000.0, 32)
                    .map(|mu| Problem::new(VanDerPol { mu }, [2.0, 0.0], (0.0, 1.6 * mu * cycles)));
                target.sweep(&Solver::auto().tolerance(tolerance), problems)
            });
            for (short, long) in short.iter().zip(&long) {
                assert!(
                    long.status().is_ok() && long.stats().steps < 13 * short.stats().steps,
                    "{long:?} against {short:?} at {tolerance}"
                );
            }
        }
    }
}

/// With `b` under the tolerance, a sloppy series turns it negative and the system explodes.
#[test]
fn a_trace_species_survives_the_explicit_start() {
    let reference = systems::robertson();
    for target in cpus() {
        for tolerance in [1e-2, 1e-3, 1e-4] {
            let run = target.solve(&Solver::auto().tolerance(tolerance), reference.problem);
            assert!(
                error(run.last(), reference.end) < tolerance && run.stats().steps < 200,
                "{run:?}"
            );
        }
    }
}

/// Its steps are nearly linear, as a stiff system's are.
#[test]
fn a_faint_oscillation_is_soon_left_alone() {
    let faint = Problem::new(*oscillator((0.0, 1.0)).system(), [1e-4, 0.0], (0.0, 5000.0));
    let run = cpus()[0].solve(&Solver::auto(), faint);
    assert!(run.steps_by_method().radau * 10 < run.stats().steps, "{:?}", run.steps_by_method());
}

#[test]
fn a_closure_goes_to_radau_too() {
    let (problem, reference) = (systems::robertson_closure(), systems::robertson());
    for scales in reference.scales() {
        let path = scaled(&Solver::auto(), 1e-8, &scales).solve(&problem).unwrap();
        assert!(scaled_error(path.last(), reference.end, &scales) < 1e-7);
        assert!(path.stats().steps < 500 && path.times().len() == path.stats().steps + 1);
        assert!(path.at(4e4).is_some_and(|[a, b, c]| (a + b + c - 1.0).abs() < 1e-9));
    }
}

/// Its fastest rate is 4e11, twelve decades from the steps that accuracy asks for.
#[test]
fn extreme_stiffness_costs_few_more_attempts_than_radau_alone() {
    let problem = Problem::new(Pollution { sun: 0.35 }, POLLUTION_START, (0.0, 60.0));
    for target in cpus().into_iter().filter(|target| !target.single) {
        let [auto, stiff] = [Solver::auto(), Solver::stiff()].map(|solver| {
            let run = target.solve(&solver.tolerance(1e-5), problem);
            assert!(run.status().is_ok());
            run.stats().steps + run.stats().rejected
        });
        assert!(auto <= stiff + 8, "{auto} attempts against {stiff}");
    }
}
