// Weighted sums of records, for probes and planes. A thread takes one word of one sampler.
{% include "solvers/unstructured/core.wgsl" %}

{{ host_struct("NodeSamplerTerm") }}

// The first term of each sampler, and then the number of terms.
var<storage> sampler_starts: array<u32>;
var<storage> sampler_terms: array<NodeSamplerTerm>;
var<storage, read_write> sampled: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&sampled) { return; }
    var sum = 0.0;
    for (var term = sampler_starts[n / RECORD]; term < sampler_starts[n / RECORD + 1u]; term++) {
        sum += sampler_terms[term].weight * records(n % RECORD, sampler_terms[term].node);
    }
    sampled[n] = sum;
}
