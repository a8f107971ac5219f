// Interpolates this block, the donor, at the boundary of another.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

{{ host_struct("HybridDonorStencil") }}

{{ host_struct("HybridStatus") }}

var<storage> donor_stencils: array<HybridDonorStencil>;
var<storage, read_write> receiver_values: array<vec4f>;
var<storage, read_write> status: HybridStatus;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&donor_stencils){{ " || atomicLoad(&status.coupled) == 0u" if settles else "" }} { return; }
    let stencil = donor_stencils[thread_index(thread)];
    var value = vec3f();
    for (var n = 0; n < 4; n++) { value += stencil.weights[n] * value_at(stencil.nodes[n]); }
    receiver_values[stencil.entry] = vec4f(value, 0.0);
}
