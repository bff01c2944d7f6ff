//! diffsol with mass matrices and with sensitivities.

use std::f64::consts::PI;

use diffsol::{
    NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod,
    OdeSolverStopReason, Vector, VectorView,
};

use crate::Request;
use crate::solvers::{MAX_STEPS, fixed, product};
use crate::systems::{Hires, Plain, Robertson};

/// `MASS y' = slope(y)`.
pub trait Implicit<const N: usize>: Plain<N> {
    const MASS: [[f64; N]; N];
}

pub struct AlgebraicRobertson;

impl Plain<3> for AlgebraicRobertson {
    fn slope(k1: f64, t: f64, y: &[f64; 3]) -> [f64; 3] {
        let [a, b, _] = Robertson::slope(k1, t, y);
        [a, b, y[0] + y[1] + y[2] - 1.0]
    }

    fn jacobian(k1: f64, y: &[f64; 3]) -> [[f64; 3]; 3] {
        let [a, b, _] = Robertson::jacobian(k1, y);
        [a, b, [1.0; 3]]
    }
}

impl Implicit<3> for AlgebraicRobertson {
    const MASS: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0; 3]];
}

/// In microamperes. diffsol finds algebraic equations only as rows of zeros, so two are sums of rows.
pub struct Amplifier;

const INPUT: f64 = 1e3;
const OTHER: f64 = 1e6 / 9000.0;
const THERMAL: f64 = 0.026;

impl Plain<5> for Amplifier {
    fn slope(amplitude: f64, t: f64, u: &[f64; 5]) -> [f64; 5] {
        let (g, first) = (
            ((u[1] - u[2]) / THERMAL).exp_m1(),
            (amplitude * (200.0 * PI * t).sin() - u[0]) * INPUT,
        );
        let fourth = (6.0 - u[3]) * OTHER - 0.99 * g;
        [
            first,
            first + (6.0 - 2.0 * u[1]) * OTHER - 0.01 * g,
            g - u[2] * OTHER,
            fourth,
            fourth - u[4] * OTHER,
        ]
    }

    fn jacobian(_: f64, u: &[f64; 5]) -> [[f64; 5]; 5] {
        let g = ((u[1] - u[2]) / THERMAL).exp() / THERMAL;
        [
            [-INPUT, 0.0, 0.0, 0.0, 0.0],
            [-INPUT, -2.0 * OTHER - 0.01 * g, 0.01 * g, 0.0, 0.0],
            [0.0, g, -g - OTHER, 0.0, 0.0],
            [0.0, -0.99 * g, 0.99 * g, -OTHER, 0.0],
            [0.0, -0.99 * g, 0.99 * g, -OTHER, -OTHER],
        ]
    }
}

impl Implicit<5> for Amplifier {
    const MASS: [[f64; 5]; 5] = [
        [1.0, -1.0, 0.0, 0.0, 0.0],
        [0.0; 5],
        [0.0, 0.0, 2.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 3.0, -3.0],
        [0.0; 5],
    ];
}

/// A system with derivatives by `P` inputs. The first is the swept parameter.
pub trait Varied<const N: usize, const P: usize>: Plain<N> {
    /// The derivative of each start by each.
    const OF_START: [[f64; P]; N] = [[0.0; P]; N];

    /// Likewise for the slopes.
    fn by_inputs(y: &[f64; N]) -> [[f64; P]; N];
}

pub struct VolterraRates;

impl Plain<2> for VolterraRates {
    fn slope(a: f64, _: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
        [a * x - x * y, x * y - 3.0 * y]
    }

    fn jacobian(a: f64, &[x, y]: &[f64; 2]) -> [[f64; 2]; 2] {
        [[a - y, -x], [y, x - 3.0]]
    }
}

impl Varied<2, 3> for VolterraRates {
    const OF_START: [[f64; 3]; 2] = [[0.0, 0.0, 1.0], [0.0; 3]];

    fn by_inputs(&[x, y]: &[f64; 2]) -> [[f64; 3]; 2] {
        [[x, -x * y, 0.0], [0.0; 3]]
    }
}

