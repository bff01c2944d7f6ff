//! The machine code that has been written for a system. Each piece is written once, and is freed with the system.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use super::code::Native;
use super::stages::Stages;
use super::unrolling::{ColumnRoutine, Tables, unroll};
use super::x86::VectorFormat;
use crate::cpu::lanes::Vector;
use crate::kernel::{Program, Sampler, SeriesParts};
use crate::plan::StraightLine;

/// The address of an expansion or of arguments with what else the code depends on, and the bytes of a scalar, of a vector and of
/// a slot.
type Key = ([usize; 8], [usize; 3]);

/// A routine, and the slots that it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RoutineKey {
    pub routine: ColumnRoutine,
    pub tables: Tables,
    pub target: VectorFormat,
}

/// Routines with their code, or without where there is none to be had.
pub(super) type Known = Vec<(RoutineKey, Option<Arc<Stages>>)>;

/// The system keeps this, and all that the keys are addresses of.
#[derive(Default)]
struct Store {
    lines: RwLock<BTreeMap<Key, Option<Arc<Native>>>>,
    routines: Mutex<Known>,
}

/// The code that a program has.
pub(in crate::cpu) struct Natives {
    pub series: Option<Arc<Native>>,
    pub sampler: Option<Arc<Native>>,
}

impl Natives {
    /// The machine code of `program` for the lanes `V`.
    pub fn of<V: Vector>(program: &Program) -> Self {
        let (target, layout) = (VectorFormat::of::<V>(), program.layout());
        let of_series = |series: &SeriesParts| {
            let identity = [Arc::as_ptr(&series.expansion).addr(), series.order, 0, 0, 0, 0, 0, 0];
            written(program, (identity, target), || {
                Some(series.expansion.unrolled(series.order, &series.places()))
            })
        };
        let of_sampler = |it: &Sampler| {
            written(program, (it.identity(layout), target), || it.written_out(layout))
        };
        Self {
            series: program
                .series()
                .filter(|it| V::FUSED && it.expansion.is_native(it.order))
                .and_then(of_series),
            sampler: program.sampler().filter(|_| V::FUSED).and_then(of_sampler),
        }
    }

    /// The further slots that [`Native::run`] needs for the spills of either.
    pub fn spill_slots(&self) -> usize {
        [&self.series, &self.sampler]
            .into_iter()
            .flatten()
            .map(|native| native.spill_slots())
            .max()
            .unwrap_or(0)
    }
}

/// The code for what `write` gives, which is called only once for each `identity` in the system of `program`.
fn written(
    program: &Program,
    (identity, target): ([usize; 8], VectorFormat),
    write: impl FnOnce() -> Option<StraightLine>,
) -> Option<Arc<Native>> {
    let (VectorFormat { precision, vector, slot }, Store { lines: written, .. }) =
        (target, program.plan().equations.machine_code()?);
    let key = (identity, [precision.pick(4, 8), vector, slot]);
    if let Some(known) = written.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
        return known.clone();
    }
    let mut written = written.write().unwrap_or_else(PoisonError::into_inner);
    written.entry(key).or_insert_with(|| Native::new(&write()?.nodes, target).map(Arc::new)).clone()
}

/// The stages of the routine that `key` names, which are written only once for the system of `program`.
#[cold]
pub(super) fn routine(program: &Program, key: RoutineKey) -> Option<Arc<Stages>> {
    let equations = &program.plan().equations;
    let store = &equations.machine_code::<Store>()?.routines;
    let known = &mut *store.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, stages)) = known.iter().find(|known| known.0 == key) {
        return stages.clone();
    }
    let steps = unroll(&equations.definition()?.routines, key.routine, key.tables);
    known.push((key, steps.and_then(|steps| Stages::new(&steps, key.target)).map(Arc::new)));
    known.last()?.1.clone()
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;
    use crate::plan::SimdLevel;
    use crate::{Cpu, Model, Solvable, Solver, linspace};

    /// The ends of a sweep of `text`, first with machine code and then without. `withdraw` takes that away and counts what has run.
    fn with_and_without(
        text: &str,
        solver: &Solver,
        withdraw: fn(&Store) -> usize,
        least: usize,
    ) -> [Vec<f64>; 2] {
        let model = Model::parse(text).unwrap();
        let sweep = || {
            let problems = linspace(1.0, 3.0, 50)
                .map(|k| model.problem((0.0, 5.0)).with("k", k).with("start.x", 1.0));
            solver.sweep(problems, &Cpu::new()).unwrap().values("x").unwrap()
        };
        let (natively, equations) = (sweep(), model.__equations_of());
        let used = withdraw(equations.machine_code().unwrap());
        assert!(used >= least || SimdLevel::detect() < SimdLevel::Middle, "{used} pieces have run");
        let interpreted = sweep();
        assert_eq!(withdraw(equations.machine_code().unwrap()), 0);
        [natively, interpreted]
    }

    /// The pulse gives the model a sampler as well as a series.
    #[test]
    fn a_series_runs_machine_code_that_agrees_with_the_interpreter() {
        let text = "param k; dx/dt = v; dv/dt = -k * sin(x) - x * v / (1 + v^2) + exp(-(t - 2)^2 * (4 + x^2));";
        let withdraw = |store: &Store| {
            store
                .lines
                .write()
                .unwrap()
                .values_mut()
                .filter_map(Option::take)
                .filter(|code| code.runs.load(Relaxed) > 0)
                .count()
        };
        let [natively, interpreted] = with_and_without(text, &Solver::series(), withdraw, 2);
        assert!(
            natively.iter().zip(&interpreted).all(|(a, b)| (a - b).abs() < 1e-12),
            "{natively:?} {interpreted:?}"
        );
    }

    /// The model has every kind of instruction.
    #[test]
    fn a_right_hand_side_runs_as_machine_code_with_the_bits_of_the_interpreter() {
        let text = "const N = 40; param k; state x, v, u[N];
            dx/dt = v * k - x / (2 + cos(sin(x) * v)) + sum(j in 0..N, j % 3 != 0, u[j] / (j + 1));
            dv/dt = -abs(x) * v - x + if (x > 0.2 || k == 3) && !(t % 2 < 1) { floor(2 * x) / 9 } else { exp(-t) } - x % 3 / 7;
            track top = max(x * v); every 2 { v = v + 0.1; }
            for i in 0..N { du[i]/dt = x - k * u[i] + if i > 0 { u[i - 1] / 2 } else { 0 }; }";
        let withdraw = |store: &Store| {
            let known = &mut *store.routines.lock().unwrap();
            let taken = known.iter_mut().filter_map(|known| known.1.take());
            taken
                .filter(|code| {
                    code.stages.iter().any(|stage| stage.arithmetic.runs.load(Relaxed) > 0)
                })
                .count()
        };
        for solver in [Solver::new(), Solver::stiff()] {
            let [natively, interpreted] = with_and_without(text, &solver, withdraw, 2);
            assert!(natively.iter().zip(&interpreted).all(|(a, b)| a.to_bits() == b.to_bits()));
            assert!(natively.iter().filter(|x| x.is_finite()).count() > 25, "{natively:?}");
        }
    }
}
