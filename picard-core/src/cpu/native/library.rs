//! The machine code that has been written for a system. Each piece is written once, and is freed with the system.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::code::{Frame, Native};
use super::format::VectorFormat;
use super::line::MISSED;
use super::tracer::{FIRST_GIVEN, trace};
use crate::cpu::lanes::Vector;
use crate::kernel::{Bundle, Fragment, FragmentName, Program, Variant};
use crate::num::Mask;
use crate::plan::{Assignment, Spec, can_make_code};

/// A fragment is *hot* once it has run this often. Writing its code takes about as long.
const HOT: usize = 64;

/// The system keeps this. The size tells apart the programs of one [`Spec`] whose slots differ.
#[derive(Default)]
struct Libraries(RwLock<FxHashMap<(Spec, usize, VectorFormat), Arc<Library>>>);

/// The code of one program, in one kind of lanes.
#[derive(Default)]
struct Library {
    series: Option<Native>,
    fragments: [Chain; FragmentName::COUNT],
}

/// The variants of a fragment, in a list that is read without a lock.
type Chain = OnceLock<Box<Link>>;

struct Link {
    variant: Variant,
    /// The code that leaves out what is seldom needed, and the code for where that has missed.
    quick: Lazy,
    full: Lazy,
    next: Chain,
}

/// Code that is written when it has been asked for often enough.
#[derive(Default)]
struct Lazy {
    requests: AtomicUsize,
    code: OnceLock<Option<Native>>,
}

impl Lazy {
    /// Only one thread writes it, and the others do without until then.
    fn get(&self, write: &dyn Fn() -> Option<Native>) -> Option<&Native> {
        let is_due =
            self.code.get().is_some() || self.requests.fetch_add(1, Ordering::Relaxed) == HOT;
        #[cfg(test)]
        let is_due = is_due && !tests::STAYS_COLD.get();
        is_due.then(|| self.code.get_or_init(write).as_ref())?
    }
}

impl Library {
    #[inline(always)]
    fn link(&self, name: FragmentName, variant: Variant) -> &Link {
        let mut chain = &self.fragments[name as usize];
        loop {
            let link = chain.get().map_or_else(|| append(chain, variant), Box::as_ref);
            // A wide comparison would have to wait for the narrow stores that have just made `variant`.
            if link.variant.iter().zip(variant).all(|(&a, b)| a == b) {
                return link;
            }
            chain = &link.next;
        }
    }
}

#[cold]
fn append(chain: &Chain, variant: Variant) -> &Link {
    chain.get_or_init(|| {
        Box::new(Link {
            variant,
            quick: Lazy::default(),
            full: Lazy::default(),
            next: Chain::new(),
        })
    })
}

/// The library of `program`, if it can have machine code.
fn library(program: &Program, format: VectorFormat) -> Option<Arc<Library>> {
    let Libraries(libraries) =
        can_make_code().then(|| program.plan().equations.machine_code())??;
    let key = (program.plan().spec, program.size(), format);
    if let Some(known) = libraries.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
        return Some(Arc::clone(known));
    }
    // The interpreter sums a series in another order, so this code cannot wait until it is hot.
    let write = || {
        let series = program.series().filter(|it| it.expansion.is_native(it.order));
        let line = series.map(|it| it.expansion.unrolled(it.order, &it.places()));
        let series = line.and_then(|line| Native::new(&line.nodes, format));
        Arc::new(Library { series, ..Library::default() })
    };
    let libraries = &mut *libraries.write().unwrap_or_else(PoisonError::into_inner);
    Some(Arc::clone(libraries.entry(key).or_insert_with(write)))
}

/// The machine code of a program, and what it runs on.
pub(in crate::cpu) struct Natives<'a, V: Vector> {
    library: Option<Arc<Library>>,
    program: &'a Program,
    frame: Frame<'a, V>,
}

impl<'a, V: Vector> Natives<'a, V> {
    /// The slots that it needs after those of the program.
    pub const SCRATCH: usize = 12;

    pub fn new(program: &'a Program, slots: &'a [Cell<V>], settings: &'a [V::Scalar]) -> Self {
        let (slots, scratch) = slots.split_at(program.size());
        let library = V::FUSED.then(|| library(program, VectorFormat::of::<V>())).flatten();
        Self { library, program, frame: Frame { slots, scratch, settings } }
    }

    /// As [`Machine::expand_natively`](crate::kernel::Machine::expand_natively).
    #[inline(always)]
    pub fn expand(&self, first_slot: usize) -> bool {
        let code = self.library.as_ref().and_then(|library| library.series.as_ref());
        code.map(|code| code.run(self.frame, first_slot, [1, 0])).is_some()
    }

    /// As [`Machine::run_natively`](crate::kernel::Machine::run_natively).
    #[inline(always)]
    pub fn run<F: Fragment>(
        &self,
        fragment: F,
        count: usize,
        given: F::Given<V>,
    ) -> Option<F::Result<V>> {
        if const { !V::FUSED } {
            return None;
        }
        let link = self.library.as_ref()?.link(F::NAME, fragment.variant());
        let scratch = &self.frame.scratch[..Self::SCRATCH];
        given.write(
            #[inline(always)]
            |k, value| scratch[FIRST_GIVEN + k].set(value),
        );
        let turns = [count, fragment.repetition().stride];
        let quick = link.quick.code.get();
        let is_done = match quick {
            Some(Some(code)) => self.run_code(code, turns),
            Some(None) => return None,
            None => false,
        };
        if !is_done {
            let (program, is_full) = (self.program, quick.is_some());
            let trace =
                move || trace::<F, V::Scalar>(fragment, program, VectorFormat::of::<V>(), is_full);
            self.run_if_hot(if is_full { &link.full } else { &link.quick }, &trace, turns)
                .then_some(())?;
        }
        Some(Bundle::read(
            #[inline(always)]
            |k| scratch[FIRST_GIVEN + F::Given::<V>::LENGTH + k].get(),
        ))
    }

