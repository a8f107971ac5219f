// Interpolates this block at the rim of another.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

{{ host_struct("HybridDonorStencil") }}

var<storage> donor_stencils: array<HybridDonorStencil>;
var<storage, read_write> receiver_values: array<vec4f>;
var<storage> journal: vec2u;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&donor_stencils){{ " || journal.x == 0u" if settles else "" }} { return; }
    let stencil = donor_stencils[thread_index(thread)];
    var value = vec3f();
    for (var n = 0; n < 4; n++) { value += stencil.weights[n] * value_at(stencil.nodes[n]); }
    receiver_values[stencil.entry] = vec4f(value, 0.0);
}
