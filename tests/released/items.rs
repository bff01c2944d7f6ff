//! Every public item, with its type. Most of this only has to compile.

#![allow(dead_code, clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

use picard::{
    Backend, Closure, Cpu, Declared, Ending, Error, Event, Experiment, Fit, Fitted, Iter, Named,
    Nodes, Problem, Run, Runs, Scheme, Sensitivity, Sigma, Solution, SolveError, Solver, Stats,
    Status, StepsByMethod, Stream, Summary, System, Table, Tolerance, Values, Weights, linspace,
    logspace, ode,
};

ode! { Model { param k = 1; dy/dt = -k * y; when y < 0.5 {} track low = min(y); } }

type Problems = std::vec::IntoIter<Problem<Model>>;
type Slope = fn(f64, [f64; 1]) -> [f64; 1];

macro_rules! implements {
    ($($type:ty: [$($bounds:tt)*];)*) => {$(
        const _: () = {
            fn check<T: $($bounds)*>() {}
            fn _call() {
                check::<$type>();
            }
        };
    )*};
}

trait Shared: Debug + Clone + Send + Sync + Unpin {}
impl<T: Debug + Clone + Send + Sync + Unpin> Shared for T {}

trait Data: Shared + PartialEq + UnwindSafe + RefUnwindSafe {}
impl<T: Shared + PartialEq + UnwindSafe + RefUnwindSafe> Data for T {}

