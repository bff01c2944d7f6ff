//! Machine code in memory, and calling it.

use std::cell::{Cell, RefCell};

use super::format::{InstructionSet, VectorFormat};
use super::registers::{MachineInstruction, allocate};
use super::{arm, x86};
use crate::cpu::lanes::Vector;
use crate::plan::{Assignment, Executable, Location};

/// The argument for each [`Address::base`](super::registers::Address::base).
type Base = *const u8;
#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(Base, Base, Base, Base, Base, Base);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe extern "C" fn(Base, Base, Base, Base, Base, Base);

/// Room for the widest vector.
#[derive(Clone)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

thread_local! {
    /// Where the code that this thread runs keeps the values that have had to leave their registers.
    static SPILLS: RefCell<Vec<CacheLine>> = const { RefCell::new(Vec::new()) };
}

/// What machine code runs on.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a, V: Vector> {
    pub slots: &'a [Cell<V>],
    pub scratch: &'a [Cell<V>],
    pub settings: &'a [V::Scalar],
}

/// How many locations of each kind some code reaches.
#[derive(Debug, Default)]
struct Reach {
    slots: usize,
    moving: usize,
    scratch: usize,
    settings: usize,
}

/// Straight-line arithmetic, ready to run.
#[derive(Debug)]
pub(super) struct Native {
    format: VectorFormat,
    /// A vector of each literal, and from `entry` on the code.
    memory: Executable,
    entry: usize,
    reach: Reach,
    spills: usize,
}

pub(super) fn encode(format: VectorFormat, instructions: &[MachineInstruction]) -> Vec<u8> {
    match format.set {
        InstructionSet::Neon => arm::encode(format, instructions),
        InstructionSet::Avx2 | InstructionSet::Avx512 => x86::encode(format, instructions),
    }
}

impl Native {
    /// Fails on other processors, and where the system forbids a program to make code.
    pub fn new(nodes: &[Assignment], format: VectorFormat) -> Option<Self> {
        let architecture = if format.set == InstructionSet::Neon { "aarch64" } else { "x86_64" };
        (architecture == std::env::consts::ARCH).then_some(())?;
        let (allocation, mut memory) = (allocate(nodes, format), Vec::new());
        for literal in &allocation.literals {
            let lane = &literal.to_le_bytes()[..format.scalar()];
            memory.extend(lane.iter().cycle().take(format.vector()));
        }
        let entry = memory.len();
        memory.extend(encode(format, &allocation.instructions));
        let mut reach = Reach::default();
        for node in nodes {
            let (&Assignment::Input(location) | &Assignment::Store(location, _)) = node else {
                continue;
            };
            let (count, place) = match location {
                Location::Slot(place) => (&mut reach.slots, place),
                Location::Moving(place) => (&mut reach.moving, place),
                Location::Scratch(place) => (&mut reach.scratch, place),
                Location::Setting(place) => (&mut reach.settings, place),
            };
            *count = (*count).max(place + 1);
        }
        let spills = (allocation.spills * format.vector()).div_ceil(size_of::<CacheLine>());
        Some(Self { format, memory: Executable::new(&memory)?, entry, reach, spills })
    }

    /// Carries it out on all lanes of `frame`, `count` times. Its moving slots are counted from `first`, and each time from `stride` further on.
    #[inline(always)]
    pub fn run<V: Vector>(&self, frame: Frame<V>, first: usize, [count, stride]: [usize; 2]) {
        let (Frame { slots, scratch, settings }, reach) = (frame, &self.reach);
        assert!(self.format == VectorFormat::of::<V>() && V::FUSED);
        assert!(
            slots.len() >= reach.slots
                && scratch.len() >= reach.scratch
                && settings.len() >= reach.settings
        );
        let spills = if self.spills > 0 { self.spill_room() } else { std::ptr::null() };
        for turn in 0..count {
            let moving = &slots[first + turn * stride..][..reach.moving];
            for offset in (0..size_of::<V>()).step_by(V::NATIVE_BYTES) {
                let part = |cells: &[Cell<V>]| cells.as_ptr().cast::<u8>().wrapping_add(offset);
                // SAFETY: `encode` has made these bytes a function of that type. Its instructions are those of
                // the lanes `V`, which exist only once they have been detected. It writes nothing but numbers,
                // and reaches only the spills and the lists whose lengths are checked above.
                unsafe {
                    let entry: Entry = std::mem::transmute(self.memory.start().add(self.entry));
                    entry(
                        part(moving),
                        spills,
                        self.memory.start(),
                        part(scratch),
                        part(slots),
                        settings.as_ptr().cast(),
                    );
                }
            }
        }
    }

    /// Room for its spills, which lasts until this thread asks again.
    #[inline(never)]
    fn spill_room(&self) -> Base {
        SPILLS.with_borrow_mut(|lines| {
            if lines.len() < self.spills {
                lines.resize(self.spills, CacheLine([0; 64]));
            }
            lines.as_mut_ptr().cast_const().cast()
        })
    }
}

#[cfg(test)]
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
        let mut nodes = Vec::from_iter((0..INPUTS).map(|k| Assignment::Input(Location::Slot(k))));
        let mut values = vec![vec![0.0; V::WIDTH]; INPUTS];
        values.iter_mut().flatten().for_each(|value| *value = below(7) as f64 - 3.0);
        let (mut expected, mut numbers) = (values.clone(), Vec::from_iter(0..INPUTS));
        let mut unwritten = 0..INPUTS;
        while nodes.len() < 2000 {
            let range = [3, 20, numbers.len()][below(3)];
            let [a, b, c] = [(); 3].map(|()| numbers[numbers.len() - 1 - below(range)]);
            let (kind, literal) = (below(11), below(5) as f64);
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
                    if a < b { c } else { a },
                    a.min(b),
                    a.max(b),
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
                    // Some stores replace inputs that may still be needed.
                    let slot = (below(4) == 0)
                        .then(|| unwritten.next())
                        .flatten()
                        .unwrap_or(expected.len());
                    nodes.push(Assignment::Store(Location::Slot(slot), a));
                    expected.resize(expected.len().max(slot + 1), Vec::new());
                    expected[slot] = value.clone();
                }
                8 => nodes.extend([
                    Assignment::Operation(Below, [a, b, b]),
                    Assignment::Operation(Select, [nodes.len(), c, a]),
                ]),
                9 | 10 => nodes.push(Assignment::Operation([Min, Max][kind - 9], [a, b, b])),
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
        let mut memory = vec![V::of(f64::NAN); expected.len()];
        for (slot, lanes) in memory.iter_mut().zip(&values[..INPUTS]) {
            (0..V::WIDTH).for_each(|k| *slot.lane_mut(k) = Scalar::narrow(lanes[k]));
        }
        let slots = Cell::from_mut(&mut memory[..]).as_slice_of_cells();
        native.run(Frame { slots, scratch: &[], settings: &[] }, 0, [1, 0]);
        assert!(native.spills > 0);
        for (slot, expected) in slots.iter().zip(&expected) {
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
