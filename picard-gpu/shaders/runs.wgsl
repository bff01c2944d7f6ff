// The host's part in a run, done on the device and in double precision: `prepare` makes its inputs from its index, and `evaluate`
// turns its results into a row of values. The kernel's own numbers are `solved`.

@group(0) @binding(4) var<storage, read> numbers: array<real>;
// Each run's constants, its start, and the status that keeps it from beginning or else 0.
@group(0) @binding(5) var<storage, read_write> exact: array<real>;
@group(0) @binding(6) var<storage, read_write> inputs: array<solved>;
@group(0) @binding(7) var<storage, read> results: array<solved>;

const REFUSAL = CONSTANTS + STATES;

var<private> run: u32;
// The time of the routine under way.
var<private> now: real;
// Where its state is in `results`, unless that is the exact start, and where its outputs go in a row of values.
var<private> state_place: u32;
var<private> is_at_start: bool;
var<private> output_place: u32;
// Negative states down to this are taken for 0.
var<private> ignored: real;
var<private> has_nan: bool;

fn own(k: u32) -> u32 {
    return k * survey.stride + run;
}

fn result(k: u32) -> real {
    return real(results[run * RESULTS + k]);
}

// The first and the last time, the three numbers that the tracks need, the loosest relative tolerance, and then the time of each sample.
fn time(k: u32) -> real {
    return numbers[survey.times + k];
}

fn state(i: u32) -> real {
    if is_at_start {
        return exact[own(CONSTANTS + i)];
    }
    let x = real(results[state_place + i]);
    return select(x, 0.0lf, (x < 0.0lf) & (x > ignored));
}

// Subnormal numbers are left out, as one instruction may flush them and another not.
fn keep(column: u32, x: real) {
    values[own(column)] = value(select(x, 0.0lf, is_finite(x) & (abs(x) < LEAST_VALUE)));
}

fn keep_output(k: u32, x: real) {
    has_nan |= is_nan(x);
    keep(output_place + k, x);
}

// Where the piece of a table that holds `x` begins in `numbers`.
fn piece_of(table: u32, x: real) -> u32 {
    var first = words[survey.table_bounds + table];
    var count = (words[survey.table_bounds + table + 1u] - first) / PIECE;
    while count > 1u {
        let half = count / 2u;
        first += select(0u, half * PIECE, numbers[first + half * PIECE] <= x);
        count -= half;
    }
    return first;
}

// Finds the run of an invocation. Returns its segment, whose first draw is that of the run, and which has no draws if there is no such run.
fn locate(id: vec3<u32>) -> Segment {
    one = real(survey.one);
    run = id.x;
    let draw = run / survey.members;
    var segment = segment_of(min(draw / survey.length, survey.segments - 1u));
    // The length is a power of two, so that carries nothing.
    segment.first.x += draw % survey.length;
    segment.draws *= u32((draw % survey.length < segment.draws) & (draw / survey.length < survey.segments));
    return segment;
}

// Draws the factors that are starts, or else those that are parameters.
fn draw_factors(index: vec2<u32>, of_starts: bool) {
    let member = run % survey.members;
    for (var k = 0u; k < survey.factors; k++) {
        let place = words[k * FACTOR];
        if (place >= PARAMETERS) == of_starts {
            let sequence = k * FACTOR + 3u + select(0u, SEQUENCE, (member == 1u) | (member == k + 2u));
            let law = survey.laws + 2u * k;
            exact[own(select(place, place + (CONSTANTS - PARAMETERS), of_starts))] = drawn(
                numbers[law], numbers[law + 1u], words[k * FACTOR + 1u] != 0u, words[k * FACTOR + 2u] != 0u, centred(sequence, index));
        }
    }
}

// Whether component `i` has a start in place of its `init`.
fn is_given(i: u32) -> bool {
    return words[survey.given_starts + i] != 0u;
}

// Why the run cannot begin, or else 0.
fn refusal() -> u32 {
    var status = 0u;
    for (var k = REFUSAL; k > 0u; k--) {
        let x = exact[own(k - 1u)];
        if !is_finite(x) {
            status = select(select(status, NON_FINITE_START, k > CONSTANTS), NON_FINITE_PARAMETER, k <= PARAMETERS);
        } else if IS_SINGLE & (status == 0u) & (x != 0.0lf) & ((abs(x) < 0x1p-126lf) | (abs(x) > 0x1.fffffep127lf)) {
            status = OUT_OF_RANGE;
        }
    }
    return status;
}

