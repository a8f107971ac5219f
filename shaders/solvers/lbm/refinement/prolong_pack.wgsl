{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// Coarse to fine, on the coarse level: a record for each node, however many stencils share it.
// The last is `NO_CELL`, whose record is fluid at rest.
var<storage> nodes: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&nodes) { return; }
    var cell_state: CellState;
    if nodes[n] != NO_CELL { cell_state = pdfs_to_moments(site_at(nodes[n])); }
    write_record(n, cell_state);
}
