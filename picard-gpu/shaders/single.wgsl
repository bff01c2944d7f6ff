alias real = f32;

// A number with the same sign, that is finite, infinite or NaN as x is.
fn likeness(x: real) -> f32 {
    return x;
}

// The exponent of two of a positive normal number.
fn exponent(x: real) -> i32 {
    return i32(bitcast<u32>(x) >> 23u) - 127;
}
