//! Instructions as the words of AArch64, for NEON's vectors of 16 bytes.
//!
//! See the Arm Architecture Reference Manual for A-profile, section C7.2.

use super::format::VectorFormat;
use super::registers::{Address, MachineInstruction, Operand, Register};
use crate::plan::Operator;

/// `bti c`, which marks where an indirect call may land. Other processors pass over it.
const ENTRY: u32 = 0xd503_245f;
const RETURN: u32 = 0xd65f_03c0;
/// `ldr` and `str` of a vector, and `ld1r`, which copies one number to all lanes.
const LOAD: u32 = 0x3dc0_0000;
const STORE: u32 = 0x3d80_0000;
const BROADCAST: u32 = 0x4d40_c800;
/// `add` of 12 bits to a general register, and the bit that shifts those up by 12.
const ADD: u32 = 0x9100_0000;
const SHIFTED: u32 = 1 << 22;
/// The general register for addresses that a load cannot reach from its base.
const FAR: u32 = 9;
/// The bytes that it can reach.
const REACH: usize = 1 << 16;
/// The operations on bits.
const AND: u32 = 0x4e20_1c00;
const OR: u32 = 0x4ea0_1c00;
const XOR: u32 = 0x6e20_1c00;
const NOT: u32 = 0x6e20_5800;
/// `bsl`, `bif` and `bit`, which overwrite the truth, the first choice and the second.
const SELECT: [u32; 3] = [0x6e60_1c00, 0x6ee0_1c00, 0x6ea0_1c00];

/// The code of a function of Arm's procedure call standard, with an argument for each [`Address::base`].
pub(super) fn encode(format: VectorFormat, instructions: &[MachineInstruction]) -> Vec<u8> {
    let mut encoder = Encoder { format, words: vec![ENTRY], far: None };
    instructions.iter().for_each(|&instruction| encoder.instruction(instruction));
    encoder.words.push(RETURN);
    encoder.words.into_iter().flat_map(u32::to_le_bytes).collect()
}

struct Encoder {
    format: VectorFormat,
    words: Vec<u32>,
    /// The base and the distance from it that [`FAR`] holds.
    far: Option<(u32, usize)>,
}

/// A function must preserve `v8` to `v15`, so those are left out.
fn number(register: Register) -> u32 {
    (if register < 8 { register } else { register + 8 }) as u32
}

impl Encoder {
    fn instruction(&mut self, instruction: MachineInstruction) {
        match instruction {
            MachineInstruction::Load(to, Operand::Register(from)) => self.write(OR, to, [from; 2]),
            MachineInstruction::Load(to, Operand::Memory(from)) if from.is_scalar() => {
                let base = self.offset(from.base() as u32, from.displacement(self.format));
                self.words.push(BROADCAST | self.is_double() << 10 | base << 5 | number(to));
            }
            MachineInstruction::Load(to, Operand::Memory(from)) => self.transfer(LOAD, to, from),
            MachineInstruction::Store(to, from) => self.transfer(STORE, from, to),
            MachineInstruction::Compute(operator, to, sources) => {
                let sources = sources.map(|source| match source {
                    Operand::Register(register) => register,
                    Operand::Memory(_) => panic!("NEON computes on registers alone"),
                });
                self.compute(operator, to, sources);
            }
        }
    }

    fn compute(&mut self, operator: Operator, to: Register, [a, b, c]: [Register; 3]) {
        let (size, bits) = (self.is_double() << 22, 8 * self.format.scalar() as u32);
        let (opcode, operands) = match operator {
            Operator::Add => (0x4e20_d400 | size, [a, b]),
            Operator::Subtract => (0x4ea0_d400 | size, [a, b]),
            Operator::Multiply => (0x6e20_dc00 | size, [a, b]),
            Operator::Divide => (0x6e20_fc00 | size, [a, b]),
            Operator::MulAdd => (0x4e20_cc00 | size, [a, b]),
            Operator::MulSubtract => (0x4ea0_cc00 | size, [a, b]),
            Operator::Min => (0x4ea0_f400 | size, [a, b]),
            Operator::Max => (0x4e20_f400 | size, [a, b]),
            Operator::Below => (0x6ea0_e400 | size, [b, a]),
            Operator::AtMost => (0x6e20_e400 | size, [b, a]),
            Operator::Equals => (0x4e20_e400 | size, [a, b]),
            Operator::Differs => {
                self.compute(Operator::Equals, to, [a, b, c]);
                (NOT, [to, 0])
            }
            Operator::And => (AND, [a, b]),
            Operator::Or => (OR, [a, b]),
            Operator::Xor => (XOR, [a, b]),
            Operator::Select if to == a => (SELECT[0], [b, c]),
            Operator::Select if to == b => (SELECT[1], [c, a]),
            Operator::Select => (SELECT[2], [b, a]),
            Operator::Sqrt => (0x6ea1_f800 | size, [a, 0]),
            Operator::Floor => (0x4e21_9800 | size, [a, 0]),
            Operator::Round => (0x4e21_8800 | size, [a, 0]),
            Operator::ShiftLeft(count) => (0x4f00_5400 | (bits + u32::from(count)) << 16, [a, 0]),
            Operator::ShiftRight(count) => {
                (0x6f00_0400 | (2 * bits - u32::from(count)) << 16, [a, 0])
            }
            Operator::EstimateInverseSqrt => panic!("only AVX-512 has this estimate"),
        };
        self.write(opcode, to, operands);
    }

    /// An instruction of one operand has the bits of register 0 for the second.
    fn write(&mut self, opcode: u32, to: Register, [first, second]: [Register; 2]) {
        self.words.push(opcode | number(second) << 16 | number(first) << 5 | number(to));
    }

    fn transfer(&mut self, opcode: u32, register: Register, address: Address) {
        let displacement = address.displacement(self.format);
        let (near, far) = (displacement % REACH, displacement / REACH * REACH);
        let base = self.offset(address.base() as u32, far);
        self.words.push(opcode | ((near / 16) as u32) << 10 | base << 5 | number(register));
    }

    /// A general register that points `distance` bytes beyond `base`.
    fn offset(&mut self, mut base: u32, distance: usize) -> u32 {
        if distance == 0 {
            return base;
        }
        if self.far.replace((base, distance)) != Some((base, distance)) {
            let mut left = distance;
            while left > 0 {
                let (flag, shift) = if left >> 12 > 0 { (SHIFTED, 12) } else { (0, 0) };
                let part = (left >> shift).min(0xfff);
                self.words.push(ADD | flag | (part as u32) << 10 | base << 5 | FAR);
                (left, base) = (left - (part << shift), FAR);
            }
        }
        FAR
    }

    fn is_double(&self) -> u32 {
        self.format.precision.pick(0, 1)
    }
}