    /// Runs `code`, and returns whether that has been enough for all lanes.
    #[inline(always)]
    fn run_code(&self, code: &Native, turns: [usize; 2]) -> bool {
        code.run(self.frame, 0, turns);
        self.frame.scratch[MISSED].replace(V::of(0.0)).above(0.0).any().is_none()
    }

    /// The same for `lazy` code, if that is hot. It is written from what `trace` gives.
    #[inline(never)]
    fn run_if_hot(
        &self,
        lazy: &Lazy,
        trace: &dyn Fn() -> Option<Vec<Assignment>>,
        turns: [usize; 2],
    ) -> bool {
        let code = lazy.get(&|| Native::new(&trace()?, VectorFormat::of::<V>()));
        code.is_some_and(|code| {
            V::enter(
                #[inline(always)]
                || self.run_code(code, turns),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::{Cpu, Model, Solvable, Solver, linspace};

    thread_local! {
        pub static STAYS_COLD: Cell<bool> = const { Cell::new(false) };
    }

    /// The pulse is mostly beyond the common range of `exp`, and the phase of `w` soon needs the exact reduction in `f32`.
    const SMOOTH: &str = "param k; dx/dt = v; dv/dt = -k * sin(x) - x * v / (1 + v^2) + exp(-(t - 2)^2 * (300 + x^2));
        dw/dt = cos(4090 + 2 * t) - 90 * k * (w - abs(k)^(0.3 + x^2)) + atan2(v, 9 + x) * erf(x) + ln(9 + v) / sqrt(9 + x);";
    /// It has every kind of instruction.
    const SWITCHED: &str = "const N = 12; param k; state x, v, u[N];
        dx/dt = v * k - x / (2 + cos(sin(x) * v)) + sum(j in 0..N, j % 3 != 0, u[j] / (j + 1));
        dv/dt = -abs(x) * v - x + if (x > 0.2 || k == 3) && !(t % 2 < 1) { floor(2 * x) / 9 } else { exp(-t) } - x % 3 / 7;
        track top = max(x * v); every 2 { v = v + 0.1; }
        for i in 0..N { du[i]/dt = x - k * u[i] + if i > 0 { u[i - 1] / 2 } else { 0 }; }";
    const STIFF: &str = "param k; dx/dt = v; dv/dt = 100 * k * ((1 - x^2) * v - x + 0.1);";
    const ALGEBRAIC: &str = "param k; state x, z; dx/dt = -z; 0 = z + z^3 - k * x;";

    /// The bits of the ends of a sweep, and the names of the fragments that have got code.
    fn sweep(
        text: &str,
        solver: &Solver,
        cpu: &Cpu,
        stays_cold: bool,
    ) -> (Vec<u64>, BTreeSet<usize>) {
        STAYS_COLD.set(stays_cold);
        let model = Model::parse(text).unwrap();
        let problems = linspace(1.0, 3.0, 70)
            .map(|k| model.problem((0.0, 5.0)).with("k", k).with("start.x", 1.0));
        let runs = solver.sweep(problems, cpu).unwrap();
        assert!(runs.summary().failed() < 35, "{text}: {}", runs.summary());
        let ends = model.states().into_iter().flat_map(|name| runs.values(&name).unwrap());
        let equations = model.__equations_of();
        let libraries = equations.machine_code::<Libraries>().unwrap().0.read().unwrap();
        let has_code = |chain: &Chain| {
            chain.get().is_some_and(|link| matches!(link.quick.code.get(), Some(Some(_))))
        };
        let names = (0..FragmentName::COUNT)
            .filter(|&name| libraries.values().any(|it| has_code(&it.fragments[name])));
        (ends.map(f64::to_bits).collect(), names.collect())
    }

    #[test]
    fn each_fragment_becomes_machine_code_that_gives_the_bits_of_the_kernel() {
        let (mut written, by_k) = (BTreeSet::new(), Solver::stiff().sensitivities(["k"]));
        for cpu in [Cpu::new().threads(1), Cpu::new().threads(1).single_precision()] {
            for (text, solver) in [
                (SMOOTH, Solver::series().samples(5)),
                (SMOOTH, Solver::new()),
                (SMOOTH, by_k.clone()),
                (SWITCHED, Solver::auto()),
                (SWITCHED, Solver::stiff()),
                (STIFF, Solver::auto()),
                (ALGEBRAIC, by_k.clone()),
            ] {
                let (cold, hot) =
                    (sweep(text, &solver, &cpu, true), sweep(text, &solver, &cpu, false));
                assert!(cold.0 == hot.0 && cold.1.is_empty(), "{text}");
                written.extend(hot.1);
            }
        }
        assert_eq!(written, (0..FragmentName::COUNT).filter(|_| can_make_code()).collect());
    }
}
