//! Running one test on every back end.

use std::fmt;

use picard::{
    Cpu, Error, Problem, Runs, SobolIndices, Solver, Statistics, Study, Symbolic, Values,
};

#[derive(Clone)]
enum Device {
    Cpu(Cpu),
    #[cfg(feature = "gpu")]
    Gpu(picard::Gpu),
    #[cfg(feature = "gpu")]
    FastMath(crate::fast_math::FastMath),
}

/// Evaluates `$work` with `$backend` as the back end of `$target`.
macro_rules! on_device {
    ($target:expr, |$backend:ident| $work:expr) => {{
        // The harness shows this if the test fails, so that it is clear where.
        println!("{:?} {}", $target, std::any::type_name::<S>());
        match &$target.device {
            Device::Cpu($backend) => $work,
            #[cfg(feature = "gpu")]
            Device::Gpu($backend) => $work,
            #[cfg(feature = "gpu")]
            Device::FastMath($backend) => $work,
        }
    }};
}

/// A back end in one precision.
#[derive(Clone)]
pub struct Target {
    device: Device,
    pub single: bool,
}

/// The CPU in both precisions.
pub fn cpus() -> Vec<Target> {
    let cpus = [(Cpu::new(), false), (Cpu::new().single_precision(), true)];
    cpus.map(|(cpu, single)| Target { device: Device::Cpu(cpu), single }).into()
}

/// The CPU and the GPU, in both precisions.
pub fn all() -> Vec<Target> {
    #[cfg(feature = "gpu")]
    if let Some(backend) = crate::fast_math::FastMath::from_environment() {
        return vec![Target { device: Device::FastMath(backend), single: true }];
    }
    let targets = cpus().into_iter();
    #[cfg(feature = "gpu")]
    let targets = targets.chain(crate::adapter::gpu().into_iter().flat_map(|gpu| {
        let double = gpu
            .double_precision()
            .ok()
            .map(|gpu| Target { device: Device::Gpu(gpu), single: false });
        [Target { device: Device::Gpu(gpu), single: true }].into_iter().chain(double)
    }));
    targets.collect()
}

pub fn doubles() -> impl Iterator<Item = Target> {
    all().into_iter().filter(|target| !target.single)
}

pub fn singles() -> impl Iterator<Item = Target> {
    all().into_iter().filter(|target| target.single)
}

/// The adaptive solvers.
pub fn solvers() -> [Solver; 4] {
    [Solver::new(), Solver::series(), Solver::stiff(), Solver::auto()]
}

fn on_all(stiff: bool) -> impl Iterator<Item = (Target, Solver)> {
    let with_solvers = move |target: Target| {
        target.solvers(stiff).into_iter().map(move |solver| (target.clone(), solver))
    };
    all().into_iter().flat_map(with_solvers)
}

/// Every back end with each adaptive solver, at its default tolerance.
pub fn adaptive() -> impl Iterator<Item = (Target, Solver)> {
    on_all(false)
}

/// As [`adaptive`], but the GPU gets only `Solver::auto()`, as shaders with events are slow to compile.
pub fn adaptive_for_events() -> impl Iterator<Item = (Target, Solver)> {
    all().into_iter().flat_map(|target| {
        let solvers = if target.is_cpu() { solvers().to_vec() } else { vec![Solver::auto()] };
        solvers.into_iter().map(move |solver| (target.clone(), solver))
    })
}

/// As [`adaptive`], on the CPU alone.
pub fn adaptive_on_cpu() -> impl Iterator<Item = (Target, Solver)> {
    cpus().into_iter().flat_map(|target| solvers().map(|solver| (target.clone(), solver)))
}

/// As [`adaptive`], but for the series on the GPU, whose shader for a large system takes minutes to compile.
pub fn adaptive_for_large() -> impl Iterator<Item = (Target, Solver)> {
    let series = format!("{:?}", Solver::series());
    adaptive().filter(move |(target, solver)| target.is_cpu() || format!("{solver:?}") != series)
}

/// Likewise with each solver for stiff systems.
pub fn implicit() -> impl Iterator<Item = (Target, Solver)> {
    on_all(true)
}

impl Target {
    pub fn is_cpu(&self) -> bool {
        matches!(self.device, Device::Cpu(_))
    }

