{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "solvers/lbm/boundary/resolved_stresses.wgsl" %}

// Gives each cell on a resolved wall the stresses of its outer cell. That may be in another slab, and each slab
// answers for its own.
var<storage> cells_to_sample: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) || cells_to_sample[n] == NO_CELL { return; }
    let site = site_at(cells_to_sample[n]);
    let outer = stresses_at(site, as_vector(cells[n].normal));
    cells[n].shear = array(outer.x, outer.y, outer.z);
    cells[n].outer_delta_rho = outer.w;
}
