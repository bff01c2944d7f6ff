//! The reference problems keep their bounds in any units of their states and of time.

use picard::{Closure, Declared, Problem, Solver, System, Values, ode};
use proptest::prelude::*;

use crate::backends::{cpus, scaled_error, seeded, solvers};
use crate::systems::{self, Reference};
use crate::ways::of_closure;

// Each state is `unit` times that of the reference problem, and the time is `second` times its time.
ode! {
    Lorenz {
        param second, unit[3];
        dx/dt = unit[0] / second * 10 * (y / unit[1] - x / unit[0]);
        dy/dt = unit[1] / second * (x / unit[0] * (21 - z / unit[2]) - y / unit[1]);
        dz/dt = unit[2] / second * (x / unit[0] * (y / unit[1]) - 8 / 3 * (z / unit[2]));
    }

    Kepler {
        param second, unit[4];
        let cube = ((x / unit[0])^2 + (y / unit[1])^2)^1.5;
        dx/dt = unit[0] / second * (u / unit[2]);
        dy/dt = unit[1] / second * (v / unit[3]);
        du/dt = -unit[2] / second * (x / unit[0] / cube);
        dv/dt = -unit[3] / second * (y / unit[1] / cube);
    }

    Pendulum {
        param second, unit[2];
        dangle/dt = unit[0] / second * (speed / unit[1]);
        dspeed/dt = unit[1] / second * (0.9 * cos(2 / 3 * t / second) - 0.5 * speed / unit[1] - sin(angle / unit[0]));
    }

    Robertson {
        param second, unit[3];
        let exchange = 0.04 * (a / unit[0]) - 1e4 * (b / unit[1]) * (c / unit[2]);
        let loss = 3e7 * (b / unit[1])^2;
        da/dt = -unit[0] / second * exchange;
        db/dt = unit[1] / second * (exchange - loss);
        dc/dt = unit[2] / second * loss;
    }
}

/// The units of time and of up to four states, as shares of the widest range of their logarithms.
type Units = [f64; 5];

/// `reference` as a problem of the system that `make` gives for a unit of time and those of the states, and its end.
fn rescaled<R: System, S: System>(
    reference: &Reference<R>,
    units: [f64; 5],
    make: impl Fn(&[f64]) -> S,
) -> (Problem<S>, Vec<f64>) {
    let scale = |values: &[f64]| Vec::from_iter(values.iter().zip(&units[1..]).map(|(a, b)| a * b));
    let start = S::State::read(&scale(&reference.problem.start().to_vec()));
    let span = (0.0, reference.problem.span().1 * units[0]);
    (Problem::new(make(&units), start, span), scale(reference.end))
}

/// The error of each component, as a share of its size at the end, or of 1 in the reference's units if that is less.
fn error(last: impl Values, end: &[f64], units: &[f64], is_stiff: bool) -> f64 {
    scaled_error(last, end, if is_stiff { &[0.0; 4] } else { &units[1..] })
}

fn keeps_its_bound<S: Declared + Values, R: System>(
    reference: Reference<R>,
    shares: Units,
    is_stiff: bool,
) {
    for target in cpus() {
        // The slopes and the Jacobian must be within the range of single precision too.
        let units = shares.map(|share| 10_f64.powf(share * if target.single { 8.0 } else { 18.0 }));
        let (problem, end) = rescaled(&reference, units, S::read);
        for solver in &solvers()[if is_stiff { 2 } else { 0 }..] {
            let mut ends = vec![target.solve(solver, problem).last()];
            ends.extend((!target.single).then(|| Solver::solve(solver, &problem).unwrap().last()));
            for last in ends {
                let ratio = error(last, &end, &units, is_stiff) / target.tolerance();
                assert!(ratio < reference.bound, "{ratio} tolerances in {units:?} by {solver:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn units_do_not_matter(shares in prop::array::uniform5(-1.0..1.0)) {
        keeps_its_bound::<Lorenz, _>(systems::lorenz(), shares, false);
        keeps_its_bound::<Kepler, _>(systems::kepler(), shares, false);
        keeps_its_bound::<Pendulum, _>(systems::pendulum(), shares, false);
        keeps_its_bound::<Robertson, _>(systems::robertson(), shares, true);
    }

    #[test]
    fn nor_do_they_to_a_closure(powers in prop::array::uniform5(-18.0..18.0)) {
        let (reference, units) = (systems::epidemic(), powers.map(|power| 10_f64.powf(power)));
        let epidemic = Closure::new(move |_, y: [f64; 3]| {
            let (s, i) = (y[0] / units[1], y[1] / units[2]);
            let slopes = [-0.3e-6 * s * i, 0.3e-6 * s * i - 0.1 * i, 0.1 * i];
            std::array::from_fn::<_, 3, _>(|k| slopes[k] * units[k + 1] / units[0])
        });
        let (problem, end) = rescaled(&reference, units, |_| epidemic);
        for ending in of_closure(problem) {
            for (&value, &right) in ending.last.iter().zip(&end) {
                ending.assert_near(value, right, reference.bound);
            }
        }
    }
}