implements! {
    Closure<Slope, 1>: [Shared + Copy + System<State = [f64; 1], Tracked = [f64; 0]>];
    Cpu: [Shared + Default + Backend<Model> + Backend<Closure<Slope, 1>>];
    Ending: [Data + Copy + Eq];
    Error: [std::error::Error + Send + Sync + From<SolveError<Model>> + 'static];
    Event<ModelState>: [Data + Copy];
    Experiment<Model>: [Shared];
    Fit: [Shared];
    Fitted<Model>: [Shared + Display];
    Iter<'static, Model>: [Shared + ExactSizeIterator<Item = Run<'static, Model>> + DoubleEndedIterator];
    Model: [Data + Copy + Default + Values + Declared<State = ModelState, Tracked = ModelTracked>];
    ModelState: [Data + Values + Default + From<[f64; 1]> + Into<[f64; 1]>];
    Nodes: [Data];
    Problem<Model>: [Data + Copy];
    Run<'static, Model>: [Shared + Copy + UnwindSafe + RefUnwindSafe];
    Runs<Model>: [Shared + Default + Display + UnwindSafe + RefUnwindSafe];
    &'static Runs<Model>: [IntoIterator<Item = Run<'static, Model>, IntoIter = Iter<'static, Model>>];
    Scheme: [Data];
    Sensitivity<'static, Model>: [Shared + Copy];
    Sigma: [Shared + From<f64> + From<Vec<f64>>];
    Solution<Model>: [Shared];
    SolveError<Model>: [std::error::Error + Send + Sync + 'static];
    Solver: [Shared + Default];
    Stats: [Data + Copy + Default + Eq];
    Status: [Data + Copy + Eq + Hash + Display];
    StepsByMethod: [Data + Copy + Default + Eq];
    Stream<Model, Problems, Cpu>: [Debug + Send + Sync + FusedIterator<Item = Result<Runs<Model>, Error>>];
    Summary: [Data + Default + Eq + Display];
    Table: [Data];
    Tolerance: [Data + From<f64> + From<Vec<f64>> + From<&'static [f64]> + From<[f64; 3]> + From<ModelState>];
    Weights: [Data];
    [f64; 7]: [Values];
}

fn options(state: ModelState) -> [Solver; 5] {
    let schemes: [Scheme; 3] = [
        Scheme::fixed(Nodes::Equidistant, 3_usize).end_at_last_node(),
        Scheme::growing(Nodes::Legendre),
        Scheme::stabilized(Nodes::Custom(vec![0.5_f64]), 1_usize, 10_f64),
    ];
    let _ = [Nodes::Chebyshev1, Nodes::Chebyshev2, Nodes::Radau, Nodes::Lobatto];
    [
        Solver::auto(),
        Solver::series(),
        Solver::new(),
        Solver::stiff(),
        Solver::uniform(10_usize, schemes[0].clone()),
    ]
    .map(|solver| {
        solver
            .tolerance(1e-6)
            .relative_tolerance(state)
            .absolute_tolerance([1e-9])
            .save_at([0.5])
            .save_at([0.5].iter())
            .samples(3_usize)
            .max_step(1_f64)
            .max_steps(10_usize)
            .max_iterations(10_usize)
            .max_events(10_usize)
            .record_from(0_f64)
            .until_steady()
            .sensitivities(["k"])
            .sensitivities(vec![String::new()])
            .progress(|_: usize| ())
    })
}

fn weights() -> Result<(), Error> {
    let weights: Weights = Nodes::Radau.weights(3_usize)?;
    let _: (&[f64], &[Vec<f64>], &[f64], f64) =
        (weights.nodes(), weights.matrix(), weights.end(), weights.omega());
    Ok(())
}

fn grids() {
    fn grid(_: impl ExactSizeIterator<Item = f64> + DoubleEndedIterator + Clone + Send + Sync) {}
    grid(linspace(0_f64, 1_f64, 2_usize));
    grid(logspace(1_f64, 2_f64, 2_usize));
}

/// The accessors that a run and a solution share.
macro_rules! results {
    ($run:expr) => {
        let _: (Status, S::State, f64) = ($run.status(), $run.last(), $run.end_time());
        let _: (&[f64], &[S::State]) = ($run.times(), $run.states());
        let _: (&[Event<S::State>], usize) = ($run.events(), $run.events_dropped());
        let _: (S::Tracked, Stats) = ($run.tracked(), $run.stats());
        let _: (&[S::Outputs], S::Outputs) = ($run.outputs(), $run.last_output());
        let _: StepsByMethod = $run.steps_by_method();
        let of: Option<Sensitivity<'_, S>> = $run.sensitivity("k");
        if let Some(of) = of {
            let _: (S::State, &[S::State], f64) = (of.last(), of.states(), of.end_time());
            let _: (S::Outputs, &[S::Outputs], S::Tracked) =
                (of.last_output(), of.outputs(), of.tracked());
        }
        #[cfg(feature = "ndarray")]
        let _: [usize; 2] = $run.states_array().dim().into();
    };
}

fn any_system<S: System, B: Backend<S>>(system: S, start: S::State, on: &B) -> Result<(), Error> {
    let (solver, problem) = (Solver::default(), Problem::new(system, start, (0_f64, 1_f64)));
    let _: (&S, S::State, (f64, f64)) = (problem.system(), problem.start(), problem.span());
    let _: Vec<f64> = start.to_vec();

    let solved: Result<Solution<S>, SolveError<S>> = solver.solve(&problem);
    if let Err(error) = &solved {
        let _: (Option<Status>, Option<&Solution<S>>) = (error.status(), error.partial());
    }
    let solution = solved?;
    let _: Option<S::State> = solution.at(0.5_f64);
    results!(solution);

    let stream: Stream<S, std::iter::Once<Problem<S>>, B> =
        solver.stream::<S, _, B>(std::iter::once(problem.clone()), on);
    drop(stream);
    let runs: Runs<S> = solver.sweep::<S>([problem], on)?;
    let _: (usize, bool, Iter<'_, S>) = (runs.len(), runs.is_empty(), runs.iter());
    let run: Run<'_, S> = runs.get(0_usize).unwrap();
    let _: &Problem<S> = run.problem();
    results!(run);
    #[cfg(feature = "ndarray")]
    let _: ([usize; 2], [usize; 3]) =
        (runs.last_array().dim().into(), runs.states_array().dim().into());

    let mut summary: Summary = runs.summary();
    summary.add::<S>(&runs);
    let _: (usize, usize) = (summary.runs(), summary.failed());
    Ok(())
}

/// What a run lends lasts as long as its sweep.
fn borrows<S: System>(runs: &Runs<S>) -> (&Problem<S>, &[f64], &[S::State], &[Event<S::State>]) {
    let run = runs.get(0).unwrap();
    (run.problem(), run.times(), run.states(), run.events())
}

/// Generic code may copy a declared system and its problems, and read its parameters.
fn any_equations<S: Declared + Values>(problem: Problem<S>) -> ([S; 2], [Problem<S>; 2], Vec<f64>) {
    fn lasting<T: Debug + PartialEq + Send + Sync + 'static>(value: T) -> T {
        value
    }
    ([lasting(*problem.system()); 2], [problem; 2], problem.system().to_vec())
}

fn tables() -> Result<f64, Error> {
    let (xs, ys) = (vec![0_f64], [1_f64]);
    Ok([Table::steps(&xs, ys)?, Table::linear(xs.iter(), ys.as_slice())?, Table::cubic(xs, ys)?][0]
        .at(0_f64))
}

fn by_name<T: Named>(mut values: T) -> Result<f64, Error> {
    values.set_value("k", 1_f64)?;
    values.set_values(&[1_f64])?;
    let _: Vec<String> = T::value_names();
    values.value_of("k")
}

fn fits<S: Declared>(system: S, on: &impl Backend<S>) -> Result<(), Error> {
    let experiment: Experiment<S> = Experiment::new(Problem::with_init(system, (0_f64, 1_f64)))
        .observe("y", [1_f64], vec![1_f64], 0.1_f64)
        .observe("y", [1_f64].iter(), [1_f64].iter(), vec![0.1_f64]);
    let fit: Fit = Fit::new(Solver::auto())
        .parameter("k", 0_f64..=1_f64)
        .starts(2_usize)
        .max_iterations(3_usize)
        .progress(|_: usize| ());
    let _: Vec<Fitted<S>> = fit.each::<S>([experiment.clone()], on)?;
    let fitted: Fitted<S> = fit.joint::<S>([experiment], on)?;
    let _: [Option<f64>; 3] =
        [fitted.value("k"), fitted.standard_error("k"), fitted.correlation("k", "k")];
    let _: [bool; 3] = [fitted.is_at_bound("k"), fitted.is_determined("k"), fitted.is_converged()];
    let _: (f64, Ending, &S, &[Problem<S>]) =
        (fitted.chi_square(), fitted.ending(), fitted.system(), fitted.problems());
    let _ = [
        Ending::Converged,
        Ending::TooManyIterations,
        Ending::Stalled,
        Ending::Failed(Status::Stiff),
    ];
    #[cfg(feature = "export")]
    fitted.write_csv("a").and(Fitted::write_all_csv(&[fitted], "a"))?;
    Ok(())
}

#[cfg(feature = "export")]
fn columns<S: Named>(base: &S) -> Result<Vec<S>, Error> {
    implements!(picard::Columns: [Shared];);
    let columns = picard::Columns::read_csv("a")?;
    let _: (Vec<&str>, usize, bool) =
        (columns.names().collect(), columns.len(), columns.is_empty());
    let _: &[f64] = columns.get("k")?;
    columns.systems::<S>(base)
}

fn fields(event: Event<ModelState>, stats: Stats, error: Error) {
    let _: (usize, f64, ModelState) = (event.when, event.time, event.state);
    let _: [usize; 4] = [stats.steps, stats.rejected, stats.iterations, stats.evaluations];
    match error {
        Error::Option { option, problem, .. } => drop::<(&'static str, String)>((option, problem)),
        Error::Failed { status, time, message, .. } => {
            drop::<(Status, f64, String)>((status, time, message))
        }
        Error::Write { path, source, .. } => {
            drop::<(std::path::PathBuf, std::io::Error)>((path, source))
        }
        _ => {}
    }
    let _: [fn(String) -> Error; 4] =
        [Error::Unsupported, Error::TooLarge, Error::Device, Error::Cluster];
    let _: (Error, bool, &'static str) =
        (Error::NoAdapter, Status::Finished.is_ok(), Status::Finished.name());
}

#[cfg(feature = "export")]
fn files<S: System>(runs: &Runs<S>) -> Result<(), Error> {
    implements!(picard::Writer<Model>: [Debug];);
    for mut writer in [picard::Writer::<S>::csv("a")?, picard::Writer::npy(String::new())?.events()]
    {
        writer.append(runs)?;
        writer.finish()?;
    }
    runs.write_events_csv("a").and(runs.write_events_npy("b"))?;
    runs.write_csv("a").and(runs.write_npy(std::path::Path::new("b")))
}

#[cfg(feature = "gpu")]
fn gpus<S: Declared>(
    problem: Problem<S>,
    device: picard::wgpu::Device,
    queue: picard::wgpu::Queue,
) -> Result<String, Error> {
    use picard::{Adapter, Gpu};
    implements! {
        Gpu: [Shared + Backend<Model>];
        Adapter: [Shared + Display];
        Stream<Model, Problems, Gpu>: [Debug + Send];
    }
    let adapters: Vec<Adapter> = Gpu::adapters();
    let gpus: [Gpu; 3] =
        [Gpu::new()?, Gpu::with_adapter(&adapters[0])?, Gpu::from_device(device, queue)];
    let adapter: &Adapter = gpus[0].adapter();
    let _: (&str, bool, bool) =
        (adapter.name(), adapter.is_software(), adapter.has_double_precision());
    any_system(problem.system().clone(), problem.start(), &gpus[1].double_precision()?)?;
    fits(problem.system().clone(), &Gpu::for_rank(0_usize)?.memory(1_usize << 30))?;
    gpus[2].wgsl::<S>(&Solver::new())
}

#[cfg(feature = "mpi")]
fn clusters<S: Declared>(problem: Problem<S>) -> Result<(), Box<dyn std::error::Error>> {
    implements!(picard::Cluster: [Debug];);
    let (cluster, solver, cpu) = (picard::Cluster::new()?, Solver::new(), Cpu::new());
    let _: [usize; 3] = [cluster.rank(), cluster.size(), cluster.local_rank()];
    let _: Option<Runs<S>> = cluster.sweep::<S>(&solver, [problem.clone()], &cpu)?;
    cluster.stream::<S, Box<dyn std::error::Error>>(&solver, [problem], &cpu, |_: Runs<S>| Ok(()))
}

#[test]
fn a_closure_goes_through_the_whole_interface() {
    let rate = 2.0;
    let decay = Closure::new(|_: f64, [y]: [f64; 1]| [-rate * y]);
    any_system(decay, [1.0], &Cpu::new().threads(1_usize).single_precision()).unwrap();
    let path = Solver::new().solve(&Problem::new(decay, [1.0], (0.0, 1.0))).unwrap();
    assert!((path.last()[0] - (-rate).exp()).abs() < 1e-8);
}
