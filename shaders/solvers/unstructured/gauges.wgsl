// Weighted sums of records, for probes and planes. A thread takes one word of one gauge.
{% include "solvers/unstructured/core.wgsl" %}

// Each term is a node and the bits of its weight.
var<storage> gauge_starts: array<u32>;
var<storage> gauge_terms: array<vec2u>;
var<storage, read_write> gauged: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&gauged) { return; }
    var sum = 0.0;
    for (var term = gauge_starts[n / RECORD]; term < gauge_starts[n / RECORD + 1u]; term++) {
        sum += bitcast<f32>(gauge_terms[term].y) * records[RECORD * gauge_terms[term].x + n % RECORD];
    }
    gauged[n] = sum;
}
