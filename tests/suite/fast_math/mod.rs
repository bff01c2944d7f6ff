//! The shaders under all the liberties that WGSL gives a compiler, as Metal takes them.
//!
//! With `PICARD_FAST_MATH` set, the tests of the other modules run on this back end alone.

mod backend;
mod compiled;

pub use backend::FastMath;
use picard::{Problem, Solver, Status, ode};
use picard_core::__backend::Precision;
use picard_gpu::__testing::{primitives, verdict};

use crate::backends::assert_mentions;
use crate::systems::clock;

ode! {
    Spring {
        dx/dt = v;
        dv/dt = -x;
    }

    Sinking {
        dy/dt = -1 - sqrt(y);
    }
}

const SHADERS: FastMath = FastMath(|source| source);

/// With a product for `opaque` and plain bits, which clang sees through.
const UNGUARDED: FastMath = FastMath(|source| {
    let source = source.replace("bitcast<f32>(hidden_bits(x))", "x * one");
    source.replace("hidden_bits(likeness(x))", "bitcast<u32>(x)")
});

/// Whether a long oscillation, many equal steps and a NaN come out right.
fn verdicts(backend: FastMath) -> [bool; 3] {
    let spring = Solver::new()
        .tolerance(1e-6)
        .sweep([Problem::new(Spring, [1.0, 0.0], (0.0, 1e4))], &backend)
        .unwrap();
    let clock = Solver::new().max_step(0.0101).sweep([clock((0.0, 5000.0))], &backend).unwrap();
    let sinking =
        Solver::new().sweep([Problem::new(Sinking, [1.0], (0.0, 5.0))], &backend).unwrap();
    [
        (spring.get(0).unwrap().last().x - 1e4_f64.cos()).abs() < 1e-3,
        (clock.get(0).unwrap().last().y - 5000.0).abs() < 1e-3,
        sinking.get(0).unwrap().status() == Status::NonFiniteSlope,
    ]
}

#[test]
fn the_clock_and_a_nan_survive_only_with_the_guards() {
    assert_eq!(verdicts(SHADERS), [true; 3]);
    assert!(verdicts(UNGUARDED).contains(&false));
}

#[test]
fn the_test_of_a_device_tells_the_two_apart() {
    let test = |backend: FastMath| {
        let (source, arguments) = primitives(Precision::Single);
        verdict(&"Some card", &backend.apply(source, &arguments))
    };
    test(SHADERS).unwrap();
    assert_mentions(test(UNGUARDED).unwrap_err(), &["Some card", "wrong numbers", "Cpu::new()"]);
}
