// Uniform draws from their index, as in `study/sequence.rs` of the core, which has the sources.

fn four_rounds(start: vec2<u32>, rotations: vec4<u32>) -> vec2<u32> {
    let x = mixed(mixed(start, rotations.x), rotations.y);
    return mixed(mixed(x, rotations.z), rotations.w);
}

fn mixed(x: vec2<u32>, rotation: u32) -> vec2<u32> {
    let sum = x.x + x.y;
    return vec2(sum, ((x.y << rotation) | (x.y >> (32u - rotation))) ^ sum);
}

fn threefry(key: vec2<u32>, counter: vec2<u32>) -> vec2<u32> {
    let third = key.x ^ key.y ^ 0x1bd11bdau;
    let odd = vec4(13u, 15u, 26u, 6u);
    let even = vec4(17u, 29u, 16u, 24u);
    var x = four_rounds(counter + key, odd) + vec2(key.y, third + 1u);
    x = four_rounds(x, even) + vec2(third, key.x + 2u);
    x = four_rounds(x, odd) + vec2(key.x, key.y + 3u);
    x = four_rounds(x, even) + vec2(key.y, third + 4u);
    return four_rounds(x, odd) + vec2(third, key.x + 5u);
}

fn scrambled(digits: u32, seed: vec2<u32>) -> u32 {
    var x = reverseBits(digits) * (seed.y | 1u) + seed.x;
    x ^= x * 0x6c50b47cu;
    x ^= x * 0xb82f1e52u;
    x ^= x * 0xc7afe638u;
    x ^= x * 0x8d22f6e6u;
    return reverseBits(x);
}

// Draw `index` of the sequence whose key and 32 direction numbers are in `words` from `first` on. Those are 0 for a plain random one.
fn centred(first: u32, index: vec2<u32>) -> real {
    let is_plain = words[first + 2u] == 0u;
    var bits = threefry(vec2(words[first], words[first + 1u]), vec2(select(0u, index.x, is_plain), index.y));
    if !is_plain {
        var digits = 0u;
        for (var rest = index.x; rest != 0u; rest &= rest - 1u) {
            digits ^= words[first + 2u + countTrailingZeros(rest)];
        }
        bits = vec2(scrambled(digits, bits), 0x80000000u);
    }
    return (real(bits.x) * 0x1p20lf + real(bits.y >> 12u) + 0.5lf) * 0x1p-52lf - 0.5lf;
}
