//! Instructions as the bytes of x86-64: in the VEX form for vectors of 32 bytes, and in EVEX for those of 64.
//!
//! See Intel's Software Developer's Manual, volume 2, sections 2.3 and 2.7. The assemblers among the crates
//! either lack EVEX, or take a tenth of the first build for the dozen opcodes that are needed.

use super::registers::{Address, MachineInstruction, Operand, Register};
use crate::cpu::lanes::Vector;
use crate::num::Precision;
use crate::plan::Operator;

/// The vectors that the code works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct VectorFormat {
    pub precision: Precision,
    /// The bytes of a vector, and of a slot.
    pub vector: usize,
    pub slot: usize,
}

/// An opcode, by its map: `0F`, or `0F 38`.
#[derive(Clone, Copy)]
enum Opcode {
    Basic(u8),
    Extended(u8),
}

const LOAD: Opcode = Opcode::Basic(0x10);
const STORE: Opcode = Opcode::Basic(0x11);
/// `endbr64`, which marks where an indirect call may land. Other processors pass over it.
const ENTRY: [u8; 4] = [0xf3, 0x0f, 0x1e, 0xfa];
const RETURN: u8 = 0xc3;
/// The predicate "not equal, or unordered" of a comparison.
const NOT_EQUAL: u8 = 4;
/// The general registers of the first five arguments of a System V function.
const RDI: usize = 7;
const RSI: usize = 6;
const RDX: usize = 2;
const RCX: usize = 1;
const R8: usize = 8;
/// What stands for the second operand of an instruction that has none.
const UNUSED: Register = 0;

impl VectorFormat {
    #[inline(always)]
    pub fn of<V: Vector>() -> Self {
        Self { precision: V::PRECISION, vector: V::NATIVE_BYTES, slot: size_of::<V>() }
    }

    pub fn registers(&self) -> usize {
        if self.vector == 64 { 32 } else { 16 }
    }

    /// The code of a System V function, whose arguments point to the slots from its column on, the spills, the literals, the
    /// scratch row and the slots.
    pub fn encode(&self, instructions: &[MachineInstruction]) -> Vec<u8> {
        let mut encoder = Encoder { target: *self, bytes: ENTRY.to_vec() };
        instructions.iter().for_each(|&instruction| encoder.instruction(instruction));
        encoder.bytes.push(RETURN);
        encoder.bytes
    }
}

struct Encoder {
    target: VectorFormat,
    bytes: Vec<u8>,
}

impl Encoder {
    fn instruction(&mut self, instruction: MachineInstruction) {
        match instruction {
            MachineInstruction::Load(to, from) => self.write(LOAD, to, UNUSED, from),
            MachineInstruction::Store(to, from) => {
                self.write(STORE, from, UNUSED, Operand::Memory(to))
            }
            MachineInstruction::Compute(operator, to, sources @ [a, b, _]) => {
                let opcode = match operator {
                    Operator::MulAdd => return self.fused(0x08, to, sources),
                    Operator::MulSubtract => return self.fused(0x0c, to, sources),
                    Operator::Differs => return self.differs(to, a, b),
                    Operator::Add => 0x58,
                    Operator::Subtract => 0x5c,
                    Operator::Multiply => 0x59,
                    Operator::Divide => 0x5e,
                    Operator::And => 0x54,
                    Operator::Xor => 0x57,
                };
                let (a, b) = memory_last(a, b);
                self.write(Opcode::Basic(opcode), to, a, b);
            }
        }
    }

    /// The forms 132, 213 and 231 say which operands are multiplied, and which is added.
    fn fused(&mut self, opcode: u8, to: Register, [a, b, c]: [Operand; 3]) {
        let own = Operand::Register(to);
        let other = if a == own { b } else { a };
        let (form, (second, third)) = match c {
            _ if c == own => (0xb0, memory_last(a, b)),
            Operand::Register(c) => (0x90, (c, other)),
            Operand::Memory(_) => (0xa0, memory_last(other, c)),
        };
        self.write(Opcode::Extended(form | opcode), to, second, third);
    }

    fn differs(&mut self, to: Register, a: Operand, b: Operand) {
        let ((a, b), compare) = (memory_last(a, b), Opcode::Basic(0xc2));
        if self.target.vector == 32 {
            self.write(compare, to, a, b);
            return self.bytes.push(NOT_EQUAL);
        }
        // The result goes to the mask register `k1`, and from there by `vpmovm2d` or `vpmovm2q` to a vector.
        self.write(compare, 1, a, b);
        self.bytes.push(NOT_EQUAL);
        self.evex((2, 2), [to, UNUSED, 1]);
        self.bytes.extend([0x38, 0xc0 | (to as u8 & 7) << 3 | 1]);
    }

