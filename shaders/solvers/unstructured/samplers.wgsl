// Weighted sums of records, for probes and planes. A thread takes one word of one gauge.
{% include "solvers/unstructured/core.wgsl" %}

// Each term is a node and the bits of its weight.
var<storage> sampler_starts: array<u32>;
var<storage> sampler_terms: array<vec2u>;
var<storage, read_write> sampled: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&sampled) { return; }
    var sum = 0.0;
    for (var term = sampler_starts[n / RECORD]; term < sampler_starts[n / RECORD + 1u]; term++) {
        sum += bitcast<f32>(sampler_terms[term].y) * records[RECORD * sampler_terms[term].x + n % RECORD];
    }
    sampled[n] = sum;
}
