// Moments and histograms of the values of a chunk, as in `study/moments.rs` and `study/histogram.rs` of the core. Each sum has a fixed order.

// A RECORD for each pair of each segment. Then, for each ranked column of each grid point, the exponent and the first position of its bins.
@group(0) @binding(4) var<storage, read_write> moments: array<real>;

// What each invocation has found in the first pass, and in the second.
var<workgroup> sums: array<vec4<real>, WORKGROUP>;
var<workgroup> tops: array<vec4<real>, WORKGROUP>;
var<workgroup> centred_sums: array<vec4<real>, WORKGROUP>;

// Where the column of term number `which` begins in `values`, and its member.
fn term_of(which: u32) -> vec2<u32> {
    return vec2(words[survey.terms + 2u * which] * survey.stride, words[survey.terms + 2u * which + 1u]);
}

fn value_of(term: vec2<u32>, draw: u32) -> real {
    let first = term.x + draw * survey.members;
    return opaque(values[first + term.y] - select(0.0, values[first], term.y >= 2u));
}

// An exponent of two that brings the range between two values near 1.
fn exponent_of_range(least: real, greatest: real) -> i32 {
    return exponent(max(opaque(greatest * 0.5) - opaque(least * 0.5), TINY));
}

// A TEAM of invocations takes one pair of one segment. Its second pass is about the means, and scaled so that no product leaves the range.
@compute @workgroup_size(WORKGROUP)
fn sum(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    one = real(survey.one);
    leave_stamp(1u, id);
    let segment = id.x / TEAM;
    let leader = local - local % TEAM;
    let first = segment * survey.length + local % TEAM;
    let end = segment * survey.length + select(0u, segment_of(segment).draws, segment < survey.segments);
    let terms = array(term_of(2u * id.y), term_of(2u * id.y + 1u));
    let share = one / real(survey.length);
    var total = vec4<real>();
    var top = vec4<real>(-HUGE);
    for (var draw = first; draw < end; draw += TEAM) {
        let x = value_of(terms[0], draw);
        let y = value_of(terms[1], draw);
        if is_finite(x) & is_finite(y) {
            total += vec4(opaque(x * share), opaque(y * share), one, 0.0);
            top = max(top, vec4(x, y, -x, -y));
        }
    }
    sums[local] = total;
    tops[local] = top;
    workgroupBarrier();
    total = vec4<real>();
    for (var k = leader; k < leader + TEAM; k++) {
        total += sums[k];
        top = max(top, tops[k]);
    }
    let count = total.z;
    let least = -top.zw;
    let greatest = top.xy;
    let centres = min(max(total.xy / max(count * share, share), least), greatest);
    let exponents = vec2(exponent_of_range(least.x, greatest.x), exponent_of_range(least.y, greatest.y));
    let powers = vec2<real>(clamp(exponents, vec2(LEAST_EXPONENT), vec2(-LEAST_EXPONENT)));
    let scales = vec2(power_of_two(-powers.x), power_of_two(-powers.y));
    total = vec4<real>();
    for (var draw = first; draw < end; draw += TEAM) {
        let x = value_of(terms[0], draw);
        let y = value_of(terms[1], draw);
        if is_finite(x) & is_finite(y) {
            let dx = opaque(opaque(x - centres.x) * scales.x);
            let dy = opaque(opaque(y - centres.y) * scales.y);
            total += vec4(dx, dy, dx * dy, 0.0);
        }
    }
    centred_sums[local] = total;
    workgroupBarrier();
    if (local == leader) & (segment < survey.segments) {
        for (var k = leader + 1u; k < leader + TEAM; k++) {
            total += centred_sums[k];
        }
        var record = array(count, least.x, greatest.x, centres.x, centres.y, powers.x, powers.y, total.x, total.y, total.z);
        for (var k = 0u; k < RECORD; k++) {
            moments[(id.y * survey.segments + segment) * RECORD + k] = record[k];
        }
    }
}

// The number of the bin of `x`, where the even bins are 2 to the `power` wide.
fn position(x: real, power: real) -> real {
    let even = real(1 << u32(FINE));
    let size = max(abs(x), TINY);
    var grade = min((exponent(size) - i32(power) - FINE) * i32(even) + i32(opaque(mantissa(size) - 1.0) * even), 0);
    var narrow = 0;
    var tiers = TIERS;
    for (var k = 0; k < 3; k++) {
        let within = max(grade, -tiers[k].x * tiers[k].y);
        narrow += (within + tiers[k].x * tiers[k].y) / tiers[k].y;
        grade -= within;
    }
    let number = opaque(floor(max(opaque(size * power_of_two(-power)), even)) + (real(narrow) - even));
    return select(select(number, -number, x < 0.0), 0.0, x == 0.0);
}

fn bins_place(point: u32, column: u32) -> u32 {
    return survey.pairs * survey.segments * RECORD + 2u * (point * survey.ranked + column);
}

// One invocation chooses the bins of one column at one grid point.
@compute @workgroup_size(WORKGROUP)
fn choose_bins(@builtin(global_invocation_id) id: vec3<u32>) {
    one = real(survey.one);
    leave_stamp(2u, id);
    if id.x >= survey.ranked {
        return;
    }
    var least = HUGE;
    var greatest = -HUGE;
    for (var segment = words[survey.point_bounds + id.y]; segment < words[survey.point_bounds + id.y + 1u]; segment++) {
        let record = (id.x * survey.segments + segment) * RECORD;
        least = min(least, moments[record + 1u]);
        greatest = max(greatest, moments[record + 2u]);
    }
    let by_digits = exponent(max(max(abs(least), abs(greatest)), TINY)) - DIGITS;
    let power = real(max(max(exponent_of_range(least, greatest) - WIDE, by_digits), LEAST_EXPONENT));
    moments[bins_place(id.y, id.x)] = power;
    moments[bins_place(id.y, id.x) + 1u] = position(least, power);
}

// A TEAM counts one column of one segment. Values in a row that share a bin share an atomic.
@compute @workgroup_size(WORKGROUP)
fn count(@builtin(global_invocation_id) id: vec3<u32>) {
    one = real(survey.one);
    leave_stamp(3u, id);
    if id.x / TEAM >= survey.segments {
        return;
    }
    let segment = segment_of(id.x / TEAM);
    let power = moments[bins_place(segment.point, id.y)];
    let lowest = moments[bins_place(segment.point, id.y) + 1u];
    let histogram = HISTOGRAMS + (segment.point * survey.ranked + id.y) * ROOM;
    var held = 0u;
    var last = 0u;
    for (var draw = id.x % TEAM; draw < segment.draws; draw += TEAM) {
        let x = values[id.y * survey.stride + id.x / TEAM * survey.length + draw];
        if is_finite(x) {
            let bin = min(u32(opaque(position(x, power)) - lowest), ROOM - 1u);
            if (bin != last) & (held > 0u) {
                atomicAdd(&counts[histogram + last], held);
                held = 0u;
            }
            last = bin;
            held++;
        }
    }
    if held > 0u {
        atomicAdd(&counts[histogram + last], held);
    }
}
