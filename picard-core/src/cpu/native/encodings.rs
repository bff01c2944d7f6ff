//! The bytes here are those that GNU as makes of the text beside them. They hold on a processor that could not run them.

use super::code::encode;
use super::format::{InstructionSet, VectorFormat};
use super::registers::Address::{Given, Literal, Spill};
use super::registers::MachineInstruction::{self, Compute, Load, Store};
use super::registers::Operand::{self, Memory, Register as r};
use crate::num::Precision::{self, Double, Single};
use crate::plan::Location::{self, Moving, Scratch, Setting, Slot};
use crate::plan::Operator::*;

fn given(location: Location) -> Operand {
    Memory(Given(location))
}

/// Each instruction is the whole of a function, between its `entry` and its `exit`.
fn check(
    set: InstructionSet,
    [entry, exit]: [&str; 2],
    rows: &[(Precision, MachineInstruction, &str, &str)],
) {
    for &(precision, instruction, text, bytes) in rows {
        let code = encode(VectorFormat { set, precision, slot: 128 }, &[instruction]);
        let ours = String::from_iter(code.iter().map(|byte| format!("{byte:02x}")));
        assert_eq!(ours, format!("{entry}{bytes}{exit}"), "{text}");
    }
}

#[test]
fn avx512_has_the_bytes_of_an_assembler() {
    #[rustfmt::skip]
    check(InstructionSet::Avx512, ["f30f1efa", "c3"], &[
        (Double, Load(17, given(Moving(63))), "vmovupd zmm17, [rdi+8064]", "62e1fd48104f7e"),
        (Double, Load(30, r(25)), "vmovupd zmm30, zmm25", "6201fd4810f1"),
        (Single, Store(Spill(128), 9), "vmovups [rsi+8192], zmm9", "62717c48118e00200000"),
        (Double, Load(20, given(Setting(127))), "vbroadcastsd zmm20, [r9+1016]", "62c2fd4819617f"),
        (Single, Load(3, given(Setting(128))), "vbroadcastss zmm3, [r9+512]", "62d27d48189900020000"),
        (Double, Compute(Divide, 5, [r(19), given(Slot(3)), r(0)]), "vdivpd zmm5, zmm19, [r8+384]", "62d1e5405e6806"),
        (Double, Compute(MulAdd, 24, [r(16), r(15), r(24)]), "vfmadd231pd zmm24, zmm16, zmm15", "6242fd40b8c7"),
        (Single, Compute(MulSubtract, 3, [r(3), Memory(Literal(2)), r(20)]), "vfnmadd132ps zmm3, zmm20, [rdx+128]", "62f25d409c5a02"),
        (Double, Compute(MulAdd, 8, [r(31), r(8), given(Moving(64))]), "vfmadd213pd zmm8, zmm31, [rdi+8192]", "62728540a88700200000"),
        (Single, Compute(Subtract, 1, [r(18), r(27), r(0)]), "vsubps zmm1, zmm18, zmm27", "62916c405ccb"),
        (Double, Compute(And, 2, [r(21), r(10), r(0)]), "vandpd zmm2, zmm21, zmm10", "62d1d54054d2"),
        (Single, Compute(Or, 2, [r(21), r(10), r(0)]), "vorps zmm2, zmm21, zmm10", "62d1544056d2"),
        (Double, Compute(Min, 16, [r(1), given(Scratch(1)), r(0)]), "vminpd zmm16, zmm1, [rcx+128]", "62e1f5485d4102"),
        (Single, Compute(Max, 16, [r(17), r(2), r(0)]), "vmaxps zmm16, zmm17, zmm2", "62e174405fc2"),
        (Double, Compute(Differs, 29, [r(7), Memory(Literal(1)), r(0)]), "vcmppd k1, zmm7, [rdx+64], 4; vpmovm2q zmm29, k1", "62f1c548c24a01046262fe4838e9"),
        (Single, Compute(Below, 12, [r(7), r(16), r(0)]), "vcmpps k1, zmm7, zmm16, 17; vpmovm2d zmm12, k1", "62b14448c2c81162727e4838e1"),
        (Double, Compute(Select, 18, [r(18), r(2), given(Moving(1))]), "vpternlogq zmm18, zmm2, [rdi+128], 0xca", "62e3ed48255702ca"),
        (Single, Compute(Select, 2, [r(18), r(2), r(25)]), "vpternlogd zmm2, zmm25, zmm18, 0xe4", "62b3354025d2e4"),
        (Double, Compute(Select, 25, [r(18), r(2), r(25)]), "vpternlogq zmm25, zmm18, zmm2, 0xb8", "6263ed4025cab8"),
        (Double, Compute(Select, 25, [Memory(Spill(1)), r(2), r(25)]), "vpternlogq zmm25, zmm2, [rsi+64], 0xd8", "6263ed48254e01d8"),
        (Double, Compute(Sqrt, 9, [r(26), r(0), r(0)]), "vsqrtpd zmm9, zmm26", "6211fd4851ca"),
        (Double, Compute(EstimateInverseSqrt, 27, [given(Moving(2)), r(0), r(0)]), "vrsqrt14pd zmm27, [rdi+256]", "6262fd484e5f04"),
        (Double, Compute(Floor, 19, [r(28), r(0), r(0)]), "vrndscalepd zmm19, zmm28, 9", "6283fd4809dc09"),
        (Single, Compute(Round, 4, [Memory(Spill(3)), r(0), r(0)]), "vrndscaleps zmm4, [rsi+192], 8", "62f37d4808660308"),
        (Double, Compute(ShiftLeft(52), 22, [r(29), r(0), r(0)]), "vpsllq zmm22, zmm29, 52", "6291cd4073f534"),
        (Single, Compute(ShiftRight(23), 11, [r(17), r(0), r(0)]), "vpsrld zmm11, zmm17, 23", "62b1254872d117"),
    ]);
}

