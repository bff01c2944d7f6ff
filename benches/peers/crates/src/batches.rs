//! diffsol's own batches, in which several runs take the same steps. They give only end states here.

use diffsol::{NalgebraContext, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations};
use diffsol::{OdeSolverMethod, OdeSolverStopReason, Vector};

use crate::Request;
use crate::solvers::{MAX_STEPS, fixed, product};
use crate::systems::Plain;

/// A method is `batch/<name>/<runs in a batch>`.
pub const PREFIX: &str = "batch/";

/// The problem is built once. The parameters of each run are that of the system, and then the start.
pub fn sweep<S: Plain<N>, const N: usize>(request: &Request, results: &mut [f64]) {
    let (name, size) = request.method[PREFIX.len()..].split_once('/').expect("it has a size");
    let size = size.parse::<usize>().expect("that is a number").min(results.len() / N);
    let context = NalgebraContext::with_nbatch(size);
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .context(context)
        .rtol(request.tolerance)
        .atol([request.tolerance])
        .p(request.rows[..size * (1 + N)].to_vec())
        .rhs_implicit(
            |y, p, t, slope| slope.copy_from_slice(&S::slope(p[0], t, fixed(y))),
            |y, p, _, along, out| {
                out.copy_from_slice(&product(&S::jacobian(p[0], fixed(y)), along))
            },
        )
        .init(|p, _, y| y.copy_from_slice(&p[1..]), N)
        .build()
        .expect("the problem is sound");
    problem.ode_options.max_number_timesteps = MAX_STEPS;
    for (rows, ends) in request.rows.chunks(size * (1 + N)).zip(results.chunks_mut(size * N)) {
        problem.eqn.set_params(&NalgebraVec::from_slice(rows, context));
        macro_rules! by {
            ($solver:expr) => {
                $solver.ok().and_then(|mut solver| {
                    solver.set_stop_time(request.end).ok()?;
                    while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
                    Some(solver.state().y.clone_as_vec())
                })
            };
        }
        let states = match name {
            "tsit45" => by!(problem.tsit45()),
            _ => by!(problem.bdf::<NalgebraLU<f64>>()),
        };
        states.inspect(|states| ends.copy_from_slice(states));
    }
}
