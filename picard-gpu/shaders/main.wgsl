// One invocation works on one run until it ends or the fuel is spent. The host then queues the
// runs that have paused again, gives those that need the fallback to the full shader, and those that
// are handed over to the shader of their next method. A run that asks to begin again goes back to the first.

struct Control {
    // The entries of `queue`.
    count: u32,
    // The fuel after which a run pauses.
    fuel: u32,
    // The runs that the buffers have room for.
    capacity: u32,
    // For samples and for events: where they begin in `results`, and the room of each run.
    samples: u32,
    sample_room: u32,
    events: u32,
    event_room: u32,
    // Where in `results` the runs that are handed over leave their slots.
    handed: u32,
    // The stamp that ends this chunk's inputs, and its place.
    chunk: u32,
    inputs_end: u32,
    // The stamp that this dispatch leaves after its outcomes, and in `results` just before `handed`.
    serial: u32,
    one: u32,
}

@group(0) @binding(0) var<uniform> control: Control;
// The lists of data and the tables of subscripts, which are LISTS numbers, and then the settings.
@group(0) @binding(1) var<storage, read> settings: array<real>;
@group(0) @binding(2) var<storage, read> inputs: array<real>;
// Each run's slots, interleaved so that neighbouring invocations touch neighbouring addresses.
// Where they are here only during a pause, they are `stored` four at a time.
@group(0) @binding(3) var<storage, read_write> work: array<stored>;
@group(0) @binding(4) var<storage, read_write> results: array<real>;
// On entry the run of each invocation, with FRESH, STRICT, RESUMED or ARRIVING. On exit, its
// outcome and the fuel that it spent.
@group(0) @binding(5) var<storage, read_write> queue: array<u32>;
// The pieces of the tables, one table after another.
@group(0) @binding(6) var<storage, read> tables: array<real>;

var<private> run: u32;
// The invocation's place in its workgroup.
var<private> column: u32;

fn at(entry: i32) -> u32 {
    return u32(entry) * control.capacity + run;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x == 0u {
        queue[control.count] = control.serial;
        results[control.handed - 1u] = real(control.serial);
    }
    if id.x >= control.count {
        return;
    }
    one = real(control.one);
    column = id.x % WORKGROUP;
    read_options();
    let entry = queue[id.x];
    run = entry & PAYLOAD;
    let kind = entry & ~PAYLOAD;
    // A driver may drop an upload without a word.
    if (inputs[control.inputs_end] != real(control.chunk)) | (kind < FRESH) {
        queue[id.x] = 0u;
        return;
    }
    // The slots that no step uses are parked in `work`, which saves their registers.
    if (kind == FRESH) | (kind == STRICT) {
        begin(kind == STRICT);
        park();
    } else if kind == ARRIVING {
        take_over();
        park();
    } else {
        resume();
    }
    while running() & !needs_fallback & (fuel <= control.fuel) {
        fuel++;
        // A compiler cannot tell that a step reads no scratch slot of the step before, and would keep them all.
        forget();
        advance();
    }
    var outcome = PAUSED;
    if needs_fallback {
        outcome = NEEDS_FALLBACK;
    } else if running() {
        pause();
    } else if successor() != 0u {
        unpark();
        hand_over();
        outcome = successor();
    } else {
        unpark();
        finish();
        outcome = ENDED;
    }
    queue[id.x] = select(CUT, outcome, loops_are_whole()) | min(fuel, PAYLOAD);
}
