{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// Coarse to fine, on the coarse level: a record for each node, however many stencils share it.
var<storage> nodes: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arrayLength(&nodes) { write_record(n, pdfs_to_moments(site_at(nodes[n]))); }
}
