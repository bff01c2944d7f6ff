//! Machine code in memory, and calling it.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

use memmap2::{Mmap, MmapMut};

use super::registers::allocate;
use super::x86::VectorFormat;
use crate::cpu::lanes::Vector;
use crate::kernel::{Program, Sampler, SeriesParts};
use crate::plan::{Assignment, StraightLine};

#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(*const u8, *const u8, *const u8);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe fn(*const u8, *const u8, *const u8);

/// The address of an expansion or of arguments with what else the code depends on, and the bytes of a scalar, of a vector and of
/// a slot.
type Key = ([usize; 8], [usize; 3]);

/// The code that has been written for one system. The system keeps it, and all that the keys are addresses of.
#[derive(Default)]
struct Written(RwLock<BTreeMap<Key, Option<Arc<Native>>>>);

/// Straight-line arithmetic, ready to run.
#[derive(Debug)]
pub(in crate::cpu) struct Native {
    target: VectorFormat,
    /// A vector of each literal, and from `entry` on the code.
    memory: Mmap,
    entry: usize,
    /// The slots that it reaches, and the bytes of its spills.
    slots: usize,
    spill_bytes: usize,
    #[cfg(test)]
    runs: std::sync::atomic::AtomicUsize,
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
            Native::written(program, (identity, target), || {
                Some(series.expansion.unrolled(series.order, &series.places()))
            })
        };
        let of_sampler = |it: &Sampler| {
            Native::written(program, (it.identity(layout), target), || it.written_out(layout))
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

impl Native {
    /// The code for what `write` gives, which is called only once for each `identity` in the system of `program`.
    fn written(
        program: &Program,
        (identity, target): ([usize; 8], VectorFormat),
        write: impl FnOnce() -> Option<StraightLine>,
    ) -> Option<Arc<Self>> {
        let (VectorFormat { precision, vector, slot }, Written(written)) =
            (target, program.plan().equations.machine_code()?);
        let key = (identity, [precision.pick(4, 8), vector, slot]);
        if let Some(known) = written.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return known.clone();
        }
        let mut written = written.write().unwrap_or_else(PoisonError::into_inner);
        written
            .entry(key)
            .or_insert_with(|| Self::new(&write()?.nodes, target).map(Arc::new))
            .clone()
    }

    /// Fails on other processors, and where the system forbids a program to make code.
    fn new(nodes: &[Assignment], target: VectorFormat) -> Option<Self> {
        cfg!(target_arch = "x86_64").then_some(())?;
        let allocation = allocate(nodes, target.registers());
        let (code, entry) =
            (target.encode(&allocation.instructions), allocation.literals.len() * target.vector);
        let mut memory = MmapMut::map_anon(entry + code.len()).ok()?;
        for (vector, &literal) in memory.chunks_exact_mut(target.vector).zip(&allocation.literals) {
            let (single, double) = ((literal as f32).to_le_bytes(), literal.to_le_bytes());
            let bytes = target.precision.pick(&single[..], &double[..]);
            vector.chunks_exact_mut(bytes.len()).for_each(|lane| lane.copy_from_slice(bytes));
        }
        memory[entry..].copy_from_slice(&code);
        let reach = |node: &Assignment| {
            if let Assignment::Input(slot) | Assignment::Store(slot, _) = *node { slot + 1 } else { 0 }
        };
        Some(Self {
            target,
            memory: memory.make_exec().ok()?,
            entry,
            slots: nodes.iter().map(reach).max().unwrap_or(0),
            spill_bytes: allocation.spills * target.vector,
            #[cfg(test)]
            runs: 0.into(),
        })
    }

    fn spill_slots(&self) -> usize {
        self.spill_bytes.div_ceil(self.target.slot)
    }

    /// Carries it out on all lanes of `slots`.
    #[inline(always)]
    pub fn run<V: Vector>(&self, slots: &[Cell<V>], spills: &[Cell<V>]) {
        let VectorFormat { vector, slot, .. } = VectorFormat::of::<V>();
        assert!(self.target == VectorFormat::of::<V>() && V::FUSED);
        assert!(slots.len() >= self.slots && size_of_val(spills) >= self.spill_bytes);
        #[cfg(test)]
        self.runs.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        for offset in (0..slot).step_by(vector) {
            let arguments =
                (slots.as_ptr().cast::<u8>().wrapping_add(offset), spills.as_ptr().cast());
            // SAFETY: `VectorFormat::encode` has made these bytes a function of that type. Its instructions are
            // those of the lanes `V`, which exist only once they have been detected. It writes nothing but
            // numbers, and only to the cells whose counts are checked above.
            unsafe {
                let entry: Entry = std::mem::transmute(self.memory[self.entry..].as_ptr());
                entry(arguments.0, arguments.1, self.memory.as_ptr());
            }
        }
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;
    use crate::cpu::isa::{Middle, Wide};
    use crate::cpu::lanes::Lanes;
    use crate::cpu::unrolled::Unrolled2;
    use crate::num::Scalar;
    use crate::plan::Operator::*;
    use crate::plan::SimdLevel;

    const INPUTS: usize = 40;
    /// Whole numbers up to this have exact products and sums in either precision.
    const EXACT: f64 = 2000.0;

    /// Makes up arithmetic on small whole numbers, with more live values than there are registers, and runs it.
    fn agrees_with_scalars<V: Vector>(mut seed: u64) {
        let mut below = |count: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % count
        };
        let mut nodes = Vec::from_iter((0..INPUTS).map(Assignment::Input));
        let mut values = vec![vec![0.0; V::WIDTH]; INPUTS];
        values.iter_mut().flatten().for_each(|value| *value = below(7) as f64 - 3.0);
        let (mut slots, mut numbers) = (values.clone(), Vec::from_iter(0..INPUTS));
        while nodes.len() < 2000 {
            let range = [3, 20, numbers.len()][below(3)];
            let [a, b, c] = [(); 3].map(|()| numbers[numbers.len() - 1 - below(range)]);
            let (kind, literal) = (below(8), below(5) as f64);
            let value = Vec::from_iter((0..V::WIDTH).map(|lane| {
                let [a, b, c] = [a, b, c].map(|id| values[id][lane]);
                [
                    a + b,
                    a - b,
                    a * b,
                    c + a * b,
                    c - a * b,
                    literal,
                    a,
                    if a == b { 0.0 } else { c },
                ][kind]
            }));
            if value.iter().any(|value| value.abs() > EXACT) {
                continue;
            }
            match kind {
                0..5 => nodes.push(Assignment::Operation(
                    [Add, Subtract, Multiply, MulAdd, MulSubtract][kind],
                    [a, b, c],
                )),
                5 => nodes.push(Assignment::Literal(literal.to_bits())),
                6 => {
                    nodes.push(Assignment::Store(slots.len(), a));
                    slots.push(value.clone());
                }
                _ => nodes.extend([
                    Assignment::Operation(Differs, [a, b, b]),
                    Assignment::Operation(And, [nodes.len(), c, c]),
                ]),
            }
            values.resize(nodes.len(), value);
            numbers.extend((kind != 6).then_some(nodes.len() - 1));
        }
        let native = Native::new(&nodes, VectorFormat::of::<V>())
            .expect("this system lets programs make code");
        let mut memory = vec![V::of(f64::NAN); slots.len() + native.spill_slots()];
        for (slot, lanes) in memory.iter_mut().zip(&slots[..INPUTS]) {
            (0..V::WIDTH).for_each(|k| *slot.lane_mut(k) = Scalar::narrow(lanes[k]));
        }
        let (own, spills) =
            Cell::from_mut(&mut memory[..]).as_slice_of_cells().split_at(slots.len());
        native.run(own, spills);
        assert!(!spills.is_empty());
        for (slot, expected) in own.iter().zip(&slots) {
            assert_eq!(
                &Vec::from_iter((0..V::WIDTH).map(|k| slot.get().lane(k).widen())),
                expected
            );
        }
    }

    #[test]
    fn machine_code_computes_what_its_nodes_say() {
        for seed in 0..20 {
            if SimdLevel::detect() >= SimdLevel::Middle {
                agrees_with_scalars::<Lanes<Middle, f64>>(seed);
                agrees_with_scalars::<Unrolled2<Lanes<Middle, f32>>>(seed);
            }
            if SimdLevel::detect() == SimdLevel::Wide {
                agrees_with_scalars::<Unrolled2<Lanes<Wide, f64>>>(seed);
                agrees_with_scalars::<Lanes<Wide, f32>>(seed);
            }
        }
    }

    /// A pulse in time gives the model a sampler as well as a series.
    #[test]
    fn a_sweep_runs_machine_code_that_agrees_with_the_interpreter() {
        use crate::{Cpu, Model, Solvable, Solver, linspace};

        if SimdLevel::detect() < SimdLevel::Middle {
            return;
        }
        let text = "param k; dx/dt = v; dv/dt = -k * sin(x) - x * v / (1 + v^2) + exp(-(t - 2)^2 * (4 + x^2));";
        let model = Model::parse(text).unwrap();
        let sweep = || {
            let problems = linspace(1.0, 3.0, 50)
                .map(|k| model.problem((0.0, 5.0)).with("k", k).with("start.x", 1.0));
            Solver::series().sweep(problems, &Cpu::new()).unwrap().values("x").unwrap()
        };
        let (natively, equations) = (sweep(), model.__equations_of());
        let Written(written) = equations.machine_code().unwrap();
        let used = Vec::from_iter(written.write().unwrap().values_mut().map(Option::take));
        assert!(
            used.len() >= 2 && used.iter().flatten().all(|native| native.runs.load(Relaxed) > 0)
        );
        assert!(used.iter().all(Option::is_some));
        // The store now says that none can be had.
        let interpreted = sweep();
        assert!(written.read().unwrap().values().all(Option::is_none));
        assert!(
            natively.iter().zip(&interpreted).all(|(a, b)| (a - b).abs() < 1e-13),
            "{natively:?} {interpreted:?}"
        );
    }
}
