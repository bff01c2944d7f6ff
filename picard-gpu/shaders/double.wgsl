enable wgpu_f64;

alias real = f64;

// A number with the same sign, that is finite, infinite or NaN as x is. The bits of an f64 cannot
// be read without 64-bit integers, so it is scaled into the range of f32.
fn likeness(x: real) -> f32 {
    return f32(x * 1e-271lf);
}
