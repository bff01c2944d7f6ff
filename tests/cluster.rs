//! Sweeps over several ranks. This program starts itself under `mpirun`, once for each scenario.

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use picard::{
    Backend, Cluster, Cpu, Distribution, Error, Model, Problem, Runs, Solver, Statistics, Study,
    Table, ode,
};
use picard_core::__backend::{Precision, Program, Progress, Session, Source};

ode! {
    Hopper {
        param bounce;
        dh/dt = v;
        dv/dt = -9.8;
        when h < 0 { v = -bounce * v; }
        track apex = max(h);
    }

    Fed {
        table shared, own;
        dx/dt = shared(t) + own(t);
        init x = own(0);
        output twice = 2 * x;
    }
}

/// Runs of very uneven cost, some of which fail.
fn problems() -> impl Iterator<Item = Problem<Hopper>> + Clone {
    (0..5000).map(|k| {
        let share = (f64::from(k) * 0.618_033_988).fract();
        let end = if k % 1000 == 7 {
            f64::NAN
        } else if (2000..2100).contains(&k) {
            300.0
        } else {
            2.0
        };
        Problem::new(Hopper { bounce: 0.4 + 0.6 * share }, [1.0 + share, 0.0], (0.0, end))
    })
}

fn fingerprints(runs: &Runs<Hopper>) -> Vec<String> {
    let extras = |run: picard::Run<Hopper>| {
        let derivatives = run.sensitivity("bounce").map(|of| (of, of.states(), of.tracked()));
        format!(
            "{:?}",
            (run.times(), run.states(), run.events(), run.events_dropped(), derivatives)
        )
    };
    runs.iter()
        .map(|run| format!("{run:?} {:?} {:?} {}", run.problem(), run.tracked(), extras(run)))
        .collect()
}

/// A back end that takes as long for one run as for very many.
struct Card(Cpu);

impl Card {
    const WIDTH: usize = 16_384;
}

impl Backend<Hopper> for Card {
    type Session = Waiting;

    fn precision(&self) -> Precision {
        Precision::Double
    }

    fn open(&self, _: Arc<Program>) -> Result<Waiting, Error> {
        Ok(Waiting(self.0.clone()))
    }
}

struct Waiting(Cpu);

impl Session<Hopper> for Waiting {
    fn next(
        &mut self,
        source: &mut dyn Source<Hopper>,
        _: &Progress,
    ) -> Result<Option<Runs<Hopper>>, Error> {
        let problems = source.draw(Card::WIDTH).into_problems();
        if problems.is_empty() {
            return Ok(None);
        }
        std::thread::sleep(std::time::Duration::from_secs(1));
        let at_once =
            problems.into_iter().map(|it| Problem::new(*it.system(), it.start(), (0.0, 0.0)));
        Solver::new().sweep(at_once, &self.0).map(Some)
    }
}

