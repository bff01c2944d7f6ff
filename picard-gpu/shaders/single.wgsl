alias real = f32;

// A number with the same sign, that is finite, infinite or NaN as x is.
fn likeness(x: real) -> f32 {
    return x;
}

// The same value, which no compiler can see through. Products with `one` would be factored out.
fn opaque(x: real) -> real {
    return bitcast<f32>(hidden_bits(x));
}

// The exponent of two of a positive normal number.
fn exponent(x: real) -> i32 {
    return i32(bitcast<u32>(x) >> 23u) - 127;
}

// Its mantissa, in [1, 2).
fn mantissa(x: real) -> real {
    return bitcast<f32>((bitcast<u32>(x) & 0x7fffffu) | 0x3f800000u);
}

fn power_of_two(k: real) -> real {
    return bitcast<f32>(u32(i32(k) + 127) << 23u);
}

fn nearest(x: real) -> real {
    return round(x);
}
