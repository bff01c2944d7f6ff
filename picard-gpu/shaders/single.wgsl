alias real = f32;

// A number with the same sign, that is finite, infinite or NaN as x is.
fn likeness(x: real) -> f32 {
    return x;
}
