//! What `ode!` accepts, and what it makes of it. Its errors are in `tests/mistakes`.

use std::f64::consts::{E, PI, TAU};

use picard::{Problem, Solver, Values, ode};

use crate::backends::{adaptive, all, assert_close, error};

ode! {
    Precedence {
        param a = -2^2, b = 2^3^2, c = 1 / 2, d = 2**-1, f = -7 % 3, g = 8 / 2 / 2 - 1 - 1;
        param circle = 2 * pi - 2 * pi + e^1, hex = 0x10 + 1_000.5;
        dy/dt = 0;
    }

    /// Statements in any order, another independent variable, and hidden constants.
    Shuffled {
        dΩ/dx = rate * Ω;
        let rate = half * 2;
        dt/dx = x;
        let half = tau / e;
        param tau = 1, e = 2;
    }

    Required {
        param rate, optional = 1;
        state b, a[2];
        da[1]/dt = rate;
        db/dt = optional;
        da[0]/dt = 0;
        dlast/dt = 0;
    }

    /// Every function, stiffly: `y` is pulled to where `mix` of it is `level`.
    pub Everything {
        param level;
        let roots = sqrt(y) + cbrt(y) + pow(y, y + 1) + hypot(y, 2 * y + 1) + y^-1.5 / -1000;
        let growth = exp(y) + expm1(y) + ln(y) + log1p(y) + log2(y) + log10(y);
        let angles = sin(y) - cos(y) + tan(y) + asin(y) - acos(y) + atan(y) + atan2(y, 1 - y);
        let mix = roots + growth + angles + sinh(y) + cosh(y) + tanh(y);
        dy/dt = 1e6 * (level - mix);
    }
}

fn mix(y: f64) -> f64 {
    let roots =
        y.sqrt() + y.cbrt() + y.powf(y + 1.0) + y.hypot(2.0 * y + 1.0) - y.powf(-1.5) / 1000.0;
    let growth = y.exp() + y.exp_m1() + y.ln() + y.ln_1p() + y.log2() + y.log10();
    let angles = y.sin() - y.cos() + y.tan() + y.asin() - y.acos() + y.atan() + y.atan2(1.0 - y);
    roots + growth + angles + y.sinh() + y.cosh() + y.tanh()
}

#[test]
fn operators_bind_as_in_mathematics() {
    assert_eq!(
        Precedence::default().to_vec(),
        [-4.0, 512.0, 0.5, 0.5, 2.0, 0.0, TAU - 2.0 * PI + E, 1016.5]
    );
}

#[test]
fn order_and_names_are_free() {
    for (target, solver) in adaptive() {
        let last = target
            .solve(
                &solver,
                Problem::new(Shuffled::default(), ShuffledState { Ω: 1.0, t: 0.0 }, (0.0, 1.0)),
            )
            .last();
        assert!(error(last, &[E, 0.5]) < target.tolerance());
    }
}

#[test]
fn the_state_is_in_the_order_of_its_declarations() {
    let state = RequiredState::from([1.0, 2.0, 3.0, 4.0]);
    assert_eq!(state, RequiredState { b: 1.0, a: [2.0, 3.0], last: 4.0 });
    let path = Solver::new()
        .solve(&Problem::new(Required { rate: 5.0, optional: 2.0 }, state, (0.0, 1.0)))
        .unwrap();
    assert!(error(<[f64; 4]>::from(path.last()), &[3.0, 2.0, 8.0, 4.0]) < 1e-14);
}

#[test]
fn every_function_works_in_a_stiff_system() {
    for target in all() {
        let run = target.solve(
            &Solver::stiff(),
            Problem::new(Everything { level: mix(0.7) }, [0.3], (0.0, 1.0)),
        );
        assert!(run.stats().steps < 100, "{run:?}");
        assert_close(run.last().y, 0.7, target.tolerance());
    }
}