#[test]
fn avx2_has_the_bytes_of_an_assembler() {
    #[rustfmt::skip]
    check(InstructionSet::Avx2, ["f30f1efa", "c3"], &[
        (Single, Compute(Xor, 10, [given(Slot(0)), r(2), r(0)]), "{disp8} vxorps ymm10, ymm2, [r8]", "c4416c575000"),
        (Double, Store(Given(Scratch(2)), 7), "vmovupd [rcx+256], ymm7", "c5fd11b900010000"),
        (Double, Load(9, given(Setting(3))), "vbroadcastsd ymm9, [r9+24]", "c4427d194918"),
        (Double, Compute(Multiply, 9, [Memory(Spill(3)), r(4), r(0)]), "vmulpd ymm9, ymm4, [rsi+96]", "c55d594e60"),
        (Single, Compute(Add, 0, [r(15), r(8), r(0)]), "vaddps ymm0, ymm15, ymm8", "c4c10458c0"),
        (Double, Compute(MulSubtract, 11, [r(2), given(Moving(1)), r(11)]), "vfnmadd231pd ymm11, ymm2, [rdi+128]", "c462edbc9f80000000"),
        (Double, Compute(AtMost, 1, [r(2), r(11), r(0)]), "vcmppd ymm1, ymm2, ymm11, 18", "c4c16dc2cb12"),
        (Single, Compute(Equals, 1, [r(2), r(3), r(0)]), "vcmpps ymm1, ymm2, ymm3, 0", "c5ecc2cb00"),
        (Double, Compute(Select, 1, [r(12), Memory(Literal(1)), r(3)]), "vblendvpd ymm1, ymm3, [rdx+32], ymm12", "c4e3654b4a20c0"),
        (Double, Compute(Round, 13, [r(2), r(0), r(0)]), "vroundpd ymm13, ymm2, 8", "c4637d09ea08"),
        (Double, Compute(ShiftRight(52), 13, [r(9), r(0), r(0)]), "vpsrlq ymm13, ymm9, 52", "c4c11573d134"),
    ]);
}

