//! Each crate with fixed-size states where it has them, and keeping as little as it can.

use std::convert::identity;
use std::marker::PhantomData;

use crate::Request;
use crate::output::{Output, each_run};
use crate::systems::Plain;

pub const MAX_STEPS: usize = 1_000_000;

/// A system with its parameter.
struct Bound<S, const N: usize>(f64, PhantomData<S>);

#[inline]
pub fn product<const N: usize, const K: usize>(matrix: &[[f64; K]; N], vector: &[f64]) -> [f64; N] {
    matrix.map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
}

pub fn fixed<const N: usize>(values: &[f64]) -> &[f64; N] {
    values.first_chunk().expect("a solver passes the whole state")
}

/// Both Radau solvers rescale their tolerance once for each component. A single number is thereby
/// loosened `N` times over, so they get one for each.
fn for_each<const N: usize>(tolerance: f64) -> [f64; N] {
    [tolerance; N]
}

mod with_differential_equations {
    use differential_equations::interpolate::Interpolation;
    use differential_equations::prelude::*;

    use super::{Bound, Output, Plain};

    impl<S: Plain<N>, const N: usize> ODE<f64, [f64; N]> for Bound<S, N> {
        fn diff(&self, t: f64, y: &[f64; N], slope: &mut [f64; N]) {
            *slope = S::slope(self.0, t, y);
        }

        fn jacobian(&self, _: f64, y: &[f64; N], matrix: &mut Matrix<f64>) {
            let jacobian = S::jacobian(self.0, y);
            (0..N * N).for_each(|k| matrix[(k / N, k % N)] = jacobian[k / N][k % N]);
        }
    }

    impl<S: Plain<N>, const N: usize> Solout<f64, [f64; N]> for &mut Output<'_, S, N> {
        fn solout<I: Interpolation<f64, [f64; N]> + ?Sized>(
            &mut self,
            t: f64,
            _: f64,
            state: &[f64; N],
            _: &[f64; N],
            dense: &mut I,
            _: &mut Solution<f64, [f64; N]>,
        ) -> ControlFlag<f64, [f64; N]> {
            match self.step(t, *state, |t| dense.interpolate(t).unwrap_or([f64::NAN; N])) {
                true => ControlFlag::Terminate,
                false => ControlFlag::Continue,
            }
        }
    }
}

macro_rules! differential_equations {
    ($request:ident, $results:ident, $family:ident::$name:ident, $form:expr) => {
        each_run::<S, N>($request, $results, |parameter, start, output| {
            use differential_equations::prelude::{IVP, $family};
            let (system, tolerance) =
                (Bound::<S, N>(parameter, PhantomData), $form($request.tolerance));
            let method = $family::$name().rtol(tolerance).atol(tolerance).max_steps(MAX_STEPS);
            IVP::ode(&system, 0.0, $request.end, start)
                .method(method)
                .solout(output)
                .solve()
                .ok()
                .map(drop)
        })
    };
}

/// The problem is built once. Its parameters are that of the system, and then the start.
macro_rules! diffsol {
    ($request:ident, $results:ident, $name:ident $(::<$linear:ty>)?) => {{
        use diffsol::{NalgebraMat, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverStopReason};
        let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
            .rtol($request.tolerance)
            .atol([$request.tolerance])
            .p(vec![0.0; 1 + N])
            .rhs_implicit(
                |y, p, t, slope| slope.copy_from_slice(&S::slope(p[0], t, fixed(y))),
                |y, p, _, along, out| out.copy_from_slice(&product(&S::jacobian(p[0], fixed(y)), along)),
            )
            .init(|p, _, y| y.copy_from_slice(&p[1..]), N)
            .build()
            .expect("the problem is sound");
        problem.ode_options.max_number_timesteps = MAX_STEPS;
        let vector = |length: usize| -> diffsol::NalgebraVec<f64> { diffsol::Vector::zeros(length, Default::default()) };
        let (mut parameters, mut between) = (vector(1 + N), vector(N));
        each_run::<S, N>($request, $results, |parameter, start, output| {
            (0..=N).for_each(|k| parameters[k] = if k == 0 { parameter } else { start[k - 1] });
            problem.eqn.set_params(&parameters);
            let mut solver = problem.$name$(::<$linear>)?().ok()?;
            solver.set_stop_time($request.end).ok()?;
            for _ in 0..MAX_STEPS {
                let is_last = matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached);
                let at = |t| match solver.interpolate_inplace(t, &mut between) {
                    Ok(()) => std::array::from_fn(|i| between[i]),
                    Err(_) => [f64::NAN; N],
                };
                if output.step(solver.state().t, std::array::from_fn(|i| solver.state().y[i]), at) || is_last {
                    break;
                }
            }
            Some(())
        })
    }};
}

mod with_ivp {
    use ivp::prelude::*;
    use ivp::solout::SolOut;

    use super::{Bound, Output, Plain, fixed};

    impl<S: Plain<N>, const N: usize> FirstOrderSystem for Bound<S, N> {
        fn derivative(&self, t: f64, y: &[f64], slope: &mut [f64]) {
            slope.copy_from_slice(&S::slope(self.0, t, fixed(y)));
        }

