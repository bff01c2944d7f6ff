//! The ways in which Picard is asked to solve a case. None of their differences may matter.

use picard::{Cpu, Error, Model, Problem, Runs, Solver};

use crate::case::{Case, Role, Symbol};
use crate::dice::Dice;
use crate::expression::Op;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Auto,
    Series,
    Collocation,
    Radau,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backend {
    /// `Solver::solve`, in place of a sweep.
    Solve,
    Cpu,
    #[cfg(feature = "gpu")]
    Gpu,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    None,
    /// Each unknown and the time get another unit, drawn from this seed.
    Units(u64),
    /// The span starts so many of its lengths later.
    Shift(f64),
    /// The span is so many times as long.
    Longer(f64),
    /// One more value is tracked, drawn from this seed.
    Track(u64),
    /// An unrelated state is added, which settles so many times in the span.
    StiffState(f64),
    UntilSteady,
    /// The derivatives by this parameter or start are computed, and judged too.
    Sensitivity(usize),
    /// The `parameter` is fitted to the samples of `observed`, from a `guess` of so many times its value.
    Fit {
        parameter: usize,
        observed: usize,
        guess: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Way {
    pub method: Method,
    pub backend: Backend,
    pub is_single: bool,
    pub has_samples: bool,
    pub change: Change,
}

impl Way {
    pub const PLAIN: Self = Self {
        method: Method::Auto,
        backend: Backend::Cpu,
        is_single: false,
        has_samples: false,
        change: Change::None,
    };

    /// A way for `case` on `backend`, where `solve` counts as the CPU.
    pub fn draw(dice: &mut Dice, case: &Case, backend: Backend) -> Self {
        let used = case.used();
        let of = |test: fn(&Symbol) -> bool| {
            Vec::from_iter(
                case.indices(test).into_iter().filter(|&it| used.contains(&Op::Symbol(it))),
            )
        };
        let states = of(Symbol::is_state);
        let inputs = of(|it| it.value != 0.0 && (it.is_parameter() || it.is_state()));
        let edges = of(|symbol| symbol.role == Role::Edge);
        let parameters = of(|symbol| symbol.is_parameter() && symbol.value > 0.0);
        let change = match dice.under(30) {
            0..5 => Change::Units(dice.seed()),
            5..8 => Change::Shift(dice.pick(&[-1.0, -0.5, 0.3, 1.0, 3.0])),
            8..11 => Change::Longer(dice.wide(1.2, 10.0)),
            11..14 => Change::Track(dice.seed()),
            14..17 => Change::StiffState(dice.wide(1e3, 1e9)),
            17..19 => Change::UntilSteady,
            19 if !edges.is_empty() => Change::Sensitivity(dice.pick(&edges)),
            19..22 if !inputs.is_empty() => Change::Sensitivity(dice.pick(&inputs)),
            22 if !parameters.is_empty() && backend == Backend::Cpu => Change::Fit {
                parameter: dice.pick(&parameters),
                observed: dice.pick(&states),
                guess: if dice.chance(0.25) { dice.wide(1e-9, 0.1) } else { dice.wide(0.5, 2.0) },
            },
            _ => Change::None,
        };
        let methods =
            [Method::Auto, Method::Auto, Method::Radau, Method::Series, Method::Collocation];
        let needs_implicit =
            case.is_implicit() || matches!(change, Change::StiffState(_) | Change::Fit { .. });
        let is_single = dice.chance(if backend == Backend::Cpu { 0.3 } else { 0.7 })
            && !case.needs_double
            && !matches!(change, Change::Fit { .. });
        let is_alone = backend == Backend::Cpu && !is_single && dice.chance(0.35);
        Self {
            method: dice.pick(&methods[..if needs_implicit { 3 } else { 5 }]),
            backend: if is_alone { Backend::Solve } else { backend },
            is_single,
            has_samples: dice.chance(0.6) || matches!(change, Change::Longer(_)),
            change,
        }
    }

    /// The default tolerance.
    pub fn tolerance(&self) -> f64 {
        if self.is_single { 1e-5 } else { 1e-8 }
    }

    pub fn solver(&self) -> Solver {
        match self.method {
            Method::Auto => Solver::auto(),
            Method::Series => Solver::series(),
            Method::Collocation => Solver::new(),
            Method::Radau => Solver::stiff(),
        }
    }

    pub fn sweep(&self, solver: &Solver, problem: Problem<Model>) -> Result<Runs<Model>, Error> {
        #[cfg(feature = "gpu")]
        if self.backend == Backend::Gpu {
            let gpu = crate::adapter::gpu().expect("this way is drawn only with an adapter");
            return solver
                .sweep([problem], &if self.is_single { gpu } else { gpu.double_precision()? });
        }
        solver.sweep(
            [problem],
            &if self.is_single { Cpu::new().single_precision() } else { Cpu::new() },
        )
    }
}
