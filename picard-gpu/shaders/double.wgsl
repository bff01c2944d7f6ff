enable wgpu_f64;

alias real = f64;

// A number with the same sign, that is finite, infinite or NaN as x is. The bits of an f64 cannot
// be read without 64-bit integers, so it is scaled into the range of f32.
fn likeness(x: real) -> f32 {
    return f32(opaque(x) * 1e-271lf);
}

// The same value, hidden from the compiler as well as that can be without its bits. A product
// with `one` alone would be factored out.
fn opaque(x: real) -> real {
    return select(x * one, one, one < 0.0lf);
}

// The exponent of two of a positive normal number. naga's frexp needs 64-bit integers too, so the
// bulk of the exponent is taken off until f32 can tell the rest.
fn exponent(x: real) -> i32 {
    let large = x > 1.0lf;
    var rest = x;
    var bulk = 0;
    if rest > 0x1p512lf || rest < 0x1p-512lf {
        rest *= select(0x1p512lf, 0x1p-512lf, large);
        bulk += 512;
    }
    if rest > 0x1p256lf || rest < 0x1p-256lf {
        rest *= select(0x1p256lf, 0x1p-256lf, large);
        bulk += 256;
    }
    if rest > 0x1p100lf || rest < 0x1p-100lf {
        rest *= select(0x1p150lf, 0x1p-150lf, large);
        bulk += 150;
    }
    let power = bitcast<u32>(f32(rest)) & 0x7f800000u;
    let rounded_up = rest < real(bitcast<f32>(power));
    return select(-bulk, bulk, large) + i32(power >> 23u) - 127 - i32(rounded_up);
}

// Its mantissa, in [1, 2). In two factors, as the inverse of the largest power of two is not normal.
fn mantissa(x: real) -> real {
    let twos = exponent(x);
    let half = twos >> 1u;
    return ((x * ldexp(one, -half)) * one) * ldexp(one, half - twos);
}

fn power_of_two(k: real) -> real {
    return ldexp(one, i32(k));
}

// The nearest integer. Without AVX-512, the `round` of Mesa's software driver leaves all over 2^24 as it is.
fn nearest(x: real) -> real {
    let below = floor(x);
    return select(below, below + 1.0lf, x - below >= 0.5lf);
}