        fn jac(&self, _: f64, y: &[f64], matrix: &mut Matrix) {
            let jacobian = S::jacobian(self.0, fixed(y));
            (0..N * N).for_each(|k| matrix[(k / N, k % N)] = jacobian[k / N][k % N]);
        }
    }

    impl<S: Plain<N>, const N: usize> SolOut for Output<'_, S, N> {
        fn solout(
            &mut self,
            _: f64,
            t: &mut f64,
            y: &mut [f64],
            dense: Option<&StepInterpolant<'_>>,
        ) -> ControlFlag {
            let at = |t| {
                let mut state = [f64::NAN; N];
                dense.inspect(|dense| dense.interpolate(t, &mut state));
                state
            };
            if self.step(*t, *fixed(y), at) {
                ControlFlag::Interrupt
            } else {
                ControlFlag::Continue
            }
        }
    }
}

macro_rules! ivp {
    ($request:ident, $results:ident, $name:ident, $form:expr, $option:ident = $value:expr) => {
        each_run::<S, N>($request, $results, |parameter, start, output| {
            let method = ivp::methods::$name::builder()
                .max_steps(MAX_STEPS)
                .$option($value(&*output))
                .build();
            let (system, tolerance) =
                (Bound::<S, N>(parameter, PhantomData), $form($request.tolerance));
            method
                .solve(
                    &system,
                    0.0,
                    &start,
                    $request.end,
                    tolerance.into(),
                    tolerance.into(),
                    Some(output),
                )
                .ok()
                .map(drop)
        })
    };
}

impl<S: Plain<N>, const N: usize> ode_solvers::System<f64, ode_solvers::SVector<f64, N>>
    for Bound<S, N>
{
    fn system(
        &self,
        t: f64,
        y: &ode_solvers::SVector<f64, N>,
        slope: &mut ode_solvers::SVector<f64, N>,
    ) {
        *slope = S::slope(self.0, t, fixed(y.as_slice())).into();
    }
}

/// With the crate's own defaults, but for sparse output, which is its cheapest. It cannot interpolate
/// on demand, so it gives only end states.
macro_rules! ode_solvers {
    ($request:ident, $results:ident, $name:ident, $beta:literal, $shrink:literal, $grow:literal) => {
        each_run::<S, N>($request, $results, |parameter, start, output| {
            let (Request { end, tolerance, .. }, sparse) =
                (*$request, ode_solvers::dop_shared::OutputType::Sparse);
            let mut solver = ode_solvers::$name::from_param(
                Bound::<S, N>(parameter, PhantomData),
                0.0,
                end,
                end,
                ode_solvers::SVector::from(start),
                tolerance,
                tolerance,
                0.9,
                $beta,
                $shrink,
                $grow,
                end,
                0.0,
                MAX_STEPS as u32,
                1000,
                sparse,
            );
            solver.integrate().ok()?;
            output.step(end, *fixed(solver.y_out().last()?.as_slice()), |_| [f64::NAN; N]);
            Some(())
        })
    };
}

pub fn explicit<S: Plain<N>, const N: usize>(request: &Request, results: &mut [f64]) {
    match request.method {
        "differential-equations/dop853" => {
            differential_equations!(request, results, ExplicitRungeKutta::dop853, identity)
        }
        "differential-equations/dopri5" => {
            differential_equations!(request, results, ExplicitRungeKutta::dopri5, identity)
        }
        "differential-equations/rkv877e" => {
            differential_equations!(request, results, ExplicitRungeKutta::rkv877e, identity)
        }
        "differential-equations/rkv988e" => {
            differential_equations!(request, results, ExplicitRungeKutta::rkv988e, identity)
        }
        "diffsol/tsit45" => diffsol!(request, results, tsit45),
        "ivp/DOP853" => {
            ivp!(request, results, DOP853, identity, dense_output = Output::needs_interpolation)
        }
        "ivp/DOPRI5" => {
            ivp!(request, results, DOPRI5, identity, dense_output = Output::needs_interpolation)
        }
        "ode_solvers/Dop853" => ode_solvers!(request, results, Dop853, 0.0, 0.333, 6.0),
        "ode_solvers/Dopri5" => ode_solvers!(request, results, Dopri5, 0.04, 0.2, 10.0),
        method => panic!("no explicit method is called {method}"),
    }
}

pub fn implicit<S: Plain<N>, const N: usize>(request: &Request, results: &mut [f64]) {
    use diffsol::NalgebraLU;
    match request.method {
        "differential-equations/radau5" => {
            differential_equations!(request, results, ImplicitRungeKutta::radau5, for_each::<N>)
        }
        "diffsol/bdf" => diffsol!(request, results, bdf::<NalgebraLU<f64>>),
        "diffsol/esdirk34" => diffsol!(request, results, esdirk34::<NalgebraLU<f64>>),
        "ivp/RADAU" => ivp!(
            request,
            results,
            RADAU,
            for_each::<N>,
            mass_storage = |_| ivp::prelude::MatrixStorage::Identity
        ),
        method => panic!("no implicit method is called {method}"),
    }
}
