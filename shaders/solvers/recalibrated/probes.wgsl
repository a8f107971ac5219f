{% include "solvers/recalibrated/nodes.wgsl" %}

var<storage> probed_cells: array<vec4i>;
var<storage, read_write> probed_values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arrayLength(&probed_cells) { probed_values[n] = state_in(probed_cells[n].xy); }
}
