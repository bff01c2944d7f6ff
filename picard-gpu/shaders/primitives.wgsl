// WGSL lets a compiler reassociate, contract, flush subnormal numbers to zero, and take all values to
// be finite (sections "Floating Point Evaluation" and "Reassociation and Fusion" of its specification).
// What must survive that goes through `opaque` or `hidden_bits`.

// 1, read from a buffer, so that no compiler knows it.
var<private> one: real;

// The bits of x. A compiler that takes all values to be finite cannot tell what they are.
fn hidden_bits(x: f32) -> u32 {
    return bitcast<u32>(x) ^ (bitcast<u32>(f32(one)) - 0x3f800000u);
}

// Comparisons may say anything about NaN, so these test the bits.
fn is_finite(x: real) -> bool {
    return (hidden_bits(likeness(x)) & 0x7f800000u) != 0x7f800000u;
}

fn is_nan(x: real) -> bool {
    return (hidden_bits(likeness(x)) & 0x7fffffffu) > 0x7f800000u;
}

fn has_sign(x: real) -> bool {
    // The likeness of a small number may be a zero without its sign.
    return (x < 0.0) | (hidden_bits(likeness(x)) >= 0x80000000u);
}

// An infinity or a NaN. WGSL forbids them in constant expressions, hence the 0 from `one`.
fn special(bits: u32) -> real {
    return real(bitcast<f32>(bits + u32(one) - 1u));
}

// Whether the run has needed code that only a FULL shader has.
var<private> needs_fallback: bool;

// The condition of such code.
fn rarely(needed: bool) -> bool {
    needs_fallback |= needed & !FULL;
    return needed & FULL;
}

// Spent by every turn of a loop. It bounds the work of a dispatch.
var<private> fuel: u32;

// Mesa's software driver silently ends every loop once an invocation has made 65,535 turns in all.
// This loop shows whether loops still work.
fn loops_are_whole() -> bool {
    var x = 0u;
    for (var turn = 0u; turn < 3u * u32(one); turn++) {
        x = x * x + 1u;
    }
    return x == 5u;
}
