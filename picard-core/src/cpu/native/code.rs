//! Machine code in memory, and calling it.

use std::cell::Cell;

use super::registers::allocate;
use super::x86::VectorFormat;
use crate::cpu::lanes::Vector;
use crate::plan::{Assignment, Executable};

#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(*const u8, *const u8, *const u8, *const u8, *const u8);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe fn(*const u8, *const u8, *const u8, *const u8, *const u8);

/// Straight-line arithmetic, ready to run.
#[derive(Debug)]
pub(in crate::cpu) struct Native {
    target: VectorFormat,
    /// A vector of each literal, and from `entry` on the code.
    memory: Executable,
    entry: usize,
    /// The slots that it reaches from its column on, the shared ones, the places of its scratch row, and the bytes of its spills.
    slots: usize,
    shared: usize,
    scratch: usize,
    spill_bytes: usize,
    #[cfg(test)]
    pub runs: std::sync::atomic::AtomicUsize,
}

impl Native {
    /// Fails on other processors, and where the system forbids a program to make code.
    pub(super) fn new(nodes: &[Assignment], target: VectorFormat) -> Option<Self> {
        cfg!(target_arch = "x86_64").then_some(())?;
        let allocation = allocate(nodes, target.registers());
        let (code, entry) =
            (target.encode(&allocation.instructions), allocation.literals.len() * target.vector);
        let mut memory = vec![0; entry];
        for (vector, &literal) in memory.chunks_exact_mut(target.vector).zip(&allocation.literals) {
            let (single, double) = ((literal as f32).to_le_bytes(), literal.to_le_bytes());
            let bytes = target.precision.pick(&single[..], &double[..]);
            vector.chunks_exact_mut(bytes.len()).for_each(|lane| lane.copy_from_slice(bytes));
        }
        memory.extend(code);
        let [mut slots, mut shared, mut scratch] = [0; 3];
        for node in nodes {
            match *node {
                Assignment::Input(slot) | Assignment::Store(slot, _) => slots = slots.max(slot + 1),
                Assignment::Shared(slot) => shared = shared.max(slot + 1),
                Assignment::Recall(place) | Assignment::Keep(place, _) => {
                    scratch = scratch.max(place + 1)
                }
                _ => {}
            }
        }
        Some(Self {
            target,
            memory: Executable::new(&memory)?,
            entry,
            slots,
            shared,
            scratch,
            spill_bytes: allocation.spills * target.vector,
            #[cfg(test)]
            runs: 0.into(),
        })
    }

    pub(super) fn spill_slots(&self) -> usize {
        self.spill_bytes.div_ceil(self.target.slot)
    }

    /// Carries it out on all lanes of `slots`.
    #[inline(always)]
    pub fn run<V: Vector>(&self, slots: &[Cell<V>], spills: &[Cell<V>]) {
        self.run_at(0, slots, [spills, &[]]);
    }

    /// Carries it out for one `column` of the tables among `slots`.
    #[inline(always)]
    pub(super) fn run_at<V: Vector>(
        &self,
        column: usize,
        slots: &[Cell<V>],
        [spills, scratch]: [&[Cell<V>]; 2],
    ) {
        let VectorFormat { vector, slot, .. } = VectorFormat::of::<V>();
        assert!(self.target == VectorFormat::of::<V>() && V::FUSED);
        let shifted = &slots[column..];
        assert!(shifted.len() >= self.slots && slots.len() >= self.shared);
        assert!(scratch.len() >= self.scratch && size_of_val(spills) >= self.spill_bytes);
        #[cfg(test)]
        self.runs.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        for offset in (0..slot).step_by(vector) {
            let part = |cells: &[Cell<V>]| cells.as_ptr().cast::<u8>().wrapping_add(offset);
            // SAFETY: `VectorFormat::encode` has made these bytes a function of that type. Its instructions are
            // those of the lanes `V`, which exist only once they have been detected. It writes nothing but
            // numbers, and only to the cells whose counts are checked above.
            unsafe {
                let entry: Entry = std::mem::transmute(self.memory.start().add(self.entry));
                entry(
                    part(shifted),
                    spills.as_ptr().cast(),
                    self.memory.start(),
                    part(scratch),
                    part(slots),
                );
            }
        }
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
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
}
