// What the two shaders of a study share. A chunk has whole segments, each with room for `length` draws of `members` runs.

struct Survey {
    // The stamp that each dispatch leaves in `counts`, and 1.
    stamp: u32,
    one: u32,
    segments: u32,
    length: u32,
    members: u32,
    factors: u32,
    samples: u32,
    is_until_steady: u32,
    // The grid points that the chunk touches, the pairs of terms, and how many of those have histograms.
    points: u32,
    pairs: u32,
    ranked: u32,
    // The distance between the numbers of one run in `exact` and in `values`.
    stride: u32,
    // Where these lists begin in `words`. The factors are first.
    given_starts: u32,
    table_bounds: u32,
    terms: u32,
    segment_list: u32,
    point_bounds: u32,
    // Where these begin in `numbers`. The inputs of the first run are first.
    laws: u32,
    times: u32,
    point_rows: u32,
}

struct Segment {
    // The number of its first draw, as a low and a high word.
    first: vec2<u32>,
    draws: u32,
    // Its grid point among those of the chunk.
    point: u32,
}

@group(0) @binding(0) var<uniform> survey: Survey;
@group(0) @binding(1) var<storage, read> words: array<u32>;
// Each column of the results, run after run. A value that is missing is not finite.
@group(0) @binding(2) var<storage, read_write> values: array<value>;
// The runs of each status, the complement of the first of each from FIRST_RUNS on, the STAMPS, and the bins from HISTOGRAMS on.
@group(0) @binding(3) var<storage, read_write> counts: array<atomic<u32>>;

fn segment_of(number: u32) -> Segment {
    let at = survey.segment_list + 4u * number;
    return Segment(vec2(words[at], words[at + 1u]), words[at + 2u], words[at + 3u]);
}

// Shows that dispatch number `which` of a chunk has run.
fn leave_stamp(which: u32, id: vec3<u32>) {
    if (id.x | id.y) == 0u {
        atomicStore(&counts[STAMPS + which], survey.stamp);
    }
}