#[test]
fn neon_has_the_bytes_of_an_assembler() {
    #[rustfmt::skip]
    check(InstructionSet::Neon, ["5f2403d5", "c0035fd6"], &[
        (Double, Load(3, given(Moving(511))), "ldr q3, [x0, 65408]", "03e0ff3d"),
        (Double, Store(Given(Slot(513)), 8), "add x9, x4, 65536; str q16, [x9, 128]", "894040913021803d"),
        (Double, Load(23, r(7)), "mov v31.16b, v7.16b", "ff1ca74e"),
        (Double, Load(1, given(Setting(0))), "ld1r {v1.2d}, [x5]", "a1cc404d"),
        (Single, Load(1, given(Setting(1030))), "add x9, x5, 4096; add x9, x9, 24; ld1r {v1.4s}, [x9]", "a90440912961009121c9404d"),
        (Double, Compute(Add, 1, [r(2), r(9), r(0)]), "fadd v1.2d, v2.2d, v17.2d", "41d4714e"),
        (Single, Compute(Subtract, 1, [r(2), r(9), r(0)]), "fsub v1.4s, v2.4s, v17.4s", "41d4b14e"),
        (Double, Compute(Multiply, 1, [r(2), r(9), r(0)]), "fmul v1.2d, v2.2d, v17.2d", "41dc716e"),
        (Double, Compute(Divide, 1, [r(2), r(9), r(0)]), "fdiv v1.2d, v2.2d, v17.2d", "41fc716e"),
        (Double, Compute(Min, 1, [r(2), r(9), r(0)]), "fmin v1.2d, v2.2d, v17.2d", "41f4f14e"),
        (Single, Compute(Max, 1, [r(2), r(9), r(0)]), "fmax v1.4s, v2.4s, v17.4s", "41f4314e"),
        (Double, Compute(And, 1, [r(2), r(9), r(0)]), "and v1.16b, v2.16b, v17.16b", "411c314e"),
        (Double, Compute(Xor, 1, [r(2), r(9), r(0)]), "eor v1.16b, v2.16b, v17.16b", "411c316e"),
        (Double, Compute(MulAdd, 1, [r(2), r(3), r(1)]), "fmla v1.2d, v2.2d, v3.2d", "41cc634e"),
        (Single, Compute(MulSubtract, 1, [r(2), r(3), r(1)]), "fmls v1.4s, v2.4s, v3.4s", "41cca34e"),
        (Double, Compute(Below, 1, [r(2), r(3), r(0)]), "fcmgt v1.2d, v3.2d, v2.2d", "61e4e26e"),
        (Single, Compute(AtMost, 1, [r(2), r(3), r(0)]), "fcmge v1.4s, v3.4s, v2.4s", "61e4226e"),
        (Double, Compute(Differs, 1, [r(2), r(3), r(0)]), "fcmeq v1.2d, v2.2d, v3.2d; not v1.16b, v1.16b", "41e4634e2158206e"),
        (Double, Compute(Select, 1, [r(1), r(2), r(3)]), "bsl v1.16b, v2.16b, v3.16b", "411c636e"),
        (Double, Compute(Select, 2, [r(1), r(2), r(3)]), "bif v2.16b, v3.16b, v1.16b", "621ce16e"),
        (Double, Compute(Select, 3, [r(1), r(2), r(3)]), "bit v3.16b, v2.16b, v1.16b", "431ca16e"),
        (Double, Compute(Sqrt, 1, [r(2), r(0), r(0)]), "fsqrt v1.2d, v2.2d", "41f8e16e"),
        (Single, Compute(Floor, 1, [r(2), r(0), r(0)]), "frintm v1.4s, v2.4s", "4198214e"),
        (Double, Compute(Round, 1, [r(2), r(0), r(0)]), "frintn v1.2d, v2.2d", "4188614e"),
        (Double, Compute(ShiftLeft(63), 1, [r(2), r(0), r(0)]), "shl v1.2d, v2.2d, 63", "41547f4f"),
        (Single, Compute(ShiftRight(23), 1, [r(2), r(0), r(0)]), "ushr v1.4s, v2.4s, 23", "4104296f"),
    ]);
}
