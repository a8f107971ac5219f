// Interpolates this block at the rim of another.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

{{ host_struct("Gift") }}

var<storage> gifts: array<Gift>;
var<storage, read_write> taken: array<vec4f>;
var<storage> journal: vec2u;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&gifts){{ " || journal.x == 0u" if settles else "" }} { return; }
    let gift = gifts[thread_index(thread)];
    var value = vec3f();
    for (var n = 0; n < 4; n++) { value += gift.weights[n] * value_at(gift.nodes[n]); }
    taken[gift.entry] = vec4f(value, 0.0);
}