    pub fn is_adapter(&self) -> bool {
        match self.device {
            #[cfg(feature = "gpu")]
            Device::Gpu(_) => true,
            _ => false,
        }
    }

    /// The adaptive solvers, or only those that are meant for `stiff` systems. A shader takes seconds
    /// to compile, so the GPU gets `series()`, or for a stiff system `auto()`, in one precision only.
    pub fn solvers(&self, stiff: bool) -> Vec<Solver> {
        let is_cpu = self.is_cpu();
        let wanted =
            [!stiff, !stiff && (is_cpu || self.single), true, is_cpu || (stiff && self.single)];
        solvers()
            .into_iter()
            .zip(wanted)
            .filter_map(|(solver, wanted)| wanted.then_some(solver))
            .collect()
    }

    /// The default tolerance.
    pub fn tolerance(&self) -> f64 {
        if self.single { 1e-5 } else { 1e-8 }
    }

    pub fn try_sweep<S: Symbolic>(
        &self,
        solver: &Solver,
        problems: impl IntoIterator<Item = Problem<S>>,
    ) -> Result<Runs<S>, Error> {
        // With one type of iterator, a sweep is compiled once for each system.
        let problems: &mut dyn Iterator<Item = Problem<S>> = &mut problems.into_iter();
        on_device!(self, |backend| solver.sweep(problems, backend))
    }

    #[track_caller]
    pub fn sweep_study<S: Symbolic>(&self, solver: &Solver, study: &Study<S>) -> Runs<S> {
        on_device!(self, |backend| solver.sweep(study, backend)).unwrap()
    }

    #[track_caller]
    pub fn statistics<S: Symbolic>(&self, solver: &Solver, study: &Study<S>) -> Statistics {
        on_device!(self, |backend| solver.statistics(study, backend)).unwrap()
    }

    #[track_caller]
    pub fn sobol<S: Symbolic>(&self, solver: &Solver, study: &Study<S>) -> SobolIndices {
        on_device!(self, |backend| solver.sobol(study, backend)).unwrap()
    }

    #[track_caller]
    pub fn sweep<S: Symbolic>(
        &self,
        solver: &Solver,
        problems: impl IntoIterator<Item = Problem<S>>,
    ) -> Runs<S> {
        self.try_sweep(solver, problems).unwrap()
    }

    /// The one run of a sweep, however it ended.
    #[track_caller]
    pub fn attempt<S: Symbolic>(
        &self,
        solver: &Solver,
        problem: Problem<S>,
    ) -> picard::Run<'static, S> {
        Box::leak(Box::new(self.sweep(solver, [problem]))).get(0).unwrap()
    }

    /// The one run of a sweep, which must succeed.
    #[track_caller]
    pub fn solve<S: Symbolic>(
        &self,
        solver: &Solver,
        problem: Problem<S>,
    ) -> picard::Run<'static, S> {
        let run = self.attempt(solver, problem);
        assert!(run.status().is_ok(), "{run:?} by {solver:?}");
        run
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let device = if matches!(self.device, Device::Cpu(_)) { "CPU" } else { "GPU" };
        write!(f, "{device} {}", if self.single { "f32" } else { "f64" })
    }
}

/// The largest `|value - reference| / max(scale, |reference|)`. NaN counts as infinite.
pub fn scaled_error(values: impl Values, reference: &[f64], scales: &[f64]) -> f64 {
    let errors = (values.to_vec().into_iter().zip(reference).zip(scales))
        .map(|((value, reference), scale)| (value - reference).abs() / reference.abs().max(*scale));
    errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
}

/// As [`scaled_error`], for components whose scale is 1.
pub fn error(values: impl Values, reference: &[f64]) -> f64 {
    scaled_error(values, reference, &vec![1.0; reference.len()])
}

#[track_caller]
pub fn assert_close(value: f64, reference: f64, bound: f64) {
    assert!(
        error([value], &[reference]) <= bound,
        "{value} is not within {bound:e} of {reference}"
    );
}

#[track_caller]
pub fn assert_mentions(message: impl fmt::Display, words: &[&str]) {
    let message = message.to_string();
    assert!(
        words.iter().all(|word| message.contains(word)),
        "{message:?} should mention {words:?}"
    );
}

/// A quick property test with a fixed seed.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
