//! Solving one problem by `solve` and by `sweep`, with each solver, in both precisions and on both back ends.

use picard::{Cpu, Declared, Problem, Solver, Stats, Status, StepsByMethod, System};

use crate::backends::{Target, all, solvers};

/// The ways in which to solve a problem.
#[derive(Clone)]
pub struct Ways {
    solvers: Vec<Solver>,
    has_single: bool,
    has_gpu: bool,
}

/// How one of them ended.
pub struct Ending<S: System> {
    way: String,
    /// The default tolerance of its precision.
    pub tolerance: f64,
    pub status: Status,
    pub last: S::State,
    pub end_time: f64,
    pub states: Vec<S::State>,
    pub tracked: S::Tracked,
    pub stats: Stats,
    pub steps_by_method: StepsByMethod,
}

/// The [`Ending`] of a run or of a solution.
macro_rules! ending {
    ($run:expr, $way:expr, $tolerance:expr) => {
        Ending {
            way: $way,
            tolerance: $tolerance,
            status: $run.status(),
            last: $run.last_good(),
            end_time: $run.end_time(),
            states: $run.states().to_vec(),
            tracked: $run.tracked(),
            stats: $run.stats(),
            steps_by_method: $run.steps_by_method(),
        }
    };
}

impl Ways {
    fn by(solvers: &[Solver]) -> Self {
        Self { solvers: solvers.to_vec(), has_single: true, has_gpu: true }
    }

    /// Every adaptive solver.
    pub fn all() -> Self {
        Self::by(&solvers())
    }

    /// Those for stiff systems and algebraic equations.
    pub fn implicit() -> Self {
        Self::by(&[Solver::stiff(), Solver::auto()])
    }

    pub fn auto() -> Self {
        Self::by(&[Solver::auto()])
    }

    /// Leaves out single precision, whose range or digits are too few.
    pub fn in_double(self) -> Self {
        Self { has_single: false, ..self }
    }

    /// Leaves out the GPU, where another test has compiled the like of this shader.
    pub fn on_cpu(self) -> Self {
        Self { has_gpu: false, ..self }
    }

    pub fn with(self, options: impl Fn(Solver) -> Solver) -> Self {
        Self { solvers: self.solvers.into_iter().map(options).collect(), ..self }
    }

    /// The sweeps to make. A shader takes seconds to compile, so the GPU gets the last solver in one precision.
    pub fn sweeps(&self) -> Vec<(Target, Solver)> {
        let on = |target: Target| {
            let count = match target.is_cpu() {
                true if self.has_single || !target.single => self.solvers.len(),
                false if self.has_gpu && self.has_single == target.single => 1,
                _ => 0,
            };
            let solvers = self.solvers.iter().rev().take(count);
            solvers.map(move |solver| (target.clone(), solver.clone()))
        };
        all().into_iter().flat_map(on).collect()
    }

    /// Every ending of `problem`, whatever its status.
    pub fn attempt<S: Declared>(&self, problem: Problem<S>) -> Vec<Ending<S>> {
        let swept = self.sweeps().into_iter().map(|(target, solver)| {
            let run = target.attempt(&solver, problem.clone());
            ending!(run, format!("{target:?}, {solver:?}"), target.tolerance())
        });
        self.solvers.iter().map(|solver| solve(solver, &problem)).chain(swept).collect()
    }

    /// Every ending of `problem`, each of which must be a success.
    #[track_caller]
    pub fn solve<S: Declared>(&self, problem: Problem<S>) -> Vec<Ending<S>> {
        let endings = self.attempt(problem);
        for ending in &endings {
            ending.assert(ending.status.is_ok(), "it should succeed");
        }
        endings
    }

    /// Checks that `value` of the last state is always `right`, to `bound` tolerances of that.
    #[track_caller]
    pub fn expect<S: Declared>(
        &self,
        problem: Problem<S>,
        value: fn(S::State) -> f64,
        right: f64,
        bound: f64,
    ) {
        for ending in self.solve(problem) {
            ending.assert_near(value(ending.last), right, bound);
        }
    }
}

fn solve<S: System>(solver: &Solver, problem: &Problem<S>) -> Ending<S> {
    let result = solver.solve(problem);
    let path = result.as_ref().unwrap_or_else(|error| error.partial().unwrap());
    ending!(path, format!("solve, {solver:?}"), 1e-8)
}

/// The endings of a closure, by each solver that takes one.
pub fn of_closure<S: System>(problem: Problem<S>) -> Vec<Ending<S>>
where
    Cpu: picard::Backend<S>,
{
    let both = |solver: Solver| {
        let runs = solver.sweep([problem.clone()], &Cpu::new()).unwrap();
        let run = runs.get(0).unwrap();
        [solve(&solver, &problem), ending!(run, format!("sweep, {solver:?}"), 1e-8)]
    };
    [Solver::new(), Solver::stiff(), Solver::auto()].into_iter().flat_map(both).collect()
}

impl<S: System> Ending<S> {
    #[track_caller]
    pub fn assert(&self, holds: bool, what: &str) {
        let Self { way, status, last, end_time, stats, steps_by_method, .. } = self;
        assert!(
            holds,
            "{what}: {status:?} at {end_time} with {last:?}, {stats:?}, {steps_by_method:?} ({way})"
        );
    }

    /// Checks that the run succeeded, and that `value` is within `bound` tolerances of `right`.
    #[track_caller]
    pub fn assert_near(&self, value: f64, right: f64, bound: f64) {
        let error = (value / right - 1.0).abs() / self.tolerance;
        let what = format!("{value:e} is {error:.1} tolerances from {right:e}");
        self.assert(self.status.is_ok() && error <= bound, &what);
    }
}