fn play(scenario: &str) -> Result<(), Error> {
    let cluster = Cluster::new()?;
    let (solver, cpu) = (Solver::new().max_events(5), Cpu::new().threads(1));
    match (scenario, cluster.rank()) {
        ("same", _) => {
            for solver in [solver.clone(), solver.samples(4).sensitivities(["bounce"])] {
                let done = Arc::new(AtomicUsize::new(0));
                let seen = Arc::clone(&done);
                let counting =
                    solver.clone().progress(move |runs| seen.store(runs, Ordering::Relaxed));
                if let Some(runs) = cluster.sweep(&counting, problems(), &cpu)? {
                    assert!(fingerprints(&runs) == fingerprints(&solver.sweep(problems(), &cpu)?));
                    println!(
                        "{} runs are the same on {} ranks",
                        done.load(Ordering::Relaxed),
                        cluster.size()
                    );
                }
            }
            assert!(
                cluster
                    .sweep(&Solver::new(), problems().take(0), &cpu)?
                    .is_none_or(|runs| runs.is_empty())
            );
            Ok(())
        }
        ("tables", _) => {
            let shared = Table::cubic([0.0, 0.5, 2.0], [1.0, 3.0, 2.0])?;
            let problem = |k: i32| {
                let own = match k % 3 {
                    0 => Table::steps([0.0], [f64::from(k)]).unwrap(),
                    1 => Table::doses([0.5, 0.5], [1.0, f64::from(k)]).unwrap(),
                    _ => Table::empty(),
                };
                Problem::with_init(Fed { shared: shared.clone(), own }, (0.0, 1.0))
            };
            let outputs =
                |runs: Runs<Fed>| Vec::from_iter(runs.iter().map(|run| run.last_output()));
            if let Some(runs) = cluster.sweep(&solver, (0..3000).map(problem), &cpu)? {
                assert!(outputs(runs) == outputs(solver.sweep((0..3000).map(problem), &cpu)?));
                println!("the outputs are the same");
            }
            Ok(())
        }
        ("text" | "other text", rank) => {
            let rate = if scenario == "text" { 1 } else { 1 + rank };
            let model = Model::parse(&format!(
                "param k; table w; dy/dt = w(t) - {rate} * k * y; init y = k;"
            ))?;
            let base = model.problem((0.0, 1.0)).with_table("w", Table::steps([0.0], [0.0])?);
            let problems = picard::linspace(0.0, 2.0, 3000).map(|k| base.clone().with("k", k));
            if let Some(runs) = cluster.sweep(&solver.sensitivities(["k"]), problems, &cpu)? {
                for (k, slope) in runs.values("k")?.into_iter().zip(runs.values("d(y)/d(k)")?) {
                    assert!((slope - (1.0 - k) * (-k).exp()).abs() < 1e-7);
                }
                println!("{} derivatives are right", runs.len());
            }
            Ok(())
        }
        ("long message", _) => {
            let shared = Table::linear(
                picard::linspace(0.0, 1.0, 2_500_000),
                picard::linspace(0.0, 2.0, 2_500_000),
            )?;
            let system = Fed { shared, own: Table::steps([0.0], [0.0])? };
            let problems = std::iter::repeat_n(Problem::with_init(system, (1.0, 2.0)), 100_000);
            if let Some(runs) = cluster.sweep(&solver, problems, &cpu)? {
                assert!(runs.iter().all(|run| (run.last().x - 2.0).abs() < 1e-12));
                println!("it has arrived");
            }
            assert_eq!(cluster.local_rank(), cluster.rank());
            Ok(())
        }
        ("study" | "other study" | "bad study", rank) => {
            let model = Model::parse("param k, c; dy/dt = c - k * y; init y = 1;")?;
            let seed = if scenario == "other study" { rank as u64 } else { 0 };
            let study = Study::new(model.problem((0.0, 1.0))).grid("c", [0.0, 1.0, 2.0]).seed(seed);
            let name = if scenario == "bad study" { "kk" } else { "k" };
            let (study, solver) =
                (study.random(name, Distribution::normal(1.0, 0.2)), solver.samples(3));
            let numbers = |it: Statistics| {
                [it.mean("y"), it.std("y"), it.quantile("y", 0.9)].map(Result::unwrap)
            };
            for study in [700, 20_001].map(|draws| study.clone().draws(draws)) {
                if let Some(shared) = cluster.statistics(&solver, &study, &cpu)? {
                    assert_eq!(numbers(shared), numbers(solver.statistics(&study, &cpu)?));
                }
                if let Some(shared) = cluster.sobol(&solver, &study, &cpu)? {
                    assert_eq!(
                        shared.total("end.y", "k")?,
                        solver.sobol(&study, &cpu)?.total("end.y", "k")?
                    );
                }
                if let Some(runs) = cluster.sweep(&solver, &study, &cpu)? {
                    assert_eq!(runs.values("y")?, solver.sweep(&study, &cpu)?.values("y")?);
                }
            }
            println!("the statistics are the same");
            Ok(())
        }
        ("card", _) => {
            let mut largest = 0;
            cluster.stream(&solver, problems().cycle().take(200_000), &Card(cpu), |runs| {
                largest = largest.max(runs.len());
                Ok::<_, Error>(())
            })?;
            if largest >= Card::WIDTH {
                println!("the card is full");
            }
            Ok(())
        }
        ("error", 1) => {
            cluster.sweep(&solver, problems().cycle().take(500_000), &cpu.threads(0)).map(drop)
        }
        ("worker leaves", 1) | ("root leaves", 0) => Ok(()),
        ("panic", 1) => panic!("on purpose"),
        ("receiver", _) => cluster.stream(&solver, problems().cycle(), &cpu, |_| {
            Err(Error::Cluster("no more, thanks".into()))
        }),
        _ => cluster.sweep(&solver, problems().cycle().take(500_000), &cpu).map(drop),
    }
}

fn main() -> Result<(), Error> {
    if let Ok(scenario) = std::env::var("PICARD_SCENARIO") {
        return play(&scenario);
    }
    let scenarios = [
        ("same", "1", true, "5000 runs are the same on 1 ranks"),
        ("same", "2", true, "5000 runs are the same on 2 ranks"),
        ("same", "3", true, "5000 runs are the same on 3 ranks"),
        ("tables", "3", true, "the outputs are the same"),
        ("text", "3", true, "3000 derivatives are right"),
        ("other text", "2", true, "3000 derivatives are right"),
        ("long message", "2", true, "it has arrived"),
        ("study", "3", true, "the statistics are the same"),
        ("other study", "2", false, "is not that of rank 0"),
        ("bad study", "2", false, "did you mean `k`?"),
        ("card", "2", true, "the card is full"),
        ("error", "3", false, "rank 1 failed: bad `threads`"),
        ("worker leaves", "3", false, "rank 1 has left"),
        ("root leaves", "2", false, "rank 0 has left"),
        ("panic", "2", false, "on purpose"),
        ("receiver", "2", false, "no more, thanks"),
    ];
    for (scenario, ranks, succeeds, words) in scenarios {
        let mut command = Command::new("mpirun");
        // Shared memory only, so that the ranks need no network.
        command.args([
            "--oversubscribe",
            "--timeout",
            "120",
            "--mca",
            "btl",
            "self,vader",
            // There may be more ranks than free cores, so one that waits must not spin.
            "--mca",
            "mpi_yield_when_idle",
            "1",
            "-n",
            ranks,
        ]);
        command.arg(std::env::current_exe().unwrap()).env("PICARD_SCENARIO", scenario);
        command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
        let output = command.output().expect("the `mpi` feature's tests need Open MPI's `mpirun`");
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        let as_expected = output.status.success() == succeeds
            && text.contains(words)
            && !text.contains("time limit");
        assert!(as_expected, "{scenario} on {ranks} ranks:\n{text}");
        println!("test {scenario} on {ranks} ranks ... ok");
    }
    Ok(())
}