impl Varied<8, 4> for Hires {
    fn by_inputs(y: &[f64; 8]) -> [[f64; 4]; 8] {
        let (bound, mut rows) = (y[5] * y[7], [[0.0; 4]; 8]);
        (rows[0][1], rows[2][2], rows[5][0]) = (1.0, y[4], -bound);
        (rows[6], rows[7]) = ([bound, 0.0, 0.0, -y[6]], [-bound, 0.0, 0.0, y[6]]);
        rows
    }
}

/// Solves each run of `$problem` by `$make`, and has `$read` write its results. All have the start of the first.
macro_rules! sweep {
    ($request:ident, $results:ident, $problem:ident, $count:expr, $make:expr, |$solver:ident, $room:ident| $read:expr) => {{
        let mut parameters = NalgebraVec::<f64>::zeros($count, Default::default());
        $problem.ode_options.max_number_timesteps = MAX_STEPS;
        for (row, $room) in
            $request.rows.chunks(1 + N).zip($results.chunks_mut($request.samples * N))
        {
            parameters[0] = row[0];
            $problem.eqn.set_params(&parameters);
            let Ok(mut $solver) = $make else { continue };
            let mut outcome =
                $solver.set_stop_time($request.end).map(|()| OdeSolverStopReason::InternalTimestep);
            for _ in 0..MAX_STEPS {
                match outcome {
                    Ok(OdeSolverStopReason::InternalTimestep) => outcome = $solver.step(),
                    _ => break,
                }
            }
            if let Ok(OdeSolverStopReason::TstopReached) = outcome {
                (0..N).for_each(|i| $room[i] = $solver.state().y[i]);
                $read;
            }
        }
    }};
}

pub fn algebraic<S: Implicit<N>, const N: usize>(request: &Request, results: &mut [f64]) {
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(request.tolerance)
        .atol([request.tolerance])
        .p([0.0])
        .rhs_implicit(
            |y, p, t, slope| slope.copy_from_slice(&S::slope(p[0], t, fixed(y))),
            |y, p, _, along, out| {
                out.copy_from_slice(&product(&S::jacobian(p[0], fixed(y)), along))
            },
        )
        .mass(|along, _, _, kept, out| {
            out.iter_mut()
                .zip(product(&S::MASS, along))
                .for_each(|(out, new)| *out = kept * *out + new)
        })
        .init(|_, _, y| y.copy_from_slice(&request.rows[1..=N]), N)
        .build()
        .expect("the problem is sound");
    match request.method {
        "diffsol/bdf" => sweep!(
            request,
            results,
            problem,
            1,
            problem.bdf::<NalgebraLU<f64>>(),
            |solver, room| {}
        ),
        _ => sweep!(
            request,
            results,
            problem,
            1,
            problem.esdirk34::<NalgebraLU<f64>>(),
            |solver, room| {}
        ),
    }
}

pub fn sensitivities<S: Varied<N, P>, const N: usize, const P: usize>(
    request: &Request,
    results: &mut [f64],
) {
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(request.tolerance)
        .atol([request.tolerance])
        .sens_rtol(request.tolerance)
        .sens_atol([request.tolerance])
        .p([0.0; P])
        .rhs_sens_implicit(
            |y, p, t, slope| slope.copy_from_slice(&S::slope(p[0], t, fixed(y))),
            |y, p, _, along, out| {
                out.copy_from_slice(&product(&S::jacobian(p[0], fixed(y)), along))
            },
            |y, _, _, along, out| out.copy_from_slice(&product(&S::by_inputs(fixed(y)), along)),
        )
        .init_sens(
            |_, _, y| y.copy_from_slice(&request.rows[1..=N]),
            |_, _, along, out| out.copy_from_slice(&product(&S::OF_START, along)),
            N,
        )
        .build()
        .expect("the problem is sound");
    macro_rules! by {
        ($make:expr) => {
            sweep!(request, results, problem, P, $make, |solver, room| {
                (0..P * N)
                    .for_each(|k| room[N + k] = solver.state().s.get_batch(k / N).get_index(k % N))
            })
        };
    }
    match request.method {
        "diffsol/tsit45" => by!(problem.tsit45_sens()),
        "diffsol/bdf" => by!(problem.bdf_sens::<NalgebraLU<f64>>()),
        _ => by!(problem.esdirk34_sens::<NalgebraLU<f64>>()),
    }
}
