//! Instructions as the bytes of x86-64: in the VEX form for vectors of 32 bytes, and in EVEX for those of 64.
//!
//! See Intel's Software Developer's Manual, volume 2, sections 2.3 and 2.7. The assemblers among the crates
//! either lack EVEX, or take a tenth of the first build for the two dozen opcodes that are needed.

use super::format::{InstructionSet, VectorFormat};
use super::registers::{MachineInstruction, Operand, Register};
use crate::plan::Operator;

/// An opcode, by its map: `0F`, `0F 38` or `0F 3A`.
#[derive(Clone, Copy)]
enum Opcode {
    /// One whose prefix tells the precision.
    Basic(u8),
    /// One that works on integers.
    Whole(u8),
    /// One whose bit `W` tells the precision.
    Extended(u8),
    /// The first of two, for single and for double precision.
    Broadcast(u8),
    WithImmediate(u8),
}

const LOAD: Opcode = Opcode::Basic(0x10);
const STORE: Opcode = Opcode::Basic(0x11);
/// `endbr64`, which marks where an indirect call may land. Other processors pass over it.
const ENTRY: [u8; 4] = [0xf3, 0x0f, 0x1e, 0xfa];
const RETURN: u8 = 0xc3;
/// The general registers of the arguments of a System V function: `rdi`, `rsi`, `rdx`, `rcx`, `r8` and `r9`.
const ARGUMENTS: [usize; 6] = [7, 6, 2, 1, 8, 9];
/// What stands for the second operand of an instruction that has none.
const UNUSED: Register = 0;
/// The truth tables of the three operands of `vpternlog`.
const TRUTH_TABLES: [u8; 3] = [0xf0, 0xcc, 0xaa];

/// The code of a System V function, with an argument for each [`Address::base`](super::registers::Address::base).
pub(super) fn encode(format: VectorFormat, instructions: &[MachineInstruction]) -> Vec<u8> {
    let mut encoder = Encoder { format, bytes: ENTRY.to_vec() };
    instructions.iter().for_each(|&instruction| encoder.instruction(instruction));
    encoder.bytes.push(RETURN);
    encoder.bytes
}

struct Encoder {
    format: VectorFormat,
    bytes: Vec<u8>,
}

impl Encoder {
    fn instruction(&mut self, instruction: MachineInstruction) {
        match instruction {
            MachineInstruction::Load(to, from @ Operand::Memory(at)) if at.is_scalar() => {
                self.write(Opcode::Broadcast(0x18 + self.is_double()), to, UNUSED, from)
            }
            MachineInstruction::Load(to, from) => self.write(LOAD, to, UNUSED, from),
            MachineInstruction::Store(to, from) => {
                self.write(STORE, from, UNUSED, Operand::Memory(to))
            }
            MachineInstruction::Compute(operator, to, sources) => {
                self.compute(operator, to, sources)
            }
        }
    }

