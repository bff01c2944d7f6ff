//! The vectors that machine code works on, and what their instructions can do.

use std::ops::Range;

use crate::cpu::lanes::Vector;
use crate::num::Precision;
use crate::plan::Operator::{self, *};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum InstructionSet {
    Neon,
    Avx2,
    Avx512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct VectorFormat {
    pub set: InstructionSet,
    pub precision: Precision,
    /// The bytes of a slot, which may hold several vectors.
    pub slot: usize,
}

impl VectorFormat {
    /// The format of lanes that have fused multiply-adds.
    #[inline(always)]
    pub fn of<V: Vector>() -> Self {
        let set = match V::NATIVE_BYTES {
            64 => InstructionSet::Avx512,
            32 => InstructionSet::Avx2,
            _ => InstructionSet::Neon,
        };
        Self { set, precision: V::PRECISION, slot: size_of::<V>() }
    }

    /// The bytes of a vector.
    pub fn vector(self) -> usize {
        match self.set {
            InstructionSet::Neon => 16,
            InstructionSet::Avx2 => 32,
            InstructionSet::Avx512 => 64,
        }
    }

    /// The bytes of a lane.
    pub fn scalar(self) -> usize {
        self.precision.pick(4, 8)
    }

    /// The registers that a function need not preserve.
    pub fn registers(self) -> usize {
        match self.set {
            InstructionSet::Neon => 24,
            InstructionSet::Avx2 => 16,
            InstructionSet::Avx512 => 32,
        }
    }

    /// The operands of `operator` of which one may be in memory.
    pub fn in_memory(self, operator: Operator) -> Range<usize> {
        match (self.set, operator) {
            (InstructionSet::Neon, _) | (_, ShiftLeft(_) | ShiftRight(_)) => 0..0,
            (InstructionSet::Avx2, Select) => 1..2,
            (_, Subtract | Divide | Min | Max | Below | AtMost) => 1..2,
            _ => 0..operator.arity(),
        }
    }

    /// The operands of `operator` of which its result must replace one.
    pub fn overwritten(self, operator: Operator) -> Range<usize> {
        match (self.set, operator) {
            (InstructionSet::Neon, MulAdd | MulSubtract) => 2..3,
            (InstructionSet::Avx2, Select) => 0..0,
            (_, MulAdd | MulSubtract | Select) => 0..3,
            _ => 0..0,
        }
    }
}
