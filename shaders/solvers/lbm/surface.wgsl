{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/wall_cells.wgsl" %}
{% include "solvers/lbm/wall_model/sample.wgsl" if modelled else "solvers/lbm/resolved_stresses.wgsl" %}

// Shear stress and pressure on the wall of each wall cell, in lattice units.
var<storage, read_write> values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arrayLength(&cells) { values[n] = wall_stresses(n); }
}