    fn compute(&mut self, operator: Operator, to: Register, sources @ [a, b, _]: [Operand; 3]) {
        let mut binary = |opcode| {
            let (a, b) = memory_last(a, b);
            self.write(Opcode::Basic(opcode), to, a, b);
        };
        match operator {
            Operator::Add => binary(0x58),
            Operator::Subtract => binary(0x5c),
            Operator::Multiply => binary(0x59),
            Operator::Divide => binary(0x5e),
            Operator::Min => binary(0x5d),
            Operator::Max => binary(0x5f),
            Operator::And => binary(0x54),
            Operator::Or => binary(0x56),
            Operator::Xor => binary(0x57),
            Operator::MulAdd => self.fused(0x08, to, sources),
            Operator::MulSubtract => self.fused(0x0c, to, sources),
            Operator::Below => self.compare(0x11, to, a, b),
            Operator::AtMost => self.compare(0x12, to, a, b),
            Operator::Equals => self.compare(0x00, to, a, b),
            Operator::Differs => self.compare(0x04, to, a, b),
            Operator::Select => self.select(to, sources),
            Operator::Sqrt => self.write(Opcode::Basic(0x51), to, UNUSED, a),
            Operator::EstimateInverseSqrt => self.write(Opcode::Extended(0x4e), to, UNUSED, a),
            Operator::Floor => self.round(0x09, to, a),
            Operator::Round => self.round(0x08, to, a),
            Operator::ShiftLeft(count) => self.shift(6, count, to, a),
            Operator::ShiftRight(count) => self.shift(2, count, to, a),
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

    fn compare(&mut self, predicate: u8, to: Register, a: Operand, b: Operand) {
        let (a, b) = memory_last(a, b);
        // Under AVX-512 the result goes to the mask register `k1`, and from there by `vpmovm2d` or `vpmovm2q` to a vector.
        self.write(Opcode::Basic(0xc2), if self.is_wide() { 1 } else { to }, a, b);
        self.bytes.push(predicate);
        if self.is_wide() {
            self.evex((2, 2), [to, UNUSED, 1]);
            self.bytes.extend([0x38, 0xc0 | (to as u8 & 7) << 3 | 1]);
        }
    }

    /// `vblendv`, or under AVX-512 `vpternlog`.
    fn select(&mut self, to: Register, sources @ [truth, yes, no]: [Operand; 3]) {
        if let (false, Operand::Register(truth), Operand::Register(no)) =
            (self.is_wide(), truth, no)
        {
            self.write(Opcode::WithImmediate(0x4a + self.is_double()), to, no, yes);
            return self.bytes.push((truth as u8) << 4);
        }
        let own = sources.iter().position(|&it| it == Operand::Register(to));
        let own = own.expect("the result replaces an operand");
        let (second, third) = memory_last(sources[(own + 1) % 3], sources[(own + 2) % 3]);
        let [truth, yes, no] = sources.map(|source| match source {
            Operand::Register(register) if register == to => TRUTH_TABLES[0],
            Operand::Register(register) if register == second => TRUTH_TABLES[1],
            _ => TRUTH_TABLES[2],
        });
        self.write(Opcode::WithImmediate(0x25), to, second, third);
        self.bytes.push(truth & yes | !truth & no);
    }

    fn round(&mut self, mode: u8, to: Register, from: Operand) {
        self.write(Opcode::WithImmediate(0x08 + self.is_double()), to, UNUSED, from);
        self.bytes.push(mode);
    }

    /// The `direction` takes the place of the first operand.
    fn shift(&mut self, direction: usize, count: u8, to: Register, from: Operand) {
        self.write(Opcode::Whole(0x72 + self.is_double()), direction, to, from);
        self.bytes.push(count);
    }

    /// The `first` operand is as a rule the target. Only the `third` can be in memory.
    fn write(&mut self, opcode: Opcode, first: Register, second: Register, third: Operand) {
        let (map, prefix, byte) = match opcode {
            Opcode::Basic(byte) => (1, self.is_double(), byte),
            Opcode::Whole(byte) => (1, 1, byte),
            Opcode::Extended(byte) | Opcode::Broadcast(byte) => (2, 1, byte),
            Opcode::WithImmediate(byte) => (3, 1, byte),
        };
        let (last, displacement) = match third {
            Operand::Register(register) => (register, None),
            Operand::Memory(at) => (ARGUMENTS[at.base()], Some(at.displacement(self.format))),
        };
        // EVEX counts a short displacement in the units that it loads.
        let unit = if self.is_wide() {
            self.evex((map, prefix), [first, second, last]);
            if matches!(opcode, Opcode::Broadcast(_)) { self.format.scalar() } else { 64 }
        } else {
            let w = self.is_double() & u8::from(matches!(opcode, Opcode::Extended(_)));
            self.vex((map, prefix, w), [first, second, last]);
            1
        };
        let fields = ((first & 7) << 3 | last & 7) as u8;
        self.bytes.push(byte);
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
        self.format.precision.pick(0, 1)
    }

    fn is_wide(&self) -> bool {
        self.format.set == InstructionSet::Avx512
    }

    fn vex(&mut self, (map, prefix, w): (u8, u8, u8), [first, second, last]: [usize; 3]) {
        let end = (!second as u8 & 15) << 3 | 0x04 | prefix;
        if map == 1 && last < 8 {
            self.bytes.extend([0xc5, inverted(first, 3) << 7 | end]);
        } else {
            let start = inverted(first, 3) << 7 | 0x40 | inverted(last, 3) << 5 | map;
            self.bytes.extend([0xc4, start, w << 7 | end]);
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