    /// The `first` operand is as a rule the target. Only the `third` can be in memory.
    fn write(&mut self, opcode: Opcode, first: Register, second: Register, third: Operand) {
        let (map, prefix, opcode) = match opcode {
            Opcode::Basic(opcode) => (1, self.is_double(), opcode),
            Opcode::Extended(opcode) => (2, 1, opcode),
        };
        let (last, displacement) = match third {
            Operand::Register(register) => (register, None),
            Operand::Memory(Address::Slot(k)) => (RDI, Some(k * self.target.slot)),
            Operand::Memory(Address::Shared(k)) => (R8, Some(k * self.target.slot)),
            Operand::Memory(Address::Scratch(k)) => (RCX, Some(k * self.target.slot)),
            Operand::Memory(Address::Spill(k)) => (RSI, Some(k * self.target.vector)),
            Operand::Memory(Address::Literal(k)) => (RDX, Some(k * self.target.vector)),
        };
        // EVEX counts a short displacement in vectors.
        let unit = if self.target.vector == 64 {
            self.evex((map, prefix), [first, second, last]);
            64
        } else {
            self.vex((map, prefix), [first, second, last]);
            1
        };
        let fields = ((first & 7) << 3 | last & 7) as u8;
        self.bytes.push(opcode);
        match displacement {
            None => self.bytes.push(0xc0 | fields),
            Some(displacement) if displacement / unit < 128 => {
                self.bytes.extend([0x40 | fields, (displacement / unit) as u8]);
            }
            Some(displacement) => {
                self.bytes.push(0x80 | fields);
                self.bytes
                    .extend(i32::try_from(displacement).expect("code is short").to_le_bytes());
            }
        }
    }

    fn is_double(&self) -> u8 {
        self.target.precision.pick(0, 1)
    }

    fn vex(&mut self, (map, prefix): (u8, u8), [first, second, last]: [usize; 3]) {
        let end = (!second as u8 & 15) << 3 | 0x04 | prefix;
        if map == 1 && last < 8 {
            self.bytes.extend([0xc5, inverted(first, 3) << 7 | end]);
        } else {
            let start = inverted(first, 3) << 7 | 0x40 | inverted(last, 3) << 5 | map;
            self.bytes.extend([0xc4, start, (self.is_double() & u8::from(map == 2)) << 7 | end]);
        }
    }

    fn evex(&mut self, (map, prefix): (u8, u8), [first, second, last]: [usize; 3]) {
        let high =
            [(first, 3), (last, 4), (last, 3), (first, 4)].map(|(it, bit)| inverted(it, bit));
        self.bytes.extend([
            0x62,
            high[0] << 7 | high[1] << 6 | high[2] << 5 | high[3] << 4 | map,
            self.is_double() << 7 | (!second as u8 & 15) << 3 | 0x04 | prefix,
            0x40 | inverted(second, 4) << 3,
        ]);
    }
}

/// The opposite of a `bit` of a register's number.
fn inverted(register: usize, bit: u32) -> u8 {
    (!register >> bit) as u8 & 1
}

/// Two operands, which change places if the first is in memory.
fn memory_last(a: Operand, b: Operand) -> (Register, Operand) {
    match (a, b) {
        (Operand::Register(first), last) | (last, Operand::Register(first)) => (first, last),
        _ => panic!("at most one operand is in memory"),
    }
}

#[cfg(test)]
mod tests {
    use super::Address::{Literal, Scratch, Shared, Slot, Spill};
    use super::MachineInstruction::{Compute, Load, Store};
    use super::Operand::{Memory, Register};
    use super::Operator::*;
    use super::Precision::{Double, Single};
    use super::VectorFormat;

    /// The bytes are those of GNU as, and hold on a processor that could not run them.
    #[test]
    fn instructions_have_the_bytes_that_an_assembler_gives_them() {
        let r = Register;
        for (precision, vector, instruction, bytes) in [
            (Double, 64, Load(17, Memory(Slot(63))), "62e1fd48104f7e"),
            (Double, 64, Compute(Divide, 5, [r(19), Memory(Shared(3)), r(0)]), "62d1e5405e6806"),
            (Single, 32, Compute(Xor, 10, [Memory(Shared(0)), r(2), r(0)]), "c4416c575000"),
            (Double, 32, Store(Scratch(2), 7), "c5fd11b900010000"),
            (Double, 64, Load(30, r(25)), "6201fd4810f1"),
            (Single, 64, Store(Spill(128), 9), "62717c48118e00200000"),
            (Double, 64, Compute(MulAdd, 24, [r(16), r(15), r(24)]), "6242fd40b8c7"),
            (
                Single,
                64,
                Compute(MulSubtract, 3, [r(3), Memory(Literal(2)), r(20)]),
                "62f25d409c5a02",
            ),
            (
                Double,
                64,
                Compute(MulAdd, 8, [r(31), r(8), Memory(Slot(64))]),
                "62728540a88700200000",
            ),
            (Single, 64, Compute(Subtract, 1, [r(18), r(27), r(0)]), "62916c405ccb"),
            (
                Double,
                64,
                Compute(Differs, 29, [r(7), Memory(Literal(1)), r(0)]),
                "62f1c548c24a01046262fe4838e9",
            ),
            (Single, 64, Compute(Differs, 12, [r(7), r(16), r(0)]), "62b14448c2c80462727e4838e1"),
            (Double, 64, Compute(And, 2, [r(21), r(10), r(0)]), "62d1d54054d2"),
            (Double, 32, Compute(Multiply, 9, [Memory(Spill(3)), r(4), r(0)]), "c55d594e60"),
            (Single, 32, Compute(Add, 0, [r(15), r(8), r(0)]), "c4c10458c0"),
            (
                Double,
                32,
                Compute(MulSubtract, 11, [r(2), Memory(Slot(1)), r(11)]),
                "c462edbc9f80000000",
            ),
        ] {
            let code = VectorFormat { precision, vector, slot: 128 }.encode(&[instruction]);
            let ours = String::from_iter(code.iter().map(|byte| format!("{byte:02x}")));
            assert_eq!(ours, format!("f30f1efa{bytes}c3"), "{instruction:?}");
        }
    }
}
