{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include pass.stresses ~ ".wgsl" %}

// Shear stress and pressure on the wall of each wall cell, in lattice units.
var<storage, read_write> values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < arrayLength(&cells) { values[n] = wall_stresses(n); }
}