@compute @workgroup_size(WORKGROUP)
fn prepare(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x == 0u {
        inputs[survey.segments * survey.length * survey.members * INPUTS] = solved(survey.stamp);
    }
    let segment = locate(id);
    if segment.draws == 0u {
        return;
    }
    let row = survey.point_rows + segment.point * (PARAMETERS + STATES);
    for (var k = 0u; k < REFUSAL; k++) {
        exact[own(k)] = select(0.0lf, numbers[row + min(k, PARAMETERS)], k < PARAMETERS);
    }
    draw_factors(segment.first, false);
    now = time(0u);
    is_at_start = true;
    for (var i = 0u; i < STATES; i++) {
        if is_given(i) {
            exact[own(CONSTANTS + i)] = numbers[row + PARAMETERS + i];
        }
    }
    draw_factors(segment.first, true);
    initialize();
    compute_terms();
    let status = refusal();

    let first = run * INPUTS;
    for (var k = 0u; k < INPUTS; k++) {
        inputs[first + k] = solved(numbers[k]);
    }
    // A run that is refused keeps the values of the first, and gets no span, so that the kernel ends it at once.
    if status != 0u {
        inputs[first + IN_SPAN] = 0.0;
        inputs[first + IN_SPAN + 1u] = 0.0;
    } else {
        for (var k = 0u; k < CONSTANTS; k++) {
            let x = exact[own(k)];
            inputs[first + IN_CONSTANTS + k] = solved(x);
            if k < LOW_PARTS {
                inputs[first + IN_LOW_PARTS + k] = solved(select(0.0lf, x - rounded(x), is_finite(x)));
            }
        }
        for (var i = 0u; i < STATES; i++) {
            inputs[first + IN_STATE + i] = solved(exact[own(CONSTANTS + i)]);
        }
    }
    exact[own(REFUSAL)] = real(select(UNWRITTEN, status, loops_are_whole()));
}

// The nearest `f32`. Its bits are hidden, or a compiler might leave out both conversions.
fn rounded(x: real) -> real {
    return real(bitcast<f32>(hidden_bits(f32(x))));
}

fn count_status(status: u32) {
    atomicAdd(&counts[status], 1u);
    atomicMax(&counts[FIRST_RUNS + status], ~run);
}

// `id.y` is 0 for the end of a run, and one more than its number for a sample.
@compute @workgroup_size(WORKGROUP)
fn evaluate(@builtin(global_invocation_id) id: vec3<u32>) {
    leave_stamp(0u, id);
    if locate(id).draws == 0u {
        return;
    }
    var status = u32(exact[own(REFUSAL)]);
    status = select(status, u32(result(OUT_STATUS)), status == 0u);
    let has_finished = status == FINISHED;
    var has_values = (has_finished & (survey.is_until_steady == 0u)) | (status == STOPPED) | (status == STEADY);
    let missing = special(0x7fc00000u);
    var first = 1u;
    if id.y == 0u {
        // The host counts the runs that have finished well by subtraction, which spares them an atomic.
        if !(has_finished & has_values) {
            count_status(min(status, UNWRITTEN));
        }
        let elapsed = result(OUT_ELAPSED) + result(OUT_ELAPSED + 1u);
        now = select(time(0u) + time(3u) * min(elapsed, time(2u)), time(1u), has_finished);
        state_place = run * RESULTS + OUT_STATE;
        keep(0u, select(missing, now, has_values));
        keep_tracked(has_values);
    } else {
        let runs = survey.segments * survey.length * survey.members;
        has_values &= real(id.y) <= result(OUT_SAVED);
        now = time(5u + id.y);
        is_at_start = HAS_PLAIN_START & (now == time(0u));
        state_place = runs * RESULTS + (run * survey.samples + id.y - 1u) * STATES;
        first += TRACKS + id.y * (STATES + OUTPUTS);
    }
    for (var k = 0u; k < STATES + OUTPUTS; k++) {
        keep(first + k, select(missing, state(min(k, STATES - 1u)), has_values));
    }
    output_place = first + STATES;
    // A root of a decay that has underflowed to under 0 gets a second turn.
    for (var turn = 0u; has_values & (turn < 1u + u32(has_nan)); turn++) {
        compute_outputs();
        ignored = -UNDERFLOW;
    }
    if !loops_are_whole() {
        count_status(UNWRITTEN);
    }
}
